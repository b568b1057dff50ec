"""The default search: many starts, each refining its own emulator in a shrinking box.

In a wave, every climber adds a Latin hypercube of small runs around itself to a pool that all
share. It then emulates the nearest of them, steps to the emulator's best point, and checks that
step with a larger run. Halfway, the best climbers become leaders: they swap their anchors for
the centre, and work at a larger size, to find the best fit. The rest map out what fits about
as well.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from .climber import FULL_REACH, Climber, Proposal
from .design import Box, new_seed
from .emulator import Pool
from .ensemble import TOLERANCE, Outcome, select
from .executors import Executor
from .journal import Store
from .problem import Array, Problem, Run, Simulator, Stages

RADII = (0.15, 0.06)  # of the first wave's boxes and the last's
FIRST_PULL, MEMBER_PULL, LEADER_PULL = 3.0, 1.2, 0.6
LEADERS, LEADER_SIZES = 2, 4
CHECK_RUNS = 30


@dataclass(frozen=True)
class Plan:
    starts: int
    waves: int
    survey: int  # runs over the whole of the expected box, before the first wave
    runs: int  # for each start in each wave
    size: int  # of those runs
    step_size: int  # of the run that checks a step
    final_size: int  # of the runs that choose the ensemble

    @classmethod
    def of(cls, dimensions: int, effort: float) -> Self:
        """The work grows about in proportion to `effort`."""
        size = max(round(350 * effort**0.45), 50)
        return cls(
            starts=max(round(16 * effort**0.35), 3),
            waves=max(round(8 * effort**0.2), 3),
            survey=40 + 5 * dimensions,
            runs=max(3 * dimensions // 4, 12),
            size=size,
            step_size=8 * size,
            final_size=32 * size,
        )


def search_in_waves(
    problem: Problem,
    executor: Executor,
    *,
    seed: int,
    effort: float,
    stages: Stages,
    store: Store | None = None,
) -> Outcome:
    plan, rng = Plan.of(problem.dimensions, effort), np.random.default_rng(seed)
    simulator, pool_seed = Simulator(problem, executor, store), new_seed(rng)
    wave_steps = plan.starts * (plan.runs + 1)
    tick = stages("Searching", plan.survey + plan.starts + LEADERS + plan.waves * wave_steps)

    def small_runs(points: Array) -> Array:
        return simulator.residuals([Run(point, plan.size, pool_seed) for point in points], tick)

    points = Box.expected(problem).sample(plan.survey, rng)
    residuals = small_runs(points)
    climbers = _measured(_starts(problem, plan, points, residuals, rng), simulator, tick)
    pool = Pool(problem.basis, points, residuals @ problem.basis.T)
    radii, halfway = np.geomspace(*RADII, plan.waves), plan.waves // 2
    for wave, radius in enumerate(radii):
        if wave == halfway:
            climbers = _with_leaders(climbers, simulator, tick)
        new = np.concatenate([climber.box.sample(plan.runs, rng) for climber in climbers])
        pool = pool.plus(new, small_runs(new))
        proposals = _proposed(climbers, pool, radius, simulator)
        before, climbers = climbers, _stepped(climbers, proposals, simulator, tick)
        climbers = _eased(climbers, wave + 1, halfway)

    tick = stages("Checking", plan.starts + CHECK_RUNS)
    candidates = np.array([climber.box.centre for climber in climbers])
    losses = simulator.losses(candidates, plan.final_size, new_seed(rng), tick)
    usual = min(climber.loss for climber in climbers[LEADERS:])
    members = select(candidates, losses, margin=max(TOLERANCE * usual, problem.slack))
    best = members[0]
    unseen, emulator = _within_reach(before[best].box, rng), before[best].emulator(pool)
    return Outcome(
        points=candidates[members],
        losses=losses[members],
        starts=plan.starts,
        emulated=np.array([emulator.loss(point)[0] for point in unseen]),
        simulated=simulator.losses(unseen, climbers[best].size, climbers[best].seed, tick),
        runs=simulator.runs,
    )


def _within_reach(box: Box, rng: np.random.Generator) -> Array:
    """Points at every distance to which a climber trusts its emulator."""
    distances = np.linspace(0, FULL_REACH, CHECK_RUNS + 1)[1:, None]
    return np.clip(box.centre + distances * (box.sample(CHECK_RUNS, rng) - box.centre), 0, 1)


def _starts(
    problem: Problem, plan: Plan, points: Array, residuals: Array, rng: np.random.Generator
) -> list[Climber]:
    """A climber at each of the survey's best points, with an anchor of its own."""
    best = np.argsort((residuals**2).sum(axis=1), kind="stable")[: plan.starts]
    anchors = Box.expected(problem).sample(plan.starts, rng)
    axes = np.diag(problem.width) * RADII[0]
    return [
        Climber(
            box=Box(points[index], axes),
            residuals=residuals[index],
            size=plan.step_size,
            seed=new_seed(rng),
            anchor=anchor,
            width=problem.width,
            pull=FIRST_PULL,
        )
        for index, anchor in zip(best, anchors, strict=True)
    ]


def _measured(
    climbers: list[Climber], simulator: Simulator, tick: Callable[[], None]
) -> list[Climber]:
    rows = simulator.residuals([climber.run_at(climber.box.centre) for climber in climbers], tick)
    return [replace(climber, residuals=row) for climber, row in zip(climbers, rows, strict=True)]


def _proposed(
    climbers: list[Climber], pool: Pool, radius: float, simulator: Simulator
) -> list[Proposal]:
    """These are in the journal too: an optimiser would magnify any difference in rounding."""

    def work_out() -> Array:
        propose = partial(Climber.propose, pool=pool, radius=radius)
        return np.array([np.vstack(found) for found in simulator.executor.map(propose, climbers)])

    centres = np.array([climber.box.centre for climber in climbers])
    return [Proposal(rows[0], rows[1:]) for rows in simulator.journal.answer(centres, work_out)]


def _stepped(
    climbers: list[Climber],
    proposals: list[Proposal],
    simulator: Simulator,
    tick: Callable[[], None],
) -> list[Climber]:
    pairs = list(zip(climbers, proposals, strict=True))
    rows = simulator.residuals([climber.run_at(to.point) for climber, to in pairs], tick)
    return [climber.after(to, row) for (climber, to), row in zip(pairs, rows, strict=True)]


def _with_leaders(
    climbers: list[Climber], simulator: Simulator, tick: Callable[[], None]
) -> list[Climber]:
    """The same climbers, with the leaders first."""
    ranked = sorted(climbers, key=lambda climber: climber.loss)
    centre = simulator.problem.centre
    leaders = [
        replace(c, size=c.size * LEADER_SIZES, anchor=centre, pull=LEADER_PULL, reach=FULL_REACH)
        for c in ranked[:LEADERS]
    ]
    return _measured(leaders, simulator, tick) + ranked[LEADERS:]


def _eased(climbers: list[Climber], done: int, halfway: int) -> list[Climber]:
    """A strong pull keeps the starts apart at first. Later it gives way for any that lag."""
    if done <= halfway:
        pull = FIRST_PULL * (MEMBER_PULL / FIRST_PULL) ** (done / halfway)
        return [replace(climber, pull=pull) for climber in climbers]
    leaders, members = climbers[:LEADERS], climbers[LEADERS:]
    lagging = (1 + TOLERANCE / 2) * min(climber.loss for climber in members)
    return leaders + [replace(c, pull=c.pull / 2) if c.loss > lagging else c for c in members]
