"""What a calibration returns."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from inputs import Rates, Targets
from inputs.tables import Table

from ..model.specification import Model
from ..report.notes import fit_notes
from ..simulation import Simulation
from ..sources import File
from .checkpoint import discard
from .ensemble import ensemble_models
from .verdict import Verdict, judge, lasting_caveat, r_squared


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Simulation):
    """A fresh simulation of the best parameters found, and the evidence on how well they fit.

    Attributes:
        comparison: every value that was fitted, observed beside simulated.
        estimates: each free parameter, its range over the ensemble, and whether it is pinned down.
        ensemble: distinct parameter sets that fit about as well, the best one first.
        emulator_check: the emulated and the simulated loss of runs that the emulator had not seen.
        checkpoint: the folder of the search's checkpoint, if it kept one. `save` removes it.
    """

    command: ClassVar[str] = "calibrate"
    TABLES: ClassVar[tuple[str, ...]] = (
        *Simulation.TABLES,
        "comparison",
        "estimates",
        "ensemble",
        "emulator_check",
    )

    observed: Rates
    targets: Targets | None
    comparison: pd.DataFrame
    estimates: pd.DataFrame
    ensemble: pd.DataFrame
    emulator_check: pd.DataFrame
    checkpoint: Path | None = None

    @property
    def inputs(self) -> dict[str, Table | None]:
        return {"rates": self.observed, "targets": self.targets} | super().inputs

    @property
    def headline(self) -> dict[str, float]:
        """The errors of the fit in each target's own unit, and the emulator's R² on unseen runs."""
        errors = (self.comparison["simulated"] - self.comparison["observed"]).groupby(
            self.comparison["target"], sort=False
        )
        rates, check = self.comparison[self.comparison["target"] == "rates"], self.emulator_check
        return {f"rmse_{name}": float(np.sqrt(np.mean(e**2))) for name, e in errors} | {
            "r2_rates": r_squared(rates["observed"], rates["simulated"]),
            "r2_emulator": r_squared(check["simulated_loss"], check["emulated_loss"]),
        }

    @cached_property
    def verdict(self) -> Verdict:
        """Whether the fit is good, fair or poor, and the years and ages that it misses."""
        return judge(self.comparison)

    def extra_files(self) -> dict[str, str | pd.DataFrame]:
        return super().extra_files() | {"misses.csv": self.verdict.misses}

    def record(self) -> dict[str, Any]:
        verdict = self.verdict
        return super().record() | {"verdict": {"grade": verdict.grade, "text": verdict.text}}

    @property
    def notes(self) -> list[str]:
        in_verdict = lasting_caveat(self.verdict)
        return fit_notes(self) + [note for note in super().notes if note not in in_verdict]

    def save(self, folder: File, *, force: bool = False) -> Path:
        """Write a run folder with its report. Only `force` replaces an earlier run."""
        saved = super().save(folder, force=force)
        if self.checkpoint is not None:
            discard(self.checkpoint)
        return saved

    def members(self) -> list[Model]:
        """The ensemble as models that `simulate` accepts, the best one first."""
        return ensemble_models(self.model, self.ensemble)
