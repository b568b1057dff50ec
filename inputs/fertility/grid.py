"""One population's figures as arrays that still know their cells, and the checks on them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells import shift
from ..columns import PER_THOUSAND
from ..errors import InputError
from ..layouts import Cell, Layout, read_cells
from ..schedules import settle
from ..sheet import Sheet
from .choices import UNITS
from .recasting import finest, is_eurostat

Array = NDArray[Any]

FERTILE_AGES = range(10, 65)
# The Hutterites, the most fertile population on record, peaked near 0.55, with a TFR near 11.
HIGHEST_RATE = 0.7
LOWEST_TFR, HIGHEST_TFR = 0.3, 13
LOWEST_PEAK_PER_THOUSAND = 15
COUNTS = "counts"  # the unit of rates that were worked out from births and exposure


@dataclass(frozen=True, eq=False)
class Grid:
    """Figures of one birth order, sorted by year and age. `at` points into `cells`.

    `column` is the sheet's, where it is not the cells' own.
    """

    year: Array
    age: Array
    width: Array
    value: Array
    at: Array
    cells: list[Cell]
    column: int | None = None

    def where(self, keep: Array) -> "Grid":
        arrays = ("year", "age", "width", "value", "at")
        return replace(self, **{name: getattr(self, name)[keep] for name in arrays})

    def starts(self) -> Array:
        """Where each year begins."""
        return np.flatnonzero(np.diff(self.year, prepend=-1))

    def error(self, sheet: Sheet, wrong: Array, problem: str) -> InputError:
        """About the first figure that is wrong. The message is its text, then `problem`."""
        cell = self.cells[self.at[wrong.argmax()]]
        column = cell.column if self.column is None else self.column
        return sheet.error(f"{cell.row.cells[column]} {problem}", cell.row, column)

    def table(self) -> pd.DataFrame:
        columns = {"year": self.year, "age": self.age, "width": self.width, "asfr": self.value}
        return pd.DataFrame(columns)


def read_grids(sheet: Sheet, layout: Layout, columns: list[int]) -> tuple[list[Grid], int]:
    """A grid for each of a long table's columns, or the only one, and a count of missing cells."""
    cells = (
        finest(read_cells(sheet, layout)) if is_eurostat(sheet) else list(read_cells(sheet, layout))
    )
    missing = sum(cell.value is None and cell.label.age in FERTILE_AGES for cell in cells)
    others = columns[1:]
    for i, cell in enumerate(cells if others else []):
        if cell.value is None and any(sheet.number(cell.row, c) is not None for c in others):
            cells[i] = cell._replace(value=np.nan)
    figures = settle(sheet, cells)
    cells = [figure.cell for figure in figures]
    year, age, width = (np.array([figure[i] for figure in figures], np.int64) for i in range(3))
    values = np.array([figure.value for figure in figures], float)
    grids = [Grid(year, age, width, values, np.arange(len(cells)), cells)]
    for column in others:
        values = np.array([sheet.number(cell.row, column) for cell in cells], float)
        grids.append(replace(grids[0], value=values, column=column))
    return [grid.where(~np.isnan(grid.value)) for grid in grids], missing


def at_fertile_ages(sheet: Sheet, grid: Grid, remedy: str) -> Grid:
    """Some tables run through all ages, with zeros where no woman gives birth."""
    fertile = (grid.age >= FERTILE_AGES.start) & (grid.age < FERTILE_AGES.stop)
    if (wrong := ~fertile & (grid.value != 0)).any():
        first = wrong.argmax()
        raise sheet.error(
            f"it has a rate at age {grid.age[first]}, so it is not a table of fertility. {remedy}",
            grid.cells[grid.at[first]].row,
        )
    return grid.where(fertile)


def infer_unit(sheet: Sheet, grids: list[Grid]) -> str:
    """Judge by the typical year's peak, so that one wrong cell is refused and not followed."""
    main = [grid.where((grid.age >= 15) & (grid.age < 45)) for grid in grids]
    peaks = [np.median(np.maximum.reduceat(g.value, g.starts())) for g in main if len(g.value)]
    if peaks and max(peaks) <= HIGHEST_RATE:
        return "woman"
    stated = PER_THOUSAND.search(" ".join([sheet.title, *sheet.header]))
    if stated or (peaks and max(peaks) >= LOWEST_PEAK_PER_THOUSAND):
        return "thousand"
    raise sheet.error(
        "it is unclear whether the rates are per woman or per 1,000 women."
        " Say which with --unit woman or --unit thousand."
    )


def per_woman(sheet: Sheet, grid: Grid, unit: str, whole: bool) -> Grid:
    """The rates, if they are plausible. `whole` is for all births of a year, which have a floor."""
    if unit == "thousand":
        grid = replace(grid, value=np.array([shift(value, 3) for value in grid.value.tolist()]))
        sheet.note("The rates are read as births per 1,000 women, and divided by 1,000.")
    remedy = "Correct it, or give the right unit with --unit. Numbers of births need --exposure."
    if unit == COUNTS:
        remedy = "Check the births and the exposure: both must count people, not thousands."
    measure = UNITS.get(unit, "births over their exposure")
    if (wrong := (grid.value < 0) | (grid.value > HIGHEST_RATE)).any():
        raise grid.error(sheet, wrong, f"{measure} is not a plausible rate. {remedy}")
    starts = grid.starts()
    tfr = np.add.reduceat(grid.value * grid.width, starts)
    main = np.clip(grid.age + grid.width, 20, 40) - np.clip(grid.age, 20, 40)
    low = whole & (tfr < LOWEST_TFR) & (np.add.reduceat(main, starts) == 20)
    if unit == COUNTS and whole and (main >= 1).any():
        # A table of few ages has no TFR to show that its exposure is 1,000 times too large.
        low |= grid.value[main >= 1].max() < HIGHEST_RATE / 1000
    if (wrong := low | (tfr > HIGHEST_TFR)).any():
        first = wrong.argmax()
        raise sheet.error(
            f"in {measure}, the rates of {grid.year[starts[first]]} add up to a TFR of"
            f" {tfr[first]:.3g}, which is not plausible. {remedy}",
            grid.cells[grid.at[starts[first]]].row,
        )
    return grid
