"""The size of a workbook, found before it is loaded."""

import io
import re
import zipfile

from . import limits
from .packing import DAMAGE, ZIP, damaged

_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')
# A cell that only has a style closes itself, and is not loaded.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^<>]*?\br="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)>')
_BLOCK = 1 << 22


def check_size(name: str, content: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one cell in its far corner could fill memory.

    The older .xls is neither compressed nor wide enough for that.
    """
    if not content.startswith(ZIP):
        return
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as book:
            size = sum(part.file_size for part in book.infolist())
            sheets = [part for part in book.namelist() if re.search(r"worksheets/[^/]+xml$", part)]
            fits = size <= limits.TABLE_UNPACKED.most
            cells = sum(_cells(book, sheet) for sheet in sheets) if fits else 0
    except DAMAGE as error:
        raise damaged(name, error) from None
    limits.TABLE_UNPACKED.check(name, size)
    limits.TABLE_CELLS.check(name, cells)


def _cells(book: zipfile.ZipFile, sheet: str) -> int:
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
