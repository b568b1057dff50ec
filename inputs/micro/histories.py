"""Dated births as birth histories: a row for each child, or a row for each woman."""

import numpy as np
import pandas as pd

from ..errors import InputError, counted, option, spelled
from .column_map import MAP_FILE
from .columns import Array, combine, differs_within
from .dates import Dates, names_a_month, read_dates
from .layouts import COUNT_OR_ORDER, column_key
from .records import MOST_UNUSABLE, YEAR_OPTION, Records, note_year, read_schooling, read_weights
from .samples import check_pregnancies
from .surveys import all_women_factors, calendar_shift, check_women, drop_uninterviewed
from .tables import Histories
from .women import (
    FIRST_AGE,
    BirthAges,
    Women,
    as_histories,
    drop_by_age,
    drop_inconsistent,
    drop_unnamed,
    drop_women,
)

_MOST_AT_ONCE = 6
_MOST_CHILDREN = 30  # a higher number is a code
_MISCOUNTED = 0.02  # the share of women whose count of children may be too low by mistake
_REPEATS = "Remove the repeated rows."


def read_histories(records: Records, year: int | None, checksum: str) -> Histories:
    check_women(records)
    drop_uninterviewed(records)
    apart = records.births
    if apart is None or apart.shared is not None:  # her births are found by her identifier
        drop_unnamed(records)
    woman = np.arange(len(records)) if apart else records.identities("woman", "country")
    listed, record = apart[:2] if apart else (records, np.arange(len(records)))
    holders = {"born": records, "birth": listed, "interviewed": records}
    read = read_dates({item: holder for item, holder in holders.items() if item in holder})
    born, birth = read["born"], read["birth"]
    interviewed = read.get("interviewed") or _given_interview(records, year)
    weight, educ = read_weights(records, woman), read_schooling(records)
    for item, dates in (("born", born), ("interviewed", interviewed)):
        reason = f"no usable date in {item}"
        drop_women(records, woman, np.isnan(dates.years), reason, dates.remedy, item)
    live = np.ones(len(listed), dtype=bool) if listed.live is None else listed.live
    is_birth = _find_births(records, listed)
    if not apart and listed.live is not None:
        check_pregnancies(records, woman, is_birth)
    is_birth &= live
    undated = is_birth & np.isnan(birth.years)
    if apart:
        hers = np.bincount(record[undated], minlength=len(records)) > 0
        records.drop(hers, "a birth has no usable date", birth.remedy, "birth", undated, listed)
        _drop_repeated_women(records, born.years, interviewed.years)
    else:
        drop_women(records, woman, undated, "no usable date in birth", birth.remedy, "birth")
        drop_inconsistent(records, woman, born.years, interviewed.years, weight, educ)
        _drop_blank_rows(records, woman, live & ~is_birth, is_birth, birth.remedy)
    rows = np.flatnonzero(is_birth)
    _drop_repeated_births(records, woman, record[rows], birth.years[rows])
    rows = np.repeat(rows, _children_of_rows(listed, rows, woman[record[rows]], birth.years[rows]))
    _check_children(records, listed, woman, record, rows)
    factors = all_women_factors(records, woman)
    _note_monthless(records, born.monthless, birth.monthless & records.kept[record])

    shift = calendar_shift(records, interviewed.years)
    if "interviewed" in records:
        note_year(records, interviewed.years + shift, year)
    asked = interviewed.years
    if _are_whole_years(asked[records.kept]):
        asked = asked + 0.5
        records.notes.append("Only the year of the interview is known: it is put at mid-year.")
    record, dated = record[rows], birth.years[rows]
    # A birth of unknown month in the year of the interview came before it.
    unsure = birth.monthless[rows] & (np.floor(dated) == np.floor(asked[record]))
    dated = np.where(unsure, (np.floor(dated) + asked[record]) / 2, dated)
    late = dated - birth.slack > asked[record]
    dated = np.where(late, dated, np.minimum(dated, asked[record]))
    whole = _are_whole_years(born.years[records.kept])
    whole |= _are_whole_years(dated[records.kept[record]])
    mother, dated, start = record[~late], dated[~late], born.years
    if whole:
        start, age, at_birth = _in_whole_years(records, woman, start, asked, mother, dated)
    else:
        age, at_birth = _difference(asked, start), _difference(dated, start[mother])
    women = Women(woman, start + shift, age, weight, educ, whole)
    births = BirthAges(mother, at_birth)
    drop_by_age(records, women, births)
    _note_late_births(records, np.bincount(record[late], minlength=len(records)), len(at_birth))
    return as_histories(records, women, births, checksum, late=int(late.sum()), factors=factors)


