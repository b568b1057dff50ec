"""Compare scenarios with the unchanged run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, Self, cast

import numpy as np
import pandas as pd

from inputs import InputError, Projection, ReadOptions
from inputs.errors import listing, option
from inputs.options import File
from inputs.population import KINDS as POPULATION_INPUTS
from inputs.population.tables import PopulationTable
from inputs.tables import Table, checksum
from inputs.tabular.files import read_bytes

from .. import options
from ..execution import Scheduler
from ..fitting.full import PREGNANCIES, USE_SHARES
from ..model.constants import EXIT_AGE, Array, ratio
from ..model.engine import Counts
from ..model.indicators import ORDERS, PROGRESSIONS
from ..model.specification import Model
from ..simulation import Simulation, coverage_notes, table_title
from ..sources import stored_model
from ..storage import read_input, read_result
from . import base_notes
from .anchoring import orders_in_step, with_tempo
from .appraisal import alone, levers_table, policies_table, solved_cautions
from .bands import Draws, compared, effect
from .cautions import jump_cautions, scenario_cautions
from .definitions import BASE, POLICY_FILE, SCENARIO_FILE, Scenario, read_scenarios, scenario_files
from .experiment import (
    Design,
    Ensemble,
    EnsembleResult,
    Experiment,
    Tables,
    monte_carlo_notes,
    read_everything,
    read_indicators,
)
from .following import Following
from .futures import Base, ForecastKind, Future, Level
from .histories import take_histories, with_histories, women_kept
from .implications import implications
from .people import Counted, Headcount, people_notes, share_reading
from .projection import is_file
from .schedules import scenario_rates, trajectories_table
from .solving import Solution, solve

SHARE, POSITIVE, ANY = (0.0, 1.0), (0.0, np.inf), (-np.inf, np.inf)
# By table, each with the range that it can take.
INDICATORS = {
    "period": {
        "tfr": POSITIVE,
        "mean_age": POSITIVE,
        "unplanned": SHARE,
        "unwanted": SHARE,
        "desired": POSITIVE,
        "mean_union_age": POSITIVE,
        **dict.fromkeys(USE_SHARES, SHARE),  # only with contraceptive use, like the next
        **dict.fromkeys(PREGNANCIES, POSITIVE),
        "tfr_adjusted": POSITIVE,
        **dict.fromkeys(PROGRESSIONS[:-1], SHARE),  # a run may have no mother of three
    },
    "cohort": {"completed": POSITIVE, "childless": SHARE, "gap": ANY},
}
DEFAULT_WOMEN = 240_000  # a cohort, over all members
POSTERIOR_WOMEN = 40_000  # over all draws
EFFECT_WOMEN = 30_000  # a mean over years has less noise
# The tables that only some runs have, by the files that hold them.
_OPTIONAL = {
    "alignment.csv": "alignment",
    "implications.csv": "implications",
    "levers.csv": "levers",
    "policy_effects.csv": "policy_effects",
    "population.csv": "population",
    "scenario_rates.csv": "scenario_rates",
    "trajectories.parquet": "trajectories",
}


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios(EnsembleResult):
    """Each indicator under each scenario and its difference from the base, as `scenario` gives it.

    `plot` draws "answer", "tfr", "completed", "mean_age", "gap", "transitions" and any
    "other_differences", and where the lives follow
    a forecast or a projection, "alignment", "family_sizes" and "by_education". With a population
    it draws "people", "people_differences" and "pyramid". With contraceptive use it draws "use" and
    "use_differences".

    Attributes:
        scenarios: a row for each `scenario`, `indicator` and `year`. The unchanged run is "base".

            - `indicator`: by calendar year, "tfr" in births per woman, "mean_age" in years,
              "desired" in children, and the shares of births "unplanned" and "unwanted". By birth
              `cohort`, whose `year` is that in which it turns 51: "completed" in births per woman,
              the share "childless", and the "gap" of achieved less desired children. With a
              population, in persons: "births" in the year, and on 1 July the "population",
              "school_entrants" (aged 6), "school_age" (6-17) and "working_age" (15-64); and the
              "old_age_ratio" of those aged 65 and over to the last. It also has the
              "mean_union_age", "tfr_adjusted" and "progression_0_1" to "progression_2_3" of
              `period`, and with contraceptive use its shares of users, its
              "unmet_need", "aborted_share", "unintended_rate" and "abortion_rate"; and in persons,
              at ages 15 to 49, "unintended_pregnancies", "abortions", "traditional_users" and
              "modern_users", who are "short_acting_users", "long_acting_users" and
              "permanent_users".
            - `value`, `low`, `high`: the mean over all runs, and its band. `notes` say whether
              that is a 95% prediction interval, a 95% posterior interval or a range.
            - `noise`, `parameter_low`, `parameter_high`: the band's two parts, the 95% margin of
              the simulation and the spread over the parameter sets.
            - `difference`, `difference_low`, `difference_high`, `difference_noise`,
              `difference_parameter_low`, `difference_parameter_high`: the same six for the
              scenario less the base, run by run.
            - `sign`: "higher", "lower", "unclear", "disputed", or "none" where no run differs.
            - `probability_positive`: that the difference is above 0; NaN without a posterior.
            - `fit_error`, `run_error`: the Monte Carlo standard error of each end of the
              difference's interval, from the seed of the fit and from that of this run. NaN
              without a posterior, and the first also for a fit of an earlier model.
            - `forecast`: whether it lies past the data, wholly or in part.
            - `cumulative_difference`, `cumulative_difference_low`, `cumulative_difference_high`:
              for the indicators in persons, the sum of the differences up to that year.
        levers: None, unless a scenario states an indicator. By `scenario`, `indicator` and `year`:
            its value in the `base`, its `target`, and the value that was `reached`; and the `lever`
            that was moved, from its median `lever_base` to its median `lever_value`, with 95% of
            the draws from `lever_low` to `lever_high`.
        policy_effects: None, unless a scenario has a policy. By `scenario`, `policy`, `indicator`
            and `year`, the `value`, `low` and `high` of what that policy alone has brought up to
            then: "extra_births", which are "earlier_births" and "more_births"; and for cash, the
            "spending" on every recipient in years of GDP per head, and the extra
            "births_per_unit" of it. Without a population, they are per woman.
        population: persons on 1 July by `scenario`, `year`, `sex` and `age` (100 is 100 and over),
            as the column `population` with its band `low` to `high`. The bands hold only the
            uncertainty of fertility. None where there is no population to start from.
        population_inputs: the user's own tables for it as they were read, by argument.
        rates: the base's, as in a `Simulation`. So are `cohort_by_education` and the next two.
        period: also with the band `tfr_low` to `tfr_high`, and `forecast`.
        cohort: also with the band `low` to `high` of `completed`, and `forecast`.
        scenario_rates: by `scenario`, `year` and completed `age`, the `asfr` in births per
            woman-year, with its band `low` to `high`. None in a folder from before it existed.
        trajectories: None, unless asked for. Each `draw`'s `asfr` by `scenario`, `year` and `age`.
        histories: None, unless asked for. As in a `Simulation`, with the `scenario`, the `draw`,
            and the date at which the history is `censored`: her death, her 51st birthday or the
            end of the run. A `cohort` and a `woman` name the same woman in every scenario.
        alignment: None, unless the lives follow a statistical forecast or a projection. By
            `year`, that `projected` TFR and the `steered` one of the lives, in births per woman;
            and `age_misfit`, the sum of their misses in five-year age groups as a share of the TFR.
        implications: None likewise. The base's `value`, `low` and `high` by `cohort`,
            `education` ("all", "low", "middle" or "high") and `indicator`: "completed" in births
            per woman, the shares of women "childless", "parity_1", "parity_2" and "parity_3plus",
            and the level's "share" of the cohort.
        projection: None, or the table that the base is aligned to.
        latest: None, or the table of newer TFRs that it starts from.
        definitions: the scenarios as they were read, without the base.
        ensemble: the source's parameter sets, a row for each `member`, with its `loss`.
        estimates: a posterior's, as in a `Calibration`; or None.
        observed: the rates that the source was fitted to, or None.

    Examples:
        >>> change = {"childcare": {"work_penalty": {"scale": 0.5, "from": 2020}}}
        >>> table = comfert.scenario("Spain", change, until=2030, women=500).scenarios
        >>> rows = table.query("scenario == 'childcare' and indicator == 'tfr'").set_index("year")
        >>> print(rows["sign"][2019], rows["sign"][2025])
        none higher
    """

    command: ClassVar[str] = "scenario"
    TABLES: ClassVar[tuple[str, ...]] = (*EnsembleResult.TABLES, "scenarios")

    definitions: tuple[Scenario, ...]
    scenarios: pd.DataFrame
    projection: Projection | None = field(default=None, kw_only=True)
    latest: Projection | None = field(default=None, kw_only=True)
    alignment: pd.DataFrame | None = field(default=None, kw_only=True)
    implications: pd.DataFrame | None = field(default=None, kw_only=True)
    scenario_rates: pd.DataFrame | None = field(default=None, kw_only=True)
    trajectories: pd.DataFrame | None = field(default=None, kw_only=True)
    levers: pd.DataFrame | None = field(default=None, kw_only=True)
    policy_effects: pd.DataFrame | None = field(default=None, kw_only=True)
    population: pd.DataFrame | None = field(default=None, kw_only=True)
    population_inputs: Mapping[str, PopulationTable] = field(default_factory=dict, kw_only=True)

    @property
    def inputs(self) -> dict[str, Table | None]:
        given = {"projection": self.projection, "latest": self.latest, **self.population_inputs}
        return super().inputs | {kind: table for kind, table in given.items() if table}

    @property
    def notes(self) -> list[str]:
        return (
            scenario_warnings(self)
            + scenario_notes(self)
            + monte_carlo_notes(self.scenarios.query("indicator == 'tfr'"), "difference_")
            + people_notes(self.settings)
            + super().notes
        )

    @property
    def warnings(self) -> list[str]:
        return [*scenario_warnings(self), *super().warnings]

    @property
    def source_notes(self) -> list[str]:
        people = self.settings.get("population", {})
        return people.get("notes", [])[: "sources" in people] + super().source_notes

    @property
    def credits(self) -> dict[str, str]:
        sources = self.settings.get("population", {}).get("sources", {})
        return super().credits | {table_title(kind): words for kind, words in sources.items()}

    def _future_notes(self) -> list[str]:
        model, settings = self.model, self.settings
        notes = base_notes.latest_notes(self.latest) if self.latest else []
        if self.projection and self.alignment is not None:
            return notes + base_notes.alignment_notes(
                model, settings, self.projection, self.alignment
            )
        if "forecast" not in settings or self.observed is None:
            return super()._future_notes()
        if settings["forecast"] == "statistical":
            notes += base_notes.statistical_notes(model, settings, self.alignment)
        else:
            notes += base_notes.prediction_notes(model, settings)
        return notes + base_notes.hindsight_notes(model, settings["until"], self.observed)

    def extra_files(self) -> dict[str, str | pd.DataFrame]:
        files = super().extra_files() | scenario_files(self.definitions, self.settings["until"])
        tables = {file: getattr(self, name) for file, name in _OPTIONAL.items()}
        return files | {file: table for file, table in tables.items() if table is not None}

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        policies = folder / POLICY_FILE if POLICY_FILE in record["files"] else None
        model = stored_model(folder, record)
        defined = read_scenarios(folder / SCENARIO_FILE, model, policies).scenarios
        for file in _OPTIONAL.keys() & set(record["files"]):
            fields[_OPTIONAL[file]] = read_result(folder / file)
        for kind in record["inputs"].keys() & {"projection", "latest"}:
            fields[kind] = read_input(folder, record, kind, partial(_stored_table, Projection))
        fields["population_inputs"] = {
            kind: read_input(folder, record, kind, partial(_stored_table, table))
            for kind, table in POPULATION_INPUTS.items()
            if kind in record["inputs"]
        }
        return super().from_folder(folder, record, definitions=defined, **fields)


def _stored_table(kind: type[Table], path: Path) -> Table:
    return kind(read_result(path), path.name, checksum(read_bytes(path)))


def scenario(
    source: File | Model | Simulation,
    scenarios: File | Mapping[str, object] | None = None,
    *,
    until: int | None = None,
    policies: File | None = None,
    forecast: Literal["statistical", "predictive", "level"] | None = None,
    latest: File | pd.DataFrame | Mapping[int, float] | None = None,
    align: File | pd.DataFrame | None = None,
    base_population: File | pd.DataFrame | Sequence[File | pd.DataFrame] | None = None,
    death_rates: File | pd.DataFrame | Sequence[File | pd.DataFrame] | None = None,
    migration: File | pd.DataFrame | Sequence[File | pd.DataFrame] | None = None,
    population: str | None = None,
    unit: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | Sequence[str] | None = None,
    columns: File | Mapping[str, object] | None = None,
    edition: int | None = None,
    women: int | None = None,
    trajectories: bool = False,
    histories: bool = False,
    seed: int = 1,
    threads: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
) -> Scenarios:
    """Forecast a fitted country, and ask "what if?" of it.

    Each scenario is run with the same women and random numbers as the unchanged run, the base.

    Args:
        source: a calibration or its run folder, whose posterior draws or ensemble are run; or a
            country with published parameters, a simulation or a model, each one parameter set.
        scenarios: a TOML file, "paper", or a mapping of the same form, such as
            `{"bonus": {"cash_benefit": {"set": 0.2, "from": 2030}}}`. A change is of an
            indicator such as "modern_use", a policy, a parameter, a transition or a `Mechanism`.
            Without any, the result is a forecast of the base alone.
        until: the last year, up to 2100. By default the file's; or else 30 past the data, or the
            last of a shorter projection.
        policies: a TOML file of your own records, which add to those of `policies()` or replace
            their fields.
        forecast: "statistical" learns from how rates went on in the UN's countries, and the
            simulated lives follow it. It is the default for a default calibration. "predictive"
            continues each draw's fitted paths as random walks; fits that were stored with it keep
            it. "level", the default for other sources, keeps the fitted rates and holds the paths
            level.
        latest: TFRs that are newer than the fit's rates, from which the forecast starts: a file
            or DataFrame with `year` and `tfr`, or a mapping such as `{2024: 0.75}`.
        align: a projection for the base to follow instead: "un" for the UN's medium variant,
            "pooled", or a file or DataFrame with `year`, `age` and `asfr`, or with `year` and
            `tfr`; or a variant in the UN's files.
        base_population: persons by `year`, `sex` and `age`, from which people are projected.
            This and the next two replace the country's bundled figures. They may be plain tables,
            or the files of the UN, Eurostat or the Human Mortality Database. Each may be a list,
            such as a file for each sex.
        death_rates: deaths per person-year by `sex` and `age`, and by `year` if they change.
        migration: net migrants by `year`, in all or by `sex` and `age`; or "none".
        population: which to take from a file of several, if not the source's own. This and the
            next four describe the file of `align`, or else that of `latest`, or else the three
            above. A prefix, as in `where={"migration:projection": "BSL"}`, picks one of those.
        unit: what its rates are per, as in `rates`.
        where: its rows to read, as `{"Variant": "Low"}`.
        sheet: its worksheet, such as "Low variant".
        columns: a map of its columns and codes, as in `rates`.
        edition: of any bundled rates that the run reads, 2024 or 2022. A fit keeps its own.
        women: in each cohort, for each parameter set. By default, more the fewer the sets.
        trajectories: whether to keep each draw's rates by age.
        histories: whether to keep the birth histories of each scenario's women: 5,000 a cohort
            over all draws, or all `women` if that is given, up to 3 million in all.
        seed: the same seed gives the same numbers, on any number of threads.
        threads: how many to use; by default, all cores.
        scheduler: the address of a Dask scheduler, or a Client, whose workers do the runs.
        progress: whether to show progress on standard error.

    Returns:
        A `Scenarios`, whose help gives every column of these DataFrames.

        - `scenarios`: by `scenario`, `indicator` and `year`, the `value` with its band `low` to
          `high`, and the `difference` from the base with its own. The TFR and completed
          fertility are in births per woman, ages in years, and shares from 0 to 1.
        - `rates`, `period`, `cohort`, `cohort_by_education`: the base's, as from `simulate`.
        - `population`: persons by `scenario`, `year`, `sex` and `age`, with a band. `scenarios`
          has its births, pupils, working ages and total.
        - `scenario_rates`: each scenario's `asfr` by `year` and `age`, with its band.
        - `trajectories`, `histories`: if asked for, each draw's rates, and the women's lives.
        - `alignment`, `implications`: how closely the lives follow the forecast or projection,
          and what it implies for childlessness and family size, in all and by education.

    Raises:
        InputError: if the source has no parameters, a scenario or an option is invalid, a change
            takes a parameter out of its range, or the projection does not cover the run.

    Examples:
        >>> change = {"childcare": {"work_penalty": {"scale": 0.5, "from": 2020}}}
        >>> result = comfert.scenario("Spain", change, until=2030, women=500)
        >>> tfr = result.scenarios.query("indicator == 'tfr' and year == 2025")
        >>> print(tfr.set_index("scenario")["value"].idxmax())
        childcare
    """
    files = {"base_population": base_population, "death_rates": death_rates, "migration": migration}
    describing = {"population": population, "where": where, "sheet": sheet, "columns": columns}
    question = Question.of(source, forecast, latest, align, files, describing, unit, edition)
    defined = read_scenarios({} if scenarios is None else scenarios, question.model, policies)
    running: dict[str, Any] = {"threads": threads, "scheduler": scheduler, "progress": progress}
    until = defined.until if until is None else until
    study = question.study(defined.scenarios, until=until, women=women, seed=seed, **running)
    design = study.future.design
    solutions = solved(defined.scenarios, study.future, **running)
    cautions = list(dict.fromkeys(note for own in solutions for note in own.cautions))
    variants = {own.scenario.name: design.each_run(own.models()) for own in solutions}
    kept = women_kept(design, 1 + len(variants), chosen=women is not None) if histories else 0
    readers = (with_histories(read, kept) for read in (read_compared, read_everything))
    whole = design.run(variants | alone(solutions, design), *readers, histories=kept > 0, **running)
    experiment = Experiment(design, {name: whole.runs[name] for name in (BASE, *variants)})
    lives = take_histories(experiment, kept) if kept else None
    fields = study.adjusted(whole, experiment)
    people = study.headcount.count(whole, study.headcount.projector(whole))
    fields = study.with_comparisons(fields, experiment, people, cautions)
    fields["histories"] = lives
    if kept:
        fields["settings"]["histories"] = kept * len(experiment.runs[BASE])
    return Scenarios(
        definitions=defined.scenarios,
        trajectories=trajectories_table(experiment) if trajectories else None,
        levers=levers_table(solutions, experiment),
        policy_effects=policies_table(solutions, whole, people.births),
        **fields,
    )


class Question(NamedTuple):
    """A source with what the user asked of its base, and of its population."""

    base: Base
    files: Mapping[str, Any]
    reading: Mapping[str, Any]  # of those files

    @classmethod
    def of(
        cls,
        source: File | Model | Simulation,
        forecast: ForecastKind | None,
        latest: Any,
        align: Any,
        files: Mapping[str, Any],
        describing: Mapping[str, Any],
        unit: str | None,
        edition: int | None,
    ) -> Question:
        of_rates, of_people = share_reading(describing, files, latest is not None or is_file(align))
        base = Base.of(
            Ensemble.of(source),
            forecast,
            align=align,
            latest=latest,
            population=of_rates.pop("population"),
            reading=cast(ReadOptions, {"unit": unit, **of_rates}),
            edition=edition,
        )
        return cls(base, files, of_people)

    @property
    def model(self) -> Model:
        return self.base.ensemble.model

    def design(
        self, scenarios: Sequence[Scenario], until: int | None, women: int | None, seed: int
    ) -> Design:
        ensemble = self.base.ensemble
        return Design.of(
            ensemble,
            until=self.base.usual_end if until is None else until,
            women=women,
            default_women=POSTERIOR_WOMEN if ensemble.is_posterior else DEFAULT_WOMEN,
            seed=seed,
            scenarios=scenarios,
        )

    def study(
        self,
        scenarios: Sequence[Scenario],
        *,
        until: int | None,
        women: int | None,
        seed: int,
        **running: Any,
    ) -> Study:
        design = self.design(scenarios, until, women, seed)
        base = self.base.until(design.until)
        for one in scenarios:
            design.applied(one)  # a bad change is refused before the steering, not after it
        headcount = Headcount.of(design, scenarios, self.files, self.reading)
        return Study(base, headcount, base.future(design, **running))


class Study(NamedTuple):
    """A base that is ready to run, and what its runs then make of a `Scenarios`."""

    base: Base
    headcount: Headcount
    future: Future

    def adjusted(self, whole: Experiment, shown: Experiment) -> dict[str, Any]:
        """Adjust all the runs, and give the base's fields. `shown` has some of the variants."""
        future, projection = self.future, self.base.projection
        closeness = future.closeness(shown) if isinstance(future, Following) else None
        future.adjust(whole)
        fields = shown.base_fields()
        fields.update(projection=projection, latest=self.base.latest)
        if not isinstance(future, Level):
            fields |= orders_in_step(fields["rates"], fields["period"])
        fields["period"] = with_tempo(shown, fields["period"])
        if closeness is not None and len(closeness):
            if projection is not None:
                closeness = closeness[closeness["year"].isin(projection.table["year"])]
            fields["alignment"] = closeness.reset_index(drop=True)
            fields["implications"] = implications(shown, fields["cohort"])
        return fields

    def with_comparisons(
        self, fields: dict[str, Any], shown: Experiment, people: Counted, cautions: Sequence[str]
    ) -> dict[str, Any]:
        parts = [
            _compared(shown, name, table, indicator, fields[table])
            for name in shown.runs
            for table, indicators in INDICATORS.items()
            for indicator in indicators
            if indicator in fields[table]
        ]
        settings = shown.settings(cautions) | self.future.settings()
        table = pd.concat([x for x in parts + people.rows if len(x)], ignore_index=True)
        return fields | {
            "settings": settings | {"population": people.settings},
            "scenarios": shown.design.ensemble.with_fit_error(table, "difference_"),
            "scenario_rates": scenario_rates(shown),
            "population": people.population,
            "population_inputs": self.headcount.given,
        }


