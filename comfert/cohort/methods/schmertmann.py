"""Schmertmann, Zagheni, Goldstein and Myrskylä's Bayesian forecast of a surface of cohort rates.

The unknown is 40 cohorts by the ages 15 to 44, the youngest cohort being 15 at the cut. A normal
prior penalises, in the last 30 cohorts, schedules of an unusual shape and series that are unusually
rough. What is usual comes from the years up to the cut, and from no later ones.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.linalg import cho_factor, lapack, solveh_banded
from threadpoolctl import threadpool_limits

from inputs import InputError
from inputs.errors import option

from ..method import NORMAL_MARGINS, Forecast, Method, Request, number_setting, with_margins
from ..pool import bundled_at, known_at, run_populations
from ..surface import Array, Surface

_AGES, _PENALISED, _COMPONENTS, _ROUNDS = 30, 30, 3, 30
_BASE = 5  # cohorts that give a slope
_COHORTS = _BASE + _PENALISED  # the paper's five oldest are in no penalty, and so change nothing
_FEWEST_SCHEDULES = 100
_HIGH_FERTILITY = 3.0  # a TFR: populations above and below it have separate priors
_LEAST_RATE = 1e-5  # for its variance: a rate of zero is not known exactly
_VAGUE = 1e-4  # a precision, for the directions that no penalty reaches

# A rate's error, as weights on six cohorts in a row: if the last rate is frozen, and if it follows
# the least-squares line that passes through it.
_FREEZE_RATE = np.array([0, 0, 0, 0, -1, 1.0])
_FREEZE_SLOPE = _FREEZE_RATE - np.array([-4, -3, -2, -1, 10, 0]) / 30
_ERRORS = np.array([_FREEZE_RATE, _FREEZE_SLOPE])


def _complete(request: Request) -> Forecast:
    surface, women = request.surface, number_setting(request.settings, "women", 1)
    surface.require_years(_BASE, "schmertmann")
    cohorts = surface.age_at_end(surface.ages[0]) - np.arange(_COHORTS)[::-1]
    observed = surface.by_cohort(cohorts).to_numpy()[:, :_AGES]
    with threadpool_limits(1):
        populations = run_populations(request)
        prior = _prior(populations, surface.last_year, _is_high(surface), women, request.edition)
        mean, deviation = _posterior(prior, observed, women)

    frozen = surface.continued(np.tile(surface.rates[-1], (len(surface.ages), 1)))
    rates = frozen.by_cohort(request.cohorts)
    row = (request.cohorts - cohorts[0]).clip(0, _COHORTS - 1)
    to_come = surface.ages[:_AGES] > surface.age_at_end(request.cohorts)[:, None]
    rates.iloc[:, :_AGES] = np.where(to_come, mean[row].clip(0), rates.iloc[:, :_AGES])
    rates.loc[request.cohorts > cohorts[-1]] = np.nan
    wide, narrow = np.outer(NORMAL_MARGINS, deviation[row] * to_come.any(axis=1))
    note = (
        f"schmertmann takes each rate to come from {women:,.0f} women (--set women=N), and holds "
        "the last year's rates from age 45."
    )
    if _is_high(surface) or surface.order:
        note += " It was made for all births at low fertility, and has done far worse elsewhere."
    return with_margins(surface, rates, wide, narrow, [note])


def _posterior(prior: Array, observed: Array, women: float) -> tuple[Array, Array]:
    """The mean by `[cohort, age]`, and the standard deviation of each cohort's unobserved total."""
    seen, rates = np.isfinite(observed), np.nan_to_num(observed)
    weight = seen * women / rates.clip(_LEAST_RATE)
    precision = prior.copy()
    precision[0] += weight.ravel()
    totals = np.repeat(np.eye(_COHORTS), _AGES, axis=0) * ~seen.reshape(-1, 1)
    solved = solveh_banded(precision, np.c_[(weight * rates).ravel(), totals], lower=True)
    return solved[:, 0].reshape(observed.shape), np.sqrt((totals * solved[:, 1:]).sum(axis=0))


# The prior.


def _is_high(surface: Surface) -> bool:
    return bool(np.nansum(surface.rates[-1]) >= _HIGH_FERTILITY)


def _schedules(surfaces: Sequence[Surface]) -> Array:
    """Of the cohorts that are observed from 15 to 44."""
    rows = np.vstack(
        [np.empty((0, _AGES)), *(s.by_cohort().to_numpy()[:, :_AGES] for s in surfaces)]
    )
    return np.asarray(rows[np.isfinite(rows).all(axis=1)])


