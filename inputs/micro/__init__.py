"""Census and survey files in, rosters and birth histories out.

`formats` gives a file's columns, and `recognition` finds which of the `layouts` they are in.
`records` says what their cells mean, with the help of `codes`. `rosters`, `histories` or `spells`
then makes one of the `tables`, once `samples` has asked whom it stands for.
"""

import hashlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import InputError, counted, listing, option
from ..options import File, Source
from ..paths import user_path
from ..tabular.files import out_of_memory
from .codebooks import is_codebook, stem
from .column_map import ColumnMap, MapSource, read_column_map
from .columns import Array, Column, Table
from .formats import data_file, file_checksum, file_table, frame_table
from .histories import read_histories
from .joining import from_columns, from_file, pair_files
from .layouts import KNOWN_NAMES, Layout, column_key
from .recognition import (
    Places,
    find_answers,
    find_column,
    find_outcome,
    is_wide,
    named_places,
    recognise_layout,
    survey_part,
)
from .records import FIRST_YEAR, LAST_YEAR, Records
from .rosters import read_roster
from .samples import read_country, refuse_several_countries
from .selection import Where, select, wanted_values
from .spells import read_spells
from .tables import Histories, Roster

__all__ = ["Histories", "Roster", "is_micro", "read_micro", "read_waves"]


_READERS: dict[str, Callable[[Records, int | None, str], Roster | Histories]] = {
    "roster": read_roster,
    "history": read_histories,
    "spells": read_spells,
}


class _File(NamedTuple):
    table: Table
    path: Path | None


class _Request(NamedTuple):
    """What the user asks of every file."""

    given: ColumnMap
    covariates: Sequence[str]
    where: Mapping[str, list[str]]
    sheet: str | None
    answers: bool = False


def read_micro(
    source: File | pd.DataFrame,
    *,
    year: int | None = None,
    columns: File | Mapping[str, object] | None = None,
    covariates: Sequence[str] = (),
    where: Mapping[str, object] | None = None,
    sheet: str | None = None,
    births: File | pd.DataFrame | None = None,
    codebook: File | None = None,
) -> Roster | Histories:
    """Read census or survey micro data, to check how `comfert.fit_duration` will understand them.

    Args:
        source: a file or a DataFrame, in a layout that is recognised (such as IPUMS, ACS, DHS or
            MICS) or that `columns` maps.
        year: of the census, for a file that has none.
        columns: a map of columns and codes, as a TOML file or a dictionary such as
            `{"columns": {"age": "P04"}}`.
        covariates: further columns to keep.
        where: the records to take, as `{"COUNTRY": 404}`. A list of values takes any of them.
        sheet: the worksheet, or the data frame in an R file, where there are several.
        births: the file of births, where `source` has only the women.
        codebook: that of a fixed-width file, where it is not beside it under the same name.

    Returns:
        For households, a `Roster`, whose `people` has each person's `household`, `relation`,
        `age` in completed years, `weight` and years of schooling `educ`. For birth histories,
        `Histories`, with `women` and the mother's `age` at each of their `births`. In both,
        `layout`, `notes` and `account` say how the file was read.

    Raises:
        InputError: if the file cannot be read, its layout is unknown, or too few of its records
            can be used.

    Examples:
        >>> from inputs import read_micro
        >>> roster = read_micro(comfert.census("Spain", years=2000, women=100).roster)
        >>> roster.layout, roster.simulated
        ('household roster', True)
    """
    request = _request(columns, covariates, where, sheet)
    women = _open(source, request, None if codebook is None else _path(codebook))
    return _read(women, None if births is None else _open(births, request), year, request)


