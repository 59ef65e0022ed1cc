"""Notice the reporting patterns that would mislead any method, using only what is known so far."""

import numpy as np

from analysis.errors import plural
from analysis.nowcasting.batches import between_batches
from analysis.nowcasting.checks import name_strata
from analysis.nowcasting.repairs import Mask
from analysis.triangle import Triangle
from analysis.triangle.periods import WEEKDAYS

CALENDAR_DAYS = 56
SILENCE_EXPECTED = 15
"""A weekday is silent if it brought nothing where other days suggest at least this many."""
STEADY_RELEASES = 10
BACKFILL_PERIODS, BACKFILL_RATIO = 5, 3


def prepare(triangle: Triangle) -> tuple[Triangle, list[str]]:
    """The triangle with its empty-by-design periods marked as unreleased, and what was marked."""
    volumes = triangle._volumes()
    volume = volumes.sum(axis=0)
    unreleased, notes = np.zeros(len(volume), dtype=bool), []
    if volume.any():
        first = int((volume > 0).argmax())
        cells = triangle._parts.cells
        dates = len(np.unique(cells.event[cells.report == first]))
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
        released = triangle.released & ~unreleased
        if (waiting := between_batches(volume, released)).any():
            unreleased |= waiting
            notes.append("Reports come in batches, so the days between count as missing releases.")
        elif silent := _silent_weekdays(volume, weekday, released):
            unreleased |= np.isin(weekday, silent) & (volume == 0)
            names = ", ".join(f"{WEEKDAYS[day].title()}s" for day in silent)
            notes.append(f"Nothing is reported on {names}, so those count as missing releases.")
    if triangle.ends_mid_week and triangle.released[-1]:
        unreleased[-1] = True
        notes.append(
            f"The week of {triangle.event_dates[-1]:%Y-%m-%d} is partial. Its reports are counted, "
            "but the estimates rest on the complete weeks."
        )
    notes += _silence_notes(triangle, volumes, triangle.released & ~unreleased)
    return triangle._without_releases(unreleased) if unreleased.any() else triangle, notes


def _silence_notes(triangle: Triangle, volumes: np.ndarray, released: Mask) -> list[str]:
    """A zero is a zero, but a sudden run of them is more often a release that was not made."""
    stopped = np.zeros(len(volumes), dtype=bool)
    for row, volume in enumerate(volumes[:, released]):
        silent = int((volume[::-1] > 0).argmax()) if len(volume) else 0
        before = volume[:-silent][-STEADY_RELEASES:]
        if len(before) == STEADY_RELEASES and before.all():
            stopped[row] = silent * np.median(before) >= SILENCE_EXPECTED
    if not stopped.any():
        return []
    where = f" for {name_strata(triangle, stopped)}" if len(volumes) > 1 else ""
    return [
        f"Reports stopped suddenly{where}, which is taken as a real fall. If they are only held "
        "up, name the dates with missing_releases=, or pass an earlier as_of=."
    ]


def _silent_weekdays(volume: np.ndarray, weekday: np.ndarray, released: Mask) -> list[int]:
    active = np.logical_or.accumulate(volume > 0) & released
    active[:-CALENDAR_DAYS] = False
    occasions = np.bincount(weekday[active], minlength=7)
    reports = np.bincount(weekday[active], volume[active], 7)
    expected = occasions * reports.sum() / max(occasions.sum(), 1)
    return np.flatnonzero(
        (reports == 0) & (occasions >= 2) & (expected >= SILENCE_EXPECTED)
    ).tolist()
