"""Records of people as a household roster."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from ..errors import InputError, counted, option
from .codes import (
    ACS_CHANGED,
    ACS_EARLY_REL,
    ACS_EARLY_SCHL,
    Codes,
    age_in_words,
    schooling_in_words,
)
from .column_map import MAP_FILE
from .columns import Array, combine
from .dates import read_numbers
from .layouts import LAYOUTS, column_key
from .mothers import LINES, recorded_mothers
from .records import (
    FIRST_YEAR,
    LAST_YEAR,
    MOST_UNUSABLE,
    OLDEST,
    YEAR_OPTION,
    Records,
    note_unknown,
    note_year,
    read_schooling,
    read_weights,
    with_covariates,
)
from .samples import check_roster, check_whole_households
from .surveys import gregorian_years
from .tables import MARITAL, RELATIONS, Roster

_ENOUGH_ADULTS = 20  # to tell that a question was not put to them


def read_roster(records: Records, year: int | None, checksum: str) -> Roster:
    years = _census_years(records, year)
    blank = records.unnamed("household")
    records.drop(blank, "no household", "Give every person's household.", "household")
    relation = _by_edition(records, "relationship", years)
    records.drop(
        np.isnan(relation),
        "unknown relationship",
        _codes_remedy("relationship", "head"),
        "relationship",
    )
    sex = records.meanings("sex")
    records.drop(np.isnan(sex), "unknown sex", _codes_remedy("sex", "male"), "sex")
    age = _ages(records)
    weight = read_weights(records)
    household = combine(
        records.identities("household", "scope", *_own_numbering(records)), np.nan_to_num(years)
    )
    line = _drop_duplicates(records, household, (relation, sex, age))
    records.check()
    _check_heads(records, household, relation)

    educ, marital = _schooling(records, years, age), np.full(len(records), np.nan)
    if "marital" in records:
        marital = records.meanings("marital")
    for item, values in (("schooling", educ), ("marital", marital)):
        unknown = np.isnan(values) & (sex == 1) & (age >= 15)
        note_unknown(records, item, unknown, "women aged 15 or more")
    rows = _household_order(records, household, line)
    subfamily = records.meanings("subfamily")[rows] if "subfamily" in records else 0 * rows
    people = pd.DataFrame(
        {
            "row": records.numbers[rows] + 1,
            "year": years[rows].astype(np.int64),
            "household": combine(household[rows]),
            "relation": _categorical(relation[rows], RELATIONS),
            "female": sex[rows] == 1,
            "age": age[rows].astype(np.int64),
            "weight": weight[rows],
            "educ": educ[rows],
            "marital": _categorical(marital[rows], MARITAL),
            "subfamily": np.nan_to_num(subfamily).clip(0, 1000).astype(np.int64),
        },
        copy=False,
    )
    check_roster(records, people)
    check_whole_households(records, household, relation, (sex == 0) & (age >= 25))
    people.insert(len(people.columns) - 1, "mother", recorded_mothers(records, rows, people, line))
    if records.layout.survey:  # one code is for all three, but only a natural mother is recorded
        fostered = (people["relation"] == "adopted child") & (people["mother"] >= 0)
        people.loc[fostered, "relation"] = "stepchild"
    if records.picked is not None:
        people["picked"] = records.picked[rows]
    reserved = ("id", "born", "whole_years", "missed", "picked", "inferred")
    people = with_covariates(records, people, rows, reserved)
    coded = f" ({records['relationship'].name.upper()})" if records.layout.codes else ""
    return Roster(
        **records.provenance(checksum),
        layout=records.layout.title + coded,
        account=records.account("people"),
        people=people,
    )


def _own_numbering(records: Records) -> list[str]:
    """Each country numbers its own households, but a column of that name may be a birthplace."""
    if "country" not in records:
        return []
    household = records.identities("household", "country", "year")
    head = records.meanings("relationship") == RELATIONS.index("head")
    return ["country"] if np.isin(household, household[head]).mean() > 0.99 else []


def _ages(records: Records) -> Array:
    age = np.floor(records.meanings("age", age_in_words))
    remedy = f"Give ages in completed years, or their codes under [codes.age] in {MAP_FILE}."
    records.drop(~((age >= 0) & (age <= OLDEST)), "age missing or impossible", remedy, "age")
    # Two-digit ages often use 98 and 99 for "not known", but as often for "or older".
    last = np.isin(age, (98, 99)) & records.kept
    if not records.layout.codes and last.sum() > max(5, 3 * np.isin(age, (96, 97)).sum()):
        records.notes.append(
            f"Ages 98 and 99 are unusually common ({records.place(last, 'age')}), and are read as"
            " ages. If they mean unknown, write age = [98, 99] under [missing] in a --columns file."
        )
    return age


def _schooling(records: Records, years: Array, age: Array) -> Array:
    educ = _by_edition(records, "schooling", years)
    if "schooling" not in records:
        return educ
    if records.layout.codes:
        educ[_not_asked_in_ipums(records, educ, years, age)] = np.nan
        return educ
    blank = records["schooling"].blank()
    if blank.any() and _blank_is_none(records):
        blank &= _asked_about_school(blank, years, age)
        educ[blank] = 0
        records.notes.append(
            f"Blank schooling is read as none ({counted(int(blank.sum()), 'record')}). If it means"
            ' unknown, write schooling = [""] under [missing] in a --columns file.'
        )
    return educ


def _asked_about_school(blank: Array, years: Array, age: Array) -> Array:
    """Some censuses did not ask, and some asked only up to an age such as 24."""
    asked = np.zeros(len(blank), dtype=bool)
    for year in pd.unique(years[~blank]):
        census = years == year
        oldest = np.nanmax(age[census & ~blank], initial=0)
        stops = oldest < 45 and np.count_nonzero(census & (age > oldest)) >= _ENOUGH_ADULTS
        asked |= census & ((age <= oldest) | (not stops))
    return asked


def _not_asked_in_ipums(records: Records, educ: Array, years: Array, age: Array) -> Array:
    """In IPUMS USA and CPS, EDUC's 0 stands both for no schooling and for "not asked"."""
    column = records["schooling"]
    if column_key(column.name) not in ("educ", "educd"):
        return np.zeros(len(educ), dtype=bool)
    unasked = (educ == 0) & np.isnan(records.meanings_in(column, "schooling", schooling_in_words))
    either = column.matches(r"(?i)^(0+$|n/a or|niu or)")[column.codes] & (educ == 0)
    either &= 0 not in records.given.codes.get("schooling", {})
    for year in pd.unique(years[either]):
        adults = (years == year) & (age >= 18)
        if adults.sum() >= _ENOUGH_ADULTS and either[adults].mean() > 0.5:
            unasked |= either & (years == year)
    return unasked


