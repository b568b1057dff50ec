"""The one path from a file to a tidy table. A kind of table declares the rest as a `TableKind`.

`read_table` is the whole path, for figures by year, age and sex. A table with more structure, such
as rates by birth order or survey targets, takes its steps one at a time: `open_table`,
`keep_subject`, `keep_population`, and then `read_figures` or `account_for_columns`.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf, log10
from typing import Literal

import pandas as pd

from .cells import ANY_VALUE, COHORT, SEX, YEAR, fold, is_missing, shift
from .errors import counted, option
from .labels import find_age, parse_age
from .options import Source
from .publishers import all_publishers, recast, refuse_others, select_cells
from .tabular import Sheet, find_sheet
from .tabular.choices import Choice
from .tabular.files import Document, load
from .tabular.layouts import (
    Figure,
    Layout,
    find_layout,
    no_figures,
    plain_counts,
    read_cells,
    settled_figures,
)
from .tabular.measures import (
    account_for_columns,
    gather_labels,
    is_for_men,
    is_for_women,
    keep_measure,
    keep_women,
    measure_columns,
    measure_labels,
    refuse_men,
    require_one_series,
    sex_in,
    stated_base,
)
from .tabular.populations import choose_population
from .tabular.shapes import has_ages, lengthen, merge_columns, settle_ages_and_years, settle_labels

_QUALIFIED = r"\b(lower|upper|low|high|ci|se|error|change|share|flag|status|\d\d[lu])\b"
_ANY_FIGURE = (*ANY_VALUE, "total", "estimate", "median", "medium")
_OLD = 55  # the age from which missing cells and very high rates are ordinary


@dataclass(frozen=True, kw_only=True, eq=False)
class TableKind:
    """What one kind of table holds. Patterns are tried on text as `fold` gives it.

    Attributes:
        subject: what it holds, as in "it holds fertility, not death rates".
        remedy: what to give in place of a table that is not of this kind.
        columns: the names that a column of its figures may have, as `column_key` spells them.
        measure: a pattern for its label among other indicators, or for a longer column name.
        not_this: by a pattern in the title or the labels, what else the table then holds.
        ages: whether its figures are by age. A table without ages has one figure a year.
        by_sex: whether to read each sex, and not only women.
        scale: "count" allows 1,234 and "thousands"; "rate" allows "per 1,000".
        plausible: the least and the greatest figure, once scaled.
        noun, unit: for one outside those, as in "not a plausible TFR. Give births per woman".
        sparse: whether its rows differ in what they are by, so that some keys may be empty.
        strict: whether figures for another country, or for a part of its women, are refused
            unless they are picked with `where`. Otherwise they get a note.
        country_option: whether the option `country` picks its population, and not the run.
    """

    subject: str
    remedy: str
    columns: Sequence[str] = ()
    measure: str = ""
    not_this: Mapping[str, str] = field(default_factory=dict)
    ages: Literal["required", "optional", "none"] = "required"
    by_sex: bool = False
    scale: Literal["count", "rate", "plain"] = "plain"
    plausible: tuple[float, float] = (0, inf)
    noun: str = "figure"
    unit: str = ""
    sparse: bool = False
    strict: bool = False
    country_option: bool = False

    def is_named_by(self, text: str) -> bool:
        """Whether a label or a column's name is that of its figures, and not of their bounds."""
        words = fold(text)
        is_other = any(re.search(pattern, words) for pattern in (_QUALIFIED, *self.not_this))
        return bool(self.measure and re.search(self.measure, words)) and not is_other


@dataclass(frozen=True, eq=False)
class Tidy:
    """One population's figures, and the `sheet` that gives their errors, notes and provenance.

    `table` has the `year`, which is the middle of a `span` of years, or the cohort if `by_cohort`;
    the `sex`, which is "female", "male", "both", or "" where the table does not say; the first
    `age` of a group, its `width`, and whether it is `open` at the top; and the `value`. Without
    ages, a figure is for the group `ALL_AGES`. A missing cell has no row.
    """

    table: pd.DataFrame
    sheet: Sheet
    population: str | None
    by_cohort: bool


