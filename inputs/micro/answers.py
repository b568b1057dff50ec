"""A survey's design, and its answers on unions, wishes and contraception. Few commands need them.

The codes are the DHS's. They hold for any file, unless its column map turns its own into them.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ..cells import fold

PREFIX = "answer "  # before each one's name, in a table of women
NEVER, NOW, FORMERLY = range(3)  # in a union
NO_METHOD, TRADITIONAL, MODERN = range(3)
SHORT_ACTING, LONG_ACTING, PERMANENT = range(3)


class Answer(NamedTuple):
    """`names` are its possible columns, the best first. Without `codes` it only names a unit."""

    names: str
    codes: Mapping[int, int] | None = None
    words: Mapping[str, int] = {}  # the first pattern that a label has gives its meaning

    def in_words(self, label: str) -> float | None:
        return next((x for words, x in self.words.items() if re.search(words, fold(label))), None)


ANSWERS = {
    "cluster": Answer("v021 hv021 v001 hv001 psu hh1 wm1 cluster clusterid"),
    "stratum": Answer("v022 hv022 v023 hv023 stratum strata"),
    "union_status": Answer(
        "v502 v501 mstatus unionstatus",
        {0: NEVER, 1: NOW, 2: FORMERLY},
        {
            r"never|single|jamais": NEVER,
            r"former|widow|divorc|no longer|not living|separat": FORMERLY,
            r"current|married|living|union|actuel": NOW,
        },
    ),
    "union_age": Answer("v511 wagem ageatfirstunion unionage", {n: n for n in range(5, 65)}),
    "ideal": Answer("v613 idealsize idealnumberofchildren", {n: n for n in range(31)}),
    "use": Answer(
        "v313 contraceptiveuse",
        {0: NO_METHOD, 1: TRADITIONAL, 2: TRADITIONAL, 3: MODERN},
        {r"^no\b|^not |^none": NO_METHOD, r"folk|tradition": TRADITIONAL, r"modern": MODERN},
    ),
    "method": Answer(
        "v312 contraceptivemethod",
        dict.fromkeys(range(21), SHORT_ACTING)
        | {2: LONG_ACTING, 11: LONG_ACTING, 6: PERMANENT, 7: PERMANENT},
        {r"iud|implant|norplant": LONG_ACTING, r"steril|vasect": PERMANENT, r"\w": SHORT_ACTING},
    ),
    "unmet_need": Answer(
        "v626a v626 unmetneed",
        dict.fromkeys(range(10), 0) | {1: 1, 2: 1},
        {r"^unmet": 1, r"\w": 0},
    ),
}
# The columns that number the same answer in a way of their own.
OWN_CODES = {
    "v501": {0: NEVER, 1: NOW, 2: NOW, 3: FORMERLY, 4: FORMERLY, 5: FORMERLY},
    "mstatus": {1: NOW, 2: FORMERLY, 3: NEVER},
}
