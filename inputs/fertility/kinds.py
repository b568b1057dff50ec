"""What a table of fertility holds, and which of its rows and columns to read.

It may be by period or cohort, and hold rates, their sums or numbers of births. It may have birth
orders, several sources, and two definitions of age.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ..cells import (
    AGE,
    AGE_DEFINITION,
    ANY_VALUE,
    BIRTHS,
    COHORT,
    EXPOSURE,
    FERTILITY_RATE,
    ORDER,
    POPULATION,
    REFERENCE,
    SEX,
    YEAR,
    column_key,
    fold,
    parse_number,
)
from ..errors import InputError, from_to, listing, option, spelled
from ..labels import parse_age, parse_years
from ..options import AGE_DEFINITIONS, EITHER_AGE_DEFINITION, ReadOptions
from ..tabular import Sheet
from ..tabular.files import Row
from ..tabular.layouts import Layout, find_layout
from ..tabular.measures import stated_base
from .grid import RATE_WORDS

ALL = "all"  # births of every order

_CUMULATIVE = r"cpfr|ccfr|cum(?:ulative|ulated)?(?:fertility|asfr|rate)*(?:below|through)?"
_LABELS = (*ORDER, *POPULATION, *AGE_DEFINITION, *SEX, "freq", "unit")
_ANY_COUNT = ("total", "count", "number", *ANY_VALUE)
_COUNTS_TITLE = (
    r"live births|number of births|birth counts|^births\b|\bbirths by\b|nacimientos|nacidos"
    r"|naissances|\bgeburten\b|geborene|nascimentos|nascidos"
)
_NOT_THE_RATE = re.compile(
    r"\b(total|crude|general|brut[ae]?|global|lower|upper|low|high|ci|se|error|change|flag|code"
    r"|unit|status|q)\b"
)
_BY_COHORT = r"cohort fertility|by (birth )?cohort|(par|por) (genera|cohort|coort)|geburtsjahrg"
_REACHED = re.compile(r"age atteint|age reached|geburtsjahrmethode|erreichte\w* alter")
_COMPLETED = re.compile(r"revolu|completed (age|years)|last birthday")


class Kind(NamedTuple):
    by_cohort: bool
    cumulative: bool
    counts: bool = False  # of births, to be divided by exposure


def find_kind(sheet: Sheet, remedy: str, options: ReadOptions) -> Kind:
    """Refuse the tables that are easily mistaken for fertility by age."""
    _find_rates(sheet)
    keys = set(sheet.keys)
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
        raise sheet.error(f"it holds {other}.", remedy=remedy)
    has_cohorts = bool(keys & set(COHORT)) or "cohort" in corner
    has_years, titled = bool(keys & set(YEAR)), bool(re.search(_BY_COHORT, fold(title)))
    if titled and has_years and not has_cohorts and "period" not in title:
        raise sheet.error(
            "its title speaks of rates by birth cohort, but it has a column of years.",
            remedy="Call that column `cohort` if it holds years of birth, or else remove the "
            "title.",
        )
    by_cohort = (has_cohorts or titled) and not has_years
    named = bool(_value_columns(sheet, [_CUMULATIVE])) or "cumulat" in corner
    cumulative = (named and not _value_columns(sheet, FERTILITY_RATE)) or (
        bool(re.search(r"cumulat\w+ (\w+ )?fertility", title)) and "asfr" not in keys
    )
    return Kind(by_cohort, cumulative, _holds_counts(sheet, cumulative, options))


def _find_rates(sheet: Sheet) -> None:
    """In a long table without a usual name for its figures, take the one column that can be it."""
    keys = sheet.keys
    is_long = not set(keys).isdisjoint(AGE) and not set(keys).isdisjoint(YEAR + COHORT)
    if not is_long or _value_columns(sheet, [*FERTILITY_RATE, *ORDER, _CUMULATIVE]):
        return
    if "births" in sheet.aliases.values():
        return
    labels = (*AGE, *YEAR, *COHORT, *_LABELS, "")
    figures = [c for c, key in enumerate(keys) if key not in labels and not sheet.is_text(c)]
    names = {column: fold(sheet.header[column]) for column in figures}
    rates = [
        c for c, name in names.items() if RATE_WORDS.search(name) and not _NOT_THE_RATE.search(name)
    ]
    if len(rates) == 1:
        sheet.read_as(rates[0], "rate")
        sheet.note(f"The rates are those in the column '{sheet.header[rates[0]]}'.")
    elif [keys[column] for column in figures] == ["total"]:  # as Spain's INE calls any figure
        sheet.read_as(figures[0], "value")


def _holds_counts(sheet: Sheet, cumulative: bool, options: ReadOptions) -> bool:
    """Whether the figures are numbers of births, which are refused without their exposure."""
    has_exposure, has_unit = options.get("exposure") is not None, options.get("unit") is not None
    words = fold(" ".join(sheet.labels))
    if not re.search(_COUNTS_TITLE, words) and not RATE_WORDS.search(words):
        words = fold(f"{sheet.title} {sheet.header[0]}")
    elif not RATE_WORDS.search(words) and stated_base([sheet.title]) and "number" not in words:
        words = fold(sheet.title)  # a heading "Births" under a title "per 1,000 women"
    rates = [name for name in FERTILITY_RATE if name not in _ANY_COUNT]
    # Beside rates by age that run across, a column of births is one more indicator.
    across = [column for column, name in enumerate(sheet.header) if parse_age(name)]
    figures = (parse_number(row.cells[column]) or 0 for row in sheet.rows for column in across)
    are_rates = across and (RATE_WORDS.search(words) or any(0 < x < 1 for x in figures))
    named = bool(_value_columns(sheet, BIRTHS)) and not are_rates
    titled = RATE_WORDS.search(words) and not named
    if cumulative or titled or _value_columns(sheet, rates):
        if has_exposure:
            raise sheet.error(
                "it holds rates, not numbers of births.", remedy=f"Drop {option('exposure')}."
            )
        return False
    beside = sheet.column(EXPOSURE) is not None
    if named and beside and has_exposure:
        raise sheet.error(
            "it has its own column of exposure.",
            remedy=f"Remove that, or drop {option('exposure')}.",
        )
    if has_exposure or (named and beside):
        if has_unit:
            raise sheet.error(
                "it holds numbers of births, which have no unit.", remedy=f"Drop {option('unit')}."
            )
        return True
    if named or (re.search(_COUNTS_TITLE, words) and not has_unit):
        exposure = spelled("exposure=", "--exposure FILE")
        raise sheet.error(
            "it holds numbers of births, not rates.",
            remedy=f"Give the women's person-years with {exposure}. A column `exposure` may hold "
            "the person-years. If the figures are rates, call their column `asfr`.",
        )
    if sheet.column(EXPOSURE[:4]) is not None and not _value_columns(sheet, FERTILITY_RATE):
        raise sheet.error(
            "it holds exposure, not rates.",
            remedy=f"Give the births, and it as {option('exposure')}.",
        )
    return False


# Birth orders.

_ORDINALS = [
    *("first|primero|primeiro|premier", "second|segundo|deuxieme"),
    *(
        "third|tercero|terceiro|troisieme",
        "fourth|cuarto|quarto|quatrieme",
        "fifth|quinto",
        "sixth",
    ),
]
_ORDER_LABEL = (
    r"([1-9]\d?)(?:st|nd|rd|th)?(\+|p|plus|ormore|andover"
    r"|orover|orhigher|andhigher|[yo]mas|oumais|(?:et|ou)plus)?"
)
_CELL = ["year", "age", "width"]
_TOLERANCE = 0.05  # rounding, and births of unknown order


def find_orders(sheet: Sheet, kind: Kind, remedy: str) -> tuple[Layout, dict[str, int]]:
    """The layout, and the column of each birth order where the columns of a long table give it."""
    stems = [_CUMULATIVE] if kind.cumulative else []
    names = [*BIRTHS, *ORDER, *_ANY_COUNT] if kind.counts else [*stems, *FERTILITY_RATE, *ORDER]
    columns = _value_columns(sheet, names)
    time = sheet.column(COHORT if kind.by_cohort else YEAR)
    layout = find_layout(sheet, time, next(iter(columns.values()), None), remedy)
    return layout, columns if layout.time is not None and layout.age is not None else {}


def rows_by_order(sheet: Sheet) -> dict[str, list[Row]]:
    if (column := sheet.column(ORDER)) is None:
        return {ALL: sheet.rows}
    groups: dict[str, list[Row]] = {}
    orders: dict[str, str | None] = {}
    for row in sheet.rows:
        text = row.cells[column]
        if text not in orders:
            orders[text] = _parse_order(text)
        if order := orders[text]:
            groups.setdefault(order, []).append(row)
        elif fold(text) in ("unknown", "unk", "not stated", "unknown or not stated", "no consta"):
            sheet.note("Left out the rows of unknown birth order.")
        else:
            remedy = (
                "Write 1, 2 and so on, 5+ or total, or say what it stands for under [codes.order] "
                f"with {option('columns')}."
            )
            raise sheet.error(f"'{text}' is not a birth order.", row, column, remedy=remedy)
    return groups


def _parse_order(text: str) -> str | None:
    if re.search(r"^-|\d\W+\d", text):
        return None
    if re.fullmatch("(total|all|todos|ensemble|insgesamt)( ?(births?|orders?))*", fold(text)):
        return ALL
    label = re.sub(r"births?|order|[ _]", "", fold(text.replace("+", "p")))
    label = re.sub(r"^ge(\d+)$", r"\1p", label)
    for number, word in enumerate(_ORDINALS, 1):
        label = re.sub(word, str(number), label)
    match = re.fullmatch(_ORDER_LABEL, label)
    return match[1] + ("+" if match[2] else "") if match else None


def _value_columns(sheet: Sheet, stems: Sequence[str]) -> dict[str, int]:
    """The columns such as asfr, asfr1 and asfr5p, under the first stem that the header has."""
    keys = [sheet.aliases.get(name) or column_key(name.replace("+", "p")) for name in sheet.header]
    for stem in stems:
        columns: dict[str, int] = {}
        for column, key in enumerate(keys):
            match = None if key in ORDER else re.fullmatch(f"(?:{stem})(.*)", key)
            if not match or not (order := _parse_order(match[1] or ALL)):
                continue
            if order in columns:
                sheet.column([key])  # refuses two columns of one name
                twin = sheet.header[columns[order]]
                raise sheet.error(
                    f"it repeats '{twin}'.", column=column, remedy="Keep one of them."
                )
            columns[order] = column
        if columns:
            total = columns.get(ALL, sheet.column(["total", "all"]))
            return columns if total is None else {ALL: total, **columns}
    return {}


def complete_orders(sheet: Sheet, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """A full set of birth orders, such as 1, 2 and 3+, beside their total.

    Of sets that overlap, as the Collection's 3+, 4+ and 5+ do, it is the finest with most years.
    """
    orders = [name for name in tables if name != ALL]
    if not orders or len(tables) == 1:
        return tables
    closed = next(n for n in range(1, 101) if str(n) not in tables) - 1
    sets = [
        [*map(str, range(1, n)), f"{n}+"] for n in range(closed + 1, 1, -1) if f"{n}+" in tables
    ]
    if sets:
        names = max(sets, key=lambda names: min(tables[name]["year"].nunique() for name in names))
    elif ALL in tables and closed == len(orders):
        names = [str(n) for n in range(1, closed + 1)]
    else:
        raise sheet.error(
            f"its birth orders, {listing(orders)}, do not make up all births.",
            remedy="Give every order from 1, and either the total or an open last order, written "
            "as 3+.",
        )
    kept = {name: tables[name] for name in names}
    summed = _sum_of_orders(list(kept.values()))
    if ALL not in tables:
        if summed.empty:
            raise sheet.error(
                "no year and age has a rate for every birth order.",
                remedy="Give them all, or the total.",
            )
        sheet.note("The rates for all births are the sums over the birth orders.")
        return {ALL: summed.reset_index(), **kept}
    total = tables[ALL].set_index(_CELL)["asfr"]
    rest = (total - summed).dropna()
    share = rest.sum() / (total[rest.index].sum() or 1)
    if share < -_TOLERANCE:
        raise sheet.error(
            f"its birth orders add up to {-share:.0%} more than the total.",
            remedy="Give births of each order per woman of any parity, in the unit of the total.",
        )
    if not sets:
        kept[f"{closed + 1}+"] = rest.clip(lower=0).round(12).reset_index()
        sheet.note(f"Order {closed + 1}+ is what the lower orders leave of the total.")
    elif share > _TOLERANCE:
        sheet.note(f"The birth orders add up to {share:.0%} less than the total.")
    return {ALL: tables[ALL], **kept}


def _sum_of_orders(tables: list[pd.DataFrame]) -> "pd.Series[float]":
    """In the cells that all of them have."""
    cells = pd.concat(tables).groupby(_CELL)["asfr"]
    return cells.sum(min_count=len(tables)).dropna().round(12)


# One series, where a file has several sources or two definitions of age.


def references_in(sheet: Sheet) -> list[str]:
    """The RefCodes of the sheet's sources."""
    column = sheet.column(REFERENCE)
    return [] if column is None else sorted({row.cells[column] for row in sheet.rows})


