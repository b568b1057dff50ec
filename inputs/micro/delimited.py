"""Delimited text of any size, read a block at a time and only in the columns that are needed."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from .. import limits
from ..cells import parse_number, tidy
from ..decoding import decode, wide_encoding
from ..errors import InputError
from ..files import DELIMITERS, SPACES, text_lines

BLOCK = 1 << 23  # bytes
TITLE_ROWS = 50  # how far down the header may be
_LINE_END = re.compile(rb"\r*\n|\r")

Score = Callable[[Sequence[str]], int]  # how many of a row's cells are names that we know


class Header(NamedTuple):
    names: list[str]
    delimiter: str
    lines: int  # down to and including it


def best_row(rows: Iterable[list[str]], score: Score) -> tuple[tuple[int, ...], int, list[str]]:
    """The likeliest header among the first rows: its merit, its number from 1 and its cells."""

    def merit(cells: list[str]) -> tuple[int, ...]:
        filled = [cell for cell in cells if cell]
        return score(cells), len(filled), sum(parse_number(cell) is None for cell in filled)

    tidied = ([tidy(cell).strip("\"'") for cell in row] for row in rows)
    ranked = [(merit(cells), number, cells) for number, cells in enumerate(tidied, 1)]
    return max(ranked, key=lambda entry: entry[0], default=((0,), 0, []))


def find_header(name: str, stream: IO[bytes], score: Score) -> Header:
    start = next(_blocks(name, stream, 1 << 20), b"")
    lines = text_lines(name, start)[:TITLE_ROWS]
    found = []
    for delimiter in DELIMITERS:
        merit, number, cells = best_row((_cells(line, delimiter) for line in lines), score)
        # Spaces split any title into many cells, so they need known names to win.
        found.append((merit[:1] if delimiter == SPACES else merit, cells, delimiter, number))
    _, names, delimiter, number = max(found, key=lambda entry: entry[0])
    below = [_cells(line, delimiter) for line in lines[number:-1] if line.strip()]
    if below and all(len(row) == len(names) + 1 for row in below) and any(r[-1] for r in below):
        names = ["", *names]  # R's write.table gives its row names no heading
    return Header(names, delimiter, number)


def read_columns(name: str, stream: IO[bytes], header: Header, wanted: Sequence[int]) -> pa.Table:
    """The columns at the wanted places, as text."""
    names = [str(place) for place in range(len(header.names))]
    schema = pa.schema([(names[place], pa.string()) for place in wanted])
    options = {
        "read_options": pyarrow.csv.ReadOptions(column_names=names),
        "parse_options": pyarrow.csv.ParseOptions(delimiter=header.delimiter),
        "convert_options": pyarrow.csv.ConvertOptions(
            column_types=schema, include_columns=schema.names, check_utf8=False
        ),
    }
    parts, line = [schema.empty_table()], header.lines
    for number, block in enumerate(_blocks(name, stream, BLOCK)):
        if number == 0:
            block = b"".join(_LINE_END.split(block, maxsplit=header.lines)[header.lines :])
        lines = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")) or block.count(b"\r")
        try:
            part = pyarrow.csv.read_csv(pa.py_buffer(block), **options)
        except pa.ArrowInvalid:
            part = None
        # An open quotation mark in the last column swallows rows without any complaint.
        if part is None or header.delimiter == SPACES or (len(part) < lines and b'"' in block):
            rows = [[row[i] for i in wanted] for row in _ragged(name, block, header, line)]
            part = pa.table(list(zip(*rows, strict=True)) or [()] * len(wanted), schema=schema)
        parts.append(part)
        line += int(lines)
        limits.MICRO_ROWS.check(name, line - header.lines)
    return pa.concat_tables(parts)


def _ragged(name: str, block: bytes, header: Header, line: int) -> Iterator[list[str]]:
    """Rows filled out to the header's width, from a block whose rows are not all that wide."""
    width = len(header.names)
    text = re.sub(r"\r*\n|\r", "\n", block.decode()).rstrip("\n")
    # The extra empty line is a row of its own unless an open quotation mark has swallowed it.
    last = text.count("\n") + 2
    reader = csv.reader(
        io.StringIO(f"{text}\n\n"), delimiter=header.delimiter, skipinitialspace=True
    )
    start = line + 1
    try:
        for cells in reader:
            if cells and reader.line_num == last:
                raise csv.Error
            if any(cell.strip() for cell in cells[width:]):
                raise InputError(
                    f"{name}, row {start:,}: there are {len(cells)} cells under {width} headings."
                    f" Put quotation marks round any cell that holds '{header.delimiter}'."
                )
            if cells and not cells[0].startswith("#"):
                yield cells + [""] * (width - len(cells))
            start = line + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, row {start:,}: a cell has no end. Close or remove its quotation mark."
        ) from None


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _blocks(name: str, stream: IO[bytes], size: int) -> Iterator[bytes]:
    """The text as UTF-8, in blocks of whole rows."""
    block, rest = stream.read(size), b""
    text_lines(name, block[:4096])  # refuses what is not text
    wide = wide_encoding(block[:4096])
    decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
    while block:
        rest += decoder.decode(block).encode() if decoder else block
        block = stream.read(size)
        limits.MICRO_UNPACKED.check(name, stream.tell())
        end = _end_of_rows(rest) if block else len(rest)
        limits.MICRO_LINE.check(name, len(rest) - end)
        if end:
            whole, rest = rest[:end], rest[end:]
            yield whole if whole.isascii() else decode(whole).encode()


def _end_of_rows(text: bytes) -> int:
    """Just after the last line end that is not inside quotation marks, if one is near."""
    mark = b"\n" if b"\n" in text else b"\r"
    last = end = text.rfind(mark) + 1
    quotes = text.count(b'"', 0, end) if b'"' in text else 0
    while quotes % 2 and end > max(last - 10_000, 0):
        earlier = text.rfind(mark, 0, end - 1) + 1
        quotes -= text.count(b'"', earlier, end)
        end = earlier
    return last if quotes % 2 else end
