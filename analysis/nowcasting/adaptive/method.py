"""Put the adaptive method's parts together."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.errors import InputError, plural, require_whole
from analysis.nowcasting.adaptive import level, shares, uncertainty
from analysis.nowcasting.adaptive.settings import Settings
from analysis.nowcasting.checks import fitting_start, late_report_notes, require_history
from analysis.nowcasting.preparation import prepare
from analysis.nowcasting.repairs import covered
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
    series, so every date gets an estimate, even with nothing reported. The method replays its own
    last weeks to weight the memories and to set the spread. Where counts have been revised
    downward before, a draw can fall below the count so far.

    window
        Use only this many of the latest event periods. It is never needed.
    extrapolate_to
        Allow for delays from `max_delay` up to this one too, by continuing the tail. Use it when
        the data are too short, or were cut too early, to show the longest delays.
    """
    return run(triangle, max_delay, rng, draws, Settings(), window, extrapolate_to)


def variant(max_delay: int, draws: int = 500, **changes: Any) -> Callable[[Triangle], Nowcast]:
    """The method with some `Settings` changed, as a function for `backtest`."""
    settings = Settings(**changes)
    return lambda known: run(
        prepare(known)[0], max_delay, np.random.default_rng(0), draws, settings
    )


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


@dataclass(frozen=True, eq=False)
class _Replay:
    """One member's view from each recent origin. Arrays are by age, stratum and origin."""

    to_come: Floats
    variance: Floats
    due: Floats
    """The part of `to_come` that should have arrived by the latest release."""
    delays: Floats
    """By stratum and delay, the latest distribution."""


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
    ahead = int(triangle.released[::-1].argmax())  # Periods since the latest release.
    start = max(
        fitting_start(triangle, max_delay, window),
        triangle.shape[1] - ahead - settings.history - max_delay,
    )
    recent = triangle.since(triangle.event_dates[start])
    length = recent.shape[1] - ahead
    counts, released = recent.counts(max_delay)[:, :length], recent.released[:length]
    observed = recent.is_observed(max_delay)[:length]
    reports = shares.arrange(counts, observed, released, settings)
    first_day = recent.event_dates[0].day_of_week
    weekday = (first_day + np.arange(length)) % 7
    factors = shares.weekday_factors(reports, weekday, settings)

    origins = np.arange(length)[-settings.origins :]
    ages = np.arange(-ahead, min(longest + RUN_IN, length))
    so_far, now = _counts_by_age(recent, reports, observed, origins, ages, max_delay)
    members = shares.reverse_hazards(reports, factors[:, weekday], len(origins), settings)
    replays = [
        _replay(hazard, behind, factors, so_far, origins, ages, first_day, longest, settings)
        for hazard, behind in members
    ]

    opened = slice(0, min(longest, length) + ahead)
    # A replay counts by its recency, and only once the data could tell a delay distribution.
    informed = np.cumsum(reports.weight.max(axis=0) > 0)[origins] > settings.span
    recency = (
        0.5 ** ((length - 1 - origins) / settings.error_half_life) * informed * released[origins]
    )
    actual = ((now - so_far) * (ages >= 0)[:, None, None])[opened]
    weights = _member_weights(replays, actual, recency, settings)
    to_come, variance, due = (
        np.asarray(
            sum(
                w[:, None] * getattr(each, name)[opened]
                for w, each in zip(weights, replays, strict=True)
            )
        )
        for name in ("to_come", "variance", "due")
    )
    logs = np.log([each.to_come[opened] + 1 for each in replays])
    variance = variance + logs.var(axis=0)  # The members' disagreement.
    single, summed, correlation = _variances(actual, to_come, variance, due, recency, settings)
    expected = to_come[..., -1].T
    outstanding = uncertainty.draw_to_come(
        expected, single, summed, correlation, rng, draws, settings
    )
    outstanding += _revisions(reports, so_far[opened, :, -1].T + expected, ages[opened], rng, draws)
    reported = triangle.totals()[:, -outstanding.shape[2] :]
    return Nowcast(
        triangle,
        np.maximum(reported + outstanding[..., ::-1], 0),
        method="adaptive",
        max_delay=longest,
        delay_probabilities=sum(
            w[:, None] * r.delays for w, r in zip(weights, replays, strict=True)
        ),
        notes=[*_notes(recent, reports, counts), *late_report_notes(triangle, longest, start)],
    )


def _counts_by_age(
    triangle: Triangle,
    reports: shares.Reports,
    observed: NDArray[np.bool_],
    origins: NDArray[np.int64],
    ages: NDArray[np.int64],
    max_delay: int,
) -> tuple[Floats, Floats]:
    """By age, stratum and origin: each period's count then, and at the latest release."""
    last, event = origins[-1], origins - ages[:, None]
    exists, event = (event >= 0) & (ages >= 0)[:, None], event.clip(0, last)
    delay = np.minimum(ages.clip(0)[:, None], np.minimum(max_delay, last - event))
    latest = np.minimum(max_delay, last - event)
    # Where no release saw a period at the maximum delay, its later count is the nearest known.
    unseen = ~covered(observed)[event, delay]
    totals = triangle.totals()[:, event]
    then, now = (
        np.where(unseen, totals, reports.running[:, event + d, d]) for d in (delay, latest)
    )
    return (then * exists).transpose(1, 0, 2), (now * exists).transpose(1, 0, 2)


