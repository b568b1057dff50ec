"""Publishers' layouts, one to a file.

Each module here defines PUBLISHER, a record of all that is known of one layout, and is found
without being listed. A plain table needs none, and the HFD's and HMD's files are plain tables.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from ..errors import InputError
from ..tables import Education
from ..tabular import Quirks, Sheet
from ..tabular.layouts import Cell


@dataclass(frozen=True, kw_only=True)
class Publisher(Quirks):
    """A layout that would be misread as a plain table. The fields of `Quirks` are its own too.

    A table of rates is recast as a plain one. A table of education or work by calendar year is a
    panel of countries, of which `education` or `participation` reads one.

    Attributes:
        name: what messages call such a table, as in "it is a Eurostat table".
        subjects: what alone it may be read for, as kinds of table call it, if not for anything.
        signature: a pattern, in any letter case, by which the readers of other subjects refuse it.
            It matches column names that only this layout uses, since any table may credit a source.
        recognises: whether a header is this layout's, given its cells.
        recast: changes a sheet that it recognises into a plain table, in place.
        select_cells: of one population's cells, those to read. Every sheet is offered.
        education: one country's education by cohort, from its rows and its name.
        participation: from one country's rows, what the series is called, and the share of women
            aged 15 and over in the labour force in each year, in order.
    """

    name: str
    subjects: tuple[str, ...] = ()
    signature: str = ""
    recognises: Callable[[list[str]], bool] = lambda header: False
    recast: Callable[[Sheet], None] = lambda sheet: None
    select_cells: Callable[[Sheet, list[Cell]], list[Cell]] = lambda sheet, cells: cells
    education: Callable[[Sheet, str], Education] | None = None
    participation: Callable[[Sheet], tuple[str, dict[int, float]]] | None = None

    @property
    def is_panel(self) -> bool:
        return bool(self.education or self.participation)


@cache
def all_publishers() -> tuple[Publisher, ...]:
    """In the order of their files' names."""
    names = sorted(module.name for module in iter_modules(__path__))
    return tuple(import_module(f"{__name__}.{name}").PUBLISHER for name in names)


def refuse_others(name: str, opening: str, subject: str, remedy: str) -> None:
    """Refuse a layout that holds another subject, by the text of its first rows."""
    for one in all_publishers():
        if one.subjects and subject not in one.subjects and re.search(one.signature, opening, re.I):
            raise InputError(f"{name} is {one.name}, read only for {one.subjects[0]}.", remedy)


def recast(sheet: Sheet) -> None:
    for publisher in all_publishers():
        if publisher.recognises(sheet.header):
            publisher.recast(sheet)


def select_cells(sheet: Sheet, cells: list[Cell]) -> list[Cell]:
    """The cells to read, where a layout gives the same ages in more than one way."""
    for publisher in all_publishers():
        cells = publisher.select_cells(sheet, cells)
    return cells


def panel_publisher(sheet: Sheet) -> Publisher | None:
    """That of a table of education or work by calendar year, if the sheet is one."""
    panels = (publisher for publisher in all_publishers() if publisher.is_panel)
    return next((publisher for publisher in panels if publisher.recognises(sheet.header)), None)
