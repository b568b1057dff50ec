"""Read period fertility rates by age."""

import re
from itertools import groupby
from statistics import median

from .cells import parse_age, shift
from .columns import AGE, COHORT, FERTILITY_RATE, PER_THOUSAND, YEAR, column_key
from .errors import InputError, suggest
from .layouts import find_layout
from .opening import Source, open_sheet
from .populations import choose_population
from .schedules import Figure, check_range, read_schedule, schedule_table
from .sheet import Sheet
from .tables import Rates

REMEDY = "Give period rates by age: an HFD asfrRR file, or a table with columns year, age and asfr."
UNITS = {"woman": "births per woman", "thousand": "births per 1,000 women"}

FERTILE_AGES = range(10, 65)
# The Hutterites, the most fertile population on record, peaked near 0.55, with a TFR near 11.
HIGHEST_RATE = 0.7
LOWEST_TFR, HIGHEST_TFR = 0.3, 13
LOWEST_PEAK_PER_THOUSAND = 15


def read_rates(source: Source, *, country: str | None = None, unit: str | None = None) -> Rates:
    """Read an HFD file of period rates, or a plain table, long or wide.

    `country` picks one population where there are several. `unit` is "woman" or "thousand",
    and is inferred where the figures leave no doubt.
    """
    if unit is not None and unit not in UNITS:
        raise InputError(
            f"'{unit}' is not a unit.{suggest(unit, UNITS)} Use --unit woman or --unit thousand."
        )
    sheet = open_sheet(source, REMEDY)
    if kind := _other_kind(sheet):
        raise sheet.error(f"it holds {kind}. {REMEDY}")
    layout = find_layout(sheet, sheet.column(YEAR), FERTILITY_RATE, REMEDY)
    population = choose_population(sheet, country)
    figures = _at_fertile_ages(sheet, read_schedule(sheet, layout, FERTILE_AGES))
    _note_open_groups(sheet, figures)
    unit = unit or _infer_unit(sheet, figures)
    if unit == "thousand":
        figures = [figure._replace(value=shift(figure.value, 3)) for figure in figures]
        sheet.note("The rates are read as births per 1,000 women, and divided by 1,000.")
    _check_plausible(sheet, figures, UNITS[unit])
    return Rates(schedule_table(figures, "asfr"), *sheet.provenance(), population=population)


def _other_kind(sheet: Sheet) -> str | None:
    """What the table holds, if it is one that is easily mistaken for period rates."""
    keys = {column_key(name) for name in sheet.header}
    title = sheet.title.casefold()
    has_rates, has_ages = bool(keys & set(FERTILITY_RATE)), bool(keys & set(AGE))
    if re.search(r"death rates|life tables", title) or keys & {"mx", "qx", "deathrate"}:
        return "death rates, not fertility rates"
    if re.search(r"cumulat\w+ (\w+ )?fertility", title) or (
        keys & {"cpfr", "ccfr"} and not has_rates
    ):
        return "cumulative fertility, not the rate at each age"
    summary = keys & {"tfr", "adjtfr", "ccf"} or "total fertility rates" in title
    if summary and not has_ages and not any(map(parse_age, sheet.header)):
        return "total or completed fertility, with no ages"
    by_cohort = keys & set(COHORT) or "cohort" in sheet.header[0].casefold()
    if "cohort fertility rates" in title or (by_cohort and has_rates and not keys & set(YEAR)):
        return "rates by birth cohort, not by calendar year"
    if by_cohort and not keys & set(YEAR):
        return "figures by birth cohort, not rates by calendar year"
    if "lexis triangles" in title or "ardy" in keys:
        return "rates by Lexis triangle or by age reached in the year, not by completed age"
    return None


def _at_fertile_ages(sheet: Sheet, figures: list[Figure]) -> list[Figure]:
    """Some tables run through all ages, with zeros where no woman gives birth."""
    for figure in figures:
        if figure.value and figure.age not in FERTILE_AGES:
            raise sheet.error(
                f"it has a rate at age {figure.age}, so it is not a table of fertility. {REMEDY}",
                figure.cell.row,
            )
    if not any(figure.value for figure in figures):
        raise sheet.error(f"every rate is zero. {REMEDY}")
    return [figure for figure in figures if figure.age in FERTILE_AGES]


def _note_open_groups(sheet: Sheet, figures: list[Figure]) -> None:
    for figure in figures:
        # The HFD's 12- and 55+ hold too few births to be worth a note.
        if figure.cell.label.open and 12 < figure.cell.label.age < 55:
            sheet.note(f"An open age group is read as {figure.ages()}.")


def _infer_unit(sheet: Sheet, figures: list[Figure]) -> str:
    """Judge by the typical year's peak, so that one wrong cell is refused and not followed."""
    main_ages = [figure for figure in figures if 15 <= figure.age < 45]
    peaks = [max(f.value for f in year) for _, year in groupby(main_ages, lambda f: f.year)]
    if peaks and median(peaks) <= HIGHEST_RATE:
        return "woman"
    stated = PER_THOUSAND.search(" ".join([sheet.title, *sheet.header]))
    if stated or (peaks and median(peaks) >= LOWEST_PEAK_PER_THOUSAND):
        return "thousand"
    raise sheet.error(
        "it is unclear whether the rates are per woman or per 1,000 women."
        " Say which with --unit woman or --unit thousand."
    )


def _check_plausible(sheet: Sheet, figures: list[Figure], unit: str) -> None:
    remedy = "Correct it, or give the right unit with --unit."
    check_range(sheet, figures, HIGHEST_RATE, f"{unit} is not a plausible rate. {remedy}")
    for year, group in groupby(figures, lambda figure: figure.year):
        in_year = list(group)
        ages = {age for f in in_year for age in range(f.age, f.age + f.width)}
        tfr = sum(figure.value * figure.width for figure in in_year)
        if tfr > HIGHEST_TFR or (tfr < LOWEST_TFR and ages >= set(range(20, 40))):
            raise sheet.error(
                f"in {unit}, the rates of {year} add up to a TFR of {tfr:.3g}, which is not"
                " plausible. Check the unit (--unit), and leave missing cells empty, not zero.",
                in_year[0].cell.row,
            )
