"""What is known of the data reaches every result that is made from them."""

import numpy as np
import pandas as pd
import pytest

import comfert
from comfert.surveys.reading import doubts, read_sample

from ..inputs.micro.support import HELD, households, long_form, recode, survey

WOMEN, BIRTHS = survey(400)
SIMPLE = {"formula": "nborn", "threads": 1}
ALONE = households(WOMEN, BIRTHS).assign(household=lambda t: t.index, relationship="head")


def sample(files, **options):
    return read_sample(files, None, None, (), 45, **options)


@pytest.mark.slow
def test_a_warning_follows_the_fit_into_its_folder_and_projection(cli):
    table = pd.concat([recode(WOMEN, BIRTHS).assign(v020=1, v000=v000) for v000 in ("KE7", "UG7")])
    table.to_csv("ir.csv", index=False)
    assert '--where "v000=KE7"' in cli("duration", "fit", "ir.csv").stderr
    assert cli("duration", "fit", "ir.csv", "--where", "v000").returncode == 2
    options = ("--threads", 1, "--quiet")
    fit = cli("duration", "fit", "ir.csv", "--where", "v000=KE7", "--out", "fit", *options)
    projected = cli("duration", "project", "fit", "--draws", 2, "--out", "later", *options)
    for run, folder in ((fit, "fit"), (projected, "later")):
        assert "Warning: Check the data. Only ever-married" in run.stderr
        reopened = comfert.load(folder)
        assert "ever-married" in doubts(reopened.notes)[0]
        assert any("Only where v000 is KE7" in note for note in reopened.notes)


def test_all_women_factors_divide_the_rates_with_or_without_weights():
    table = recode(WOMEN, BIRTHS)
    plain = comfert.fit_duration(table, **SIMPLE).headline["tfr"]
    for weights in (True, False):
        fit = comfert.fit_duration(table.assign(awfactt=125), weights=weights, **SIMPLE)
        assert fit.headline["tfr"] == pytest.approx(plain / 1.25)
    notes = comfert.project_duration(fit, draws=2, threads=1).notes
    assert any("all-women factors" in note for note in notes)
    pooled = sample([table.assign(awfactt=125), table]).sample.women
    assert pooled["inferred"].tolist() == [False] * 400 + [True] * 400 + [False] * 400


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (long_form(WOMEN, BIRTHS.query("birth < 1400")), "The TFR for 2020 is 0.00"),
        (long_form(WOMEN.query("born < 1000"), BIRTHS).dropna(), "is childless"),
        (long_form(WOMEN, BIRTHS.query("order == 1")), "has a second child"),
        (ALONE, "The TFR for 2020 is 0.00"),
    ],
)
def test_a_result_that_no_population_has_had(table, message):
    assert any(message in doubt for doubt in doubts(sample(table).origin.notes))


def test_where_picks_the_women_of_a_roster_and_keeps_their_children():
    people = households(WOMEN, BIRTHS)
    working = (people["line"] == 2) & (people["household"] % 2 == 0)
    found = sample(people.assign(works=np.where(working, "yes", "no")), where={"works": "yes"})
    assert len(found.sample.women) == 200
    assert len(found.sample.births) == (BIRTHS["woman"] % 2 == 0).sum()
    assert not doubts(found.origin.notes)


def test_the_live_births_among_pregnancies():
    files = [HELD / "preg_women.csv.gz", HELD / "preg_pregnancies.csv.gz"]
    fit = comfert.fit_duration(files, columns=HELD / "preg.toml", where={"outcome": 1}, threads=1)
    assert fit.headline["tfr"] == pytest.approx(2.1607, abs=5e-5)


CASES = {
    "mapped_histories": 2.1142,
    "mothers_only": "sample of mothers",
    "dhs_couples": "women's recode",
    "ipums_two_countries": "2 countries",
    "roster_without_children": "nobody under 14",
    "ipums_grouped_ages": "ages are in groups",
    "mother_absent_in_words": 1.29,
    "mother_line_under_18": 1.85,
    "ipums_usa_with_cntry": 1.85,
    "ipums_education_not_asked": 1.85,
    "words_in_cells": "among hhid, q1, q2",
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_made_up_cases(shared, case):
    path, right = shared / f"cases/micro/{case}.csv", CASES[case]
    columns = path.with_suffix(".toml") if path.with_suffix(".toml").exists() else None
    if isinstance(right, str):
        with pytest.raises(comfert.InputError, match=right):
            comfert.fit_duration(path)
    else:
        fit = comfert.fit_duration(path, columns=columns, threads=1)
        assert fit.headline["tfr"] == pytest.approx(right, abs=0.005)


@pytest.mark.parametrize(
    ("file", "columns", "tfr"),
    [
        ("AWIR70.rda", None, 4.0107),
        ("EMIR70.rda", None, 2.4040),
        ("EMIR70.rda", {"columns": {"all_women_factor": False}}, 2.9193),
    ],
)
def test_the_dhs_model_files_in_r(shared, file, columns, tfr):
    fit = comfert.fit_duration(shared / "data/micro" / file, columns=columns, **SIMPLE)
    assert fit.headline["tfr"] == pytest.approx(tfr, abs=5e-5)
