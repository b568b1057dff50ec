"""Birth histories from a household roster, by the own-children method."""

from dataclasses import fields

import numpy as np
import pandas as pd

from inputs.errors import InputError
from inputs.micro.tables import Count, Histories, MicroFile, Roster

from .linking import link
from .omissions import missed_for_each, omission_notes
from .sample import FIRST_AGE

PAPER_SAMPLE = ("head", "spouse", "child", "child-in-law")
UNRELATED = ("foster child", "non-relative")


def own_children(roster: Roster, *, oldest: int = 45, paper_sample: bool = False) -> Histories:
    """The women aged 15 to `oldest`, each with the children who live with her as her births.

    Every such woman is in the sample, whatever her place in the household and whether or not a
    child is linked to her. Where a woman lives depends on whether she has children, so leaving
    out lodgers or students would raise fertility, and leaving out the possible mothers of an
    ambiguous child would lower it. `paper_sample` keeps only heads, their spouses, and their
    children and children's spouses, as Kim and Shin do. The census is taken to fall at mid-year.
    """
    if oldest < FIRST_AGE:
        raise InputError(f"The oldest age is {oldest}, but histories start at 15. Raise it.")
    people = roster.people.reset_index(drop=True)
    sampled, women_account = _sample(people, oldest, paper_sample)
    if not sampled.any():
        raise InputError(
            f"{roster.source} has no women aged {FIRST_AGE} to {oldest} for the sample. "
            "Check its columns of sex and age, and the code for women."
        )
    links = link(people)
    mother, age = links.mother.to_numpy(), people.age.to_numpy(np.int64)
    is_birth = (mother >= 0) & sampled[mother]
    woman = (sampled.cumsum() - 1)[mother[is_birth]]
    gap = age[mother[is_birth]] - age[is_birth]
    order = np.lexsort((gap, woman))
    births = pd.DataFrame({"woman": woman[order], "age": gap[order].astype(float)})
    women = _women(people[sampled], roster.covariates)
    missed = missed_for_each(people, mother >= 0)[is_birth]
    women["missed"] = np.bincount(woman, missed, len(women))

    kept = {field.name: getattr(roster, field.name) for field in fields(MicroFile)}
    kept["account"] += (*women_account, *_children_account(links, is_birth))
    kept["notes"] += omission_notes(people, links, women, births)
    table = people[["row", "year", "household", "age", "relation"]].assign(
        mother_row=pd.arrays.IntegerArray(people.row.to_numpy(np.int64)[mother], mother < 0),
        status=links.status,
        reason=links.reason,
    )
    return Histories(**kept, women=women, births=births, links=table)


def _sample(people: pd.DataFrame, oldest: int, paper: bool) -> tuple[np.ndarray, list[Count]]:
    """Who is in the sample, and the account of all females."""
    age, left = people.age.to_numpy(), people.female.to_numpy(bool).copy()
    core, unrelated, quarters = (
        people.relation.isin(relations).to_numpy()
        for relations in (PAPER_SAMPLE, UNRELATED, ["group quarters"])
    )
    others = "dropped" if paper else "used"
    kinds = [
        ("dropped", f"under {FIRST_AGE}", age < FIRST_AGE),
        ("dropped", f"over {oldest}", age > oldest),
        ("used", "head, spouse, child or child's spouse", core),
        (others, "partner or other relative of the head", ~unrelated & ~quarters),
        (others, "not related to the head", unrelated),
        (others, "in group quarters", quarters),
    ]
    sampled, account = np.zeros(len(people), bool), []
    for status, reason, fits in kinds:
        these = left & fits
        left &= ~fits
        sampled |= these & (status == "used")
        if these.any():
            account.append(Count("women", status, reason, int(these.sum())))
    return sampled, sorted(account, key=lambda line: line.status != "used")


def _children_account(links: pd.DataFrame, is_birth: np.ndarray) -> list[Count]:
    """Everyone in the roster, as somebody's child. The linked ones are the births."""
    outside = (links.status == "linked").to_numpy() & ~is_birth
    sizes = links[~outside].groupby(["status", "reason"], observed=True).size()
    lines = [(*key, size) for key, size in zip(sizes.index, sizes, strict=True)]
    lines.append(("dropped", "the mother is found, but is not in the sample", outside.sum()))
    return [Count("children", status, reason, int(n)) for status, reason, n in lines if n]


def _women(people: pd.DataFrame, covariates: tuple[str, ...]) -> pd.DataFrame:
    women = pd.DataFrame(
        {
            "id": people.row,
            "born": people.year.astype(float) - people.age,
            "age": people.age.astype(float) + 0.5,
            "whole_years": True,
        }
    )
    copied = dict.fromkeys(["weight", "educ", "relation", "marital", *covariates])
    return women.join(people[[c for c in copied if c not in women]]).reset_index(drop=True)
