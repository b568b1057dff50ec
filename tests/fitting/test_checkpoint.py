"""Calibrations that are killed, interrupted or short of disk lose nothing."""

import errno
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

import comfert
from comfert.fitting.estimator import Residuals

from .test_batch import FLAGS, TINY, contents

FIRST_WAVE = 5  # entries: the survey, the starts, then the wave's runs, proposals and steps
# The real program, held still after so many entries: no test has to race it.
HELD = f"""
import os, threading
from comfert.cli import main
from comfert.fitting.checkpoint import Checkpoint

def write(self, name, data, real=Checkpoint.write):
    real(self, name, data)
    if name == "{FIRST_WAVE:04}.npz":
        threading.Thread(target=threading.Event().wait).start()  # work that will never end
        os.write(1, b"held\\n")
        threading.Event().wait()

Checkpoint.write = write
import signal; signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


@contextmanager
def held(*arguments):
    command = [sys.executable, "-c", HELD, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as process:
        try:
            assert process.stdout.readline() == "held\n"
            yield process
        finally:
            process.kill()  # SIGKILL


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return comfert.calibrate("Kenya", **TINY).save(tmp_path_factory.mktemp("unbroken"))


@pytest.fixture
def runs(monkeypatch):
    """The sizes of the simulations that searches in this process really make."""
    sizes, real = [], Residuals.__call__

    def counted(self, run):
        if run.size > 1:  # not the one that compiles
            sizes.append(run.size)
        return real(self, run)

    monkeypatch.setattr(Residuals, "__call__", counted)
    return sizes


@pytest.mark.slow
def test_a_killed_calibration_resumes_to_the_same_folder(cli, unbroken, runs):
    command = "calibrate", "Kenya", *FLAGS, "--out", "out"
    with held(*command, "--threads", 2):
        pass
    assert not Path("out/run.json").exists()

    done = cli(*command, "--threads", 1)
    assert done.returncode == 0
    assert "Resuming Kenya" in done.stderr
    assert contents(Path("out")) == contents(unbroken)
    assert not list(Path("out").glob(".*"))
    survey, starts, wave = 50, 3, 3 * (12 + 1)
    assert len(runs) == comfert.load(unbroken).settings["runs"] - survey - starts - wave


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_waits_for_no_thread_and_says_how_to_go_on(cli, unbroken):
    command = "calibrate", "Kenya", *FLAGS
    with held(*command, "--quiet") as process:
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130
        message = process.stderr.read()
    assert message == "Stopped. Repeat the command to go on from the last finished wave.\n"

    assert "Resuming Kenya" in cli(*command).stderr
    assert [path.name for path in Path("runs").iterdir()] == ["calibrate-kenya"]
    assert contents(Path("runs/calibrate-kenya")) == contents(unbroken)


def test_each_of_several_countries_resumes(tmp_path, monkeypatch, unbroken, runs):
    with monkeypatch.context() as patch:
        patch.setattr(comfert.Simulation, "save", lambda *_, **__: 1 / 0)
        assert len(comfert.calibrate_many(["Kenya"], folder=tmp_path, **TINY).failed) == 1
    runs.clear()
    assert comfert.calibrate_many(["Kenya"], folder=tmp_path, **TINY).failed.empty
    assert (contents(tmp_path / "KEN"), runs) == (contents(unbroken), [])
    assert not list(tmp_path.glob(".*"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "named"),
    [({"mortality": "none"}, "mortality"), ({"parameters": {"union_spread": 0.21}}, "parameters")],
)
def test_another_runs_checkpoint_is_neither_used_nor_removed(tmp_path, runs, capsys, change, named):
    kept = tmp_path / "kept"
    comfert.calibrate("Kenya", checkpoint=kept, **TINY)
    before = contents(kept)
    runs.clear()
    other = comfert.calibrate("Kenya", checkpoint=kept, progress=True, **TINY | change)
    assert len(runs) == other.settings["runs"]
    assert f"differs in its {named}" in capsys.readouterr().err
    other.save(tmp_path / "other")
    assert contents(kept) == before


@pytest.mark.slow
def test_a_disk_too_full_for_checkpoints_does_not_stop_the_run(cli, monkeypatch, unbroken):
    write = Path.write_bytes

    def full(path, data):
        if path.suffix == ".partial":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", full)
    done = cli("calibrate", "Kenya", *FLAGS, "--out", "out")
    assert (done.returncode, done.stderr.count("No space left")) == (0, 1)
    assert contents(Path("out")) == contents(unbroken)
