"""The commands, as a user types them."""

import io
from pathlib import Path

import pandas as pd
import pytest

import comfert

from .conftest import python


@pytest.mark.slow
def test_simulate_writes_the_promised_files(cli):
    done = cli("simulate", "esp", "--women", 50, "--until", 2020, "--histories", "--out", "run",
               "--set", "work_penalty=2009:0.5,2015:0.2", "--set", "union_delay = 6")  # fmt: skip
    assert done.returncode == 0
    assert done.stdout.startswith("Spain simulated, 1960-2020")
    assert done.stderr == "Simulating ...\n"
    for file, columns in {
        "rates.csv": "year,age,asfr,",
        "period.csv": "year,tfr,mean_age,unplanned,unwanted,desired,",
        "cohort.csv": "cohort,completed,",
    }.items():
        assert Path("run", file).read_text().startswith(columns)
    result = comfert.load("run")
    assert result.parameters["work_penalty"] == {2009: 0.5, 2015: 0.2}
    assert result.parameters["union_delay"] == 6
    assert result.histories["cohort"].max() == 2020


@pytest.mark.slow
def test_each_run_gets_a_new_folder_by_default(cli):
    for _ in range(2):
        assert cli("simulate", "Ireland", "--women", 5, "--quiet").stderr == ""
    assert sorted(p.name for p in Path("runs").iterdir()) == [
        "simulate-ireland",
        "simulate-ireland-2",
    ]


def test_calibrate_then_simulate_its_folder(cli):
    flags = "--effort 0.01 --women 100 --free paper --weight desired=0.5 --range union_delay=5:8"
    done = cli("calibrate", "Spain", *flags.split(), "--mortality", "none", "--out", "fit")
    assert "RMSE of rates" in done.stdout
    fit = comfert.load("fit")
    assert fit.settings["weights"]["desired"] == 0.5
    assert 5 <= fit.parameters["union_delay"] <= 8
    assert cli("simulate", "fit", "--women", 100, "--out", "again").returncode == 0
    assert Path("again/rates.csv").read_bytes() == Path("fit/rates.csv").read_bytes()


def test_without_scenarios_the_base_is_forecast(cli):
    assert cli("scenario", "Spain", "--women", 32).stdout.startswith("Scenarios for Spain, to 2046")


def test_decompose_prints_each_component(cli):
    done = cli("decompose", "Ireland", "--years", "1970-1990", "--women", 320)
    rows = [line.split()[0] for line in done.stdout.split("Component")[1].splitlines()[1:6]]
    assert rows == ["education", "work", "contraception", "remainder", "total"]
    assert Path("runs/decompose-ireland/decomposition.csv").is_file()


def test_rates_prints_only_csv_on_standard_output(cli):
    done = cli("rates", "Kenya")
    table = pd.read_csv(io.StringIO(done.stdout))
    assert list(table) == ["year", "age", "width", "asfr"]
    assert len(table) == 74 * 9
    assert done.stderr.startswith("Kenya: 1950-2023")


def test_countries_and_parameters_are_listed(cli):
    lines = cli("countries").stdout.splitlines()
    assert len(lines) > 230
    assert [line[:3] for line in lines if line.endswith("published")] == ["FRA", "IRL", "ESP"]
    assert "1910:0.24,1940:0.1,2017:0.15" in cli("parameters", "France").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("simulate Spian", "Did you mean 'Spain'"),
        ("calibrate Atlantis", "no country called 'Atlantis'"),
        ("simulate Kenya", "comfert calibrate KEN"),
        ("simulate runs/nothing", "no run folder"),
        ("simulate .", "not a run folder"),
        ("simulate notes.txt", "is a file"),
        ("simulate Spain --set work_penalty=2", "from 0 to 1"),
        ("simulate Spain --set work_penalty=0,5", "Write it like"),
        ("simulate Spain --set work_penalty", "Write it like"),
        ("simulate Spain --set union_delay=1 --set union_delay=2", "twice"),
        ("simulate Spain --set work_midpoint=1990", "has no effect"),
        ("simulate Spain --set never_in_union[1940]=0.1", "one knot of a path"),
        ("simulate Spain --women 0", "women cannot be 0"),
        ("simulate Spain --women 1000000 --histories", "Lower --women"),
        ("simulate Spain --until 1900", "from 1960 to 2300"),
        ("simulate Spain --seed -1", "0 or more"),
        ("simulate Spain --parameters notes.txt", "not valid TOML"),
        ("scenario Spain notes.txt", "not valid TOML"),
        ("scenario Spain paper --until 2101", "too far past"),
        ("decompose Spain --years 1900-2000", "from 1960 on"),
        ("calibrate Spain --rates notes.txt", "notes.txt"),
        ("calibrate Spain --rates absent.csv", "does not exist"),
    ],
)
def test_bad_input_gives_one_message_and_touches_nothing(cli, arguments, message):
    Path("notes.txt").write_text("Dear all,\nthe meeting is on Monday.\n")
    Path("earlier").mkdir()
    Path("earlier/rates.csv").write_text("precious")
    done = cli(*arguments.split(), "--out", "earlier", "--force")
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert done.stderr.count("\n") == 1
    assert [path.read_text() for path in Path("earlier").iterdir()] == ["precious"]


@pytest.mark.parametrize(("out", "message"), [(".", "not empty"), ("file/run", "not a folder")])
def test_an_unusable_folder_is_found_before_the_work(cli, out, message):
    Path("file").touch()
    done = cli("calibrate", "Spain", "--out", out)
    assert done.returncode == 2
    assert done.stderr.startswith("Error:")
    assert message in done.stderr


@pytest.mark.slow
def test_a_run_saved_under_a_countrys_name_is_used_and_named(cli):
    cli("simulate", "France", "--women", 5, "--out", "spain")
    saved, published = (cli("simulate", name, "--women", 5).stdout for name in ("spain", "Spain"))
    assert saved.startswith("France simulated")
    assert "the run folder spain" in saved
    assert published.startswith("Spain simulated")
    assert "is the source" in cli("simulate", "spain", "--out", "spain", "--force").stderr


def test_help_loads_no_heavy_library():
    done = python("-X", "importtime", "-m", "comfert", "calibrate", "--help")
    assert "--rates" in done.stdout
    assert "comfert.cli" in done.stderr
    assert not any(library in done.stderr for library in ("numba", "pandas", "matplotlib"))
