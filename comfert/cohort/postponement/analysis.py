"""`comfert.recuperation`: from rates to the tables of postponement and recuperation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, Unpack

import numpy as np
import pandas as pd

from inputs import InputError, ReadOptions
from inputs.bundled import matching_labels
from inputs.errors import from_to, listing

from ... import options
from ...options import TableSource, reads_rates
from ...results import Analysis, package_versions
from ..reading import read_surfaces
from ..surface import Array
from . import PAPER
from .benchmark import (
    ALL,
    NO_RECUPERATION,
    ORDER_FILES,
    CohortSchedules,
    Transition,
    births_phrase,
    checked_age,
    checked_by_order,
    find_transition,
    troughs,
    weighted_index,
)
from .projection import (
    LATE_YEARS,
    STABLE,
    TREND_COHORTS,
    checked_trend_cohorts,
    checked_youngest,
    cohort_table,
    deficit_ratios,
    late_rates,
    project_all,
    projection_table,
    schedule_table,
    standard_schedule,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_DECIMALS = 6  # published rates have five at most
DECOMPOSITION_PARTS = ("benchmark_level", "postponement", "recuperation")
_DECOMPOSITION_COLUMNS = ("population", "birth_order", "cohort", *DECOMPOSITION_PARTS, "total")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recuperation(Analysis):
    """Cohort postponement and recuperation against a benchmark, as `recuperation` returns them.

    Fertility is in births per woman, and ages are exact. The end age is the argument `age`. Every
    table has a `population`, and all but `cohort` a `birth_order`: "1", "2", "3+", "all", or the
    "sum" of the orders' projections. The help of `plot` lists the figures.

    Attributes:
        benchmarks: the `benchmark` cohort with its fertility, `cumulative` at the end age and
            `completed`; the `onset` of postponement; and the `latest` cohort at the end age.
        indicators: a row for each `cohort`, with its `benchmark` and its `age_reached`.

            - `trough_age`: where its cumulative fertility is furthest below the benchmark's.
            - `postponement` (P): that gap, which is negative.
            - `recuperation` (R): what it made up by the end age; or `recuperated_so_far`.
            - `final_difference` (FD): P + R.
            - `recuperation_index` (RI): R / -P, a share.
            - `summed_postponement`, `weighted_index`: P and RI, put together from the orders'.
            - `status`: "trough", "trough not reached", "no recuperation" or "no postponement".
        moving: the same, against the cohort born `step` years earlier.
        differences: by `cohort` and `age`, `cumulative` fertility, its `difference` from the
            benchmark's and its `moving_difference`; and the relational model's
            `standard_difference`, `postponement_ratio` and `recuperation_ratio`.
        cohort: by `cohort`, fertility `completed` with a stable RI, between `low` (no
            recuperation) and `high` (full), and `completed_trend` with RI on its trend;
            `childless` and `childless_trend` likewise; births `so_far`, `age_reached`, and whether
            it is `projected` and `past_trough`.
        projections: by `method` and `cohort`, `projected` or not, its `recuperation_index`, and
            `cumulative` fertility at the end age + `late` births = `completed`.
        schedules: `asfr` by `cohort` and `age`, observed or `projected` by the relational model.
        decomposition: by `cohort`, the `total` difference from the population `against` at the end
            age, as `benchmark_level` + `postponement` + `recuperation`.

    Examples:
        >>> result = comfert.recuperation(["Spain", "Sweden"])
        >>> result.latest[["population", "cohort", "recuperation_index"]].round(2)
          population  cohort  recuperation_index
        0      Spain    1984                0.30
        1     Sweden    1984                0.76
    """

    command: ClassVar[str] = "cohort recuperation"
    METHOD: ClassVar[str] = f"{PAPER}; the relational model is Lesthaeghe's (2001)"
    TABLES: ClassVar[tuple[str, ...]] = (
        "benchmarks",
        "indicators",
        "moving",
        "differences",
        "cohort",
        "projections",
        "schedules",
        "decomposition",
    )

    benchmarks: pd.DataFrame
    indicators: pd.DataFrame
    moving: pd.DataFrame
    differences: pd.DataFrame
    cohort: pd.DataFrame
    projections: pd.DataFrame
    schedules: pd.DataFrame
    decomposition: pd.DataFrame

    @property
    def populations(self) -> list[str]:
        """The names of those that were analysed."""
        return list(self.benchmarks["population"].unique())

    @property
    def latest(self) -> pd.DataFrame:
        """The indicators of each population's youngest cohort to have reached the end age."""
        keys = self.benchmarks[["population", "birth_order", "latest"]]
        return keys.rename(columns={"latest": "cohort"}).merge(self.indicators)

    @property
    def headline(self) -> dict[str, float]:
        """P, RI and FD of those cohorts, for all births."""
        rows = self.latest[self.latest["birth_order"] == ALL].set_index("population")
        names = ("postponement", "recuperation_index", "final_difference")
        return {
            name + f"_{population}" * (len(self.populations) > 1): float(value)
            for name in names
            for population, value in rows[name].dropna().items()
        }

    def childlessness(self) -> pd.DataFrame:
        """Project childlessness from the recuperation of first births.

        Returns:
            By `population` and `cohort`, the share `childless` with a stable recuperation index,
            `childless_trend` with the index on its trend, and whether they are `projected`.

        Raises:
            InputError: if the rates had no birth orders.

        Examples:
            >>> rates = comfert.simulate("Spain", women=2000).rates.drop(columns="in_union")
            >>> list(comfert.recuperation(rates, benchmark=1955).childlessness())
            ['population', 'cohort', 'childless', 'childless_trend', 'projected']
        """
        if not (self.benchmarks["birth_order"] == "1").any():
            raise InputError(
                f"Childlessness needs first births, and {self.subject} was analysed without birth "
                "orders.",
                f"Give a file by birth order, {ORDER_FILES}.",
            )
        columns = ["population", "cohort", "childless", "childless_trend", "projected"]
        return self.cohort[columns].dropna(subset="childless").reset_index(drop=True)

    def of(self, population: str) -> Recuperation:
        """Take one of several populations.

        Args:
            population: its name or code.

        Returns:
            The result with its rows only, which draws the figures of one population.

        Raises:
            InputError: if it was not analysed.

        Examples:
            >>> comfert.recuperation(["Spain", "Sweden"]).of("SWE").populations
            ['Sweden']
        """
        names = matching_labels(self.populations, population)
        if len(names) != 1:
            raise InputError(
                f"There is no {population}.", f"Choose from {listing(self.populations)}."
            )
        tables = {name: getattr(self, name) for name in self.TABLES}
        own = {n: t[t["population"] == names[0]].reset_index(drop=True) for n, t in tables.items()}
        return replace(self, origin=replace(self.origin, subject=names[0]), **own)

    def plot(self, name: str | None = None, *, years: Sequence[int] | None = None) -> Figure:
        """Draw one of the report's figures.

        Args:
            name: by default, an overview. For one population, "gaps", "moving", "indicators",
                "index", "childlessness", "completed", "relational" or "schedules". For several,
                "postponement", "recuperation", "projections" or "decomposition".
            years: no figure here takes any.

        Returns:
            A matplotlib figure. A notebook shows it; in a script, call its `savefig`.

        Raises:
            InputError: if this result has no such figure. The message lists those that it has.

        Examples:
            >>> comfert.recuperation("Spain").plot("gaps").savefig("gaps.png")
        """
        if name == "childlessness":
            self.childlessness()
        return super().plot(name, years=years)

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        opened = super().from_folder(folder, record, **fields)
        tables: dict[str, Any] = {name: _typed(getattr(opened, name)) for name in cls.TABLES}
        return replace(opened, **tables)


