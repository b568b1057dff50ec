"""Turn a cohort's completed fertility into its schedule: Cheng and Lin (2010), section 4.3.

x years beyond an end of the data, the period effect is its value at that end plus b·locus(x). The
departing direction b is whatever makes the cohort's rates add up to its completed fertility.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .checks import years_ahead
from .effects import Effects
from .surface import Array

LOCI: dict[str, Callable[[Array, int], Array]] = {
    "quadratic": lambda x, flat: np.minimum(x, flat) * (1 - np.minimum(x, flat) / (2 * flat)),
    "logarithmic": lambda x, flat: np.log1p(x),
    "linear": lambda x, flat: x,
}
STEEPEST = 60.0  # a direction at which the rates that remain are zero for any purpose


@dataclass(frozen=True)
class Locus:
    """The path of the period effect beyond the data.

    Attributes:
        flat_after: the years after which the quadratic is level (x̃).
        limit: the greatest factor by which the path may raise or lower rates in five years.
    """

    shape: str = "quadratic"
    flat_after: int = 15
    limit: float | None = None

    def __call__(self, distance: Array) -> Array:
        return LOCI[self.shape](np.maximum(distance, 0), self.flat_after)

    def direction(self, log_rates: Array, distance: Array, births: Array) -> Array:
        """Each row's b, such that its rates at a positive distance add up to `births`."""
        beyond, path = distance > 0, self(distance)
        found = np.full(len(births), np.nan)
        rows = beyond.any(axis=1) & np.isfinite(births) & ~np.isnan(log_rates).any(axis=1)
        log_rates, path = np.where(beyond, log_rates, -np.inf)[rows], path[rows]
        target, b = np.log(np.maximum(births[rows], 1e-15)), np.zeros(rows.sum())
        for _ in range(50):  # the log of the sum is convex and rising in b, so Newton cannot fail
            logs = log_rates + b[:, None] * path
            top = logs.max(axis=1)
            rates = np.exp(logs - top[:, None])
            total = rates.sum(axis=1)
            excess = top + np.log(total) - target
            b -= excess * total / (rates * path).sum(axis=1)
            if (np.abs(excess) < 1e-10).all():
                break
        steepest = STEEPEST if self.limit is None else np.log(self.limit) / self(np.array(5))
        found[rows] = np.clip(b, -steepest, steepest)
        return found

    def rates(self, log_rates: Array, distance: Array, direction: Array) -> Array:
        change = np.where(distance > 0, direction[:, None] * self(distance), 0)
        return np.exp(np.minimum(log_rates + change, 10))


def forward(
    effects: Effects, locus: Locus, cohorts: Array, rates: Array, level: Array
) -> tuple[Array, Array]:
    """Fill the ages after the data, and gaps within its fitted years. Returns the rates and b₁.

    A cohort that also lacks its first ages has two unknown directions and one level. It takes b₁
    from the oldest cohort that has its first ages (the paper's footnote 13).
    """
    distance, log_rates = years_ahead(effects.surface, cohorts), effects.log_rates(cohorts)
    rates = _fill_gaps(effects, cohorts, rates, log_rates)
    so_far = np.where(distance > 0, 0, rates).sum(axis=1)
    direction = locus.direction(log_rates, distance, level - so_far)
    solved = direction[~np.isnan(direction)]
    if len(solved):
        direction[np.isnan(so_far) & (distance[:, -1] > 0)] = solved[0]
    return np.where(distance > 0, locus.rates(log_rates, distance, direction), rates), direction


def backward(
    effects: Effects, locus: Locus, cohorts: Array, rates: Array, level: Array
) -> tuple[Array, Array]:
    """Fill the ages before the data, once the later ones are known. Returns the rates and b₀."""
    distance = 1 - len(effects.period) - years_ahead(effects.surface, cohorts)
    log_rates = effects.log_rates(cohorts)
    rates = _fill_gaps(effects, cohorts, rates, log_rates)
    later = np.where(distance > 0, 0, rates).sum(axis=1)
    direction = locus.direction(log_rates, distance, level - later)
    return np.where(distance > 0, locus.rates(log_rates, distance, direction), rates), direction


def _fill_gaps(effects: Effects, cohorts: Array, rates: Array, log_rates: Array) -> Array:
    ahead = years_ahead(effects.surface, cohorts)
    gaps = np.isnan(rates) & (ahead <= 0) & (ahead > -len(effects.period))
    return np.where(gaps, np.exp(np.minimum(log_rates, 10)), rates)
