"""Where a sheet has its years and ages, and the figures as read from there."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from decimal import Decimal
from itertools import groupby, pairwise
from statistics import median
from typing import NamedTuple

from ..cells import AGE, INDICATOR, PERCENT, POPULATION, UNIT, WIDTH, is_total, parse_number, shift
from ..errors import InputError, listing, option
from ..labels import Age, parse_age, parse_years
from .files import Row
from .sheet import Sheet

# Long tables, and wide ones with years or ages across.

ALL_AGES = Age(0, 200)


class Layout(NamedTuple):
    """Column numbers. Where `time` or any `age` is None, the names of the `values` give it."""

    time: int | None
    age: int | None
    width: int | None
    values: list[int]
    by_age: bool = True

    @property
    def keys(self) -> list[int | None]:
        return [self.time, self.age, self.width]


class Cell(NamedTuple):
    """One figure, None if it is missing, with the row and column that hold it."""

    year: int
    label: Age
    value: float | None
    row: Row
    column: int
    span: int = 1  # the years of which `year` is the middle one


def find_layout(
    sheet: Sheet, time: int | None, value: int | None, remedy: str, by_age: bool = True
) -> Layout:
    """`time` is the column of years, and `value` that of a long table's figures, if any."""
    age, width = (sheet.column(AGE), sheet.column(WIDTH)) if by_age else (None, None)
    remedy += f" Columns with other names need a map: {option('columns')}."
    if time is not None and (age is not None or not by_age):
        if value is None:
            raise sheet.lacks("column of rates" if by_age else "column of such figures", remedy)
        return Layout(time, age, width, [value], by_age)
    # A wide table's first column may have any name, or none.
    if time is None and (years := _across(sheet, parse_years)):
        if age is None and sheet.keys[0] in POPULATION and not any(map(parse_age, sheet.values(0))):
            raise sheet.lacks("ages", remedy)
        return Layout(None, age or 0, width, years)
    if age is None and by_age and (ages := _across(sheet, parse_age)):
        return Layout(time or 0, None, None, ages)
    raise sheet.lacks("ages" if age is None and by_age else "years", remedy)


def _across(sheet: Sheet, parse: Callable[[str], object]) -> list[int]:
    return [i for i, name in enumerate(sheet.header) if parse(name) and not is_total(name)]


def read_cells(sheet: Sheet, layout: Layout) -> Iterator[Cell]:
    if any(row.number in sheet.samples for row in sheet.rows):
        raise sheet.error(
            "it is too large to read whole, and none of its populations is the one asked for.",
            remedy="Name the population as the file does, or keep only its rows.",
        )
    header = Row(0, sheet.header)
    # Where series were stacked, each has empty columns for the ages or years of the others.
    columns = [c for c in layout.values if "series" not in sheet.keys or any(sheet.values(c))]
    for row in sheet.rows:
        for column in columns:
            year_at = (header, column) if layout.time is None else (row, layout.time)
            age_at = (header, column) if layout.age is None else (row, layout.age)
            label = _age_label(sheet, *age_at, layout.width) if layout.by_age else ALL_AGES
            year, span = sheet.period(*year_at)
            yield Cell(year, label, sheet.number(row, column), row, column, span)


def _age_label(sheet: Sheet, row: Row, column: int, width_column: int | None) -> Age:
    text = row.cells[column]
    if not (label := parse_age(text)):
        found = f"'{text}' is not an age" if text else "the age is empty"
        remedy = (
            "Write it as 15, 15-19 or 50+, not as a date, or say what it stands for under "
            f"[codes.age] with {option('columns')}."
        )
        raise sheet.error(f"{found}.", row, column, remedy=remedy)
    if width_column is None or (label.open and not row.cells[width_column].isdigit()):
        return label
    text = row.cells[width_column]
    width = parse_number(text)
    if width == -1 and label.is_bare:  # as in the UN's life tables
        return label._replace(open="above")
    if not width or width < 1 or width % 1 or label.width not in (None, width):
        raise sheet.error(
            f"'{text}' is not the width of the age group '{row.cells[column]}'.",
            row,
            width_column,
            remedy="Write the number of years that the group spans.",
        )
    return label._replace(width=int(width))


# Figures by year and age group, with each group's width settled and no two overlapping.

_GROUP_STARTS = {1, *range(0, 200, 5)}  # abridged life tables split 0-4 into 0 and 1-4


class Figure(NamedTuple):
    """A cell that is not missing, with the width of its age group settled."""

    year: int
    age: int
    width: int
    value: float
    cell: Cell

    def ages(self) -> str:
        if self.cell.label == ALL_AGES:
            return "all ages"
        last = self.age + self.width - 1
        return f"age {self.age}" if self.width == 1 else f"ages {self.age}-{last}"


