"""Group the HFD's single ages in fives, split them again, and score each way of splitting.

python benchmarks/graduation.py asfrRR.txt
"""

import sys

import numpy as np
import pandas as pd
from baseline import record
from scipy.interpolate import PchipInterpolator

import inputs
from comfert.cohort.surface import Array, graduate


def flat(groups: Array, starts: Array) -> Array:
    return groups.repeat(5, axis=1)


def monotone_cubic(groups: Array, starts: Array) -> Array:
    cumulative = np.pad(5 * groups.cumsum(axis=1), ((0, 0), (1, 0)))
    curve = PchipInterpolator([*starts, starts[-1] + 5], cumulative, axis=1)
    return np.diff(curve(np.arange(starts[0], starts[-1] + 6)), axis=1)


def comfert(groups: Array, starts: Array) -> Array:
    return graduate(groups, starts, np.full(len(starts), 5))


def main(path: str) -> None:
    tables = [schedule.tables["all"] for schedule in inputs.read_schedules(path).schedules]
    wide = [table.pivot_table(index="year", columns="age", values="asfr") for table in tables]
    cells: dict[str, dict[str, str]] = {}
    for ages in (np.arange(10, 55), np.arange(15, 50)):
        truth = np.vstack([table.reindex(columns=ages, fill_value=0) for table in wide])
        groups = truth.reshape(len(truth), -1, 5).mean(axis=2)
        column = cells[f"RMSE (largest error), from groups at {ages[0]}-{ages[-1]}"] = {}
        for split in (flat, monotone_cubic, comfert):
            error = 1000 * (split(groups, ages[::5]) - truth)[:, (ages >= 15) & (ages < 50)]
            rmse, largest = np.sqrt(np.mean(error**2)), np.abs(error).max()
            column[split.__name__.replace("_", " ")] = f"{rmse:.1f} ({largest:.0f})"
    record("splitting age groups", pd.DataFrame(cells).reset_index(names=""))


if __name__ == "__main__":
    main(sys.argv[1])
