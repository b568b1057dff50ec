"""Take censuses of a simulated population, and hold them with the truth."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, ClassVar

import pandas as pd

from inputs import InputError
from inputs.limits import MOST_IN_CENSUSES

from .. import options
from ..model.parameters import LATEST_YEAR
from ..model.specification import Model
from ..simulation import Simulation, simulate
from ..sources import File, load_model
from .households import enumerate_census
from .population import YOUNGEST, draw_population
from .truth import coverage_table, truth_table

LATEST_LEAVING_AGE = 60


@dataclass(frozen=True, eq=False, repr=False)
class Census(Simulation):
    """A simulation with household rosters, and the true fertility of the women in them."""

    command: ClassVar[str] = "census"
    TABLES: ClassVar[tuple[str, ...]] = (*Simulation.TABLES, "roster", "truth", "coverage")

    roster: pd.DataFrame
    truth: pd.DataFrame
    coverage: pd.DataFrame

    @property
    def headline(self) -> dict[str, float]:
        return super().headline | {"people": len(self.roster)}

    @property
    def notes(self) -> list[str]:
        age = self.settings["leaving_age"]
        leaving = (
            "No child leaves home, so the rosters show every birth."
            if age is None
            else f"Children leave home from {YOUNGEST}, half of them by {age:g}, and daughters "
            "also to form a union. The rosters miss those who have left."
        )
        return [
            "These rosters are simulated. They describe no real person or household.",
            f"{leaving} No child dies and no union ends.",
            *super().notes,
        ]


def census(
    source: File | Model | Simulation,
    *,
    years: int | str | Iterable[int],
    women: int = 1000,
    leaving_age: float | None = 25,
    until: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: bool = False,
) -> Census:
    """Simulate a country, and list its households in the middle of each census year.

    Args:
        source: a country with published parameters, a run folder, or an earlier result.
        years: of the censuses, such as ``[1990, 2000]`` or ``"1990,2000"``.
        women: how many to simulate in each birth cohort. The rosters have all of the largest
            cohort, and the others in proportion to their size.
        leaving_age: the median age at which children leave home; None keeps them all there.
        until: the last year of the truth; by default the later of the last census and the last
            year that the parameters were fitted to.
        seed: the same seed gives the same rosters, on any number of threads.
        threads: by default, all cores.
        progress: whether to show a progress bar on standard error.
    """
    model = load_model(source)
    taken = _census_years(years, model.first_year)
    women = options.whole_number("women", women, 1, MOST_IN_CENSUSES // len(taken))
    leaving_age = _leaving_age(leaving_age)
    until = max(taken[-1], model.fitted_years[1]) if until is None else until
    until = options.whole_number("until", until, taken[-1], LATEST_YEAR)
    run = simulate(
        model,
        women=women,
        until=until,
        histories=True,
        seed=seed,
        threads=threads,
        progress=progress,
    )
    assert run.histories is not None
    population = draw_population(run.histories, taken, leaving_age, run.seed)
    tables: dict[str, list[pd.DataFrame]] = {"roster": [], "truth": [], "coverage": []}
    for year in taken:
        roster, listed = enumerate_census(population, year, run.seed)
        tables["roster"].append(roster)
        tables["truth"].append(truth_table(population, year, until))
        tables["coverage"].append(coverage_table(population, year, listed))
    settings = {"women": women, "until": until, "years": taken, "leaving_age": leaving_age}
    values: dict[str, Any] = {field.name: getattr(run, field.name) for field in fields(run)}
    values |= {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items()}
    values.update(settings=settings, histories=None)
    return Census(**values)


def _census_years(years: Any, first: int) -> list[int]:
    if isinstance(years, str):
        words = years.replace(",", " ").split()
        given = [int(word) if word.isdecimal() else word for word in words]
    else:
        given = list(years) if isinstance(years, Iterable) else [years]
    if not given or any(isinstance(year, str) for year in given):
        raise InputError(f"years cannot be {years!r}. List the censuses, as in 1990,2000,2010.")
    return sorted({options.whole_number("A census year", y, first, LATEST_YEAR) for y in given})


def _leaving_age(age: Any) -> float | None:
    if age is None:
        return None
    if isinstance(age, Real) and YOUNGEST <= float(age) <= LATEST_LEAVING_AGE:
        return float(age)
    raise InputError(
        f"The leaving age cannot be {age!r}. Give an age from {YOUNGEST} to "
        f"{LATEST_LEAVING_AGE}, or none to keep every child at home."
    )
