"""The UN's World Population Prospects, as a workbook or as CSV: its estimates, or a variant."""

import re

from ..cells import POPULATION, YEAR, column_key, fold, is_missing
from ..errors import listing, option
from ..labels import parse_years
from ..tabular import Sheet
from ..tabular.populations import is_region
from ..tabular.sheet import IGNORED, OF_PEOPLE
from . import Publisher

_PLACES = re.compile(r"subregion,? country or area", re.IGNORECASE)  # the workbook's column
_CSV_COLUMNS = {"locid", "variant", "location"}
# The columns that describe a row's place or variant.
_ABOUT = (
    *("index", "sortorder", "notes", "variant", "varid", "type", "loctypeid", "loctypename"),
    *("locid", "locationcode", "countrycode", "parentid", "parentcode", "sdmxcode", "sexid"),
    *("iso3code", "iso2code", "iso3alphacode", "iso2alphacode", "midperiod"),
)
_REVISION = re.compile(r"(?:WPP|Population Prospects)\D{0,8}(20\d\d)", re.IGNORECASE)


def _recognises(header: list[str]) -> bool:
    return bool(_PLACES.search(" ".join(header))) or set(map(column_key, header)) >= _CSV_COLUMNS


def _pick_worksheet(headers: dict[str, list[str]]) -> str | None:
    """The projections are on further sheets."""
    for page, header in headers.items():
        if page.casefold() == "estimates" and _PLACES.search(" ".join(filter(None, header))):
            return page
    return None


def _recast(sheet: Sheet) -> None:
    """Countries go by their ISO codes, and regions by their names."""
    place = next(
        i
        for i, name in enumerate(sheet.header)
        if _PLACES.search(name) or column_key(name) == "location"
    )
    iso, year = sheet.column(["iso3alphacode", "iso3code"]), sheet.column(YEAR)
    number = sheet.column(["locationcode", "countrycode", "locid"])
    figures = [c for c, key in enumerate(sheet.keys) if c != place and key not in _ABOUT + YEAR]
    # Headings such as "UN development groups" have no figures.
    sheet.rows = [row for row in sheet.rows if not all(is_missing(row.cells[c]) for c in figures)]
    if sheet.projected:
        _require_one_variant(sheet)
    else:
        _keep_estimates(sheet, year)
    numbers: dict[str, str] = {}
    for _, cells in sheet.rows:
        label = cells[place] if iso is None or is_missing(cells[iso]) else cells[iso]
        # A few regions are listed twice, under two numbers, and one has a country's name.
        code = "" if number is None else cells[number]
        is_twin = numbers.setdefault(label, code) != code or is_region(label, code)
        cells[place] = f"{label} {code}" if is_twin else label
    sheet.aliases |= {name: IGNORED for name in sheet.header if column_key(name) in _ABOUT}
    sheet.read_as(place, "location", POPULATION)
    if set(map(column_key, sheet.header)) >= _CSV_COLUMNS:
        sheet.labels.append("(thousands)")  # the unit of all its counts


def _require_one_variant(sheet: Sheet) -> None:
    """Estimates may come before its years."""
    if (variant := sheet.column(["variant"])) is None or not sheet.rows:
        return
    variants = [name for name in sheet.values(variant) if fold(name) != "estimates"]
    if not variants and sheet.table not in OF_PEOPLE:
        raise sheet.error(
            "it has only the UN's estimates, and no projection.",
            remedy=f"In the UN's workbook, pick one as with {option('sheet', 'Medium variant')}.",
        )
    if len(variants) > 1:
        example = sheet.where([sheet.header[variant]], variants[:1])
        raise sheet.error(
            f"it has several variants: {listing(variants)}.",
            column=variant,
            remedy=f"Pick one, as with {example}.",
        )


def _keep_estimates(sheet: Sheet, year: int | None) -> None:
    """Where every year is called "Medium", estimates end at the revision, or as variants begin."""
    if (variant := sheet.column(["variant"])) is None or not sheet.rows:
        return
    variants = dict.fromkeys(row.cells[variant] for row in sheet.rows)
    rows = [row for row in sheet.rows if fold(row.cells[variant]) == "estimates"]
    revision = _REVISION.search(f"{sheet.title} {sheet.name}")
    if not rows and year is not None:
        dated = [(fold(r.cells[variant]), parse_years(r.cells[year]), r) for r in sheet.rows]
        others = (years[0] for name, years, _ in dated if years and name != "medium")
        end = int(revision[1]) if revision else min(others, default=0)
        rows = [row for name, years, row in dated if name == "medium" and years and years[0] < end]
    if not rows:
        hint = "" if revision else ", or keep its revision in the file's name, as in WPP2024"
        raise sheet.error(
            f"no row is known to be an estimate, not a projection: it has {listing(variants)}.",
            column=variant,
            remedy=f"Give the UN's table of estimates{hint}.",
        )
    if len(rows) < len(sheet.rows):
        sheet.note("Only the UN's estimates are read, not its projections.")
    sheet.rows = rows


PUBLISHER = Publisher(
    name="a World Population Prospects table",
    observed={"variant": ("estimates", "medium")},
    recognises=_recognises,
    pick_worksheet=_pick_worksheet,
    recast=_recast,
)
