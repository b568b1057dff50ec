"""Read fertility by age: period or cohort, plain or cumulative, of one population or many."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Unpack

import pandas as pd

from ..bundled import population_name
from ..cells import AGE_DEFINITION, EXPOSURE, ORDER, REFERENCE
from ..errors import InputError, counted, listing, option
from ..history import rates_with_history, schedules_with_history
from ..options import ReadOptions, Source, check_options
from ..reader import TableKind, keep_population, keep_subject, open_table
from ..tables import Rates, Schedule, Schedules, checksum
from ..tabular import Sheet
from ..tabular.choices import Choice, Choices
from ..tabular.layouts import Layout, no_figures, plain_counts
from ..tabular.measures import account_for_columns, require_one_series
from ..tabular.populations import labels_for, pick_population, population_rows
from ..tabular.sheet import WARNING
from .checks import keep_mothers, refuse_shares, require_fertility, warn_of_oddities
from .grid import (
    COUNTS,
    Exposure,
    Grid,
    at_fertile_ages,
    births_over_exposure,
    decumulate,
    infer_unit,
    per_woman,
    read_exposure,
    read_grids,
    refuse_unlabelled_sums,
    stated_unit,
    sums_ages_below,
)
from .kinds import (
    ALL,
    Kind,
    complete_orders,
    find_kind,
    find_orders,
    keep_one_series,
    references_in,
    require_references,
    rows_by_order,
)

_PERIOD_REMEDY = (
    "Give period rates by age: an HFD asfrRR file, or a table with columns year, age and asfr."
)
_SCHEDULES_REMEDY = (
    "Give rates by age: an HFD file such as asfrRR.txt or ccfrVHbo.txt,"
    " or a table with columns year (or cohort), age and asfr."
)
_MOST_WARNINGS = 20

_RATES = TableKind(
    subject="fertility rates",
    remedy=_PERIOD_REMEDY,
    measure=r"fertility rates?|\basfr|\btef\b|birth rates?|geburtenziffer"
    r"|\b(tasa|taux|taxa)s? .*fec[ou]nd",
    country_option=True,
)


def read_rates(
    source: Source,
    *,
    country: str | None = None,
    choice: Choice | None = None,
    **options: Unpack[ReadOptions],
) -> Rates:
    """Read period rates from the HFD, the HFC, Eurostat or the UN, or a plain table, long or wide.

    The rates are by completed age. `country` picks one population where there are several, and
    `ReadOptions` describes the other options. A command with more tables gives their `choice`.
    """
    check_options(options)
    choice = choice or Choices(options, {"rates": source}).of("rates")
    return rates_in(open_table(source, _RATES, choice, [country]), country, choice, options)


def rates_in(sheet: Sheet, country: str | None, choice: Choice, options: ReadOptions) -> Rates:
    kind, women = _kind_and_exposure(sheet, _PERIOD_REMEDY, options, choice, [country])
    if kind.cumulative:
        raise sheet.error(
            "it holds cumulative fertility, not the rate at each age.", remedy=_PERIOD_REMEDY
        )
    if kind.by_cohort:
        raise sheet.error(
            "it holds rates by birth cohort, not by calendar year.", remedy=_PERIOD_REMEDY
        )
    find_orders(sheet, kind, _PERIOD_REMEDY)
    population = keep_population(sheet, _RATES, country)
    require_references(sheet.name, references_in(sheet), options)
    whose = (next(iter(population_rows(sheet))) or country or "") if women else ""
    lived = women.of(whose, alone=True) if women else None
    schedule = _read_population(
        sheet, population or "", kind, options, _PERIOD_REMEDY, lived, orders=False
    )
    if not schedule.tables:
        raise no_figures(sheet)
    if ALL not in schedule.tables:
        (order,) = schedule.tables
        raise sheet.error(
            f"it holds only births of order {order}.", remedy="Give the rates for all births."
        )
    if schedule.missing:
        sheet.note(f"Left out {counted(schedule.missing, 'missing cell')}.")
    table = schedule.tables[ALL]
    if schedule.age_definition == "reached":
        table = _by_completed_age(sheet, table)
    rates = Rates(table, *_provenance(sheet, women), population=population)
    return rates_with_history(rates, country, options)


def _by_completed_age(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """Women who reach 30 in a year spend half of it aged 29 and half aged 30."""
    is_single = table["width"] == 1
    if (~is_single & table["age"].between(15, 49)).any():
        raise sheet.error(
            "groups of ages reached in the year cannot be turned into completed ages.",
            remedy="Give single ages, or rates by completed age.",
        )
    single = table[is_single]
    halves = pd.concat([single, single.assign(age=single["age"] - 1)])
    pairs = halves.groupby(["year", "age", "width"])["asfr"].agg(["sum", "size"]).reset_index()
    pairs["asfr"] = (pairs["sum"] / 2).round(12)
    # Past the ends of the fertile ages, the other half is as good as zero.
    at_end = ~pairs["age"].between(min(single["age"].min(), 15), max(single["age"].max(), 49) - 1)
    # Eurostat's group 10-14 leaves no room for a single age 14.
    grouped = table[~is_single]
    at_end &= ~((pairs["age"] < 15) & pairs["year"].isin(grouped["year"][grouped["age"] < 15]))
    pairs = pairs[(pairs["size"] == 2) | at_end]
    sheet.note(
        "The rates are by age reached in the year. That at each completed age is taken as the"
        " mean of those at the same age reached and the next."
    )
    joined = pd.concat([grouped, pairs[table.columns]])
    return joined.sort_values(["year", "age"], ignore_index=True)


def read_schedules(
    source: Source,
    *,
    country: str | Iterable[str] | None = None,
    among_others: bool = False,
    choice: Choice | None = None,
    **options: Unpack[ReadOptions],
) -> Schedules:
    """Read the populations in `country`, or all. Cumulative figures become rates.

    With `among_others`, a country or reference that the file lacks is no error, since another file
    may have it. `ReadOptions` describes the other options.
    """
    check_options(options)
    choice = choice or Choices(options, {"rates": source}).of("rates")
    wanted = country_list(country)
    sheet = open_table(source, replace(_RATES, remedy=_SCHEDULES_REMEDY), choice, wanted)
    kind, women = _kind_and_exposure(sheet, _SCHEDULES_REMEDY, options, choice, wanted)
    groups = population_rows(sheet)
    labels = list(groups)
    is_named = labels != [""]
    if wanted and is_named:
        wanted = [name for name in wanted if not among_others or labels_for(sheet, groups, name)]
        labels = list(dict.fromkeys(pick_population(sheet, groups, name) for name in wanted))
    elif len(wanted) > 1 and not among_others:
        raise sheet.error(
            "it names no populations.",
            remedy=f"Add a `country` column, or drop {option('country')}.",
        )
    references = references_in(replace(sheet, rows=[row for n in labels for row in groups[n]]))
    if not among_others:
        require_references(sheet.name, references, options)
    schedules, notes = [], dict.fromkeys(sheet.notes)
    for label in labels:
        name = f"{sheet.name}, {label}" if len(groups) > 1 else sheet.name
        part = replace(sheet, name=name, rows=groups[label], notes=[])
        whose = label or (wanted[0] if len(wanted) == 1 else "")
        lived = women.of(whose, alone=len(labels) == 1 and not among_others) if women else None
        schedules.append(_read_population(part, label, kind, options, _SCHEDULES_REMEDY, lived))
        for note in part.notes:
            is_own = note.startswith(WARNING) and len(labels) > 1
            notes[note.replace(WARNING, f"{WARNING}{label}: ") if is_own else note] = None
    warnings = [note for note in notes if note.startswith(WARNING)]
    for note in warnings[_MOST_WARNINGS:]:
        del notes[note]
    sheet.notes = list(notes)
    if more := len(warnings[_MOST_WARNINGS:]):
        sheet.warn(f"There are {more:,} more warnings. Read fewer populations to see them.")
    if labels and not any(schedule.tables for schedule in schedules):
        raise no_figures(sheet)
    if empty := [schedule.population for schedule in schedules if not schedule.tables]:
        if wanted:
            raise sheet.error(
                f"it has no figures for {listing(empty)}.", remedy=f"Change {option('country')}."
            )
        sheet.note(
            f"Left out {counted(len(empty), 'population')} without figures: {listing(empty)}."
        )
    found = Schedules(
        [s for s in schedules if s.tables],
        *_provenance(sheet, women),
        tuple(references),
        tuple(wanted) * is_named,
    )
    return schedules_with_history(found, ALL, wanted, options)


def country_list(country: str | Iterable[str] | None) -> list[str]:
    """The names in a list or between commas. "Korea, Republic of" is one name."""
    names = []
    for text in [country] if isinstance(country, str) else map(str, country or ()):
        parts = [text] if population_name(text) else text.split(",")
        names += [part.strip() for part in parts if part.strip()]
    if country is not None and not names:
        raise InputError(
            f"{option('country')} is empty.", "Name a population, or leave it out to read all."
        )
    return names


def _kind_and_exposure(
    sheet: Sheet, remedy: str, options: ReadOptions, choice: Choice, countries: Sequence[str | None]
) -> tuple[Kind, Exposure | None]:
    exposure = options.get("exposure")
    keep_subject(sheet, _RATES if exposure is None else replace(_RATES, measure=""))
    kind = find_kind(sheet, remedy, options)
    keep_mothers(sheet, kind.counts)
    if exposure is None:
        return kind, None
    return kind, Exposure(exposure, kind.by_cohort, choice.among.of("exposure"), countries)


def _provenance(sheet: Sheet, exposure: Exposure | None) -> tuple[str, str, tuple[str, ...]]:
    """The source, checksum and notes of rates that may have come from two files."""
    if exposure is None:
        return sheet.provenance()
    other = exposure.sheet
    notes = (*sheet.notes, *(f"In {other.name}: {note}" for note in other.notes))
    return (
        f"{sheet.name} and {other.name}",
        checksum((sheet.checksum + other.checksum).encode()),
        notes,
    )


# One population's rows as checked rates, for all births and for each order.


def _read_population(
    sheet: Sheet,
    label: str,
    kind: Kind,
    options: ReadOptions,
    remedy: str,
    exposure: tuple[Sheet, Layout] | None,
    *,
    orders: bool = True,
) -> Schedule:
    """The sheet's rows, all of one population. Without `orders`, the total will do."""
    layout, columns = find_orders(sheet, kind, remedy)
    definition = keep_one_series(sheet, options)
    figures = list(columns.values()) or layout.values
    require_one_series(sheet, [*layout.keys, sheet.column(ORDER)], figures)
    others = (ORDER, REFERENCE, AGE_DEFINITION, EXPOSURE if kind.counts else ())
    account_for_columns(sheet, [*layout.keys, *figures, *map(sheet.column, others)])
    require_fertility(sheet, layout)
    unit = COUNTS if kind.counts else options.get("unit")
    if (unit or stated_unit(sheet, layout)) in (COUNTS, "ten-thousand"):  # these pass 1,000
        sheet.rows = plain_counts(sheet, figures)
    if kind.counts:
        sheet.note("The rates are births divided by exposure.")
    if exposure:
        keep_one_series(exposure[0], ReadOptions(age_definition=definition))
    grids: dict[str, Grid] = {}
    missing, by_order = 0, rows_by_order(sheet)
    if len(columns) > 1 and list(by_order) != [ALL]:
        raise sheet.error(
            "both its rows and its columns give birth orders.", remedy="Keep one of the two."
        )
    if not orders:
        by_order = {ALL: by_order[ALL]} if ALL in by_order else by_order
        columns = {ALL: columns[ALL]} if ALL in columns else columns
    for order, rows in by_order.items():
        found, lacking = read_grids(replace(sheet, rows=rows), layout, list(columns.values()))
        if kind.counts:
            found = _rates_from_counts(replace(sheet, rows=rows), layout, found, exposure, remedy)
        grids |= zip(columns if columns and order == ALL else [order], found, strict=True)
        missing += lacking
    tables = complete_orders(sheet, _checked_rates(sheet, layout, grids, kind, unit, remedy))
    if ALL in tables:
        warn_of_oddities(sheet, tables[ALL], kind.by_cohort)
    spans = any(max(grid.spans(), default=1) > 1 for grid in grids.values())
    return Schedule(label, tables, kind.by_cohort, definition, spans, missing)


