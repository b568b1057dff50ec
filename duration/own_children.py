"""Birth histories from a household roster, by the own-children method."""

from __future__ import annotations

from dataclasses import dataclass, fields
from enum import Enum
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from inputs.errors import InputError
from inputs.micro.answers import PREFIX
from inputs.micro.tables import NO_MOTHER, RELATIONS, Histories, MicroFile, RecordCount, Roster

from .spells import FIRST_AGE

# A mother's completed age less her child's.
_POSSIBLE_GAP = (12, 54)  # where the file names her, or she is the head and the child is her own
_LIKELY_GAP = (15, 52)  # otherwise
_ADULT = 18
_TOO_OLD = 40  # no mother is sought from this age on: she would be past childbearing


# The sample and its births


_PAPER_SAMPLE = ("head", "spouse", "child", "child-in-law")
_UNRELATED = ("foster child", "non-relative")


def own_children(roster: Roster, *, oldest: int = 45, paper_sample: bool = False) -> Histories:
    """The women aged 15 to `oldest`, each with the children who live with her as her births.

    Every such woman is in the sample, whatever her place in the household and whether or not a
    child is linked to her. Where a woman lives depends on whether she has children, so leaving
    out lodgers or students would raise fertility, and leaving out the possible mothers of an
    ambiguous child would lower it. `paper_sample` keeps only heads, their spouses, and their
    children and children's spouses, as Kim and Shin do. The census is taken to fall at mid-year.
    """
    if oldest < FIRST_AGE:
        raise InputError(f"The oldest age is {oldest}, but histories start at 15.", "Raise it.")
    people = roster.people.reset_index(drop=True)
    sampled, women_account = _sample(people, oldest, paper_sample)
    if not sampled.any():
        raise InputError(
            f"{roster.source} has no women aged {FIRST_AGE} to {oldest} for the sample.",
            "Check its columns of sex and age, and the code for women.",
        )
    links = link_mothers(people)
    mother, age = links.mother.to_numpy(), people.age.to_numpy(np.int64)
    is_birth = (mother >= 0) & sampled[mother]
    woman = (sampled.cumsum() - 1)[mother[is_birth]]
    gap = age[mother[is_birth]] - age[is_birth]
    order = np.lexsort((gap, woman))
    births = pd.DataFrame({"woman": woman[order], "age": gap[order].astype(float)})
    answers = [name for name in map(str, people) if name.startswith(PREFIX)]
    women = _women(people[sampled], (*roster.covariates, *answers))
    missed = _non_own_factor(people, mother >= 0)[is_birth]
    births["missed"] = missed[order]
    women["missed"] = np.bincount(woman, missed, len(women))

    kept = {field.name: getattr(roster, field.name) for field in fields(MicroFile)}
    kept["account"] += (*women_account, *_children_account(links, is_birth))
    kept["notes"] += _omission_notes(people, links, women, births)
    table = people[["row", "year", "household", "age", "relation"]].assign(
        mother_row=pd.arrays.IntegerArray(people.row.to_numpy(np.int64)[mother], mother < 0),
        status=links.status,
        reason=links.reason,
    )
    return Histories(**kept, women=women, births=births, links=table)


