"""The age-period-cohort model of Cheng and Lin (2010), equation 1.

f(a, p) = exp(α[a] + ψ[p] + γ[c]) is fitted to the rates themselves by least squares. As in Deaton
and Paxson (1994), the period effects ψ sum to zero and have no linear trend.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pandas as pd
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from threadpoolctl import ThreadpoolController

from inputs import InputError

from .surface import Array, Surface

# Both are shares of the highest rate, and of the size of the rounding in published rates.
FLOOR = 1e-5  # stands for a rate of zero, whose effects would be infinite
TIE = 1e-4  # the weight that ties an effect with next to no data to its neighbours
STEPS = 200


@dataclass(frozen=True, eq=False)
class Effects:
    """On the log scale. `age` (α) holds the intercept; `period` (ψ) and `cohort` (γ) sum to 0."""

    surface: Surface
    age: Array
    period: Array
    cohort: Array

    @property
    def cohorts(self) -> Array:
        oldest = self.surface.first_year - self.surface.lag - self.surface.ages[-1]
        return oldest + np.arange(len(self.cohort))

    def log_rates(self, cohorts: Array) -> Array:
        """By cohort and age, with ψ held beyond both ends. NaN for a cohort that was not seen."""
        surface = self.surface
        seen = ~np.isnan(surface.by_cohort(cohorts).to_numpy()).all(axis=1)
        cohort = np.where(seen, np.interp(cohorts, self.cohorts, self.cohort), np.nan)
        years = np.add.outer(cohorts, surface.ages) + surface.lag
        return self.age + cohort[:, None] + np.interp(years, surface.years, self.period)

    def table(self) -> pd.DataFrame:
        kinds = np.repeat(
            ["age", "period", "cohort"], [len(self.age), len(self.period), len(self.cohort)]
        )
        at = np.concatenate([self.surface.ages, self.surface.years, self.cohorts])
        effects = np.concatenate([self.age, self.period, self.cohort])
        return pd.DataFrame({"kind": kinds, "at": at, "effect": effects})


def fit_effects(surface: Surface) -> Effects:
    years, ages = surface.rates.shape
    try:
        with _thread_pools().limit(limits=1):  # threads only slow down matrices this small
            found = _least_squares(surface.rates.astype(float).tobytes(), years, ages)
    except LinAlgError:
        raise InputError(
            f"The age-period-cohort fit diverges for {surface.population} from "
            f"{surface.first_year} to {surface.last_year}. It needs births at most ages in each "
            "year: give more years, or a broader birth order."
        ) from None
    return Effects(surface, *np.split(found.copy(), [ages, ages + years]))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _penalty(years: int, ages: int) -> Array:
    """The quadratic form of the identifying constraints and of the ties between neighbours."""
    size = 2 * (years + ages) - 1
    constraints = np.zeros((3, size))
    constraints[0, ages : ages + years] = 1 / years
    constraints[1, ages : ages + years] = np.linspace(-1, 1, years) / years
    constraints[2, ages + years :] = 1 / (years + ages)
    ties = TIE * np.delete(np.diff(np.eye(size), axis=0), range(ages), axis=0)
    ties[years - 1] = 0  # from the last period to the first cohort
    return 100 * constraints.T @ constraints + ties.T @ ties


@lru_cache(maxsize=8)  # five methods fit the same rates
def _least_squares(table: bytes, years: int, ages: int) -> Array:
    """α, ψ and γ end to end, by Gauss-Newton steps from a weighted fit to the log rates."""
    rates = np.frombuffer(table).reshape(years, ages)
    year, age = np.nonzero(~np.isnan(rates))
    highest = np.nanmax(rates)
    target = np.maximum(rates[year, age] / highest, FLOOR)
    terms = np.stack([age, ages + year, ages + years + year - age + ages - 1])
    penalty = _penalty(years, ages)
    size = len(penalty)
    pairs = (terms[:, None] * size + terms).ravel()

    def solve(weights: Array, pull: Array, effects: Array) -> Array:
        normal = np.bincount(pairs, np.tile(weights, 9), size * size).reshape(size, size)
        gradient = np.bincount(terms.ravel(), np.tile(pull, 3), size) - penalty @ effects
        factor = cho_factor(normal + penalty, check_finite=False)
        return cho_solve(factor, gradient, check_finite=False)

    def misfit(effects: Array) -> tuple[float, Array]:
        fitted = np.exp(np.minimum(effects[terms].sum(axis=0), 10))
        return np.sum((target - fitted) ** 2) + effects @ penalty @ effects, fitted

    effects = solve(target, target * np.log(target), np.zeros(size))
    loss, fitted = misfit(effects)
    for _ in range(STEPS):
        step = solve(fitted**2 + FLOOR**2, fitted * (target - fitted), effects)
        step /= max(np.abs(step).max() / 3, 1)
        for _ in range(20):
            new_loss, new_fitted = misfit(effects + step)
            if new_loss <= loss:
                break
            step /= 2
        if new_loss <= loss:
            effects = effects + step
        if loss - new_loss <= 1e-8 * loss + 1e-13:  # an exact fit leaves only rounding
            effects[:ages] += np.log(highest)
            return effects
        loss, fitted = new_loss, new_fitted
    raise LinAlgError("no convergence")
