"""Each cohort's shares by education and in work, from a table or from logistic curves."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from inputs import Education, Work

from .constants import LEVELS
from .specification import Model

Array = NDArray[np.float64]

# The shape of the inferred transitions; only their midpoints are parameters.
LOW_EDUCATION_YEARS = 11
HIGH_EDUCATION_YEARS, HIGH_EDUCATION_LAG, HIGH_EDUCATION_CEILING = 14, 20, 0.6
WORK_YEARS, WORK_BY_LEVEL = 16, (-0.5, 0.2, 1.2)


def education_shares(model: Model, last_cohort: int) -> Array:
    """[cohort, level]: the share of the cohort at each level."""
    if model.education is not None:
        return _interpolated(model.education, model.first_cohort, last_cohort)
    since = _cohorts_since(model, "education_midpoint", last_cohort)
    low = expit(-since / LOW_EDUCATION_YEARS)
    going_on = HIGH_EDUCATION_CEILING * expit((since - HIGH_EDUCATION_LAG) / HIGH_EDUCATION_YEARS)
    return np.column_stack([low, (1 - low) * (1 - going_on), (1 - low) * going_on])


def working_shares(model: Model, last_cohort: int) -> Array:
    """[cohort, level]: the share who work."""
    if model.work is not None:
        return _interpolated(model.work, model.first_cohort, last_cohort)
    since = _cohorts_since(model, "work_midpoint", last_cohort)
    return np.asarray(expit(since[:, None] / WORK_YEARS + np.array(WORK_BY_LEVEL)))


def _cohorts_since(model: Model, midpoint: str, last_cohort: int) -> Array:
    cohorts = np.arange(model.first_cohort, last_cohort + 1, dtype=np.float64)
    return cohorts - model.parameters.number(midpoint)


@lru_cache(maxsize=16)
def _interpolated(shares: Education | Work, first_cohort: int, last_cohort: int) -> Array:
    cohorts, table = np.arange(first_cohort, last_cohort + 1), shares.table
    return np.column_stack([np.interp(cohorts, table["cohort"], table[level]) for level in LEVELS])
