"""One population's rows as checked rates, for all births and for each order."""

from dataclasses import replace

import pandas as pd

from ..columns import EXPOSURE
from ..counts import plain_counts
from ..layouts import Layout
from ..sheet import Sheet
from .choices import Choices, narrow
from .cumulative import differences, refuse_unlabelled, sums_ages_below
from .exposure import divide, read_exposure, year_spans
from .grid import COUNTS, Grid, at_fertile_ages, infer_unit, per_woman, read_grids
from .kinds import ALL, Kind, find_orders, rows_by_order
from .orders import complete_orders
from .schedule import Schedule


def read_population(
    sheet: Sheet,
    label: str,
    kind: Kind,
    choices: Choices,
    remedy: str,
    exposure: tuple[Sheet, Layout] | None,
    *,
    orders: bool = True,
) -> Schedule:
    """The sheet's rows, all of one population. Without `orders`, the total will do."""
    layout, columns = find_orders(sheet, kind, remedy)
    definition = narrow(sheet, choices)
    if kind.counts:
        sheet.rows = plain_counts(sheet, list(columns.values()) or layout.values)
        sheet.note("The rates are births divided by exposure.")
    if exposure:
        narrow(exposure[0], Choices(None, None, definition))
    grids: dict[str, Grid] = {}
    missing, by_order = 0, rows_by_order(sheet)
    if len(columns) > 1 and list(by_order) != [ALL]:
        raise sheet.error("both its rows and its columns give birth orders. Keep one of the two.")
    if not orders:
        by_order = {ALL: by_order[ALL]} if ALL in by_order else by_order
        columns = {ALL: columns[ALL]} if ALL in columns else columns
    for order, rows in by_order.items():
        found, lacking = read_grids(replace(sheet, rows=rows), layout, list(columns.values()))
        if kind.counts:
            found = _over_exposure(replace(sheet, rows=rows), layout, found, exposure, remedy)
        grids |= zip(columns if columns and order == ALL else [order], found, strict=True)
        missing += lacking
    tables = _rates(sheet, grids, kind, COUNTS if kind.counts else choices.unit, remedy)
    spans = max(year_spans(sheet, layout), default=1) > 1
    return Schedule(
        label, complete_orders(sheet, tables), kind.by_cohort, definition, spans, missing
    )


def _over_exposure(
    sheet: Sheet,
    layout: Layout,
    births: list[Grid],
    exposure: tuple[Sheet, Layout] | None,
    remedy: str,
) -> list[Grid]:
    """Without a table of its own, the exposure is a column beside the births."""
    column = sheet.column(EXPOSURE) or 0
    source, places = exposure or (sheet, layout._replace(values=[column]))
    if year_spans(source, places) != year_spans(sheet, layout):
        raise source.error(
            f"its periods are not as long as those of {sheet.name}. Give the same in both."
        )
    lived = read_exposure(source, places)
    return [divide(sheet, at_fertile_ages(sheet, grid, remedy), source, lived) for grid in births]


def _rates(
    sheet: Sheet, grids: dict[str, Grid], kind: Kind, unit: str | None, remedy: str
) -> dict[str, pd.DataFrame]:
    grids = {order: grid for order, grid in grids.items() if len(grid.value)}
    if not grids:
        return {}
    main = grids.get(ALL) or next(iter(grids.values()))
    if kind.cumulative:
        below = sums_ages_below(sheet, main)
        grids = {order: differences(sheet, grid, below) for order, grid in grids.items()}
        if not any(len(grid.value) for grid in grids.values()):
            raise sheet.error(
                f"no two of its cumulative figures are at neighbouring ages. {remedy}"
            )
    grids = {order: at_fertile_ages(sheet, grid, remedy) for order, grid in grids.items()}
    if not any(grid.value.any() for grid in grids.values()):
        raise sheet.error(f"every rate is zero. {remedy}")
    if not kind.cumulative:
        refuse_unlabelled(sheet, main)
        _note_open_groups(sheet, main)
    unit = unit or infer_unit(sheet, list(grids.values()))
    return {
        order: per_woman(sheet, grid, unit, order == ALL).table()
        for order, grid in grids.items()
        if len(grid.value)
    }


def _note_open_groups(sheet: Sheet, grid: Grid) -> None:
    for at, age, width in zip(
        grid.at.tolist(), grid.age.tolist(), grid.width.tolist(), strict=True
    ):
        label = grid.cells[at].label
        # The HFD's 12- and 55+ hold too few births to be worth a note.
        if label.open and 12 < label.age < 55:
            ages = f"age {age}" if width == 1 else f"ages {age}-{age + width - 1}"
            sheet.note(f"An open age group is read as {ages}.")
