"""Open a run folder as the result that wrote it."""

from __future__ import annotations

from inputs import InputError
from inputs.options import File
from inputs.paths import user_path

from .censuses import Census
from .cohort.backtesting import Backtest
from .cohort.completion import Completion
from .cohort.postponement.analysis import Recuperation
from .explorer.exploration import Exploration
from .fitting.result import Calibration
from .fitting.summary import Calibrations
from .intervals.fit import DurationFit
from .intervals.project import DurationProjection
from .results import Result
from .scenarios.decomposition import Decomposition
from .scenarios.result import Scenarios
from .simulation import Simulation
from .storage import read_record

KINDS: tuple[type[Result], ...] = (
    *(Simulation, Calibration, Calibrations, Scenarios, Decomposition, Census, Exploration),
    *(DurationFit, DurationProjection, Completion, Backtest, Recuperation),
)


def load(folder: File) -> Result:
    """Open a run folder. Nothing is recomputed.

    Args:
        folder: one that `save` or a command wrote.

    Returns:
        The result that was saved there, of the same class and with the same tables, such as
        a `Calibration` or a `Completion`.

    Raises:
        InputError: if it is no run folder, is damaged, or comes from a later Comfert.

    Examples:
        >>> folder = comfert.complete_cohorts("Japan").save("japan")
        >>> comfert.load("japan").settings["method"]
        'five-year'
    """
    record = read_record(user_path(folder))
    for kind in KINDS:
        if kind.command == record["command"]:
            return kind.from_folder(user_path(folder), record)
    raise InputError(f"{folder} holds a run of a later Comfert.", "Upgrade to open it.")
