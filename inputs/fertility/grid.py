"""One population's figures as arrays that still know their cells, turned into checked rates.

The figures may be rates in either unit, cumulative fertility, or births over their exposure.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..bundled import population_name
from ..cells import ANY_VALUE, EXPOSURE, fold, shift
from ..errors import InputError, counted, listing, option
from ..options import EITHER_UNIT, UNITS, Source
from ..publishers import select_cells
from ..reader import TableKind, is_by_cohort, keep_subject, layout_of, open_table, read_figures
from ..tabular import Sheet
from ..tabular.choices import Choice
from ..tabular.layouts import Cell, Figure, Layout, read_cells, settled_figures
from ..tabular.measures import keep_women, refuse_men, stated_base
from ..tabular.populations import labels_for, population_rows

_Array = NDArray[Any]

_FERTILE_AGES = range(10, 65)
# The Hutterites, the most fertile population on record, peaked near 0.55, with a TFR near 11.
_HIGHEST_RATE = 0.7
LOWEST_TFR, HIGHEST_TFR = 0.3, 13
_LOWEST_PEAK_PER_THOUSAND = 15
RATE_WORDS = re.compile(
    r"\b(rates?\b|asfr|(per|por|pour|je|pro) ?(cada )?(1|wom|thousand|mil)|tasas?\b|taux|taxas?\b)"
    r"|ziffer|fec[ou]ndi"
)
_COUNTING = re.compile("nr|number|count|persons?|total|anzahl|nombre|numero|personas|pessoas")
_IN_PERCENT = re.compile(r"(?<![\d ]) ?%|^%|per ?cent|porcent|pourcent|prozent", re.IGNORECASE)
COUNTS = "counts"  # the unit of rates that were worked out from births and exposure


@dataclass(frozen=True, eq=False)
class Grid:
    """Figures of one birth order, sorted by year and age. `at` points into `cells`.

    `column` is the sheet's, where it is not the cells' own.
    """

    year: _Array
    age: _Array
    width: _Array
    value: _Array
    at: _Array
    cells: list[Cell]
    column: int | None = None

    @classmethod
    def of(cls, figures: list[Figure]) -> "Grid":
        year, age, width = (np.array([one[i] for one in figures], np.int64) for i in range(3))
        values = np.array([figure.value for figure in figures], float)
        return cls(year, age, width, values, np.arange(len(figures)), [f.cell for f in figures])

    def spans(self) -> set[int]:
        """How many years its periods span."""
        return {cell.span for cell in self.cells}

    def where(self, keep: _Array) -> "Grid":
        arrays = ("year", "age", "width", "value", "at")
        return replace(self, **{name: getattr(self, name)[keep] for name in arrays})

    def starts(self) -> _Array:
        """Where each year begins."""
        return np.flatnonzero(np.diff(self.year, prepend=-1))

    def error(self, sheet: Sheet, wrong: _Array, cause: str, remedy: str) -> InputError:
        """About the first figure that is wrong. The message is its text, then `cause`."""
        cell = self.cells[self.at[wrong.argmax()]]
        column = cell.column if self.column is None else self.column
        return sheet.error(f"{cell.row.cells[column]} {cause}", cell.row, column, remedy=remedy)

    def table(self) -> pd.DataFrame:
        columns = {"year": self.year, "age": self.age, "width": self.width, "asfr": self.value}
        return pd.DataFrame(columns)


def read_grids(sheet: Sheet, layout: Layout, columns: list[int]) -> tuple[list[Grid], int]:
    """A grid for each of a long table's columns, or the only one, and a count of missing cells."""
    cells = select_cells(sheet, list(read_cells(sheet, layout)))
    missing = sum(cell.value is None and cell.label.age in _FERTILE_AGES for cell in cells)
    others = columns[1:]
    for i, cell in enumerate(cells if others else []):
        if cell.value is None and any(sheet.number(cell.row, c) is not None for c in others):
            cells[i] = cell._replace(value=np.nan)
    grids = [Grid.of(settled_figures(sheet, cells))]
    for column in others:
        values = np.array([sheet.number(cell.row, column) for cell in grids[0].cells], float)
        grids.append(replace(grids[0], value=values, column=column))
    return [grid.where(~np.isnan(grid.value)) for grid in grids], missing


