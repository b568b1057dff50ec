"""The arrays that the kernel writes.

The women of every cohort are split into blocks, one for each thread. A block has its own women
and its own tallies. Tallies are whole numbers, so their sum over the blocks is the same however
the women were split. `offset` is a calendar year counted from the cohort's year of birth.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibration.kernels import compiled

from .. import constants as k
from ..constants import Array
from ..effects import PAYMENT
from ..mechanisms import MECHANISMS
from ..rules import Rules

TICKS = 2**24  # to a year, where a length of time is tallied as a whole number
BATCH = 256  # women or couples worked on together; few enough for the fastest cache
NO_UNION = k.LIFE_YEARS  # the offset of a union that does not take place
KINDS_AT_BIRTH = 7  # the kinds of draw with a lower number are made for a whole batch at once

WOMAN = np.dtype(
    [
        ("born", np.float64),  # times are in years from the start of the first cohort
        ("union", np.float64),
        ("death", np.float64),  # infinite if she outlives the model's ages
        ("number", np.int32),
        ("level", np.uint8),
        ("schooling", np.uint8),
        ("works", np.uint8),
        ("union_offset", np.uint8),
        ("first_offset", np.uint8),  # of her history: her union, or with use the first age
        ("premarital", np.bool_),  # whether a conception begins her union
        ("stays_single", np.bool_),  # at the usual pace of unions
    ],
    align=True,
)

# A woman, while her history is being run. The mechanisms add their own state.
MECHANISM_STATE = [field for mechanism in MECHANISMS for field in mechanism.state.items()]
_COUPLE: list[tuple[Any, ...]] = [
    ("key", np.uint64),
    ("born", np.float64),
    ("time", np.float64),  # how far she has come
    ("end", np.float64),  # of her history
    ("residual_hazard", np.float64),  # the hazard before she conceives
    ("hazard_bound", np.float32),  # what pruning takes her next decision's hazard to be at most
    ("birth", np.float64),  # its time and kind count only if she has conceived
    ("ages_at_birth", np.int64),  # their sum, in ticks like the next
    ("age_at_first_birth", np.int32),
    ("age_at_last_birth", np.int32),
    ("number", np.int32),
    ("place", np.uint32),  # in her block's `women`
    ("cohort", np.uint16),
    ("level", np.uint8),
    ("schooling", np.uint8),
    ("works", np.uint8),
    ("survives", np.bool_),  # to COMPLETED_AGE
    ("unpruned", np.bool_),
    ("broke_bound", np.bool_),
    ("parity", np.uint8),
    ("counted", np.uint8),  # her children who count toward her desired size
    ("decisions", np.uint8),  # since her union or her last birth
    ("kinds", np.uint8, (len(k.BIRTH_KINDS),)),  # her births of each
    ("kind", np.uint8),
    ("conceives", np.bool_),  # after her latest decision
    ("goes_on", np.bool_),  # to another decision in the same interval
    ("offset", np.uint8),  # of her latest birth
    ("after_birthday", np.uint8),
    ("interval", np.uint8),  # its class
]
COUPLE = np.dtype(
    sorted(_COUPLE + MECHANISM_STATE, key=lambda field: -np.dtype(field[1]).itemsize), align=True
)

# With contraceptive use, what the yearly step reads and writes of a batch. Its fields are arrays of
# one width, so that the processor takes several women at a time. Those of a couple's name are hers.
_COLUMNS: dict[str, type[np.generic]] = {
    "key": np.uint64,
    **dict.fromkeys(["born", "time", "end", "union", "last_chance", "fertile_from"], np.float64),
    **dict.fromkeys(["fecundability", "ageing_from", "counted"], np.float64),
    **dict.fromkeys(["schooling", "works", "parity", "decisions"], np.int64),
    "hazard": np.float64,  # a year, since her latest decision
    "residual_hazard": np.float64,  # negative once she has conceived
    "exposed_until": np.float64,  # the date up to which that is reckoned
    "status": np.int64,
    # Her entries in this year's tables:
    **dict.fromkeys(["level", "intention", "recovery", "use_odds", "unprotected"], np.float64),
    # What she would decide next:
    **dict.fromkeys(["decline", "next_hazard"], np.float64),
    **dict.fromkeys(["next_state", "next_method"], np.int64),
    **{name: kind for mechanism in MECHANISMS for name, kind in mechanism.columns.items()},
}
# The padding keeps one woman's entries from sharing a set of the processor's cache.
LIVES = np.dtype([(name, kind, (BATCH + 8,)) for name, kind in _COLUMNS.items()], align=True)
Queue = NDArray[np.uint32]  # places in a batch

# One row for a union, whose order is 0, or for a birth.
EVENT = np.dtype(
    [
        ("time", np.float64),
        ("end", np.float64),  # of the union or the child's life, or infinite
        ("number", np.int32),
        ("cohort", np.int16),
        ("order", np.uint8),
        ("desired", np.uint8),
        ("kind", np.uint8),  # of the birth
        ("girl", np.bool_),
        ("abortions", np.uint8),  # of her whole history
    ]
)

# What a cohort holds on 1 January, and the time that it lives in the year that follows.
# PARTNERED counts the SEPARATED too. NORM_GAP, in ticks, is their part in the norm, less WANTED.
STOCKS = 8
ALIVE, WORKING, PARTNERED, WANTED, BEFORE_BIRTHDAY, AFTER_BIRTHDAY, SEPARATED, NORM_GAP = range(
    STOCKS
)
INTERVAL_CLASSES, CLASSES_A_YEAR = 48, 4  # of birth intervals; the last class is open

# Sums over the women who reach COMPLETED_AGE. The counts of births by kind come first.
# The children wanted and born are those of the women who formed a union.
OUTCOMES = 9
SURVIVORS, AGES_AT_BIRTH, AGES_AT_FIRST_BIRTH = range(3, 6)
UNIONS, CHILDREN_WANTED, CHILDREN_BORN = range(6, OUTCOMES)


class Tallies(NamedTuple):
    """The first axis of each is the block."""

    changes: NDArray[np.int64]  # [cohort, offset, stock]: from the year before
    births: NDArray[np.int32]  # [cohort, offset, after her birthday, order]
    kinds: NDArray[np.int32]  # [cohort, offset, kind of birth]
    intervals: NDArray[np.int64]  # [year, class]: births, weighted by the mother's `weights`
    union_ages: NDArray[np.int64]  # [cohort, (women, their completed years)]
    outcomes: NDArray[np.int64]  # [cohort, level, outcome]
    parities: NDArray[np.int32]  # [cohort, level, parity]: of survivors whose history was run
    broken_bounds: NDArray[np.int64]  # women whose hazard was higher than pruning took it to be
    paid: NDArray[np.int64]  # [cohort, offset]: for their births, in ticks; empty if none is paid
    # These have no years without contraceptive use.
    statuses: NDArray[np.int32]  # [year, age, group and status]: on 31 December; last, the dead
    pregnancies: NDArray[np.int32]  # [year, age, how it ended]


class Block(NamedTuple):
    number: int
    first_woman: int
    newborn: NDArray[Any]  # [woman]: the cohort drawn last, in order of number
    women: NDArray[Any]  # [cohort % LIFE_YEARS, woman]: in order of `first_offset`
    year_starts: NDArray[np.int32]  # [cohort % LIFE_YEARS, offset]: where each year begins
    desired_chances: Array  # [works, children]: cumulative, for the histories that begin this year
    desired_means: Array  # [works]
    weights: NDArray[np.int64]  # [cohort]: its size, in ticks
    # Room to work on a batch of the newborn:
    keys: NDArray[np.uint64]
    uniforms: Array  # [kind of draw, woman]
    multipliers: Array  # the ratio of her age at union to its median
    few: Queue  # for the steps that most women skip
    # and on a batch of couples:
    couples: NDArray[Any]
    couples_words: NDArray[np.uint64]  # the same memory, through which it is cleared
    lives: NDArray[Any]  # its one row
    wanting: Queue  # more children
    stopped: Queue
    mothers: Queue
    residual_hazard: Array  # [turn in a queue], like the next
    decline: Array


class Society(NamedTuple):
    """The whole population, weighted by cohort size. Each block keeps an identical copy."""

    stocks: NDArray[np.int64]  # [cohort, stock]: unweighted, in the current year
    size: Array  # [cohort]
    union_age: Array  # [cohort]: the peers' age at union
    norm: Array  # [year], on 1 January, like the next two
    working: Array
    desired: Array
    ever_in_union: Array  # [year, age]: shares on 1 January, like the next
    in_union: Array
    exposure: Array  # [year, age]
    lived: Array  # the same, unweighted
    births: Array  # [year, age, order]
    kinds: Array  # [year, kind of birth]


@compiled
def join(queue: Queue, length: int, place: int, belongs: bool) -> int:
    """The queue's new length. Every place is written at its end, so that there is no branch."""
    queue[np.uint32(length)] = place
    return length + belongs


