"""Latin hypercube designs, and Gaussian-process emulators of a simulator over them."""

from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import exprel, ndtri
from scipy.stats import qmc
from sklearn.decomposition import PCA
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel

from .journal import Array
from .problem import Problem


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


NEIGHBOURS = 300
# Fewer components hide the weak directions; many more are noise, and oversmooth the rest.
COMPONENTS = 40
# In box radii. So long a scale makes the process nearly a quadratic, all that the runs can support.
LENGTH_SCALE = 6.0
NOISE_LEVELS = np.geomspace(1e-6, 1e-2, 5)
TINY = 1e-300


class Pool(NamedTuple):
    """The small runs so far, with their residuals projected on the problem's basis."""

    basis: Array
    points: Array
    projected: Array

    def plus(self, points: Array, residuals: Array) -> "Pool":
        projected = np.r_[self.projected, residuals @ self.basis.T]
        return Pool(self.basis, np.r_[self.points, points], projected)


class Emulator:
    """One Gaussian process of the leading principal components of the runs nearest to a point.

    The runs are small and share a seed, so they show well how the residuals change but are all
    off by that seed's noise. `at_centre`, the residuals of a larger run, sets the level.
    """

    def __init__(self, pool: Pool, box: Box, at_centre: Array) -> None:
        self.centre, self.whitener = box.centre, box.whitener()
        inputs = (pool.points - box.centre) @ self.whitener.T
        nearest = np.argsort((inputs**2).sum(axis=1), kind="stable")[:NEIGHBOURS]
        self._inputs = inputs[nearest]
        scores, components = _principal_components(pool.projected[nearest])

        self._length = LENGTH_SCALE * float(np.sqrt(self._inputs.var(axis=0).sum()) or 1)
        self._weights = _fit(self._inputs, scores, self._length)
        seen = components @ (pool.basis @ at_centre)
        self._unmoved = max(float(at_centre @ at_centre - seen @ seen), 0.0)
        self._level = np.zeros(len(components))
        self._level = seen - self.predict(box.centre)[0]

    def predict(self, point: Array) -> tuple[Array, Array]:
        """The residuals' components at a point, and their slopes along each coordinate."""
        offsets, nearness = self._seen_from(point)
        terms = self._weights.T * nearness
        return terms.sum(axis=1) + self._level, terms @ offsets @ self.whitener / self._length

    def loss(self, point: Array) -> tuple[float, Array]:
        """The emulated loss and its gradient, which needs no slopes of single components."""
        offsets, nearness = self._seen_from(point)
        scores = nearness @ self._weights + self._level
        gradient = (self._weights @ scores * nearness) @ offsets @ self.whitener
        return float(scores @ scores) + self._unmoved, 2 * gradient / self._length

    def _seen_from(self, point: Array) -> tuple[Array, Array]:
        """Each run's offset from a point, in length scales, and the kernel's value for it."""
        offsets = (self._inputs - self.whitener @ (point - self.centre)) / self._length
        return offsets, np.exp(-0.5 * np.einsum("ij,ij->i", offsets, offsets))


