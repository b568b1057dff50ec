"""What a table of fertility holds: periods or cohorts, rates or their sums, and which orders."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..cells import fold, parse_age
from ..columns import (
    AGE,
    AGE_DEFINITION,
    BIRTHS,
    COHORT,
    EXPOSURE,
    FERTILITY_RATE,
    ORDER,
    POPULATION,
    YEAR,
    column_key,
)
from ..files import Row
from ..layouts import Layout, find_layout
from ..sheet import Sheet

ALL = "all"  # births of every order

_CUMULATIVE = r"cpfr|ccfr|cum(?:ulative|ulated)?(?:fertility|asfr|rate)*(?:below|through)?"
_LABELS = (*ORDER, *POPULATION, *AGE_DEFINITION, "freq", "unit")
_ANY_COUNT = ("total", "count", "number", "value", "obsvalue")
_COUNTS_TITLE = r"live births|number of births|birth counts|^births\b"
_WORDS = ["first", "second", "third", "fourth", "fifth", "sixth"]
_ORDER = r"([1-9]\d?)(?:st|nd|rd|th)?(\+|p|plus|ormore|andover|orhigher|andhigher)?"


class Kind(NamedTuple):
    by_cohort: bool
    cumulative: bool
    counts: bool = False  # of births, to be divided by exposure


def find_kind(sheet: Sheet, remedy: str, has_exposure: bool, has_unit: bool) -> Kind:
    """Refuse the tables that are easily mistaken for fertility by age."""
    keys = {column_key(name) for name in sheet.header}
    title, corner = sheet.title.casefold(), sheet.header[0].casefold()
    has_ages = keys & {*AGE, "ardy"} or any(map(parse_age, sheet.header))
    other = None
    if re.search(r"death rates|life tables", title) or keys & {"mx", "qx", "deathrate"}:
        other = "death rates, not fertility rates"
    elif not has_ages and (keys & {"tfr", "adjtfr", "ccf"} or "total fertility rates" in title):
        other = "total or completed fertility, with no ages"
    elif "lexis triangles" in title or "ardy" in keys:
        other = "rates by Lexis triangle or by age reached in the year, not by completed age"
    if other:
        raise sheet.error(f"it holds {other}. {remedy}")
    has_cohorts = bool(keys & set(COHORT)) or "cohort" in corner
    has_years, titled = bool(keys & set(YEAR)), "cohort fertility" in title
    if titled and has_years and not has_cohorts and "period" not in title:
        raise sheet.error(
            "its title speaks of rates by birth cohort, but it has a column of years."
            " Call that column `cohort` if it holds years of birth, or else remove the title."
        )
    by_cohort = (has_cohorts or titled) and not has_years
    named = bool(_value_columns(sheet, [_CUMULATIVE])) or "cumulat" in corner
    cumulative = (named and not _value_columns(sheet, FERTILITY_RATE)) or (
        bool(re.search(r"cumulat\w+ (\w+ )?fertility", title)) and "asfr" not in keys
    )
    return Kind(by_cohort, cumulative, _holds_counts(sheet, cumulative, has_exposure, has_unit))


def _holds_counts(sheet: Sheet, cumulative: bool, has_exposure: bool, has_unit: bool) -> bool:
    """Whether the figures are numbers of births, which are refused without their exposure."""
    words = fold(f"{sheet.title} {sheet.header[0]}")
    rates = [name for name in FERTILITY_RATE if name not in _ANY_COUNT]
    named = bool(_value_columns(sheet, BIRTHS))
    titled = re.search(r"\b(rates?\b|asfr|per ?(1|wom|thousand|mille))", words) and not named
    if cumulative or titled or _value_columns(sheet, rates):
        if has_exposure:
            raise sheet.error("it holds rates, not numbers of births. Drop --exposure.")
        return False
    beside = sheet.column(EXPOSURE) is not None
    if named and beside and has_exposure:
        raise sheet.error("it has its own column of exposure. Remove that, or drop --exposure.")
    if has_exposure or (named and beside):
        if has_unit:
            raise sheet.error("it holds numbers of births, which have no unit. Drop --unit.")
        return True
    if named or (re.search(_COUNTS_TITLE, words) and not has_unit):
        raise sheet.error(
            "it holds numbers of births, not rates. Give the women's person-years with --exposure"
            " FILE, or in a column `exposure`. If they are rates, call their column `asfr`."
        )
    if sheet.column(EXPOSURE[:4]) is not None and not _value_columns(sheet, FERTILITY_RATE):
        raise sheet.error("it holds exposure, not rates. Give the births, and it as --exposure.")
    return False


def find_orders(sheet: Sheet, kind: Kind, remedy: str) -> tuple[Layout, dict[str, int]]:
    """The layout, and the column of each birth order where the columns of a long table give it."""
    stems = [_CUMULATIVE] if kind.cumulative else []
    names = [*BIRTHS, *ORDER, *_ANY_COUNT] if kind.counts else [*stems, *FERTILITY_RATE, *ORDER]
    columns = _value_columns(sheet, names)
    time = sheet.column(COHORT if kind.by_cohort else YEAR)
    first = [column_key(sheet.header[column]) for column in list(columns.values())[:1]]
    layout = find_layout(sheet, time, first, remedy, _LABELS)
    return layout, columns if layout.time is not None and layout.age is not None else {}


def rows_by_order(sheet: Sheet) -> dict[str, list[Row]]:
    if (column := sheet.column(ORDER)) is None:
        return {ALL: sheet.rows}
    groups: dict[str, list[Row]] = {}
    orders: dict[str, str | None] = {}
    for row in sheet.rows:
        text = row.cells[column]
        if text not in orders:
            orders[text] = _order(text)
        if order := orders[text]:
            groups.setdefault(order, []).append(row)
        elif fold(text) in ("unknown", "unk", "not stated"):
            sheet.note("Left out the rows of unknown birth order.")
        else:
            problem = f"'{text}' is not a birth order. Write 1, 2 and so on, 5+ or total."
            raise sheet.error(problem, row, column)
    return groups


def _order(text: str) -> str | None:
    if re.fullmatch("(total|all)( ?(births?|orders?))*", fold(text)):
        return ALL
    label = re.sub(r"births?|order|[ _]", "", text.casefold())
    for number, word in enumerate(_WORDS, 1):
        label = label.replace(word, str(number))
    match = re.fullmatch(_ORDER, label)
    return match[1] + ("+" if match[2] else "") if match else None


def _value_columns(sheet: Sheet, stems: Sequence[str]) -> dict[str, int]:
    """The columns such as asfr, asfr1 and asfr5p, under the first stem that the header has."""
    keys = [column_key(name.replace("+", "p")) for name in sheet.header]
    for stem in stems:
        columns: dict[str, int] = {}
        for column, key in enumerate(keys):
            match = None if key in ORDER else re.fullmatch(f"(?:{stem})(.*)", key)
            if not match or not (order := _order(match[1] or ALL)):
                continue
            if order in columns:
                sheet.column([key])  # refuses two columns of one name
                twin = sheet.header[columns[order]]
                raise sheet.error(f"it repeats '{twin}'. Keep one of them.", column=column)
            columns[order] = column
        if columns:
            total = columns.get(ALL, sheet.column(["total", "all"]))
            return columns if total is None else {ALL: total, **columns}
    return {}
