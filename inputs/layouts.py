"""Where the years, ages and figures of a table are: long, or wide with years or ages across."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from .cells import Age, is_total, parse_age, parse_number, parse_years
from .columns import AGE, WIDTH, column_key
from .files import Row
from .sheet import Sheet


class Layout(NamedTuple):
    """Column numbers. Where `time` or `age` is None, the names of the `values` give it."""

    time: int | None
    age: int | None
    width: int | None
    values: list[int]


class Cell(NamedTuple):
    """One figure, None if it is missing, with the row and column that hold it."""

    year: int
    label: Age
    value: float | None
    row: Row
    column: int


def find_layout(
    sheet: Sheet, time: int | None, names: Sequence[str], remedy: str, labels: Sequence[str] = ()
) -> Layout:
    """`time` is the column of years, if any; `names` are those of a long table's rates.

    `labels` name the further columns that the caller reads.
    """
    age, width = sheet.column(AGE), sheet.column(WIDTH)
    if time is not None and age is not None:
        if (value := sheet.column(names)) is None:
            raise sheet.lacks("column of rates", remedy)
        return Layout(time, age, width, [value])
    # A wide table's first column may have any name, or none.
    if time is None and (years := _across(sheet, parse_years)):
        layout = Layout(None, age or 0, width, years)
    elif age is None and (ages := _across(sheet, parse_age)):
        layout = Layout(time or 0, None, None, ages)
    else:
        raise sheet.lacks("ages" if age is None else "years", remedy)
    read = [i for i, name in enumerate(sheet.header) if column_key(name) in labels]
    sheet.note_unused([layout.time, layout.age, layout.width, *layout.values, *read])
    return layout


def read_cells(sheet: Sheet, layout: Layout) -> Iterator[Cell]:
    header = Row(0, sheet.header)
    for row in sheet.rows:
        for column in layout.values:
            year_at = (header, column) if layout.time is None else (row, layout.time)
            age_at = (header, column) if layout.age is None else (row, layout.age)
            label = _age(sheet, *age_at, layout.width)
            yield Cell(sheet.year(*year_at), label, sheet.number(row, column), row, column)


def _across(sheet: Sheet, parse: Callable[[str], object]) -> list[int]:
    return [i for i, name in enumerate(sheet.header) if parse(name) and not is_total(name)]


def _age(sheet: Sheet, row: Row, column: int, width_column: int | None) -> Age:
    text = row.cells[column]
    if not (label := parse_age(text)):
        found = f"'{text}' is not an age" if text else "the age is empty"
        raise sheet.error(f"{found}. Write it as 15, 15-19 or 50+, not as a date.", row, column)
    if width_column is None or (label.open and not row.cells[width_column].isdigit()):
        return label
    text = row.cells[width_column]
    width = parse_number(text)
    if not width or width < 1 or width % 1 or label.width not in (None, width):
        raise sheet.error(
            f"'{text}' is not the width of the age group '{row.cells[column]}'."
            " Write the number of years that the group spans.",
            row,
            width_column,
        )
    return label._replace(width=int(width))
