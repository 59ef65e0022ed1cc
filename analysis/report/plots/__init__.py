"""The book's figures. Each function returns a Matplotlib figure, titled with its finding."""

from analysis.report.plots.behaviour import (
    answer_effects,
    answer_shares,
    specification_curve,
)
from analysis.report.plots.delays import (
    binned_trends,
    date_effects,
    decomposition,
    delay_histograms,
    load_effects,
    permutation_tests,
    unit_effects,
)
from analysis.report.plots.epidemics import beliefs, epidemics, misperception
from analysis.report.plots.lag import (
    backlog,
    lag_distribution,
    lag_errors,
    lag_validation,
    weekday_effects,
)
from analysis.report.plots.nowcasts import (
    backtest_by_horizon,
    backtest_over_time,
    cumulative_delays,
    delay_distribution,
    nowcast,
)
from analysis.report.plots.reports import lines, occurred_and_reported, snapshots
from analysis.report.plots.sird import sird_fits, sird_profiles

__all__ = [
    "answer_effects",
    "answer_shares",
    "backlog",
    "backtest_by_horizon",
    "backtest_over_time",
    "beliefs",
    "binned_trends",
    "cumulative_delays",
    "date_effects",
    "decomposition",
    "delay_distribution",
    "delay_histograms",
    "epidemics",
    "lag_distribution",
    "lag_errors",
    "lag_validation",
    "lines",
    "load_effects",
    "misperception",
    "nowcast",
    "occurred_and_reported",
    "permutation_tests",
    "sird_fits",
    "sird_profiles",
    "snapshots",
    "specification_curve",
    "unit_effects",
    "weekday_effects",
]
