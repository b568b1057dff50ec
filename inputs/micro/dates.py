"""Dates as decimal years: from years, written dates, century months, or a month beside a year."""

import datetime
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from .codes import month_in_words
from .column_map import MAP_FILE, code_key
from .columns import Array, Column
from .layouts import column_key
from .records import FIRST_YEAR, LAST_YEAR, Records, Words

_IN_CENTURY_MONTHS = r"v008|v011|b3\d{0,2}|wdo[bi]|bh4c|.*cmc\d{0,2}"  # by name
_LAST_MONTH = 2400  # later ones are missing-value codes
_FIRST_MONTH = 120  # a column of smaller numbers holds ages, or years without their century
_HALF_MONTH = 0.499 / 12
_LAST_DAY = 60_000  # as a spreadsheet counts them
_MOST_CODES = 10  # for missing values, in one column
_NO_BIRTH = f"A code for no birth needs a line like 9999 = 0 under [codes.birth] in {MAP_FILE}."


class Dates(NamedTuple):
    """`years` is NaN where there is no usable date. A day or a month counts as its middle."""

    years: Array
    monthless: Array  # the year is known, but its month is not: it is put at mid-year
    remedy: str
    slack: float = 0  # how much earlier than `years` a date may be, if it has no day


def read_dates(holders: Mapping[str, Records]) -> dict[str, Dates]:
    """Each field's dates, from the records that hold it. One column shows how another is meant."""
    numbers = {item: read_numbers(records, item) for item, records in holders.items()}
    written = pd.concat({item: _written(holders[item], item, numbers[item]) for item in holders})
    if len(written):
        _settle_order(holders["born"], written)
        _settle_century(holders["born"], written, numbers.get("interviewed"))
    return {
        item: _dates(records, item, numbers[item], _as_years(records, item, written))
        for item, records in holders.items()
    }


def _dates(records: Records, item: str, values: Array, written: pd.DataFrame) -> Dates:
    monthless = np.zeros(len(values), dtype=bool)
    if written.empty and _are_century_months(records, item, values):
        months = np.where((values > 0) & (values < _LAST_MONTH), values, np.nan)
        remedy = "Give dates as century months: 12 × (year - 1900) + month."
        remedy += f" {_NO_BIRTH}" * (item == "birth")
        return Dates(1900 + (months - 0.5) / 12, monthless, remedy, _HALF_MONTH)
    dated = written["years"].reindex(records[item].codes).to_numpy()
    years = np.where(np.isnan(dated), values, dated)
    years = np.where(_are_years(years), years, np.nan)
    slack = _HALF_MONTH if written["day"].isna().any() else 0
    if f"{item}_month" in records and (whole := years % 1 == 0).any():
        month, slack = _months(records, f"{item}_month", whole), _HALF_MONTH
        monthless = whole & np.isnan(month)
        years = np.where(whole, years + np.nan_to_num((month - 0.5) / 12, nan=0.5), years)
    remedy = "Write dates like 1985.5, 1985-07-01 or 1985, or as century months."
    if len(pd.unique(values[(values > _LAST_MONTH) & (values < _LAST_DAY)])) > _MOST_CODES:
        remedy = "They seem to be counts of days: format them as dates, and save the file again."
    elif item == "birth":
        remedy += f" {_NO_BIRTH}"
    return Dates(years, monthless, remedy, slack)


def _are_years(values: Array) -> Array:
    return (values >= FIRST_YEAR) & (values <= LAST_YEAR)


def read_numbers(records: Records, item: str, words: Words | None = None) -> Array:
    """A field of years or century months. In those, the point in 2.020 can only mark thousands."""
    values, column = records.meanings(item, words, large=True), records[item]
    marked = column.matches(r"^[12]\.\d{3}$")[column.codes] & (values < 3)
    return np.where(marked, np.round(values * 1000), values)


def _are_century_months(records: Records, item: str, values: Array) -> bool:
    """No year that is taken is as low as a century month before 2041."""
    if re.fullmatch(_IN_CENTURY_MONTHS, column_key(records[item].name)):
        return True
    known = values[values > 0]
    inside = (known >= _FIRST_MONTH) & (known < FIRST_YEAR) & (known % 1 == 0)
    if inside.sum() <= _are_years(known).sum() + np.sum(known < _FIRST_MONTH):
        return False
    records.notes.append(f"{records[item].name} is read as century months, from January 1900.")
    return True


def names_a_month(column: Column) -> Array:
    """The rows with a month, which shows a birth even where its year is blank."""
    return column.matches("^0*([1-9]|1[0-2])$")[column.codes]


def _months(records: Records, item: str, dated: Array) -> Array:
    """From 1 to 12, or NaN. A label that names no month does not hide its number."""
    months = records.meanings(item)
    months = np.where(np.isnan(months), records.meanings(item, month_in_words), months)
    known = np.isin(months, range(1, 13))
    if not known[dated].any():
        raise InputError(
            f"{records.name} has no usable month for {item.removesuffix('_month')}"
            f" ({records.place(dated, item)}).",
            f"Give months from 1 to 12, or write {item} = false under [columns] in {MAP_FILE}.",
        )
    return np.where(known, months, np.nan)


# Dates as people and programs write them


