"""Each bundled country's inputs: the UN's figures where they ship, and our estimates otherwise.

The estimates are curves that tools/estimate_population.py fits to the UN's 2024 edition.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..bundled import Country, stand_ins, un_by_sex
from ..revision import Array, Curve, read_curves
from ..tables import checksum
from .tables import JULY, SEXES, DeathRates, Migration, Population

FILE = Path(__file__).parents[1] / "data" / "population_curves.csv"
WORLD = "world"  # the code of the model age patterns
BASE_YEAR = 2020
YEARS = np.arange(BASE_YEAR, 2101)
AGES = np.arange(0, 101, 5)
USUAL_SEX_RATIO = 1.05

UN = "UN World Population Prospects 2024"
ESTIMATED = f"Comfert's estimates from {UN}"

# The rates of 2020 hold deaths from COVID-19, so they are no guide to the years after it.
AFTER_PANDEMIC = 2023


def bundled_population(country: Country) -> Population:
    """On 1 July of each tenth year to 2020. A country that the tables lack has only that year."""
    persons = regional_population(country)
    is_own = country.code in stand_ins(country)
    if not is_own:
        persons = persons.loc[[BASE_YEAR]]
        persons = persons * _factors(country, "population", persons)
    table = _tidy(persons, Population.VALUE).assign(month=JULY)
    return Population(table, UN if is_own else ESTIMATED, checksum(table), (), country.name)


def bundled_death_rates(country: Country) -> DeathRates:
    """Those of each tenth year to 2100, and of 2023, which is on the trend of the decades after."""
    rates = regional_death_rates(country)
    is_own = country.code in stand_ins(country)
    if not is_own:
        rates = rates * _factors(country, "death_rates", rates)
    yearly_change = (rates.loc[2040] / rates.loc[2030]) ** 0.1
    after = rates.loc[2030] * yearly_change ** (AFTER_PANDEMIC - 2030)
    rates = pd.concat([rates, pd.concat({AFTER_PANDEMIC: after}, names=["year"])])
    table = _tidy(rates, DeathRates.VALUE)
    return DeathRates(table, UN if is_own else ESTIMATED, checksum(table), (), country.name)


def bundled_migration(country: Country) -> Migration:
    """Each year's total in the world's age pattern, plus the country's own departures from that.

    The departures sum to nothing. They are why a country with little net migration may still gain
    the young and lose their elders.
    """
    curves = read_curves(FILE)[country.code]
    totals = curves["migrants"].at(YEARS + 1) - curves["migrants"].at(YEARS)
    migrants = np.multiply.outer(totals, migrant_pattern("all"))
    for name in curves:
        if name.startswith("pattern"):
            migrants += np.multiply.outer(curves[name].at(YEARS), migrant_pattern(name))
    rows = pd.MultiIndex.from_product([YEARS, SEXES], names=["year", "sex"])
    wide = pd.DataFrame(migrants.reshape(len(rows), -1), rows, pd.Index(AGES, name="age"))
    table = _tidy(wide.round(2), Migration.VALUE)
    return Migration(table, ESTIMATED, checksum(table), (), country.name)


def migrant_pattern(name: str) -> Array:
    """[sex, age group]: "all" is the shares of the world's migrants, the others are departures."""
    curves = read_curves(FILE)[WORLD]
    pattern = np.array([curves[f"{name}_{sex}"].values for sex in SEXES])
    return np.asarray(pattern / np.abs(pattern).sum())


def sex_ratio_at_birth(country: Country | None, years: ArrayLike) -> Array:
    """Boys for each girl."""
    if country is None:
        return np.full(np.shape(years), USUAL_SEX_RATIO)
    return read_curves(FILE)[country.code]["sex_ratio"].at(years)


def regional_population(country: Country) -> pd.DataFrame:
    """Its own, or else the mean of its subregion's countries."""
    return un_by_sex("un_population.csv.gz", list(stand_ins(country))).mean()


def regional_death_rates(country: Country) -> pd.DataFrame:
    """Its own, or else the median of its subregion's countries."""
    return un_by_sex("un_mortality.csv.gz", list(stand_ins(country))).median()


def _factors(country: Country, name: str, wide: pd.DataFrame) -> Array:
    """What carries the subregion's figures to the country's: a curve over age for each sex."""
    curves: dict[str, Curve] = read_curves(FILE)[country.code]
    sexes = wide.index.get_level_values("sex")
    return np.exp([curves[f"{name}_{sex}"].at(wide.columns) for sex in sexes])


def _tidy(wide: pd.DataFrame, value: str) -> pd.DataFrame:
    table = wide.melt(value_name=value, ignore_index=False).reset_index().astype({"age": int})
    return table.sort_values(["year", "sex", "age"], ignore_index=True)
