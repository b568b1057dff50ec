"""Births and people in a scenario's run."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert.scenarios.people import share_reading
from inputs import Country, InputError

from ..conftest import ROOT

CHANGES = {
    "childcare": {"work_penalty": {"scale": 0.2, "from": 2030}},
    "closed": {"migration": {"scale": 0, "from": 2030}},
    "double": {"migration": {"scale": 2, "from": 2030}},
    "more": {"migration": {"shift": 100_000, "from": 2030}},
}
SMALL = {"until": 2040, "women": 100}


@pytest.fixture(scope="module")
def run():
    return comfert.scenario("Spain", CHANGES, until=2045, women=2000)


def series(result, scenario, indicator, column="value"):
    table = result.scenarios
    rows = table[(table["scenario"] == scenario) & (table["indicator"] == indicator)]
    return rows.set_index("year")[column]


def by_sex(column, figure, year=2022):
    cells = [(year, sex, age, figure) for sex in ("F", "M") for age in range(101)]
    return pd.DataFrame(cells, columns=["year", "sex", "age", column])


def test_the_indicators_are_sums_of_the_population(run):
    assert list(run.population) == ["scenario", "year", "sex", "age", "population", "low", "high"]
    table = run.population.query("scenario == 'childcare'")
    by_age = table.pivot_table("population", "year", "age", "sum")
    sums = {
        "population": by_age.sum(axis=1),
        "school_entrants": by_age[6],
        "school_age": by_age.loc[:, 6:17].sum(axis=1),
        "working_age": by_age.loc[:, 15:64].sum(axis=1),
        "old_age_ratio": by_age.loc[:, 65:].sum(axis=1) / by_age.loc[:, 15:64].sum(axis=1),
    }
    for name, wanted in sums.items():
        slack = 1e-3 if name == "old_age_ratio" else 1e-9  # a mean of ratios, not a ratio of means
        assert series(run, "childcare", name).to_dict() == pytest.approx(
            wanted.to_dict(), rel=slack
        )
    assert sums["population"][2020] == pytest.approx(47.68e6, rel=0.001)
    assert (table["low"] <= table["population"] + 1e-6).all()
    assert (table["population"] <= table["high"] + 1e-6).all()


def test_births_are_the_scenarios_rates_times_its_women(run):
    cells = "scenario == 'childcare' and year == 2032"
    women = run.population.query(f"{cells} and sex == 'female'").set_index("age")["population"]
    rates = run.scenario_rates.query(cells).set_index("age")["asfr"]
    assert series(run, "childcare", "births")[2032] == pytest.approx(
        (rates * women).sum(), rel=1e-4
    )


def test_a_change_reaches_each_age_in_its_turn(run):
    first = {
        name: (series(run, "childcare", name, "sign") != "none").idxmax()
        for name in ("births", "population", "school_entrants", "working_age")
    }
    start = first["births"]
    assert start in (2030, 2031)
    assert (first["population"], first["school_entrants"]) == (start, start + 6)
    assert not series(run, "childcare", "working_age", "difference").loc[: start + 14].any()
    gained = series(run, "childcare", "births", "cumulative_difference")
    assert gained.to_numpy() == pytest.approx(
        series(run, "childcare", "births", "difference").cumsum()
    )
    alive = series(run, "childcare", "population", "difference")[2045]
    assert alive == pytest.approx(gained.loc[2044:].mean(), rel=0.01)  # few children die


def test_migration_moves_people_and_no_rate(run):
    assert (series(run, "closed", "tfr", "sign") == "none").all()
    closed, double = (
        series(run, name, "population", "difference") for name in ("closed", "double")
    )
    assert not closed.loc[:2029].any()
    assert closed[2045] < -1e6
    assert double.to_numpy() == pytest.approx(-closed, rel=0.001)
    assert series(run, "more", "population", "difference")[2031] == pytest.approx(150_000, rel=0.02)


def test_without_migration_no_cohort_grows():
    result = comfert.scenario("Spain", migration="none", **SMALL)
    people = result.population.pivot_table("population", "year", "age", "sum").to_numpy()
    assert (people[1:, 1:-1] < people[:-1, :-2]).all()
    assert "Nobody migrates" in " ".join(result.notes)


def test_a_change_in_the_past_is_counted_from_an_earlier_population(run):
    change = {"then": {"work_penalty": {"scale": 0.2, "from": 1995}}}
    result = comfert.scenario("Spain", change, until=2025, women=1000)
    assert result.population["year"].min() == 1990
    base = series(result, "base", "population")
    assert base[2020] == pytest.approx(series(run, "base", "population")[2020])
    gained = series(result, "then", "births", "cumulative_difference").loc[2019:2020].mean()
    assert series(result, "then", "population", "difference")[2020] == pytest.approx(
        gained, rel=0.02
    )


def test_a_run_may_end_before_the_last_known_population():
    people = series(comfert.scenario("Spain", until=2006, women=100), "base", "population")
    assert list(people.index) == list(range(2000, 2007))
    assert people[2006] == pytest.approx(44.5e6, rel=0.02)


def test_only_those_yet_to_be_born_have_a_band(few_draws):
    result = comfert.scenario(few_draws, until=2040, women=200, forecast="predictive")
    last = result.population.query("year == 2040 and sex == 'male'").set_index("age")
    widths = (last["high"] - last["low"]) / last["population"]
    assert (widths.loc[:5] > 0.05).all()
    assert not widths.loc[21:].any()
    entrants = result.population.query("year == 2040 and age == 6")[["low", "high"]].sum()
    ends = [series(result, "base", "school_entrants", end)[2040] for end in ("low", "high")]
    assert entrants.tolist() == pytest.approx(ends, rel=0.03)


def test_the_users_tables_replace_the_bundled_ones_and_are_kept(tmp_path, cli):
    by_sex("population", 1000).to_csv(tmp_path / "people.csv", index=False)
    deaths = pd.concat(
        [by_sex("rate", 0.0).assign(kind="none"), by_sex("rate", 0.5).assign(kind="x")]
    )
    deaths.to_csv(tmp_path / "deaths.csv", index=False)
    (tmp_path / "moves.csv").write_text("year,net_migrants\n2022,500\n")
    files = "--base-population people.csv --death-rates deaths.csv --migration moves.csv"
    options = f"{files} --where kind=none --until 2026 --women 100 --out run"
    done = cli("scenario", "Spain", *options.split())
    assert done.returncode == 0, done.stderr

    result = comfert.load(tmp_path / "run")
    people, births = (series(result, "base", name) for name in ("population", "births"))
    assert people[2022] == 202_000
    assert people[2023] == pytest.approx(202_000 + 500 + births.loc[:2023].mean(), abs=1)
    assert result.population["population"].dtype == float
    assert result.population_inputs["migration"].table["migrants"].tolist() == [500]
    notes = " ".join(result.notes)
    assert "From people.csv: that population" in notes
    assert "moves.csv ends in 2022" in notes
    assert "WPP2024_Demo" not in notes
    record = json.loads((tmp_path / "run/run.json").read_text())
    assert record["inputs"]["base_population"]["source"] == "people.csv"


def test_options_that_name_a_table_reach_it_beside_a_file_of_rates():
    options = {
        "population": "ES",
        "where": {"Variant": "Low", "migration:projection": "BSL"},
        "sheet": ["death_rates:Medium variant"],
        "columns": {"columns": {"tfr": "x"}},
    }
    of_rates, of_people = share_reading(options, {"migration": "a", "death_rates": "b"}, True)
    assert of_rates == options | {"where": {"Variant": "Low"}, "sheet": None}
    assert of_people == options | {"where": {"migration:projection": "BSL"}, "columns": None}


def test_the_report_says_what_the_people_rest_on(run, tmp_path):
    run.save(tmp_path / "run")
    page = " ".join((tmp_path / "run/report.html").read_text().split())
    for words in (
        "It then has",
        "only the uncertainty of fertility",
        "estimates from UN World Population Prospects 2024: the net migrants",
        "WPP2024_Demographic_Indicators_Medium.csv.gz",
    ):
        assert words in page
    assert (tmp_path / "run/figures/pyramid.svg").is_file()
    loaded = comfert.load(tmp_path / "run")
    pd.testing.assert_frame_equal(loaded.population, run.population)
    assert loaded.definitions == run.definitions


def test_a_region_gets_rates_and_a_note_or_people_from_its_own_tables():
    region = replace(comfert.load_model("Spain"), country=Country("Aragon", ""))
    result = comfert.scenario(region, CHANGES, **SMALL)
    assert result.population is None
    assert "No population is bundled for Aragon" in " ".join(result.notes)
    assert "People:" not in result.summary()

    own = {"base_population": by_sex("population", 1000), "death_rates": by_sex("rate", 0.01)}
    with pytest.raises(InputError, match="stand in for migration="):
        comfert.scenario(region, **own, **SMALL)
    result = comfert.scenario(region, **own, migration="none", **SMALL)
    assert series(result, "base", "population")[2022] == 202_000


@pytest.mark.parametrize("name", ["calibrate", "calibrate-full"])
def test_a_fit_of_an_old_release_is_counted_too(name):
    result = comfert.scenario(ROOT / "tests/storage/stored/1" / name, until=2025, women=20)
    assert np.isfinite(result.population["population"]).all()
    assert series(result, "base", "births")[2025] > 10_000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"base_population": by_sex("population", 1e5, 2045)}, "outside the run"),
        ({"migration": by_sex("migrants", -4e5)}, "more emigrants"),
        ({"scenarios": {"a": {"migration": {"scale": 2, "from": 2010}}}}, "before the base"),
        ({"scenarios": {"a": {"migration": {"scale": -1}}}}, "cannot be negative"),
        ({"scenarios": {"a": {"migration": {"scale": 2}}}, "migration": "none"}, "none to scale"),
        ({"scenarios": {"a": {"migraton": {"scale": 2}}}}, "migration"),
    ],
)
def test_inputs_that_do_not_fit_together(arguments, message):
    with pytest.raises(InputError, match=message):
        comfert.scenario("Spain", **arguments, **SMALL)
