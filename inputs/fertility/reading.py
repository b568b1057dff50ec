"""Read fertility by age: period or cohort, plain or cumulative, of one population or many."""

from collections.abc import Iterable
from dataclasses import replace

from ..countries import population_name
from ..errors import InputError, counted, listing
from ..opening import Source, open_sheet
from ..populations import matching, pick_population, population_rows
from ..schedules import NO_FIGURES
from ..sheet import Sheet
from ..tables import checksum
from .choices import Choices, references_in, require_references
from .exposure import Exposure
from .kinds import Kind, find_kind
from .population import read_population
from .recasting import recast
from .schedule import Schedules

REMEDY = (
    "Give rates by age: an HFD file such as asfrRR.txt or ccfrVHbo.txt,"
    " or a table with columns year (or cohort), age and asfr."
)


def read_schedules(
    source: Source,
    *,
    country: str | Iterable[str] | None = None,
    unit: str | None = None,
    reference: str | None = None,
    age_definition: str | None = None,
    exposure: Source | None = None,
    among_others: bool = False,
) -> Schedules:
    """Read the populations in `country`, or all. Cumulative figures become rates.

    The other options are as for `read_rates`. With `among_others`, a
    country or reference that the file lacks is no error, since another file may have it.
    """
    choices = Choices(unit, reference, age_definition)
    sheet, kind, women = open_fertility(source, REMEDY, choices, exposure)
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
        whose = label or (wanted[0] if len(wanted) == 1 else "")
        lived = women.of(whose, alone=len(labels) == 1 and not among_others) if women else None
        schedules.append(read_population(part, label, kind, choices, REMEDY, lived))
    if labels and not any(schedule.tables for schedule in schedules):
        raise sheet.error(NO_FIGURES)
    if empty := [schedule.population for schedule in schedules if not schedule.tables]:
        if wanted:
            raise sheet.error(f"it has no figures for {listing(empty)}. Change --country.")
        sheet.note(
            f"Left out {counted(len(empty), 'population')} without figures: {listing(empty)}."
        )
    return Schedules(
        [s for s in schedules if s.tables], *provenance(sheet, women), tuple(references)
    )


def country_list(country: str | Iterable[str] | None) -> list[str]:
    """The names in a list or between commas. "Korea, Republic of" is one name."""
    names = []
    for text in [country] if isinstance(country, str) else map(str, country or ()):
        parts = [text] if population_name(text) else text.split(",")
        names += [part.strip() for part in parts if part.strip()]
    if country is not None and not names:
        raise InputError("--country is empty. Name a population, or leave it out to read all.")
    return names


def open_fertility(
    source: Source, remedy: str, choices: Choices, exposure: Source | None
) -> tuple[Sheet, Kind, Exposure | None]:
    sheet = open_sheet(source, remedy, fertility=True)
    recast(sheet)
    kind = find_kind(sheet, remedy, exposure is not None, choices.unit is not None)
    return sheet, kind, None if exposure is None else Exposure(exposure, kind.by_cohort)


def provenance(sheet: Sheet, exposure: Exposure | None) -> tuple[str, str, tuple[str, ...]]:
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