@reads_rates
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
    seed: int = 1,
    **reading: Unpack[ReadOptions],
) -> Recuperation:
    """Measure how far cohorts postponed births, and how many they made up at later ages.

    This is the benchmark model of Sobotka, Zeman, Lesthaeghe and Frejka (2011). Cohort rates by
    birth order are its best input. Period rates are read along their diagonals.

    Args:
        rates: a bundled country, for the UN's rates; a file or DataFrame of age-specific rates by
            period or cohort, such as one of the Human Fertility Database; or a list of these.
        country: the populations to take from a file with several. By default, all.
        benchmark: a cohort, or one for each population, as `{"CZE": 1965}`. By default, the one
            that began the rise in the mean age at first birth.
        age: the exact age up to which recuperation is counted.
        by_order: True insists on birth orders, and False ignores them.
        step: how many years older the moving benchmark is than each cohort.
        trend_cohorts: how many recent cohorts give the trend in the recuperation index.
        youngest: the exact age that a cohort must have reached to be shown and projected.
        against: the population from which the others' differences are decomposed. By default,
            the one whose latest cohort has the most births.
        last_year: the last year to use.
        seed: only recorded, since nothing here is random.
        **reading: how to read the tables: the keys of `ReadOptions`.

    Returns:
        A `Recuperation`, whose help gives every table and column.

        - `indicators`: by `population`, `birth_order` and `cohort`, the `postponement` and
          `recuperation` in births per woman, and the share made up, `recuperation_index`.
        - `cohort`: `completed` fertility if that index stays as it is, between the bounds
          `low` and `high` of no and full recuperation.
        - `benchmarks`: the `benchmark` cohort that was used.

    Raises:
        InputError: if the rates cannot be read, or no population has a benchmark cohort. One of
            several that fails is left out, with a note.

    Examples:
        >>> result = comfert.recuperation("Spain")
        >>> result.latest[["cohort", "benchmark", "postponement", "recuperation_index"]].round(2)
           cohort  benchmark  postponement  recuperation_index
        0    1984       1955         -0.92                 0.3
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
    populations = read_surfaces(rates, country=country, **reading)
    given = _given_benchmarks(benchmark, [surface.population for surface in populations.surfaces])
    found, failures = {}, {}
    for surface in populations.surfaces:
        name, last = surface.population, settings["last_year"]
        try:
            cut = populations.until(surface, last).between(None, last)
            found[name] = find_transition(cut, given.get(name), age, settings["by_order"])
        except InputError as error:
            failures[name] = error
    if not found:
        first = next(iter(failures.values()))
        raise first.after("No population can be analysed. ") if len(failures) > 1 else first

    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in Recuperation.TABLES}
    own_notes = {}
    for each in found.values():
        tables, own_notes[each.population] = _analysed(each, settings, len(found) == 1)
        for name, table in tables.items():
            parts[name].append(table.assign(population=each.population)[["population", *table]])
    settings |= {"benchmark": given, "against": _reference_population(against, found)}
    others = [each for name, each in found.items() if name != settings["against"]]
    parts["decomposition"] = [decompose(each, found[settings["against"]]) for each in others] or [
        pd.DataFrame(columns=list(_DECOMPOSITION_COLUMNS))
    ]
    notes = [*populations.origin.notes, *_general_notes(list(found.values()), settings)]
    reasons = {name: [error.for_command_line()] for name, error in failures.items()}
    notes += [f"Left out: {note}" for note in _merged_notes(reasons)] + _merged_notes(own_notes)
    return Recuperation(
        origin=replace(populations.origin, notes=notes),
        settings=settings,
        seed=seed,
        versions=package_versions(),
        **{
            name: pd.concat(map(_typed, tables), ignore_index=True).round(_DECIMALS)
            for name, tables in parts.items()
        },
    )


def _given_benchmarks(benchmark: Any, names: list[str]) -> dict[str, int]:
    if not isinstance(benchmark, Mapping):
        benchmark = {} if benchmark is None else dict.fromkeys(names, benchmark)
    return {
        _named("benchmark", name, names): options.whole_number("benchmark", cohort, 1000, 2999)
        for name, cohort in benchmark.items()
    }


def _reference_population(name: str | None, found: Mapping[str, Transition]) -> str:
    if name is not None:
        return _named("against", name, list(found))

    def latest_births(each: Transition) -> float:
        return each.schedules[ALL].at(each.age)[each.total.row(each.latest)]

    # The earlier a benchmark, the more cohorts there are to compare.
    able = [each for each in found.values() if each.latest > each.benchmark + 5]
    return max(able or found.values(), key=latest_births).population


def _named(keyword: str, name: str, names: list[str]) -> str:
    matches = [name] if name in names else matching_labels(names, str(name))
    if len(matches) != 1:
        raise InputError(
            f"{keyword} names {name}, which is not one of the populations analysed.",
            f"Choose from {listing(names)}.",
        )
    return matches[0]


def _analysed(
    found: Transition, settings: Mapping[str, Any], alone: bool
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    youngest, step = settings["youngest"], settings["step"]
    projected, refusals = project_all(found, settings["trend_cohorts"])
    tables = {
        "benchmarks": _benchmark_table(found),
        "indicators": indicator_table(found, youngest),
        "moving": indicator_table(found, youngest, step),
        "differences": _difference_table(found, step),
        "cohort": cohort_table(found, projected, youngest),
        "projections": projection_table(found, projected, youngest),
        "schedules": schedule_table(found, projected, youngest),
    }
    if found.latest == found.benchmark:  # the first refusal explains all the others
        refusals = refusals[:1]
    if refusals and not alone:
        lacking = [name for name, parts in projected.items() if set(found.schedules) - set(parts)]
        refusals = [
            f"For {found.population}, too few cohorts since the benchmark, or no trough, rule out "
            f"{listing(lacking)}. A run for one population gives the details."
        ]
    stable = projected[STABLE]
    assumed = [note for order in found.orders if order in stable for note in stable[order].notes]
    missing = missing_troughs(found, tables["indicators"])
    return tables, [*found.notes, *missing, *assumed, *refusals]


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    """The same types whether or not a column has any value, which a CSV file cannot tell."""
    types: dict[str, Any] = dict.fromkeys(table.columns, float)
    types |= dict.fromkeys(("population", "birth_order", "method", "status"), str)
    types |= dict.fromkeys(("cohort", "benchmark", "latest", "age", "age_reached"), "int64")
    types |= dict.fromkeys(("onset", "trough_age"), "Int64")
    types |= dict.fromkeys(("projected", "past_trough"), bool)
    return table.astype({n: types[n] for n in table.columns if table[n].dtype != types[n]})


# The tables of what has been observed.


def _benchmark_table(transition: Transition) -> pd.DataFrame:
    """The paper's table 1."""
    row, schedules = transition.total.row(transition.benchmark), transition.schedules.values()
    return pd.DataFrame(
        {
            "birth_order": list(transition.schedules),
            "benchmark": transition.benchmark,
            "onset": np.nan if transition.onset is None else float(transition.onset),
            "latest": transition.latest,
            "cumulative": [each.at(transition.age)[row] for each in schedules],
            "completed": [_completed(each, transition.age)[row] for each in schedules],
        }
    )


