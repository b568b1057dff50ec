"""The arrays that the kernel writes.

The women of every cohort are split into blocks, one for each thread. A block has its own women
and its own tallies. Tallies are whole numbers, so their sum over the blocks is the same however
the women were split. `offset` is a calendar year counted from the cohort's year of birth.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import constants as k
from .rules import Array, Rules

TICKS = 2**24  # to a year, where a length of time is tallied as a whole number
NO_UNION = k.LIFE_YEARS  # the offset of a union that does not take place

WOMAN = np.dtype(
    [
        ("key", np.uint64),
        ("born", np.float64),  # times are in years from the start of the first cohort
        ("union", np.float64),
        ("death", np.float64),  # infinite if she outlives the model's ages
        ("number", np.int32),
        ("level", np.uint8),
        ("schooling", np.uint8),
        ("works", np.uint8),
        ("union_offset", np.uint8),
    ],
    align=True,
)

# One row for a union (order 0, with the desired size as detail) or a birth (with its kind).
EVENT = np.dtype(
    [
        ("time", np.float64),
        ("number", np.int32),
        ("cohort", np.int16),
        ("order", np.uint8),
        ("detail", np.uint8),
    ],
    align=True,
)

# What a cohort holds on 1 January, and the time that it lives in the year that follows.
STOCKS = 6
ALIVE, WORKING, PARTNERED, WANTED, BEFORE_BIRTHDAY, AFTER_BIRTHDAY = range(STOCKS)

# Sums over the women who reach COMPLETED_AGE. The counts of births by kind come first.
OUTCOMES = 8
SURVIVORS, UNIONS, CHILDREN_WANTED, AGES_AT_BIRTH, AGES_AT_FIRST_BIRTH = range(3, OUTCOMES)


class Tallies(NamedTuple):
    """The first axis of each is the block."""

    changes: NDArray[np.int64]  # [cohort, offset, stock]: from the year before
    births: NDArray[np.int32]  # [cohort, offset, after her birthday, order]
    kinds: NDArray[np.int32]  # [cohort, offset, kind of birth]
    union_ages: NDArray[np.int64]  # [cohort, (women, their completed years)]
    outcomes: NDArray[np.int64]  # [cohort, level, outcome]
    parities: NDArray[np.int32]  # [cohort, level, parity]: of survivors who formed a union


class Block(NamedTuple):
    number: int
    first_woman: int
    newborn: NDArray[Any]  # [woman]: the cohort drawn last, in order of number
    luck: Array  # [woman]: the ratio of her age at union to its median, in that cohort
    women: NDArray[Any]  # [cohort % LIFE_YEARS, woman]: in order of the year of union
    union_starts: NDArray[np.int32]  # [cohort % LIFE_YEARS, offset]: where each year begins
    desired_chances: Array  # [works, children]: cumulative, for this year's unions


class Society(NamedTuple):
    """The whole population, weighted by cohort size. Each block keeps an identical copy."""

    stocks: NDArray[np.int64]  # [cohort, stock]: unweighted, in the current year
    size: Array  # [cohort]
    union_age: Array  # [cohort]: the peers' age at union
    norm: Array  # [year], on 1 January, like the next two
    working: Array
    desired: Array
    exposure: Array  # [year, age]
    births: Array  # [year, age, order]
    kinds: Array  # [year, kind of birth]


def new_tallies(rules: Rules, blocks: int) -> Tallies:
    cohorts, levels = (blocks, rules.years), len(k.LEVELS)
    return Tallies(
        changes=np.zeros((*cohorts, k.LIFE_YEARS + 1, STOCKS), np.int64),
        births=np.zeros((*cohorts, k.LIFE_YEARS, 2, k.BIRTH_ORDERS), np.int32),
        kinds=np.zeros((*cohorts, k.LIFE_YEARS, len(k.BIRTH_KINDS)), np.int32),
        union_ages=np.zeros((*cohorts, 2), np.int64),
        outcomes=np.zeros((*cohorts, levels, OUTCOMES), np.int64),
        parities=np.zeros((*cohorts, levels, k.MAX_BIRTHS + 1), np.int32),
    )


def new_block(rules: Rules, index: int, blocks: int) -> Block:
    first, end = rules.women * index // blocks, rules.women * (index + 1) // blocks
    return Block(
        number=index,
        first_woman=first,
        newborn=np.empty(end - first, WOMAN),
        luck=np.empty(end - first),
        women=np.empty((k.LIFE_YEARS, end - first), WOMAN),
        union_starts=np.zeros((k.LIFE_YEARS, NO_UNION + 2), np.int32),
        desired_chances=np.empty((2, rules.desired_chances.shape[1])),
    )


def new_society(rules: Rules) -> Society:
    years = rules.years
    return Society(
        stocks=np.zeros((years, STOCKS), np.int64),
        size=np.zeros(years),
        union_age=np.zeros(years),
        norm=np.zeros(years + 1),
        working=np.zeros(years + 1),
        desired=np.zeros(years + 1),
        exposure=np.zeros((years, k.EXIT_AGE + 1)),
        births=np.zeros((years, k.EXIT_AGE + 1, k.BIRTH_ORDERS)),
        kinds=np.zeros((years, len(k.BIRTH_KINDS))),
    )