@lru_cache(maxsize=16)
def _prior(
    populations: tuple[Surface, ...], cut: int, high: bool, women: float, edition: int
) -> Array:
    """The precision, as its lower bands. The UN's countries join a run that has too few cohorts."""
    given = known_at(populations, cut)
    history = [surface for surface in given if _is_high(surface) == high]
    if len(_schedules(history)) < _FEWEST_SCHEDULES and not populations[0].order:
        history += [each for each in bundled_at(cut, edition, given) if _is_high(each) == high]
    schedules = _schedules(history)
    if len(schedules) < _FEWEST_SCHEDULES:
        raise InputError(
            f"schmertmann needs {_FEWEST_SCHEDULES} cohorts observed from 15 to 44, in populations "
            f"of like fertility, and by {cut} there are {len(schedules)}.",
            "The bundled UN rates have enough from 1980, but not by birth order. Give a later "
            f"{option('last_year')} or more populations, or choose pooled.",
        )
    # Rates that were split from age groups are smoother than any that are counted. Without this
    # floor their prior would take the noise in a user's rates for a signal.
    noise = schedules.mean(axis=0).clip(_LEAST_RATE) / women
    precision = _weighted(_shape_penalty(schedules, noise), _error_variances(history, noise))
    bands = range(_BASE * _AGES + 1)
    return np.array([np.pad(precision.diagonal(-band), (0, band)) for band in bands])


def _shape_penalty(schedules: Array, noise: Array) -> Array:
    """The quadratic form of what the first singular vectors leave of a schedule."""
    rest = np.linalg.svd(schedules, full_matrices=False)[2][_COMPONENTS:]
    residuals = schedules @ rest.T
    covariance = residuals.T @ residuals / len(schedules) + (rest * noise) @ rest.T
    return np.asarray(rest.T @ np.linalg.solve(covariance, rest))


def _error_variances(history: Sequence[Surface], noise: Array) -> Array:
    """`[kind of error, age]`. At one age, a run of cohorts is a run of years."""
    runs = [
        np.lib.stride_tricks.sliding_window_view(surface.rates[:, :_AGES], _BASE + 1, axis=0)
        for surface in history
        if len(surface.rates) > _BASE
    ]
    variances = np.nanmean((np.concatenate(runs) @ _ERRORS.T) ** 2, axis=0).T
    return np.asarray(np.maximum(variances, np.outer((_ERRORS**2).sum(axis=1), noise)))


def _weighted(shape: Array, variances: Array) -> Array:
    """The sum of the 90 penalties, weighted so that each expects its historical mean."""
    steps = np.array(
        [[np.pad(kind, (c, _PENALISED - 1 - c)) for c in range(_PENALISED)] for kind in _ERRORS]
    )
    series = steps.swapaxes(1, 2) @ steps
    of_shape, of_series = np.ones(_PENALISED), np.ones(variances.shape)
    cohorts, ages, size = np.arange(_BASE, _COHORTS), np.arange(_AGES), _COHORTS * _AGES

    def precision() -> Array:
        total = np.zeros((_COHORTS, _AGES, _COHORTS, _AGES))
        total[cohorts, :, cohorts, :] = of_shape[:, None, None] * shape
        total[:, ages, :, ages] += np.einsum("ka,kcd->acd", of_series / variances, series)
        return total.reshape(size, size) + _VAGUE * np.eye(size)

    for _ in range(_ROUNDS):
        lower = np.tril(lapack.dpotri(cho_factor(precision(), lower=True)[0], lower=True)[0])
        covariance = (lower + np.tril(lower, -1).T).reshape(_COHORTS, _AGES, _COHORTS, _AGES)
        expected = np.einsum("cab,ab->c", covariance[cohorts, :, cohorts, :], shape)
        of_shape *= expected / (_AGES - _COMPONENTS)
        expected = np.einsum("acd,kcd->ka", covariance[:, ages, :, ages], series) / variances
        of_series *= expected / _PENALISED
    return precision()


METHODS = (
    Method(
        "schmertmann",
        "Bayesian: schedules keep a usual shape, and each age a smooth course",
        "Schmertmann, Zagheni, Goldstein and Myrskylä (2014), Bayesian Forecasting of Cohort "
        "Fertility",
        _complete,
        {"women": 100_000},
        coverage=0.82,
    ),
)
