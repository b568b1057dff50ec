"""Read what a model takes as given about women: their education, work and mortality."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .bundled import LAST_CENSUS_COHORT
from .cells import COHORT, DEATH_RATE, LEVEL, SEX, WORKING, YEAR, fold
from .errors import counted
from .options import Source
from .publishers import Publisher, panel_publisher
from .reader import TableKind, keep_population, keep_subject, open_table, read_table
from .tables import LEVELS, Education, Mortality, Work
from .tabular import Sheet
from .tabular.choices import Choice
from .tabular.files import Document, Row, load
from .tabular.layouts import read_shares
from .tabular.measures import WOMEN, account_for_columns, keep_women, refuse_men

# Education and work by birth cohort.

EDUCATION = TableKind(
    subject="education",
    remedy="Give Barro and Lee's file, or shares of women in columns cohort, low, middle and high.",
    ages="none",
)
WORK = TableKind(
    subject="work",
    remedy="Give a table with columns cohort and working, or cohort, low, middle and high.",
    ages="none",
)

_EXACT = 1e-9
_ROUNDING = 0.02  # three shares, each rounded to a whole percent, miss 1 by less than this

# Ciganda's R tables hold cumulative shares, and call the cohort `year`.
_R_EDUCATION = ("lowedf", "mededf", "highedf")
_R_NOT_WORKING = ("inactivewlow", "inactivewmed", "inactivewhigh")

_Shares = list[float | None]


def read_education(
    source: Source, *, country: str | None = None, choice: Choice | None = None
) -> Education:
    """Read the shares of women with low, middle and high education; any two give the third.

    `country` picks the rows of Barro and Lee's file.
    """
    sheet, name, panel = _open(source, EDUCATION, country, choice)
    if panel and panel.education:
        return panel.education(sheet, name)
    cumulative = _all_columns(sheet, _R_EDUCATION)
    columns = cumulative or [sheet.column(LEVEL[level]) for level in LEVELS]
    if columns.count(None) > 1:
        raise sheet.lacks("columns for two or three levels of education", EDUCATION.remedy)
    rows = []
    for row, cohort, shares in _by_cohort(sheet, columns, "education", bool(cumulative)):
        if cumulative:
            shares = [
                _difference(upper, lower)
                for upper, lower in zip(shares, [0, *shares], strict=False)
            ]
        if shares.count(None) <= 1:
            rows.append([cohort, *_adding_to_one(sheet, row, shares)])
    table = _cohort_table(sheet, rows, EDUCATION.remedy)
    last = _last_census_cohort(sheet, table) if cumulative else None
    return Education(table, *sheet.provenance(), last_observed=last)


def read_work(
    source: Source,
    *,
    country: str | None = None,
    education: Education | None = None,
    choice: Choice | None = None,
) -> Work:
    """Read the share of women who work at each level of education, or one share for all.

    `country` picks a World Bank or Our World in Data series, and `education` splits it by level.
    """
    sheet, name, panel = _open(source, WORK, country, choice)
    if panel and panel.participation:
        return _cohort_work(sheet, name, *panel.participation(sheet), education)
    not_working = _all_columns(sheet, _R_NOT_WORKING)
    columns = not_working or [sheet.column(LEVEL[level]) for level in LEVELS]
    if columns.count(None) == len(LEVELS) and (working := sheet.column(WORKING)) is not None:
        columns = [working]
        sheet.note("One share of working women applies to all three levels of education.")
    elif None in columns:
        raise sheet.lacks("column for the share who work at each level", WORK.remedy)
    rows = []
    for _, cohort, shares in _by_cohort(sheet, columns, "work", bool(not_working)):
        known = [1 - share if not_working else share for share in shares if share is not None]
        if len(known) == len(shares):
            rows.append([cohort, *known * (len(LEVELS) // len(known))])
    table = _cohort_table(sheet, rows, WORK.remedy)
    last = _last_census_cohort(sheet, table) if not_working else None
    return Work(table, *sheet.provenance(), last_observed=last)


def _open(
    source: Source, kind: TableKind, country: str | None, choice: Choice | None
) -> tuple[Sheet, str, Publisher | None]:
    """One population's rows, its name, and the publisher if they are by calendar year."""
    document, choice = load(source), choice or Choice()
    if choice.among.is_empty:
        whole = _whole_table(document, kind)
        sheet = replace(whole, notes=list(whole.notes), labels=list(whole.labels), _claimed={})
        sheet.table, sheet.prefix = choice.table, choice.prefix
    else:
        sheet = open_table(document, kind, choice)
    panel = None if choice.column_map.columns else panel_publisher(sheet)
    if panel and not (panel.education if kind is EDUCATION else panel.participation):
        cause = f"it is {panel.name}, and says nothing of {kind.subject}."
        raise sheet.error(cause, remedy=kind.remedy)
    if not sheet.rows:
        raise sheet.error("it has a header but no rows.", remedy=kind.remedy)
    name = keep_population(sheet, replace(kind, strict=bool(panel)), country)
    keep_subject(sheet, kind)
    return sheet, name or "", panel


