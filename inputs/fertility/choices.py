"""The options that settle what a file leaves open: its unit, its source and its kind of age."""

from collections import Counter
from dataclasses import dataclass

from ..cells import fold, parse_years
from ..columns import AGE_DEFINITION, REFERENCE, YEAR
from ..errors import InputError, from_to, listing, suggest
from ..files import Row
from ..sheet import Sheet

UNITS = {"woman": "births per woman", "thousand": "births per 1,000 women"}
# The Collection's and Eurostat's words for the age at the last birthday and at the year's end.
_DEFINITIONS = dict.fromkeys(["completed", "acy", "complet"], "completed")
_DEFINITIONS |= dict.fromkeys(["reached", "ardy", "reach"], "reached")
_PICK_AGE = "--age-definition completed (ACY) or --age-definition reached (ARDY)"


@dataclass(frozen=True)
class Choices:
    unit: str | None
    reference: str | None
    age_definition: str | None

    def __post_init__(self) -> None:
        if self.unit is not None and self.unit not in UNITS:
            raise InputError(
                f"'{self.unit}' is not a unit.{suggest(self.unit, UNITS)}"
                " Use --unit woman or --unit thousand."
            )
        if self.age_definition is not None and fold(self.age_definition) not in _DEFINITIONS:
            raise InputError(f"'{self.age_definition}' is not a kind of age. Use {_PICK_AGE}.")

    @property
    def references(self) -> list[str]:
        return [code.strip() for code in (self.reference or "").split(",") if code.strip()]


def references_in(sheet: Sheet) -> list[str]:
    column = sheet.column(REFERENCE)
    return [] if column is None else sorted({row.cells[column] for row in sheet.rows})


def require_references(name: str, known: list[str], choices: Choices) -> None:
    for code in choices.references:
        if not known:
            raise InputError(f"{name}: it has no RefCode column of sources. Drop --reference.")
        if fold(code) not in map(fold, known):
            raise InputError(
                f"{name}: it has no source '{code}'. Give --reference one of {listing(known, 60)}."
            )


def narrow(sheet: Sheet, choices: Choices) -> str:
    """Keep one population's rows of one source a year and one kind of age, and return that kind."""
    source, wanted = sheet.column(REFERENCE), [fold(code) for code in choices.references]
    if source is not None:
        sheet.rows = [row for row in sheet.rows if fold(row.cells[source]) in wanted] or sheet.rows
    kinds = _rows_by_definition(sheet, choices)
    asked = _DEFINITIONS[fold(choices.age_definition)] if choices.age_definition else None
    if asked and asked not in kinds:
        raise sheet.error(
            f"these rates are by age {listing(kinds)}, not age {asked}. Drop --age-definition."
        )
    problems = []
    if len(kinds) > 1 and not asked:
        problems.append(f"it has two definitions of age. Pick one with {_PICK_AGE}.")
    sheet.rows = kinds[asked] if asked else sheet.rows
    if source is not None:
        sheet.rows, overlap = _one_source_a_year(sheet, source, wanted)
        problems += [f"{'Also, its' if problems else 'its'} {overlap}"] if overlap else []
    if problems:
        raise sheet.error(" ".join(problems))
    if source is not None:
        sheet.note(f"The rates are from {listing(references_in(sheet))}.")
    return asked or next(iter(kinds))


def _rows_by_definition(sheet: Sheet, choices: Choices) -> dict[str, list[Row]]:
    """Where the file does not say which it uses, the option does."""
    if (column := sheet.column(AGE_DEFINITION)) is None or not sheet.rows:
        stated = "acy" if "(acy)" in sheet.title.casefold() else choices.age_definition or "acy"
        return {_DEFINITIONS[fold(stated)]: sheet.rows}
    kinds: dict[str, list[Row]] = {}
    for row in sheet.rows:
        text = row.cells[column]
        if not (kind := _DEFINITIONS.get(text.casefold())):
            raise sheet.error(f"'{text}' is not a kind of age. Write ACY or ARDY.", row, column)
        kinds.setdefault(kind, []).append(row)
    return kinds


def _one_source_a_year(sheet: Sheet, source: int, wanted: list[str]) -> tuple[list[Row], str]:
    """The rows to keep, and what overlaps. Of the sources asked for, the first wins each year."""
    time = sheet.column(YEAR)
    labels = [(row.cells[source], "" if time is None else row.cells[time]) for row in sheet.rows]
    years: dict[str, set[int]] = {}
    spans = {}
    for code, text in dict.fromkeys(labels):
        first, last = parse_years(text) or (0, 0)
        spans[code, text] = set(range(first, last + 1))
        years.setdefault(code, set()).update(spans[code, text])
    ranked = [code for asked in wanted for code in years if fold(code) == asked]
    if ranked:
        kept = {
            (code, text)
            for (code, text), span in spans.items()
            if not any(span & years[better] for better in ranked[: ranked.index(code)])
        }
        return [row for row, label in zip(sheet.rows, labels, strict=True) if label in kept], ""
    if max(Counter(year for span in years.values() for year in span).values(), default=1) == 1:
        return sheet.rows, ""
    longest = sorted(years, key=lambda code: (-len(years[code]), code))
    named = [f"{code} ({from_to(min(years[code]), max(years[code]))})" for code in longest]
    return [], (
        f"sources overlap: {listing(named, most=60)}. Pick one with --reference, as in --reference"
        f" {longest[0]}, or list several with commas, the preferred first."
    )
