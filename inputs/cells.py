"""What the text of a cell means (a number, a total, nothing), and the names of columns."""

import math
import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

_MISSING = re.compile(
    r"[-.:]*|#?n[/.]?a\.?|<na>|nan|null|none|missing"
    r"|\[[cuxz]\]|\*|n\.[dp]\.|not (available|applicable)|suppressed",
    re.IGNORECASE,
)
# No rate or share reaches 1,000, so a comma is a decimal mark. For counts, see `plain_counts`.
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d{1,3})?) ?(%?)", re.IGNORECASE)
_TOTAL = re.compile(
    r"((grand|sub) ?)?totals?\b.*|sum|all( ages| years)?|tfr|mean|average|unk|y open"
    r"|(age )?(unknown|not stated)( or not stated| age)?"
    r"|(y|from |de )?1[05]( | to | a |t)(44|49|50|54)"
    r"( years| ans| anos)?|tod[ao]s( las edades| as idades)?|ensemble|tous( les)? ages|insgesamt"
    r"|zusammen|no consta|no especificad[ao]|desconocid[ao]|ignorad[ao]|inconnu|unbekannt"
)
# Unicode's plain form of a footnote's mark would be one more digit.
_RAISED_MARK = re.compile(r"(?<=\S)[⁰¹²³⁴-⁹]+[⁾)]?\s*$")
_TYPOGRAPHY = str.maketrans(dict.fromkeys("‐‑‒–—−", "-") | dict.fromkeys("\ufeff\u200b\x1a", ""))


def tidy(text: str) -> str:
    """The text with plain digits, dashes and spaces, and without padding."""
    if text.isascii() and text.isprintable():
        return text.strip()
    text = _RAISED_MARK.sub("", text)
    return " ".join(unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).split())


def fold(text: str) -> str:
    """The words of the text in lower case, without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters)))


@lru_cache(maxsize=1024)
def is_missing(text: str) -> bool:
    return bool(_MISSING.fullmatch(text))


@lru_cache(maxsize=1024)
def is_total(text: str) -> bool:
    """Whether a label stands for a summary, or for births of unknown age, not for a cell."""
    words = re.sub(r"(?<=[a-z]{3})\d$", "", fold(text))  # a footnote
    return text in ("_T", "_Z") or bool(_TOTAL.fullmatch(words))  # SDMX has the two codes


def is_everyone(text: str) -> bool:
    """Whether a label such as "National" or "Women 15-49" stands for all of a country's women."""
    whole = r"national( total| level)?|nationwide|(whole|entire) country|nacional|total"
    return bool(re.fullmatch(rf"{whole}|women( aged?)? 15( to)? (44|49|50)( years)?", fold(text)))


@lru_cache(maxsize=2**15)
def parse_number(text: str) -> float | None:
    if not (match := _NUMBER.fullmatch(text)):
        return None
    number = float(match[1].replace(",", "."))
    if not math.isfinite(number):
        return None
    return shift(number, 2) if match[2] else number


def shift(number: float, places: int) -> float:
    """Move the decimal point left. Unlike a division, this turns 45.3 into exactly 0.0453."""
    return float(Decimal(str(number)).scaleb(-places))


# The names that columns go by, in order of preference, as `column_key` spells them.

YEAR = (
    *("year", "calendaryear", "period", "time", "timeperiod", "years", "yr"),
    *("annee", "ano", "jahr", "anio", "anno", "periodo", "periode", "zeit", "zeitraum"),
    *("annees", "berichtsjahr", "refdate", "referenceperiod", "referenceyear", "yearcode"),
    "surveyyear",
)
COHORT = (
    "cohort",
    "birthcohort",
    "birthyear",
    "yearofbirth",
    "yob",
    "cohorts",
    "cohorte",
    "coorte",
    "kohorte",
    "generation",
    "generacion",
    "geracao",
    "geburtsjahrgang",
)
AGE = (
    *("age", "agegroup", "ages", "agegrp", "agegrpstart", "agestart", "ageofmother"),
    *("mothersage", "motherage", "maternalage", "edad", "alter", "idade", "exactage"),
)
WIDTH = ("width", "agewidth", "ageint", "ageinterval", "agegrpspan")
POPULATION = (
    *("code", "countrycode", "iso3", "iso", "iso2", "popname", "country", "countryname"),
    *("location", "entity", "geo", "countryorarea", "refarea", "referencearea", "pais", "pays"),
    *("land", "area", "region", "geography", "geopoliticalentity", "name"),
    *("locid", "locationcode", "locationid", "m49", "m49code", "countryorareacode", "wbcode"),
)
ORDER = (
    *("order", "birthorder", "livebirthorder", "ordbrth", "ordendenacimiento"),
    *("ordendelnacimiento", "rangdenaissance", "ordemdenascimento", "geburtenfolge"),
)
AGE_DEFINITION = ("agedef", "agedefinition")
REFERENCE = ("refcode",)
SEX = ("sex", "gender", "sexo", "sexe", "geschlecht")
INDICATOR = ("indicator", "measure", "variable", "target")
UNIT = ("unit", "units", "unitofmeasure")

