"""Lives with contraceptive use: every year of them, in a union or not, as surveys see them.

Nothing can be pruned, since each year's survey counts her method or her need. But she decides at
most once in a calendar year. So a batch of one cohort goes through the years in step, in loops
without a branch, which take several women at a time. Only pregnancies are taken one by one.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from calibration.kernels import compiled

from .. import constants as k
from .. import draws
from ..draws import decision_ordinal, has, pick, uniform
from ..effects import FECUNDABILITY, INTENTION, USE_ODDS, WISH, effect
from ..mechanisms import contraceptive_use as use
from ..mechanisms import desired_size, intention, pregnancy, unions
from ..mechanisms.contraceptive_use import INFECUND, SINGLE, TRYING, WANTS_MORE
from ..rules import Rules
from . import histories
from .state import BATCH, NO_UNION, NORM_GAP, TICKS, WANTED, Block, Queue, Tallies, join

DEAD = k.GROUPS * k.STATUSES  # in place of a status
PER_YEAR = 1 / k.DECISION_INTERVAL


@compiled
def run_lives(rules: Rules, tallies: Tallies, block: Block, year: int, log: NDArray[Any]) -> int:
    """Run the cohort that reaches the first age in `year` to its end; log as `run_unions` does."""
    done = logged = 0
    lives = block.lives[0]
    cohort = year - k.FIRST_AGE
    while True:
        women = histories.fill_batch(block, year, done)
        if not women:
            return logged
        for her in range(women):
            _begin_life(rules, tallies, block, year, her)
        for her in range(women):
            lives.residual_hazard[her] = -draws.log(lives.residual_hazard[her])
        for lived in range(year, min(cohort + k.LIFE_YEARS, rules.years)):
            logged = _live_a_year(rules, tallies, block, women, lived, cohort, log, logged)
            _survey(tallies, block, women, lived, cohort)
        for her in range(women):
            couple = block.couples[her]
            couple.desired = lives.desired[her]
            histories.close_history(tallies, block, couple)
            if len(log):
                logged = histories.log_union(log, logged, couple)
        done += BATCH


@compiled
def _begin_life(rules: Rules, tallies: Tallies, block: Block, year: int, her: int) -> None:
    couple, lives = block.couples[her], block.lives[0]
    woman = histories.woman_of(block, couple)
    union = math.inf if woman.union_offset == NO_UNION else woman.union
    histories.begin_history(rules, couple, woman, union)
    histories.draw_traits(rules, couple, woman)
    histories.count_separation(tallies, block, couple, woman)
    histories.draw_desired(rules, tallies, block, year, couple, woman)
    own = rules.conditions[couple.cohort]
    first_sex = unions.date_of_premarital_conception(own, woman, couple.key)
    alone = woman.stays_single & unions.never_partnered(own, couple.key)
    first_decision = pick(alone | (union < math.floor(first_sex) + 1), union, first_sex)

    lives.time[her] = lives.fertile_from[her] = first_decision
    lives.key[her] = couple.key
    lives.born[her] = couple.born
    lives.end[her] = couple.end
    lives.union[her] = lives.no_birth_since[her] = union
    lives.last_chance[her] = couple.last_chance
    lives.fecundability[her] = couple.fecundability
    lives.ageing_from[her] = couple.ageing_from
    lives.schooling[her] = couple.schooling
    lives.works[her] = couple.works
    lives.desired[her] = lives.first_desired[her] = couple.desired
    lives.wish[her] = couple.wish
    lives.first_level[her] = couple.first_level
    lives.rounding[her] = couple.rounding
    lives.residual_hazard[her] = histories.conception_draw(couple)
    lives.spell_start[her] = int(use.SPELL_YEARS * uniform(couple.key, use.SPELL_START, 0))
    use.draw_rank(lives, her, k.FIRST_AGE // use.SPELL_YEARS - 1)
    lives.sterilisation_rank[her] = uniform(couple.key, use.STERILISATION, 0)
    lives.hazard[her] = lives.counted[her] = lives.pregnant_until[her] = 0.0
    lives.parity[her] = lives.decisions[her] = lives.has_used[her] = 0
    lives.method[her] = k.NO_METHOD
    lives.kind[her] = k.PLANNED


@compiled
def _live_a_year(
    rules: Rules,
    tallies: Tallies,
    block: Block,
    women: int,
    year: int,
    cohort: int,
    log: NDArray[Any],
    logged: int,
) -> int:
    now, lives = rules.conditions[year], block.lives[0]
    _look_up(now, lives, women)
    _apply_effect(rules, INTENTION, block, lives.intention[:women], year)
    _apply_effect(rules, USE_ODDS, block, lives.use_odds[:women], year)
    if rules.affected[WISH]:
        for her in range(women):
            lives.wish[her] = _wish(rules, block.couples[her], year)
    _foresee_decisions(now, lives, women, year, year - cohort)
    _apply_effect(rules, FECUNDABILITY, block, lives.next_hazard[:women], year)
    for her in range(women):
        _advance(lives, her, year)
    conceiving = 0
    for her in range(women):
        conceiving = join(block.mothers, conceiving, her, lives.residual_hazard[her] < 0)
    while conceiving:
        pregnant = block.mothers[:conceiving]
        mothers = block.few[: _carry_to_term(now, tallies, block, year, pregnant)]
        histories.give_births(rules, tallies, block, mothers)
        for place in mothers:
            _follow_birth(rules, tallies, block, place, year)
        if len(log):
            logged = histories.log_births(rules, block, mothers, log, logged)
        conceiving = _conceive_again(block, pregnant, year)
    return logged


@compiled
def _conceive_again(block: Block, pregnant: Queue, year: int) -> int:
    """After a loss, the rest of her year is still to be lived. List those who conceive in it."""
    lives, drawn = block.lives[0], block.residual_hazard
    bereft = conceiving = 0
    for turn in range(len(pregnant)):
        couple = block.couples[pregnant[turn]]
        drawn[turn] = histories.conception_draw(couple)
        bereft = join(block.few, bereft, pregnant[turn], couple.losses > 0)
    for turn in range(len(pregnant)):
        drawn[turn] = -draws.log(drawn[turn])
    for turn in range(len(pregnant)):
        lives.residual_hazard[pregnant[turn]] = drawn[turn]
    for her in block.few[:bereft]:
        _advance(lives, her, year)
        conceiving = join(block.mothers, conceiving, her, lives.residual_hazard[her] < 0)
    return conceiving


@compiled
def _look_up(now: Any, lives: Any, women: int) -> None:
    """Apart from the rest, since look-ups keep a loop to one woman at a time."""
    for her in range(women):
        schooling = np.uint64(lives.schooling[her])
        lives.level[her] = now.desired_level[schooling]
        lives.intention[her] = now.intention[np.uint64(lives.works[her]), schooling]
        lives.recovery[her] = now.recovery[np.uint64(lives.decisions[her])]
        lives.use_odds[her] = now.use_odds[schooling]
        lives.unprotected[her] = now.unprotected_risk[schooling]


@compiled
def _apply_effect(rules: Rules, outcome: int, block: Block, values: k.Array, year: int) -> None:
    """At the age at which each would next decide."""
    if rules.affected[outcome]:
        lives = block.lives[0]
        for her in range(len(values)):
            age = int(min(lives.time[her] - lives.born[her], k.EXIT_AGE))
            values[her] *= effect(rules, outcome, block.couples[her], year, age)


@compiled
def _wish(rules: Rules, couple: Any, year: int) -> float:
    """A wish holds for a calendar year, so it goes by her age on 1 January."""
    return float(couple.wish * effect(rules, WISH, couple, year, year - couple.cohort - 1))


@compiled
def _foresee_decisions(now: Any, lives: Any, women: int, year: int, offset: int) -> None:
    """What each would decide, were it due. The loops are short, so that their steps overlap."""
    if offset % use.SPELL_YEARS == 0:
        for her in range(women):
            use.draw_rank(lives, her, offset // use.SPELL_YEARS)
    for her in range(women):
        aged = lives.time[her] - lives.ageing_from[her] - now.fecundity_decline_age
        lives.decline[her] = draws.exp(now.fecundity_decline_speed * aged)
    for her in range(women):
        desired = desired_size.revised_wish(now, lives, her, lives.level[her])
        lives.desired[her] = pick(year < lives.end[her], desired, lives.desired[her])
    for her in range(women):
        _foresee_intention(now, lives, her, offset)
    for her in range(women):
        _foresee_method(now, lives, her, offset)
    for her in range(women):
        _foresee_hazard(now, lives, her, offset)


@compiled
def _foresee_intention(now: Any, lives: Any, her: int, offset: int) -> None:
    time, parity = lives.time[her], lives.parity[her]
    older = time - lives.born[her] >= offset
    single = (time < lives.union[her]) | (time >= lives.last_chance[her])
    wants_more = (lives.counted[her] < lives.desired[her]) & (lives.method[her] != k.PERMANENT)
    chance = min(lives.intention[her], 1.0)
    chance *= pick(parity > 0, lives.recovery[her], now.first_birth_factor)
    chance = min(chance, 1.0) * _at_age(now.intention_by_age, offset, older)
    chance *= _at_age(now.propensity, offset, older)
    ordinal = decision_ordinal(parity, lives.decisions[her])
    tries = uniform(lives.key[her], intention.INTENTION, ordinal) < chance
    lives.next_state[her] = (
        pick(single, SINGLE, 0)
        | pick(wants_more, WANTS_MORE, 0)
        | pick(tries & wants_more & (not single), TRYING, 0)
        | pick(use.is_infecund(lives.decline[her], lives.fecundability[her]), INFECUND, 0)
    )


@compiled
def _foresee_method(now: Any, lives: Any, her: int, offset: int) -> None:
    state = lives.next_state[her]
    low_risk = has(state, INFECUND) | (lives.fertile_from[her] > lives.time[her] + 0.5)
    modern = use.chance_of_use(now, lives.use_odds[her], state, low_risk)
    rank = use.rank_among_users(lives, her, offset % use.SPELL_YEARS)
    method = use.contraceptive_method(now, lives, her, rank, modern, state, low_risk)
    lives.next_method[her] = pick(has(state, TRYING), k.NO_METHOD, method)


@compiled
def _foresee_hazard(now: Any, lives: Any, her: int, offset: int) -> None:
    state = lives.next_state[her]
    older = lives.time[her] - lives.born[her] >= offset
    risk = use.method_failure(now, lives.next_method[her], lives.unprotected[her], state)
    left = pick(has(state, TRYING), 1.0, min(risk * _at_age(now.risk_by_age, offset, older), 1.0))
    left *= unions.exposure(now, has(state, SINGLE))
    left *= lives.fecundability[her] * _at_age(now.maturity, offset, older)
    lives.next_hazard[her] = now.peak_hazard * PER_YEAR * left / (1 + lives.decline[her])


@compiled
def _advance(lives: Any, her: int, year: int) -> None:
    """To the year's end or a conception: under her last decision, and then under any new one."""
    time, fertile_from = lives.time[her], lives.fertile_from[her]
    end = min(lives.end[her], year + 1.0)
    before = max(min(time, end) - max(fertile_from, float(year)), 0.0)
    residual_hazard = lives.residual_hazard[her] - lives.hazard[her] * before
    decides = (time < end) & (residual_hazard >= 0)
    after = pick(decides, max(end - max(fertile_from, time), 0.0), 0.0)
    lives.residual_hazard[her] = residual_hazard - lives.next_hazard[her] * after
    lives.exposed_until[her] = pick(decides, end, min(time, end))

    state, method = lives.next_state[her], lives.next_method[her]
    lives.hazard[her] = pick(decides, lives.next_hazard[her], lives.hazard[her])
    lives.state[her] = pick(decides, state, lives.state[her])
    lives.method[her] = pick(decides, method, lives.method[her])
    lives.has_used[her] |= pick(decides, method, k.NO_METHOD)
    lives.decisions[her] += int(decides & (not has(state, SINGLE)))
    # In the year of her union, she decides on its day.
    union = lives.union[her]
    following = pick((union >= year + 1) & (union < year + 2), union, time + 1)
    lives.time[her] = pick(decides, following, time)