def _asked_references(options: ReadOptions) -> list[str]:
    return [code.strip() for code in (options.get("reference") or "").split(",") if code.strip()]


def require_references(name: str, known: list[str], options: ReadOptions) -> None:
    """Refuse a source that is asked for and is not among those `known`."""
    for code in _asked_references(options):
        if not known:
            raise InputError(
                f"{name}: it has no RefCode column of sources.", f"Drop {option('reference')}."
            )
        if fold(code) not in map(fold, known):
            raise InputError(
                f"{name}: it has no source '{code}'.",
                f"Give {option('reference')} one of {listing(known, 60)}.",
            )


def keep_one_series(sheet: Sheet, options: ReadOptions) -> str:
    """Keep one population's rows of one source a year and one kind of age, and return that kind."""
    source, wanted = sheet.column(REFERENCE), [fold(code) for code in _asked_references(options)]
    if source is not None:
        sheet.rows = [row for row in sheet.rows if fold(row.cells[source]) in wanted] or sheet.rows
    definition = options.get("age_definition")
    kinds = _rows_by_definition(sheet, definition)
    asked = AGE_DEFINITIONS[fold(definition)] if definition else None
    if asked and asked not in kinds:
        raise sheet.error(
            f"these rates are by age {listing(kinds)}, not age {asked}.",
            remedy=f"Drop {option('age_definition')}.",
        )
    sheet.rows = kinds[asked] if asked else sheet.rows
    refusal = None
    if len(kinds) > 1 and not asked:
        remedy = f"Pick one with {EITHER_AGE_DEFINITION}. {_or_rows(sheet, AGE_DEFINITION)}"
        refusal = sheet.error("it has two definitions of age.", remedy=remedy)
    if source is not None:
        sheet.rows = _one_source_a_year(sheet, source, wanted, refusal)
    if refusal:
        raise refusal
    if source is not None:
        sheet.note(f"The rates are from {listing(references_in(sheet))}.")
    return asked or next(iter(kinds))


