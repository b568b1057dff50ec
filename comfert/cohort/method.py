"""The one interface of all methods, and the helpers that they share."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from inputs import InputError
from inputs.errors import listing, suggest
from inputs.options import DEFAULT_EDITION

from .surface import Array, Surface

SHARES = (0.95, 0.8)  # of outcomes that a forecast's two intervals are to hold
NORMAL_MARGINS = ndtri((1 + np.array(SHARES)) / 2)  # their half-widths, in standard deviations
BOUNDS = ("low", "high", "low_80", "high_80")  # their ends, as fields and as columns

_HIGHEST_RATE = 1.0  # births per woman and year: a projection above it has diverged


@dataclass(frozen=True, eq=False)
class Method:
    """`forecast` raises InputError, saying what it needs, where the data do not allow it."""

    name: str
    description: str  # a phrase, such as "the last year's rates, held"
    source: str  # the paper to credit
    forecast: Callable[[Request], Forecast]
    settings: Mapping[str, Any] = field(default_factory=dict)  # its options, with their defaults
    sees_truth: bool = False
    slow: bool = False  # left out of a backtest unless it is named
    coverage: float | None = None  # of its 95% intervals, in the league table of docs/cohorts.md


@dataclass(frozen=True, eq=False)
class Request:
    """What a method is asked, and all that it may see. The surface ends at the cut.

    Attributes:
        cohorts: those wanted, in rising order. Some may be complete already, or lack their first
            ages; a method gives what it can.
        peers: all the populations of the run, this one too, for a method that pools. In a
            backtest they end at the cut; elsewhere `pool.known_at` ends them there.
        settings: the user's values. `ask` adds the method's defaults, and drops any others.
        completed_by: gives another method's completed fertility, by its name.
        truth: each cohort's true completed fertility, only for a method that `sees_truth`.
        edition: of the UN's bundled rates, for a method that learns from them.
    """

    surface: Surface
    cohorts: Array
    peers: Sequence[Surface] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 1
    threads: int = 1
    completed_by: Callable[[str], pd.Series] | None = None
    truth: pd.Series | None = None
    edition: int = DEFAULT_EDITION


@dataclass(frozen=True, eq=False)
class Forecast:
    """Everything is indexed by cohort. One that the method cannot complete is NaN or absent.

    `rates` are whole schedules, laid out as Surface.by_cohort, with the observed cells as they
    were. `low` and `high` are a 95% interval, and `low_80` and `high_80` one of 80%. `tables` show
    the method's workings, by name.
    """

    completed: pd.Series
    rates: pd.DataFrame | None = None
    low: pd.Series | None = None
    high: pd.Series | None = None
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: Sequence[str] = ()
    low_80: pd.Series | None = None
    high_80: pd.Series | None = None


# Checks on what a method is given.


def number_setting(
    settings: Mapping[str, Any], name: str, least: float, whole: bool = False
) -> Any:
    value = settings[name]
    given = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not least <= given < math.inf or (whole and not given.is_integer()):
        kind = "a whole number" if whole else "a number"
        raise InputError(f"The setting {name} must be {kind} of at least {least:g}, not {value!r}.")
    return int(given) if whole else given


def choice_setting(settings: Mapping[str, Any], name: str, choices: Collection[str]) -> str:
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
            f"{listing(unseen, 4)}.",
            "Give period rates, or cohort rates that reach those ages.",
        )
    if not (window.rates > 0).any():
        raise InputError(f"{method} needs some births, and {surface.population} has none {span}.")
    return window


# From projected rates to a forecast.


def years_ahead(surface: Surface, cohorts: Array) -> Array:
    """For each cohort and age, how many years after the last its rate falls."""
    return surface.ages - surface.age_at_end(np.asarray(cohorts))[:, None]


def from_rates(rates: pd.DataFrame, **more: Any) -> Forecast:
    """The forecast that whole schedules imply."""
    return Forecast(rates.sum(axis=1, skipna=False), rates, **more)


def with_margins(
    surface: Surface, rates: pd.DataFrame, wide: Array, narrow: Array, notes: Sequence[str]
) -> Forecast:
    """Whole schedules, with intervals that reach this far to either side: at 95% and at 80%.

    No cohort loses births that it has had, and none goes on to more than one of a single order.
    """
    to_come = years_ahead(surface, rates.index.to_numpy()) > 0
    so_far = rates.mask(to_come, 0).sum(axis=1, skipna=False)
    most = so_far.clip(lower=1.0 if (surface.order or "").isdecimal() else np.inf)
    remaining = rates.where(to_come, 0).sum(axis=1)
    fits = ((most - so_far) / remaining).clip(upper=1).fillna(1)
    rates = rates.mask(to_come, rates.mul(fits, axis=0))
    completed = rates.sum(axis=1, skipna=False)
    low, high, low_80, high_80 = (
        completed + np.clip(margin, so_far - completed, (most - completed).clip(lower=0))
        for margin in (-wide, wide, -narrow, narrow)
    )
    return Forecast(completed, rates, low, high, notes=notes, low_80=low_80, high_80=high_80)


def from_projection(
    observed: pd.DataFrame,
    projected: Array,
    method: str,
    notes: Sequence[str] = (),
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> Forecast:
    """The observed schedules with their gaps filled, less the cohorts whose projection diverged."""
    missing = observed.isna().to_numpy()
    diverged = (missing & (projected > _HIGHEST_RATE)).any(axis=1)
    rates = np.where(missing, np.where(diverged[:, None], np.nan, projected), observed.to_numpy())
    if diverged.any():
        problem = f"{method} diverges for those born in {listing(observed.index[diverged], 6)}"
        if np.isnan(rates).any(axis=1).all():
            raise InputError(
                f"{problem}.",
                "It needs cohorts observed to a later age or steadier rates; otherwise choose "
                "another method.",
            )
        notes = [*notes, f"{problem}, who are left out."]
    schedules = pd.DataFrame(rates, observed.index, observed.columns)
    return from_rates(schedules, notes=tuple(notes), tables=tables or {})
