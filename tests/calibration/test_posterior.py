"""The posterior sampler, on problems whose answer is known."""

import numpy as np
import pytest
from scipy import stats

from calibration.emulator import (
    Kriging,
    balanced_hypercube,
    balanced_normals,
    mirrored_hypercube,
    mirrored_orthogonal,
    steadied,
)
from calibration.executors import SerialExecutor
from calibration.posterior import DRAWS, InverseProblem, sample_posterior
from calibration.slopes import Pairs, Slopes
from comfert.progress import silent

DIMENSIONS, OUTPUTS = 8, 60
SLOPES = np.random.default_rng(0).normal(size=(OUTPUTS, DIMENSIONS)) * np.geomspace(3, 0.02, 8)


def posterior(response, data, blocks=(slice(0, OUTPUTS),), seed=1, **options):
    def simulate(run):
        noise = np.random.default_rng(run.seed).normal(size=len(data)) / np.sqrt(run.size)
        residuals = response(run.point) + noise - data
        return np.r_[residuals, run.point.sum()] if run.in_full else residuals

    problem = InverseProblem(simulate, np.eye(DIMENSIONS), blocks, np.ones(len(data)))
    return sample_posterior(
        problem, SerialExecutor(), seed=seed, effort=1, stages=silent, **options
    )


def linear(point):
    return SLOPES @ point


def test_a_linear_problem_gets_its_exact_posterior_and_the_size_of_its_errors():
    rng = np.random.default_rng(1)
    data = linear(rng.normal(size=DIMENSIONS)) + 3 * rng.normal(size=OUTPUTS)
    found = posterior(linear, data)
    (scale,) = found.scales
    assert scale == pytest.approx(3, rel=3 / np.sqrt(2 * OUTPUTS))

    covariance = np.linalg.inv(SLOPES.T @ SLOPES / scale**2 + np.eye(DIMENSIONS))
    mean, sd = covariance @ SLOPES.T @ data / scale**2, np.sqrt(covariance.diagonal())
    draws = found.points[1:]
    assert (np.abs(draws.mean(axis=0) - mean) < 3 * sd / np.sqrt(DRAWS)).all()
    np.testing.assert_allclose(draws.std(axis=0), sd, rtol=3.5 / np.sqrt(2 * DRAWS))
    np.testing.assert_allclose(found.outputs[:, 0], found.points.sum(axis=1))
    assert found.reliable
    assert found.explained > 0.99
    # Over an exact posterior, the excess loss is chi-squared.
    error = np.sqrt(2 * DIMENSIONS / DRAWS)
    assert found.widening == 1
    assert found.excess_losses.mean() == pytest.approx(DIMENSIONS, abs=3 * error)


def test_intervals_hold_the_truth_as_often_as_they_claim():
    def curved(point):
        return SLOPES @ (point + 0.08 * point**2)

    held = []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        truth = rng.normal(size=DIMENSIONS)
        draws = posterior(curved, curved(truth) + 2 * rng.normal(size=OUTPUTS), seed=seed).points[
            1:
        ]
        ranks = (draws < truth).mean(axis=0)
        held += [(abs(rank - 0.5) < 0.475, abs(rank - 0.5) < 0.25) for rank in ranks]
    for share, claimed in zip(np.mean(held, axis=0), (0.95, 0.5), strict=True):
        assert share == pytest.approx(claimed, abs=3 * np.sqrt(claimed * (1 - claimed) / len(held)))


def test_noise_in_the_emulators_slopes_is_not_taken_for_knowledge():
    """The data say nothing here, and common random numbers cancel none of the noise."""

    def errors(seed):
        rng = np.random.default_rng(seed)
        data = rng.normal(size=OUTPUTS)

        def simulate(run):
            own = np.random.default_rng([run.seed, *run.point.view(np.uint32)])
            return 17 * own.normal(size=OUTPUTS) / np.sqrt(run.size) - data

        problem = InverseProblem(simulate, np.eye(DIMENSIONS), (), np.ones(OUTPUTS))
        found = sample_posterior(problem, SerialExecutor(), seed=seed, effort=1, stages=silent)
        draws = found.points[1:]
        # The mean square of a truth's distance from the draws, over the prior, in their spread.
        return (1 + draws.mean(axis=0) ** 2) / draws.var(axis=0)

    squares = np.array([errors(seed).mean() for seed in range(20)])
    exact = (DRAWS + 1) / (DRAWS - 3)  # what so many draws of the true posterior give
    assert squares.mean() == pytest.approx(exact, abs=3 * squares.std() / np.sqrt(len(squares)))


