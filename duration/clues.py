"""What speaks for or against a woman who could be a child's mother."""

import numpy as np

from . import customs
from .kinship import ADULT, LIKELY, Pairs, People

YOUNG_MOTHER = 20  # below this age gap, a second wife is about as often a stepmother


def credible(people: People, pairs: Pairs) -> np.ndarray:
    """False for the pairs that the customs of the census rule out."""
    child, woman = pairs
    keep = np.ones(len(child), bool)
    if customs.mothers_are_married(people, pairs):
        keep &= ~(people.single & ~people.are("head", "spouse", "partner", "parent"))[woman]
    if customs.numbers_subfamilies(people, pairs):
        nested = people.are("grandchild", "nephew or niece", "other relative")
        dependent = nested & (people.age < np.where(people.subfamily > 0, 15, ADULT))
        keep &= ~dependent[child] | same_subfamily(people, pairs)
    return keep


def same_subfamily(people: People, pairs: Pairs) -> np.ndarray:
    family = people.subfamily[pairs.child]
    return (family > 0) & (family == people.subfamily[pairs.woman])


def next_above(people: People, pairs: Pairs) -> np.ndarray:
    """Whether the woman is the last of the child's candidates to be listed before the child.

    Wives who are listed together are followed by the children of all, so that is no clue.
    """
    above = pairs.woman < pairs.child
    followed = np.zeros(len(above), bool)
    followed[:-1] = above[1:] & (pairs.child[1:] == pairs.child[:-1])
    wife = people.are("spouse", "partner") & people.female
    together = wife & np.roll(wife, 1) & (people.household == np.roll(people.household, 1))
    return above & ~followed & ~together[pairs.woman]


def of_earlier_wife(people: People, mother: np.ndarray) -> np.ndarray:
    """The head's children who are nearly too old for his wife, where another of them is too old."""
    own, wife = people.are("child"), people.are("spouse", "partner") & people.female
    eldest = np.zeros(len(people), people.age.dtype)
    np.maximum.at(eldest, people.household[own], people.age[own])
    remarried = wife & (people.age - eldest[people.household] < LIKELY[0])
    gap = people.age[mother] - people.age
    return own & (mother >= 0) & remarried[mother] & (gap < YOUNG_MOTHER)
