"""The projection against demography's identities, the HMD's life tables and the UN's projection."""

import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from comfert.population import schedules
from comfert.population.timeline import with_totals
from inputs import InputError, find_country
from inputs.bundled import catalogue
from inputs.population import bundled
from inputs.population.tables import DeathRates, Migration, Population

from ..conftest import ROOT
from .support import assumptions, fertility, table, timeline

THOUSAND_AT_EACH_AGE = table(Population, 1000.0)
NO_DEATHS = table(DeathRates, 0.0)


def test_without_deaths_the_population_grows_by_its_births_and_migrants():
    line = timeline(
        base_population=THOUSAND_AT_EACH_AGE,
        death_rates=NO_DEATHS,
        migration=table(Migration, 3.0),
    )
    people = line.project(fertility(line, 1.5, 3))
    born = (people.births[:, :-1] + people.births[:, 1:]) / 2
    assert people.births[:, 0] == pytest.approx([1500, 3000])
    assert np.diff(people.persons.sum(axis=(2, 3))) == pytest.approx(born + 3 * 202)


def test_constant_rates_end_in_lotkas_rate_of_growth():
    deaths = table(DeathRates, 0.02)
    line = timeline(
        base_population=THOUSAND_AT_EACH_AGE, death_rates=deaths, closed=True, last=2700
    )
    births = line.project(fertility(line, 5)).births[0]
    ages = np.arange(20, 40) + 0.5
    rate = brentq(lambda r: (5 / 20 / 2.05 * np.exp(-(r + 0.02) * ages)).sum() - 1, -0.1, 0.1)
    assert np.log(births[-1] / births[-2]) == pytest.approx(rate, abs=2e-5)


def test_a_population_of_january_is_moved_on_by_half_a_year():
    january = table(Population, 1000.0, january=True)
    line = timeline(base_population=january, death_rates=NO_DEATHS, closed=True)
    totals = line.project(fertility(line, 2, 4)).persons[:, 0].sum(axis=(1, 2))
    assert totals == pytest.approx([202_000 + 1000, 202_000 + 2000])


def test_emigrants_who_are_not_there_are_counted_and_leave_nobody_negative():
    leaving = table(Migration, np.where(np.arange(101) == 50, -1500.0, 0))
    line = timeline(base_population=THOUSAND_AT_EACH_AGE, death_rates=NO_DEATHS, migration=leaving)
    people = line.project(fertility(line, 2))
    assert people.persons.min() == 0
    assert people.lacking[0, 5] == pytest.approx(2 * 500)


def test_an_earlier_start_passes_through_the_known_populations_and_keeps_a_change():
    early = timeline("Spain", first=1990)
    late = timeline("Spain")
    base = fertility(early, 1.2, 1.4)
    early = early.anchored(base)
    people = early.project(base)
    assert people.persons[:, 30:] == pytest.approx(late.project(fertility(late, 1.2, 1.4)).persons)

    more = base.rates.copy()
    more[:, 15] *= 1.5
    changed = early.project(base._replace(rates=more))
    extra = (changed.persons - people.persons)[:, 30].sum(axis=(1, 2))
    assert extra == pytest.approx(people.births[:, 15] / 2, rel=0.01)  # few children die


def test_groups_keep_their_persons_and_an_open_one_thins_with_age():
    counts = np.random.default_rng(1).uniform(0, 5000, 17)
    line = timeline("Spain", base_population=table(Population, counts, range(0, 81, 5)))
    women = line.known[0][0]
    assert np.add.reduceat(women, np.arange(0, 81, 5)) == pytest.approx(counts)
    assert women.min() >= 0
    assert (np.diff(women[80:100]) < 0).all()


def test_other_totals_of_migrants_are_met():
    usual = timeline("Qatar", last=2022).migrants
    changed = with_totals(usual, np.array([-5000, 0, 70_000]))
    assert changed.sum(axis=(1, 2)) == pytest.approx([-5000, 0, 70_000])
    assert not changed[1].any()