@compiled
def _at_age(table: Any, offset: int, older: bool) -> float:
    """Within a calendar year, a cohort has two completed ages."""
    return float(pick(older, table[np.uint64(offset)], table[np.uint64(offset - 1)]))


@compiled
def _carry_to_term(now: Any, tallies: Tallies, block: Block, year: int, pregnant: Queue) -> int:
    """List those who give birth, and count them. After a loss she goes on under her decision."""
    lives = block.lives[0]
    ends = tallies.pregnancies[block.number, year]
    kept = 0
    for her in pregnant:
        couple = block.couples[her]
        conceived = lives.exposed_until[her] + lives.residual_hazard[her] / lives.hazard[her]
        lives.kind[her] = couple.kind = use.planning_status(now, couple, lives, her)
        lost = pregnancy.foetal_loss(now, couple, conceived)
        aborted = pregnancy.induced_abortion(now, couple, has(lives.state[her], SINGLE))
        aborted &= (couple.kind != k.PLANNED) & (not lost)
        ends[np.uint32(conceived - couple.born), k.MISCARRIAGE] += lost
        ends[np.uint32(conceived - couple.born), k.ABORTION] += aborted
        couple.abortions += aborted

        ended = lost | aborted
        couple.birth = conceived + k.GESTATION
        couple.losses = pick(ended, couple.losses + 1, 0)
        until = pick(ended, conceived + pregnancy.LOSS_INTERVAL, couple.birth)
        lives.pregnant_until[her] = lives.fertile_from[her] = until
        lives.time[her] = pick(ended, lives.time[her], couple.birth + k.POSTPARTUM)
        kept = join(block.few, kept, her, (not ended) & (couple.birth < couple.end))
    return kept


