"""What a search is given, and how it asks for runs of the simulator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .executors import Executor

Array = NDArray[np.float64]
# Told of each stage and its number of steps. What it returns is called after each step.
Stages = Callable[[str, int], Callable[[], None]]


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
    """Sends runs to an executor, and counts them."""

    def __init__(self, problem: Problem, executor: Executor) -> None:
        self.problem, self.executor, self.runs = problem, executor, 0

    def residuals(self, runs: Sequence[Run], step: Callable[[], None]) -> Array:
        rows = []
        for row in self.executor.map(self.problem.simulate, runs):
            rows.append(row)
            step()
        self.runs += len(runs)
        return np.array(rows)

    def losses(self, points: Array, size: int, seed: int, step: Callable[[], None]) -> Array:
        residuals = self.residuals([Run(point, size, seed) for point in points], step)
        return np.asarray((residuals**2).sum(axis=1))
