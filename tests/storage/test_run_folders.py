"""Run folders: what they hold, that they open again, and that nothing is lost in writing one."""

import errno
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pyarrow import parquet

import comfert
from comfert import InputError

STORED = Path(__file__).parent / "stored"


@pytest.fixture(scope="module")
def small():
    return comfert.simulate("Spain", women=30, until=1965, histories=True, seed=2**70)


@pytest.fixture
def scenarios(quick_fit):
    return comfert.scenario(replace(quick_fit, ensemble=quick_fit.ensemble[:11]), "paper", women=20)


@pytest.fixture(scope="module")
def decomposition():
    return comfert.decompose("France", years=(1960, 1980), women=200)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["scenarios", "decomposition"])
@pytest.mark.usefixtures("rough_steering")
def test_a_run_over_an_ensemble_opens_whole(request, tmp_path, name):
    result = request.getfixturevalue(name)
    opened = comfert.load(result.save(tmp_path / "run"))
    for table in result.TABLES:
        pd.testing.assert_frame_equal(
            getattr(opened, table), getattr(result, table), check_exact=True
        )
    assert opened.summary() == result.summary()
    assert opened.model.education.last_observed == 1980
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["small", "quick_fit"])
def test_a_moved_folder_opens_whole_and_repeats_the_run(request, tmp_path, name):
    result = request.getfixturevalue(name)
    moved = result.save(tmp_path / "first").rename(tmp_path / "moved")
    opened = comfert.load(moved)
    for table in result.TABLES:
        pd.testing.assert_frame_equal(
            getattr(opened, table), getattr(result, table), check_exact=True
        )
    assert opened.summary() == result.summary()
    assert opened.parameters == result.parameters

    settings = {key: opened.settings[key] for key in ("women", "until", "histories")}
    again = comfert.simulate(moved, seed=opened.seed, **settings)
    pd.testing.assert_frame_equal(again.rates, result.rates, check_exact=True)
    if result.histories is not None:
        pd.testing.assert_frame_equal(opened.histories, result.histories)


def test_the_record_says_how_the_run_was_made(quick_fit, tmp_path):
    text = (quick_fit.save(tmp_path / "fit") / "run.json").read_text()
    record = json.loads(text)
    assert (record["format_version"], record["command"], record["seed"]) == (1, "calibrate", 1)
    assert record["headline"] == quick_fit.headline
    assert record["inputs"]["rates"]["checksum"] == quick_fit.observed.checksum
    assert record["versions"]["comfert"] == comfert.__version__
    assert str(tmp_path) not in text


def test_cohort_death_rates_stay_cohort_rates(shared, tmp_path):
    result = comfert.simulate(
        "Spain", women=200, mortality=shared / "data/mortality/ESP_cMx_1x1.txt"
    )
    again = comfert.simulate(result.save(tmp_path / "run"), women=200)
    pd.testing.assert_frame_equal(again.cohort, result.cohort, check_exact=True)


def test_edits_to_a_folder_are_used(small, tmp_path):
    folder = small.save(tmp_path / "run")
    path = folder / "parameters.toml"
    edited = path.read_text().replace("work_penalty = 0.53", "work_penalty = {1950 = 0.1}")
    path.write_text(edited, encoding="utf-16", newline="\r\n")
    (folder / "data/work.csv").write_text("cohort,working\n1900,0.5\n")
    model = comfert.load_model(folder)
    assert model.parameters["work_penalty"] == {1950: 0.1}
    assert model.work.source.endswith("edited since")
    assert (
        "Changed from the fitted value: work_penalty." in comfert.simulate(folder, women=1).notes[0]
    )
    assert comfert.load(folder).parameters == small.parameters


@pytest.mark.slow
def test_a_line_deleted_from_the_parameters_keeps_the_runs_value(quick_fit, tmp_path):
    folder = quick_fit.save(tmp_path / "fit")
    (folder / "parameters.toml").write_text("union_spread = 0.3")
    assert comfert.load_model(folder).parameters == quick_fit.parameters.replace(
        {"union_spread": 0.3}
    )


def test_a_table_edited_in_place_is_used():
    model = comfert.load_model("Spain")
    before = comfert.simulate(model, women=50)
    model.work.table[["low", "middle", "high"]] = 0.0
    assert (comfert.simulate(model, women=50).period["working"] == 0).all()
    assert before.model.work.table["low"].min() > 0


