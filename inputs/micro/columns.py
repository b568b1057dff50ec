"""A table of micro data as named columns, each loaded on demand and held as its distinct texts."""

import re
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..cells import tidy

Array = NDArray[Any]

# "None" and "Missing" are left for the words to judge: the first is an answer about schooling.
_BLANK = r"(?i)^([-.]*|#?n[/.]?a\.?|<na>|nan|nat|null|#null!)$"
_LETTERED = r"(?i)^\.[a-z_]$"  # the missing values in which Stata and SAS give a reason
_NOT_ASKED = re.compile(r"(?i)\b(niu|n/a|not in universe|(not |in)applicable|no (birth|child))")
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?$"
_GROUPED = r"^-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a large table, held as its distinct texts so that each is interpreted once.

    Row i holds `texts[codes[i]]`. A blank is "". `labels` are the file's names for codes, and
    `missing` the codes that it declares to be no answer. Those are not blanks: a birth whose date
    she does not know is still a birth.
    """

    name: str
    codes: Array
    texts: pa.Array
    labels: Mapping[str, str] = field(default_factory=dict)
    missing: tuple[str, ...] = ()

    def rows(self, chosen: Array) -> "Column":
        return replace(self, codes=self.codes[chosen])

    def matches(self, pattern: str) -> Array:
        """For each distinct text, whether it holds the regular expression."""
        return _matches(self.texts, pattern)

    def among(self, chosen: Array) -> pa.Array:
        """The distinct texts that are chosen."""
        return self.texts.filter(pa.array(chosen, pa.bool_()))

    def unanswered(self) -> Array:
        """For each distinct text, whether the file declares it missing."""
        declared = pc.is_in(self.texts, pa.array(self.missing, pa.string()))
        return _numpy(declared) | self.matches(_LETTERED)

    def blank(self) -> Array:
        return _numpy(pc.equal(self.texts, ""))[self.codes]

    def is_heading(self) -> Array:
        return _numpy(pc.equal(self.texts, self.name))[self.codes]

    def begins_with_digit(self, rows: slice) -> Array:
        return _matches(self.texts.take(self.codes[rows]), r"^\d")

    def numbers(self, large: bool = False) -> Array:
        """Each distinct text as a number, or NaN. If `large`, 1,234 may be above a thousand."""
        texts = self.texts
        if not (_matches(texts, _NUMBER) | _numpy(pc.equal(texts, ""))).all():
            texts = _plain_numbers(texts, large)
        valid = pc.if_else(pc.match_substring_regex(texts, _NUMBER), texts, None)
        return _numpy(pc.cast(valid, pa.float64())).copy()

    def unnamed(self) -> Array:
        """The rows that identify nothing: blanks, missing values and a spreadsheet's errors."""
        return (self.matches(r"^(#.*[!?])?$") | self.unanswered())[self.codes]

    def values(self) -> Array:
        """Each row's text, for showing."""
        return _numpy(self.texts)[self.codes]


class Table(NamedTuple):
    """`load` reads the columns at the given places among `names`."""

    name: str
    names: list[str]
    load: Callable[[Sequence[int]], list[Column]]
    sheet: str | None = None  # which of the file's tables it is, where a file can hold several


def encode(name: str, values: pa.Array | pa.ChunkedArray) -> Column:
    """A column from values of any type."""
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    if isinstance(values.type, pa.BaseExtensionType | pa.FixedSizeBinaryType):
        raise pa.ArrowNotImplementedError("its stored values are not what it means")
    if pa.types.is_null(values.type):
        values = values.cast(pa.string())
    raw = pc.dictionary_encode(values, null_encoding="encode")
    raw = raw.combine_chunks() if isinstance(raw, pa.ChunkedArray) else raw
    clean = pc.dictionary_encode(_tidy(_as_text(raw.dictionary)))
    return Column(name, _numpy(clean.indices)[_numpy(raw.indices)], clean.dictionary)


def from_series(name: str, series: pd.Series) -> Column:
    try:
        codes, distinct = pd.factorize(series, use_na_sentinel=False)
    except TypeError:  # lists, say
        codes, distinct = pd.factorize(series.astype(str), use_na_sentinel=False)
    try:
        column = encode(name, pa.array(distinct, from_pandas=True))
    except (pa.ArrowException, OverflowError):  # numbers among text, or periods, say
        column = encode(name, pa.array(list(map(_written, distinct)), pa.string()))
    return column.rows(codes)


def _written(value: object) -> str:
    if isinstance(value, bytes):
        return str(uuid.UUID(bytes=value)) if len(value) == 16 else value.hex()
    return "" if value is None else str(value)


