"""Birth histories from a household roster, by the own-children method."""

from dataclasses import fields

import numpy as np
import pandas as pd

from inputs.errors import InputError
from inputs.micro.tables import Count, Histories, MicroFile, Roster

from .linking import link

FIRST_AGE = 15
LEAST_SHARE = 0.2  # so that a linked child stands for four missed ones at most


def own_children(roster: Roster, *, oldest: int = 45) -> Histories:
    """The women aged 15 to `oldest`, each with the children who live with her as her births.

    Every such woman is in the sample, whatever her place in the household and whether or not a
    child is linked to her. Where a woman lives depends on whether she has children, so leaving
    out lodgers or students would raise fertility, and leaving out the possible mothers of an
    ambiguous child would lower it. The census is taken to fall at mid-year.
    """
    if oldest < FIRST_AGE:
        raise InputError(f"The oldest age is {oldest}, but histories start at 15. Raise it.")
    people = roster.people
    links = link(people)
    mother, age = links.mother.to_numpy(), people.age.to_numpy(np.int64)
    sampled = people.female.to_numpy() & (age >= FIRST_AGE) & (age <= oldest)
    if not sampled.any():
        raise InputError(
            f"{roster.source} has no women aged {FIRST_AGE} to {oldest}. "
            "Check its columns of sex and age, and the codes for women."
        )
    own = np.flatnonzero((mother >= 0) & sampled[mother])
    woman = (sampled.cumsum() - 1)[mother[own]]
    births = pd.DataFrame({"woman": woman, "age": (age[mother[own]] - age[own]).astype(float)})
    women = _women(people[sampled], roster.covariates)
    share = np.maximum(_linked_share(people, mother >= 0)[own], LEAST_SHARE)
    women["missed"] = np.bincount(woman, 1 / share - 1, len(women))
    kept = {field.name: getattr(roster, field.name) for field in fields(MicroFile)}
    kept["account"] += (Count("women", "used", f"aged 15 to {oldest}", len(women)),)
    kept["account"] += tuple(
        Count("children", status, reason, count)
        for (status, reason), count in links.groupby(["status", "reason"], observed=True)
        .size()
        .items()
    )
    table = people[["row", "year", "household", "age", "relation"]].assign(
        mother_row=pd.arrays.IntegerArray(people.row.to_numpy(np.int64)[mother], mother < 0),
        status=links.status,
        reason=links.reason,
    )
    births = births.sort_values(["woman", "age"], ignore_index=True)
    return Histories(**kept, women=women, births=births, links=table)


def _women(people: pd.DataFrame, covariates: tuple[str, ...]) -> pd.DataFrame:
    women = pd.DataFrame(
        {
            "id": people.row,
            "born": people.year.astype(float) - people.age,
            "age": people.age + 0.5,
            "whole_years": True,
        }
    )
    copied = list(dict.fromkeys(["weight", "educ", "relation", "marital", *covariates]))
    return women.join(people[[c for c in copied if c not in women]]).reset_index(drop=True)


def _linked_share(people: pd.DataFrame, linked: np.ndarray) -> np.ndarray:
    """For each person, the weighted share of those of that age and census who are linked."""
    group = pd.factorize(people.year.to_numpy(np.int64) * 1000 + people.age.to_numpy(np.int64))[0]
    weight = people.weight.to_numpy(float)
    return (np.bincount(group, weight * linked) / np.bincount(group, weight))[group]
