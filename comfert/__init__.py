"""Comfert simulates fertility one woman at a time.

import comfert

fit = comfert.calibrate("Spain")
fit.period  # a DataFrame: year, tfr, mean_age, ...
fit.save("spain")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _siblings
from ._version import __version__

if TYPE_CHECKING:
    from inputs import InputError

    from .cohort.backtesting import Backtest, backtest
    from .cohort.completion import Completion, complete_cohorts
    from .cohort.postponement.analysis import recuperation
    from .cohort.postponement.result import Recuperation
    from .cohort.registry import cohort_methods
    from .fitting.calibrate import calibrate
    from .fitting.comparing import Calibrations
    from .fitting.many import calibrate_many
    from .fitting.result import Calibration
    from .intervals.fit import DurationFit, fit_duration
    from .intervals.project import DurationProjection, project_duration
    from .lookup import countries, parameters, rates
    from .model.parameters import Parameters
    from .model.specification import Model
    from .rosters.result import Census, census
    from .scenarios.comparison import Scenarios, scenario
    from .scenarios.decomposition import Decomposition, decompose
    from .simulation import Simulation, simulate
    from .sources import load_model
    from .stored import load

_siblings.check()

# Each name is imported when it is first used, so that `comfert --help` need not load numba.
_HOMES = {
    "Backtest": ".cohort.backtesting",
    "Calibration": ".fitting.result",
    "Calibrations": ".fitting.comparing",
    "Census": ".rosters.result",
    "Completion": ".cohort.completion",
    "Decomposition": ".scenarios.decomposition",
    "DurationFit": ".intervals.fit",
    "DurationProjection": ".intervals.project",
    "InputError": "inputs",
    "Model": ".model.specification",
    "Parameters": ".model.parameters",
    "Recuperation": ".cohort.postponement.result",
    "Scenarios": ".scenarios.comparison",
    "Simulation": ".simulation",
    "backtest": ".cohort.backtesting",
    "calibrate": ".fitting.calibrate",
    "calibrate_many": ".fitting.many",
    "census": ".rosters.result",
    "cohort_methods": ".cohort.registry",
    "complete_cohorts": ".cohort.completion",
    "countries": ".lookup",
    "decompose": ".scenarios.decomposition",
    "fit_duration": ".intervals.fit",
    "load": ".stored",
    "load_model": ".sources",
    "parameters": ".lookup",
    "project_duration": ".intervals.project",
    "rates": ".lookup",
    "recuperation": ".cohort.postponement.analysis",
    "scenario": ".scenarios.comparison",
    "simulate": ".simulation",
}

__all__ = [
    "Backtest",
    "Calibration",
    "Calibrations",
    "Census",
    "Completion",
    "Decomposition",
    "DurationFit",
    "DurationProjection",
    "InputError",
    "Model",
    "Parameters",
    "Recuperation",
    "Scenarios",
    "Simulation",
    "__version__",
    "backtest",
    "calibrate",
    "calibrate_many",
    "census",
    "cohort_methods",
    "complete_cohorts",
    "countries",
    "decompose",
    "fit_duration",
    "load",
    "load_model",
    "parameters",
    "project_duration",
    "rates",
    "recuperation",
    "scenario",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'comfert' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
