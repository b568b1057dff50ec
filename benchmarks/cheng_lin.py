"""Table 1 of Cheng and Lin (2010), Demographic Research 23(9), with our figures beside theirs.

    python benchmarks/cheng_lin.py ../shared/data/rates/USA_ASFRstand_BO.txt

The file is the Human Fertility Collection's for the USA. Each cohort born from 1917 to 1956 is
observed to age 24, and its first births at 25 to 49 are forecast.
"""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from baseline import record

from comfert.cohort.method import Request
from comfert.cohort.methods import ask, find_method
from comfert.cohort.reading import read_surfaces
from comfert.cohort.surface import Array, Surface

COHORTS, AGE = range(1917, 1957), 24
COLUMNS = ["Schedule", "CTFR", "MAB", "S.D.", "Skewness", "Kurtosis", "Q1", "Median", "Q3"]
PRINTED = pd.DataFrame.from_dict(
    {
        "APC-KP": [1.75, 1.59, 0.63, 3.12, 9.88, 8.56, 0.22, 0.42, 0.96],
        "Evans-35": [2.77, 3.26, 1.22, 6.16, 18.48, 19.80, 0.45, 0.91, 1.57],
        "Naive": [3.17, 5.65, 2.29, 10.68, 7.60, 6.23, 0.79, 1.53, 2.81],
        "Evans-30": [3.29, 2.73, 1.16, 7.14, 12.96, 9.18, 0.40, 0.77, 1.41],
        "Coale-McNeil": [4.54, 8.72, 3.26, 12.89, 26.59, 24.89, 1.33, 2.50, 4.44],
        "Lee-Carter": [4.79, 9.61, 3.73, 15.26, 9.59, 15.29, 1.31, 2.55, 5.16],
        "Willekens-Baydar": [5.79, 11.11, 4.03, 15.60, 12.88, 16.86, 1.54, 2.97, 5.73],
        "Hadwiger": [7.32, 14.05, 5.84, 26.33, 43.96, 22.26, 2.16, 3.72, 7.09],
        "APC-TRUE": [1.41, 0.00, 0.30, 2.94, 9.27, 6.57, 0.00, 0.00, 0.30],
    },
    orient="index",
    columns=COLUMNS,
)
ROWS = {  # our method, and the years that the paper gives it
    "APC-KP": ("apc-kp", 25),
    "Evans-35": ("evans", 35),
    "Naive": ("freeze", 25),
    "Evans-30": ("evans", 30),
    "Coale-McNeil": ("coale-mcneil", 25),
    "Lee-Carter": ("lee-carter", 30),
    "Willekens-Baydar": ("willekens-baydar", 25),
    "Hadwiger": ("hadwiger", 25),
    "APC-TRUE": ("apc-true", 25),
}


def first_births(path: Path) -> Surface:
    (surface,) = read_surfaces(path, reference="USA_01", age_definition="ACY").surfaces
    return surface.of_order("1")


def describe(rates: Array, ages: Array, whole_years: bool = False) -> Array:
    """The level, four moments and three quartiles, with births spread evenly within each age.

    With `whole_years` the births at an age count at that age itself, not half a year later, and
    the quartiles are read from the sums up to and including it.
    """
    shares = rates / rates.sum()
    mean = shares @ (ages + 0.5)
    variance, third, fourth = (shares @ (ages + 0.5 - mean) ** power for power in (2, 3, 4))
    quartiles = np.interp([0.25, 0.5, 0.75], np.r_[0, shares.cumsum()], np.r_[ages, ages[-1] + 1])
    shape = variance**0.5, third / variance**1.5, fourth / variance**2
    return np.r_[rates.sum(), mean - whole_years / 2, shape, quartiles - whole_years]


def score(forecast: Array, actual: Array, ages: Array, whole_years: bool) -> Array:
    """The RMSE per 1,000 women (equation 7), then the absolute percentage errors (equation 8)."""
    rmse = 1000 * np.sqrt(np.mean((forecast - actual)[ages > AGE] ** 2))
    ratio = describe(forecast, ages, whole_years) / describe(actual, ages, whole_years)
    return np.r_[rmse, 100 * np.abs(ratio - 1)]


def errors(
    surface: Surface,
    row: str,
    cohorts: Iterable[int] = COHORTS,
    whole_years: bool = False,
    **settings: Any,
) -> pd.DataFrame:
    """The errors of one row of the table, for each cohort that has the years it needs."""
    name, years = ROWS[row]
    method, found = find_method(settings.pop("method", name)), {}
    years = settings.setdefault("years", years)
    for cohort in cohorts:
        sample = surface.between(cohort + AGE - years + 1, cohort + AGE)
        if len(sample.rates) < years:
            continue
        actual = surface.by_cohort([cohort])
        request = Request(sample, np.array([cohort]), [sample], settings, truth=actual.sum(axis=1))
        rates = ask(method, request).rates
        assert rates is not None
        found[cohort] = score(rates.to_numpy()[0], actual.to_numpy()[0], surface.ages, whole_years)
    return pd.DataFrame.from_dict(found, orient="index", columns=COLUMNS)


def beside_printed(found: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Our means, with the printed figures in brackets."""
    lines = []
    for row, table in found.items():
        pairs = zip(table.mean(), PRINTED.loc[row], strict=True)
        lines.append([row, str(len(table)), *(f"{a:.2f} ({b:.2f})" for a, b in pairs)])
    return pd.DataFrame(lines, columns=["method", "samples", *COLUMNS])


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    usa = first_births(Path(sys.argv[1]))
    record("Cheng and Lin", beside_printed({row: errors(usa, row) for row in ROWS}))
