"""Checks on what a method is given and on the schedules that it gives back."""

import math
from collections.abc import Collection, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from inputs import InputError
from inputs.errors import listing, suggest

from .method import Forecast, from_rates
from .surface import Array, Surface

HIGHEST_RATE = 1.0  # births per woman and year: a projection above it has diverged


def number(settings: Mapping[str, Any], name: str, least: float, whole: bool = False) -> Any:
    value = settings[name]
    given = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not least <= given < math.inf or (whole and not given.is_integer()):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"The setting {name} must be {kind} of at least {least:g}, not {value!r}.")
    return int(given) if whole else given


def choice(settings: Mapping[str, Any], name: str, choices: Collection[str]) -> str:
    value = settings[name]
    if not isinstance(value, str) or value not in choices:
        raise InputError(
            f"The setting {name} cannot be {value!r}: its choices are {listing(choices)}."
            + suggest(str(value), choices)
        )
    return value


def last_years(surface: Surface, years: int, method: str) -> Surface:
    """At most this many years up to the cut, which must have births and cover every age."""
    window = surface.between(surface.last_year - years + 1)
    span = f"from {window.first_year} to {window.last_year}"
    unseen = window.ages[np.isnan(window.rates).all(axis=0)]
    if len(unseen):
        raise InputError(
            f"{method} needs rates at every age, and {span} {surface.population} has none at "
            f"{listing(unseen, 4)}. Give period rates, or cohort rates that reach those ages."
        )
    if not (window.rates > 0).any():
        raise InputError(f"{method} needs some births, and {surface.population} has none {span}.")
    return window


def years_ahead(surface: Surface, cohorts: Array) -> Array:
    """For each cohort and age, how many years after the last its rate falls."""
    return surface.ages - surface.age_at_end(np.asarray(cohorts))[:, None]


def filled(
    observed: pd.DataFrame,
    projected: Array,
    method: str,
    notes: Sequence[str] = (),
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> Forecast:
    """The observed schedules with their gaps filled, less the cohorts whose projection diverged."""
    missing = observed.isna().to_numpy()
    diverged = (missing & (projected > HIGHEST_RATE)).any(axis=1)
    rates = np.where(missing, np.where(diverged[:, None], np.nan, projected), observed.to_numpy())
    if diverged.any():
        problem = f"{method} diverges for those born in {listing(observed.index[diverged], 6)}"
        if np.isnan(rates).any(axis=1).all():
            raise InputError(
                f"{problem}. It needs cohorts observed to a later age or steadier rates; "
                "otherwise choose another method."
            )
        notes = [*notes, f"{problem}, who are left out."]
    schedules = pd.DataFrame(rates, observed.index, observed.columns)
    return from_rates(schedules, notes=tuple(notes), tables=tables or {})
