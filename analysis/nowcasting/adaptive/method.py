"""Put the adaptive method's parts together."""

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError, plural, require_whole
from analysis.nowcasting.adaptive import pace, shares, uncertainty
from analysis.nowcasting.adaptive.replay import Frame, counts_then_and_now, memory_weights, replay
from analysis.nowcasting.adaptive.settings import Settings
from analysis.nowcasting.checks import (
    fitting_start,
    gap_notes,
    late_report_notes,
    require_history,
    since_release,
)
from analysis.nowcasting.result import Floats, Nowcast
from analysis.triangle import Triangle

RUN_IN = 28
"""Complete periods that the filter sees before the open ones."""
COVERED_SHARE = 0.99
LONGEST_CHOSEN = {"day": 90, "week": 26}


def nowcast_adaptive(
    triangle: Triangle,
    max_delay: int,
    rng: np.random.Generator,
    draws: int,
    *,
    window: int | None = None,
    extrapolate_to: int | None = None,
) -> Nowcast:
    """Learn the delays and the level of the series, and size the intervals by past errors.

    Delays are estimated over several memories at once, with weekday effects, and are shrunk across
    neighbouring delays and across strata. Each count is blended with the recent level of its
    series, so every date gets an estimate, even with nothing reported. A second model, in which
    the pace of reporting varies, tells a clearing backlog from a longer delay. The method replays
    its own last weeks to weight the memories and to adjust the spread. Where counts have been
    revised downward before, a draw can fall below the count so far.

    window
        Use only this many of the latest event periods. It is never needed.
    extrapolate_to
        Allow for delays from `max_delay` up to this one too, by continuing the tail. Use it when
        the data are too short, or were cut too early, to show the longest delays.
    """
    return run(triangle, max_delay, rng, draws, Settings(), window, extrapolate_to)


def choose_max_delay(triangle: Triangle) -> int:
    """The delay that holds 99% of recent reports, as far as the data can show it."""
    released = np.flatnonzero(triangle.released)
    if not len(released) or released[-1] < 1:
        raise InputError("One period of data shows no delays. Give a longer history.")
    cells, limit = triangle.to_frame(), LONGEST_CHOSEN[triangle.unit]
    dates = triangle.event_dates
    since = max(released[0] + (released[0] > 0), released[-1] - 2 * limit)
    cells = cells[cells["report_date"] >= dates[min(since, released[-1])]]
    weight = np.bincount(cells["delay"], cells["count"].clip(lower=0), 1).cumsum()
    enough = int(np.searchsorted(weight, COVERED_SHARE * weight[-1]))
    if released[-1] < 3 * enough:  # A short history has had little chance to show long delays.
        enough = 2 * enough
    return int(np.clip(enough, 1, min(limit, released[-1])))


def run(
    triangle: Triangle,
    max_delay: int,
    rng: np.random.Generator,
    draws: int,
    settings: Settings,
    window: int | None = None,
    extrapolate_to: int | None = None,
) -> Nowcast:
    require_history(triangle, max_delay)
    longest = max_delay if extrapolate_to is None else extrapolate_to
    require_whole("extrapolate_to", longest, max_delay)
    settings = settings.for_weeks() if triangle.unit == "week" else settings
    ahead = since_release(triangle)
    start = max(
        fitting_start(triangle, max_delay, window),
        triangle.shape[1] - ahead - settings.history - max_delay,
    )
    recent = triangle.since(triangle.event_dates[start])
    length = recent.shape[1] - ahead
    counts, released = recent.counts(max_delay)[:, :length], recent.released[:length]
    observed = recent.is_observed(max_delay)[:length]
    reports = shares.arrange(counts, observed, released, settings)

    origins = np.arange(length)[-settings.origins :]
    ages = np.arange(-ahead, min(longest + RUN_IN, length))
    frame = Frame(origins, ages, recent.event_dates[0].day_of_week, max_delay, longest)
    opened = min(longest, length) + ahead
    so_far, now = counts_then_and_now(recent.totals(), reports, observed, frame)
    replays = replay(reports, so_far, frame, opened, settings)
    arrived = (now - so_far)[:opened]

    # A replay counts by its recency, and only once the data could tell a delay distribution.
    informed = np.cumsum(reports.weight.max(axis=0) > 0)[origins] > settings.span

    def recency(half_life: float) -> Floats:
        return 0.5 ** ((length - 1 - origins) / half_life) * informed * released[origins]

    weights = memory_weights(replays, arrived, recency(settings.weight_half_life), settings)
    to_come, variance, due = (
        np.einsum("ms,maso->aso", weights, each)
        for each in (replays.to_come, replays.variance, replays.due)
    )
    variance += np.log(replays.to_come + 1).var(axis=0)  # The memories' disagreement.
    expected = to_come[..., -1].T
    if settings.pace_weight:
        within = np.einsum("ms,mas->sa", weights, replays.within)
        factor = pace.second_opinion(within.sum(axis=0), reports, frame, settings)
        expected = expected + within * (factor - 1)
    # One seed at every origin would give a backtest the same Monte Carlo error throughout.
    rng = np.random.default_rng([rng.integers(2**32), triangle.as_of_date.toordinal()])
    heeded = recency(settings.error_half_life)
    spread = uncertainty.calibrate(
        arrived, to_come, variance, due, heeded, replays.lumpiness, settings
    )
    outstanding = uncertainty.draw_to_come(expected, spread, rng, draws, settings)
    size = so_far[:opened, :, -1].T + expected
    outstanding += uncertainty.draw_revisions(reports, size, ages[:opened], rng, draws, settings)
    totals = outstanding[..., ::-1]
    totals += triangle.totals()[:, -opened:]  # In place: with many strata, this array is large.
    return Nowcast(
        triangle,
        np.maximum(totals, 0, out=totals),
        method="adaptive",
        max_delay=longest,
        delay_probabilities=np.einsum("ms,msd->sd", weights, replays.delays),
        notes=[*_notes(recent, reports, counts), *late_report_notes(triangle, longest, start)],
    )


def _notes(triangle: Triangle, reports: shares.Reports, counts: NDArray[np.int64]) -> list[str]:
    notes = []
    if len(dumps := triangle.event_dates[np.flatnonzero(reports.dumps.any(axis=0))]):
        notes.append(
            f"Found a backlog dumped in {plural(len(dumps), 'release')} "
            f"(latest: {dumps[-1]:%Y-%m-%d})."
            " Its reports are counted, but have little weight in the delays."
        )
    notes += gap_notes(triangle.released)
    if (negative := counts[counts < 0]).size:
        notes.append(
            f"Kept {plural(negative.size, 'downward correction')}, {-negative.sum():,} in all, "
            "and allowed for more."
        )
    return notes
