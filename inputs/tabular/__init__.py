"""From a file or DataFrame to a sheet: a table of text cells, without its titles and totals.

`files` turns bytes into rows. This module finds the table among them, with `headers` and `body`.
`choices` picks from it as the user asks, `shapes` makes it plain, and `populations`, `measures` and
`layouts` read it. None of them knows a publisher: a caller passes in the `Quirks`.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

from ..bundled import matching_labels
from ..cells import POPULATION, column_key, fold, is_missing, parse_number
from ..errors import InputError, listing, option
from ..labels import parse_age
from .body import read_body
from .choices import Choice
from .files import DELIMITERS, SPACES, Document, Row, split_lines
from .headers import could_head, joined_header, names_columns, stands_over_years
from .sheet import Sheet as Sheet
from .sheet import filled_width as filled_width

OPENING = 60  # the rows in which a header is looked for
LARGE = 5_000_000  # bytes of text, beyond which only the rows that may be wanted are kept


@dataclass(frozen=True, kw_only=True)
class Quirks:
    """What must be known of a layout to find its table at all. Each is tried on every file.

    Attributes:
        is_header: whether a row's cells are a header, or None to leave it to the usual rules.
        unflagged: the text of a cell without any flag beside its figure.
        pick_worksheet: the worksheet to read, or None, given the header of each that has a table.
        unpack: the rows under the header as plain cells. It may change the sheet's header too.
        observed: by a column's key, the labels of the rows that are no projection. In a large
            file the others are passed over, unless a projection is wanted.
    """

    is_header: Callable[[list[str]], bool | None] = lambda cells: None
    unflagged: Callable[[str], str] = lambda text: text
    pick_worksheet: Callable[[dict[str, list[str]]], str | None] = lambda headers: None
    unpack: Callable[[Sheet, list[Row]], list[Row]] = lambda sheet, body: body
    observed: Mapping[str, Collection[str]] = field(default_factory=dict)


def find_sheet(
    document: Document,
    remedy: str,
    quirks: Sequence[Quirks],
    screen: Callable[[str], None],
    choice: Choice,
    sparse: bool = False,
    countries: Sequence[str | None] = (),
) -> Sheet:
    """The document's table, with the rows that were asked for. `remedy` says what is expected.

    `screen` sees the text of the opening rows first, and raises where they show the wrong table.
    """
    name, page, mapped = document.name, choice.worksheet(document), choice.column_map
    quirks = [*quirks, Quirks(is_header=mapped.is_header)]
    sieve = _Sieve(choice, countries, quirks)
    rows, header = _rows_and_header(document, quirks, page, choice.prefix, sieve)
    if not rows:
        raise InputError(
            f"{name if page is None else f'{name}, sheet {page!r},'} is empty.", remedy
        )
    screen(_prose(rows[:OPENING]))
    if not header:
        wanted = "a year, age or cohort column among others"
        if mapped.columns:
            wanted = f"{listing(map(repr, mapped.columns.values()))}, as {mapped.name} does"
        raise InputError(
            f"{name}: no header row names {wanted}; it begins '{_prose(rows[:1])[:60]}'.", remedy
        )
    above = [row for row in rows[:OPENING] if row.number < header.row.number]
    body = [row for row in rows if row.number > header.row.number]
    names, taken, words = joined_header(above, header.row, body[:OPENING])
    sheet = Sheet(name, document.checksum, _prose(above), names[: filled_width(names)], [])
    sheet.table, sheet.prefix, body = choice.table, choice.prefix, body[taken:]
    sheet.labels, sheet.projected = list(filter(None, [words])), choice.projected
    sheet.samples = sieve.samples
    sheet.is_worksheet = document.frame is None and not document.is_text
    if page is not None:
        sheet.title += f"\n{page}"
        sheet.note(f"The sheet '{page}' is read.")
    if document.is_text and not (encoding := document.encoding).startswith("utf"):
        sheet.note(f"The text is read as {encoding}. If a name is garbled, save it as UTF-8.")
    if header.delimiter == SPACES and body and _is_row_name(body[0], header):
        sheet.header.insert(0, "")
    for layout in quirks:
        body = layout.unpack(sheet, body)
    mapped.name_columns(sheet)
    read_body(sheet, body, header.delimiter, sparse)
    choice.keep_rows(sheet)
    mapped.recode(sheet)
    return sheet


def _opening_rows(name: str, lines: list[str], delimiter: str) -> list[Row]:
    """The rows of a text in which a header is looked for, were this its delimiter."""
    rows: list[Row] = []
    # A stray quotation mark is reported later, if it matters under the delimiter that wins.
    with suppress(InputError):
        rows.extend(split_lines(name, lines, delimiter))
    return rows


def _prose(rows: list[Row]) -> str:
    return "\n".join(" ".join(filter(None, row.cells)) for row in rows)


# The header among the title rows, and the delimiter that splits it.


class _Header(NamedTuple):
    """A row that could be the header. The best has figures under it, and the most columns."""

    above_figures: bool
    is_known: bool  # by its names, and not only by what it stands over
    width: int
    row: Row
    delimiter: str | None

    def merit(self) -> tuple[bool, bool, int]:
        return self.is_known, self.above_figures, self.width


def _rows_and_header(
    document: Document, quirks: Sequence[Quirks], page: str | None, prefix: str, sieve: "_Sieve"
) -> tuple[list[Row], _Header | None]:
    if document.frame is not None:
        return document.frame, _find_header(document.frame[:1], quirks)
    if page is not None:
        return document.worksheets[page], _find_header(document.worksheets[page], quirks)
    if not document.is_text:
        return _find_worksheet(document, quirks, prefix)
    header = _find_text_header(document, quirks)
    delimiter = header.delimiter if header else None
    drops = sieve.under(header.row) if header and len(document.content) > LARGE else None
    return list(split_lines(document.name, document.lines(), delimiter or SPACES, drops)), header


def _find_worksheet(
    document: Document, quirks: Sequence[Quirks], prefix: str
) -> tuple[list[Row], _Header | None]:
    pages = document.worksheets
    headers = {page: found for page, rows in pages.items() if (found := _find_header(rows, quirks))}
    best = max((header.merit()[:2] for header in headers.values()), default=None)
    tables = [page for page, header in headers.items() if header.merit()[:2] == best]
    for layout in quirks:
        if picked := layout.pick_worksheet({page: headers[page].row.cells for page in tables}):
            tables = [picked]
    if len(tables) > 1:
        raise InputError(
            f"{document.name}: the sheets {listing(map(repr, tables), 40)} each hold a table.",
            f"Pick one, as in {option('sheet', prefix + tables[0])}.",
        )
    if tables:
        return pages[tables[0]], headers[tables[0]]
    return max(pages.values(), key=len, default=[]), None


def _find_text_header(document: Document, quirks: Sequence[Quirks]) -> _Header | None:
    """The likeliest header under any delimiter."""
    name, lines = document.name, list(islice(document.lines(), OPENING))
    headers = [_find_header(_opening_rows(name, lines, mark), quirks, mark) for mark in DELIMITERS]
    *marked, spaced = headers
    # Tabs pass for spaces, which would also cut a cell such as "15 years" in two.
    if spaced and any(
        h and h.is_known and h.above_figures and h.row.number <= spaced.row.number for h in marked
    ):
        headers = marked
    return max(filter(None, headers), key=_Header.merit, default=None)


def _find_header(
    rows: list[Row], quirks: Sequence[Quirks], delimiter: str | None = None
) -> _Header | None:
    """The likeliest header. Of two that are as likely, the first wins."""
    headers = []
    for place, row in enumerate(rows[:OPENING], 1):
        below = [other.cells for other in rows[place : place + 4]]
        cells = below[0] if below else []
        verdicts = {layout.is_header(row.cells) for layout in quirks} - {None}
        is_header = any(verdicts) if verdicts else names_columns(row.cells)
        if (
            not verdicts
            and not is_header
            and delimiter != SPACES
            and stands_over_years(row.cells, cells)
        ):
            headers.append(_Header(True, False, filled_width(row.cells), row, delimiter))
        elif is_header and (delimiter != SPACES or _lines_up(row.cells, cells, quirks)):
            # More of the header, or a section's heading, may come before the figures.
            while below[1:] and could_head(cells) and not (cells[0] and names_columns(cells)):
                cells = (below := below[1:])[0]
            # Under a header that a layout knows, a row may hold only flagged or missing figures.
            above_figures = any(verdicts) or any(parse_number(cell) is not None for cell in cells)
            headers.append(_Header(above_figures, True, filled_width(row.cells), row, delimiter))
    return max(headers, key=_Header.merit, default=None)


def _lines_up(cells: list[str], below: list[str], quirks: Sequence[Quirks]) -> bool:
    """Whether words split at spaces are column names, not a title that mentions a year or age."""
    if not below:
        return not any(mark in cell for cell in cells for mark in DELIMITERS)
    figures = sum(_is_figure(cell, quirks) for cell in below)
    # R writes row names without a column name.
    return len(below) - len(cells) in (0, 1) and figures >= len(below) / 2


def _is_figure(text: str, quirks: Sequence[Quirks]) -> bool:
    """A number, with or without a flag, a missing mark or an age."""
    for layout in quirks:
        text = layout.unflagged(text)
    return is_missing(text) or parse_number(text) is not None or parse_age(text) is not None


def _is_row_name(row: Row, header: _Header) -> bool:
    """Whether the row starts with the number that R's write.table leaves without a column name."""
    return len(row.cells) == header.width + 1 and bool(re.fullmatch(r"\d{1,3}", row.cells[0]))


