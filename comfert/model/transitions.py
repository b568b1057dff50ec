"""Each cohort's shares by education and in work, from a table or from logistic curves."""

from functools import lru_cache

import numpy as np
from scipy.special import expit, logit

from inputs import Education, Work

from .constants import LEVELS, Array
from .mechanisms.background import Guide, grades_table, schooling_table
from .specification import Model

# The shape of the inferred transitions; only their midpoints are parameters.
MIDPOINTS = {"education": "education_midpoint", "work": "work_midpoint"}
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


def years_of_school(model: Model, last_cohort: int) -> tuple[Array, Guide]:
    """[cohort, level, y]: the chance of at most y years."""
    if not model.parameters["school_grades"]:
        return schooling_table(model.first_cohort, last_cohort)
    return grades_table(education_shares(model, last_cohort)[:, 0].tobytes())


def mean_schooling(model: Model, shares: Array) -> Array:
    """The mean years of school of cohorts with these `shares[..., cohort, level]`."""
    if model.parameters["school_grades"]:
        grid = np.linspace(0, 1, 51)
        by_low = (1 - grades_table(grid.tobytes())[0]).sum(axis=2)
        means = np.stack([np.interp(shares[..., 0], grid, own) for own in by_low.T], axis=-1)
    else:
        last = model.first_cohort + shares.shape[-2] - 1
        means = (1 - schooling_table(model.first_cohort, last)[0]).sum(axis=2)
    return np.asarray((shares * means).sum(axis=-1))


def schooling_ladder(shares: Array) -> Array:
    """[rung, cohort, level]: the shares as the odds of passing each level are multiplied alike."""
    below = logit(shares.cumsum(axis=1)[:, :-1].clip(EDGE, 1 - EDGE))
    return np.diff(expit(below - np.linspace(-9, 9, 91)[:, None, None]), prepend=0, append=1)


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


# Carry a table's shares past its last cohort, by exponential smoothing with a damped trend.
# The smoothing is of logits, so shares stay between 0 and 1. For education they are the logits of
# low education, and of high education among the rest, so the three levels still add up to 1.


EDGE = 0.002  # a share of 0 or 1 has no logit
# In cohorts. From one cohort to the next, a change in a share is mostly sampling error.
SHORTEST_SPAN, SHORTEST_STEP = 10, 5.0
# The values tried, by least squares of the one-step errors. Damping is per year.
SMOOTHING = np.linspace(0.1, 1, 10)
DAMPING = np.linspace(0.8, 0.98, 10)


def extend_share(cohorts: Array, shares: Array, later: Array) -> Array:
    """One share for the `later` cohorts. It sets out from the last observed value, with no jump."""
    if cohorts[-1] - cohorts[0] < SHORTEST_SPAN or not EDGE <= shares[-1] <= 1 - EDGE:
        return np.full(len(later), shares[-1])
    step = max(float(np.median(np.diff(cohorts))), SHORTEST_STEP)
    even = np.arange(cohorts[-1], cohorts[0] - 0.5, -step)[::-1]
    series = logit(np.interp(even, cohorts, shares).clip(EDGE, 1 - EDGE))
    trend, damping = _damped_trend(series, step)
    steps = (later - cohorts[-1]) / step
    return np.asarray(expit(series[-1] + trend * damping * (1 - damping**steps) / (1 - damping)))


def extend_levels(cohorts: Array, shares: Array, later: Array) -> Array:
    """[cohort, level]: three shares that add up to 1."""
    rest = shares[:, 1] + shares[:, 2]
    going_on = np.divide(shares[:, 2], rest, out=np.zeros(len(rest)), where=rest > 0)
    low, going_on = (extend_share(cohorts, share, later) for share in (shares[:, 0], going_on))
    return np.column_stack([low, (1 - low) * (1 - going_on), (1 - low) * going_on])


def _damped_trend(series: Array, step: float) -> tuple[float, float]:
    """Holt's method with damping: the last trend, and the damping from one step to the next."""
    alpha, beta, damping = (g.ravel() for g in np.meshgrid(SMOOTHING, SMOOTHING, DAMPING**step))
    level, trend = np.full(len(alpha), series[0]), (series[1] - series[0]) / damping
    squares = np.zeros(len(alpha))
    for value in series[1:]:
        error = value - (level + damping * trend)
        level, trend = value - (1 - alpha) * error, damping * trend + alpha * beta * error
        squares += error**2
    best = int(squares.round(12).argmin())  # a tie goes to the strongest damping
    return float(trend[best]), float(damping[best])
