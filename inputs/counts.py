"""Counts of births or women, which unlike rates may have their digits grouped in thousands."""

import re
from collections.abc import Collection
from decimal import Decimal

from .files import Row
from .sheet import Sheet

_IN_THOUSANDS = re.compile(r"\bthousands\b|\((in )?(1[ ,.]?|')?000s?\)", re.IGNORECASE)
# By decimal mark.
_COUNT = {
    ".": re.compile(r"(\d+|[1-9]\d{0,2}([ ,'’]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"(\d+|[1-9]\d{0,2}([ .'’]\d{3})+)(,\d*)?"),
}


def plain_counts(sheet: Sheet, columns: Collection[int]) -> list[Row]:
    """The sheet's rows, with the counts in these columns as plain numbers of people.

    Whether 1,234 is over a thousand is told by the other cells. Where none tells, it is.
    """
    telling: dict[str, tuple[Row, int]] = {}
    for row in sheet.rows:
        for column in columns:
            if len(marks := _decimal_marks(row.cells[column])) == 1:
                telling.setdefault(marks[0], (row, column))
    if len(telling) > 1:
        (first, at), (row, column) = telling.values()
        raise sheet.error(
            f"{row.cells[column]} has another decimal mark than {first.cells[at]} in row"
            f" {first.number}. Write all the counts in one way.",
            row,
            column,
        )
    scaled = {c for c in columns if _IN_THOUSANDS.search(f"{sheet.title} {sheet.header[c]}")}
    if scaled:
        sheet.note(f"Counts that {sheet.name} gives in thousands are multiplied by 1,000.")
    rows = []
    for number, cells in sheet.rows:
        rows.append(Row(number, list(cells)))
        for column in columns:
            if _decimal_marks(text := cells[column]):
                mark = next(iter(telling), "")
                if not mark and re.search("[.,]", text):
                    sheet.note("A point or comma before three digits is read as marking thousands.")
                text = re.sub(rf"[^\d{mark}]", "", text).replace(",", ".")
            elif not re.fullmatch(r"[\d.,]+e[-+]?\d\d?", text, re.IGNORECASE):
                continue
            if (count := sheet.number(Row(number, [text] * len(cells)), column)) is not None:
                text = str(Decimal(str(count)) * 1000) if column in scaled else text
            rows[-1].cells[column] = text
    return rows


def _decimal_marks(text: str) -> list[str]:
    return [mark for mark, pattern in _COUNT.items() if pattern.fullmatch(text)]
