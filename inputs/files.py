"""A file or DataFrame as rows of text, however it was saved."""

import csv
import io
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from . import limits
from .cells import tidy
from .decoding import decode
from .errors import InputError, suggest
from .workbooks import check_size

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_BINARY_MARKS = {
    b"\x1f\x8b": "is compressed. Unpack it first.",
    b"PAR1": "is a Parquet file. Save the table as CSV, or pass it as a DataFrame.",
    b"%PDF": "is a PDF. Save the table as CSV or as an Excel workbook.",
}


class Row(NamedTuple):
    """`number` is the line of a text file or the row of a worksheet, counted from 1."""

    number: int
    cells: list[str]


def read_bytes(path: Path, most: int = -1, limit: limits.Limit | None = None) -> bytes:
    """The file, or its first `most` bytes. Its size is held to `limit`, or to that of a table."""
    limit = limit or limits.TABLE_FILE
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where permission is denied)
        raise InputError(f"{path} is a folder. Name the file that holds the table.")
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            limit.check(path.name, size)
            # A pipe has no size until it is read.
            content = file.read(most if size or most >= 0 else limit.most + 1)
            limit.check(path.name, len(content))
            return content
    except FileNotFoundError:
        hint = suggest(path.name, (file.name for file in path.parent.glob("*")))
        raise InputError(f"{path} does not exist.{hint or ' Check the path.'}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def is_workbook(content: bytes) -> bool:
    return content.startswith(_WORKBOOK_MARKS)


def workbook_rows(name: str, content: bytes) -> dict[str, list[Row]]:
    """The rows of each worksheet."""
    from python_calamine import CalamineError, CalamineWorkbook

    check_size(name, content)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            sheet: _rows(book.get_sheet_by_name(sheet).to_python(skip_empty_area=False), start=1)
            for sheet in book.sheet_names
        }
    except CalamineError:
        raise InputError(
            f"{name} is an archive, or a damaged or locked workbook."
            " Unpack it, or save the table again as .xlsx or CSV."
        ) from None


def frame_rows(frame: pd.DataFrame) -> list[Row]:
    """The header as row 0, then the rows. An index that may hold years or ages is a column."""
    limits.TABLE_ROWS.check("The DataFrame", len(frame))
    limits.TABLE_CELLS.check("The DataFrame", frame.size)
    names = frame.index.names
    if not (names == [None] and frame.index.equals(pd.RangeIndex(len(frame)))):
        labels = ["" if name is None or name in frame.columns else str(name) for name in names]
        frame = frame.rename_axis(index=labels).reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), "").to_numpy()
    return _rows([frame.columns, *values], start=0)


def text_lines(name: str, content: bytes) -> list[str]:
    for mark, reason in _BINARY_MARKS.items():
        if content.startswith(mark):
            raise InputError(f"{name} {reason}")
    limits.TABLE_ROWS.check(name, content.count(b"\n") or content.count(b"\r"))
    limits.TABLE_CELLS.check(name, max(content.count(mark.encode()) for mark in DELIMITERS[:-1]))
    text = decode(content)
    if re.search("[\x00-\x08]", text):
        raise InputError(f"{name} is a binary file. Save the table as CSV or as an Excel workbook.")
    return re.split(r"\r*\n|\r", text)


def split_lines(name: str, lines: list[str], delimiter: str) -> Iterator[Row]:
    """The rows that are not empty."""
    if delimiter == SPACES:
        for number, line in enumerate(lines, 1):
            if '"' in (text := tidy(line)):
                yield Row(number, [cell.strip('" ') for cell in re.findall(r'"[^"]*"|\S+', text)])
            elif text:
                yield Row(number, text.split())
        return
    # The extra empty line is a row of its own unless an open quotation mark has swallowed it.
    ended = (f"{line}\n" for line in [*lines, ""])
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells and reader.line_num > len(lines):
                raise csv.Error
            yield from _rows([cells], start=number)
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, row {number}: a cell has no end. Close or remove its quotation mark."
        ) from None


def _rows(grid: Iterable[Iterable[object]], start: int) -> list[Row]:
    rows = (Row(number, list(map(_text, cells))) for number, cells in enumerate(grid, start))
    return [row for row in rows if any(row.cells)]


def _text(value: object) -> str:
    return tidy(str(value).removesuffix(".0") if isinstance(value, float) else str(value))