def solved(scenarios: Sequence[Scenario], future: Future, **running: Any) -> list[Solution]:
    """Each scenario in every draw, with the cautions that it calls for."""
    design, solutions = future.design, []
    for one in scenarios:
        members, clipped = design.applied(one)
        cautions = clipped + scenario_cautions(one, design, members)
        solutions.append(Solution(one, members, cautions=cautions))
    solve(solutions, future, **running)
    for solution in solutions:
        solution.cautions += solved_cautions(solution, design.ensemble.model.country.name)
    return solutions


def read_compared(model: Model, counts: Counts) -> Tables:
    """Only what is compared or adjusted, since there may be thousands of runs to keep."""
    tables = read_indicators(model, counts)
    period, cohort = tables["period"], tables["cohort"]
    orders = (f"{name}_{order}" for name in ("tfr", "mean_age") for order in ORDERS)
    shown = (INDICATORS["period"].keys() & period.keys()) - {"tfr_adjusted"}  # see `with_tempo`
    return tables | {
        "period": {name: period[name].copy() for name in shown}
        | {name: period[name].astype(np.float32) for name in orders},
        "cohort": {name: cohort[name] for name in (*INDICATORS["cohort"], "ever_in_union")},
    }


def _compared(
    experiment: Experiment, name: str, table: str, indicator: str, times: pd.DataFrame
) -> pd.DataFrame:
    runs, base = (experiment.values(variant, table, indicator) for variant in (name, BASE))
    if indicator in PROGRESSIONS:
        runs, base = map(_with_mean_for_missing, (runs, base))
    posterior = experiment.design.ensemble.is_posterior
    columns = compared(runs, base, INDICATORS[table][indicator], posterior=posterior)
    probability = columns.pop("probability_positive")
    by_cohort = table == "cohort"
    rows = pd.DataFrame(
        {
            "scenario": name,
            # A cohort is dated by the year in which its histories close.
            "year": times["cohort"] + EXIT_AGE if by_cohort else times["year"],
            "indicator": indicator,
            **columns,
            "cohort": pd.Series(times.get("cohort"), times.index, "Int64"),
            "forecast": times["forecast"],
            "probability_positive": probability,
        }
    )
    return rows[1:-1] if indicator == "tfr_adjusted" else rows  # it needs a year on each side