@pytest.mark.slow
def test_force_keeps_a_users_file_whose_name_it_needs(small, tmp_path):
    (tmp_path / "rates.csv").write_text("mine")
    small.save(tmp_path, force=True)
    small.save(tmp_path, force=True)
    assert [path.read_text() for path in tmp_path.glob("*.before*")] == ["mine"]


@pytest.mark.slow
def test_only_force_replaces_a_run_and_it_keeps_the_users_files(small, tmp_path):
    folder = small.save(tmp_path / "run")
    (folder / "figures/mine.txt").write_text("my notes")
    before, other = contents(folder), comfert.simulate("France", women=5)
    with pytest.raises(InputError, match="force=True"):
        other.save(folder)
    assert contents(folder) == before

    other.save(folder, force=True)
    assert comfert.load(folder).model.country.name == "France"
    assert (folder / "figures/mine.txt").read_text() == "my notes"
    assert not (folder / "histories.parquet").exists()


@pytest.mark.slow
@pytest.mark.parametrize("target", ["run", "new"])
def test_a_full_disk_leaves_everything_as_it_was(small, tmp_path, monkeypatch, target):
    small.save(tmp_path / "run")
    before, write = contents(tmp_path), Path.write_bytes

    def full(path, data):
        if path.name == "report.html":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(InputError, match="No space left"):
        small.save(tmp_path / target, force=True)
    assert contents(tmp_path) == before
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("run.json", "{", "damaged"),
        ("run.json", "[]", "damaged"),
        ("run.json", '{"format_version": 99}', "later Comfert"),
        ("parameters.toml", "work_penalty = ", "not valid TOML"),
        ("parameters.toml", "work_penalty = 7", "parameters.toml: work_penalty"),
        ("period.csv", None, "period.csv is missing"),
    ],
)
def test_a_damaged_folder_is_refused(tmp_path, file, text, message):
    path = shutil.copytree(STORED / "1/simulate", tmp_path / "run") / file
    path.unlink()
    if text is not None:
        path.write_text(text)
    with pytest.raises(InputError, match=message):
        (comfert.load_model if file == "parameters.toml" else comfert.load)(path.parent)


@pytest.mark.parametrize(
    "folder", sorted(STORED.glob("*/*")), ids=lambda p: f"{p.parent.name}-{p.name}"
)
def test_folders_of_every_released_format_open(folder, tmp_path):
    """These fixtures are never rewritten. Their figures and report were left out, for size."""
    result = comfert.load(folder)
    record = json.loads((folder / "run.json").read_text())
    assert result.headline == pytest.approx(record["headline"])
    assert (result.save(tmp_path / "again") / result.PAGE).stat().st_size > 10_000
    if isinstance(result, comfert.Simulation):
        assert comfert.simulate(folder, women=200).period["tfr"].between(1, 5).all()
    if isinstance(result, comfert.DurationFit):
        assert comfert.project_duration(folder).groups["completed"].between(0.5, 4).all()


def test_a_stored_posterior_repeats_its_stored_forecast():
    stored = comfert.load(STORED / "1/scenario-predictive")
    file = STORED / "1/scenario-predictive/scenarios.toml"
    again = comfert.scenario(STORED / "1/calibrate-full", file, women=stored.settings["women"])
    ours, theirs = (run.scenarios.query("indicator == 'tfr'") for run in (again, stored))
    # Another processor may round a few births the other way.
    for column in ("value", "low", "high", "difference"):
        assert ours[column].to_numpy() == pytest.approx(theirs[column].to_numpy(), abs=0.02)


def test_histories_written_in_parts_are_those_of_one_run(tmp_path, monkeypatch, small):
    monkeypatch.setattr("comfert.simulation.HELD_AS_ARRAYS", 30 * 20)
    monkeypatch.setattr("comfert.simulation.HELD_AS_TABLE", 30 * 7)
    run = comfert.simulate("Spain", **small.settings, seed=small.seed)
    file = run.save(tmp_path / "run") / "histories.parquet"
    assert parquet.ParquetFile(file).num_row_groups == 9  # of 56 cohorts, in lots of 20, 20 and 16
    pd.testing.assert_frame_equal(pd.read_parquet(file), small.histories)
    pd.testing.assert_frame_equal(run.histories, small.histories)


@pytest.mark.parametrize("name", ["calibrate-ad9a68c", "calibrate-use"])
def test_a_stored_fit_keeps_its_model(name):
    """Another processor may round a few births the other way."""
    stored = comfert.load(STORED / "1" / name)
    again = comfert.simulate(stored, women=stored.settings["women"], seed=stored.seed)
    assert again.period["tfr"].to_numpy() == pytest.approx(stored.period["tfr"], abs=0.005)
