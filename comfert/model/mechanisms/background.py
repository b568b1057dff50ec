"""What a woman is born to: her education, her work, and her age at death."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from calibration.kernels import compiled
from inputs import Mortality

from ..constants import EXIT_AGE, YEARS_OF_SCHOOL, Array
from .declaration import Declaration, Parameter

BIRTHDAY = 0
LEVEL = 1
SCHOOLING = 2
WORK = 3
DEATH = 4

# For each level: fewest and most years, the mean for the cohorts of 1910 and 2017, and the sd.
YEARS_BY_LEVEL = ((0, 6, 3, 6, 1), (6, 12, 8, 12, 1), (12, 28, 16, 22, 6))
SCHOOLING_COHORTS = (1910, 2017)
HIGHER_GRADES = {14: 0.3, 16: 0.5, 18: 0.2}  # years, and their shares at the high level
GUIDE_PARTS = 256
Guide = NDArray[np.uint8]  # [part of a draw's range]: where to start looking in a table

# The midpoints are read only where there is no table of education or of work: see `transitions`.
# fmt: off
PARAMETERS = (
    Parameter("education_midpoint", "", "cohort in which half pass primary school (inferred)",
              1950, 1700, 3000, "fixed", (1900.0, 2010.0)),
    Parameter("work_midpoint", "", "cohort in which about half work (inferred)",
              1955, 1700, 3000, "fixed", (1920.0, 2000.0)),
    Parameter("school_grades", "", "1 if years of school follow a cohort's levels; 0, the paper's",
              0, 0, 1, "fixed", whole=True, switch=True, held=1),
)
# fmt: on

MECHANISM = Declaration(PARAMETERS, (BIRTHDAY, LEVEL, SCHOOLING, WORK, DEATH))


# These tables seldom depend on a parameter, so each is built once and kept.


@lru_cache(maxsize=8)
def schooling_table(first_cohort: int, last_cohort: int) -> tuple[Array, Guide]:
    """[cohort, level, y]: the chance of at most y years, under a rounded truncated normal."""
    cohorts = np.arange(first_cohort, last_cohort + 1)
    edges = YEARS_OF_SCHOOL + 0.5
    table = np.empty((len(cohorts), len(YEARS_BY_LEVEL), len(edges)))
    for level, (fewest, most, early, late, sd) in enumerate(YEARS_BY_LEVEL):
        mean = np.interp(cohorts, SCHOOLING_COHORTS, (early, late))[:, None]
        below, above = ndtr((fewest - mean) / sd), ndtr((most - mean) / sd)
        table[:, level] = (ndtr((edges.clip(fewest, most) - mean) / sd) - below) / (above - below)
    return _guided(table)


@lru_cache(maxsize=64)
def grades_table(low_shares: bytes) -> tuple[Array, Guide]:
    """The same with `school_grades`, for cohorts with these shares at the low level.

    Where most women are at that level, most of them have no schooling. The curves are rounded from
    the Wittgenstein Centre's (2018) women of 30-34 in 200 countries.
    """
    low = np.frombuffer(low_shares)
    none, finish_primary = 0.12 + 0.8 * low**5, 0.85 - 0.55 * low**2
    upper_secondary = 0.72 - 0.32 * low
    table = np.zeros((len(low), len(YEARS_BY_LEVEL), len(YEARS_OF_SCHOOL)))
    table[:, 0, 0] = none
    table[:, 0, 1:6] = ((1 - none) * (1 - finish_primary) / 5)[:, None]
    table[:, 0, 6] = (1 - none) * finish_primary
    table[:, 1, 9] = 1 - upper_secondary
    table[:, 1, 12] = upper_secondary
    table[:, 2, list(HIGHER_GRADES)] = list(HIGHER_GRADES.values())
    table = table.cumsum(axis=2)
    return _guided(table / table[:, :, -1:])


def _guided(table: Array) -> tuple[Array, Guide]:
    parts = np.arange(GUIDE_PARTS)[:, None] / GUIDE_PARTS
    return table, (table[:, :, None] <= parts).sum(axis=3, dtype=np.uint8)


@lru_cache(maxsize=8)
def survival_table(
    mortality: Mortality | None, first_cohort: int, last_cohort: int
) -> tuple[Array, Guide]:
    """[cohort, age]: the chance of reaching each birthday.

    At each age the rate is log-linear between the table's years, and its nearest year holds
    outside them.
    """
    cohorts = np.arange(first_cohort, last_cohort + 1)
    hazard = np.zeros((len(cohorts), EXIT_AGE + 1))
    if mortality is not None:
        table = mortality.table
        year, start, width, rate = (table[c].to_numpy() for c in ("year", "age", "width", "rate"))
        log_rate = np.log(np.maximum(rate, 1e-6))  # small populations record rates of zero
        for age in range(EXIT_AGE):
            rows = (start <= age) & (age < start + width)
            # A cohort spends this year of age half in one calendar year and half in the next.
            when = cohorts + (age + 0.5 if mortality.by == "period" else 0)
            hazard[:, age + 1] = np.exp(np.interp(when, year[rows], log_rate[rows]))
    survival = np.exp(-hazard.cumsum(axis=1))
    part_ends = np.arange(1, GUIDE_PARTS + 1)[:, None] / GUIDE_PARTS
    return survival, (survival[:, None, 1:] >= part_ends).sum(axis=2, dtype=np.uint8)


@compiled
def education(low: float, low_or_middle: float, draw: float) -> np.uint8:
    """Her level, from her cohort's shares."""
    return np.uint8(int(draw > low) + int(draw > low_or_middle))


@compiled
def schooling(chances: Array, guide: Guide, draw: float) -> np.uint8:
    """Her years of school, from the cumulative chances for her cohort and level."""
    years = guide[np.uint32(draw * GUIDE_PARTS)]
    while draw > chances[years]:
        years = np.uint8(years + 1)
    return np.uint8(years)


@compiled
def work(share: float, draw: float) -> bool:
    """Whether she works, for life."""
    return draw < share


@compiled
def age_at_death(survival: Array, guide: Guide, draw: float) -> float:
    """Invert her cohort's survival curve, with a constant hazard within each year of age."""
    age = guide[np.uint32(draw * GUIDE_PARTS)]
    while survival[age + 1] >= draw:
        age = np.uint8(age + 1)
    return float(age + math.log(survival[age] / draw) / math.log(survival[age] / survival[age + 1]))
