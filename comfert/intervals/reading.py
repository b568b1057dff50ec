"""Turn the files that a user names into one sample of women."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from duration.own_children import own_children
from duration.sample import Sample, pool
from inputs import InputError, stored
from inputs.errors import counted, listing
from inputs.micro import read_micro
from inputs.micro.tables import Count, Histories, Roster

from .. import options
from ..result import Origin
from ..sources import File, TableSource

ROSTER_FILE = "roster.csv"
Years = int | Sequence[int] | None


@dataclass(frozen=True)
class Reading:
    sample: Sample
    origin: Origin
    records: pd.DataFrame
    links: pd.DataFrame | None
    simulated: bool


def read(
    files: Any,
    year: Years,
    columns: File | Mapping[str, Any] | None,
    covariates: Sequence[str],
    oldest: int,
) -> Reading:
    sources = [_source(f) for f in (files if isinstance(files, list | tuple) else [files])]
    if not sources:
        raise InputError("No file was given. Name a census or survey file.")
    read_files: list[Histories] = []
    for source, census_year in zip(sources, _years(year, len(sources)), strict=True):
        found = read_micro(source, year=census_year, columns=columns, covariates=covariates)
        if twin := next((f for f in read_files if f.checksum == found.checksum), None):
            raise InputError(f"{found.source} is the same as {twin.source}. Give each file once.")
        read_files.append(
            own_children(found, oldest=oldest) if isinstance(found, Roster) else found
        )

    read_files = _told_apart(read_files)
    sample, pooled = pool(read_files)
    several, simulated = len(read_files) > 1, any(file.simulated for file in read_files)
    notes = [f"{f.source}: {note}" if several else note for f in read_files for note in f.notes]
    subject = listing([file.source for file in read_files], 3) + " (simulated)" * simulated
    entries = [{"source": f.source, "layout": f.layout, "checksum": f.checksum} for f in read_files]
    records = [(file.source, *count) for file in read_files for count in file.account]
    links = [f.links.assign(file=f.source) for f in read_files if f.links is not None]
    return Reading(
        sample,
        Origin(subject, entries, notes + pooled),
        pd.DataFrame(records, columns=["file", *Count._fields]),
        pd.concat(links, ignore_index=True).astype({"file": "category"}) if links else None,
        simulated,
    )


def _told_apart(files: list[Histories]) -> list[Histories]:
    """Files of one name, as from several folders, are numbered in the order given."""
    names = [file.source for file in files]
    return [
        replace(file, source=f"{file.source} ({number})") if names.count(file.source) > 1 else file
        for number, file in enumerate(files, 1)
    ]


def _source(given: Any) -> TableSource:
    """A result of `census`, and its folder, stand for their roster."""
    if isinstance(given, pd.DataFrame):
        return given
    if isinstance(getattr(given, "roster", None), pd.DataFrame):
        return given.roster
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"A {type(given).__name__} is not micro data. Give a file or a DataFrame.")
    path = Path(given)
    if os.path.isfile(path / stored.RECORD):  # noqa: PTH113 (Path's raises without permission)
        if (path / ROSTER_FILE).is_file():
            return path / ROSTER_FILE
        raise InputError(
            f"{path} is a run folder without a roster. Give a census or survey file, or a folder "
            "that `comfert census` wrote."
        )
    return given


def _years(year: Years, files: int) -> list[int | None]:
    given = list(year) if isinstance(year, list | tuple) else [] if year is None else [year]
    years: list[int | None] = [options.whole_number("year", each, 1700, 2200) for each in given]
    if len(years) > 1 and len(years) != files:
        raise InputError(
            f"There are {len(years)} years for {counted(files, 'file')}. "
            "Give one for all, or one for each."
        )
    return years if len(years) > 1 else (years or [None]) * files