@lru_cache(maxsize=4)
def _whole_table(document: Document, kind: TableKind) -> Sheet:
    """Kept by content, so that a run over many countries parses a file once, and sees an edit."""
    return open_table(document, kind)


def _all_columns(sheet: Sheet, names: tuple[str, ...]) -> list[int | None]:
    """The columns with these names, or none of them unless all are there."""
    columns = [sheet.column([name]) for name in names]
    return [] if None in columns else columns


def _by_cohort(
    sheet: Sheet, columns: list[int | None], what: str, from_r: bool
) -> Iterator[tuple[Row, int, _Shares]]:
    """Each row with its cohort and its shares, which are None where missing."""
    keep_women(sheet)
    refuse_men(sheet, columns, f"Give the {what} of women.")
    if (key := sheet.column(COHORT + YEAR if from_r else COHORT)) is None:
        raise sheet.lacks("birth cohorts", "Give the women's year of birth in a column `cohort`.")
    if from_r:
        sheet.note("The shares are read as cumulative, and `year` as the birth cohort.")
    account_for_columns(sheet, [key, *columns], strict=True)
    places = [(row, column) for row in sheet.rows for column in columns if column is not None]
    shares = iter(read_shares(sheet, places, what))
    for row in sheet.rows:
        cohort = sheet.year(row, key)
        sheet.claim(f"cohort {cohort}", row)
        yield row, cohort, [None if column is None else next(shares) for column in columns]


def _difference(upper: float | None, lower: float | None) -> float | None:
    return None if upper is None or lower is None else upper - lower


def _adding_to_one(sheet: Sheet, row: Row, shares: _Shares) -> list[float]:
    """Three shares that add to 1."""
    if None in shares:
        sheet.note("Where one share is missing, it is what the other two leave of 1.")
    # Rounding removes the float noise of the subtraction.
    rest = max(0.0, round(1 - sum(filter(None, shares)), 12))
    full = [rest if share is None else share for share in shares]
    total = sum(full)
    if abs(total - 1) > _ROUNDING or min(full) < 0:
        raise sheet.error(
            f"the shares add to {total:.3g}, not 1.",
            row,
            remedy="Give the share of women at each level, not cumulative shares.",
        )
    if abs(total - 1) <= _EXACT:
        return full
    sheet.note("Shares that miss 1 through rounding are scaled to add to 1.")
    return [share / total for share in full]


def _cohort_table(sheet: Sheet, rows: list[list[float]], remedy: str) -> pd.DataFrame:
    if not rows:
        raise sheet.error("no cohort has all its figures.", remedy=remedy)
    if incomplete := len(sheet.rows) - len(rows):
        sheet.note(f"Left out {counted(incomplete, 'cohort')} with missing figures.")
    return pd.DataFrame(sorted(rows), columns=["cohort", *LEVELS])