# A time of day, the ending of 29th, and a day of the week.
_NEEDLESS = r"[ t:]+\d\d?:\d\d.*$|(?<=\d)(st|nd|rd|th)\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+"
_YEAR, _MONTH, _DAY = r"(?P<year>\d{4}|\d\d)", r"(?P<month>[a-z]{3,9})", r"(?P<day>\d\d?)"
_FORMS = (
    rf"(?P<year>\d{{4}})[-/. m](?P<month>\d\d?)(?:[-/. ]{_DAY})?",  # 1985-07-29, 1985m7
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)?",  # 19850729
    rf"(?P<year>\d{{4}})\W*{_MONTH}\W*{_DAY}?",  # 1985 Jul
    rf"(?:{_DAY}\W*)?{_MONTH}\W*{_YEAR}",  # 29jul1985, Jul-85
    rf"{_MONTH}\W*{_DAY}\W+{_YEAR}",  # July 29, 1985
    r"(?P<month>\d\d?)[-/. ](?P<year>\d{4})",  # 07/1985
    rf"{_DAY}(?P<either>[-/. ]) ?(?P<month>\d\d?)[-/. ] ?{_YEAR}",  # 29/07/1985, or 07/29/1985
)
_PARTS = ["year", "month", "day"]
_TYPING_ERRORS = 0.01  # the share of dates that may go against the order of the rest


def _written(records: Records, item: str, values: Array) -> pd.DataFrame:
    """The parts of each distinct date that is not a year already, by its place among the texts."""
    column, own = records[item], records.given.codes.get(item, {})
    chosen = np.bincount(column.codes[~_are_years(values)], minlength=len(column.texts)) > 0
    chosen &= column.matches(r"\d\D+\d|[A-Za-z]|\d{6}") & ~column.unanswered()
    texts = pd.Series(column.among(chosen).to_pylist(), np.flatnonzero(chosen), dtype=object)
    texts = texts[[code_key(text) not in own for text in texts]] if own and len(texts) else texts
    left = texts.str.lower().str.replace(_NEEDLESS, "", regex=True)
    found = []
    for form in _FORMS:
        parts = left.str.extract(f"^{form}$").reindex(columns=[*_PARTS, "either"])
        found.append(parts[parts["year"].notna()].astype(object))
        left = left[parts["year"].isna()]
    parts = pd.concat(found)
    months = {m: int(m) if m.isdigit() else month_in_words(m) for m in parts["month"].unique()}
    numbers = parts.assign(month=parts["month"].map(months))[_PARTS].astype(float)
    return numbers.assign(either=parts["either"].notna(), text=texts[parts.index])


def _settle_order(records: Records, written: pd.DataFrame) -> None:
    """Put day and month in their places, by the dates that can be read in only one way."""
    either = written[written["either"] & (written["day"] != written["month"])]
    day_first = records.given.day_first
    if day_first is None and len(either):
        early = either["text"][either["day"].between(13, 31) & (either["month"] <= 12)]
        late = either["text"][either["month"].between(13, 31) & (either["day"] <= 12)]
        fewer, more = sorted([len(early), len(late)])
        if fewer > _TYPING_ERRORS * more:
            raise InputError(
                f"{records.name} has dates with the day first, such as '{early.iloc[0]}', and with"
                f" the month first, such as '{late.iloc[0]}'.",
                "Write them all like 1985-07-29.",
            )
        if not more:
            raise InputError(
                f"{records.name}: in dates such as '{either['text'].iloc[0]}', nothing shows"
                " whether the day or the month comes first.",
                f"Write day_first = true, or false, at the top of {MAP_FILE}.",
            )
        day_first = len(early) == more
        records.notes.append(f"Dates are read with the {'day' if day_first else 'month'} first.")
    if not day_first:
        written.loc[either.index, ["day", "month"]] = either[["month", "day"]].to_numpy()


def _settle_century(records: Records, written: pd.DataFrame, interviews: Array | None) -> None:
    """A year of two digits is the latest that is not after the last interview, or after today."""
    if not (written["year"] < 100).any():
        return

    def in_full(years: pd.Series, last: float) -> pd.Series:
        return years.mask(years < 100, last - (last - years) % 100)

    asked = written.index.get_level_values(0) == "interviewed"
    this_year = datetime.date.today().year
    known = [
        *in_full(written["year"][asked], this_year),
        *(() if interviews is None else interviews),
    ]
    last = int(max((year for year in known if FIRST_YEAR <= year <= this_year), default=this_year))
    written["year"] = in_full(written["year"], last)
    records.notes.append(f"Years of two digits are read as {last - 99} to {last}.")


def _as_years(records: Records, item: str, written: pd.DataFrame) -> pd.DataFrame:
    """A field's written dates, with their decimal `years`.

    Programs store a year as 1 January, and a month as its first day. A few such dates may be so by
    chance, as an interview's often is, unless the women's own dates of birth are the same.
    """
    fields = written.index.get_level_values(0)
    own, born = (written[fields == name].droplevel(0) for name in (item, "born"))

    def all_begin(parts: list[str], enough: int) -> bool:
        alike = [
            dates for dates in (own, born) if len(dates) and (dates[parts] == 1).all(axis=None)
        ]
        return any(dates is own for dates in alike) and max(map(len, alike)) >= enough

    if all_begin(["month", "day"], 3):
        records.notes.append(
            f"Every date in {records[item].name} is 1 January: it is read as a year."
        )
        return own.assign(years=own["year"])
    if all_begin(["day"], 6) and pd.concat([own, born])["month"].nunique() > 1:
        own = own.assign(day=np.nan)
    dates = pd.to_datetime(own[_PARTS].fillna({"day": 15}), errors="coerce").dt
    return own.assign(years=dates.year + (dates.day_of_year - 0.5) / (365 + dates.is_leap_year))
