"""Each cohort's shares by education and in work, from a table or from logistic curves."""

from functools import lru_cache

import numpy as np
from scipy.special import expit

from inputs import Education, Work

from .constants import LEVELS
from .distributions import Array
from .extension import extend_levels, extend_share
from .specification import Model

# The shape of the inferred transitions; only their midpoints are parameters.
LOW_EDUCATION_YEARS = 11
HIGH_EDUCATION_YEARS, HIGH_EDUCATION_LAG, HIGH_EDUCATION_CEILING = 14, 20, 0.6
WORK_YEARS, WORK_BY_LEVEL = 16, (-0.5, 0.2, 1.2)


def education_shares(model: Model, last_cohort: int) -> Array:
    """[cohort, level]: the share of the cohort at each level."""
    if model.education is not None:
        return table_shares(model.education, model.first_cohort, last_cohort)
    since = _cohorts_since(model, "education_midpoint", last_cohort)
    low = expit(-since / LOW_EDUCATION_YEARS)
    going_on = HIGH_EDUCATION_CEILING * expit((since - HIGH_EDUCATION_LAG) / HIGH_EDUCATION_YEARS)
    return np.column_stack([low, (1 - low) * (1 - going_on), (1 - low) * going_on])


def working_shares(model: Model, last_cohort: int) -> Array:
    """[cohort, level]: the share who work."""
    if model.work is not None:
        return table_shares(model.work, model.first_cohort, last_cohort)
    since = _cohorts_since(model, "work_midpoint", last_cohort)
    return np.asarray(expit(since[:, None] / WORK_YEARS + np.array(WORK_BY_LEVEL)))


def _cohorts_since(model: Model, midpoint: str, last_cohort: int) -> Array:
    cohorts = np.arange(model.first_cohort, last_cohort + 1, dtype=np.float64)
    return cohorts - model.parameters.number(midpoint)


@lru_cache(maxsize=256)
def table_shares(shares: Education | Work, first_cohort: int, last_cohort: int) -> Array:
    """[cohort, level]: linear between the table's rows, level before them, and extended after."""
    cohorts = np.arange(first_cohort, last_cohort + 1, dtype=np.float64)
    given, values = shares.table["cohort"].to_numpy(float), shares.table[list(LEVELS)].to_numpy()
    result = np.column_stack([np.interp(cohorts, given, column) for column in values.T])
    later = cohorts > given[-1]
    if isinstance(shares, Education) and later.any():
        result[later] = extend_levels(given, values, cohorts[later])
    elif later.any():
        result[later] = np.column_stack([extend_share(given, c, cohorts[later]) for c in values.T])
    return result


SHARES = {"education": education_shares, "work": working_shares}
