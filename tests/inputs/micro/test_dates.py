"""Dates, as people write them and as programs store them."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from inputs import InputError, read_micro

from .support import assert_same_lives, dropped, households, noted, survey, wide_form

DATES = ["born", "interviewed", "birth"]


def dated():
    """A row for each child or childless woman, with every date on the 15th of a month."""
    women, births = survey(80)
    table = women.merge(births.drop(columns="order"), how="left")
    for item in DATES:
        year, month = divmod(table[item] - 1, 12)
        table[item] = pd.to_datetime({"year": 1900 + year, "month": month + 1, "day": 15})
    return table


def changed(change, table=None):
    table = dated() if table is None else table
    return table.assign(**{item: change(table[item]) for item in DATES})


def written(form, table=None):
    return changed(lambda dates: dates.dt.strftime(form), table)


def assert_near(found, expected, days):
    for ours, theirs in ((found.women, expected.women), (found.births, expected.births)):
        np.testing.assert_allclose(ours.age, theirs.age, atol=days / 365)
    np.testing.assert_allclose(found.women.born, expected.women.born, rtol=0, atol=days / 365)


@pytest.mark.parametrize(
    "form",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y", "%m/%d/%y %H:%M", "%Y%m%d", "%Y/%m/%d"),
        *("%d%b%Y", "%d-%b-%y", "%dth %B %Y", "%B %d, %Y", "%Y-%m-%dT%H:%M:%SZ"),
        *("%A, %B %d, %Y", "%d%b%Y:%H:%M:%S", "%m/%d/%Y %I:%M:%S %p"),
        *("%Y-%m", "%Y%m", "%Ym%m", "%m/%Y", "%b-%y", "%b%Y", "%B %Y", "%Y %b"),
    ],
)
def test_a_date_in_any_usual_form(form):
    assert_same_lives(read_micro(written(form)), read_micro(dated()))


def test_an_order_that_nothing_settles_is_asked_for():
    table = changed(lambda dates: dates - pd.Timedelta(days=10))
    with pytest.raises(InputError, match="day_first = true"):
        read_micro(written("%d/%m/%Y", table))
    for form, day_first in (("%d/%m/%Y", True), ("%m/%d/%Y", False)):
        read = read_micro(written(form, table), columns={"day_first": day_first})
        assert_same_lives(read, read_micro(table))


def test_both_orders_in_one_file_are_refused():
    table = written("%d/%m/%Y").assign(birth=written("%m/%d/%Y").birth)
    with pytest.raises(InputError, match=r"with the day first, .* and with the month first"):
        read_micro(table)


def test_a_day_that_does_not_exist_drops_its_woman():
    table = written("%d/%m/%Y")
    woman = table.woman[table.birth.first_valid_index()]
    table.loc[table.birth.first_valid_index(), "birth"] = "31/02/2010"
    assert dropped(read_micro(table)) == {"no usable date in birth": (table.woman == woman).sum()}


def test_years_and_months_stored_as_their_first_days():
    years = read_micro(written("%Y-01-01"))
    assert_same_lives(years, read_micro(written("%Y")))
    assert noted(years, "Every date in born is 1 January")
    assert_same_lives(read_micro(written("%Y-%m-01")), read_micro(dated()))


@pytest.mark.parametrize(("unit", "days"), [("td", 0.1), ("tc", 0.1), ("tw", 7), ("tm", 3)])
def test_statas_dates(tmp_path, unit, days):
    dated().to_stata(tmp_path / "a.dta", convert_dates=dict.fromkeys(DATES, unit))
    assert_near(read_micro(tmp_path / "a.dta"), read_micro(dated()), days)


@pytest.mark.parametrize(
    ("write", "form", "first", "unit"),
    [
        (pyreadstat.write_xport, "MONYY7.", "1960-01-01", 1),
        (pyreadstat.write_xport, "DDMMYYP10.", "1960-01-01", 1),
        (pyreadstat.write_xport, "DATETIME20.", "1960-01-01", 86_400),
        (pyreadstat.write_sav, "MOYR8", "1582-10-14", 86_400),
        (pyreadstat.write_sav, "EDATE10", "1582-10-14", 86_400),
    ],
)
def test_the_dates_of_sas_and_spss(tmp_path, write, form, first, unit):
    before_1970 = -np.datetime64(first).astype(int)
    table = changed(lambda dates: unit * ((dates - pd.Timestamp(0)).dt.days + before_1970))
    write(table, str(tmp_path / "a"), variable_format=dict.fromkeys(DATES, form))
    assert_same_lives(read_micro(tmp_path / "a"), read_micro(dated()))


def test_months_in_parquet(tmp_path):
    changed(lambda dates: dates.dt.to_period("M")).to_parquet(tmp_path / "a.parquet")
    assert_same_lives(read_micro(tmp_path / "a.parquet"), read_micro(dated()))


@pytest.mark.parametrize(
    ("survey_code", "year", "month", "gregorian"),
    [
        ("NP8", 2078, 8, 2021),  # Mangsir: November and December
        ("NP8", 2078, 10, 2022),
        ("ET7", 2008, 2, 2015),  # Tikimt: October and November
        ("ET7", 2008, 6, 2016),
        ("AF7", 1394, 4, 2015),  # Saratan: June and July
        ("AF7", 1394, 11, 2016),
        ("KE7", 2014, 12, 2014),
    ],
)
def test_a_households_year_in_a_local_calendar(survey_code, year, month, gregorian):
    names = {"household": "hhid", "relationship": "hv101", "sex": "hv104", "age": "hv105"}
    people = households(*survey(30))[list(names)].rename(columns=names)
    read = read_micro(people.assign(hv000=survey_code, hv007=year, hv006=month))
    assert set(read.people.year) == {gregorian}


def test_counts_of_days_are_named():
    with pytest.raises(InputError, match="counts of days"):
        read_micro(changed(lambda dates: (dates - pd.Timestamp("1899-12-30")).dt.days))


def test_a_wide_history_with_a_year_left_blank():
    table = wide_form(*survey())
    row = table.birth2.first_valid_index()
    table.loc[row, "birth1"] = np.nan
    assert f"before a later birth (first at record {row + 1})" in read_micro(table).warnings[0]
    table = table[["woman", "born", "interviewed", "birth1", "birth2"]]
    for name in ("birth1", "birth2"):
        table[f"{name}_month"] = (table[name] - 1) % 12 + 1
        table[name] = 1900 + (table[name] - 1) // 12
    table.loc[row, "birth1_month"] = 5
    assert dropped(read_micro(table)) == {"a birth has no usable date": 1}


@pytest.mark.parametrize("label", ["", "No birth", "Not applicable"])
def test_a_missing_value_that_means_no_birth(tmp_path, label):
    table, path = wide_form(*survey()), tmp_path / "a.sav"
    births = list(table.filter(like="birth"))
    pyreadstat.write_sav(
        table.fillna(9999),
        str(path),
        missing_ranges={name: [9999] for name in births},
        variable_value_labels={name: {9999: label} for name in births if label},
    )
    columns = None
    if not label:
        with pytest.raises(InputError, match=r"9999 = 0 under \[codes.birth\]"):
            read_micro(path)
        columns = {"codes": {"birth": {9999: 0}}}
    assert_same_lives(read_micro(path, columns=columns), read_micro(table))
