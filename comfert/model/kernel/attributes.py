"""What is drawn at a woman's birth. Her education, work, death and age at union."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.kernels import compiled

from .. import constants as k
from ..draws import central_quantile, exp, in_tail, tail_quantile, uniform, woman_key
from ..mechanisms import background, fecundability, unions
from ..rules import Rules
from . import state
from .state import BATCH, KINDS_AT_BIRTH, NO_UNION, TICKS, Block, Society, Tallies, join, only_if

Women = NDArray[Any]


@compiled
def draw_cohort(
    rules: Rules, tallies: Tallies, society: Society, block: Block, cohort: int
) -> None:
    """Create the block's women of one cohort, and file them under the year their history begins."""
    # Many short loops beat one long one: the processor takes several women at a time in those
    # that have no branch, and a batch stays in its fastest cache from one loop to the next.
    for first in range(0, len(block.newborn), BATCH):
        women = block.newborn[first : first + BATCH]
        _draw_uniforms(rules, block, cohort, women, block.first_woman + first)
        _draw_backgrounds(rules, block, cohort, women)
        _enter_population(tallies, block, cohort, women)
        _draw_deaths(rules, tallies, block, cohort, women)
        _draw_multipliers(block, len(women), rules.conditions[cohort].union_spread)
        _draw_unions(rules, tallies, block, cohort, women, society.union_age[cohort])
        if rules.full and not rules.with_use:
            _draw_premarital_conceptions(rules, block, cohort, women)
    _sort_by_first_year(block, cohort)


@compiled
def _draw_uniforms(rules: Rules, block: Block, cohort: int, women: Women, first: int) -> None:
    for place in range(len(women)):
        block.keys[place] = woman_key(rules.key, rules.first_cohort + cohort, first + place)
    for place in range(len(women)):
        women[place].number = first + place
    for kind in range(KINDS_AT_BIRTH):
        for place in range(len(women)):
            block.uniforms[kind, place] = uniform(block.keys[place], kind, 0)


@compiled
def _draw_backgrounds(rules: Rules, block: Block, cohort: int, women: Women) -> None:
    low, low_or_middle = rules.education[cohort, 0], rules.education[cohort, 1]
    working = rules.working[cohort]
    chances = rules.schooling[cohort]
    guide = rules.schooling_guide[cohort]
    for place in range(len(women)):
        woman = women[place]
        drawn = block.uniforms[:, place]
        level = background.education(low, low_or_middle, drawn[background.LEVEL])
        years = background.schooling(chances[level], guide[level], drawn[background.SCHOOLING])
        woman.born = cohort + drawn[background.BIRTHDAY]
        woman.death = math.inf
        woman.level = level
        woman.schooling = years
        woman.works = background.work(working[level], drawn[background.WORK])
        woman.premarital = False


@compiled
def _enter_population(tallies: Tallies, block: Block, cohort: int, women: Women) -> None:
    """Count them in their cohort's stocks from the year of their first possible union."""
    working = before = 0
    for place in range(len(women)):
        woman = women[place]
        working += woman.works
        before += int((woman.born - cohort) * TICKS)
        tallies.outcomes[block.number, cohort, woman.level, state.SURVIVORS] += 1
    entering = tallies.changes[block.number, cohort, k.FIRST_AGE]
    entering[state.ALIVE] += len(women)
    entering[state.WORKING] += working
    entering[state.BEFORE_BIRTHDAY] += before
    entering[state.AFTER_BIRTHDAY] += len(women) * TICKS - before


@compiled
def _draw_deaths(rules: Rules, tallies: Tallies, block: Block, cohort: int, women: Women) -> None:
    survival = rules.survival[cohort]
    guide = rules.survival_guide[cohort]
    drawn = block.uniforms[background.DEATH]
    dying = 0
    for place in range(len(women)):
        dying = join(block.few, dying, place, drawn[place] > survival[k.EXIT_AGE])
    for place in block.few[:dying]:
        age = background.age_at_death(survival, guide, drawn[place])
        women[place].death = women[place].born + age
    for place in block.few[:dying]:
        _leave_population(tallies, block, cohort, women[place])


