"""The revision that carries the fertility rates of the UN's 2022 edition to those of 2024.

It is four curves over the years for each country, which tools/estimate_revision.py estimates. One
is the log of the ratio of the two TFRs. Three move births between ages, and leave the TFR alone.
"""

import csv
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

FILE = Path(__file__).parent / "data" / "un_revision.csv"

# Each curve's pattern over the groups 10-14 to 50-54. The two outermost have too few births to
# tell their own revision, so they take their neighbours'.
_AGE = np.clip(np.arange(-4, 5) / 3, -1, 1)
AGE_PATTERNS = {"timing": _AGE, "spread": _AGE**2, "skew": _AGE**3}


class Curve(NamedTuple):
    """Straight lines between a few knots, level beyond the first and the last."""

    knots: Array
    values: Array

    def at(self, points: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(points), self.knots, self.values))


@cache
def read_curves(file: Path) -> dict[str, dict[str, Curve]]:
    """By country and name, from rows of `code,curve,knots,values` with spaces between numbers."""
    curves: dict[str, dict[str, Curve]] = {}
    with file.open(encoding="utf-8", newline="") as rows:
        for row in csv.DictReader(rows):
            knots, values = (np.array(row[part].split(), float) for part in Curve._fields)
            curves.setdefault(row["code"], {})[row["curve"]] = Curve(knots, values)
    return curves


def revised(rates: Array, years: ArrayLike, curves: Mapping[str, Curve]) -> Array:
    """A country's `rates[year, age group]` of the 2022 edition, under its revision."""
    shifts = sum(np.outer(curves[name].at(years), ages) for name, ages in AGE_PATTERNS.items())
    shifted = rates * np.exp(shifts)
    totals = rates.sum(axis=1) * np.exp(curves["tfr"].at(years))
    return np.asarray(shifted * (totals / shifted.sum(axis=1))[:, None])
