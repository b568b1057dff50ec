"""The fields that rosters and histories share: weights, schooling and covariates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import InputError, counted, from_to
from ..limits import MICRO_YEARS
from . import words
from .codes import Codes
from .column import Array, Column
from .column_map import code_key
from .records import Records

MOST_SCHOOLING = 30  # years; anything higher is a code
FEW_YEARS = 8  # a file in which nobody has as many may hold levels
FIRST_YEAR, LAST_YEAR = MICRO_YEARS.start, MICRO_YEARS.stop


def weights(records: Records, woman: Array | None = None) -> Array:
    """Drops the records without a weight, and any others of the same `woman`."""
    if "weight" not in records:
        return np.ones(len(records))
    weight = records.meanings("weight", large=True)
    remedy = "Correct the weights, or write weight = false under [columns] in a --columns file."
    wrong = ~(weight > 0) & records.kept
    which = wrong if woman is None else np.isin(woman, woman[wrong])
    records.drop(which, "weight missing, zero or negative", remedy, "weight", shown=wrong)
    return weight


def schooling(records: Records, codes: Codes | None = None) -> Array:
    """Years of schooling, or NaN."""
    if "schooling" not in records:
        return np.full(len(records), np.nan)
    years = records.meanings("schooling", words.schooling, codes=codes)
    years[(years < 0) | (years > MOST_SCHOOLING)] = np.nan
    if not records.codes(records["schooling"]):
        _note_bare_numbers(records, years)
    return years


def _note_bare_numbers(records: Records, years: Array) -> None:
    """Numbers are taken for years of schooling, though some files number its levels."""
    column, given = records["schooling"], records.given.codes.get("schooling", {})
    numbers = column.numbers()[column.codes]
    bare = (numbers == years) & ~np.isin(numbers, [c for c in given if isinstance(c, float)])
    mapped = any(meaning is not None for meaning in given.values())
    if bare.any() and not column.labels and (mapped or np.nanmax(years) < FEW_YEARS):
        records.notes.append(
            f"Numbers are read as years of schooling ({records.place(bare, 'schooling')}). If they"
            " are levels, give the years of each under [codes.schooling] in a --columns file."
        )


def note_unknown(records: Records, item: str, unknown: Array, whom: str) -> None:
    """Report the records that are kept without a value in a field that the file has."""
    unknown = unknown & records.kept
    if item in records and unknown.any():
        records.notes.append(
            f"{item.capitalize()} is unknown in {counted(int(unknown.sum()), 'record')} of {whom}"
            f" ({records.place(unknown, item)}). If a value has a meaning, give it under"
            f" [codes.{item}] in a --columns file."
        )


def is_simulated(records: Records) -> bool:
    return "simulated" in records and bool(
        records["simulated"].matches(r"(?i)^(true|t|yes|1|1\.0)$").any()
    )


def note_year(records: Records, years: Array, year: int | None) -> None:
    """Say so where the file's own years overrule the one that the user gave."""
    own = np.floor(years[records.kept])
    if year is not None and len(own) and (own != year).any():
        span = from_to(int(own.min()), int(own.max()))
        records.notes.append(f"The file has its own year ({span}), so --year {year} is not used.")


def with_covariates(
    records: Records, frame: pd.DataFrame, rows: Array, reserved: Sequence[str] = ()
) -> pd.DataFrame:
    """The frame, with the covariates of the records that its rows came from."""
    for name, column in records.covariates.items():
        if name in frame or name in reserved:
            raise InputError(
                f"{records.name}: '{name}' cannot be a covariate, because Comfert has a column of"
                f" that name. Write it as '{name.upper()}' to use the file's own."
            )
        frame[name] = values = _covariate(records, column)[rows]
        if missing := int(pd.isna(values).sum()):
            records.notes.append(f"{name} is missing in {counted(missing, 'record')}.")
    return frame


def _covariate(records: Records, column: Column) -> Array:
    """Numbers if every value is one, and otherwise text. Fully labelled codes are text."""
    used = np.bincount(column.codes, minlength=len(column.texts)) > 0
    blank, numbers = column.matches("^$"), column.numbers(large=True)
    given = records.given.codes.get(column.name.lower(), {})
    if missing := {code for code, meaning in given.items() if meaning is None}:
        blank = blank | [code_key(text) in missing for text in column.texts.to_pylist()]
    texts = pd.Series(column.texts.to_numpy(zero_copy_only=False), dtype=object)
    filled = used & ~blank
    labelled = column.labels and texts[filled].isin(list(column.labels)).all()
    if not labelled and not np.isnan(numbers[filled]).any():
        return np.where(blank, np.nan, numbers)[column.codes]
    texts = texts.map(column.labels) if labelled else texts
    return texts.mask(blank).to_numpy(dtype=object)[column.codes]
