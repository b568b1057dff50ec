"""Shares between 0 and 1, from cells that hold shares or percentages."""

from collections import defaultdict
from statistics import median

from .cells import parse_number, shift
from .columns import PERCENT
from .files import Row
from .sheet import Sheet

Place = tuple[Row, int]


def read_shares(sheet: Sheet, places: list[Place], what: str) -> list[float | None]:
    """The share in each of these cells, which have one scale; None where it is missing."""
    numbers = [sheet.number(row, column) for row, column in places]
    # A cell such as "45%" is already a share.
    signed = [row.cells[column].endswith("%") for row, column in places]
    bare = [number for number, sign in zip(numbers, signed, strict=True) if number and not sign]
    stated = any(PERCENT.search(sheet.header[column]) for _, column in places)
    # The median, so that one wrong cell is refused and does not rescale the others.
    if bare and (median(bare) > 1 or (stated and max(bare) > 1)):
        if not stated:
            _refuse_shares(sheet, places)
        sheet.note(f"The figures for {what} are read as percentages.")
        numbers = [
            shift(number, 2) if number and not sign else number
            for number, sign in zip(numbers, signed, strict=True)
        ]
    elif bare and stated:
        sheet.note(f"No figure for {what} is above 1, so they are read as shares, despite the %.")
    for share, (row, column) in zip(numbers, places, strict=True):
        if share is not None and not 0 <= share <= 1:
            raise sheet.error(
                f"{row.cells[column]} is out of range. Give shares from 0 to 1 throughout,"
                " or percentages from 0 to 100 throughout.",
                row,
                column,
            )
    return numbers


def _refuse_shares(sheet: Sheet, places: list[Place]) -> None:
    """Refuse a whole row or column of shares among percentages: it would pass as under 1%."""
    lines: dict[tuple[str, int], list[Place]] = defaultdict(list)
    for row, column in places:
        if parse_number(row.cells[column]) and not row.cells[column].endswith("%"):
            lines["row", row.number].append((row, column))
            lines["column", column].append((row, column))
    for line in lines.values():
        if all(0 < (parse_number(row.cells[column]) or 0) < 1 for row, column in line):
            row, column = line[0]
            raise sheet.error(
                f"{row.cells[column]} looks like a share among percentages. Use one scale"
                " throughout, or put % in the column's name if it is a percentage.",
                row,
                column,
            )
