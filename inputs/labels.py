"""Years and ages as offices write them, alone or inside longer labels, in five languages."""

import re
import unicodedata
from functools import lru_cache
from itertools import product
from typing import Literal, NamedTuple

from .limits import TABLE_YEARS

# What a rate is per. Its number is neither an age nor a year.
PER = re.compile(
    r"(?:(?<![a-z])(?:per|por(?:[ _]cada)?|pour|je|pro|p\.)|/)[ _]?"
    r"(1(?:0{0,2}[ ,.]?000|00)(?![ ,.]?\d)|(?:thousand|mille|mil|tausend|hundred)(?![a-z]))|(‰)",
    re.IGNORECASE,
)
_NOTE_MARKS = re.compile(
    r"(?<=[\w+])(?: ?(?:\[(?:notes? ?[\d, ]+|\w{1,2}|yr\d{4})\]|\((?:\w|prov\w*\.?|prelim\w*)\)"
    r"|\\\d\\?|[*†‡])| \w[/)]|(?<=over|more|lder|ears)\d){1,6}$",
    re.IGNORECASE,
)
_LONGEST = 300  # characters; longer text is prose


class Found(NamedTuple):
    """The part of a text that gives a year or an age, and the other words."""

    label: str
    rest: str


def _plain(text: str) -> str:
    """In lower case and without accents, letter for letter."""
    if text.isascii():
        return text.lower()
    return "".join(
        unicodedata.normalize("NFD", letter)[0].lower()[0] if letter < "\u0250" else letter
        for letter in text
    )


def _without_units(text: str) -> str:
    return PER.sub(lambda unit: " " * len(unit[0]), _plain(text))


def _cut(text: str, start: int, end: int) -> Found:
    rest = " ".join(part.strip(" _,;:.-") for part in (text[:start], text[end:]))
    return Found(text[start:end], re.sub(r"[(\[] ?[)\]]", "", rest).strip())


# Years.

# R puts an X before a numeric column name; spreadsheets add a thousands mark or decimals.
# A letter after it marks a provisional, revised or estimated figure.
_YEAR = re.compile(r"(?:x|yr?)?([12][ ,.']?\d{3})(?:[.,]0+)? ?[pre]?")
_YEAR_WORDS = re.compile(r"(?<![a-z])(?:year|ano|annee|jahr)(?![a-z])_?|[年년]")
# Only a year's first or last day stands for the year: any other may stand for a month.
_DATE = re.compile(
    r"(?:(\d{4})[-/](?:01[-/]01|12[-/]31)|(?:0?1[-./]0?1|31[-./]12|12/31"
    r"|0?1[ -]jan|31[ -]dec)[-./ ](\d{4}))"
    r"(?:[ t]00?:00(?::00)?z?)?"
)
_YEARS_INSIDE = re.compile(r"(?<!\d)\d{4}(?:(?:--?|/|_| to )\d{4})?(?:[pre]$)?(?!\d)")


@lru_cache(maxsize=4096)
def parse_years(text: str) -> tuple[int, int] | None:
    """The first and last year of a label such as 1990, 1990-94, "1990 (p)" or 1990-01-01."""
    if len(text) > _LONGEST:
        return None
    label = _YEAR_WORDS.sub("", _plain(_NOTE_MARKS.sub("", text))).strip()
    if re.fullmatch(r"[12][.,]\d+e\+0?3", label):
        label = f"{float(label.replace(',', '.')):.10g}"
    if date := _DATE.fullmatch(label):
        label = date[1] or date[2]
    if short := re.fullmatch(r"(\d{4}) ?[-/] ?(\d\d)", label):
        first = int(short[1])
        last = first + (int(short[2]) - first) % 100
        # Up to 12, the end could be a month, unless it is the next year.
        if last == first + 1 or (first < last < first + 50 and not 0 < int(short[2]) <= 12):
            label = f"{first}-{last}"
    matches = [_YEAR.fullmatch(part.strip()) for part in re.split("--?|/|_| (?:to|a|bis) ", label)]
    years = [int(re.sub(r"\D", "", match[1])) for match in matches if match]
    if len(years) == len(matches) <= 2 and years[0] <= years[-1]:
        return (years[0], years[-1]) if all(year in TABLE_YEARS for year in years) else None
    return None


def find_years(text: str) -> Found | None:
    """The one year or span in a name such as "rate_2001"."""
    if parse_years(text):
        return Found(text, "")
    text = _NOTE_MARKS.sub("", text[:_LONGEST])
    found = [m for m in _YEARS_INSIDE.finditer(_without_units(text)) if parse_years(m[0])]
    return _cut(text, *found[0].span()) if len(found) == 1 else None


# Ages.

