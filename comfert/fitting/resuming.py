"""Find which countries of a folder are done, and refuse any that were done differently."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from inputs import Country, InputError, stored
from inputs.countries import catalogue
from inputs.errors import listing

from .._version import __version__
from ..model.parameters import Parameters
from ..report.destination import check_destination
from ..report.folder import input_checksum
from .comparing import FAILED, Calibrations
from .job import Job
from .result import Calibration

OTHERWISE = "choose another --out, or add --force"


def earlier_seconds(folder: Path, places: Sequence[Country], force: bool) -> dict[str, float]:
    """Check that `folder` can take these countries. Returns the times in its summary, by code."""
    check_destination(folder, force=True)
    if force or not folder.is_dir():
        return {}
    if not (folder / stored.RECORD).is_file():
        names = {path.name for path in folder.iterdir() if not path.name.startswith(".")}
        # A run that was interrupted leaves countries, but no summary.
        if names and not names & catalogue().keys():
            check_destination(folder, force=False)
        return {}
    record = stored.read_record(folder)
    if record["command"] != Calibrations.command:
        raise InputError(
            f"{folder} holds a run of `comfert {record['command']}`, not of several countries. "
            "Choose another --out, or add --force to replace it."
        )
    table = Calibrations.from_folder(folder, record).countries
    table = table[table["status"] != FAILED]
    codes = {place.code for place in places}
    if others := [c for c in table["code"] if c not in codes and (folder / c).is_dir()]:
        raise InputError(
            f"The summary in {folder} also covers {listing(others)}, and would lose them. "
            f"Name them too, {OTHERWISE}."
        )
    return dict(zip(table["code"], table["seconds"], strict=True))


def finished(folder: Path, jobs: Sequence[Job], force: bool) -> dict[str, Calibration]:
    """The fits that these jobs would only repeat, by code. With `force`, none counts as done."""
    from ..stored import load

    done, refused = {}, {}
    for job in jobs:
        code = job.model.country.code
        own = folder / code
        if force or not (own / stored.RECORD).is_file():
            check_destination(own, force=force)
            continue
        record = stored.read_record(own)
        with stored.complete_record(own):
            if record["command"] != Calibration.command:
                refused[code] = f"holds a run of `comfert {record['command']}`"
            elif lost := [name for name in record["files"] if not (own / name).is_file()]:
                refused[code] = f"has lost {listing(lost, 3)}"
            elif changed := _differences(job, record, fit := load(own)):
                refused[code] = f"differs from this run in its {listing(changed)}"
            else:
                done[code] = fit
    if refused:
        first, *others = refused
        more = f" Nor can {listing(others)} be reused." if others else ""
        raise InputError(
            f"{folder / first} {refused[first]}.{more} Delete what should be fitted again, "
            f"{OTHERWISE} to fit every country again."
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
        **{key: fit.settings[key] == job.settings[key] for key in ("method", "effort", "women")},
        "weights": fit.settings["weights"] == job.settings["weights"],
        "free parameters": fit.settings["free"] == job.settings["free"],
        "fixed parameters": held(fit.parameters) == held(job.model.parameters),
        "search ranges": ranges == [[c.label, c.low, c.high] for c in job.space.coordinates],
    }
    # Tables are compared as they were understood: a file may have gained other countries since.
    for kind, table in job.tables.items():
        entry = record["inputs"].get(kind)
        same[kind] = input_checksum(table) == (entry and entry["copy_checksum"])
    return [name for name, is_same in same.items() if not is_same]
