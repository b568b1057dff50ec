"""A file's records by field: what their cells mean, and which are dropped and why."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..cells import fold, parse_number
from ..errors import InputError, counted, from_to, listing, spelled
from ..limits import MICRO_YEARS
from .answers import ANSWERS, OWN_CODES, PREFIX
from .codes import Codes, schooling_in_words
from .column_map import CATEGORIES, MAP_FILE, WORDS, ColumnMap, code_key
from .columns import Array, Column, combine
from .layouts import Layout, column_key
from .tables import RecordCount

Words = Callable[[str], str | float | None]

FIRST_YEAR, LAST_YEAR = MICRO_YEARS.start, MICRO_YEARS.stop
YEAR_OPTION = spelled("year=", "--year (in Python, year=)")  # as a remedy names it
OLDEST = 120  # a higher age is impossible
MOST_UNUSABLE = 0.2  # beyond this share, the rest cannot be taken to stand for the whole
_CODE_AND_LABEL = re.compile(r"\[?(\d+)[\].] +(.+)")  # R's "[1] Head", or Stata's "1. Head"
_MOST_WORDINGS = 5000  # a column with more is free text, and not worth a search for words


class _Dropped(NamedTuple):
    """The records dropped for one reason. They are faults if the explanation has a remedy."""

    reason: str
    records: int
    explanation: InputError


class Births(NamedTuple):
    """Births that are listed apart from the records of their mothers."""

    listed: "Records"
    mother: Array  # the place of her record
    motherless: int = 0  # how many more named no woman
    shared: Array | None = None  # where they are joined: the women whose identifier another has


@dataclass(eq=False)
class Records:
    """`kept` marks the records that have not been dropped; `numbers` are theirs in the file."""

    name: str
    layout: Layout
    given: ColumnMap
    fields: Mapping[str, Sequence[Column]]
    covariates: Mapping[str, Column]
    kept: Array
    numbers: Array
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    births: Births | None = None
    picked: Array | None = None  # in a roster, those whom `where` asks for among their households
    live: Array | None = None  # among pregnancies, those that `where` counts as births
    left_out: int = 0  # by `where`
    _dropped: list[_Dropped] = field(default_factory=list)

    def __contains__(self, item: str) -> bool:
        return item in self.fields

    def __getitem__(self, item: str) -> Column:
        return self.fields[item][0]

    def __len__(self) -> int:
        return len(self.kept)

    @property
    def has_row_for_each_woman(self) -> bool:
        return self.births is not None

    def only(self, chosen: Array) -> "Records":
        """These records, as if the file had no others. It comes before any is dropped."""
        births = self.births
        if births is not None:
            theirs = chosen[births.mother]
            births = births._replace(
                listed=births.listed.only(theirs),
                mother=(np.cumsum(chosen) - 1)[births.mother[theirs]],
                shared=None if births.shared is None else births.shared[chosen],
            )
        return replace(
            self,
            fields={item: [c.rows(chosen) for c in group] for item, group in self.fields.items()},
            covariates={name: column.rows(chosen) for name, column in self.covariates.items()},
            kept=self.kept[chosen],
            numbers=self.numbers[chosen],
            births=births,
            picked=None if self.picked is None else self.picked[chosen],
            live=None if self.live is None else self.live[chosen],
            left_out=self.left_out + int(np.count_nonzero(~chosen)),
        )

    def warn(self, sentence: str) -> None:
        self.notes.append(sentence)
        self.warnings.append(sentence)

    def unnamed(self, item: str) -> Array:
        """The records with no identifier. A part of one may be blank, but not in a survey's own."""
        columns = self.fields[item][: None if self.layout.survey else 1]
        return np.any([column.unnamed() for column in columns], axis=0)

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
        values = self.meanings_in(first, item, words, codes=codes, large=large)
        own = self.given.codes.get(item, {})
        # IPUMS has no blanks: it gives a code for years of schooling that a census did not ask.
        gaps = first.unnamed() | (item == "schooling" and not own) if others else False
        gaps &= np.isnan(values)
        for column in others:
            values[gaps] = _interpret(column, item, {}, self.codes(column), words, large)[gaps]
            gaps &= np.isnan(values)
        return values

    def meanings_in(
        self,
        column: Column,
        item: str,
        words: Words | None = None,
        *,
        codes: Codes | None = None,
        large: bool = False,
    ) -> Array:
        """As `meanings`, from one of the field's columns."""
        own, codes = self.given.codes.get(item, {}), codes or self.codes(column)
        values = _interpret(column, item, own, codes, words, large)
        if self.layout.survey and codes and column.labels and item in CATEGORIES:
            by_label = _interpret(column, item, own, {}, words, large)
            mapped = np.isin(column.numbers(), [code for code in own if isinstance(code, float)])
            values = np.where(np.isnan(by_label) | mapped[column.codes], values, by_label)
        return values

    def codes(self, column: Column) -> Codes:
        return self.layout.codes.get(column_key(column.name), {})

    def drop(
        self,
        which: Array,
        reason: str,
        remedy: str = "",
        item: str | None = None,
        shown: Array | None = None,
        holder: "Records | None" = None,
    ) -> None:
        """Drop records. Those with a remedy are faults, and not merely outside the analysis.

        `shown` marks the records to point to, if the fault lies in only some of them, or in
        those of another `holder`.
        """
        which = which & self.kept
        if not (count := int(which.sum())):
            return
        self.kept = self.kept & ~which
        place = (holder or self).place(which if shown is None else shown, item)
        explanation = InputError(f"{reason} ({place}).", remedy)
        self._dropped.append(_Dropped(reason, count, explanation))
        self.notes.append(f"{counted(count, 'record')} dropped: {explanation.for_command_line()}")

    def place(self, which: Array, item: str | None = None) -> str:
        """Where the chosen records begin, and their commonest values in a field."""
        first = f"first at record {self.numbers[which].min() + 1:,}"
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
        faults = [dropped for dropped in self._dropped if dropped.explanation.remedy]
        unusable = sum(fault.records for fault in faults)
        if unusable > MOST_UNUSABLE * len(self):
            worst = max(faults, key=lambda fault: (fault.records, fault.explanation.cause))
            raise worst.explanation.after(
                f"{self.name}: {unusable:,} of its {counted(len(self), 'record')} cannot be used,"
                f" {worst.records:,} of them for this reason: "
            )
        if not self.kept.any():
            last = self._dropped[-1]
            raise InputError(
                f"{self.name} has no usable record. {counted(last.records, 'record')} dropped:"
                f" {last.explanation.phrase}",
                "Check the file.",
            )

    def account(self, unit: str) -> tuple[RecordCount, ...]:
        used = RecordCount(unit, "used", "read", int(self.kept.sum()))
        dropped = [("not picked by --where", self.left_out), *(d[:2] for d in self._dropped)]
        return (used, *(RecordCount(unit, "dropped", reason, n) for reason, n in dropped if n))

    def provenance(self, checksum: str) -> dict[str, Any]:
        """The fields that every table made from them has, but for its layout and account."""
        return {
            "source": self.name,
            "checksum": checksum,
            "simulated": _is_simulated(self),
            "covariates": tuple(name for name in self.covariates if not name.startswith(PREFIX)),
            "notes": tuple(self.notes),
            "warnings": tuple(self.warnings),
        }


