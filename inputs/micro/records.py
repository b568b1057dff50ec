"""A file's records by field: what their cells mean, and which are dropped and why."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, counted, listing
from .codes import Codes
from .column import Array, Column, combine
from .column_map import ColumnMap
from .layouts import Layout, key
from .meanings import Words, interpret
from .tables import Count

MOST_UNUSABLE = 0.2  # beyond this share, the rest cannot be taken to stand for the whole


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
        words: Words | None = None,
        *,
        codes: Codes | None = None,
        large: bool = False,
    ) -> Array:
        """Each record's number, or its place among the field's categories; NaN where unknown.

        Where a layout offers several columns for a field, the later ones fill the first's gaps.
        """
        first, *others = self.fields[item]
        own = self.given.codes.get(item, {})
        values = interpret(first, item, own, codes or self.codes(first), words, large)
        # IPUMS has no blanks: it gives a code for years of schooling that a census did not ask.
        gaps = np.isnan(values) & (first.blank() | (item == "schooling" and not own))
        for column in others:
            values[gaps] = interpret(column, item, {}, self.codes(column), words, large)[gaps]
            gaps &= np.isnan(values)
        return values

    def codes(self, column: Column) -> Codes:
        return self.layout.codes.get(key(column.name), {})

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
