"""A calibration's ensemble, of posterior draws or of good fits: its tables and its models."""

from typing import Any

import numpy as np
import pandas as pd

import calibration
from calibration.posterior import Posterior

from ..model.constants import Array
from ..model.specification import Model
from .space import path_values


def ensemble_models(model: Model, ensemble: pd.DataFrame) -> list[Model]:
    """One model for each member. A parameter that the user has changed keeps its value in all."""
    rows: list[dict[Any, Any]] = ensemble.to_dict("records")
    members = [
        path_values({label: x for label, x in row.items() if label not in ("member", "loss")})
        for row in rows
    ]
    changed = model.changed
    return [model.as_fitted({n: x for n, x in m.items() if n not in changed}) for m in members]


def ensemble_tables(
    values: Array, estimates: dict[str, Any], found: calibration.Outcome | Posterior
) -> dict[str, pd.DataFrame]:
    members = {"member": np.arange(len(values)) + 1, "loss": found.losses}
    check = {"emulated_loss": found.emulated, "simulated_loss": found.simulated}
    return {
        "ensemble": pd.DataFrame(
            members | dict(zip(estimates["parameter"], values.T, strict=True))
        ),
        "estimates": pd.DataFrame(estimates),
        "emulator_check": pd.DataFrame(check),
    }
