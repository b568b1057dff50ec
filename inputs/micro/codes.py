"""What the codes and the English words of micro data mean.

The codes are those of the ACS PUMS data dictionaries, the IPUMS codebooks, the DHS recodes and the
MICS questionnaires.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from ..cells import fold

# A key in words is a label that does not mean by itself what its code does.
Codes = Mapping[Any, str | float]


# Publishers' codes


def _from(first: int, *meanings: str | float) -> dict[Any, str | float]:
    return dict(enumerate(meanings, first))


def _each(codes: Iterable[Any], meaning: str | float) -> dict[Any, str | float]:
    return dict.fromkeys(codes, meaning)


_OTHER, _UNRELATED, _QUARTERS = "other relative", "non-relative", "group quarters"
SEX = _from(1, "male", "female")

ACS_RELP = _from(
    0,
    *("head", "spouse", "child", "adopted child", "stepchild", "sibling", "parent", "grandchild"),
    *("parent-in-law", "child-in-law", _OTHER, _UNRELATED, _UNRELATED, "partner", "foster child"),
    *(_UNRELATED, _QUARTERS, _QUARTERS),
)
ACS_RELSHIPP = _from(
    20,
    *("head", "spouse", "partner", "spouse", "partner", "child", "adopted child", "stepchild"),
    *("sibling", "parent", "grandchild", "parent-in-law", "child-in-law", _OTHER, _UNRELATED),
    *("foster child", _UNRELATED, _QUARTERS, _QUARTERS),
)
ACS_MAR = _from(1, "married", "widowed", "divorced", "divorced", "never married")
# Twelfth grade without a diploma counts as 11 years, so that 12 means a finished high school.
ACS_SCHL = _from(1, 0, 0, 0, *range(1, 12), 11, 12, 12, 12, 13, 14, 16, 18, 19, 20)
# The questionnaire changed in 2008, and these two columns kept their names.
ACS_CHANGED = 2008
ACS_EARLY_REL = _from(
    0,
    *("head", "spouse", "child", "sibling", "parent", "grandchild", _OTHER, _OTHER, _UNRELATED),
    *(_UNRELATED, "partner", "foster child", _UNRELATED, _QUARTERS, _QUARTERS),
)
ACS_EARLY_SCHL = _from(1, 0, 2.5, 5.5, 7.5, 9, 10, 11, 11, 12, 12, 13, 14, 16, 18, 19, 20)

USA_RELATE = _from(
    1,
    *("head", "spouse", "child", "child-in-law", "parent", "parent-in-law", "sibling"),
    *("sibling-in-law", "grandchild", _OTHER, _UNRELATED, _UNRELATED, _QUARTERS),
)
# A detailed code begins with its general one. IPUMS CPS uses these codes in RELATE.
USA_RELATED = (
    {100 * code + i: name for code, name in USA_RELATE.items() if code < 10 for i in range(1, 5)}
    | _each(range(1000, 1062), _OTHER)
    | _each(range(1100, 1261), _UNRELATED)
    | _each(range(1270, 1302), _QUARTERS)
    | _from(302, "adopted child", "stepchild", "adopted child")
    | {1011: "grandparent"}
    | _each((1021, 1022), "uncle or aunt")
    | _each((1031, 1033), "nephew or niece")
    | _each((1114, 1116, 1117), "partner")
    | {502: _OTHER, 904: _OTHER, 1206: "foster child", 1242: "foster child"}
    | {"2nd 3rd wife polygamous": "spouse", "adopted n s": "adopted child", "partner": _UNRELATED}
    | {"neph niece in law": _OTHER, "aunt uncle in law": "uncle or aunt"}
    | {"same sex unmaried partner": "partner"}
    | _each(("military", "college dormitories", "residents of rooming houses"), _QUARTERS)
)
USA_MARST = _from(1, "married", "married", "divorced", "divorced", "widowed", "never married")
CPS_MARST = USA_MARST | {7: "divorced"}  # widowed or divorced
# A group of grades counts as its middle.
USA_EDUC = _from(0, 0, 2.5, 6.5, 9, 10, 11, 12, 13, 14, 15, 16, 18)
USA_EDUC |= {"nursery school to grade 4": 2.5, "5 years of college": 18}  # the last has a +
USA_EDUCD = (
    {0: 0, 2: 0, 40: 10, 50: 11, 70: 13, 71: 13, 90: 15, 100: 16, 101: 16}
    | _from(10, 2.5, 0, 0, 2.5, 1, 2, 3, 4)
    | _from(20, 6.5, 5.5, 5, 6, 7.5, 7, 8)
    | {30: 9}
    | _from(60, 12, 11, 12, 12, 12, 12)
    | _each(range(80, 84), 14)
    | _from(110, 17, 18, 19, 20, 18, 19, 20)
    | {"nursery school to grade 4": 2.5}
)
CPS_EDUC = (
    {0: 0, 2: 0, 40: 9, 50: 10, 60: 11, 80: 13, 81: 13, 100: 15, 110: 16, 111: 16}
    | _from(10, 2.5, 1, 2, 3, 4)
    | _from(20, 5.5, 5, 6)
    | _from(30, 7.5, 7, 8)
    | _from(70, 12, 11, 12, 12)
    | _each(range(90, 93), 14)
    | _from(120, 17, 17, 18, 18, 19, 20)
)

WORLD_RELATE = _from(1, "head", "spouse", "child", _OTHER, _UNRELATED, _OTHER)
WORLD_RELATED = (
    _each(range(4000, 5000), _OTHER)
    | _each(range(5000, 6000), _UNRELATED)
    | _each((5600, 5610, 5620), _QUARTERS)
    | {1000: "head", 2000: "spouse", 2100: "spouse", 6000: _OTHER, 5330: "foster child"}
    | _each((2200, 2210, 2300), "partner")
    | _each((3000, 3100, 3400, 3500), "child")
    | {3200: "adopted child", 3300: "stepchild", 3600: "stepchild"}
    | _each((4100, 4110), "grandchild")
    | {4200: "parent", 4210: "parent", 4220: "parent-in-law"}
    | _each((4300, 4301, 4302, 4310), "child-in-law")
    | _each((4400, 4410, 4420), "sibling")
    | _each((4430, 4431, 4432), "sibling-in-law")
    | {4500: "grandparent", 4700: "uncle or aunt", 4810: "nephew or niece"}
    | _each(("parent grandparent", "parent grandparent ascendant"), _OTHER)
    | _each(("sibling of sibling in law", "parent of child in law"), _OTHER)
    | _each(("ex spouse", "tutored child", "tutored foster child", "agregado"), _UNRELATED)
    | {"godparent related to head": _OTHER, "same sex spouse partner": "partner"}
)
WORLD_MARST = _from(1, "never married", "married", "divorced", "widowed")
WORLD_YRSCHOOL = _from(0, *range(19))
WORLD_EDATTAIN = _from(1, 2, 6, 12, 16) | {"less than primary completed": 2}
WORLD_EDATTAIND = (
    _each((100, "less than primary completed n s"), 2)
    | {110: 0, 120: 3, 130: 4, 211: 5, 212: 6, 221: 9, 222: 9, 311: 12, 320: 12, 321: 12, 400: 16}
    | _each((312, 322, "some college completed", "post secondary technical education"), 14)
)

_NEAR_KIN = _from(
    1,
    *("head", "spouse", "child", "child-in-law", "grandchild", "parent", "parent-in-law"),
    "sibling",
)
_NEPHEW = "nephew or niece"
DHS_RELATION = _NEAR_KIN | _from(9, "spouse", _OTHER, "adopted child", _UNRELATED, _NEPHEW, _NEPHEW)
DHS_MARITAL = _from(0, "never married", "married", "married", "widowed", "divorced", "divorced")
_MICS_KIN = _NEAR_KIN | _from(9, "sibling-in-law", "uncle or aunt", _NEPHEW)
MICS3_RELATION = _MICS_KIN | _from(12, _NEPHEW, _OTHER, "adopted child", _UNRELATED)
MICS_RELATION = _MICS_KIN | _from(12, _OTHER, "adopted child", _UNRELATED) | {96: _UNRELATED}
SURVEY_AGE = _from(0, *range(98))  # 98 is "don't know", and 99 is missing


# English words. Each function gives None for words that it does not know.


_Meaning = TypeVar("_Meaning")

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
}
# Step and adoptive ties beyond the head's own children count as the others do.
_HOWEVER_TIED = {"sibling", "nephew or niece", "grandchild"}
_HOWEVER_TIED |= {"child-in-law", "parent-in-law", "sibling-in-law"}
# Of a tie and its own variant, as in "child/child-in-law", the first is taken.
_EITHER = re.compile(r"^(?:\d+ )?(?!great)(\w+) (or )?(great |grand ?|step ?|adopted )?\1\b.*")
_QUALIFIERS = {"adopted": "adopt(ed|ive)", "foster": "foster(ed)?", "grand": "grand"}
_QUALIFIERS |= {"great": "great", "in law": "in ?laws?", "step": "step"}
_PARTNER = r"(?:unmarried )?(?:spouse|partner)(?: partner)?"
_OTHERS = {
    rf"^child of {_PARTNER}$": "stepchild",
    rf"^{_PARTNER} of child$": "child-in-law",
    rf"^sibling of {_PARTNER}$|^{_PARTNER} of sibling$": "sibling-in-law",
    r"group quarters|institution|inmate": "group quarters",
    r"^other relatives? (or )?non ?relatives?$": "other relative",
    r"non ?relat|not rel|unrelated|no relation|servant|maid|domestic (help|work|employ|serv)"
    r"|employee|lodger|boarder|roomer|tenant|(room|house|flat) ?mate|(?<!boy)(?<!girl)friend"
    r"|visitor|guest|housekeeper|^cook$|^nurse$|companion|concubine|^god(parent|child)"
    r"|relative of partner|religious order": "non-relative",
    r"^(others?( specify)?|relatives?|relations?|in ?laws?)$|cousin"
    r"|^other (specified )?(relat|family|kin)": "other relative",
}
_MARITAL = {
    # A nikah without rukhsati is a marriage contract before the couple live together.
    r"never|^single|^unmarried|^not married|rukhsati|^engaged": "never married",
    r"^(?!.*divorc).*widow": "widowed",
    r"divorc|separat|no longer living|not living together|annul": "divorced",
    r"married|in union|living (?:together|with)|cohabit|consensual|civil partner|gamous": "married",
}
_SEXES = {r"^(?:f|females?|woman|women|girl)$": "female", r"^(?:m|males?|man|men|boy)$": "male"}
_GRADES = re.compile(
    r"(?:class|grade|standard|std|year)s? ?(\d\d?(?: (?:or |to )?\d\d?)*)"
    r"|(\d\d?(?: (?:or |to |and )?\d\d?)*) (?:class|grades?|years?)"
    r"(?: of school(?:ing)?| or more| diploma unclear)?"
    r"|primary (\d) yrs completed"
)
# The usual years to finish. South Asia's degrees follow Pakistan's system.
_SCHOOLING = {
    r"^(?:none|nil|n a or no school|no (?:formal )?(?:school|educ)|never|illiterate"
    r"|less than (?:class )?1\b|pre ?(?:school|primary)|nursery|kindergarten|katchi)": 0,
    r"^m ?phil": 18,
    r"^professional (?:school )?degree": 19,
    r"\bph ?d|doctor": 20,
    r"^ma msc|degree in (?:engineering|agriculture|law)": 16,
    r"degree in medicine|mbbs": 17,
    r"^ba bsc|associate": 14,
    r"master|post ?graduate|^(?:ma|msc)$": 18,
    r"polytechnic|diploma$(?<!school diploma)": 13,
    r"(?:lower|junior) (?:secondary|high)": 9,
    r"^fa fsc|^intermediate$|^(?:higher|upper|senior) secondary|^a levels?$": 12,
    r"^(?:regular )?high school|^ged": 12,
    r"^(?:completed? )?(?:bachelor|university|college|tertiary|higher|graduate|ba$|bsc$)": 16,
    r"^matric|^o levels?$": 10,
    r"^middle": 8,
    r"^(?:completed? )?secondary": 12,
    r"^(?:completed? )?(?:primary|elementary)": 6,
}
_NO_DIPLOMA = r"(?:but )?(?:no|without(?: a)?) (?:diploma|degree|certificate)"
_BELOW = r"^(?:less than|lower than|below) (?:an? )?"
_UNFINISHED = re.compile(
    rf"\b(?:some|incomplete|un(?:completed|finished)|drop ?out|{_NO_DIPLOMA}"
    rf"|{_BELOW}(?!(?:class )?1\b)|^no(?= high school (?:diploma|degree))"
    r"|(?:did )?(?:not|never) (?:complet|finish|graduat)\w*)\b"
)
_PART_WAY = {0: 0, 6: 3, 9: 7.5, 12: 9, 16: 13, 20: 16}  # by the most years that finish the level
_NO_MOTHER = (
    r"^(?:no|none|no mother.*)$|\b(?:not|no longer|doesn t|isn t) .*"
    r"(?:household|\bhh\b|home|house|here|present|resid|member|listed|alive|living|roster)"
    r"|absent|elsewhere|\baway\b|outside|(?:another|other|different) (?:household|hh)|non ?resid"
    r"|dead|died|deceased"
)
_NO_ANSWER = r"know|\bdk\b|stated|asked|applicable|missing|refus"
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)


def relation_in_words(text: str) -> str | None:
    """Kin of one kind, such as "son/daughter", with any qualifiers, such as "in-law"."""
    if other := _search(_OTHERS, fold(text)):
        return other
    words = re.sub(r"(?<=niece|ephew) by (blood|marriage)", "", fold(text))
    words, qualifiers = _take(_QUALIFIERS, _FILLER.sub(" ", _EITHER.sub(r"\1", words)), r"\b(?:{})")
    words, kin = _take(_KIN, words, r"\b(?:{})s?\b")
    # "Son's wife" and "mother's brother" are not guessed at.
    if words.strip() or (len(kin) > 1 and kin != ["spouse", "partner"]):
        return None
    if not kin:
        named = _QUALIFIED.get(("child", " ".join(qualifiers)))
        return named if "adopted" in qualifiers or "foster" in qualifiers else None

    def qualified(qualifiers: list[str]) -> str:
        named = _QUALIFIED.get((" ".join(kin), " ".join(qualifiers)))
        return named or ("other relative" if qualifiers else kin[0])

    plain = qualified([each for each in qualifiers if each not in ("step", "adopted")])
    return plain if plain in _HOWEVER_TIED else qualified(qualifiers)


def marital_in_words(text: str) -> str | None:
    return _search(_MARITAL, fold(text))


def sex_in_words(text: str) -> str | None:
    return _search(_SEXES, fold(text))


def schooling_in_words(text: str) -> float | None:
    words = fold(text)
    plain = re.sub(rf"{_BELOW}|(?<=\d)(st|nd|rd|th)| {_NO_DIPLOMA}", "", words)
    if match := _GRADES.fullmatch(plain):
        grades = [int(grade) for grade in re.findall(r"\d+", match[match.lastindex or 0])]
        if re.match(_BELOW, words):
            return 0.75 * grades[0] if grades[0] > 1 else 0
        if re.search(_NO_DIPLOMA, words):
            grades = [11 if grade == 12 else grade for grade in grades]
        return sum(grades) / len(grades)
    if match := re.match(r"(\d) (?:or more )?years? of college", words):
        return 12 + int(match[1])
    if re.search("college .*less than (?:1|one) year", words):
        return 12
    if re.match(f"(?:12th grade|grade 12|high school) {_NO_DIPLOMA}", words):
        return 11
    level, unfinished = _UNFINISHED.subn("", words)
    years = _search(_SCHOOLING, " ".join(level.split()))
    if years is None or not unfinished:
        return years
    return next(part for whole, part in _PART_WAY.items() if years <= whole)


def age_in_words(text: str) -> float | None:
    """Completed years, from a label such as "under 1 year", "3 months" or "90+"."""
    words = fold(text)
    if re.match(r"(?:less than|under) (?:1|one)\b", words) or text.replace(" ", "") == "<1":
        return 0
    if match := re.fullmatch(r"(\d+) ?months?", words):
        return int(match[1]) // 12
    match = re.fullmatch(r"(\d+) ?(?:\+|\(.*|y|yrs?|years?( old)?|(and|or) \w+)", text.lower())
    return int(match[1]) if match else None


def mother_in_words(text: str) -> float | None:
    """Her line, or 0 where the words say that she is dead or lives elsewhere."""
    words = fold(text)
    if match := re.fullmatch(r"(?:line|person|member)(?: no| number)? (\d+)", words):
        return int(match[1])
    return 0 if re.search(_NO_MOTHER, words) and not re.search(_NO_ANSWER, words) else None


def month_in_words(text: str) -> float | None:
    word = fold(text)
    found = (n for n, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word))
    return next(found, None)


def _take(patterns: Mapping[str, str], words: str, form: str) -> tuple[str, list[str]]:
    """The words without the patterns, and the names of those that were there."""
    found = []
    for name, pattern in patterns.items():
        words, count = re.subn(form.format(pattern), " ", words)
        found += [name] * bool(count)
    return words, found


def _search(patterns: Mapping[str, _Meaning], words: str) -> _Meaning | None:
    return next((value for pattern, value in patterns.items() if re.search(pattern, words)), None)