@compiled
def _follow_birth(rules: Rules, tallies: Tallies, block: Block, her: int, lived: int) -> None:
    """She may take up a method at once. The birth may fall after the year that is being `lived`."""
    couple, lives = block.couples[her], block.lives[0]
    year = np.uint32(couple.birth)
    now = rules.conditions[year]
    ends = tallies.pregnancies[block.number, year]
    ends[np.uint32(couple.birth - couple.born), k.UNPLANNED_BIRTH] += couple.kind != k.PLANNED
    histories.follow_birth(rules, couple)
    lives.fertile_from[her] = couple.fertile_from
    lives.no_birth_since[her] = max(couple.birth, couple.union)
    lives.counted[her] = couple.counted
    lives.parity[her] = couple.parity
    lives.decisions[her] = 0

    later = int(year) - lived
    if rules.affected[WISH]:
        lives.wish[her] = _wish(rules, couple, int(year))
    desired = desired_size.revised_wish(now, lives, her, now.desired_level[couple.schooling])
    lives.desired[her] = pick(later == 0, desired, lives.desired[her])
    wants_more = (couple.counted < desired) & (lives.method[her] != k.PERMANENT)
    single = (couple.birth < couple.union) | (couple.birth >= couple.last_chance)
    state = pick(single, SINGLE, 0) | pick(wants_more, WANTS_MORE, 0)
    odds = now.use_odds[couple.schooling]
    if rules.affected[USE_ODDS]:
        odds *= effect(rules, USE_ODDS, couple, int(year), int(couple.birth - couple.born))
    modern = use.chance_of_use(now, odds, state, True)
    rank = use.rank_among_users(lives, her, (lived - couple.cohort) % use.SPELL_YEARS + later)
    method = use.contraceptive_method(now, lives, her, rank, modern, state, True)
    lives.state[her] = state
    lives.method[her] = method
    lives.has_used[her] |= method


