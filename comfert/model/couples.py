"""Kernel: a woman's life from her union on. Her desired family size, decisions and births.

Indices are cast to unsigned types where that spares numba its check for negative ones.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import constants as k
from . import draws, state
from .compiler import compiled
from .draws import decision_ordinal, uniform
from .rules import Rules
from .state import TICKS, Block, Tallies


@compiled
def run_unions(rules: Rules, tallies: Tallies, block: Block, year: int, log: NDArray[Any]) -> int:
    """Run the women whose union falls in `year` to the end of their histories.

    Unless `log` is empty, their events are written to it, and their number is returned.
    """
    logged = 0
    for cohort in range(max(year - k.EXIT_AGE, 0), year - k.FIRST_AGE + 1):
        women, starts = (
            block.women[cohort % k.LIFE_YEARS],
            block.union_starts[cohort % k.LIFE_YEARS],
        )
        for place in range(starts[year - cohort], starts[year - cohort + 1]):
            logged = _run_woman(rules, tallies, block, cohort, women[place], log, logged)
    return logged


@compiled
def _run_woman(
    rules: Rules,
    tallies: Tallies,
    block: Block,
    cohort: int,
    woman: Any,
    log: NDArray[Any],
    logged: int,
) -> int:
    desired = _form_union(tallies, block, cohort, woman, uniform(woman.key, draws.DESIRED, 0))
    logged = _log(log, logged, cohort, woman, woman.union, 0, desired)

    outcomes = tallies.outcomes[block.number, cohort, woman.level]
    survives = int(woman.death >= woman.born + k.COMPLETED_AGE)
    end = min(woman.death, woman.born + k.EXIT_AGE, float(rules.years))
    time, parity = woman.union, 0
    while True:
        birth, kind = _next_birth(rules, woman, time, end, parity, desired)
        if birth >= end:
            break
        offset, age = np.uint32(int(birth) - cohort), birth - woman.born
        after_birthday = np.uint8(int(age) == offset)
        order = np.uint8(min(parity, k.BIRTH_ORDERS - 1))
        tallies.births[block.number, cohort, offset, after_birthday, order] += 1
        tallies.kinds[block.number, cohort, offset, kind] += 1
        outcomes[kind] += survives
        outcomes[state.AGES_AT_BIRTH] += survives * int(age * TICKS)
        outcomes[state.AGES_AT_FIRST_BIRTH] += survives * (parity == 0) * int(age * TICKS)
        time, parity = birth + k.POSTPARTUM, parity + 1
        logged = _log(log, logged, cohort, woman, birth, parity, kind)

    outcomes[state.UNIONS] += survives
    outcomes[state.CHILDREN_WANTED] += survives * desired
    tallies.parities[block.number, cohort, woman.level, parity] += survives
    return logged


@compiled
def _form_union(tallies: Tallies, block: Block, cohort: int, woman: Any, draw: float) -> int:
    """Draw her desired family size, and count it from the next 1 January until she dies."""
    desired = 0
    for children in range(block.desired_chances.shape[1]):
        desired += draw > block.desired_chances[woman.works, children]
    changes = tallies.changes[block.number, cohort]
    changes[woman.union_offset + 1, state.PARTNERED] += 1
    changes[woman.union_offset + 1, state.WANTED] += desired
    if woman.death < math.inf:
        changes[int(woman.death) - cohort + 1, state.PARTNERED] -= 1
        changes[int(woman.death) - cohort + 1, state.WANTED] -= desired
    return desired


@compiled
def _next_birth(
    rules: Rules, woman: Any, time: float, end: float, parity: int, desired: int
) -> tuple[float, int]:
    """Take decisions from `time` until one leads to a conception: the birth's time and kind.

    An exponential wait has no memory. So instead of a new wait at each decision, one draw says
    how much hazard she will bear before conceiving, and each decision uses some up. The
    distribution is the same, and a small change in a parameter moves a birth by only a little.
    """
    if time >= end:
        return math.inf, k.PLANNED
    to_bear = -math.log(uniform(woman.key, draws.CONCEPTION, parity))
    wants_more = parity < desired
    intention = rules.intention[woman.works, woman.schooling]
    risk = rules.risk[int(wants_more), woman.schooling]
    highest_share = 1.0 if wants_more else rules.highest_risk[woman.schooling, np.uint32(time)]
    decisions, decline, ageing, speed, midpoint = 0, 0.0, 1.0, math.nan, math.nan
    # The second test only saves time: it stops once all the hazard ahead would not be enough.
    while time < end and to_bear < highest_share * rules.hazard_ahead[np.uint32(time - woman.born)]:
        year = np.uint32(time)
        now, share, trying = rules.paths[year], risk[year], False
        if wants_more:
            chance = intention[year] * (
                rules.recovery[np.uint8(decisions), year] if parity else 1.0
            )
            trying = (
                uniform(woman.key, draws.INTENTION, decision_ordinal(parity, decisions)) < chance
            )
            share += trying * (1 - share)

        # The exponential of equation 4 grows by one factor from each decision to the next.
        decline *= ageing
        if now.fecundity_decline_speed != speed or now.fecundity_decline_age != midpoint:
            speed, midpoint = now.fecundity_decline_speed, now.fecundity_decline_age
            decline, ageing = math.exp(speed * (time - woman.born - midpoint)), rules.ageing[year]
        hazard = k.MONTHS_PER_DECISION * now.peak_fecundability * share / (1 + decline)
        if to_bear < hazard:
            kind = k.MISTIMED - trying if wants_more else k.UNWANTED
            return time + k.DECISION_INTERVAL * to_bear / hazard + k.GESTATION, kind
        to_bear -= hazard
        time += k.DECISION_INTERVAL
        decisions += 1
    return math.inf, k.PLANNED


@compiled
def _log(
    log: NDArray[Any], logged: int, cohort: int, woman: Any, time: float, order: int, detail: int
) -> int:
    if len(log) == 0:
        return logged
    event = log[logged]
    event.cohort, event.number = cohort, woman.number
    event.time, event.order, event.detail = time, order, detail
    return logged + 1
