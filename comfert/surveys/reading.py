"""From the files that a user names to one sample of women, with what a reader should know of it."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from duration.measures import recent_rates
from duration.own_children import own_children
from duration.spells import Sample, pool_histories
from inputs import Histories, InputError, Roster
from inputs.errors import command, listing, option
from inputs.micro import read_waves
from inputs.micro.answers import PREFIX
from inputs.micro.tables import RecordCount
from inputs.options import File
from inputs.paths import user_path

from .. import options
from ..options import TableSource
from ..results import Origin
from ..storage import RECORD
from . import DOUBT

Years = int | Sequence[int] | None

_ROSTER_FILE = "roster.csv"
_KNOWN_TFR = (0.4, 10.5)  # about the lowest of any city, and above the Hutterites'
_ENOUGH_WOMEN = 30
OLDEST_MOTHER = 64  # of a roster's children under 15


@dataclass(frozen=True)
class Reading:
    """The pooled sample, and the account of the files that it came from."""

    sample: Sample
    origin: Origin
    records: pd.DataFrame
    links: pd.DataFrame | None
    simulated: bool


def read_sample(
    files: Any,
    year: Years,
    columns: File | Mapping[str, Any] | None,
    covariates: Sequence[str],
    oldest: int,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    *,
    answers: bool = False,
) -> Reading:
    """Read each file, link the children of any roster to their mothers, and pool the women."""
    sources = [_source(f) for f in (files if isinstance(files, list | tuple) else [files])]
    if not sources:
        raise InputError("No file was given.", "Name a census or survey file.")
    given = list(year) if isinstance(year, list | tuple) else [] if year is None else [year]
    years = [options.whole_number("The survey's year", each, 1700, 2200) for each in given]
    read_files: list[Histories] = []
    reading: dict[str, Any] = {"columns": columns, "where": where, "sheet": sheet}
    for found in read_waves(
        sources, years=years, covariates=covariates, answers=answers, **reading
    ):
        if twin := next((f for f in read_files if f.checksum == found.checksum), None):
            raise InputError(
                f"{found.source} is the same as {twin.source}.", "Give each file once."
            )
        read_files.append(
            own_children(found, oldest=oldest) if isinstance(found, Roster) else found
        )

    read_files = _told_apart(read_files)
    sample, pooled = pool_histories(read_files)
    several, simulated = len(read_files) > 1, any(file.simulated for file in read_files)
    notes = [
        DOUBT * (note in file.warnings) + f"{file.source}: " * several + note
        for file in read_files
        for note in file.notes
    ]
    notes += [DOUBT + doubt for doubt in _unheard_of(sample) + _counted_twice(read_files)]
    notes.sort(key=lambda note: not note.startswith(DOUBT))
    subject = listing([file.source for file in read_files], 3) + " (simulated)" * simulated
    entries = [{"source": f.source, "layout": f.layout, "checksum": f.checksum} for f in read_files]
    records = [(file.source, *count) for file in read_files for count in file.account]
    links = [f.links.assign(file=f.source) for f in read_files if f.links is not None]
    return Reading(
        sample,
        Origin(subject, entries, notes + pooled),
        pd.DataFrame(records, columns=["file", *RecordCount._fields]),
        pd.concat(links, ignore_index=True).astype({"file": "category"}) if links else None,
        simulated,
    )


def read_survey(
    files: Any, year: Years, reading: Mapping[str, Any], by: str | None = None
) -> Reading:
    """With its design and its answers. `reading` has any `columns`, `where` and `sheet`."""
    sheet = reading.get("sheet")
    if isinstance(sheet, list | tuple):
        if len(sheet) > 1:
            raise InputError("Micro data are read from one sheet.", f"Give {option('sheet')} once.")
        sheet = sheet[0] if sheet else None
    columns, where, covariates = reading.get("columns"), reading.get("where"), [by] if by else []
    return read_sample(files, year, columns, covariates, OLDEST_MOTHER, where, sheet, answers=True)


def group_labels(sample: Sample, by: str) -> "pd.Series[Any]":
    """Each woman's, in their order. A bare code is named for its column."""
    values = sample.women[by].astype("category")
    names = [
        f"{by} {x:.12g}" if isinstance(x, float) else " ".join(str(x).split())
        for x in values.cat.categories
    ]
    return pd.Series(pd.Categorical(np.array(names)[values.cat.codes], list(dict.fromkeys(names))))


