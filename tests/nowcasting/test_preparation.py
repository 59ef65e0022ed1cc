import numpy as np
import pandas as pd
import pytest

from analysis import Triangle, nowcast
from tests.helpers import day, simulated

pytestmark = pytest.mark.filterwarnings("ignore::analysis.NotEstimableWarning")
CELLS = simulated(np.full(80, 1000), [0.2, 0.3, 0.2, 0.15, 0.1, 0.05]).to_frame()


def em(frame, max_delay, **options):
    return nowcast(Triangle.from_counts(frame, **options), method="em", max_delay=max_delay)


def test_days_that_never_bring_reports_are_not_taken_for_zeros():
    weekday = CELLS["report_date"].dt.day_of_week
    to_monday = pd.to_timedelta(np.where(weekday > 4, 7 - weekday, 0), unit="D")
    result = em(CELLS.assign(report_date=CELLS["report_date"] + to_monday), 8, as_of=day(69))
    assert result.to_frame()["mean"][-7:-2].tolist() == pytest.approx([1000] * 5, rel=0.2)
    assert result.estimable[-2:].tolist() == [False, False]
    assert "Saturdays, Sundays" in " ".join(result.notes)


def test_a_first_bulk_report_is_not_taken_for_long_delays():
    result = em(CELLS.assign(report_date=CELLS["report_date"].clip(day(55))), 14, as_of=day(69))
    assert result.to_frame()["mean"][-14:].tolist() == pytest.approx([1000] * 14, rel=0.2)
    assert "reporting is taken to start then" in " ".join(result.notes)


def test_a_partial_week_is_labelled_and_does_not_drag_the_estimates_down():
    result = em(CELLS, 2, as_of=day(70), unit="week")
    assert result.to_frame()["mean"].iloc[-2] == pytest.approx(7000, rel=0.05)
    assert not result.estimable.iloc[-1]
    assert "week of 2021-05-10 is partial" in " ".join(result.notes)
