"""Cheng and Lin (2010): take each cohort's completed fertility as given, and find its schedule."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from inputs import InputError
from inputs.errors import listing

from .. import tempo
from ..checks import choice, filled, last_years, number
from ..effects import fit_effects
from ..level import tempo_level
from ..locus import LOCI, Locus, backward, forward
from ..method import Forecast, Method, Request
from ..surface import Array, Surface

SOURCE = "Cheng and Lin (2010)"
SHAPE = {"years": 25, "locus": "quadratic", "flat_after": 15}
BONGAARTS_FEENEY = {**SHAPE, "bandwidth": 17.0, "limit": 10.0}
KOHLER_PHILIPOV = {**BONGAARTS_FEENEY, "smoothing": tempo.SMOOTHING}
BORROWED = {**SHAPE, "level": "five-year"}

Level = Callable[[Surface, Array], Array]  # completed fertility, from the fitted years and cohorts


def complete(request: Request, name: str, settings: Mapping[str, Any], level: Level) -> Forecast:
    surface, from_tempo = request.surface, "bandwidth" in settings
    years = number(settings, "years", tempo.FEWEST_YEARS, whole=True)
    locus = Locus(
        choice(settings, "locus", LOCI),
        number(settings, "flat_after", 1, whole=True),
        number(settings, "limit", 1) if from_tempo else None,
    )
    surface.require_years(tempo.FEWEST_YEARS, name)
    effects = fit_effects(last_years(surface, years, name))
    oldest_whole = surface.first_year - surface.lag - surface.ages[0]
    cohorts = np.union1d(request.cohorts, [oldest_whole]).astype(int)
    wanted = np.isin(cohorts, request.cohorts)
    observed = surface.by_cohort(cohorts)
    levels = level(effects.surface, cohorts)
    rates, ahead = forward(effects, locus, cohorts, observed.to_numpy(), levels)
    back = np.full(len(cohorts), np.nan)
    if (early := cohorts < oldest_whole).any():
        first = surface.between(last=surface.first_year + years - 1)
        if (first.rates > 0).any() and not np.isnan(first.rates).all(axis=0).any():
            levels[early] = level(first, cohorts[early])
            if from_tempo:  # no year of the data stands for a cohort already past the mean age
                mean_age = np.average(first.ages + 0.5, weights=np.nansum(first.rates, axis=0))
                levels[cohorts <= first.first_year - first.lag - round(mean_age)] = np.nan
            rates, back = backward(fit_effects(first), locus, cohorts, rates, levels)
    missed = (np.abs(rates.sum(axis=1) - levels) > 5e-4) & ~(np.isnan(ahead) & np.isnan(back))
    notes = tempo.notes(effects.surface) if from_tempo else []
    if (missed := missed & wanted).any():
        notes.append(
            f"{name} does not meet its level for those born in {listing(cohorts[missed], 6)}: "
            "it is below the births observed, or too far from them for the ages that are left."
        )
    directions = {"cohort": cohorts, "level": levels, "backward": back, "forward": ahead}
    tables = {
        "effects": effects.table(),
        "directions": pd.DataFrame({key: values[wanted] for key, values in directions.items()}),
    }
    return filled(observed[wanted], rates[wanted], name, notes, tables)


def with_kohler_philipov(request: Request) -> Forecast:
    settings = {**KOHLER_PHILIPOV, **request.settings}
    adjust = partial(tempo.kohler_philipov, smoothing=number(settings, "smoothing", 0.01))
    level = partial(tempo_level, adjust=adjust, bandwidth=number(settings, "bandwidth", 0))
    return complete(request, "apc-kp", settings, level)


def with_bongaarts_feeney(request: Request) -> Forecast:
    settings = {**BONGAARTS_FEENEY, **request.settings}
    bandwidth = number(settings, "bandwidth", 0)
    level = partial(tempo_level, adjust=tempo.bongaarts_feeney, bandwidth=bandwidth)
    return complete(request, "apc-bf", settings, level)


def with_truth(request: Request) -> Forecast:
    if request.truth is None:
        raise InputError(
            "apc-true needs each cohort's true completed fertility, so it runs only in a backtest."
        )
    return complete(request, "apc-true", SHAPE | dict(request.settings), _given(request.truth))


def with_another_method(request: Request) -> Forecast:
    settings: dict[str, Any] = {**BORROWED, **request.settings}
    other = settings["level"]
    if not isinstance(other, str) or other in ("apc", "apc-true") or request.completed_by is None:
        raise InputError(
            f"apc cannot take completed fertility from {other!r}. Its setting level must name "
            "another method that does not see the truth, such as five-year."
        )
    return complete(request, "apc", settings, _given(request.completed_by(other)))


def _given(completed: pd.Series) -> Level:
    return lambda _, cohorts: completed.reindex(cohorts).to_numpy(float, copy=True)


METHODS = tuple(
    Method(name, f"age, period and cohort effects, led to {level}", SOURCE, run, settings, truth)
    for name, level, run, settings, truth in (
        ("apc-kp", "the Kohler-Philipov TFR", with_kohler_philipov, KOHLER_PHILIPOV, False),
        ("apc-bf", "the Bongaarts-Feeney TFR", with_bongaarts_feeney, BONGAARTS_FEENEY, False),
        ("apc-true", "the true completed fertility", with_truth, SHAPE, True),
        ("apc", "another method's completed fertility", with_another_method, BORROWED, False),
    )
)
