"""Run the kernel on one thread or many, and return its counts."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import constants as k
from .kernel import advance
from .rules import build_rules
from .specification import Model
from .state import EVENT, Block, Society, new_block, new_society, new_tallies

# With fewer women than this to a thread, meeting once a year costs more than sharing saves.
SMALLEST_BLOCK = 1000
_NO_LOG = np.empty(0, EVENT)


class Counts(NamedTuple):
    """What one simulation counted. Years and cohorts are numbered from the first cohort."""

    first_cohort: int
    society: Society
    outcomes: NDArray[np.int64]  # [cohort, level, outcome]
    parities: NDArray[np.int64]  # [cohort, level, parity]
    women: NDArray[Any] | None = None  # [cohort, woman]; only with histories, like the events
    events: NDArray[Any] | None = None


def run(
    model: Model,
    *,
    women: int,
    until: int,
    seed: int,
    threads: int = 1,
    histories: bool = False,
    on_year: Callable[[], None] | None = None,
) -> Counts:
    """Simulate `women` in each cohort to the end of `until`; `on_year` is called for each year."""
    rules = build_rules(model, women=women, until=until, seed=seed)
    count = max(1, min(threads, women // SMALLEST_BLOCK))
    tallies = new_tallies(rules, count)
    blocks = [new_block(rules, index, count) for index in range(count)]
    societies = [new_society(rules) for _ in blocks]
    cohorts: list[NDArray[Any]] = []
    events: list[NDArray[Any]] = []

    def live(block: Block, year: int) -> NDArray[Any]:
        log = _room_for_events(block, year) if histories else _NO_LOG
        logged = advance(rules, tallies, societies[block.number], block, year, year + 1, log)
        return log[:logged].copy()

    if count == 1 and not histories and on_year is None:
        # One call, which frees the interpreter throughout: calibration runs many side by side.
        advance(rules, tallies, societies[0], blocks[0], 0, rules.years + 1, _NO_LOG)
    else:
        with ThreadPoolExecutor(count) as pool:
            for year in range(rules.years):
                events.extend(pool.map(live, blocks, repeat(year)))
                if histories:
                    cohorts.append(np.concatenate([block.newborn for block in blocks]))
                if on_year is not None:
                    on_year()
        live(blocks[0], rules.years)

    return Counts(
        first_cohort=model.first_cohort,
        society=societies[0],
        outcomes=tallies.outcomes.sum(axis=0),
        parities=tallies.parities.sum(axis=0, dtype=np.int64),
        women=np.stack(cohorts) if histories else None,
        events=np.concatenate(events) if histories else None,
    )


def _room_for_events(block: Block, year: int) -> NDArray[Any]:
    offsets = np.arange(k.FIRST_AGE, min(year, k.EXIT_AGE) + 1)
    slots = (year - offsets) % k.LIFE_YEARS
    unions = block.union_starts[slots, offsets + 1] - block.union_starts[slots, offsets]
    return np.empty(int(unions.sum()) * (1 + k.MAX_BIRTHS), EVENT)
