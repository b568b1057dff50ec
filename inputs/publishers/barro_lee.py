"""Barro and Lee's attainment by calendar year and age group, as shares by birth cohort."""

from collections import defaultdict

import numpy as np
import pandas as pd

from ..cells import SEX, YEAR, column_key, fold
from ..errors import counted, listing
from ..tables import LEVELS, Education
from ..tabular import Sheet
from ..tabular.files import Row
from . import Publisher

# Before 25 many are still studying; after 64 the better educated have outlived the others.
_FIRST_AGE, _LAST_AGE = 25, 64
_WIDEST_GROUP = 10  # wider ones, such as 15+ and 25-64, are totals over the others
_FEWEST_COHORTS = 3
_ROUNDING = 2  # in percentage points; the 2021 edition's rows miss 100 by up to 0.5

# No schooling, and the highest level attended. lpc, lsc and lhc are parts of the last three.
_ATTAINED = ("lu", "lp", "ls", "lh")
_WOMEN = ("f", "female", "females", "women", "false")  # R reads a column of F as FALSE
_OTHERS = {"m": "men", "male": "men", "mf": "both sexes"}
_REMEDY = "Give their file of women by age group, such as BL_v3_F.csv or BL2013_F_v2.2.csv."


def _recognises(header: list[str]) -> bool:
    keys = set(map(column_key, header))
    return {"agefrom", "ageto"} <= keys and not keys.isdisjoint({"blcode", "lu", "yrsch"})


def _cohort_education(sheet: Sheet, name: str) -> Education:
    """Each cohort's mean shares over the years in which it was of an age to show them."""
    year, sex = _column(sheet, YEAR), _column(sheet, SEX)
    ages = [_column(sheet, (key,)) for key in ("agefrom", "ageto")]
    attained = [_column(sheet, (key,)) for key in _ATTAINED]
    seen, groups, years, incomplete = defaultdict(list), set(), set(), 0
    for row in _women(sheet, sex):
        first, last = (_age(sheet, row, column) for column in ages)
        if not (_FIRST_AGE <= first <= last <= _LAST_AGE and last - first < _WIDEST_GROUP):
            continue
        groups.add((first, last))
        when = sheet.year(row, year)
        for age in range(first, last + 1):
            sheet.claim(f"age {age} of {name} in {when}", row)
        if (shares := _levels(sheet, row, attained)) is None:
            incomplete += 1
        else:
            seen[when - (first + last + 1) // 2].append(shares)
            years.add(when)
    if not groups:
        raise sheet.error(
            f"{name} has no age group of {_WIDEST_GROUP} years or less between {_FIRST_AGE} and "
            f"{_LAST_AGE}. Totals such as 15+ or 25-64 mix the cohorts, and younger women are "
            "still studying.",
            remedy=_REMEDY,
        )
    if len(seen) < _FEWEST_COHORTS:
        raise sheet.error(
            f"{name} has figures for {counted(len(seen), 'cohort')}, and a trend needs "
            f"{_FEWEST_COHORTS}.",
            remedy="Give more years or age groups, or leave the file out.",
        )
    sheet.note(
        f"Barro and Lee's estimates for {name}, {min(years)}-{max(years)}, give the cohorts of"
        f" {min(seen)}-{max(seen)}. Each has its mean over the ages {_FIRST_AGE} to {_LAST_AGE},"
        " taken to show finished schooling, with no correction for deaths or migration."
    )
    sheet.note(
        "Low is no schooling or primary, middle is secondary and high is tertiary, each"
        " whether completed or not."
    )
    if incomplete:
        sheet.note(f"Left out {counted(incomplete, 'row')} with missing figures.")
    rows = [(cohort, *np.mean(seen[cohort], axis=0)) for cohort in sorted(seen)]
    table = pd.DataFrame(rows, columns=["cohort", *LEVELS])
    return Education(table, *sheet.provenance(), last_observed=max(seen), population=name)


def _column(sheet: Sheet, names: tuple[str, ...]) -> int:
    if (column := sheet.column(names)) is None:
        raise sheet.lacks(f"column '{names[0]}'", _REMEDY)
    return column


def _women(sheet: Sheet, sex: int) -> list[Row]:
    if women := [row for row in sheet.rows if fold(row.cells[sex]) in _WOMEN]:
        return women
    labels = dict.fromkeys(row.cells[sex] for row in sheet.rows)
    whom = listing(_OTHERS.get(fold(label), f"'{label}'") for label in labels)
    raise sheet.error(
        f"it describes {whom}, but the model needs the schooling of women, which often differs "
        "widely from men's.",
        column=sex,
        remedy=_REMEDY,
    )


def _age(sheet: Sheet, row: Row, column: int) -> int:
    age = sheet.number(row, column)
    if age is None or not age.is_integer():
        raise sheet.error(
            f"'{row.cells[column]}' is not an age.", row, column, remedy="Write whole years."
        )
    return int(age)


def _levels(sheet: Sheet, row: Row, columns: list[int]) -> list[float] | None:
    """Low, middle and high, or None where a figure is missing."""
    percentages = []
    for column in columns:
        if (number := sheet.number(row, column)) is None:
            return None
        if number < 0:
            raise sheet.error(
                f"{row.cells[column]} is negative.", row, column, remedy="Correct it."
            )
        percentages.append(number * (100 if row.cells[column].endswith("%") else 1))
    none, primary, secondary, tertiary = percentages
    if abs((total := sum(percentages)) - 100) > _ROUNDING:
        raise sheet.error(
            f"{listing(_ATTAINED)} add to {total:.4g}, not 100.",
            row,
            remedy="Give the percentages as published.",
        )
    return [(none + primary) / total, secondary / total, tertiary / total]


PUBLISHER = Publisher(
    name="Barro and Lee's table of education by calendar year and age",
    subjects=("education", "work"),
    signature=r"\bblcode\b",
    recognises=_recognises,
    education=_cohort_education,
)