_OLDEST = 130
UNSTATED_AGE = 199  # for an open group that starts wherever the other groups end
_AGE_WORDS = re.compile(
    r"-?(?<![a-z])(?:jahrigen?|years?[- ]olds?)(?![a-z])|[歳岁세]"
    r"|(?<![a-z])(?:years? of age|years?|yrs?|age[ds]?|ans?|anos?|jahren?|edad|idade"
    r"|from|between|entre|de|von)(?![a-z])"
)
_AND = "(?:and|or|y|o|et|ou|e|und|oder|&)"
_GROUP = re.compile(rf"(\d{{1,3}}) ?(?:--?|~|to|t|a|-? ?bis|{_AND}) ?(\d{{1,3}})")
_UP_TO = re.compile(r"(\d{1,3})(?:-? ?(?:bis|to|a|-) ?(?:unter|under|menos|moins|<)) ?(\d{1,3})")
_INTERVAL = re.compile(r"\[(\d{1,3})[,;-] ?(\d{1,3})[)\[]")
_AND_OVER = re.compile(
    r"(?:>=|≥|ge|ab) ?(\d{1,3})"
    rf"|(\d{{1,3}}) ?(?:\+|plus|{_AND} (?:over|older|more|above|up|mas|plus|mais|mehr|alter|\+))"
)
_OVER = re.compile(r"(?:>|over|more than|mas|mayor(?:es)?|plus|mais|uber) ?(\d{1,3})")
_AND_UNDER = re.compile(
    r"(?:<=|≤|le|up to|hasta|ate) ?(\d{1,3})"
    rf"|(\d{{1,3}}) ?(?:-|{_AND} (?:under|younger|less|below|menos|moins|junger|weniger))"
)
_UNDER = re.compile(r"(?:<|lt|under|below|less than|menos|menor(?:es)?|moins|unter) ?(\d{1,3})")
_TOKEN = re.compile(r"\d+|[a-z]+|[^\w\s]")
_OF_RATES = re.compile(r"(?<![a-z])(?:asfr|fx?|rates?|tasa|taux|taxa)(?![a-z])|fertil|fec[ou]nd")


class Age(NamedTuple):
    """An age label. `width` is None where the label alone does not give it."""

    age: int
    width: int | None = None
    open: Literal["", "below", "above"] = ""

    @property
    def is_bare(self) -> bool:
        return self.width is None and not self.open


@lru_cache(maxsize=4096)
def parse_age(text: str) -> Age | None:
    """The age or age group of a label such as 15, 15-19, 12-, 55+, Y15 or "De 15 a 19 años"."""
    if len(text) > _LONGEST:
        return None
    label = _plain(_NOTE_MARKS.sub("", text))
    if not (up_to := _INTERVAL.fullmatch(label)):
        label = re.sub(r"^\[(.*)\]$|[.,]0+$", r"\1", label)
        label = re.sub(r"^x(\d\d)\.(?=\d\d$)|(\d)_(?=\d)", r"\1\2-", label)  # R writes X15.19
        label = re.sub(r"^[xy](?=[ _\d]|[gl][et])", "", label).replace("_", " ")
        label = re.sub(r"\b([1-5][05]) (?=[1-5][49]\b)", r"\1-", label)
        label = " ".join(_AGE_WORDS.sub(" ", label).split())
        up_to = _UP_TO.fullmatch(label)
    if re.fullmatch(r"\d{1,3}", label):
        return Age(int(label))
    if match := up_to or _GROUP.fullmatch(label):
        first, last = int(match[1]), int(match[2]) - bool(up_to)
        return Age(first, last - first + 1) if first <= last <= _OLDEST else None
    if match := _AND_OVER.fullmatch(label):
        return Age(int(match[1] or match[2]), open="above")
    if match := _OVER.fullmatch(label):  # "over 49" and "over 50" both follow 45-49
        return Age(int(match[1]) + (int(match[1]) % 5 == 4), open="above")
    if match := _AND_UNDER.fullmatch(label):
        return Age(int(match[1] or match[2]), open="below")
    if match := _UNDER.fullmatch(label):
        end = int(match[1])  # beyond any life, its last digit is a footnote
        return Age((end if end <= _OLDEST else end // 10) - 1, open="below")
    return None


@lru_cache(maxsize=4096)
def find_age(text: str) -> Found | None:
    """The one age or group in a label such as "Rate, women 15 to 19 years" or "asfr1519"."""
    if parse_age(text):
        return Found(text, "")
    text = _NOTE_MARKS.sub("", text[:_LONGEST])
    words = _without_units(text)
    tokens = list(_TOKEN.finditer(words))
    numbers = [i for i, token in enumerate(tokens) if token[0].isdigit() and len(token[0]) < 4]
    if not numbers:
        joined = re.search(r"(?<=[a-z_])([1-5][05])([1-5][49])$", words)
        if joined and int(joined[2]) - int(joined[1]) == 4:
            return _cut(text, *joined.span())._replace(label=f"{joined[1]}-{joined[2]}")
        return None
    starts = [token.start() for token in tokens[max(numbers[0] - 4, 0) : numbers[0] + 1]]
    ends = [token.end() for token in tokens[numbers[-1] : numbers[-1] + 7] if token[0] != "-"]
    for start, end in sorted(product(starts, ends), key=lambda span: span[0] - span[1]):
        if age := parse_age(label := words[start:end]):
            # A number alone may as well be that of a region or of a birth order.
            is_told = _AGE_WORDS.search(words) or (age.age >= 10 and _OF_RATES.search(words))
            return _cut(text, start, end) if is_told or not label.isdigit() else None
    return None


def has_number(text: str) -> bool:
    """Whether a label has digits other than those of a unit or a footnote."""
    return bool(re.search(r"\d", _without_units(_NOTE_MARKS.sub("", text[:_LONGEST]))))
