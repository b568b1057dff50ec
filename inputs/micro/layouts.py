"""The layouts that are known: which columns hold each field, and in which codes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..cells import fold
from .answers import ANSWERS
from .codes import (
    ACS_MAR,
    ACS_RELP,
    ACS_RELSHIPP,
    ACS_SCHL,
    CPS_EDUC,
    CPS_MARST,
    DHS_MARITAL,
    DHS_RELATION,
    MICS3_RELATION,
    MICS_RELATION,
    SEX,
    SURVEY_AGE,
    USA_EDUC,
    USA_EDUCD,
    USA_MARST,
    USA_RELATE,
    USA_RELATED,
    WORLD_EDATTAIN,
    WORLD_EDATTAIND,
    WORLD_MARST,
    WORLD_RELATE,
    WORLD_RELATED,
    WORLD_YRSCHOOL,
    Codes,
)

Kind = Literal["roster", "history", "spells"]

REQUIRED: dict[Kind, tuple[str, ...]] = {
    "roster": ("household", "relationship", "sex", "age"),
    "history": ("woman", "born", "birth"),
    "spells": ("woman", "t", "event", "t0", "nborn", "yob"),
}
DATES = ("born", "interviewed", "birth")


@dataclass(frozen=True)
class Layout:
    """`columns` names each field's possible columns, the best first; `codes` is by column.

    Names joined by + make the field together. `series` has a pattern for each field that may be
    in numbered columns, one for each child. People in different values of the `scope` columns are
    in different households. `survey` names the programme that publishes it, whose countries adapt
    its codes, so that a file's own labels count for more.
    """

    title: str
    kind: Kind
    columns: Mapping[str, str]
    codes: Mapping[str, Codes] = field(default_factory=dict)
    scope: str = ""
    series: Mapping[str, str] = field(default_factory=dict)
    survey: Literal["", "DHS", "MICS"] = ""

    @property
    def is_published(self) -> bool:
        return bool(self.codes or self.survey)


def column_key(name: str) -> str:
    """A column's name without case, spaces or punctuation, so that B3$01 is b3_01."""
    return fold(name).replace(" ", "")


