"""Each person's mother in a household roster: as recorded, or else inferred."""

import numpy as np
import pandas as pd

from .kinship import LIKELY, among, candidates


def link(people: pd.DataFrame) -> pd.DataFrame:
    """For each person: `mother`, a position in `people` or -1; `status`; and `reason`."""
    child, woman = candidates(people)
    age = people.age.to_numpy()
    gap = age[woman] - age[child]
    close = among(people, "child", "stepchild", "head", "sibling")[child]
    single = (people.marital == "never married").to_numpy()
    keep = close | ((gap >= LIKELY[0]) & (gap <= LIKELY[1]) & ~single[woman])
    child, woman = child[keep], woman[keep]
    rivals = np.bincount(child, minlength=len(people))
    mother = np.full(len(people), -1)
    keep = (rivals[child] == 1) | (woman < child)
    mother[child[keep]] = woman[keep]
    recorded = people.mother.to_numpy()
    mother = np.where(recorded >= -1, recorded, mother)
    status = np.where(mother >= 0, "linked", np.where(rivals > 1, "ambiguous", "dropped"))
    reason = pd.Series(status).map(
        {"linked": "by relationship", "ambiguous": "several women", "dropped": "no mother"}
    )
    return pd.DataFrame(
        {"mother": mother, "status": pd.Categorical(status), "reason": pd.Categorical(reason)}
    )
