"""Cut the data at past years, forecast with each method, and score against what happened."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from inputs import InputError, ReadOptions
from inputs.errors import listing, option, spelled

from .. import options
from ..options import TableSource, reads_rates
from ..progress import stages
from ..results import Analysis, package_versions
from .method import BOUNDS, SHARES, Method, Request
from .methods import LEAST_COVERAGE, YARDSTICK, ask, check_settings, find_method, known_methods
from .reading import NEARLY_COMPLETE, read_surfaces, restricted, true_completed
from .surface import AGES, Surface

_CUT_EVERY = 5  # years
_CASE = ["population", "cut", "cohort"]  # what makes two methods' forecasts comparable


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Backtest(Analysis):
    """How each method of completing cohorts would have done, as `backtest` returns it.

    Errors are in births per woman. `plot` draws "league", "rmse", "bias" and "coverage".

    Attributes:
        league: a row for each `method`, by `rank`.

            - `rmse`, `bias`: the root mean square and the mean of forecast less outcome.
            - `relative_rmse`: as a multiple of that of frozen rates on the same cases. It sets
              the rank.
            - `coverage`, `coverage_80`: the shares of outcomes inside the 95% and 80% intervals.
            - `interval_width`, `interval_score`: the 95% interval's mean width, and that plus 40
              times any miss. `relative_interval_score` is against frozen rates.
            - `forecasts`, `failed`: how many it made, and at how many cuts it made none.
        by_age: the same scores, by `method` and `age` at the cut.
        forecasts: by `method`, `population`, `cut`, `cohort` and `age`, the `forecast` of completed
            fertility with `low`, `high`, `low_80` and `high_80`, and the `actual` outcome.
        failures: each `method`, `population` and `cut` without a forecast, and the `reason`.

    Examples:
        >>> result = comfert.backtest("Japan", methods="five-year", cuts=2000)
        >>> result.forecasts["cohort"].agg(["min", "max"]).tolist()
        [1960, 1975]
    """

    command: ClassVar[str] = "cohort backtest"
    TABLES: ClassVar[tuple[str, ...]] = ("league", "by_age", "forecasts", "failures")

    league: pd.DataFrame
    by_age: pd.DataFrame
    forecasts: pd.DataFrame
    failures: pd.DataFrame

    @property
    def headline(self) -> dict[str, float]:
        """Each method's RMSE, in children a woman."""
        scored = self.league.dropna(subset="rmse")
        return {f"rmse_{name}": float(x) for name, x in scored[["method", "rmse"]].to_numpy()}

    @property
    def credits(self) -> dict[str, str]:
        return super().credits | {"Method": "; ".join(self.settings["sources"])}


