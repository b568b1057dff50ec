"""Kernel: what is drawn at a woman's birth. Her education, work, death and age at union."""

import math
from typing import Any

import numpy as np

from . import constants as k
from . import draws, state
from .compiler import compiled
from .distributions import GUIDE_PARTS
from .draws import normal_quantile, uniform, woman_key
from .rules import Array, Rules
from .state import NO_UNION, TICKS, Block, Society, Tallies

OLDEST_UNION = 120.0  # keeps the peers' mean finite under extreme parameters


@compiled
def draw_cohort(
    rules: Rules, tallies: Tallies, society: Society, block: Block, cohort: int
) -> None:
    """Create the block's women of one cohort, and file them under the year of their union."""
    # Several short loops beat one long one: the processor overlaps more of their turns.
    women, now = block.newborn, rules.paths[cohort]
    for place in range(len(women)):
        woman = women[place]
        woman.number = block.first_woman + place
        woman.key = woman_key(rules.key, rules.first_cohort + cohort, woman.number)
        _draw_background(rules, cohort, woman)
    for place in range(len(women)):
        _enter_population(tallies, block, cohort, women[place])
    for place in range(len(women)):
        normal = normal_quantile(uniform(women[place].key, draws.UNION_AGE, 0))
        block.luck[place] = now.union_spread * normal
    for place in range(len(women)):
        block.luck[place] = math.exp(block.luck[place])
    _draw_unions(rules, tallies, block, cohort, society.union_age[cohort])
    _sort_by_union(block, cohort)


@compiled
def _draw_background(rules: Rules, cohort: int, woman: Any) -> None:
    key = woman.key
    woman.born = cohort + uniform(key, draws.BIRTHDAY, 0)
    woman.death = woman.born + _age_at_death(rules.survival[cohort], uniform(key, draws.DEATH, 0))
    draw = uniform(key, draws.LEVEL, 0)
    level = int(draw > rules.education[cohort, 0]) + int(draw > rules.education[cohort, 1])
    woman.level = level
    woman.works = uniform(key, draws.WORK, 0) < rules.working[cohort, woman.level]

    draw = uniform(key, draws.SCHOOLING, 0)
    years = rules.schooling_guide[cohort, woman.level, np.uint32(draw * GUIDE_PARTS)]
    while draw > rules.schooling[cohort, woman.level, years]:
        years = np.uint8(years + 1)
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
    changes = tallies.changes[block.number, cohort]
    before = int((woman.born - cohort) * TICKS)
    after = TICKS - before
    changes[k.FIRST_AGE, state.ALIVE] += 1
    changes[k.FIRST_AGE, state.WORKING] += woman.works
    changes[k.FIRST_AGE, state.BEFORE_BIRTHDAY] += before
    changes[k.FIRST_AGE, state.AFTER_BIRTHDAY] += after
    survives = woman.death >= woman.born + k.COMPLETED_AGE
    tallies.outcomes[block.number, cohort, woman.level, state.SURVIVORS] += survives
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
        own = max(rules.lowest_union_age, k.SCHOOL_ENTRY_AGE + woman.schooling + now.union_delay)
        age = min(((1 - weight) * peers + weight * own) * block.luck[place], OLDEST_UNION)
        forms_union = uniform(woman.key, draws.NEVER, 0) >= now.never_in_union
        # The next cohort's peers are counted before the factor, which would otherwise compound.
        women += forms_union
        completed_years += forms_union * int(age)
        woman.union = woman.born + max(age * now.union_age_factor, k.FIRST_AGE)
        happens = forms_union & (woman.union < min(woman.death, woman.born + k.EXIT_AGE))
        woman.union_offset = NO_UNION + happens * (int(woman.union) - cohort - NO_UNION)
    tallies.union_ages[block.number, cohort, 0] = women
    tallies.union_ages[block.number, cohort, 1] = completed_years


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
        women[np.uint32(starts[offset])] = block.newborn[place]