def _interpret(
    column: Column,
    item: str,
    own: Mapping[str | float, str | float | None],
    codes: Codes,
    words: Words | None = None,
    large: bool = False,
) -> Array:
    """A column's meanings: by the user's `own` codes, or else the layout's codes or its words."""
    categories, words = CATEGORIES.get(item), words or WORDS.get(item)

    def number(meaning: str | float | None) -> float:
        if meaning is None or isinstance(meaning, str) != bool(categories):
            return np.nan
        return categories.index(str(meaning)) if categories else float(meaning)

    numbers = column.numbers(large)
    values = np.full(len(numbers), np.nan) if codes or categories else numbers.copy()
    for code in np.intersect1d([code for code in codes if isinstance(code, int)], numbers):
        values[numbers == code] = number(codes[int(code)])
    labelled, unanswered = bool(words and column.labels and not codes), column.unanswered()
    values[unanswered] = np.nan
    worded = (np.isnan(numbers) | labelled | unanswered) & bool(own or codes or words)
    for index in np.flatnonzero(worded)[:_MOST_WORDINGS]:
        text = column.texts[index].as_py()
        label = column.labels.get(text, text)
        numbered = _CODE_AND_LABEL.match(label)
        if named := [key for key in map(code_key, (label, text)) if key in own]:
            values[index] = number(own[named[0]])
        elif unanswered[index]:
            values[index] = number(words(label) if words and label != text else None)
        elif codes and numbered:
            values[index] = number(codes.get(int(numbered[1])))
        elif fold(label) in codes:
            values[index] = number(codes[fold(label)])
        elif words:
            label = numbered[2] if numbered else label
            meaning = parse_number(label)
            values[index] = number(words(label) if meaning is None else meaning)
    for own_code, own_meaning in own.items():
        if isinstance(own_code, float):
            values[numbers == own_code] = number(own_meaning)
    return values[column.codes]


