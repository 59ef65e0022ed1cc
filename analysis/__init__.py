"""Measure reporting delays in epidemic data, and correct for them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from analysis.errors import (
    ConvergenceWarning,
    DataUnavailableError,
    InputError,
    LateCountsError,
    NotEstimableWarning,
)

if TYPE_CHECKING:
    from analysis.nowcasting.backtesting import Backtest, backtest
    from analysis.nowcasting.methods import nowcast
    from analysis.nowcasting.result import Nowcast
    from analysis.triangle import Triangle

__all__ = [
    "Backtest",
    "ConvergenceWarning",
    "DataUnavailableError",
    "InputError",
    "LateCountsError",
    "NotEstimableWarning",
    "Nowcast",
    "Triangle",
    "backtest",
    "nowcast",
]

# Imported on first use, so that the command line starts without pandas.
_HOMES = {
    "Backtest": "analysis.nowcasting.backtesting",
    "Nowcast": "analysis.nowcasting.result",
    "Triangle": "analysis.triangle",
    "backtest": "analysis.nowcasting.backtesting",
    "nowcast": "analysis.nowcasting.methods",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'analysis' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
