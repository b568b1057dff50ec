"""Which layout a table has, and where its fields are."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..errors import InputError, listing, suggest
from .column import Column
from .column_map import FIELDS, ColumnMap
from .formats import Table
from .layouts import LAYOUTS, REQUIRED, Layout, key

Places = dict[str, list[int]]  # of each field's columns

_ROSTER_CODES = """
[codes.relationship]  # where the file has codes in place of words
1 = "head"
2 = "spouse"
3 = "child"
[codes.sex]
1 = "male"
2 = "female\""""


def recognise(table: Table, given: ColumnMap) -> tuple[str, Places]:
    """The name of the first layout whose required columns are all there, and its fields."""
    keys = [key(name) for name in table.names]
    if not any(keys):
        raise InputError(f"{table.name} is empty. Give a table with a row of column names.")
    named = {
        item: [find(table, name, f"{given.name} gives for {item}") for name in names]
        for item, names in given.columns.items()
    }
    candidates = [given.layout] if given.layout else list(LAYOUTS)
    own = {name: _own_places(LAYOUTS[name], keys) for name in candidates}
    found = {name: {k: v for k, v in (own[name] | named).items() if v} for name in candidates}
    absent = {
        name: [item for item in REQUIRED[LAYOUTS[name].kind] if item not in found[name]]
        for name in candidates
    }
    # A map may supply every field, but SEX alone does not make a file the Census Bureau's.
    plausible = [
        name
        for name in candidates
        if given.layout
        or not LAYOUTS[name].codes
        or len(own[name].keys() - {"sex", "age", "year"}) > 1
    ]
    complete = [name for name in plausible if not absent[name]]
    if not complete:
        matched = {
            name: len(REQUIRED[LAYOUTS[name].kind]) - len(absent[name]) for name in plausible
        }
        # One familiar name, such as "id", says nothing; the last layout is the commonest kind.
        nearest = max(reversed(plausible), key=lambda name: max(matched[name], 1))
        raise InputError(_unrecognised(table, LAYOUTS[nearest], absent[nearest]))
    name = complete[0]
    if name.startswith("ipums") and not given.layout:
        name = _ipums_project(table, keys)
    layout, places = LAYOUTS[name], found[name]
    for item in (*given.columns, *given.codes):
        if item in FIELDS and item not in layout.columns and given.columns.get(item) != []:
            raise InputError(
                f"{given.name}: {table.name} is read as {layout.title}, which has no field"
                f" '{item}'. Its fields are {listing(layout.columns, 20)}."
            )
    for item in given.codes.keys() - FIELDS:
        find(table, item, f"{given.name} lists under [missing], and it is not a field")
    if layout.kind == "dhs":
        places["birth"] = [i for i, name in enumerate(keys) if re.fullmatch(r"b3\d\d?", name)]
    if scope := [keys.index(name) for name in layout.scope.split() if name in keys]:
        places["scope"] = scope
    for place in (place for group in places.values() for place in group):
        if [name.casefold() for name in table.names].count(table.names[place].casefold()) > 1:
            raise InputError(
                f"{table.name} has two columns named '{table.names[place]}'. Remove or rename one."
            )
    return name, places


def find(table: Table, name: str, asker: str) -> int:
    """The place of a column that the user has named."""
    for form in (str, str.casefold, key):
        if places := [i for i, other in enumerate(table.names) if form(other) == form(name)]:
            return places[0]
    hint = suggest(name, table.names) or f" Its columns are {listing(table.names, 20)}."
    raise InputError(f"{table.name} has no column '{name}', which {asker}.{hint}")


def _own_places(layout: Layout, keys: Sequence[str]) -> Places:
    options = {item: names.split() for item, names in layout.columns.items()}
    present = {item: [keys.index(n) for n in names if n in keys] for item, names in options.items()}
    most = None if layout.codes else 1  # only a publisher's columns can fill each other's gaps
    return {item: places[:most] for item, places in present.items() if places}


def _ipums_project(table: Table, keys: Sequence[str]) -> str:
    """The three projects use the same names for different codes."""
    marks = {
        "ipums-international": {"country", "cntry", "yrschool", "edattain", "edattaind"},
        "ipums-cps": {"cpsid", "cpsidp", "asecwt", "wtfinl", "asecflag", "hwtfinl", "wtsupp"},
        "ipums-usa": {"educd", "cbserial", "multyear", "datanum", "subfam"},
    }
    for project, names in marks.items():
        if names & set(keys):
            return project
    names_there = [name for name in ("sample", "related", "relate") if name in keys]
    loaded = table.load([keys.index(name) for name in names_there])
    if by_codes := _project_of_codes(dict(zip(names_there, loaded, strict=True))):
        return by_codes
    if "educ" in keys:  # IPUMS International has none, and the CPS is known by its RELATE
        return "ipums-usa"
    raise InputError(
        f"{table.name} looks like an IPUMS extract, but nothing in it says of which project, and"
        ' their codes differ. Write layout = "ipums-usa", "ipums-international" or "ipums-cps"'
        " in a file, and give that with --columns."
    )


def _project_of_codes(columns: Mapping[str, Column]) -> str | None:
    codes = {name: column.numbers(large=True) for name, column in columns.items()}
    sample, related, relate = (codes.get(n, np.empty(0)) for n in ("sample", "related", "relate"))
    if 101 in relate:
        return "ipums-cps"
    if 101 in related or ((sample > 1e5) & (sample < 1e6)).any():
        return "ipums-usa"
    if 1000 in related or (sample > 1e6).any():
        return "ipums-international"
    if np.isin(relate, (7, 8, 10, 11, 12, 13)).any():
        return "ipums-usa"
    worded = all(np.isnan(codes[name]).all() for name in codes.keys() - {"sample"})
    return "ipums-usa" if worded else None


def _unrecognised(table: Table, layout: Layout, absent: Sequence[str]) -> str:
    if layout.kind == "dhs":
        return (
            f"{table.name} looks like DHS data, but lacks some of v008, v011 and b3_01 to b3_20."
            " Give the women's recode (IR), not the births' or the children's."
        )
    if len(table.names) == 1:
        return (
            f"{table.name} has no row of column names. Save it as CSV, Parquet or Stata;"
            " for a fixed-width IPUMS extract, choose one of those formats and download it again."
        )
    lines = "".join(f'\n{item} = "..."' for item in absent)
    codes = _ROSTER_CODES if layout.kind == "roster" and not layout.codes else ""
    return (
        f"{table.name} is not in a layout that Comfert knows. The nearest is {layout.title}, but no"
        f" column was found for {listing(absent)} among {listing(filter(None, table.names))}."
        f" Name the columns in a file like this, and give it with --columns:\n\n[columns]{lines}"
        f"{codes}"
    )
