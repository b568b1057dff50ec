"""What the English words in a roster mean. Each function gives None for words it does not know."""

import re
from collections.abc import Mapping
from typing import TypeVar

from ..cells import fold

Meaning = TypeVar("Meaning")

_CHILD = r"(?:son|daughter|child|children)"
_PARENT = r"(?:father|mother|parent)"
_SIBLING = r"(?:brother|sister|sibling)"
_FILLER = re.compile(
    r"\b(?:of (?:the )?(?:household head|head(?: of (?:the )?household)?|household(?:er)?|hh)"
    r"|heads?(?= s\b)|s|or|and|the|his|her|their|own|real|natural|biological|specify"
    r"|(?:opposite|same) sex|n e c|n s)\b"
)
_RELATIONS = {
    r"(?:household |hh |family )?head|householder|reference person|self|hoh|hhh": "head",
    r"(?:\w+ )?(?:spouse|wife|wive|husband)s?(?: partner)?|co ?(?:wife|spouse)": "spouse",
    r"(?:unmarried |domestic |civil |cohabiting )?partner|cohabitant": "partner",
    rf"{_CHILD}s?": "child",
    rf"step ?{_CHILD}s?": "stepchild",
    rf"adopt(?:ed|ive)(?: foster| step)* ?{_CHILD}?s?": "adopted child",
    rf"foster(?:ed)? ?{_CHILD}?s?": "foster child",
    rf"{_CHILD}s?(?: in ?law)": "child-in-law",
    rf"grand ?{_CHILD}s?": "grandchild",
    rf"{_PARENT}s?": "parent",
    rf"{_PARENT}s? in ?law": "parent-in-law",
    rf"(?:half |step ?)?{_SIBLING}s?": "sibling",
    rf"{_SIBLING}s? in ?law": "sibling-in-law",
    r"nephews?|nieces?": "nephew or niece",
    rf"grand ?{_PARENT}s?": "grandparent",
    r"uncles?|aunt(?:y|ie|s)?": "uncle or aunt",
}
# These are tried on the whole phrase, before it is taken apart.
_OTHERS = {
    r"group quarters|institution|inmate": "group quarters",
    r"^other relatives? non ?relatives?$": "other relative",
    r"non ?relat|not related|unrelated|no relation|servant|maid|domestic (?:help|work|employ)"
    r"|employee|lodger|boarder|roomer|tenant|(?:room|house|flat) ?mate|friend|visitor|guest": (
        "non-relative"
    ),
    r"^(?:others?|(?:other )?(?:relatives?|relations?|kin)|in ?laws?)$|cousin|^great "
    rf"|grand ?(?:nephew|niece)|^grand.* in ?law|^step ?{_PARENT}|^other (?:relative|family)": (
        "other relative"
    ),
}
_MARITAL = {
    # A nikah without rukhsati is a marriage contract before the couple live together.
    r"never|^single|^unmarried|^not married|rukhsati|^engaged": "never married",
    r"widow": "widowed",
    r"divorc|separat|no longer living|not living together|annul": "divorced",
    r"married|in union|living (?:together|with)|cohabit|consensual|civil partner|gamous": "married",
}
_SEXES = {r"^(?:f|females?|woman|women|girl)$": "female", r"^(?:m|males?|man|men|boy)$": "male"}
_GRADE = re.compile(
    r"(?:class|grade|standard|std|year) ?(\d\d?)|(\d\d?)(?:st|nd|rd|th)? (?:class|grade|years?)"
    r"(?: of school(?:ing)?)?"
)
# The usual years to finish. South Asia's degrees follow Pakistan's system.
_SCHOOLING = {
    r"^(?:none|nil|no (?:formal )?(?:school|educ)|never|illiterate|less than (?:class )?1\b"
    r"|pre ?(?:school|primary)|nursery|kindergarten|katchi)": 0,
    r"ph ?d|doctor|m ?phil": 18,
    r"^ma msc|degree in (?:engineering|agriculture|law)": 16,
    r"degree in medicine|mbbs": 17,
    r"^ba bsc|associate": 14,
    r"master|post ?graduate|^(?:ma|msc)$": 18,
    r"polytechnic|diploma$(?<!school diploma)|some (?:college|university)": 13,
    r"(?:some|incomplete|less than) primary|primary (?:incomplete|not complete)": 3,
    r"(?:some|incomplete|lower|junior) (?:secondary|high)|secondary (?:incomplete|not complete)": 9,
    r"^fa fsc|^intermediate$|^(?:higher|upper|senior) secondary|^a levels?$|^high school|^ged$": 12,
    r"^(?:completed? )?(?:bachelor|university|college|tertiary|higher|graduate|ba$|bsc$)": 16,
    r"^matric|^o levels?$": 10,
    r"^middle": 8,
    r"^(?:completed? )?secondary": 12,
    r"^(?:completed? )?(?:primary|elementary)": 6,
}


def relation(text: str) -> str | None:
    words = " ".join(_FILLER.sub(" ", fold(text)).split())
    if other := _search(_OTHERS, words):
        return other
    # "Son/daughter-in-law" and "grand father/mother" share their ending or their beginning.
    for kin in (_CHILD, _PARENT, _SIBLING, "(?:nephew|niece)", "(?:uncle|aunty?)"):
        words = re.sub(rf"({kin})s?(?: in law)?(?= .* in law)", r"\1", words)
        words = re.sub(rf"({kin})s?(?: (?:grand ?|step ?)?{kin}s?\b)+", r"\1", words)
    words = re.sub(r"^head householder$", "head", words)
    return next((name for form, name in _RELATIONS.items() if re.fullmatch(form, words)), None)


def marital(text: str) -> str | None:
    return _search(_MARITAL, fold(text))


def sex(text: str) -> str | None:
    return _search(_SEXES, fold(text))


def schooling(text: str) -> float | None:
    words = fold(text)
    if match := _GRADE.fullmatch(words):
        return int(match[1] or match[2])
    return _search(_SCHOOLING, words)


def age(text: str) -> float | None:
    """Completed years, from a label such as "under 1 year", "3 months" or "90+"."""
    words = fold(text)
    if re.match(r"(?:less than|under) (?:1|one)\b", words) or text.replace(" ", "") == "<1":
        return 0
    if match := re.fullmatch(r"(\d+) ?months?", words):
        return int(match[1]) // 12
    match = re.fullmatch(r"(\d+) ?(?:\+|\(.*|y|yrs?|years?( old)?|(and|or) \w+)", text.lower())
    return int(match[1]) if match else None


def _search(patterns: Mapping[str, Meaning], words: str) -> Meaning | None:
    return next((value for pattern, value in patterns.items() if re.search(pattern, words)), None)
