"""People within households: duplicates, heads, their order and their recorded mothers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import InputError, counted
from .column import Array, combine
from .records import MOST_UNUSABLE, Records
from .tables import NO_MOTHER, NOT_RECORDED, RELATIONS

_LINES = 1 << 32  # above any line number, so that a household and a line make one key
_SEVERAL = (
    "If a household is identified by several columns, list them in a --columns file:"
    ' household = ["district", "number"] under [columns].'
)


def drop_duplicates(records: Records, household: Array, traits: Sequence[Array]) -> Array:
    """Drop people who share a household and a line. Returns the lines, -1 where there is none."""
    if "line" not in records:
        return np.full(len(records), -1)
    line = records.meanings("line")
    if np.isnan(line).all():  # names or letters
        line = np.where(records["line"].blank(), np.nan, records["line"].codes)
    line = np.where((line >= 0) & (line < _LINES), line, -1).astype(np.int64)
    rows = np.flatnonzero(records.kept & (line >= 0))
    person = household[rows] * _LINES + line[rows]
    if (np.diff(np.sort(person)) > 0).all():
        return line
    shared = pd.Index(person).duplicated(keep=False)
    rows, person = rows[shared], person[shared]
    copy = pd.Index(combine(person, *(trait[rows] for trait in traits))).duplicated()
    clash = pd.Index(person[~copy]).duplicated(keep=False)
    for chosen, reason, remedy in (
        (rows[copy], "duplicate of an earlier person", f"Remove the repeated rows. {_SEVERAL}"),
        (rows[~copy][clash], "different people on one line of a household", _SEVERAL),
    ):
        records.drop(np.bincount(chosen, minlength=len(records)) > 0, reason, remedy, "household")
    return line


def check_heads(records: Records, household: Array, relation: Array) -> None:
    private = records.kept & (relation != RELATIONS.index("group quarters"))
    head = private & (relation == RELATIONS.index("head"))
    size = np.bincount(household[private], minlength=household.max() + 1)
    heads = np.bincount(household[head], minlength=len(size))
    several, total = heads > 1, int(np.count_nonzero(size))
    if several.any():
        cause = (
            f"There is more than one head in {several.sum():,} of {counted(total, 'household')}"
            f" ({records.place(several[household] & head, 'household')})."
        )
        if several.sum() > MOST_UNUSABLE * total:
            raise InputError(f"{records.name}: {cause} {_SEVERAL}")
        records.notes.append(cause)
    if headless := np.count_nonzero((size > 0) & (heads == 0)):
        records.notes.append(f"There is no head in {headless:,} of {counted(total, 'household')}.")


def order(records: Records, household: Array, line: Array) -> Array:
    """The kept records by household, as listed; by line if the file was sorted some other way."""
    rows = np.flatnonzero(records.kept)
    if (np.diff(household[rows]) >= 0).all():
        return rows
    return rows[np.lexsort((line[rows], household[rows]))]


def mothers(
    records: Records, rows: Array, household: Array, line: Array, female: Array, years: Array
) -> Array:
    """For each of `rows`, the position among them of the recorded mother."""
    mother = np.full(len(rows), NOT_RECORDED)
    if "mother_line" not in records:
        return mother
    if "line" not in records:
        records.notes.append(
            f"{records['mother_line'].name} is not used, because no column gives each person's"
            " line. Name it under [columns] in a --columns file."
        )
        return mother
    stated = records.meanings("mother_line")[rows]
    blank = records["mother_line"].blank()[rows]
    if "" in records.given.codes.get("mother_line", {}):
        blank[:] = False
    # A census in which nobody has a mother did not ask.
    asked = np.isin(years[rows], pd.unique(years[rows][stated > 0]))
    mother[asked & (blank | (stated == 0))] = NO_MOTHER
    women = np.flatnonzero(female[rows] & (line[rows] >= 0))
    keys = household[rows[women]] * _LINES + line[rows[women]]
    children = np.flatnonzero((stated > 0) & (stated < _LINES))
    wanted = household[rows[children]] * _LINES + stated[children].astype(np.int64)
    found = np.append(women, NOT_RECORDED)[pd.Index(keys).get_indexer(pd.Index(wanted))]
    mother[children] = np.where(found == children, NOT_RECORDED, found)
    if records["mother_line"].name.upper() == "MOMLOC":
        records.notes.append("MOMLOC is IPUMS's own link, and includes step and adoptive mothers.")
    lost = np.zeros(len(records), dtype=bool)
    lost[rows] = (mother == NOT_RECORDED) & ~records["mother_line"].blank()[rows] & (stated != 0)
    if lost.any():
        records.notes.append(
            f"In {counted(int(lost.sum()), 'record')} the mother's line is not that of another"
            f" usable woman in the household ({records.place(lost, 'mother_line')})."
            " They count as not recorded."
        )
    return mother