def indicator_table(transition: Transition, youngest: int, step: int | None = None) -> pd.DataFrame:
    """Against the benchmark, or with `step` against the cohort born so many years earlier."""
    age, cohorts, tables = transition.age, transition.total.cohorts, {}
    rows = (cohorts >= transition.benchmark + (step or 1)) & (transition.total.reached >= youngest)
    if step:
        rows &= np.isfinite(transition.total.moving_gaps(step)[:, 0])
    for order, schedules in transition.schedules.items():
        gaps = schedules.moving_gaps(step) if step else schedules.gaps(transition.benchmark)
        found = troughs(gaps[rows], age)
        tables[order] = pd.DataFrame(
            {
                "birth_order": order,
                "cohort": cohorts[rows],
                "benchmark": cohorts[rows] - step if step else transition.benchmark,
                "age_reached": schedules.reached[rows],
                "status": found.status,
                "trough_age": found.age,
                "postponement": found.postponement,
                "recuperated_so_far": found.recuperated,
                "recuperation": found.recuperation,
                "final_difference": found.final_difference,
                "recuperation_index": found.index,
                "summed_postponement": np.nan,
                "weighted_index": np.nan,
            }
        )
    if orders := transition.orders:
        tables[ALL]["summed_postponement"] = sum(tables[name]["postponement"] for name in orders)
        tables[ALL]["weighted_index"] = weighted_index(
            np.array([tables[name]["recuperation_index"] for name in orders]),
            np.array([_completed(transition.schedules[name], age)[rows] for name in orders]),
        )
    return pd.concat(tables.values(), ignore_index=True)


