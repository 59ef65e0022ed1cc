import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import InputError, backtest
from tests.helpers import day, from_matrix, matrices


def test_errors_on_a_triangle_with_no_noise():
    summary = backtest(from_matrix([[6, 3, 1]] * 12), methods=["em"], max_delay=2).summary(
        "horizon"
    )
    assert summary["nowcasts"].tolist() == [6, 6]
    assert summary["uncorrected_error"].tolist() == pytest.approx([0.4, 0.1])
    assert summary["error"].tolist() == pytest.approx([0, 0], abs=1e-8)


@given(matrices(low=1), st.integers(1, 50))
def test_later_reports_cannot_change_a_nowcast(matrix, extra):
    changed = matrix.copy()
    for event, row in enumerate(changed):
        row[max(0, 4 - event) :] += extra
    before, after = (
        backtest(from_matrix(each), methods=["em", "lag"], max_delay=2, origins=[day(3)], draws=20)
        for each in (matrix, changed)
    )
    pd.testing.assert_frame_equal(*(t.to_frame().drop(columns="observed") for t in (before, after)))


def test_methods_are_compared_on_the_same_rows():
    methods = {"em": {"method": "em"}, "lag 1": {"method": "lag", "model": 1}}
    summary = backtest(from_matrix([[6, 3, 1]] * 12), methods=methods, max_delay=2).summary()
    assert summary[["nowcasts", "not_estimable"]].to_numpy().tolist() == [[6, 0], [6, 6]]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"method": "lag"}, "in a list"), ({"methods": []}, "in a list"), ({"origins": 10}, "origin")],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        backtest(from_matrix([[6, 3, 1]] * 12), max_delay=2, **options)


def test_an_origin_whose_outcome_is_unknown_is_refused():
    with pytest.raises(InputError, match="not yet known"):
        backtest(from_matrix([[1, 1, 1]] * 9), max_delay=2, origins=[day(7)])
