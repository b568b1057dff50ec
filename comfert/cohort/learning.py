"""Learn from many populations how rates go on from a given year, and how far that errs.

There is a ridge regression for each age, number of years ahead and level of fertility. Its outcome
is the change in the cube root of the rate. `learn` walks through the years once. At each *origin*
it first forecasts with what was known then and records the errors, and only then adds that year's
cases. So the errors behind the intervals are all out of sample.

The constants were chosen on cuts up to 1990; docs/pooled.md says how.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from inputs import InputError
from inputs.errors import option

from .method import SHARES
from .surface import AGES, Array, Surface

HORIZON = 15  # years ahead that are learned
FEWEST_YEARS = 5  # up to an origin

_LOOK_BACK = len(AGES) + 5  # years: the whole past of a cohort, and of the one five years older
_MEMORY = 60  # years: older origins would weigh almost nothing
_FEWEST_AHEAD, _FEWEST_CASES = 10, 200
FIRST_CUT = 1950 + FEWEST_YEARS + _FEWEST_AHEAD - 1  # from which the UN's rates teach enough
_POWER, _OFFSET = 1 / 3, 0.002
_LEVELS = np.log([1.7, 2.7, 4.0, 6.5])  # the TFRs that have their own regressions
_OTHER_LEVELS = 0.005  # the weight of a case at a level that is not its own
_DECAY = 0.94  # of a case's weight, each year
_RIDGE = 0.1  # as a share of the predictors' mean square
_AGE_BANDWIDTH = 4.0  # years: each age also learns from its neighbours' cases and errors
_DAMPING = 0.8  # of the yearly change, each year beyond those learned
_FEWEST_SCORED = 5  # years learned before an origin, and seen after it, for its errors to count
_ERROR_DECAY = 0.8  # of a past error's weight, each year
_ERROR_GROWTH = 0.3  # errors grow as this power of the years ahead
_ERROR_FLOOR = 0.0003  # added to a rate: even one of zero can be wrong

_AHEAD = np.arange(1, len(AGES))  # every year that a cohort can have left
_NEAR = np.exp(-0.5 * (np.subtract.outer(AGES, AGES) / _AGE_BANDWIDTH) ** 2)


@dataclass(frozen=True, eq=False)
class Outlook:
    """`rates[years ahead - 1, age]`; and `margins[share, age]`, the half-widths of the intervals
    for the remaining births of the cohort now at each age."""

    rates: Array
    margins: Array


@dataclass(frozen=True, eq=False)
class Learned:
    """What the past taught by one year.

    Attributes:
        coefficients: for each number of years ahead, `[level, age, predictor]`.
        quantiles: of the size of past errors over their scale, `[share, level, age]`.
    """

    coefficients: Sequence[Array]
    quantiles: Array

    def outlook(self, surface: Surface, years: int) -> Outlook:
        """For this many years, or more if a cohort needs them. An age not last seen stays NaN."""
        origin = _Origin.ending(surface)
        rates = origin.forecast(self.coefficients, max(years, len(_AHEAD)))
        scale = origin.error_scale(rates[: len(_AHEAD)])
        margins = np.einsum("sla,lp,ap->sa", self.quantiles, origin.levels, scale)
        return Outlook(np.where(np.isnan(surface.rates[-1]), np.nan, rates[..., 0]), margins)


def learn(surfaces: Sequence[Surface], weights: Array, cut: int) -> Learned:
    """From these populations, each with its weight, none of which has a year after the cut."""
    # By the number of years before the cut at which they become known, in order of years ahead.
    known: dict[int, dict[int, Array]] = defaultdict(dict)
    errors = []
    for step in _walk(surfaces, weights, cut):
        back = len(step.later)
        if step.origin and min(len(known[back]), back) >= _FEWEST_SCORED:
            weight = (step.origin.levels + _OTHER_LEVELS) * step.weights * _ERROR_DECAY**back
            errors.append((step.origin.errors(_in_order(known[back]), step.later), weight))
        if step.moments.ndim:
            aheads = range(1, min(HORIZON, back) + 1)
            for ahead, fit in zip(aheads, _solve(step.moments, aheads), strict=True):
                known[back - ahead][ahead] = fit
    if not errors:
        raise _too_little("none of them can test what the others taught", cut)
    quantiles = _quantiles(*(np.concatenate(part, axis=-1) for part in zip(*errors, strict=True)))
    return Learned(_in_order(known[0]), quantiles)


def learn_coefficients(surfaces: Sequence[Surface], weights: Array, cut: int) -> list[Array]:
    """Those of `learn`, without the errors behind its intervals, which take most of its time."""
    fits = {
        len(step.later): _solve(step.moments, [len(step.later)])[0]
        for step in _walk(surfaces, weights, cut)
        if len(step.later) <= HORIZON and step.moments.ndim
    }
    return _in_order(fits)


def expected_rates(coefficients: Sequence[Array], surface: Surface) -> Array:
    """`[years ahead - 1, age]`, for the years that were learned."""
    return _Origin.ending(surface).forecast(coefficients, len(coefficients))[..., 0]


class _Step(NamedTuple):
    """One year of the walk, and the populations that can serve as cases in it."""

    origin: "_Origin | None"
    weights: Array
    later: Array  # their rates up to the cut, `[year, age, population]`
    moments: Array  # of this year's cases and all before it; a plain zero until there is one


def _walk(surfaces: Sequence[Surface], weights: Array, cut: int) -> Iterator[_Step]:
    start = cut - _MEMORY - _LOOK_BACK
    rates = np.stack([_padded(surface, start, cut) for surface in surfaces], axis=-1)
    whole = np.stack([_whole_years(surface, start, cut) for surface in surfaces], axis=-1)
    lengths = np.arange(start, cut + 1)[:, None] - [s.first_year - 1 for s in surfaces]
    usable = {
        row: np.flatnonzero(whole[row - FEWEST_YEARS + 1 : row + HORIZON + 1].all(axis=0))
        for row in range(_LOOK_BACK, len(rates) - 1)
    }
    cases = sum(len(who) for row, who in usable.items() if row + _FEWEST_AHEAD < len(rates))
    if cases < _FEWEST_CASES:
        raise _too_little(f"the last {_MEMORY} years have {cases}", cut)

    moments = np.zeros(())
    for row, who in usable.items():
        origin = None
        later = rates[row + 1 :, :, who]
        moments = moments * _DECAY
        if len(who):
            origin = _Origin.of(rates[row - _LOOK_BACK : row + 1, :, who], lengths[row, who])
            moments = moments + origin.moments(later, weights[who])
        yield _Step(origin, weights[who], later, moments)


def _in_order(fits: dict[int, Array]) -> list[Array]:
    return [fits[ahead] for ahead in sorted(fits)]


def _too_little(found: str, cut: int) -> InputError:
    span = FEWEST_YEARS + _FEWEST_AHEAD
    return InputError(
        f"pooled needs {_FEWEST_CASES} unbroken runs of {span} years to learn from, in any "
        f"populations and overlapping or not. By {cut} {found}.",
        f"The bundled UN rates are enough from {FIRST_CUT}, unless un_weight is 0. Give "
        f"a later {option('last_year')} or more populations, or choose five-year.",
    )


def _padded(surface: Surface, first: int, last: int) -> Array:
    """`[year, age]` with no gap: an unobserved cell takes the age's last rate, or its first."""
    filled = surface.rates
    if np.isnan(filled).any():
        filled = pd.DataFrame(filled).ffill().bfill().fillna(0).to_numpy()
    return filled[(np.arange(first, last + 1) - surface.first_year).clip(0, len(filled) - 1)]