def _sample(people: pd.DataFrame, oldest: int, paper: bool) -> tuple[np.ndarray, list[RecordCount]]:
    """Who is in the sample, and the account of all females."""
    age, left = people.age.to_numpy(), people.female.to_numpy(bool).copy()
    core, unrelated, quarters = (
        people.relation.isin(relations).to_numpy()
        for relations in (_PAPER_SAMPLE, _UNRELATED, ["group quarters"])
    )
    others = "dropped" if paper else "used"
    kinds = [
        ("dropped", f"under {FIRST_AGE}", age < FIRST_AGE),
        ("dropped", f"over {oldest}", age > oldest),
        ("dropped", "not picked by --where", ~np.asarray(people.get("picked", True))),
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
            account.append(RecordCount("women", status, reason, int(these.sum())))
    return sampled, sorted(account, key=lambda line: line.status != "used")


def _children_account(links: pd.DataFrame, is_birth: np.ndarray) -> list[RecordCount]:
    """Everyone in the roster, as somebody's child. The linked ones are the births."""
    outside = (links.status == "linked").to_numpy() & ~is_birth
    sizes = links[~outside].groupby(["status", "reason"], observed=True).size()
    lines = [(*key, size) for key, size in zip(sizes.index, sizes, strict=True)]
    lines.append(("dropped", "the mother is found, but is not in the sample", outside.sum()))
    return [RecordCount("children", status, reason, int(n)) for status, reason, n in lines if n]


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


# Each person's mother: as recorded, or else by the first rule to decide


class _Outcome(Enum):
    """What became of a person, as a status and a reason."""

    RECORDED = "linked", "the recorded mother"
    OWN = "linked", "child of the head, spouse or partner"
    ONLY = "linked", "the only woman of a fitting relationship and age"
    SUBFAMILY = "linked", "the woman in the same subfamily"
    ORDER = "linked", "the woman listed above"
    MARRIED = "linked", "the only such woman who has married"
    AMBIGUOUS = "ambiguous", "more than one woman could be the mother"
    EARLIER = "ambiguous", "may be the child of an earlier wife"
    ABSENT = "dropped", "recorded as not living with the mother"
    IMPLAUSIBLE = "dropped", "the recorded mother's sex or age is impossible"
    NOT_BORN = "dropped", "adopted, fostered, or living with a stepmother"
    QUARTERS = "dropped", "in group quarters"
    OLD = "dropped", f"aged {_TOO_OLD} or more, so no mother is sought"
    NONE = "dropped", "no woman in the household fits"


_CODE = {outcome: code for code, outcome in enumerate(_Outcome)}


def link_mothers(people: pd.DataFrame) -> pd.DataFrame:
    """For each of a Roster's people: `mother`, a position or -1; `status`; and `reason`."""
    mother, outcome = np.full(len(people), -1), np.zeros(len(people), np.int8)
    everyone, recorded = _People.of(people), people.mother.to_numpy(np.int64)
    years = people.year.to_numpy()
    for year in pd.unique(years):
        rows = np.flatnonzero(years == year)
        found, outcome[rows] = _infer_mothers(everyone.take(rows))
        mother[rows] = np.where(found >= 0, rows[found], -1)
    _follow_record(everyone, recorded, mother, outcome)
    unborn = everyone.are("adopted child", "foster child")
    mother[unborn], outcome[unborn] = -1, _CODE[_Outcome.NOT_BORN]

    statuses, reasons = zip(*(each.value for each in _Outcome), strict=True)
    status = pd.Categorical(statuses, ["linked", "ambiguous", "dropped"]).take(outcome)
    reason = pd.Categorical(reasons, reasons).take(outcome)
    return pd.DataFrame({"mother": mother, "status": status, "reason": reason})


def _follow_record(
    people: _People, recorded: np.ndarray, mother: np.ndarray, outcome: np.ndarray
) -> None:
    """Put what the file says in place of what was inferred."""
    absent = recorded == NO_MOTHER
    mother[absent], outcome[absent] = -1, _CODE[_Outcome.ABSENT]
    child, woman = pairs = _Pairs(np.flatnonzero(recorded >= 0), recorded[recorded >= 0])
    possible = people.female[woman] & _within(people.age[woman] - people.age[child], _POSSIBLE_GAP)
    social = _step_or_in_law(people, pairs)
    # In a couple of two women the record may name the stepmother, and the rules find the other.
    outcome[child[social & (mother[child] < 0)]] = _CODE[_Outcome.NOT_BORN]
    mother[child[~social]] = np.where(possible, woman, -1)[~social]
    outcome[child[~social & possible]] = _CODE[_Outcome.RECORDED]
    outcome[child[~social & ~possible]] = _CODE[_Outcome.IMPLAUSIBLE]


def _infer_mothers(people: _People) -> tuple[np.ndarray, np.ndarray]:
    """Mothers and outcomes in one census, from everything but the recorded mother."""
    mother, outcome = np.full(len(people), -1), np.full(len(people), _CODE[_Outcome.NONE], np.int8)
    outcome[people.age >= _TOO_OLD] = _CODE[_Outcome.OLD]
    outcome[people.are("group quarters")] = _CODE[_Outcome.QUARTERS]
    pairs = _candidates(people)
    pairs = pairs.where(_credible(people, pairs))
    outcome[pairs.child] = _CODE[_Outcome.AMBIGUOUS]
    ordered = _listed_by_family(people, pairs)
    preferences = {
        _Outcome.ONLY: np.ones(len(pairs.child), bool),
        _Outcome.SUBFAMILY: _same_subfamily(people, pairs),
        _Outcome.ORDER: _next_above(people, pairs) & ordered[pairs.child],
        _Outcome.MARRIED: ~people.single[pairs.woman],
    }
    left = np.ones(len(pairs.child), bool)
    for reason, preferred in preferences.items():
        left &= preferred | (pairs.tally(left & preferred) == 0)
        alone = left & (pairs.tally(left) == 1)
        mother[pairs.child[alone]], outcome[pairs.child[alone]] = pairs.woman[alone], _CODE[reason]
        left &= ~alone
    only = outcome == _CODE[_Outcome.ONLY]
    outcome[only & people.are("child", "stepchild")] = _CODE[_Outcome.OWN]
    doubtful = only & _of_earlier_wife(people, mother)
    mother[doubtful], outcome[doubtful] = -1, _CODE[_Outcome.EARLIER]
    return mother, outcome


# Who could be whose mother, by their ages and their relationships to the head


_LARGE_ROSTER = 1000  # people among whom a relationship that never occurs is taken to have no code

# For each relationship to the head, those that the person's mother can have.
_MOTHERS = {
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
_OPTIONAL = ("grandchild", "child-in-law", "sibling", "sibling-in-law", "nephew or niece")


@dataclass(frozen=True)
class _People:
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

    def take(self, rows: np.ndarray) -> _People:
        """The people at these positions, with their households numbered from 0."""
        columns = {name: column[rows] for name, column in vars(self).items()}
        return _People(**columns | {"household": pd.factorize(columns["household"])[0]})

    def are(self, *relations: str) -> np.ndarray:
        """Whether each person has one of these relationships to the head."""
        return np.isin(RELATIONS, relations)[self.relation]

    def at_home(self, chosen: np.ndarray) -> np.ndarray:
        """For each person, how many in the household are `chosen`."""
        return np.bincount(self.household[chosen], minlength=len(self))[self.household]


class _Pairs(NamedTuple):
    """Positions of children and of their possible mothers, sorted by child and then by woman."""

    child: np.ndarray
    woman: np.ndarray

    def where(self, keep: np.ndarray) -> _Pairs:
        return _Pairs(self.child[keep], self.woman[keep])

    def tally(self, chosen: np.ndarray | None = None) -> np.ndarray:
        """For each pair, how many of the same child's pairs are `chosen`; by default, all."""
        return np.bincount(self.child, chosen)[self.child]


def _within(gap: np.ndarray, limits: tuple[int, int]) -> np.ndarray:
    return (gap >= limits[0]) & (gap <= limits[1])


def _candidates(people: _People) -> _Pairs:
    """Each person with each woman in the household whose relationship and age fit."""
    allowed = _allowed(people)
    # Nothing in a roster tells an adult lodger's or cousin's mother from any other woman.
    distant = people.are("other relative", "non-relative")
    sought = allowed.any(axis=1).take(people.relation) & ~(distant & (people.age >= _ADULT))
    sought &= people.age < _TOO_OLD
    sought &= ~(people.are("sibling-in-law") & ~people.single)  # may be a sibling's spouse
    sought &= ~(people.are("spouse") & (people.at_home(people.are("spouse")) > 1))
    able = (
        people.female & (people.age >= _POSSIBLE_GAP[0]) & allowed.any(axis=0).take(people.relation)
    )
    child, woman = pairs = _housemates(people, np.flatnonzero(sought), np.flatnonzero(able))

    gap = people.age[woman] - people.age[child]
    own = people.are("child")[child] & people.are("head")[woman]
    fits = allowed[people.relation[child], people.relation[woman]]
    fits &= np.where(own, _within(gap, _POSSIBLE_GAP), _within(gap, _LIKELY_GAP))
    return pairs.where(fits & ~_step_or_in_law(people, pairs))


def _step_or_in_law(people: _People, pairs: _Pairs) -> np.ndarray:
    """Whether the relationships say that the woman is a stepmother or a mother-in-law."""
    child, woman = pairs
    head, mate = people.are("head"), people.are("spouse", "partner")
    under_a_woman = people.at_home(head & people.female) > 0
    return (
        (people.are("stepchild")[child] & head[woman])
        | ((people.are("child") & under_a_woman)[child] & mate[woman])
        | (people.are("child-in-law")[child] & (head | mate)[woman])
    )


def _allowed(people: _People) -> np.ndarray:
    """_MOTHERS as a matrix by child and woman, for the codes that this file has."""
    allowed = np.array([[w in _MOTHERS.get(c, ()) for w in RELATIONS] for c in RELATIONS])
    if len(people) >= _LARGE_ROSTER:
        other = RELATIONS.index("other relative")
        unused = np.bincount(people.relation, minlength=len(RELATIONS)) == 0
        merged = np.isin(RELATIONS, _OPTIONAL) & unused
        allowed[other] |= allowed[merged].any(axis=0)
        allowed[:, other] |= allowed[:, merged].any(axis=1)
    return allowed


def _housemates(people: _People, children: np.ndarray, women: np.ndarray) -> _Pairs:
    women = women[np.argsort(people.household[women], kind="stable")]
    present = np.bincount(people.household[women], minlength=len(people))
    home = people.household[children]
    first, each = (present.cumsum() - present)[home], present[home]
    child = np.repeat(children, each)
    offset = np.repeat(first - (each.cumsum() - each), each)
    return _Pairs(child, women[np.arange(len(child)) + offset])


# What speaks for or against a candidate


_YOUNG_MOTHER = 20  # below this age gap, a second wife is about as often a stepmother


def _credible(people: _People, pairs: _Pairs) -> np.ndarray:
    """False for the pairs that the customs of the census rule out."""
    child, woman = pairs
    keep = np.ones(len(child), bool)
    if _mothers_are_married(people, pairs):
        keep &= ~(people.single & ~people.are("head", "spouse", "partner", "parent"))[woman]
    if _numbers_subfamilies(people, pairs):
        nested = people.are("grandchild", "nephew or niece", "other relative")
        dependent = nested & (people.age < np.where(people.subfamily > 0, 15, _ADULT))
        keep &= ~dependent[child] | _same_subfamily(people, pairs)
    return keep


def _same_subfamily(people: _People, pairs: _Pairs) -> np.ndarray:
    family = people.subfamily[pairs.child]
    return (family > 0) & (family == people.subfamily[pairs.woman])


def _next_above(people: _People, pairs: _Pairs) -> np.ndarray:
    """Whether the woman is the last of the child's candidates to be listed before the child.

    Wives who are listed together are followed by the children of all, so that is no clue.
    """
    above = pairs.woman < pairs.child
    followed = np.zeros(len(above), bool)
    followed[:-1] = above[1:] & (pairs.child[1:] == pairs.child[:-1])
    wife = people.are("spouse", "partner") & people.female
    together = wife & np.roll(wife, 1) & (people.household == np.roll(people.household, 1))
    return above & ~followed & ~together[pairs.woman]


def _of_earlier_wife(people: _People, mother: np.ndarray) -> np.ndarray:
    """The head's children who are nearly too old for his wife, where another of them is too old."""
    own, wife = people.are("child"), people.are("spouse", "partner") & people.female
    eldest = np.zeros(len(people), people.age.dtype)
    np.maximum.at(eldest, people.household[own], people.age[own])
    remarried = wife & (people.age - eldest[people.household] < _LIKELY_GAP[0])
    gap = people.age[mother] - people.age
    return own & (mother >= 0) & remarried[mother] & (gap < _YOUNG_MOTHER)


# What a census shows of its population and fieldwork, which decides the rules to trust


_ENOUGH_CASES = 50  # cases from which to judge a census


def _mothers_are_married(people: _People, pairs: _Pairs) -> bool:
    """Whether births before marriage are so rare that a single woman is an aunt, not a mother.

    Both must hold: under 2% of the heads' young children have a never-married mother, and under
    20% of the young grandchildren have only never-married candidates.
    """
    young = people.age[pairs.child] < 15
    only_single = pairs.tally(~people.single[pairs.woman]) == 0
    own = young & people.are("child")[pairs.child]
    grand = young & people.are("grandchild")[pairs.child]
    grandchildren, of_single = (len(np.unique(pairs.child[grand & k])) for k in (True, only_single))
    return bool(
        own.sum() >= _ENOUGH_CASES
        and only_single[own].mean() < 0.02
        and of_single <= 0.2 * grandchildren
    )


def _numbers_subfamilies(people: _People, pairs: _Pairs) -> bool:
    """Whether a young relative who lives with a parent can be relied on to have a subfamily."""
    sought = np.unique(pairs.child)
    young = sought[(people.are("grandchild", "nephew or niece") & (people.age < _ADULT))[sought]]
    return bool(len(young) and (people.subfamily[young] > 0).mean() > 0.5)


def _listed_by_family(people: _People, pairs: _Pairs) -> np.ndarray:
    """For each person, whether the place in the list can be trusted to follow the mother's.

    A list by age or by relationship never has a child between two possible mothers, and a
    shuffled one has as many small children above an only candidate as below her. Where the
    census as a whole does not settle it, a household with such a child between speaks for itself.
    Girls and boys are judged apart, since some censuses list the men and the women apart.
    """
    trusted = np.zeros(len(people), bool)
    for female in (True, False):
        some = pairs.where(people.female[pairs.child] == female)
        rivals, above = some.tally(), some.tally(some.woman < some.child)
        clear = (rivals == 1) & (people.age[some.child] < 5)
        if clear.sum() >= _ENOUGH_CASES and above[clear].mean() < 0.75:
            continue
        contested = np.unique(some.child[(rivals > 1) & (above > 0)])
        between = np.unique(some.child[(above > 0) & (above < rivals)])
        if len(contested) < _ENOUGH_CASES:
            everywhere = pairs.tally(pairs.woman < pairs.child)
            between = pairs.child[(everywhere > 0) & (everywhere < pairs.tally())]
        is_custom = len(contested) >= _ENOUGH_CASES and len(between) >= 0.25 * len(contested)
        homes = np.isin(people.household[some.child], people.household[between])
        trusted[some.child] = is_custom | homes
    return trusted


# The children whom a roster misses, because they do not live with their mothers


_LEAST_SHARE = 0.2  # so that a linked child stands for four missed ones at most
_AGE_GROUPS = (15, 30, 35, 40)  # the first age of each


def _non_own_factor(people: pd.DataFrame, linked: np.ndarray) -> np.ndarray:
    """For each person, the unlinked people of that age and census to each linked one.

    This is the own-children method's adjustment for non-own children.
    """
    group = pd.factorize(people.year.to_numpy(np.int64) * 1000 + people.age.to_numpy(np.int64))[0]
    weight = people.weight.to_numpy(float)
    share = np.bincount(group, weight * linked) / np.bincount(group, weight)
    return (1 / np.maximum(share, _LEAST_SHARE) - 1)[group]


def _omission_notes(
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
        f"{first}{_omissions_by_age(women, births)} Children who have died are not counted at "
        "all, so fertility is understated further where child mortality is high."
    ]
    if unclear := int((status == "ambiguous").sum()):
        share = np.average(status == "ambiguous", weights=weight)
        notes.append(
            f"The mother is unclear for {unclear:,} of the children under 15 ({share:.1%}). The "
            "possible mothers stay in the sample without those births; a column with the mother's "
            "line would settle them."
        )
    return tuple(notes)


def _omissions_by_age(women: pd.DataFrame, births: pd.DataFrame) -> str:
    table = women[["age", "weight", "missed"]].assign(
        found=np.bincount(births.woman, minlength=len(women))
    )
    parts = []
    for _, group in table.groupby(np.digitize(table.age, _AGE_GROUPS)):
        found, missed = (np.average(group[c], weights=group.weight) for c in ("found", "missed"))
        ages = f"{int(group.age.min())}-{int(group.age.max())}"
        parts.append(f"{found:.2f} and {missed:.2f} at {ages}")
    return f" Children found and probably missed, per woman: {'; '.join(parts)}."
