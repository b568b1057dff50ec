"""Files of levers, the default ones, and the emulator on functions whose answer is known."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert import InputError
from comfert.explorer import emulator
from comfert.explorer.levers import default_levers, read_levers
from comfert.explorer.sliders import LEVER_FILE, lever_files
from comfert.model.transitions import education_shares, mean_schooling
from comfert.scenarios.definitions import read_scenarios
from comfert.scenarios.wording import in_words

LEVERS = {
    "bonus": {"cash_benefit": {"set": [0, 0.4], "from": 2027}},
    "unions": {"mean_union_age": {"shift": [2, -1], "from": 2027}},
    "penalty": {"work_penalty": {"set": [0.2, 0.4], "from": 2027}},
    "no progress": {"education": {"freeze": True, "from": 2000}},
    "migration": {"migration": {"shift": [-100_000, 200_000], "from": 2027}},
}


@pytest.fixture(scope="module")
def spain():
    return comfert.load_model("Spain")


def test_each_kind_of_lever_rests_where_it_changes_nothing(spain):
    levers = read_levers(LEVERS, spain, None)
    assert [own.amounts[own.rest] for own in levers.each] == [0, 0, None, None, 0]
    assert [[own.label(end) for end in own.ends] for own in levers.each] == [
        ["0.4"],
        ["-1 year", "+2 years"],
        ["0.2", "0.4"],
        ["on"],
        ["-100,000 people a year", "+200,000 people a year"],
    ]
    assert levers.scenario(levers.rest).changes == ()
    assert levers.migration == 4


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_stored_file_gives_the_same_levers(spain, tmp_path, encoding):
    levers = read_levers(LEVERS, spain, None)
    for name, text in lever_files(levers, 2040).items():
        (tmp_path / name).write_text(text, encoding=encoding, newline="\r\n")
    again = read_levers(tmp_path / LEVER_FILE, spain, None)
    assert again == levers._replace(until=2040)


@pytest.mark.parametrize(
    ("levers", "message"),
    [
        ({}, "There are 0 levers"),
        ({"a": {}}, "changes nothing"),
        ({"a": {"work_penalty": [0.2, 0.4]}}, "a range goes inside a change"),
        ({"a": {"work_penalty": {"set": [0.2, 0.2]}}}, "two ends that differ"),
        ({"a": {"work_penalty": {"set": [0.2, "0.4"]}}}, "two ends that differ"),
        ({"a": {"work_penalty": {"set": [0, 0.1, 0.2]}}}, "two ends that differ"),
        ({"a": {"work_penalty": {"set": [0, float("inf")]}}}, "cannot be inf"),
        ({"a": {"work_penalty": {"set": [0, float("nan")]}}}, "two ends that differ"),
        ({"a": {"work_penalty": {"set": [0, 1]}, "union_pace": {"set": [1, 2]}}}, "2 ranges"),
        ({"a": {"modern_use": {"shift": [0, 20], "from": 2027}}}, "0.1 is ten points"),
        ({"a": {"cash_benfit": {"set": [0, 1], "from": 2027}}}, "Did you mean 'cash_benefit'"),
        ({"a": LEVERS["unions"], "b": {"union_pace": {"scale": [1, 2]}}}, "contradict"),
    ],
)
def test_a_bad_lever_is_refused_with_its_cause(spain, levers, message):
    with pytest.raises(InputError, match=message):
        read_levers(levers, spain, None)


def test_a_bad_file_is_refused_before_a_country_is_calibrated(monkeypatch):
    monkeypatch.setattr("comfert.explorer.exploration.calibrate", None)
    with pytest.raises(InputError, match="no such parameter"):
        comfert.explore("Kenya", {"a": {"nothing": {"set": [0, 1]}}})


@pytest.mark.parametrize(
    ("tfr", "use", "schooled_by", "names"),
    [
        (5, 0.04, 2000, ["contraception", "schooling", "migration"]),
        (5, 0.04, 1900, ["contraception", "age_at_union", "migration"]),
        (1.2, 0.7, 1950, ["cash_benefit", "childcare", "age_at_union", "migration"]),
    ],
)
def test_the_default_levers_suit_the_country(spain, tfr, use, schooled_by, names):
    spain = replace(spain, education=None).with_parameters({"education_midpoint": schooled_by})
    period = pd.DataFrame({"tfr": [tfr], "modern_use": [use]})
    levers = default_levers(spain, period, 4e7, 2023, 2050)
    assert [own.scenario.name for own in read_levers(levers, spain, None).each] == names
    if "contraception" in levers:
        assert use + levers["contraception"]["modern_use"]["shift"][0] > 0


def test_the_emulator_finds_bends_and_interactions_and_is_exact_at_rest(spain):
    levers = read_levers(LEVERS, spain, None)
    places = [own.coordinates() for own in levers.each]

    def truth(setting):
        cash, unions, penalty = (places[n][setting[n]] for n in range(3))
        logs = 0.2 * cash - 0.1 * unions + 0.03 * unions**2 + 0.05 * setting[3]
        return np.expm1(logs + (setting[2] > 0) * (0.1 - 0.05 * penalty))

    seen, unseen = emulator.plan(levers, 1)
    assert len(unseen) == emulator.CHECKS
    assert not set(seen) & set(unseen)
    values = np.array([truth(setting) for setting in seen])
    process = emulator.fitted(levers, seen, [values])
    every = list(itertools.product(*(range(0, len(own), 5) for own in places[:3]), (0, 1), [0]))
    found = np.array([emulator.weights(process, x).sum(axis=0)[1:] @ values for x in every])
    wanted = np.array([truth(setting) for setting in every])
    inputs = [
        np.array([[*map(np.take, places, x), x[2] > 0, x[3]] for x in own]) for own in (seen, every)
    ]
    plane = inputs[1] @ np.linalg.lstsq(inputs[0], values, rcond=None)[0]
    assert (
        np.linalg.norm(found - wanted)
        < np.linalg.norm(plane - wanted)
        < 0.1 * np.linalg.norm(wanted)
    )
    weights = emulator.weights(process, levers.rest)
    assert (weights[0, 0], np.count_nonzero(weights)) == (1, 1)


def test_the_compressed_draws_keep_a_skewed_interval():
    rng = np.random.default_rng(1)
    runs = rng.lognormal(0, 0.5, (100, 1, 1, 1)) * np.linspace(0, 1, 30)[:, None]
    runs = runs + rng.normal(0, 0.01, (100, 2, 30, 1)) * (runs > 0)
    rows = [[emulator.summary(own, posterior=True) for own in (0 * runs, runs)]]
    figure = emulator.from_json(emulator.to_json(emulator.compressed(runs, rows, posterior=True)))
    draws = np.tensordot(figure["scores"][0, 1], figure["patterns"], 1)
    draws = draws + figure["rows"][0, 1] * figure["scale"]
    assert draws[:, -1] == pytest.approx(runs[:, :, -1].mean(axis=1), rel=0.08, abs=0.04)
    assert not draws[:, 0].any()


@pytest.mark.parametrize("grades", [0, 1])
def test_schooling_is_shifted_in_years(spain, grades):
    model = spain.with_parameters({"school_grades": grades})
    given = {"a": {"education": {"shift": 1.5, "from": 1940, "until": 1950}}}
    (scenario,) = read_scenarios(given, model).scenarios
    before, after = (
        mean_schooling(own, education_shares(own, 2000))
        for own in (model, scenario.apply(model, 2000))
    )
    cohorts = np.arange(model.first_cohort, 2001)
    assert after - before == pytest.approx(1.5 * ((cohorts >= 1940) & (cohorts <= 1950)), abs=0.01)
    (scenario,) = read_scenarios({"a": {"education": {"set": 40}}}, model).scenarios
    with pytest.raises(InputError, match="It is in years, and can be from"):
        scenario.apply(model, 2000)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            {"modern_use": {"shift": 0.1, "from": 2026, "full_by": 2030}},
            "modern contraceptive use among women in a union is 10 points higher, from 2026, in "
            "full by 2030",
        ),
        (
            {"migration": {"shift": -5e4, "from": 2027}},
            "net migration is 50,000 people a year lower, from 2027",
        ),
        (
            {"education": {"delay": -1, "from": 2000}},
            "the spread of schooling comes 1 year sooner, for women born from 2000",
        ),
        (
            {"childcare": {"shift": 0.2, "from": 2026}},
            "childcare of +20 points of the children under three with a place, from 2026",
        ),
    ],
)
def test_a_change_is_told_in_words(spain, change, words):
    (scenario,) = read_scenarios({"a": change}, spain).scenarios
    assert in_words(scenario.changes[0]) == words
