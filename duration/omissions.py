"""How many children a roster misses, because they do not live with their mothers."""

import numpy as np
import pandas as pd

LEAST_SHARE = 0.2  # so that a linked child stands for four missed ones at most
AGE_GROUPS = (15, 30, 35, 40)  # the first age of each


def missed_for_each(people: pd.DataFrame, linked: np.ndarray) -> np.ndarray:
    """For each person, the unlinked people of that age and census to each linked one.

    This is the own-children method's adjustment for non-own children.
    """
    group = pd.factorize(people.year.to_numpy(np.int64) * 1000 + people.age.to_numpy(np.int64))[0]
    weight = people.weight.to_numpy(float)
    share = np.bincount(group, weight * linked) / np.bincount(group, weight)
    return (1 / np.maximum(share, LEAST_SHARE) - 1)[group]


def omission_notes(
    people: pd.DataFrame, links: pd.DataFrame, women: pd.DataFrame, births: pd.DataFrame
) -> tuple[str, ...]:
    """What the omissions amount to in this file."""
    young = people.age.to_numpy() < 15
    weight = people.weight.to_numpy(float)[young]
    status = links.status[young]
    first = "A roster shows only the children who live with their mothers."
    if young.any():
        share = np.average(status != "linked", weights=weight)
        first += f" Of those under 15, {share:.1%} are linked to no mother."
    notes = [
        f"{first}{_by_age(women, births)} Children who have died are not counted at all, so "
        "fertility is understated further where child mortality is high."
    ]
    if unclear := int((status == "ambiguous").sum()):
        share = np.average(status == "ambiguous", weights=weight)
        notes.append(
            f"The mother is unclear for {unclear:,} of the children under 15 ({share:.1%}). The "
            "possible mothers stay in the sample without those births; a column with the mother's "
            "line would settle them."
        )
    return tuple(notes)


def _by_age(women: pd.DataFrame, births: pd.DataFrame) -> str:
    table = women[["age", "weight", "missed"]].assign(
        found=np.bincount(births.woman, minlength=len(women))
    )
    parts = []
    for _, group in table.groupby(np.digitize(table.age, AGE_GROUPS)):
        found, missed = (np.average(group[c], weights=group.weight) for c in ("found", "missed"))
        ages = f"{int(group.age.min())}-{int(group.age.max())}"
        parts.append(f"{found:.2f} and {missed:.2f} at {ages}")
    return f" Children found and probably missed, per woman: {'; '.join(parts)}."
