"""Whom a table describes, and the choice where it describes several populations."""

import re
from collections import Counter

from ..bundled import catalogue, matching_labels, numbered_country, population_name
from ..cells import POPULATION, column_key, fold, is_everyone, is_missing
from ..errors import (
    InputError,
    PopulationChoiceError,
    UnknownPopulationError,
    listing,
    option,
    suggest,
)
from .files import Row
from .sheet import Sheet

# A title may begin "Spain, Period fertility rates" or "Spain, Death rates".
_POPULATION_IN_TITLE = re.compile(
    r"(.+?),? (?:(?:cumulative )?(?:period|cohort) fertility rates|death rates|life tables"
    r"|live births|birth counts|(?:female )?(?:population )?exposure)\b",
    re.IGNORECASE,
)
_OF_COUNTRIES = re.compile("country|iso|loc|m49")  # the columns whose numbers are the UN's
_SOURCE = re.compile(r"\b[A-Z]{3,5}\b|(?i:survey|census|register|estimate|statistic|eurostat)")
_FIRST_REGION = 900  # the UN's codes from here on are not countries'
_PICK = f"Pick one with {option('country')}."


def choose_population(
    sheet: Sheet, country: str | None, *, has_option: bool = True, strict: bool = False
) -> str | None:
    """Keep the rows of one population, and return its name if the file gives it.

    Unless it `has_option`, the user cannot name the country. If `strict`, no other will do.
    """
    groups, sheet.asked_for = population_rows(sheet), country or ""
    column, labels = _population_labels(sheet)
    remedy = _PICK
    if labels and not has_option:
        example = sheet.where([sheet.header[column]], [next(iter(labels))])
        remedy = f"Give the run's own figures, or pick rows as in {example}."
    if len(groups) > 1:
        label = pick_population(sheet, groups, country, remedy)
        sheet.rows = groups[label]
        return population_name(label) or label
    (label,) = groups
    name = population_name(label) or label or None
    wanted = population_name(country) if country else None
    place, _, remark = label.removesuffix(")").partition("(")
    is_sourced = is_source(remark) and not population_name(label)
    if labels and wanted and is_sourced and population_name(place) == wanted:
        sheet.note(f"'{label}' in the column '{sheet.header[column]}' is read as {wanted}.")
        return wanted
    is_picked = any(column_key(one) in POPULATION for one in sheet.picked)
    is_open = strict and labels and not is_picked and sheet.keys[column] != "name"
    if is_open and wanted and not is_everyone(label) and not labels_for(sheet, groups, wanted):
        raise sheet.error(f"it has no rows for {wanted}, only for {name}.", remedy=remedy)
    if name and wanted and population_name(name) not in (None, wanted):
        sheet.note(f"{sheet.name} describes {name}, not {wanted}.")
    return name


def is_source(label: str) -> bool:
    """Whether a label names a survey or an office, as "DHS" does and "USA" does not."""
    is_part = population_name(label) or re.search("urban|rural|north|south|east|west", fold(label))
    return bool(_SOURCE.search(label)) and not is_part


def pick_population(
    sheet: Sheet, groups: dict[str, list[Row]], country: str | None, remedy: str = _PICK
) -> str:
    """The label that stands for the country. `remedy` is for a reader with no option to pick."""
    matches = [] if country is None else labels_for(sheet, groups, country)
    name = population_name(matches[0]) if matches else None
    twins = [label for label in groups if name and population_name(label) == name]
    if name and name in matches and len(twins) == 2 and _names_a_region(name):
        twins.remove(name)
        sheet.note(f"'{twins[0]}' is read: beside it, '{name}' is taken for the region.")
        return twins[0]
    if len(matches) == 1:
        if len(twins) > 1 and fold(matches[0]) == fold(name or ""):
            sheet.warn(f"{listing(map(repr, twins))} may each be {name}. '{matches[0]}' is read.")
        return matches[0]
    labels = list(groups)
    choices = listing(labels, most=60)
    refusal = PopulationChoiceError if remedy == _PICK else InputError
    if country is None:
        raise refusal(f"{sheet.name}: it holds {len(labels)} populations: {choices}.", remedy)
    name = population_name(country)
    if matches:
        raise refusal(f"{sheet.name}: {listing(matches)} all stand for {name or country}.", remedy)
    known = [*labels, *filter(None, map(population_name, labels))]
    raise (UnknownPopulationError if remedy == _PICK else InputError)(
        f"{sheet.name}: it has no rows for '{country}'.{'' if name else suggest(country, known)} "
        f"Its populations are {choices}.",
        remedy,
    )


