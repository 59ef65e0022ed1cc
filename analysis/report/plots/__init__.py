"""The book's figures. Each function returns a Matplotlib figure, titled with its finding."""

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
from analysis.report.plots.reports import snapshots

__all__ = [
    "backlog",
    "backtest_by_horizon",
    "backtest_over_time",
    "cumulative_delays",
    "delay_distribution",
    "lag_distribution",
    "lag_errors",
    "lag_validation",
    "nowcast",
    "snapshots",
    "weekday_effects",
]
