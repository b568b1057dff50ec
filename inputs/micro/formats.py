"""A file or DataFrame as named columns, whatever its format and compression."""

import hashlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, NamedTuple

import pandas as pd
import pyarrow as pa

from .. import limits
from ..files import is_workbook, read_bytes, workbook_rows
from ..packing import damaged, read_whole, unpacking
from . import delimited
from .column import Column, encode, from_series

_STATA_CELLS = 10_000_000


class Table(NamedTuple):
    """`load` reads the columns at the given places among `names`."""

    name: str
    names: list[str]
    load: Callable[[Sequence[int]], list[Column]]


def frame_table(frame: pd.DataFrame) -> Table:
    limits.MICRO_ROWS.check("The DataFrame", len(frame))
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    names = [str(name) for name in frame.columns]
    return Table(
        "the DataFrame", names, lambda at: [from_series(names[i], frame.iloc[:, i]) for i in at]
    )


def file_table(path: Path, score: delimited.Score) -> Table:
    with _opened(path) as stream:
        start = stream.read(16)
        stream.seek(0)
        if start.startswith(b"PAR1"):
            return _parquet(path, stream)
        # Before Stata 13, a file began with its version, its byte order, a 1 and a 0.
        if start.startswith(b"<stata_dta>") or start[1:4] in (b"\1\1\0", b"\2\1\0"):
            return _stata(path, stream)
        if is_workbook(start):
            return _workbook(path.name, read_whole(path.name, stream), score)
        header = delimited.find_header(path.name, stream, score)

    def load(places: Sequence[int]) -> list[Column]:
        with _opened(path) as stream:
            table = delimited.read_columns(path.name, stream, header, places)
        return _encoded([header.names[place] for place in places], table.columns)

    return Table(path.name, header.names, load)


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _encoded(names: list[str], columns: list[pa.ChunkedArray]) -> list[Column]:
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(encode, names, columns))


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, unpacked."""
    read_bytes(path, 0, limits.MICRO_FILE)
    with path.open("rb") as file, unpacking(path.name, file, limits.MICRO_UNPACKED) as stream:
        try:
            yield stream
        except pa.ArrowException as error:
            raise damaged(path.name, error) from None


def _parquet(path: Path, stream: IO[bytes]) -> Table:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(stream)
    names, about = file.schema_arrow.names, file.metadata
    limits.MICRO_ROWS.check(path.name, about.num_rows)
    sizes = (about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    limits.MICRO_UNPACKED.check(path.name, sum(sizes))

    def load(places: Sequence[int]) -> list[Column]:
        with _opened(path) as stream:
            file = ParquetFile(stream)
            return [encode(names[i], file.read([names[i]], use_threads=False)[0]) for i in places]

    return Table(path.name, names, load)


def _stata(path: Path, stream: IO[bytes]) -> Table:
    @contextmanager
    def reading(stream: IO[bytes]) -> Iterator[Any]:
        # pandas warns of labels in a legacy code page, and then reads them well.
        with (
            warnings.catch_warnings(action="ignore", category=UnicodeWarning),
            pd.read_stata(stream, convert_categoricals=False, iterator=True) as reader,
        ):
            yield reader

    with reading(stream) as reader:
        names = list(reader.variable_labels())
        limits.MICRO_ROWS.check(path.name, getattr(reader, "_nobs", 0))
        # pandas has no public way to ask which set of value labels a variable uses.
        sets, labels = list(getattr(reader, "_lbllist", names)), reader.value_labels()

    def load(places: Sequence[int]) -> list[Column]:
        wanted = [names[place] for place in places]
        with _opened(path) as stream, reading(stream) as reader:
            parts = []
            with suppress(StopIteration):
                # A DHS recode has thousands of columns, so the rows come a few at a time.
                while len(part := reader.read(_STATA_CELLS // len(names))):
                    parts.append(part[wanted].copy())
                    limits.MICRO_UNPACKED.check(path.name, stream.tell())
        frame = pd.concat(parts) if parts else pd.DataFrame(columns=wanted)
        return [
            replace(
                from_series(names[place], frame[names[place]]),
                labels={str(code): text for code, text in labels.get(sets[place], {}).items()},
            )
            for place in places
        ]

    return Table(path.name, names, load)


def _workbook(name: str, content: bytes, score: delimited.Score) -> Table:
    sheets = []
    for rows in workbook_rows(name, content).values():
        merit, number, names = delimited.best_row(
            (row.cells for row in rows[: delimited.TITLE_ROWS]), score
        )
        sheets.append((merit, names, rows[number:]))
    _, names, body = max(sheets, key=lambda sheet: sheet[0])

    def load(places: Sequence[int]) -> list[Column]:
        cells = [pa.array([row.cells[place] for row in body], pa.string()) for place in places]
        return _encoded([names[place] for place in places], cells)

    return Table(name, names, load)
