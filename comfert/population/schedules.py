"""Tables by age group as arrays by single age, and the life table's survival ratios.

The arrays are [year, sex, age], with women first, and an open last age of 100.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import Akima1DInterpolator, PchipInterpolator, make_interp_spline

from inputs.population.tables import SEXES, PopulationTable
from inputs.revision import Array

OPEN_AGE = 100
AGES = np.arange(OPEN_AGE + 1)
LOWEST_RATE = 1e-12  # in place of 0, which has no logarithm
HIGHEST_RATE = 5.0
VERY_OLD = 85  # from this age, a rate of 0 means only that there were few to die
STEEPEST_AGEING = 0.11  # the yearly rise in the log of death rates, within an open group

Ages = NDArray[np.int_]
Split = Callable[[Array, Ages], Array]


def by_single_age(table: PopulationTable, split: Split) -> Array:
    """For each of the table's years. `split` takes rows of figures and the groups' first ages."""
    wide = table.table.pivot(index=["year", "sex"], columns="age", values=table.VALUE)
    figures = wide.to_numpy(float)
    single = np.empty((len(wide), len(AGES)))
    # Years may differ in their groups, as where a publisher has raised the open age.
    groupings, which = np.unique(np.isfinite(figures), axis=0, return_inverse=True)
    for number, given in enumerate(groupings):
        rows = which.ravel() == number
        single[rows] = split(figures[rows][:, given], wide.columns.to_numpy(int)[given])
    return single.reshape(-1, len(SEXES), len(AGES))


def in_years(values: Array, known: ArrayLike, years: ArrayLike) -> Array:
    """Straight lines between the `known` years of the first axis, level before and after them."""
    known = np.asarray(known)
    if len(known) == 1:
        return values.repeat(np.size(years), axis=0)
    return np.asarray(make_interp_spline(known, values, k=1)(np.clip(years, known[0], known[-1])))


def split_persons(counts: Array, starts: Ages) -> Array:
    """Along a monotone cubic through their running sum. The open group stays at its first age."""
    return _split_counts(counts, starts, PchipInterpolator)


def split_migrants(counts: Array, starts: Ages) -> Array:
    """Along a cubic through their running sum, which may fall as well as rise."""
    return _split_counts(counts, starts, Akima1DInterpolator)


def _split_counts(counts: Array, starts: Ages, curve: type) -> Array:
    sums = counts.cumsum(axis=1) - counts
    top = min(starts[-1], OPEN_AGE)
    single = np.zeros((len(counts), len(AGES)))
    single[:, :top] = np.diff(curve(starts, sums, axis=1)(AGES[: top + 1]), axis=1)
    single[:, top] = counts.sum(axis=1) - single.sum(axis=1)
    return single


def split_death_rates(rates: Array, starts: Ages) -> Array:
    """Log-linear between the groups' middles, scaled until a life table gives each group's rate."""
    rates = rates.clip(LOWEST_RATE, HIGHEST_RATE)
    for old in np.flatnonzero(starts >= VERY_OLD):
        rates[:, old] = np.where(rates[:, old] > LOWEST_RATE, rates[:, old], rates[:, old - 1])
    ages = np.arange(max(starts[-1], OPEN_AGE) + 1)
    group = np.searchsorted(starts, ages, side="right") - 1
    middles = (starts[:-1] + starts[1:] - 1) / 2
    logs = in_years(np.log(rates[:, :-1]).T, middles, ages).T
    rise = np.log(rates[:, -1:] / rates[:, -2:-1]) / (starts[-1] + 5 - middles[-1])
    logs += rise.clip(0, STEEPEST_AGEING) * (ages - middles[-1]).clip(0)
    single = np.exp(logs)
    for _ in range(12):
        lived = person_years(single)
        deaths, exposure = (np.add.reduceat(x, starts, axis=1) for x in (single * lived, lived))
        single = (single * (rates * exposure / deaths)[:, group]).clip(LOWEST_RATE, HIGHEST_RATE)
    lived = person_years(single)[:, OPEN_AGE:]
    single[:, OPEN_AGE] = np.average(single[:, OPEN_AGE:], axis=1, weights=lived)
    return np.asarray(single[:, : OPEN_AGE + 1])


def person_years(rates: Array) -> Array:
    """The life table's L: the years that one newborn lives at each age, the last of them open."""
    dying = -np.expm1(-rates)
    infants = rates[..., 0]
    lived_if_dying = np.minimum(0.07 + 1.7 * infants, 0.35)  # most die in their first weeks
    dying[..., 0] = (infants / (1 + (1 - lived_if_dying) * infants)).clip(max=0.99)
    dying[..., -1] = 1
    alive = np.ones_like(rates)
    alive[..., 1:] = np.cumprod(1 - dying[..., :-1], axis=-1)
    return np.asarray(alive * dying / rates)


def survival_ratios(rates: Array) -> Array:
    """The share of a cohort that lives through a year, by its age at the end.

    At age 0 it is that of the year's births. At 100 it is that of all who were 99 or over.
    """
    lived = person_years(rates)
    before = np.concatenate([np.ones_like(lived[..., :1]), lived[..., :-1]], axis=-1)
    before[..., -1] += lived[..., -1]
    return np.asarray(lived / before)
