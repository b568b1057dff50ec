"""A calibration's ensemble, as models to simulate."""

from typing import Any

import pandas as pd

from ..model.parameters import Value
from ..model.specification import Model
from .space import path_values


def ensemble_models(model: Model, ensemble: pd.DataFrame) -> list[Model]:
    """One model for each member. A parameter that the user has edited keeps its value in all."""
    edited = edited_parameters(model, ensemble)
    return [
        model.with_parameters({name: value for name, value in row.items() if name not in edited})
        for row in _rows(ensemble)
    ]


def edited_parameters(model: Model, ensemble: pd.DataFrame) -> list[str]:
    """The fitted parameters whose value in `model` is no longer that of the best member."""
    return [name for name, value in _rows(ensemble)[0].items() if model.parameters[name] != value]


def _rows(ensemble: pd.DataFrame) -> list[dict[str, Value]]:
    rows: list[dict[Any, Any]] = ensemble.to_dict("records")
    return [
        path_values({label: x for label, x in row.items() if label not in ("member", "loss")})
        for row in rows
    ]
