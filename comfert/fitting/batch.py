"""Fit the model to several countries, saving each as it is done."""

from __future__ import annotations

import inspect
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import inputs
from calibration.executors import ClusterError, Executor, SerialExecutor, ThreadExecutor
from inputs import Country, InputError, ReadOptions
from inputs.bundled import APPROXIMATED, catalogue, population_name
from inputs.errors import PopulationChoiceError, listing, option
from inputs.options import File
from inputs.paths import user_path

from .._version import __version__
from ..destination import CHECKPOINTS, check_destination
from ..execution import Scheduler, open_executor
from ..model.parameters import Parameters
from ..options import thread_count
from ..progress import silent, stages, tell
from ..results import Origin, package_versions
from ..sources import is_none
from ..storage import RECORD, complete_record, input_checksum, read_record
from .calibrate import calibrate, compile_simulator, run_job
from .checkpoint import Checkpoint
from .estimator import Job
from .from_survey import Surveyed
from .job import Request, find_population, prepare
from .result import Calibration
from .summary import (
    FAILED,
    FITTED,
    GROUP,
    SKIPPED,
    Calibrations,
    code_of,
    fit_scores,
    indicator_rows,
    summary_row,
    tfr_rows,
    typed_summary,
)

QUICKLY_READ = 20  # countries, in about a second
COUNTRY_ROOM = 1_000_000  # bytes, in a country's run folder


def calibrate_many(
    countries: str | Iterable[str | Country],
    *,
    by: str | None = None,
    folder: File | None = None,
    force: bool = False,
    threads: int | None = None,
    scheduler: Scheduler = None,
    checkpoint: File | None = None,
    progress: bool = False,
    **options: object,
) -> Calibrations:
    """Calibrate each country as `calibrate` would alone. One that fails does not stop the rest.

    Args:
        countries: names or ISO codes, or "all". With `rates`, also the names of its regions.
        by: with one name and its `survey`, a column of that file. Each of its regions or groups
            is fitted. A small one leans on the whole, and the country's profile is only a prior.
        folder: where to save the summary, and each country under its code as soon as it is done.
            Countries that are already there, with the same settings and inputs, are skipped, and
            one that was stopped goes on from its checkpoint.
        force: whether to fit every country again, and replace what is in the folder.
        threads: how many to use; by default, all cores.
        scheduler: the address of a Dask scheduler, or a Client, whose workers do the work.
        checkpoint: where to keep the searches' progress; by default inside `folder`, if any.
        progress: whether to show progress on standard error.
        **options: any other keyword of `calibrate`, such as `years`, `effort`, `women`, `seed`,
            or `rates` with rows for each country. `population`, `reference` and a table of
            `targets` describe one country, and are refused for several.

    Returns:
        A `Calibrations`, whose help gives every column.

        - `countries`: each one's `status`, its `verdict`, and its errors, such as `rmse_tfr`
          in births per woman.
        - `tfr`: the `observed` and `simulated` total fertility rate, by `country` and `year`.
        - `fit(country)`: one `Calibration` in full.

    Raises:
        InputError: if a name is unknown, the options suit no country, or the folder holds runs
            that were made otherwise.

    Examples:
        Very rough fits. For ones to publish, leave out `effort` and `women`.

        >>> both = comfert.calibrate_many(["Kenya", "Japan"], effort=0.001, women=200)
        >>> both.countries[["country", "code", "status"]]
          country code  status
        0   Kenya  KEN  fitted
        1   Japan  JPN  fitted
    """
    request, threads = _request(options), thread_count(threads)
    groups: dict[Country, Surveyed | InputError] = {}
    if by is not None or request.survey is not None:
        request, groups = _groups(countries, by, request)
    places = list(groups) or find_countries(countries, request)
    root = None if folder is None else user_path(folder)
    seconds = _earlier_seconds(root, places, force) if root else {}
    if progress and len(places) > QUICKLY_READ:
        tell(f"Reading the inputs of {len(places)} countries ...")
    jobs, refusals = _prepare_all(places, request, groups)
    done = _finished(root, jobs, force) if root else {}

    batch = _Batch(root, force, progress)
    for place, error in refusals.items():
        batch.failed(place, error)
    for code, fit in done.items():
        batch.add(fit, SKIPPED, seconds.get(code))
    if done and progress:
        tell(f"Skipping what is done: {listing(done)}.")
    if left := [job for job in jobs if code_of(job.model.country) not in done]:
        if root:
            check_destination(root, force=True, room=(len(left) + 1) * COUNTRY_ROOM)
        parent = user_path(checkpoint) if checkpoint is not None else root and root / CHECKPOINTS
        kept = [Checkpoint.of(job, parent, progress) for job in left] if parent else []
        batch.checkpoints = {
            code_of(job.model.country): own.folder.resolve()
            for job, own in zip(left, kept, strict=False)
        }
        with _outcomes(left, kept, threads, scheduler) as outcomes, stages(progress) as begin:
            if scheduler is None:
                with suppress(InputError):  # it will come up again, as that country's failure
                    compile_simulator(left[0], begin)
            tick = begin(f"Fitting {len(left)} of {len(places)} countries", len(left))
            for job, outcome in outcomes:
                batch.ended(job.model.country, outcome)
                tick()

    result = batch.result(places, jobs)
    if root:
        result.save(root, force=True)
    return result


