"""Complete each cohort's fertility with one method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any, ClassVar, Self, Unpack

import numpy as np
import pandas as pd

from inputs import InputError, ReadOptions, suggest
from inputs.bundled import population_name
from inputs.errors import listing, option

from .. import options
from ..options import TableSource, reads_rates
from ..results import Analysis, package_versions
from ..storage import read_result
from . import tempo
from .method import Forecast, Method, Request
from .methods import YARDSTICK, ask, check_settings, find_method, record_note
from .reading import backcast_surface, read_surfaces, restricted, true_completed
from .surface import AGES, Surface


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Completion(Analysis):
    """Completed cohort fertility, observed and forecast, as `complete_cohorts` returns it.

    Fertility is in births per woman. Every table but `average` has a `population`, and one that
    does not apply is empty. `plot` draws "completed", "schedules" and "period" for one
    population, and "completed" and "populations" for several.

    Attributes:
        cohort: a row for each birth `cohort`, with its `age` in the last year.

            - `completed`: its completed fertility; `observed` if none of it is forecast.
            - `low`, `high`, `low_80`, `high_80`: 95% and 80% intervals, if the method has them.
              `notes` says how often they have held.
            - `so_far`, `share_observed`: its births by the last year, and their share of all.
            - `frozen`: its completed fertility at the last year's rates.
            - `backfilled`: whether its first ages are inferred by `backcast`.
        schedules: the `rate` of each `cohort` at each `age`, and whether it is `observed`. The
            ages to come are there if the method gives them.
        period: by `year`, the `tfr`, and the tempo-adjusted TFRs of `bongaarts_feeney` and
            `kohler_philipov`.
        reversal: whether the decline has reversed. It is `significant` if the `low` of the
            `cohort` aged 30 lies above the `trough`, the lowest `completed` of those 4 to 19 years
            older, in `trough_cohort`.
        average: with several `populations`, the weighted mean of `cohort`'s main columns.
        shock: with `before_shock`, `completed` by `cohort` if the later years' effect on the
            forecast were multiplied by `factor`.
        workings: the method's own tables, by name.

    Examples:
        >>> result = comfert.complete_cohorts(["Japan", "Spain"])
        >>> print(result.average.set_index("cohort").loc[1966, "completed"].round(2))
        1.58
    """

    command: ClassVar[str] = "cohort complete"
    TABLES: ClassVar[tuple[str, ...]] = (
        "cohort",
        "schedules",
        "period",
        "reversal",
        "average",
        "shock",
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
        workings = {path.stem: read_result(path) for path in paths}
        return super().from_folder(folder, record, workings=workings, **fields)


@reads_rates
def complete_cohorts(
    rates: TableSource | Sequence[TableSource],
    *,
    country: str | Sequence[str] | None = None,
    method: str = "five-year",
    settings: Mapping[str, object] | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    youngest: int = 25,
    order: int | str | None = None,
    backcast: TableSource | None = None,
    before_shock: int | None = None,
    weights: Mapping[str, float] | None = None,
    seed: int = 1,
    threads: int | None = None,
    **reading: Unpack[ReadOptions],
) -> Completion:
    """Forecast the completed fertility of cohorts that are still of childbearing age.

    It uses age-specific rates alone. Age groups are split into single ages, and with period rates
    a cohort is a diagonal of the Lexis diagram.

    Args:
        rates: a bundled country, for the UN's rates; a file or DataFrame of age-specific rates by
            period or cohort, such as one of the Human Fertility Database; or a list of these.
        country: the populations to take from a file with several. By default, all. It also names
            the population of a table that has no name.
        method: a name in `cohort_methods()`. "five-year" is the extrapolation of Myrskylä,
            Goldstein and Cheng (2013), and "freeze" holds the last rates. In backtests their
            intervals are too narrow; "pooled" errs least, and its intervals hold.
        settings: the method's own, such as `{"base": 10, "horizon": 3}`.
        first_year: the first year that the method may see.
        last_year: the last.
        youngest: the age, in the last year, of the youngest cohort to complete.
        order: a birth order to complete on its own, such as 1 or "3+".
        backcast: a table of `year` and `tfr` from which to add earlier years, or "un" for the UN's.
        before_shock: the last year before a recession or other shock, to test its effect.
        weights: of the populations in the average, such as their sizes. By default, equal.
        seed: of simulated intervals, and of the method "comfert".
        threads: how many to use; by default, all cores.
        **reading: how to read the tables: the keys of `ReadOptions`.

    Returns:
        A `Completion`, whose help gives every table and column.

        - `cohort`: by `population` and birth `cohort`, `completed` fertility in births per
          woman, a 95% interval from `low` to `high`, and the births `so_far`.
        - `schedules`: each cohort's `rate` by `age`, `observed` or forecast.
        - `period`: by `year`, the `tfr`, plain and adjusted for tempo.

    Raises:
        InputError: if the rates cannot be read, or the method can complete no cohort. One of
            several populations that fails is left out, with a note.

    Examples:
        >>> result = comfert.complete_cohorts("Japan")
        >>> cohorts = result.cohort.set_index("cohort")
        >>> cohorts.loc[[1970, 1990], ["so_far", "completed", "observed"]].round(2)
                so_far  completed  observed
        cohort
        1970      1.45       1.45      True
        1990      0.97       1.38     False
    """
    chosen, settings = find_method(method), dict(settings or {})
    check_settings([chosen], settings)
    youngest = options.whole_number("youngest", youngest, int(AGES[0]), int(AGES[-1]))
    if last_year is not None:
        last_year = options.whole_number("last_year", last_year, 1500, 2500)
    if before_shock is not None:
        before_shock = options.whole_number("before_shock", before_shock, 1500, 2500)
    seed, threads = options.whole_number("seed", seed, 0), options.thread_count(threads)
    populations = read_surfaces(rates, country=country, **reading)
    edition = populations.edition
    notes, failures, observed = list(populations.origin.notes), {}, {}
    for whole in populations.surfaces:
        try:
            if before_shock is not None:
                populations.require_years_apart(whole, option("before_shock"))
            known = populations.until(whole, last_year)
            surface = restricted(known, first_year, last_year, order)
            observed[surface] = true_completed(restricted(whole, None, None, order))
        except InputError as error:
            failures[whole.population] = error
    parts, alone = [], len(populations.surfaces) == 1
    for surface, truth in observed.items():
        try:
            extended = surface
            if backcast is not None:
                extended = backcast_surface(surface, backcast, alone=alone, edition=edition)
            cohorts = extended.by_cohort().dropna(how="all").index.to_numpy()
            cohorts = cohorts[surface.age_at_end(cohorts) >= youngest]
            request = Request(
                extended,
                cohorts,
                list(observed),
                settings,
                seed,
                threads,
                truth=truth,
                edition=edition,
            )
            tables, said = _population_tables(chosen, request, surface, before_shock)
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
    notes += [f"{name} is left out. {error.for_command_line()}" for name, error in failures.items()]

    tables = _stacked(parts)
    cohort = tables.pop("cohort")
    if before_shock is not None and tables["shock"].empty:
        raise InputError(
            f"before_shock cannot be {before_shock}: the rates must cover it and a later year."
        )
    average = _weighted_average(cohort, weights)
    if average.empty and len(parts) > 1:
        notes.append(
            "There is no average: it needs two or more populations, with a cohort that they all "
            "have. --weight chooses which to average."
        )
    used = {
        "method": chosen.name,
        "description": chosen.description,
        "source": chosen.source,
        "settings": dict(chosen.settings) | settings,
        "first_year": first_year,
        "last_year": last_year,
        "youngest": youngest,
        "order": order,
        "backcast": backcast is not None,
        "before_shock": before_shock,
        "weights": weights,
        "edition": edition,
    }
    return Completion(
        origin=replace(populations.origin, notes=list(dict.fromkeys(notes))),
        settings=options.plain(used),
        seed=seed,
        versions=package_versions(),
        cohort=cohort,
        reversal=_reversals(cohort),
        average=average,
        **{name: tables.pop(name) for name in ("schedules", "period", "shock")},
        workings=tables,
    )


def _stacked(parts: list[dict[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """The populations' tables of each name, as one. An empty table must not change its types."""
    stacked = {}
    for name in dict.fromkeys(name for part in parts for name in part):
        tables = [part[name] for part in parts if name in part]
        stacked[name] = pd.concat([t for t in tables if len(t)] or tables[:1], ignore_index=True)
    return stacked


