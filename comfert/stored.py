"""Open a run folder as the result that wrote it."""

from pathlib import Path
from typing import Any

from inputs import InputError, stored

from .cohort.backtesting import Backtest
from .cohort.completion import Completion
from .cohort.postponement.result import Recuperation
from .fitting.comparing import Calibrations
from .fitting.result import Calibration
from .intervals.fit import DurationFit
from .intervals.project import DurationProjection
from .rosters.result import Census
from .scenarios.comparison import Scenarios
from .scenarios.decomposition import Decomposition
from .scenarios.definitions import SCENARIO_FILE, read_scenarios
from .simulation import Simulation
from .sources import File, stored_model

KINDS = {kind.command: kind for kind in (Simulation, Calibration, Scenarios, Decomposition, Census)}
ANALYSES = {
    kind.command: kind
    for kind in (DurationFit, DurationProjection, Completion, Backtest, Recuperation, Calibrations)
}


def load(folder: File) -> Any:
    """The result that was saved in `folder`. Nothing is recomputed."""
    folder = Path(folder)
    record = stored.read_record(folder)
    if record["command"] in ANALYSES:
        return ANALYSES[record["command"]].from_folder(folder, record)
    if record["command"] not in KINDS:
        raise InputError(f"{folder} holds a run of a later Comfert. Upgrade to open it.")
    kind = KINDS[record["command"]]
    fields: dict[str, Any] = {
        name: stored.read_result(folder / f"{name}.csv") for name in kind.TABLES
    }
    if kind is Calibration:
        fields["observed"] = stored.read_input(folder, record, "rates")
        fields["targets"] = stored.read_input(folder, record, "targets")
    if kind is Scenarios:
        fields["definitions"] = read_scenarios(folder / SCENARIO_FILE).scenarios
    has_histories = record["settings"].get("histories")
    return kind(
        model=stored_model(folder, record),
        settings=record["settings"],
        seed=record["seed"],
        versions=record["versions"],
        histories=stored.read_result(folder / "histories.parquet") if has_histories else None,
        **fields,
    )
