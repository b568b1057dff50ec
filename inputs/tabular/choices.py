"""What a user picks in the tables of one command: rows, worksheets, and the columns' meanings."""

import os
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .. import cells
from ..bundled import matching_labels
from ..cells import column_key, fold, parse_number, tidy
from ..errors import InputError, listing, option, spelled, suggest
from ..options import ReadOptions
from ..paths import user_path
from .files import Document, read_toml
from .sheet import OF_PEOPLE, Sheet

TABLES: tuple[str, ...] = (
    "rates",
    "exposure",
    "education",
    "work",
    "mortality",
    "targets",
    "orders",
)
TABLES += OF_PEOPLE

_FIGURES = cells.FERTILITY_RATE + cells.BIRTHS + cells.DEATH_RATE + cells.ANY_VALUE
# The fields of a column map: the name that the readers know each by, and the names it overrules.
_LABEL_FIELDS = {
    "year": ("year", cells.YEAR + cells.COHORT),
    "cohort": ("cohort", cells.YEAR + cells.COHORT),
    "age": ("age", cells.AGE),
    "width": ("width", cells.WIDTH),
    "country": ("country", cells.POPULATION),
    "sex": ("sex", cells.SEX),
    "order": ("order", cells.ORDER),
    "indicator": ("indicator", cells.INDICATOR),
}
_FIELDS = _LABEL_FIELDS | {
    "asfr": ("asfr", _FIGURES),
    "rate": ("rate", _FIGURES),
    "tfr": ("tfr", _FIGURES),
    "births": ("births", cells.FERTILITY_RATE + cells.BIRTHS),
    "exposure": ("exposure", cells.EXPOSURE),
    "value": ("value", _FIGURES),
    "working": ("working", cells.WORKING),
    **{level: (level, names) for level, names in cells.LEVEL.items()},
}
_SECTIONS = ("columns", "codes", "missing")
_EXAMPLE = '`[columns]`, then lines such as `age = "Edad"`'


@dataclass(frozen=True)
class ColumnMap:
    """By field: its column's name, and what its codes stand for, with None for missing."""

    name: str = "the column map"
    columns: dict[str, str] = field(default_factory=dict)
    codes: dict[str, dict[str, str | None]] = field(default_factory=dict)

    def is_header(self, names: list[str]) -> bool | None:
        wanted = set(map(fold, self.columns.values()))
        return True if wanted and wanted <= set(map(fold, names)) and len(names) > 1 else None

    def name_columns(self, sheet: Sheet) -> None:
        for item, name in self.columns.items():
            found = _columns_called(sheet, name)
            if not found:
                wanted = f"column '{name}', which {self.name} gives for {item}"
                raise sheet.lacks(wanted, suggest(name, sheet.header).strip() or "Correct the map.")
            sheet.read_as(found[0], *_FIELDS[item])

    def recode(self, sheet: Sheet) -> None:
        """A row whose label is missing is left out. Figures across are all of one field."""
        for item, codes in self.codes.items():
            key, names = _FIELDS[item]
            column = sheet.column([key, *names])
            if column is not None:
                columns = [column]
            elif item in _LABEL_FIELDS:
                raise sheet.lacks(
                    f"column for the codes of {item} in {self.name}", "Name it under [columns]."
                )
            else:
                columns = [c for c, key in enumerate(sheet.keys) if key not in cells.KEYS]
            before = len(sheet.rows)
            for column in columns:
                texts = sheet.values(column)
                meanings = {t: new for code, new in codes.items() for t in _same(texts, code)}
                if item not in _LABEL_FIELDS:
                    meanings = {text: new or "" for text, new in meanings.items()}
                sheet.recode(column, meanings)
            if len(sheet.rows) < before:
                sheet.note(f"Left out the rows whose {item} is missing according to {self.name}.")


@dataclass(eq=False)
class _Request:
    """One condition on rows, or with no `values` one worksheet. `table` is "" for any."""

    table: str
    name: str
    values: list[str] = field(default_factory=list)
    is_used: bool = False