def read_waves(
    sources: Sequence[Source],
    *,
    years: Sequence[int] = (),
    columns: MapSource = None,
    covariates: Sequence[str] = (),
    where: Where | None = None,
    sheet: str | None = None,
    answers: bool = False,
) -> Iterator[Roster | Histories]:
    """Each census or survey of one population, with its files of births and codebooks joined to it.

    `years` has one for all, or one for each. With `answers`, the women also get those of `ANSWERS`
    that the file has. The other arguments are those of `read_micro`.
    """
    request = _request(columns, covariates, where, sheet)._replace(answers=answers)
    files = [_open(source, request, book) for source, book in _with_codebooks(sources)]
    parts = [survey_part(file.table, request.given) for file in files]
    pairs = pair_files(parts)
    if len(pairs) == len(files) > 1 and {"women", "births"} & set(parts):
        for file, part in zip(files, parts, strict=True):
            if part == "other":  # it may be meant as the other half, so its fault is the cause
                recognise_layout(file.table, request.given)
    if len(years) > 1 and len(years) != len(pairs):
        noun = "file" if len(pairs) == len(sources) else "survey"
        raise InputError(
            f"There are {len(years)} years for {counted(len(pairs), noun)}.",
            "Give one for all, or one for each.",
        )
    each: Sequence[int | None] = years if len(years) > 1 else [*years, None][:1] * len(pairs)
    countries = []
    for (place, births), year in zip(pairs.items(), each, strict=True):
        found = _read(files[place], None if births is None else files[births], year, request)
        if found.country and not request.given.as_sampled:
            countries.append((found.source, found.layout, found.country))
            refuse_several_countries(countries)
        yield found


def is_micro(source: Source, columns: MapSource = None, sheet: str | None = None) -> bool:
    """Whether its columns are those of a census or survey, or of one half of a survey."""
    with suppress(InputError):
        request = _request(columns, (), None, sheet)
        table = _open(source, request).table
        if survey_part(table, request.given) == "other":
            recognise_layout(table, request.given)
        return True
    return False


def _request(
    columns: MapSource, covariates: Sequence[str], where: Where | None, sheet: str | None
) -> _Request:
    asked = [covariates] if isinstance(covariates, str) else covariates
    return _Request(read_column_map(columns), asked, wanted_values(where), sheet)


def _path(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Give the path of one file or a DataFrame, not a {type(source).__name__}."
        )
    return user_path(source)


def _with_codebooks(sources: Sequence[Source]) -> list[tuple[Source, Path | None]]:
    """A codebook goes with the file of its name, or else with the only one, or those before it."""
    paths = {i: _path(s) for i, s in enumerate(sources) if not isinstance(s, pd.DataFrame)}
    books = {place: path for place, path in paths.items() if is_codebook(path)}
    data = {place: path for place, path in paths.items() if place not in books}
    named = {i: j for i in data for j in books if stem(data[i]) == stem(books[j])}
    others = [i for i in data if i not in named], [j for j in books if j not in named.values()]
    if len(others[0]) == len(others[1]):
        named |= dict(zip(*others, strict=True))
    elif len(books) == 1:
        named = dict.fromkeys(data, next(iter(books)))
    return [
        (source, books.get(named.get(place, -1)))
        for place, source in enumerate(sources)
        if place not in named.values()
    ]


