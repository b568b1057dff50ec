"""Myrskylä, Goldstein and Cheng's model: each age's rate follows its recent slope, then stays.

In their terms f(x, t) = a(x) + b(x) K(t), with K a random walk with drift. They leave open how b
and K are estimated. Here b is the slope at each age, scaled to a length of 1, and K is each year's
least-squares position along it, so that K has the same unit in every country.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtri

from inputs import InputError

from .. import options
from .method import Forecast, Request, from_rates
from .surface import Array, Surface

SOURCE = (
    "Myrskylä, Goldstein and Cheng (2013), New Cohort Fertility Forecasts for the Developed World"
)
UNLIMITED = 100  # years: longer than any cohort has left
PATHS = 4000
TAILS = (0.025, 0.975)
INTERVALS = ("analytic", "simulated")
CAVEAT = (
    "The 95% intervals are those of the paper's random walk. They are too narrow for most "
    "countries: `comfert cohort backtest` shows how often they held."
)


def extrapolate(request: Request, name: str, base: object, horizon: object) -> Forecast:
    """The slope over the last `base` years runs on for `horizon` years."""
    years = options.whole_number("base", base, 2, 100)
    reach = options.whole_number("horizon", horizon, 0, UNLIMITED)
    kind, surface = request.settings.get("intervals", INTERVALS[0]), request.surface
    if kind not in INTERVALS:
        raise InputError(f"intervals cannot be {kind!r}. Choose {' or '.join(INTERVALS)}.")
    surface.require_years(years if reach else 1, name)
    ahead = np.arange(1, len(surface.ages) + 1)
    drift = np.minimum(ahead, reach)
    trend = surface.rates[-1] + (
        np.outer(drift, slope(surface, years)) if reach else 0 * ahead[:, None]
    )
    rates = surface.continued(trend.clip(0)).by_cohort(request.cohorts)
    variance = innovation_variance(request.peers or [surface], years)
    if len(surface.rates) < years or np.isnan(variance):
        return from_rates(rates)

    # The ages still to come, and how many years ahead each lies.
    steps = surface.ages - surface.age_at_end(request.cohorts)[:, None]
    future, step = steps > 0, steps.clip(1, len(ahead)) - 1
    loading, completed = _direction(surface, years) * future, rates.sum(axis=1, skipna=False)
    drift_variance = variance / (years - 1)
    if kind == "analytic":
        # The paper prints min(i·j, r²) for the drift, which disagrees with its own simulation.
        covariance = drift_variance * np.outer(drift, drift) + variance * np.minimum.outer(
            ahead, ahead
        )
        pairs = covariance[step[:, :, None], step[:, None, :]]
        sd = np.sqrt(np.einsum("ca,cab,cb->c", loading, pairs, loading).clip(0))
        low, high = (ndtri(tail) * sd for tail in TAILS)
    else:
        generator = np.random.default_rng(request.seed)
        walks = generator.normal(0, variance**0.5, (PATHS, len(ahead))).cumsum(axis=1)
        walks += np.outer(generator.normal(0, drift_variance**0.5, PATHS), drift)
        centre = np.nan_to_num(trend[step, np.arange(len(surface.ages))]) * future
        moves = [
            ((own + walks[:, when] * along).clip(0) - own.clip(0)).sum(axis=1)
            for own, when, along in zip(centre, step, loading, strict=True)
        ]
        low, high = np.quantile(moves, TAILS, axis=1)
    so_far = pd.Series(np.where(future, 0, rates).sum(axis=1), rates.index)
    lowest = (completed + low).clip(lower=so_far).clip(upper=completed)
    return Forecast(completed, rates, lowest, completed + high, notes=[CAVEAT])


def slope(surface: Surface, base: int) -> Array:
    return (surface.rates[-1] - surface.rates[-base]) / (base - 1)


def innovation_variance(surfaces: Sequence[Surface], base: int) -> float:
    """Of the yearly steps of K about their drift, pooled over the populations; or NaN."""
    steps = [
        np.nan_to_num(np.diff(each.rates[-base:], axis=0)) @ _direction(each, base)
        for each in surfaces
        if len(each.rates) >= base > 2
    ]
    return float(np.var(steps, axis=1, ddof=1).mean()) if steps else np.nan


def _direction(surface: Surface, base: int) -> Array:
    along = np.nan_to_num(slope(surface, base))
    return along / (np.linalg.norm(along) or 1.0)
