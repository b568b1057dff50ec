import subprocess
import sys
from pathlib import Path

import pytest

import comfert

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
REFERENCE = ROOT / "tests/reference"  # what other implementations give
QUICK = {"effort": 0.01, "women": 500, "edition": 2022}  # a calibration of a few seconds


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the real data in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def quick_fit():
    return comfert.calibrate("France", **QUICK)


@pytest.fixture
def rough_steering(monkeypatch):
    """One small trial of each kind, where it is not tested how closely lives follow a forecast."""
    monkeypatch.setattr("comfert.scenarios.steering.FEWEST_WOMEN", 200)
    monkeypatch.setattr("comfert.scenarios.steering.ROUNDS", ((1.0,),))
    monkeypatch.setattr("comfert.scenarios.following.TUNINGS", (1.0,))


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in an empty folder: returns its status, output and messages."""
    from comfert.cli import run

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            run([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, stopped.value.code, *capsys.readouterr())

    return call


def python(*arguments, **options):
    """Run a new interpreter."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