@compiled
def only_if(condition: bool, value: int, otherwise: int) -> int:
    """`value if condition else otherwise`, without a branch for the processor to mispredict."""
    return otherwise + condition * (value - otherwise)


def new_tallies(rules: Rules, blocks: int) -> Tallies:
    cohorts = (blocks, rules.years)
    levels = len(k.LEVELS)
    surveyed = (blocks, rules.years * rules.with_use, k.EXIT_AGE + 1)
    return Tallies(
        changes=np.zeros((*cohorts, k.LIFE_YEARS + 1, STOCKS), np.int64),
        births=np.zeros((*cohorts, k.LIFE_YEARS, 2, k.BIRTH_ORDERS), np.int32),
        kinds=np.zeros((*cohorts, k.LIFE_YEARS, len(k.BIRTH_KINDS)), np.int32),
        intervals=np.zeros((*cohorts, INTERVAL_CLASSES), np.int64),
        union_ages=np.zeros((*cohorts, 2), np.int64),
        outcomes=np.zeros((*cohorts, levels, OUTCOMES), np.int64),
        parities=np.zeros((*cohorts, levels, k.MAX_BIRTHS + 1), np.int32),
        broken_bounds=np.zeros(blocks, np.int64),
        paid=np.zeros((*cohorts, k.LIFE_YEARS * rules.affected[PAYMENT]), np.int64),
        statuses=np.zeros((*surveyed, k.GROUPS * k.STATUSES + 1), np.int32),
        pregnancies=np.zeros((*surveyed, k.PREGNANCY_ENDS), np.int32),
    )


