"""The paper's search: one Latin hypercube, and one Gaussian process of the loss itself."""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

from .design import Box, new_seed
from .ensemble import TOLERANCE, Outcome, select
from .executors import Executor
from .journal import Store
from .problem import Array, Problem, Simulator, Stages

RUNS, SIZE = 1200, 700  # at an effort of 1
TUNING_RUNS = 300  # the cost of choosing length scales grows with the cube of this
CHECK_RUNS = 40
STARTS = 12


def search_with_one_emulator(
    problem: Problem,
    executor: Executor,
    *,
    seed: int,
    effort: float,
    stages: Stages,
    store: Store | None = None,
) -> Outcome:
    rng, simulator = np.random.default_rng(seed), Simulator(problem, executor, store)
    runs = max(round(RUNS * effort**0.4), 3 * problem.dimensions)
    size, run_seed = max(round(SIZE * effort**0.6), 50), new_seed(rng)
    box = Box.expected(problem)
    points, unseen = box.sample(runs, rng), box.sample(CHECK_RUNS, rng)
    tick = stages("Sampling", runs + CHECK_RUNS)
    losses = simulator.losses(points, size, run_seed, tick)
    simulated = simulator.losses(unseen, size, run_seed, tick)

    tick = stages("Emulating", 2 * (1 + STARTS))
    # The loss spans orders of magnitude over the box: its logarithm is far easier to emulate.
    process = _fit(points, np.log(losses))
    tick()
    starts = points[np.argsort(losses, kind="stable")[:STARTS]]
    minima = [starts[0]]  # in case the emulator finds nothing better than a run that it has seen
    for start in starts:
        minima.append(_minimise(process, start, box))
        tick()
    candidates = np.array(minima)
    checked = simulator.losses(candidates, 8 * size, new_seed(rng), tick)
    members = select(candidates, checked, margin=TOLERANCE * checked.min())
    return Outcome(
        points=candidates[members],
        losses=checked[members],
        starts=STARTS,
        emulated=np.exp(process.predict(unseen)),
        simulated=simulated,
        runs=simulator.runs,
    )


def _fit(points: Array, values: Array) -> GaussianProcessRegressor:
    """A length scale for each coordinate, and a noise term, by maximum likelihood."""

    def optimiser(objective: Callable[..., object], start: Array, bounds: Array) -> object:
        found = minimize(
            objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 40}
        )
        return found.x, found.fun

    lengths = RBF(np.full(points.shape[1], 2.0), (0.05, 50))
    kernel = ConstantKernel(2.0, (0.01, 1000)) * lengths + WhiteKernel(0.05, (1e-6, 1))
    tuned = GaussianProcessRegressor(kernel, optimizer=optimiser, normalize_y=True)
    with warnings.catch_warnings():
        # A coordinate without effect rightly has its length scale on the upper bound.
        warnings.simplefilter("ignore", ConvergenceWarning)
        tuned.fit(points[:TUNING_RUNS], values[:TUNING_RUNS])
    process = GaussianProcessRegressor(tuned.kernel_, optimizer=None, normalize_y=True)
    return process.fit(points, values)


def _minimise(process: GaussianProcessRegressor, start: Array, box: Box) -> Array:
    """The emulator's nearest minimum within the box that was sampled."""
    signal, half = process.kernel_.k1, box.axes.diagonal()

    def objective(point: Array) -> tuple[float, Array]:
        terms = signal(point[None], process.X_train_)[0] * process.alpha_
        return terms.sum(), terms @ (process.X_train_ - point) / signal.k2.length_scale**2

    bounds = np.column_stack([box.centre - half, box.centre + half]).clip(0, 1)
    return np.asarray(minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds).x)
