"""The Human Fertility Collection's rates: spans of years, coded open ages, and subpopulations."""

from ..cells import AGE_DEFINITION, REFERENCE, column_key, is_missing
from ..tabular import Sheet
from ..tabular.files import Row
from . import Publisher

_LABELS = ("country", "year1", "year2", "age", "ageint")
_SUBPOPULATIONS = ("region", "urban", "origin", "residence", "ethnicity")
_OPEN_ENDS = {"-99": "-", "99": "+"}  # the Collection's AgeInt for the first and last age


def _recognises(header: list[str]) -> bool:
    return set(_LABELS) <= set(map(column_key, header))


def _recast(sheet: Sheet) -> None:
    """A region, or an urban or ethnic group, is a population of its own: USA:Region=2."""
    keys = [column_key(name) for name in sheet.header]
    country, first, last, age, width = map(keys.index, _LABELS)
    parts = [i for i, key in enumerate(keys) if key in _SUBPOPULATIONS]
    stem = "asfr" if any(key.startswith("asfr") for key in keys) else "cpfr"
    kept = [
        i for i, key in enumerate(keys) if key.startswith(stem) or key in AGE_DEFINITION + REFERENCE
    ]
    rows = []
    for number, cells in sheet.rows:
        within = [f"{sheet.header[i]}={cells[i]}" for i in parts if not is_missing(cells[i])]
        years = cells[first] if cells[first] == cells[last] else f"{cells[first]}-{cells[last]}"
        end = _OPEN_ENDS.get(cells[width], "")
        labels = [
            ":".join([cells[country], *within]),
            years,
            cells[age] + end,
            "" if end else cells[width],
        ]
        rows.append(Row(number, labels + [cells[i] for i in kept]))
    sheet.header = [sheet.header[i] for i in (country, first, age, width, *kept)]
    sheet.header[1], sheet.rows = "Year", rows


PUBLISHER = Publisher(
    name="a Human Fertility Collection table",
    subjects=("fertility rates", "the period TFR"),
    signature=r"agedef\W+vitality",
    recognises=_recognises,
    recast=_recast,
)
