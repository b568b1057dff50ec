"""Scenarios from end to end."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert.scenarios.definitions import TRANSITIONS

from ..conftest import REFERENCE
from ..model.test_other_implementations import TOLERANCES

DIFFERENCES = ["difference", "difference_low", "difference_high"]


def with_ensemble(fit, **columns):
    """No longer a posterior: copies of the best member, each with one of these values."""
    count = len(next(iter(columns.values())))
    ensemble = pd.concat([fit.ensemble[:1]] * count, ignore_index=True)
    ensemble = ensemble.assign(member=range(1, count + 1), **columns)
    model = fit.model.as_fitted({name: values[0] for name, values in columns.items()})
    settings = {name: value for name, value in fit.settings.items() if name != "posterior"}
    return replace(fit, model=model, ensemble=ensemble, settings=settings)


@pytest.mark.slow
@pytest.mark.parametrize("country", ["France", "Ireland", "Spain"])
def test_the_papers_scenarios_match_the_reference(country):
    table = comfert.scenario(country, "paper", women=20_000).scenarios
    table = table.set_index(["scenario", "indicator", "year"]).sort_index()
    reference = pd.read_csv(REFERENCE / "published_parameters.csv")
    reference = reference[reference["country"] == country].set_index(["scenario", "first_year"])
    assert len(reference) == 24
    for (name, first), row in reference.iterrows():
        for indicator, tolerance in TOLERANCES.items():
            ours = table.loc[(name, indicator)].loc[first : row["last_year"]]
            assert abs(ours["value"].mean() - row[indicator]) < tolerance
        effect = table.loc[(name, "tfr")].loc[first : row["last_year"], "difference"].mean()
        assert abs(effect - (row["tfr"] - reference.loc[("base", first), "tfr"])) < 0.02


@pytest.mark.usefixtures("rough_steering")
def test_a_scenario_that_changes_nothing_differs_by_exactly_zero(few_draws):
    nothing = {
        "empty": {},
        "by one": {"never_in_union": {"scale": 1}, "intention_factor": {"shift": 0, "from": 1990}},
        "no delay": {name: {"delay": 0} for name in TRANSITIONS},
    }
    table = comfert.scenario(few_draws, nothing, women=200, until=2040).scenarios
    assert table["scenario"].unique().tolist() == ["base", *nothing]
    assert (table[DIFFERENCES] == 0).all(axis=None)
    assert (table["sign"] == "none").all()
    assert table["probability_positive"].isna().all()


@pytest.mark.slow
@pytest.mark.usefixtures("rough_steering")
def test_a_change_from_2030_alters_nothing_before(few_draws):
    since = {"from": 2030}
    scenarios = {
        "intention": {"intention_factor": {"scale": 0.5, **since}},
        "fecundity": {"fecundity_decline_age": {"shift": 5, **since}},
        "desire": {"desired_work_effect": {"set": 1, **since}},
        "risk": {"stopping_risk": {"set": 1, "full_by": 2035, **since}},
        "unions": {"union_delay": {"shift": 3, **since}, "education": {"delay": -20, **since}},
    }
    result = comfert.scenario(few_draws, scenarios, women=1000, until=2060)
    table = result.scenarios
    assert (table.query("year < 2030")[DIFFERENCES] == 0).all(axis=None)
    earlier = table.query("year < 2030").groupby(["indicator", "year"])[["low", "high"]]
    assert (earlier.nunique() == 1).all(axis=None)
    moved = table[table["difference"] != 0].groupby("scenario")["year"].min()
    assert set(moved.index) == set(scenarios)
    assert moved["intention"] == 2030
    assert moved["unions"] >= 2042
    assert any("union_delay is a birth cohort" in note for note in result.notes)


@pytest.mark.usefixtures("rough_steering")
def test_threads_change_no_number(few_draws):
    one, two = (comfert.scenario(few_draws, "paper", women=200, threads=n) for n in (1, 2))
    pd.testing.assert_frame_equal(one.scenarios, two.scenarios, check_exact=True)


def test_an_ensemble_that_disagrees_on_the_sign_is_reported(quick_fit):
    fit = with_ensemble(quick_fit, union_delay=[1.0, 9.0])
    result = comfert.scenario(fit, {"five": {"union_delay": 5}}, women=4000, until=2021)
    row = result.scenarios.query("scenario == 'five' and indicator == 'mean_age'").iloc[-1]
    assert row["sign"] == "disputed"
    assert row["difference_parameter_low"] < -1 < 1 < row["difference_parameter_high"]
    assert row["difference_noise"] < 0.5
    assert re.search(
        r"disagrees on the sign .* 'five': .*mean_age in \d+-2021", " ".join(result.notes)
    )
    assert "The bands are ranges" in " ".join(result.notes)
    assert result.scenarios["probability_positive"].isna().all()


def test_one_parameter_set_says_that_its_bands_are_noise_only():
    result = comfert.scenario("Spain", "paper", women=320)
    table = result.scenarios
    np.testing.assert_allclose(
        table["difference_high"] - table["difference"], table["difference_noise"]
    )
    assert "noise only" in " ".join(result.notes)
    assert "leave out future shocks" in " ".join(result.notes)


def test_forecasts_are_marked_and_have_bands():
    result = comfert.scenario("Spain", women=320, until=2066)
    assert result.period.query("forecast")["year"].tolist() == list(range(2017, 2067))
    # The cohort of 1967 was 49 in 2016, the last year of the data.
    ahead = result.cohort.query("forecast")
    assert ahead["cohort"].tolist() == list(range(1968, 2016))
    assert ((ahead["low"] < ahead["completed"]) & (ahead["completed"] < ahead["high"])).all()
    rows = result.scenarios.query("indicator == 'completed' and forecast")
    np.testing.assert_allclose(rows["value"], ahead["completed"])


@pytest.mark.slow
@pytest.mark.usefixtures("rough_steering")
def test_a_folder_gives_its_ensemble_and_an_edit_holds_in_every_member(quick_fit, tmp_path):
    fit = with_ensemble(quick_fit, work_penalty=[0.25, 0.75])
    folder, scenarios = fit.save(tmp_path / "fit"), {"half": {"work_penalty": 0.5}}
    direct, stored = (comfert.scenario(s, scenarios, women=100) for s in (fit, folder))
    pd.testing.assert_frame_equal(direct.scenarios, stored.scenarios, check_exact=True)

    path = folder / "parameters.toml"
    path.write_text(path.read_text().replace("work_penalty = 0.25", "work_penalty = 0.5"))
    edited = comfert.scenario(folder, scenarios, women=100)
    assert (edited.scenarios["sign"] == "none").all()
    assert "Every set has the same changed value of work_penalty." in edited.notes


def test_inferred_transitions_can_be_changed_and_stay_labelled():
    model = replace(comfert.load_model("Spain"), education=None, work=None)
    scenarios = {"delayed": {"work": {"delay": 20}}, "moved": {"work_midpoint": {"shift": 20}}}
    result = comfert.scenario(model, scenarios, women=8000, until=2000)
    tfr = result.scenarios.query("indicator == 'tfr' and year == 2000").set_index("scenario")
    assert tfr["sign"].tolist() == ["none", "higher", "higher"]
    assert "inferred from fertility" in " ".join(result.notes)
    assert "Inferred from fertility" in [
        t.get_text() for t in result.plot("transitions").legends[0].texts
    ]


@pytest.mark.slow
@pytest.mark.usefixtures("rough_steering")
def test_names_stay_text_and_a_saved_run_repeats(tmp_path):
    names = ["=1+1", "'quoted", "<b>$x^$", "../up", "NA", "2030", '_保育, "ü"']
    work = pd.DataFrame({"cohort": [1900], "working": [0.5]})
    scenarios = {name: {"description": "<i>", "work": {"replace": work}} for name in names}
    result = comfert.scenario("Spain", scenarios, women=32, until=1970)
    folder = result.save(tmp_path / "deep/run")

    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x^$" in page
    assert "<b>$" not in page
    assert "<i>" not in page
    assert "the shares by work are extended past the cohort of 1900" in page
    assert "_保育" in (folder / "figures/tfr.svg").read_text(encoding="utf-8")
    lines = (folder / "scenarios.csv").read_text(encoding="utf-8").splitlines()
    columns = "scenario,year,indicator,value,low,high,difference,difference_low,difference_high"
    assert lines[0].startswith("\ufeff" + columns)
    assert not any(line.startswith("=") for line in lines)
    assert list((tmp_path / "deep").iterdir()) == [folder]

    assert comfert.load(folder).scenarios["scenario"].unique().tolist() == ["base", *names]
    again = comfert.scenario(folder, folder / "scenarios.toml", women=32)
    pd.testing.assert_frame_equal(again.scenarios, result.scenarios, check_exact=True)
