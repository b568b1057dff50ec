"""The random walks of the paths, and the discrepancy that is carried forward."""

import numpy as np
import pytest

from comfert.fitting.priors import priors_from_rates
from comfert.forecasting.discrepancy import Discrepancy, departures
from comfert.forecasting.paths import walks_of, wandering
from comfert.model.indicators import AGES

SCHEDULE = 0.12 * np.exp(-0.5 * ((AGES - 29) / 6) ** 2)
SIMULATED, LAST = np.tile(SCHEDULE, (60, 1)), 9


def observed(factors):
    rates = np.full(SIMULATED.shape, np.nan)
    rates[: LAST + 1] = SIMULATED[: LAST + 1] * factors
    return rates


def test_a_path_goes_on_from_its_last_knot_with_the_drift_of_its_prior(quick_fit):
    model, cells = quick_fit.model, quick_fit.observed.table.query("year >= 1960")
    walks = walks_of(model, cells, quick_fit.estimates)
    assert "child_mortality" not in [walk.name for walk in walks]  # an input, not a fitted path
    own = [walk for walk in walks if walk.name == "intention_factor"]
    years = [1990, 2021, 2031, 2061]
    futures = wandering([model] * 1000, own, seed=1, until=2061)
    logs = np.log([future.parameters.at("intention_factor", years) for future in futures])
    drift = priors_from_rates(model, cells)["intention_factor"].drift
    assert logs.std(axis=0) == pytest.approx([0, 0, drift, 2 * drift], rel=0.1, abs=1e-12)
    assert logs.mean(axis=0)[2] == pytest.approx(logs[0, 1])


def test_the_total_of_a_discrepancy_lasts_and_its_pattern_fades():
    known = observed(np.where(AGES < 29, 1.5, 0.9))
    rates = Discrepancy.carried(SIMULATED, known, LAST).added_to(SIMULATED)
    np.testing.assert_allclose(rates[: LAST + 1], known[: LAST + 1])
    np.testing.assert_allclose(rates.sum(axis=1), known[LAST].sum())
    spread = np.ptp(rates / SIMULATED, axis=1)
    assert spread[LAST + 1] > 0.5
    assert spread[-1] < 0.1


def test_the_trend_of_a_discrepancy_dies_away():
    known = observed(1.02 ** np.arange(LAST + 1)[:, None])
    tfr = Discrepancy.carried(SIMULATED, known, LAST).added_to(SIMULATED).sum(axis=1)
    growth = tfr[1:] / tfr[:-1] - 1
    assert 0.01 < growth[LAST] < 0.02
    assert growth[-1] == pytest.approx(0, abs=1e-6)
    held = Discrepancy.carried(SIMULATED, known, LAST, trend=False).added_to(SIMULATED)
    np.testing.assert_allclose(held[-1], known[LAST])


def test_gaps_are_bridged_and_births_that_the_model_lacks_are_added():
    simulated = np.array([[0.1, 0.0, 0.1]] * 3)
    known = np.array([[0.1, 0.02, np.nan], [np.nan] * 3, [0.15, 0.04, np.nan]])
    rates = Discrepancy.between(simulated, known).added_to(simulated)
    np.testing.assert_allclose(rates, [[0.1, 0.02, 0.1], [0.125, 0.03, 0.1], [0.15, 0.04, 0.1]])


def test_departures_begin_after_the_data_and_leave_the_mean_alone():
    factors = departures(SIMULATED, LAST, 200, seed=1)
    assert (factors[:, : LAST + 1] == 1).all()
    np.testing.assert_allclose(factors.mean(axis=0), 1)
    spread = np.log(factors[:, :, 17]).std(axis=0)
    assert spread[LAST + 36] / spread[LAST + 4] == pytest.approx(3, rel=0.25)
