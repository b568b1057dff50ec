"""The posterior of a noisy simulator: calibrate, emulate, sample (Cleary et al. 2021).

Points have a standard normal prior. Waves of mirrored Latin hypercubes, with common random numbers,
give the slopes for Gauss-Newton steps to the mode. A Gaussian process emulates the last two waves.
Each draw then solves a problem with perturbed data and prior on that emulator, as in randomised
maximum likelihood (Oliver, He and Reynolds 1996), but with the emulator's average slopes. Every
draw is simulated. If their median misfit is too great, they are found again on an emulator that has
seen their runs, with its error added to that of the data, and widened for the error in its slopes.
If it is too great even then, each can be moved by what the emulator missed in its own run.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from .emulator import (
    Kriging,
    axes_along_valleys,
    balanced_hypercube,
    balanced_normals,
    mirrored_hypercube,
    new_seed,
)
from .executors import Executor
from .journal import Array, Store
from .problem import Run, Simulator, Stages
from .slopes import Pairs, Slopes

DRAWS, HASTY_DRAWS = 100, 40
HASTY = 0.1  # below this effort, there are fewer waves and fewer draws
FEWEST_CHECKED = 10  # a quarter of the draws are run with another seed, to tell noise from error
# Of a wave's box: how far each axis moves the residuals, in errors, and its greatest length.
FIRST_LENGTH, SEARCH_BOX, LAST_BOX = 0.25, (5.0, 0.6), (2.5, 1.0)
STEPS = 2  # with one estimate of the slopes and the errors
LARGE, LEVEL_RUNS = 10, 4  # times the size of a wave's runs; so many of those set the last level
ROUGH_SIZES, MIRRORED_SIZES = (40, 60, 100), (150, 600, 600)  # of each wave's runs
OUTLIER = 3.5  # errors; a single figure that is further off counts less, the further it is
FAR_OUTLIER = 3 * OUTLIER  # the same, far from the mode
# The emulator holds if it explains this share of the variance of runs that it has not seen, and
# the draws hold if their median misfit exceeds what their widening explains by at most this share.
EXPLAINED, EXCESS = 0.7, 0.5
CORRECTIONS, MOST_CORRECTIONS = 2, 4  # the further ones are only for draws that do not yet hold
WIDEST = 1.25  # the most by which the draws are widened; beyond it a linear correction is no guide

Design = Callable[[int, np.random.Generator], Array]  # a wave's runs, for so many coordinates


@dataclass(frozen=True)
class InverseProblem:
    """`simulate` returns residuals in units of their errors, and, if asked, other outputs.

    Attributes:
        scores: turns a point into the simulator's own parameters, each in its prior's units.
        blocks: the spans of residuals whose errors are known only up to a common factor, which is
            estimated, but is at least 1. The rest are single figures, and may be outliers.
        weights: multiply the precision of each residual.
        kinds: a label for each residual. Those of one kind answer to the same parameters.
    """

    simulate: Callable[[Run], Array]
    scores: Array
    blocks: tuple[slice, ...]
    weights: Array
    kinds: NDArray[Any] | None = None

    @property
    def dimensions(self) -> int:
        return len(self.scores)


class Posterior(NamedTuple):
    points: Array  # [member, coordinate]: the mode, then the draws
    losses: Array  # [member]: minus twice the log posterior, on the simulator
    outputs: Array  # [member, output]: those after the residuals, from runs with one seed
    noise: Array  # [output]: the part of their variance over the draws that is noise
    emulated: Array  # [draw]: its loss on the emulator that gave it, before it was simulated
    simulated: Array
    explained: float  # of the variance of their residuals, noise aside
    excess_losses: Array  # [draw]: its loss over the mode's, noise aside
    excess_by_residual: Array  # each one's part in that, on average over the draws
    widening: float  # the factor by which the draws were spread, for the error of the slopes
    mode_error: float  # from seed to seed, in the posterior's standard deviations; or missing
    scales: list[float]  # the factor on the errors of each block
    runs: int

    @property
    def is_steady(self) -> bool:
        """Whether its draws are to be `steadied`. The unpooled search keeps its results."""
        return bool(np.isfinite(self.mode_error))

    @property
    def reliable(self) -> bool:
        """Whether the draws' median misfit is near what their widening alone would give."""
        return _unexplained(self.excess_losses, self.points.shape[1], self.widening) <= EXCESS


