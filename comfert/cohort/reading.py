"""From files, DataFrames and bundled countries to the surfaces that a run is to use."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

import inputs
from inputs import Choices, InputError, ReadOptions, Schedule, Schedules
from inputs.bundled import matching_labels, population_name
from inputs.errors import UnknownPopulationError, counted, from_to, listing, option, without_options
from inputs.fertility import ALL, country_list
from inputs.fertility.kinds import require_references
from inputs.options import check_options, checked_edition

from .. import options
from ..options import TableSource
from ..results import Origin
from ..sources import is_a_file
from .surface import Surface, known_by, lay_out, splits_cohorts

NEARLY_COMPLETE = 44  # a cohort observed to this age counts as complete in a backtest

_REACHED = (
    "Ages are those reached in the year: each cohort is one year of birth, and its women are on"
    " average half a year younger than at the same completed age."
)


@dataclass(frozen=True, eq=False)
class Populations:
    """What was read: a surface for each population, and where they came from.

    `grouped` has the tables, by population, whose age groups are split along cohorts.
    `edition` is that of any bundled rates that the run reads.
    """

    surfaces: list[Surface]
    origin: Origin
    grouped: dict[str, Schedule]
    edition: int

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
                " known in each year.",
                f"{purpose} needs period rates, or cohort rates by single age.",
            )


def read_surfaces(
    rates: TableSource | Sequence[TableSource],
    *,
    country: str | Iterable[str] | None = None,
    **reading: Unpack[ReadOptions],
) -> Populations:
    """A surface for each population in `country`, or for all that the rates hold.

    `rates` is a file, a DataFrame, a bundled country or a list of these. The first of the origin's
    notes says what was understood.
    """
    sources = [rates] if isinstance(rates, str | os.PathLike | pd.DataFrame) else list(rates)
    if not sources:
        raise InputError("No rates are given.", "Name a file or a bundled country.")
    wanted = country_list(country)
    check_options(reading)
    if not any(map(_is_table, sources)):
        options.refuse_without_file(reading, list(map(str, sources)))
    choices = Choices(reading, {"rates": list(filter(_is_table, sources))})
    files = [_read(source, wanted, reading, choices, len(sources) > 1) for source in sources]
    _require_choices(files, wanted, reading)
    surfaces, schedules, notes = _lay_out_all(files, wanted)
    labels = [surface.population for surface in surfaces]
    if twice := [label for label, count in Counter(labels).items() if count > 1]:
        raise InputError(
            f"The rates hold {twice[0]} twice.",
            "Give each population once, or tell them apart by a `country` column.",
        )
    files = [file for file in files if file.schedules]
    subject = listing(dict.fromkeys(file.source for file in files), most=3)
    if len(labels) == 1:
        subject = population_name(labels[0]) or labels[0]
    entries = [{"source": file.source, "checksum": file.checksum} for file in files]
    kinds = {"cohort" if schedule.by_cohort else "period" for schedule in schedules}
    origin = Origin(subject, entries, [_summary(subject, surfaces, kinds), *notes])
    grouped = {n: s for n, s in zip(labels, schedules, strict=True) if splits_cohorts(s)}
    return Populations(surfaces, origin, grouped, checked_edition(reading.get("edition")))


def _is_table(source: TableSource) -> bool:
    return not isinstance(source, str) or is_a_file(source)


def _read(
    source: TableSource, wanted: list[str], reading: ReadOptions, choices: Choices, several: bool
) -> Schedules:
    if _is_table(source):
        return inputs.read_schedules(
            source,
            country=wanted or None,
            among_others=several,
            choice=choices.of("rates"),
            **reading,
        )
    place = inputs.find_country(str(source))
    rates = inputs.bundled_rates(place, reading.get("edition"))
    is_wanted = not wanted or any(matching_labels([place.name], name) for name in wanted)
    schedules = [Schedule(place.name, {ALL: rates.table})] if is_wanted else []
    return Schedules(schedules, rates.source, rates.checksum, rates.notes)


def _require_choices(files: list[Schedules], wanted: list[str], reading: ReadOptions) -> None:
    """Each country and reference must be in one of the files."""
    names = listing(dict.fromkeys(file.source for file in files))
    labels = [schedule.population for file in files for schedule in file.schedules]
    found = {name for file in files for name in file.asked_as}
    absent = [name for name in wanted if name not in found and not matching_labels(labels, name)]
    if absent and not (labels == [""] and len(wanted) == 1):
        raise InputError(
            f"The rates given ({names}) are not for {listing(absent)}.",
            f"Add rates that are, or change {option('country')}.",
        )
    known = [code for file in files for code in file.references]
    require_references(names, known, reading)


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
                refusals.append(error if label == file.source else error.after(f"{file.source}: "))
                if wanted or len(file.schedules) == 1:
                    raise refusals[-1] from None
                continue
            schedules.append(schedule)
            for note in dict.fromkeys(own):
                concerns.setdefault(note, []).append(label)
    if not surfaces:
        raise refusals[0]
    notes = [
        note if len(who) == len(surfaces) else f"{listing(who, most=6)}: {note}"
        for note, who in concerns.items()
    ]
    notes += [f"Left out of {refusal.for_command_line()}" for refusal in refusals]
    return surfaces, schedules, notes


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


# The years and births to use, and the outcome to score against.


def restricted(surface: Surface, first: int | None, last: int | None, order: object) -> Surface:
    """Those years and that birth order, without the empty years at either end."""
    if order is not None:
        label = str(order).strip().lower().replace("p", "+")
        if not label.removesuffix("+").isdecimal():
            raise InputError(f"order cannot be {order!r}.", "Give a birth order, such as 1 or 3+.")
        surface = surface.of_order(label)
    first, last = (
        None if year is None else options.whole_number(name, year, 1500, 2500)
        for name, year in (("first_year", first), ("last_year", last))
    )
    kept = surface.between(first, last)
    seen = kept.years[~np.isnan(kept.rates).all(axis=1)]
    if not len(seen):
        raise InputError(
            f"{surface.population} has no rates in those years; it covers "
            f"{surface.first_year}-{surface.last_year}.",
            f"Change {option('first_year')} or {option('last_year')}.",
        )
    return kept.between(int(seen[0]), int(seen[-1]))


def true_completed(surface: Surface) -> pd.Series:
    """Completed fertility as it turned out. Births from 45 may be those at the last rates."""
    frozen = np.tile(surface.rates[-1], (surface.ages[-1] - NEARLY_COMPLETE, 1))
    return surface.continued(frozen).by_cohort().sum(axis=1, skipna=False).dropna()


# Backcasting: earlier years for a short series, from their known TFR.


def backcast_surface(
    surface: Surface, source: TableSource, *, alone: bool, edition: int
) -> Surface:
    """The first year's schedule, scaled to the TFR of each unbroken year before it.

    `source` may be "un". A table that names no population serves only one that is `alone`.
    """
    if surface.lag or surface.order:
        raise InputError(
            "Only period rates of all births can be backcast.", f"Leave out {option('backcast')}."
        )
    tfr, first = _known_tfr(source, surface.population, alone, edition), surface.first_year
    while first - 1 in tfr.index:
        first -= 1
    if first == surface.first_year:
        return surface
    if np.isnan(surface.rates[0]).any():
        raise InputError(
            f"Backcasting copies the schedule of the first year, and {surface.population} lacks "
            f"some ages in {surface.first_year}.",
            f"Give a {option('first_year')} that has them all.",
        )
    shape = surface.rates[0] / surface.rates[0].sum()
    earlier = np.outer(tfr.loc[first : surface.first_year - 1], shape)
    unknown = np.full_like(earlier, np.nan)
    orders = {name: np.vstack([unknown, rates]) for name, rates in surface.orders.items()}
    rates = np.vstack([earlier, surface.rates])
    return replace(surface, first_year=first, rates=rates, orders=orders)


@without_options()
def _known_tfr(source: TableSource, population: str, alone: bool, edition: int) -> pd.Series:
    """Empty where the source does not describe this population."""
    try:
        if isinstance(source, str) and source.lower() == "un":
            rates = inputs.bundled_rates(inputs.find_country(population), edition).table
            return (rates["asfr"] * rates["width"]).groupby(rates["year"]).sum()
        found = inputs.read_tfr(source, population)
    except UnknownPopulationError:
        if alone:
            raise
        return pd.Series(dtype=float)
    tfr, named = found.table.set_index("year")["tfr"], found.population
    if named == (population_name(population) or population) or (alone and named is None):
        return tfr
    if alone or named is None:
        raise InputError(
            f"The TFR to backcast from is of {named or 'no named population'}, not {population}.",
            "Give a table with columns country, year and tfr.",
        )
    return pd.Series(dtype=float)
