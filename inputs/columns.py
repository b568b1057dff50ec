"""The names that columns go by, in order of preference, as `column_key` spells them."""

import re

from .cells import fold

YEAR = (
    "year",
    "calendaryear",
    "period",
    "time",
    "timeperiod",
    "years",
    "yr",
    "annee",
    "ano",
    "jahr",
)
COHORT = ("cohort", "birthcohort", "birthyear", "yearofbirth", "yob", "cohorts", "cohorte")
AGE = (
    *("age", "agegroup", "ages", "agegrp", "agegrpstart", "agestart", "ageofmother"),
    *("mothersage", "motherage", "maternalage", "edad", "alter", "exactage"),
)
WIDTH = ("width", "agewidth", "ageint", "ageinterval", "agegrpspan")
POPULATION = (
    *("code", "countrycode", "iso3", "iso", "iso2", "popname", "country", "countryname"),
    *("location", "entity", "geo", "area", "region"),
)
ORDER = ("order", "birthorder")
AGE_DEFINITION = ("agedef", "agedefinition")
REFERENCE = ("refcode",)
SEX = ("sex", "gender")
INDICATOR = ("indicator", "measure", "variable", "target")

FERTILITY_RATE = (
    *("asfr", "fx", "nfx", "fertilityrate", "agespecificfertilityrate", "fertility"),
    *("birthrate", "rate", "rates", "value", "obsvalue"),
)
BIRTHS = ("births", "livebirths", "numberofbirths", "numberoflivebirths", "totalbirths", "b")
EXPOSURE = (
    *("exposure", "exposures", "personyears", "womanyears", "women", "numberofwomen", "female"),
    *("females", "femalepopulation", "midyearpopulation", "population", "pop"),
)
DEATH_RATE = (
    *("female", "females", "women", "mx", "nmx", "deathrate", "mortalityrate", "mortality"),
    *("rate", "rates", "value"),
)
VALUE = ("value", "estimate")

LEVEL = {
    "low": ("low", "loweducation", "sharelow", "lowshare", "workinglow"),
    "middle": (
        *("middle", "medium", "mid", "middleeducation", "mediumeducation"),
        *("sharemiddle", "middleshare", "workingmiddle"),
    ),
    "high": ("high", "higheducation", "sharehigh", "highshare", "workinghigh"),
}
WORKING = ("working", "work", "shareworking", "employed", "active")
TARGET = {
    "desired": ("desired", "desiredsize", "desiredfamilysize"),
    "unplanned": ("unplanned", "unplannedbirths", "unplannedshare"),
    "unwanted": ("unwanted", "unwantedbirths", "unwantedshare"),
}

# The columns that say which cell a row is. A header has at least one of them.
KEYS = frozenset(YEAR + COHORT + AGE)

PER_THOUSAND = re.compile(r"per[ _]?(1[ ,.]?000(?![ ,.]?\d)|thousand|mille)|‰", re.IGNORECASE)
PERCENT = re.compile(r"%|per ?cent|pct", re.IGNORECASE)


def column_key(name: str) -> str:
    """The name without its case, punctuation or unit: "ASFR (per 1,000)" is "asfr"."""
    words = fold(re.sub(r"\(.*?\)|\[.*?\]", " ", name))
    return re.sub(r" (per ?(1|thousand|mille|woman|cent).*|pct)$", "", words).replace(" ", "")
