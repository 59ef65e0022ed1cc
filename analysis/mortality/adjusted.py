"""Excess deaths with and without a nowcast."""

import pandas as pd

from analysis.errors import InputError
from analysis.mortality.excess import excess_deaths, seasonal_baseline
from analysis.nowcasting.result import Nowcast


def adjusted_excess(
    fit: Nowcast, history: pd.DataFrame, *, level: str = "yearly", floor: bool = True
) -> pd.DataFrame:
    """By stratum, the excess in the weeks after `history` (event_date, strata and count)."""
    triangle, rows = fit.triangle, []
    if triangle.unit != "week":
        raise InputError("Excess deaths are weekly. Pass unit='week'.")
    weeks = triangle.event_dates[triangle.event_dates > history["event_date"].max()]
    if weeks.empty:
        raise InputError(
            "The history runs as late as the reports. End it before the weeks of interest."
        )
    for labels in triangle.strata.to_dict("index").values():
        own = history[(history[list(labels)] == pd.Series(labels, dtype=object)).all(axis=1)]
        if own.empty:
            raise InputError(
                f"The history has nothing for {labels}. Add it, or leave that stratum out."
            )
        baseline = seasonal_baseline(own.groupby("event_date")["count"].sum(), weeks, level=level)
        part = fit.select(**labels)
        weekly, total = part.to_frame().set_index("event_date"), part.sum(weeks[0])
        raw, adjusted = (
            excess_deaths(weekly[c], baseline, floor=floor) for c in ("reported", "q0.5")
        )
        rows.append(
            labels
            | {"first_week": weeks[0], "last_week": weeks[-1], "reported": total["reported"]}
            | {"nowcast": adjusted["deaths"], "q0.025": total["q0.025"], "q0.975": total["q0.975"]}
            | adjusted[["expected", "excess_low", "excess_high"]].to_dict()
            | {"unadjusted_excess": raw["excess_high"]}
        )
    return pd.DataFrame(rows)