def _with_mean_for_missing(runs: Array) -> Array:
    """In a small run, nobody may reach a parity."""
    missing = np.isnan(runs)
    mean = ratio(np.nansum(runs, axis=(0, 1)), (~missing).sum(axis=(0, 1)), empty=0.0)
    return np.where(missing, mean, runs)


class MeanEffect(NamedTuple):
    """In births per woman. `intervals` has the low and the high end under 0.5 and under 0.95."""

    value: float
    intervals: dict[float, tuple[float, float]]
    probability_positive: float


def mean_effect(
    source: File | Simulation,
    changes: Mapping[str, Any],
    years: str | range | tuple[int, int],
    *,
    forecast: ForecastKind | None = None,
    women: int | None = None,
    seed: int = 1,
    threads: int | None = None,
) -> MeanEffect:
    """The posterior of one scenario's effect on the TFR, averaged over a span of years.

    Args:
        source: a posterior fit, or its run folder.
        changes: one scenario, such as ``{"work_penalty": {"scale": 0.5, "from": 2000}}``.
        years: the first and the last, as "2000-2020" or (2000, 2020).
        forecast, women, seed, threads: as for `scenario`.
    """
    ensemble, (first, last) = Ensemble.of(source), options.year_span(years)
    if not ensemble.is_posterior:
        raise InputError("This source has no posterior.", "Give a default calibration.")
    if first < (earliest := ensemble.model.first_year):
        raise InputError(f"There is no TFR for {first}.", f"Start {option('years')} in {earliest}.")
    design = Design.of(ensemble, until=last, women=women, default_women=EFFECT_WOMEN, seed=seed)
    future = Base.of(ensemble, forecast).future(design, threads=threads)
    design = future.design
    scenarios = read_scenarios({"effect": changes}, ensemble.model).scenarios
    (solution,) = solved(scenarios, future, threads=threads)
    variants = {"effect": design.each_run(solution.models())}
    experiment = future.adjust(design.run(variants, read_base=read_indicators, threads=threads))
    changed, base = (experiment.values(name, "period", "tfr") for name in ("effect", BASE))
    means = (changed - base)[:, :, first - earliest :].mean(axis=2, keepdims=True)
    draws = Draws.of(means)
    bands = {confidence: draws.band(confidence) for confidence in (0.5, 0.95)}
    return MeanEffect(
        draws.value.item(),
        {confidence: (band.low.item(), band.high.item()) for confidence, band in bands.items()},
        effect(means, posterior=True).probability_positive.item(),
    )


