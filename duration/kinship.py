"""Who could be whose mother, judged by their relationships to the head and by their ages."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from inputs.micro.tables import RELATIONS

# A mother's completed age less her child's.
POSSIBLE = (12, 54)  # where the file names her, or she is the head and the child is her own
LIKELY = (15, 52)  # otherwise
ADULT = 18
PAST_USE = 40  # no mother is sought from this age on: she would be past childbearing
LARGE = 1000  # people among whom a relationship that never occurs is taken to have no code

# For each relationship to the head, those that the person's mother can have.
MOTHERS = {
    "head": ("parent",),
    "spouse": ("parent-in-law",),
    "child": ("head", "spouse", "partner"),
    "stepchild": ("spouse", "partner"),
    "grandchild": ("child", "stepchild", "adopted child", "child-in-law"),
    "sibling": ("parent",),
    "sibling-in-law": ("parent-in-law",),
    "nephew or niece": ("sibling", "sibling-in-law"),
    "other relative": ("grandchild", "nephew or niece", "uncle or aunt", "other relative"),
    "non-relative": ("partner", "foster child", "non-relative"),
}
# Short code lists count these as other relatives.
OPTIONAL = ("grandchild", "child-in-law", "sibling", "sibling-in-law", "nephew or niece")


@dataclass(frozen=True)
class People:
    """The columns of a roster that linking reads, as arrays."""

    household: np.ndarray
    relation: np.ndarray  # positions in RELATIONS
    female: np.ndarray
    age: np.ndarray
    single: np.ndarray  # known never to have married
    subfamily: np.ndarray

    @classmethod
    def of(cls, people: pd.DataFrame) -> Self:
        return cls(
            household=pd.factorize(people.household)[0],
            relation=pd.Categorical(people.relation, RELATIONS).codes,
            female=people.female.to_numpy(bool),
            age=people.age.to_numpy(np.int16),
            single=(people.marital == "never married").to_numpy(bool),
            subfamily=people.subfamily.to_numpy(),
        )

    def __len__(self) -> int:
        return len(self.age)

    def take(self, rows: np.ndarray) -> "People":
        """The people at these positions, with their households numbered from 0."""
        columns = {name: column[rows] for name, column in vars(self).items()}
        return People(**columns | {"household": pd.factorize(columns["household"])[0]})

    def are(self, *relations: str) -> np.ndarray:
        """Whether each person has one of these relationships to the head."""
        return np.isin(RELATIONS, relations)[self.relation]

    def at_home(self, chosen: np.ndarray) -> np.ndarray:
        """For each person, how many in the household are `chosen`."""
        return np.bincount(self.household[chosen], minlength=len(self))[self.household]


class Pairs(NamedTuple):
    """Positions of children and of their possible mothers, sorted by child and then by woman."""

    child: np.ndarray
    woman: np.ndarray

    def where(self, keep: np.ndarray) -> "Pairs":
        return Pairs(self.child[keep], self.woman[keep])

    def tally(self, chosen: np.ndarray | None = None) -> np.ndarray:
        """For each pair, how many of the same child's pairs are `chosen`; by default, all."""
        return np.bincount(self.child, chosen)[self.child]


def within(gap: np.ndarray, limits: tuple[int, int]) -> np.ndarray:
    return (gap >= limits[0]) & (gap <= limits[1])


def candidates(people: People) -> Pairs:
    """Each person with each woman in the household whose relationship and age fit."""
    allowed = _allowed(people)
    # Nothing in a roster tells an adult lodger's or cousin's mother from any other woman.
    distant = people.are("other relative", "non-relative")
    sought = allowed.any(axis=1).take(people.relation) & ~(distant & (people.age >= ADULT))
    sought &= people.age < PAST_USE
    sought &= ~(people.are("sibling-in-law") & ~people.single)  # may be a sibling's spouse
    sought &= ~(people.are("spouse") & (people.at_home(people.are("spouse")) > 1))
    able = people.female & (people.age >= POSSIBLE[0]) & allowed.any(axis=0).take(people.relation)
    child, woman = pairs = _housemates(people, np.flatnonzero(sought), np.flatnonzero(able))

    gap = people.age[woman] - people.age[child]
    own = people.are("child")[child] & people.are("head")[woman]
    fits = allowed[people.relation[child], people.relation[woman]]
    fits &= np.where(own, within(gap, POSSIBLE), within(gap, LIKELY))
    return pairs.where(fits & ~step(people, pairs))


def step(people: People, pairs: Pairs) -> np.ndarray:
    """Whether the relationships say that the woman is a stepmother or a mother-in-law."""
    child, woman = pairs
    head, mate = people.are("head"), people.are("spouse", "partner")
    under_a_woman = people.at_home(head & people.female) > 0
    return (
        (people.are("stepchild")[child] & head[woman])
        | ((people.are("child") & under_a_woman)[child] & mate[woman])
        | (people.are("child-in-law")[child] & (head | mate)[woman])
    )


def _allowed(people: People) -> np.ndarray:
    """MOTHERS as a matrix by child and woman, for the codes that this file has."""
    allowed = np.array([[w in MOTHERS.get(c, ()) for w in RELATIONS] for c in RELATIONS])
    if len(people) >= LARGE:
        other = RELATIONS.index("other relative")
        unused = np.bincount(people.relation, minlength=len(RELATIONS)) == 0
        merged = np.isin(RELATIONS, OPTIONAL) & unused
        allowed[other] |= allowed[merged].any(axis=0)
        allowed[:, other] |= allowed[:, merged].any(axis=1)
    return allowed


def _housemates(people: People, children: np.ndarray, women: np.ndarray) -> Pairs:
    women = women[np.argsort(people.household[women], kind="stable")]
    present = np.bincount(people.household[women], minlength=len(people))
    home = people.household[children]
    first, each = (present.cumsum() - present)[home], present[home]
    child = np.repeat(children, each)
    offset = np.repeat(first - (each.cumsum() - each), each)
    return Pairs(child, women[np.arange(len(child)) + offset])
