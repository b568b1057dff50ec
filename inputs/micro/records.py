"""A file's records by field: what their cells mean, and which are dropped and why."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError, counted, listing
from .codes import Codes
from .column import Array, Column, combine
from .column_map import CATEGORIES, WORDS, ColumnMap, code_key
from .layouts import Layout, key
from .tables import Count

MOST_UNUSABLE = 0.2  # beyond this share, the rest cannot be taken to stand for the whole
_MOST_WORDINGS = 5000  # a column with more is free text, and not worth a search for words


@dataclass(eq=False)
class Records:
    """`kept` marks the records that have not been dropped."""

    name: str
    layout: Layout
    given: ColumnMap
    fields: Mapping[str, Sequence[Column]]
    covariates: Mapping[str, Column]
    kept: Array
    notes: list[str] = field(default_factory=list)
    dropped: list[tuple[str, int]] = field(default_factory=list)
    _faults: list[tuple[int, str]] = field(default_factory=list)

    def __contains__(self, item: str) -> bool:
        return item in self.fields

    def __getitem__(self, item: str) -> Column:
        return self.fields[item][0]

    def __len__(self) -> int:
        return len(self.kept)

    def identities(self, *items: str) -> Array:
        """A number from 0 for each combination of the fields' values."""
        return combine(*(c.codes for item in items for c in self.fields.get(item, ())))

    def meanings(
        self,
        item: str,
        words: Callable[[str], str | float | None] | None = None,
        *,
        codes: Codes | None = None,
        column: Column | None = None,
        large: bool = False,
    ) -> Array:
        """Each record's number, or its place among the field's categories; NaN where unknown.

        The user's codes come first, then the layout's, then the words of the cell or its label.
        """
        column = column or self[item]
        codes = codes or self.layout.codes.get(key(column.name))
        categories, words = CATEGORIES.get(item), words or WORDS.get(item)
        own = self.given.codes.get(item, {})

        def number(meaning: Any) -> float:
            if meaning is None or isinstance(meaning, str) != bool(categories):
                return np.nan
            return categories.index(meaning) if categories else float(meaning)

        numbers = column.numbers(large)
        values = np.full(len(numbers), np.nan) if codes or categories else numbers.copy()
        for code in np.intersect1d(list(codes or ()), numbers):
            values[numbers == code] = number(codes and codes[int(code)])
        labelled = words and column.labels and not codes
        for index in np.flatnonzero(np.isnan(numbers) | bool(labelled))[:_MOST_WORDINGS]:
            text = column.texts[index].as_py()
            label = column.labels.get(text, text)
            if code_key(label) in own:
                values[index] = number(own[code_key(label)])
            elif words and (meaning := words(label)) is not None:
                values[index] = number(meaning)
        for own_code, meaning in own.items():
            if isinstance(own_code, float):
                values[numbers == own_code] = number(meaning)
        return values[column.codes]

    def drop(
        self,
        which: Array,
        reason: str,
        remedy: str = "",
        item: str | None = None,
        shown: Array | None = None,
    ) -> None:
        """Drop records. Those with a remedy are faults, and not merely outside the analysis.

        `shown` marks the records to point to, if the fault lies in only some of them.
        """
        which = which & self.kept
        if not (count := int(which.sum())):
            return
        self.kept = self.kept & ~which
        self.dropped.append((reason, count))
        cause = f"{reason} ({self.place(which if shown is None else shown, item)}). {remedy}"
        self.notes.append(f"{counted(count, 'record')} dropped: {cause}".strip())
        if remedy:
            self._faults.append((count, cause))

    def place(self, which: Array, item: str | None = None) -> str:
        """Where the chosen records begin, and their commonest values in a field."""
        first = f"first at record {int(which.argmax()) + 1:,}"
        if item is None or item not in self:
            return first
        column = self[item]
        counts = np.bincount(column.codes[which])
        order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        texts = [(column.texts[int(index)].as_py(), counts[index]) for index in order[:6]]
        shown = [f"{repr(text[:40]) if text else 'blank'} × {count:,}" for text, count in texts]
        shown += [f"{len(order) - 6:,} more"] if len(order) > 6 else []
        return f"{column.name} is {listing(shown)}; {first}"

    def check(self) -> None:
        """Refuse a file of which too little is left."""
        unusable = sum(count for count, _ in self._faults)
        if unusable > MOST_UNUSABLE * len(self):
            count, cause = max(self._faults)
            raise InputError(
                f"{self.name}: {unusable:,} of its {counted(len(self), 'record')} cannot be used,"
                f" {count:,} of them for this reason: {cause}"
            )
        if not self.kept.any():
            raise InputError(f"{self.name} has no usable record. {self.notes[-1]} Check the file.")

    def account(self, unit: str) -> tuple[Count, ...]:
        used = Count(unit, "used", "read", int(self.kept.sum()))
        return (used, *(Count(unit, "dropped", reason, count) for reason, count in self.dropped))