# Among hundreds of years and indicators, a lone one is now and then disputed by chance.
SHORTEST_DISPUTE = 3


def scenario_warnings(result: Scenarios) -> list[str]:
    notes, table = [], result.scenarios
    for scenario in result.definitions:
        rows = table[table["scenario"] == scenario.name]
        notes += jump_cautions(scenario.name, rows[rows["indicator"] == "tfr"])
        if disputes := _disputes(rows):
            notes.append(
                f"The ensemble disagrees on the sign of the effect of {scenario.name!r}: "
                f"{'; '.join(disputes)}."
            )
    return notes


def scenario_notes(result: Scenarios) -> list[str]:
    notes = []
    for scenario in result.definitions:
        for change in scenario.changes:
            subject = f"In {scenario.name!r}, the"
            if change.clock == "cohort" and change.start is not None:
                notes.append(
                    f"{subject} date of {change.target} is a birth cohort: women born in "
                    f"{change.start} turn 20 in {change.start + 20}."
                )
            if change.action == "replace":
                subject = f"{subject} shares by {change.target}"
                span = change.start or result.model.first_cohort, result.settings["until"]
                notes += coverage_notes(subject, change.amount, *span)
                notes += [f"{subject}: {note}" for note in change.amount.notes]
    return notes


def _disputes(rows: pd.DataFrame) -> list[str]:
    """Such as "tfr in 2031-2040"."""
    found = []
    for indicator, part in rows[rows["sign"] == "disputed"].groupby("indicator", sort=False):
        by_cohort = part["cohort"].notna().all()
        times = part["cohort" if by_cohort else "year"].astype(int)
        stretches = [run for _, run in times.groupby((times.diff() != 1).cumsum())]
        spans = [f"{run.min()}-{run.max()}" for run in stretches if len(run) >= SHORTEST_DISPUTE]
        if spans:
            found.append(f"{indicator} {'for the cohorts' if by_cohort else 'in'} {listing(spans)}")
    return found
