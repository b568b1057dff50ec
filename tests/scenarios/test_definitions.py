"""What each kind of change does to a model, and how a badly written one is refused."""

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert import InputError
from comfert.model import engine
from comfert.model.parameters import CATALOGUE
from comfert.model.transitions import SHARES
from comfert.scenarios.definitions import Change, read_scenarios

from .test_comparison import with_ensemble

UNTIL = 2050


@pytest.fixture(scope="module")
def spain():
    return comfert.load_model("Spain")


def changed(model, **changes):
    return read_scenarios({"test": changes}).scenarios[0].apply(model, UNTIL)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (0.2, [0.2] * 5),
        ({"scale": 0.5}, [0.265] * 5),
        ({"shift": -0.13, "from": 2030}, [0.53, 0.4, 0.4, 0.4, 0.4]),
        ({"set": 0.13, "from": 2030, "full_by": 2040}, [0.53, 0.53, 0.33, 0.13, 0.13]),
        ([{"set": 0.2, "from": 2030}, {"scale": 2, "from": 2040}], [0.53, 0.2, 0.2, 0.4, 0.4]),
    ],
)
def test_a_parameter_is_set_scaled_or_shifted(spain, change, expected):
    parameters = changed(spain, work_penalty=change).parameters
    assert parameters.at("work_penalty", [2029, 2030, 2035, 2040, 2050]) == pytest.approx(expected)


def test_a_path_keeps_its_shape(spain):
    parameters = changed(spain, never_in_union={"scale": 2}).parameters
    assert parameters.at("never_in_union", [1910, 1925, 2040]) == pytest.approx([0.5, 0.35, 0.56])


@pytest.mark.parametrize("transition", ["education", "work"])
@pytest.mark.parametrize(
    ("change", "like"),
    [
        ({"freeze": True}, [1910] * 4),
        ({"freeze": True, "from": 1950}, [1915, 1950, 1950, 1950]),
        ({"delay": 10}, [1910, 1945, 1960, 2040]),
        ({"delay": -10}, [1925, 1965, 1980, 2060]),
        ({"delay": 10, "from": 1950}, [1915, 1950, 1960, 2040]),
    ],
)
def test_shares_are_frozen_or_delayed(spain, transition, change, like):
    before = SHARES[transition](spain, 2060)
    after = SHARES[transition](changed(spain, **{transition: change}), UNTIL)
    cohorts = np.array([1915, 1955, 1970, 2050])
    np.testing.assert_array_equal(after[cohorts - 1910], before[np.array(like) - 1910])


def test_shares_are_replaced_from_a_file_beside_the_scenarios(spain, tmp_path):
    (tmp_path / "all.csv").write_text("cohort,working\n1900,1\n")
    (tmp_path / "s.toml").write_text(
        '[a]\nwork = {replace = "all.csv", from = 1940, full_by = 1960}'
    )
    before = SHARES["work"](spain, UNTIL)
    after = SHARES["work"](
        read_scenarios(tmp_path / "s.toml").scenarios[0].apply(spain, UNTIL), UNTIL
    )
    np.testing.assert_array_equal(after[:31], before[:31])
    np.testing.assert_allclose(after[40], (before[40] + 1) / 2)
    assert (after[50:] == 1).all()