def survey_notes(sample: Sample, deaths_of: str | None) -> list[str]:
    """On its errors, and on a roster's births. `deaths_of` is whose child mortality is known."""
    design = [name for name in ("cluster", "stratum") if PREFIX + name in sample.women]
    counts = {
        name: sample.women.groupby(["wave", PREFIX + name], observed=True).ngroups
        for name in design
    }
    notes = [
        "The file names no clusters, so the errors allow only for its weights, and are too small "
        "if it has any. Name their column as cluster under [columns] in a --columns file."
    ]
    if counts.get("cluster", 0) > 1:
        strata = f" in {counts['stratum']:,} strata" if counts.get("stratum", 0) > 1 else ""
        notes = [
            f"The errors allow for the weights, and for {counts['cluster']:,} clusters{strata}."
        ]
    if "missed" in sample.women:
        dead = "not for the dead, so the rates are too low by the share of children who have died"
        dead = f"for the dead, by the death rates of {deaths_of}" if deaths_of else dead
        notes.append(
            f"A roster's births are raised for the children who live elsewhere, and {dead}."
        )
    return notes


def doubts(notes: Sequence[str]) -> list[str]:
    return [note for note in notes if note.startswith(DOUBT)]


def warn_of_doubts(notes: Sequence[str]) -> None:
    """Warn the caller of the function that calls this."""
    for note in doubts(notes):
        warnings.warn(note, RuntimeWarning, stacklevel=3)


def _unheard_of(sample: Sample) -> list[str]:
    """What the sample shows, wave by wave, that no population has."""
    found, rates = [], recent_rates(sample)
    children = pd.Series(sample.per_woman()).groupby(sample.women["wave"], observed=True)
    for wave, born in children:
        if len(born) < _ENOUGH_WOMEN:
            continue
        own = rates[rates["wave"] == wave]
        tfr = (own["asfr"] * own["width"]).sum()
        # Women who are all young, or all old, rightly have a low sum.
        low = tfr < _KNOWN_TFR[0] and {20, 25, 30} <= set(own["age"])
        if low or tfr > _KNOWN_TFR[1]:
            cause = "Recent births may be missing" if low else "Births or dates may be wrong"
            found.append(f"The TFR for {wave} is {tfr:.2f}, which no population has had. {cause}.")
        elif born.max() == 0:
            found.append(f"None of the {len(born):,} women of {wave} has a birth.")
        if born.min() > 0:
            found.append(
                f"None of the {len(born):,} women of {wave} is childless. If only mothers were"
                " sampled, every result overstates fertility."
            )
        if born.max() == 1 and born.sum() >= 100 and sample.women["age"][born.index].max() > 30:
            found.append(f"No woman of {wave} has a second child. Later births may be missing.")
    return found


def _counted_twice(files: Sequence[Histories]) -> list[str]:
    """A survey's list of households holds the same women as its birth histories."""

    def surveys(rosters: bool) -> dict[tuple[str, int], str]:
        return {
            (file.layout.split()[0], year): file.source
            for file in files
            if (file.links is not None) == rosters
            for year in (file.women["born"] + file.women["age"]).astype(int).unique()
        }

    rosters, histories = surveys(True), surveys(False)
    pairs = {(rosters[key], histories[key]) for key in rosters.keys() & histories.keys()}
    return [
        f"{roster} and {history} seem to be of one survey, whose women then count twice."
        for roster, history in sorted(pairs)
    ]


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
        raise InputError(
            f"A {type(given).__name__} is not micro data.", "Give a file or a DataFrame."
        )
    path = user_path(given)
    if os.path.isfile(path / RECORD):  # noqa: PTH113 (Path's raises without permission)
        if (path / _ROSTER_FILE).is_file():
            return path / _ROSTER_FILE
        raise InputError(
            f"{path} is a run folder without a roster.",
            f"Give a census or survey file, or a folder that {command('census')} wrote.",
        )
    return given
