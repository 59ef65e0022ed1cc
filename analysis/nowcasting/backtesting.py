"""Replay methods at past dates, and compare them with what was reported later."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.errors import (
    InputError,
    NotEstimableWarning,
    as_list,
    plural,
    require_choice,
    require_whole,
)
from analysis.nowcasting.methods import nowcast
from analysis.triangle import DateLike, Triangle, require_triangle
from analysis.triangle.periods import to_day


@dataclass(frozen=True, eq=False)
class Backtest:
    """Nowcasts made at past dates, beside the counts that followed."""

    _rows: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """One row a method, origin, stratum and event period.

        It has the columns of `Nowcast.to_frame`, and ``horizon``, the periods from the event to
        the origin, and ``observed``, the count at the maximum delay.
        """
        return self._rows.copy()

    def summary(self, by: str | Sequence[str] = ()) -> pd.DataFrame:
        """Accuracy for each method, optionally also `by` horizon, origin or a stratum.

        ``error`` and ``uncorrected_error`` are absolute errors, and ``bias`` the signed error, as
        shares of the observed total. Methods are compared on the rows that all of them could
        estimate, and ``not_estimable`` counts each one's own gaps.
        """
        rows = self._rows
        cell = [*rows.columns[: rows.columns.get_loc("reported")], "origin"]
        for key in as_list(by):
            require_choice("by", key, [*cell, "horizon"])
        keys = ["method", *as_list(by)]
        made = rows["mean"].notna().groupby([rows[key] for key in cell]).transform("all")
        observed = rows["observed"].where(made)
        parts = pd.DataFrame(
            {
                "nowcasts": made,
                "not_estimable": rows["mean"].isna(),
                "observed": observed,
                "error": (rows["mean"] - observed).abs(),
                "uncorrected_error": (rows["reported"] - observed).abs(),
                "bias": rows["mean"] - observed,
                "coverage_50": observed.between(rows["q0.25"], rows["q0.75"]),
                "coverage_95": observed.between(rows["q0.025"], rows["q0.975"]),
            }
        )
        sums = parts.groupby([rows[key] for key in keys]).sum()
        shares = sums[["error", "uncorrected_error", "bias"]].div(sums["observed"], axis=0)
        coverage = sums[["coverage_50", "coverage_95"]].div(sums["nowcasts"], axis=0)
        return pd.concat([sums[["nowcasts", "not_estimable"]], shares, coverage], axis=1)

    def __repr__(self) -> str:
        return str(self.summary().round(3).to_string())

    def _repr_html_(self) -> str:
        return str(self.summary().round(3).to_html(border=0))


def backtest(
    triangle: Triangle,
    *,
    max_delay: int,
    methods: Sequence[str] | Mapping[str, Mapping[str, Any]] = ("em",),
    origins: Iterable[DateLike] | None = None,
    horizons: int | None = None,
    seed: int = 0,
    **options: Any,
) -> Backtest:
    """Run each method on the data as they stood at each origin.

    methods
        Their names, or labels with arguments: ``{"short": {"method": "em", "window": 28}}``.
        Where delays beyond `max_delay` are common, ``"lag"`` aims at a larger total than the
        others and than the outcome that it is scored against.
    origins
        By default, every release with twice `max_delay` of history before it and `max_delay`
        after it.
    horizons
        How many of the latest event periods to score at each origin; by default `max_delay`.
    options
        Passed to `nowcast`.
    """
    require_triangle(triangle)
    require_whole("max_delay", max_delay, 1)
    horizons = max_delay if horizons is None else horizons
    require_whole("horizons", horizons, 1)
    if not isinstance(methods, Mapping):
        methods = {name: {"method": name} for name in as_list(methods)}
    if not methods or "method" in options:
        raise InputError('Name the methods to test in a list, such as methods=["em"].')
    length = triangle.shape[1]
    dates = triangle.event_dates + pd.Timedelta(days=6 if triangle.unit == "week" else 0)
    if origins is None:
        position = np.arange(length)
        origins = dates[
            triangle.released & (position >= 2 * max_delay) & (position < length - max_delay)
        ]
    truth = triangle.totals(max_delay)
    frames = []
    for origin in as_list(origins):
        to_day(origin, "An origin")
        known = triangle.as_of(origin)
        periods = known.shape[1]
        if periods + max_delay > length:
            raise InputError(
                f"The outcome for origin {known.as_of_date:%Y-%m-%d} is not yet known. Choose "
                f"origins at least {plural(max_delay, triangle.unit)} before the last report."
            )
        horizon = np.tile(np.arange(periods)[::-1], len(truth))
        observed = np.where(horizon > max_delay, known.totals().ravel(), truth[:, :periods].ravel())
        for method, own in methods.items():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotEstimableWarning)  # The summary counts them.
                result = nowcast(known, max_delay=max_delay, seed=seed, **{**options, **own})
            frame = result.to_frame().assign(
                method=method, origin=known.as_of_date, horizon=horizon, observed=observed
            )
            frames.append(frame[horizon < horizons])
    if not frames:
        raise InputError(
            f"There is nothing to test: {plural(length, triangle.unit)} of data, where a "
            f"max_delay of {max_delay} needs {3 * max_delay + 1}. Lower it, or pass origins."
        )
    return Backtest(pd.concat(frames, ignore_index=True))
