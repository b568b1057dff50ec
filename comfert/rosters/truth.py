"""What really happened to the women in a simulated census.

A cohort here is the census year less the completed age, as a roster gives it. Its women were born
in the twelve months up to the middle of that year.
"""

import numpy as np
import pandas as pd

from ..model.constants import COMPLETED_AGE
from .population import MID_YEAR, YOUNGEST, Population, completed_age, counted_women


def truth_table(population: Population, year: int, until: int) -> pd.DataFrame:
    """Births per woman before each exact age that the whole cohort reaches by the end of `until`.

    `observed` says whether all had reached it at the census.
    """
    women, children = population
    age, counted = _ages(population, year)
    size = COMPLETED_AGE + 1
    mother = children["mother"].to_numpy()
    at_birth = (children["born"].to_numpy() - women["born"].to_numpy()[mother]).astype(int)
    keep = counted[mother] & (at_birth < COMPLETED_AGE)
    births = np.bincount(age[mother[keep]] * size + at_birth[keep] + 1, minlength=size * size)
    before = births.reshape(size, size).cumsum(axis=1)
    sample = np.bincount(age[counted], minlength=size)

    now, exact = (grid.ravel() for grid in np.mgrid[COMPLETED_AGE:0:-1, YOUNGEST:size])
    known = (sample[now] > 0) & (year - now + MID_YEAR + exact <= until + 1)
    now, exact = now[known], exact[known]
    return pd.DataFrame(
        {
            "year": year,
            "cohort": year - now,
            "age": exact,
            "cumulative": before[now, exact] / sample[now],
            "observed": exact <= now,
        }
    )


def coverage_table(population: Population, year: int, listed: np.ndarray) -> pd.DataFrame:
    """Children per woman at the census: all those `born`, and those listed with her `at_home`."""
    women, children = population
    age, counted = _ages(population, year)
    mothers = children.loc[children["born"] <= year + MID_YEAR, "mother"]
    born = np.bincount(mothers, minlength=len(women))
    each = pd.DataFrame({"age": age, "born": born, "at_home": listed})[counted].groupby("age")
    table = each.mean().assign(women=each.size()).reset_index()
    table = table.assign(year=year, cohort=year - table["age"])
    return table[["year", "cohort", "age", "women", "born", "at_home"]]


def _ages(population: Population, year: int) -> tuple[np.ndarray, np.ndarray]:
    age = completed_age(population.women["born"], year)
    return age, counted_women(population.women, year) & (age <= COMPLETED_AGE)