def _groups(
    countries: str | Iterable[str | Country], by: str | None, request: Request
) -> tuple[Request, dict[Country, Surveyed | InputError]]:
    """The request that each is fitted by, and each one's part of the survey."""
    names = [countries] if isinstance(countries, str | Country) else list(countries)
    if request.survey is None:
        raise InputError(
            f"{option('by')} splits a survey, and none is given.",
            f"Add {option('survey')}. For regions in a table of rates, name each of them instead.",
        )
    if by is None or len(names) != 1:
        raise InputError(
            "A survey is of one population.",
            f"Give its one name, and for its regions or groups add {option('by', 'COLUMN')}.",
        )
    _, nation = find_population(names[0], request)
    found = Surveyed.groups(request.without_survey()[1], nation, by)
    like = nation.name if nation.code else None
    return request._replace(like=like), {Country(name, ""): own for name, own in found.items()}


def find_countries(
    countries: str | Iterable[str | Country], request: Request | None = None
) -> list[Country]:
    """Each once, in the order given. Every name that is wrong is reported together."""
    places, mistakes = [], []
    for name in [countries] if isinstance(countries, str | Country) else countries:
        text = name.code or name.name if isinstance(name, Country) else str(name)
        try:
            if request and request.rates is not None and text.lower() != "all":
                places.append(find_population(name, request)[0])
                continue
            codes = inputs.list_countries()["code"] if text.lower() == "all" else [text]
            places += [inputs.find_country(code) for code in codes]
        except InputError as error:
            mistakes.append(error)
    if mistakes:
        raise InputError.of_all(mistakes)
    if not places:
        raise InputError("There is no country to calibrate.", 'Give names, ISO codes or "all".')
    return list(dict.fromkeys(places))


# Preparing the countries, and spreading them over threads or workers


# Countries that share the local threads. One alone leaves them idle whenever it waits for the
# last run of a batch, and while it is saved.
LOCAL_COUNTRIES = 3
# With this many countries, a client that steered every search would hold the cluster up.
MOST_STEERED = 16
ONE_BY_ONE = "Leave it out, or calibrate the countries one at a time."


class _Timed(NamedTuple):
    fit: Calibration
    seconds: float


def _request(options: Mapping[str, Any]) -> Request:
    """From keywords of `calibrate`."""
    call = inspect.signature(calibrate).bind(None, **options)
    call.apply_defaults()
    reading = {name: call.arguments[name] for name in ReadOptions.__annotations__}
    return Request.of(call.arguments | {"reading": reading})


def _prepare_all(
    places: Sequence[Country], request: Request, groups: Mapping[Country, Surveyed | InputError]
) -> tuple[list[Job], dict[Country, Exception]]:
    """The jobs, and why any country has none."""
    given = {**request._asdict(), **request.reading}
    if len(places) > 1:
        _refuse_single_options(given)
    jobs: list[Job] = []
    failures: dict[Country, Exception] = {}
    for place in places:
        try:
            if isinstance(group := groups.get(place), InputError):
                raise group
            job = prepare(place, request, group)
            other = population_name(job.observed.population or "") if place.code else None
            if len(places) > 1 and other not in (None, place.name):
                raise InputError(
                    f"{job.observed.source} describes {other}, not {place.name}.",
                    "Give a file that has rates for each country.",
                )
            jobs.append(job)
        except PopulationChoiceError as error:
            alone = f"calibrate this country alone with {option('population')}"
            failures[place] = error.with_remedy(f"Correct the file, or {alone}.")
        except Exception as error:
            failures[place] = error
    if not jobs:  # then the fault lies in the options
        raise failures[places[0]]
    # The regions of one nation may well share its other tables.
    for kind in ("rates", "orders", *("education", "work", "mortality") * bool(places[0].code)):
        tables = [table.table for job in jobs if (table := job.tables.get(kind)) is not None]
        if given[kind] is not None and tables[1:] and all(map(tables[0].equals, tables[1:])):
            raise InputError(
                f"{option(kind)} gives one table, not one for each country.", ONE_BY_ONE
            )
    return jobs, failures


def _refuse_single_options(given: Mapping[str, Any]) -> None:
    single = ["population", "reference"] + ["targets"] * (not is_none(given["targets"]))
    for name in single:
        if given[name] is not None:
            raise InputError(f"{option(name)} describes one country, not several.", ONE_BY_ONE)