def _whole_years(surface: Surface, first: int, last: int) -> Array:
    whole = np.isfinite(surface.rates).all(axis=1) & (surface.rates > 0).any(axis=1)
    return np.isin(np.arange(first, last + 1), surface.years[whole])


# One year as the origin of forecasts.


def _root(rates: Array) -> Array:
    return np.asarray((rates + _OFFSET) ** _POWER)


def _younger(values: Array, years: int) -> Array:
    """At each age, the value of `[age, ...]` for those so much younger, or for the youngest."""
    return values[(np.arange(len(AGES)) - years).clip(0)]


@dataclass(frozen=True, eq=False)
class _Origin:
    """Populations in one year, as the regressions see them.

    Attributes:
        rates: `[age, population]`.
        levels: each population's share in each level of fertility, `[level, population]`.
        shared: the predictors for any number of years ahead, `[age, population, predictor]`.
        own: those of the cohort that will then be at the age, with years ahead as a first axis.
    """

    rates: Array
    levels: Array
    shared: Array
    own: Array

    @classmethod
    def ending(cls, surface: Surface) -> "_Origin":
        """One population, in its last year."""
        past = _padded(surface, surface.last_year - _LOOK_BACK, surface.last_year)[..., None]
        return cls.of(past, np.array([len(surface.rates)]))

    @classmethod
    def of(cls, past: Array, lengths: Array) -> "_Origin":
        """From `past[year, age, population]`, of which the last `lengths` years are not padding."""

        def slope(series: Array, years: int) -> Array:
            return np.asarray((series[-1] - series[-1 - years]) / (lengths - 1).clip(1, years))

        recent = past[-11:]
        root = _root(recent[-1])
        smooth = gaussian_filter1d(_root(recent), 1.0, axis=1, mode="nearest")
        log_rate = np.log(gaussian_filter1d(recent, 1.0, axis=1, mode="nearest") + 0.005)
        tfr = recent.sum(axis=1).clip(0.01)
        log_tfr, mean_age = np.log(tfr), np.einsum("yap,a->yp", recent, AGES) / tfr
        level = log_tfr[-1].clip(_LEVELS[0] - 0.5)  # one birth order has a far lower TFR
        tilt = np.gradient(smooth[-1], axis=0)  # the change if all births came a year earlier
        unit = _POWER * root * recent[-1] / (recent[-1] + _OFFSET)  # and if they rose in proportion
        # The factors give the predictors like sizes, and so set how far the ridge shrinks each.
        in_proportion = [
            0.1,
            0.2 * (level - 0.8),
            5 * slope(log_tfr, 1),
            5 * slope(log_tfr, 5),
            5 * abs(slope(log_tfr, 5)),
            3 * abs(slope(log_tfr, 1) - slope(log_tfr, 5)),
            slope(mean_age, 2),
            slope(mean_age, 5),
            0.15 * np.tanh(slope(log_rate, 5) / 0.02),
            5 * _younger(slope(log_rate, 2), 3),
            5 * _younger(slope(log_rate, 5), 6),
        ]
        shared = [
            *(5 * slope(smooth, years) for years in (1, 2, 5, 10)),
            smooth[-1] - root,
            0.5 * tilt,
            5 * tilt * slope(mean_age, 5),
            *(unit * each for each in in_proportion),
        ]
        lead = (_births_so_far(past) - _births_so_far(past[:-5])) / tfr[-1]
        of_cohort = np.stack([2 * lead, 5 * slope(log_rate, 2)], axis=-1)
        own = np.stack([_younger(of_cohort, ahead) for ahead in _AHEAD[:HORIZON]]) * unit[..., None]
        levels = np.array([np.interp(level, _LEVELS, row) for row in np.eye(len(_LEVELS))])
        return cls(recent[-1], levels, np.stack(shared, axis=-1), own)

    def forecast(self, coefficients: Sequence[Array], years: int) -> Array:
        """Rates, `[years ahead - 1, age, population]`."""
        path = [_root(self.rates)]
        for own, fit in zip(self.own, coefficients, strict=False):
            by_level = np.concatenate([self.shared, own], axis=-1) @ fit.transpose(1, 2, 0)
            path.append(path[0] + np.einsum("apl,lp->ap", by_level, self.levels))
        step = (path[-1] - path[-1 - _FEWEST_SCORED]) / _FEWEST_SCORED
        while len(path) <= years:
            step = step * _DAMPING
            path.append(path[-1] + step)
        roots = np.array(path[1 : years + 1]).clip(0)
        return np.asarray((roots ** (1 / _POWER) - _OFFSET).clip(0))

    def error_scale(self, rates: Array) -> Array:
        """For the cohort at each age, from its births in these years if forecast and if frozen."""
        typical = (rates + self.rates) / 2 + _ERROR_FLOOR
        return _along_cohorts(typical * _AHEAD[: len(rates), None, None] ** _ERROR_GROWTH)

    def errors(self, coefficients: Sequence[Array], later: Array) -> Array:
        """The size of each cohort's error so far, over its scale. The oldest has none."""
        later = later[: len(_AHEAD)]
        rates = self.forecast(coefficients, len(later))
        return np.asarray(np.abs(_along_cohorts(rates - later))[:-1] / self.error_scale(rates)[:-1])

    def moments(self, later: Array, weights: Array) -> Array:
        """Weighted sums of products, `[level, age, column, column]`. `_solve` knows the columns."""
        change = np.zeros((HORIZON, *self.rates.shape, 1))
        change[: len(later), ..., 0] = _root(later[:HORIZON]) - _root(self.rates)
        columns = np.concatenate([self.shared, *np.concatenate([self.own, change], -1)], axis=-1)
        sums = []
        for shares in self.levels * weights:
            cases = columns[:, shares > 0] * np.sqrt(shares[shares > 0, None])
            sums.append(cases.swapaxes(1, 2) @ cases)
        return np.array(sums)