# The fields that rosters and histories share: weights, schooling, the year and covariates


_MOST_SCHOOLING = 30  # years; anything higher is a code
_FEW_YEARS = 8  # a file in which nobody has as many may hold levels


def read_weights(records: Records, woman: Array | None = None) -> Array:
    """Drops the records without a weight, and any others of the same `woman`."""
    if "weight" not in records:
        return np.ones(len(records))
    weight = records.meanings("weight", large=True)
    remedy = f"Correct the weights, or write weight = false under [columns] in {MAP_FILE}."
    wrong = ~(weight > 0) & records.kept
    which = wrong if woman is None else np.isin(woman, woman[wrong])
    records.drop(which, "weight missing, zero or negative", remedy, "weight", shown=wrong)
    # The DHS leaves out the decimal point.
    return weight / 1e6 if column_key(records["weight"].name) in ("v005", "hv005") else weight


def read_schooling(records: Records, codes: Codes | None = None) -> Array:
    """Years of schooling, or NaN."""
    if "schooling" not in records:
        return np.full(len(records), np.nan)
    years = records.meanings("schooling", schooling_in_words, codes=codes)
    years[(years < 0) | (years > _MOST_SCHOOLING)] = np.nan
    if column_key(records["schooling"].name) == "welevel":
        _keep_named_levels(records, years)
    elif not records.codes(records["schooling"]):
        _note_bare_numbers(records, years)
    return years


def _keep_named_levels(records: Records, years: Array) -> None:
    """Each MICS numbers its own levels of schooling, so only their names say anything."""
    column, given = records["schooling"], records.given.codes.get("schooling", {})
    numbers = column.numbers()
    named = [text in column.labels for text in column.texts.to_pylist()]
    mapped = np.isin(numbers, [code for code in given if isinstance(code, float)])
    years[(~np.isnan(numbers) & ~mapped & ~np.array(named))[column.codes]] = np.nan
    if not np.isnan(years).all():
        records.notes.append(
            f"{column.name} is the highest level attended, and counts as the years that finish it."
        )


def _note_bare_numbers(records: Records, years: Array) -> None:
    """Numbers are taken for years of schooling, though some files number its levels."""
    column, given = records["schooling"], records.given.codes.get("schooling", {})
    numbers = column.numbers()[column.codes]
    bare = (numbers == years) & ~np.isin(numbers, [c for c in given if isinstance(c, float)])
    mapped = any(meaning is not None for meaning in given.values())
    if bare.any() and not column.labels and (mapped or np.nanmax(years) < _FEW_YEARS):
        records.notes.append(
            f"Numbers are read as years of schooling ({records.place(bare, 'schooling')}). If they"
            " are levels, give the years of each under [codes.schooling] in a --columns file."
        )


