"""Find the header among title rows, and the delimiter that splits it."""

from contextlib import suppress
from itertools import zip_longest
from typing import NamedTuple

from .cells import is_missing, is_total, parse_age, parse_number, parse_years
from .columns import KEYS, column_key
from .errors import InputError
from .files import DELIMITERS, SPACES, Row, split_lines
from .publishers import COPIED_FLAG, EUROSTAT

OPENING = 60  # the rows in which a header is looked for


class Header(NamedTuple):
    """A row that could be the header. The best has figures under it, and the most columns."""

    above_figures: bool
    width: int
    row: Row
    delimiter: str | None

    def merit(self) -> tuple[bool, int]:
        return self.above_figures, self.width


def find_header(rows: list[Row], delimiter: str | None = None) -> Header | None:
    """The likeliest header. Of two that are as likely, the first wins."""
    headers = []
    for row, below in zip_longest(rows[:OPENING], rows[1:OPENING]):
        cells = below.cells if below else []
        if _names_columns(row.cells) and (delimiter != SPACES or _lines_up(row.cells, cells)):
            above_figures = any(parse_number(cell) is not None for cell in cells)
            # Eurostat's first row may hold only flagged or missing figures.
            above_figures |= any(map(EUROSTAT.search, row.cells))
            headers.append(Header(above_figures, filled_width(row.cells), row, delimiter))
    return max(headers, key=Header.merit, default=None)


def find_text_header(name: str, lines: list[str]) -> Header | None:
    """The likeliest header under any delimiter."""
    headers = []
    for delimiter in DELIMITERS:
        rows: list[Row] = []
        # A stray quotation mark is reported later, if it matters under the delimiter that wins.
        with suppress(InputError):
            rows.extend(split_lines(name, lines[:OPENING], delimiter))
        headers.append(find_header(rows, delimiter))
    *marked, spaced = headers
    # Tabs pass for spaces, which would also cut a cell such as "15 years" in two.
    if spaced and any(h and h.above_figures and h.row.number <= spaced.row.number for h in marked):
        headers = marked
    return max(filter(None, headers), key=Header.merit, default=None)


def filled_width(cells: list[str]) -> int:
    return max((number for number, cell in enumerate(cells, 1) if cell), default=0)


def _names_columns(cells: list[str]) -> bool:
    """Whether the row names a key column, or has years or ages across after a corner cell."""
    filled = [cell for cell in cells if cell]
    if len(filled) < 2:
        return False
    # Split at its commas, Eurostat's first cell would name an age, with the years left unsplit.
    if packed := next(filter(EUROSTAT.search, filled), None):
        return " " not in packed and any(map(parse_years, filled))
    if any(column_key(cell) in KEYS for cell in filled):
        return True
    corner, *others = cells
    across = [cell for cell in others if cell and not is_total(cell)]
    if len(across) < 2 or parse_years(corner) or parse_age(corner) or is_total(corner):
        return False
    return all(map(parse_years, across)) or all(map(parse_age, across))


def _lines_up(cells: list[str], below: list[str]) -> bool:
    """Whether words split at spaces are column names, not a title that mentions a year or age."""
    if not below:
        return not any(mark in cell for cell in cells for mark in DELIMITERS)
    figures = sum(_is_figure(cell) for cell in below)
    # R writes row names without a column name.
    return len(below) - len(cells) in (0, 1) and figures >= len(below) / 2


def _is_figure(cell: str) -> bool:
    """A number, with or without a flag, a missing mark or an age."""
    text = COPIED_FLAG.sub(r"\1", cell)
    return is_missing(text) or parse_number(text) is not None or parse_age(text) is not None