class _Sieve:
    """Of a large file, the rows of the first population and of any that may have been asked for.

    Each of the others keeps a few rows as `samples`, so that an error can still list them.
    """

    def __init__(
        self, choice: Choice, countries: Sequence[str | None], quirks: Sequence[Quirks]
    ) -> None:
        picked = [value for request in choice.among.conditions for value in request.values]
        self.names = [name.partition(":")[0] for name in [*countries, *picked] if name]
        self.by_place = bool(countries) and "country" not in choice.column_map.codes
        layouts = [] if choice.projected else quirks
        self.labels = {key: own for layout in layouts for key, own in layout.observed.items()}
        self.samples: set[int] = set()

    def under(self, header: Row) -> Callable[[int, list[str]], int] | None:
        """The `drops` of `split_lines`, for the rows under this header."""
        keys = list(map(column_key, header.cells))
        places = [c for c, key in enumerate(keys) if key in POPULATION or key.startswith("iso")]
        places = places if self.by_place else []
        labelled = {c: self.labels[key] for c, key in enumerate(keys) if key in self.labels}
        if not places and not labelled:
            return None
        group, least = itemgetter(*places, *labelled), max([*places, *labelled])
        spare: dict[object, int | None] = {}  # the samples still to keep, or None for every row
        first: list[str] = []

        def is_wanted(cells: list[str]) -> bool:
            texts = [cells[column].strip() for column in places]
            first[:] = first or texts
            self.by_place &= any(texts)  # a name may be written once for its block
            return (not self.by_place or texts == first or self._has_name(texts)) and all(
                fold(cells[c]) in own or self._has_name([cells[c]]) for c, own in labelled.items()
            )

        def drops(number: int, cells: list[str]) -> int:
            if number <= header.number or len(cells) <= least:
                return 0
            if (key := group(cells)) not in spare:
                spare[key] = None if is_wanted(cells) else 2
            if left := spare[key]:
                spare[key] = left - 1
                self.samples.add(number)
            return least + 1 if left == 0 else 0

        return drops

    def _has_name(self, texts: list[str]) -> bool:
        words = {fold(text).lstrip("0") for text in texts} - {""}
        return any(
            matching_labels(texts, name) or not words.isdisjoint(fold(name).lstrip("0").split())
            for name in self.names
        )