_SCHOOLING = "schooling education educ yearsofschooling yearsofeducation"
_WEIGHT = "weight weights personweight sampleweight samplingweight wgt wt"
_COUNTRY = "country countrycode countryname iso3"
COUNT_OR_ORDER = "parity livebirths numberoflivebirths totallivebirths"  # hers, or a birth's
_OF_PREGNANCIES = "pregnancyoutcome pregoutcome pregout pregnancyresult pregresult"
_WOMAN = {
    "country": _COUNTRY,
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
    "country": "country cntry",
}
_MICS_MEMBERS = {
    "household": "hh1+hh2",
    "line": "hl1",
    "relationship": "hl3",
    "sex": "hl4",
    "year": "hh5y",
    "month": "hh5m",
    "weight": "hhweight",
    **dict.fromkeys(("marital", "schooling", "subfamily", "country"), ""),
}
_MONTHS = {f"{date}_month": "" for date in DATES}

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
        {"relshipp": ACS_RELSHIPP, "relp": ACS_RELP, "rel": ACS_RELP}
        | {"sex": SEX, "mar": ACS_MAR, "schl": ACS_SCHL},
        scope="st state",
    ),
    "ipums-usa": Layout(
        "IPUMS USA",
        "roster",
        _IPUMS | {"schooling": "educd educ", "subfamily": "subfam"},
        {"relate": USA_RELATE, "related": USA_RELATED, "sex": SEX, "marst": USA_MARST}
        | {"educ": USA_EDUC, "educd": USA_EDUCD},
        scope="sample datanum country month asecflag",
    ),
    "ipums-international": Layout(
        "IPUMS International",
        "roster",
        _IPUMS | {"schooling": "yrschool edattaind edattain", "subfamily": ""},
        {"relate": WORLD_RELATE, "related": WORLD_RELATED, "sex": SEX}
        | {"marst": WORLD_MARST, "yrschool": WORLD_YRSCHOOL}
        | {"edattain": WORLD_EDATTAIN, "edattaind": WORLD_EDATTAIND},
        scope="sample country cntry",
    ),
    "ipums-cps": Layout(
        "IPUMS CPS",
        "roster",
        _IPUMS | {"schooling": "educ", "weight": "asecwt wtfinl wtsupp perwt", "subfamily": ""},
        {"relate": USA_RELATED, "sex": SEX, "marst": CPS_MARST, "educ": CPS_EDUC},
        scope="month asecflag",
    ),
    "dhs": Layout(
        "DHS women's recode",
        "history",
        {"woman": "caseid", "born": "v011", "interviewed": "v008", "birth": "b3"}
        | {"mother_id": "caseid", "schooling": "v133", "weight": "v005", "children": "v201"}
        | {"survey": "v000", "ever_married": "v020", "all_women_factor": "awfactt"}
        | {"union": "v502 v501", "country": ""}
        | _MONTHS,
        series={"birth": r"b3\d\d?"},
        survey="DHS",
    ),
    "dhs-members": Layout(
        "DHS household members",
        "roster",
        {"household": "hhid hv001+hv002", "line": "hvidx", "relationship": "hv101"}
        | {"sex": "hv104", "age": "hv105", "year": "hv007", "marital": "hv115"}
        | {"schooling": "hv108", "weight": "hv005", "mother_line": "hv112", "survey": "hv000"}
        | {"month": "hv006 hv008", "subfamily": "", "country": ""},
        {"hv101": DHS_RELATION, "hv104": SEX, "hv105": SURVEY_AGE, "hv115": DHS_MARITAL},
        scope="hv000",
        survey="DHS",
    ),
    "mics": Layout(
        "MICS women and births",
        "history",
        dict.fromkeys(("woman", "mother_id"), "hh1+hh2+ln wm1+wm2+wm3")
        | {"born": "wdob", "interviewed": "wdoi", "birth": "bh4c bh4y", "children": "ceb"}
        | {"schooling": "welevel", "weight": "wmweight", "result": "wm17"}
        | {"all_women_factor": "awfactt", "country": ""}
        | _MONTHS
        | {"birth_month": "bh4m"},
        survey="MICS",
    ),
    "mics3-members": Layout(
        "MICS3 household members",
        "roster",
        _MICS_MEMBERS | {"age": "hl5", "mother_line": "mline hl10"},
        {"hl3": MICS3_RELATION, "hl4": SEX, "hl5": SURVEY_AGE},
        survey="MICS",
    ),
    "mics-members": Layout(
        "MICS household members",
        "roster",
        _MICS_MEMBERS | {"age": "hl6", "mother_line": "mline hl14 hl12"},
        {"hl3": MICS_RELATION, "hl4": SEX, "hl6": SURVEY_AGE},
        survey="MICS",
    ),
    "spells": Layout(
        "birth intervals",
        "spells",
        _WOMAN | {name: name for name in ("t", "event", "t0", "nborn", "yob")},
    ),
    "history": Layout(
        "birth histories",
        "history",
        _WOMAN
        | {"born": "born bornyear borncmc", "birth": "birth birthyear birthcmc"}
        | {"interviewed": "interviewed interviewedyear interviewyear interviewedcmc interviewcmc"}
        | {"born_month": "bornmonth", "birth_month": "birthmonth"}
        | {"interviewed_month": "interviewedmonth interviewmonth"}
        | {"mother_id": "motherid mother woman womanid caseid id"}
        | {"children": "ceb childreneverborn everborn chborn " + COUNT_OR_ORDER}
        | {"all_women_factor": "allwomenfactor awfactt"}
        | {"outcome": "outcome birthoutcome " + _OF_PREGNANCIES}
        | {"plurality": "plurality nbrnaliv bornaliv"},
        series={
            "birth": r"birth(year|cmc)?\d\d?|birth\d\d?(year|cmc)",
            "birth_month": r"birthmonth\d\d?|birth\d\d?month",
        },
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
            "country": _COUNTRY,
            "simulated": "simulated",
        },
    ),
}
KNOWN_NAMES = frozenset(
    name
    for layout in LAYOUTS.values()
    for names in layout.columns.values()
    for name in names.replace("+", " ").split()
)
FIELDS = sorted({name for layout in LAYOUTS.values() for name in layout.columns} | {*ANSWERS})
