"""Eurostat's rates: labels packed into one cell, flags on figures, and ages given twice over."""

import re

from ..cells import AGE, AGE_DEFINITION
from ..labels import UNSTATED_AGE, Age, parse_years
from ..tabular import Sheet
from ..tabular.files import Row
from ..tabular.layouts import Cell
from ..tabular.sheet import OF_PEOPLE
from . import Publisher

# The end of the header's cell of packed names, as in "freq,unit,age,geo\TIME_PERIOD".
_PACKED = re.compile(r"geo\\time", re.IGNORECASE)
_FLAGGED = re.compile(r"(:|-?[\d.,]+) ?([a-z]{1,4}|[a-z]{0,4}\|?@[a-z])", re.IGNORECASE)
_OPEN_AGE = re.compile(r"Y_OPEN(: ?Open-ended age class)?|Open-ended age class")
# In a table copied from Eurostat's, only its own letters after a space can be taken for flags.
_COPIED_FLAG = re.compile(
    r"(?m)^(:|-?[\d., ]*\d) +(?:\(?[bcdefnprsuz]{1,3}\)?|[a-z]{0,3}@[cnp])$", re.IGNORECASE
)


def _is_header(cells: list[str]) -> bool | None:
    """Split at its commas, the packed cell would name an age, with the years left unsplit."""
    if packed := next(filter(_PACKED.search, cells), None):
        return " " not in packed and any(map(parse_years, cells))
    return None


def _unflagged(text: str) -> str:
    return _COPIED_FLAG.sub(r"\1", text)


def _unpack(sheet: Sheet, body: list[Row]) -> list[Row]:
    """Give each of the labels packed into the first cell a column, and take the flags off."""
    if sheet.table in OF_PEOPLE:
        body = [_with_open_age(row) for row in body]
    packed = next((i for i, name in enumerate(sheet.header) if _PACKED.search(name)), None)
    if packed is None:
        return [_without_flags(sheet, row) for row in body]
    names = sheet.header[packed].split("\\")[0].split(",")
    sheet.header[packed : packed + 1] = names
    rows = []
    flags: set[str] = set()
    for number, cells in body:
        labels = ",".join(cells[packed : packed + 1]).split(",")
        figures = cells[:packed] + cells[packed + 1 :]
        for i, text in enumerate(figures):
            if text[-1:].isalpha() and (flagged := _FLAGGED.fullmatch(text)):
                figures[i] = flagged[1]
                flags.update(filter(str.isalpha, flagged[2].casefold()))
        if len(labels) == len(names):
            rows.append(
                Row(number, [*figures[:packed], *map(str.strip, labels), *figures[packed:]])
            )
        elif any(figures):
            cause = f"'{','.join(labels)}' does not give {', '.join(names)}."
            raise sheet.error(cause, Row(number, cells), remedy="Download it again.")
        else:
            rows.append(Row(number, cells))
    if flags:
        sheet.note(f"Figures with Eurostat's flags ({', '.join(sorted(flags))}) are read as given.")
    return rows


def _with_open_age(row: Row) -> Row:
    """Eurostat's oldest group has no age, and would be passed over as a total."""
    if not _OPEN_AGE.search("\n".join(row.cells)):
        return row
    return Row(row.number, [_OPEN_AGE.sub(f"Y_GE{UNSTATED_AGE}", text) for text in row.cells])


def _without_flags(sheet: Sheet, row: Row) -> Row:
    if not _COPIED_FLAG.search("\n".join(row.cells)):
        return row
    sheet.note("Figures with Eurostat's flags are read as given.")
    return Row(row.number, list(map(_unflagged, row.cells)))


def _finest_ages(sheet: Sheet, cells: list[Cell]) -> list[Cell]:
    """Of Eurostat's groups and single ages, the single ages wherever a group has them all."""
    if not _has_age_codes(sheet):
        return cells
    single = {(c.year, c.label.age) for c in cells if c.value is not None and c.label.is_bare}
    closed = {(c.year, c.label.age) for c in cells if c.value is not None and not c.label.open}
    kept, covered = [], set()
    for cell in cells:
        if cell.label.open == "above" and (cell.year, cell.label.age) in closed:
            continue
        if cell.label.open == "above" and cell.label.age == 50 and sheet.table not in OF_PEOPLE:
            # Eurostat's own totals count the rate at 50 and over five times.
            kept.append(cell._replace(label=Age(50, 5)))
        elif not cell.label.is_bare:
            ages = {(cell.year, cell.label.age + step) for step in range(cell.label.width or 1)}
            if not ages <= single:
                kept.append(cell)
                covered |= ages if cell.value is not None else set()
    return kept + [c for c in cells if c.label.is_bare and (c.year, c.label.age) not in covered]


def _has_age_codes(sheet: Sheet) -> bool:
    """Whether the sheet has Eurostat's areas, and its ages such as Y20 or its kinds of age."""
    age = sheet.column(AGE)
    has_areas = age is not None and sheet.column(["geo"]) is not None
    if has_areas and sheet.column(AGE_DEFINITION) is not None:
        return True
    return has_areas and all(row.cells[age or 0].startswith(("Y", "y")) for row in sheet.rows)


PUBLISHER = Publisher(
    name="a Eurostat table",
    is_header=_is_header,
    unflagged=_unflagged,
    unpack=_unpack,
    select_cells=_finest_ages,
)
