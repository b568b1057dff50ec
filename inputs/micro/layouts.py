"""The layouts that are recognised: which column holds each field, and in which codes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..cells import fold
from . import codes as c

Kind = Literal["roster", "history", "spells", "dhs"]

REQUIRED: dict[Kind, tuple[str, ...]] = {
    "roster": ("household", "relationship", "sex", "age"),
    "history": ("woman", "born", "birth"),
    "spells": ("woman", "t", "event", "t0", "nborn", "yob"),
    "dhs": ("born", "interviewed", "birth"),
}


@dataclass(frozen=True)
class Layout:
    """`columns` names each field's possible columns, the best first; `codes` is by column.

    People in different values of the `scope` columns are in different households.
    """

    title: str
    kind: Kind
    columns: Mapping[str, str]
    codes: Mapping[str, c.Codes] = field(default_factory=dict)
    scope: str = ""


def key(name: str) -> str:
    """A column's name without case, spaces or punctuation, so that B3$01 is b3_01."""
    return fold(name).replace(" ", "")


_SCHOOLING = "schooling education educ yearsofschooling yearsofeducation"
_WEIGHT = "weight weights personweight sampleweight samplingweight wgt wt"
_WOMAN = {
    "woman": "woman womanid id caseid",
    "schooling": _SCHOOLING,
    "weight": _WEIGHT,
    "simulated": "simulated",
}
_IPUMS = {
    "household": "serial",
    "line": "pernum",
    "relationship": "related relate",
    "sex": "sex",
    "age": "age",
    "year": "multyear year",
    "marital": "marst",
    "weight": "perwt",
    "mother_line": "momloc",
}

LAYOUTS = {
    "acs": Layout(
        "ACS PUMS",
        "roster",
        {
            "household": "serialno",
            "line": "sporder",
            "relationship": "relshipp relp rel",
            "sex": "sex",
            "age": "agep",
            "year": "year",
            "marital": "mar",
            "schooling": "schl",
            "weight": "pwgtp",
            "subfamily": "sfn",
            "mother_line": "",
        },
        {"relshipp": c.ACS_RELSHIPP, "relp": c.ACS_RELP, "rel": c.ACS_RELP}
        | {"sex": c.SEX, "mar": c.ACS_MAR, "schl": c.ACS_SCHL},
        scope="st state",
    ),
    "ipums-usa": Layout(
        "IPUMS USA",
        "roster",
        _IPUMS | {"schooling": "educd educ", "subfamily": "subfam"},
        {"relate": c.USA_RELATE, "related": c.USA_RELATED, "sex": c.SEX, "marst": c.USA_MARST}
        | {"educ": c.USA_EDUC, "educd": c.USA_EDUCD},
        scope="sample datanum country month asecflag",
    ),
    "ipums-international": Layout(
        "IPUMS International",
        "roster",
        _IPUMS | {"schooling": "yrschool edattaind edattain", "subfamily": ""},
        {"relate": c.WORLD_RELATE, "related": c.WORLD_RELATED, "sex": c.SEX}
        | {"marst": c.WORLD_MARST, "yrschool": c.WORLD_YRSCHOOL}
        | {"edattain": c.WORLD_EDATTAIN, "edattaind": c.WORLD_EDATTAIND},
        scope="sample country",
    ),
    "ipums-cps": Layout(
        "IPUMS CPS",
        "roster",
        _IPUMS | {"schooling": "educ", "weight": "asecwt wtfinl wtsupp perwt", "subfamily": ""},
        {"relate": c.USA_RELATED, "sex": c.SEX, "marst": c.CPS_MARST, "educ": c.CPS_EDUC},
        scope="month asecflag",
    ),
    "dhs": Layout(
        "DHS women's recode",
        "dhs",
        {"woman": "caseid", "born": "v011", "interviewed": "v008", "birth": "b301 b31"}
        | {"schooling": "v133", "weight": "v005", "children": "v201", "survey": "v000"}
        | {"ever_married": "v020", "all_women_factor": "awfactt"},
    ),
    "spells": Layout(
        "birth intervals",
        "spells",
        _WOMAN | {name: name for name in ("t", "event", "t0", "nborn", "yob")},
    ),
    "history": Layout(
        "birth histories",
        "history",
        _WOMAN | {"born": "born", "interviewed": "interviewed", "birth": "birth"},
    ),
    "roster": Layout(
        "household roster",
        "roster",
        {
            "household": "household householdid householdnumber hhid hh hhno hhcode",
            "line": "line linenumber lineno person personnumber",
            "relationship": "relationship relation relationshiptohead relationtohead",
            "sex": "sex gender",
            "age": "age ageyears ageinyears",
            "year": "year censusyear surveyyear",
            "marital": "marital maritalstatus",
            "schooling": _SCHOOLING,
            "weight": _WEIGHT,
            "mother_line": "motherline mothersline motherlinenumber",
            "subfamily": "subfamily",
            "simulated": "simulated",
        },
    ),
}
KNOWN_NAMES = frozenset(
    name
    for layout in LAYOUTS.values()
    for names in layout.columns.values()
    for name in names.split()
)
