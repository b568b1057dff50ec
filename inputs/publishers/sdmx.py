"""SDMX-CSV, versions 1 and 2, as Eurostat, the OECD, the ABS and UN agencies serve it."""

from collections.abc import Sequence
from itertools import compress

from ..cells import column_key, parse_number, shift
from ..tabular import Sheet
from ..tabular.files import Row
from . import Publisher

_STRUCTURES = ("dataflow", "structure")
_VALUE = "OBS_VALUE"


def _is_header(cells: list[str]) -> bool | None:
    has_value = any(cell.partition(":")[0].upper() == _VALUE for cell in cells)
    return True if has_value and any(column_key(cell) in _STRUCTURES for cell in cells) else None


def _unpack(sheet: Sheet, body: list[Row]) -> list[Row]:
    """Part "ID: Name" into two columns, and leave out the empty columns and the deleted rows."""
    width = len(sheet.header)
    if not _is_header(sheet.header) or any(any(row.cells[width:]) for row in body):
        return body
    body = [row for row in body if len(row.cells) > 1 and row.cells != sheet.header]
    ids = [name.partition(":")[0].upper() for name in sheet.header]
    grid = [(row.cells + [""] * width)[:width] for row in body]
    if "ACTION" in ids:
        kept = [cells[ids.index("ACTION")] != "D" for cells in grid]
        body, grid = list(compress(body, kept)), list(compress(grid, kept))
    if "UNIT_MULT" in ids:
        _multiply(sheet, grid, ids.index(_VALUE), ids.index("UNIT_MULT"))
    names: list[str] = []
    columns: list[Sequence[str]] = []
    for name, own, texts in zip(sheet.header, ids, zip(*grid, strict=True), strict=False):
        code, _, label = name.partition(": ")
        if own == _VALUE or any(texts):
            parts = {text: text.partition(": ") for text in set(texts)}
            is_coded = label and any(colon for _, colon, _ in parts.values())
            names += [code, label if label != code else f"{label} (name)"] if is_coded else [code]
            columns += [[parts[t][i] for t in texts] for i in (0, 2)] if is_coded else [texts]
    sheet.header = names or sheet.header
    rows = zip(body, zip(*columns, strict=True), strict=True)
    return [Row(row.number, list(cells)) for row, cells in rows]


def _multiply(sheet: Sheet, grid: list[list[str]], value: int, multiplier: int) -> None:
    for cells in grid:
        number, power = parse_number(cells[value]), parse_number(cells[multiplier].split(":")[0])
        if number is not None and power and abs(power) < 20:
            cells[value] = f"{shift(number, -int(power)):.15e}"
            sheet.note("Figures are multiplied by the power of ten in UNIT_MULT.")


PUBLISHER = Publisher(name="an SDMX-CSV table", is_header=_is_header, unpack=_unpack)
