"""Which layout a table has, where its fields are, and whether it is only part of a survey."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Literal, NamedTuple

import numpy as np

from ..cells import parse_number
from ..errors import InputError, listing, option, spelled, suggest
from .answers import ANSWERS, PREFIX
from .column_map import MAP_FILE, ColumnMap
from .columns import Column, Table
from .layouts import DATES, FIELDS, LAYOUTS, REQUIRED, Layout, column_key

Places = dict[str, list[int]]  # of each field's columns
# "mothers" has a row for each birth and could stand alone; "wide" has a row for each woman.
Part = Literal["women", "births", "mothers", "wide", "other"]

_OF_BIRTHS = ("birth", "birth_month", "mother_id", "outcome", "plurality")
_LOSS = r"(?i)miscarr|abort|still.?b[io]r|ectopic|born dead|(fo?etal|pregnancy) (loss|death)"
_MAYBE_OUTCOME = ("livebirth", "bornalive", "howended", "result")
_MOST_SEARCHED = 100  # unused columns, each of which has to be loaded
_MOST_OUTCOMES = 20  # a column with more texts holds remarks
_HISTORIES = [name for name, layout in LAYOUTS.items() if layout.kind == "history"]
_WITH_IT = spelled("in the same list, or as births= to read_micro", "in the same command")
_ROSTER_CODES = """
[codes.relationship]  # where the file has codes in place of words
1 = "head"
2 = "spouse"
3 = "child"
[codes.sex]
1 = "male"
2 = "female\""""


class Recognised(NamedTuple):
    layout: Layout
    places: Places
    birth_places: Places  # in the table of births, where there is one


def recognise_layout(table: Table, given: ColumnMap, births: Table | None = None) -> Recognised:
    """The first layout that has all its required columns, and all the fields of the map."""
    for each in filter(None, (table, births)):
        if not any(map(column_key, each.names)):
            raise InputError(f"{each.name} is empty.", "Give a table with a row of column names.")
    keys = [column_key(name) for name in table.names]
    for item, names in given.columns.items():
        for name in names:
            holder = births if births and item in _OF_BIRTHS else table
            if not _mapped_places(holder, name):
                _refuse_half_a_survey(table, given, births)
                find_column(holder, name, f"{given.name} gives for {item}")
    candidates = _candidates(table, given, _HISTORIES if births else list(LAYOUTS))
    found = {name: _both_places(LAYOUTS[name], table, given, births) for name in candidates}
    absent = {name: _absent(found[name], bool(births)) for name in candidates}
    complete = [name for name in candidates if not absent[name]]
    if not complete:
        _refuse_half_a_survey(table, given, births)

        def merit(name: str) -> tuple[int, int]:
            """One familiar name, such as "id", says nothing."""
            layout = LAYOUTS[name]
            matched = len(REQUIRED[layout.kind]) - len(absent[name])
            return len(given.columns.keys() & layout.columns.keys()), max(matched, 1)

        nearest = max(reversed(candidates), key=merit)  # the last layout is the commonest kind
        lacking = births if births and set(absent[nearest]) <= set(_OF_BIRTHS) else table
        raise _unrecognised(lacking, LAYOUTS[nearest], absent[nearest], births is None)
    mapped = [i for i in (*given.columns, *given.codes) if given.columns.get(i) != []]
    mapped = [item for item in mapped if item not in ANSWERS]
    foreign = {n: [i for i in mapped if i in FIELDS and i not in LAYOUTS[n].columns] for n in found}
    name = min(complete, key=lambda name: bool(foreign[name]))
    if name.startswith("ipums") and not given.layout:
        name = _ipums_project(table, keys)
    layout, places, birth_places = found[name]
    if foreign[name]:
        raise InputError(
            f"{given.name}: {table.name} is read as {layout.title}, which has no field"
            f" '{foreign[name][0]}'.",
            f"Its fields are {listing(layout.columns, 20)}.",
        )
    if layout.survey and layout.kind == "history" and not births:
        _refuse_half_a_survey(table, given, births)
    for item in given.codes.keys() - FIELDS:
        find_column(table, item, f"{given.name} lists under [missing], and it is not a field")
    if scope := [keys.index(name) for name in layout.scope.split() if name in keys]:
        places["scope"] = scope
    if layout.survey == "DHS" and (partner := [i for i, k in enumerate(keys) if _of_a_man(k)]):
        places["partner"] = partner[:1]
    _check_places(table, places)
    _check_places(births or table, birth_places)
    return found[name]


