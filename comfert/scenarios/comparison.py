"""Compare scenarios with the unchanged run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, cast

import numpy as np
import pandas as pd

from inputs import InputError, ReadOptions
from inputs.errors import option
from inputs.options import File

from .. import options
from ..execution import Scheduler
from ..fitting.full import PREGNANCIES, USE_SHARES
from ..model.constants import EXIT_AGE
from ..model.engine import Counts
from ..model.indicators import ORDERS, PROGRESSIONS
from ..model.specification import Model
from ..simulation import Simulation
from .anchoring import orders_in_step, with_tempo
from .appraisal import alone, levers_table, policies_table, solved_cautions
from .bands import Draws, compared, effect, with_mean_for_missing
from .cautions import scenario_cautions
from .definitions import BASE, Scenario, read_scenarios
from .experiment import (
    Design,
    Ensemble,
    Experiment,
    Tables,
    read_everything,
    read_indicators,
)
from .following import Following
from .futures import Base, ForecastKind, Future, Level
from .histories import take_histories, with_histories, women_kept
from .implications import implications
from .people import Counted, Headcount, share_reading
from .projection import is_file
from .result import Scenarios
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
        runs, base = map(with_mean_for_missing, (runs, base))
    ensemble, limits = experiment.design.ensemble, INDICATORS[table][indicator]
    columns = compared(
        runs, base, limits, posterior=ensemble.is_posterior, steady=ensemble.is_steady
    )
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
    bands = {
        confidence: draws.band(confidence, steady=ensemble.is_steady) for confidence in (0.5, 0.95)
    }
    return MeanEffect(
        draws.value.item(),
        {confidence: (band.low.item(), band.high.item()) for confidence, band in bands.items()},
        effect(means, posterior=True).probability_positive.item(),
    )
