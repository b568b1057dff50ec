"""Who could be whose mother, judged by their relationships to the head and by their ages."""

import numpy as np
import pandas as pd

from inputs.micro.tables import RELATIONS

YOUNGEST, OLDEST = 12, 54  # a mother's completed age less her child's, at the extremes
LIKELY = (15, 49)  # the same, where the relationships alone do not say that she is the mother
ADULT = 18

# For each relationship to the head, those that the person's mother can have.
MOTHERS = {
    "head": ("parent",),
    "spouse": ("parent-in-law",),
    "child": ("head", "spouse", "partner"),
    "stepchild": ("spouse", "partner"),
    "grandchild": ("child", "stepchild", "adopted child", "child-in-law"),
    "parent": ("grandparent",),
    "sibling": ("parent",),
    "sibling-in-law": ("parent-in-law",),
    "nephew or niece": ("sibling", "sibling-in-law"),
    "uncle or aunt": ("grandparent",),
    "other relative": (
        *("sibling", "sibling-in-law", "grandchild", "nephew or niece", "uncle or aunt"),
        "other relative",
    ),
    "non-relative": ("partner", "non-relative"),
}


def among(people: pd.DataFrame, *relations: str) -> np.ndarray:
    """Whether each person has one of these relationships to the head."""
    return people.relation.isin(relations).to_numpy()


def candidates(people: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The positions of each person and each woman who could be the mother, sorted by both."""
    relation = people.relation.cat.set_categories(RELATIONS).cat.codes.to_numpy()
    household, age = people.household.to_numpy(), people.age.to_numpy(np.int16)
    allowed = np.array([[w in MOTHERS.get(c, ()) for w in RELATIONS] for c in RELATIONS])
    children = np.flatnonzero(allowed.any(axis=1)[relation])
    women = np.flatnonzero(people.female.to_numpy() & allowed.any(axis=0)[relation])
    women = women[age[women] >= YOUNGEST]
    present = np.bincount(household[women], minlength=household.max(initial=0) + 1)
    women = women[np.argsort(household[women], kind="stable")]
    first, each = (present.cumsum() - present)[household[children]], present[household[children]]
    child = np.repeat(children, each)
    woman = women[np.arange(len(child)) + np.repeat(first - (each.cumsum() - each), each)]
    gap = age[woman] - age[child]
    keep = allowed[relation[child], relation[woman]] & (gap >= YOUNGEST) & (gap <= OLDEST)
    return child[keep], woman[keep]
