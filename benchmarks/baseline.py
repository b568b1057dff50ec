"""What the benchmarks share: their yardstick, the cores, default fits, and the file of results."""

import datetime
import os
import platform
import re
import timeit
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import comfert

RESULTS = Path(__file__).with_name("results.md")


def record(name: str, table: pd.DataFrame) -> None:
    """Print a table, and keep it in `RESULTS` in place of any of its name.

    The manual shows it where a page has `<!-- results: name -->`, once `tools/figures.py` has run.
    """
    rows: list[Any] = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    text = "".join(f"| {' | '.join(map(str, row))} |\n" for row in rows).replace("| --- ", "|---")
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    where = f"{os.cpu_count()} cores of {named[1] if named else platform.processor()}"
    print(text, flush=True)
    opening, *parts = RESULTS.read_text("utf-8").split("\n## ")
    sections = {part.partition("\n")[0]: part for part in parts}
    sections[name] = f"{name}\n\nMeasured on {datetime.date.today()}, on {where}.\n\n{text}"
    RESULTS.write_text("\n## ".join([opening, *sorted(sections.values())]), "utf-8")


def kept_fit(code: str) -> Path | None:
    """Where a country's default fit is kept for other benchmarks, if FITS names a folder."""
    return Path(os.environ["FITS"], code).resolve() if "FITS" in os.environ else None


def default_fit(code: str, threads: int | None = None) -> Any:
    folder = kept_fit(code)
    if folder and folder.exists():
        return comfert.load(folder)
    fit = comfert.calibrate(code, threads=threads)
    if folder:
        fit.save(folder)
    return fit


def seconds(work: Callable[[], object]) -> float:
    return timeit.timeit(work, number=1)


def draw_seconds() -> float:
    """The best time per element of filling 65,536 doubles with numpy's default generator."""
    generator, buffer = np.random.default_rng(0), np.empty(65_536)
    return min(seconds(lambda: generator.random(out=buffer)) for _ in range(300)) / len(buffer)


def on_each(work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """The results for all items, worked out in a process for each core."""
    with ProcessPoolExecutor() as pool:
        return list(pool.map(work, items))
