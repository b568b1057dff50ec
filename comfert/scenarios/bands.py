"""Summarise runs over an ensemble, with simulation noise and parameter uncertainty kept apart.

Every array here is [member, replicate, time]. Replicates differ only in their seed, so their spread
is noise; what the members' means spread beyond that is owed to the parameters.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import stdtrit

from ..model.indicators import ratio
from ..model.rules import Array

CONFIDENCE = 0.95
POOLED_YEARS = 10  # one year's runs are too few to tell how much of their spread is noise


class Band(NamedTuple):
    """`low` and `high` add the two kinds of uncertainty in quadrature, on each side."""

    value: Array  # the mean of all runs
    low: Array
    high: Array
    noise: Array  # half the width of that mean's confidence interval
    parameter_low: Array  # the members' range, less the part that their own noise explains
    parameter_high: Array


def band(runs: Array) -> Band:
    members, (means, variance, freedom) = len(runs), _members(runs)
    value = means.mean(axis=0)
    noise = stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variance / members)
    spread = means.var(axis=0, ddof=1) if members > 1 else np.zeros_like(value)
    real = np.sqrt(ratio(_recent(spread - variance).clip(0), _recent(spread), empty=0.0))
    below, above = real * (value - means.min(axis=0)), real * (means.max(axis=0) - value)
    low, high = value - np.hypot(below, noise), value + np.hypot(above, noise)
    return Band(value, low, high, noise, value - below, value + above)


def signs(differences: Array) -> NDArray[np.str_]:
    """What can be said of a difference: "none", "disputed", "higher", "lower" or "unclear".

    It is disputed if some member finds a rise and another a fall, each beyond its own noise.
    """
    means, variance, freedom = _members(differences)
    # Of many members, one or two would pass an ordinary 95% threshold by chance.
    threshold = stdtrit(freedom, 1 - (1 - CONFIDENCE) / 2 / len(means)) * np.sqrt(variance)
    whole = band(differences)
    cases = {
        "none": (differences == 0).all(axis=(0, 1)),
        "disputed": (means > threshold).any(axis=0) & (means < -threshold).any(axis=0),
        "higher": whole.low > 0,
        "lower": whole.high < 0,
    }
    return np.select(list(cases.values()), list(cases), "unclear")


def _recent(values: Array) -> Array:
    """Sums over each year and those before it, so that a later change moves no earlier band."""
    padded = np.r_[np.zeros(POOLED_YEARS), np.nan_to_num(values)]
    return np.asarray(sliding_window_view(padded, POOLED_YEARS)[1:].sum(axis=1))


def _members(runs: Array) -> tuple[Array, Array, int]:
    """Each member's mean, the pooled noise variance of such a mean, and its degrees of freedom."""
    members, replicates = runs.shape[:2]
    variance = runs.var(axis=1, ddof=1).mean(axis=0) / replicates
    return runs.mean(axis=1), variance, members * (replicates - 1)