def _or_rows(sheet: Sheet, names: Sequence[str], value: str = "") -> str:
    """A remedy that also works for a table which the options of the rates do not reach."""
    column = sheet.column(names) or 0
    example = sheet.where([sheet.header[column]], [value or sheet.values(column)[0]])
    return f"Rows can be picked as in {example}."


def _rows_by_definition(sheet: Sheet, definition: str | None) -> dict[str, list[Row]]:
    """Where the file does not say which it uses, the option does."""
    if (column := sheet.column(AGE_DEFINITION)) is None or not sheet.rows:
        stated = "acy" if "(acy)" in sheet.title.casefold() else definition or _stated_ages(sheet)
        return {AGE_DEFINITIONS[fold(stated)]: sheet.rows}
    kinds: dict[str, list[Row]] = {}
    for row in sheet.rows:
        text = row.cells[column]
        if not (kind := AGE_DEFINITIONS.get(text.casefold())):
            raise sheet.error(
                f"'{text}' is not a kind of age.", row, column, remedy="Write ACY or ARDY."
            )
        kinds.setdefault(kind, []).append(row)
    return kinds


def _stated_ages(sheet: Sheet) -> str:
    """Only single ages reached can be converted, so groups of them are read with a warning."""
    heading = fold(" ".join([sheet.title, *sheet.labels, *sheet.header]))
    if not _REACHED.search(f"{heading} {fold(sheet.remarks)}"):
        return "completed"
    column = sheet.column(AGE)
    ages = filter(None, map(parse_age, sheet.header if column is None else sheet.values(column)))
    is_grouped = any((age.width or 1) > 1 for age in ages)
    if _REACHED.search(heading) and not _COMPLETED.search(heading) and not is_grouped:
        return "reached"
    sheet.warn(
        "It speaks of the age reached in the year, but its ages are read as completed ones, which "
        "would put births half a year too late."
    )
    return "completed"


