"""Fit the model to a country: the search, then a fresh simulation of its best fit."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import calibration
from calibration.problem import Stages
from inputs import Country, ReadOptions
from inputs.options import File
from inputs.paths import user_path

from .. import options
from ..execution import Scheduler, open_executor
from ..model import engine
from ..model.custom import Mechanism
from ..options import ParameterSource, TableSource, reads_rates
from ..progress import stages
from ..simulation import simulation_fields, table_notes
from .checkpoint import Checkpoint
from .estimator import Job
from .job import Request, prepare
from .result import Calibration, fit_caveats
from .verdict import judge, lasting_caveat


@reads_rates
def calibrate(
    country: str | Country,
    *,
    rates: TableSource | None = None,
    survey: TableSource | Sequence[TableSource] | None = None,
    survey_year: int | Sequence[int] | None = None,
    population: str | None = None,
    like: str | None = None,
    orders: TableSource | None = None,
    years: str | range | tuple[int, int] | None = None,
    education: TableSource | None = None,
    work: TableSource | None = None,
    mortality: TableSource | None = None,
    targets: TableSource | None = None,
    weights: Mapping[str, float] | None = None,
    model: str | None = None,
    free: str | Iterable[str] | None = None,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    parameters: ParameterSource | None = None,
    mechanisms: Iterable[Mechanism] | None = None,
    method: str = "waves",
    effort: float = 1.0,
    draws: int | None = None,
    women: int = 50_000,
    seed: int = 1,
    threads: int | None = None,
    scheduler: Scheduler = None,
    checkpoint: File | None = None,
    progress: bool = False,
    **reading: Unpack[ReadOptions],
) -> Calibration:
    """Fit the microsimulation to a country's age-specific fertility rates (ASFR).

    By default this is a Bayesian calibration, through a Gaussian process emulator, of the whole
    reproductive process: unions, desired family size, contraception, abortion and fecundability.
    It takes one to two and a half minutes of processor time. The first run after installing also
    compiles the simulator, which takes about half a minute.

    Args:
        country: a name or an ISO code in `countries()`, which supplies every table that is not
            given. Or, with `rates` or `survey`, the name of any other population, such as a region.
        rates: a file or DataFrame of period rates by single age or age group, such as one with
            `year`, `age` and `asfr`, or of the Human Fertility Database; by default the UN's.
        survey: in place of `rates`, a census or survey that `fit_duration` reads, or a list of
            files. Its rates are fitted together with whatever else it measures, by their joint
            sampling covariance. `where`, `sheet` and `columns` then describe it.
        survey_year: of a census whose file has none.
        population: which to take from a file with several, if not the country's own.
        like: a country whose profile is this population's prior, and whose tables stand in.
        orders: a second table, of rates by birth order: by year or cohort, cumulative or not. By
            default any birth orders in `rates` are fitted.
        years: the first and last to fit, as "1960-2016" or (1960, 2016); by default 1960 on.
        education: a table of women's attainment in place of the country's, with `cohort` and its
            shares `low`, `middle` and `high`; or a file of Barro and Lee.
        work: likewise, of the share who work at each of those levels; or of labour force
            participation by year.
        mortality: likewise, of women's death rates, with `year`, `age` and `rate`. With "none",
            nobody dies.
        targets: survey figures, in place of those of the same indicators in `profile(country)`;
            or "none"; or "profile", to fit those of `like` as if they were this population's.
            A table with `indicator`, `value`, a `year` or a `cohort`, and where they
            apply `age`, `education` and the standard error `se`. The indicators are "desired"
            and "completed" (children); "first_birth_age", "union_age" and "mean_union_age"
            (years); "birth_interval" (months); "unintended_rate" and "abortion_rate" (per 1,000
            women); and the shares "childless", "parity_1", "parity_2", "in_union", "unplanned",
            "unwanted", "modern_use", "traditional_use", "unmet_need", "modern_use_all",
            "modern_use_single", "long_acting_share" and "permanent_share".
        weights: of "rates" (by default 1), "tfr" (0.2), "orders" (0.5) and each indicator of
            `targets`, as `{"tfr": 0.4}`. One with a weight of 0 is not fitted.
        model: "full" is the whole process, with priors and a posterior. "paper" is the model of
            Ciganda and Todd (2019), which gives an ensemble of good fits instead. By default it
            is "full", unless `free` is a list without that word or `method` is "paper".
            "full-0.2" and "full-0.1" are the full model as those versions fitted it, without
            contraceptive use or abortion.
        free: what to estimate: names in `parameters()`, the presets "paper" and "flexible", or a
            list that mixes them. The full model adds them to its own; the paper's has "flexible"
            by default.
        ranges: where to search for a free parameter, as `{"work_penalty": (0.2, 0.6)}`.
        parameters: values to hold fixed, as a mapping or a TOML file.
        mechanisms: rules of your own to add, each a `Mechanism`. The full model fits every
            `Coefficient` of theirs.
        method: "waves", or "paper" for a single emulator of the paper's model.
        effort: multiplies the work of the search, from 0.001 to 30. 0.2 gives a first look.
        draws: from the posterior, 10 to 2,000: by default 100, or 40 below an effort of 0.1. More
            steady the ends of every interval, here and in each scenario that is run on the fit.
        women: in each birth cohort of the fresh simulation that is reported.
        seed: on one computer, the same seed gives the same fit on any number of threads.
        threads: how many to use; by default, all cores.
        scheduler: the address of a Dask scheduler, or a Client, whose workers do the runs.
        checkpoint: a folder in which to keep the search's progress. The same call then goes on
            from where it was stopped. Saving the result removes what it kept there.
        progress: whether to show progress on standard error.
        **reading: how to read the tables: the keys of `ReadOptions`.

    Returns:
        A `Calibration`, which `simulate`, `scenario`, `decompose` and `census` take as their
        source. Its help and that of `Simulation` give every column of the tables.

        - `verdict`: whether the fit is good, fair or poor, and what it misses. Read it first.
        - `comparison`: each `observed` value beside the `simulated`, by `target` and `year`.
        - `estimates`: each free `parameter`, its `estimate`, and a 95% credible interval
          from `low` to `high`.
        - `rates`: the simulated `asfr` in births per woman-year, by `year` and single `age`.
        - `period`: by `year`, the total fertility rate `tfr` and the `mean_age` at
          childbearing, with intervals such as `tfr_low` to `tfr_high`.
        - `cohort`, `cohort_by_education`: by birth `cohort`, `completed` fertility in births
          per woman, the share `childless`, and parity progression ratios.

    Raises:
        InputError: if the country is unknown, a table cannot be read, or an option is invalid.
            A poor fit raises nothing: see `verdict`.

    Examples:
        A rough fit in a few seconds. For one to publish, leave out `effort` and `women`.

        >>> fit = comfert.calibrate("Spain", effort=0.01, women=500)
        >>> tfr = fit.comparison.query("target == 'tfr'").set_index("year")
        >>> print(tfr.loc[2008, "observed"].round(2))
        1.45
        >>> print((tfr["simulated"] - tfr["observed"]).abs().mean() < 0.3)
        True
    """
    request = Request.of(locals())
    threads = options.thread_count(threads)
    job = prepare(country, request)
    kept = None if checkpoint is None else Checkpoint.of(job, user_path(checkpoint), progress)
    with open_executor(threads, scheduler) as executor, stages(progress) as begin:
        compile_simulator(job, begin)
        result = run_job(replace(job, store=kept), executor, threads=threads, begin=begin)
    return replace(result, checkpoint=kept.folder.resolve()) if kept else result


def compile_simulator(job: Job[Any], begin: Stages) -> None:
    """Call it in the main thread, where Ctrl-C reaches."""
    compiled = begin("Preparing the simulator", 1)
    engine.run(job.model, women=1, until=job.model.first_year, seed=0)
    compiled()


def run_job(
    job: Job[Any], executor: calibration.Executor, *, threads: int, begin: Stages
) -> Calibration:
    """The search runs on `executor`, and the last simulation on `threads` of this process."""
    seed = job.seed
    settings = job.settings
    women = settings["women"]
    last = settings["until"]
    found = job.estimator.search(job, executor, begin)

    # The search drew its own seeds, so this run shares no draw with the ones that chose it.
    model = job.model.as_fitted(found.best)
    on_year = begin("Simulating the best fit", last - model.first_cohort + 1)
    counts = engine.run(model, women=women, until=last, seed=seed, threads=threads, on_year=on_year)
    comparison = job.seen.table(counts)
    fields = simulation_fields(model, counts)
    for name, spreads in found.spreads.items():
        fields[name] = fields[name].assign(**spreads(fields[name], comparison))
    settings = settings | found.settings | {"lives_checked": True}
    if "posterior" in settings:  # older fits name none, and so keep the forecast that they had
        settings["default_forecast"] = "statistical"
    caveats = fit_caveats(comparison, settings, job.observed, model.country.name)
    caveats += lasting_caveat(judge(comparison, fields["cohort"], fields["period"], settings))
    # A later run keeps the model's own tables, but not these.
    caveats += table_notes({"rates": job.observed, "targets": job.targets, "orders": job.orders})
    fields["model"] = replace(model, origin=f"a fit to {job.observed.source}", caveats=caveats)
    fields.update(found.tables)
    for mechanism in model.mechanisms:
        mechanism.keep(fields["ensemble"].to_dict("records"))
    return Calibration(
        settings=settings,
        seed=seed,
        observed=job.observed,
        targets=job.targets,
        orders=job.orders,
        comparison=comparison,
        **fields,
    )
