"""What many runs say together, with simulation noise and parameter uncertainty kept apart.

Every array of runs here is [member, replicate, time]. Replicates differ only in their seed, so
their spread is noise; what the members' means spread beyond that is owed to the parameters.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import erfcx, ndtr, ndtri, stdtrit

from calibration.emulator import steadied

from ..model.constants import Array
from ..model.indicators import ratio

CONFIDENCE = 0.95
POOLED_YEARS = 10  # one year's runs are too few to tell how much of their spread is noise
SMOOTHED_YEARS = 4  # on each side
BEYOND_CHANCE = 2.5  # standard errors


class Band(NamedTuple):
    """`low` and `high` add the two kinds of uncertainty in quadrature, on each side."""

    value: Array  # the mean of all runs
    low: Array
    high: Array
    noise: Array  # half the width of that mean's confidence interval
    parameter_low: Array  # the members' range or interval, less what their own noise explains
    parameter_high: Array

    def within(self, least: float, most: float) -> "Band":
        """Cut off where the quantity itself ends."""
        ends = ("low", "high", "parameter_low", "parameter_high")
        return self._replace(**{end: getattr(self, end).clip(least, most) for end in ends})


class Effect(NamedTuple):
    """What can be said of a difference between paired runs."""

    band: Band
    sign: NDArray[np.str_]
    probability_positive: Array  # missing without a posterior, and where no run differs
    run_error: Array  # of each end, from seed to seed; missing without a posterior


def level(runs: Array, *, posterior: bool) -> Band:
    return Draws.of(runs).band() if posterior else band(runs)


def paired_level(runs: Array, base: Array, of_base: Band, *, posterior: bool) -> Band:
    """Draws are smoothed over later years too, but a change must move no band before it."""
    own = level(runs, posterior=posterior)
    return Band(*np.where(_nil(runs - base), of_base, own)) if posterior else own


def effect(
    differences: Array, *, posterior: bool, since_first: bool = False, steady: bool = False
) -> Effect:
    """With `since_first`, it is that of their change from the first time to each later one."""
    runs = _since_first(differences) if since_first else differences
    if not posterior:
        return Effect(band(runs), signs(runs), *np.full((2, runs.shape[2]), np.nan))
    draws, nil = Draws.of(differences, since_first=since_first), _nil(runs)
    whole = draws.band(steady=steady)
    sign = np.select([nil, whole.low > 0, whole.high < 0], ["none", "higher", "lower"], "unclear")
    run_error = np.hypot(draws.error, ndtri((1 + CONFIDENCE) / 2) * draws.spread_error)
    return Effect(whole, sign, np.where(nil, np.nan, draws.probability_positive()), run_error)


def compared(
    runs: Array, base: Array, limits: tuple[float, float], *, posterior: bool, steady: bool
) -> dict[str, Any]:
    """The columns of the table `scenarios`, for a quantity that lies within these limits."""
    change, sign, probability, run_error = effect(runs - base, posterior=posterior, steady=steady)
    own = paired_level(runs, base, level(base, posterior=posterior), posterior=posterior)
    own = own.within(*limits)
    return {
        "value": own.value,
        "low": own.low,
        "high": own.high,
        "difference": change.value,
        "difference_low": change.low,
        "difference_high": change.high,
        "sign": sign,
        "noise": own.noise,
        "parameter_low": own.parameter_low,
        "parameter_high": own.parameter_high,
        "difference_noise": change.noise,
        "difference_parameter_low": change.parameter_low,
        "difference_parameter_high": change.parameter_high,
        "probability_positive": probability,
        "run_error": run_error,
    }


def with_mean_for_missing(runs: Array) -> Array:
    """In a small run, nobody may reach a parity."""
    missing = np.isnan(runs)
    mean = ratio(np.nansum(runs, axis=(0, 1)), (~missing).sum(axis=(0, 1)), empty=0.0)
    return np.where(missing, mean, runs)


# Over a few good fits: their range


def band(runs: Array) -> Band:
    members, (means, variance, freedom) = len(runs), _members(runs)
    value = means.mean(axis=0)
    noise = stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variance / members)
    spread = means.var(axis=0, ddof=1) if members > 1 else np.zeros_like(value)
    real = np.sqrt(ratio(_recent(spread - variance).clip(0), _recent(spread), empty=0.0))
    below, above = real * (value - means.min(axis=0)), real * (means.max(axis=0) - value)
    return _combined(value, below, above, noise)


def signs(differences: Array) -> NDArray[np.str_]:
    """What can be said of a difference: "none", "disputed", "higher", "lower" or "unclear".

    It is disputed if some member finds a rise and another a fall, each beyond its own noise.
    """
    means, variance, freedom = _members(differences)
    # Of many members, one or two would pass an ordinary 95% threshold by chance.
    threshold = stdtrit(freedom, 1 - (1 - CONFIDENCE) / 2 / len(means)) * np.sqrt(variance)
    whole = band(differences)
    cases = {
        "none": _nil(differences),
        "disputed": (means > threshold).any(axis=0) & (means < -threshold).any(axis=0),
        "higher": whole.low > 0,
        "lower": whole.high < 0,
    }
    return np.select(list(cases.values()), list(cases), "unclear")


def _recent(values: Array) -> Array:
    """Sums over each year and those before it, so that a later change moves no earlier band."""
    padded = np.r_[np.zeros(POOLED_YEARS), np.nan_to_num(values)]
    return np.asarray(sliding_window_view(padded, POOLED_YEARS)[1:].sum(axis=1))


# Over a posterior: its quantiles


class Draws(NamedTuple):
    """A quantity's posterior draws, spread as they would be if each run had no noise."""

    value: Array  # [time]: the mean of all runs
    departures: Array  # [draw, time]: from that mean
    error: Array  # [time]: the standard error that noise leaves in the mean
    freedom: int
    spread_error: Array  # [time]: and in the draws' standard deviation

    @classmethod
    def of(cls, runs: Array, *, since_first: bool = False) -> "Draws":
        """A draw departs from the mean slowly, and most noise is new each year.

        So each run's departure is smoothed over time, and of the rest only as much is kept as the
        replicates agree on. The draws are then shrunk until their variance has no noise in it.
        """
        smooth = _smoothed(np.nan_to_num(runs - runs.mean(axis=(0, 1))), ~_nil(runs))
        if since_first:
            runs, smooth = _since_first(runs), _since_first(smooth)
        means, variance, freedom = _members(runs)
        value, count = means.mean(axis=0), len(runs)

        rough = np.nan_to_num(runs - value) - smooth
        spread, noise = _variances(rough)
        by_chance = 1 + BEYOND_CHANCE * np.sqrt(2 / (count - 1) + 2 / freedom)
        filtered = smooth + rough * ratio(spread - by_chance * noise, spread, empty=0.0).clip(0)

        spread, noise = _variances(filtered)
        doubt = np.sqrt(2 * spread**2 / (count - 1) + 2 * noise**2 / freedom)
        # The mean of a normal cut off at zero: a variance that noise hides is not taken for none.
        scores = ratio(spread - noise, doubt, empty=0.0)
        real = spread - noise + doubt * np.sqrt(2 / np.pi) / erfcx(-scores / np.sqrt(2))
        shrunk = filtered.mean(axis=1) * np.sqrt(ratio(real, spread, empty=0.0).clip(0, 1))
        by_noise = np.sqrt(noise * (4 * real + 2 * noise) / (count - 1) + 2 * noise**2 / freedom)
        spread_error = ratio(by_noise, 2 * np.sqrt(real.clip(0)), empty=0.0)
        return cls(value, shrunk, np.sqrt(variance / count), freedom, spread_error)

    def band(self, confidence: float = CONFIDENCE, *, steady: bool = False) -> Band:
        departures = steadied(self.departures) if steady else self.departures
        # Only at these plotting positions does a further draw fall inside as often as is said.
        tails = (1 - confidence) / 2, (1 + confidence) / 2
        low, high = np.quantile(departures, tails, axis=0, method="weibull")
        noise = stdtrit(self.freedom, tails[1]) * self.error
        return _combined(self.value, (-low).clip(0), high.clip(0), noise)

    def probability_positive(self) -> Array:
        draws = self.value + self.departures
        scores = np.where(self.error > 0, ratio(draws, self.error), np.copysign(np.inf, draws))
        return np.where(np.isnan(self.value), np.nan, ndtr(scores).mean(axis=0))