def test_the_modes_stated_error_is_no_less_than_that_between_seeds_and_not_far_more():
    data = 1.5 * np.random.default_rng(0).normal(size=OUTPUTS)

    def simulate(run):
        own = np.random.default_rng([run.seed, *run.point.view(np.uint32)])
        return linear(run.point) + 5 * own.normal(size=OUTPUTS) / np.sqrt(run.size) - data

    problem = InverseProblem(simulate, np.eye(DIMENSIONS), (), np.ones(OUTPUTS))
    fits = [
        sample_posterior(problem, SerialExecutor(), seed=seed, effort=1, stages=silent, draws=10)
        for seed in range(20)
    ]
    assert {len(fit.points) for fit in fits} == {11}
    between = np.cov([fit.points[0] for fit in fits], rowvar=False)
    measured = np.sqrt((between * (SLOPES.T @ SLOPES + np.eye(DIMENSIONS))).sum() / DIMENSIONS)
    stated = np.mean([fit.mode_error for fit in fits])
    assert 0.5 < measured / stated < 1 + 3 / np.sqrt(2 * DIMENSIONS * len(fits))


def test_shrunk_slopes_err_less_than_least_squares():
    rng = np.random.default_rng(3)
    true = rng.normal(size=(OUTPUTS, 4)) @ rng.normal(size=(4, 30)) * (np.arange(30) < 10)
    offsets = [mirrored_hypercube(30, rng)[:30] for _ in range(2)]
    changes = [own @ true.T + 2 * rng.normal(size=(30, OUTPUTS)) for own in offsets]
    waves = [Pairs(*both, 100) for both in zip(offsets, changes, strict=True)]
    plain = np.linalg.lstsq(np.vstack(offsets), np.vstack(changes), rcond=None)[0].T
    shrunk = Slopes(waves, np.eye(30), np.zeros(OUTPUTS)).values
    assert np.mean((shrunk - true) ** 2) < np.mean((plain - true) ** 2) / 2


@pytest.mark.parametrize("count", [20, 41, 200])
def test_balanced_draws_have_no_mean_and_a_unit_variance(count):
    draws = balanced_normals(count, 40, np.random.default_rng(count))
    np.testing.assert_allclose(draws.mean(axis=0), 0, atol=1e-12)
    assert draws.var() == pytest.approx(1)
    if count > 40:
        np.testing.assert_allclose(draws.T @ draws / count, np.eye(40), atol=1e-12)


def test_a_balanced_hypercube_has_the_same_quantiles_in_every_coordinate():
    draws = balanced_hypercube(100, 115, np.random.default_rng(0))
    ranked = np.sort(draws, axis=0)
    assert (ranked == ranked[:, :1]).all()
    assert stats.kstest(ranked[:, 0], "norm").statistic < 0.01
    directions = stats.uniform_direction(115).rvs(500, random_state=0).T
    assert (draws @ directions).std(axis=0).std() < 0.5 / np.sqrt(2 * 100)  # half that of chance


@pytest.mark.parametrize("truth", [stats.norm(), stats.lognorm(0.5)])
def test_steadied_ends_hold_as_often_as_plain_ones_and_vary_less(truth):
    draws = truth.rvs((100, 2000), random_state=0)
    plain, steady = (
        np.quantile(own, [0.025, 0.975], axis=0, method="weibull")
        for own in (draws, steadied(draws))
    )
    # One tail's share has a standard deviation of 0.015, so the mean's is under 0.0004.
    assert truth.cdf(steady).mean(axis=1) == pytest.approx([0.025, 0.975], abs=0.003)
    assert np.ptp(steady, axis=0).std() < 0.9 * np.ptp(plain, axis=0).std()


