"""Complete each cohort's fertility with one method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from inputs import InputError, stored

from .. import options
from ..result import Analysis, package_versions
from ..sources import TableSource
from . import backcasting, comparisons, preparation
from .method import Request
from .reading import read_surfaces
from .registry import check_settings, find_method
from .surface import AGES
from .tabulation import population_tables


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Completion(Analysis):
    """Completed fertility by cohort: observed so far, and forecast from there.

    Attributes:
        cohort: `cohort,completed,low,high` and more, for each population.
        schedules: each cohort's rate at each age, where the method gives them.
        period: the TFR, plain and adjusted for tempo.
        reversal: whether the decline has significantly reversed.
        average: the weighted mean, where there are several populations.
        shock: with `before_shock`, the forecast if the latest years' effect were larger.
        workings: the method's own tables, by name.
    """

    command: ClassVar[str] = "cohort complete"
    TABLES: ClassVar[tuple[str, ...]] = (
        *("cohort", "schedules", "period", "reversal", "average", "shock"),
    )

    cohort: pd.DataFrame
    schedules: pd.DataFrame
    period: pd.DataFrame
    reversal: pd.DataFrame
    average: pd.DataFrame
    shock: pd.DataFrame
    workings: dict[str, pd.DataFrame]

    @property
    def headline(self) -> dict[str, float]:
        """The youngest cohort; of the average, where there are several populations."""
        if self.average.empty and (count := self.cohort["population"].nunique()) > 1:
            return {"populations": count}
        last = (self.average if len(self.average) else self.cohort).iloc[-1]
        return {name: float(last[name]) for name in ("cohort", "completed", "share_observed")}

    @property
    def credits(self) -> dict[str, str]:
        return super().credits | {"Method": self.settings["source"]}

    def extra_files(self) -> dict[str, str | pd.DataFrame]:
        return {f"workings/{name}.csv": table for name, table in self.workings.items()}

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        paths = [folder / name for name in record["files"] if name.startswith("workings/")]
        workings = {path.stem: stored.read_result(path) for path in paths}
        return super().from_folder(folder, record, workings=workings, **fields)


def complete_cohorts(
    rates: Any,
    *,
    country: str | Sequence[str] | None = None,
    method: str = "five-year",
    settings: Mapping[str, Any] | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    youngest: int = 25,
    order: int | str | None = None,
    backcast: TableSource | None = None,
    before_shock: int | None = None,
    weights: Mapping[str, float] | None = None,
    unit: str | None = None,
    reference: str | None = None,
    age_definition: str | None = None,
    exposure: TableSource | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> Completion:
    """Forecast the births that each cohort has still to come, from rates by age.

    Args:
        rates: a file, a DataFrame or a bundled country; or a list of them.
        country: the populations to take from a file with several. By default, all.
        method: a name in `cohort_methods()`.
        settings: the method's own, such as ``{"base": 10, "horizon": 3}``.
        first_year, last_year: the years that the method may see.
        youngest: the age, in the last year, of the youngest cohort to complete.
        order: a birth order to complete on its own, such as 1 or "3+".
        backcast: a table of `year,tfr` from which to add earlier years, or "un" for the UN's.
        before_shock: the last year before a recession or other shock, to test its effect.
        weights: of the populations in the average, such as their sizes. By default, equal.
        unit, reference, age_definition: settle what a file leaves open.
        exposure: women's person-years, where `rates` holds numbers of births.
        seed: of simulated intervals, and of the method "comfert".
        threads: by default, all cores.
    """
    chosen, settings = find_method(method), dict(settings or {})
    check_settings([chosen], settings)
    youngest = options.whole_number("youngest", youngest, int(AGES[0]), int(AGES[-1]))
    if last_year is not None:
        last_year = options.whole_number("last_year", last_year, 1500, 2500)
    if before_shock is not None:
        before_shock = options.whole_number("before_shock", before_shock, 1500, 2500)
    seed, threads = options.whole_number("seed", seed, 0), options.thread_count(threads)
    reading = read_surfaces(
        rates,
        country=country,
        unit=unit,
        reference=reference,
        age_definition=age_definition,
        exposure=exposure,
    )
    notes, failures, observed = list(reading.origin.notes), {}, {}
    for whole in reading.surfaces:
        try:
            if before_shock is not None:
                reading.require_years_apart(whole, "--before-shock")
            known = reading.until(whole, last_year)
            surface = preparation.chosen(known, first_year, last_year, order)
            observed[surface] = preparation.truth(preparation.chosen(whole, None, None, order))
        except InputError as error:
            failures[whole.population] = error
    parts = []
    for surface, truth in observed.items():
        try:
            extended = surface
            if backcast is not None:
                extended = backcasting.backcast(surface, backcast, alone=len(reading.surfaces) == 1)
            cohorts = extended.by_cohort().dropna(how="all").index.to_numpy()
            cohorts = cohorts[surface.age_at_end(cohorts) >= youngest]
            request = Request(
                extended, cohorts, list(observed), settings, seed, threads, None, truth
            )
            tables, said = population_tables(chosen, request, surface, before_shock)
            if backcast is not None and extended is surface:
                said.append(
                    f"{surface.population} is not backcast: there is no TFR for "
                    f"{surface.first_year - 1}, the year before its rates."
                )
        except InputError as error:
            failures[surface.population] = error
        else:
            parts.append({n: t.assign(population=surface.population) for n, t in tables.items()})
            notes += said
    if not parts:
        raise next(iter(failures.values()))
    notes += [f"{name} is left out. {error}" for name, error in failures.items()]

    names = dict.fromkeys(name for part in parts for name in part)
    tables = {
        n: pd.concat(_filled([p[n] for p in parts if n in p]), ignore_index=True) for n in names
    }
    cohort = tables.pop("cohort")
    if before_shock is not None and tables["shock"].empty:
        raise InputError(
            f"before_shock cannot be {before_shock}: the rates must cover it and a later year."
        )
    average = comparisons.average(cohort, weights)
    if average.empty and len(parts) > 1:
        notes.append(
            "There is no average: it needs two or more populations, with a cohort that they all "
            "have. --weight chooses which to average."
        )
    used = {"method": chosen.name, "description": chosen.description, "source": chosen.source}
    used |= {"settings": dict(chosen.settings) | settings, "first_year": first_year}  # type: ignore[dict-item]
    return Completion(
        origin=replace(reading.origin, notes=list(dict.fromkeys(notes))),
        settings=options.plain(
            used
            | {"last_year": last_year, "youngest": youngest, "order": order}
            | {"backcast": backcast is not None, "before_shock": before_shock, "weights": weights}
        ),
        seed=seed,
        versions=package_versions(),
        cohort=cohort,
        reversal=comparisons.reversals(cohort),
        average=average,
        **{name: tables.pop(name) for name in ("schedules", "period", "shock")},
        workings=tables,
    )


def _filled(tables: list[pd.DataFrame]) -> list[pd.DataFrame]:
    return [table for table in tables if len(table)] or tables[:1]
