"""Fit the model to several countries, saving each as it is done."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

import inputs
from inputs import Country, InputError
from inputs.errors import listing

from ..execution import Scheduler
from ..options import thread_count
from ..progress import stages, tell
from ..result import Origin, package_versions
from ..sources import File
from .comparing import FAILED, FITTED, SKIPPED, Calibrations, scores, summary_row, tfr_rows, typed
from .job import Job
from .result import Calibration
from .resuming import earlier_seconds, finished
from .search import compile_simulator
from .spreading import Timed, fitting, prepare_all


def calibrate_many(
    countries: str | Iterable[str | Country],
    *,
    folder: File | None = None,
    force: bool = False,
    threads: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
    **options: Any,
) -> Calibrations:
    """Calibrate each country as `calibrate` would alone. One that fails does not stop the rest.

    Args:
        countries: names or ISO codes, or "all".
        folder: where to save the summary, and each country under its code as soon as it is done.
            Countries that are already there, with the same settings and inputs, are skipped.
        force: fit every country again, and replace what is in the folder.
        threads: by default, all cores.
        scheduler: the address of a Dask scheduler, or a Client, whose workers do the work.
        progress: whether to show progress on standard error.
        options: those of `calibrate`, such as `years`, `effort`, `seed`, or `rates` with rows for
            each country. Those that describe a single country are refused.
    """
    places, threads = find_countries(countries), thread_count(threads)
    root = None if folder is None else Path(folder)
    seconds = earlier_seconds(root, places, force) if root else {}
    jobs, refusals = prepare_all(places, options)
    done = finished(root, jobs, force) if root else {}

    tally = _Tally(root, force, progress)
    for place, error in refusals.items():
        tally.failed(place, error)
    for code, fit in done.items():
        tally.add(fit, SKIPPED, seconds.get(code))
    if done and progress:
        tell(f"Skipping what is done: {listing(done)}.")
    if left := [job for job in jobs if job.model.country.code not in done]:
        with fitting(left, threads, scheduler) as outcomes, stages(progress) as begin:
            if scheduler is None:
                with suppress(InputError):  # it will come up again, as that country's failure
                    compile_simulator(left[0], begin)
            tick = begin(f"Fitting {len(left)} of {len(places)} countries", len(left))
            for job, outcome in outcomes:
                tally.ended(job.model.country, outcome)
                tick()

    result = tally.result(places, jobs)
    if root:
        result.save(root, force=True)
    return result


def find_countries(countries: str | Iterable[str | Country]) -> list[Country]:
    """Each country once, in the order given. Every name that is wrong is reported together."""
    places, mistakes = [], []
    for name in [countries] if isinstance(countries, str | Country) else countries:
        text = name.code if isinstance(name, Country) else str(name)
        try:
            codes = inputs.list_countries()["code"] if text.lower() == "all" else [text]
            places += [inputs.find_country(code) for code in codes]
        except InputError as error:
            mistakes.append(str(error))
    if mistakes:
        raise InputError(
            " ".join([m.partition(" `comfert")[0] for m in mistakes[:-1]] + mistakes[-1:])
        )
    if not places:
        raise InputError('There is no country to calibrate. Give names, ISO codes or "all".')
    return list(dict.fromkeys(places))


@dataclass
class _Tally:
    """The countries' outcomes so far, by code."""

    folder: Path | None
    force: bool
    progress: bool
    rows: dict[str, dict[str, Any]] = field(default_factory=dict)
    tfr: dict[str, pd.DataFrame] = field(default_factory=dict)
    unsaved: dict[str, Calibration] = field(default_factory=dict)

    def add(self, fit: Calibration, status: str, seconds: float | None) -> None:
        place = fit.model.country
        self.rows[place.code] = summary_row(place, status, seconds=seconds, **scores(fit))
        self.tfr[place.code] = tfr_rows(fit)

    def failed(self, place: Country, error: BaseException) -> None:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        self.rows[place.code] = summary_row(place, FAILED, error=cause)
        if self.progress:
            tell(f"{place.name} failed: {cause}")

    def ended(self, place: Country, outcome: Timed | BaseException) -> None:
        if isinstance(outcome, BaseException):
            return self.failed(place, outcome)
        try:
            if self.folder:
                outcome.fit.save(self.folder / place.code, force=self.force)
            self.add(outcome.fit, FITTED, outcome.seconds)
        except Exception as error:
            return self.failed(place, error)
        if not self.folder:
            self.unsaved[place.code] = outcome.fit
        if self.progress:
            tell(f"{place.name} is done: a {self.rows[place.code]['verdict']} fit.")

    def result(self, places: Sequence[Country], jobs: Sequence[Job]) -> Calibrations:
        names = [place.name for place in places]
        series = [self.tfr[place.code] for place in places if place.code in self.tfr]
        none = pd.DataFrame(columns=["country", "code", "year", "observed", "simulated"])
        sources = dict.fromkeys(job.observed.source for job in jobs)
        inferred = [j.model.country.name for j in jobs if j.model.inferred]
        whom = "every country" if len(inferred) == len(jobs) else listing(inferred, 5)
        if len(jobs) - 5 <= len(inferred) < len(jobs) and len(inferred) > 5:
            whom = f"all but {listing(j.model.country.name for j in jobs if not j.model.inferred)}"
        note = f"Education or work is inferred, not observed, for {whom}."
        return Calibrations(
            origin=Origin(
                listing(names) if len(names) <= 3 else f"{len(names)} countries",
                [{"source": source} for source in sources],
                [note] if inferred else [],
            ),
            settings={key: jobs[0].settings[key] for key in ("method", "effort", "women")},
            seed=jobs[0].seed,
            versions=package_versions(),
            countries=typed(pd.DataFrame([self.rows[place.code] for place in places])),
            tfr=pd.concat(series, ignore_index=True) if series else none,
            folder=self.folder.resolve() if self.folder else None,
            unsaved=self.unsaved,
        )
