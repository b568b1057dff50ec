"""This checkout's speed beside another's: python benchmarks/against_release.py OTHER [PART...]

The parts are kernels, start_up, calibrations, fresh and questions. The other is a clone at commit
ad9a68c. Run it on an idle machine. The two take turns.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from baseline import kept_fit, record, seconds

from comfert.fitting.priors import held_values

HERE = Path(__file__).resolve().parent.parent
# The first of the twenty that determinants.py draws at random.
TEN = ("ZAF", "SUR", "GMB", "DZA", "AUT", "EST", "AIA", "CAF", "GEO", "SVK")
# Every mechanism of full-0.2, at values like those of a fit to Spain.
FULL = held_values(with_use=False)
FULL |= {"desired_spread": 0.32, "desired_schooling_effect": 0.01, "first_birth_factor": 0.9}
FULL |= {"intention_end_age": 40, "insusceptible_months": 8, "child_mortality": 0.02}
FULL |= {"union_end_rate": 0.01, "premarital_share": 0.15, "never_in_union": 0.05}
FULL |= {"union_spread": 0.3, "work_penalty": 0.25, "intention_factor": 0.7, "stopping_risk": 0.14}
KERNEL = """
import ast, sys, time, comfert
from comfert.model import engine
model, times = comfert.load_model("Spain", parameters=ast.literal_eval(sys.argv[1])), []
for _ in range(6):
    start = time.process_time()
    engine.run(model, women=30_000, until=2016, seed=1)
    times.append(time.process_time() - start)
print(min(times))
"""


def python(checkout: Path, *arguments: str) -> str:
    settings = os.environ | {"PYTHONPATH": str(checkout)}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=folder, env=settings, text=True)


def compare(what: str, rounds: list[list[float]]) -> None:
    ours, theirs = (min(times) for times in zip(*rounds, strict=True))
    print(
        f"{what}: {ours / theirs:.3f} times the other's ({ours:.3f} s against {theirs:.3f} s)",
        flush=True,
    )


def kernels(both: list[Path]) -> None:
    for what, values in {"The paper's model": {}, "The full model": FULL}.items():
        run = ("-c", KERNEL, repr(values))
        compare(what, [[float(python(checkout, *run)) for checkout in both] for _ in range(4)])


def start_up(both: list[Path]) -> None:
    helps = [partial(python, checkout, "-m", "comfert", "--help") for checkout in both]
    compare("comfert --help", [list(map(seconds, helps)) for _ in range(40)])


def measured(command: list[str], folder: Path | str, **settings: str) -> list[float]:
    """Its seconds, its processor seconds, and its peak memory in MB."""
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, cwd=folder, env=os.environ | settings, stdout=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, command)
    return [time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024]


def beside(measures: dict[str, np.ndarray]) -> pd.DataFrame:
    rows = [(n, f"{a:.0f}", f"{b:.0f}", f"{a / b:.2f}") for n, (a, b) in measures.items()]
    return pd.DataFrame(rows, columns=["", "Today", "At `ad9a68c`", "Ratio"])


def calibrations(both: list[Path]) -> None:
    """Whole commands, with their reports."""
    calibrate = ("-m", "comfert", "calibrate", "--quiet")
    for checkout in both:
        python(checkout, *calibrate, "Spain", "--effort", "0.001", "--women", "1")  # compile
    found = []
    for code in TEN:
        with tempfile.TemporaryDirectory() as folder:
            ours = kept_fit(code) or Path(folder, "ours")
            if not (times := ours.with_suffix(".times")).exists():  # so that it can be resumed
                outs = ours, "theirs"
                runs = ([sys.executable, *calibrate, code, "--force", f"--out={o}"] for o in outs)
                pairs = zip(runs, both, strict=True)
                np.savetxt(times, [measured(x, folder, PYTHONPATH=str(path)) for x, path in pairs])
            found.append(np.loadtxt(times))
        print(code, found[-1].round().tolist(), flush=True)
    wall, processor, memory = np.array(found).T
    measures = {"seconds a country": wall.mean(axis=1), "processor seconds": processor.mean(axis=1)}
    record("ten calibrations", beside(measures | {"MB, at most": memory.max(axis=1)}))


def fresh(both: list[Path]) -> None:
    """The README's first command in a new clone, which installs and compiles."""
    times, bare = [], {"PYTHONPATH": "", "PIP_NO_CACHE_DIR": "1", "UV_NO_CACHE": "1"}
    for checkout in both:
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(["git", "clone", "--quiet", checkout, folder], check=True)
            command = [sys.executable, "tools/run.py", "calibrate", "Spain"]
            times.append(measured(command, folder, **bare)[0])
    record("a fresh clone", beside({"seconds from a clone to Spain's report": np.array(times)}))


def questions(both: list[Path]) -> None:
    """The four scenarios of examples/questions.toml, against the other's calibration."""
    for checkout in both:
        python(checkout, "-m", "comfert", "simulate", "Spain", "--women", "1", "--quiet")  # compile
    with tempfile.TemporaryDirectory() as folder:
        fit = os.environ.get("FIT") or f"{folder}/fit"  # a default calibration of Spain
        if not Path(fit).exists():
            python(HERE, "-m", "comfert", "calibrate", "Spain", "--out", fit, "--quiet")
        commands = [
            ("scenario", fit, str(HERE / "examples/questions.toml"), "--until", "2050"),
            ("calibrate", "Spain"),
        ]
        runs = zip(both, commands, strict=True)
        times = [seconds(partial(python, c, "-m", "comfert", *own, "--quiet")) for c, own in runs]
    compare("Four scenarios to 2050", [times])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (kernels, start_up, calibrations, fresh, questions)}
    for part in sys.argv[2:] or parts:
        parts[part]([HERE, Path(sys.argv[1]).resolve()])