class Choices:
    """`where`, `sheet` and `columns`, for all the tables that one command reads.

    A condition applies to each table that has its column, and a sheet's name to each workbook that
    has the sheet. A prefix such as "exposure:" confines either to one table. Once every table is
    open, one that applied to none is an error.
    """

    OPTIONS = ("where", "sheet", "columns")

    def __init__(self, options: ReadOptions, sources: Mapping[str, object]) -> None:
        """`sources` are the user's own tables, or lists of them, by their names in TABLES."""
        sources = {**sources, "exposure": options.get("exposure")}
        self.unopened = Counter({table: _count(sources.get(table)) for table in TABLES})
        self.is_shared = sum(map(bool, self.unopened.values())) > 1
        self.conditions = _conditions(options.get("where"))
        self.worksheets = _worksheets(options.get("sheet"))
        usual = next((table for table in OF_PEOPLE if self.unopened[table]), "rates")
        self.maps = _read_maps(options.get("columns"), usual)
        self.opened: list[Sheet] = []
        self.workbooks: dict[str, list[str]] = {}
        named = [("columns", table) for table in self.maps]
        named += [("where", request.table) for request in self.conditions]
        named += [("sheet", request.table) for request in self.worksheets]
        for keyword, table in named:
            if not (self.unopened[table] if table else self.unopened.total()):
                what = f"table of {table}" if table else "table"
                raise InputError(
                    f"{option(keyword)} describes a {what} of your own, and none is given.",
                    "Give the file, or leave that out.",
                )

    @property
    def is_empty(self) -> bool:
        return not (self.conditions or self.worksheets or self.maps)

    def of(self, table: str) -> "Choice":
        return Choice(self, table)

    def require_used(self) -> None:
        for request in self.conditions:
            if not request.is_used:
                sheets = [s for s in self.opened if request.table in ("", s.table)]
                names = [name for sheet in sheets for name in sheet.header if name]
                raise InputError(
                    f"{option('where')} names the column '{request.name}', which is not in "
                    f"{' or '.join(dict.fromkeys(sheet.name for sheet in sheets))}."
                    f"{suggest(request.name, names)}",
                    f"The columns are {listing(map(repr, dict.fromkeys(names)), 30)}.",
                )

    def require_worksheets(self, requests: list[_Request]) -> None:
        for request in requests:
            if request.is_used:
                continue
            if not self.workbooks:
                raise InputError(
                    f"{option('sheet')} names '{request.name}', but no workbook is read for it.",
                    "Leave it out.",
                )
            pages = [page for own in self.workbooks.values() for page in own]
            raise InputError(
                f"There is no sheet '{request.name}' in {' or '.join(self.workbooks)}."
                f"{suggest(request.name, pages)}",
                f"The sheets are {listing(map(repr, pages), 40)}.",
            )