def at_fertile_ages(sheet: Sheet, grid: Grid, remedy: str) -> Grid:
    """Some tables run through all ages, with zeros where no woman gives birth."""
    fertile = (grid.age >= _FERTILE_AGES.start) & (grid.age < _FERTILE_AGES.stop)
    if (wrong := ~fertile & (grid.value != 0)).any():
        first = wrong.argmax()
        raise sheet.error(
            f"it has a rate at age {grid.age[first]}, so it is not a table of fertility.",
            grid.cells[grid.at[first]].row,
            remedy=remedy,
        )
    return grid.where(fertile)


def stated_unit(sheet: Sheet, layout: Layout) -> str | None:
    texts = [sheet.header[layout.values[0]], *sheet.labels, " ".join(sheet.header), sheet.title]
    base = stated_base(texts)
    if base and base not in UNITS.values():
        raise sheet.error(f"its rates are per {base:,}.", remedy="Give births per 1,000 women.")
    return next((unit for unit, women in UNITS.items() if women == base), None)


def infer_unit(sheet: Sheet, layout: Layout, grids: list[Grid]) -> str:
    """Judge by the typical year's peak, so that one wrong cell is refused and not followed."""
    main = [grid.where((grid.age >= 15) & (grid.age < 45)) for grid in grids]
    peaks = [np.median(np.maximum.reduceat(g.value, g.starts())) for g in main if len(g.value)]
    if peaks and max(peaks) <= _HIGHEST_RATE:
        return "woman"
    if stated := stated_unit(sheet, layout):
        return stated
    said = [*sheet.labels, sheet.header[layout.values[0]]]
    if not RATE_WORDS.search(fold(" ".join([*said, sheet.title]))):
        is_whole = all((grid.value % 1 == 0).all() for grid in grids)
        if is_whole and (count := next(filter(_COUNTING.fullmatch, map(fold, said)), None)):
            raise sheet.error(
                f"its figures are whole numbers under '{count}', so they may be numbers of births.",
                remedy=f"Give the women's person-years with {option('exposure')}. If they are "
                f"rates, say so with {option('unit', 'thousand')}.",
            )
    if percent := next(filter(_IN_PERCENT.search, [*said, sheet.title]), None):
        raise sheet.error(
            f"it says '{percent[:100]}', so its figures may be shares and not rates.",
            remedy=f"If they are births per 100 women, say so with {option('unit', 'hundred')}.",
        )
    if peaks and max(peaks) >= _LOWEST_PEAK_PER_THOUSAND:
        return "thousand"
    raise sheet.error(
        "it is unclear whether the rates are per woman or per 1,000 women.",
        remedy=f"Say which with {EITHER_UNIT}. A name such as 'asfr per 1000' says it too.",
    )


def per_woman(sheet: Sheet, grid: Grid, unit: str, whole: bool) -> Grid:
    """The rates, if they are plausible. `whole` is for all births of a year, which have a floor."""
    measure = "births over their exposure" if unit == COUNTS else "births per woman"
    if (women := UNITS.get(unit, 1)) > 1:
        places, measure = round(np.log10(women)), f"births per {women:,} women"
        grid = replace(grid, value=np.array([shift(v, places) for v in grid.value.tolist()]))
        sheet.note(f"The rates are read as {measure}, and divided by {women:,}.")
    remedy = (
        f"Correct it, or give the right unit with {option('unit')}."
        f" Numbers of births need {option('exposure')}."
    )
    if unit == COUNTS:
        remedy = "Check the births and the exposure: both must count people, not thousands."
    if (wrong := (grid.value < 0) | (grid.value > _HIGHEST_RATE)).any():
        raise grid.error(sheet, wrong, f"{measure} is not a plausible rate.", remedy)
    starts = grid.starts()
    tfr = np.add.reduceat(grid.value * grid.width, starts)
    main = np.clip(grid.age + grid.width, 20, 40) - np.clip(grid.age, 20, 40)
    low = whole & (tfr < LOWEST_TFR) & (np.add.reduceat(main, starts) == 20)
    if unit == COUNTS and whole and (main >= 1).any():
        # A table of few ages has no TFR to show that its exposure is 1,000 times too large.
        low |= grid.value[main >= 1].max() < _HIGHEST_RATE / 1000
    if (wrong := low | (tfr > HIGHEST_TFR)).any():
        first = wrong.argmax()
        raise sheet.error(
            f"in {measure}, the rates of {grid.year[starts[first]]} add up to a TFR of "
            f"{tfr[first]:.3g}, which is not plausible.",
            grid.cells[grid.at[starts[first]]].row,
            remedy=remedy,
        )
    return grid


