"""Each person's mother in a household roster: as recorded, or else by the first rule to decide."""

from enum import Enum

import numpy as np
import pandas as pd

from inputs.micro.tables import NO_MOTHER

from . import clues, customs
from .kinship import PAST_USE, POSSIBLE, Pairs, People, candidates, step, within


class Outcome(Enum):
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
    OLD = "dropped", f"aged {PAST_USE} or more, so no mother is sought"
    NONE = "dropped", "no woman in the household fits"


CODE = {outcome: code for code, outcome in enumerate(Outcome)}


def link(people: pd.DataFrame) -> pd.DataFrame:
    """For each of a Roster's people: `mother`, a position or -1; `status`; and `reason`."""
    mother, outcome = np.full(len(people), -1), np.zeros(len(people), np.int8)
    everyone, recorded = People.of(people), people.mother.to_numpy(np.int64)
    years = people.year.to_numpy()
    for year in pd.unique(years):
        rows = np.flatnonzero(years == year)
        found, outcome[rows] = _infer(everyone.take(rows))
        mother[rows] = np.where(found >= 0, rows[found], -1)
    _follow_record(everyone, recorded, mother, outcome)
    unborn = everyone.are("adopted child", "foster child")
    mother[unborn], outcome[unborn] = -1, CODE[Outcome.NOT_BORN]

    statuses, reasons = zip(*(each.value for each in Outcome), strict=True)
    status = pd.Categorical(statuses, ["linked", "ambiguous", "dropped"]).take(outcome)
    reason = pd.Categorical(reasons, reasons).take(outcome)
    return pd.DataFrame({"mother": mother, "status": status, "reason": reason})


def _follow_record(
    people: People, recorded: np.ndarray, mother: np.ndarray, outcome: np.ndarray
) -> None:
    """Put what the file says in place of what was inferred."""
    absent = recorded == NO_MOTHER
    mother[absent], outcome[absent] = -1, CODE[Outcome.ABSENT]
    child, woman = pairs = Pairs(np.flatnonzero(recorded >= 0), recorded[recorded >= 0])
    possible = people.female[woman] & within(people.age[woman] - people.age[child], POSSIBLE)
    social = step(people, pairs)
    # In a couple of two women the record may name the stepmother, and the rules find the other.
    outcome[child[social & (mother[child] < 0)]] = CODE[Outcome.NOT_BORN]
    mother[child[~social]] = np.where(possible, woman, -1)[~social]
    outcome[child[~social & possible]] = CODE[Outcome.RECORDED]
    outcome[child[~social & ~possible]] = CODE[Outcome.IMPLAUSIBLE]


def _infer(people: People) -> tuple[np.ndarray, np.ndarray]:
    """Mothers and outcomes in one census, from everything but the recorded mother."""
    mother, outcome = np.full(len(people), -1), np.full(len(people), CODE[Outcome.NONE], np.int8)
    outcome[people.age >= PAST_USE] = CODE[Outcome.OLD]
    outcome[people.are("group quarters")] = CODE[Outcome.QUARTERS]
    pairs = candidates(people)
    pairs = pairs.where(clues.credible(people, pairs))
    outcome[pairs.child] = CODE[Outcome.AMBIGUOUS]
    ordered = customs.listed_by_family(people, pairs)
    preferences = {
        Outcome.ONLY: np.ones(len(pairs.child), bool),
        Outcome.SUBFAMILY: clues.same_subfamily(people, pairs),
        Outcome.ORDER: clues.next_above(people, pairs) & ordered[pairs.child],
        Outcome.MARRIED: ~people.single[pairs.woman],
    }
    left = np.ones(len(pairs.child), bool)
    for reason, preferred in preferences.items():
        left &= preferred | (pairs.tally(left & preferred) == 0)
        alone = left & (pairs.tally(left) == 1)
        mother[pairs.child[alone]], outcome[pairs.child[alone]] = pairs.woman[alone], CODE[reason]
        left &= ~alone
    only = outcome == CODE[Outcome.ONLY]
    outcome[only & people.are("child", "stepchild")] = CODE[Outcome.OWN]
    doubtful = only & clues.of_earlier_wife(people, mother)
    mother[doubtful], outcome[doubtful] = -1, CODE[Outcome.EARLIER]
    return mother, outcome
