"""From files, DataFrames and bundled countries to the surfaces that the methods take."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

import inputs
from inputs import InputError, Schedule, Schedules
from inputs.countries import population_name
from inputs.errors import counted, listing
from inputs.fertility import ALL, country_list
from inputs.fertility.choices import Choices, require_references
from inputs.populations import matching

from ..lookup import is_a_file
from ..result import Origin
from ..sources import TableSource
from .lexis import lay_out
from .surface import Surface

_REACHED = (
    "Ages are those reached in the year: each cohort is one year of birth, and its women are on"
    " average half a year younger than at the same completed age."
)


@dataclass(frozen=True, eq=False)
class Reading:
    surfaces: list[Surface]
    origin: Origin


def read_surfaces(
    rates: TableSource | Sequence[TableSource],
    *,
    country: str | Iterable[str] | None = None,
    unit: str | None = None,
    reference: str | None = None,
    age_definition: str | None = None,
) -> Reading:
    """A surface for each population in `country`, or for all that the rates hold.

    `rates` is a file, a DataFrame, a bundled country or a list of these. The other options are
    those of `comfert.rates`. The first of the origin's notes says what was understood.
    """
    sources = [rates] if isinstance(rates, str | os.PathLike | pd.DataFrame) else list(rates)
    if not sources:
        raise InputError("No rates are given. Name a file or a bundled country.")
    choices, wanted = Choices(unit, reference, age_definition), country_list(country)
    if not any(map(_is_table, sources)) and (unit or reference or age_definition):
        raise InputError(
            "--unit, --reference and --age-definition describe a file, and"
            f" {sources[0]} is not one."
        )
    files = [_read(source, wanted, choices, len(sources) > 1) for source in sources]
    _require_choices(files, wanted, choices)
    found = [(file, schedule) for file in files for schedule in file.schedules]
    surfaces, kept, left_out = [], [], []
    notes: dict[str, list[str]] = {}
    for file, schedule in found:
        label, own = schedule.population or file.source, list(file.notes)
        own += [_REACHED] if schedule.age_definition == "reached" else []
        try:
            surfaces.append(lay_out(schedule, label, own.append))
        except InputError as error:
            if wanted or len(file.schedules) == 1 or (not kept and schedule is found[-1][1]):
                raise InputError(
                    f"{file.source}: {error}" if schedule.population else str(error)
                ) from None
            left_out.append(f"Left out: {error}")
            continue
        kept.append(schedule)
        for note in dict.fromkeys(own):
            notes.setdefault(note, []).append(label)
    labels = [surface.population for surface in surfaces]
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(
            f"The rates hold {twice[0]} twice. Give each population once, or tell them apart by"
            " a `country` column."
        )
    names = list(dict.fromkeys(file.source for file in files if file.schedules))
    subject = (population_name(labels[0]) or labels[0]) if len(labels) == 1 else listing(names, 3)
    lines = [_summary(subject, surfaces, kept)]
    lines += [
        n if len(who) == len(labels) else f"{listing(who, 6)}: {n}" for n, who in notes.items()
    ]
    entries = [{"source": f.source, "checksum": f.checksum} for f in files if f.schedules]
    return Reading(surfaces, Origin(subject, entries, lines + left_out))


def _is_table(source: TableSource) -> bool:
    return not isinstance(source, str) or is_a_file(source)


def _read(source: TableSource, wanted: list[str], choices: Choices, several: bool) -> Schedules:
    if _is_table(source):
        return inputs.read_schedules(
            source,
            country=wanted or None,
            unit=choices.unit,
            reference=choices.reference,
            age_definition=choices.age_definition,
            among_others=several,
        )
    place = inputs.find_country(str(source))
    rates = inputs.bundled_rates(place)
    is_wanted = not wanted or any(matching([place.name], name) for name in wanted)
    schedules = [Schedule(place.name, {ALL: rates.table})] if is_wanted else []
    return Schedules(schedules, rates.source, rates.checksum, rates.notes)


def _require_choices(files: list[Schedules], wanted: list[str], choices: Choices) -> None:
    """Each country and reference must be in one of the files."""
    names = listing(dict.fromkeys(file.source for file in files))
    labels = [schedule.population for file in files for schedule in file.schedules]
    absent = [name for name in wanted if not matching(labels, name)]
    if absent and not (labels == [""] and len(wanted) == 1):
        raise InputError(
            f"The rates given ({names}) are not for {listing(absent)}. Add rates that are, or"
            " change --country."
        )
    require_references(names, [code for file in files for code in file.references], choices)


def _summary(subject: str, surfaces: list[Surface], schedules: list[Schedule]) -> str:
    kinds = sorted({"cohort" if schedule.by_cohort else "period" for schedule in schedules})
    first, last = min(s.first_year for s in surfaces), max(s.last_year for s in surfaces)
    parts = [counted(len(surfaces), "population")] if len(surfaces) > 1 else []
    parts += [f"{listing(kinds)} rates", f"{first}-{last}" if first < last else str(first)]
    parts.append("ages 15-49 (births at other ages count at the nearer end)")
    if orders := max((list(surface.orders) for surface in surfaces), key=len):
        parts.append(f"birth orders {orders[0]} to {orders[-1]}")
    if only := sorted({surface.order for surface in surfaces if surface.order}):
        parts.append(f"only order {listing(only)}")
    return f"{subject}: {', '.join(parts)}, births per woman."
