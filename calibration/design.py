"""Boxes in the unit cube, and Latin hypercube samples of them."""

from typing import NamedTuple, Self

import numpy as np
from scipy.stats import qmc

from .problem import Array, Problem


class Box(NamedTuple):
    """The columns of `axes` run from the centre to the faces; they need not follow the cube's."""

    centre: Array
    axes: Array

    @classmethod
    def expected(cls, problem: Problem) -> Self:
        return cls(problem.centre, np.diag(problem.width / 2))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """A Latin hypercube of the box. What lies outside the cube is moved onto its surface."""
        cube = qmc.LatinHypercube(len(self.centre), rng=rng).random(count)
        return np.asarray(np.clip(self.centre + (2 * cube - 1) @ self.axes.T, 0, 1))

    def whitener(self) -> Array:
        """Maps a step from the centre to units in which a sample lies about 1 away."""
        return np.linalg.inv(self.axes) * np.sqrt(3 / len(self.centre))


def axes_along_valleys(slopes: Array, change: float, longest: float) -> Array:
    """Axes that each move the residuals by about `change`, up to a length of `longest`.

    Parameters that offset each other leave a long, slanting valley in the loss. A box that lies
    along it learns how the floor slopes; an upright one sees little but the walls.
    """
    curvature, directions = np.linalg.eigh(slopes.T @ slopes)
    return np.asarray(directions / np.sqrt(curvature.clip(0) / change**2 + 1 / longest**2))


def new_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))
