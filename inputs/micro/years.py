"""The year of the census in which each person of a roster was counted."""

import re

import numpy as np

from ..errors import InputError
from . import acs
from .column import Array
from .fields import FIRST_YEAR, LAST_YEAR, note_year
from .layouts import LAYOUTS, key
from .records import Records


def census_years(records: Records, year: int | None) -> Array:
    """The file's own years, or else the user's. Drops the records that have neither."""
    years = np.full(len(records), np.nan)
    if "year" in records:
        years = np.floor(records.meanings("year", _first_year, large=True))
    elif records.layout is LAYOUTS["acs"]:
        years = acs.serial_years(records)
    else:
        for column in records.fields.get("scope", ()):
            if key(column.name) == "sample":  # IPUMS's ends in the year and two more digits
                years = (column.numbers(large=True) // 100 % 10_000)[column.codes]
    years[(years < FIRST_YEAR) | (years > LAST_YEAR)] = np.nan
    unknown = np.isnan(years)
    if unknown.all():
        seen = f" ({records.place(unknown, 'year')})" if "year" in records else ""
        if year is None:
            raise InputError(
                f"{records.name} does not say in which year the census or survey was taken{seen}."
                " Give it with --year (in Python, year=)."
            )
        if seen:
            records.notes.append(f"The file's years are not usable{seen}, so {year} is used.")
        return np.full(len(records), float(year))
    if year is not None and "year" not in records and unknown.any():
        records.notes.append(
            f"--year {year} dates the {unknown.sum():,} records that have no year."
        )
        return np.nan_to_num(years, nan=year)
    remedy = "Give every record's year, or read each year from its own file with --year."
    records.drop(unknown, "unknown year", remedy, "year")
    note_year(records, years, year)
    return years


def _first_year(text: str) -> float | None:
    """Of a survey that ran over two, such as 2015-16, or of a date."""
    match = re.match(r"(\d{4})[-/]\d", text)
    return int(match[1]) if match else None
