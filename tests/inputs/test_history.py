"""The bundled years before a user's shorter series."""

import pandas as pd
import pytest

import comfert
import inputs
from inputs import InputError


def recent(name="Spain", first=2005, scale=1.0, later=0):
    """The bundled rates at single ages, from that year on."""
    table = comfert.rates(name).query(f"year >= {first} and 15 <= age < 50")
    single = pd.concat([table.assign(age=table["age"] + step + later) for step in range(5)])
    return single.assign(asfr=single["asfr"] * scale, country=name).drop(columns="width")


def notes(table, **options):
    return " ".join(inputs.read_rates(table, with_history=True, **options).notes)


@pytest.mark.parametrize("edition", [2022, 2024])
def test_the_bundled_years_come_first_and_the_users_stay_as_they_are(edition):
    joined = inputs.read_rates(recent(), with_history=True, edition=edition)
    bundled = comfert.rates("Spain", edition=edition).query("year < 2005")
    expected = pd.concat([bundled, inputs.read_rates(recent()).table], ignore_index=True)
    pd.testing.assert_frame_equal(joined.table, expected)
    assert f"Prospects {edition}" in joined.source
    assert "Spain in 1950-2004 are the bundled ones" in joined.notes[0]


def test_a_break_is_reported():
    assert "without a break" in notes(recent())
    assert "Warning" not in notes(recent(scale=1.02))
    assert "Warning: There is a break" in notes(recent(scale=1.1))
    assert "Warning: There is a break" in notes(recent(later=1))
    assert "no rates for 2022:" in notes(recent(first=2023), edition=2022)


def test_a_series_that_starts_early_enough_is_left_alone():
    joined = inputs.read_rates(recent(first=1950), with_history=True)
    assert joined.checksum == inputs.read_rates(recent(first=1950)).checksum
    assert "need no history" in joined.notes[-1]


def test_rates_of_no_bundled_country_are_refused():
    unnamed = recent().drop(columns="country")
    with pytest.raises(InputError, match="whose rates"):
        comfert.rates(unnamed, with_history=True)
    assert comfert.rates(unnamed, country="ESP", with_history=True)["year"].min() == 1950
    with pytest.raises(InputError, match="No earlier years are bundled for Galicia"):
        comfert.rates(recent().assign(country="Galicia"), with_history=True)
    with pytest.raises(InputError, match="No earlier years are bundled for CA"):
        comfert.calibrate("CA", like="USA", rates=unnamed, with_history=True)
    with pytest.raises(InputError, match="by calendar year"):
        comfert.complete_cohorts(
            recent().assign(year=lambda rows: rows["year"] - 50).rename(columns={"year": "cohort"}),
            with_history=True,
        )


def test_cohorts_are_completed_from_a_short_series():
    rates = pd.concat(
        [recent(), recent("Italy", 2010), recent(first=1970).assign(country="Galicia")]
    )
    result = comfert.complete_cohorts(rates, with_history=True)
    completed = result.cohort.set_index(["population", "cohort"])["completed"]
    whole = comfert.complete_cohorts("Italy").cohort.set_index("cohort")["completed"]
    assert completed["Italy"][1960] == pytest.approx(whole[1960], abs=0.01)
    assert "No earlier years are bundled for Galicia." in result.notes


@pytest.mark.slow
@pytest.mark.usefixtures("rough_steering")
def test_a_calibration_fits_groups_and_single_ages_together(cli):
    recent().to_csv("recent.csv", index=False)
    rough = ["--effort", 0.001, "--women", 200, "--threads", 1]
    done = cli(
        "calibrate", "Spain", "--rates", "recent.csv", "--with-history", *rough, "--out", "a"
    )
    assert done.returncode == 0, done.stderr
    fit = comfert.load("a")
    assert fit.model.fitted_years == (1960, 2023)
    assert set(fit.observed.table["width"]) == {1, 5}
    assert "without a break" in " ".join(fit.notes)
    assert comfert.scenario(fit, until=2026, women=20, threads=1).period["tfr"].notna().all()
