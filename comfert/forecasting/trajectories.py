"""The statistical forecast of rates: its central path to any year, and trajectories about it.

Rates are [year, age], at the model's ages. The constants were chosen on other countries than those
of benchmarks/forecasts.py; docs/scenarios.md says how.
"""

import math

import numpy as np
from scipy.signal import lfilter

from ..model.constants import Array
from ..model.indicators import AGES, ratio
from .paths import normals_over_time

TESTED_YEARS = 15  # ahead, by benchmarks/forecasts.py

OWN_TREND = 0.1  # the weight of the TFR's own damped trend, beside what was learned elsewhere
# Past the years that were learned, the logarithm of the TFR closes a share of its gap each year.
LONG_RUN_TFR, CONVERGENCE = 1.6, 0.02
TREND_YEARS, DAMPING = 5, 0.85  # the last learned trend gives way to that, year by year
# An earlier schedule draws toward this late one at the same pace, in full if it is so much earlier.
LATE_MEAN_AGE, LATE_SPREAD, FULLY_EARLIER = 31.5, 5.5, 2.0
ADULT_AGE = 20  # below it no rate rises
STEEPEST = 0.15  # yearly change in the logarithm of a rate: a low one does not vanish

# The error in the logarithm of the TFR has yearly shocks to its level, and shocks to its trend.
# Those to the level follow the roughness of its recent yearly changes. Those to the trend follow
# their swing, but the less so the more of it is roughness.
RECENT_YEARS, USUAL_CHANGE = 15, 0.02  # the second stands in for a past that is too short
LEAST_CHANGE, PER_ROUGHNESS, PER_SWING, ROUGH = 0.005, 0.76, 1.07, 0.04
TREND_PERSISTENCE = 0.71
# Each age's share of the TFR has yearly shocks too, which are alike at near ages.
SHARE_SHOCKS = {17: 0.1, 22: 0.055, 27: 0.035, 32: 0.045, 37: 0.07, 42: 0.085, 47: 0.14}
NEAR_AGES = 4.0
ERROR_FADING = 0.02  # the share of any error that is gone a year later


def central_path(past: Array, learned: Array, years: int) -> Array:
    """So many years after the `past`, of which the first were `learned` by the method `pooled`."""
    last = past[-1]
    ahead = np.arange(1, len(learned) + 1)
    recent = np.log(past[-1 - TREND_YEARS :].sum(axis=1).clip(0.01))
    trend = (recent[-1] - recent[0]) / max(len(recent) - 1, 1)
    own = np.exp(recent[-1] + trend * (DAMPING**ahead).cumsum())
    tfr = (1 - OWN_TREND) * learned.sum(axis=1) + OWN_TREND * own
    kept = with_tfr(np.maximum(learned, last * np.exp(-STEEPEST * ahead[:, None])), tfr)
    later = max(years - len(learned), 0)
    run_on = with_tfr(_long_run_shares(kept, later), _long_run_tfr(kept.sum(axis=1), later))
    return without_teenage_rise(last, np.vstack([kept, run_on])[:years])


def with_tfr(rates: Array, tfr: Array) -> Array:
    """The same schedules, scaled to these totals."""
    return np.asarray(rates * ratio(tfr, rates.sum(axis=-1), empty=0.0)[..., None])


def without_teenage_rise(last: Array, rates: Array) -> Array:
    """The births that teenagers would gain from one year to the next go to the adults."""
    young = AGES < ADULT_AGE
    teenage = np.minimum.accumulate(np.vstack([last, rates]))[1:] * young
    return teenage + with_tfr(rates * ~young, rates.sum(axis=1) - teenage.sum(axis=1))


def _long_run_tfr(learned: Array, years: int) -> Array:
    gaps = np.log(learned.clip(0.01) / LONG_RUN_TFR)
    gap = gaps[-1]
    trend = (gap - gaps[-1 - TREND_YEARS]) / TREND_YEARS
    path = np.empty(years)
    for year in range(years):
        trend = DAMPING * trend - (1 - DAMPING) * CONVERGENCE * gap
        gap = path[year] = gap + trend
    return np.asarray(LONG_RUN_TFR * np.exp(path))


