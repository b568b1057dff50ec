"""Figures by year and age group, with each group's width settled and no two overlapping."""

from collections.abc import Iterable, Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import pandas as pd

from .cells import Age
from .errors import counted, listing
from .layouts import Cell, Layout, read_cells
from .sheet import Sheet

NO_FIGURES = "it has a header but no figures. Put the rates under it."
_GROUP_STARTS = {1, *range(0, 200, 5)}  # abridged life tables split 0-4 into 0 and 1-4


class Figure(NamedTuple):
    """A cell that is not missing, with the width of its age group settled."""

    year: int
    age: int
    width: int
    value: float
    cell: Cell

    def ages(self) -> str:
        last = self.age + self.width - 1
        return f"age {self.age}" if self.width == 1 else f"ages {self.age}-{last}"


def read_schedule(sheet: Sheet, layout: Layout, ages: range) -> list[Figure]:
    """The figures in order of year and age. Missing cells get a note if they are at these ages."""
    cells = list(read_cells(sheet, layout))
    if not (figures := settle(sheet, cells)):
        raise sheet.error(NO_FIGURES)
    if missing := sum(cell.value is None and cell.label.age in ages for cell in cells):
        sheet.note(f"Left out {counted(missing, 'missing cell')}.")
    return figures


def settle(sheet: Sheet, unsorted: Iterable[Cell]) -> list[Figure]:
    """The cells that are not missing, in order of year and age, each with its width."""
    cells = sorted(unsorted, key=lambda cell: (cell.year, cell.label.age))
    grouped = _are_groups(sheet, {cell.label.age for cell in cells if _is_bare(cell.label)})
    return [
        figure
        for _, in_year in groupby(cells, lambda cell: cell.year)
        for figure in _settle_widths(sheet, list(in_year), grouped)
    ]


def check_range(sheet: Sheet, figures: list[Figure], highest: float, problem: str) -> None:
    """Refuse a rate that is negative or too high. The message is its text, then `problem`."""
    for *_, rate, cell in figures:
        if not 0 <= rate <= highest:
            raise sheet.error(f"{cell.row.cells[cell.column]} {problem}", cell.row, cell.column)


def schedule_table(figures: list[Figure], value: str) -> pd.DataFrame:
    return pd.DataFrame([figure[:4] for figure in figures], columns=["year", "age", "width", value])


def _is_bare(label: Age) -> bool:
    return label.width is None and not label.open


def _are_groups(sheet: Sheet, starts: set[int]) -> bool:
    """Whether bare ages are the starts of five-year groups, as in 15, 20, 25."""
    gaps = [later - earlier for earlier, later in pairwise(sorted(starts))]
    if starts <= _GROUP_STARTS and 5 in gaps:
        return True
    if gaps and (1 not in gaps or gaps.count(5) > 2):
        raise sheet.error(
            f"its ages, {listing(sorted(starts), most=8)}, are neither single ages nor the starts"
            " of five-year groups. Write groups as 15-19, or add a `width` column."
        )
    return False


def _settle_widths(sheet: Sheet, cells: list[Cell], grouped: bool) -> Iterator[Figure]:
    """The figures of one year. An open group is as wide as its closed neighbour."""
    starts = {cell.label.age for cell in cells if _is_bare(cell.label)}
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
                f"the rate for {figure.ages()} in {cell.year} repeats or overlaps"
                f" that for {previous.ages()} in row {previous.cell.row.number}. Keep one of them.",
                cell.row,
                cell.column,
            )
        yield (previous := figure)
