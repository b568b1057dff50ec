"""What a census shows about its own population and fieldwork, which decides the rules to trust."""

import numpy as np

from .kinship import ADULT, Pairs, People

ENOUGH = 50  # cases from which to judge a census


def mothers_are_married(people: People, pairs: Pairs) -> bool:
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
        own.sum() >= ENOUGH and only_single[own].mean() < 0.02 and of_single <= 0.2 * grandchildren
    )


def numbers_subfamilies(people: People, pairs: Pairs) -> bool:
    """Whether a young relative who lives with a parent can be relied on to have a subfamily."""
    sought = np.unique(pairs.child)
    young = sought[(people.are("grandchild", "nephew or niece") & (people.age < ADULT))[sought]]
    return bool(len(young) and (people.subfamily[young] > 0).mean() > 0.5)


def listed_by_family(people: People, pairs: Pairs) -> np.ndarray:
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
        if clear.sum() >= ENOUGH and above[clear].mean() < 0.75:
            continue
        contested = np.unique(some.child[(rivals > 1) & (above > 0)])
        between = np.unique(some.child[(above > 0) & (above < rivals)])
        if len(contested) < ENOUGH:
            everywhere = pairs.tally(pairs.woman < pairs.child)
            between = pairs.child[(everywhere > 0) & (everywhere < pairs.tally())]
        is_custom = len(contested) >= ENOUGH and len(between) >= 0.25 * len(contested)
        homes = np.isin(people.household[some.child], people.household[between])
        trusted[some.child] = is_custom | homes
    return trusted
