"""Bring a sheet to one of the plain shapes: a column each for years and ages, or either across."""

import re
from collections import defaultdict
from collections.abc import Callable

from ..bundled import population_name
from ..cells import (
    AGE,
    COHORT,
    KEYS,
    POPULATION,
    SEX,
    YEAR,
    fold,
    is_total,
    names_age,
    parse_number,
)
from ..errors import listing, option
from ..labels import Found, find_age, find_years, has_number, parse_age, parse_years
from .files import Row
from .headers import is_figure
from .sheet import IGNORED, Sheet

_SERIES = ["series", "subseries"]  # the name of a column for the words around ages or years
_OTHER_SERIES = re.compile(
    r"\b(rates?|ratio|total|all|mean|median|average|births|fertility|reproduction|tfr|gfr|cbr"
    r"|not stated|unknown|tasa|taux|taxa|indic\w+|media|moyen|\w*ziffer|\w*alter)\b"
)
_OF_COHORTS = re.compile("cohort|birth|born|nacim|naissance|nascim|geburt|genera")
_PROJECTED = re.compile("project|forecast|medium", re.IGNORECASE)
_FEWEST_AGES = 3  # that show a column to be of ages, where its name does not


def settle_labels(sheet: Sheet) -> None:
    """Of a code and a label under one name, such as SEX and Sex, read the label."""
    times = [column for column, key in enumerate(sheet.keys) if key in YEAR]
    empty = [column for column in times if len(times) > 1 and sheet.values(column) == [""]]
    sheet.aliases |= {sheet.header[column]: IGNORED for column in empty}
    twins = defaultdict(list)
    for column, key in enumerate(sheet.keys):
        twins[key].append(column)
    for key, columns in twins.items():
        if key not in ("", IGNORED, *AGE) and len(columns) == 2 and _are_twins(sheet, *columns):
            if key in YEAR + COHORT:
                columns.sort(key=lambda c: all(map(parse_years, sheet.values(c))))
            else:
                columns.sort(key=lambda c: sum(map(str.isalpha, "".join(sheet.values(c)))))
            is_code = key in POPULATION and "code" not in twins
            if key in POPULATION + YEAR + COHORT + SEX or _is_worded(sheet, columns[1]):
                sheet.aliases[sheet.header[columns[0]]] = "code" if is_code else IGNORED
    _settle_territory(sheet)
    _free_corner(sheet)
    _settle_years(sheet)
    _settle_populations(sheet)


def _are_twins(sheet: Sheet, one: int, other: int) -> bool:
    """Whether two columns, which are spelt differently, divide the rows alike."""
    pairs = {(row.cells[one], row.cells[other]) for row in sheet.rows}
    alike = len(pairs) == len(dict(pairs)) == len({second for _, second in pairs})
    return alike and sheet.header[one] != sheet.header[other]


def _is_worded(sheet: Sheet, column: int) -> bool:
    return all(re.search(r"[^\W\d]{2}", text) for text in sheet.values(column))


def _settle_territory(sheet: Sheet) -> None:
    """The HMD gives a year in which borders changed twice: 1959- before, and 1959+ after."""
    if "year" not in sheet.keys:
        return
    column = sheet.keys.index("year")
    years = [text[:-1] for text in sheet.values(column) if re.fullmatch(r"\d{4}\+", text)]
    if years := [year for year in years if f"{year}-" in sheet.values(column)]:
        sheet.recode(column, {f"{y}+": y for y in years} | {f"{y}-": None for y in years})
        sheet.note(
            f"The territory changed in {listing(years)}. The figures for the new territory, "
            "marked +, are read."
        )


def _settle_years(sheet: Sheet) -> None:
    """Find a column of years by its look, and take footnotes' digits off years: 20023 is 2002."""
    keys = sheet.keys
    if set(keys).isdisjoint(YEAR + COHORT) and not any(map(find_years, sheet.header)):
        _unnamed_years(sheet)
    for column in (column for column, key in enumerate(sheet.keys) if key in YEAR + COHORT):
        if marked := _footnoted(sheet, sheet.values(column)):
            sheet.recode(column, marked)
    marked = _footnoted(sheet, sheet.header)
    sheet.header = [marked.get(name, name) for name in sheet.header]


def _footnoted(sheet: Sheet, labels: list[str]) -> dict[str, str]:
    """The years with more digits, where they fill a gap among the other labels, or extend them."""
    plain = {years[0] for years in map(parse_years, labels) if years}
    found = (re.fullmatch(r"(\d{4}) ?\d\d?(, ?\d\d?)*", label) for label in labels)
    marked = {one[0]: one[1] for one in found if one and not parse_years(one[0])}
    years = [int(year) for year in marked.values()]
    reach = range(min(plain, default=0) - len(years), max(plain, default=0) + len(years) + 1)
    if not marked or len(plain | set(years)) < len(plain) + len(years) or set(years) - set(reach):
        return {}
    sheet.note(f"The digits after the year are read as footnotes in {listing(marked, 6)}.")
    return marked


def has_ages(sheet: Sheet) -> bool:
    across = [parse_age(name) for name in sheet.header if not is_total(name)]
    return sum(not age.open for age in across if age) > 1 or not set(sheet.keys).isdisjoint(AGE)