def _last_census_cohort(sheet: Sheet, table: pd.DataFrame) -> int | None:
    """Ciganda's tables do not mark where their forecasts begin; the paper's section 4 says."""
    if not table["cohort"].iloc[0] <= LAST_CENSUS_COHORT < table["cohort"].iloc[-1]:
        return None
    sheet.note(
        f"Cohorts after {LAST_CENSUS_COHORT} are taken to be forecasts, as in Ciganda and Todd."
    )
    return LAST_CENSUS_COHORT


# From the participation of all women by calendar year to the share who work in each cohort.

_Array = NDArray[np.float64]

# Ciganda and Todd count a cohort's active women at ages 30 to 55.
_MIDDLE_AGE = 42
# The rate at 15 and over, which counts students and the retired, over the rate at 30 to 55.
# It is the round median for France, Ireland and Spain's cohorts of 1940 to 1980.
_ALL_AGES_RATIO = 0.7
_CEILING = 0.95
_LOG_ODDS_BY_LEVEL = (-0.5, 0.2, 1.2)  # as in the model's inferred transition
_SMOOTHING_REACH = 2  # years either side
_FEWEST_VALUES, _SHORTEST_SPAN = 5, 10


def _cohort_work(
    sheet: Sheet, name: str, label: str, series: dict[int, float], education: Education | None
) -> Work:
    """`education` gives the weights with which each cohort's share is split by level."""
    given = np.array(list(series))
    if len(given) < _FEWEST_VALUES or given[-1] - given[0] < _SHORTEST_SPAN:
        span = f" from {given[0]} to {given[-1]}" if len(given) > 1 else ""
        raise sheet.error(
            f"{name} has {counted(len(given), 'value')}{span}, but a trend needs {_FEWEST_VALUES}, "
            f"the first and last {_SHORTEST_SPAN} years apart.",
            remedy="Give a longer series, or leave the file out.",
        )
    years = np.arange(given[0], given[-1] + 1)
    cohorts = years - _MIDDLE_AGE
    rate = _smoothed(np.interp(years, given, list(series.values())))
    working = np.minimum(rate / _ALL_AGES_RATIO, np.maximum(rate, _CEILING))
    sheet.note(
        f"The series for {name} is {label}, {years[0]}-{years[-1]}, taken to cover all women"
        f" aged 15 and over. It has no ages, so each cohort of {cohorts[0]}-{cohorts[-1]} is"
        f" assumed to have the smoothed rate of the year in which it turned {_MIDDLE_AGE},"
        f" divided by {_ALL_AGES_RATIO} to leave out students and the retired. That ratio comes"
        " from France, Ireland and Spain, and may not suit other times or places. Where"
        " participation was rising, earlier cohorts worked less than the first."
    )
    if capped := int((rate / _ALL_AGES_RATIO > _CEILING).sum()):
        sheet.note(
            f"Scaling stops at {_CEILING} in {counted(capped, 'cohort')}, which hides any trend."
        )
    if gaps := len(years) - len(given):
        sheet.note(f"Interpolated {counted(gaps, 'year')} without a figure.")
    if education is None:
        shares = np.tile(working[:, None], len(LEVELS))
        sheet.note(
            "The series has no education, and there is no table of education to split it with:"
            " women of all three levels are assumed to work alike."
        )
    else:
        shares = split_by_level(working, cohorts, education)
        low, middle, high = np.exp(_LOG_ODDS_BY_LEVEL)
        sheet.note(
            f"The series has no education. The odds of working are assumed {middle / low:.1f}"
            f" times as high with middle education as with low, and {high / low:.1f} times with"
            f" high, keeping each cohort's total under the shares of {education.source}."
        )
    table = pd.DataFrame(shares.round(6), columns=LEVELS)
    table.insert(0, "cohort", cohorts)
    return Work(table, *sheet.provenance(), last_observed=int(cohorts[-1]), population=name)


def _smoothed(values: _Array) -> _Array:
    """A centred mean that narrows toward the ends, so as not to flatten a trend there."""
    reaches = (min(_SMOOTHING_REACH, i, len(values) - 1 - i) for i in range(len(values)))
    return np.array([values[i - reach : i + reach + 1].mean() for i, reach in enumerate(reaches)])


