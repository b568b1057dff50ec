"""Files of births: histories, intervals and DHS recodes."""

import numpy as np
import pandas as pd
import pytest

from inputs import InputError, read_micro

from .support import HISTORY, dropped, frame, noted, repeated, total

SPELLS = """\
woman,t,event,t0,nborn,educ,yob
7,5,1,15,0,12,75
7,3,1,20,1,12,75
7,4,0,23,3,12,75
8,2.5,1,15,1,9,100
9,10,0,15,0,16,1980
"""


def dhs(women=10, **columns):
    first = {"caseid": [f"  1 {n:3}" for n in range(women)], "v005": 1_500_000, "v008": 1386}
    second = {"v011": 1026, "v133": 9, "b3_01": 1380, "b3_02": 1266, "b3_03": np.nan}
    return pd.DataFrame(first | second | columns)


def test_decimal_years():
    read = read_micro(frame(HISTORY))
    assert read.women.to_dict("list") == {
        "id": [1, 2, 4],
        "born": [1970.25, 1980.5, 1985.125],
        "age": [32.25, 22.25, 17.375],
        "whole_years": [False] * 3,
        "weight": [6448.25, 12999.5, 6082.75],
        "educ": [16, 11, 10],
    }
    assert read.births.to_numpy().tolist() == [[0, 21.25], [0, 27.5], [1, 18.75], [1, 18.75]]
    assert read.spells is None


def test_dates():
    table = pd.DataFrame({"woman": "a", "born": "1980-01-01", "interviewed": "2010-07-02"}, [0, 1])
    table["birth"] = ["2000-01-01", "2005-07"]
    for source in (table, table.assign(born=pd.to_datetime(table.born))):
        read = read_micro(source)
        assert read.women.id[0] == "a"
        assert read.women.age[0] == pytest.approx(30.5, abs=0.003)
        assert read.births.age.tolist() == pytest.approx([20, 25.535], abs=0.003)


def test_whole_years():
    table = pd.DataFrame({"woman": 1, "born": 1980, "birth": [2000, 2010]})
    with pytest.raises(InputError, match="year="):
        read_micro(table)
    read = read_micro(table, year=2010)
    assert read.women.loc[0, ["born", "age", "whole_years"]].tolist() == [1980.5, 30, True]
    assert read.births.age.tolist() == [20, 30]
    assert read_micro(table.assign(interviewed=2010.1)).women.age[0] == 30


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [
        ("birth", "9999", "no usable date in birth"),
        ("birth", "1995-02-30", "no usable date in birth"),
        ("birth", None, "one of her births has no date"),
        ("birth", "1975.5", "she has a birth at an age outside 10 to 55"),
        ("born", "n/a", "no usable date in born"),
        ("born", "1971.25", "her rows disagree on her dates, schooling or weight"),
        ("weight", "-1", "weight missing, zero or negative"),
    ],
)
def test_a_fault_in_one_row_drops_the_whole_woman(column, value, reason):
    table = repeated(HISTORY, "woman", 3)
    table.loc[0, column] = value
    read = read_micro(table)
    assert (dropped(read), total(read)) == ({reason: 2}, 15)
    assert dropped(read, "births") == {"its record is dropped": 1 if value is None else 2}
    assert read.women.id[0] == 2
    assert read.births.woman[:2].tolist() == [0, 0]


def test_a_birth_after_the_interview_is_dropped_alone():
    table = repeated(HISTORY, "woman", 3)
    table.loc[0, "birth"] = "2003.5"
    read = read_micro(table)
    assert (dropped(read), dropped(read, "births")) == ({}, {"after the interview": 1})
    assert read.births.query("woman == 0").age.tolist() == [21.25]
    with pytest.raises(InputError, match="Check the date of the interview"):
        read_micro(table.assign(interviewed=1998.5))


def test_girls_are_dropped_without_counting_as_faults():
    read = read_micro(frame(HISTORY.replace("1985.125", "1990.125")).iloc[[0, 1, 4]])
    assert dropped(read) == {"under 15 at the survey": 1}


def test_a_file_pasted_twice_is_not_read_as_twins():
    with pytest.raises(InputError, match="too many to be twins"):
        read_micro(pd.concat([repeated(HISTORY, "woman")] * 2))


