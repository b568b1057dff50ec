"""The publishers' own files, from the readers to the run folder."""

import numpy as np
import pandas as pd
import pytest

import comfert
import inputs
from comfert.sources import load_model
from inputs import covariates
from inputs.reader import open_table
from inputs.tabular.populations import labels_for, population_rows


@pytest.fixture
def file(shared):
    return lambda pattern: next((shared / "data/covariates").glob(pattern))


@pytest.mark.parametrize(("pattern", "matched"), [("BL*", 146), ("API*", 216), ("owid*", 41)])
def test_countries_are_matched(file, pattern, matched):
    sheet = open_table(file(pattern), covariates.WORK)
    groups, names = population_rows(sheet), inputs.list_countries()["name"]
    assert sum(len(labels_for(sheet, groups, name)) == 1 for name in names) == matched


def test_a_file_is_parsed_once_for_many_countries(file, monkeypatch):
    inputs.read_education(file("BL*"), country="Spain")
    monkeypatch.delattr(covariates, "open_table")
    assert inputs.read_education(file("BL*"), country="Moldova").population == "Moldova"


@pytest.mark.parametrize("country", ["France", "Ireland", "Spain"])
def test_the_shares_are_near_the_published_ones(file, country):
    made, published = (
        load_model(country, education=file("BL*"), work=file("API*")),
        load_model(country),
    )
    for kind, limit in [("education", 0.07), ("work", 0.13)]:
        ours, theirs = (getattr(m, kind).table.set_index("cohort") for m in (made, published))
        assert np.mean((ours - theirs).dropna().abs().to_numpy()) < limit


def test_the_authors_forecasts_are_marked(file):
    model = load_model("Spain", education=file("ES_edu*"), work=file("ES_work*"))
    assert model.education.last_observed == model.work.last_observed == 1980


def test_a_run_folder_reopens_to_the_same_model(file, tmp_path, monkeypatch):
    monkeypatch.setattr("comfert.report.svg", lambda *_: "<svg></svg>")  # for speed
    run = comfert.simulate("Spain", education=file("BL*"), work=file("API*"), women=20)
    again = comfert.simulate(run.save(tmp_path / "run"), women=20)
    for kind, last in [("education", 1985), ("work", 1981)]:
        made, reopened = getattr(run.model, kind), getattr(again.model, kind)
        pd.testing.assert_frame_equal(made.table, reopened.table, check_exact=True)
        assert (reopened.last_observed, reopened.notes) == (last, made.notes)
        assert f"{kind} are extended past the cohort of {last}" in " ".join(again.notes)
    assert "The odds of working are assumed" in " ".join(again.notes)