@contextmanager
def _outcomes(
    jobs: Sequence[Job], kept: Sequence[Checkpoint], threads: int, scheduler: Scheduler
) -> Iterator[Iterator[tuple[Job, _Timed | BaseException]]]:
    """Each job with its fit or its error, as they end. Leaving the block drops the rest.

    `kept` has a checkpoint for each job, or is empty.
    """
    with ExitStack() as stack:
        # The search hides this warning itself, but threads undo one another's filters.
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "The optimal value found for dimension")
        # Entered after the executor but left after it too: its threads end when their runs do.
        last = stack.enter_context(ExitStack())
        executor = stack.enter_context(open_executor(threads, scheduler))
        whole = scheduler is not None and len(jobs) >= min(executor.slots, MOST_STEERED)
        if kept:
            stores = [executor.relayed(own, own.entries()) if whole else own for own in kept]
            jobs = [replace(job, store=store) for job, store in zip(jobs, stores, strict=True)]
        if whole:
            outcomes = executor.completed(partial(_timed, SerialExecutor(), 1), jobs)
        else:
            at_once = min(LOCAL_COUNTRIES, threads) if scheduler is None else len(jobs)
            steering = last.enter_context(ThreadExecutor(at_once, limit_blas=False))
            outcomes = steering.completed(partial(_timed, executor, threads), jobs)

        def named() -> Iterator[tuple[Job, _Timed | BaseException]]:
            for index, outcome in outcomes:
                if type(outcome) is ClusterError:  # no fault of this country's
                    raise outcome
                yield jobs[index], outcome

        yield named()


def _timed(executor: Executor, threads: int, job: Job) -> _Timed:
    start = time.perf_counter()
    result = run_job(job, executor, threads=threads, begin=silent)
    return _Timed(result, round(time.perf_counter() - start, 1))


# Resuming: which countries of a folder are done, and whether they were done alike


OTHERWISE = f"choose another {option('folder')}, or add {option('force', True)}"


def _earlier_seconds(folder: Path, places: Sequence[Country], force: bool) -> dict[str, float]:
    """Check that `folder` can take these countries. Returns the times in its summary, by code."""
    check_destination(folder, force=True)
    if force or not folder.is_dir():
        return {}
    if not (folder / RECORD).is_file():
        names = {path.name for path in folder.iterdir() if not path.name.startswith(".")}
        # A run that was interrupted leaves countries, but no summary.
        if names and not any(name in catalogue() or name.startswith(GROUP) for name in names):
            check_destination(folder, force=False)
        return {}
    record = read_record(folder)
    if record["command"] != Calibrations.command:
        raise InputError(
            f"{folder} holds a run of `comfert {record['command']}`, not of several countries.",
            f"Choose another {option('folder')}, or add {option('force', True)} to replace it.",
        )
    table = Calibrations.from_folder(folder, record).countries
    table = table[table["status"] != FAILED]
    codes = {code_of(place) for place in places}
    if others := [c for c in table["code"] if c not in codes and (folder / c).is_dir()]:
        raise InputError(
            f"The summary in {folder} also covers {listing(others)}, and would lose them.",
            f"Name them too, {OTHERWISE}.",
        )
    return dict(zip(table["code"], table["seconds"], strict=True))


def _finished(folder: Path, jobs: Sequence[Job], force: bool) -> dict[str, Calibration]:
    """The fits that these jobs would only repeat, by code. With `force`, none counts as done."""
    done, refused = {}, {}
    for job in jobs:
        code = code_of(job.model.country)
        own = folder / code
        if force or not (own / RECORD).is_file():
            check_destination(own, force=force)
            continue
        record = read_record(own)
        with complete_record(own):
            if record["command"] != Calibration.command:
                refused[code] = f"holds a run of `comfert {record['command']}`"
            elif lost := [name for name in record["files"] if not (own / name).is_file()]:
                refused[code] = f"has lost {listing(lost, 3)}"
            elif changed := _differences(job, record, fit := Calibration.from_folder(own, record)):
                refused[code] = f"differs from this run in its {listing(changed)}"
            else:
                done[code] = fit
    if refused:
        first, *others = refused
        more = f" Nor can {listing(others)} be reused." if others else ""
        raise InputError(
            f"{folder / first} {refused[first]}.{more}",
            f"Delete what should be fitted again, {OTHERWISE} to fit every country again.",
        )
    return done


