"""Women's labour force participation by calendar year, from the World Bank or its DataBank."""

from collections.abc import Iterator

from ..cells import POPULATION, column_key
from ..errors import listing
from ..labels import parse_years
from ..tabular import Sheet
from ..tabular.files import Row
from ..tabular.layouts import Place, shares_by_year
from . import Publisher

SERIES = ("indicatorcode", "seriescode")
# Women aged 15 and over, in order of preference: the ILO's modelled series, then the national one.
_INDICATORS = ("SL.TLF.CACT.FE.ZS", "SL.TLF.CACT.FE.NE.ZS")


def _recognises(header: list[str]) -> bool:
    keys = set(map(column_key, header))
    return not keys.isdisjoint(SERIES) and not keys.isdisjoint(POPULATION)


def _participation(sheet: Sheet) -> tuple[str, dict[int, float]]:
    """The indicator that was read, and its share in each year that has one."""
    column = sheet.column(SERIES) or 0
    codes = [row.cells[column].upper() for row in sheet.rows]
    if not (present := [code for code in _INDICATORS if code in codes]):
        raise sheet.error(
            f"it holds {listing(codes, most=3)}, not the labour force participation of women aged "
            "15 and over.",
            column=column,
            remedy=f"Download the indicator {' or '.join(_INDICATORS)}.",
        )
    found = {}
    for code, row in zip(codes, sheet.rows, strict=True):
        if code in present:
            sheet.claim(code, row)
            found[code] = shares_by_year(sheet, list(_years_across(sheet, row)), "participation")
    code = next((code for code in present if found[code]), present[0])
    return f"the World Bank's {code}", found[code]


def _years_across(sheet: Sheet, row: Row) -> Iterator[tuple[int, Place]]:
    for column, name in enumerate(sheet.header):
        # The DataBank writes "1990 [YR1990]".
        if years := parse_years(name.partition("[")[0].strip()):
            yield sum(years) // 2, (row, column)


PUBLISHER = Publisher(
    name="a World Bank table of indicators",
    recognises=_recognises,
    participation=_participation,
)
