"""What a search is given, and how it asks for runs of the simulator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .executors import Executor
from .journal import Journal, Store

Array = NDArray[np.float64]
# Told of each stage and its number of steps. What it returns is called after each step.
Stages = Callable[[str, int], Callable[[], None]]
RUNS_PER_ENTRY = 100  # of the journal: the most finished runs that a kill can lose


class Run(NamedTuple):
    point: Array  # in the unit cube
    size: int  # of the sample: noise falls, and cost rises, in proportion
    seed: int


@dataclass(frozen=True)
class Problem:
    """`simulate` returns residuals whose squares add up to the loss.

    It should use common random numbers: runs with one seed then differ by far less than their
    noise, and small runs are enough to learn which way the residuals move.

    The rows of `basis` are orthonormal, and span the ways in which the coordinates can move the
    residuals. The rest of a small run is noise, which an emulator is better off not seeing.

    `centre` and `width` are the part of the cube where each coordinate is expected beforehand.
    Searches start there, and are held there weakly; a narrow width shrinks a coordinate harder.

    Points whose loss is within `slack` of the best fit about as well, however small that loss is.
    """

    simulate: Callable[[Run], Array]
    basis: Array
    centre: Array
    width: Array
    slack: float = 0.0

    @property
    def dimensions(self) -> int:
        return len(self.centre)


class Simulator:
    """Sends runs to an executor, and counts them. Those that `store` holds are not run again."""

    def __init__(self, problem: Problem, executor: Executor, store: Store | None = None) -> None:
        self.problem, self.executor, self.runs = problem, executor, 0
        self.journal = Journal(store)

    def residuals(self, runs: Sequence[Run], step: Callable[[], None]) -> Array:
        parts = [runs[i : i + RUNS_PER_ENTRY] for i in range(0, len(runs), RUNS_PER_ENTRY)]
        entries = [self.journal.entry(np.array([_question(run) for run in part])) for part in parts]
        known = [entry.recall() for entry in entries]
        # All are sent at once, so that no thread waits for the end of a part.
        left = [
            run for part, rows in zip(parts, known, strict=True) if rows is None for run in part
        ]
        fresh = self.executor.map(self.problem.simulate, left) if left else iter(())
        blocks = []
        for part, entry, recalled in zip(parts, entries, known, strict=True):
            rows = []
            for row in islice(fresh, len(part)) if recalled is None else recalled:
                rows.append(row)
                step()
            blocks.append(entry.record(np.array(rows)) if recalled is None else recalled)
        self.runs += len(runs)
        return np.concatenate(blocks)

    def losses(self, points: Array, size: int, seed: int, step: Callable[[], None]) -> Array:
        residuals = self.residuals([Run(point, size, seed) for point in points], step)
        return np.asarray((residuals**2).sum(axis=1))


def _question(run: Run) -> list[float]:
    """The seed is in two halves, each of which a float holds exactly."""
    return [*run.point.tolist(), run.size, *divmod(run.seed, 2**32)]