def labels_for(sheet: Sheet, groups: dict[str, list[Row]], country: str) -> list[str]:
    """The labels that stand for a country, or that have its code or name beside them."""
    if country in groups:
        return [country]
    columns = [column for column, key in enumerate(sheet.keys) if key in POPULATION]
    wanted = fold(country).lstrip("0")
    beside = [
        label
        for label, rows in groups.items()
        if rows and any(fold(rows[0].cells[c]).lstrip("0") == wanted for c in columns)
    ]
    name = population_name(country)
    beside += [  # a name that is not known, such as "Dominican Rep.", may have its ISO code
        label
        for label, rows in groups.items()
        if name and rows and label not in beside and not population_name(label)
        if any(
            len(code := rows[0].cells[c]) == 3 and population_name(code) == name for c in columns
        )
    ]
    # A file's own number comes before the UN's, but its letters may not be those of the ISO.
    matches = matching_labels(list(groups), country)
    return (beside or matches) if country.isdigit() else (matches or beside)


def population_rows(sheet: Sheet) -> dict[str, list[Row]]:
    """The rows of each population, by its label, or else by the title's name for it, or ""."""
    column, labels = _population_labels(sheet)
    if len(set(labels.values())) == 1:
        return {next(iter(labels.values())): sheet.rows}
    if not labels:
        title = _POPULATION_IN_TITLE.match(sheet.title)
        return {(title and population_name(title[1])) or "": sheet.rows}
    groups: dict[str, list[Row]] = {label: [] for label in labels.values()}
    for row in sheet.rows:
        if label := labels.get(row.cells[column]):
            groups[label].append(row)
    return groups


def _population_labels(sheet: Sheet) -> tuple[int, dict[str, str]]:
    """The column that tells the most populations apart, and the label for each of its texts."""
    columns: dict[int, dict[str, str]] = {}
    for name in POPULATION:
        if (column := sheet.column([name])) is not None:
            # "NA" is Namibia here.
            texts = [text for text in sheet.values(column) if text == "NA" or not is_missing(text)]
            spelt = {fold(text): text.removesuffix(".0") for text in texts}
            columns[column] = {text: spelt[fold(text)] for text in texts}
    if not columns:
        return 0, {}
    # UNdata's Area is urban or rural: a further dimension of each country.
    places = [c for c in columns if not {"urban", "rural"} & set(map(fold, columns[c]))]
    column = max(places or columns, key=lambda c: len(set(columns[c].values())))
    labels = columns[column]
    if len(set(labels.values())) > 1:
        for row in sheet.rows:
            if not row.cells[column]:
                raise sheet.error(
                    "the population is empty.", row, column, remedy="Name it in every row."
                )
    for other in columns:
        if other != column and (named := _names_beside(sheet, column, other, labels)):
            return column, named
    return column, _numbered(sheet.keys[column], labels) or labels


def _names_beside(sheet: Sheet, codes: int, names: int, labels: dict[str, str]) -> dict[str, str]:
    """The names in place of codes that are numbers, or that the ISO has for other countries."""
    spelt = {fold(name): name for name in reversed(sheet.values(names))}
    pairs = {(row.cells[codes], row.cells[names]) for row in sheet.rows}
    pairs = {(labels.get(code, code), spelt[fold(name)]) for code, name in pairs}
    beside = dict(pairs)
    uses = Counter(beside.values())
    is_twin = len(beside) == len(pairs) and len(uses) > 0.9 * len(beside)
    if not is_twin or not all(re.search(r"[^\W\d]{3}", name) for name in uses):
        return {}
    if not all(map(str.isdigit, labels.values())):
        are_codes = all(len(fold(code)) <= 3 for code in labels)
        if not are_codes or all(population_name(n) in (None, population_name(c)) for c, n in pairs):
            return {}
    named = {
        code: f"{name} {code}" if uses[name] > 1 or is_region(name, code) else name
        for code, name in beside.items()
    }
    return {text: named[code] for text, code in labels.items()}


def is_region(name: str, code: str) -> bool:
    """Whether the UN's number shows a region with a country's name, as Micronesia's does."""
    is_beyond = code.isdecimal() and int(code) >= _FIRST_REGION and bool(population_name(name))
    return is_beyond and _names_a_region(name)


def _names_a_region(name: str) -> bool:
    return any(name == country["region"] for country in catalogue().values())


def _numbered(key: str, labels: dict[str, str]) -> dict[str, str]:
    """Countries' names for the UN's numbers, unless these may be the numbers of regions."""
    numbers = list(labels.values())
    if not numbers or not all(number.isdecimal() and len(number) < 6 for number in numbers):
        return {}
    names = {number: country.name for number in numbers if (country := numbered_country(number))}
    unknown = [number for number in numbers if number not in names and int(number) < _FIRST_REGION]
    is_told = bool(_OF_COUNTRIES.match(key)) or (key != "region" and max(map(int, numbers)) >= 100)
    if not is_told or len(unknown) > len(names) / 10:
        return {}
    return {text: names.get(number, number) for text, number in labels.items()}
