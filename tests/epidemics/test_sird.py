import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import InputError
from analysis.datasets import sird_inputs
from analysis.epidemics.sird import PARAMETERS, Sird, fit_sird, on_edges, profile, search_grid

TRUTH = Sird(1e7, 200, 4.0, 0.6, 0.05)
BOX = dict(zip(PARAMETERS, [(50, 900), (2, 6), (0.2, 0.9), (0.02, 0.1)], strict=True))
NOISY = TRUTH.deaths(110)[15:] * np.exp(np.random.default_rng(0).normal(0, 0.003, 96))


@given(st.floats(1, 1e5), st.floats(0, 25), st.floats(0, 2), st.floats(0, 1))
def test_people_are_conserved(infected, r_initial, r_final, decay):
    states = Sird(1e6, infected, r_initial, r_final, decay).states(100)
    assert states.sum(axis=1) == pytest.approx(1e6)
    assert (states >= -1e-6).all()


def test_a_small_epidemic_follows_the_linearised_model():
    step = np.array([[1 + 0.2 * (1.5 - 1), 0, 0], [0.2, 0.9, 0], [0, 0.1 * 0.008, 1]])
    expected = np.linalg.matrix_power(step, 40) @ [10, 0, 0]
    assert Sird(1e15, 10, 1.5, 1.5, 0.1).deaths(40)[40] == pytest.approx(expected[2])


def test_the_optimiser_recovers_known_parameters():
    fit = fit_sird(NOISY, 1e7)
    assert [getattr(fit, name) for name in PARAMETERS] == pytest.approx(
        [200, 4, 0.6, 0.05], rel=0.03
    )
    assert profile(NOISY, 1e7, [0.3, 0.6, 0.9])["loss"].idxmin() == 0.6


def test_a_binding_bound_is_reported():
    box = BOX | {"r_final": (0.2, 0.5)}
    assert on_edges(fit_sird(NOISY, 1e7, box), box) == ["r_final"]


def test_the_pruned_grid_search_equals_an_exhaustive_one():
    axes = [np.linspace(*BOX[name], 4) for name in PARAMETERS]
    models = [Sird(1e7, *point) for point in itertools.product(*axes)]
    best = min(models, key=lambda model: model.summary(NOISY)["loss"])
    assert search_grid(NOISY, 1e7, BOX, [4] * 4) == best


def test_a_zero_count_is_refused():
    with pytest.raises(InputError, match="above zero"):
        fit_sird(pd.Series([0, 1, 2, 3, 4], range(5, 10)), 1e6)


@pytest.mark.real_data("england_mexico")
@pytest.mark.parametrize(
    ("row", "estimates", "loss", "forecast", "tolerance"),
    [
        (0, (5.9, 9.71, 0.5173, 0.095), 0.00031, (25985, 750), 0.005),
        (1, (340, 5.95, 0.467, 0.083), 0.00024, (26053, 754), 0.005),
        (2, (194.2857, 6.25, 0.4667, 0.082), 0.00023, (26158, 754), 0.005),
        (3, (4015.1429, 1.768, 0.6269, 0.01716), 0.00158, (20361, 310), 0.005),
        # These estimates survive only as printed, and their rounding alone is worth 3%.
        (4, (8344.3, 1.77, 0.627, 0.021), 0.00011, (21024, 328), 0.04),
        (5, (9622.8571, 1.57, 0.47, 0.0102), 0.00030, (30510, 453), 0.005),
    ],
)
def test_the_published_table(row, estimates, loss, forecast, tolerance):
    problem = list(sird_inputs.problems().values())[row]
    theirs = Sird(problem.population, *estimates).summary(problem.deaths)
    assert tuple(theirs[["total", "peak"]]) == pytest.approx(forecast, rel=tolerance)
    ours = fit_sird(problem.deaths, problem.population, problem.box).summary(problem.deaths)
    assert ours["loss"] <= theirs["loss"]
    assert round(ours["loss"], 5) <= loss
