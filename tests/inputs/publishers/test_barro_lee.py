import io

import numpy as np
import pandas as pd
import pytest

from inputs import InputError, read_education, read_rates, read_work

from ..support import rows, workbook

HEADER = "BLcode,country,year,sex,agefrom,ageto,lu,lp,lpc,ls,lsc,lh,lhc,WBcode\n"
TEXT = HEADER + (
    "1,Spain,1990,F,15,24,0,0,0,100,0,0,0,ESP\n"
    "1,Spain,1990,F,25,34,10,20,15,50,25,20,10,ESP\n"
    "1,Spain,1990,F,35,44,20,40,15,30,25,10,5,ESP\n"
    "1,Spain,2000,F,25,34,0,10,5,50,25,40,10,ESP\n"
    "1,Spain,2000,F,35,44,10,10,5,50,25,30,10,ESP\n"
    "1,Spain,2000,F,65,69,100,0,0,0,0,0,0,ESP\n"
    "1,Spain,2000,F,25,64,100,0,0,0,0,0,0,ESP\n"
    "1,Spain,2000,F,25,999,100,0,0,0,0,0,0,ESP\n"
    "2,Republic of Moldova,2000,F,25,29,0,10,0,80,0,10,0,ROM\n"
    "2,Republic of Moldova,2000,F,30,34,0,20,0,70,0,10,0,ROM\n"
    "2,Republic of Moldova,2000,F,60,64,0,50,0,40,0,10,0,ROM\n"
    "3,Dominican Rep.,2000,F,25,34,0,50,0,40,0,10,0,DOM\n"
)
SPAIN = np.array([(1950, 0.6, 0.3, 0.1), (1960, 0.25, 0.5, 0.25), (1970, 0.1, 0.5, 0.4)])
SAVED = {
    "as published": TEXT,
    "with men": TEXT + "1,Spain,1990,M,25,34,100,0,0,0,0,0,0,ESP\n",
    "units": TEXT.replace(HEADER, HEADER + ",,,,years,years,%,%,%,%,%,%,%,\n"),
    "through R": TEXT.replace(",F,", ",FALSE,"),
    "semicolons": TEXT.replace(",", ";").replace(";20;", ";20,0;").encode("utf-16"),
    "title and footnote": f"Attainment, women\n\n{TEXT}\nSource: Barro, Lee, 2021\n",
    "workbook": workbook(notes=[["About"]], data=[line.split(",") for line in TEXT.split()[:9]]),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_cohort_has_its_mean_at_ages_25_to_64(save, form):
    education = read_education(save(SAVED[form]), country="ES")
    assert np.array(rows(education)) == pytest.approx(SPAIN)
    assert education.last_observed == 1970
    assert "Spain, 1990-2000" in education.notes[0]


def test_a_data_frame_with_an_index():
    frame = pd.read_csv(io.StringIO(TEXT)).set_index(["country", "year"])
    assert np.array(rows(read_education(frame, country="Spain"))) == pytest.approx(SPAIN)


def test_five_year_groups_under_an_old_code(save):
    table = read_education(save(TEXT), country="Moldova").table
    assert table["cohort"].tolist() == [1938, 1968, 1973]


def test_a_second_read_starts_afresh_and_sees_an_edit(save):
    first, second = (read_education(save(TEXT), country="Spain") for _ in range(2))
    assert first.notes == second.notes
    edited = read_education(save(TEXT.replace("20,40,15,30", "20,30,15,40")), country="Spain")
    assert edited.table["low"][0] == 0.5


def test_a_missing_figure_is_not_zero(save):
    education = read_education(save(TEXT.replace("10,10,5", "NA,10,5")), country="Spain")
    assert education.table["low"][1] == 0.3
    assert "1 row with missing" in education.notes[-1]


@pytest.mark.parametrize(
    ("text", "country", "message"),
    [
        (
            TEXT,
            "Romania",
            "no rows for 'Romania'. Its populations are Spain, Republic of Moldova",
        ),
        (TEXT, "Dominican Republic", "1 cohort, and a trend needs 3"),
        (TEXT, None, "3 populations"),
        (TEXT.replace(",F,", ",M,"), "Spain", "column 'sex': it describes men.*BL_v3_F"),
        (TEXT.replace(",F,", ",MF,"), "Spain", "describes both sexes"),
        (TEXT.replace("sex", "other"), "Spain", "no column 'sex'"),
        (HEADER + "1,Spain,2000,F,25,64,100,0,0,0,0,0,0,ESP", None, "mix the cohorts"),
        (TEXT + "1,Spain,2000,F,30,34,100,0,0,0,0,0,0,ESP", "Spain", "row 14.*also in row 5"),
        (TEXT.replace("20,40,15", "20,4,15"), "Spain", "row 4.*add to 64"),
        (TEXT.replace("20,40,15", "-20,80,15"), "Spain", "row 4, column 'lu'.*negative"),
        (TEXT.replace("35,44", ",44"), "Spain", "row 4, column 'agefrom'"),
        (TEXT + "1,,2005,F,25,34,100,0,0,0,0,0,0,", "Spain", "row 14.*population is empty"),
        (HEADER, "Spain", "no rows"),
    ],
)
def test_refusals(save, text, country, message):
    with pytest.raises(InputError, match=message):
        read_education(save(text), country=country)


@pytest.mark.parametrize("read", [read_work, read_rates])
def test_the_wrong_option(save, read):
    with pytest.raises(InputError, match="Barro and Lee"):
        read(save(TEXT))
