"""A table of text cells that knows where each came from, for the sake of messages and notes."""

import json
import shlex
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ..cells import column_key, fold, is_missing, is_total, parse_number
from ..errors import InputError, listing, option, spelled
from ..labels import parse_years
from ..limits import TABLE_YEARS
from .files import Row

OF_PEOPLE = ("base_population", "death_rates", "migration")  # the tables with all ages and years
WARNING = "Warning: "
IGNORED = "-"  # the key of a column that is not to be read under its own name


@dataclass
class Sheet:
    """Every row has one cell for each name in `header`.

    Attributes:
        title, remarks: the text above the header, and that among or under the rows.
        labels: what every row, or every column of figures, says that its figures are.
        aliases: the keys that columns are read under, by name, where these are not their own.
        table, prefix: which of a command's tables it is, and how a remedy confines a choice to it.
        picked: the columns by which the user has picked rows.
        used: the columns that another part of the reader accounts for.
        samples: the numbers of the rows that only stand for a population which was passed over.
        asked_for: the population that the user or the run wants.
    """

    name: str
    checksum: str
    title: str
    header: list[str]
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    remarks: str = ""
    labels: list[str] = field(default_factory=list)
    aliases: dict[str, str] = field(default_factory=dict)
    table: str = ""
    prefix: str = ""
    projected: bool = False  # as in its `Choice`
    picked: set[str] = field(default_factory=set)
    used: set[int] = field(default_factory=set)
    samples: set[int] = field(default_factory=set)
    asked_for: str = ""
    is_worksheet: bool = False
    _claimed: dict[str, Row] = field(default_factory=dict)

    @property
    def keys(self) -> list[str]:
        """The names that the readers know the columns by."""
        return [self.aliases.get(name) or column_key(name) for name in self.header]

    def values(self, column: int) -> list[str]:
        """The distinct texts of a column, in the order of the rows."""
        return list(dict.fromkeys(row.cells[column] for row in self.rows))

    def sole(self, column: int) -> str:
        """The text that every row has in a column, or else ""."""
        first = self.rows[0].cells[column] if self.rows else ""
        return first if all(row.cells[column] == first for row in self.rows) else ""

    def is_text(self, column: int) -> bool:
        """Whether a column holds labels, not numbers, to judge by some rows from all over."""
        texts = (row.cells[column] for row in self.rows[:: len(self.rows) // 101 + 1])
        return any(parse_number(text) is None and not is_missing(text) for text in texts)

    def read_as(self, column: int, key: str, rivals: Collection[str] = ()) -> None:
        """Read a column under this key, and no other under that or any of the `rivals`."""
        for name, own in zip(self.header, self.keys, strict=True):
            if name not in self.aliases and (own == key or own in rivals):
                self.aliases[name] = IGNORED
        self.aliases[self.header[column]] = key

    def add_column(self, names: Sequence[str], texts: Sequence[str]) -> None:
        """Under the first of these names that is free."""
        taken = set(map(fold, self.header))
        self.header = [*self.header, next((n for n in names if n not in taken), f"{names[0]} 2")]
        pairs = zip(self.rows, texts, strict=True)
        self.rows = [Row(number, [*cells, text]) for (number, cells), text in pairs]

    def recode(self, column: int, meanings: Mapping[str, str | None]) -> None:
        """Replace texts in a column, and leave out the rows whose text stands for None."""
        self.rows = [
            Row(number, [*cells[:column], text, *cells[column + 1 :]])
            for number, cells in self.rows
            if (text := meanings.get(cells[column], cells[column])) is not None
        ]

    def error(
        self, cause: str, row: Row | None = None, column: int | None = None, *, remedy: str = ""
    ) -> InputError:
        place = [self.name]
        if row:
            place.append(f"row {row.number}")
        if column is not None:
            name = self.header[column]
            place.append(f"column '{name}'" if name else f"column {column + 1}")
        return InputError(f"{', '.join(place)}: {cause}", remedy)

    def lacks(self, what: str, remedy: str) -> InputError:
        names = listing(f"'{name}'" for name in self.header if name)
        return self.error(f"it has no {what}; its columns are {names}.", remedy=remedy)

    def column(self, names: Sequence[str]) -> int | None:
        """The column with the first of these names that the header has."""
        keys = self.keys
        name = next((name for name in names if name in keys), None)
        if name is not None and keys.count(name) > 1:
            raise self.error(
                f"{keys.count(name)} columns are called '{name}'.", remedy="Keep one of them."
            )
        return None if name is None else keys.index(name)

    def number(self, row: Row, column: int) -> float | None:
        """The number in a cell, or None where it is marked as missing."""
        text = row.cells[column]
        number = parse_number(text)
        if number is None and not is_missing(text):
            raise self.error(
                f"'{text}' is not a number.",
                row,
                column,
                remedy="Correct it, or leave it empty if it is missing.",
            )
        return number

    def year(self, row: Row, column: int) -> int:
        return self.period(row, column)[0]

    def period(self, row: Row, column: int) -> tuple[int, int]:
        """The year that a label stands for, which is the middle one, and how many it spans."""
        text = row.cells[column]
        if not (years := parse_years(text)):
            found = f"'{text}' is not a year" if text else "the year is empty"
            span = f"from {TABLE_YEARS[0]} to {TABLE_YEARS[-1]}"
            remedy = f"Write a whole year {span}, such as 1990."
            if self.table and not any(map(parse_years, self.values(column))):
                remedy += f" If another column has the years, name it with {option('columns')}."
            raise self.error(f"{found}.", row, column, remedy=remedy)
        first, last = years
        if first < last:
            self.note("A span of years stands for its middle year.")
        return (first + last) // 2, last - first + 1

    def claim(self, cell: str, row: Row) -> None:
        """Refuse a second row for the cell with this description."""
        if cell in self._claimed:
            pairs = enumerate(zip(row.cells, self._claimed[cell].cells, strict=True))
            differ = [c for c, (one, other) in pairs if one != other and self.is_text(c)]
            if differ and self.table:
                raise self.further_dimensions(differ)
            raise self.error(
                f"{cell} is also in row {self._claimed[cell].number}.",
                row,
                remedy="Keep one of the two.",
            )
        self._claimed[cell] = row

    def further_dimensions(
        self, columns: list[int], is_usual: Callable[[str], bool] = is_total
    ) -> InputError:
        """The refusal of several series, with the conditions that pick one that it has."""
        names = [self.header[column] for column in columns]
        splits = [
            f"{name or f'column {column + 1}'} ({listing(map(repr, self.values(column)), 30)})"
            for column, name in zip(columns, names, strict=True)
        ]
        cause = f"it holds several series, split by {listing(splits)}."
        if not all(map(fold, names)):
            return self.error(cause, remedy="Keep the rows of one, or give each column a name.")
        series = dict.fromkeys(tuple(row.cells[c] for c in columns) for row in self.rows)
        usual = max(series, key=lambda labels: sum(map(is_usual, labels)))
        return self.error(cause, remedy=f"Pick one, as in {self.where(names, usual)}.")

    def where(self, names: Sequence[str], values: Sequence[str]) -> str:
        """The option that picks the rows with these values, for a remedy."""
        conditions = {self.prefix + name: value for name, value in zip(names, values, strict=True)}
        flags = (f"--where {shlex.quote(f'{name}={value}')}" for name, value in conditions.items())
        return spelled(f"where={json.dumps(conditions, ensure_ascii=False)}", " ".join(flags))

    def warn(self, sentence: str) -> None:
        """Note a doubt about the figures themselves."""
        self.note(WARNING + sentence)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def provenance(self) -> tuple[str, str, tuple[str, ...]]:
        """The source, checksum and notes of the finished table."""
        return self.name, self.checksum, tuple(self.notes)


def filled_width(cells: list[str]) -> int:
    return max((number for number, cell in enumerate(cells, 1) if cell), default=0)