@compiled
def _leave_population(tallies: Tallies, block: Block, cohort: int, woman: Any) -> None:
    """Take her out of the stocks at her death, or as she enters them if she dies before."""
    death = max(woman.death, float(cohort + k.FIRST_AGE))
    changes = tallies.changes[block.number, cohort]
    offset = np.uint32(int(death) - cohort)
    before = int((woman.born - cohort) * TICKS)
    lived = int((death - int(death)) * TICKS)
    lived_before, lived_after = min(lived, before), max(lived - before, 0)
    changes[offset, state.BEFORE_BIRTHDAY] -= before - lived_before
    changes[offset, state.AFTER_BIRTHDAY] -= TICKS - before - lived_after
    changes[offset + 1, state.BEFORE_BIRTHDAY] -= lived_before
    changes[offset + 1, state.AFTER_BIRTHDAY] -= lived_after
    gone = np.uint32(offset + 1 if woman.death >= cohort + k.FIRST_AGE else offset)
    changes[gone, state.ALIVE] -= 1
    changes[gone, state.WORKING] -= woman.works
    too_soon = woman.death < woman.born + k.COMPLETED_AGE
    tallies.outcomes[block.number, cohort, woman.level, state.SURVIVORS] -= too_soon


@compiled
def _draw_multipliers(block: Block, women: int, spread: float) -> None:
    """Each one's luck: the log-normal ratio of her age at union to its median."""
    drawn = block.uniforms[unions.UNION_AGE]
    multipliers = block.multipliers
    extreme = 0
    for place in range(women):
        multipliers[place] = central_quantile(drawn[place])
    for place in range(women):
        extreme = join(block.few, extreme, place, in_tail(drawn[place]))
    for place in block.few[:extreme]:
        multipliers[place] = tail_quantile(drawn[place])
    for place in range(women):
        multipliers[place] = exp(spread * multipliers[place])


@compiled
def _draw_unions(
    rules: Rules, tallies: Tallies, block: Block, cohort: int, women: Women, peers: float
) -> None:
    own = rules.conditions[cohort]
    peers_counted = completed_years = 0
    for place in range(len(women)):
        woman = women[place]
        median = unions.median_age_at_union(own, woman, peers)
        luck = block.multipliers[place]
        if own.union_earliest_age:
            age, as_a_peer = unions.skewed_age_at_union(own, median, luck, woman.born, cohort)
        else:
            age, as_a_peer = unions.age_at_union(own, median, luck)
        forms_union = block.uniforms[unions.NEVER, place] >= own.never_in_union
        peers_counted += forms_union
        completed_years += only_if(forms_union, int(as_a_peer), 0)
        woman.union = date = woman.born + max(age, k.FIRST_AGE)
        if rules.paced:
            woman.union = unions.date_of_union(rules.conditions, woman, date, unions.ACTUAL)
        happens = forms_union & _is_in_time(woman, woman.union)
        woman.stays_single = not happens
        if rules.repaced:
            date = unions.date_of_union(rules.conditions, woman, date, unions.USUAL)
            woman.stays_single = not (forms_union & _is_in_time(woman, date))
        woman.union_offset = only_if(happens, int(woman.union) - cohort, NO_UNION)
        grows_up = rules.with_use & (woman.death >= cohort + k.FIRST_AGE)
        woman.first_offset = only_if(grows_up, k.FIRST_AGE, woman.union_offset)
    tallies.union_ages[block.number, cohort, 0] += peers_counted
    tallies.union_ages[block.number, cohort, 1] += completed_years


@compiled
def _is_in_time(woman: Any, date: float) -> bool:
    return bool(date < min(woman.death, woman.born + k.EXIT_AGE))


@compiled
def _draw_premarital_conceptions(rules: Rules, block: Block, cohort: int, women: Women) -> None:
    """A conception while she is still single begins her union."""
    own = rules.conditions[cohort]
    for place in range(len(women)):
        woman = women[place]
        key = block.keys[place]
        date = unions.date_of_premarital_conception(own, woman, key)
        now = rules.conditions[np.uint32(min(date, rules.years - 1))]
        single = (date < woman.union) | (woman.union_offset == NO_UNION)
        if unions.premarital_conception(now, woman, key, date) & single:
            able = _is_in_time(woman, date) and not fecundability.sterility(own, key)
            if able:
                woman.union = date
                woman.union_offset = woman.first_offset = int(date) - cohort
                woman.premarital = True


@compiled
def _sort_by_first_year(block: Block, cohort: int) -> None:
    """A counting sort. It takes the place of the cohort that has just left the model."""
    women = block.women[cohort % k.LIFE_YEARS]
    starts = block.year_starts[cohort % k.LIFE_YEARS]
    for offset in range(len(starts)):
        starts[offset] = 0
    for place in range(len(women)):
        starts[block.newborn[place].first_offset] += 1
    for offset in range(1, len(starts)):
        starts[offset] += starts[offset - 1]
    for place in range(len(women)):
        offset = block.newborn[place].first_offset
        starts[offset] -= 1
        women[np.uint32(starts[offset])] = block.newborn[place]