def _given_interview(records: Records, year: int | None) -> Dates:
    if year is None:
        raise InputError(
            f"{records.name} does not say when the women were interviewed.",
            f"Add a column named interviewed, or give the year with {YEAR_OPTION}.",
        )
    return Dates(np.full(len(records), float(year)), np.zeros(len(records), dtype=bool), "")


def _find_births(records: Records, listed: Records) -> Array:
    """Which rows stand for a birth, dated or not. A code that the map turns into 0 is none."""
    none = listed["birth"].blank()
    if records.births and records.births.shared is not None and none.any():
        # A row in a file of births is a birth, unless it is all that the file says of her.
        none &= not records.layout.survey
        none &= np.bincount(records.births.mother)[records.births.mother] == 1
    elif "birth_month" in listed:
        none &= ~names_a_month(listed["birth_month"])
    if 0 in records.given.codes.get("birth", {}).values():
        none |= listed.meanings("birth", large=True) == 0
    return ~none


def _children_of_rows(listed: Records, rows: Array, woman: Array, dated: Array) -> Array:
    """A pregnancy has one row, however many were born alive. An unknown number counts as one."""
    if "plurality" not in listed:
        return np.ones(len(rows), dtype=np.int64)
    count = listed.meanings("plurality")[rows]
    event = combine(woman, np.nan_to_num(dated))
    known = np.isin(count, range(_MOST_AT_ONCE + 1)) & (np.bincount(event)[event] == 1)
    if np.sum(count > 1) > max(MOST_UNUSABLE * len(rows), _MOST_AT_ONCE):
        raise InputError(
            f"{listed.name}: by {listed['plurality'].name}, {np.sum(count > 1):,} of {len(rows):,}"
            " births are of twins or more, which is too many.",
            f"If it is not the number born at once, write plurality = false in {MAP_FILE}.",
        )
    return np.where(known, count, 1).astype(np.int64)


def _in_whole_years(
    records: Records, woman: Array, born: Array, asked: Array, record: Array, dated: Array
) -> tuple[Array, Array, Array]:
    """Her birth, her age, and her age at each birth, which must all be on the same clock."""
    age = _difference(asked, born + 0.5 * _are_whole_years(born[records.kept]))
    at_birth, born = np.floor(dated) - np.floor(born[record]), np.floor(born) + 0.5
    age = np.where(age < FIRST_AGE, age, np.maximum(_difference(asked, born), FIRST_AGE))
    # A birth in the year of the interview may seem to come after it.
    latest = np.full(len(records), -np.inf)
    np.fmax.at(latest, woman[record], at_birth)
    return born, np.maximum(age, latest[woman]), at_birth


def _are_whole_years(years: Array) -> bool:
    known = years[~np.isnan(years)]
    return len(known) > 0 and bool((known % 1 == 0).all())


def _difference(later: Array, earlier: Array) -> Array:
    """Rounded, so that a fifteenth birthday is not age 14.9999999999998."""
    return np.round(later - earlier, 9)


# Faults


def _drop_blank_rows(records: Records, woman: Array, none: Array, born: Array, remedy: str) -> None:
    repeated = np.zeros(len(records), dtype=bool)
    repeated[none] = pd.Index(woman[none]).duplicated()
    records.drop(repeated, "duplicate of a childless woman's row", _REPEATS, "woman")
    undated = none & np.isin(woman, woman[born])
    drop_women(records, woman, undated, "one of her births has no date", remedy, "woman")


def _drop_repeated_women(records: Records, *dates: Array) -> None:
    """An identifier is reused between surveys, so a duplicate also has the same dates."""
    if "woman" not in records or records.births is None:
        return
    named = records.identities("woman", "survey")
    rows = np.flatnonzero(
        records.kept & ~records["woman"].blank() & (np.bincount(named)[named] > 1)
    )
    woman = combine(named[rows], *(date[rows] for date in dates))
    repeated = np.bincount(rows[pd.Index(woman).duplicated()], minlength=len(records)) > 0
    records.drop(repeated, "duplicate of an earlier woman", "Give each woman one row.", "woman")
    if records.births.shared is not None:
        rows = np.flatnonzero(records.births.shared & ~repeated)
        rows = rows[pd.Index(named[rows]).duplicated(keep=False)]
        remedy = f'List the columns that tell women apart in {MAP_FILE}: woman = ["survey", "id"].'
        reason = "another woman has her identifier, so their births cannot be told apart"
        records.drop(np.bincount(rows, minlength=len(records)) > 0, reason, remedy, "woman")