ANY_VALUE = ("value", "obsvalue", "values", "observationvalue", "valor", "valeur", "wert")
FERTILITY_RATE = (
    *("asfr", "fx", "nfx", "fertilityrate", "agespecificfertilityrate", "fertility"),
    *("birthrate", "rate", "rates", "tasa", "taux", "taxa", "geburtenziffer", *ANY_VALUE),
)
BIRTHS = (
    "births",
    "livebirths",
    "numberofbirths",
    "numberoflivebirths",
    "totalbirths",
    "b",
    "nacimientos",
    "nacidosvivos",
    "naissances",
    "geburten",
    "lebendgeborene",
    "nascimentos",
    "nascidosvivos",
)
EXPOSURE = (
    *("exposure", "exposures", "personyears", "womanyears", "women", "numberofwomen", "female"),
    *(
        "females",
        "femalepopulation",
        "popfemale",
        "popf",
        "midyearpopulation",
        "mujeres",
        "femmes",
        "frauen",
        "mulheres",
    ),
    *("population", "pop", "poblacion", "populacao", "bevolkerung"),
)
DEATH_RATE = (
    *("female", "females", "women", "mx", "nmx", "deathrate", "mortalityrate", "mortality"),
    *("rate", "rates", "tasa", "taux", "taxa", *ANY_VALUE),
)
VALUE = ("value", "estimate", *ANY_VALUE[1:])

LEVEL = {
    "low": ("low", "loweducation", "sharelow", "lowshare", "workinglow"),
    "middle": (
        *("middle", "medium", "mid", "middleeducation", "mediumeducation"),
        *("sharemiddle", "middleshare", "workingmiddle"),
    ),
    "high": ("high", "higheducation", "sharehigh", "highshare", "workinghigh"),
}
WORKING = ("working", "work", "shareworking", "employed", "active")

# The columns that say which cell a row is. A header has at least one of them.
KEYS = frozenset(YEAR + COHORT + AGE)

PERCENT = re.compile(r"%|per ?cent|pct", re.IGNORECASE)


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """The name without its case, punctuation or unit: "ASFR (per 1,000)" is "asfr"."""
    words = re.sub(r"\(.*?\)|\[.*?\]", " ", name)
    down, *across = re.split(r"[/\\]", words)  # a corner such as GEO/TIME names both directions
    is_corner = len(across) == 1 and column_key(across[0]) in (*KEYS, *POPULATION)
    words = fold(down if is_corner else words)
    return re.sub(r" (per ?(1|thousand|mille|woman|cent).*|pct)$", "", words).replace(" ", "")


_AGE_NOUN = re.compile(
    r"\b(ages?|edad(es)?|idades?|etari[ao]s?|alter(s(gruppen?|jahre?|klassen?))?)\b"
)
_AROUND_AGE = re.compile(
    r"\b(of|the|at|in|de|del|la|da|der|du|d|l|en|s|\d\d?|five|single|simple|years?|anos|birth"
    r"|(group|grupo|groupe|class|classe|band|range|tranche|faixa|tramo|rango)s?|quinquen\w+"
    r"|(mother|father|parent|madre|padre|mere|pere|mae|pai|mutter|vater)s?|wom[ae]n|frau|mujer"
    r"|maternal|paternal|atteint|revolu|dans|annee|reached|completed)\b"
)


def names_age(name: str) -> bool:
    """Whether a column's name is a phrase for age, such as "Grupo de edad de la madre"."""
    words = fold(re.sub(r"\(.*?\)|\[.*?\]", " ", name[:200]))
    return bool(_AGE_NOUN.fullmatch(_AROUND_AGE.sub("", words).strip()))


def names_key(name: str) -> bool:
    return column_key(name) in KEYS or names_age(name)