def new_block(rules: Rules, index: int, blocks: int) -> Block:
    first, end = rules.women * index // blocks, rules.women * (index + 1) // blocks
    couples = np.empty(BATCH, COUPLE)
    return Block(
        number=index,
        first_woman=first,
        newborn=np.empty(end - first, WOMAN),
        women=np.empty((k.LIFE_YEARS, end - first), WOMAN),
        year_starts=np.zeros((k.LIFE_YEARS, NO_UNION + 2), np.int32),
        desired_chances=np.empty((2, rules.desired_chances.shape[1])),
        desired_means=np.empty(2),
        weights=np.zeros(rules.years, np.int64),
        keys=np.empty(BATCH, np.uint64),
        uniforms=np.empty((KINDS_AT_BIRTH, BATCH)),
        multipliers=np.empty(BATCH),
        few=np.empty(BATCH, np.uint32),
        couples=couples,
        couples_words=couples.view(np.uint64),
        lives=np.zeros(1, LIVES),
        wanting=np.empty(BATCH, np.uint32),
        stopped=np.empty(BATCH, np.uint32),
        mothers=np.empty(BATCH, np.uint32),
        residual_hazard=np.empty(BATCH),
        decline=np.empty(BATCH),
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
        ever_in_union=np.zeros((years + 1, k.EXIT_AGE)),
        in_union=np.zeros((years + 1, k.EXIT_AGE)),
        exposure=np.zeros((years, k.EXIT_AGE + 1)),
        lived=np.zeros((years, k.EXIT_AGE + 1)),
        births=np.zeros((years, k.EXIT_AGE + 1, k.BIRTH_ORDERS)),
        kinds=np.zeros((years, len(k.BIRTH_KINDS))),
    )
