"""Prepare the calibrations of several countries, and spread them over threads or workers."""

import inspect
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from calibration.executors import ClusterError, Executor, SerialExecutor, ThreadExecutor
from inputs import Country, InputError
from inputs.countries import population_name

from ..execution import Scheduler, open_executor
from ..progress import silent
from ..sources import is_none
from .calibrate import calibrate
from .checkpoint import Checkpoint
from .job import Job, prepare
from .result import Calibration
from .search import fit

# Countries that share the local threads. One alone leaves them idle whenever it waits for the
# last run of a batch, and while it is saved.
LOCAL_COUNTRIES = 3
# With this many countries, a client that steered every search would hold the cluster up.
MOST_STEERED = 16
ONE_BY_ONE = "Leave it out, or calibrate the countries one at a time."


class Timed(NamedTuple):
    fit: Calibration
    seconds: float


def prepare_all(
    places: Sequence[Country], options: Mapping[str, Any]
) -> tuple[list[Job], dict[Country, Exception]]:
    """The jobs, and why any country has none. `options` are keywords of `calibrate`."""
    call = inspect.signature(calibrate).bind(None, **options)
    call.apply_defaults()
    given = {name: call.arguments[name] for name in list(inspect.signature(prepare).parameters)[1:]}
    if isinstance(given["free"], Iterator):
        given["free"] = list(given["free"])
    if len(places) > 1:
        _refuse_single_options(given)

    jobs: list[Job] = []
    failures: dict[Country, Exception] = {}
    for place in places:
        try:
            job = prepare(place, **given)
            other = population_name(job.observed.population or "")
            if len(places) > 1 and other not in (None, place.name):
                raise InputError(
                    f"{job.observed.source} describes {other}, not {place.name}. "
                    "Give a file that has rates for each country."
                )
            jobs.append(job)
        except InputError as error:
            remedy = "Correct the file, or calibrate this country alone with --country."
            failures[place] = InputError(str(error).replace("Pick one with --country.", remedy))
        except Exception as error:
            failures[place] = error
    if not jobs:  # then the fault lies in the options
        raise failures[places[0]]
    for kind in ("rates", "education", "work", "mortality"):
        tables = [table.table for job in jobs if (table := job.tables[kind]) is not None]
        if given[kind] is not None and tables[1:] and all(map(tables[0].equals, tables[1:])):
            raise InputError(f"--{kind} gives one table, not one for each country. {ONE_BY_ONE}")
    return jobs, failures


def _refuse_single_options(given: Mapping[str, Any]) -> None:
    flags = {"population": "country", "reference": "reference"}
    flags |= {} if is_none(given["targets"]) else {"targets": "targets"}
    for name, flag in flags.items():
        if given[name] is not None:
            raise InputError(f"--{flag} describes one country, not several. {ONE_BY_ONE}")


@contextmanager
def fitting(
    jobs: Sequence[Job], kept: Sequence[Checkpoint], threads: int, scheduler: Scheduler
) -> Iterator[Iterator[tuple[Job, Timed | BaseException]]]:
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

        def named() -> Iterator[tuple[Job, Timed | BaseException]]:
            for index, outcome in outcomes:
                if type(outcome) is ClusterError:  # no fault of this country's
                    raise outcome
                yield jobs[index], outcome

        yield named()


def _timed(executor: Executor, threads: int, job: Job) -> Timed:
    start = time.perf_counter()
    result = fit(job, executor, threads=threads, begin=silent)
    return Timed(result, round(time.perf_counter() - start, 1))
