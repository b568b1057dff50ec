"""The likelihood of the full model, in which every figure has an error of its own."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.interpolate import BSpline
from scipy.linalg import cholesky, orth, solve_triangular

from ..model.constants import Array
from ..model.engine import Counts
from .targets import DEFAULT_WEIGHTS, NONE, TARGETS, Observations

SPACING = 4  # years between the knots of the splines that smooth residuals, of time and of age
DEGREE = 3
# The discrepancy between the model's rates and the true ones is on the scale 2 √(rate + offset),
# where the offset is a share of the highest rate: the lowest rates are often the worst recorded.
# Its correlation falls by a factor of e over so many years of age and of time.
OFFSET_SHARE, AGE_RANGE, YEAR_RANGE = 0.25, 1.5, 2.5
TFR_DISCREPANCY = 0.4  # the share of it that is left in the TFR, which the free paths can follow
SMALLEST_DISCREPANCY = 0.018  # its standard deviation, unless the residuals show a larger one
PERIOD_DISCREPANCY = 0.011  # what is left of it in a mean over three years and five ages


class Likelihood:
    """Residuals that are independent, in units of their errors. The rates' come first.

    Of the rates it takes only the smooth part, the rest being noise that no parameter can move.
    That part is turned so that its first rows move the TFR and the others do not, which lets each
    have its own weight without counting any cell twice. The figures of a survey come last.
    """

    def __init__(self, seen: Observations, weights: Mapping[str, float]) -> None:
        self.seen = seen
        self.offset = OFFSET_SHARE * max(float(seen.observed["rates"].max()), 0.1)
        self._alone = {name: labels == NONE for name, labels in seen.sampled.items()}
        self._observed = self.stabilised(seen.observed["rates"][self._alone["rates"]])
        self._whitening, self._level = self._rate_whitening()
        sizes = {"tfr": self._level, "rates": len(self._whitening) - self._level}
        sizes |= {name: int(self._alone[name].sum()) for name in seen.errors}
        relative = {name: weights[name] / DEFAULT_WEIGHTS[name] for name in sizes}
        self.weights = np.repeat(list(relative.values()), list(sizes.values()))
        self.targets = np.repeat(list(sizes), list(sizes.values()))  # of each residual
        self.blocks: tuple[slice, ...] = (slice(0, len(self._whitening)),) * bool(self._level)
        self._joint = None if seen.survey is None else _Joint(seen, relative, self.offset)
        if joint := self._joint:
            start, rates = len(self.weights), int((joint.targets == "rates").sum())
            self.blocks = (slice(start, start + rates), *self.blocks)
            self.weights = np.r_[self.weights, np.ones(len(joint.targets))]
            self.targets = np.r_[self.targets, joint.targets]

    def _rate_whitening(self) -> tuple[Array, int]:
        """For the rates that are no survey's; and how many of its rows move the TFR."""
        seen, own = self.seen, self._alone["rates"]
        if not own.any():
            return np.empty((0, 0)), 0
        year, years = seen.year[own], np.unique(seen.year[own])
        basis = smooth_basis(year, seen.age[own])
        root = cholesky(basis @ _discrepancy_correlation(year, seen.age[own]) @ basis.T, lower=True)
        whitening = solve_triangular(root, basis, lower=True) / SMALLEST_DISCREPANCY

        slope = (seen.width * np.sqrt(seen.observed["rates"] + self.offset))[own]
        moves_tfr = (smooth_basis(years) @ ((year == years[:, None]) * slope)) @ basis.T @ root
        turn = np.linalg.qr(moves_tfr.T, mode="complete")[0].T
        level = min(len(moves_tfr), len(turn))
        whitening = turn @ whitening
        whitening[:level] /= TFR_DISCREPANCY
        return whitening, level

    def residuals(self, counts: Counts) -> Array:
        seen, alone = self.seen, self._alone
        simulated = seen.simulated(counts)
        rates = self.stabilised(simulated["rates"][alone["rates"]]) - self._observed
        others = [
            ((simulated[name] - seen.observed[name]) / se)[alone[name]]
            for name, se in seen.errors.items()
        ]
        joint = [self._joint.residuals(simulated)] if self._joint else []
        return np.concatenate([self._whitening @ rates, *others, *joint])

    def stabilised(self, rates: Array) -> Array:
        """Rates on the scale on which their discrepancy is about as large at every age."""
        return 2 * np.sqrt(rates + self.offset)

    def with_discrepancy(self, rates: Array, size: float, rng: np.random.Generator) -> Array:
        """Rates as this likelihood expects to see them, given the true ones."""
        correlation = _discrepancy_correlation(self.seen.year, self.seen.age)
        drawn = size * cholesky(correlation, lower=True) @ rng.normal(size=len(rates))
        level = self._whitening[: self._level] * TFR_DISCREPANCY * SMALLEST_DISCREPANCY
        drawn -= (1 - TFR_DISCREPANCY) * correlation @ level.T @ (level @ drawn)
        return np.asarray((self.stabilised(rates) + drawn) ** 2 / 4 - self.offset)


class _Joint:
    """A survey's figures, which share their women. Each residual is given those before it."""

    def __init__(self, seen: Observations, relative: Mapping[str, float], offset: float) -> None:
        assert seen.survey is not None
        self._own = {name: x != NONE for name, x in seen.sampled.items() if relative[name]}
        labels = np.concatenate([seen.sampled[name][own] for name, own in self._own.items()])
        places = seen.survey.table.index.get_indexer(pd.Index(labels))
        self.targets = seen.survey.table["indicator"].to_numpy(str)[places]
        self._aims = seen.survey.aims[places]
        of_rates = PERIOD_DISCREPANCY * np.sqrt(self._aims.clip(0) + offset)
        usual = [TARGETS[name].error / 2 for name in self.targets]
        errors = np.where(self.targets == "rates", of_rates, usual)
        covariance = seen.survey.steady[np.ix_(places, places)] + np.diag(errors**2)
        scales = np.diag(np.sqrt([relative[name] for name in self.targets]))
        self._whitening = solve_triangular(cholesky(covariance, lower=True), scales, lower=True)

    def residuals(self, simulated: Mapping[str, Array]) -> Array:
        values = np.concatenate([simulated[name][own] for name, own in self._own.items()])
        return np.asarray(self._whitening @ (values - self._aims))


def _discrepancy_correlation(year: NDArray[np.int64], age: NDArray[np.int64]) -> Array:
    """[cell, cell]"""

    def along(places: NDArray[np.int64], reach: float) -> Array:
        gaps = np.arange(np.ptp(places) + 1)
        return np.asarray(np.exp(-gaps / reach)[np.abs(places[:, None] - places)])

    return along(age, AGE_RANGE) * along(year, YEAR_RANGE)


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