@pytest.mark.parametrize(
    ("change", "since_midpoint"),
    [
        ({"delay": 10}, [-27.8, -12.8, 12.2]),
        ({"delay": 10, "from": 1970}, [-17.8, -7.8, 12.2]),
        ({"freeze": True, "from": 1970}, [-17.8, -7.8, -7.8]),
    ],
)
def test_contraception_is_delayed_or_stopped(spain, change, since_midpoint):
    years = np.array([1960, 1975, 2000])
    midpoint = changed(spain, contraception=change).parameters.at("contraception_year", years)
    assert years - midpoint == pytest.approx(since_midpoint)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"work_penalti": 0.1}, "work_penalti: .* Did you mean 'work_penalty'"),
        ({"educaton": {"delay": 1}}, "educaton: .* Did you mean 'education'"),
        ({"work_penalty": 1.5}, "work_penalty: .* from 0 to 1"),
        ({"work_penalty": {"scale": 3, "from": 2030}}, "work_penalty: .* at 2030 .* 1.59"),
        ({"work_penalty": "0.5"}, "work_penalty: .* without quotes"),
        ({"work_penalty": {"scal": 2}}, "work_penalty: .* Did you mean 'scale'"),
        ({"work_penalty": {"set": 0.1, "shift": 0.1}}, "work_penalty: give one of"),
        ({"work_penalty": {"set": 0.1, "from": 2090}}, "work_penalty: from = 2090 is outside"),
        ({"work_penalty": {"set": 0.1, "from": 1850}}, "work_penalty: from = 1850 is outside"),
        ({"work_penalty": {"set": 0.1, "full_by": 2030}}, "work_penalty: .* earlier `from`"),
        ({"initial_norm": {"set": 3, "from": 2000}}, "initial_norm: it cannot change over time"),
        ({"work_midpoint": {"shift": 3}}, "work_midpoint: work_midpoint has no effect"),
        ({"contraception": {"scale": 2}}, "contraception: 'scale' means nothing here"),
        ({"until": 2040}, "until: it belongs at the top"),
        ({"work_penalty": {2030: 0.3}}, "work_penalty: .* A series goes inside an action"),
        ({"work": "freeze"}, "work: give one of freeze"),
        ({"work": {"freeze": 1950}}, "work: write `freeze = true`"),
        ({"work": {"delay": 5, "from": 1950, "full_by": 1960}}, "work: a delay cannot be phased"),
        ({"work": {"replace": "absent.csv"}}, "work: absent.csv does not exist"),
        ({"contraception": {"replace": pd.DataFrame()}}, "contraception: 'replace' means nothing"),
    ],
)
def test_an_error_names_the_scenario_and_the_key(monkeypatch, changes, message):
    monkeypatch.delattr(engine, "run")
    with pytest.raises(InputError, match=f"Scenario 'mine', {message}"):
        comfert.scenario("Spain", {"mine": changes})


@pytest.mark.parametrize(
    ("scenarios", "message"),
    [
        ({"work_penalty": {"scale": 2}}, "not inside a scenario"),
        ({"education": {"freeze": True}}, "not inside a scenario"),
        ({"base": {"work_penalty": 0}}, "the unchanged run"),
        ({"two\nlines": {}}, "cannot name a scenario"),
        ({"until": 2101}, "too far past the data"),
        ("papers", "does not exist"),
    ],
)
def test_a_set_that_cannot_be_run_is_refused(scenarios, message):
    with pytest.raises(InputError, match=message):
        comfert.scenario("Spain", scenarios)


def test_a_value_that_is_out_of_range_for_one_member_names_it(quick_fit):
    fit = with_ensemble(quick_fit, work_penalty=[0.5, 0.99])
    with pytest.raises(InputError, match="member 2"):
        comfert.scenario(fit, {"a": {"work_penalty": {"shift": 0.1}}})


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"freeze": True}, [0.3] * 3),
        ({"freeze": True, "from": 1970}, [0.25, 0.2, 0.2]),
        ({"delay": 10}, [0.3, 0.225, 0.1]),
        ({"delay": 10, "from": 1970}, [0.25, 0.2, 0.1]),
    ],
)
def test_child_survival_is_frozen_or_delayed(spain, change, expected):
    model = spain.with_parameters({"child_mortality": {1950: 0.3, 2010: 0}})
    parameters = changed(model, child_survival=change).parameters
    assert parameters.at("child_mortality", [1960, 1975, 2000]) == pytest.approx(expected)


@pytest.mark.parametrize("full", [False, True])
def test_no_parameter_acts_before_its_date(spain, quick_fit, full):
    """In the paper's model, too, where the change switches a mechanism on."""
    model = quick_fit.model if full else spain

    def before_2000(model):
        society = engine.run(model, women=150, until=2010, seed=1).society
        return society.births[: 2000 - model.first_cohort], society.births

    early, whole = before_2000(model)
    acted = set()
    for name, entry in CATALOGUE.items():
        if entry.clock != "fixed" and (full or not entry.needs):
            value = entry.plausible[1] if entry.plausible else entry.high
            change = Change(name, "set", value, 2000 if entry.clock == "year" else 1988)
            found = before_2000(change.apply(model, 2010))
            np.testing.assert_array_equal(found[0], early, err_msg=name)
            if (found[1] != whole).any():
                acted.add(name)
    assert acted >= {"desired_factor", "foetal_loss", "child_mortality", "premarital_share"}
    assert not full or acted >= {"use_factor", "abortion_chance", "union_pace", "permanent_chance"}
