import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import InputError, Triangle
from tests.helpers import day, from_matrix, matrices, reports

REGIONS = reports((0, 0, 1), (0, 2, 2), (1, 2, 4)).assign(region=["<b>x</b>", "south", "south"])


@given(matrices(), st.integers(0, 5))
def test_as_of_is_what_would_have_been_built_on_the_day(matrix, cutoff):
    earlier = from_matrix(matrix).as_of(day(cutoff))
    pd.testing.assert_frame_equal(earlier.to_wide(4), from_matrix(matrix[: cutoff + 1]).to_wide(4))


@given(matrices(), st.integers(0, 5))
def test_since_keeps_the_later_rows_whole(matrix, first):
    whole = from_matrix(matrix)
    pd.testing.assert_frame_equal(whole.since(day(first)).to_wide(4), whole.to_wide(4)[first:])


def test_as_of_never_reaches_into_the_rest_of_a_week():
    weekly = from_matrix([[1]] * 21, unit="week")
    assert weekly.as_of(day(9)).reported().tolist() == [7]
    assert weekly.as_of(day(13)).reported().tolist() == [7, 7]


def test_select_and_combine():
    triangle = Triangle.from_counts(REGIONS, by="region")
    assert triangle.select(region="south").totals().tolist() == [[2, 4, 0]]
    assert triangle.combined().reported().tolist() == [3, 4, 0]
    assert triangle.combined().reported(max_delay=1).tolist() == [1, 4, 0]
    assert triangle.combined().by_report_date().tolist() == [1, 0, 6]
    with pytest.raises(InputError, match="'north'.*'south'"):
        triangle.select(region="north")


def test_nothing_handed_in_or_out_can_change_it():
    frame = REGIONS.copy()
    triangle = Triangle.from_counts(frame, by="region")
    before = triangle.to_wide(2)
    frame.loc[:, "count"] = 0
    triangle.counts(2)[:] = 9
    triangle.released[:] = False
    strata = triangle.strata
    strata["region"] = "other"
    with pytest.raises(AttributeError):
        triangle.unit = "week"
    pd.testing.assert_frame_equal(triangle.to_wide(2), before)


def test_a_date_outside_the_data_is_refused():
    with pytest.raises(InputError, match="2021-03-01 to 2021-03-03"):
        Triangle.from_counts(REGIONS).as_of(day(3))
