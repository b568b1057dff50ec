"""A file or DataFrame as rows of text, however it was saved."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import os
import re
import struct
import sys
import tomllib
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from inspect import signature
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from .. import limits
from ..cells import tidy
from ..errors import InputError, listing, suggest
from ..options import Source
from ..paths import user_path
from ..tables import checksum

SPACES = " "
DELIMITERS = ("\t", ";", ",", "|", SPACES)

_END = "\x01"  # no text has it
_ZIP = b"PK\x03\x04"
_WORKBOOK_MARKS = (_ZIP, b"\xd0\xcf\x11\xe0")
_BINARY_MARKS = {
    b"\x1f\x8b": ("is compressed.", "Unpack it first."),
    b"PAR1": ("is a Parquet file.", "Save the table as CSV, or pass it as a DataFrame."),
    b"%PDF": ("is a PDF.", "Save the table as CSV or as an Excel workbook."),
}


class Row(NamedTuple):
    """`number` is the line of a text file or the row of a worksheet, counted from 1."""

    number: int
    cells: list[str]


@dataclass(frozen=True)
class Document:
    """A file's bytes or a DataFrame's rows, which are parsed when first needed, and only once.

    Two documents with the same name and checksum are equal, so one can be the key of a cache.
    """

    name: str
    checksum: str
    stored: bytes = field(default=b"", compare=False)
    frame: list[Row] | None = field(default=None, compare=False)

    @cached_property
    def content(self) -> bytes:
        """The table's own bytes, where those stored are compressed or an archive."""
        file = io.BytesIO(self.stored)
        with unpacking(self.name, file, limits.TABLE_UNPACKED) as stream:
            return self.stored if stream is file else read_whole(self.name, stream)

    @property
    def is_text(self) -> bool:
        return self.frame is None and not is_workbook(self.content)

    @cached_property
    def encoding(self) -> str:
        """By its first part. Raises where the content is no text, or is too large."""
        _check_text(self.name, self.content)
        end = self.content.rfind(b"\n", 0, 4 * _BLOCK) if len(self.content) > 4 * _BLOCK else -1
        return encoding_of(self.content[:end] if end > 0 else self.content)

    def lines(self) -> Iterator[str]:
        """Decoded a block at a time, since a large file's text would take twice its memory."""
        return _lines(self.name, self.content, self.encoding)

    @cached_property
    def worksheets(self) -> dict[str, list[Row]]:
        return workbook_rows(self.name, self.content)


def load(source: Source) -> Document:
    if isinstance(source, pd.DataFrame):
        rows = _frame_rows(source)
        return Document("a DataFrame", checksum(repr(rows).encode()), frame=rows)
    path = user_path(source)
    content = read_bytes(path)
    return Document(path.name, checksum(content), content)


def read_bytes(path: Path, most: int = -1, limit: limits.Limit | None = None) -> bytes:
    """The file, or its first `most` bytes. Its size is held to `limit`, or to that of a table."""
    path, limit = user_path(path), limit or limits.TABLE_FILE
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where permission is denied)
        raise InputError(f"{path} is a folder.", "Name the file that holds the table.")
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
        raise InputError(f"{path} does not exist.", hint.strip() or "Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}.", "Check the path and its permissions."
        ) from None


def read_toml(path: Path, example: str) -> dict[str, Any]:
    """A file of parameters or scenarios. Its names and values are not checked here."""
    content = read_bytes(path, limit=limits.SETTINGS_FILE)
    text = "\n".join(text_lines(path.name, content))
    if _is_chinese_or_korean(content):
        raise InputError(f"{path.name} could be Chinese or Korean text.", "Save it as UTF-8.")
    try:
        with suppress(tomllib.TOMLDecodeError):
            return tomllib.loads(text)
        # Text copied from a web page brings its no-break spaces and code fences along.
        return tomllib.loads(re.sub(r"(?m)^```\w*$", "", text.replace("\xa0", " ")))
    except RecursionError:
        raise InputError(
            f"{path.name} has brackets nested too deeply to read.", f"Write it like {example}."
        ) from None
    except ValueError as error:  # also an integer of thousands of digits
        raise InputError(
            f"{path.name} is not valid TOML: {error}.", f"Write it like {example}."
        ) from None


# Rows of text cells.


def text_lines(name: str, content: bytes) -> list[str]:
    _check_text(name, content)
    return list(_lines(name, content, encoding_of(content)))


def _check_text(name: str, content: bytes) -> None:
    for mark, (cause, remedy) in _BINARY_MARKS.items():
        if content.startswith(mark):
            raise InputError(f"{name} {cause}", remedy)
    limits.TABLE_ROWS.check(name, content.count(b"\n") or content.count(b"\r"))
    limits.TABLE_CELLS.check(name, max(content.count(mark.encode()) for mark in DELIMITERS[:-1]))
    if content.count(b" ") > limits.TABLE_CELLS.most:
        limits.TABLE_CELLS.check(name, _count_words(content))