def _one_source_a_year(
    sheet: Sheet, source: int, wanted: list[str], pending: InputError | None
) -> list[Row]:
    """The rows to keep. Of the sources asked for, the first wins each year.

    An overlap is reported together with the `pending` error, so that one run shows both choices.
    """
    time = sheet.column(YEAR)
    labels = [(row.cells[source], "" if time is None else row.cells[time]) for row in sheet.rows]
    years: dict[str, set[int]] = {}
    spans = {}
    for code, text in dict.fromkeys(labels):
        first, last = parse_years(text) or (0, 0)
        spans[code, text] = set(range(first, last + 1))
        years.setdefault(code, set()).update(spans[code, text])
    ranked = [code for asked in wanted for code in years if fold(code) == asked]
    if ranked:
        kept = {
            (code, text)
            for (code, text), span in spans.items()
            if not any(span & years[better] for better in ranked[: ranked.index(code)])
        }
        return [row for row, label in zip(sheet.rows, labels, strict=True) if label in kept]
    if max(Counter(year for span in years.values() for year in span).values(), default=1) == 1:
        return sheet.rows
    longest = sorted(years, key=lambda code: (-len(years[code]), code))
    named = [f"{code} ({from_to(min(years[code]), max(years[code]))})" for code in longest]
    overlap = f"sources overlap: {listing(named, most=60)}."
    remedy = (
        f"Pick one with {option('reference')}, as in {option('reference', longest[0])}, or list"
        f" several with commas, the preferred first. {_or_rows(sheet, REFERENCE, longest[0])}"
    )
    if pending:
        raise InputError.of_all([pending, InputError(f"Also, its {overlap}", remedy)])
    raise sheet.error(f"its {overlap}", remedy=remedy)
