"""Find the cohort with which postponement began (section 4.3)."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..surface import Array
from .schedules import Schedules

RUN = 5  # cohorts in a row
FALL = 0.1  # years of mean age, over RUN cohorts: less is a pause, not a reversal
YOUNGEST = 30  # the exact age below which a cohort's mean age at birth says too little


class Spell(NamedTuple):
    """Cohorts of rising mean age at birth. `end` is None while the rise has not been reversed."""

    onset: int
    end: int | None


def postponement(schedules: Schedules, age: int) -> Spell | None:
    """It starts with the first of five cohorts in a row whose mean age at birth rose.

    A long series can hold several spells. A fall over five cohorts ends one; the latest is taken.
    """
    change, cohorts = mean_age_changes(schedules, age), schedules.cohorts[1:]
    if len(change) < RUN:
        return None
    runs = sliding_window_view(change, RUN)
    rises = np.flatnonzero((runs > 1e-9).all(axis=1))
    falls = np.flatnonzero(runs.sum(axis=1) < -FALL)
    if not len(rises):
        return None
    since, later = falls[falls < rises[-1]].max(initial=-1), falls[falls > rises[-1]]
    end = int(cohorts[later[0] + RUN - 1]) if len(later) else None
    return Spell(int(cohorts[rises[rises > since][0]]), end)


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


def quinquennial(cohort: int) -> int:
    """The nearest that ends in 0 or 5."""
    return 5 * round(cohort / 5)