def _births_so_far(past: Array) -> Array:
    """Of the cohort at each age in the last year, `[age, population]`."""
    total = np.zeros(past.shape[1:])
    for back in range(len(AGES)):
        total[back:] += past[-1 - back, : len(AGES) - back]
    return total


def _along_cohorts(future: Array) -> Array:
    """`[years ahead - 1, age, population]`, summed for the cohort at each age of the origin."""
    total = np.zeros(future.shape[1:])
    for ahead, values in enumerate(future, 1):
        total[:-ahead] += values[ahead:]
    return total


# From sums to coefficients, and from errors to intervals.


def _solve(moments: Array, aheads: Iterable[int]) -> list[Array]:
    """The coefficients for each of these numbers of years ahead.

    The columns are the shared predictors, then for each year ahead its own two and its outcome.
    """
    moments = moments + _OTHER_LEVELS * moments.sum(axis=0)
    moments = (_NEAR @ moments.reshape(*moments.shape[:2], -1)).reshape(moments.shape)
    shared, fits = moments.shape[-1] - 3 * HORIZON, []
    for ahead in aheads:
        first = shared + 3 * (ahead - 1)
        columns = np.r_[:shared, first, first + 1]
        gram, cross = moments[..., columns[:, None], columns], moments[..., columns, first + 2]
        ridge = _RIDGE * np.einsum("laii->la", gram) / len(columns) + 1e-12
        gram += ridge[..., None, None] * np.eye(len(columns))
        fits.append(np.linalg.solve(gram, cross[..., None])[..., 0])
    return fits


def _quantiles(errors: Array, weights: Array) -> Array:
    """`[share, level, age]`, from `errors[age, case]` and `weights[level, case]`."""
    age, case = np.unravel_index(np.argsort(errors, axis=None, kind="stable"), errors.shape)
    sizes = errors[age, case]
    quantiles = np.empty((len(SHARES), len(_LEVELS), len(AGES)))
    for level, at_level in enumerate(weights[:, case]):
        for at, near in enumerate(_NEAR):
            below = np.cumsum(at_level * near[age])
            quantiles[:, level, at] = sizes[np.searchsorted(below, below[-1] * np.array(SHARES))]
    return quantiles
