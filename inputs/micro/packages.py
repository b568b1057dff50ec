"""The files of SPSS and SAS, through ReadStat, and of Stata, through pandas."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .. import limits
from ..errors import InputError
from ..tabular.files import damaged
from .columns import Column, Table, from_series, labelled, overlaid

# A date is a count from a first day, and only its format says so.

_DAY = 86_400  # seconds
_SAS_DAYS = (
    r"date|day|downame|(ddmmyy|mmddyy|yymmdd|mmyy|yymm|yyqr?)[bcdnps]?|monyy|yymon|year|month"
    r"|monname|qtrr?|jul(day|ian)|week(date|datx|day|[uvw])|worddat[ex]|(e|b|is)8601da"
    r"|nldate\w*|eurdf(dd|de|my|wdx|wkx)|minguo|nengo"
)
_SAS_SECONDS = (
    r"datetime|dateampm|mdyampm|dt(date|monyy|wkdatx|year|yyqc)|(e|b|is)8601(d[ntxz]|lx)|nldatm\w*"
)
# By the package and the format: the first day, and how many units make a day.
_CLOCKS = {
    rf"sas ({_SAS_DAYS})[\d.]*": ("1960-01-01", 1),
    rf"sas ({_SAS_SECONDS})[\d.]*": ("1960-01-01", _DAY),
    r"spss ([aejs]?date|datetime|ymdhms|moyr|qyr|wkyr)[\d.]*": ("1582-10-14", _DAY),
    r"stata %-?t?d.*": ("1960-01-01", 1),
    r"stata %-?tc.*": ("1960-01-01", 1000 * _DAY),
    r"r date": ("1970-01-01", 1),
    r"r posixct": ("1970-01-01", _DAY),
}
_STATA_PERIODS = {"w": 52, "m": 12, "q": 4, "h": 2}  # in a year, from 1960; %ty is the year itself


def stored_column(name: str, values: pd.Series, form: str, letters: pd.Series | None) -> Column:
    """A package's values, as dates where their `form` says so.

    `letters` has the missing values such as .a, by the numbers of their rows.
    """
    form, numeric = form.lower(), pd.api.types.is_numeric_dtype(values)
    if numeric and (period := re.match(r"stata %-?t([wmqh])", form)):
        values = 1960 + (values.astype(float) + 0.5) / _STATA_PERIODS[period[1]]
    column = from_series(name, values)
    for first, units in (clock for key, clock in _CLOCKS.items() if re.fullmatch(key, form)):
        if numeric:
            # The nearest day, since midnight in one time zone is the day before in another.
            days = np.rint(values.astype(float).fillna(np.inf).to_numpy() / units)
            years = int(first[:4]) + days / 365.25
            dated = (years > limits.MICRO_YEARS.start) & (years < limits.MICRO_YEARS.stop)
            dates = np.datetime64(first) + days[dated].astype(np.int64)
            column = overlaid(column, dated, pa.array(dates))
    if letters is not None and len(letters):
        rows = np.bincount(letters.index, minlength=len(values)) > 0
        column = overlaid(column, rows, pa.array(letters, pa.string()))
    return column


# SPSS and SAS

_SAS = b"\0" * 12 + b"\xc2\xea\x81"
# By the first bytes: the name of pyreadstat's reader.
_FORMATS = {
    **dict.fromkeys((b"$FL2", b"$FL3"), "sav"),
    _SAS + b"\x60": "sas7bdat",
    b"HEADER RECORD*******LIB": "xport",
}
_UNREADABLE = {
    _SAS + b"\x63": ("is a SAS catalog of formats, with no records.", "Give its .sas7bdat file."),
    b"**COMPRESSED**": (
        "was written by SAS's PROC CPORT, which only SAS can read.",
        "Save it from SAS as .sas7bdat, or with the XPORT engine.",
    ),
    b"\x1c" + b"\0" * 7 + b"ENCRYPTED": ("is encrypted.", "Save it from SPSS without a password."),
}
_CARD = 80  # bytes: a transport file is a whole number of these


def package_format(name: str, start: bytes) -> str | None:
    for mark, (cause, remedy) in _UNREADABLE.items():
        if start.startswith(mark):
            raise InputError(f"{name} {cause}", remedy)
    # A portable file has a banner, which may be any text, a table of characters and a signature.
    unbroken = re.sub(rb"[\r\n]", b"", start)
    if b"SPSS PORT FILE" in unbroken[:200] or b"SPSSPORT" in unbroken[200:464]:
        return "por"
    return next((kind for mark, kind in _FORMATS.items() if start.startswith(mark)), None)


def package_table(
    name: str, kind: str, on_disk: Callable[[], AbstractContextManager[Path]]
) -> Table:
    import pyreadstat

    reader = getattr(pyreadstat, f"read_{kind}")
    if kind in ("por", "xport"):  # their own readers do not pass user_missing on
        reader = partial(pyreadstat.pyreadstat.parser_entry_point, parser_format=kind)
    errors = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError, OverflowError)

    def read(**options: Any) -> tuple[pd.DataFrame, Any]:
        # It warns of repeated names, which it numbers.
        with on_disk() as path, warnings.catch_warnings(action="ignore"):
            if kind == "xport" and path.stat().st_size % _CARD:
                raise damaged(name, EOFError("it ends within a record"))
            try:
                try:
                    return reader(str(path), **options)
                except errors as error:
                    if kind == "por" or not re.search("encod|codec|character set", str(error)):
                        raise
                    # Older files often have Windows letters that they do not declare.
                    return reader(str(path), encoding="LATIN1", **options)
            except errors as error:
                raise damaged(name, error) from None

    about = read(metadataonly=True)[1]
    names = list(about.column_names)
    limits.MICRO_ROWS.check(name, about.number_rows or 0)

    def load(places: Sequence[int]) -> list[Column]:
        wanted = [names[place] for place in places]
        frame, about = read(usecols=wanted, disable_datetime_conversion=True, user_missing=True)
        package = "spss" if kind in ("sav", "por") else "sas"
        return [_column(frame.pop(name), name, about, package) for name in wanted]

    return Table(name, names, load)


def _column(values: pd.Series, name: str, about: Any, package: str) -> Column:
    missing, letters = np.zeros(len(values), dtype=bool), None
    for span in about.missing_ranges.get(name, ()):
        missing |= values.between(span["lo"], span["hi"]).to_numpy(bool)
    if lettered := about.missing_user_values.get(name):
        letters = "." + values[values.isin(lettered)]
        values = values.mask(values.isin(lettered)).astype(float)
    form = f"{package} {about.original_variable_types.get(name)}"
    labels = about.variable_value_labels.get(name, {})
    return labelled(stored_column(name, values, form, letters), labels, missing)


# Stata. ReadStat takes a hundred times as long as pandas over a large file.

_STATA_CELLS = 10_000_000
_STATA_BLANKS: dict[str, float] = {"int8": 101, "int16": 32_741, "int32": 2_147_483_621}
_STATA_BLANKS |= {"float32": 2.0**127, "float64": 2.0**1023}


def stata_table(name: str, opened: Callable[[], AbstractContextManager[IO[bytes]]]) -> Table:
    @contextmanager
    def reading() -> Iterator[tuple[Any, IO[bytes]]]:
        plain: dict[str, Any] = {"convert_categoricals": False, "convert_dates": False}
        # pandas warns of labels in a legacy code page, and then reads them well.
        with (
            opened() as stream,
            warnings.catch_warnings(action="ignore", category=UnicodeWarning),
            pd.read_stata(stream, iterator=True, **plain) as reader,
        ):
            yield reader, stream

    with reading() as (reader, _):
        names = list(reader.variable_labels())
        # pandas has no public way to ask for the rows, or a variable's format or set of labels.
        limits.MICRO_ROWS.check(name, reader._nobs)
        forms, sets, labels = list(reader._fmtlist), list(reader._lbllist), reader.value_labels()

    def load(places: Sequence[int]) -> list[Column]:
        wanted = [names[place] for place in places]
        with reading() as (reader, stream):
            reader.VALID_RANGE = {}  # so that it leaves each missing value as the number stored
            parts = []
            with suppress(StopIteration):
                # A DHS recode has thousands of columns, so the rows come a few at a time.
                while len(part := reader.read(_STATA_CELLS // len(names))):
                    parts.append(part[wanted].copy())
                    limits.MICRO_UNPACKED.check(name, stream.tell())
        frame = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=wanted)
        return [_stata_column(frame[names[i]], forms[i], labels.get(sets[i], {})) for i in places]

    return Table(name, names, load)


def _stata_column(values: pd.Series, form: str, labels: dict[int, str]) -> Column:
    """The highest numbers of each type are its missing values: first . and then .a to .z."""
    from pandas.io.stata import StataMissingValue  # type: ignore[attr-defined]

    names, letters = StataMissingValue.MISSING_VALUES, None
    if blank := _STATA_BLANKS.get(values.dtype.name):
        letters = values[values > blank].astype(float).map(names)
        values = values.mask(values >= blank)
    blank = _STATA_BLANKS["int32"]
    named = {names[code] if code >= blank else code: text for code, text in labels.items()}
    return labelled(stored_column(str(values.name), values, f"stata {form}", letters), named)
