"""The options of a calibration, on searches that are too short to fit well."""

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert import InputError
from comfert.fitting.models import chosen_model
from comfert.fitting.paper import Loss
from comfert.fitting.result import fit_caveats
from comfert.fitting.targets import Observations, checked_weights, targets_to_fit
from comfert.model import engine

from ..conftest import QUICK


def test_threads_change_no_number(quick_fit):
    alone = comfert.calibrate("France", threads=1, **QUICK)
    for name in alone.TABLES:
        pd.testing.assert_frame_equal(
            getattr(alone, name), getattr(quick_fit, name), check_exact=True
        )


def test_the_reported_fit_is_a_simulation_of_the_best_member(quick_fit):
    best = quick_fit.members()[0]
    assert best.parameters == quick_fit.parameters
    again = comfert.simulate(best, women=QUICK["women"], seed=quick_fit.seed)
    pd.testing.assert_frame_equal(again.rates, quick_fit.rates, check_exact=True)


def test_the_papers_method_and_parameters():
    fit = comfert.calibrate("Spain", method="paper", free="paper", **QUICK)
    assert len(fit.estimates) == 13
    assert fit.parameters["union_spread"] == 0.16
    assert fit.headline["r2_rates"] > 0.8


def test_named_parameters_ranges_and_fixed_values():
    fit = comfert.calibrate(
        "Ireland",
        free="union_delay, work_penalty",
        ranges={"union_delay": (1, 2)},
        parameters={"work_penalty": {1970: 0.5, 2000: 0.5}, "union_spread": 0.21},
        **QUICK,
    )
    assert fit.estimates["parameter"].tolist() == [
        "union_delay",
        "work_penalty[1970]",
        "work_penalty[2000]",
    ]
    assert fit.ensemble["union_delay"].between(1, 2).all()
    assert fit.parameters["union_spread"] == 0.21


def test_a_value_that_is_set_leaves_the_preset():
    fit = comfert.calibrate("Spain", free="paper", parameters={"work_penalty": 0.123}, **QUICK)
    assert fit.parameters["work_penalty"] == 0.123
    assert len(fit.estimates) == 12


@pytest.mark.slow
def test_a_weight_pulls_the_fit_toward_its_target():
    far_off = pd.DataFrame({"year": [1970], "desired": [4.0]})
    errors = [
        comfert.calibrate(
            "Spain", free="initial_norm", targets=far_off, weights={"desired": weight}, **QUICK
        ).headline["rmse_desired"]
        for weight in (0, 10)
    ]
    assert errors[1] < 0.2 < 1 < errors[0]


@pytest.mark.slow
def test_nothing_outside_the_years_is_seen():
    rates = comfert.rates("Spain")
    tampered = rates.assign(asfr=rates["asfr"] * np.where(rates["year"] > 1990, 2, 1))
    first, second = (
        comfert.calibrate("Spain", rates=table, years=(1970, 1990), free="paper", **QUICK)
        for table in (rates, tampered)
    )
    assert first.parameters == second.parameters
    assert first.comparison["year"].between(1970, 1990).all()
    assert first.period.query("extrapolated")["year"].tolist() == list(range(1960, 1970))


@pytest.mark.slow
def test_earlier_years_start_the_population_earlier():
    fit = comfert.calibrate("Spain", years="1950-1960", free="paper", **QUICK)
    assert (fit.model.first_cohort, fit.period["year"].min()) == (1900, 1950)


@pytest.mark.slow
def test_a_country_without_tables_says_that_they_are_inferred():
    work = pd.DataFrame({"cohort": [1920, 2000], "working": [0.5, 0.7]})
    fit = comfert.calibrate("kenya", work=work, free="flexible", **QUICK)
    assert fit.model.inferred == ("education",)
    assert "education_midpoint" in fit.settings["free"]
    assert "work_midpoint" not in fit.settings["free"]
    for result in (fit, comfert.simulate(fit, women=10)):
        assert "education were inferred from fertility" in " ".join(result.notes)


@pytest.mark.slow
def test_what_the_fit_did_not_see_is_said_by_every_later_run(shared, tmp_path):
    table = pd.read_csv(shared / "data/rates/asfrRR.txt", sep=r"\s+", skiprows=2)
    table = table[
        ~table["Year"].between(1975, 1976) & ((table["Year"] != 1980) | (table["Age"] != "30"))
    ]
    fit = comfert.calibrate("UK", rates=table, population="GBR_SCO", targets="none", **QUICK)
    notes = " ".join(comfert.simulate(fit.save(tmp_path / "fit"), women=1).notes)
    for words in ("rates of Scotland", "No survey figures", "1975 and 1976", "In 1 year some"):
        assert words in notes


@pytest.mark.slow
def test_the_period_table_has_the_ensembles_range():
    quick_fit = comfert.calibrate("France", free="flexible", **QUICK)
    runs = [comfert.simulate(member, women=50).period["desired"] for member in quick_fit.members()]
    np.testing.assert_array_equal(quick_fit.period["desired_high"], np.max(runs, axis=0))