def settled_figures(sheet: Sheet, unsorted: Iterable[Cell]) -> list[Figure]:
    """The cells that are not missing, in order of year and age, each with its width."""
    cells = sorted(unsorted, key=lambda cell: (cell.year, cell.label.age))
    grouped = _are_groups(sheet, {cell.label.age for cell in cells if cell.label.is_bare})
    return [
        figure
        for _, in_year in groupby(cells, lambda cell: cell.year)
        for figure in _settle_widths(sheet, list(in_year), grouped)
    ]


def no_figures(sheet: Sheet, remedy: str = "Put the rates under it.") -> InputError:
    return sheet.error("it has a header but no figures.", remedy=remedy)


def _without_subtotals(sheet: Sheet, cells: list[Cell]) -> list[Cell]:
    """Of one year's cells, leave out a group such as 15-19 whose parts are there and agree."""
    given = [cell for cell in cells if cell.value is not None and not cell.label.open]
    finest: dict[int, Cell] = {}
    for cell in sorted(given, key=lambda cell: cell.label.width or 1):
        finest.setdefault(cell.label.age, cell)
    subtotals = set()
    for cell in given:
        age, end, parts = cell.label.age, cell.label.age + (cell.label.width or 1), []
        while age < end and (part := finest.get(age)) and part is not cell:
            age += part.label.width or 1
            parts.append(part.value or 0)
        if age == end and len(parts) > 1:
            value = cell.value or 0
            if min(parts) <= value <= max(parts) or abs(value - sum(parts)) <= 0.01 * value:
                subtotals.add(id(cell))
                sheet.note("An age group is left out where its parts are given too.")
    return [cell for cell in cells if id(cell) not in subtotals]


def _are_groups(sheet: Sheet, starts: set[int]) -> bool:
    """Whether bare ages are the starts of five-year groups, as in 15, 20, 25."""
    gaps = [later - earlier for earlier, later in pairwise(sorted(starts))]
    if starts <= _GROUP_STARTS and 5 in gaps:
        return True
    if gaps and (1 not in gaps or gaps.count(5) > 2):
        raise sheet.error(
            f"its ages, {listing(sorted(starts), most=8)}, are neither single ages nor the starts "
            "of five-year groups.",
            remedy="Write groups as 15-19, or add a `width` column.",
        )
    return False


def _settle_widths(sheet: Sheet, cells: list[Cell], grouped: bool) -> Iterator[Figure]:
    """The figures of one year. An open group is as wide as its closed neighbour."""
    if len({cell.label.age for cell in cells}) < len(cells):
        cells = _without_subtotals(sheet, cells)
    starts = {cell.label.age for cell in cells if cell.label.is_bare}
    # A series may change from groups to single ages along the way.
    grouped = grouped or (len(starts) > 3 and starts <= _GROUP_STARTS)
    widths = dict.fromkeys(starts, 5 if grouped else 1)
    if grouped:
        widths |= {0: 1, 1: 4} if 1 in starts else {}
        sheet.note("Ages five years apart are read as the starts of five-year groups.")
    closed = [c.label.width or widths[c.label.age] for c in cells if not c.label.open] or [1]
    previous = None
    for cell in cells:
        if cell.value is None:
            continue
        age, width, side = cell.label
        if side == "below" and not width:
            width = min(closed[0], age + 1)
            age -= width - 1
        width = width or (closed[-1] if side else widths[age])
        figure = Figure(cell.year, age, width, cell.value, cell)
        if previous and age < previous.age + previous.width:
            raise sheet.error(
                f"the rate for {figure.ages()} in {cell.year} repeats or overlaps that for "
                f"{previous.ages()} in row {previous.cell.row.number}.",
                cell.row,
                cell.column,
                remedy="Keep one of them.",
            )
        yield (previous := figure)


# Shares between 0 and 1, from cells that hold shares or percentages.

Place = tuple[Row, int]