# Cumulative fertility as the rate at each age.

_CUMULATIVE_REMEDY = (
    "Call the column cumulative_below if the figure at age 30 counts the births before the 30th"
    " birthday, or cumulative_through if it counts those at age 30 too. In a wide table, add that"
    " name to the first cell."
)
_FIRST_AGE = 15  # where the births before a table's first figure are taken to begin


def sums_ages_below(sheet: Sheet, grid: Grid) -> bool:
    """Whether the figure at an age leaves that age out. The table must show it, or say."""
    words = fold(" ".join([sheet.title, *sheet.header]))
    youngest, oldest = grid.age.min(), grid.age.max()
    if stated := re.search(r"\bcum\w*(?: \w+){0,3}? ?(below|through)|exact ?age", words):
        below, reason = stated[1] != "through", "as the table says"
    elif re.search(r"\bc[pc]fr", words) and (
        "last modified" in words or "refcode" in words or (youngest <= 15 and oldest == 55)
    ):
        below, reason = True, "as in the HFD"
    elif any(cell.label.width and cell.label.width > 1 for cell in grid.cells):
        below, reason = False, "since the ages are groups"
    elif youngest == 15 and oldest % 5 == 0 and not grid.value[grid.age == youngest].any():
        below, reason = True, f"since they run from zero at 15 to age {oldest}"
    else:
        raise sheet.error(
            "its cumulative figures may or may not include their own age.",
            remedy=_CUMULATIVE_REMEDY,
        )
    meaning = "the ages below its own" if below else "the ages up to and including its own"
    sheet.note(f"Each cumulative figure is read as the sum of {meaning}, {reason}.")
    return below


def decumulate(sheet: Sheet, grid: Grid, below: bool) -> Grid:
    """The rates between neighbouring figures. Those on either side of a missing one are unknown."""
    reach = grid.age if below else grid.age + grid.width
    first = np.diff(grid.year, prepend=-1) != 0
    rise = np.where(first, grid.value, np.diff(grid.value, prepend=0)).round(12)
    if (rise < 0).any():
        cause = "is less than the figure before it, but cumulative fertility cannot fall."
        raise grid.error(sheet, rise < 0, cause, "Correct it.")
    start = np.where(first, np.minimum(reach - 1, _FIRST_AGE), np.roll(reach, 1))
    follows = grid.age == np.roll(grid.age + grid.width, 1)
    from_birth = (reach <= _FIRST_AGE + 1) | (
        (grid.age == grid.age.min()) & (reach <= _FIRST_AGE + 5)
    )
    if not below:
        start = np.where(first & (grid.age < _FIRST_AGE), grid.age, start)
    width = reach - start
    rates = replace(grid, age=start, width=width, value=rise / width)
    return rates.where(np.where(first, from_birth, follows))


def refuse_unlabelled_sums(sheet: Sheet, grid: Grid) -> None:
    """Rates fall after 35. Figures that only ever rise up to 40 or later are sums."""
    steps = np.diff(grid.value)[np.diff(grid.year) == 0]
    spans_life = grid.age.min() <= 20 and grid.age.max() >= 40
    if spans_life and len(steps) and steps.min() >= 0 and (steps > 0).sum() >= 4:
        raise sheet.error(
            "its figures never fall with age, so they look cumulative.", remedy=_CUMULATIVE_REMEDY
        )


# Exposure: the years that women lived, by which counts of births become rates.

_EXPOSURE = TableKind(
    subject="exposure",
    remedy="Give women's person-years or mid-year numbers: an HFD exposRR file,"
    " or a table with columns year, age and exposure.",
    columns=(*EXPOSURE, *ANY_VALUE, "count", "number"),
    not_this={r"death|life table": "mortality"},
    scale="count",
    noun="number of women",
    unit="numbers of women",
)


