"""Mexico's confirmed deaths, from the line lists and from the later daily releases."""

from functools import cache
from pathlib import Path

import pandas as pd

from analysis import settings
from analysis.datasets import mexico_linelists, registry, simulation
from analysis.datasets.layout import unexpected
from analysis.errors import require_choice
from analysis.triangle import Triangle


def confirmed_deaths() -> Triangle:
    """Confirmed deaths by date of death, as each line list of 12 April to 27 May gave them."""
    counts = {
        date: table["death_date"].value_counts()
        for date, table in _confirmed(settings.simulating()).items()
    }
    return _from_complete_releases(counts)


def new_records() -> Triangle:
    """The records that are confirmed deaths in one line list and were not in the one before.

    Unlike `confirmed_deaths`, this ignores records that are withdrawn or have their date changed.
    """
    previous, arrivals = pd.Index([]), []
    for date, table in _confirmed(settings.simulating()).items():
        listed = pd.Index(table["id"])
        arrivals.append(table[~listed.isin(previous)].assign(report_date=date))
        previous = listed
    records = pd.concat(arrivals, ignore_index=True)
    unseen = pd.date_range(records["death_date"].min(), records["report_date"].min())[:-1]
    return Triangle.from_line_list(
        records, event="death_date", missing_releases=unseen, stray_dates="keep"
    )


def releases(state: str = "Nacional") -> Triangle:
    """Confirmed deaths by date of death, in the releases of April 2020 to February 2021.

    `state` is where they were treated.
    """
    return _releases(state, settings.simulating())


def read_release(path: Path) -> pd.DataFrame:
    """Deaths by date, with a column a treating state and one called Nacional."""
    table = pd.read_csv(path)
    if list(table.columns[:2]) != ["Fecha", "Nacional"]:
        raise unexpected(path, "its first columns are not Fecha and Nacional")
    return table.set_index(pd.to_datetime(table.pop("Fecha"), format="%Y-%m-%d"))


@cache
def _confirmed(simulated: bool) -> dict[pd.Timestamp, pd.DataFrame]:
    tables = mexico_linelists.patients_by_release("*.zip")
    return {date: table[table["positive"]].dropna() for date, table in tables.items()}


@cache
def _releases(state: str, simulated: bool) -> Triangle:
    sources = registry.sources("mexico/releases/*")
    dates = pd.to_datetime([source.stem for source in sources])
    if simulated:
        deaths = mexico_linelists.simulated_deaths()
        return Triangle.from_releases(simulation.as_releases(deaths, dates))
    tables = [read_release(path) for path in registry.fetch(sources)]
    require_choice("state", state, list(tables[0].columns))
    return _from_complete_releases({d: t[state] for d, t in zip(dates, tables, strict=True)})


def _from_complete_releases(counts: dict[pd.Timestamp, pd.Series]) -> Triangle:
    """Each release covers the whole epidemic, so a date that it lacks has no deaths.

    A few dates of death are mistyped, one by a year. They stay, as in the official totals.
    """
    table = pd.concat(counts, axis=1, sort=True).fillna(0)
    padded = {date: table.loc[(table.index <= date) | (table[date] > 0), date] for date in counts}
    return Triangle.from_releases(padded, stray_dates="keep")
