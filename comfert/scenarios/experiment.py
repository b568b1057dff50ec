"""Run variants of a model over its ensemble, each with the same women and the same draws."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from calibration.problem import FEWEST_TO_JUDGE
from inputs import InputError, Rates, read_rates
from inputs.errors import listing, without_options
from inputs.limits import MOST_WOMEN
from inputs.options import File
from inputs.paths import user_path
from inputs.tables import Table

from .. import options
from ..execution import Scheduler, open_executor
from ..fitting.ensemble import ensemble_models
from ..fitting.full import end_error
from ..fitting.job import cells_to_fit
from ..model import engine
from ..model.constants import Array
from ..model.determinants import per_woman
from ..model.engine import Counts
from ..model.indicators import (
    AGES,
    MAIN_AGES,
    Columns,
    cohort_columns,
    education_table,
    mean_payment,
    period_columns,
    rates_by_order,
    rates_table,
)
from ..model.specification import Model
from ..progress import stages
from ..results import package_versions
from ..simulation import Simulation, model_notes
from ..sources import is_run_folder, load_model
from ..storage import read_input, read_record, read_result
from .bands import level
from .definitions import BASE, Scenario, placed

LAST_YEAR, YEARS_ALLOWED = 2100, 50  # a run may reach that year, or so many past later data
FEWEST_RUNS = 16  # of each variant, to measure its noise
MOST_DEFAULT_WOMEN = 100_000
MOST_CLIPPED = 0.5  # of a posterior's draws
ESTIMATES_FILE = "estimates.csv"
PER_WOMAN = "per_woman"  # a run's table of users and pregnancies, by year and age group
PAID = "paid"  # its mean payment for a birth, by year

Tables = dict[str, Columns]
Reader = Callable[[Model, Counts], Tables]  # what is kept of a run


@dataclass(frozen=True, eq=False, repr=False)
class EnsembleResult(Simulation):
    """Its `rates`, `period` and `cohort` are of the unchanged run, averaged over the ensemble.

    For runs made from it in turn, it keeps a calibration's `observed` rates, and a posterior's
    `estimates`.
    """

    TABLES: ClassVar[tuple[str, ...]] = (*Simulation.TABLES, "ensemble")

    ensemble: pd.DataFrame
    estimates: pd.DataFrame | None = field(default=None, kw_only=True)
    observed: Rates | None = field(default=None, kw_only=True)

    @property
    def inputs(self) -> dict[str, Table | None]:
        return ({"rates": self.observed} if self.observed else {}) | super().inputs

    @property
    def is_posterior(self) -> bool:
        """Whether its bands are 95% posterior intervals, and not ranges over a few good fits."""
        return "posterior" in self.settings

    @property
    def notes(self) -> list[str]:
        level = "forecast" not in self.settings
        return [
            *self.settings.get("cautions", ()),
            *ensemble_notes(self, self._future_notes()),
            *model_notes(self.model, self.settings["until"], self.inputs, level=level),
        ]

    @property
    def warnings(self) -> list[str]:
        return [*self.settings.get("cautions", ()), *super().warnings]

    def _future_notes(self) -> list[str]:
        """On how the base goes past the data, and on what its bands leave out."""
        if self.is_posterior and self.settings["until"] <= self.model.fitted_years[1]:
            return ["The bands leave out any error in the model itself."]
        return [
            "The bands leave out future shocks, such as a recession, a pandemic or migration, and "
            "any error in the model itself. They are not prediction intervals."
        ]

    def extra_files(self) -> dict[str, str | pd.DataFrame]:
        files = super().extra_files()
        return files if self.estimates is None else files | {ESTIMATES_FILE: self.estimates}

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        if "posterior" in record["settings"]:
            fields["estimates"] = read_result(folder / ESTIMATES_FILE)
        return super().from_folder(folder, record, observed=_stored_rates(folder, record), **fields)


def _stored_rates(folder: Path, record: dict[str, Any]) -> Rates | None:
    rates: Rates | None = read_input(folder, record, "rates", partial(read_rates, unit="woman"))
    return rates


class Ensemble(NamedTuple):
    """A source's parameter sets. It has one unless it was calibrated."""

    model: Model
    table: pd.DataFrame
    checks: dict[str, Any] | None = None  # of a posterior, like the next
    estimates: pd.DataFrame | None = None
    observed: Rates | None = None  # those that it was fitted to, which may have other years too
    default_forecast: str | None = None  # a fit from before there was a choice names none
    evidence: dict[str, str] | None = None  # the population's own figures that were fitted

    @classmethod
    def of(cls, source: File | Model | Simulation) -> Ensemble:
        model, settings = load_model(source), getattr(source, "settings", {})
        table, estimates, observed = (
            getattr(source, name, None) for name in ("ensemble", "estimates", "observed")
        )
        if isinstance(source, str | os.PathLike) and is_run_folder(source):
            record = read_record(user_path(source))
            settings, observed = (
                record.get("settings", {}),
                _stored_rates(user_path(source), record),
            )
            if "ensemble.csv" in record["files"]:
                table = read_result(user_path(source) / "ensemble.csv")
            if "posterior" in settings:
                estimates = read_result(user_path(source) / ESTIMATES_FILE)
        if "survey" in settings:  # a forecast must not start from its sampling errors
            observed = None
        if table is None:
            return cls(model, pd.DataFrame({"member": [1]}))
        # Cut down to its mode and a draw or two, a posterior has no quantiles.
        if "posterior" not in settings or len(table) <= FEWEST_TO_JUDGE:
            return cls(model, table, observed=observed)
        default = settings.get("default_forecast")
        return cls(
            model,
            table,
            settings["posterior"],
            estimates,
            observed,
            default,
            settings.get("evidence"),
        )

    @property
    def is_posterior(self) -> bool:
        return self.checks is not None

    @property
    def is_steady(self) -> bool:
        """Whether its effects' draws are steadied. A fit of an earlier model keeps its results."""
        return "mode_error" in (self.checks or {})

    @property
    def observed_cells(self) -> pd.DataFrame | None:
        """The rates of the fitted years. A forecast sees no later one."""
        if self.observed is None:
            return None
        table = self.observed.table
        return table[table["year"].between(*self.model.fitted_years)]

    @property
    def cells(self) -> pd.DataFrame | None:
        """Those that set a posterior's priors."""
        if self.observed is None or not self.is_posterior:
            return None
        with without_options("years"):
            return cells_to_fit(self.observed, self.model.fitted_years)

    def with_fit_error(self, table: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
        """Beside its `run_error`, what the fit's seed adds to each end of an effect's interval."""
        widths = table[f"{prefix}parameter_high"] - table[f"{prefix}parameter_low"]
        return table.assign(
            run_error=table.pop("run_error"),
            fit_error=widths * end_error(self.checks, max(len(self.table) - 1, 1)),
        )

    def members(self) -> list[Model]:
        """Those that are run. A posterior's first row is its mode, which is no draw."""
        return ensemble_models(self.model, self.table.iloc[int(self.is_posterior) :])


def furthest_year(model: Model) -> int:
    return max(LAST_YEAR, model.fitted_years[1] + YEARS_ALLOWED)


def checked_horizon(model: Model, until: Any) -> int:
    until = options.whole_number("until", until, model.first_year)
    if until > furthest_year(model):
        raise InputError(
            f"{until} is too far past the data, which end in {model.fitted_years[1]}.",
            f"Stop by {furthest_year(model)}.",
        )
    return until


def read_rates_alone(model: Model, counts: Counts) -> Tables:
    return {"rates": {"asfr": rates_by_order(model, counts)[1].sum(axis=2).ravel()}}


def rates_of(run: Tables) -> Array:
    """[year, age]"""
    return run["rates"]["asfr"].reshape(-1, len(AGES))


def read_period(model: Model, counts: Counts) -> Tables:
    return {"period": period_columns(model, counts)}


def read_indicators(model: Model, counts: Counts) -> Tables:
    cohort = {name: column.copy() for name, column in cohort_columns(model, counts).items()}
    further = {"cohort": cohort, PER_WOMAN: per_woman(counts)}
    if counts.paid.size:
        further[PAID] = {PAID: mean_payment(counts)}
    return read_rates_alone(model, counts) | read_period(model, counts) | further


def read_everything(model: Model, counts: Counts) -> Tables:
    frames = {"rates": rates_table, "cohort_by_education": education_table}
    return read_indicators(model, counts) | {
        name: {
            str(label): column.to_numpy(copy=True) for label, column in build(model, counts).items()
        }
        for name, build in frames.items()
    }


class _Task(NamedTuple):
    """One set of women, under the base and then under each variant."""

    models: list[Model]
    women: int
    until: int
    seed: int
    readers: list[Reader]
    histories: bool


@dataclass(frozen=True)
class Design:
    """The runs that every variant gets, in order of member, then replicate."""

    ensemble: Ensemble
    members: list[Model]
    replicates: int
    size: int  # women in each cohort of one run
    until: int
    seed: int
    copies: int = 1  # of each parameter set among the members

    @classmethod
    def of(
        cls,
        ensemble: Ensemble,
        *,
        until: int,
        women: int | None,
        default_women: int,
        seed: int,
        scenarios: Sequence[Scenario] = (),
    ) -> Design:
        """The members share `default_women` unless given `women`.

        A few sets are copied where the `scenarios` have a policy, so that its evidence can vary.
        """
        members, until = ensemble.members(), checked_horizon(ensemble.model, until)
        if women is None:
            women = max(min(default_women // len(members), MOST_DEFAULT_WOMEN), 2)
        women = options.whole_number("women", women, 2, MOST_WOMEN)
        has_policy = any(change.policy for one in scenarios for change in one.changes)
        copies = max(FEWEST_RUNS // len(members), 1) if has_policy else 1
        members, women = members * copies, max(-(-women // copies), 2)
        replicates = min(max(-(-FEWEST_RUNS // len(members)), 2), women)
        seed = options.whole_number("seed", seed, 0)
        return cls(ensemble, members, replicates, -(-women // replicates), until, seed, copies)

    @property
    def years(self) -> NDArray[np.int64]:
        """Those of a run's period tables."""
        return np.arange(self.ensemble.model.first_year, self.until + 1)

    @property
    def last_fitted(self) -> int:
        """The place of the last fitted year among them, were the run long enough."""
        return self.ensemble.model.fitted_years[1] - self.ensemble.model.first_year

    def applied(self, scenario: Scenario) -> tuple[list[Model], list[str]]:
        """Each member under the scenario, and notes on any draws that were kept within range."""
        members, notes = self.members, []
        for change in scenario.changes:
            changed, errors = [], []
            with placed(f"Scenario {scenario.name!r}, {change.target}"):
                for number, member in enumerate(members, 1 + self.ensemble.is_posterior):
                    try:
                        changed.append(change.apply(member, self.until))
                    except InputError as error:
                        where = (
                            f" It is member {number} of the ensemble that the change takes there."
                        )
                        errors.append(error.with_addition(where) if changed else error)
                        if not self.ensemble.is_posterior:
                            raise errors[0] from None
                        changed.append(change.apply(member, self.until, clip=True))
                if len(errors) > MOST_CLIPPED * len(members):
                    raise errors[0].with_addition(
                        f" {len(errors)} of the {len(members)} draws are out of range."
                    )
            if errors:
                notes.append(
                    f"In {scenario.name!r}, the change takes {change.target} out of its valid "
                    f"range in {len(errors)} of the {len(members)} draws, where it is clipped."
                )
            members = changed
        return members, notes

    def each_run(self, members: Sequence[Model]) -> list[Model]:
        return [member for member in members for _ in range(self.replicates)]

    def run(
        self,
        variants: Mapping[str, Sequence[Model]],
        read: Reader = read_indicators,
        read_base: Reader = read_everything,
        *,
        histories: bool = False,
        threads: int | None = None,
        scheduler: Scheduler = None,
        progress: bool = False,
    ) -> Experiment:
        """Run the base and the variants, each of which has a model for each run."""
        variants = {BASE: self.each_run(self.members), **variants}
        each, threads = len(variants[BASE]), options.thread_count(threads)
        seeds = np.random.default_rng(self.seed).integers(2**63, size=each).tolist()
        readers = [read_base if name == BASE else read for name in variants]
        tasks = [
            _Task(models, self.size, self.until, seed, readers, histories)
            for seed, *models in zip(seeds, *variants.values(), strict=True)
        ]
        runs: dict[str, list[Tables]] = {name: [] for name in variants}
        with open_executor(threads, scheduler) as executor, stages(progress) as begin:
            tick = begin("Simulating", len(tasks))
            # Compile here, where Ctrl-C reaches.
            engine.run(self.members[0], women=1, until=self.members[0].first_cohort, seed=0)
            # The models go with the function, which a cluster's worker receives only once.
            for results in executor.map(partial(_run, tasks), range(len(tasks))):
                for own, result in zip(runs.values(), results, strict=True):
                    own.append(result)
                tick()
        return Experiment(self, runs)


def _run(tasks: list[_Task], index: int) -> list[Tables]:
    models, women, until, seed, readers, histories = tasks[index]
    size: dict[str, Any] = {"women": women, "until": until, "seed": seed}
    counts = engine.run_variants(models, **size)
    if histories:
        counts = (engine.run(model, threads=1, histories=True, **size) for model in models)
    return [read(model, own) for read, model, own in zip(readers, models, counts, strict=True)]


@dataclass(frozen=True)
class Experiment:
    """What was kept of every run, by variant."""

    design: Design
    runs: dict[str, list[Tables]]

    def values(self, variant: str, table: str, column: str) -> Array:
        """[member, replicate, time]"""
        rows = np.array([run[table][column] for run in self.runs[variant]], float)
        return rows.reshape(len(self.design.members), self.design.replicates, rows.shape[1])

    def rates(self, variant: str = BASE) -> Array:
        """[member, replicate, year, age], for the design's `years` and the model's `AGES`."""
        rates = self.values(variant, "rates", "asfr")
        return rates.reshape(*rates.shape[:2], -1, len(AGES))

    def settings(self, cautions: Sequence[str]) -> dict[str, Any]:
        design = self.design
        women = design.size * design.replicates * design.copies
        settings = {"women": women, "until": design.until, "replicates": design.replicates}
        further = {
            "posterior": design.ensemble.checks,
            "default_forecast": design.ensemble.default_forecast,
            "evidence": design.ensemble.evidence,
            "cautions": list(cautions) or None,
        }
        return settings | {name: value for name, value in further.items() if value is not None}

    def base_fields(self) -> dict[str, Any]:
        """The fields of an `EnsembleResult`, but for its settings."""
        ensemble, runs = self.design.ensemble, self.runs[BASE]
        tables = {name: _mean([run[name] for run in runs]) for name in Simulation.TABLES}
        last, posterior = ensemble.model.fitted_years[1], ensemble.is_posterior
        tfr = level(self.values(BASE, "period", "tfr"), posterior=posterior).within(0, np.inf)
        completed = level(self.values(BASE, "cohort", "completed"), posterior=posterior)
        completed = completed.within(0, np.inf)
        tables["period"] = tables["period"].assign(
            tfr_low=tfr.low, tfr_high=tfr.high, forecast=lambda rows: rows["year"] > last
        )
        tables["cohort"] = tables["cohort"].assign(
            low=completed.low,
            high=completed.high,
            forecast=lambda rows: rows["cohort"] + MAIN_AGES[1] > last,
        )
        fields = {"model": ensemble.model, "ensemble": ensemble.table, "histories": None}
        record = {"seed": self.design.seed, "versions": package_versions()}
        return (
            fields
            | tables
            | record
            | {"estimates": ensemble.estimates, "observed": ensemble.observed}
        )


def _mean(tables: list[Columns]) -> pd.DataFrame:
    """The mean of the runs' figures, and the sum of the women behind them."""
    mean = pd.DataFrame(tables[0])
    rows = np.tile(mean.index, len(tables))
    for name in mean.select_dtypes("float"):
        mean[name] = pd.Series(np.concatenate([t[str(name)] for t in tables])).groupby(rows).mean()
    if "women" in mean:
        mean["women"] = np.sum([table["women"] for table in tables], axis=0)
    return mean


def monte_carlo_notes(effects: pd.DataFrame, prefix: str = "") -> list[str]:
    """On the median row of those that have both errors."""
    widths = effects[f"{prefix}high"] - effects[f"{prefix}low"]
    shares = effects.reindex(columns=["fit_error", "run_error"]).div(widths, axis=0).dropna()
    if shares.empty:
        return []
    fit, run = shares.median()
    return [
        f"Monte Carlo error: other seeds would move each end of an interval by about {fit:.0%} of "
        f"its width from the fit, and {run:.0%} from this run. The calibration's --draws and "
        "--effort lessen the first, and --women the second. The first leaves out the emulator's "
        "error, so check an effect on a fit with another --seed."
    ]


def ensemble_notes(result: EnsembleResult, on_future: Sequence[str]) -> list[str]:
    members, changed = len(result.ensemble), result.model.changed
    covered = (
        f"The bands are ranges, not posterior intervals: they cover simulation noise and the "
        f"{members} parameter sets that fit about as well."
    )
    if result.is_posterior:
        bands = "The bands of differences" if "forecast" in result.settings else "The bands"
        covered = (
            f"{bands} are 95% posterior intervals over {members - 1} draws, with the noise of "
            "each draw's simulation taken out."
        )
    elif members == 1:
        covered = "The bands cover simulation noise only, since there is one parameter set."
        if getattr(result, "policy_effects", None) is not None:
            covered = "The bands cover simulation noise and the policies' evidence, not the fit."
    if members < FEWEST_TO_JUDGE:
        covered += (
            " Other sets may fit as well and answer differently; a default calibration gives a "
            "posterior."
        )
    notes = [covered, *on_future]
    if changed and members > 1:
        notes.append(f"Every set has the same changed value of {listing(changed)}.")
    return notes