def _long_run_shares(learned: Array, years: int) -> Array:
    before, now = with_tfr(learned[[-1 - TREND_YEARS, -1]], np.ones(2))
    change = np.log(ratio(now, before, empty=1.0).clip(1e-9)) / TREND_YEARS
    ahead = np.arange(1, years + 1)[:, None]
    own = now * np.exp(change.clip(-STEEPEST, STEEPEST) * (DAMPING**ahead).cumsum(axis=0))
    late = np.exp(-0.5 * ((AGES + 0.5 - LATE_MEAN_AGE) / LATE_SPREAD) ** 2)
    earlier = np.clip((LATE_MEAN_AGE - now @ (AGES + 0.5)) / FULLY_EARLIER, 0, 1)
    part = earlier * (CONVERGENCE * (1 - DAMPING**ahead)).cumsum(axis=0)
    return np.asarray(late / late.sum() + np.exp(-part) * (own - late / late.sum()))


def trajectories(central: Array, past: Array, draws: int, seed: int, given: Array) -> Array:
    """[draw, year, age], whose mean is the `central` path.

    Args:
        past: the TFR of each year so far, whose level and roughness set the size of the errors.
        given: the rows of `central` whose TFR is known. Every draw passes through those.
    """
    shocks = normals_over_time([seed, 5], draws, len(central), 2 + len(AGES))
    near = np.exp(-0.5 * (np.subtract.outer(AGES, AGES) / NEAR_AGES) ** 2)
    sizes = np.interp(AGES, list(SHARE_SHOCKS), list(SHARE_SHOCKS.values()))
    by_age = sizes * (shocks[..., 2:] @ (near / np.linalg.norm(near, axis=0)))
    rates = central * np.exp(_accumulated(by_age, 1 - ERROR_FADING))
    factors = np.exp(_tfr_errors(shocks[..., :2], past, given))
    tfr = central.sum(axis=1) * factors / factors.mean(axis=0)
    for _ in range(10):  # iterative proportional fitting, to each draw's TFR and each age's mean
        rates = with_tfr(rates * ratio(central, rates.mean(axis=0), empty=0.0), tfr)
    return np.asarray(rates)


def _shock_sizes(past: Array) -> tuple[float, float]:
    """To the level and to the trend."""
    changes = np.diff(np.log(past[-1 - RECENT_YEARS :].clip(0.01)))
    roughness = swing = USUAL_CHANGE
    if len(changes) >= TREND_YEARS:
        roughness = np.abs(np.diff(changes)).mean()
        swing = changes.std()
    to_trend = PER_SWING * (LEAST_CHANGE + swing) * math.exp(-roughness / ROUGH)
    return math.hypot(LEAST_CHANGE, PER_ROUGHNESS * roughness), to_trend


def _tfr_errors(shocks: Array, past: Array, given: Array) -> Array:
    """[draw, year], in the logarithm."""
    to_level, to_trend = _shock_sizes(past)

    def errors(shocks: Array) -> Array:
        trend = _accumulated(to_trend * shocks[..., 1], TREND_PERSISTENCE)
        return _accumulated(to_level * shocks[..., 0] + trend, 1 - ERROR_FADING)

    # They start afresh after the last TFR that is given, and before it are bridges between them.
    start = int(given.max(initial=-1)) + 1
    before = np.pad(errors(shocks[:, :start]), ((0, 0), (1, 0)))
    ties = np.r_[0, given + 1]
    bridges = [own - np.interp(range(start + 1), ties, own[ties]) for own in before]
    found = np.hstack([np.array(bridges)[:, 1:], errors(shocks[:, start:])])
    # A hundred draws would miss the spread by chance. The responses to single shocks give it.
    pulses = np.zeros((2, len(found[0]) - start, 2))
    pulses[:, :1] = np.eye(2)[:, None]
    spread = np.sqrt((errors(pulses) ** 2).sum(axis=0).cumsum())
    found[:, start:] *= ratio(spread, np.sqrt((found[:, start:] ** 2).mean(axis=0)), empty=0.0)
    return found


def _accumulated(shocks: Array, persistence: float) -> Array:
    """[draw, year, ...]: each year keeps this share of the last, and adds its shock."""
    return np.asarray(lfilter([1], [1, -persistence], shocks, axis=1)) if shocks.size else shocks
