"""The user's map of columns and codes."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..cells import fold, parse_number
from ..errors import InputError, listing, spelled, suggest
from ..paths import user_path
from ..tabular.files import read_toml
from .codes import marital_in_words, relation_in_words, sex_in_words
from .layouts import DATES, FIELDS, LAYOUTS
from .tables import MARITAL, RELATIONS

MapSource = str | os.PathLike[str] | Mapping[str, Any] | None

CATEGORIES = {"relationship": RELATIONS, "sex": ("male", "female"), "marital": MARITAL}
WORDS = {"relationship": relation_in_words, "sex": sex_in_words, "marital": marital_in_words}
MAP_FILE = spelled("the columns= map", "a --columns file")  # as a remedy names it
_SEVERAL = ("household", "woman", "mother_id", "birth", "birth_month")
_SWITCHES = ("as_sampled", "day_first")
_EXAMPLE = '[columns] and, on the next line, age = "P04"'
_SYNONYMS = {"education": "schooling", "educ": "schooling", "mother": "mother_line"}
_SYNONYMS |= dict.fromkeys(("ceb", "children_ever_born"), "children")
_SYNONYMS |= {f"{date}_year": date for date in DATES}


@dataclass(frozen=True)
class ColumnMap:
    """Everything is by field. A field with no columns is off; a code meaning None is missing.

    `as_sampled` says that the women are meant to be as they are, though not one whole population.
    `day_first` says how to read 01/02/1985.
    """

    name: str = "the column map"
    layout: str | None = None
    columns: Mapping[str, list[str]] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str | float, str | float | None]] = field(default_factory=dict)
    as_sampled: bool = False
    day_first: bool | None = None


def read_column_map(source: MapSource) -> ColumnMap:
    if source is None:
        return ColumnMap()
    if isinstance(source, Mapping):
        name, entries = "the column map", source
    elif isinstance(source, str | os.PathLike):
        name, entries = user_path(source).name, read_toml(user_path(source), _EXAMPLE)
    else:
        raise InputError("`columns` must be the path of a TOML file, or a dictionary like one.")
    sections = ("layout", *_SWITCHES, "columns", "codes", "missing")
    for section in entries:
        if section not in sections:
            nearest = suggest(str(section), sections).strip()
            raise InputError(
                f"{name}: '{section}' is not one of {listing(sections)}.",
                "Put it under [columns]." if section in FIELDS else nearest,
            )
    layout = entries.get("layout")
    if layout is not None and (layout := str(layout).lower()) not in LAYOUTS:
        raise InputError(
            f"{name}: there is no layout '{layout}'.", f"Choose from {listing(LAYOUTS)}."
        )
    columns = {
        item: _mapped_columns(f"{name}, [columns] {item}", item, value)
        for item, value in _section(name, entries, "columns").items()
    }
    codes = {
        item: _mapped_codes(f"{name}, [codes.{item}]", item, value)
        for item, value in _section(name, entries, "codes").items()
    }
    for item, value in _section(name, entries, "missing", any_name=True).items():
        listed = value if isinstance(value, list | tuple) else [value]
        codes.setdefault(item, {}).update(dict.fromkeys(map(code_key, listed)))
    switches = {switch: entries[switch] for switch in _SWITCHES if switch in entries}
    for switch, value in switches.items():
        if not isinstance(value, bool):
            raise InputError(f"{name}: {switch} is {value!r}.", "Write true or false.")
    return ColumnMap(name, layout, columns, codes, **switches)


def code_key(code: object) -> str | float:
    """A code in the form in which it is compared: 1, "01" and 1.0 are one code."""
    number = parse_number(str(code).strip())
    return (fold(str(code)) or str(code).strip()) if number is None else number


def _section(
    name: str, entries: Mapping[str, Any], section: str, any_name: bool = False
) -> dict[str, Any]:
    given = entries.get(section, {})
    if not isinstance(given, Mapping):
        raise InputError(
            f"{name}: '{section}' must be a table.", f"Write [{section}] above its lines."
        )
    items = {_SYNONYMS.get(str(k).lower(), str(k).lower()): value for k, value in given.items()}
    for item in items:
        if item not in FIELDS and not any_name:
            hint = suggest(item, FIELDS).strip() or f"The fields are {listing(FIELDS, 30)}."
            raise InputError(f"{name}, [{section}]: there is no field '{item}'.", hint)
    return items


def _mapped_columns(place: str, item: str, value: object) -> list[str]:
    if value is False or value is None:
        return []
    names = list(value) if isinstance(value, list | tuple) else [value]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{place}: give a column's name in quotation marks, or false for none.")
    if len(names) > 1 and item not in _SEVERAL:
        raise InputError(f"{place}: give one column. Only {listing(_SEVERAL)} may be several.")
    return [str(name) for name in names]


def _mapped_codes(place: str, item: str, value: object) -> dict[str | float, str | float | None]:
    if not isinstance(value, Mapping):
        raise InputError(f'{place} must be a table of lines such as 1 = "head".')
    return {
        code_key(code): _mapped_meaning(f"{place} {code}", item, to) for code, to in value.items()
    }


def _mapped_meaning(place: str, item: str, meaning: object) -> str | float:
    if item not in CATEGORIES:
        if not isinstance(meaning, int | float):
            raise InputError(f"{place}: {meaning!r} is not a number.", "Write it like 3 = 12.")
        return float(meaning)
    if not isinstance(meaning, str):
        example = CATEGORIES[item][0]
        raise InputError(f'{place}: put the code first and its meaning second: 1 = "{example}".')
    if known := WORDS[item](meaning):
        return known
    choices = CATEGORIES[item]
    hint = suggest(meaning, choices).strip() or f"Choose from {listing(choices, 30)}."
    raise InputError(f"{place}: '{meaning}' is not a known meaning.", hint)
