"""Bring the model's rates to those that were observed, and carry the last discrepancy forward.

Rates are [year, age], at the model's ages. The constants were chosen on other countries than those
of benchmarks/forecasts.py; docs/scenarios.md says how.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..model.constants import Array
from ..model.indicators import AGES, ratio
from .paths import normals_over_time

# Where the model has almost no births, a larger factor would blow up its noise. The rest is added.
LARGEST_FACTOR = 2.0
FADING = 0.95  # of the discrepancy's pattern by age, each year; its total lasts
TREND_YEARS, DAMPING, STEEPEST = 2, 0.7, 0.1  # of the yearly change in its logarithm
TREND_AGES, SMALL_RATE = 1.5, 0.003  # steady that change: a bandwidth, and an offset
# Its logarithm also walks at random: this far in a year at the peak age, and alike at near ages.
WANDER, WANDER_AGES = 0.015, 4.0
LOW_RATE, LOW_RATE_POWER = 0.02, 0.25  # low rates, as a share of the peak, wander further


@dataclass(frozen=True, eq=False)
class Discrepancy:
    """A simulated rate is multiplied by `factor`, and `extra` is added."""

    factor: Array
    extra: Array

    @classmethod
    def between(cls, simulated: Array, known: Array) -> Self:
        """That which makes `simulated` equal `known`, in which a missing rate is NaN.

        At each age it is linear between the years that are known, and level outside them. An age
        that is never known is left as it is.
        """
        factor = ratio(known, simulated, empty=1.0).clip(max=LARGEST_FACTOR)
        extra = (known - factor * simulated).clip(0)
        whole = cls(np.ones(known.shape), np.zeros(known.shape))
        for age, seen in enumerate(np.isfinite(known).T):
            for filled, own in ((whole.factor, factor), (whole.extra, extra)):
                if seen.any():
                    filled[:, age] = np.interp(range(len(seen)), seen.nonzero()[0], own[seen, age])
        return whole

    @classmethod
    def carried(cls, simulated: Array, observed: Array, last: int, *, trend: bool = True) -> Self:
        """As `between` up to the row `last`. Then its pattern fades, and its trend dies away."""
        held = cls.between(simulated, observed)
        if last >= len(simulated) - 1:
            return held
        adjusted, ahead = held.added_to(simulated), _years_ahead(len(simulated), last)
        total = ratio(adjusted[last].sum(), simulated[last].sum(), empty=1.0)
        left = FADING**ahead
        faded = cls(total * (1 - left) + held.factor * left, held.extra * left)
        if not trend:
            return faded
        ours, theirs = (
            gaussian_filter1d(rates[[last - TREND_YEARS, last]], TREND_AGES, mode="nearest")
            for rates in (simulated, adjusted)
        )
        before, now = np.log((theirs + SMALL_RATE) / (ours + SMALL_RATE))
        slope = ((now - before) / TREND_YEARS).clip(-STEEPEST, STEEPEST)
        return faded.times(np.exp(slope * DAMPING * (1 - DAMPING**ahead) / (1 - DAMPING)))

    def times(self, factor: Array) -> Self:
        return type(self)(self.factor * factor, self.extra * factor)

    def added_to(self, rates: Array) -> Array:
        return rates * self.factor + self.extra


def departures(rates: Array, last: int, draws: int, seed: int) -> Array:
    """[draw, year, age]: factors for how the discrepancy may stray after the row `last`.

    `rates` are those expected. The factors' mean over the draws is 1.
    """
    factors, years = np.ones((draws, *rates.shape)), len(rates) - 1 - last
    if years > 0:
        near = np.exp(-0.5 * (np.subtract.outer(AGES, AGES) / WANDER_AGES) ** 2)
        near /= np.linalg.norm(near, axis=0)
        steps = normals_over_time([seed, 3], draws, years, len(AGES))
        later = rates[last + 1 :]
        share = ratio(later, later.max(axis=1, keepdims=True), empty=1.0)
        size = WANDER / (share + LOW_RATE) ** LOW_RATE_POWER
        factors[:, last + 1 :] = np.exp(size * (steps @ near).cumsum(axis=1))
    return np.asarray(factors / factors.mean(axis=0))


def _years_ahead(years: int, last: int) -> Array:
    return (np.arange(years, dtype=float) - last).clip(0)[:, None]
