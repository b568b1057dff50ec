"""The simulator's speed, scaling, memory and start-up: python benchmarks/kernel.py

Run it on an idle machine. Rounds are interleaved and the best of each is kept, so that a slow
spell does not fall on one side of a ratio. Memory is measured on Linux and macOS only.
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pandas as pd
from baseline import draw_seconds, record, seconds

import comfert

WOMEN, COHORTS, ROUNDS = 50_000, 107, 12  # Spain's cohorts of 1910 to 2016
Rows = Iterator[tuple[str, str]]


def speed_with_many_births() -> Rows:
    """A woman's cost grows with her births and decisions, so Spain's is not the most."""
    many = {"initial_norm": 8, "desired_cap": 12, "contraception_year": 2100}
    simulate = partial(comfert.simulate, "Spain", parameters=many, women=WOMEN, threads=1)
    tfr = simulate().period["tfr"].mean()
    rounds = [(draw_seconds(), seconds(simulate)) for _ in range(ROUNDS // 2)]
    draw, one = (min(times) for times in zip(*rounds, strict=True))
    yield f"one woman, at a TFR of {tfr:.1f}", f"{one / (WOMEN * COHORTS) / draw:.0f} draws"


def speed() -> Rows:
    simulate = partial(comfert.simulate, comfert.load_model("Spain"), women=WOMEN)
    simulate(women=1)
    halves = partial(simulate, women=WOMEN // 2, threads=1)

    def apart() -> None:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(lambda seed: halves(seed=seed), (1, 2)))

    works: list[Callable[[], object]] = [*(partial(simulate, threads=n) for n in (1, 2)), apart]
    rounds = [(draw_seconds(), *map(seconds, works)) for _ in range(ROUNDS)]
    draw, one, two, ceiling = (min(times) for times in zip(*rounds, strict=True))
    woman = one / (WOMEN * COHORTS)
    yield "one woman", f"{woman * 1e9:.0f} ns, or {woman / draw:.0f} of numpy's random draws"
    yield "two threads against one", f"{one / two:.2f} times; unconnected runs, {one / ceiling:.2f}"


def growth() -> Rows:
    """Of the simulation alone: the interpreter and its libraries would flatter both ratios."""
    simulate = partial(comfert.simulate, comfert.load_model("Spain"), threads=1)
    works = [partial(simulate, women=women) for women in (WOMEN // 5, 2 * WOMEN)]
    rounds = [list(map(seconds, works)) for _ in range(ROUNDS // 2)]
    short, long = (min(times) for times in zip(*rounds, strict=True))
    small, large = map(peak_bytes, works)
    ratios = f"{long / short:.1f} times the time, {large / small:.1f} times the memory"
    yield "ten times the women", ratios


def peak_bytes(work: Callable[[], object]) -> int:
    """The kernel allocates nothing itself, so Python's tracing sees every array."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def command(out: str, women: int) -> list[str]:
    flags = ["--women", str(women), "--out", out, "--force", "--quiet"]
    return [sys.executable, "-m", "comfert", "simulate", "Spain", *flags]


def start_up(out: str) -> Rows:
    imports = [sys.executable, "-c", "import pandas, numba, matplotlib.figure"]
    run = partial(subprocess.run, check=True, capture_output=True)
    rounds = [[seconds(partial(run, c)) for c in (command(out, 1000), imports)] for _ in range(5)]
    ours, bare = (min(times) for times in zip(*rounds, strict=True))
    yield "a small `simulate`", f"{ours:.1f} s, {ours / bare:.1f} times importing its libraries"


def memory(out: str) -> Rows:
    women = -(-10_000_000 // COHORTS)
    process = subprocess.Popen(command(out, women), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The simulation failed.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    yield "ten million women", f"{peak / 1e6:.0f} MB at the peak, for the whole process"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        rows = [*speed(), *speed_with_many_births(), *growth(), *start_up(folder)]
        rows += memory(folder) if hasattr(os, "wait4") else []
    record("the kernel", pd.DataFrame(rows, columns=["The paper's model", ""]))
