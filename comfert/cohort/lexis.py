"""Lay a population's rates out by calendar year and single age, from 15 to 49."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from inputs import InputError, Schedule
from inputs.errors import listing
from inputs.fertility import ALL

from .graduation import graduate
from .surface import AGES, Array, Surface

Note = Callable[[str], None]

FIRST, LAST = int(AGES[0]), int(AGES[-1])
LATEST_START, EARLIEST_STOP = 16, 44  # the ages beyond these hold about 1% of births or less

_SPLIT = (
    "Age groups are split into single ages along a smooth curve that keeps each group's total,"
    " each {} on its own."
)
_SPLIT_COHORTS = " A group counts only once the cohort has passed through all of it."


def lay_out(schedule: Schedule, population: str, note: Note) -> Surface:
    order = ALL if ALL in schedule.tables else next(iter(schedule.tables))
    times = np.unique(schedule.tables[order]["year"])
    if not len(times):
        raise InputError(f"{population} has no rates in those years. Give a later --last-year.")
    _require_annual(schedule, population, times)
    times = np.arange(times[0], times[-1] + 1)
    lag, layers = _lag(schedule), {}
    for name, table in schedule.tables.items():
        single = _single_ages(table, times, "cohort" if schedule.by_cohort else "year", note)
        layers[name] = _cohorts(single, note) if schedule.by_cohort else _periods(single, note)
    rates = layers.pop(order)
    seen = np.flatnonzero(~np.isnan(rates).all(axis=1))
    if not len(seen) or not (schedule.by_cohort or np.isfinite(rates).all(axis=1).any()):
        raise InputError(
            f"{population} has no year with a rate at every age from {LATEST_START} to"
            f" {EARLIEST_STOP}. Give rates for all of those ages."
        )
    rows = slice(seen[0], seen[-1] + 1)
    first_year = int(times[0] + seen[0]) + (FIRST + lag if schedule.by_cohort else 0)
    orders = {name: layer[rows] for name, layer in layers.items()}
    return Surface(
        population, first_year, rates[rows], orders, None if order == ALL else order, lag
    )


def splits_cohorts(schedule: Schedule) -> bool:
    """Whether ages are split along cohorts, so that a year's rates depend on later years."""
    return schedule.by_cohort and any(
        (_last_age(table) > table["age"].clip(lower=FIRST)).any()
        for table in schedule.tables.values()
    )


def known_by(schedule: Schedule, year: int) -> Schedule:
    """A table by cohort without the age groups that end after that year."""
    tables = {
        name: table[table["year"] + _last_age(table) + _lag(schedule) <= year]
        for name, table in schedule.tables.items()
    }
    return replace(schedule, tables=tables)


def _last_age(table: pd.DataFrame) -> pd.Series:
    """Of each group. One that runs past 49 is taken to end there."""
    return (table["age"] + table["width"] - 1).clip(upper=table["age"].clip(lower=LAST))


def _lag(schedule: Schedule) -> int:
    """A cohort's rate at a completed age is known only after the second year that it spans."""
    return int(schedule.by_cohort and schedule.age_definition == "completed")


def _require_annual(schedule: Schedule, population: str, times: Array) -> None:
    unit = "cohort" if schedule.by_cohort else "year"
    if schedule.spans:
        found = f"rates for spans of several {unit}s"
    elif len(times) > 1 and np.diff(times).min() > 1:
        found = f"rates only for {listing(times, most=4)}"
    else:
        return
    raise InputError(
        f"{population} has {found}, but cohorts are followed a year at a time. Give rates for"
        f" every single {unit}; the ages may be in groups. The bundled UN rates are annual."
    )


def _single_ages(table: pd.DataFrame, times: Array, unit: str, note: Note) -> Array:
    """`[year or cohort, age]` from age 0, NaN where there is no rate."""
    year, age, width, rate = (table[name].to_numpy() for name in ("year", "age", "width", "asfr"))
    single = np.full((len(times), (age + width).max(initial=LAST + 1) + 1), np.nan)
    row, inside = year - times[0], (year >= times[0]) & (year <= times[-1])
    for step in range(width.max(initial=0)):
        cells = inside & (width > step)
        single[row[cells], age[cells] + step] = rate[cells]
    grouped = inside & (width > 1) & (age <= LAST) & (age + width > FIRST)
    alike: dict[bytes, list[Array]] = {}
    for time in np.unique(year[grouped]):
        cells = np.arange(*np.searchsorted(year, [time, time + 1]))
        alike.setdefault(age[cells].tobytes() + width[cells].tobytes(), []).append(cells)
    for cells in map(np.array, alike.values()):
        starts = age[cells[0]]
        split = graduate(rate[cells], starts, width[cells[0]])
        single[row[cells[:, 0]], starts[0] : starts[0] + split.shape[1]] = split
        note(_SPLIT.format(unit) + (_SPLIT_COHORTS if unit == "cohort" else ""))
    return single


def _periods(single: Array, note: Note) -> Array:
    rates, seen = single[:, AGES], ~np.isnan(single)
    before, after = seen.cumsum(axis=1) == 0, seen[:, ::-1].cumsum(axis=1)[:, ::-1] == 0
    beyond = (before & ~before[:, [LATEST_START]]) | (after & ~after[:, [EARLIEST_STOP]])
    beyond &= seen[:, LATEST_START : EARLIEST_STOP + 1].any(axis=1, keepdims=True)
    _fill(rates, beyond[:, AGES], note)
    rates[:, 0] += np.nansum(single[:, :FIRST], axis=1)
    rates[:, -1] += np.nansum(single[:, LAST + 1 :], axis=1)
    return rates


def _cohorts(single: Array, note: Note) -> Array:
    """The first row is the year in which the first cohort is 15."""
    cohorts, ages = np.nonzero(~np.isnan(single))
    if not len(ages):
        return np.full((len(single) + len(AGES), len(AGES)), np.nan)
    rates, youngest, oldest = single[:, AGES], ages.min(), ages.max()
    beyond = np.zeros(rates.shape, bool)
    if youngest <= LATEST_START:
        beyond |= (youngest > AGES) & ~np.isnan(single[:, [youngest]])
    reached = ~np.isnan(single[:, [oldest]])
    # If only the eldest cohort reaches the oldest age, the years ran out and not the ages.
    if oldest >= EARLIEST_STOP and (reached.sum() > 1 or reached[cohorts.max()].all()):
        # Where young cohorts are still under way, the zeros must not pass the last year.
        lived = np.add.outer(np.arange(len(single)), AGES) <= (cohorts + ages).max()
        beyond |= (oldest < AGES) & reached & (lived | reached[cohorts.max()])
    _fill(rates, beyond, note)
    rates[:, 0] += np.nansum(single[:, :FIRST], axis=1)
    # A cohort's own births after 49 lie in later years, so it takes its elders' of the same year.
    for step in range(1, min(single.shape[1] - LAST, len(single))):
        rates[step:, -1] += np.nan_to_num(single[:-step, LAST + step])
    by_year = np.full((len(single) + len(AGES), len(AGES)), np.nan)
    by_year[np.add.outer(np.arange(len(single)), AGES - FIRST), AGES - FIRST] = rates
    return by_year


def _fill(rates: Array, beyond: Array, note: Note) -> None:
    rates[beyond] = 0
    ages = AGES[beyond.any(axis=0)]
    if FIRST in ages:
        note(f"Where the rates start at {LATEST_START}, that at {FIRST} is taken as zero.")
    if LAST in ages:
        note(f"Where the rates stop before {LAST}, those at the later ages are taken as zero.")
