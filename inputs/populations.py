"""Whom a table describes, and the choice where it describes several populations."""

import re

from .cells import fold, is_missing
from .columns import POPULATION
from .countries import population_name
from .errors import listing, suggest
from .sheet import Sheet

# The HFD's and HMD's titles begin "Spain, Period fertility rates" or "Spain, Death rates".
_TITLE = re.compile(r"(.+?),? (?:period fertility rates|death rates|life tables)\b", re.IGNORECASE)


def choose_population(sheet: Sheet, country: str | None) -> str | None:
    """Keep the rows of one population, and return its name if the file gives it."""
    column, labels = _labels(sheet)
    if len(labels) > 1:
        label = _pick(sheet, labels, country)
        sheet.rows = [row for row in sheet.rows if fold(row.cells[column]) == fold(label)]
        return population_name(label) or label
    if labels:
        name: str | None = population_name(labels[0]) or labels[0]
    else:
        name = population_name(title[1]) if (title := _TITLE.match(sheet.title)) else None
    wanted = population_name(country) if country else None
    if name and wanted and population_name(name) not in (None, wanted):
        sheet.note(f"{sheet.name} describes {name}, not {wanted}.")
    return name


def require_one_population(sheet: Sheet) -> None:
    column, labels = _labels(sheet)
    if len(labels) > 1:
        raise sheet.error(
            f"it holds {len(labels)} populations: {listing(labels)}. Keep the rows of one.",
            column=column,
        )


def _labels(sheet: Sheet) -> tuple[int, list[str]]:
    """The column that tells the most populations apart, and its distinct labels."""
    options: list[tuple[int, list[str]]] = []
    for name in POPULATION:
        if (column := sheet.column([name])) is not None:
            texts = dict.fromkeys(row.cells[column] for row in sheet.rows)
            # "NA" is Namibia here.
            labels = {fold(text): text for text in texts if text == "NA" or not is_missing(text)}
            options.append((column, list(labels.values())))
    column, found = max(options, key=lambda option: len(option[1]), default=(0, []))
    if len(found) > 1:
        for row in sheet.rows:
            if not row.cells[column]:
                raise sheet.error("the population is empty. Name it in every row.", row, column)
    return column, found


def _pick(sheet: Sheet, labels: list[str], country: str | None) -> str:
    choices = listing(labels, most=60)
    if country is None:
        raise sheet.error(
            f"it holds {len(labels)} populations: {choices}. Pick one with --country."
        )
    name = population_name(country)
    matches = [label for label in labels if fold(label) == fold(country)] or [
        label for label in labels if name and population_name(label) == name
    ]
    if len(matches) > 1:
        raise sheet.error(f"{listing(matches)} all stand for {name}. Pick one with --country.")
    if not matches:
        hint = (
            "" if name else suggest(country, [*labels, *filter(None, map(population_name, labels))])
        )
        raise sheet.error(
            f"it has no rows for '{country}'.{hint} Its populations are {choices}."
            " Pick one with --country."
        )
    return matches[0]
