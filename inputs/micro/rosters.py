"""Records of people as a household roster."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import counted
from . import acs, fields, households, words
from .codes import Codes
from .column import Array, combine
from .layouts import LAYOUTS
from .records import Records
from .tables import MARITAL, RELATIONS, Roster
from .years import census_years

OLDEST = 120


def read_roster(records: Records, year: int | None, source: str, checksum: str) -> Roster:
    years = census_years(records, year)
    blank = records["household"].unnamed()
    records.drop(blank, "no household", "Give every person's household.", "household")
    relation = _by_edition(records, "relationship", years)
    records.drop(
        np.isnan(relation), "unknown relationship", _map("relationship", "head"), "relationship"
    )
    sex = records.meanings("sex")
    records.drop(np.isnan(sex), "unknown sex", _map("sex", "male"), "sex")
    age = _ages(records)
    weight = fields.weights(records)
    household = combine(records.identities("household", "scope"), np.nan_to_num(years))
    line = households.drop_duplicates(records, household, (relation, sex, age))
    records.check()
    households.check_heads(records, household, relation)

    educ, marital = _schooling(records, years), np.full(len(records), np.nan)
    if "marital" in records:
        marital = records.meanings("marital")
    for item, values in (("schooling", educ), ("marital", marital)):
        unknown = np.isnan(values) & (sex == 1) & (age >= 15)
        fields.note_unknown(records, item, unknown, "women aged 15 or more")
    rows = households.order(records, household, line)
    subfamily = records.meanings("subfamily")[rows] if "subfamily" in records else 0 * rows
    people = pd.DataFrame(
        {
            "row": rows + 1,
            "year": years[rows].astype(np.int64),
            "household": combine(household[rows]),
            "relation": _categorical(relation[rows], RELATIONS),
            "female": sex[rows] == 1,
            "age": age[rows].astype(np.int64),
            "weight": weight[rows],
            "educ": educ[rows],
            "marital": _categorical(marital[rows], MARITAL),
            "mother": households.mothers(records, rows, household, line, sex == 1, years),
            "subfamily": np.nan_to_num(subfamily).clip(0, 1000).astype(np.int64),
        },
        copy=False,
    )
    people = fields.with_covariates(records, people, rows, ("id", "born", "whole_years", "missed"))
    coded = f" ({records['relationship'].name.upper()})" if records.layout.codes else ""
    return Roster(
        source=source,
        checksum=checksum,
        layout=records.layout.title + coded,
        simulated=fields.is_simulated(records),
        covariates=tuple(records.covariates),
        account=records.account("people"),
        notes=tuple(records.notes),
        people=people,
    )


def _ages(records: Records) -> Array:
    age = np.floor(records.meanings("age", words.age))
    remedy = "Give ages in completed years, or their codes under [codes.age] in a --columns file."
    records.drop(~((age >= 0) & (age <= OLDEST)), "age missing or impossible", remedy, "age")
    # Two-digit ages often use 98 and 99 for "not known", but as often for "or older".
    last = np.isin(age, (98, 99)) & records.kept
    if not records.layout.codes and last.sum() > max(5, 3 * np.isin(age, (96, 97)).sum()):
        records.notes.append(
            f"Ages 98 and 99 are unusually common ({records.place(last, 'age')}), and are read as"
            " ages. If they mean unknown, write age = [98, 99] under [missing] in a --columns file."
        )
    return age


def _schooling(records: Records, years: Array) -> Array:
    educ = _by_edition(records, "schooling", years)
    if "schooling" not in records or records.layout.codes:
        return educ
    blank = records["schooling"].blank()
    if blank.any() and _blank_is_none(records):
        blank &= np.isin(years, pd.unique(years[~blank]))  # in the censuses that asked
        educ[blank] = 0
        records.notes.append(
            f"Blank schooling is read as none ({counted(int(blank.sum()), 'record')}). If it means"
            ' unknown, write schooling = [""] under [missing] in a --columns file.'
        )
    return educ


def _blank_is_none(records: Records) -> bool:
    """A worded "highest class passed" with no word for none was not asked of those with none."""
    column = records["schooling"]
    worded = column.texts.filter(column.matches("(?i)[a-z]")).to_pylist()
    texts = [*worded, *column.labels.values()]
    says_none = any(re.match(r"no\b|none|nil\b|never|illit", text.lower()) for text in texts)
    stated = "" in records.given.codes.get("schooling", {})
    known = any(words.schooling(text) is not None for text in texts[:1000])
    return known and not says_none and not stated


def _by_edition(records: Records, item: str, years: Array) -> Array:
    def read(codes: Codes | None = None) -> Array:
        if item == "schooling":
            return fields.schooling(records, codes)
        return records.meanings(item, codes=codes)

    early = acs.early_codes(records, item, years) if records.layout is LAYOUTS["acs"] else None
    return np.where(early[0], read(early[1]), read()) if early else read()


def _map(item: str, example: str) -> str:
    return f'Give each code under [codes.{item}] in a --columns file, like 1 = "{example}".'


def _categorical(places: Array, categories: tuple[str, ...]) -> Any:
    codes = np.nan_to_num(places, nan=-1).astype(np.int8)
    return pd.Categorical.from_codes(codes, categories=pd.Index(categories))
