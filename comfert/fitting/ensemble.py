"""A calibration's ensemble: its tables, and its members as models to simulate."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import calibration

from ..model import engine
from ..model.indicators import period_table
from ..model.rules import Array
from ..model.specification import Model
from .space import Space, path_values


def ensemble_models(model: Model, ensemble: pd.DataFrame) -> list[Model]:
    """One model for each member. A parameter that the user has changed keeps its value in all."""
    rows: list[dict[Any, Any]] = ensemble.to_dict("records")
    members = [
        path_values({label: x for label, x in row.items() if label not in ("member", "loss")})
        for row in rows
    ]
    changed = model.changed
    return [model.as_fitted({n: x for n, x in m.items() if n not in changed}) for m in members]


def search_tables(
    space: Space, found: calibration.Outcome, width: Array
) -> dict[str, pd.DataFrame]:
    values = space.values(found.points)
    ensemble = pd.DataFrame(values, columns=space.labels)
    ensemble.insert(0, "member", np.arange(len(values)) + 1)
    ensemble.insert(1, "loss", found.losses)
    estimates = {
        "parameter": space.labels,
        "estimate": values[0],
        "low": values.min(axis=0),
        "high": values.max(axis=0),
        "search_low": [coordinate.low for coordinate in space.coordinates],
        "search_high": [coordinate.high for coordinate in space.coordinates],
        "status": calibration.classify(found.points, width),
        "bound": calibration.bounds_reached(found.points[0]),
    }
    check = {"emulated_loss": found.emulated, "simulated_loss": found.simulated}
    return {
        "ensemble": ensemble,
        "estimates": pd.DataFrame(estimates),
        "emulator_check": pd.DataFrame(check),
    }


def survey_ranges(
    members: list[Model], executor: calibration.Executor, *, women: int, seed: int
) -> pd.DataFrame:
    """The members' lowest and highest values, by year, of the indicators that rates leave loose."""
    simulate = partial(_survey_indicators, women=-(-women // 10), seed=seed)
    by_year = pd.concat(executor.map(simulate, members)).groupby(level=0)
    return (
        by_year.min().add_suffix("_low").join(by_year.max().add_suffix("_high")).sort_index(axis=1)
    )


def _survey_indicators(model: Model, women: int, seed: int) -> pd.DataFrame:
    counts = engine.run(model, women=women, until=model.fitted_years[1], seed=seed)
    return period_table(model, counts)[["unplanned", "unwanted", "desired"]]