def test_groups_weight_by_exposure_and_missing_cells_are_left_out():
    cells = pd.DataFrame({"year": 1980, "age": [20, 30], "width": 5, "asfr": [0.1, 0.2]})
    seen = Observations(cells, targets_to_fit(None, (1980, 1980), 1910))
    loss = Loss(seen, checked_weights({"tfr": 0}))
    counts = engine.run(comfert.load_model("Spain"), women=200, until=1980, seed=1)
    births, exposure = counts.society.births[70].sum(axis=1), counts.society.exposure[70]
    expected = np.array([births[a : a + 5].sum() / exposure[a : a + 5].sum() for a in (20, 30)])
    simulated = seen.simulated(counts)
    np.testing.assert_allclose(simulated["rates"], expected)
    np.testing.assert_allclose(simulated["tfr"], 5 * expected.sum())
    standardised = (expected - cells["asfr"]) / 0.05
    assert (loss.residuals(counts) ** 2).sum() == pytest.approx((standardised**2).mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "wave"}, "Did you mean 'waves'"),
        ({"effort": 0}, "effort cannot be 0"),
        ({"years": "1960"}, "as in 1960-2016"),
        ({"years": (2000, 1990)}, "first and the last"),
        ({"years": "1900-2016"}, "covers 1950-2023"),
        ({"years": "2000-2002"}, "too few years"),
        ({"free": "work_penality"}, "Did you mean 'work_penalty'"),
        ({"free": "desired_cap"}, "cannot be searched"),
        ({"free": "work_midpoint"}, "no effect"),
        ({"free": ""}, "No parameter is free"),
        ({"ranges": {"peak_fecundability": (0.1, 0.2)}, "free": "flexible"}, "is not free"),
        ({"ranges": {"work_penalty": (0.5, 0.2)}}, "low first"),
        ({"ranges": {"work_penalty": (0.5, 2)}}, "from 0 to 1"),
        ({"weights": {"desire": 1}}, "Did you mean 'desired'"),
        ({"weights": {"rates": -1}}, "0 or more"),
        ({"weights": {"rates": 0, "tfr": 0}, "targets": "none"}, "Every target has a weight of 0"),
        ({"weights": {"unwanted": 1}}, "no figures in 1960-2023"),
        ({"ranges": {"union_delay": 5}}, "as \\(low, high"),
        ({"ranges": {"work_penalty": (None, 0.6)}}, "as \\(low, high"),
        ({"ranges": ["work_penalty"]}, "ranges= cannot be"),
        ({"weights": 2}, "weights= cannot be"),
        ({"parameters": ["work_penalty"]}, "parameters= cannot be"),
        ({"free": 3}, "no parameter '3'"),
        ({"unit": "thousand"}, "with rates="),
    ],
)
def test_bad_options_are_refused_before_any_work(monkeypatch, options, message):
    monkeypatch.delattr(engine, "run")
    with pytest.raises(InputError, match=message):
        comfert.calibrate("Spain", **options)


@pytest.mark.parametrize(
    ("effort", "remedy"), [(0.2, "Raise --effort"), (1, "--weight tfr=0.05 doubles")]
)
def test_unreliable_intervals_get_their_cause_and_a_remedy_that_is_left(quick_fit, effort, remedy):
    checks = quick_fit.settings["posterior"] | {"reliable": False, "excess_mostly_in": "tfr"}
    settings = quick_fit.settings | {"posterior": checks, "effort": effort}
    note, *_ = fit_caveats(quick_fit.comparison, settings, quick_fit.observed, "Spain")
    assert "above all for the TFR" in note
    assert remedy in note
    assert ("--effort" in note) == (effort < 1)


def test_a_widened_interval_holds_the_posteriors_own(quick_fit):
    for table, same, wider in [
        (quick_fit.period, "tfr", "unplanned"),
        (quick_fit.cohort, "completed", "childless"),
    ]:
        for end in ("low", "high"):
            assert table[f"{same}_{end}"].equals(table[f"{same}_posterior_{end}"])
        assert (table[f"{wider}_low"] <= table[f"{wider}_posterior_low"]).all()
        assert (
            table[wider]
            .between(table[f"{wider}_posterior_low"], table[f"{wider}_posterior_high"])
            .all()
        )
        assert (table[f"{wider}_posterior_high"] - table[f"{wider}_posterior_low"]).mean() > 0.01
        assert (table[f"{wider}_posterior_high"] < table[f"{wider}_high"]).all()


def test_only_the_default_model_steadies_the_ends_of_its_estimates(quick_fit):
    def moved(fit):
        draws = fit.ensemble[fit.estimates["parameter"]].iloc[1:]
        plain = np.quantile(draws, [0.025, 0.975], axis=0, method="median_unbiased")
        return 1 - np.isclose(fit.estimates[["low", "high"]].T, plain).mean()

    assert moved(quick_fit) > 0.5
    assert moved(comfert.calibrate("France", model="full-0.1", **QUICK | {"effort": 0.001})) == 0


def test_the_misfit_is_reported_undivided(quick_fit):
    checks = quick_fit.settings["posterior"]
    expected = checks["excess_loss"] / len(quick_fit.estimates) - 1
    assert checks["widening"] > 1
    assert checks["excess_misfit"] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("model", "free", "method", "chosen", "words"),
    [
        (None, None, "waves", "full", []),
        (None, "full,union_delay", "waves", "full", ["union_delay"]),
        ("full", "union_delay", "waves", "full", ["union_delay"]),
        ("Full-0.1", None, "waves", "full-0.1", []),
        (None, "union_delay", "waves", "paper", ["union_delay"]),
        (None, "paper", "waves", "paper", ["paper"]),
        (None, None, "paper", "paper", ["flexible"]),
        ("paper", None, "waves", "paper", ["flexible"]),
    ],
)
def test_each_spelling_chooses_its_model(model, free, method, chosen, words):
    estimator, rest = chosen_model(model, free, method)
    assert (estimator.name, rest) == (chosen, words)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "ful"}, "no model 'ful'"),
        ({"model": "full", "method": "paper"}, "cannot cover"),
        ({"model": "paper", "free": "full"}, "asks for the full model"),
    ],
)
def test_a_model_that_contradicts_the_other_options_is_refused(options, message):
    with pytest.raises(comfert.InputError, match=message):
        comfert.calibrate("Spain", **options)