def sample_posterior(
    problem: InverseProblem,
    executor: Executor,
    *,
    seed: int,
    effort: float,
    stages: Stages,
    store: Store | None = None,
    draws: int | None = None,
    unpooled: Design | None = None,
    refinements: int = 0,
) -> Posterior:
    """Draws that do not hold after their corrections get up to so many `refinements`.

    With a design as `unpooled`, the search is that of releases 0.1 and 0.2.
    """
    simulator = Simulator(problem.simulate, executor, store)
    if unpooled is None:
        sampler = _Sampler(problem, simulator, seed, effort)
    else:
        sampler = _UnpooledSampler(problem, simulator, seed, effort, unpooled)
    count = draws or (HASTY_DRAWS if effort < HASTY and unpooled is None else DRAWS)
    latest = first = sampler.first_draws(count, sampler.find_mode(stages), stages)
    check = first_check = sampler.check(first)
    excess = sampler.excess(first, first_check)
    holds = excess <= EXCESS / 2 and first_check.explained >= EXPLAINED
    corrections = 0
    while not holds and corrections < MOST_CORRECTIONS:
        latest = sampler.corrected(latest, first, first_check)
        corrections += 1
        excess = sampler.excess(latest, first_check)
        holds = excess <= (EXCESS / 2 if corrections < CORRECTIONS else EXCESS)
    for _ in range(refinements):
        if excess > EXCESS:
            latest = sampler.refined(latest)
            excess = sampler.excess(latest, first_check)
    if corrections:
        check = sampler.check(latest)

    losses = sampler.losses(latest.points, latest.residuals)
    return Posterior(
        points=latest.points,
        losses=losses,
        outputs=latest.outputs,
        noise=check.output_noise,
        emulated=sampler.losses(latest.points, latest.emulator(latest.points))[1:],
        simulated=losses[1:] - sampler.noise_in_loss(first_check),
        explained=check.explained,
        excess_losses=sampler.excess_losses(latest, first_check),
        excess_by_residual=sampler.excess_by_residual(latest, first_check),
        widening=latest.widening,
        mode_error=sampler.mode_error,
        scales=sampler.scales,
        runs=sampler.simulator.runs,
    )


class _Draws(NamedTuple):
    """The mode and then the draws, with what the simulator gives for them from one seed."""

    points: Array
    residuals: Array
    outputs: Array  # the others
    emulator: Kriging  # on which they were found
    widening: float


class _Check(NamedTuple):
    """What some of the draws show when they are run again with another seed."""

    explained: float
    residual_noise: Array  # variances, like the next
    output_noise: Array