def _replay(
    hazard: Floats,
    behind: Floats,
    factors: Floats,
    so_far: Floats,
    origins: NDArray[np.int64],
    ages: NDArray[np.int64],
    first_day: int,
    longest: int,
    settings: Settings,
) -> _Replay:
    max_delay = hazard.shape[-1] - 1
    log_share = shares.log_shares(shares.extrapolate(hazard, longest), factors)
    event, column = origins - ages[:, None], np.arange(len(origins))
    weekday, exists = (first_day + event) % 7, ((event >= 0) & (ages >= 0)[:, None])[:, None]

    def share_at(age: NDArray[np.int64]) -> Floats:
        return (
            np.exp(log_share[:, column, weekday, age.clip(0, longest)]).transpose(1, 0, 2) * exists
        )

    # Counts stop at max_delay, so an older period is seen as it stood then.
    seen, seen_now = (
        share_at(np.minimum(a, max_delay)) for a in (ages[:, None], origins[-1] - event)
    )
    season, scatter = level.season_and_scatter(
        so_far[..., -1].T, seen[..., -1].T, weekday[:, -1], settings
    )
    to_come, variance = level.still_to_come(
        so_far, seen, season[:, weekday].transpose(1, 0, 2), scatter[:, None], settings
    )
    missing = np.maximum(1 - seen, shares.TINY)
    later = (np.cumsum(behind[..., ::-1], axis=-1)[..., ::-1] - behind)[
        ..., ages.clip(0, max_delay - 1)
    ]
    youth = np.clip((4 - origins / max_delay) / 3, 0, 1)
    variance += (settings.drift_sd + youth * settings.young_sd) ** 2 + 1 / (
        later.transpose(2, 0, 1) + 1
    )
    delays = np.diff(np.exp(log_share[:, -1]).mean(axis=1), prepend=0.0)
    unreached = (1 - share_at(ages[:, None])) / missing
    return _Replay(to_come * unreached, variance, to_come * (seen_now - seen) / missing, delays)


def _member_weights(
    replays: list[_Replay], actual: Floats, recency: Floats, settings: Settings
) -> Floats:
    """By member and stratum, from recent errors in sums: its own, and all strata's."""
    losses = (
        np.array(
            [
                np.abs(uncertainty.over_span(each.due[: len(actual)] - actual, settings.span)).sum(
                    axis=0
                )
                @ recency**2
                for each in replays
            ]
        )
        + 1
    )
    overall = losses.sum(axis=1, keepdims=True) if settings.pooling else losses
    merit = ((losses / losses.min(axis=0)) * (overall / overall.min(axis=0))) ** (
        -settings.sharpness / 2
    )
    return merit / merit.sum(axis=0)


def _variances(
    actual: Floats,
    to_come: Floats,
    variance: Floats,
    due: Floats,
    recency: Floats,
    settings: Settings,
) -> tuple[Floats, Floats, float]:
    """The log variances of one period and of a span, and the strata's correlation."""
    latest, results = variance[..., -1], []
    for span in (1, settings.span):
        arrived, predicted, whole = (uncertainty.over_span(x, span) for x in (actual, due, to_come))
        predicted, whole = np.maximum(predicted, 0), np.maximum(whole, shares.TINY)
        typical = (uncertainty.over_span(to_come * np.sqrt(variance), span) / whole).clip(0.01) ** 2
        # A replay that has been followed for only part of its wait says less.
        weight = recency * np.minimum(predicted / whole, 1) ** 2 * settings.calibration
        results.append(
            latest * uncertainty.variance_ratio(arrived, predicted, typical, weight, settings)
        )
    errors = uncertainty.relative_error(actual.sum(axis=0), due.sum(axis=0).clip(0))
    return results[0].T, results[1].T, uncertainty.shared_across_strata(errors, recency)


def _revisions(
    reports: shares.Reports,
    size: Floats,
    ages: NDArray[np.int64],
    rng: np.random.Generator,
    draws: int,
) -> Floats | float:
    """Noise for counts that may yet fall. The expected count is already net of such falls."""
    falls = np.minimum(-reports.new, 3 + 0.02 * reports.running).clip(0).sum(axis=1)
    if not falls.any():
        return 0.0
    rate = falls / (reports.running.sum(axis=1) + 1)
    later = np.cumsum(rate[:, ::-1], axis=1)[:, ::-1] - rate
    up, down = rng.poisson(
        size * later[:, ages.clip(0, rate.shape[1] - 1)], (2, draws, *size.shape)
    )
    return (up - down).astype(float)


def _notes(triangle: Triangle, reports: shares.Reports, counts: NDArray[np.int64]) -> list[str]:
    notes, released = [], triangle.released[triangle.released.argmax() :]
    if len(dumps := triangle.event_dates[np.flatnonzero(reports.dumps.any(axis=0))]):
        notes.append(
            f"Found a backlog dumped in {plural(len(dumps), 'release')} "
            f"(latest: {dumps[-1]:%Y-%m-%d})."
            " Its reports are counted, but have little weight in the delays."
        )
    if gaps := int((covered(released) & ~released).sum()):
        notes.append(f"Imputed {plural(gaps, 'missing release')} from the next one.")
    if (negative := counts[counts < 0]).size:
        notes.append(
            f"Kept {plural(negative.size, 'downward correction')}, {-negative.sum():,} in all, "
            "and allowed for more."
        )
    return notes
