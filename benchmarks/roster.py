"""A roster of five million people, from CSV file to histories: python benchmarks/roster.py

The file is a simulated census without its column of mothers, so that every link is inferred.
Each step runs in a new process, whose peak memory is measured on Linux and macOS only.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from baseline import record, seconds

PEOPLE, ROUNDS = 5_000_000, 2


def write(path: str) -> None:
    import comfert

    roster = comfert.census("Spain", years=(1990, 2000, 2010), women=17_500).roster
    assert len(roster) >= PEOPLE
    roster.drop(columns="mother_line").head(PEOPLE).to_csv(path, index=False)


def histories(path: str) -> None:
    from duration.own_children import own_children
    from inputs.micro import read_micro
    from inputs.micro.tables import Roster

    def work() -> None:
        roster = read_micro(path)
        assert isinstance(roster, Roster)
        own_children(roster)

    print(seconds(work))


def plain(path: str) -> None:
    print(seconds(lambda: pd.read_csv(path)))


def measure(step: str, path: Path) -> tuple[float, float]:
    """The seconds that a step prints, and the peak bytes of its process."""
    command = [sys.executable, __file__, step, str(path)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        printed, peak = process.stdout.read(), float("nan")
        if hasattr(os, "wait4"):
            _, process.returncode, usage = os.wait4(process.pid, 0)
            peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    if process.returncode:
        sys.exit(f"The step {step} failed.")
    return float(printed or "nan"), peak


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "roster.csv"
        measure("write", path)
        print(f"{PEOPLE:,} people, {path.stat().st_size / 1e6:.0f} MB of CSV")
        rounds = [(measure("histories", path), measure("plain", path)) for _ in range(ROUNDS)]
    (ours, peak), (bare, bare_peak) = (min(results) for results in zip(*rounds, strict=True))
    rows = [
        (name, f"{taken:.1f}", f"{most / 1e9:.2f}")
        for name, taken, most in (("to histories", ours, peak), ("`read_csv`", bare, bare_peak))
    ]
    record("a large roster", pd.DataFrame(rows, columns=["", "Seconds", "GB"]))


if __name__ == "__main__":
    if sys.argv[1:]:
        {"write": write, "histories": histories, "plain": plain}[sys.argv[1]](sys.argv[2])
    else:
        main()
