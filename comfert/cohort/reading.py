"""From files, DataFrames and bundled countries to the surfaces that the methods take."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

import inputs
from inputs import InputError, Schedule, Schedules
from inputs.countries import population_name
from inputs.errors import counted, from_to, listing
from inputs.fertility import ALL, country_list
from inputs.fertility.choices import Choices, require_references
from inputs.populations import matching

from ..lookup import is_a_file
from ..result import Origin
from ..sources import TableSource
from .lexis import known_by, lay_out, splits_cohorts
from .surface import Surface

_REACHED = (
    "Ages are those reached in the year: each cohort is one year of birth, and its women are on"
    " average half a year younger than at the same completed age."
)


@dataclass(frozen=True, eq=False)
class Reading:
    """`grouped` has the tables, by population, whose age groups are split along cohorts."""

    surfaces: list[Surface]
    origin: Origin
    grouped: dict[str, Schedule]

    def until(self, surface: Surface, year: int | None) -> Surface:
        """The surface, with nothing in its years up to this one that draws on later years."""
        schedule = self.grouped.get(surface.population)
        if schedule is None or year is None or year >= surface.last_year:
            return surface
        return lay_out(known_by(schedule, year), surface.population, lambda note: None)

    def require_years_apart(self, surface: Surface, purpose: str) -> None:
        if surface.population in self.grouped:
            raise InputError(
                f"{surface.population} has cohort rates in age groups, which do not show what was"
                f" known in each year. {purpose} needs period rates, or cohort rates by single age."
            )


def read_surfaces(
    rates: TableSource | Sequence[TableSource],
    *,
    country: str | Iterable[str] | None = None,
    unit: str | None = None,
    reference: str | None = None,
    age_definition: str | None = None,
    exposure: TableSource | None = None,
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
    if exposure is not None and not any(map(_is_table, sources)):
        raise InputError(f"--exposure goes with a file of births, and {sources[0]} is not one.")
    files = [_read(source, wanted, choices, exposure, len(sources) > 1) for source in sources]
    _require_choices(files, wanted, choices)
    surfaces, schedules, notes = _lay_out_all(files, wanted)
    labels = [surface.population for surface in surfaces]
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(
            f"The rates hold {twice[0]} twice. Give each population once, or tell them apart by"
            " a `country` column."
        )
    files = [file for file in files if file.schedules]
    subject = listing(dict.fromkeys(file.source for file in files), most=3)
    if len(labels) == 1:
        subject = population_name(labels[0]) or labels[0]
    entries = [{"source": file.source, "checksum": file.checksum} for file in files]
    kinds = {"cohort" if schedule.by_cohort else "period" for schedule in schedules}
    origin = Origin(subject, entries, [_summary(subject, surfaces, kinds), *notes])
    grouped = {n: s for n, s in zip(labels, schedules, strict=True) if splits_cohorts(s)}
    return Reading(surfaces, origin, grouped)


def _lay_out_all(
    files: list[Schedules], wanted: list[str]
) -> tuple[list[Surface], list[Schedule], list[str]]:
    """The surfaces, the tables behind them, and the notes. An unfit population of many is noted."""
    surfaces, schedules, refusals = [], [], []
    concerns: dict[str, list[str]] = {}
    for file in files:
        for schedule in file.schedules:
            label = schedule.population or (
                wanted[0] if len(wanted) == len(files) == 1 else file.source
            )
            own = [*file.notes, *[_REACHED] * (schedule.age_definition == "reached")]
            try:
                surfaces.append(lay_out(schedule, label, own.append))
            except InputError as error:
                refusals.append(str(error) if label == file.source else f"{file.source}: {error}")
                if wanted or len(file.schedules) == 1:
                    raise InputError(refusals[-1]) from None
                continue
            schedules.append(schedule)
            for note in dict.fromkeys(own):
                concerns.setdefault(note, []).append(label)
    if not surfaces:
        raise InputError(refusals[0])
    notes = [
        note if len(who) == len(surfaces) else f"{listing(who, most=6)}: {note}"
        for note, who in concerns.items()
    ]
    return surfaces, schedules, notes + [f"Left out of {refusal}" for refusal in refusals]


def _is_table(source: TableSource) -> bool:
    return not isinstance(source, str) or is_a_file(source)


def _read(
    source: TableSource,
    wanted: list[str],
    choices: Choices,
    exposure: TableSource | None,
    several: bool,
) -> Schedules:
    if _is_table(source):
        return inputs.read_schedules(
            source,
            country=wanted or None,
            unit=choices.unit,
            reference=choices.reference,
            age_definition=choices.age_definition,
            exposure=exposure,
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


def _summary(subject: str, surfaces: list[Surface], kinds: set[str]) -> str:
    first, last = min(s.first_year for s in surfaces), max(s.last_year for s in surfaces)
    parts = [counted(len(surfaces), "population")] if len(surfaces) > 1 else []
    parts += [f"{listing(sorted(kinds))} rates", from_to(first, last)]
    parts.append("ages 15-49 (births at other ages count at the nearer end)")
    if orders := max((list(surface.orders) for surface in surfaces), key=len):
        parts.append(f"birth orders {orders[0]} to {orders[-1]}")
    if only := sorted({surface.order for surface in surfaces if surface.order}):
        parts.append(f"only order {listing(only)}")
    return f"{subject}: {', '.join(parts)}, births per woman."