def read_shares(
    sheet: Sheet, places: list[Place], what: str, strict: bool = False
) -> list[float | None]:
    """The share in each of these cells, which have one scale; None where it is missing.

    If `strict`, a share may not stand beside a cell such as "45%" either, and a figure that its
    column, unit or indicator calls a percentage is one, however small.
    """
    numbers = [sheet.number(row, column) for row, column in places]
    # A cell such as "45%" is already a share.
    signed = [row.cells[column].endswith("%") for row, column in places]
    bare = [number for number, sign in zip(numbers, signed, strict=True) if number and not sign]
    labels = [c for c in (sheet.column(UNIT), sheet.column(INDICATOR)) if c is not None]
    marked = [
        bool(PERCENT.search(" ".join([sheet.header[column], *(row.cells[c] for c in labels)])))
        for row, column in places
    ]
    unmarked = [place for place, mark in zip(places, marked, strict=True) if not mark]
    stated = len(unmarked) < len(places)
    # The median, so that one wrong cell is refused and does not rescale the others.
    if bare and (median(bare) > 1 or (stated and max(bare) > 1)):
        _refuse_mixed_scales(sheet, unmarked)
        sheet.note(f"The figures for {what} are read as percentages.")
        numbers = [
            shift(number, 2) if number and not sign else number
            for number, sign in zip(numbers, signed, strict=True)
        ]
    elif strict:
        if any(signed):
            _refuse_mixed_scales(sheet, unmarked)
        small = [at for at, number in enumerate(numbers) if number and marked[at] > signed[at]]
        if small and sheet.is_worksheet:
            cause = "no figure marked % is above 1, but a workbook stores 35% as 0.35."
            remedy = "Drop the % from the name if they are shares, or save the sheet as CSV."
            raise sheet.error(cause, *places[small[0]], remedy=remedy)
        for at in small:
            numbers[at] = shift(numbers[at] or 0, 2)
        if small:
            sheet.warn("The figures marked % are read as 1% or less. For shares, drop the %.")
    elif bare and stated:
        sheet.warn(f"No figure for {what} is above 1, so they are read as shares, despite the %.")
    for share, (row, column) in zip(numbers, places, strict=True):
        if share is not None and not 0 <= share <= 1:
            raise sheet.error(
                f"{row.cells[column]} is out of range.",
                row,
                column,
                remedy="Give shares from 0 to 1 throughout, or percentages from 0 to 100 "
                "throughout.",
            )
    return numbers


def shares_by_year(sheet: Sheet, cells: list[tuple[int, Place]], what: str) -> dict[int, float]:
    """The shares that are not missing, in order of year, from one cell for each year."""
    rows: dict[int, Row] = {}
    for year, (row, column) in cells:
        if year in rows:
            raise sheet.error(
                f"{year} is also in row {rows[year].number}.",
                row,
                column,
                remedy="Keep one of the two.",
            )
        rows[year] = row
    shares = read_shares(sheet, [place for _, place in cells], what)
    pairs = zip(rows, shares, strict=True)
    return dict(sorted((year, share) for year, share in pairs if share is not None))


def _refuse_mixed_scales(sheet: Sheet, places: list[Place]) -> None:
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
                f"{row.cells[column]} looks like a share among percentages.",
                row,
                column,
                remedy="Use one scale throughout, or put % in the column's name if it is a "
                "percentage.",
            )


# Counts of births or women, which unlike rates may have their digits grouped in thousands.

_IN_THOUSANDS = re.compile(
    r"\b(thousands|milliers|en miles|milhares|in tausend)\b|\((in )?(1[ ,.]?|')?000s?\)",
    re.IGNORECASE,
)
# By decimal mark.
_COUNT = {
    ".": re.compile(r"-?(\d+|[1-9]\d{0,2}([ ,'’]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?"),
    ",": re.compile(r"-?(\d+|[1-9]\d{0,2}([ .'’]\d{3})+)(,\d*)?"),
}


def plain_counts(sheet: Sheet, columns: Collection[int]) -> list[Row]:
    """The sheet's rows, with the counts in these columns as plain numbers of people.

    Whether 1,234 is over a thousand is told by the other cells. Where none tells, it is;
    but 1.234 "thousands" has decimals, as in the UN's files.
    """
    telling: dict[str, tuple[Row, int]] = {}
    for row in sheet.rows:
        for column in columns:
            if len(marks := _decimal_marks(row.cells[column])) == 1:
                telling.setdefault(marks[0], (row, column))
    if len(telling) > 1:
        (first, at), (row, column) = telling.values()
        raise sheet.error(
            f"{row.cells[column]} has another decimal mark than {first.cells[at]} in row "
            f"{first.number}.",
            row,
            column,
            remedy="Write all the counts in one way.",
        )
    said = " ".join([sheet.title, *sheet.labels])
    scaled = {c for c in columns if _IN_THOUSANDS.search(f"{said} {sheet.header[c]}")}
    if scaled:
        sheet.note(f"Counts that {sheet.name} gives in thousands are multiplied by 1,000.")
    usual = {c: "." * ("thousands" in f"{said} {sheet.header[c]}".lower()) for c in columns}
    rows = []
    for number, cells in sheet.rows:
        rows.append(Row(number, list(cells)))
        for column in columns:
            if _decimal_marks(text := cells[column]):
                mark = next(iter(telling), usual[column])
                if not mark and re.search("[.,]", text):
                    sheet.note("A point or comma before three digits is read as marking thousands.")
                text = re.sub(rf"[^-\d{mark}]", "", text).replace(",", ".")
            elif not re.fullmatch(r"[\d.,]+e[-+]?\d\d?", text, re.IGNORECASE):
                continue
            if (count := sheet.number(Row(number, [text] * len(cells)), column)) is not None:
                text = str(Decimal(str(count)) * 1000) if column in scaled else text
            rows[-1].cells[column] = text
    return rows


def _decimal_marks(text: str) -> list[str]:
    return [mark for mark, pattern in _COUNT.items() if pattern.fullmatch(text)]