def test_intervals_become_histories():
    table = frame(SPELLS)
    read = read_micro(table)
    assert read.women[["id", "born", "age"]].to_numpy().tolist() == [
        *([7, 1975.5, 27], [8, 2000.5, 17.5], [9, 1980.5, 25])
    ]
    assert read.births.to_numpy().tolist() == [[0, 20], [0, 23], [0, 23], [1, 14.5], [1, 17.5]]
    assert read.spells.woman.tolist() == [0, 0, 0, 1, 2]
    assert read.spells.event.dtype == bool
    assert read.spells.nborn.tolist() == table.nborn.tolist()
    backwards = read_micro(table[::-1].assign(event=table.event == 1))
    assert backwards.births.query("woman == 2").age.tolist() == [20, 23, 23]


@pytest.mark.parametrize(
    ("column", "value", "reason"),
    [
        ("t", "0", "no usable value in t"),
        ("event", "2", "no usable value in event"),
        ("event", "0", "her intervals do not follow on"),
        ("t0", "21", "her intervals do not follow on"),
        ("nborn", "0", "her intervals do not follow on"),
        ("yob", "76", "her rows disagree on her dates, schooling or weight"),
    ],
)
def test_a_faulty_interval_drops_the_woman(column, value, reason):
    table = repeated(SPELLS, "woman")
    table.loc[1, column] = value
    read = read_micro(table)
    assert (dropped(read), len(read.spells)) == ({reason: 3}, 47)
    assert read.women.id[read.spells.woman].tolist() == table.woman[3:].tolist()


def test_surveys_that_reuse_identifiers_are_told_apart_by_a_map():
    table = pd.concat([frame(SPELLS).assign(cycle=6), frame(SPELLS).assign(cycle=7, yob=85)])
    with pytest.raises(InputError, match="identifier is reused"):
        read_micro(table)
    read = read_micro(table, columns={"columns": {"woman": ["cycle", "woman"]}})
    assert read.women.id[2:4].tolist() == ["6 9", "7 7"]


@pytest.mark.parametrize("rename", [str, str.upper, lambda name: name.replace("_", "$")])
def test_a_dhs_recode(rename):
    read = read_micro(dhs().rename(columns=rename))
    assert read.women.iloc[0, 1:].tolist() == [1900 + 1025.5 / 12, 30, False, 1.5, 9]
    assert read.births.age[:2].tolist() == [20, 29.5]


def test_faults_in_a_dhs_recode():
    table = dhs(30, v201=2)
    table.loc[0, "v133"], table.loc[1, "b3_01"], table.loc[2, "b3_01"] = 98, 9998, 1390
    table.loc[3, "v201"] = 3
    read = read_micro(pd.concat([table, table[-1:]]))
    assert dropped(read) == {
        "a birth has no usable date": 1,
        "fewer births are listed than she has had": 1,
        "duplicate of an earlier woman": 1,
    }
    assert dropped(read, "births")["after the interview"] == 1
    assert np.isnan(read.women.educ[0])
    with pytest.raises(InputError, match="women's recode"):
        read_micro(dhs().drop(columns=["b3_01", "b3_02", "b3_03"]).assign(b3=1380))


@pytest.mark.parametrize(
    ("survey", "month", "year"),
    [
        ("KE6", 1374, 2014),
        ("ET7", 1304, 2016),
        ("AF7", 1134, 2015),
        ("NP7", 2081, 2016),
        ("NP3", 636, 1996),
    ],
)
def test_other_calendars(survey, month, year):
    table = dhs(v000=survey, v008=month, v011=month - 360, b3_01=month - 120, b3_02=np.nan)
    read = read_micro(table)
    assert int(read.women.born[0] + read.women.age[0]) == year
    assert read.births.age[0] == 20


def test_an_ever_married_sample_is_pointed_out():
    assert noted(read_micro(dhs(awfactt=130)), "ever-married")
    assert noted(read_micro(dhs(v020=1)), "ever-married")
    assert not noted(read_micro(dhs(awfactt=100, v020=0)), "ever-married")


def test_millions_with_spaces_between_their_thousands():
    read = read_micro(frame(HISTORY).assign(weight="1\u00a0250\u00a0000"))
    assert set(read.women.weight) == {1_250_000}


def test_columns_that_are_not_used_are_named():
    assert noted(read_micro(frame(HISTORY).assign(region=1)), "1 column not used: region.")