def find_answers(table: Table, given: ColumnMap) -> dict[str, int]:
    """The place of each that the table has, under the name that a table of women gives it."""
    found = {}
    for item, answer in ANSWERS.items():
        names = given.columns.get(item, answer.names.split())
        if places := [place for name in names for place in named_places(table, name)]:
            found[PREFIX + item] = places[0]
    return found


def find_outcome(table: Table, layout: Layout, places: Places, picked: Iterable[str]) -> Places:
    """An unused column of births that tells how pregnancies ended, by its labels or else its name.

    Of several, one that the user has `picked` rows by comes first.
    """
    if layout.survey or "outcome" in places or "birth" not in places:
        return {}
    if is_wide(layout, [table.names[place] for place in places["birth"]]):
        return {}
    used = {place for group in places.values() for place in group}
    others = [at for name in picked for at in named_places(table, name)]
    others += [at for at, name in enumerate(table.names) if name and at not in others]
    others = [at for at in others if at not in used][:_MOST_SEARCHED]
    found = [at for at in others if column_key(table.names[at]) in _MAYBE_OUTCOME]
    with suppress(InputError):  # a column that is not asked for need not be readable
        loaded = dict(
            zip(sorted(others), table.load(sorted(others)) if others else [], strict=True)
        )
        found = [at for at in others if _names_a_loss(loaded[at])] or found
    return {"outcome": found[:1]} if found else {}


def _names_a_loss(column: Column) -> bool:
    texts = column.texts.to_pylist() if len(column.texts) <= _MOST_OUTCOMES else []
    return any(re.search(_LOSS, column.labels.get(text, text)) for text in texts)


def find_column(table: Table, name: str, asker: str) -> int:
    """The place of a column that the user has named."""
    if places := named_places(table, name):
        return places[0]
    hint = suggest(name, table.names).strip() or f"Its columns are {listing(table.names, 20)}."
    raise InputError(f"{table.name} has no column '{name}', which {asker}.", hint)


def survey_part(table: Table, given: ColumnMap) -> Part:
    """What a table holds of a survey's birth histories, by the names of its columns."""
    return _part_and_layout(table, given)[0]


def _part_and_layout(table: Table, given: ColumnMap) -> tuple[Part, Layout | None]:
    layouts = [LAYOUTS[name] for name in _candidates(table, given, list(LAYOUTS))]
    found = [Recognised(layout, _places(layout, table, given), {}) for layout in layouts]
    if any(each.layout.kind != "history" and not _absent(each, False) for each in found):
        return "other", None
    # A publisher's file of women comes last, as a map may name its births in another way.
    for layout, places, _ in sorted(found, key=lambda each: "birth" not in each.places):
        if layout.kind != "history":
            continue
        if "birth" not in places:
            if not places.keys().isdisjoint(DATES) and ("woman" in places or layout.survey):
                return "women", layout
        elif is_wide(layout, [table.names[place] for place in places["birth"]]):
            return "wide", layout
        elif layout.survey or "mother_id" in places or "woman" in places:
            alone = "born" in places and not layout.survey
            return "mothers" if alone else "births", layout
    return "other", None


def is_wide(layout: Layout, births: Sequence[str]) -> bool:
    """Whether these columns of births are one for each of a woman's children."""
    numbered = bool(layout.survey) and _in_series(layout, "birth", column_key(births[0]))
    return len(births) > 1 or numbered


def _candidates(table: Table, given: ColumnMap, names: Iterable[str]) -> list[str]:
    """A map may supply every field, but SEX alone does not make a file the Census Bureau's."""
    if given.layout:
        return [given.layout]
    keys = [column_key(name) for name in table.names]

    def is_plausible(layout: Layout) -> bool:
        own = _own_places(layout, keys).keys() - {"sex", "age", "year", "mother_id", "country"}
        if layout.survey and layout.kind == "history":
            return len(own) > 1 and not own.isdisjoint(DATES)
        return len(own) > 1 or not layout.is_published

    return [name for name in names if is_plausible(LAYOUTS[name])]


def _both_places(
    layout: Layout, table: Table, given: ColumnMap, births: Table | None
) -> Recognised:
    places = _places(layout, table, given)
    if births is None:
        places.pop("mother_id", None)
        return Recognised(layout, places, {})
    theirs = _places(layout, births, given)
    if "mother_id" not in given.columns and given.columns.get("woman") and "woman" in theirs:
        theirs["mother_id"] = theirs["woman"]
    return Recognised(
        layout,
        {item: at for item, at in places.items() if item not in _OF_BIRTHS},
        {item: at for item, at in theirs.items() if item in (*_OF_BIRTHS, "born", "survey")},
    )


