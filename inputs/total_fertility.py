"""Read the total fertility rate of each year."""

import pandas as pd

from .columns import YEAR
from .fertility.grid import HIGHEST_TFR, LOWEST_TFR
from .opening import Source, open_sheet
from .populations import choose_population

REMEDY = "Give an HFD tfrRR file, or a table with columns year and tfr."
TFR = ("tfr", "totalfertilityrate", "totalfertility", "value")


def read_tfr(source: Source, country: str) -> tuple[pd.Series, str | None]:
    """The TFR by year, and the population that the file says it is of."""
    sheet = open_sheet(source, REMEDY)
    time, column = sheet.column(YEAR), sheet.column(TFR)
    if time is None or column is None:
        raise sheet.lacks("columns of years and of the TFR", REMEDY)
    population, values = choose_population(sheet, country), {}
    for row in sheet.rows:
        if (value := sheet.number(row, column)) is not None:
            year = sheet.year(row, time)
            sheet.claim(f"the TFR of {year}", row)
            if not LOWEST_TFR <= value <= HIGHEST_TFR:
                problem = f"{value:g} is not a plausible TFR. Give births per woman."
                raise sheet.error(problem, row, column)
            values[year] = value
    if not values:
        raise sheet.error(f"it has a header but no figures. {REMEDY}")
    return pd.Series(values, dtype=float).sort_index(), population
