"""The women's recode of a Demographic and Health Survey, whose dates are century months."""

import numpy as np
import pandas as pd

from . import fields
from .column import Array, combine
from .histories import note_late
from .records import Records
from .tables import Histories
from .women import Births, Women, drop_by_age, histories

# By the first letters of v000: the calendar, and the months that turn it into the Gregorian.
_CALENDARS = {"ET": ("Ethiopian", 92), "NP": ("Nepali", -681), "AF": ("Afghan", 255)}
_NEPALI_MONTHS = 1800  # January 2050: no other calendar has reached it
_LAST_MONTH = 2400  # later ones are missing-value codes
_MONTHS = "Give dates as century months: 12 × (year - 1900) + month."


def read_dhs(records: Records, year: int | None, source: str, checksum: str) -> Histories:
    born, interviewed = (_months(records, item) for item in ("born", "interviewed"))
    dates = np.column_stack(
        [column.numbers(large=True)[column.codes] for column in records.fields["birth"]]
    )
    listed = np.column_stack([~column.blank() for column in records.fields["birth"]])
    dated = (dates > 0) & (dates < _LAST_MONTH)
    records.drop((listed & ~dated).any(axis=1), "a birth has no usable date", _MONTHS)
    if "children" in records:
        remedy = "Keep all of the columns b3_01 to b3_20."
        fewer = records.meanings("children") > listed.sum(axis=1)
        records.drop(fewer, "fewer births are listed than she has had", remedy, "children")
    weight = fields.weights(records)
    if "weight" in records and records["weight"].name.lower() == "v005":
        weight = weight / 1e6
    if "woman" in records:
        _drop_duplicates(records, born, interviewed)
    shift = _calendar(records, interviewed)
    fields.note_year(records, 1900 + (interviewed + shift - 0.5) / 12, year)
    _note_ever_married(records)

    late = dated & (dates > interviewed[:, None])
    rows, order = np.nonzero(listed & ~late)
    births = Births(rows, (dates[rows, order] - born[rows]) / 12)
    women = Women(
        number=np.arange(len(records)),
        born=1900 + (born + shift - 0.5) / 12,
        age=(interviewed - born) / 12,
        weight=weight,
        educ=fields.schooling(records),
    )
    drop_by_age(records, women, births)
    note_late(records, late.sum(axis=1), len(rows))
    return histories(records, women, births, (source, checksum), late=int(late.sum()))


def _months(records: Records, item: str) -> Array:
    months = records.meanings(item, large=True)
    unknown = ~((months > 0) & (months < _LAST_MONTH))
    records.drop(unknown, f"no usable date in {records[item].name}", _MONTHS, item)
    return months


def _drop_duplicates(records: Records, *dates: Array) -> None:
    """A caseid is reused between surveys, so a duplicate also has the same dates."""
    rows = np.flatnonzero(records.kept & ~records["woman"].blank())
    woman = combine(records.identities("woman", "survey")[rows], *(date[rows] for date in dates))
    repeated = np.bincount(rows[pd.Index(woman).duplicated()], minlength=len(records)) > 0
    remedy = "Give the women's recode (IR), with one row for each woman."
    records.drop(repeated, "duplicate of an earlier woman", remedy, "woman")


def _calendar(records: Records, interviewed: Array) -> Array:
    """The months to add to each record's dates. Ages are the same in every calendar."""
    country = np.full(len(records), "  ")
    if "survey" in records:
        country = np.char.upper(records["survey"].values().astype("U2"))
    else:
        records.notes.append(
            "The file has no v000 to name its country. A survey of Ethiopia, Afghanistan or Nepal"
            " needs it, because their calendars would misdate the cohorts."
        )
    country[(interviewed > _NEPALI_MONTHS) & records.kept] = "NP"
    shift = np.zeros(len(records))
    for code, (calendar, months) in _CALENDARS.items():
        if (country == code).any():
            shift[country == code] = months
            records.notes.append(f"Dates are moved from the {calendar} calendar to the Gregorian.")
    # Some Nepali files count months from that calendar's year 2000, not 1900.
    return shift + 1200 * ((country == "NP") & (interviewed < 1200))


def _note_ever_married(records: Records) -> None:
    flagged = "ever_married" in records and records["ever_married"].matches("(?i)^(1$|ever)").any()
    inflated = "all_women_factor" in records and (records["all_women_factor"].numbers() > 100).any()
    if flagged or inflated:
        records.notes.append(
            "Only ever-married women were interviewed. The results describe them, and overstate"
            " the fertility of all women, most of all in young cohorts: awfactt is not applied."
        )