def _smoothed(runs: Array, live: NDArray[np.bool_]) -> Array:
    """A triangular moving average, which neither reads nor alters a time that is not `live`."""
    weights = np.bartlett(2 * SMOOTHED_YEARS + 3)[1:-1]

    def sums(values: Array) -> Array:
        edges = [(0, 0)] * (values.ndim - 1) + [(SMOOTHED_YEARS, SMOOTHED_YEARS)]
        padded, times = np.pad(values, edges), values.shape[-1]
        return np.asarray(sum(w * padded[..., i : i + times] for i, w in enumerate(weights)))

    return ratio(sums(runs), sums(live.astype(float)), empty=0.0) * live


def _variances(runs: Array) -> tuple[Array, Array]:
    """That of the members' means, and the part of it that is noise."""
    means, noise, _ = _members(runs)
    return means.var(axis=0, ddof=1), noise


def _members(runs: Array) -> tuple[Array, Array, int]:
    """Each member's mean, the pooled noise variance of such a mean, and its degrees of freedom."""
    members, replicates = runs.shape[:2]
    variance = runs.var(axis=1, ddof=1).mean(axis=0) / replicates
    return runs.mean(axis=1), variance, members * (replicates - 1)


def _combined(value: Array, below: Array, above: Array, noise: Array) -> Band:
    low, high = value - np.hypot(below, noise), value + np.hypot(above, noise)
    return Band(value, low, high, noise, value - below, value + above)


def _nil(runs: Array) -> NDArray[np.bool_]:
    return np.asarray((runs == 0).all(axis=(0, 1)))


def _since_first(runs: Array) -> Array:
    return runs - runs[:, :, :1]
