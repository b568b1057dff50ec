"""Women's labour force participation by calendar year, from Our World in Data."""

import re

from ..cells import COHORT, YEAR, column_key, fold
from ..errors import listing
from ..tabular import Sheet
from ..tabular.layouts import shares_by_year
from ..tabular.measures import account_for_columns
from . import Publisher
from .world_bank import SERIES

_PARTICIPATION = re.compile(r"labou?r (force )?participation|\blfpr?\b|\bsl tlf cact\b")
_WOMEN = re.compile(r"\b(females?|women|fe)\b")
_SOMETHING_ELSE = re.compile(r"\b(ratio|gap|males?|men|annotations?|\d\d (to )?\d\d)\b")


def _recognises(header: list[str]) -> bool:
    """A table by cohort is a plain one, and one with a column of series is the World Bank's."""
    keys = set(map(column_key, header))
    return "entity" in keys and not keys.isdisjoint(YEAR) and keys.isdisjoint(COHORT + SERIES)


def _participation(sheet: Sheet) -> tuple[str, dict[int, float]]:
    """The column that was read, and its share in each year that has one."""
    year = sheet.column(YEAR) or 0
    columns = [column for column, name in enumerate(sheet.header) if _is_wanted(name)]
    if not columns:
        raise sheet.lacks(
            "column for the labour force participation rate of women aged 15 and over",
            "If one holds that, call it 'Female labor force participation rate'.",
        )
    if len(columns) > 1:
        names = listing(f"'{sheet.header[column]}'" for column in columns)
        raise sheet.error(f"{names} each hold women's participation.", remedy="Keep one of them.")
    account_for_columns(sheet, [year, *columns])
    places = [(sheet.year(row, year), (row, columns[0])) for row in sheet.rows]
    return f"'{sheet.header[columns[0]]}'", shares_by_year(sheet, places, "participation")


def _is_wanted(name: str) -> bool:
    words = fold(name)
    about_women = _PARTICIPATION.search(words) and _WOMEN.search(words)
    return bool(about_women) and not _SOMETHING_ELSE.search(words)


PUBLISHER = Publisher(
    name="an Our World in Data series",
    recognises=_recognises,
    participation=_participation,
)
