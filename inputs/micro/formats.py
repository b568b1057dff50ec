"""Micro data as a table, whatever the file's format, compression and size."""

import hashlib
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO

import pandas as pd
import pyarrow as pa

from .. import limits
from ..errors import InputError, listing, option, suggest
from ..tabular.files import (
    SPACES,
    damaged,
    is_workbook,
    read_bytes,
    read_whole,
    unpacking,
    workbook_rows,
)
from .codebooks import Codebook, codebook_beside, data_of, is_codebook, read_codebook
from .columns import Column, Table, encode, from_series
from .delimited import TITLE_ROWS, Header, Score, find_header, likeliest_header, read_delimited
from .fixed_width import read_fixed_width
from .packages import package_format, package_table, stata_table
from .r_files import is_r_file, r_tables


def frame_table(frame: pd.DataFrame) -> Table:
    limits.MICRO_ROWS.check("The DataFrame", len(frame))
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    names = [str(name) for name in frame.columns]
    return Table(
        "the DataFrame", names, lambda at: [from_series(names[i], frame.iloc[:, i]) for i in at]
    )


def data_file(path: Path, codebook: Path | None) -> tuple[Path, Path | None]:
    """The file of records and its codebook, from a path that may name either."""
    if codebook is None and is_codebook(path):
        return data_of(path), path
    return path, codebook


def file_table(
    path: Path, score: Score, sheet: str | None = None, codebook: Path | None = None
) -> Table:
    """The format is told from the first bytes. `score` picks the header from among title rows."""
    with _opened(path) as stream:
        start = stream.read(1024)
        stream.seek(0)
        if start.startswith(b"PAR1"):
            return _parquet_table(path, stream)
        if kind := package_format(path.name, start):
            return package_table(path.name, kind, partial(_on_disk, path))
        if is_r_file(start):
            tables = r_tables(path.name, read_whole(path.name, stream, limits.MICRO_UNPACKED))
            return _chosen_table(path.name, tables, score, sheet, "data frame")
        # Before Stata 13, a file began with its version, its byte order, a 1 and a 0.
        if start.startswith(b"<stata_dta>") or start[1:4] in (b"\1\1\0", b"\2\1\0"):
            return stata_table(path.name, partial(_opened, path))
        if is_workbook(start):
            tables = _worksheets(path.name, read_whole(path.name, stream), score)
            return _chosen_table(path.name, tables, score, sheet, "sheet")
        header = find_header(path.name, stream, score)

    book = read_codebook(codebook) if codebook else None
    if book is None and score(header.names) < 3 and not _is_delimited(header):
        book = codebook_beside(path)
    # IPUMS gives a codebook with a CSV file too.
    if book and (path == codebook or not _has_headings(header.names, book)):
        return _fixed_width_table(path, book)

    def load(places: Sequence[int]) -> list[Column]:
        with _opened(path) as stream:
            table = read_delimited(path.name, stream, header, places)
        return list(map(encode, (header.names[place] for place in places), table.columns))

    return Table(path.name, header.names, load)


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, unpacked."""
    read_bytes(path, 0, limits.MICRO_FILE)
    with path.open("rb") as file, unpacking(path.name, file, limits.MICRO_UNPACKED) as stream:
        try:
            yield stream
        except pa.ArrowException as error:
            raise damaged(path.name, error) from None


@contextmanager
def _on_disk(path: Path) -> Iterator[Path]:
    """The file itself, or an unpacked copy for a library that reads only from a path."""
    with _opened(path) as stream, path.open("rb") as file:
        if stream.read(16) == file.read(16):
            yield path
            return
        while stream.read(1 << 22):
            limits.MICRO_UNPACKED.check(path.name, stream.tell())
        stream.seek(0)
        try:
            with tempfile.TemporaryDirectory(prefix="comfert-") as folder:
                with (copy := Path(folder, "data")).open("wb") as unpacked:
                    shutil.copyfileobj(stream, unpacked)
                yield copy
        except OSError as error:  # the file has just been read through, so it is sound
            raise InputError(
                f"{path.name} cannot be unpacked in the temporary folder: {error.strerror}.",
                "Unpack it yourself.",
            ) from None


def _is_delimited(header: Header) -> bool:
    return header.delimiter != SPACES and len(header.names) > 3


def _has_headings(names: list[str], book: Codebook) -> bool:
    described = {variable.name.casefold() for variable in book.variables}
    return len(described.intersection(map(str.casefold, names))) > 1


def _fixed_width_table(path: Path, book: Codebook) -> Table:
    def load(places: Sequence[int]) -> list[Column]:
        with _opened(path) as stream:
            return read_fixed_width(path.name, stream, book, places)

    return Table(path.name, [variable.name for variable in book.variables], load)


def _parquet_table(path: Path, stream: IO[bytes]) -> Table:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(stream)
    names, about = file.schema_arrow.names, file.metadata
    limits.MICRO_ROWS.check(path.name, about.num_rows)
    sizes = (about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    limits.MICRO_UNPACKED.check(path.name, sum(sizes))

    def column(stream: IO[bytes], name: str) -> Column:
        values = ParquetFile(stream).read([name], use_threads=False)
        # An extension that Arrow does not know, such as pandas's periods, looks like plain numbers.
        if b"ARROW:extension:name" not in (values.field(0).metadata or {}):
            with suppress(pa.ArrowNotImplementedError, pa.ArrowInvalid):
                return encode(name, values[0])
        frame = pd.read_parquet(stream, columns=[name], use_threads=False)
        return from_series(name, (frame if name in frame else frame.reset_index())[name])

    def load(places: Sequence[int]) -> list[Column]:
        with _opened(path) as stream:
            return [column(stream, names[place]) for place in places]

    return Table(path.name, names, load)


def _worksheets(name: str, content: bytes, score: Score) -> list[Table]:
    def table(sheet: str, rows: list[list[str]]) -> Table:
        _, number, names = likeliest_header(rows[:TITLE_ROWS], score)

        def column(place: int) -> Column:
            return encode(names[place], pa.array([r[place] for r in rows[number:]], pa.string()))

        return Table(name, names, lambda places: list(map(column, places)), sheet)

    sheets = workbook_rows(name, content)
    return [table(sheet, [row.cells for row in rows]) for sheet, rows in sheets.items()]


def _chosen_table(
    name: str, tables: list[Table], score: Score, sheet: str | None, noun: str
) -> Table:
    """The table that the user has named, or else the only one with the columns of micro data."""
    if not tables:
        raise InputError(f"{name} holds no {noun}.", f"Save the records as a {noun}.")
    names = [str(table.sheet) for table in tables]
    if sheet is not None and tables[0].sheet is not None:
        for form in (str, str.casefold):
            if found := [t for t in tables if form(str(t.sheet)) == form(str(sheet).strip())]:
                return found[0]
        hint = suggest(str(sheet), names).strip() or f"It has {listing(map(repr, names))}."
        raise InputError(f"{name} has no {noun} '{sheet}'.", hint)
    if len(rivals := [repr(t.sheet) for t in tables if score(t.names) >= 3]) > 1:
        raise InputError(
            f"{name}: the {noun}s {listing(rivals)} each hold records.",
            f"Pick one with {option('sheet')}.",
        )
    return max(tables, key=lambda table: (score(table.names), len(table.names)))