def _lines(name: str, content: bytes, encoding: str) -> Iterator[str]:
    stream, rest = _text_stream(content, encoding), ""
    while text := stream.read(_BLOCK) + stream.readline():
        if any(chr(code) in text for code in range(9)):
            raise InputError(
                f"{name} is a binary file.", "Save the table as CSV or as an Excel workbook."
            )
        *lines, rest = re.split(r"\r*\n|\r", text) if "\r" in text else text.split("\n")
        yield from lines
    yield rest


def _count_words(content: bytes) -> int:
    """Those that follow a space. Columns are padded with spaces, so these cannot be counted."""
    codes, words = np.frombuffer(content, np.uint8), 0
    for start in range(0, len(codes), _BLOCK):
        is_space = codes[start : start + _BLOCK + 1] == ord(" ")
        words += int(np.count_nonzero(is_space[:-1] & ~is_space[1:]))
    return words


def split_lines(
    name: str,
    lines: Iterable[str],
    delimiter: str,
    drops: Callable[[int, list[str]], int] | None = None,
) -> Iterator[Row]:
    """The rows that are not empty.

    Given a row's number and cells, `drops` says how many of the first show it to be unwanted, or 0.
    The next lines that begin alike are passed over unsplit.
    """
    if delimiter == SPACES:
        for number, line in enumerate(map(tidy, lines), 1):
            quoted = re.findall(r'"[^"]*"|\S+', line) if '"' in line else None
            cells = [cell.strip('" ') for cell in quoted] if quoted else line.split()
            yield from () if drops and drops(number, cells) else _rows([cells], start=number)
        return
    number, last, unwanted = 0, "", _END * 2

    def wanted() -> Iterator[str]:
        nonlocal number, last
        # The extra line is a row of its own unless an open quotation mark has swallowed it.
        for place, line in enumerate(chain(lines, [_END]), 1):
            if number or not line.startswith(unwanted) or line.count('"') % 2:
                number, last = number or place, line
                yield f"{line}\n"

    try:
        for cells in csv.reader(wanted(), delimiter=delimiter, skipinitialspace=True):
            if last == _END and cells != [_END]:
                raise csv.Error
            if drops and (telling := drops(number, cells)):
                start, *rest = last.rsplit(delimiter, len(cells) - telling)
                unwanted = start + delimiter if rest and rest == cells[telling:] else unwanted
            elif last != _END:
                yield from _rows([cells], start=number)
            number = 0
    except csv.Error:
        raise InputError(
            f"{name}, row {number}: a cell has no end.", "Close or remove its quotation mark."
        ) from None


def _frame_rows(frame: pd.DataFrame) -> list[Row]:
    """The header as row 0, then the rows. An index that may hold years or ages is a column."""
    limits.TABLE_ROWS.check("The DataFrame", len(frame))
    limits.TABLE_CELLS.check("The DataFrame", frame.size)
    names = frame.index.names
    if not (names == [None] and frame.index.equals(pd.RangeIndex(len(frame)))):
        labels = ["" if name is None or name in frame.columns else str(name) for name in names]
        frame = frame.rename_axis(index=labels).reset_index(allow_duplicates=True)
    values = frame.astype(object).where(frame.notna(), "").to_numpy()
    return _rows([frame.columns, *values], start=0)


def _rows(grid: Iterable[Iterable[object]], start: int) -> list[Row]:
    rows = (Row(number, list(map(_cell_text, cells))) for number, cells in enumerate(grid, start))
    return [row for row in rows if any(row.cells)]


def _cell_text(value: object) -> str:
    text = tidy(str(value).removesuffix(".0") if isinstance(value, float) else str(value))
    return sys.intern(text)  # so that a label is held once for all its rows


# Workbooks.

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')
# A cell that only has a style closes itself, and is not loaded.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_BLOCK = 1 << 22


def is_workbook(content: bytes) -> bool:
    return content.startswith(_WORKBOOK_MARKS)


def workbook_rows(name: str, content: bytes) -> dict[str, list[Row]]:
    """The rows of each worksheet."""
    from python_calamine import CalamineError, CalamineWorkbook

    _check_workbook_size(name, content)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        read = book.get_sheet_by_name
        if "load_merged_cells" in signature(read).parameters:  # it warns unless it is told
            read = partial(read, load_merged_cells=False)
        return {
            sheet: _rows(read(sheet).to_python(skip_empty_area=False), start=1)
            for sheet in book.sheet_names
        }
    except CalamineError:
        raise InputError(
            f"{name} is an archive, or a damaged or locked workbook.",
            "Unpack it, or save the table again as .xlsx or CSV.",
        ) from None