def labelled(column: Column, labels: Mapping[Any, Any], missing: Array | None = None) -> Column:
    """The column with a file's value labels, and with the values of the `missing` rows declared so.

    A missing value is a blank where it is 0, or its label says that the question did not apply.
    """
    names = {str(code).strip().removesuffix(".0"): tidy(str(text)) for code, text in labels.items()}
    column = replace(column, labels=names)
    if missing is not None:
        declared = column.texts.take(np.unique(column.codes[missing])).to_pylist()
        column = replace(column, missing=tuple(filter(None, declared)))
    texts = column.among(column.unanswered()).to_pylist()
    if unasked := [t for t in texts if t == "0" or _NOT_ASKED.search(names.get(t, ""))]:
        rows = _numpy(pc.is_in(column.texts, pa.array(unasked)))[column.codes]
        column = overlaid(column, rows, pa.nulls(int(rows.sum())))
    return column


def overlaid(column: Column, rows: Array, values: pa.Array) -> Column:
    """The column with other values in the marked rows."""
    both = stack([column, encode(column.name, values)])
    codes = both.codes[: len(rows)].copy()
    codes[rows] = both.codes[len(rows) :]
    return replace(both, codes=codes)


def stack(columns: Sequence[Column]) -> Column:
    """The columns one under another, with the name of the first."""
    texts = pc.dictionary_encode(pa.concat_arrays([column.texts for column in columns]))
    starts = np.cumsum([0, *(len(column.texts) for column in columns)])
    codes = np.concatenate([c.codes + start for c, start in zip(columns, starts, strict=False)])
    missing = tuple({text: None for column in columns for text in column.missing})
    codes = _numpy(texts.indices)[codes]
    return replace(columns[0], codes=codes, texts=texts.dictionary, missing=missing)


def without_zeros(texts: pa.Array) -> pa.Array:
    """Numbers without the zeros that pad them to a width."""
    return pc.replace_substring_regex(texts, r"^(-?)0+(\d[\d.]*)$", r"\1\2")


def combine(first: Array, *others: Array) -> Array:
    """Number the combinations of whole numbers from 0, in the order in which they appear."""
    key = pd.factorize(first)[0]
    for other in others:
        codes, distinct = pd.factorize(other)
        if len(distinct) > 1:
            key = pd.factorize(key * len(distinct) + codes)[0]
    return key


def differs_within(group: Array, values: Array) -> bool:
    """Whether any group has more than one of the values."""
    return len(group) > 0 and combine(group, values).max() > combine(group).max()


def _plain_numbers(texts: pa.Array, large: bool) -> pa.Array:
    """Without thousands marks, and with a point for a decimal comma."""
    for _ in range(2):  # the matches in 1 000 000 overlap
        texts = pc.replace_substring_regex(texts, r"(\d)[ '’](\d{3})", r"\1\2")
    commas = _matches(texts, r"^[-\d.]*,[\d.,]+$")
    if large and commas.any() and _matches(texts, _GROUPED)[commas].all():
        return pc.replace_substring(texts, ",", "")
    if large and _matches(texts, r"^\d{1,3}\.\d{3}(,\d+|\.\d{3}.*)$").any():
        texts = pc.replace_substring(texts, ".", "")
    return pc.replace_substring(texts, ",", ".")


def _matches(texts: pa.Array, pattern: str) -> Array:
    return _numpy(pc.match_substring_regex(texts, pattern))


def _as_text(values: pa.Array) -> pa.Array:
    if pa.types.is_floating(values.type):
        numbers = _numpy(values)
        known = np.isfinite(numbers)
        # As floats, long identifiers would be written with an exponent.
        if (numbers[known] % 1 == 0).all() and (abs(numbers[known]) < 2**62).all():
            values = pa.array(np.where(known, numbers, 0).astype(np.int64), mask=~known)
    return pc.fill_null(values.cast(pa.string()), "")


def _tidy(texts: pa.Array) -> pa.Array:
    unusual = pc.match_substring_regex(texts, r"[^ -~]")
    if pc.any(unusual).as_py():
        plain = pa.array([tidy(text) for text in texts.filter(unusual).to_pylist()], pa.string())
        texts = pc.replace_with_mask(texts, unusual, plain)
    texts = pc.utf8_trim(texts, " \"'")
    if pc.any(pc.ends_with(texts, ".0")).as_py():  # so that identifiers 7 and 7.0 are the same
        texts = pc.replace_substring_regex(texts, r"^(\d+)\.0$", r"\1")
    return pc.if_else(pc.match_substring_regex(texts, _BLANK), "", texts)


def _numpy(values: pa.Array) -> Array:
    return np.asarray(values.to_numpy(zero_copy_only=False))
