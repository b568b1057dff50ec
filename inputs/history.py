"""Put a country's bundled years before a user's shorter series of rates, and judge the join."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .bundled import bundled_rates, find_country
from .errors import InputError, UnknownPopulationError, from_to, listing, option
from .options import ReadOptions
from .tables import Rates, Schedules, checksum
from .tabular.sheet import WARNING

LEAVE_OUT = f"leave out {option('with_history', True)}"
# Beyond these, two sources differ at the join by more than an ordinary year's change.
_TFR_BREAK = 0.04  # of the TFR
_MEAN_AGE_BREAK = 0.3  # years


def rates_with_history(rates: Rates, country: str | None, options: ReadOptions) -> Rates:
    """The rates as they are, unless the options ask for history. `country` names unnamed ones."""
    if not options.get("with_history"):
        return rates
    history = _history(rates.source, rates.population or country, options)
    table, notes = _joined(history, rates.table)
    joined = replace(rates, table=table, notes=(*rates.notes, *notes))
    return joined if table is rates.table else replace(joined, **_credited(rates, history))


def schedules_with_history(
    found: Schedules, total: str, wanted: list[str], options: ReadOptions
) -> Schedules:
    """The same for the table `total` of each population. One of several may go without."""
    if not options.get("with_history"):
        return found
    schedules, notes, refusals = [], [], {}
    extended = found
    for schedule in found.schedules:
        if schedule.by_cohort or schedule.age_definition != "completed":
            raise InputError(
                f"The bundled rates are by calendar year and completed age, unlike {found.source}.",
                f"Give such rates, or {LEAVE_OUT}.",
            )
        if total not in schedule.tables:
            raise InputError(
                f"The bundled rates are of all births, and {found.source} has one birth order.",
                f"Give the rates of all births, or {LEAVE_OUT}.",
            )
        try:
            history = _history(found.source, schedule.population or next(iter(wanted), ""), options)
        except InputError as error:
            refusals[schedule.population] = error
            schedules.append(schedule)
            continue
        table, own = _joined(history, schedule.tables[total])
        schedules.append(replace(schedule, tables=schedule.tables | {total: table}))
        notes += own
        if table is not schedule.tables[total]:
            extended = replace(found, **_credited(found, history))
    if refusals and len(refusals) == len(schedules):
        raise next(iter(refusals.values()))
    if refusals:
        notes.append(f"No earlier years are bundled for {listing(refusals, 6)}.")
    return replace(
        extended, schedules=schedules, notes=tuple(dict.fromkeys([*found.notes, *notes]))
    )


def _history(source: str, population: str | None, options: ReadOptions) -> Rates:
    if not population:
        raise InputError(
            f"{source} does not say whose rates it holds, so no history can be found for them.",
            f"Name the country with {option('country')}, or {LEAVE_OUT}.",
        )
    try:
        country = find_country(population)
    except UnknownPopulationError:
        raise no_history(population) from None
    return bundled_rates(country, options.get("edition"))


def no_history(population: str) -> InputError:
    return InputError(
        f"No earlier years are bundled for {population}, which is not one of the UN's countries.",
        f"Add them to the file, or {LEAVE_OUT}.",
    )


def _credited(own: Rates | Schedules, history: Rates) -> dict[str, Any]:
    return {
        "source": f"{own.source} and {history.source}",
        "checksum": checksum((own.checksum + history.source).encode()),
    }


def _joined(history: Rates, own: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The table, which is `own` itself if nothing comes before it, and the notes on the join."""
    first = int(own["year"].min())
    earlier = history.table[history.table["year"] < first]
    if earlier.empty:
        return own, [f"The rates of {history.population} start in {first}, and need no history."]
    years = from_to(earlier["year"].min(), earlier["year"].max())
    added = f"The rates of {history.population} in {years} are the bundled ones."
    table = pd.concat([earlier, own], ignore_index=True)
    return table, [added, _join_note(history, own[own["year"] == first]), *history.notes]


def _join_note(history: Rates, own: pd.DataFrame) -> str:
    """Compare the user's first year with the same bundled year, or else the last, at its ages."""
    first = int(own["year"].iloc[0])
    year = min(first, int(history.table["year"].max()))
    theirs = _by_single_age(own)
    ours = _by_single_age(history.table[history.table["year"] == year])
    ours = ours[ours.index.isin(theirs.index)]
    if not (theirs.any() and ours.any()):
        return f"{WARNING}{history.population} has no births in {first} by which to judge the join."
    tfr, bundled_tfr = theirs.sum(), ours.sum()
    age, bundled_age = (np.average(x.index + 0.5, weights=x) for x in (theirs, ours))
    comparison = (
        f"in {first} the file has a TFR of {tfr:.2f} and a mean age at birth of {age:.1f}, and "
        f"{f'in {year} ' * (year < first)}the bundled rates have {bundled_tfr:.2f} and "
        f"{bundled_age:.1f}."
    )
    if first > year + 1:
        lacking = from_to(year + 1, first - 1)
        return f"{WARNING}{history.population} has no rates for {lacking}: {comparison}"
    if abs(tfr / bundled_tfr - 1) > _TFR_BREAK or abs(age - bundled_age) > _MEAN_AGE_BREAK:
        return (
            f"{WARNING}There is a break in the rates of {history.population}: {comparison} "
            "Results will take that step for a real change."
        )
    return f"The two series of {history.population} join without a break: {comparison}"


def _by_single_age(cells: pd.DataFrame) -> "pd.Series[float]":
    """One year's rates, each group's at all of its ages."""
    rows = cells[["age", "width", "asfr"]].itertuples(index=False)
    return pd.Series({age + step: rate for age, width, rate in rows for step in range(width)})
