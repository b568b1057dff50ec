"""Bands on made-up runs, whose noise and spread are known. The last axis holds repeated trials."""

import numpy as np
import pytest
from scipy.special import ndtr

from comfert.scenarios.bands import Draws, band, effect, signs

TRIALS = 4000


def runs(effects, replicates, noise):
    shape = (len(effects), replicates, TRIALS)
    return np.reshape(effects, (-1, 1, 1)) + np.random.default_rng(0).normal(0, noise, shape)


@pytest.mark.parametrize(("members", "replicates"), [(1, 16), (16, 2)])
def test_the_noise_interval_covers_95_percent(members, replicates):
    found = band(runs([0.0] * members, replicates, 1))
    error = np.sqrt(0.95 * 0.05 / TRIALS)
    assert (np.abs(found.value) < found.noise).mean() == pytest.approx(0.95, abs=4 * error)


def test_noise_is_not_taken_for_parameter_uncertainty():
    noisy = runs([0.0] * 16, 2, 1)
    found, raw = band(noisy), np.ptp(noisy.mean(axis=1), axis=0)
    assert np.median((found.parameter_high - found.parameter_low) / raw) < 0.1


def test_a_spread_as_large_as_the_noise_is_seldom_missed():
    effects = np.linspace(-1.6, 1.6, 13)  # a variance of about 1, like that of a member's mean
    found = band(runs(effects, 2, np.sqrt(2)))
    assert (found.parameter_low == found.parameter_high).mean() < 0.01
    assert np.median(found.parameter_high - found.parameter_low) == pytest.approx(3.2, rel=0.15)


def test_the_parameters_range_is_found_and_keeps_its_skew():
    found = band(runs([0, 0, 0, 4], 4, 0.01))
    means = [part.mean() for part in (found.parameter_low, found.value, found.parameter_high)]
    assert means == pytest.approx([0, 1, 4], abs=0.01)
    assert (found.low < found.parameter_low).all()


@pytest.mark.parametrize(
    ("effects", "noise", "sign"),
    [
        ([0, 0], 0, "none"),
        ([1, 2], 0.1, "higher"),
        ([-1, -2], 0.1, "lower"),
        ([-1, 3], 0.1, "disputed"),
        ([0] * 16, 1, "unclear"),
    ],
)
def test_signs(effects, noise, sign):
    assert (signs(runs(effects, 4, noise)) == sign).mean() > 0.94


@pytest.mark.parametrize("steady", [False, True])
@pytest.mark.parametrize("noise", [0.1, 1, 3])
def test_posterior_intervals_hold_a_further_draw_whatever_the_noise(noise, steady):
    """Each draw's effect grows over 30 years, to a standard deviation of 1 about a mean of 1."""
    random, growth, trials = np.random.default_rng(0), np.linspace(0.5, 1, 30), 150
    held, positive = {0.5: [], 0.95: []}, []
    for _ in range(trials):
        effects = random.normal(1, 1, (100, 1, 1)) * growth
        draws = Draws.of(effects + random.normal(0, noise, (100, 2, 30)))
        positive.append(draws.probability_positive()[20])
        for confidence, shares in held.items():
            found = draws.band(confidence, steady=steady)
            shares.append(ndtr(found.high / growth - 1) - ndtr(found.low / growth - 1))
    # One trial's share has a standard deviation under 0.06. The first year is smoothed worst.
    for confidence, (least, most) in {0.5: (0.4, 0.6), 0.95: (0.9, 0.99)}.items():
        by_year = np.mean(held[confidence], axis=0)
        assert by_year.mean() == pytest.approx(confidence, abs=0.02)
        assert least < by_year.min() <= by_year.max() < most
    assert np.mean(positive) == pytest.approx(ndtr(1), abs=0.02)


def test_a_spike_keeps_its_width_and_skew_and_nothing_leaks_before_it():
    random, shape = np.random.default_rng(0), np.r_[np.zeros(10), 1, np.full(9, 0.1)]
    sizes = random.lognormal(0, 0.5, 100)
    noise = random.normal(0, 0.05, (100, 2, 20)) * (shape > 0)
    found = effect(sizes[:, None, None] * shape + noise, posterior=True)
    true = np.quantile(sizes, [0.025, 0.975], method="weibull")
    assert [found.band.low[10], found.band.high[10]] == pytest.approx(true, abs=0.1)
    assert not np.any(np.array(found.band)[:, :10])
    assert np.isnan(found.probability_positive[:10]).all()
    assert found.sign[9:11].tolist() == ["none", "higher"]


def test_the_stated_error_of_a_run_is_that_between_runs():
    random = np.random.default_rng(5)
    effects = random.normal(size=(100, 1, 1)) * np.ones(12)
    found = [effect(effects + random.normal(0, 2, (100, 2, 1)), posterior=True) for _ in range(60)]
    between = np.std([own.band.high[6] for own in found])
    # It leaves out what noise does to the shape of the draws, which the fit's error has.
    assert 0.7 < between / np.mean([own.run_error[6] for own in found]) < 1.6
