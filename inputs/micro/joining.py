"""Births listed apart from their mothers: in a file of their own, or in numbered columns."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError, counted, listing
from .column_map import MAP_FILE
from .columns import Array, Column, combine, stack, without_zeros
from .dates import names_a_month
from .recognition import Part
from .records import MOST_UNUSABLE, Births, Records

_SAME_SURVEY = "Give each file of births after the file of women from the same survey."


def pair_files(parts: Sequence[Part]) -> dict[int, int | None]:
    """For each file but those of births, the place of its file of births: they pair in order."""

    def places(*kinds: Part) -> list[int]:
        return [place for place, part in enumerate(parts) if part in kinds]

    women, births = places("women"), places("births")
    if len(women) > len(births):
        births = places("births", "mothers")
    elif len(births) > len(women):
        women = places("women", "wide")
    pairs: dict[int, int | None] = dict(zip(women, births, strict=False))
    return {place: pairs.get(place) for place in range(len(parts)) if place not in pairs.values()}


def from_columns(women: Records) -> Births:
    """The cells of a wide history that are not blank, one under another."""
    years, months = women.fields["birth"], women.fields.get("birth_month")
    if months and len(months) != len(years):
        raise InputError(
            f"{women.name} has {counted(len(years), 'column')} for birth, but {len(months)} for"
            " birth_month.",
            f"Give a month for each year, under [columns] in {MAP_FILE}.",
        )
    # Some files fill the cells beyond her last child with 0.
    filled = [np.flatnonzero(~column.matches("^0*$")[column.codes]) for column in years]
    for place, month in enumerate(months or ()):
        filled[place] = np.union1d(filled[place], np.flatnonzero(names_a_month(month)))
    fields = {
        item: [stack([column.rows(rows) for column, rows in zip(columns, filled, strict=True)])]
        for item, columns in (("birth", years), ("birth_month", months))
        if columns
    }
    mother = np.concatenate(filled)
    if (gaps := _before_a_later_one(filled, len(women))).any():
        women.warn(
            f"In {counted(int(gaps.sum()), 'record')} of {women.name}, a blank comes before a later"
            f" birth ({women.place(gaps)}). It is read as no birth: if it is one of unknown date,"
            " write 'unknown' there."
        )
    listed = replace(
        women,
        fields=fields,
        covariates={},
        kept=np.ones(len(mother), dtype=bool),
        numbers=women.numbers[mother],
    )
    return Births(listed, mother)


def _before_a_later_one(filled: Sequence[Array], women: int) -> Array:
    """The women with a blank in one column and a birth in the next."""
    gaps = np.zeros(women, dtype=bool)
    for earlier, later in pairwise(filled):
        gaps[later[~np.isin(later, earlier, kind="table")]] = True
    return gaps


def from_file(women: Records, births: Records) -> Births:
    """Each birth with the record of its mother. Those of no known mother are left out."""
    own, theirs = list(women.fields["woman"]), list(births.fields["mother_id"])
    if len(own) != len(theirs):
        raise InputError(
            f"{women.name} identifies a woman by {listing(c.name for c in own)}, but"
            f" {births.name} by {listing(c.name for c in theirs)}.",
            f"Name the same number of columns for woman and mother_id in {MAP_FILE}.",
        )
    if "survey" in women and "survey" in births:
        own, theirs = [*own, women["survey"]], [*theirs, births["survey"]]
    key = combine(*map(_shared_codes, own, theirs))
    hers, mothers = key[: len(women)], key[len(women) :]
    record = np.full(key.max() + 1, -1)
    record[hers[::-1]] = np.arange(len(women))[::-1]
    mother = np.where(births.unnamed("mother_id"), -1, record[mothers])
    if lost := int((mother < 0).sum()):
        cause = (
            f"{lost:,} of the {counted(len(births), 'row')} in {births.name} name no woman in"
            f" {women.name} ({births.place(mother < 0, 'mother_id')})."
        )
        if lost > MOST_UNUSABLE * len(births):
            names = f"If their identifiers differ, name woman and mother_id in {MAP_FILE}."
            raise InputError(cause, f"{_SAME_SURVEY} {names}")
        women.notes.append(f"{cause} They are left out.")
    _check_same_women(women, births, mother)
    shared = pd.Index(hers).duplicated(keep=False)
    return Births(births.only(mother >= 0), mother[mother >= 0], lost, shared)


def _shared_codes(first: Column, second: Column) -> Array:
    """A number for each row of one column and then the other, the same for 7 and 007."""
    both = stack([first, second])
    texts, exponent = without_zeros(both.texts), both.matches(r"^\d(\.\d+)?[eE]\+?\d\d?$")
    if exponent.any():  # R writes 100000 as 1e+05
        whole = [f"{number:.0f}" for number in both.numbers()[exponent]]
        texts = pc.replace_with_mask(texts, pa.array(exponent), pa.array(whole))
    return np.asarray(pc.dictionary_encode(texts).indices)[both.codes]


def _check_same_women(women: Records, births: Records, mother: Array) -> None:
    """Surveys number their women alike, so identifiers can match by chance."""
    if "born" not in births or births["born"].name.lower() != women["born"].name.lower():
        return
    hers, given = women.meanings("born")[mother], births.meanings("born")
    differ = (mother >= 0) & (abs(hers - given) > 0.1)
    if differ.sum() > MOST_UNUSABLE * len(births):
        raise InputError(
            f"{births.name} and {women.name} differ on the mother's {women['born'].name} for"
            f" {counted(int(differ.sum()), 'birth')} ({births.place(differ)}).",
            f"{_SAME_SURVEY} If an identifier is reused, list the columns that tell women apart"
            f" in {MAP_FILE}.",
        )