def _difference_table(transition: Transition, step: int) -> pd.DataFrame:
    """F, d and the relational model's ratios, by cohort and exact age."""
    tables = []
    for order, schedules in transition.schedules.items():
        standard = np.full(schedules.cumulated.shape[1], np.nan)
        try:
            national = standard_schedule(transition, order).gaps
            standard[: len(national)] = national
            ratios = deficit_ratios(transition, order)
        except InputError:  # too few cohorts, which the note on the relational projections says
            ratios = (np.full_like(schedules.cumulated, np.nan),) * 2
        since = schedules.cohorts >= transition.benchmark
        row, column = np.nonzero(np.isfinite(schedules.cumulated) & since[:, None])
        table = {
            "birth_order": order,
            "cohort": schedules.cohorts[row],
            "age": schedules.surface.ages[0] + column,
            "cumulative": schedules.cumulated[row, column],
            "difference": schedules.gaps(transition.benchmark)[row, column],
            "moving_difference": schedules.moving_gaps(step)[row, column],
            "standard_difference": standard[column],
            "postponement_ratio": ratios[0][row, column],
            "recuperation_ratio": ratios[1][row, column],
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)


def _completed(schedules: CohortSchedules, age: int) -> Array:
    return schedules.at(age) + late_rates(schedules, age).sum(axis=1)


