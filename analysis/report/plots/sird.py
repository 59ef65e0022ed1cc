"""Pictures of the SIRD fits."""

from collections.abc import Mapping

import pandas as pd

from analysis.epidemics.sird import Sird
from analysis.report import theme
from analysis.report.theme import BookFigure

COLOURS = (theme.REPORTED, theme.LATER, theme.CATEGORIES[3])
"""For deaths by date reported, by date of death, and as known later."""


def sird_fits(
    observed: Mapping[tuple[str, str], pd.Series],
    models: Mapping[tuple[str, str], Sird],
    *,
    title: str,
    horizon: int = 120,
) -> BookFigure:
    """Cumulative and daily deaths, keyed by country and series: data as dots, models as lines."""
    countries = list(dict.fromkeys(country for country, _ in models))
    with theme.canvas(title, 2, len(countries), height=5.4, sharex=True) as (figure, axes):
        for running, daily, country in zip(axes, axes[len(countries) :], countries, strict=False):
            keys = [key for key in models if key[0] == country]
            for key, colour in zip(keys, COLOURS, strict=False):
                data, path = observed[key], models[key].deaths(horizon)
                running.plot(path, color=colour, label=key[1])
                running.plot(data, "o", color=colour, markersize=2)
                daily.plot(path.diff(), color=colour)
                daily.plot(data.diff(), "o", color=colour, markersize=2)
            running.set_title(country)
            daily.set_xlabel("Day of the epidemic")
            theme.count_axis(running, "Cumulative deaths")
            theme.count_axis(daily, "Deaths a day")
        theme.legend_below(figure, axes[0])
    return figure


def sird_profiles(profiles: Mapping[str, pd.DataFrame], *, title: str) -> BookFigure:
    """How the fit and the forecast change as the final reproduction number is held fixed."""
    with theme.canvas(title, columns=2) as (figure, (fit, forecast)):
        for (name, table), colour in zip(profiles.items(), COLOURS, strict=False):
            fit.plot(table["loss"] ** 0.5, "o-", color=colour, label=name)
            forecast.plot(table["total"], "o-", color=colour)
        fit.set_ylim(bottom=0)
        theme.percent_axis(fit, "Typical error in the fitted deaths")
        theme.count_axis(forecast, "Forecast deaths by day 120")
        for ax in (fit, forecast):
            ax.set_xlabel("Final reproduction number")
        theme.legend_below(figure, fit)
    return figure
