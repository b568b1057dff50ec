"""The two editions of the bundled rates, and their medium variants."""

import numpy as np
import pandas as pd
import pytest

import comfert
import inputs
from inputs import InputError, find_country
from inputs.bundled import catalogue, edition_of
from inputs.revision import FILE, read_curves

ROUGH = {"effort": 0.001, "women": 200, "threads": 1}


def tfr(table):
    return (table["asfr"] * table["width"]).groupby(table["year"]).sum()


def test_the_default_follows_the_2024_edition(shared):
    path = shared / "data/world/wpp2024/tfr.csv.gz"
    truth = pd.read_csv(path, index_col=["code", "year"])["tfr"]
    errors = pd.DataFrame(
        {
            code: (tfr(inputs.un_projection(find_country(code)).table) - truth[code]).abs()
            for code in catalogue()
        }
    )
    assert (errors.loc[2015:2023].max() < 0.05).mean() >= 0.9
    assert (errors.loc[2024:].max() < 0.05).mean() >= 0.9


def test_no_revision_has_knots_enough_to_repeat_its_source():
    curves = read_curves(FILE)
    assert set(curves) == set(catalogue())
    for own in curves.values():
        knots = own["tfr"].knots
        assert len(knots) <= 10
        assert ((knots >= 2015) & (knots <= 2023)).sum() <= 5


def test_the_default_says_what_it_is():
    table = comfert.rates("Chile")
    assert table["year"].max() == 2023
    assert tfr(table)[2021] == pytest.approx(1.18, abs=0.05)  # the older edition has 1.54
    (note,) = table.attrs["notes"]
    assert "approximate" in note
    assert "WPP2024_Fertility_by_Age5.csv.gz" in note
    assert note in comfert.complete_cohorts("Chile").notes


def test_the_2022_edition_is_as_it_was_released():
    rates = inputs.bundled_rates(find_country("Spain"), edition=2022)
    assert rates.checksum == "aaa1ad005e43426ddd83a859f329f9e32d4fd19f0d0c65d7bc2d1b27e7a27c8d"
    assert (rates.source, rates.notes) == ("UN World Population Prospects 2022", ())
    pd.testing.assert_frame_equal(comfert.rates("Spain", edition=2022), rates.table)


@pytest.mark.parametrize("edition", [2022, 2024])
@pytest.mark.parametrize("name", ["Chile", "Nigeria", "South Korea"])
def test_the_medium_variant_joins_the_rates(name, edition):
    rates = inputs.bundled_rates(find_country(name), edition)
    projection = inputs.un_projection(find_country(name), edition)
    assert projection.by_age
    assert edition_of(projection) == edition_of(rates) == edition
    pd.testing.assert_frame_equal(projection.table[: len(rates.table)], rates.table)
    path = tfr(projection.table).loc[rates.table["year"].max() :]
    assert path.index[-1] == 2100
    assert np.abs(np.diff(np.log(path))).max() < 0.03


@pytest.mark.parametrize("command", ["rates", "calibrate", "scenario", "cohort complete"])
def test_an_edition_that_is_not_bundled_is_refused(cli, command):
    done = cli(*command.split(), "Spain", "--edition", 2019)
    assert done.returncode == 2
    assert "--edition 2022 or --edition 2024" in done.stderr


def test_cohort_commands_read_the_edition_that_is_asked_for():
    old = comfert.rates("Chile", edition=2022)
    for analyse in (comfert.complete_cohorts, comfert.recuperation):
        asked, given = analyse("Chile", edition=2022), analyse(old, country="Chile")
        pd.testing.assert_frame_equal(asked.schedules, given.schedules)
        assert not asked.schedules.equals(analyse("Chile").schedules)


def test_backcasting_takes_the_tfr_of_that_edition():
    late = comfert.rates("Chile").query("year >= 2000")
    completed = [
        comfert.complete_cohorts(late, country="Chile", backcast="un", edition=edition).cohort
        for edition in (2022, 2024)
    ]
    assert not completed[0].equals(completed[1])


@pytest.mark.slow
def test_pooled_learns_from_that_edition():
    rates = comfert.rates("Japan", edition=2022).query("year <= 2000")
    old, new = (
        comfert.complete_cohorts(rates, method="pooled", edition=edition)
        for edition in (2022, 2024)
    )
    assert "(2022 edition)" in " ".join(old.notes)
    assert not old.cohort.equals(new.cohort)


@pytest.mark.slow
@pytest.mark.usefixtures("rough_steering")
def test_a_stored_fit_is_never_mixed_with_another_edition(tmp_path):
    options = ROUGH | {"years": "2000-2020", "folder": tmp_path}
    comfert.calibrate_many(["Chile"], edition=2022, **options)
    with pytest.raises(InputError, match=r"differs from this run in its .*rates"):
        comfert.calibrate_many(["Chile"], **options)
    with pytest.raises(InputError, match=r"keeps the rates .* 2022 edition"):
        comfert.scenario(tmp_path / "CHL", edition=2024)