@pytest.mark.parametrize(
    "starts", [range(111), [0, 1, *range(5, 101, 5)], [0, 1, *range(5, 86, 5)]]
)
def test_life_tables_agree_with_the_hmds(shared, starts):
    hmd = pd.read_csv(shared / "data/mortality/fltper_1x1.txt", sep=r"\s+", skiprows=2)
    lived, deaths = (hmd[name].to_numpy().reshape(-1, 111) for name in ("Lx", "dx"))
    rates = np.add.reduceat(deaths, starts, axis=1) / np.add.reduceat(lived, starts, axis=1).clip(1)
    ours = 1e5 * schedules.person_years(schedules.split_death_rates(rates, np.array(starts)))
    assert ours[:, :85] == pytest.approx(lived[:, :85], rel=0.01)
    assert ours.sum(axis=1) == pytest.approx(lived.sum(axis=1), abs=0.03 * 1e5)


@pytest.mark.parametrize("code", ["ESP", "KEN", "KOR", "SOM", "ARE", "ISL", "GRL"])
def test_the_uns_population_of_2050_is_reproduced(shared, code, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    benchmark = runpy.run_path(str(ROOT / "benchmarks/population.py"))
    errors = benchmark["errors"](shared / "data/world/wpp2024", code, 2050)
    assert abs(errors["the UN's inputs", code][0]) < 1
    assert abs(errors["bundled inputs, the UN's TFR", code][0]) < 3


@pytest.mark.slow
def test_every_bundled_country_is_projected_to_2100():
    for code in catalogue():
        line = timeline(code, last=2100)
        people = line.project(fertility(line, 2))
        assert np.isfinite(people.persons).all(), code
        assert people.persons[0, -1].sum() > 0, code
        assert 1 < line.sex_ratio.min() <= line.sex_ratio.max() < 1.2, code


def test_a_country_that_the_tables_lack_is_said_to_be_estimated():
    assert assumptions("Kenya").sources()["base_population"] == bundled.UN
    assert "estimates" in assumptions("Somalia").sources()["base_population"]
    assert "estimates" in assumptions("Kenya").sources()["migration"]


def test_a_population_in_age_groups_warns_of_its_school_entrants():
    assert "school entrants" in " ".join(assumptions("Spain").cautions(2050))
    single = assumptions("Spain", base_population=table(Population, 230_000.0))
    assert "school entrants" not in " ".join(single.cautions(2050))


def test_a_part_of_a_country_gets_its_share_of_the_migrants():
    whole = bundled.bundled_population(find_country("Spain"))
    part = replace(whole, table=whole.table.assign(population=whole.table["population"] / 10))
    assert timeline("Spain", base_population=part).migrants == pytest.approx(
        timeline("Spain").migrants / 10
    )
    assert "0.1 times that of Spain" in assumptions("Spain", base_population=part).cautions(2050)[0]

    thousands = replace(part, table=part.table.assign(population=part.table["population"] / 100))
    with pytest.raises(InputError, match="thousandth"):
        assumptions("Spain", base_population=thousands)


@pytest.mark.parametrize(
    ("years", "january", "base"),
    [
        (range(2015, 2026), True, 2025),
        (range(2015, 2101), False, 2023),
        (range(2015, 2101), True, 2024),
        (range(2030, 2101), False, 2030),
    ],
)
def test_the_base_year_is_not_taken_from_a_projection(years, january, base):
    persons = table(Population, 1e5, range(0, 101, 5), years, january=january)
    assert assumptions("Spain", base_population=persons).base_year == base


def test_inputs_that_do_not_fit_together_are_refused():
    with pytest.raises(InputError, match="death_rates= and migration="):
        assumptions(base_population=THOUSAND_AT_EACH_AGE)
    spanish = replace(THOUSAND_AT_EACH_AGE, population="ES")
    with pytest.raises(InputError, match=r"of Spain, but migrants.csv is of France"):
        assumptions(
            "Spain", base_population=spanish, migration=table(Migration, 1, population="FR")
        )
