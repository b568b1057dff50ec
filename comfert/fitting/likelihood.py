"""The likelihood of the full model, in which every figure has an error of its own."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline
from scipy.linalg import cholesky, orth, solve_triangular

from ..model.constants import Array
from ..model.engine import Counts
from .targets import DEFAULT_WEIGHTS, Observations

SPACING = 4  # years between the knots of the splines that smooth residuals, of time and of age
DEGREE = 3
# The discrepancy between the model's rates and the true ones is on the scale 2 √(rate + offset),
# where the offset is a share of the highest rate: the lowest rates are often the worst recorded.
# Its correlation falls by a factor of e over so many years of age and of time.
OFFSET_SHARE, AGE_RANGE, YEAR_RANGE = 0.25, 1.5, 2.5
TFR_DISCREPANCY = 0.4  # the share of it that is left in the TFR, which the free paths can follow
SMALLEST_DISCREPANCY = 0.018  # its standard deviation, unless the residuals show a larger one


class Likelihood:
    """Residuals that are independent, in units of their errors. The rates' come first.

    Of the rates it takes only the smooth part, the rest being noise that no parameter can move.
    That part is turned so that its first rows move the TFR and the others do not, which lets each
    have its own weight without counting any cell twice.
    """

    def __init__(self, seen: Observations, weights: Mapping[str, float]) -> None:
        self.seen = seen
        self.offset = OFFSET_SHARE * max(float(seen.observed["rates"].max()), 0.1)
        self._observed = self.stabilised(seen.observed["rates"])
        basis = smooth_basis(seen.year, seen.age)
        root = cholesky(basis @ _discrepancy_correlation(seen) @ basis.T, lower=True)
        whitening = solve_triangular(root, basis, lower=True) / SMALLEST_DISCREPANCY

        slope = seen.width * np.sqrt(seen.observed["rates"] + self.offset)
        in_year = (seen.year == seen.years[:, None]) * slope
        moves_tfr = (smooth_basis(seen.years) @ in_year) @ basis.T @ root
        turn = np.linalg.qr(moves_tfr.T, mode="complete")[0].T
        level = min(len(moves_tfr), len(turn))
        self._whitening = turn @ whitening
        self._whitening[:level] /= TFR_DISCREPANCY
        self._level = level

        sizes = {"tfr": level, "rates": len(turn) - level}
        sizes |= {name: len(errors) for name, errors in seen.errors.items()}
        relative = [weights[name] / DEFAULT_WEIGHTS[name] for name in sizes]
        self.weights = np.repeat(relative, list(sizes.values()))
        self.targets = np.repeat(list(sizes), list(sizes.values()))  # of each residual
        self.blocks = (slice(0, len(turn)),)

    def residuals(self, counts: Counts) -> Array:
        seen = self.seen
        simulated = seen.simulated(counts)
        rates = self._whitening @ (self.stabilised(simulated["rates"]) - self._observed)
        others = [(simulated[name] - seen.observed[name]) / se for name, se in seen.errors.items()]
        return np.concatenate([rates, *others])

    def stabilised(self, rates: Array) -> Array:
        """Rates on the scale on which their discrepancy is about as large at every age."""
        return 2 * np.sqrt(rates + self.offset)

    def with_discrepancy(self, rates: Array, size: float, rng: np.random.Generator) -> Array:
        """Rates as this likelihood expects to see them, given the true ones."""
        correlation = _discrepancy_correlation(self.seen)
        drawn = size * cholesky(correlation, lower=True) @ rng.normal(size=len(rates))
        level = self._whitening[: self._level] * TFR_DISCREPANCY * SMALLEST_DISCREPANCY
        drawn -= (1 - TFR_DISCREPANCY) * correlation @ level.T @ (level @ drawn)
        return np.asarray((self.stabilised(rates) + drawn) ** 2 / 4 - self.offset)


def _discrepancy_correlation(seen: Observations) -> Array:
    """[cell, cell]"""

    def along(places: NDArray[np.int64], reach: float) -> Array:
        gaps = np.arange(np.ptp(places) + 1)
        return np.asarray(np.exp(-gaps / reach)[np.abs(places[:, None] - places)])

    return along(seen.age, AGE_RANGE) * along(seen.year, YEAR_RANGE)


def smooth_basis(*axes: NDArray[np.int64]) -> Array:
    """Orthonormal rows that span the cubic splines over cells with these coordinates.

    A change of parameters can move the rates only along such smooth surfaces.
    """
    design = np.ones((len(axes[0]), 1))
    for values in axes:
        design = (design[:, :, None] * _splines(values)[:, None, :]).reshape(len(design), -1)
    return np.asarray(orth(design, rcond=1e-6).T)


def _splines(values: NDArray[np.int64]) -> Array:
    low, high = values.min(), max(values.max(), values.min() + 1)
    knots = np.pad(np.linspace(low, high, max((high - low) // SPACING, 1) + 1), DEGREE, "edge")
    return np.asarray(BSpline.design_matrix(values.astype(float), knots, DEGREE).toarray())