def _blank_is_none(records: Records) -> bool:
    """A worded "highest class passed" with no word for none was not asked of those with none."""
    column = records["schooling"]
    worded = column.among(column.matches("(?i)[a-z]")).to_pylist()
    texts = [*worded, *column.labels.values()]
    says_none = any(re.match(r"no\b|none|nil\b|never|illit", text.lower()) for text in texts)
    stated = "" in records.given.codes.get("schooling", {})
    known = any(schooling_in_words(text) is not None for text in texts[:1000])
    return known and not says_none and not stated


def _by_edition(records: Records, item: str, years: Array) -> Array:
    """A field's meanings, each by the codes that were in use in its record's year."""

    def read(codes: Codes | None = None) -> Array:
        if item == "schooling":
            return read_schooling(records, codes)
        return records.meanings(item, codes=codes)

    early = _acs_early_codes(records, item, years) if records.layout is LAYOUTS["acs"] else None
    return np.where(early[0], read(early[1]), read()) if early else read()


def _codes_remedy(item: str, example: str) -> str:
    return f'Give each code under [codes.{item}] in {MAP_FILE}, like 1 = "{example}".'


def _categorical(places: Array, categories: tuple[str, ...]) -> Any:
    codes = np.nan_to_num(places, nan=-1).astype(np.int8)
    return pd.Categorical.from_codes(codes, categories=pd.Index(categories))


# People within households: duplicates, heads, their order and their recorded mothers


_HOUSEHOLD_REMEDY = (
    f"If a household is identified by several columns, list them in {MAP_FILE}:"
    ' household = ["district", "number"] under [columns].'
)


def _drop_duplicates(records: Records, household: Array, traits: Sequence[Array]) -> Array:
    """Drop people who share a household and a line. Returns the lines, -1 where there is none."""
    if "line" not in records:
        return np.full(len(records), -1)
    line = records.meanings("line")
    if np.isnan(line).all():  # names or letters
        line = np.where(records["line"].blank(), np.nan, records["line"].codes)
    line = np.where((line >= 0) & (line < LINES), line, -1).astype(np.int64)
    rows = np.flatnonzero(records.kept & (line >= 0))
    person = household[rows] * LINES + line[rows]
    if (np.diff(np.sort(person)) > 0).all():
        return line
    shared = pd.Index(person).duplicated(keep=False)
    rows, person = rows[shared], person[shared]
    copy = pd.Index(combine(person, *(trait[rows] for trait in traits))).duplicated()
    clash = pd.Index(person[~copy]).duplicated(keep=False)
    for chosen, reason, remedy in (
        (
            rows[copy],
            "duplicate of an earlier person",
            f"Remove the repeated rows. {_HOUSEHOLD_REMEDY}",
        ),
        (rows[~copy][clash], "different people on one line of a household", _HOUSEHOLD_REMEDY),
    ):
        records.drop(np.bincount(chosen, minlength=len(records)) > 0, reason, remedy, "household")
    return line


