"""What the English words in a roster mean. Each function gives None for words it does not know."""

import re
from collections.abc import Mapping
from typing import TypeVar

from ..cells import fold

Meaning = TypeVar("Meaning")

_KIN = {
    "head": "head|householder|reference person|principal person|self|hoh|hhh",
    "spouse": "spouse|wife|wive|husband|cowife",
    "partner": "partner|cohabitant",
    "child": "son|daughter|child|children",
    "parent": "father|mother|parent",
    "sibling": "brother|sister|sibling",
    "nephew or niece": "nephew|niece",
    "uncle or aunt": "uncle|aunt|aunty|auntie",
}
_FILLER = re.compile(
    r"\b(of (the )?((household|hh) head|head|householder|reference person)|head(?= s\b)|^\d+"
    r"|household|hh|family|of|s|or|and|the|own|real|natural|biological|half|co|first|second|third"
    r"|resident|absent|acting|unmarried|married|domestic|civil|cohabiting|(opposite|same) sex)\b"
)
_QUALIFIED = {
    ("spouse partner", ""): "spouse",
    ("child", "in law"): "child-in-law",
    ("child", "grand"): "grandchild",
    ("child", "step"): "stepchild",
    ("child", "adopted"): "adopted child",
    ("child", "foster"): "foster child",
    ("child", "adopted foster"): "adopted child",
    ("child", "adopted step"): "adopted child",
    ("child", "adopted foster step"): "adopted child",
    ("child", "foster step"): "stepchild",
    ("parent", "in law"): "parent-in-law",
    ("parent", "grand"): "grandparent",
    ("sibling", "in law"): "sibling-in-law",
    ("sibling", "step"): "sibling",
}
_QUALIFIERS = {"adopted": "adopt(ed|ive)", "foster": "foster(ed)?", "grand": "grand"}
_QUALIFIERS |= {"great": "great", "in law": "in ?laws?", "step": "step"}
_OTHERS = {
    r"group quarters|institution|inmate": "group quarters",
    r"^other relatives? (or )?non ?relatives?$": "other relative",
    r"non ?relat|not rel|unrelated|no relation|servant|maid|domestic (help|work|employ|serv)"
    r"|employee|lodger|boarder|roomer|tenant|(room|house|flat) ?mate|(?<!boy)(?<!girl)friend"
    r"|visitor|guest": "non-relative",
    r"^(others?( specify)?|relatives?|relations?|in ?laws?)$|cousin|^other (relat|family|kin)": (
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
    r"^(?:none|nil|n a or no school|no (?:formal )?(?:school|educ)|never|illiterate"
    r"|less than (?:class )?1\b|pre ?(?:school|primary)|nursery|kindergarten|katchi)": 0,
    r"^m ?phil": 18,
    r"\bph ?d|doctor": 20,
    r"^ma msc|degree in (?:engineering|agriculture|law)": 16,
    r"degree in medicine|mbbs": 17,
    r"^ba bsc|associate": 14,
    r"master|post ?graduate|^(?:ma|msc)$": 18,
    r"polytechnic|diploma$(?<!school diploma)|some (?:college|university)": 13,
    r"(?:some|incomplete|less than) primary|primary (?:incomplete|not complete)": 3,
    r"(?:some|incomplete|lower|junior) (?:secondary|high)|secondary (?:incomplete|not complete)": 9,
    r"^fa fsc|^intermediate$|^(?:higher|upper|senior) secondary|^a levels?$": 12,
    r"^(?:regular )?high school|^ged": 12,
    r"^(?:completed? )?(?:bachelor|university|college|tertiary|higher|graduate|ba$|bsc$)": 16,
    r"^matric|^o levels?$": 10,
    r"^middle": 8,
    r"^(?:completed? )?secondary": 12,
    r"^(?:completed? )?(?:primary|elementary)": 6,
}


def relation(text: str) -> str | None:
    """Kin of one kind, such as "son/daughter", with any qualifiers, such as "in-law"."""
    if other := _search(_OTHERS, fold(text)):
        return other
    words, qualifiers = _take(_QUALIFIERS, _FILLER.sub(" ", fold(text)), r"\b(?:{})")
    words, kin = _take(_KIN, words, r"\b(?:{})s?\b")
    # "Son's wife" and "mother's brother" are not guessed at.
    if words.strip() or (len(kin) > 1 and kin != ["spouse", "partner"]):
        return None
    named = _QUALIFIED.get((" ".join(kin or ["child"]), " ".join(qualifiers)))
    if not kin:
        return named if "adopted" in qualifiers or "foster" in qualifiers else None
    return named or ("other relative" if qualifiers else kin[0])


def marital(text: str) -> str | None:
    return _search(_MARITAL, fold(text))


def sex(text: str) -> str | None:
    return _search(_SEXES, fold(text))


def schooling(text: str) -> float | None:
    words = fold(text)
    if match := _GRADE.fullmatch(words):
        return int(match[1] or match[2])
    if match := re.match(r"(\d) years? of college", words):
        return 12 + int(match[1])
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


def _take(patterns: Mapping[str, str], words: str, form: str) -> tuple[str, list[str]]:
    """The words without the patterns, and the names of those that were there."""
    found = []
    for name, pattern in patterns.items():
        words, count = re.subn(form.format(pattern), " ", words)
        found += [name] * bool(count)
    return words, found


def _search(patterns: Mapping[str, Meaning], words: str) -> Meaning | None:
    return next((value for pattern, value in patterns.items() if re.search(pattern, words)), None)