def lengthen(sheet: Sheet) -> None:
    """Turn years across into a column of years and one of values."""
    if set(sheet.keys).isdisjoint(YEAR + COHORT) and _spread(sheet, find_years, 1):
        years = [column for column, name in enumerate(sheet.header) if parse_years(name)]
        _melt(sheet, years, "year")


def _melt(sheet: Sheet, columns: list[int], name: str) -> None:
    """These columns' names become a column, and their figures another."""
    header = sheet.header
    stubs = [column for column in range(len(header)) if column not in columns]
    sheet.header = [*(header[column] for column in stubs), name, "value"]
    sheet.rows = [
        Row(number, [*(cells[c] for c in stubs), header[column], cells[column]])
        for number, cells in sheet.rows
        for column in columns
    ]


def _settle_populations(sheet: Sheet) -> None:
    """Countries may run across. A few short names, such as SE or NO, may as well be no codes."""
    if set(sheet.keys).isdisjoint(YEAR + COHORT) or not set(sheet.keys).isdisjoint(POPULATION):
        return
    free = [c for c, key in enumerate(sheet.keys) if key and key not in (IGNORED, *KEYS)]
    columns = [column for column in free if not sheet.is_text(column)]
    names = [name for column in columns if population_name(name := sheet.header[column])]
    if 2 * len(names) >= len(columns) and (len(names) > 3 or any(len(name) > 3 for name in names)):
        _melt(sheet, columns, "country")


def merge_columns(sheet: Sheet, columns: list[int]) -> int | None:
    """One column for those that make one series, such as estimates and a projection."""
    observed = [c for c in columns if not _PROJECTED.search(sheet.header[c])]
    columns = columns if sheet.projected else observed or columns
    if len(columns) > 1:
        names, rows = listing(repr(sheet.header[column]) for column in columns), []
        for row in sheet.rows:
            texts = [row.cells[c] for c in columns if sheet.number(row, c) is not None] or [""]
            if len(set(map(parse_number, texts))) > 1:
                remedy = f"Keep one of them, or name it as `value` with {option('columns')}."
                raise sheet.error(f"its columns {names} differ.", row, remedy=remedy)
            cells = [texts[0] if c in columns else text for c, text in enumerate(row.cells)]
            rows.append(Row(row.number, cells))
        sheet.rows = rows
        sheet.used |= set(columns)
        sheet.note(f"The columns {names} are read as one series.")
    return columns[0] if columns else None


def settle_ages_and_years(sheet: Sheet) -> None:
    """Find them by their look, and take them out of longer labels or column names."""
    has_years = not set(sheet.keys).isdisjoint(YEAR + COHORT)
    age = _named_ages(sheet)
    years_across = not has_years and _spread(sheet, find_years, 1 if age is not None else 2)
    if age is None:
        age = _unnamed_ages(sheet) if years_across or not _spread(sheet, find_age, 2) else None
    elif years_across:
        age = _named_ages(sheet)  # the columns may have moved
    if age is None:
        return
    sheet.header[age] = sheet.header[age] or "age"
    if sheet.keys[age] not in AGE or sum(key in AGE for key in sheet.keys) > 1:
        sheet.read_as(age, "age", AGE)
    _plain_ages(sheet, age, years_across)
    if not has_years and not years_across and "section" in sheet.header:
        section = sheet.header.index("section")
        if all(map(parse_years, sheet.values(section))):
            sheet.read_as(section, "year")


def _free_corner(sheet: Sheet) -> None:
    """A name such as TIME in the corner may be that of the years beside it, not of its column."""
    for names, parse in ((YEAR, parse_years), (AGE, parse_age)):
        if sheet.keys[0] in names and sum(bool(parse(name)) for name in sheet.header) > 1:
            labels = sheet.values(0)
            if not any(map(parse, labels)):
                are_places = any(map(population_name, labels))
                sheet.aliases[sheet.header[0]] = "country" if are_places else IGNORED


def _unnamed_years(sheet: Sheet) -> None:
    """The one column in which every label has a year, as in "2014 DHS". A plain year wins."""
    stubs = [column for column, name in enumerate(sheet.header) if not parse_age(name)]
    columns = [c for c in stubs if sheet.rows and all(_has_year(r.cells[c]) for r in sheet.rows)]
    columns = [c for c in columns if all(map(parse_years, sheet.values(c)))] or columns
    if len(columns) != 1 or _OF_COHORTS.search(fold(name := sheet.header[columns[0]])):
        return
    years = {text: found.label for text in sheet.values(columns[0]) if (found := find_years(text))}
    if name and (columns[0] or not has_ages(sheet) or not all(map(parse_years, years))):
        sheet.recode(columns[0], years)
        sheet.read_as(columns[0], "year")
        sheet.note(f"The years are those in the column '{name}'.")


def _has_year(text: str) -> bool:
    return not is_figure(text) and bool(find_years(text))