@dataclass(frozen=True)
class Choice:
    """The choices as they bear on one table."""

    among: Choices = field(default_factory=lambda: Choices({}, {}))
    table: str = ""
    projected: bool = False  # whether a projection is wanted, and not what was observed

    @property
    def column_map(self) -> ColumnMap:
        return self.among.maps.get(self.table, ColumnMap())

    @property
    def prefix(self) -> str:
        """What a remedy puts before a column or sheet, to confine it to this table."""
        return f"{self.table}:" if self.among.is_shared else ""

    def worksheet(self, document: Document) -> str | None:
        """The worksheet that was asked for, if the document has it."""
        asked = [one for one in self.among.worksheets if one.table == self.table]
        is_own = bool(asked)
        asked = asked or [one for one in self.among.worksheets if not one.table]
        found = []
        if asked and document.frame is None and not document.is_text:
            pages = self.among.workbooks[document.name] = list(document.worksheets)
            for request in asked:
                matches = _same(pages, request.name)
                request.is_used |= bool(matches)
                found += [request.name] if request.name in pages else matches[:1]
        if len(set(found)) > 1:
            raise InputError(
                f"{option('sheet')} names both {listing(map(repr, found))} of {document.name}.",
                f"Name one for each table, as in {option('sheet', f'{self.table}:{found[0]}')}.",
            )
        if self.among.unopened.total() <= 1:
            self.among.require_worksheets(self.among.worksheets)
        elif is_own and self.among.unopened[self.table] == 1:
            self.among.require_worksheets(asked)
        return found[0] if found else None

    def keep_rows(self, sheet: Sheet) -> None:
        """Apply each condition whose column the sheet has, unless it was applied already."""
        own = [one for one in self.among.conditions if one.table == self.table]
        overruled = {fold(one.name) for one in own}
        general = [one for one in self.among.conditions if not one.table]
        for request in own + [one for one in general if fold(one.name) not in overruled]:
            columns = _columns_called(sheet, request.name)
            if not columns or request.name in sheet.picked:
                continue
            wanted = {
                (c, text) for v in request.values for c, text in self._find(sheet, columns, v)
            }
            sheet.rows = [r for r in sheet.rows if any((c, r.cells[c]) in wanted for c in columns)]
            request.is_used = True
            sheet.picked.add(request.name)
            values = " or ".join(f"'{text}'" for _, text in sorted(wanted))
            sheet.note(f"Only the rows where {sheet.header[min(wanted)[0]]} is {values} are read.")

    def _find(self, sheet: Sheet, columns: list[int], value: str) -> list[tuple[int, str]]:
        """The cells' texts that stand for the value. SDMX writes "F: Female" for either."""
        for column in columns:
            texts = sheet.values(column)
            found = _same(texts, value) or _same(texts, value.partition(": ")[0])
            if not found and sheet.keys[column] in cells.POPULATION:
                found = matching_labels(texts, value)
            if found:
                return [(column, text) for text in found]
        texts = sheet.values(columns[0])
        remedy = f"Its values are {listing(map(repr, texts), 40)}."
        if self.among.is_shared:
            remedy += " To confine a condition to one table, put its name first, as in rates:sex."
        among = "of the rows that the other conditions leave, none" if sheet.picked else "no row"
        cause = f"{among} has '{value}'.{suggest(value, texts)}"
        raise sheet.error(cause, column=columns[0], remedy=remedy)

    def close(self, sheet: Sheet) -> None:
        """The sheet has all its columns now."""
        self.keep_rows(sheet)
        among = self.among
        among.opened.append(Sheet(sheet.name, "", "", list(sheet.header), [], table=self.table))
        among.unopened -= Counter([self.table])
        if not among.unopened:
            among.require_used()


def _columns_called(sheet: Sheet, name: str) -> list[int]:
    """The column that is spelt so, then any that differ in letter case, accents or a unit."""
    names = [name, *name.split(": ", 1)]
    spellings = (str, fold, column_key)
    found = (
        column
        for spell in spellings
        for column, own in enumerate(sheet.header)
        if spell(own) and spell(own) in map(spell, names)
    )
    return list(dict.fromkeys(found))


def _same(texts: list[str], value: str) -> list[str]:
    """The texts that are the value, in any letter case, with or without accents or zeros."""
    if (number := parse_number(value)) is not None:
        return [text for text in texts if parse_number(text) == number]

    def loosely(text: str) -> tuple[str, list[str]]:
        return fold(text), [sign for sign in text if sign in "+<>%"]

    wanted = loosely(value)
    return [text for text in texts if text == value or (wanted[0] and loosely(text) == wanted)]


# The options as users give them.


def confined_to(tables: Collection[str], keyword: str, value: Any) -> tuple[Any, Any]:
    """The part of an option that names one of these tables, and the rest. An empty one is None."""
    if keyword == "columns" and isinstance(value, str | os.PathLike):
        value = read_toml(user_path(value), _EXAMPLE)
    if keyword not in Choices.OPTIONS or value is None:
        return None, value
    own: dict[Any, Any] = {}
    rest: dict[Any, Any] = {}
    is_mapping = isinstance(value, Mapping)
    for key, entry in (value if is_mapping else dict.fromkeys(_listed(value))).items():
        (own if str(key).partition(":")[0] in tables else rest)[key] = entry
    return (own or None, rest or None) if is_mapping else (list(own) or None, list(rest) or None)


