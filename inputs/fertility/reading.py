"""Read fertility by age: period or cohort, plain or cumulative, of one population or many."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd

from ..cells import parse_years
from ..countries import population_name
from ..errors import InputError, counted, listing
from ..opening import Source, open_sheet
from ..populations import matching, pick_population, population_rows
from ..schedules import NO_FIGURES
from ..sheet import Sheet
from .choices import Choices, narrow, references_in, require_references
from .cumulative import differences, refuse_unlabelled, sums_ages_below
from .grid import Grid, at_fertile_ages, infer_unit, per_woman, read_grids
from .kinds import ALL, Kind, find_kind, find_orders, rows_by_order
from .orders import complete_orders
from .recasting import recast

REMEDY = (
    "Give rates by age: an HFD file such as asfrRR.txt or ccfrVHbo.txt,"
    " or a table with columns year (or cohort), age and asfr."
)


@dataclass(frozen=True, eq=False)
class Schedule:
    """One population's rates, under the file's own label for it, which may be "".

    `tables` has `year,age,width,asfr` in births per woman, for "all" births and for each order:
    "1", "2" and so on to an open one such as "5+". A file of a single order has only that.
    `year` holds the cohort if `by_cohort`, and is the middle of several if `spans`.
    `age_definition` is "completed" or "reached". `missing` counts the cells marked as missing.
    """

    population: str
    tables: dict[str, pd.DataFrame]
    by_cohort: bool = False
    age_definition: str = "completed"
    spans: bool = False
    missing: int = 0


@dataclass(frozen=True, eq=False)
class Schedules:
    """The populations read from a file. `references` are the sources that it has for them."""

    schedules: list[Schedule]
    source: str
    checksum: str
    notes: tuple[str, ...] = ()
    references: tuple[str, ...] = ()


def read_schedules(
    source: Source,
    *,
    country: str | Iterable[str] | None = None,
    unit: str | None = None,
    reference: str | None = None,
    age_definition: str | None = None,
    among_others: bool = False,
) -> Schedules:
    """Read the populations in `country`, or all. Cumulative figures become rates.

    `unit`, `reference` and `age_definition` are as for `read_rates`. With `among_others`, a
    country or reference that the file lacks is no error, since another file may have it.
    """
    choices = Choices(unit, reference, age_definition)
    sheet, kind = open_fertility(source, REMEDY)
    groups = population_rows(sheet)
    labels, wanted = list(groups), country_list(country)
    if wanted and labels != [""]:
        wanted = [name for name in wanted if not among_others or matching(labels, name)]
        labels = list(dict.fromkeys(pick_population(sheet, labels, name) for name in wanted))
    elif len(wanted) > 1 and not among_others:
        raise sheet.error("it names no populations. Add a `country` column, or drop --country.")
    references = references_in(replace(sheet, rows=[row for n in labels for row in groups[n]]))
    if not among_others:
        require_references(sheet.name, references, choices)
    schedules = []
    for label in labels:
        name = f"{sheet.name}, {label}" if len(groups) > 1 else sheet.name
        part = replace(sheet, name=name, rows=groups[label])
        schedules.append(read_population(part, label, kind, choices, REMEDY))
    if labels and not any(schedule.tables for schedule in schedules):
        raise sheet.error(NO_FIGURES)
    if empty := [schedule.population for schedule in schedules if not schedule.tables]:
        if wanted:
            raise sheet.error(f"it has no figures for {listing(empty)}. Change --country.")
        sheet.note(
            f"Left out {counted(len(empty), 'population')} without figures: {listing(empty)}."
        )
    return Schedules([s for s in schedules if s.tables], *sheet.provenance(), tuple(references))


def country_list(country: str | Iterable[str] | None) -> list[str]:
    """The names in a list or between commas. "Korea, Republic of" is one name."""
    names = []
    for text in [country] if isinstance(country, str) else map(str, country or ()):
        parts = [text] if population_name(text) else text.split(",")
        names += [part.strip() for part in parts if part.strip()]
    if country is not None and not names:
        raise InputError("--country is empty. Name a population, or leave it out to read all.")
    return names


def open_fertility(source: Source, remedy: str) -> tuple[Sheet, Kind]:
    sheet = open_sheet(source, remedy, fertility=True)
    recast(sheet)
    return sheet, find_kind(sheet, remedy)


def read_population(
    sheet: Sheet, label: str, kind: Kind, choices: Choices, remedy: str, *, orders: bool = True
) -> Schedule:
    """The sheet's rows, all of one population. Without `orders`, the total will do."""
    layout, columns = find_orders(sheet, kind, remedy)
    definition = narrow(sheet, choices)
    grids: dict[str, Grid] = {}
    missing, by_order = 0, rows_by_order(sheet)
    if len(columns) > 1 and list(by_order) != [ALL]:
        raise sheet.error("both its rows and its columns give birth orders. Keep one of the two.")
    if not orders:
        by_order = {ALL: by_order[ALL]} if ALL in by_order else by_order
        columns = {ALL: columns[ALL]} if ALL in columns else columns
    for order, rows in by_order.items():
        found, lacking = read_grids(replace(sheet, rows=rows), layout, list(columns.values()))
        grids |= zip(columns if columns and order == ALL else [order], found, strict=True)
        missing += lacking
    tables = _rates(sheet, grids, kind, choices.unit, remedy)
    times = sheet.header if layout.time is None else {row.cells[layout.time] for row in sheet.rows}
    spans = any(first < last for first, last in filter(None, map(parse_years, times)))
    return Schedule(
        label, complete_orders(sheet, tables), kind.by_cohort, definition, spans, missing
    )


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