def split_by_level(working: _Array, cohorts: NDArray[np.int64], education: Education) -> _Array:
    """[cohort, level]: shares with fixed odds ratios whose weighted mean is `working`."""
    known = education.table
    weights = np.column_stack([np.interp(cohorts, known["cohort"], known[n]) for n in LEVELS])
    log_odds = np.zeros(len(cohorts))
    for step in 16 / 2 ** np.arange(32):  # bisection
        shares = 1 / (1 + np.exp(-log_odds[:, None] - np.array(_LOG_ODDS_BY_LEVEL)))
        log_odds += step * np.sign(working - (weights * shares).sum(axis=1))
    return np.asarray(shares)


# Death rates by age.

DEATH_RATES = TableKind(
    subject="death rates",
    remedy="Give women's death rates: an HMD Mx file or female life table,"
    " or a table with columns year (or cohort), age and rate.",
    columns=DEATH_RATE,
    measure=r"death ?rates?|mortality rates?|\bn?mx\b",
    not_this={
        r"life tables.*\bmales\b": "a life table for men",
        r"life tables.*\b(total|both sexes)\b": "a life table for both sexes together",
        r"\bdeaths (period|cohort)|exposure to risk|population size": "counts",
        r"fertility rates?": "fertility",
        r"probab\w+|\bprob\w*|\bn?qx\b|surviv\w+|expectancy": "",
    },
    scale="rate",
    # Rates per 1,000 pass 1 everywhere; true rates near it only for infants in an epidemic.
    plausible=(0, 1),
    noun="death rate",
    unit="deaths per woman per year, or write 'per 1000' in the column's name",
)
_NEEDED_AGES = range(51)
_KEPT_AGES = range(55)

# As the UN and the HMD name their files.
_NOT_NAMED_FOR_WOMEN = re.compile(
    r"\bmx_?[MB](?![a-ce-z])|\b[mb]lt(per|coh)_|(?i:(?<![a-z])(males?|both.sexes)(?![a-z]))"
)


def read_mortality(
    source: Source, *, country: str | None = None, choice: Choice | None = None
) -> Mortality:
    """Read HMD death rates or a female life table, by period or cohort, or a plain table.

    `country` picks the rows of a file with several populations.
    """
    found = read_table(source, DEATH_RATES, country, choice)
    sheet, table = found.sheet, found.table
    said = fold(" ".join([sheet.title, *sheet.labels, *sheet.header]))
    is_told = sheet.column(SEX) is not None or WOMEN.search(said)
    if not is_told and _NOT_NAMED_FOR_WOMEN.search(sheet.name):
        raise sheet.error(
            "its name is that of a table for men or for both sexes, and nothing in it says whose "
            "rates it holds.",
            remedy="Give women's death rates. If these are, rename the file.",
        )
    in_hmd_layout = sheet.column(["male", "qx"]) is not None and sheet.column(SEX) is None
    if in_hmd_layout and not found.by_cohort and "period" not in sheet.title.casefold():
        sheet.note("No title says what the rates are, so they are read as women's, by period.")
    # The rate of an open group such as 50+ is mostly that of the old.
    table = table[table["age"].isin(_KEPT_AGES) & ~table["open"]].reset_index(drop=True)
    groups = set(zip(table["age"], table["age"] + table["width"], strict=True))
    if absent := [age for age in _NEEDED_AGES if not any(a <= age < b for a, b in groups)]:
        raise sheet.error(
            f"no year has a death rate for age {absent[0]}.",
            remedy=f"Give rates for every age from 0 to {_NEEDED_AGES[-1]}, in groups with an "
            "upper end.",
        )
    table = table[["year", "age", "width", "value"]].rename(columns={"value": "rate"})
    by: Literal["cohort", "period"] = "cohort" if found.by_cohort else "period"
    return Mortality(table, *sheet.provenance(), by, found.population)