def _principal_components(outputs: Array) -> tuple[Array, Array]:
    """Scores by [run, component], and the components by [component, output]."""
    analysis = PCA(
        min(COMPONENTS, len(outputs) // 3, outputs.shape[1]), svd_solver="covariance_eigh"
    )
    with np.errstate(invalid="ignore"):  # runs that do not differ have no variance to share out
        return analysis.fit_transform(outputs), analysis.components_


def _fit(inputs: Array, scores: Array, length: float) -> Array:
    """The process's weights under the likeliest noise level; each component has its own scale."""
    kernel = RBF(length)
    noise = min(NOISE_LEVELS, key=partial(_deviance, kernel(inputs), scores))
    process = GaussianProcessRegressor(kernel + WhiteKernel(noise), optimizer=None)
    return np.asarray(process.fit(inputs, scores).alpha_.reshape(scores.shape))


def _deviance(covariance: Array, scores: Array, noise: float) -> float:
    """Minus the log-likelihood per score, but for a constant, at each component's best scale."""
    noisy = covariance.copy()
    noisy[np.diag_indices_from(noisy)] += noise
    # The transpose is the same matrix in LAPACK's order, so it is not copied again.
    root = cholesky(noisy.T, lower=True, overwrite_a=True, check_finite=False)
    whitened = solve_triangular(root, scores, lower=True, check_finite=False)
    misfit = np.log((whitened**2).sum(axis=0) + TINY).mean() / 2
    return float(misfit + np.log(root.diagonal()).mean())


ROUNDS = 20  # leave correlations of about 0.01 between a hypercube's columns
MARGIN = 0.01  # of a stratum, which keeps a point off its edges


def mirrored_hypercube(dimensions: int, rng: np.random.Generator) -> Array:
    """[run, coordinate]: a nearly orthogonal Latin hypercube of twice as many runs, of variance 1.

    Its second half mirrors the first, which keeps curvature out of the slopes, and orthogonal
    columns keep them apart. By turns, the half is made orthogonal and put back into its strata.
    """
    half = rng.uniform(-1, 1, (dimensions, dimensions))
    for _ in range(ROUNDS):
        half = _nearest_orthogonal(half) / np.sqrt(3)
        # A point and its mirror image fill two strata, so only their sizes must differ.
        sizes = np.abs(half) * dimensions
        strata = sizes.argsort(axis=0).argsort(axis=0)
        half = np.copysign(sizes.clip(strata + MARGIN, strata + 1 - MARGIN), half) / dimensions
    return np.asarray(np.sqrt(3) * np.r_[half, -half])


def mirrored_orthogonal(dimensions: int, rng: np.random.Generator) -> Array:
    """Like `mirrored_hypercube`, but exactly orthogonal, and not Latin."""
    half = _nearest_orthogonal(qmc.LatinHypercube(dimensions, rng=rng).random(dimensions) - 0.5)
    return np.asarray(np.r_[half, -half])


def balanced_normals(count: int, dimensions: int, rng: np.random.Generator) -> Array:
    """[draw, coordinate]: with a mean of 0, and as near a unit covariance as so many can have."""
    return _balanced(rng.normal(size=(count, dimensions)))


def balanced_hypercube(count: int, dimensions: int, rng: np.random.Generator) -> Array:
    """Like `balanced_normals`, but each coordinate also has the quantiles of a normal."""
    draws, scores = rng.normal(size=(count, dimensions)), _normal_scores(count)
    for _ in range(ROUNDS):
        draws = scores[_balanced(draws).argsort(axis=0).argsort(axis=0)]
    return np.asarray(draws / scores.std())


def _balanced(draws: Array) -> Array:
    count, dimensions = draws.shape
    left, _, right = np.linalg.svd(draws - draws.mean(axis=0), full_matrices=False)
    rank = min(count - 1, dimensions)
    return np.asarray(np.sqrt(count * dimensions / rank) * left[:, :rank] @ right[:rank])


def _normal_scores(count: int) -> Array:
    """Blom's approximation to the expected order statistics."""
    return np.asarray(ndtri((np.arange(count) + 5 / 8) / (count + 1 / 4)))


MOST_SKEW = 2.0  # the standard deviation of the logarithm
MOST_MISFIT = 0.1  # of the draws' variance


def steadied(draws: Array) -> Array:
    """[draw, quantity]: each moved to its rank's place on a shifted log-normal that fits them all.

    A tail's quantile then rests on every draw, and not on the outer two or three. Their order is
    kept, and none leaves their range. Draws of another shape, such as two clusters, stay put.
    """
    order, scores = draws.argsort(axis=0), _normal_scores(len(draws))[:, None]
    ranked, mean = np.take_along_axis(draws, order, axis=0), draws.mean(axis=0)

    def along(shape: Array) -> tuple[Array, Array]:
        centred = shape - shape.mean(axis=0)
        return centred, (centred * (ranked - mean)).sum(axis=0) / (centred**2).sum(axis=0)

    # A log-normal's quantiles are z + k z² / 2 + ... in the normal ones, z.
    slope, bend = along(scores)[1], along(scores**2 / 2)[1]
    skew = (bend / np.maximum(slope, TINY)).clip(-MOST_SKEW, MOST_SKEW)
    shape, scale = along(scores * exprel(skew * scores))
    moved = np.empty_like(ranked)
    np.put_along_axis(moved, order, (mean + scale * shape).clip(ranked[0], ranked[-1]), axis=0)
    return np.where((moved - draws).var(axis=0) < MOST_MISFIT * draws.var(axis=0), moved, draws)


def _nearest_orthogonal(square: Array) -> Array:
    """With columns whose mean square is 1."""
    left, _, right = np.linalg.svd(square)
    return np.asarray(np.sqrt(len(square)) * left @ right)


# The ratios of noise to curvature that an output may have.
KRIGING_NOISE = np.geomspace(1e-2, 1e2, 13)
OWN_CURVATURE = 15  # how much likelier a coordinate is to curve on its own than with another
FURTHEST = 4.0  # from the runs' centre; beyond it the curvature is not extrapolated


class Kriging:
    """Universal kriging of many outputs: a Gaussian process with a linear trend, and noise.

    Its kernel is quadratic in `points @ to_scores.T`, the coordinates in which the simulator bends.
    Those that move the outputs most are expected to curve most. Each principal component of the
    curvature has its own level of noise, by restricted maximum likelihood.
    """

    def __init__(self, points: Array, outputs: Array, precision: Array, to_scores: Array) -> None:
        self._centre = points.mean(axis=0)
        self._to_scores = to_scores
        terms = points.shape[1] + 1
        basis, triangle = np.linalg.qr(self._trend(points), mode="complete")
        trend, rest = basis[:, :terms], basis[:, terms:]
        slopes = solve_triangular(triangle[:terms], trend.T @ outputs)[1:]
        self.slopes: Array = slopes.T  # [output, coordinate], on average over the runs
        self._relevance = (np.linalg.solve(to_scores.T, slopes) ** 2 @ precision) ** 0.25
        self._seen = self._inputs(points)

        covariance = self._kernel(self._seen)
        unit = np.sqrt(precision.clip(1e-12))
        variances, directions = np.linalg.eigh(rest.T @ covariance @ rest)
        bent = directions.T @ rest.T @ outputs * unit
        components = np.linalg.svd(bent, full_matrices=False)[2]
        scores = bent @ components.T
        totals = variances.clip(0) + (variances.mean() + TINY) * KRIGING_NOISE[:, None]
        deviance = np.log((1 / totals) @ scores**2 + TINY) + np.log(totals).mean(axis=1)[:, None]
        shrunk = scores / totals[deviance.argmin(axis=0)].T
        self._weights = rest @ directions @ shrunk @ components / unit
        left = outputs - covariance @ self._weights
        self._coefficients = solve_triangular(triangle[:terms], trend.T @ left)

    def _trend(self, points: Array) -> Array:
        return np.column_stack([np.ones(len(points)), points - self._centre])

    def _inputs(self, points: Array) -> Array:
        offsets = ((points - self._centre) @ self._to_scores.T).clip(-FURTHEST, FURTHEST)
        return np.asarray(offsets * self._relevance)

    def _kernel(self, inputs: Array) -> Array:
        together = (inputs @ self._seen.T) ** 2
        alone = inputs**2 @ (self._seen**2).T
        return np.asarray(together + OWN_CURVATURE * alone)

    def __call__(self, points: Array) -> Array:
        curvature = self._kernel(self._inputs(points)) @ self._weights
        return np.asarray(self._trend(points) @ self._coefficients + curvature)