class Exposure:
    """A file of exposure, for one population or many."""

    def __init__(
        self, source: Source, by_cohort: bool, choice: Choice, countries: Sequence[str | None]
    ) -> None:
        sheet = self.sheet = open_table(source, _EXPOSURE, choice, list(filter(None, countries)))
        keep_subject(sheet, _EXPOSURE)
        if sheet.column(EXPOSURE) is None and "births" in fold(f"{sheet.title} {sheet.header[0]}"):
            raise sheet.error("it holds births, not exposure.", remedy=_EXPOSURE.remedy)
        if is_by_cohort(sheet) != by_cohort:
            wanted = "birth cohort" if by_cohort else "calendar year"
            raise sheet.error(
                f"the births are by {wanted}, and it is not.", remedy="Give exposure that is."
            )
        keep_women(sheet)
        self.layout = layout_of(sheet, _EXPOSURE)
        self.groups = population_rows(sheet)

    def of(self, population: str, alone: bool) -> tuple[Sheet, Layout]:
        """One population's rows. Unless it is `alone`, the file must name it."""
        labels = list(self.groups)
        found = labels_for(self.sheet, self.groups, population) if population else []
        if not found and alone and len(labels) == 1:
            differ = population_name(labels[0]) and population_name(population)
            found = [] if differ else labels
        if len(found) != 1:
            raise self.sheet.error(
                f"it has no exposure for just {population or 'the births'}; it holds "
                f"{listing(filter(None, labels), 60) or 'one unnamed population'}.",
                remedy="Name the populations alike in both files, or pick one with "
                f"{option('country')}.",
            )
        return replace(self.sheet, rows=self.groups[found[0]]), self.layout


def read_exposure(sheet: Sheet, layout: Layout) -> Grid:
    refuse_men(sheet, layout.values[:1], _EXPOSURE.remedy)
    grid = Grid.of(read_figures(sheet, _EXPOSURE, layout))
    # An open group far larger than its neighbour holds children or the old, not mothers.
    side = np.array([cell.label.open for cell in grid.cells], str)
    neighbour = np.where(side == "above", np.roll(grid.value, 1), np.roll(grid.value, -1))
    # The HFD's 12- and 55+ have too few births for that to matter.
    at_ends = (grid.age <= 12) & (grid.width == 1) | (grid.age >= 55)
    return grid.where((side == "") | at_ends | (grid.value <= 2 * neighbour))


def births_over_exposure(sheet: Sheet, births: Grid, source: Sheet, exposure: Grid) -> Grid:
    """Births over the exposure at just their ages, which may be in narrower groups."""
    if (births.value < 0).any():
        raise births.error(sheet, births.value < 0, "is not a number of births.", "Correct it.")
    keys = zip(exposure.year.tolist(), exposure.age.tolist(), strict=True)
    starts = dict(zip(keys, range(len(exposure.age)), strict=True))
    lived = np.full(len(births.value), np.nan)
    for i, (year, first, width) in enumerate(
        zip(births.year.tolist(), births.age.tolist(), births.width.tolist(), strict=True)
    ):
        age, total = first, 0.0
        while age < first + width and (at := starts.get((year, age))) is not None:
            age, total = age + int(exposure.width[at]), total + exposure.value[at]
            if age > first + width and 15 <= first < 50:
                raise source.error(
                    f"its age group is wider than that of the births at {first} in {sheet.name}.",
                    exposure.cells[exposure.at[at]].row,
                    remedy="Give exposure in the groups of the births, or by single age.",
                )
        lived[i] = total if age == first + width else np.nan
    if (wrong := (lived == 0) & (births.value > 0)).any():
        raise births.error(
            sheet, wrong, f"births have no women in {source.name}.", "Correct either."
        )
    known = lived > 0
    if len(known) and not known.any():
        raise source.error(
            "it has none of the years and ages of the births.", remedy=_EXPOSURE.remedy
        )
    if lacking := int((~known).sum()):
        years = listing(np.unique(births.year[~known]).tolist(), most=4)
        sheet.note(f"Left out {counted(lacking, 'cell')} of births without exposure, in {years}.")
    return replace(births.where(known), value=births.value[known] / lived[known])