@compiled
def _survey(tallies: Tallies, block: Block, women: int, year: int, cohort: int) -> None:
    """At the year's end. A revised wish moves the mean desired size, but not the norm."""
    lives = block.lives[0]
    date, offset = year + 1.0, year - cohort
    revised = 0
    for her in range(women):
        counts = (date <= lives.end[her]) & (lives.union[her] < date)
        change = pick(counts, lives.desired[her] - lives.first_desired[her], 0.0)
        revised += int(np.int32(change))  # only so narrow a number converts several at a time
    # A year's figures are between two surveys, and none is given for the burn-in.
    if year >= k.BURN_IN - 1 and k.MAIN_AGES[0] <= offset <= k.MAIN_AGES[1]:
        for her in range(women):
            single = (lives.union[her] >= date) | (date > lives.last_chance[her])
            status = use.survey_status(lives, her, date, single)
            lives.status[her] = pick(date <= lives.end[her], status, DEAD)
        statuses = tallies.statuses[block.number, year, offset]
        for her in range(women):
            statuses[np.uint64(lives.status[her])] += 1
    if offset < k.EXIT_AGE:
        changes = tallies.changes[block.number, cohort]
        for later, sign in ((offset + 1, 1), (offset + 2, -1)):
            changes[later, WANTED] += sign * revised
            changes[later, NORM_GAP] -= sign * revised * TICKS
