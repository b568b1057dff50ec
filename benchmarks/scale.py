"""How time and memory grow with a table's rows and a run's populations.

python benchmarks/scale.py [POPULATIONS]
"""

import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd
from baseline import record

import comfert


def write_table(path: Path, populations: int) -> int:
    """Japan's rates, a little different for each population, as SDMX-CSV with two measures."""
    rates = comfert.rates("Japan", edition=2022).query("year >= 1970").to_numpy().tolist()
    lines = [
        f"X:F(1.0),{measure},{number}: Place {number},A{age:.0f}: {age:.0f} to {age + 4:.0f} years,"
        f"{year:.0f},{rate * scale * (1 + number % 50 / 100):.5f}\n"
        for number in range(populations)
        for measure, scale in (("R: Fertility rate", 1), ("B: Births", 10_000))
        for year, age, _, rate in rates
    ]
    header = "DATAFLOW,MEASURE: Measure,REF_AREA: Reference area,AGE: Age,TIME_PERIOD,OBS_VALUE\n"
    path.write_text(header + "".join(lines))
    return len(lines)


def rates(path: Path) -> None:
    comfert.rates(path, country="Place 1", where={"MEASURE": "R"})


def complete(path: Path) -> None:
    comfert.complete_cohorts(path, where={"MEASURE": "R"}, threads=1).save(path.with_suffix(""))


def measure(work: Callable[[Path], None], path: Path) -> tuple[float, float]:
    """CPU seconds, and the peak memory of the process in MB."""
    start = time.process_time()
    work(path)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def afresh(work: Callable[[Path], None], path: Path) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(measure, work, path).result()


def main(fewer: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        paths = {count: Path(folder, f"{count}.csv") for count in (fewer, 10 * fewer)}
        costs = {
            f"{count} populations, {write_table(path, count):,} rows": {
                f"`{work.__name__}`": "{:.1f} s, {:.0f} MB".format(*afresh(work, path))
                for work in (rates, complete)
            }
            for count, path in paths.items()
        }
    record("large tables", pd.DataFrame(costs).reset_index(names=""))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 30)