class _Sampler:
    """The steps of `sample_posterior`, and what one leaves for the next."""

    def __init__(
        self, problem: InverseProblem, simulator: Simulator, seed: int, effort: float
    ) -> None:
        self.problem = problem
        self.simulator = simulator
        self.effort = effort
        self.rng = np.random.default_rng(seed)
        self.common_seed = new_seed(self.rng)  # of every small run from which it learns
        self.large_seed = new_seed(self.rng)  # of the larger runs, which set the level
        self.mode = np.zeros(problem.dimensions)
        self.mode_error = np.nan
        self.precision = problem.weights  # of each residual
        self.training: list[tuple[Array, Array]] = []  # points, and their residuals

    def run(self, points: Array, size: int, seed: int, in_full: bool = False) -> Array:
        runs = [Run(point, size, seed, in_full) for point in points]
        return self.simulator.residuals(runs, self.tick)

    def sizes(self, *usual: int) -> list[int]:
        """The work grows about in proportion to the effort."""
        return [max(round(size * self.effort**0.8), 30) for size in usual]

    def emulator(self) -> Kriging:
        """Of the last two waves, and of any draws since."""
        points, rows = zip(*self.training, strict=True)
        return Kriging(np.vstack(points), np.vstack(rows), self.precision, self.problem.scores)

    def find_mode(self, stages: Stages) -> Kriging:
        """Each wave learns the slopes around the mode, steps along them, and turns the next box.

        Far from the mode, one run for each coordinate is enough. The later waves are mirrored, and
        are pooled.
        """
        problem, dimensions = self.problem, self.problem.dimensions
        kinds = np.zeros(len(problem.weights)) if problem.kinds is None else problem.kinds
        hasty = self.effort < HASTY
        rough = self.sizes(*ROUGH_SIZES[hasty:])
        sizes = self.sizes(*MIRRORED_SIZES[hasty:])
        runs = len(rough) * (dimensions + 2 + 4 * STEPS) + LEVEL_RUNS - 1
        self.tick = stages("Searching", runs + len(sizes) * (2 * dimensions + 1 + 2 * STEPS))
        axes = FIRST_LENGTH * np.eye(dimensions)
        for size in rough:
            design = balanced_normals(dimensions + 1, dimensions, self.rng)
            slopes = self.run_wave(design @ axes.T, size)
            run_large = self.set_level(size, runs=1)
            for _ in range(2):  # the errors seem smaller as the fit comes nearer
                self.estimate_errors(slopes, FAR_OUTLIER)
                self.descend(slopes, run_large, STEPS)
            axes = self.next_axes(slopes, SEARCH_BOX)
        waves = []
        for size in sizes:
            offsets = mirrored_hypercube(dimensions, self.rng) @ axes.T
            self.run_wave(offsets, size)
            rows, mirrored = np.split(self.training[-1][1], 2)
            waves.append(Pairs(offsets[:dimensions], (rows - mirrored) / 2, size))
            pooled = Slopes(waves, problem.scores, kinds)
            run_large = self.set_level(size, runs=LEVEL_RUNS if len(waves) == len(sizes) else 1)
            self.estimate_errors(pooled.values, OUTLIER)
            self.descend(pooled.values, run_large, STEPS)
            axes = self.next_axes(pooled.values, LAST_BOX)
        self.slopes = pooled.values
        self.estimate_errors(self.slopes, OUTLIER)
        # Noise in the slopes and in the level both move the gradient, and so the mode.
        by_level = self.level_noise * self.precision @ self.slopes
        noise = pooled.variance(self.at_mode * self.precision) + by_level.T @ by_level
        self.mode_error = np.sqrt((_covariance(self.slopes, self.precision) * noise).sum())
        self.mode_error /= np.sqrt(dimensions)
        return self.emulator()

    def run_wave(self, offsets: Array, size: int) -> Array:
        """[residual, coordinate]: the slopes of runs at these offsets from the mode."""
        points = self.mode + offsets
        residuals = self.run(points, size, self.common_seed)
        self.training = [*self.training[-1:], (points, residuals)]
        self.size = size  # of the draws' runs too
        return np.asarray(np.linalg.lstsq(offsets, residuals, rcond=None)[0].T, np.float64)

    def set_level(self, size: int, runs: int) -> Callable[[Array], Array]:
        """Take the mode's residuals as the mean of large runs. Then one more gives any point's."""
        seeds = [self.large_seed, *(new_seed(self.rng) for _ in range(runs - 1))]
        large = [Run(self.mode, LARGE * size, seed) for seed in seeds]
        rows = self.simulator.residuals(large, self.tick)
        self.at_mode = rows.mean(axis=0)
        self.level_noise = (rows - self.at_mode) / np.sqrt(max(runs * (runs - 1), 1))
        bias = rows[0] - self.at_mode
        return lambda points: self.run(points, LARGE * size, self.large_seed) - bias

    def next_axes(self, slopes: Array, box: tuple[float, float]) -> Array:
        return axes_along_valleys(slopes * np.sqrt(self.precision)[:, None], *box)

    def estimate_errors(self, slopes: Array, outlier: float) -> None:
        """A block's scale is its misfit over its degrees of freedom. An outlier's error grows."""
        weights = self.problem.weights
        covariance = _covariance(slopes, self.precision)
        leverage = ((slopes @ covariance) * slopes).sum(axis=1) * self.precision
        precision = (outlier / np.maximum(np.abs(self.at_mode), outlier)) ** 2
        self.scales: list[float] = []
        for block in self.problem.blocks:
            fitted = weights[block] > 0
            freedom = max(float((1 - leverage[block])[fitted].sum()), fitted.sum() / 3, 1)
            variance = max(float((self.at_mode[block][fitted] ** 2).sum()) / freedom, 1)
            precision[block] = 1 / variance
            self.scales.append(float(variance**0.5))
        self.precision = precision * weights

    def descend(self, slopes: Array, simulate: Callable[[Array], Array], steps: int) -> None:
        """Levenberg-Marquardt steps, two at a time, each taken only if the simulator agrees."""
        damping = 0.0
        for _ in range(steps):
            gradient = (self.at_mode * self.precision) @ slopes + self.mode
            long_step = _covariance(slopes, self.precision, damping) @ gradient
            short_step = 0.6 * (_covariance(slopes, self.precision, 4 * damping + 2) @ gradient)
            points = np.array([self.mode, self.mode - long_step, self.mode - short_step])
            rows = np.r_[self.at_mode[None], simulate(points[1:])]
            best = int((rows**2 @ self.precision + (points**2).sum(axis=1)).argmin())
            self.mode = points[best]
            self.at_mode = rows[best]
            damping = (16 * damping + 10, damping / 2, 2 * damping + 1)[best]

    def first_draws(self, count: int, emulator: Kriging, stages: Stages) -> _Draws:
        self.tick = stages("Sampling", 2 * (count + count // 4 + 2))
        self.perturb(count)
        return self.draw(emulator, np.tile(self.mode, (count + 1, 1)), self.precision, 1.0)

    def perturb(self, count: int) -> None:
        """Give each draw its own luck, for good. The mode, which comes first, has none."""
        luck = balanced_hypercube(count, len(self.mode), self.rng)
        self.luck = np.r_[np.zeros_like(luck[:1]), luck]

    def shifts(self, slopes: Array, precision: Array, widening: float) -> Array:
        """[draw, coordinate]: what its perturbed data and prior add to its gradient.

        The shrunk slopes place the mode more steadily, so they also place the draws about it. But
        they hide some of what the data tell, so they do not shape them.
        """
        variances, directions = np.linalg.eigh(_covariance(slopes, precision))
        spread = self.luck @ (directions / np.sqrt(variances) @ directions.T)
        return np.asarray(self.at_mode * precision @ (self.slopes - slopes) - widening * spread)

    def draw(
        self,
        emulator: Kriging,
        start: Array,
        precision: Array,
        widening: float,
        errors: Array | float = 0.0,
    ) -> _Draws:
        """Solve each perturbed problem on the emulator, and simulate the solutions.

        The gradient uses the emulator's average slopes, not those at the draw. So a draw is its
        problem's mode only as far as the emulator is linear. Its known `errors` at each draw are
        added to it.
        """
        level = self.at_mode - emulator(self.mode[None])[0] + errors
        shifts = self.shifts(emulator.slopes, precision, widening)

        def gradient(points: Array) -> Array:
            misfit = (emulator(points) + level) * precision
            return np.asarray(misfit @ emulator.slopes + points + shifts)

        points = _solve(gradient, start, _covariance(emulator.slopes, precision))
        points[0] = self.mode
        rows = self.run(points, self.size, self.common_seed, in_full=True)
        residuals, outputs = np.hsplit(rows, [len(precision)])
        return _Draws(points, residuals, outputs, emulator, widening)

    def check(self, draws: _Draws) -> _Check:
        """An emulator has learnt some of its own seed's noise, so it is judged with another."""
        some = np.s_[: max(len(draws.points) // 4, FEWEST_CHECKED) + 1]
        again = self.run(draws.points[some], self.size, new_seed(self.rng), in_full=True)
        before = np.hstack([draws.residuals[some], draws.outputs[some]])
        count = len(self.precision)
        noise, output_noise = np.split(np.var(again - before, axis=0, ddof=1) / 2, [count])
        unseen = again[1:, :count]
        missed, spread = (
            (np.var(part, axis=0, ddof=1) - noise) @ self.precision
            for part in (unseen - draws.emulator(draws.points[some][1:]), unseen)
        )
        explained = float(min(1 - missed / spread, 1)) if spread > 0 else np.nan
        return _Check(explained, noise, output_noise)

    def corrected(self, latest: _Draws, first: _Draws, check: _Check) -> _Draws:
        """Draw again on an emulator that has seen the latest draws, allowing for its error.

        That error is measured at the first draws, the only ones that lay far from all its runs.
        """
        misses = (first.residuals - first.emulator(first.points))[1:]
        error = np.var(misses, axis=0, ddof=1) - check.residual_noise
        # Errors in the slopes pass for knowledge, as in any regression on noisy variables. Their
        # share of the posterior's precision is a run's unexplained variance over the runs' number.
        unexplained = check.residual_noise @ self.precision + max(error @ self.precision, 0)
        runs = 2 * 2 * len(self.mode) + len(first.points)
        widening = min(1 + float(unexplained) / runs, WIDEST)
        self.training.append((latest.points, latest.residuals))
        precision = self.precision / (1 + self.precision * error.clip(0))
        return self.draw(self.emulator(), latest.points, precision, widening)

    def refined(self, latest: _Draws) -> _Draws:
        """Move each draw by what the emulator missed in its own run: a Gauss-Newton step on the
        simulator. The emulator's error then no longer joins that of the data. That run's noise
        moves the draw too, which can only widen them.
        """
        misses = latest.residuals - latest.emulator(latest.points)
        return self.draw(
            latest.emulator, latest.points, self.precision, latest.widening, misses - misses[0]
        )

    def losses(self, points: Array, residuals: Array) -> Array:
        """Minus twice the log posterior. The first row is the mode's, and only sets the level."""
        levelled = self.at_mode + residuals - residuals[0]
        return np.asarray(levelled**2 @ self.precision + (points**2).sum(axis=1))

    def noise_in_loss(self, check: _Check) -> float:
        """What the noise of a draw's run and of the mode's adds to that draw's loss."""
        return 2 * float(check.residual_noise @ self.precision)

    def excess_losses(self, draws: _Draws, check: _Check) -> Array:
        losses = self.losses(draws.points, draws.residuals)
        return np.asarray(losses[1:] - self.noise_in_loss(check) - losses[0])

    def excess_by_residual(self, draws: _Draws, check: _Check) -> Array:
        moves = draws.residuals[1:] - draws.residuals[0]
        return np.asarray(((moves**2).mean(axis=0) - 2 * check.residual_noise) * self.precision)

    def excess(self, draws: _Draws, check: _Check) -> float:
        return _unexplained(self.excess_losses(draws, check), len(self.mode), draws.widening)


class _UnpooledSampler(_Sampler):
    """With every wave mirrored, no shrinkage, and Latin perturbations."""

    def __init__(
        self,
        problem: InverseProblem,
        simulator: Simulator,
        seed: int,
        effort: float,
        design: Design,
    ) -> None:
        super().__init__(problem, simulator, seed, effort)
        self.design = design

    def find_mode(self, stages: Stages) -> Kriging:
        dimensions, steps = self.problem.dimensions, 3
        sizes = self.sizes(*[150] * int(np.clip(round(5 * self.effort**0.25), 1, 9)), 700, 700)
        self.tick = stages("Searching", len(sizes) * (2 * dimensions + 1 + 2 * steps))
        axes = FIRST_LENGTH * np.eye(dimensions)
        for wave, size in enumerate(sizes):
            is_near = wave >= len(sizes) - 3
            slopes = self.run_wave(self.design(dimensions, self.rng) @ axes.T, size)
            run_large = self.set_level(size, runs=1)
            self.estimate_errors(slopes, OUTLIER if is_near else FAR_OUTLIER)
            if wave == len(sizes) - 1:  # now an emulator has better slopes than one wave
                emulator = self.emulator()
                slopes = emulator.slopes
            self.descend(slopes, run_large, steps)
            axes = self.next_axes(slopes, LAST_BOX if is_near else SEARCH_BOX)
        self.estimate_errors(slopes, OUTLIER)
        return emulator

    def perturb(self, count: int) -> None:
        self.prior_shifts, self.data_shifts = (
            np.r_[np.zeros((1, columns)), _latin_normals(count, columns, self.rng)]
            for columns in (len(self.mode), len(self.precision))
        )

    def shifts(self, slopes: Array, precision: Array, widening: float) -> Array:
        of_data = self.data_shifts * np.sqrt(precision) @ slopes
        return np.asarray(widening * (of_data - self.prior_shifts))


def _unexplained(excess_losses: Array, dimensions: int, widening: float) -> float:
    """Over a true posterior the loss exceeds the mode's by one for each coordinate. Widened draws
    exceed it by more. This is the share by which their median exceeds even that."""
    return float(np.median(excess_losses) / (dimensions * widening**2) - 1)


def _solve(gradient: Callable[[Array], Array], start: Array, covariance: Array) -> Array:
    """Move each point until its gradient is nil. A step that leaves a greater one is shortened.

    `covariance` is for the average slopes. Where the emulator is steeper, full steps would diverge.
    """

    def size(gradients: Array) -> Array:
        return np.asarray((gradients @ covariance * gradients).sum(axis=1))

    points = start.copy()
    gradients = gradient(start)
    lengths = np.full((len(start), 1), 0.5)
    for _ in range(30):
        tried = points - lengths * (gradients @ covariance)
        left = gradient(tried)
        better = size(left) <= size(gradients)
        points[better] = tried[better]
        gradients[better] = left[better]
        lengths[~better] /= 2
    return points


def _latin_normals(count: int, dimensions: int, rng: np.random.Generator) -> Array:
    """Standard normal draws, one from each of `count` equal strata in every coordinate."""
    strata = rng.permuted(np.tile(np.arange(count), (dimensions, 1)), axis=1).T
    return np.asarray(ndtri((strata + rng.uniform(1e-9, 1, strata.shape)) / count))


def _covariance(slopes: Array, precision: Array, damping: float = 0.0) -> Array:
    """Without damping, the posterior's covariance in the linear approximation."""
    curvature = slopes.T @ (slopes * precision[:, None])
    return np.asarray(np.linalg.inv(curvature + (1 + damping) * np.eye(len(curvature))), np.float64)
