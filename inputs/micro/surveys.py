"""What the DHS and MICS leave implicit: their calendars, and whom they interviewed."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import counted
from .column_map import MAP_FILE
from .columns import Array
from .layouts import column_key
from .records import Records
from .samples import refuse_sample
from .tables import Histories, RecordCount

# By the first letters of v000: the calendar, and the months that turn it into the Gregorian.
_CALENDARS = {"ET": ("Ethiopian", 92), "NP": ("Nepali", -680.5), "AF": ("Afghan", 255)}
_OWN_YEARS = {"NP": (2050, 2150), "AF": (1350, 1450)}  # which no other calendar has reached
_AFGHAN_ERA = 1300  # the year from which Afghan files count months
_ENOUGH_WOMEN = 50  # among whom some would be unmarried


def calendar_shift(records: Records, years: Array, whole_months: bool = True) -> Array:
    """The years to add to each record's dates, given that of its interview."""
    shift = np.zeros(len(records))
    if not records.layout.survey:
        return shift
    country = np.full(len(records), "  ")
    if "survey" in records:
        country = np.char.upper(records["survey"].values().astype("U2"))
    elif records.layout.survey == "DHS":
        records.notes.append(
            f"The file has no {records.layout.columns['survey']} to name its country. A survey of"
            " Ethiopia, Afghanistan or Nepal needs it, because their calendars would misdate the"
            " cohorts."
        )
    for code, (first, last) in _OWN_YEARS.items():
        country[(years > first) & (years < last) & records.kept] = code
    for code, (calendar, months) in _CALENDARS.items():
        if (country == code).any():
            shift[country == code] = (months // 1 if whole_months else months) / 12
            records.notes.append(f"Dates are moved from the {calendar} calendar to the Gregorian.")
    # Some Nepali files count months from that calendar's year 2000, not 1900.
    shift += 100 * ((country == "NP") & (years < 2000))
    return shift + (1900 - _AFGHAN_ERA) * ((country == "AF") & (years < 1900))


def gregorian_years(records: Records, years: Array) -> Array:
    """The calendar year of each interview of a household, by its month or else by mid-year."""
    if records.layout.survey == "DHS":  # the early recodes leave out the century
        years = np.where(years < 100, years + 1900, years)
    month = records.meanings("month", large=True) if "month" in records else np.full(1, np.nan)
    month = np.where(month > 120, (month - 1) % 12 + 1, month)  # of a century month
    # Ethiopia's thirteenth month has five or six days.
    part = np.where((month >= 1) & (month <= 13), (np.minimum(month, 12) - 0.5) / 12, 0.5)
    return np.floor(np.round(years + part + calendar_shift(records, years, whole_months=False), 9))


def drop_uninterviewed(records: Records) -> None:
    """MICS lists every eligible woman, with a weight of 0 unless she finished the interview."""
    if records.layout.survey != "MICS":
        return
    absent = records["born"].blank()
    if "weight" in records:
        absent |= records.meanings("weight") == 0
    if "result" in records:
        result = records["result"]
        completed = result.matches(r"(?i)^(0?1$|compl|rempli)")[result.codes]
        absent |= ~completed & completed.any()  # or else it is in words that are not known
    records.drop(absent, "the interview was not completed")


def check_women(records: Records) -> None:
    """Refuse the recodes that hold only women with a partner."""
    if "partner" in records:
        refuse_sample(
            records,
            f"it has men's columns, such as {records['partner'].name}, so it is a couples' recode."
            " That holds only women who live with a partner, and would overstate fertility.",
            "Give the women's recode (IR).",
        )
    elif (status := _union_status(records)) and status == {"now"}:
        cause = f"all of the women are now married or in a union, by {records['union'].name}, so"
        cause += " their fertility is above that of all women."
        remedy = "Give all the women of the women's recode (IR)."
        refuse_sample(records, cause, remedy, meant=records.left_out > 0)


def _union_status(records: Records) -> set[str]:
    """Which of "never", "now" and "formerly" occur, where the women are enough to tell."""
    if "union" not in records or len(records) < _ENOUGH_WOMEN:
        return set()
    column = records["union"]
    now = "[12]" if column_key(column.name) == "v501" else "1"
    patterns = {
        "never": r"(?i)^(0$|never)",
        "now": rf"(?i)^({now}$|currently|married|living)",
        "formerly": r"(?i)^([1-5]$|formerly|widow|divorc|no longer|not living|separat)",
    }
    left, found = np.bincount(column.codes, minlength=len(column.texts)) > 0, set()
    for status, pattern in patterns.items():
        found |= {status} if (left & column.matches(pattern)).any() else set()
        left &= ~column.matches(pattern)
    return found


# Samples of ever-married women


def all_women_factors(records: Records, woman: Array) -> Array | None:
    """For each record, all women to one ever-married woman of her age, if any are to be applied."""
    if "all_women_factor" in records:
        factors = records.meanings("all_women_factor", large=True)
        known = factors[factors > 0]
        if len(known) and np.median(known) >= 100:  # the DHS leaves out the decimal point
            factors = factors / 100
        if (factors > 1).any():
            wrong = ~(factors >= 1) & records.kept
            remedy = f"Correct it, or write all_women_factor = false under [columns] in {MAP_FILE}."
            reason, lost = "no usable all-women factor", np.isin(woman, woman[wrong])
            records.drop(lost, reason, remedy, "all_women_factor", shown=wrong)
            return factors
    flagged = "ever_married" in records and bool(
        records["ever_married"].matches("(?i)^(1$|ever)")[records["ever_married"].codes].any()
    )
    status = _union_status(records)
    turned_off = records.given.columns.get("all_women_factor") == []
    if flagged or ("formerly" in status and "never" not in status):
        records.warn(
            "Only ever-married women are in the sample, and no all-women factor (awfactt) is"
            " applied. The results describe them, and overstate the fertility of all women, most"
            " of all in young cohorts."
        )
    elif turned_off:
        records.notes.append(
            "No all-women factor is applied. If only ever-married women were interviewed, the"
            " results describe them, and overstate the fertility of all women."
        )
    return None


def with_never_married(histories: Histories, factors: Array, column: str) -> Histories:
    """Beside each woman with a factor above 1, a childless one for those whom she stands for.

    The DHS multiplies her exposure, but not her births, by the factor. This gives the same rates,
    and lets every other measure take the sample as one of all women.
    """
    women, more = histories.women.assign(inferred=False, stands_for=1.0), factors > 1
    added = women[more].assign(inferred=True, stands_for=factors[more] - 1)
    added["weight"] *= added["stands_for"]
    everyone = pd.concat([women, added], ignore_index=True)
    note = (
        f"Only ever-married women were interviewed, so the all-women factors in {column} are"
        f" applied. To the {len(women):,} women they add {counted(len(added), 'inferred record')}"
        f" of never-married women, with {added['weight'].sum() / everyone['weight'].sum():.0%} of"
        " the weight. These are taken to be childless, and to have the schooling and covariates of"
        " ever-married women of their age, so differences between groups are less sure than totals."
    )
    line = RecordCount("women", "inferred", "never married, by the all-women factors", len(added))
    return replace(
        histories,
        women=everyone,
        account=(*histories.account, line),
        notes=(*histories.notes, note),
    )
