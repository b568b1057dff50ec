"""Made-up files, each in the layout of a real one that was once misread or refused."""

import re

import pandas as pd
import pyreadstat
import pytest

from inputs import InputError, read_micro
from inputs.micro import read_waves

from .support import HELD, assert_same_lives, dropped, noted

PREGNANCIES = [HELD / "preg_women.csv.gz", HELD / "preg_pregnancies.csv.gz"]


def childless(read):
    return len(read.women) - read.births.woman.nunique()


@pytest.mark.parametrize("columns", ["preg.toml", "preg_ceb.toml"])
def test_pregnancies_are_not_births(columns):
    with pytest.raises(InputError, match="266 of 600 women list more births than `children`"):
        list(read_waves(PREGNANCIES, columns=HELD / columns))
    (read,) = read_waves(PREGNANCIES, columns=HELD / columns, where={"outcome": 1})
    counts = read.births.woman.value_counts().reindex(read.women.index, fill_value=0)
    assert counts.tolist() == pd.read_csv(PREGNANCIES[0]).livebirths.tolist()


@pytest.mark.parametrize("name", ["Pregnancy result", "pregout"])
def test_pregnancies_are_known_by_their_outcome_alone(name):
    women, listed = map(pd.read_csv, PREGNANCIES)
    women = women.drop(columns="livebirths")
    columns = {"woman": "caseid", "born": "dob", "interviewed": "doi", "birth": "ended"}
    with pytest.raises(InputError, match="births differ in outcome"):
        read_micro(
            women, births=listed.rename(columns={"outcome": name}), columns={"columns": columns}
        )


# R and its package haven wrote the files of SAS and R. The workspace has functions and models too.
@pytest.mark.parametrize(
    "name",
    [
        *("long.csv", "long.sav", "wide.csv", "wide.sav", "wide.dta", "long.xpt"),
        *("long.sas7bdat.gz", "long.tagged.rds", "long.declared.rds", "long.workspace.RData"),
    ],
)
def test_a_date_that_she_does_not_know_is_still_a_birth(name):
    read = read_micro(HELD / f"dont_know_{name}")
    assert (len(read.women), childless(read), sum(dropped(read).values())) == (85, 10, 15)
    assert noted(read, "15 records dropped")
    assert_same_lives(read, read_micro(HELD / f"dont_know_{name[:4]}.csv"))


def test_a_portable_file_declares_missing_values_too(tmp_path):
    path, table = tmp_path / "a.por", pd.read_csv(HELD / "dont_know_long.csv")
    pyreadstat.write_por(table.drop(columns="interviewed"), str(path))
    text = "".join(path.read_text("latin-1").splitlines())
    # After the variable's name and formats: 8 declares a missing value, here 9998 in base 30.
    text, count = re.subn(r"BIRTH(\w+/){6}", r"\g<0>8B38/", text)
    path.write_text(re.sub(r".{80}", "\\g<0>\n", text + "Z" * (-len(text) % 80)), "latin-1")
    read = read_micro(path, year=2010)
    assert (count, len(read.women), childless(read)) == (1, 85, 10)


def test_a_sample_of_persons_is_refused():
    with pytest.raises(InputError, match="persons seem to have been sampled"):
        read_micro(HELD / "persons_sampled.csv.gz")


def test_labels_in_place_of_codes():
    labels, codes = (read_micro(HELD / f"ipumsi_{form}.csv.gz") for form in ("labels", "codes"))
    pd.testing.assert_frame_equal(labels.people, codes.people)
    path = HELD / "cps_labels.csv.gz"
    people, raw = read_micro(path).people, pd.read_csv(path)
    assert set(people.educ[raw.educ == "12th grade, no diploma"]) == {11}


def test_a_local_year_is_moved_by_its_month():
    years = read_micro(HELD / "NPPR82.csv.gz").people.year
    assert years.value_counts().to_dict() == {2022: 1050}


def test_a_year_stored_as_a_date():
    read = read_micro(HELD / "stata_years.dta")
    assert_same_lives(read, read_micro(HELD / "stata_years_plain.dta"))
    assert (read.women.born[0], read.women.whole_years[0]) == (1961.5, True)


def test_a_date_with_its_day_first():
    read = read_micro(HELD / "histories_day_first.csv")
    assert read.women.born[0] == pytest.approx(1985 + 209.5 / 365)
    assert read.births.age[0] == pytest.approx(25 + (80 - 210) / 365)


@pytest.mark.parametrize(
    "name", ["sas_MONYY7.xpt", "spss_MOYR8.sav", "with_glm.RData", "uuid.parquet"]
)
def test_the_same_women_in_other_programs_files(name):
    read, plain = read_micro(HELD / name), read_micro(HELD / "stata_years_plain.dta")
    assert (len(read.women), len(read.births)) == (60, 45)
    assert list(read.women.born) == pytest.approx(list(plain.women.born), abs=1 / 365)
    assert list(read.births.age) == pytest.approx(list(plain.births.age), abs=1 / 365)


def test_the_flat_archive_of_the_dhs():
    assert len(read_micro(HELD / "KEIR72FL.zip").women) == 100


def test_a_map_without_born_is_told_so():
    files = [HELD / "ageonly_women.csv.gz", HELD / "ageonly_births.csv.gz"]
    with pytest.raises(InputError, match="no column was found for born among"):
        list(read_waves(files, columns=HELD / "ageonly.toml"))


def test_blank_schooling():
    path = HELD / "blank_schooling.csv.gz"
    educ, raw = read_micro(path).people.educ, pd.read_csv(path).schooling
    pd.testing.assert_series_equal(educ, raw, check_names=False)
