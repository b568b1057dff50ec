"""A noisy simulator's slopes, from mirrored pairs of runs, with what is only noise taken out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from .journal import Array

ROUNDS = 10  # of estimating how much each parameter matters
LEAST = 1e-9


class Pairs(NamedTuple):
    """Half the difference between a run and its mirror image, in which curvature cancels."""

    offsets: Array  # [pair, coordinate]
    changes: Array  # [pair, output]
    size: int  # of each run


class Slopes:
    """Least squares over several waves, shrunk in two ways, whose mean errs less than either.

    One shrinks the singular values, and so keeps the directions in which the outputs move by more
    than noise would. The other lets each kind of output answer to few of the parameters, by
    automatic relevance determination. Both take the noise from the waves' disagreement, so a
    single wave is not shrunk.

    Attributes:
        values: by [output, coordinate].
    """

    def __init__(self, waves: Sequence[Pairs], to_scores: Array, kinds: NDArray[Any]) -> None:
        offsets, changes = (
            np.vstack([np.sqrt(wave.size) * wave[part] for wave in waves]) for part in (0, 1)
        )
        basis, self._triangle = np.linalg.qr(offsets)
        fitted = basis.T @ changes
        freedom = len(offsets) - len(fitted)
        self._noise = (changes - basis @ fitted) / np.sqrt(max(freedom, 1))
        if freedom:
            unit = np.linalg.norm(self._noise, axis=0).clip(LEAST)
            scaled, design = fitted / unit, self._triangle @ to_scores.T
            sparse = np.empty_like(scaled)
            for kind in np.unique(kinds):
                sparse[:, kinds == kind] = _by_relevance(design, scaled[:, kinds == kind])
            fitted = (sparse + _by_directions(scaled)) / 2 * unit
        self.values: Array = solve_triangular(self._triangle, fitted).T

    def variance(self, weights: Array) -> Array:
        """The covariance that noise gives `weights @ values`, were they not shrunk."""
        inverse = np.linalg.inv(self._triangle)
        return np.asarray(((self._noise @ weights) ** 2).sum() * inverse @ inverse.T)


def _by_directions(table: Array) -> Array:
    """The best estimate of a table of low rank, to each of whose entries unit noise was added."""
    left, sizes, right = np.linalg.svd(table, full_matrices=False)
    rows, columns = table.shape
    beyond = (sizes**2 - rows - columns).clip(0)
    return np.asarray(
        left * np.sqrt((beyond**2 - 4 * rows * columns).clip(0)) / sizes.clip(LEAST) @ right
    )


def _by_relevance(design: Array, outputs: Array) -> Array:
    """The fitted values of a ridge regression with a penalty for each column, under unit noise."""
    design = design / np.linalg.norm(design, axis=0)
    gram, moments = design.T @ design, design.T @ outputs
    variances = (np.linalg.solve(gram, moments) ** 2).mean(axis=1) + LEAST
    for _ in range(ROUNDS):
        covariance = np.linalg.inv(gram + np.diag(1 / variances))
        effects = covariance @ moments
        informed = (1 - covariance.diagonal() / variances).clip(LEAST)
        variances = (effects**2).mean(axis=1) / informed + LEAST**0.5
    return np.asarray(design @ effects)
