"""Kernel: what is drawn at a woman's birth. Her education, work, death and age at union."""

import math
from typing import Any

import numpy as np

from . import constants as k
from . import draws, state
from .compiler import compiled
from .distributions import SCHOOLING_STEPS
from .draws import normal_quantile, uniform, woman_key
from .rules import Array, Rules
from .state import NO_UNION, TICKS, Block, Society, Tallies

OLDEST_UNION = 120.0  # keeps the peers' mean finite under extreme parameters


@compiled
def draw_cohort(
    rules: Rules, tallies: Tallies, society: Society, block: Block, cohort: int
) -> None:
    """Create the block's women of one cohort, and file them under the year of their union."""
    for place in range(len(block.newborn)):
        woman = block.newborn[place]
        woman.number = block.first_woman + place
        key = woman_key(rules.key, rules.first_cohort + cohort, woman.number)
        _draw_background(rules, cohort, key, woman)
        woman.death = woman.born + _age_at_death(
            rules.survival[cohort], uniform(key, draws.DEATH, 0)
        )
        _enter_population(tallies, block, cohort, woman)
    _draw_unions(rules, tallies, block, cohort, society.union_age[cohort])
    _sort_by_union(block, cohort)


@compiled
def _draw_background(rules: Rules, cohort: int, key: np.uint64, woman: Any) -> None:
    woman.born = cohort + uniform(key, draws.BIRTHDAY, 0)
    draw = uniform(key, draws.LEVEL, 0)
    level = int(draw > rules.education[cohort, 0]) + int(draw > rules.education[cohort, 1])
    woman.level = level
    woman.works = uniform(key, draws.WORK, 0) < rules.working[cohort, level]

    # Bisection by arithmetic: a branch on a random draw is one that the processor cannot predict.
    draw, chances = uniform(key, draws.SCHOOLING, 0), rules.schooling[cohort, level]
    years, step = 0, SCHOOLING_STEPS // 2
    while step:
        years += step * (draw > chances[years + step - 1])
        step //= 2
    woman.schooling = years


@compiled
def _age_at_death(survival: Array, draw: float) -> float:
    """Invert the survival curve, with a constant hazard within each year of age."""
    if draw <= survival[k.EXIT_AGE]:
        return math.inf
    age = 0
    while survival[age + 1] >= draw:
        age += 1
    return age + math.log(survival[age] / draw) / math.log(survival[age] / survival[age + 1])


@compiled
def _enter_population(tallies: Tallies, block: Block, cohort: int, woman: Any) -> None:
    """Count her in her cohort's stocks, from the year of her first possible union to her death."""
    if woman.death < cohort + k.FIRST_AGE:
        return
    changes = tallies.changes[block.index, cohort]
    before = int((woman.born - cohort) * TICKS)
    after = TICKS - before
    changes[k.FIRST_AGE, state.ALIVE] += 1
    changes[k.FIRST_AGE, state.WORKING] += woman.works
    changes[k.FIRST_AGE, state.BEFORE_BIRTHDAY] += before
    changes[k.FIRST_AGE, state.AFTER_BIRTHDAY] += after
    survives = woman.death >= woman.born + k.COMPLETED_AGE
    tallies.outcomes[block.index, cohort, woman.level, state.SURVIVORS] += survives
    if woman.death == math.inf:
        return
    offset = int(woman.death) - cohort
    lived = int((woman.death - int(woman.death)) * TICKS)
    lived_before, lived_after = min(lived, before), max(lived - before, 0)
    changes[offset, state.BEFORE_BIRTHDAY] -= before - lived_before
    changes[offset, state.AFTER_BIRTHDAY] -= after - lived_after
    changes[offset + 1, state.BEFORE_BIRTHDAY] -= lived_before
    changes[offset + 1, state.AFTER_BIRTHDAY] -= lived_after
    changes[offset + 1, state.ALIVE] -= 1
    changes[offset + 1, state.WORKING] -= woman.works


@compiled
def _draw_unions(rules: Rules, tallies: Tallies, block: Block, cohort: int, peers: float) -> None:
    """A log-normal age, whose median lies between her peers' age and the one her schooling sets."""
    now = rules.paths[cohort]
    weight = now.union_own_weight if cohort >= rules.turning_cohort else 0.0
    women = completed_years = 0
    for place in range(len(block.newborn)):
        woman = block.newborn[place]
        key = woman_key(rules.key, rules.first_cohort + cohort, woman.number)
        own = max(rules.lowest_union_age, k.SCHOOL_ENTRY_AGE + woman.schooling + now.union_delay)
        luck = math.exp(now.union_spread * normal_quantile(uniform(key, draws.UNION_AGE, 0)))
        age = min(((1 - weight) * peers + weight * own) * luck, OLDEST_UNION)
        forms_union = uniform(key, draws.NEVER, 0) >= now.never_in_union
        # The next cohort's peers are counted before the factor, which would otherwise compound.
        women += forms_union
        completed_years += forms_union * int(age)
        woman.union = woman.born + max(age * now.union_age_factor, k.FIRST_AGE)
        happens = forms_union & (woman.union < min(woman.death, woman.born + k.EXIT_AGE))
        woman.union_offset = NO_UNION + happens * (int(woman.union) - cohort - NO_UNION)
    tallies.union_ages[block.index, cohort, 0] = women
    tallies.union_ages[block.index, cohort, 1] = completed_years


@compiled
def _sort_by_union(block: Block, cohort: int) -> None:
    """A counting sort. It takes the place of the cohort that has just left the model."""
    women, starts = block.women[cohort % k.LIFE_YEARS], block.union_starts[cohort % k.LIFE_YEARS]
    for offset in range(len(starts)):
        starts[offset] = 0
    for place in range(len(women)):
        starts[block.newborn[place].union_offset] += 1
    for offset in range(1, len(starts)):
        starts[offset] += starts[offset - 1]
    for place in range(len(women)):
        offset = block.newborn[place].union_offset
        starts[offset] -= 1
        women[starts[offset]] = block.newborn[place]
