"""Find the cohort with which postponement began (section 4.3)."""

from typing import NamedTuple

import numpy as np

from inputs import InputError

from ..surface import Array
from .schedules import Schedules

RUN = 5  # cohorts in a row
UNDONE = 1 / 3  # of a rise in mean age: a smaller fall is a pause, not a reversal
HIGH = 2.2  # births per woman: section 4.1 advises against a benchmark far above 2
YOUNGEST = 30  # the exact age below which a cohort's mean age at birth says too little


class Spell(NamedTuple):
    """Cohorts of rising mean age at birth. `end` is None while the rise has not been reversed."""

    onset: int
    end: int | None


def postponement(schedules: Schedules, age: int) -> Spell | None:
    """It starts with the first of five cohorts in a row whose mean age at birth rose.

    A long series can hold several spells. One ends when a third of its rise has been undone, and
    the latest is taken.
    """
    changes, rise, peak = np.nan_to_num(mean_age_changes(schedules, age)).tolist(), 0.0, 0.0
    spell: Spell | None = None
    for place, cohort in enumerate(schedules.cohorts[1:].tolist()):
        if spell is None or spell.end is not None:
            run = changes[place : place + RUN]
            if len(run) < RUN or min(run) <= 1e-9:
                continue
            spell, rise, peak = Spell(cohort, None), 0.0, 0.0
        rise += changes[place]
        peak = max(peak, rise)
        if rise < peak * (1 - UNDONE):
            spell = Spell(spell.onset, cohort)
    return spell


def mean_age_changes(schedules: Schedules, age: int) -> Array:
    """From each cohort to the next, over the ages below `age` that both have lived through."""
    ages, reached = schedules.surface.ages, schedules.reached
    common = np.minimum(np.minimum(reached[1:], reached[:-1]), age)
    inside = (ages < common[:, None]) & (common[:, None] >= YOUNGEST)

    def mean_age(rates: Array) -> Array:
        births = np.where(inside, rates, 0)
        total = births.sum(axis=1)
        return births @ ages / np.where(total > 0, total, np.nan)

    return mean_age(schedules.rates[1:]) - mean_age(schedules.rates[:-1])


def choose(first: Schedules, total: Schedules, age: int) -> tuple[int, int, list[str]]:
    """The benchmark, the onset of postponement among `first` births, and notes on the choice."""
    spell, surface, notes = postponement(first, age), first.surface, []
    measure = f"the mean age at {'first ' * (surface.order == '1')}birth"
    if spell is None:
        raise InputError(
            f"{surface.population} shows no postponement up to {surface.last_year}: {measure} never"
            f" rises for {RUN} cohorts in a row. Give a longer series, or name a benchmark cohort."
        )
    if spell.onset - 1 == first.seen_to(YOUNGEST)[0]:
        notes.append(
            f"In {surface.population}, {measure} is already rising when the rates begin, so the "
            "benchmark misses any earlier postponement."
        )
    if spell.end is not None:
        notes.append(
            f"In {surface.population}, {measure} was falling again by the cohort of {spell.end}. "
            "These projections are meant for postponement that lasts."
        )
    seen, births = total.seen_to(age), total.at(age)
    benchmark = int(seen[np.abs(seen - 5 * round(spell.onset / 5)).argmin()])
    if births[total.row(benchmark)] > HIGH:
        last = min(seen[-1] - RUN, spell.end or seen[-1])
        later = seen[(seen > benchmark) & (seen <= last) & (seen % 5 == 0)]
        later = later[births[later - total.cohorts[0]] <= HIGH]
        benchmark = int(later[0]) if len(later) else benchmark
        notes.append(
            f"In {surface.population}, postponement began at over {HIGH} births per woman, so "
            + (
                "the benchmark is a later cohort, with fewer."
                if len(later)
                else "the deficits also hold a fall in family size."
            )
        )
    return benchmark, spell.onset, notes
