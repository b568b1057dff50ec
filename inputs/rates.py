"""Read one population's period fertility rates by completed age."""

import pandas as pd

from .errors import counted
from .fertility.choices import Choices, references_in, require_references
from .fertility.kinds import ALL, find_orders
from .fertility.population import read_population
from .fertility.reading import open_fertility, provenance
from .opening import Source
from .populations import choose_population, population_rows
from .schedules import NO_FIGURES
from .sheet import Sheet
from .tables import Rates

REMEDY = "Give period rates by age: an HFD asfrRR file, or a table with columns year, age and asfr."


def read_rates(
    source: Source,
    *,
    country: str | None = None,
    unit: str | None = None,
    reference: str | None = None,
    age_definition: str | None = None,
    exposure: Source | None = None,
) -> Rates:
    """Read period rates from the HFD, the HFC, Eurostat or the UN, or a plain table, long or wide.

    `country` picks one population where there are several. `unit` is "woman" or "thousand",
    and is inferred where the figures leave no doubt. `reference` picks among sources that overlap,
    by their RefCode. `age_definition` is "completed" (ACY) or "reached" (ARDY). With
    `exposure`, a table of women's person-years, `source` holds numbers of births.
    """
    choices = Choices(unit, reference, age_definition)
    sheet, kind, women = open_fertility(source, REMEDY, choices, exposure)
    if kind.cumulative:
        raise sheet.error(f"it holds cumulative fertility, not the rate at each age. {REMEDY}")
    if kind.by_cohort:
        raise sheet.error(f"it holds rates by birth cohort, not by calendar year. {REMEDY}")
    find_orders(sheet, kind, REMEDY)
    population = choose_population(sheet, country)
    require_references(sheet.name, references_in(sheet), choices)
    whose = (next(iter(population_rows(sheet))) or country or "") if women else ""
    lived = women.of(whose, alone=True) if women else None
    schedule = read_population(sheet, population or "", kind, choices, REMEDY, lived, orders=False)
    if not schedule.tables:
        raise sheet.error(NO_FIGURES)
    if ALL not in schedule.tables:
        (order,) = schedule.tables
        raise sheet.error(f"it holds only births of order {order}. Give the rates for all births.")
    if schedule.missing:
        sheet.note(f"Left out {counted(schedule.missing, 'missing cell')}.")
    table = schedule.tables[ALL]
    if schedule.age_definition == "reached":
        table = _by_completed_age(sheet, table)
    return Rates(table, *provenance(sheet, women), population=population)


def _by_completed_age(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """Women who reach 30 in a year spend half of it aged 29 and half aged 30."""
    is_single = table["width"] == 1
    if (~is_single & table["age"].between(15, 49)).any():
        raise sheet.error(
            "groups of ages reached in the year cannot be turned into completed ages."
            " Give single ages, or rates by completed age."
        )
    single = table[is_single]
    halves = pd.concat([single, single.assign(age=single["age"] - 1)])
    pairs = halves.groupby(["year", "age", "width"])["asfr"].agg(["sum", "size"]).reset_index()
    pairs["asfr"] = (pairs["sum"] / 2).round(12)
    # Past the ends of the fertile ages, the other half is as good as zero.
    at_end = ~pairs["age"].between(min(single["age"].min(), 15), max(single["age"].max(), 49) - 1)
    # Eurostat's group 10-14 leaves no room for a single age 14.
    grouped = table[~is_single]
    at_end &= ~((pairs["age"] < 15) & pairs["year"].isin(grouped["year"][grouped["age"] < 15]))
    pairs = pairs[(pairs["size"] == 2) | at_end]
    sheet.note(
        "The rates are by age reached in the year. That at each completed age is taken as the"
        " mean of those at the same age reached and the next."
    )
    joined = pd.concat([grouped, pairs[table.columns]])
    return joined.sort_values(["year", "age"], ignore_index=True)
