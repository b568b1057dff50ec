"""The simulator's speed, scaling, memory and start-up: python benchmarks/kernel.py

Run it on an idle machine. Rounds are interleaved and the best of each is kept, so that a slow
spell does not fall on one side of a ratio. Memory is measured on Linux and macOS only.
"""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from baseline import draw_seconds, seconds

import comfert

WOMEN, COHORTS, ROUNDS = 50_000, 107, 12  # Spain's cohorts of 1910 to 2016


def speed_with_many_births() -> None:
    """A woman's cost grows with her births and decisions, so Spain's is not the most."""
    many = {"initial_norm": 8, "desired_cap": 12, "contraception_year": 2100}
    simulate = partial(comfert.simulate, "Spain", parameters=many, women=WOMEN, threads=1)
    tfr = simulate().period["tfr"].mean()
    rounds = [(draw_seconds(), seconds(simulate)) for _ in range(ROUNDS // 2)]
    draw, one = (min(times) for times in zip(*rounds, strict=True))
    print(f"One woman, at a TFR of {tfr:.1f}: {one / (WOMEN * COHORTS) / draw:.0f} draws")


def speed() -> None:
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
    print(
        f"One woman: {woman / draw:.0f} draws ({woman * 1e9:.0f} ns; a draw, {draw * 1e9:.2f} ns)"
    )
    print(f"Two threads: {one / two:.2f} times one (two unconnected runs: {one / ceiling:.2f})")


def growth() -> None:
    """Of the simulation alone: the interpreter and its libraries would flatter both ratios."""
    simulate = partial(comfert.simulate, comfert.load_model("Spain"), threads=1)
    works = [partial(simulate, women=women) for women in (WOMEN // 5, 2 * WOMEN)]
    rounds = [list(map(seconds, works)) for _ in range(ROUNDS // 2)]
    short, long = (min(times) for times in zip(*rounds, strict=True))
    small, large = map(peak_bytes, works)
    print(
        f"Ten times the women ({2 * WOMEN:,} a cohort): "
        f"{long / short:.1f} times the time ({short:.2f} to {long:.2f} s), "
        f"{large / small:.1f} times the memory ({small / 1e6:.0f} to {large / 1e6:.0f} MB)"
    )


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


def start_up(out: str) -> None:
    imports = [sys.executable, "-c", "import pandas, numba, matplotlib.figure"]
    run = partial(subprocess.run, check=True, capture_output=True)
    rounds = [[seconds(partial(run, c)) for c in (command(out, 1000), imports)] for _ in range(5)]
    ours, bare = (min(times) for times in zip(*rounds, strict=True))
    print(f"A small simulate: {ours:.1f} s, {ours / bare:.1f} times importing its libraries")


def memory(out: str) -> None:
    women = -(-10_000_000 // COHORTS)
    process = subprocess.Popen(command(out, women), stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The simulation failed.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(f"{women * COHORTS:,} women: {peak / 1e6:.0f} MB at the peak, for the whole process")


if __name__ == "__main__":
    speed()
    speed_with_many_births()
    growth()
    with tempfile.TemporaryDirectory() as folder:
        start_up(folder)
        if hasattr(os, "wait4"):
            memory(folder)