def _count(source: object) -> int:
    if isinstance(source, list):
        return len(source)
    return source is not None and not (isinstance(source, str) and source.lower() == "none")


def _split_table(text: str) -> tuple[str, str]:
    table, colon, name = text.partition(":")
    is_confined = colon and table in TABLES
    return (table, tidy(name)) if is_confined else ("", tidy(text))


def _as_text(value: object) -> str:
    return tidy(str(value).removesuffix(".0") if isinstance(value, float) else str(value))


def _listed(value: Any) -> list[Any]:
    is_several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    return list(value) if is_several else [value]


def _conditions(where: object) -> list[_Request]:
    if where is not None and not isinstance(where, Mapping):
        raise InputError(
            f"{option('where')} cannot be a {type(where).__name__}.",
            'Give a mapping from columns to values, such as {"race": "White"}.',
        )
    requests = []
    for column, value in (where or {}).items():
        request = _Request(*_split_table(str(column)), list(map(_as_text, _listed(value))))
        if not request.name or not request.values or value is None:
            example = spelled('where={"race": "White"}', "--where race=White")
            raise InputError("A condition needs a column and a value.", f"Write it like {example}.")
        requests.append(request)
    return requests


def _worksheets(names: object) -> list[_Request]:
    if isinstance(names, Mapping):
        names = [f"{table}:{name}" for table, name in names.items()]
    return [] if names is None else [_Request(*_split_table(str(name))) for name in _listed(names)]


def _read_maps(source: object, usual: str) -> dict[str, ColumnMap]:
    """The map of each table. Sections that are not under a table's name are for the `usual`."""
    if source is None:
        return {}
    if isinstance(source, str | os.PathLike):
        path = user_path(source)
        name, entries = path.name, read_toml(path, _EXAMPLE)
    elif isinstance(source, Mapping):
        name, entries = "the column map", dict(source)
    else:
        raise InputError(f"{option('columns')} must be a TOML file, or a dictionary like one.")
    parts = {table: entries.pop(table) for table in TABLES if isinstance(entries.get(table), dict)}
    if entries or not parts:
        parts[usual] = parts.get(usual, {}) | entries
    return {table: _column_map(name, sections) for table, sections in parts.items()}


def _column_map(name: str, sections: Mapping[str, Any]) -> ColumnMap:
    for section, entries in sections.items():
        if section not in _SECTIONS or not isinstance(entries, Mapping):
            raise InputError(
                f"{name}: '{section}' is not one of the sections {listing(_SECTIONS)}.",
                "Put it under [columns]." if section in _FIELDS else f"Write it like {_EXAMPLE}.",
            )
        for item, entry in entries.items():
            if item not in _FIELDS:
                raise InputError(
                    f"{name}: '{item}' is not a field of a table.{suggest(str(item), _FIELDS)}",
                    f"The fields are {listing(_FIELDS, 20)}.",
                )
            if section == "columns" and not (isinstance(entry, str) and fold(entry)):
                raise InputError(f"{name}: {item} needs one column's name.", "Put it in quotes.")
            if section == "codes" and not isinstance(entry, Mapping):
                raise InputError(
                    f"{name}: the codes of {item} are not a table.",
                    f'Write [codes.{item}], then lines such as `A1 = "15-19"`.',
                )
    columns = {item: tidy(column) for item, column in sections.get("columns", {}).items()}
    if twice := [column for column, count in Counter(columns.values()).items() if count > 1]:
        raise InputError(f"{name} gives '{twice[0]}' for two fields.", "Give each its own column.")
    codes: dict[str, dict[str, str | None]] = {
        item: {_as_text(code): _as_text(meaning) for code, meaning in own.items()}
        for item, own in sections.get("codes", {}).items()
    }
    for item, missing in sections.get("missing", {}).items():
        codes.setdefault(item, {}).update(dict.fromkeys(map(_as_text, _listed(missing))))
    if not columns and not codes:
        raise InputError(f"{name} maps nothing.", f"Write it like {_EXAMPLE}.")
    return ColumnMap(name, columns, codes)
