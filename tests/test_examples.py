"""The examples run, and the manual shows them as they are."""

import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from .conftest import ROOT, python


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "scenario", "year"),
    [
        ("childcare", "childcare", 2032),
        ("later_contraception", "later_contraception", 1980),
        ("later_fecundity", "later_end_to_fecundity", 2050),
    ],
)
def test_a_scenario_file_raises_fertility(cli, file, scenario, year):
    path = ROOT / f"examples/{file}.toml"
    assert cli("scenario", "Spain", path, "--women", 8000, "--out", "run").returncode == 0
    table = pd.read_csv("run/scenarios.csv").set_index(["scenario", "indicator", "year"])
    assert table.loc[(scenario, "tfr", year), "sign"] == "higher"
    assert f"examples/{file}.toml)" in (ROOT / "docs/scenarios.md").read_text("utf-8")


@pytest.mark.slow
def test_appendix_e(tmp_path):
    done = python(ROOT / "examples/appendix_e.py", tmp_path / "france.png", 0.01)
    assert done.returncode == 0, done.stderr
    assert "without them" in done.stdout
    assert (tmp_path / "france.png").stat().st_size > 10_000


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_example_in_r_runs(tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = ["Rscript", ROOT / "examples/from_r.R", "0.001"]
    printed = subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PATH": path})
    table = pd.read_csv(io.BytesIO(printed), sep=r"\s+")
    assert table["year"].tolist() == [2030, 2040]
    assert (table["difference"] > 0).all()


def test_the_example_in_r_is_in_the_manual():
    assert (ROOT / "examples/from_r.R").read_text("utf-8") in (ROOT / "docs/r.md").read_text(
        "utf-8"
    )


@pytest.mark.parametrize("name", ["recession", "son_preference"])
def test_a_mechanisms_example_is_short_and_in_the_manual(name):
    code = (ROOT / f"examples/{name}.py").read_text("utf-8")
    assert len(code.splitlines()) < 25
    assert code in (ROOT / "docs/mechanisms.md").read_text("utf-8")


@pytest.mark.slow
def test_the_depth_of_a_recession_is_recovered(tmp_path):
    done = python(ROOT / "examples/recession.py", 0.1, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    depth = pd.read_csv(tmp_path / "recession/estimates.csv").iloc[-1]
    assert 0 < depth["low"] < 0.5 < depth["high"] < 1  # the prior's is -1 to 1


@pytest.mark.slow
def test_son_preference_raises_the_share_of_boys_among_last_births_alone(tmp_path):
    done = python(ROOT / "examples/son_preference.py", 0.01, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    every, last, every_with, last_with = map(float, re.findall(r"0\.\d{3}", done.stdout))
    error = 0.5 / 80_000**0.5  # of a share among the last births; all births have less
    assert abs(every_with - every) < 3 * error
    assert abs(last - every) < 3 * error
    assert last_with - last > 10 * error