def _check_workbook_size(name: str, content: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one cell in its far corner could fill memory.

    The older .xls is neither compressed nor wide enough for that.
    """
    if not content.startswith(_ZIP):
        return
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as book:
            size = sum(part.file_size for part in book.infolist())
            sheets = [part for part in book.namelist() if re.search(r"worksheets/[^/]+xml$", part)]
            fits = size <= limits.TABLE_UNPACKED.most
            cells = sum(_count_cells(book, sheet) for sheet in sheets) if fits else 0
    except _DAMAGE as error:
        raise damaged(name, error) from None
    limits.TABLE_UNPACKED.check(name, size)
    limits.TABLE_CELLS.check(name, cells)


def _count_cells(book: zipfile.ZipFile, sheet: str) -> int:
    with book.open(sheet) as stream:
        block = stream.read(_BLOCK)
        # The declared range also covers empty cells with a style, so it can only clear a sheet.
        if declared := _DIMENSION.search(block[:4096]):
            cells = _column_number(declared[1]) * int(declared[2])
            if cells <= limits.TABLE_CELLS.most // 20:
                return cells
        width = height = 0
        while block:
            for letters, row in _FILLED_CELL.findall(block):
                width, height = max(width, _column_number(letters)), max(height, int(row))
            more = stream.read(_BLOCK)
            block = more and block[-256:] + more
    return width * height


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))


# Compressed files, and the one table in a zip archive.

_DAMAGE = (
    *(OSError, EOFError, ValueError, RuntimeError, MemoryError),
    *(struct.error, zlib.error, lzma.LZMAError, zipfile.BadZipFile),
)
# As the system, zlib, Arrow and ReadStat say it, and a thread that finds no room for its stack.
_NO_MEMORY = re.compile(
    r"(?i)allocate memory|out of memory|bad_alloc|error -4 |(new|worker) thread"
)
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_NOT_TABLES = (
    *(".pdf", ".doc", ".docx", ".html", ".xml", ".json", ".md"),
    *(".do", ".dct", ".dcf", ".sas", ".sas7bcat", ".sps", ".map", ".frq", ".frw"),
)
# An archive may describe its table in further ones, such as Metadata_Country.csv.
_ABOUT_TABLES = (".", "readme", "metadata_")


@contextmanager
def unpacking(name: str, file: IO[bytes], limit: limits.Limit) -> Iterator[IO[bytes]]:
    """The file's content as a stream. `limit` is for the size that an archive declares."""
    try:
        with ExitStack() as stack:
            start, stream = file.read(8), file
            file.seek(0)
            for mark, module in _COMPRESSED.items():
                if start.startswith(mark):
                    stream = stack.enter_context(module.open(file))
            if start.startswith(_ZIP):
                archive = stack.enter_context(zipfile.ZipFile(file))
                if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                    member = _only_table(name, archive)
                    limit.check(name, archive.getinfo(member).file_size)
                    stream = stack.enter_context(archive.open(member))
                else:
                    file.seek(0)
            yield stream
    except InputError:
        raise
    except _DAMAGE as error:
        raise damaged(name, error) from None


def read_whole(name: str, stream: IO[bytes], limit: limits.Limit | None = None) -> bytes:
    """Measured before it is kept, since gzip does not record a size over 4 GB."""
    while stream.read(1 << 22):
        (limit or limits.TABLE_UNPACKED).check(name, stream.tell())
    size = stream.tell()
    stream.seek(0)
    return stream.read(size)


def out_of_memory(name: str) -> InputError:
    return InputError(
        f"Memory ran out while {name} was being read.",
        "Free some memory, or keep only the rows and columns that you need.",
    )


def damaged(name: str, error: Exception) -> InputError:
    """What a library's error says of the file, unless the fault is the machine's."""
    if isinstance(error, MemoryError) or _NO_MEMORY.search(str(error)):
        return out_of_memory(name)
    return InputError(
        f"{name} is damaged, locked or cut short ({str(error).strip()[:100]}).",
        "Download or save it again.",
    )


def _only_table(name: str, archive: zipfile.ZipFile) -> str:
    members = [
        member
        for member in archive.namelist()
        if not member.lower().endswith(("/", *_NOT_TABLES))
        and not PurePosixPath(member).name.lower().startswith(_ABOUT_TABLES)
        and not PurePosixPath(member).stem.lower().endswith("_metadata")
    ]
    if len(members) != 1:
        held = f"holds {listing(members, 6)}" if members else "holds no table"
        raise InputError(f"{name} {held}.", "Unpack it, and name the file that you want.")
    return members[0]


# Bytes as text: by their mark, as UTF-8, or in the code page that makes words of them.

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CYRILLIC = "[А-ЯЁІЇЄЎ]?[а-яёіїєґў]+|[А-ЯЁІЇЄЎ]+"
_GREEK = "[Α-ΩΆ-Ώ]?[α-ωά-ίϊ-ώΐ]+|[Α-Ω]+"
_ALPHABETS = {"cp1251": _CYRILLIC, "cp1253": _GREEK, "koi8-r": _CYRILLIC, "cp866": _CYRILLIC}
# Each of these standards keeps its everyday characters in one range of codes.
_EVERYDAY = {
    "gbk": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp949": rb"[\xa1\xb0-\xc8][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6].",
}
_ASCII = set(map(chr, range(128)))
_PUNCTUATION = r"[\xa0\u2013\u2014]|(?<!\w)[«№‰]|»(?!\w)"
_NON_ASCII = re.compile(rb"[\x80-\xff][^\r\n]{0,200}")
# Accents stand alone or in pairs among Latin letters; other scripts fill whole words.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3,}|(?<![A-Za-z])[\x80-\xff]{2}(?![A-Za-z])")


def decode(content: bytes) -> str:
    return _text_stream(content, encoding_of(content)).read()


def _text_stream(content: bytes, encoding: str) -> IO[str]:
    errors = "comfert.windows" if encoding.startswith("utf-8") else "replace"
    return io.TextIOWrapper(io.BytesIO(content), encoding, errors, newline="\n")


def _as_windows(error: Any) -> tuple[str, int]:
    """A stray byte in UTF-8 is most often a letter that was typed in a Windows editor."""
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("comfert.windows", _as_windows)


def encoding_of(content: bytes) -> str:
    if encoding := wide_encoding(content):
        return encoding
    if content.isascii():
        return "utf-8"
    # One damaged byte should not garble every accent in the file.
    text = content.decode("utf-8", errors="replace")
    damage = text.count("\ufffd") - content.count("\ufffd".encode())
    whole = len(text) - len(text.encode("ascii", "ignore")) - damage
    latin = len(re.findall("[À-ž]", text[:100_000]))
    if whole >= 10 * damage or (latin == whole and latin >= damage):
        return "utf-8-sig"
    return "utf-8-sig" if content.startswith(codecs.BOM_UTF8) else _code_page(content)


def wide_encoding(content: bytes) -> str | None:
    """The name of the encoding, if it is UTF-16 or UTF-32."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # In UTF-16 without a mark, every other byte of a digit or Latin letter is zero.
    start = content[: 1 << 16]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def _is_chinese_or_korean(content: bytes) -> bool:
    """Whether the text is too short to tell which of the two it is."""
    return encoding_of(content) == "gbk" and _ordinary_share(content, "cp949") == 1


def _code_page(content: bytes) -> str:
    found = dict.fromkeys(match[0] for match in islice(_NON_ASCII.finditer(content), 2000))
    sample = b"\n".join(found)
    high = len(re.findall(rb"[\x80-\xff]", sample))
    if 2 * sum(map(len, _OTHER_SCRIPT.findall(sample))) >= high:
        scores = {page: _ordinary_share(sample, page) for page in (*_ALPHABETS, *_EVERYDAY)}
        # Korean's codes are all everyday Chinese ones too, but half of Chinese is not Korean.
        scores["cp949"] += 0.01 * (len(set(sample.decode("cp949", "ignore")) - _ASCII) > 5)
        if scores[best := max(scores, key=scores.__getitem__)] > 0.8:
            return best
    else:
        # A table has too few letters to tell Latin code pages apart, so the commonest wins.
        with suppress(UnicodeDecodeError):
            if not re.search(r"[A-Za-z][^\w\x00-\x7f\xa0’–—][a-z]", content.decode("cp1252")):
                return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(content, cp_isolation=["cp1252"]).best() or from_bytes(content).best()
    return guess.encoding if guess else "cp1252"


def _ordinary_share(sample: bytes, page: str) -> float:
    """The share of the characters beyond ASCII that are ordinary in this code page."""
    text = re.sub(_PUNCTUATION, " ", sample.decode(page, errors="replace"))
    foreign = [letter for letter in text if letter not in _ASCII]
    if page in _ALPHABETS:
        words = re.findall(r"[A-Za-z\x80-\uffff]+", text)
        ordinary = sum(len(word) for word in words if re.fullmatch(_ALPHABETS[page], word))
    else:
        codes = (letter.encode(page, errors="replace") for letter in foreign)
        ordinary = sum(bool(re.fullmatch(_EVERYDAY[page], code, re.DOTALL)) for code in codes)
    return ordinary / max(len(foreign), 1)