# One population's forecast as the tables of a result.


_FAR = 0.5  # children from the result at frozen rates, and so worth a note


def _population_tables(
    method: Method, request: Request, observed: Surface, before_shock: int | None
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """One population's tables and notes. `observed` is its surface without any backcast years."""
    surface, name = request.surface, observed.population
    forecast = ask(method, request) if len(request.cohorts) else Forecast(pd.Series(dtype=float))
    hole = _hole_in_last_year(surface)
    if forecast.completed.isna().all():
        raise InputError(
            f"{method.name} can complete no cohort of {name} from "
            f"{surface.first_year}-{surface.last_year}: a cohort must be observed from 15 to the "
            f"age of {option('youngest')}.",
            f"Give a longer series, add earlier years with {option('backcast')}, or lower "
            f"{option('youngest')}." + (f" {hole.phrase}" if hole else ""),
        )
    cells, known = observed.by_cohort(request.cohorts), surface.by_cohort(request.cohorts)
    whole, age = cells.notna().all(axis=1), surface.age_at_end(cells.index.to_numpy())
    completed = forecast.completed.mask(known.notna().all(axis=1), known.sum(axis=1))
    so_far = cells.sum(axis=1)

    def bound(end: pd.Series | None) -> pd.Series:
        return (completed * np.nan if end is None else end).mask(whole, completed)

    cohort = pd.DataFrame(
        {
            "completed": completed,
            "low": bound(forecast.low),
            "high": bound(forecast.high),
            "population": name,
            "age": age,
            "observed": whole,
            "so_far": so_far,
            "share_observed": (so_far / completed).mask(whole, 1.0),
            "backfilled": cells.iloc[:, 0].isna(),
            "frozen": ask(find_method(YARDSTICK), replace(request, settings={})).completed,
            "low_80": bound(forecast.low_80),
            "high_80": bound(forecast.high_80),
        }
    ).dropna(subset="completed")

    # A record is of true intervals, which come in both widths, and not of a mere range.
    notes = [*forecast.notes, *record_note(method) * (forecast.low_80 is not None)]
    if surface.first_year < observed.first_year:
        notes.append(
            f"The rates of {name} in {surface.first_year}-{observed.first_year - 1} are inferred: "
            f"the schedule of {observed.first_year}, scaled to each year's TFR."
        )
    if lost := sorted(set(range(cohort.index[0], request.cohorts[-1] + 1)) - set(cohort.index)):
        notes.append(
            f"{method.name} gives nothing for {len(lost)} of the cohorts of {name} from {lost[0]} "
            f"to {lost[-1]}: they lack a rate, or are too young for it."
            + (f" {hole.for_command_line()}" if hole else "")
        )
    if len(far := cohort.index[(cohort["completed"] - cohort["frozen"]).abs() > _FAR]):
        notes.append(
            f"For the cohorts {listing(far, 4)} of {name}, {method.name} is over {_FAR} children "
            "from what frozen rates give. Check it with `comfert cohort backtest`."
        )
    rates = (known if forecast.rates is None else forecast.rates).loc[cohort.index]
    schedules = rates.stack(future_stack=True).dropna().rename("rate").reset_index()  # type: ignore[call-overload]
    seen = cells.notna().stack(future_stack=True).rename("observed")  # type: ignore[call-overload]
    shock = pd.DataFrame(columns=["factor", "cohort", "completed"])
    if before_shock is not None and surface.first_year <= before_shock < surface.last_year:
        earlier = replace(request, surface=surface.between(last=before_shock))
        shock = _magnified_shock(ask(method, earlier).completed, completed, so_far)
    period = _period_table(observed)
    notes += period.attrs.pop("notes", [])
    tables = {
        "cohort": cohort.reset_index(),
        "schedules": schedules.join(seen, on=["cohort", "age"]),
        "period": period,
        "shock": shock,
    }
    return dict(forecast.tables) | tables, notes


def _hole_in_last_year(surface: Surface) -> InputError | None:
    """What to say of any ages that the last year lacks, above the youngest that it has."""
    seen = ~np.isnan(surface.rates[-1])
    if not len(ages := surface.ages[~seen & (seen.cumsum() > 0)]):
        return None
    return InputError(
        f"Its last year, {surface.last_year}, has no rate at {listing(ages, 4)}.",
        "To run a year's rates on, a method needs all its ages: give period rates, cohort rates by "
        f"single age, or a {option('last_year')} that has them.",
    )


def _period_table(surface: Surface) -> pd.DataFrame:
    try:
        return tempo.adjusted(surface)
    except InputError:  # too few years to adjust
        table = pd.DataFrame({"year": surface.years, "tfr": surface.rates.sum(axis=1)})
        return table.assign(bongaarts_feeney=np.nan, kohler_philipov=np.nan)


# What Myrskylä, Goldstein and Cheng make of completed cohorts: reversals, shocks and averages.


_TESTED_AGE = 30  # their cohort of 1979 in 2009
_OLDER_BY = (4, 19)  # the cohorts that it is set against: 1975 back to 1960
_SHOCK_FACTORS = (0, 1, 2, 3, 4)
_REVERSAL_COLUMNS = [
    "population",
    "cohort",
    "completed",
    "low",
    "trough_cohort",
    "trough",
    "significant",
]


def _reversals(cohorts: pd.DataFrame) -> pd.DataFrame:
    """Whether the interval of the cohort aged 30 lies above the lowest of the older cohorts."""
    rows = []
    for population, own in cohorts.groupby("population", sort=False):
        older = own[(own["age"] - _TESTED_AGE).between(*_OLDER_BY)]
        for row in own[(own["age"] == _TESTED_AGE) & own["low"].notna()].to_dict("records"):
            if len(older):
                trough = older.iloc[older["completed"].argmin()]
                lowest = trough["cohort"], trough["completed"], row["low"] > trough["completed"]
                rows.append((population, row["cohort"], row["completed"], row["low"], *lowest))
    return pd.DataFrame(rows, columns=_REVERSAL_COLUMNS)


def _magnified_shock(before: pd.Series, after: pd.Series, so_far: pd.Series) -> pd.DataFrame:
    """What the latest years did to a forecast, multiplied. Factor 0 is the one from before them."""
    parts = {k: (before + k * (after - before)) for k in _SHOCK_FACTORS}
    parts = {k: part.clip(lower=so_far) if k > 1 else part for k, part in parts.items()}
    return pd.concat(parts, names=["factor"]).dropna().rename("completed").reset_index()


def _weighted_average(cohorts: pd.DataFrame, weights: Mapping[str, float] | None) -> pd.DataFrame:
    """The weighted mean over populations, for the cohorts that they all have.

    Its interval takes their errors as perfectly correlated, and so is the widest possible.
    """
    known = {_key(name): name for name in cohorts["population"].unique()}
    shares: dict[str, float] = {}
    for name, weight in (weights or dict.fromkeys(known, 1.0)).items():
        if _key(name) not in known:
            raise InputError(
                f"{name} has a weight but no result.{suggest(str(name), known.values())}",
                f"Give weights to {listing(known.values())}.",
            )
        if not (isinstance(weight, Real) and 0 < weight < np.inf):
            raise InputError(f"The weight of {name} cannot be {weight!r}.", "Give more than 0.")
        shares[known[_key(name)]] = float(weight)
    columns = ["completed", "low", "high", "share_observed"]
    table = cohorts.assign(weight=cohorts["population"].map(shares)).dropna(subset="weight")
    table = table.loc[table["cohort"].map(table["cohort"].value_counts()) == len(shares)]
    parts = table[columns].mul(table["weight"] / sum(shares.values()), axis=0)
    means = parts.groupby(table["cohort"]).sum(min_count=len(shares)).reset_index()
    means["observed"] = table.groupby("cohort")["observed"].all().to_numpy()
    return means.assign(populations=len(shares)).iloc[: None if len(shares) > 1 else 0]


def _key(name: object) -> str:
    return (population_name(str(name)) or str(name)).casefold()