@reads_rates
def backtest(
    rates: TableSource | Sequence[TableSource],
    *,
    country: str | Sequence[str] | None = None,
    methods: str | Sequence[str] = "aggregate",
    settings: Mapping[str, object] | None = None,
    cuts: int | Sequence[int] | None = None,
    ages: tuple[int, int] = (25, 40),
    first_year: int | None = None,
    last_year: int | None = None,
    order: int | str | None = None,
    seed: int = 1,
    threads: int | None = None,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> Backtest:
    """Score the methods of completing cohort fertility out of sample.

    Each method sees the rates up to a past year, the cut, and is scored on the cohorts that have
    since reached 44. That needs 30 or more unbroken years of rates.

    Args:
        rates: a bundled country, for the UN's rates; a file or DataFrame of age-specific rates by
            period or cohort, such as one of the Human Fertility Database; or a list of these.
        country: the populations to take from a file with several. By default, all.
        methods: names in `cohort_methods()`. "aggregate" stands for all but "comfert", which takes
            a calibration for each population and cut. "freeze" always runs, as the yardstick.
        settings: given to each method that has them.
        cuts: the last years that the methods see. By default, every fifth that can be scored.
        ages: the youngest and the oldest age, at the cut, of the cohorts to score.
        first_year: the first year to use at all.
        last_year: the last.
        order: a birth order to score on its own, such as 1 or "3+".
        seed: of simulated intervals, and of the method "comfert".
        threads: for the method "comfert". By default, all cores.
        progress: whether to show progress on standard error.
        **reading: how to read the tables: the keys of `ReadOptions`.

    Returns:
        A `Backtest`, whose help gives every table and column.

        - `league`: each `method`, the best first, with its `rmse` and `bias` in births per
          woman, its `relative_rmse` against frozen rates, and its intervals' `coverage`.
        - `by_age`: the same by `age` at the cut.
        - `forecasts`: every `forecast` beside the `actual` completed fertility.

    Raises:
        InputError: if the rates cannot be read, a method is unknown, or no cohort can be scored.

    Examples:
        >>> result = comfert.backtest("Japan", methods=["five-year"])
        >>> result.league[["method", "rmse", "relative_rmse"]].round(2)
              method  rmse  relative_rmse
        0     freeze  0.05           1.00
        1  five-year  0.08           1.53
    """
    chosen, settings = _chosen_methods(methods), dict(settings or {})
    check_settings(chosen, settings)
    if np.shape(ages) != (2,):
        raise InputError(
            f"ages cannot be {ages!r}.",
            f"Give the youngest and the oldest, as in {spelled('(25, 40)', '25-40')}.",
        )
    youngest = options.whole_number("ages", ages[0], int(AGES[0]), NEARLY_COMPLETE - 1)
    oldest = options.whole_number("ages", ages[1], youngest, NEARLY_COMPLETE - 1)
    seed, threads = options.whole_number("seed", seed, 0), options.thread_count(threads)
    populations = read_surfaces(rates, country=country, **reading)
    surfaces, refusals = [], {}
    for whole in populations.surfaces:
        try:
            populations.require_years_apart(whole, "A backtest")
            surfaces.append(restricted(whole, first_year, last_year, order))
        except InputError as error:
            refusals[whole.population] = error
    if not surfaces:
        raise next(iter(refusals.values()))
    requests = [
        replace(request, settings=settings, seed=seed, threads=threads, edition=populations.edition)
        for request in _requests(surfaces, cuts, youngest, oldest)
    ]
    forecasts, failures = _forecast_all(chosen, requests, progress)
    league = _league(forecasts, failures, chosen)
    notes = [
        *populations.origin.notes,
        *(f"{name} is left out. {error.for_command_line()}" for name, error in refusals.items()),
        *_unscored_notes(surfaces, cuts, requests),
        *_league_notes(chosen, forecasts, failures),
        *_interval_notes(league),
    ]
    used = {
        "methods": [method.name for method in chosen],
        "settings": settings,
        "order": order,
        "cuts": sorted({request.surface.last_year for request in requests}),
        "ages": [youngest, oldest],
        "first_year": first_year,
        "last_year": last_year,
        "edition": populations.edition,
        "sources": list(dict.fromkeys(method.source for method in chosen)),
    }
    return Backtest(
        origin=replace(populations.origin, notes=notes),
        settings=options.plain(used),
        seed=seed,
        versions=package_versions(),
        league=league,
        by_age=_scores(forecasts, ["method", "age"]).reset_index(),
        forecasts=forecasts,
        failures=failures,
    )


def _chosen_methods(given: str | Sequence[str]) -> list[Method]:
    chosen = [find_method(YARDSTICK)]
    for name in given.split(",") if isinstance(given, str) else given:
        if str(name).strip().lower() == "aggregate":
            chosen += [method for method in known_methods().values() if not method.slow]
        else:
            chosen.append(find_method(name))
    return list(dict.fromkeys(chosen))


def _requests(surfaces: list[Surface], cuts: Any, youngest: int, oldest: int) -> list[Request]:
    """One for each population and cut with a cohort whose outcome is known."""
    if cuts is None:
        years = sorted({int(y) for each in surfaces for y in each.years if y % _CUT_EVERY == 0})
    else:
        years = sorted(
            {options.whole_number("cuts", y, 1500, 2500) for y in np.ravel(cuts).tolist()}
        )
    truths, requests = [true_completed(surface) for surface in surfaces], []
    for year in years:
        then = {s: s.between(last=year) for s in surfaces if s.first_year <= year <= s.last_year}
        for surface, truth in zip(surfaces, truths, strict=True):
            if (cut := then.get(surface)) is not None:
                age = cut.age_at_end(truth.index.to_numpy())
                if len(cohorts := truth.index.to_numpy()[(age >= youngest) & (age <= oldest)]):
                    requests.append(Request(cut, cohorts, list(then.values()), truth=truth))
    if not requests:
        raise InputError(
            f"No cohort can be scored. One must be observed in every year from age {AGES[0]} to "
            f"{NEARLY_COMPLETE}, and be aged {youngest} to {oldest} at a cut.",
            f"Give 30 or more unbroken years of rates, or other {option('cuts')}.",
        )
    return requests


def _forecast_all(
    methods: Sequence[Method], requests: Sequence[Request], progress: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of forecasts and of failures. A method that fails stops no other."""
    forecasts, failures = [], []
    with stages(progress) as begin, threadpool_limits(1):
        tick = begin("Forecasting the past", len(requests))
        for request in requests:
            cut = request.surface
            for method in methods:
                case = {"method": method.name, "population": cut.population, "cut": cut.last_year}
                try:
                    forecasts.append(pd.DataFrame(case | _scored(method, request)))
                except InputError as error:
                    failures.append((case, error))
                except (ValueError, ArithmeticError) as error:  # a fit that broke
                    failures.append((case, InputError(error)))
            tick()
    if not forecasts:
        raise failures[0][1]
    rows = [case | {"reason": error.for_command_line()} for case, error in failures]
    failed = pd.DataFrame(rows, columns=["method", "population", "cut", "reason"])
    return pd.concat(forecasts, ignore_index=True), failed


def _scored(method: Method, request: Request) -> dict[str, Any]:
    forecast, cohorts = ask(method, request), request.cohorts
    given = np.isfinite(forecast.completed.to_numpy(float))
    if not given.any():
        raise InputError(f"{method.name} can complete none of the cohorts {listing(cohorts, 3)}.")
    series = {"forecast": forecast.completed, "low": forecast.low, "high": forecast.high}
    series["actual"] = None if request.truth is None else request.truth[cohorts]
    series |= {name: getattr(forecast, name) for name in BOUNDS}
    return {"cohort": cohorts[given], "age": request.surface.age_at_end(cohorts[given])} | {
        name: np.nan if values is None else values.to_numpy(float)[given]
        for name, values in series.items()
    }


# Scores, and the notes on them.


def _league(
    forecasts: pd.DataFrame, failures: pd.DataFrame, methods: Sequence[Method]
) -> pd.DataFrame:
    """Methods differ in the cases that they can do, so each is set against frozen rates on its own.

    One that is given the truth has no rank.
    """
    names = pd.Index([method.name for method in methods], name="method")
    table = _scores(forecasts, ["method"]).reindex(names)
    table["forecasts"] = table["forecasts"].fillna(0).astype(int)
    failed = failures["method"].value_counts().reindex(names, fill_value=0)
    table.insert(list(table).index("forecasts") + 1, "failed", failed)
    fair = pd.Series([not method.sees_truth for method in methods], names)
    table.insert(0, "rank", table["relative_rmse"].where(fair).rank(method="min").astype("Int64"))
    return table.sort_values("rank", kind="stable").reset_index()


def _scores(forecasts: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The interval score is Gneiting and Raftery's: the width, plus 40 times any miss."""
    actual, low, high = (forecasts[name] for name in ("actual", "low", "high"))
    error, miss = forecasts["forecast"] - actual, (actual - actual.clip(low, high)).abs()
    table = forecasts.assign(
        error=error,
        square=error**2,
        width=high - low,
        score=high - low + 2 / (1 - SHARES[0]) * miss,
        held=_held(actual, low, high),
        held_80=_held(actual, forecasts["low_80"], forecasts["high_80"]),
    )
    frozen = table[table["method"] == YARDSTICK].set_index(_CASE)[["square", "score"]]
    table = table.join(frozen.add_suffix("_frozen"), on=_CASE)
    groups = table.groupby(keys)

    def against_frozen(name: str) -> pd.Series:
        pairs = table.dropna(subset=[name, f"{name}_frozen"]).groupby(keys)
        return pairs[name].mean() / pairs[f"{name}_frozen"].mean()

    return pd.DataFrame(
        {
            "relative_rmse": against_frozen("square") ** 0.5,
            "rmse": groups["square"].mean() ** 0.5,
            "bias": groups["error"].mean(),
            "coverage": groups["held"].mean(),
            "interval_width": groups["width"].mean(),
            "forecasts": groups.size(),
            "coverage_80": groups["held_80"].mean(),
            "interval_score": groups["score"].mean(),
            "relative_interval_score": against_frozen("score"),
        }
    )


def _held(actual: pd.Series, low: pd.Series, high: pd.Series) -> pd.Series:
    return actual.between(low, high).astype(float).where(low.notna())


def _interval_notes(league: pd.DataFrame) -> list[str]:
    """On the methods whose intervals failed in this backtest, and the best of those that held."""
    failed = league[league["coverage"] < LEAST_COVERAGE]
    if failed.empty:
        return []
    shares = [f"{name} ({share:.0%})" for name, share in failed[["method", "coverage"]].to_numpy()]
    note = f"The 95% intervals held too few outcomes for {listing(shares, len(shares))}."
    held = league[league["coverage"] >= LEAST_COVERAGE].sort_values("relative_interval_score")
    if len(held):
        best = held.iloc[0]
        note += f" Those of {best['method']} held {best['coverage']:.0%}."
    return [note]


def _unscored_notes(surfaces: list[Surface], cuts: Any, requests: list[Request]) -> list[str]:
    """On the populations, and the cuts asked for, that have no cohort to score."""
    notes, scored = [], [request.surface for request in requests]
    if unscored := sorted({s.population for s in surfaces} - {s.population for s in scored}):
        notes.append(f"No cohort of {listing(unscored)} can be scored at these cuts.")
    asked = set() if cuts is None else {int(year) for year in np.ravel(cuts)}
    if idle := sorted(asked - {s.last_year for s in scored}):
        notes.append(f"No cohort can be scored from a cut at {listing(idle)}.")
    return notes


def _league_notes(
    methods: Sequence[Method], forecasts: pd.DataFrame, failures: pd.DataFrame
) -> list[str]:
    never = failures[~failures["method"].isin(forecasts["method"])]
    reasons = never.groupby("method")["reason"].last()
    notes = [f"{name} failed at every cut. At the last: {why}" for name, why in reasons.items()]
    notes.append(
        f"A cohort counts as finished once it is observed to {NEARLY_COMPLETE}; any later births "
        "are then taken at the last year's rates."
    )
    if seers := [method.name for method in methods if method.sees_truth]:
        notes.append(
            f"{listing(seers)} is given the true total, so it is not a forecast and has no rank."
        )
    return notes