@contextmanager
def _within_memory(name: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise out_of_memory(name) from None


def _open(source: Source, request: _Request, codebook: Path | None = None) -> _File:
    if isinstance(source, pd.DataFrame):
        return _File(frame_table(source), None)
    path, codebook = data_file(_path(source), codebook)
    mapped = {column_key(name) for names in request.given.columns.values() for name in names}
    known = KNOWN_NAMES | mapped

    def score(cells: Sequence[str]) -> int:
        return len(known.intersection(map(column_key, cells)))

    with _within_memory(path.name):
        return _File(file_table(path, score, request.sheet, codebook), path)


def _read(
    file: _File, births: _File | None, year: int | None, request: _Request
) -> Roster | Histories:
    if year is not None and not (isinstance(year, Real) and year in range(FIRST_YEAR, LAST_YEAR)):
        raise InputError(
            f"{option('year')} is {year!r}.", "Give the census's year in full, such as 2015."
        )
    with _within_memory(file.table.name):
        records, checksum = _chosen_records(file, births, request)
        pa.default_memory_pool().release_unused()
        country = read_country(records)
        read = _READERS[records.layout.kind](records, None if year is None else int(year), checksum)
    return replace(read, country=country)


def _chosen_records(file: _File, births: _File | None, request: _Request) -> tuple[Records, str]:
    """The records that are asked for, with any births listed apart from them; and the checksum."""
    table, given = file.table, request.given
    layout, places, birth_places = recognise_layout(table, given, births.table if births else None)
    if "outcome" not in given.columns:
        holder, own = (births.table, birth_places) if births else (table, places)
        own |= find_outcome(holder, layout, own, request.where)
    extra = {name: find_column(table, name, "the model asks for") for name in request.covariates}
    extra |= find_answers(table, given) if request.answers else {}
    for name in request.where:
        theirs = named_places(births.table, name) if births else []
        if theirs and (theirs == birth_places.get("outcome") or not named_places(table, name)):
            birth_places[f"where {name}"] = theirs
        else:
            asker = f"{option('where')} names" + (
                f", nor has {births.table.name}" if births else ""
            )
            places[f"where {name}"] = [find_column(table, name, asker)]
    records = _load_records(table, layout, given, places, extra)
    checksum = _checksum(file, records)
    if request.sheet is not None and table.sheet is None:
        records.notes.append(f"The file has one table, so --sheet {request.sheet} is not used.")
    if births:
        listed = _load_records(births.table, layout, given, birth_places, {})
        checksum = hashlib.sha256((checksum + _checksum(births, listed)).encode()).hexdigest()
        records.notes += [f"{listed.name}: {note}" for note in listed.notes]
        listed.notes = records.notes
        records.births = from_file(records, listed)
        records.name = f"{table.name} with {listed.name}"
    elif "birth" in records and is_wide(layout, [c.name for c in records.fields["birth"]]):
        records.births = from_columns(records)
    return select(records, request.where), checksum


def _load_records(
    table: Table, layout: Layout, given: ColumnMap, places: Places, extra: Mapping[str, int]
) -> Records:
    wanted = sorted({*extra.values(), *(place for group in places.values() for place in group)})
    loaded = dict(zip(wanted, table.load(wanted), strict=True))
    is_record, notes = _find_records(loaded)
    if not is_record.any():
        raise InputError(f"{table.name} has no records.", "Check the file.")
    if not is_record.all():
        loaded = {place: column.rows(is_record) for place, column in loaded.items()}
    if unused := [name for place, name in enumerate(table.names) if name and place not in loaded]:
        notes.append(f"{counted(len(unused), 'column')} not used: {listing(unused)}.")
    count = int(is_record.sum())
    return Records(
        name=table.name,
        layout=layout,
        given=given,
        fields={item: [loaded[place] for place in group] for item, group in places.items()},
        covariates={name: loaded[place] for name, place in extra.items()},
        kept=np.ones(count, dtype=bool),
        numbers=np.arange(count),
        notes=notes,
    )


def _find_records(columns: Mapping[int, Column]) -> tuple[Array, list[str]]:
    """Which rows are not blank, repeated headers, or footnotes under the table."""
    filled = sum((~column.blank()).astype(np.int16) for column in columns.values())
    headings = sum(column.is_heading().astype(np.int16) for column in columns.values())
    is_record = np.asarray((filled > 0) & (headings < 3))
    numeric = np.zeros(len(is_record), dtype=bool)
    tail = slice(max(len(is_record) - 50, 0), None)
    for column in columns.values():
        numeric[tail] |= column.begins_with_digit(tail)
    for row in range(len(is_record) - 1, tail.start - 1, -1):
        if numeric[row]:
            break
        is_record[row] = False
    skipped = int(np.count_nonzero(~is_record & (filled > 0)))
    note = f"{counted(skipped, 'row')} of footnotes or repeated headings skipped."
    return is_record, [note] if skipped else []


def _checksum(file: _File, records: Records) -> str:
    """A DataFrame's is of the columns that were read: writing it out could take minutes."""
    if file.path:
        return file_checksum(file.path)
    digest = hashlib.sha256()
    read = [column for group in records.fields.values() for column in group]
    for column in (*read, *records.covariates.values()):
        digest.update("\n".join([column.name, *column.texts.to_pylist()]).encode())
        digest.update(column.codes.astype("<i4").tobytes())
    return digest.hexdigest()