def decompose(country: Transition, against: Transition) -> pd.DataFrame:
    """F(40) in `country` less that in `against`, for cohorts past both benchmarks (appendix 2).

        benchmark_level = F_b(40) - F_b'(40)
        postponement    = (P - P') · (1 - RI)
        recuperation    = P' · (RI' - RI)

    The primes are those of `against`. Where `country` has no RI, the last two are NaN.
    """
    cohorts = np.intersect1d(country.total.seen_to(country.age), against.total.seen_to(against.age))
    cohorts = cohorts[cohorts > max(country.benchmark, against.benchmark)]
    tables = []
    for order in (name for name in country.schedules if name in against.schedules):
        level, deficit, index, final = _components(country, order, cohorts)
        other_level, other_deficit, _, other_final = _components(against, order, cohorts)
        values = (
            *(country.population, order, cohorts, level - other_level),
            (deficit - other_deficit) * (1 - index),
            other_deficit * (1 - index) - other_final,  # the same, and needs no RI'
            level + final - other_level - other_final,
        )
        tables.append(pd.DataFrame(dict(zip(_DECOMPOSITION_COLUMNS, values, strict=True))))
    return pd.concat(tables, ignore_index=True)


def _components(transition: Transition, order: str, cohorts: np.ndarray) -> tuple[np.ndarray, ...]:
    """F_b(40), P, RI and FD."""
    schedules = transition.schedules[order]
    found = troughs(
        schedules.gaps(transition.benchmark)[cohorts - schedules.cohorts[0]], transition.age
    )
    level = schedules.at(transition.age)[schedules.row(transition.benchmark)]
    return level, found.postponement, found.index, found.final_difference


# The notes.


def _general_notes(found: Sequence[Transition], settings: Mapping[str, Any]) -> list[str]:
    """What a reader should know about the data and the assumptions."""

    def about(names: list[str], note: str) -> list[str]:
        if len(names) == len(found):
            return [note]
        return [f"{listing(names, 6)}: {note}"] if names else []

    notes = []
    if settings["last_year"] is not None:
        notes.append(f"Rates after {settings['last_year']} are left out.")
    notes += about(
        [each.population for each in found if not each.total.surface.lag],
        "Cohorts are the diagonals of period rates. The method is meant for cohort rates, from "
        "which these can differ by 0.05 births.",
    )
    plain = [each for each in found if not each.orders and not each.total.surface.order]
    if settings["by_order"] is None:
        notes += about(
            [each.population for each in plain],
            "Without birth orders, all births are analysed together. Childlessness and RI* need a "
            f"file by birth order, {ORDER_FILES}.",
        )
    notes += about(
        [each.population for each in plain if each.onset is not None],
        "The benchmark comes from the mean age at all births, in place of that at first birth.",
    )
    for each in found:
        if order := each.total.surface.order:
            notes.append(f"{each.population} has births of order {order} only: 'all' means those.")
    notes.append(
        "A cohort that has not reached its trough is projected from its deficit so far, which "
        "overstates its births if the deficit deepens."
    )
    if settings["age"] < 50:
        notes.append(
            f"Births from age {settings['age']} on continue each age's trend over the last "
            f"{LATE_YEARS} years."
        )
    return notes


def missing_troughs(transition: Transition, table: pd.DataFrame) -> list[str]:
    """A note on the cohorts of `indicators` that fell behind and never gained."""
    lacking = table[table["status"] == NO_RECUPERATION].groupby("birth_order")["cohort"]
    cases = [
        f"{births_phrase(str(order))} ({_spans(cohorts.to_numpy())})" for order, cohorts in lacking
    ]
    if not cases:
        return []
    return [
        f"In {transition.population} there is no recuperation, and so no trough, for "
        f"{listing(cases)}: the deficit is deepest at {transition.age}, and RI is 0."
    ]


def _spans(cohorts: Array) -> str:
    runs = np.split(cohorts, np.flatnonzero(np.diff(cohorts) > 1) + 1)
    return ", ".join(from_to(run[0], run[-1]) for run in runs)


def _merged_notes(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """The populations' notes, with one for those that differ only in the population they name."""
    alike: dict[tuple[str, str], list[str]] = {}
    for population, own in notes.items():
        for note in own:
            before, name, after = note.partition(population)
            alike.setdefault((before, after), []).append(name)
    return [before + listing(names, 40) + after for (before, after), names in alike.items()]
