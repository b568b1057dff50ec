"""Files and sizes that once ended in a traceback, in silence or out of memory."""

import shutil
import tracemalloc
from pathlib import Path

import pytest

import comfert
from comfert import InputError
from comfert.scenarios.comparison import read_compared
from comfert.scenarios.definitions import MOST_SCENARIOS
from comfert.scenarios.experiment import Design, Ensemble

OLD_FIT = Path(__file__).parents[1] / "storage/stored/1/calibrate-full"


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("{scale=1" + "0" * 400 + "}", "scale is too large a number"),
        ("1" + "0" * 5000, "is not valid TOML"),
        ("[" * 2000 + "]" * 2000, "nested too deeply"),
    ],
    ids=["big", "bigger", "deep"],
)
def test_a_huge_or_deep_value_is_refused(tmp_path, value, message):
    path = tmp_path / "mine.toml"
    path.write_text(f"[a]\nwork_penalty={value}\n")
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        comfert.scenario("Spain", path)


def test_the_most_scenarios_keep_little_of_each_run():
    """A posterior has 200 runs of each, and the whole command must stay under 1 GB."""
    design = Design.of(Ensemble.of("Spain"), until=2071, women=16, default_women=0, seed=1)
    design.run({}, threads=1)
    tracemalloc.start()
    try:
        runs = design.run({}, read_base=read_compared, threads=1).runs["base"]
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert held / len(runs) * 200 * (1 + MOST_SCENARIOS) < 300e6


def test_the_band_of_a_rare_share_stops_at_zero():
    """With so few women, the margin of the noise is wider than the share."""
    result = comfert.scenario("Spain", women=16, until=2020)
    shares = result.scenarios.query("indicator in ('unplanned', 'unwanted', 'childless')")
    ends = shares[["low", "high", "parameter_low", "parameter_high"]].stack().dropna()
    assert (shares["value"] - shares["noise"] < 0).any()
    assert ends.between(0, 1).all()


@pytest.mark.parametrize("saved_again", [False, True])
@pytest.mark.usefixtures("rough_steering")
def test_an_ensemble_that_was_cut_at_the_end_of_a_line_says_so(tmp_path, saved_again):
    folder = tmp_path / "fit"
    if saved_again:
        comfert.load(OLD_FIT).save(folder)
    else:
        shutil.copytree(OLD_FIT, folder)
    assert "has changed" not in " ".join(comfert.load(folder).notes)
    path = folder / "ensemble.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:8]))
    for result in (comfert.load(folder), comfert.scenario(folder, women=2, until=2006)):
        assert "ensemble.csv of fit has changed" in " ".join(result.notes)
        assert "7 parameter sets, not 101" in " ".join(result.notes)