def read_table(
    source: Source | Sheet,
    kind: TableKind,
    country: str | None = None,
    choice: Choice | None = None,
) -> Tidy:
    """Read the figures of `country`, or of the only population, from any layout."""
    sheet = source if isinstance(source, Sheet) else open_table(source, kind, choice, [country])
    keep_subject(sheet, kind)
    population = keep_population(sheet, kind, country)
    rows = [
        (f.year, f.cell.span, sex, f.age, f.width, f.cell.label.open == "above", f.value)
        for sex, part, layout in _sexes(sheet, kind)
        for f in read_figures(part, kind, layout)
    ]
    if not rows:
        raise no_figures(sheet, kind.remedy)
    table = pd.DataFrame(rows, columns=["year", "span", "sex", "age", "width", "open", "value"])
    return Tidy(table, sheet, population, is_by_cohort(sheet))


def open_table(
    source: Source | Document,
    kind: TableKind,
    choice: Choice | None = None,
    countries: Sequence[str | None] = (),
) -> Sheet:
    """The table in a plain shape, without its titles, footnotes and totals.

    If `countries` are given, a large file may keep only a few rows of the other populations.
    """
    document, choice = source if isinstance(source, Document) else load(source), choice or Choice()

    def screen(opening: str) -> None:
        refuse_others(document.name, opening, kind.subject, kind.remedy)

    quirks = all_publishers()
    sheet = find_sheet(document, kind.remedy, quirks, screen, choice, kind.sparse, countries)
    settle_labels(sheet)
    if kind.ages == "required" or (kind.ages == "optional" and _may_have_ages(sheet, kind)):
        settle_ages_and_years(sheet)
    choice.close(sheet)
    recast(sheet)
    return sheet


def _may_have_ages(sheet: Sheet, kind: TableKind) -> bool:
    """Beside the kind's own column or rows, a few labels with ages are of other indicators."""
    labels = [label for column in measure_labels(sheet) for label in sheet.values(column)]
    if not measure_columns(sheet, kind.columns, kind.is_named_by) and not any(
        map(kind.is_named_by, labels)
    ):
        return True
    found = [age for age in map(find_age, labels) if age and kind.is_named_by(age.rest)]
    ages = [parse_age(age.label) for age in [*found, *map(find_age, sheet.header)] if age]
    return has_ages(sheet) or len({age.age for age in ages if age and 15 <= age.age < 50}) >= 5


def keep_subject(sheet: Sheet, kind: TableKind) -> None:
    """Leave out other indicators, and refuse a table that says that it holds something else."""
    keep_measure(sheet, kind.is_named_by)
    gather_labels(sheet)
    for words in map(fold, [*sheet.labels, sheet.title]):
        for pattern, other in kind.not_this.items():
            if found := re.search(pattern, words):
                cause = f"it holds {other or repr(found[0])}, not {kind.subject}."
                raise sheet.error(cause, remedy=kind.remedy)
        if kind.measure and re.search(kind.measure, words):
            return


def keep_population(sheet: Sheet, kind: TableKind, country: str | None) -> str | None:
    """Keep the rows of one population, and return its name if the file gives it."""
    return choose_population(sheet, country, has_option=kind.country_option, strict=kind.strict)


def is_by_cohort(sheet: Sheet) -> bool:
    """The HMD calls the column Year in its cohort tables too: only the title tells them apart."""
    has_cohorts = sheet.column(COHORT) is not None or "cohort" in sheet.header[0].casefold()
    return "(cohort " in sheet.title.casefold() or (has_cohorts and sheet.column(YEAR) is None)


def layout_of(sheet: Sheet, kind: TableKind) -> Layout:
    """Where the years, the ages and the figures are."""
    by_age = kind.ages == "required" or (kind.ages == "optional" and has_ages(sheet))
    if not by_age:
        lengthen(sheet)
    columns = measure_columns(sheet, kind.columns, kind.is_named_by)
    names = _ANY_FIGURE + ("rate",) * (kind.scale == "rate")
    value = merge_columns(sheet, columns) if columns else sheet.column(names)
    return find_layout(sheet, sheet.column(YEAR + COHORT), value, kind.remedy, by_age)