def test_draws_that_are_equal_or_in_two_clusters_are_not_steadied():
    draws = np.column_stack([np.zeros(100), np.arange(100) % 2])
    assert (steadied(draws) == draws).all()


def test_draws_settle_where_one_parameter_steepens_the_others():
    found = posterior(lambda point: linear(point) * (1 + point[-1]), np.zeros(OUTPUTS))
    assert found.reliable
    assert np.abs(found.points).max() < 5  # of 800 values, none wider than a standard normal


def test_refinement_mends_draws_that_the_emulator_misleads_and_leaves_others_alone():
    def wavy(point):
        return linear(point) + SLOPES[:, 0] * np.sin(2 * point[-4:]).sum()

    ratios = []
    for seed in range(9):
        rng = np.random.default_rng(seed)
        data = wavy(rng.normal(size=DIMENSIONS)) + rng.normal(size=OUTPUTS)
        plain, refined = (posterior(wavy, data, seed=seed, refinements=count) for count in (0, 3))
        np.testing.assert_array_equal(refined.points[0], plain.points[0])
        ratios.append(np.median(refined.excess_losses) / np.median(plain.excess_losses))
    assert np.median(ratios) < 0.5

    data = rng.normal(size=OUTPUTS)
    plain, refined = (posterior(linear, data, refinements=count) for count in (0, 3))
    np.testing.assert_array_equal(refined.points, plain.points)


def test_a_figure_that_contradicts_the_rest_is_left_as_a_miss():
    found = posterior(
        lambda point: np.r_[linear(point), 10 * point[0]], np.r_[np.zeros(OUTPUTS), 60]
    )
    assert abs(found.points[0, 0]) < 0.1  # its own error would have put it at 1


def test_draws_that_the_simulator_does_not_bear_out_are_called_unreliable():
    def rough(point):
        away = np.linalg.norm(point[-3:])
        return linear(point) + 3 * np.tanh(away) ** 2 * np.sin(9 * np.arange(1, OUTPUTS + 1) * away)

    found = posterior(rough, np.zeros(OUTPUTS))
    assert found.explained < 0.7
    assert not found.reliable
    assert found.runs > posterior(linear, np.zeros(OUTPUTS)).runs  # it did more work first


def test_the_emulator_learns_curvature_that_a_plane_misses():
    rng = np.random.default_rng(2)
    points = np.r_[mirrored_hypercube(8, rng), mirrored_hypercube(8, rng), rng.normal(size=(40, 8))]
    emulator = Kriging(points, (points + 0.3 * points**2) @ SLOPES.T, np.ones(OUTPUTS), np.eye(8))
    unseen = rng.normal(size=(200, 8))
    true = (unseen + 0.3 * unseen**2) @ SLOPES.T
    plane = unseen @ emulator.slopes.T
    assert np.var(emulator(unseen) - true, axis=0).sum() < np.var(plane - true, axis=0).sum() / 20


def strata_filled(design):
    """The share of each column's equal strata, one for each run, that hold a point."""
    runs = len(design)
    strata = np.floor((design / np.sqrt(3) + 1) / 2 * runs)
    return np.mean([np.isin(np.arange(runs), column).mean() for column in strata.T])


@pytest.mark.parametrize("dimensions", [1, 2, 3, 8, 40, 75, 120])
def test_a_wave_is_a_latin_hypercube_that_mirrors_itself_and_is_nearly_orthogonal(dimensions):
    design = mirrored_hypercube(dimensions, np.random.default_rng(dimensions))
    assert strata_filled(design) == 1
    np.testing.assert_array_equal(design[:dimensions], -design[dimensions:])
    # An orthogonal design gives each slope the least variance. This one's is at most 5% more.
    information = design.T @ design
    assert (np.linalg.inv(information).diagonal() * information.diagonal()).max() < 1.05


def test_the_exactly_orthogonal_design_is_not_latin():
    design = mirrored_orthogonal(75, np.random.default_rng(1))
    np.testing.assert_allclose(design.T @ design, 150 * np.eye(75), atol=1e-9)
    assert strata_filled(design) < 0.65
