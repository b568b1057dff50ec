"""`comfert.recuperation`: from rates to the tables of postponement and recuperation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from inputs import InputError
from inputs.errors import listing
from inputs.populations import matching

from ... import options
from ...result import package_versions
from ...sources import TableSource
from ..reading import read_surfaces
from . import decomposition, description, outlook
from .forecasting import checked_youngest
from .notes import general_notes, merged
from .result import Recuperation, typed
from .scenarios import TREND_COHORTS, checked_trend_cohorts
from .schedules import ALL
from .transition import Transition, checked_age, checked_by_order, transition

DECIMALS = 6  # published rates have five at most


def recuperation(
    rates: TableSource | Sequence[TableSource],
    *,
    country: str | Iterable[str] | None = None,
    benchmark: int | Mapping[str, int] | None = None,
    age: int = 40,
    by_order: bool | None = None,
    step: int = 5,
    trend_cohorts: int = TREND_COHORTS,
    youngest: int = 27,
    against: str | None = None,
    last_year: int | None = None,
    unit: str | None = None,
    reference: str | None = None,
    age_definition: str | None = None,
    exposure: TableSource | None = None,
    seed: int = 1,
) -> Recuperation:
    """Measure postponement and recuperation against a benchmark cohort, and project from them.

    Args:
        rates: a file, a DataFrame, a bundled country, or a list of these.
        country: the populations to take. By default, all.
        benchmark: a cohort, or one for each population, as in ``{"CZE": 1965}``. By default, the
            one that began the rise in the mean age at first birth.
        age: the exact age up to which recuperation is counted.
        by_order: True insists on birth orders, and False ignores them.
        step: how many years older the moving benchmark is than each cohort.
        trend_cohorts: how many recent cohorts give the trend in the recuperation index.
        youngest: the exact age that a cohort must have reached to be shown and projected.
        against: the population from which the others' differences are decomposed. By default,
            the one whose latest cohort has the most births.
        last_year: leave out the years after it.
        unit, reference, age_definition: as in `comfert.rates`.
        exposure: women's person-years, where `rates` holds numbers of births.
        seed: only recorded, since nothing here is random.
    """
    settings: dict[str, Any] = {
        "age": checked_age(age),
        "by_order": checked_by_order(by_order),
        "step": options.whole_number("step", step, 1, 20),
        "trend_cohorts": checked_trend_cohorts(trend_cohorts),
        "youngest": min(checked_youngest(youngest), checked_age(age)),
        "last_year": None if last_year is None else options.whole_number("last_year", last_year, 1),
    }
    seed = options.whole_number("seed", seed, 0)
    reading = read_surfaces(
        rates,
        country=country,
        unit=unit,
        reference=reference,
        age_definition=age_definition,
        exposure=exposure,
    )
    given = _benchmarks(benchmark, [surface.population for surface in reading.surfaces])
    found, failures = {}, {}
    for surface in reading.surfaces:
        name, last = surface.population, settings["last_year"]
        try:
            cut = reading.until(surface, last).between(None, last)
            found[name] = transition(cut, given.get(name), age, settings["by_order"])
        except InputError as error:
            failures[name] = [str(error)]
    if not found:
        first = next(iter(failures.values()))[0]
        raise InputError("No population can be analysed. " * (len(failures) > 1) + first)

    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in Recuperation.TABLES}
    own_notes = {}
    for each in found.values():
        tables, own_notes[each.population] = _analysed(each, settings, len(found) == 1)
        for name, table in tables.items():
            parts[name].append(table.assign(population=each.population)[["population", *table]])
    settings |= {"benchmark": given, "against": _against(against, found)}
    others = [each for name, each in found.items() if name != settings["against"]]
    parts["decomposition"] = [
        decomposition.decompose(each, found[settings["against"]]) for each in others
    ] or [pd.DataFrame(columns=list(decomposition.COLUMNS))]
    notes = [*reading.origin.notes, *general_notes(list(found.values()), settings)]
    notes += [f"Left out: {note}" for note in merged(failures)] + merged(own_notes)
    return Recuperation(
        origin=replace(reading.origin, notes=notes),
        settings=settings,
        seed=seed,
        versions=package_versions(),
        **{
            name: pd.concat(map(typed, tables), ignore_index=True).round(DECIMALS)
            for name, tables in parts.items()
        },
    )


def _analysed(
    found: Transition, settings: Mapping[str, Any], alone: bool
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    youngest, step = settings["youngest"], settings["step"]
    projected, refusals = outlook.project(found, settings["trend_cohorts"])
    tables = {
        "benchmarks": description.benchmarks(found),
        "indicators": description.indicators(found, youngest),
        "moving": description.indicators(found, youngest, step),
        "differences": description.differences(found, step),
        "cohort": outlook.cohort(found, projected, youngest),
        "projections": outlook.projections(found, projected, youngest),
        "schedules": outlook.schedules(found, projected, youngest),
    }
    if found.latest == found.benchmark:  # the first refusal explains all the others
        refusals = refusals[:1]
    if refusals and not alone:
        lacking = [name for name, parts in projected.items() if set(found.schedules) - set(parts)]
        refusals = [
            f"For {found.population}, too few cohorts since the benchmark, or no trough, rule out "
            f"{listing(lacking)}. A run for one population gives the details."
        ]
    stable = projected[outlook.STABLE]
    assumed = [note for order in found.orders if order in stable for note in stable[order].notes]
    missing = description.missing_troughs(found, tables["indicators"])
    return tables, [*found.notes, *missing, *assumed, *refusals]


def _benchmarks(benchmark: Any, names: list[str]) -> dict[str, int]:
    if not isinstance(benchmark, Mapping):
        benchmark = {} if benchmark is None else dict.fromkeys(names, benchmark)
    return {
        _named("benchmark", name, names): options.whole_number("benchmark", cohort, 1000, 2999)
        for name, cohort in benchmark.items()
    }


def _against(name: str | None, found: Mapping[str, Transition]) -> str:
    if name is not None:
        return _named("against", name, list(found))

    def births(each: Transition) -> float:
        return each.schedules[ALL].at(each.age)[each.total.row(each.latest)]

    # The earlier a benchmark, the more cohorts there are to compare.
    able = [each for each in found.values() if each.latest > each.benchmark + 5]
    return max(able or found.values(), key=births).population


def _named(option: str, name: str, names: list[str]) -> str:
    matches = [name] if name in names else matching(names, str(name))
    if len(matches) != 1:
        raise InputError(
            f"{option} names {name}, which is not one of the populations analysed. Choose from "
            f"{listing(names)}."
        )
    return matches[0]
