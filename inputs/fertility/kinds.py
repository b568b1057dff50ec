"""What a table of fertility holds: periods or cohorts, rates or their sums, and which orders."""

import re
from typing import NamedTuple

from ..cells import fold, is_total, parse_age
from ..columns import (
    AGE,
    AGE_DEFINITION,
    COHORT,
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
_WORDS = ["first", "second", "third", "fourth", "fifth", "sixth"]
_ORDER = r"([1-9]\d?)(?:st|nd|rd|th)?(\+|p|plus|ormore|andover|orhigher|andhigher)?"


class Kind(NamedTuple):
    by_cohort: bool
    cumulative: bool


def find_kind(sheet: Sheet, remedy: str) -> Kind:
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
    by_cohort = bool(keys & set(COHORT) or "cohort" in corner) and not keys & set(YEAR)
    summed = any(re.match(_CUMULATIVE, key) for key in keys) or "cumulat" in corner
    summed = summed and not _value_columns(sheet, "|".join(FERTILITY_RATE))
    return Kind(
        by_cohort or "cohort fertility rates" in title,
        summed or bool(re.search(r"cumulat\w+ (\w+ )?fertility", title)),
    )


def find_orders(sheet: Sheet, kind: Kind, remedy: str) -> tuple[Layout, dict[str, int]]:
    """The layout, and the column of each birth order where the columns of a long table give it."""
    names = "|".join(FERTILITY_RATE)
    columns = _value_columns(sheet, _CUMULATIVE) if kind.cumulative else {}
    columns = columns or _value_columns(sheet, names)
    time = sheet.column(COHORT + YEAR if kind.by_cohort else YEAR)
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
    if is_total(text) and re.match("total|all|sum", fold(text)):
        return ALL
    label = re.sub(r"births?|order|[ _]", "", text.casefold())
    for number, word in enumerate(_WORDS, 1):
        label = label.replace(word, str(number))
    if label == "all":
        return ALL
    match = re.fullmatch(_ORDER, label)
    return match[1] + ("+" if match[2] else "") if match else None


def _value_columns(sheet: Sheet, stems: str) -> dict[str, int]:
    """The columns such as asfr, asfr1 and asfr5p, under the first stem that the header has."""
    keys = [column_key(name.replace("+", "p")) for name in sheet.header]
    for stem in [stems] if stems == _CUMULATIVE else [*stems.split("|"), "order|birthorder"]:
        columns: dict[str, int] = {}
        for column, key in enumerate(keys):
            match = re.fullmatch(f"(?:{stem})(.*)", key)
            if match and key not in ORDER and (order := _order(match[1]) if match[1] else ALL):
                if order in columns:
                    raise sheet.error(
                        f"{keys.count(key)} columns are called '{key}'. Keep one of them."
                        if keys.count(key) > 1
                        else f"it repeats '{sheet.header[columns[order]]}'. Keep one of them.",
                        column=column,
                    )
                columns[order] = column
        if columns:
            if ALL not in columns and (total := sheet.column(["total", "all"])) is not None:
                columns[ALL] = total
            return dict(sorted(columns.items(), key=lambda item: item[0] != ALL))
    return {}