def note_unknown(records: Records, item: str, unknown: Array, whom: str) -> None:
    """Report the records that are kept without a value in a field that the file has."""
    unknown = unknown & records.kept
    if item in records and unknown.any():
        records.notes.append(
            f"{item.capitalize()} is unknown in {counted(int(unknown.sum()), 'record')} of {whom}"
            f" ({records.place(unknown, item)}). If a value has a meaning, give it under"
            f" [codes.{item}] in a --columns file."
        )


def _is_simulated(records: Records) -> bool:
    return "simulated" in records and bool(
        records["simulated"].matches(r"(?i)^(true|t|yes|1|1\.0)$").any()
    )


def note_year(records: Records, years: Array, year: int | None) -> None:
    """Say so where the file's own years overrule the one that the user gave."""
    own = np.floor(years[records.kept])
    if year is not None and len(own) and (own != year).any():
        span = from_to(int(own.min()), int(own.max()))
        records.notes.append(f"The file has its own year ({span}), so --year {year} is not used.")


def with_covariates(
    records: Records, frame: pd.DataFrame, rows: Array, reserved: Sequence[str] = ()
) -> pd.DataFrame:
    """The frame, with the covariates of the records that its rows came from."""
    for name, column in records.covariates.items():
        if name in frame or name in reserved:
            raise InputError(
                f"{records.name}: '{name}' cannot be a covariate, because Comfert has a column of "
                "that name.",
                f"Write it as '{name.upper()}' to use the file's own.",
            )
        if name.startswith(PREFIX):
            frame[name] = _answer(records, column, name.removeprefix(PREFIX))[rows]
            continue
        frame[name] = values = _covariate(records, column)[rows]
        if missing := int(pd.isna(values).sum()):
            records.notes.append(f"{name} is missing in {counted(missing, 'record')}.")
    return frame


def _answer(records: Records, column: Column, item: str) -> Array:
    """By its words or the DHS's codes, into which the map may turn the file's own."""
    answer, own = ANSWERS[item], records.given.codes.get(item, {})
    if answer.codes is None:
        return np.where(column.blank(), np.nan, column.codes)
    codes = OWN_CODES.get(column_key(column.name), answer.codes)
    own = {
        code: answer.codes.get(int(x)) if isinstance(x, float) else None for code, x in own.items()
    }
    values = _interpret(column, item, own, codes, answer.in_words)
    if np.isnan(values).all() and not column.blank().all():
        records.notes.append(
            f"No value of {column.name} could be read as {item}, so it is not used. Give their "
            f"meanings under [codes.{item}] in a --columns file."
        )
    return values


def _covariate(records: Records, column: Column) -> Array:
    """Numbers if every value is one, and otherwise text. Fully labelled codes are text."""
    used = np.bincount(column.codes, minlength=len(column.texts)) > 0
    blank, numbers = column.matches("^$") | column.unanswered(), column.numbers(large=True)
    given = records.given.codes.get(column.name.lower(), {})
    if missing := {code for code, meaning in given.items() if meaning is None}:
        blank = blank | [code_key(text) in missing for text in column.texts.to_pylist()]
    texts = pd.Series(column.texts.to_numpy(zero_copy_only=False), dtype=object)
    filled = used & ~blank
    labelled = column.labels and texts[filled].isin(list(column.labels)).all()
    if not labelled and not np.isnan(numbers[filled]).any():
        return np.where(blank, np.nan, numbers)[column.codes]
    texts = texts.map(column.labels) if labelled else texts
    return texts.mask(blank).to_numpy(dtype=object)[column.codes]
