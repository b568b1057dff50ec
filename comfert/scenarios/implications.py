"""What the base implies for childlessness and family size, in all and by education."""

import numpy as np
import pandas as pd

from ..model.constants import LEVELS, Array
from ..model.indicators import ratio
from .bands import level
from .definitions import BASE
from .experiment import Experiment

EVERYONE = "all"
# Each indicator is the sum of these columns of the cohort tables.
INDICATORS = {
    "completed": ("completed",),
    "childless": ("childless",),
    "parity_1": ("parity_1",),
    "parity_2": ("parity_2",),
    "parity_3plus": ("parity_3", "parity_4", "parity_5plus"),
}


def implications(experiment: Experiment, cohorts: pd.DataFrame) -> pd.DataFrame:
    """`cohort,education,indicator,value,low,high,forecast`, for the base's table of `cohorts`."""

    def values(education: str, *columns: str) -> Array:
        table = "cohort" if education == EVERYONE else "cohort_by_education"
        runs = np.sum([experiment.values(BASE, table, column) for column in columns], axis=0)
        own = np.s_[:] if education == EVERYONE else np.s_[LEVELS.index(education) :: len(LEVELS)]
        return np.asarray(runs[:, :, own])

    parts, everyone = [], values(EVERYONE, "women")
    for education in (EVERYONE, *LEVELS):
        women = values(education, "women")
        found = {name: _pooled(values(education, *own), women) for name, own in INDICATORS.items()}
        if education != EVERYONE:
            found["share"] = _pooled(ratio(women, everyone), everyone)
        for name, runs in found.items():
            band = level(runs, posterior=experiment.design.ensemble.is_posterior)
            place = {"cohort": cohorts["cohort"], "education": education, "indicator": name}
            band = band.within(0, np.inf if name == "completed" else 1)
            figures = {"value": band.value, "low": band.low, "high": band.high}
            parts.append(pd.DataFrame(place | figures | {"forecast": cohorts["forecast"]}))
    return pd.concat(parts, ignore_index=True)


def _pooled(runs: Array, women: Array) -> Array:
    """A run may have few women at a level, or none. Its departure counts by how many it has."""
    mean = ratio(np.nansum(runs * women, axis=(0, 1)), women.sum(axis=(0, 1)))
    return np.asarray(mean + np.nan_to_num(runs - mean) * ratio(women, women.mean(axis=(0, 1))))
