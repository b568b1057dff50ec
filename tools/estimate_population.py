"""Estimate inputs/data/population_curves.csv; docs/population.md has the method.

python tools/estimate_population.py ../shared/data/world/wpp2024
"""

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from estimate_revision import basis, fit_curve, write_curves

from inputs import Country, find_country
from inputs.bundled import catalogue, stand_ins
from inputs.population import bundled
from inputs.population.bundled import AGES, BASE_YEAR, YEARS
from inputs.population.tables import SEXES
from inputs.revision import Array, Curve

PATTERNS = 6
PATTERN_KNOTS = [2024, 2026, 2035, 2100]
MIGRATION_TOLERANCE = 0.001  # of the population, in the sum of migrants since 2020


def up_to(most: int, places: Iterable[int]) -> Callable[[list[int]], list[int]]:
    """The candidates of `fit_curve`: any of these places, until it has so many knots."""
    allowed = list(places)
    return lambda knots: [x for x in allowed if x not in knots] if len(knots) < most else []


def total_migrants(yearly: "pd.Series[float]", population: float) -> Curve:
    """Their sum from the start of 2020 to the start of each year, so that errors do not add up."""
    years = np.r_[YEARS, YEARS[-1] + 1]
    sums = np.r_[0, yearly.loc[BASE_YEAR:].cumsum()]
    tolerance = (
        MIGRATION_TOLERANCE * population * np.asarray(np.interp(years, [2030, 2100], [1, 4]))
    )
    places = [*range(2021, 2030), *range(2030, 2100, 5)]
    curve = fit_curve(years, sums, tolerance, [years[0], years[-1]], up_to(7, places))
    return Curve(curve.knots, curve.values.round())


def sex_ratio(yearly: "pd.Series[float]") -> Curve:
    tolerance = np.full(len(yearly), 0.01)
    places = range(1970, 2070, 5)
    return fit_curve(
        yearly.index, np.asarray(yearly, np.float64), tolerance, [BASE_YEAR], up_to(5, places)
    )


def model_patterns(migrants: Array, populations: Array) -> dict[str, Array]:
    """The mean ages of migrants, and the principal components of the departures from them.

    `migrants` is [country, period, sex and age]. A row counts by the root of its size beside the
    population, so that neither the Gulf states nor countries without migrants decide the patterns.
    """
    rows = (migrants / populations[:, None, None]).reshape(-1, migrants.shape[-1])
    rows = rows / np.sqrt(np.abs(rows).sum(axis=1, keepdims=True) + 1e-9)
    totals = rows.sum(axis=1)
    shares = (totals @ rows).clip(0)
    shares /= shares.sum()
    components = np.linalg.svd(rows - np.outer(totals, shares), full_matrices=False)[2][:PATTERNS]
    patterns = {f"pattern_{number}": x / np.abs(x).sum() for number, x in enumerate(components, 1)}
    return {"all": shares} | patterns


def own_ages(migrants: Array, patterns: dict[str, Array]) -> dict[str, Curve]:
    """How much of each pattern a country has, from its yearly migrants by [period, sex and age]."""
    names = list(patterns)[1:]
    departures = migrants - np.outer(migrants.sum(axis=1), patterns["all"])
    # Fitted to sums over ages too, since a cohort keeps the errors of all the ages it has passed.
    sums = np.kron(np.eye(len(SEXES)), np.triu(np.ones((len(AGES), len(AGES)))))
    measures = np.hstack([np.eye(len(sums)), sums])
    shapes = np.array([patterns[name] for name in names]) @ measures
    amounts = np.linalg.lstsq(shapes.T, (departures @ measures).T)[0].T
    by_year = basis(PATTERN_KNOTS, YEARS)
    by_period = ((by_year[:-1] + by_year[1:]) / 2).reshape(len(migrants), 5, -1).mean(axis=1)
    values = np.linalg.lstsq(by_period, amounts)[0].round()
    return {
        n: Curve(np.array(PATTERN_KNOTS, float), x) for n, x in zip(names, values.T, strict=True)
    }


def beside_region(country: Country, persons: Array, rates: Array) -> dict[str, Curve]:
    """The logs of a country's figures over its subregion's, as curves over age for each sex.

    `persons` is [sex, age] in 2020, and `rates` [sex, age] the geometric mean of 2025-2055.
    """
    regional_persons = bundled.regional_population(country).loc[BASE_YEAR].to_numpy()
    regional_rates = bundled.regional_death_rates(country).loc[2030:2050]
    mean_rates = regional_rates.map(np.log).groupby("sex").mean()
    curves = {}
    for place, sex in enumerate(SEXES):
        own = persons[place].clip(0.5)
        ratios = np.log(own / regional_persons[place].clip(0.5))
        tolerance = 0.02 * np.sqrt(own.max() / own)
        curves[f"population_{sex}"] = fit_curve(AGES, ratios, tolerance, [0, 100], up_to(8, AGES))
        ages = mean_rates.columns.to_numpy(int)
        ratios = np.log(rates[place]) - mean_rates.to_numpy()[place]
        tolerance = 0.01 / np.sqrt(rates[place].clip(max=0.05))
        curves[f"death_rates_{sex}"] = fit_curve(ages, ratios, tolerance, [0, 100], up_to(5, AGES))
    return curves


def estimate(folder: Path) -> dict[str, dict[str, Curve]]:
    def read(name: str, *index: str) -> pd.DataFrame:
        return pd.read_csv(folder / f"{name}.csv.gz", index_col=list(index))

    codes = list(catalogue())
    yearly = read("births_deaths_migration_srb", "code", "year").sort_index()
    persons = (
        1000 * read("population_age5_5yr", "code").query(f"year == {BASE_YEAR}")[["popF", "popM"]]
    )
    sizes = persons.groupby("code").sum().sum(axis=1)
    deaths = [
        read(f"mx_{sex}_abridged_5yr", "code").loc[:, "2025-2030":"2050-2055"] for sex in "FM"
    ]
    by_age = 1000 / 5 * read("migration_age5_projected", "code")[["migF", "migM"]]
    migrants = np.array([by_age.loc[code].to_numpy() for code in codes])
    migrants = migrants.reshape(len(codes), -1, len(AGES), 2).swapaxes(2, 3)
    migrants = migrants.reshape(*migrants.shape[:2], -1)
    patterns = model_patterns(migrants, sizes[codes].to_numpy())

    curves = {
        bundled.WORLD: {
            f"{name}_{sex}": Curve(AGES.astype(float), 1000 * own)
            for name, pattern in patterns.items()
            for sex, own in zip(SEXES, pattern.reshape(2, -1), strict=True)
        }
    }
    for code, own in zip(codes, migrants, strict=True):
        curves[code] = {
            "sex_ratio": sex_ratio(yearly["srb"][code]),
            "migrants": total_migrants(1000 * yearly["mig"][code], sizes[code]),
            **own_ages(own, patterns),
        }
        if code not in stand_ins(country := find_country(code)):
            rates = np.exp([np.log(table.loc[code].clip(1e-6)).mean(axis=1) for table in deaths])
            curves[code] |= beside_region(country, persons.loc[code].to_numpy().T, rates)
    return curves


def main() -> None:
    parser = argparse.ArgumentParser(description="Estimate the inputs of population projections.")
    parser.add_argument("folder", type=Path, help="the tables of the UN's 2024 edition")
    write_curves(estimate(parser.parse_args().folder), bundled.FILE)


if __name__ == "__main__":
    main()
