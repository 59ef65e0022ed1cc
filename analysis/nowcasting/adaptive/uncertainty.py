"""Size the intervals by the method's own past errors, and draw joint outcomes.

Arrays are by age, stratum and origin unless they say otherwise.
"""

import numpy as np

from analysis.nowcasting.adaptive.settings import Settings
from analysis.nowcasting.result import Floats

PERSISTENCE = 0.97
"""The correlation between the shared errors of neighbouring periods."""
LARGEST_SD = 1.2


def over_span(values: Floats, span: int) -> Floats:
    """Each age summed with the older ones that make up a span."""
    totals = np.cumsum(values[::-1], axis=0)[::-1]
    totals[:-span] -= totals[span:].copy()
    return totals


def relative_error(actual: Floats, predicted: Floats) -> Floats:
    """Like a log ratio, but within 2, so that one disaster cannot set every interval."""
    actual = np.maximum(actual, 0)
    return (actual - predicted) / ((actual + predicted) / 2 + 0.5)


def variance_ratio(
    actual: Floats, predicted: Floats, variance: Floats, weight: Floats, settings: Settings
) -> Floats:
    """By age and stratum, the past errors' variance beyond Poisson noise, over the model's."""
    noise = predicted / (predicted + 0.5) ** 2
    weight = weight * (variance * predicted / (variance * predicted + 1)) ** 2
    excess = (relative_error(actual, predicted) ** 2 - noise) / variance
    position = np.log(np.arange(len(actual)) + 3.0)
    nearby = np.exp(-0.5 * (np.subtract.outer(position, position) / 0.25) ** 2)
    nearby /= nearby.sum(axis=1, keepdims=True)
    sums, evidence = nearby @ (weight * excess).sum(axis=2), nearby @ weight.sum(axis=2)
    prior, parent = settings.error_prior, np.ones((len(actual), 1))
    if settings.pooling and sums.shape[1] > 1:
        # Strata err together, so all of them are worth only a few.
        worth = 1 / np.sqrt(sums.shape[1])
        parent = ((worth * sums.sum(axis=1) + prior) / (worth * evidence.sum(axis=1) + prior))[
            :, None
        ]
    return np.maximum((sums + prior * parent) / (evidence + prior), 0.03)


def shared_across_strata(errors: Floats, weight: Floats) -> float:
    """The mean correlation between the strata's errors, which are by stratum and origin."""
    strata = len(errors)
    if strata < 2:
        return 0.0
    scaled = errors * np.sqrt(weight)
    own = (scaled**2).sum()
    return float(
        np.clip(((scaled.sum(axis=0) ** 2).sum() - own + 0.3) / ((strata - 1) * own + 1), 0, 0.9)
    )


def draw_to_come(
    expected: Floats,
    single: Floats,
    summed: Floats,
    correlation: float,
    rng: np.random.Generator,
    draws: int,
    settings: Settings,
) -> Floats:
    """By draw, stratum and age. `single` and `summed` are log variances, by stratum and age."""
    own_part = 1 / settings.span**0.75  # What a sum keeps of its periods' separate errors.
    shared = np.clip((summed - own_part * single) / (1 - own_part), summed / 3, None)
    separate = np.maximum(single - shared, 0)
    strata, ages = expected.shape
    lags = np.abs(np.subtract.outer(np.arange(ages), np.arange(ages)))
    smooth = np.linalg.cholesky(PERSISTENCE**lags).T
    together = np.sqrt(correlation) * rng.standard_normal((draws, 1, ages))
    common = (
        together + np.sqrt(1 - correlation) * rng.standard_normal((draws, strata, ages))
    ) @ smooth
    tails = np.sqrt((settings.degrees - 2) / rng.chisquare(settings.degrees, (draws, 1, 1)))
    shock = common * np.sqrt(shared) + rng.standard_normal(common.shape) * np.sqrt(separate)
    total = np.sqrt(shared + separate)
    shock *= tails * settings.inflation * np.minimum(1, LARGEST_SD / total)
    return rng.poisson(np.maximum(expected * np.exp(shock.clip(-6, 3)), 1e-9)).astype(float)