def _differences(job: Job, record: dict[str, Any], fit: Calibration) -> list[str]:
    def held(parameters: Parameters) -> dict[str, Any]:
        return {name: x for name, x in parameters.items() if name not in job.settings["free"]}

    ranges = fit.estimates[["parameter", "search_low", "search_high"]].to_numpy().tolist()
    same = {
        "country": fit.model.country == job.model.country,
        "seed": fit.seed == job.seed,
        "version of Comfert": fit.versions["comfert"] == __version__,
        "years": fit.model.fitted_years == job.model.fitted_years,
        "model": fit.settings.get("model") == job.estimator.name,
        **{key: fit.settings[key] == job.settings[key] for key in ("method", "effort", "women")},
        "draws": fit.settings.get("draws") == job.settings.get("draws"),
        "weights": fit.settings["weights"] == job.settings["weights"],
        "free parameters": fit.settings["free"] == job.settings["free"],
        "fixed parameters": held(fit.parameters) == held(job.model.parameters),
        "mechanisms": [(own.checksum, own.scales, own.priors) for own in fit.model.mechanisms]
        == [(own.checksum, own.scales, own.priors) for own in job.model.mechanisms],
        "search ranges": ranges == [[c.label, c.low, c.high] for c in job.space.coordinates],
    }
    # Tables are compared as they were understood: a file may have gained other countries since.
    for kind, table in job.tables.items():
        entry = record["inputs"].get(kind)
        same[kind] = input_checksum(table) == (entry and entry["copy_checksum"])
    return [name for name, is_same in same.items() if not is_same]


@dataclass
class _Batch:
    """The countries' outcomes so far, by code. Each is saved as it ends."""

    folder: Path | None
    force: bool
    progress: bool
    rows: dict[str, dict[str, Any]] = field(default_factory=dict)
    tfr: dict[str, pd.DataFrame] = field(default_factory=dict)
    indicators: dict[str, pd.DataFrame] = field(default_factory=dict)
    unsaved: dict[str, Calibration] = field(default_factory=dict)
    checkpoints: dict[str, Path] = field(default_factory=dict)

    def add(self, fit: Calibration, status: str, seconds: float | None) -> None:
        place = fit.model.country
        self.rows[code_of(place)] = summary_row(place, status, seconds=seconds, **fit_scores(fit))
        self.tfr[code_of(place)] = tfr_rows(fit)
        self.indicators[code_of(place)] = indicator_rows(fit)

    def failed(self, place: Country, error: BaseException) -> None:
        cause = f"{type(error).__name__}: {error}"
        cause = error.for_command_line() if isinstance(error, InputError) else cause
        self.rows[code_of(place)] = summary_row(place, FAILED, error=cause)
        if self.progress:
            tell(f"{place.name} failed: {cause}")

    def ended(self, place: Country, outcome: _Timed | BaseException) -> None:
        if isinstance(outcome, BaseException):
            return self.failed(place, outcome)
        fit = replace(outcome.fit, checkpoint=self.checkpoints.get(code_of(place)))
        try:
            if self.folder:
                fit.save(self.folder / code_of(place), force=self.force)
            self.add(fit, FITTED, outcome.seconds)
        except Exception as error:
            return self.failed(place, error)
        if not self.folder:
            self.unsaved[code_of(place)] = fit
        if self.progress:
            tell(f"{place.name} is done: a {self.rows[code_of(place)]['verdict']} fit.")

    def result(self, places: Sequence[Country], jobs: Sequence[Job]) -> Calibrations:
        names = [place.name for place in places]
        series = [self.tfr[code_of(place)] for place in places if code_of(place) in self.tfr]
        compared = [
            own for place in places if (own := self.indicators.get(code_of(place))) is not None
        ]
        none = pd.DataFrame(columns=["country", "code", "year", "observed", "simulated"])
        sources = dict.fromkeys(job.observed.source for job in jobs)
        inferred = [j.model.country.name for j in jobs if j.model.inferred]
        whom = "every country" if len(inferred) == len(jobs) else listing(inferred, 5)
        if len(jobs) - 5 <= len(inferred) < len(jobs) and len(inferred) > 5:
            whom = f"all but {listing(j.model.country.name for j in jobs if not j.model.inferred)}"
        note = f"Education or work is inferred, not observed, for {whom}."
        approximated = any(APPROXIMATED in job.observed.notes for job in jobs)
        return Calibrations(
            origin=Origin(
                listing(names)
                if len(names) <= 3
                else f"{len(names)} {'countries' if places[0].code else 'groups'}",
                [{"source": source} for source in sources],
                [note] * bool(inferred) + [APPROXIMATED] * approximated,
            ),
            settings={key: jobs[0].settings[key] for key in ("method", "effort", "women")},
            seed=jobs[0].seed,
            versions=package_versions(),
            countries=typed_summary(pd.DataFrame([self.rows[code_of(place)] for place in places])),
            tfr=pd.concat(series, ignore_index=True) if series else none,
            indicators=pd.concat(compared, ignore_index=True) if compared else None,
            folder=self.folder.resolve() if self.folder else None,
            unsaved=self.unsaved,
        )
