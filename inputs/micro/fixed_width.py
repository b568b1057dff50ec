"""Fixed-width text of any size, read a block at a time and only in the columns that are needed."""

import codecs
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import limits
from ..errors import InputError
from ..tabular.files import encoding_of
from .codebooks import PERSON, Codebook, Variable
from .columns import Array, Column, encode, labelled, without_zeros
from .delimited import blocks


def read_fixed_width(
    name: str, stream: IO[bytes], book: Codebook, places: Sequence[int]
) -> list[Column]:
    """A row for each record; in a hierarchical file, for each person with the household's data."""
    wanted = [book.variables[place] for place in places]
    cut = wanted + [book.kind] * (book.kind is not None)
    parts: list[list[pa.Array]] = [[] for _ in cut]
    count = longest = 0
    for first, lines, encoding in _lines(name, stream, book):
        if book.complete:
            longest = max(longest, _check_widths(name, book, first, lines))
        for variable, part in zip(filter(None, cut), parts, strict=True):
            own = lines[(variable.line - count) % book.lines :: book.lines]
            part.append(pc.dictionary_encode(_cells(own, variable, encoding)))
        count += len(lines)
        limits.MICRO_ROWS.check(name, count // book.lines)
    if count % book.lines:
        raise InputError(
            f"{name} has {count:,} lines, but {book.name} gives each record {book.lines}.",
            "Check that the file is whole, and that the dictionary is its own.",
        )
    if longest and not book.kind and longest <= max(each.start for each in book.variables):
        raise _mismatch(f"{name}: its lines have {longest} characters", book)
    columns = list(map(_column, filter(None, cut), parts))
    if book.kind is None:
        return columns
    kinds = columns.pop()
    return [_of_persons(name, c, each, kinds) for c, each in zip(columns, wanted, strict=True)]


def _lines(name: str, stream: IO[bytes], book: Codebook) -> Iterator[tuple[int, pa.Array, str]]:
    """Blocks of lines, each with the count of those before it and the encoding of its text.

    Stata counts columns in bytes. Where a file has been saved again as UTF-8, they are characters.
    """
    seen = 0
    for block in blocks(name, stream):
        block = block if seen else block.removeprefix(codecs.BOM_UTF8)
        every = block.replace(b"\r\r\n", b"\n").rstrip(b"\x1a").splitlines()
        rows = every[max(book.skip - seen, 0) :]
        if book.lines == 1:
            rows = [row for row in rows if row and not row.isspace()]
        encoding = encoding_of(block).removesuffix("-sig")
        lines = pa.array(rows, pa.binary())
        if encoding == "utf-8" and not block.isascii():
            texts = [row.decode(errors="replace") for row in rows]
            if len(set(map(len, texts))) < len(set(map(len, rows))):
                lines = pa.array(texts, pa.string())
        yield max(seen, book.skip), lines, encoding
        seen += len(every)


def _cells(lines: pa.Array, variable: Variable, encoding: str) -> pa.Array:
    if pa.types.is_string(lines.type):
        return pc.utf8_slice_codeunits(lines, variable.start, variable.end)
    cells = pc.binary_slice(lines, variable.start, variable.end)
    try:
        return cells.cast(pa.string())
    except pa.ArrowInvalid:
        return pa.array([cell.decode(encoding, "replace") for cell in cells.to_pylist()])


def _check_widths(name: str, book: Codebook, first: int, lines: pa.Array) -> int:
    """Refuse a line that runs past the last variable, or stops within a number. Gives the most."""
    length = pc.utf8_length if pa.types.is_string(lines.type) else pc.binary_length
    widths = np.asarray(length(lines))
    wrong = np.zeros(len(widths), dtype=bool)
    width = max(variable.end for variable in book.variables)
    for row in np.flatnonzero(widths > width):
        wrong[row] = len(lines[int(row)].as_py().rstrip()) > width
    if book.kind is None:
        inside = [n for v in book.variables if v.numeric for n in range(v.start + 1, v.end)]
        wrong |= np.isin(widths, inside)
    if wrong.any():
        at = int(wrong.argmax())
        raise _mismatch(f"{name}, line {first + at + 1:,}: it has {widths[at]} characters", book)
    return int(widths.max(initial=0))


def _mismatch(found: str, book: Codebook) -> InputError:
    return InputError(
        f"{found}, but {book.name} describes {max(variable.end for variable in book.variables)}.",
        "Give the file whole and as it was downloaded, with the codebook of the same extract.",
    )


def _column(variable: Variable, parts: list[pa.Array]) -> Column:
    cells = pa.chunked_array(parts, pa.dictionary(pa.int32(), pa.string()))
    column = encode(variable.name, cells)
    if variable.numeric:
        texts = without_zeros(column.texts)
        if variable.decimals:
            bare = column.matches(r"^[-+]?\d+$")
            scaled = pa.array(column.numbers() / 10.0**variable.decimals).cast(pa.string())
            texts = pc.if_else(pa.array(bare), scaled, texts)
        column = encode(variable.name, texts).rows(column.codes)
    return labelled(column, variable.labels)


def _of_persons(name: str, column: Column, variable: Variable, kinds: Column) -> Column:
    """Each person's own value, or that of the last record above that holds the variable."""

    def among(chosen: Sequence[str]) -> Array:
        return np.isin(kinds.texts.to_pylist(), chosen)[kinds.codes]

    holds = among(variable.kinds or [PERSON])
    source = np.maximum.accumulate(np.where(holds, np.arange(len(holds)), -1))[among([PERSON])]
    if (source < 0).any():
        raise InputError(
            f"{name}: a person comes before any record that holds {variable.name}.",
            "Keep the lines in the order in which they were downloaded.",
        )
    return replace(column, codes=column.codes[source])