def _drop_repeated_births(records: Records, woman: Array, record: Array, dated: Array) -> None:
    """Births of one woman and date are twins, unless there are too many of them to be."""
    record, dated = record[records.kept[record]], dated[records.kept[record]]
    day, days = pd.factorize(dated)
    _, first, event = np.unique(
        woman[record] * len(days) + day, return_index=True, return_inverse=True
    )
    twins = first[event] != np.arange(len(event))

    def of_records(births: Array) -> Array:
        return np.bincount(record[births], minlength=len(records)) > 0

    if twins.sum() > max(MOST_UNUSABLE * len(record), _MOST_AT_ONCE):
        raise InputError(
            f"{records.name}: {twins.sum():,} of {len(record):,} births repeat an earlier one"
            f" ({records.place(of_records(twins), 'woman')}), which is too many to be twins.",
            _REPEATS,
        )
    crowded = of_records(np.bincount(event)[event] > _MOST_AT_ONCE)
    drop_women(records, woman, crowded, f"over {_MOST_AT_ONCE} births at once", _REPEATS, "woman")


def _check_children(
    records: Records, listed: Records, woman: Array, record: Array, rows: Array
) -> None:
    """Hold the births at `rows` against each woman's own count, and refuse those of pregnancies."""
    column = listed["outcome"] if "outcome" in listed and listed.live is None else None
    mixed = column is not None and differs_within(woman[record[rows]], column.codes[rows])
    pick = f"If the rows are pregnancies, pick the live births with {option('where')}"
    if column is not None and mixed:
        usual = column.texts[int(np.bincount(column.codes[rows]).argmax())].as_py()
        example = spelled(
            f'where={{"{column.name}": "{usual}"}}', f'--where "{column.name}={usual}"'
        )
        pick = f"If the rows are pregnancies, pick the live births, as with {example}"
    own = records.fields.get("children", [None])[0]
    if own and column_key(own.name) in COUNT_OR_ORDER.split() and differs_within(woman, own.codes):
        records.notes.append(f"{own.name} differs between a woman's rows, so it is not used.")
        own = None
    if own:
        counts = np.bincount(woman[record[rows]], minlength=len(records))
        _compare_children(records, woman, counts[woman], pick)
    elif mixed:
        shown = np.bincount(rows, minlength=len(listed)) > 0
        raise InputError(
            f"{listed.name}: its births differ in outcome ({listed.place(shown, 'outcome')}).",
            f"{pick}. If all are live births, write outcome = false under [columns] in {MAP_FILE}.",
        )


def _compare_children(records: Records, woman: Array, births: Array, pick: str) -> None:
    children = records.meanings("children")
    children[(children < 0) | (children > _MOST_CHILDREN)] = np.nan
    more = (births > children) & records.kept
    count, women = (len(pd.unique(woman[which])) for which in (more, records.kept))
    if count:
        cause = (
            f"{count:,} of {women:,} women list more births than `children`, which is"
            f" {records['children'].name} ({records.place(more)})."
        )
        if count > max(_MISCOUNTED * women, 2):
            remedy = f"If it is not all her live births, write children = false in {MAP_FILE}."
            raise InputError(f"{records.name}: {cause}", f"{pick}. {remedy}")
        records.notes.append(f"{cause} The listed births are used.")
    remedy = "Give all of her births, with those who have died or left home. If twins have one"
    remedy += f" row, name the column of how many were born as plurality in {MAP_FILE}."
    if records.layout.survey == "DHS":
        remedy = "Keep all of the columns b3_01 to b3_20, or all rows of the births' recode (BR)."
    reason = "fewer births are listed than she has had"
    drop_women(records, woman, births < children, reason, remedy, "children")


def _note_monthless(records: Records, women: Array, births: Array) -> None:
    for which, noun in ((women & records.kept, "woman's"), (births, "child's")):
        if count := int(which.sum()):
            records.notes.append(
                f"In {counted(count, 'record')} the {noun} month of birth is unknown: it is put in"
                " the middle of the year."
            )


def _note_late_births(records: Records, late: Array, others: int) -> None:
    """Report births after the interview. `late` counts them for each record."""
    if not (count := int(late.sum())):
        return
    cause = f"{count:,} of {count + others:,} births are after the interview"
    place = records.place(late > 0, "birth" if records.births is None else None)
    if count > MOST_UNUSABLE * (count + others):
        raise InputError(f"{records.name}: {cause} ({place}).", "Check the date of the interview.")
    records.notes.append(f"{cause} ({place}). They are dropped, and their mothers kept.")
