"""The options of the readers of rates, which travel from a user to them as one record."""

import os
from collections.abc import Mapping, Sequence
from typing import TypedDict

import pandas as pd

from .cells import fold
from .errors import InputError, option, suggest

File = str | os.PathLike[str]
"""The path of a file or a folder."""
Source = File | pd.DataFrame

UNITS = {"woman": 1, "thousand": 1000, "hundred": 100, "ten-thousand": 10_000}  # women to a rate
EITHER_UNIT = " or ".join(option("unit", unit) for unit in UNITS)
EDITIONS = {2022: 2021, 2024: 2023}  # of the bundled rates, with the last year that each estimates
DEFAULT_EDITION = 2024
# With the Collection's and Eurostat's words for the age at the last birthday and at the year's end.
AGE_DEFINITIONS = dict.fromkeys(["completed", "acy", "complet"], "completed")
AGE_DEFINITIONS |= dict.fromkeys(["reached", "ardy", "reach"], "reached")
AGE_DEFINITIONS |= {"age in completed years": "completed", "age reached during the year": "reached"}
EITHER_AGE_DEFINITION = (
    f"{option('age_definition', 'completed')} (ACY) or {option('age_definition', 'reached')} (ARDY)"
)


class ReadOptions(TypedDict, total=False):
    """The keywords that settle what a table of rates leaves open. Most tables need none.

    `rates`, `calibrate`, `complete_cohorts`, `backtest` and `recuperation` take them.

    Attributes:
        unit: the rates are per "woman", "thousand", "hundred" or "ten-thousand" women. Needed
            only where the figures leave doubt.
        reference: the source to take where several overlap, by its RefCode, such as "USA_01".
        age_definition: "completed" (age in completed years, ACY) or "reached" (age reached
            during the year, ARDY), where the file has both.
        exposure: a table of women's person-years, where the source holds numbers of births.
        where: the rows to read, as `{"race": "White"}`; a list stands for any of its values. A
            condition applies to each table that has its column, or as "exposure:sex" to one.
        sheet: the worksheet to read in each workbook that has it, or as "exposure:Women" in one.
            A list gives several.
        columns: a map of the columns and codes that are not recognised, as a TOML file or a
            dictionary such as `{"columns": {"year": "Vuosi", "asfr": "Luku"}}`.
        edition: of the UN's World Population Prospects, wherever bundled rates are read: 2024,
            the default, which is approximated and runs to 2023; or 2022, exact and to 2021.
        with_history: whether to put the country's bundled years before those of a file.

    Examples:
        >>> table = comfert.rates("Spain").assign(asfr=lambda rows: 1000 * rows["asfr"])
        >>> reading = comfert.ReadOptions(unit="thousand")
        >>> print(comfert.rates(table, **reading)["asfr"].max().round(2))
        0.2
    """

    unit: str | None
    reference: str | None
    age_definition: str | None
    exposure: File | pd.DataFrame | None
    where: Mapping[str, object] | None
    sheet: str | Sequence[str] | None
    columns: File | Mapping[str, object] | None
    edition: int | None
    with_history: bool | None


def checked_edition(edition: object) -> int:
    """The year of an edition of the bundled rates. None stands for the default."""
    if edition is None:
        return DEFAULT_EDITION
    for known in EDITIONS:
        if str(edition) == str(known):
            return known
    either = " or ".join(option("edition", known) for known in EDITIONS)
    raise InputError(f"No edition {edition!r} of the UN's rates is bundled.", f"Use {either}.")


def check_options(options: ReadOptions) -> None:
    """Refuse the options that no file could make sense of."""
    for keyword in options:
        if keyword not in ReadOptions.__annotations__:
            raise TypeError(f"got an unexpected keyword argument '{keyword}'")
    checked_edition(options.get("edition"))
    unit, definition = options.get("unit"), options.get("age_definition")
    if unit is not None and unit not in UNITS:
        raise InputError(f"'{unit}' is not a unit.{suggest(unit, UNITS)}", f"Use {EITHER_UNIT}.")
    if definition is not None and fold(definition) not in AGE_DEFINITIONS:
        raise InputError(f"'{definition}' is not a kind of age.", f"Use {EITHER_AGE_DEFINITION}.")
