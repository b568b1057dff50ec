"""Publishers' layouts that are not read: each would be misread as a plain table."""

import re

from .errors import InputError

# Each is known by the column names that only it uses, since a plain table may credit any of them.
_UNREAD = {
    r"geo\\time": "a Eurostat table, which mixes areas, totals and age definitions",
    r"agedef\W+vitality": "a Human Fertility Collection table, whose sources overlap",
    r"subregion,? country or area": "a World Population Prospects table, with many areas",
    r"indicator name\W+indicator code": "a World Bank table of an indicator by calendar year",
    r"\bblcode\b": "Barro and Lee's table of education by calendar year and age",
}


def refuse_unread_layout(name: str, opening: str, remedy: str) -> None:
    for signature, kind in _UNREAD.items():
        if re.search(signature, opening, re.IGNORECASE):
            raise InputError(f"{name} is {kind}. Comfert does not read that layout. {remedy}")
