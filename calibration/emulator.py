"""A Gaussian-process emulator of all of a simulator's residuals, near one point."""

import numpy as np
from sklearn.decomposition import KernelPCA
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel

from .design import Box
from .problem import Array

NEIGHBOURS = 200
# Fewer components hide the weak directions; many more are noise, and oversmooth the rest.
COMPONENTS = 48
# In box radii. So long a scale makes the process nearly a quadratic, all that the runs can support.
LENGTH_SCALE = 4.0
NOISE_LEVELS = np.geomspace(1e-5, 1e-1, 7)


class Emulator:
    """One process, with one kernel, of the leading principal components of the nearest runs.

    The runs are small and share a seed, so they show well how the residuals change but are all
    off by that seed's noise. `at_centre`, the residuals of a larger run, sets the level.
    """

    def __init__(self, points: Array, residuals: Array, box: Box, at_centre: Array) -> None:
        self.centre, self.whitener = box.centre, box.whitener()
        inputs = (points - box.centre) @ self.whitener.T
        nearest = np.argsort((inputs**2).sum(axis=1), kind="stable")[:NEIGHBOURS]
        self._inputs = inputs[nearest]
        scores, components = _principal_components(residuals[nearest])

        self._length = LENGTH_SCALE * float(np.sqrt(self._inputs.var(axis=0).sum()))
        self._weights = _fit(self._inputs, scores, self._length)
        seen = components @ at_centre
        self._unmoved = max(float(at_centre @ at_centre - seen @ seen), 0.0)
        self._level = np.zeros(len(components))
        self._level = seen - self.predict(box.centre)[0]

    def predict(self, point: Array) -> tuple[Array, Array]:
        """The residuals' components at a point, and their slopes along each coordinate."""
        offsets = (self._inputs - self.whitener @ (point - self.centre)) / self._length
        terms = self._weights.T * np.exp(-0.5 * (offsets**2).sum(axis=1))
        return terms.sum(axis=1) + self._level, terms @ offsets @ self.whitener / self._length

    def loss(self, point: Array) -> tuple[float, Array]:
        """The emulated loss and its gradient."""
        scores, slopes = self.predict(point)
        return float(scores @ scores) + self._unmoved, 2 * scores @ slopes


def _principal_components(residuals: Array) -> tuple[Array, Array]:
    """Scores by [run, component], and the components by [component, residual]."""
    centred = residuals - residuals.mean(axis=0)
    gram = centred @ centred.T  # far smaller than the covariance: there are few runs
    count = min(COMPONENTS, len(residuals) // 3, residuals.shape[1])
    # A trace on the diagonal keeps the matrix positive when the runs hardly differ.
    gram[np.diag_indices_from(gram)] += 1e-12 * gram.trace() + 1e-30
    analysis = KernelPCA(count, kernel="precomputed", eigen_solver="dense")
    scores = analysis.fit_transform(gram)
    return scores, (scores / analysis.eigenvalues_).T @ centred


def _fit(inputs: Array, scores: Array, length: float) -> Array:
    """The process's weights under the likeliest noise level; each component has its own scale."""
    likeliest, weights = np.inf, scores
    for noise in NOISE_LEVELS:
        process = GaussianProcessRegressor(RBF(length) + WhiteKernel(noise), optimizer=None)
        alpha = process.fit(inputs, scores).alpha_.reshape(scores.shape)
        misfit = np.log((scores * alpha).sum(axis=0)).mean() / 2
        deviance = misfit + np.log(process.L_.diagonal()).mean()
        if deviance < likeliest:
            likeliest, weights = deviance, alpha
    return weights