def _rates_from_counts(
    sheet: Sheet,
    layout: Layout,
    births: list[Grid],
    exposure: tuple[Sheet, Layout] | None,
    remedy: str,
) -> list[Grid]:
    """Without a table of its own, the exposure is a column beside the births."""
    column = sheet.column(EXPOSURE) or 0
    beside = replace(sheet, used=set(range(len(sheet.header))))
    source, places = exposure or (beside, layout._replace(values=[column]))
    lived = read_exposure(source, places)
    if lived.cells and any(grid.cells and grid.spans() != lived.spans() for grid in births):
        raise source.error(
            f"its periods are not as long as those of {sheet.name}.",
            remedy="Give the same in both.",
        )
    return [
        births_over_exposure(sheet, at_fertile_ages(sheet, grid, remedy), source, lived)
        for grid in births
    ]


def _checked_rates(
    sheet: Sheet, layout: Layout, grids: dict[str, Grid], kind: Kind, unit: str | None, remedy: str
) -> dict[str, pd.DataFrame]:
    grids = {order: grid for order, grid in grids.items() if len(grid.value)}
    if not grids:
        return {}
    main = grids.get(ALL) or next(iter(grids.values()))
    if kind.cumulative:
        below = sums_ages_below(sheet, main)
        grids = {order: decumulate(sheet, grid, below) for order, grid in grids.items()}
        if not any(len(grid.value) for grid in grids.values()):
            raise sheet.error(
                "no two of its cumulative figures are at neighbouring ages.", remedy=remedy
            )
    grids = {order: at_fertile_ages(sheet, grid, remedy) for order, grid in grids.items()}
    if not any(grid.value.any() for grid in grids.values()):
        raise sheet.error("every rate is zero.", remedy=remedy)
    if not kind.cumulative:
        refuse_unlabelled_sums(sheet, main)
        if unit != COUNTS:
            refuse_shares(sheet, layout, main, unit)
        _note_open_groups(sheet, main)
    unit = unit or infer_unit(sheet, layout, list(grids.values()))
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
