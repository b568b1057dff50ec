"""Fit the model to a country."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from inputs import Country

from .. import options
from ..execution import Scheduler, open_executor
from ..progress import stages
from ..sources import File, ParameterSource, TableSource
from .checkpoint import Checkpoint
from .job import prepare
from .result import Calibration
from .search import compile_simulator, fit


def calibrate(
    country: str | Country,
    *,
    rates: TableSource | None = None,
    population: str | None = None,
    unit: str | None = None,
    reference: str | None = None,
    age_definition: str | None = None,
    exposure: TableSource | None = None,
    years: str | range | tuple[int, int] | None = None,
    education: TableSource | None = None,
    work: TableSource | None = None,
    mortality: TableSource | None = None,
    targets: TableSource | None = None,
    weights: Mapping[str, float] | None = None,
    free: str | Iterable[str] = "flexible",
    ranges: Mapping[str, tuple[float, float]] | None = None,
    parameters: ParameterSource | None = None,
    method: str = "waves",
    effort: float = 1.0,
    women: int = 50_000,
    seed: int = 1,
    threads: int | None = None,
    scheduler: Scheduler = None,
    checkpoint: File | None = None,
    progress: bool = False,
) -> Calibration:
    """Search for the parameters under which the model gives a country's fertility.

    Args:
        country: a name or an ISO code. It supplies every table that is not given.
        rates: a file or DataFrame of rates by single age or age group; by default the UN's.
        population: which to take from a file with several, if not the country's own.
        unit: "woman" or "thousand", where the file leaves it unclear.
        reference: the source to take where several overlap, such as "USA_01".
        age_definition: "completed" or "reached", where the file has both.
        exposure: women's person-years, where `rates` holds numbers of births.
        years: the first and last to fit, as "1960-2016" or (1960, 2016); by default 1960 on.
        education, work, mortality: files or DataFrames. ``mortality="none"`` lets nobody die.
        targets: survey figures, in place of the published ones; "none" to fit without any.
        weights: of "rates", "tfr", "desired", "unplanned" and "unwanted" in the loss.
        free: "flexible", "paper", names of parameters, or a list that mixes them.
        ranges: where to search for a free parameter, as ``{name: (low, high)}``.
        parameters: values to hold fixed, as a mapping or a TOML file.
        method: "waves", or "paper" for a single emulator of the loss.
        effort: multiplies the work of the search.
        women: in each cohort of the fresh simulation that is reported.
        seed: the same seed gives the same fit, on any number of threads.
        threads: by default, all cores.
        scheduler: the address of a Dask scheduler, or a Client, whose workers do the runs.
        checkpoint: a folder in which to keep the search's progress. The same call then goes on
            from where it was stopped. Saving the result removes what it kept there.
        progress: whether to show progress bars on standard error.
    """
    threads = options.thread_count(threads)
    job = prepare(
        country,
        rates=rates,
        population=population,
        unit=unit,
        reference=reference,
        age_definition=age_definition,
        exposure=exposure,
        years=years,
        education=education,
        work=work,
        mortality=mortality,
        targets=targets,
        weights=weights,
        free=free,
        ranges=ranges,
        parameters=parameters,
        method=method,
        effort=effort,
        women=women,
        seed=seed,
    )
    kept = None if checkpoint is None else Checkpoint.of(job, Path(checkpoint), progress)
    with open_executor(threads, scheduler) as executor, stages(progress) as begin:
        compile_simulator(job, begin)
        result = fit(replace(job, store=kept), executor, threads=threads, begin=begin)
    return replace(result, checkpoint=kept.folder.resolve()) if kept else result
