"""The years that women lived, by which counts of births become rates."""

from dataclasses import replace

import numpy as np

from ..cells import parse_years
from ..columns import COHORT, EXPOSURE, POPULATION, SEX, YEAR
from ..countries import population_name
from ..counts import plain_counts
from ..errors import counted, listing
from ..layouts import Layout, find_layout
from ..opening import Source, open_sheet
from ..populations import keep_women, matching, population_rows
from ..sheet import Sheet
from .grid import Grid, read_grids

REMEDY = (
    "Give women's person-years or mid-year numbers: an HFD exposRR file,"
    " or a table with columns year, age and exposure."
)
_ANY_VALUE = ("value", "obsvalue", "count", "number", "total")


class Exposure:
    """A file of exposure, for one population or many."""

    def __init__(self, source: Source, by_cohort: bool) -> None:
        sheet = self.sheet = open_sheet(source, REMEDY, fertility=True)
        title = sheet.title.casefold()
        if sheet.column(EXPOSURE) is None and "births" in f"{title} {sheet.header[0].casefold()}":
            raise sheet.error(f"it holds births, not exposure. {REMEDY}")
        if "death" in title or "life table" in title:
            raise sheet.error(f"it holds mortality, not exposure. {REMEDY}")
        year, cohort = sheet.column(YEAR), sheet.column(COHORT)
        # The HMD calls the column Year in its cohort tables too.
        of_cohorts = "(cohort " in title or (
            year is None and (cohort is not None or "cohort" in sheet.header[0].casefold())
        )
        if of_cohorts != by_cohort:
            wanted = "birth cohort" if by_cohort else "calendar year"
            raise sheet.error(f"the births are by {wanted}, and it is not. Give exposure that is.")
        time = cohort if year is None else year
        self.layout = find_layout(sheet, time, EXPOSURE + _ANY_VALUE, REMEDY, POPULATION + SEX)
        keep_women(sheet)
        self.groups = population_rows(sheet)

    def of(self, population: str, alone: bool) -> tuple[Sheet, Layout]:
        """One population's rows. Unless it is `alone`, the file must name it."""
        labels = list(self.groups)
        found = matching(labels, population) if population else []
        if not found and alone and len(labels) == 1:
            differ = population_name(labels[0]) and population_name(population)
            found = [] if differ else labels
        if len(found) != 1:
            raise self.sheet.error(
                f"it has no exposure for just {population or 'the births'}; it holds"
                f" {listing(filter(None, labels), 60) or 'one unnamed population'}."
                " Name the populations alike in both files, or pick one with --country."
            )
        return replace(self.sheet, rows=self.groups[found[0]]), self.layout


def year_spans(sheet: Sheet, layout: Layout) -> set[int]:
    """How many years the table's periods span."""
    times = sheet.header if layout.time is None else {row.cells[layout.time] for row in sheet.rows}
    return {last - first + 1 for first, last in filter(None, map(parse_years, times))}


def read_exposure(sheet: Sheet, layout: Layout) -> Grid:
    (grid,), _ = read_grids(replace(sheet, rows=plain_counts(sheet, layout.values)), layout, [0])
    if (grid.value < 0).any():
        raise grid.error(sheet, grid.value < 0, "is not a number of women. Correct it.")
    # An open group far larger than its neighbour holds children or the old, not mothers.
    side = np.array([cell.label.open for cell in grid.cells], str)
    neighbour = np.where(side == "above", np.roll(grid.value, 1), np.roll(grid.value, -1))
    # The HFD's 12- and 55+ have too few births for that to matter.
    at_ends = (grid.age <= 12) & (grid.width == 1) | (grid.age >= 55)
    return grid.where((side == "") | at_ends | (grid.value <= 2 * neighbour))


def divide(sheet: Sheet, births: Grid, source: Sheet, exposure: Grid) -> Grid:
    """Births over the exposure at just their ages, which may be in narrower groups."""
    if (births.value < 0).any():
        raise births.error(sheet, births.value < 0, "is not a number of births. Correct it.")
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
                    f"its age group is wider than that of the births at {first} in {sheet.name}."
                    " Give exposure in the groups of the births, or by single age.",
                    exposure.cells[exposure.at[at]].row,
                )
        lived[i] = total if age == first + width else np.nan
    if (wrong := (lived == 0) & (births.value > 0)).any():
        raise births.error(sheet, wrong, f"births have no women in {source.name}. Correct either.")
    known = lived > 0
    if len(known) and not known.any():
        raise source.error(f"it has none of the years and ages of the births. {REMEDY}")
    if lacking := int((~known).sum()):
        years = listing(np.unique(births.year[~known]).tolist(), most=4)
        sheet.note(f"Left out {counted(lacking, 'cell')} of births without exposure, in {years}.")
    return replace(births.where(known), value=births.value[known] / lived[known])
