"""How much of a later count came within a model's horizon."""

import pandas as pd

from analysis.triangle import Triangle


def at_horizon(
    triangle: Triangle, final: pd.DataFrame, max_delay: int, weeks: int = 8
) -> pd.DataFrame:
    """What each count should have reached, had nothing arrived after `max_delay`.

    `final` has a row a stratum and a column a period. A period past that age stays as it stands.
    For a younger one the count is not known, so `final` is scaled by the share that the last
    `weeks` complete periods had reached at that age.
    """
    dates, labels = triangle.event_dates, triangle.labels()
    now = pd.DataFrame(triangle.totals(), labels, dates)
    within = pd.DataFrame(triangle.totals(max_delay), labels, dates)
    complete = dates[triangle.is_observed(max_delay)[:, -1]][-weeks:]
    share = within[complete].sum(axis=1) / final[complete].sum(axis=1)
    counts = now[final.columns].astype(float)
    young = final.columns[final.columns > dates[-1 - max_delay]]
    counts[young] = final[young].mul(share, axis=0)
    return counts
