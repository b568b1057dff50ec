"""Birth histories with a row for each child or childless woman."""

import numpy as np
import pandas as pd

from ..errors import InputError
from . import fields
from .column import Array, combine
from .records import MOST_UNUSABLE, Records
from .tables import Histories
from .women import (
    START,
    Births,
    Women,
    drop_by_age,
    drop_inconsistent,
    drop_unnamed,
    drop_women,
    histories,
)

_MOST_AT_ONCE = 6
_ISO_DATE = r"^\d{4}[-/]\d\d?([-/]\d\d?([ T].*)?)?$"
_DATES = "Write dates like 1985.5, 1985-07-01 or 1985, and leave birth blank for a childless woman."


def read_histories(records: Records, year: int | None, source: str, checksum: str) -> Histories:
    woman = drop_unnamed(records)
    born, birth = _dates(records, "born"), _dates(records, "birth")
    interviewed = _interviews(records, year)
    weight, educ = fields.weights(records, woman), fields.schooling(records)
    # A code that the map turns into 0 says that she has no child.
    none = records["birth"].blank()
    if 0 in records.given.codes.get("birth", {}).values():
        none |= records.meanings("birth", large=True) == 0
    for item, unknown in (
        ("born", np.isnan(born)),
        ("interviewed", np.isnan(interviewed)),
        ("birth", np.isnan(birth) & ~none),
    ):
        drop_women(records, woman, unknown, f"no usable date in {item}", _DATES, item)
    drop_inconsistent(records, woman, born, interviewed, weight, educ)
    _drop_repeats(records, woman, birth, none)
    if "interviewed" in records:
        fields.note_year(records, interviewed, year)

    whole = _whole(records, born) or _whole(records, birth)
    if _whole(records, interviewed):
        interviewed = interviewed + 0.5
        records.notes.append("Only the year of the interview is known: it is put at mid-year.")
    late, at_birth = birth > interviewed, _difference(birth, born)
    if whole:
        born = born + 0.5 * _whole(records, born)
    age = _difference(interviewed, born)
    if whole:  # her age must be on the same clock as her births
        at_birth, born = np.floor(birth) - np.floor(born), np.floor(born) + 0.5
        age = np.where(age < START, age, np.maximum(_difference(interviewed, born), START))
    rows = np.flatnonzero(~none & ~late)
    if whole:  # a birth in the year of the interview may seem to come after it
        latest = np.full(len(records), -np.inf)
        np.fmax.at(latest, woman[rows], at_birth[rows])
        age = np.maximum(age, latest[woman])
    women, births = Women(woman, born, age, weight, educ, whole), Births(rows, at_birth[rows])
    drop_by_age(records, women, births)
    note_late(records, late, len(rows), "birth")
    return histories(records, women, births, (source, checksum), late=int(late.sum()))


def note_late(records: Records, late: Array, others: int, item: str | None = None) -> None:
    """Report births after the interview. `late` counts them for each record."""
    if not (count := int(late.sum())):
        return
    cause = f"{count:,} of {count + others:,} births are after the interview"
    place = records.place(late > 0, item)
    if count > MOST_UNUSABLE * (count + others):
        raise InputError(f"{records.name}: {cause} ({place}). Check the date of the interview.")
    records.notes.append(f"{cause} ({place}). They are dropped, and their mothers kept.")


def _drop_repeats(records: Records, woman: Array, birth: Array, none: Array) -> None:
    """Identical rows are twins, unless there are too many of them to be."""
    event = combine(woman, np.nan_to_num(birth))
    repeated = pd.Index(event).duplicated() & records.kept
    remedy = "Remove the repeated rows."
    records.drop(repeated & none, "duplicate of a childless woman's row", remedy, "woman")
    undated = none & np.isin(woman, woman[~none])
    drop_women(records, woman, undated, "one of her births has no date", _DATES, "woman")
    births = records.kept & ~none
    twins = repeated & births
    if twins.sum() > max(MOST_UNUSABLE * births.sum(), _MOST_AT_ONCE):
        raise InputError(
            f"{records.name}: {twins.sum():,} of {births.sum():,} births repeat an earlier row"
            f" ({records.place(twins, 'woman')}), which is too many to be twins. {remedy}"
        )
    crowded = np.bincount(event)[event] > _MOST_AT_ONCE
    drop_women(records, woman, crowded, f"over {_MOST_AT_ONCE} births at once", remedy, "woman")


def _interviews(records: Records, year: int | None) -> Array:
    if "interviewed" in records:
        return _dates(records, "interviewed")
    if year is None:
        raise InputError(
            f"{records.name} does not say when the women were interviewed. Add a column named"
            " interviewed, or give the year with --year (in Python, year=)."
        )
    return np.full(len(records), float(year))


def _dates(records: Records, item: str) -> Array:
    """Decimal years, or NaN. A day or a month counts as its middle."""
    column, years = records[item], records.meanings(item, large=True)
    dated = column.matches(_ISO_DATE)
    if dated.any():
        texts = pd.Series(column.texts.filter(dated).to_pylist())
        parts = texts.str.extract(r"(?P<year>\d+)\D(?P<month>\d+)\D?(?P<day>\d+)?").astype(float)
        dates = pd.to_datetime(parts.fillna({"day": 15}), errors="coerce").dt
        decimal = np.full(len(dated), np.nan)
        decimal[dated] = dates.year + (dates.day_of_year - 0.5) / (365 + dates.is_leap_year)
        years = np.where(dated[column.codes], decimal[column.codes], years)
    return np.where((years >= fields.FIRST_YEAR) & (years <= fields.LAST_YEAR), years, np.nan)


def _whole(records: Records, years: Array) -> bool:
    known = years[records.kept & ~np.isnan(years)]
    return len(known) > 0 and bool((known % 1 == 0).all())


def _difference(later: Array, earlier: Array) -> Array:
    """Rounded, so that a fifteenth birthday is not age 14.9999999999998."""
    return np.round(later - earlier, 9)
