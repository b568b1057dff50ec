"""One census: who lives with whom, listed as an enumerator would."""

from typing import Any

import numpy as np
import pandas as pd

from ..model.constants import SCHOOL_ENTRY_AGE
from .population import MID_YEAR, YOUNGEST, Population, completed_age, counted_women

PARTNER_OLDER_BY = 2  # years
HEAD, SPOUSE, CHILD = range(3)  # also the order of listing


def enumerate_census(
    population: Population, year: int, seed: int
) -> tuple[pd.DataFrame, np.ndarray]:
    """The year's roster, and for each of the population's women her children listed with her.

    A daughter of 15 or more is never added to the simulated women: she is one of them, a single
    woman of her age. Where those run out she has left for a union, or, if nobody may leave,
    is listed as a son.
    """
    now, generator = year + MID_YEAR, np.random.default_rng([seed, year])
    present = counted_women(population.women, year)
    women = population.women.assign(age=completed_age(population.women["born"], year))[present]
    children = population.children.assign(age=completed_age(population.children["born"], year))
    children = children[present[children["mother"]] & (children["age"] >= 0)]
    children = children.assign(
        schooling=population.women["schooling"].to_numpy()[children["mother"]]
    )
    couples, singles = women[women["union"] <= now], women[women["union"] > now]

    at_home = children["leaves"] > now
    grown = children[at_home & children["female"] & (children["age"] >= YOUNGEST)]
    daughters = _pair_off(grown["age"], singles["age"], generator)
    children.loc[daughters.index, "schooling"] = singles.loc[daughters, "schooling"].to_numpy()
    spare = children.index.isin(grown.index.difference(daughters.index))
    may_leave = np.isfinite(children["leaves"])
    at_home &= ~(spare & may_leave)
    children.loc[spare & ~may_leave, "female"] = False
    home, alone = children[at_home], singles.drop(daughters.to_numpy())

    # The sons who have left are the partners of their age, and the rest of them live alone.
    partners = couples.assign(age=couples["age"] + PARTNER_OLDER_BY)
    gone = children[~at_home & ~children["female"]]
    bachelors = gone.drop(_pair_off(gone["age"], partners["age"], generator).index)

    people = pd.concat(
        [
            _listed(partners, couples.index, HEAD, female=False, married=True),
            _listed(couples, couples.index, SPOUSE, female=True, married=True),
            _listed(home, home["mother"], CHILD, female=home["female"].to_numpy()),
            _listed(alone, alone.index, HEAD, female=True),
            _listed(bachelors, bachelors.index + len(present), HEAD, female=False),
        ]
    )
    return _roster(people, year), np.bincount(home["mother"], minlength=len(present))


def _pair_off(left: pd.Series, right: pd.Series, generator: np.random.Generator) -> pd.Series:
    """As many random pairs of equal age as there can be: labels of `right`, by those of `left`."""

    def ranked(ages: pd.Series, name: str) -> pd.DataFrame:
        ages = ages.iloc[generator.permutation(len(ages))]
        rank = ages.groupby(ages).cumcount()
        return pd.DataFrame({name: ages.index, "age": ages.to_numpy(), "rank": rank.to_numpy()})

    return ranked(left, "left").merge(ranked(right, "right")).set_index("left")["right"]


def _listed(
    people: pd.DataFrame, home: Any, role: int, *, female: Any, married: bool = False
) -> pd.DataFrame:
    columns = {"home": np.asarray(home), "role": role, "female": female, "married": married}
    return people[["age", "schooling"]].assign(**columns)


def _roster(people: pd.DataFrame, year: int) -> pd.DataFrame:
    people = people.sort_values(["home", "role", "age"], ascending=[True, True, False])
    role, age = people["role"].to_numpy(), people["age"].to_numpy()
    return pd.DataFrame(
        {
            "year": year,
            "household": (role == HEAD).cumsum(),
            "line": people.groupby("home").cumcount().to_numpy() + 1,
            "relationship": np.array(["head", "spouse", "child"], object)[role],
            "sex": np.array(["male", "female"], object)[people["female"].to_numpy(int)],
            "age": age,
            "marital": np.array(["never married", "married"], object)[
                people["married"].to_numpy(int)
            ],
            "schooling": np.clip(age - SCHOOL_ENTRY_AGE, 0, people["schooling"].to_numpy(np.int64)),
            "weight": 1,
            "mother_line": pd.arrays.IntegerArray(np.full(len(age), SPOUSE + 1), role != CHILD),
            "simulated": True,
        }
    )
