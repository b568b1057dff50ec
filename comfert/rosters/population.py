"""The simulated women whom the censuses count, and their children."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..model.constants import DAUGHTERS

YOUNGEST, OLDEST = 15, 69  # completed ages; the older women are there as mothers of young adults
MID_YEAR = 0.5
LEAVING_SPREAD = 0.35  # the standard deviation of the log of the years at home after 15


class Population(NamedTuple):
    """Dates are decimal years, and infinite for what does not happen."""

    women: pd.DataFrame  # born, union, death, schooling
    children: pd.DataFrame  # mother (a position in `women`), born, female, leaves


def completed_age(born: pd.Series, year: int) -> np.ndarray:
    return np.floor(year + MID_YEAR - born.to_numpy()).astype(np.int64)


def counted_women(women: pd.DataFrame, year: int) -> np.ndarray:
    """Whether each woman is in that year's census."""
    age = completed_age(women["born"], year)
    return (age >= YOUNGEST) & (age <= OLDEST) & (women["death"].to_numpy() > year + MID_YEAR)


def draw_population(
    histories: pd.DataFrame, years: list[int], leaving_age: float | None, seed: int
) -> Population:
    """Thin each cohort to its share of the population, so that everyone has the same weight.

    There are then about as many women of an age as the older women have daughters of that age.
    """
    rows = histories[histories["cohort"].between(years[0] - OLDEST - 1, years[-1] - YOUNGEST)]
    share = rows["weight"] / rows["weight"].max()
    rows = rows[rows["woman"] < share * (rows["woman"].max() + 1)]
    first = (rows["order"] <= 1).to_numpy()
    women = rows.loc[first, ["born", "union", "death", "schooling"]].fillna(np.inf)

    is_birth = (rows["order"] > 0).to_numpy()
    born = rows["birth"].to_numpy()[is_birth]
    generator = np.random.default_rng([seed, 0])
    female = generator.random(len(born)) < DAUGHTERS
    median = np.inf if leaving_age is None else leaving_age - YOUNGEST
    stay = median * generator.lognormal(0, LEAVING_SPREAD, len(born))
    children = pd.DataFrame(
        {
            "mother": (first.cumsum() - 1)[is_birth],
            "born": born,
            "female": female,
            "leaves": born + YOUNGEST + stay,
        }
    )
    return Population(women.reset_index(drop=True), children)
