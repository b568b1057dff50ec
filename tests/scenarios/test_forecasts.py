"""The predictive and the level forecast, and which kind a source gets."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert import InputError
from comfert.model.indicators import ORDERS

CHANGES = {
    "nothing": {"intention_factor": {"scale": 1}},
    "later": {"work_penalty": {"scale": 0.5, "from": 2030}},
}
SMALL = {"women": 200, "until": 2045, "threads": 1}


def observed_tfr(fit):
    table = fit.observed.table
    return (table["asfr"] * table["width"]).groupby(table["year"]).sum()


@pytest.fixture(scope="module")
def alike(quick_fit):
    """Twenty draws that are all the mode, so that any spread is the future's."""
    ensemble = quick_fit.ensemble.iloc[[0] * 21].reset_index(drop=True)
    return replace(quick_fit, ensemble=ensemble.assign(member=ensemble.index + 1))


@pytest.fixture(scope="module")
def predicted(alike):
    return comfert.scenario(alike, CHANGES, forecast="predictive", **SMALL)


@pytest.fixture(scope="module")
def level(alike):
    return comfert.scenario(alike, forecast="level", **SMALL)


def test_the_base_has_the_observed_rates_and_level_has_the_fitted_ones(alike, predicted, level):
    seen = observed_tfr(alike).loc[1960:]
    ours, fitted = (r.period.set_index("year")["tfr"][seen.index] for r in (predicted, level))
    np.testing.assert_allclose(ours, seen)
    assert (fitted - seen).abs().max() > 0.05
    groups = predicted.rates.query("year == 2021 and 15 <= age <= 49")
    np.testing.assert_allclose(
        groups.groupby(groups["age"] // 5)["asfr"].mean(),
        alike.observed.table.query("year == 2021 and 15 <= age <= 49")["asfr"],
    )
    assert "adjusted to the observed rates of 1960-2021" in " ".join(predicted.notes)
    assert "95% prediction interval" in predicted.summary()
    assert "not prediction intervals" in " ".join(level.notes)


def test_the_last_discrepancy_is_carried_into_years_and_cohorts(alike, predicted):
    table = alike.observed.table
    observed = replace(alike.observed, table=table.assign(asfr=1.2 * table["asfr"]))
    higher = comfert.scenario(replace(alike, observed=observed), forecast="predictive", **SMALL)
    np.testing.assert_allclose(higher.period["tfr"], 1.2 * predicted.period["tfr"], rtol=0.01)
    own = predicted.cohort["cohort"] >= 1950
    completed = [result.cohort["completed"][own] for result in (higher, predicted)]
    np.testing.assert_allclose(completed[0], 1.2 * completed[1], rtol=0.015)
    pd.testing.assert_series_equal(higher.cohort["childless"], predicted.cohort["childless"])


def test_the_band_opens_after_the_data_only_if_the_paths_go_on(predicted, level):
    def widths(result):
        period = result.period.set_index("year")
        return period["tfr_high"] - period["tfr_low"]

    assert widths(predicted)[2045] > 3 * widths(predicted)[2010]
    assert widths(predicted)[2045] > 3 * widths(level)[2045]
    young = [(r.cohort["high"] - r.cohort["low"]).iloc[-1] for r in (predicted, level)]
    assert young[0] > 1.5 * young[1]


def test_differences_stay_paired(predicted):
    table = predicted.scenarios.set_index("scenario")
    differences = ["difference", "difference_low", "difference_high"]
    assert (table.loc["nothing", differences] == 0).all(axis=None)
    later = table.loc["later"]
    assert (later.query("year < 2030")[differences] == 0).all(axis=None)
    tfr = later.query("indicator == 'tfr' and year > 2031")
    assert tfr["difference"].mean() > 0
    assert ((tfr["difference_high"] - tfr["difference_low"]) < (tfr["high"] - tfr["low"]) / 2).all()


def test_the_bases_tables_agree(predicted):
    rates, period = predicted.rates, predicted.period
    np.testing.assert_allclose(rates.groupby("year")["asfr"].sum(), period["tfr"])
    np.testing.assert_allclose(sum(period[f"tfr_{order}"] for order in ORDERS), period["tfr"])
    rows = predicted.scenarios.query("scenario == 'base' and indicator == 'tfr'")
    np.testing.assert_allclose(rows["value"], period["tfr"])


@pytest.mark.usefixtures("rough_steering")
def test_rates_after_the_fitted_years_are_not_seen(few_draws):
    table = few_draws.observed.table
    later = table.query("year == 2021").assign(year=2022, asfr=0.3)
    longer = replace(few_draws.observed, table=pd.concat([table, later], ignore_index=True))
    one, other, reseeded = (
        comfert.scenario(fit, women=20, until=2030, seed=seed, threads=threads)
        for fit, seed, threads in (
            (few_draws, 1, 1),
            (replace(few_draws, observed=longer), 1, 2),
            (few_draws, 2, 1),
        )
    )
    pd.testing.assert_frame_equal(one.scenarios, other.scenarios, check_exact=True)
    assert not one.scenarios.equals(reseeded.scenarios)
    assert ["no fair test" in " ".join(run.notes) for run in (one, other)] == [False, True]


def test_a_source_that_allows_no_prediction_stays_level(few_draws):
    changed = replace(few_draws, model=few_draws.model.with_parameters({"work_penalty": 0.9}))
    for source, cause in (("Spain", "no posterior"), (changed, "undo the change of work_penalty")):
        assert "forecast" not in comfert.scenario(source, women=4, until=2025).settings
        with pytest.raises(InputError, match=cause):
            comfert.scenario(source, forecast="predictive")
    with pytest.raises(InputError, match="Did you mean 'level'"):
        comfert.scenario(few_draws, forecast="levle")
