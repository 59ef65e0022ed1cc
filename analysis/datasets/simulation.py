"""Seeded simulations of delayed reporting, for tests and for runs without the data."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import stats


def gamma_delays(mean: float, sd: float, longest: int) -> NDArray[np.float64]:
    """A gamma distribution rounded to delays 0 to `longest`."""
    edges = np.r_[0.0, np.arange(longest + 1) + 0.5]
    mass = np.diff(stats.gamma.cdf(edges, (mean / sd) ** 2, scale=sd**2 / mean))
    return mass / mass.sum()


def wave(length: int, peak: float, base: float = 0.0) -> NDArray[np.float64]:
    """Expected daily counts that rise to `base + peak` in mid-series and fall again."""
    return base + peak * np.exp(-0.5 * (np.linspace(-2.5, 2.5, length)) ** 2)


def simulate_reports(
    expected: ArrayLike,
    delays: ArrayLike,
    *,
    start: str,
    seed: int,
    weekday_factors: Sequence[float] = (1.0,) * 7,
    step_days: int = 1,
) -> pd.DataFrame:
    """Poisson counts by event_date and report_date, including those after the last event.

    `weekday_factors`, from Monday, scale the chance of a report on each day of the week.
    """
    means, probabilities = np.asarray(expected, float), np.asarray(delays, float)
    event, delay = np.indices((len(means), len(probabilities))) * step_days
    first = pd.Timestamp(start)
    chance = probabilities * np.asarray(weekday_factors)[(first.day_of_week + event + delay) % 7]
    chance /= chance.sum(axis=1, keepdims=True)
    return pd.DataFrame(
        {
            "event_date": first + pd.to_timedelta(event.ravel(), unit="D"),
            "report_date": first + pd.to_timedelta((event + delay).ravel(), unit="D"),
            "count": np.random.default_rng(seed).poisson(means[:, None] * chance).ravel(),
        }
    )


def as_releases(
    reports: pd.DataFrame, dates: pd.DatetimeIndex, by: Sequence[str] = ()
) -> dict[pd.Timestamp, pd.DataFrame]:
    """The table of counts by event date that would have been published on each of `dates`."""
    return {
        date: reports[reports["report_date"] <= date]
        .groupby([*by, "event_date"], as_index=False)["count"]
        .sum()
        for date in dates
    }
