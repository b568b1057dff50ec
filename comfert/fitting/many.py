"""Fit the model to several countries, saving each as it is done."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import inputs
from inputs import Country, InputError
from inputs.errors import listing

from ..execution import Scheduler
from ..options import thread_count
from ..progress import stages, tell
from ..report.destination import CHECKPOINTS, check_destination
from ..sources import File
from .checkpoint import Checkpoint
from .comparing import SKIPPED, Calibrations
from .resuming import earlier_seconds, finished
from .search import compile_simulator
from .spreading import fitting, prepare_all
from .tally import Tally

QUICKLY_READ = 20  # countries, in about a second
COUNTRY_ROOM = 1_000_000  # bytes, in a country's run folder


def calibrate_many(
    countries: str | Iterable[str | Country],
    *,
    folder: File | None = None,
    force: bool = False,
    threads: int | None = None,
    scheduler: Scheduler = None,
    checkpoint: File | None = None,
    progress: bool = False,
    **options: Any,
) -> Calibrations:
    """Calibrate each country as `calibrate` would alone. One that fails does not stop the rest.

    Args:
        countries: names or ISO codes, or "all".
        folder: where to save the summary, and each country under its code as soon as it is done.
            Countries that are already there, with the same settings and inputs, are skipped, and
            one that was stopped goes on from its checkpoint.
        force: fit every country again, and replace what is in the folder.
        threads: by default, all cores.
        scheduler: the address of a Dask scheduler, or a Client, whose workers do the work.
        checkpoint: where to keep the searches' progress; by default inside `folder`, if any.
        progress: whether to show progress on standard error.
        options: those of `calibrate`, such as `years`, `effort`, `seed`, or `rates` with rows for
            each country. Those that describe a single country are refused.
    """
    places, threads = find_countries(countries), thread_count(threads)
    root = None if folder is None else Path(folder)
    seconds = earlier_seconds(root, places, force) if root else {}
    if progress and len(places) > QUICKLY_READ:
        tell(f"Reading the inputs of {len(places)} countries ...")
    jobs, refusals = prepare_all(places, options)
    done = finished(root, jobs, force) if root else {}

    tally = Tally(root, force, progress)
    for place, error in refusals.items():
        tally.failed(place, error)
    for code, fit in done.items():
        tally.add(fit, SKIPPED, seconds.get(code))
    if done and progress:
        tell(f"Skipping what is done: {listing(done)}.")
    if left := [job for job in jobs if job.model.country.code not in done]:
        if root:
            check_destination(root, force=True, room=(len(left) + 1) * COUNTRY_ROOM)
        parent = Path(checkpoint) if checkpoint is not None else root and root / CHECKPOINTS
        kept = [Checkpoint.of(job, parent, progress) for job in left] if parent else []
        tally.checkpoints = {
            job.model.country.code: own.folder.resolve()
            for job, own in zip(left, kept, strict=False)
        }
        with fitting(left, kept, threads, scheduler) as outcomes, stages(progress) as begin:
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
