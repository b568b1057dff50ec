"""Tables by cohort in age groups, missing cells, and runs that do only part of what is asked."""

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert import InputError

from .test_extrapolation import straight

CUT = 2000


@pytest.fixture(scope="module")
def grouped():
    """Cohorts that postpone from that of 1945 on. `end` is the year in which a group is known."""
    ages, rows = np.arange(15, 50), []
    for cohort in range(1925, 1981):
        curve = np.exp(-0.5 * ((ages - 25 - 0.12 * max(cohort - 1945, 0)) / 5) ** 2)
        rates = (curve * (2.1 - 0.01 * (cohort - 1930)) / curve.sum()).reshape(-1, 5).mean(axis=1)
        rows += [
            (cohort, f"{age}-{age + 4}", rate, cohort + age + 5)
            for age, rate in zip(ages[::5], rates, strict=True)
        ]
    return pd.DataFrame(rows, columns=["cohort", "age", "asfr", "end"])


def plain(table):
    return table.drop(columns="end")


@pytest.mark.parametrize(
    ("run", "options"),
    [(comfert.recuperation, {}), (comfert.complete_cohorts, {"method": "stable-ri"})],
)
def test_a_cohorts_groups_are_cut_before_they_are_split(grouped, run, options):
    changed = grouped.assign(asfr=grouped["asfr"].mask(grouped["end"] > CUT, 0.01))
    cut = run(plain(changed), last_year=CUT, **options).cohort
    short = run(plain(grouped[grouped["end"] <= CUT]), **options).cohort
    pd.testing.assert_frame_equal(cut, short, check_exact=True)
    assert (cut["completed"] > cut["so_far"] + 0.1).any()


def test_a_cut_before_any_group_ends_is_refused(grouped):
    with pytest.raises(InputError, match="no rates in those years"):
        comfert.complete_cohorts(plain(grouped), last_year=1942)


def test_what_needs_each_years_knowledge_refuses_a_cohorts_groups(grouped):
    with pytest.raises(InputError, match="A backtest needs period rates, or cohort rates by"):
        comfert.backtest(plain(grouped))
    with pytest.raises(InputError, match="before_shock= needs period rates"):
        comfert.complete_cohorts(plain(grouped), before_shock=CUT)


def test_a_hole_in_the_last_year_is_named():
    rates = straight()
    result = comfert.complete_cohorts(rates[(rates["year"] < 2000) | (rates["age"] != 30)])
    assert any("last year, 2000, has no rate at 30." in note for note in result.notes)


def test_populations_without_a_common_cohort_say_so():
    early, late = straight(first=1930, last=1960), straight(first=1970)
    result = comfert.complete_cohorts(
        pd.concat([early.assign(country="early"), late.assign(country="late")])
    )
    assert result.headline == {"populations": 2}
    assert "There is no average" in result.notes[-1]
    assert "up to 2000 (some only to 1960)" in result.summary()


def test_a_backtest_names_idle_cuts_and_a_method_that_never_ran():
    result = comfert.backtest(
        straight(), methods="five-year", settings={"base": 1}, cuts=[1900, 1985]
    )
    notes = " ".join(result.notes)
    assert "a cut at 1900." in notes
    assert "five-year failed at every cut. At the last: base" in notes


def test_a_backcast_says_why_it_cannot_start():
    rates, tfr = straight(first=1970), pd.DataFrame({"year": range(1950, 1970), "tfr": 2.0})
    notes = comfert.complete_cohorts(rates, backcast=tfr.iloc[:-1]).notes
    assert any("not backcast: there is no TFR for 1969" in note for note in notes)
    with pytest.raises(InputError, match="lacks some ages in 1970"):
        comfert.complete_cohorts(rates.drop(index=10), backcast=tfr)


def test_a_faulty_backcast_is_not_taken_for_an_absent_one(tmp_path):
    rates = pd.concat([straight(first=1970).assign(country=c) for c in ("ESP", "FRA", "IRL")])
    years = pd.DataFrame({"year": range(1950, 1970)})
    path = tmp_path / "tfr_by_country.csv"
    tfr = [years.assign(country="ESP", tfr=2.0), years.assign(country="FRA", tfr=200.0)]
    pd.concat(tfr).to_csv(path, index=False)
    notes = " ".join(comfert.complete_cohorts(rates, backcast=path).notes)
    assert "200.0 is not a plausible TFR" in notes  # as the file has it
    assert "FRA is not backcast" not in notes
    assert "IRL is not backcast: there is no TFR for 1969" in notes


def test_the_un_backcasts_the_populations_that_it_has():
    rates = pd.concat([straight(first=1970).assign(country=c) for c in ("ESP", "DEUTE", "Erewhon")])
    notes = " ".join(comfert.complete_cohorts(rates, backcast="un").notes)
    assert "The rates of ESP in 19" in notes
    assert "DEUTE is not backcast" in notes
    assert "Erewhon is not backcast" in notes