def _absent(found: Recognised, joined: bool) -> list[str]:
    layout, places, birth_places = found
    needed = [*REQUIRED[layout.kind], *["mother_id"] * joined]
    if layout.kind == "history":
        needed += ["interviewed"] * bool(layout.survey)
        if not joined and (layout.survey or len(places.get("birth", ())) > 1):
            needed.remove("woman")  # a row is a woman
    return [
        item
        for item in needed
        if item not in (birth_places if joined and item in _OF_BIRTHS else places)
    ]


def _places(layout: Layout, table: Table, given: ColumnMap) -> Places:
    """The layout's own columns, and in their stead those of the map that the table has."""
    places = _own_places(layout, [column_key(name) for name in table.names])
    for item, names in given.columns.items():
        if item in ANSWERS:
            continue
        groups = [_mapped_places(table, name) for name in names]
        places[item] = [place for group in groups for place in group] if all(groups) else []
    return {item: group for item, group in places.items() if group}


def _own_places(layout: Layout, keys: Sequence[str]) -> Places:
    place = {key: i for i, key in reversed(list(enumerate(keys)))}
    places: Places = {}
    for item, names in layout.columns.items():
        options = [option.split("+") for option in names.split()]
        present = [[place[n] for n in option] for option in options if set(option) <= place.keys()]
        # Only a publisher's columns can stand in for each other.
        most = None if layout.codes and item != "household" else 1
        places[item] = [at for group in present[:most] for at in group]
    for item in layout.series:
        series = [i for i, key in enumerate(keys) if _in_series(layout, item, key)]
        places[item] = _by_number(series, keys) or places[item]
    return {item: group for item, group in places.items() if group}


def _in_series(layout: Layout, item: str, key: str) -> bool:
    return item in layout.series and bool(re.fullmatch(layout.series[item], key))


def _by_number(places: list[int], names: Sequence[str]) -> list[int]:
    """So that each child's month and year pair off, in whatever order the columns are."""
    return sorted(places, key=lambda at: [int(n) for n in re.findall(r"\d{1,9}", names[at])])


def named_places(table: Table, name: str) -> list[int]:
    for form in (str, str.casefold, column_key):
        if places := [i for i, other in enumerate(table.names) if form(other) == form(name)]:
            return places[:1]
    return []


def _mapped_places(table: Table, name: str) -> list[int]:
    """A name with * or ? stands for every column that it fits."""
    if name in table.names or not re.search(r"[*?]", name):
        return named_places(table, name)
    names = [other.casefold() for other in table.names]
    return _by_number([i for i, n in enumerate(names) if fnmatchcase(n, name.casefold())], names)


def _check_places(table: Table, places: Places) -> None:
    names = [name.casefold() for name in table.names]
    for place in (place for group in places.values() for place in group):
        if names.count(names[place]) > 1:
            raise InputError(
                f"{table.name} has two columns named '{table.names[place]}'.",
                "Remove or rename one.",
            )


def _of_a_man(key: str) -> bool:
    return bool(re.fullmatch(r"mcaseid|mv\d{3}", key))


# The three IPUMS projects use the same names for different codes


_MARKS = {
    "ipums-cps": {"cpsid", "cpsidp", "asecwt", "wtfinl", "asecflag", "hwtfinl", "wtsupp"},
    "ipums-international": {"yrschool", "edattain", "edattaind"},
    "ipums-usa": {"educd", "cbserial", "multyear", "datanum", "subfam", "statefip"},
}
_UNITED_STATES = (840, 630)  # with Puerto Rico: the countries that IPUMS USA has too


def _ipums_project(table: Table, keys: Sequence[str]) -> str:
    there = [name for name in ("sample", "related", "relate", "country", "cntry") if name in keys]
    columns = dict(zip(there, table.load([keys.index(name) for name in there]), strict=True))
    if project := _project_of(columns, set(keys)):
        return project
    raise InputError(
        f"{table.name} looks like an IPUMS extract, but nothing in it says of which project, and "
        "their codes differ.",
        'Write layout = "ipums-usa", "ipums-international" or "ipums-cps" in a file, and give '
        f"that with {option('columns')}.",
    )