def read_figures(sheet: Sheet, kind: TableKind, layout: Layout) -> list[Figure]:
    """The figures of one population and sex, in order of year and age, scaled and checked."""
    require_one_series(sheet, layout.keys, layout.values)
    account_for_columns(sheet, [*layout.keys, *layout.values], kind.strict)
    said = [sheet.header[layout.values[0]], *sheet.labels, " ".join([sheet.title, *sheet.header])]
    base = stated_base(said) if kind.scale == "rate" else None
    low, high = kind.plausible
    if kind.scale == "count" or (stated_base(said[:1]) or 0) * low >= 100:  # these pass 1,000
        sheet = replace(sheet, rows=plain_counts(sheet, layout.values))
    cells = select_cells(sheet, list(read_cells(sheet, layout)))
    if low > 0:  # as the HFD's summaries mark a missing figure
        cells = [cell._replace(value=cell.value or None) for cell in cells]
    if missing := sum(cell.value is None and cell.label.age < _OLD for cell in cells):
        sheet.note(f"Left out {counted(missing, 'missing cell')}.")
    figures = settled_figures(sheet, cells)
    # Figures that are plausible as they stand are not those of which the table says so.
    if base and not (low > 0 and all(figure.value <= high for figure in figures)):
        figures = [f._replace(value=shift(f.value, round(log10(base)))) for f in figures]
        sheet.note(f"The figures are read as per {base:,}, and divided by {base:,}.")
    for *_, value, cell in figures:
        # Among the few who are very old, a rate may be any size.
        if value < low or (value > high and (cell.label.age < _OLD or kind.scale != "rate")):
            cause = f"{cell.row.cells[cell.column]} is not a plausible {kind.noun}."
            raise sheet.error(cause, cell.row, cell.column, remedy=f"Give {kind.unit}.")
    return figures


def _sexes(sheet: Sheet, kind: TableKind) -> Iterator[tuple[str, Sheet, Layout]]:
    """Each sex that is read, with its rows and columns. A total is read only if it is alone."""
    if not kind.by_sex:
        keep_women(sheet)
        layout = layout_of(sheet, kind)
        refuse_men(sheet, layout.values[:1], kind.remedy)
        yield "female", sheet, layout
        return
    named = [
        column
        for column, (name, key) in enumerate(zip(sheet.header, sheet.keys, strict=True))
        if key in kind.columns or kind.is_named_by(name) or is_for_women(name) or is_for_men(name)
    ]
    columns = {sex_in(sheet.header[column]): column for column in reversed(named)}
    if {"female", "male"} <= set(columns):
        for sex in ("female", "male"):
            part = replace(sheet, aliases=dict(sheet.aliases), used={*columns.values()})
            part.read_as(columns[sex], "value", kind.columns)
            yield sex, part, layout_of(part, replace(kind, columns=["value"]))
        return
    layout = layout_of(sheet, kind)
    if (column := sheet.column([*SEX, "series", "section"])) is None:
        said = [sheet.header[layout.values[0]], *sheet.labels, sheet.title, sheet.name]
        yield next(filter(None, map(sex_in, said)), ""), sheet, layout
        return
    sexes = {text: sex_in(text) for text in sheet.values(column)}
    unknown = [text for text, sex in sexes.items() if not sex and not is_missing(text)]
    if sheet.keys[column] in SEX and sexes and (unknown or not any(sexes.values())):
        remedy = f"Write female and male, or give its codes with {option('columns')}."
        cause = f"'{unknown[0]}' is not a sex." if unknown else "no row names a sex."
        raise sheet.error(cause, column=column, remedy=remedy)
    found = set(sexes.values())
    for sex in sorted(found & {"female", "male"} or found - {""} or found):
        rows = [row for row in sheet.rows if sexes[row.cells[column]] == sex]
        yield sex, replace(sheet, rows=rows), layout
