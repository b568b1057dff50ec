"""Carry a table's shares past its last cohort, by exponential smoothing with a damped trend.

The smoothing is of logits, so shares stay between 0 and 1. For education they are the logits of
low education, and of high education among the rest, so the three levels still add up to 1.
"""

import numpy as np
from scipy.special import expit, logit

from .distributions import Array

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