def _project_of(columns: Mapping[str, Column], keys: set[str]) -> str | None:
    """By the surest sign that it has: the head's code, its own variables, then weaker ones."""
    codes = {name: column.numbers(large=True) for name, column in columns.items()}
    sample, related, relate = (codes.get(n, np.empty(0)) for n in ("sample", "related", "relate"))
    countries = [column for name, column in columns.items() if name in ("country", "cntry")]
    abroad = any(
        not (
            np.isin(c.numbers(), _UNITED_STATES) | c.matches("(?i)^(united states|puerto|$)")
        ).all()
        for c in countries
    )
    signs = [
        (101 in relate, "ipums-cps"),
        (101 in related, "ipums-usa"),
        (1000 in related, "ipums-international"),
        *((bool(names & keys), project) for project, names in _MARKS.items()),
        (((sample > 1e5) & (sample < 1e6)).any(), "ipums-usa"),
        ((sample > 1e6).any() or abroad, "ipums-international"),
        (np.isin(relate, (7, 8, 10, 11, 12, 13)).any() or "educ" in keys, "ipums-usa"),
        ("country" in keys, "ipums-international"),
        (np.isnan(related).all() and np.isnan(relate).all(), "ipums-usa"),  # words need no codes
    ]
    return next((project for shown, project in signs if shown), None)


# Why a table cannot be read


def _refuse_half_a_survey(table: Table, given: ColumnMap, births: Table | None) -> None:
    part, layout = _part_and_layout(table, given)
    if births or layout is None:
        return
    if part == "births" and layout.survey:
        whole = "the women's recode (IR), which has their births too"
        raise InputError(
            f"{table.name} is a {layout.survey} file of births: it has a row for each child, and"
            " so no childless women.",
            f"Give {whole if layout.survey == 'DHS' else f'the file of women (wm) {_WITH_IT}'}.",
        )
    if part == "women" and layout.survey:
        remedy = "Keep the columns b3_01 to b3_20 of the women's recode (IR), or give the births'"
        remedy += f" recode (BR) {_WITH_IT}."
        if layout.survey == "MICS":
            remedy = f"Give the birth history (bh) {_WITH_IT}. For a survey that has none, give"
            remedy += " only the list of household members (hl)."
        raise InputError(
            f"{table.name} is a {layout.survey} file of women, without their dates of births.",
            remedy,
        )


def _unrecognised(table: Table, layout: Layout, absent: Sequence[str], alone: bool) -> InputError:
    keys, names = [column_key(name) for name in table.names], list(filter(None, table.names))
    if sum(map(_of_a_man, keys)) > 1 and "v011" not in keys:
        return InputError(f"{table.name} is a DHS file of men.", "Give the women's recode (IR).")
    if "hv10101" in keys:
        return InputError(
            f"{table.name} is a DHS household recode, with a row for each household.",
            "Give the women's recode (IR), or the household members' (PR).",
        )
    if len(names) == 1 or all(
        parse_number(name.replace(" ", "")[:99]) is not None for name in names
    ):
        return InputError(
            f"{table.name} has no row of column names.",
            "Add one. If it is fixed-width, put its IPUMS codebook (.xml) or Stata dictionary"
            " (.dct) beside it under the same name, or name both.",
        )
    if layout.survey:
        wanted = [layout.columns[item].split()[0].replace("+", ", ") for item in absent]
        return InputError(
            f"{table.name} looks like {layout.survey} data, but lacks {listing(wanted)}.",
            f"Keep those columns, or name others for {listing(absent)} in {MAP_FILE}.",
        )
    lines = "".join(f'\n{item} = "..."' for item in absent)
    codes = _ROSTER_CODES if layout.kind == "roster" and not layout.codes else ""
    lead = "Name"
    if list(absent) == ["born"] and not alone:
        lead = "Her age is not enough: born is her own date or year of birth. Name"
    elif alone and (other := {"born": "women", "birth": "births"}.get(" ".join(absent))):
        lead = f"Give the file of {other} {_WITH_IT}. Or name"
    elif layout.codes:
        wanted = ["/".join(layout.columns[item].upper().split()) for item in absent]
        lead = f"Take a file that has {listing(wanted)}. Or name"
    return InputError(
        f"{table.name} is not in a layout that Comfert knows. The nearest is {layout.title}, but no"
        f" column was found for {listing(absent)} among {listing(names)}.",
        f"{lead} the columns in a file like this, and give it with {option('columns')}:"
        f"\n\n[columns]{lines}{codes}",
    )
