"""A calibration's options and files, in the forms in which people give them."""

import re

import numpy as np
import pandas as pd
import pytest

import comfert
import inputs
from comfert import InputError
from comfert.fitting.checkpoint import Checkpoint
from comfert.fitting.targets import read_targets
from comfert.model.parameters import Parameters

from ..conftest import QUICK
from .test_priors import job
from .test_targets import table

ORDERS = {"ASFR1": 0.45, "ASFR2": 0.35, "ASFR3p": 0.2}


@pytest.fixture(scope="module")
def rates():
    return comfert.rates("Norway")[["year", "age", "width", "asfr"]].query("year >= 1990")


def by_order(rates):
    return rates.assign(**{name: rates["asfr"] * share for name, share in ORDERS.items()})


def test_a_full_fits_parameters_keep_its_tables_and_mechanisms():
    stored = dict(job("Kenya").model.parameters)
    for free in ("work_penalty", "full,work_penalty"):
        again = job("Kenya", parameters=stored, free=free)
        assert (again.model.inferred, again.settings["free"]) == ((), ["work_penalty"])
        assert again.model.parameters == Parameters(stored)
    with pytest.raises(InputError, match="No parameter is free"):
        job("Kenya", parameters=stored)
    del stored["desired_spread"]
    assert job("Kenya", parameters=stored).settings["free"] == ["desired_spread"]


def test_presets_mix_with_the_full_model():
    free = job("Kenya", free="full,paper", parameters={"norm_threshold": 2}).settings["free"]
    assert {"fecundity_decline_age", "premarital_share"} <= set(free)
    assert "norm_threshold" not in free


def test_years_without_death_rates_for_children_do_not_count_as_years_without_deaths():
    deaths = inputs.bundled_mortality(inputs.find_country("Kenya")).table
    model = job("Kenya", mortality=deaths.query("age >= 5 or year > 1980")).model
    assert model.parameters.at("child_mortality", 1970) > 0.05


@pytest.mark.parametrize("name", ["CA", "08", "a/b [c]"])
def test_a_region_keeps_its_name_whatever_it_looks_like(rates, name, tmp_path):
    both = pd.concat([rates.assign(region=name), rates.assign(region="Texas")])
    prepared = job(name, rates=both, like="USA")
    assert (prepared.model.country.name, prepared.observed.population) == (name, name)
    folder = Checkpoint.of(prepared, tmp_path, False).folder
    assert folder.parent == tmp_path
    assert folder.name[0].isalnum()


def test_a_regions_own_death_rates_come_before_its_countrys(rates):
    deaths = inputs.bundled_mortality(inputs.find_country("Spain")).table
    for names, taken in ((("Spain", "Murcia"), "Murcia"), (("Spain", "France"), "Spain")):
        file = pd.concat([deaths.assign(region=name) for name in names])
        model = job("Murcia", rates=rates, like="Spain", mortality=file).model
        assert (model.country.name, model.mortality.population) == ("Murcia", taken)


def test_birth_orders_that_were_not_recorded_are_left_out(rates):
    file = by_order(rates)
    file.loc[file["year"] < 2000, list(ORDERS)] = 0
    orders = job("Norway", rates=file).orders
    assert orders.table["year"].min() == 2000
    assert "Left out the birth orders of 1990" in " ".join(orders.notes)


def test_birth_orders_that_cannot_be_fitted_stop_only_a_run_that_asks_for_them(rates):
    file = by_order(rates).query("year % 5 == 0")
    file = file.assign(year=[f"{year}-{year + 4}" for year in file["year"]])
    assert "birth orders are not fitted" in job("Norway", rates=file).observed.notes[-1]
    with pytest.raises(InputError, match="spans of years"):
        job("Norway", rates=file, weights={"orders": 1})


def test_one_table_of_birth_orders_does_not_serve_several_countries(rates):
    with pytest.raises(InputError, match="orders= gives one table"):
        comfert.calibrate_many(["Norway", "Sweden"], orders=by_order(rates))


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("childless,2010,,all,Total,10,", "childless,2010,,,,0.1,"),
        ("childless,all,1950-54,total,,12%,1.5%", "childless,,1952,,,0.12,0.015"),
        ("completed,,1950,15-49,,2,", "completed,,1950,,,2,"),
        ("childless,2010,,50-54,,0.1,", "childless,,1958,,,0.1,"),
        ("in_union,2010,1963,,,0.7,", "in_union,,1963,47,,0.7,"),
        ("desired,2010,,18-39,,2,", "desired,2010,,,,2,"),
        ("desired,2010,,15-49,,2,\ndesired,Mean,,,,2,", "desired,2010,,,,2,"),
    ],
)
def test_a_target_may_be_written_in_several_ways(written, plain):
    found, expected = (read_targets(table(rows)).table for rows in (written, plain))
    assert len(found) == 1
    pd.testing.assert_frame_equal(found, expected)


def test_the_ages_of_a_target_are_its_own():
    row = read_targets(table("in_union,2010,,15-44,,0.6,")).table.iloc[0]
    assert (row["age"], row["width"]) == (15, 30)
    rows = "childless,2010,,30,,0.4,\nchildless,,1960,40,,0.1,\nchildless,,1965,30,,0.3,"
    assert read_targets(table(rows)).table["cohort"].dropna().tolist() == [1960, 1965]
    with pytest.raises(InputError, match=r"row 1.*15-49 mixes women"):
        read_targets(table("childless,2010,,15-49,,0.35,"))
    with pytest.raises(InputError, match="cannot be fitted by age and education"):
        read_targets(table("childless,,,45,low,0.1,"))


@pytest.mark.parametrize(("column", "cell"), [("se", "0.1"), ("sd", "1.1"), ("level", "national")])
def test_a_wide_table_of_targets_may_have_other_columns(column, cell):
    read = read_targets(table(f"2000,2.2,0.3,{cell}", f"year,desired,unplanned,{column}\n"))
    assert read.table.to_numpy().tolist() == [["desired", 2000, 2.2], ["unplanned", 2000, 0.3]]
    assert read.notes


@pytest.mark.slow
def test_a_comparison_by_education_and_order_is_loaded_as_it_was_saved(rates, tmp_path):
    options = {"rates": by_order(rates), "targets": table("childless,,1960,,high,0.15,")}
    fit = comfert.calibrate("Norway", **options, effort=0.001, women=100)
    again = comfert.load(fit.save(tmp_path / "fit"))
    pd.testing.assert_frame_equal(again.comparison, fit.comparison)
    assert np.sum(again.comparison["education"].notna()) == 1
    assert "childlessness" not in fit.verdict.text.partition("only for being plausible")[2]


def test_draws_set_the_size_of_a_posterior_and_its_stated_error(quick_fit):
    few = comfert.calibrate("France", draws=10, **QUICK)
    assert len(few.members()) == 11
    assert few.parameters == quick_fit.parameters
    errors = [re.search(r"by about (\d+)% of", " ".join(fit.notes)) for fit in (few, quick_fit)]
    assert int(errors[0][1]) > int(errors[1][1])
    for options, message in ({"draws": 3}, "draws"), ({"draws": 50, "model": "paper"}, "no post"):
        with pytest.raises(InputError, match=message):
            comfert.calibrate("France", **options)