def _check_heads(records: Records, household: Array, relation: Array) -> None:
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
            raise InputError(f"{records.name}: {cause}", _HOUSEHOLD_REMEDY)
        records.notes.append(cause)
    if headless := np.count_nonzero((size > 0) & (heads == 0)):
        records.notes.append(f"There is no head in {headless:,} of {counted(total, 'household')}.")


def _household_order(records: Records, household: Array, line: Array) -> Array:
    """The kept records by household, as listed; by line if the file was sorted some other way."""
    rows = np.flatnonzero(records.kept)
    if (np.diff(household[rows]) >= 0).all():
        return rows
    return rows[np.lexsort((line[rows], household[rows]))]


# The year of the census


def _census_years(records: Records, year: int | None) -> Array:
    """The file's own years, or else the user's. Drops the records that have neither."""
    years = np.full(len(records), np.nan)
    if "year" in records:
        years = gregorian_years(records, np.floor(read_numbers(records, "year", _first_year)))
    elif records.layout is LAYOUTS["acs"]:
        years = _acs_serial_years(records)
    else:
        for column in records.fields.get("scope", ()):
            if column_key(column.name) == "sample":  # IPUMS's ends in the year and two more digits
                years = (column.numbers(large=True) // 100 % 10_000)[column.codes]
    years[(years < FIRST_YEAR) | (years > LAST_YEAR)] = np.nan
    unknown = np.isnan(years)
    if unknown.all():
        seen = f" ({records.place(unknown, 'year')})" if "year" in records else ""
        if year is None:
            raise InputError(
                f"{records.name} does not say in which year the census or survey was taken{seen}.",
                f"Give it with {YEAR_OPTION}.",
            )
        if seen:
            records.notes.append(f"The file's years are not usable{seen}, so {year} is used.")
        return np.full(len(records), float(year))
    if year is not None and "year" not in records and unknown.any():
        records.notes.append(
            f"--year {year} dates the {unknown.sum():,} records that have no year."
        )
        return np.nan_to_num(years, nan=year)
    remedy = f"Give every record's year, or read each year from its own file with {option('year')}."
    records.drop(unknown, "unknown year", remedy, "year")
    note_year(records, years, year)
    return years


def _first_year(text: str) -> float | None:
    """Of a survey that ran over two, such as 2015-16, or of a date."""
    match = re.match(r"(?:\d\d?[-/.]){0,2}(\d{4})(?:[-/]\d|$)", text)
    return int(match[1]) if match else None


# What the ACS PUMS leaves implicit: its year, and which edition of its codes a file has


# A short serial number, as single years had until 2016, may begin with 20 by chance.
_DATED_SERIAL = r"^20\d\d(HU|GQ|\d\d)\d{7}$"
_ACS_EARLY = {"rel": ACS_EARLY_REL, "relp": ACS_EARLY_REL, "schl": ACS_EARLY_SCHL}


def _acs_serial_years(records: Records) -> Array:
    """The year that each serial number begins with, or NaN."""
    serial = records["household"]
    dated = serial.matches(_DATED_SERIAL) & (column_key(serial.name) == "serialno")
    years = np.full(len(dated), np.nan)
    years[dated] = pc.utf8_slice_codeunits(serial.among(dated), 0, 4).cast("int64")
    return years[serial.codes]


def _acs_early_codes(records: Records, item: str, years: Array) -> tuple[Array, Codes] | None:
    """The records that have the codes of before 2008 in a field, and those codes."""
    codes = _ACS_EARLY.get(column_key(records[item].name)) if item in records else None
    early = years < ACS_CHANGED
    if codes is None or not early.any():
        return None
    later_code = (records[item].numbers() > max(map(int, codes)))[records[item].codes]
    if later_code[early].mean() > 0.01:
        return None
    # A file of several years that reaches back before the change has the early codes throughout.
    return (early if later_code[~early].any() else np.ones_like(early)), codes
