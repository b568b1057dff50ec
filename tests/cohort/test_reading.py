"""From tables of rates to Lexis surfaces."""

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert.cohort.reading import read_surfaces
from inputs import InputError


def table(times, ages, time="year", seed=0):
    index = pd.MultiIndex.from_product([times, ages], names=[time, "age"])
    rates = np.random.default_rng(seed).uniform(0.02, 0.08, len(index)).round(4)
    return pd.DataFrame({"asfr": rates}, index).reset_index()


def surface(rates, **options):
    (found,) = read_surfaces(rates, **options).surfaces
    return found


def test_births_outside_15_to_49_count_at_the_ends():
    rates = table([2000, 2001], range(12, 56))
    wide = rates["asfr"].to_numpy().reshape(2, -1)
    found = surface(rates)
    assert (found.first_year, found.lag, found.orders) == (2000, 0, {})
    np.testing.assert_allclose(found.rates[:, 0], wide[:, :4].sum(axis=1))
    np.testing.assert_array_equal(found.rates[:, 1:-1], wide[:, 4:37])
    np.testing.assert_allclose(found.rates[:, -1], wide[:, 37:].sum(axis=1))


@pytest.mark.parametrize("time", ["year", "cohort"])
def test_a_table_from_16_to_44_gets_zeros_and_says_so(time):
    rates = table([1950, 1951], range(16, 45), time)
    reading = read_surfaces(rates)
    found = reading.surfaces[0]
    rows = found.rates if time == "year" else found.by_cohort([1950, 1951]).to_numpy()
    np.testing.assert_allclose(rows.sum(axis=1), rates.groupby(time)["asfr"].sum())
    assert sum("taken as zero" in note for note in reading.origin.notes) == 2


def test_gaps_stay_and_empty_ends_go():
    rates = table(range(2000, 2007), range(15, 50))
    rates.loc[rates["year"].isin([2000, 2003, 2006]), "asfr"] = np.nan
    rates.loc[(rates["year"] == 2005) & (rates["age"] == 30), "asfr"] = np.nan
    found = surface(rates)
    assert found.first_year == 2001
    assert np.isnan(found.rates).sum(axis=1).tolist() == [0, 0, 35, 0, 1]


def test_orders_may_cover_fewer_years():
    rates = table([2000, 2001], range(15, 50))
    rates["asfr1"] = rates["asfr2p"] = (rates["asfr"] / 2).where(rates["year"] == 2001)
    found = surface(rates)
    assert np.isnan(found.orders["2+"][0]).all()
    np.testing.assert_allclose(found.orders["1"][1], found.rates[1] / 2)


def test_a_table_of_one_order_says_which():
    assert surface(table([2000], range(15, 50)).assign(order=1)).order == "1"


@pytest.mark.parametrize(
    "rates",
    [
        table(range(1990, 2010), [f"{age}-{age + 4}" for age in range(10, 55, 5)]),
        table(range(1930, 1990), range(12, 56), "cohort"),
        table(range(1930, 1990), range(15, 45), "cohort"),
    ],
)
def test_later_years_do_not_reach_earlier_cells(rates):
    year = rates["year"] if "year" in rates else rates["cohort"] + rates["age"] + 1
    before, whole = surface(rates[year <= 2000]), surface(rates)
    assert before.last_year == 2000
    np.testing.assert_array_equal(before.rates, whole.between(last=2000).rates)


def test_a_cohort_needs_neither_ages_under_15_nor_over_49():
    rates = table([1950, 1951, 1952], range(12, 56), "cohort")
    rates = rates[(rates["cohort"] + rates["age"]).between(1964, 2001)]
    found = surface(rates)
    assert (found.first_year, found.last_year, found.lag) == (1966, 2002, 1)
    cohorts = found.by_cohort([1950, 1951, 1952])
    assert cohorts.notna().all(axis=None)
    assert cohorts.loc[1950, 15] == pytest.approx(rates["asfr"].iloc[:2].sum())
    assert surface(rates, age_definition="reached").lag == 0


def test_a_cohorts_groups_are_split_with_a_note():
    rates = table([1950, 1951], range(15, 50, 5), "cohort")
    reading = read_surfaces(rates)
    completed = reading.surfaces[0].by_cohort([1950, 1951]).sum(axis=1)
    np.testing.assert_allclose(completed, 5 * rates.groupby("cohort")["asfr"].sum())
    assert "passed through all of it" in reading.origin.notes[-1]


def test_bundled_countries_keep_their_total_fertility():
    reading = read_surfaces(["ng", "Korea, Republic of"])
    assert [found.population for found in reading.surfaces] == ["Nigeria", "South Korea"]
    assert "split into single ages" in reading.origin.notes[2]
    tfr = 5 * comfert.rates("Nigeria").groupby("year")["asfr"].sum()
    np.testing.assert_allclose(reading.surfaces[0].rates.sum(axis=1), tfr)


def test_countries_are_picked_across_files():
    one = table([2000], range(15, 50))
    many = pd.concat([one.assign(code=code) for code in ("FRATNP", "DEUTW", "SWE")])
    reading = read_surfaces([many, "Spain", "Italy"], country="france,DEUTW, es")
    assert [found.population for found in reading.surfaces] == ["FRATNP", "DEUTW", "Spain"]
    assert len(reading.origin.files) == 2
    assert (
        read_surfaces(many, country="FR").origin.notes[0].startswith("France: period rates, 2000")
    )


def test_one_unfit_population_does_not_stop_the_rest():
    rates = pd.concat(
        [table([2000], range(15, 50)).assign(code="A"), table([2000], [30]).assign(code="B")]
    )
    reading = read_surfaces(rates)
    assert [found.population for found in reading.surfaces] == ["A"]
    assert "B has no year" in reading.origin.notes[-1]
    with pytest.raises(InputError, match="B has no year"):
        read_surfaces(rates, country="A,B")


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        (table([1990, 1995, 2000], range(15, 50)), {}, "only for 1990, 1995.*every single year"),
        (table(["1990-1995"], range(15, 50, 5)), {}, "spans of several years"),
        (table([1990], range(20, 40)), {}, "every age from 16 to 44"),
        ("Spain", {"country": "France"}, "not for France"),
        ("Spain", {"reference": "ESP_01"}, "describe a file: reference="),
        (["Spain", "es"], {}, "Spain twice"),
        ("Spian", {}, "Did you mean 'Spain'"),
        ("absent.txt", {}, "does not exist"),
        ([], {}, "No rates"),
    ],
)
def test_refusals(rates, options, message):
    with pytest.raises(InputError, match=message):
        read_surfaces(rates, **options)


def test_the_hfds_cumulative_cohort_rates(shared):
    found = surface(shared / "data/rates/ccfrVHbo.txt", country="Netherlands")
    assert (found.population, list(found.orders)) == ("NLD", ["1", "2", "3", "4", "5+"])
    assert found.by_cohort([1945]).loc[1945, :39].sum() == pytest.approx(1.978)
    assert found.of_order("1").by_cohort([1945]).loc[1945, :39].sum() == pytest.approx(0.881)


def test_cohort_and_period_rates_end_in_the_same_year(shared):
    period, cohort = (surface(shared / f"data/rates/KORasfr{x}bo.txt") for x in ("RR", "VH"))
    assert period.last_year == cohort.last_year == 2023
    assert cohort.by_cohort([1986]).loc[1986, 36] == 0.05577