def _named_ages(sheet: Sheet) -> int | None:
    """The column that is named for ages. Of a code and its label, it is the plainer."""
    keys = sheet.keys
    exact = sorted(
        (c for c, key in enumerate(keys) if key in AGE), key=lambda c: AGE.index(keys[c])
    )
    if exact and sheet.header[exact[0]] in sheet.aliases:
        return exact[0]
    free = [
        c for c, name in enumerate(sheet.header) if c not in exact and name not in sheet.aliases
    ]
    loose = [column for column in free if names_age(sheet.header[column])]
    columns = [column for column in exact + loose if _ages_in(sheet, column)] or exact
    if not columns:
        return None
    best = columns[0]
    for other in columns[1:]:
        if not _are_twins(sheet, best, other):
            if keys[other] == keys[best]:
                sheet.column([keys[best]])  # refuses two columns of one name
        elif _ages_in(sheet, other) > _ages_in(sheet, best):
            best = other
    return best


def _ages_in(sheet: Sheet, column: int) -> int:
    """A score for how plainly the labels are ages. A number alone may be a code."""
    labels = [label for label in sheet.values(column) if find_age(label)]
    return sum(1 if label.isdigit() else 2 for label in labels)


def _unnamed_ages(sheet: Sheet) -> int | None:
    for column, (name, key) in enumerate(zip(sheet.header, sheet.keys, strict=True)):
        if key in YEAR + COHORT + POPULATION or parse_years(name) or not sheet.is_text(column):
            continue
        found = filter(None, map(find_age, sheet.values(column)))
        if len({age.label for age in found if not age.label.isdigit()}) >= _FEWEST_AGES:
            return column
    return None


def _plain_ages(sheet: Sheet, column: int, years_across: bool) -> None:
    """Leave out the rows of other series, and part the ages from the words around them."""
    labels = sheet.values(column)
    found = {label: age for label in labels if (age := find_age(label))}
    ages_under = defaultdict(set)
    for age in found.values():
        ages_under[age.rest].add(age.label)
    # Words that only one age has may make it an open group, in a language that is not known.
    found = {
        label: age
        for label, age in found.items()
        if not age.rest or len(ages_under[age.rest]) > 1 or not _is_single(age.label)
    }
    if not found:
        return
    places = [place for place, label in enumerate(labels) if label in found]
    # A series with any name may stand beyond the ages, once these have reached either end.
    ends = [parse_age(found[labels[place]].label) for place in (places[0], places[-1])]
    before, after = (years_across and bool(age and not 15 < age.age < 45) for age in ends)
    others = [
        label
        for place, label in enumerate(labels)
        if is_total(found[label].label if label in found else label)
        or (
            re.search(r"[^\W\d]{3}", label)
            and not has_number(label)
            and (
                _OTHER_SERIES.search(fold(label))
                or (before and place < places[0])
                or (after and place > places[-1])
            )
        )
    ]
    if others:
        sheet.recode(column, dict.fromkeys(others))
        sheet.note(f"Left out the rows that are not for an age: {listing(map(repr, others), 6)}.")
    if any(age.rest for label, age in found.items() if label not in others):
        words = {label: age.rest for label, age in found.items()}
        sheet.add_column(_SERIES, [words.get(r.cells[column]) or "unnamed" for r in sheet.rows])
        sheet.recode(column, {label: age.label for label, age in found.items()})


def _is_single(label: str) -> bool:
    age = parse_age(label)
    return age is not None and age.is_bare


def _spread(sheet: Sheet, find: Callable[[str], Found | None], fewest: int) -> bool:
    """Whether the columns' names give years or ages. Several series go one under another."""
    series: dict[str, dict[int, str]] = defaultdict(dict)
    for column, name in enumerate(sheet.header):
        found = None if name in sheet.aliases else find(name)
        if found and not is_total(found.label):
            series[found.rest][column] = found.label
    for rest in [rest for rest, columns in series.items() if rest and len(columns) < 2]:
        lone, usual = series.pop(rest), re.sub(r" ?\(.*\)", "", rest)
        if usual in series:
            series[usual] |= lone
    if max(map(len, series.values()), default=0) < fewest:
        return False
    if len(series) == 1:
        ((rest, columns),) = series.items()
        sheet.header = [columns.get(column, name) for column, name in enumerate(sheet.header)]
        sheet.labels += [rest] if rest else []
    else:
        _stack(sheet, series)
    return True


def _stack(sheet: Sheet, series: dict[str, dict[int, str]]) -> None:
    places = [{label: column for column, label in own.items()} for own in series.values()]
    if any(len(at) < len(own) for at, own in zip(places, series.values(), strict=True)):
        raise sheet.error("two of its columns have the same name.", remedy="Keep one of them.")
    across = list(dict.fromkeys(label for at in places for label in at))
    stubs = [c for c in range(len(sheet.header)) if not any(c in own for own in series.values())]
    words = [rest or "unnamed" for rest in series for _ in sheet.rows]
    sheet.header = [sheet.header[column] for column in stubs] + across
    sheet.rows = [
        Row(number, [cells[c] for c in stubs] + [cells[at[k]] if k in at else "" for k in across])
        for at in places
        for number, cells in sheet.rows
    ]
    sheet.add_column(_SERIES, words)
