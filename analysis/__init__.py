"""Measure reporting delays in epidemic data, and correct for them."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from analysis.errors import (
    ConvergenceError,
    ConvergenceWarning,
    DataUnavailableError,
    InputError,
    LateCountsError,
    NotEstimableWarning,
    SuspectDataWarning,
)

if TYPE_CHECKING:
    from analysis.delays.decomposition import DelayDecomposition, decompose_delays
    from analysis.epidemics.equilibrium import Epidemic, solve_equilibrium
    from analysis.epidemics.equilibrium_model import Economy
    from analysis.nowcasting.backtesting import Backtest, backtest
    from analysis.nowcasting.methods import nowcast
    from analysis.nowcasting.result import Nowcast
    from analysis.triangle import Triangle

__all__ = [
    "Backtest",
    "ConvergenceError",
    "ConvergenceWarning",
    "DataUnavailableError",
    "DelayDecomposition",
    "Economy",
    "Epidemic",
    "InputError",
    "LateCountsError",
    "NotEstimableWarning",
    "Nowcast",
    "SuspectDataWarning",
    "Triangle",
    "backtest",
    "decompose_delays",
    "nowcast",
    "solve_equilibrium",
]

# Imported on first use, so that the command line starts without pandas.
_HOMES = {
    "Backtest": "analysis.nowcasting.backtesting",
    "DelayDecomposition": "analysis.delays.decomposition",
    "Economy": "analysis.epidemics.equilibrium_model",
    "Epidemic": "analysis.epidemics.equilibrium",
    "Nowcast": "analysis.nowcasting.result",
    "Triangle": "analysis.triangle",
    "backtest": "analysis.nowcasting.backtesting",
    "decompose_delays": "analysis.delays.decomposition",
    "nowcast": "analysis.nowcasting.methods",
    "solve_equilibrium": "analysis.epidemics.equilibrium",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'analysis' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
