"""Notice the reporting patterns that would mislead any method, using only what is known so far."""

import numpy as np

from analysis.errors import plural
from analysis.nowcasting.repairs import Mask
from analysis.triangle import Triangle
from analysis.triangle.periods import WEEKDAYS

CALENDAR_DAYS = 56
SILENCE_EXPECTED = 15
"""A weekday is silent if it brought nothing where other days suggest at least this many."""
BACKFILL_PERIODS, BACKFILL_RATIO = 5, 3


def prepare(triangle: Triangle) -> tuple[Triangle, list[str]]:
    """The triangle with its empty-by-design periods marked as unreleased, and what was marked."""
    cells = triangle.to_frame()
    report = triangle.event_dates.get_indexer(cells["report_date"])
    volume = np.bincount(report, cells["count"].abs(), triangle.shape[1])
    unreleased, notes = np.zeros(len(volume), dtype=bool), []
    if volume.any():
        first = int(report.min())
        dates = cells.loc[report == first, "event_date"].nunique()
        rest = volume[first + 1 :][volume[first + 1 :] > 0]
        burst = len(rest) and volume[first] > BACKFILL_RATIO * np.median(rest)
        if burst and dates >= BACKFILL_PERIODS and triangle.released[:first].any():
            unreleased[:first] = True
            notes.append(
                f"The first reports, on {triangle.event_dates[first]:%Y-%m-%d}, cover "
                f"{plural(dates, triangle.unit)} at once, so reporting is taken to start then."
            )
    if triangle.unit == "day":
        weekday = triangle.event_dates.day_of_week.to_numpy()
        if silent := _silent_weekdays(volume, weekday, triangle.released & ~unreleased):
            unreleased |= np.isin(weekday, silent) & (volume == 0)
            names = ", ".join(f"{WEEKDAYS[day].title()}s" for day in silent)
            notes.append(f"Nothing is reported on {names}, so those count as missing releases.")
    if triangle.ends_mid_week and triangle.released[-1]:
        unreleased[-1] = True
        notes.append(
            f"The week of {triangle.event_dates[-1]:%Y-%m-%d} is partial. Its reports are counted, "
            "but the estimates rest on the complete weeks."
        )
    return triangle._without_releases(unreleased) if unreleased.any() else triangle, notes


def _silent_weekdays(volume: np.ndarray, weekday: np.ndarray, released: Mask) -> list[int]:
    active = np.logical_or.accumulate(volume > 0) & released
    active[:-CALENDAR_DAYS] = False
    occasions = np.bincount(weekday[active], minlength=7)
    reports = np.bincount(weekday[active], volume[active], 7)
    expected = occasions * reports.sum() / max(occasions.sum(), 1)
    return np.flatnonzero(
        (reports == 0) & (occasions >= 2) & (expected >= SILENCE_EXPECTED)
    ).tolist()
