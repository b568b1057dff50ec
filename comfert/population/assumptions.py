"""A projection's population, death rates and migrants: chosen, checked together, and explained."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from inputs import Country, InputError
from inputs.bundled import population_name
from inputs.errors import from_to, listing, option
from inputs.options import EDITIONS
from inputs.population import bundled
from inputs.population.tables import NO_YEAR, DeathRates, Migration, Population, PopulationTable

from .schedules import by_single_age, person_years, split_death_rates

YEARS_AHEAD = 5  # a file that ends later than this after the newest rates is a projection
LIKE_IN_SIZE = 1.2  # the ratio within which a population is taken for the country's own
EXACT_FILES = {
    "base_population": "WPP2024_PopulationBySingleAgeSex_Medium_1950-2023.csv.gz",
    "death_rates": "WPP2024_Life_Table_Abridged_Medium_2024-2100.csv.gz",
    "migration": "WPP2024_Demographic_Indicators_Medium.csv.gz",
}


@dataclass(frozen=True)
class Assumptions:
    """`population` ends in the base year. Without `migration` the population is closed.

    `usual_migration` is the country's bundled one, scaled to the population's size. It gives the
    ages of migrants whose totals alone are known.
    """

    country: Country | None
    population: Population
    death_rates: DeathRates
    migration: Migration | None
    usual_migration: Migration | None
    given: dict[str, PopulationTable]  # the user's tables, by the name of their argument
    size: float  # of the population, beside the country's bundled one

    @classmethod
    def of(
        cls,
        country: Country | None,
        given: dict[str, PopulationTable],
        *,
        closed: bool,
        last_fitted: int,
    ) -> Self:
        """The user's tables, and the bundled ones of `country` in place of those not given."""
        if country is None:
            needed = ["base_population", "death_rates", *([] if closed else ["migration"])]
            if missing := [option(name) for name in needed if name not in given]:
                raise InputError(
                    "This source is not a bundled country, so nothing can stand in for "
                    f"{listing(missing)}.",
                    f"Give each as a file; {option('migration', 'none')} closes the population.",
                )
        _require_one_population(given)
        population, deaths, migration = (
            given.get(name) for name in ("base_population", "death_rates", "migration")
        )
        size = 1.0
        usual = None
        if country is not None:
            own = bundled.bundled_population(country)
            population = population or own
            deaths = deaths or bundled.bundled_death_rates(country)
        assert isinstance(population, Population)
        assert isinstance(deaths, DeathRates)
        assert isinstance(migration, Migration | None)
        if "base_population" in given:
            population = _up_to_base_year(population, last_fitted)
        if country is not None:
            size = _size_beside(population, own)
            usual = bundled.bundled_migration(country)
            usual = replace(
                usual, table=usual.table.assign(migrants=size * usual.table["migrants"])
            )
        migration = None if closed else migration or usual
        return cls(country, population, deaths, migration, usual, given, size)

    @property
    def base_year(self) -> int:
        return self.population.years[-1]

    @property
    def base_date(self) -> str:
        return f"1 {'January' if self.population.january else 'July'} {self.base_year}"

    def sources(self) -> dict[str, str]:
        """Where each input comes from, by the name of its argument."""
        return {
            "base_population": self.population.source,
            "death_rates": self.death_rates.source,
            "migration": self.migration.source if self.migration else "none",
            "sex_ratio_at_birth": bundled.ESTIMATED if self.country else "assumed",
        }

    def summary(self) -> str:
        """Which inputs are the UN's figures and which are estimates, and how to get exact ones."""
        names = {
            "base_population": "that population",
            "death_rates": "the death rates",
            "migration": "the net migrants",
            "sex_ratio_at_birth": "the sex ratio at birth",
        }
        if self.death_rates.source == bundled.UN:
            names["death_rates"] += " of each tenth year, which are interpolated"
        by_source: dict[str, list[str]] = {}
        for kind, source in self.sources().items():
            by_source.setdefault(source, []).append(names[kind])
        if self.migration and "age" not in self.migration.table:
            by_source.setdefault(bundled.ESTIMATED, []).append("the migrants' ages")
        sentences = [f"People are projected from the population of {self.base_date}"]
        if by_source.pop("none", None):
            sentences.append("Nobody migrates after that")
        if by_source.pop("assumed", None):
            sentences.append(f"{bundled.USUAL_SEX_RATIO} boys are born for each girl")
        for source, own in by_source.items():
            whose = {bundled.UN: f"The figures of the {source}", bundled.ESTIMATED: source}
            sentences.append(f"{whose.get(source, f'From {source}')}: {listing(own)}")
        exact = [
            f"--{kind.replace('_', '-')} {EXACT_FILES[kind]}"
            for kind, source in self.sources().items()
            if kind in EXACT_FILES and source in (bundled.UN, bundled.ESTIMATED)
        ]
        if exact:
            sentences.append(f"For the UN's exact yearly figures, give its files: {listing(exact)}")
        return ". ".join(sentences) + "."

    def cautions(self, until: int) -> list[str]:
        """What a user would not expect of these inputs, in a projection to that year."""
        notes = []
        if self.size != 1 and self.country:
            scaled = " Its bundled migrants are scaled likewise." * (
                self.migration is self.usual_migration
            )
            notes.append(
                f"The population of {self.population.source} is {self.size:.3g} times that of "
                f"{self.country.name}.{scaled}"
            )
        for name, table in self.given.items():
            whose = population_name(table.population or "")
            if whose and self.country and whose != self.country.name:
                notes.append(f"{table.source} is of {whose}, not of {self.country.name}.")
            first, last = table.years[0], table.years[-1]
            if name == "base_population" or last == NO_YEAR:
                continue
            if last < until:
                notes.append(f"{table.source} ends in {last}. {_held(table)}")
            if first > self.base_year + 1:
                notes.append(
                    f"{table.source} starts in {first}, so that year's figures serve for "
                    f"{from_to(self.base_year, first - 1)} too."
                )
        people = self.population.table
        if not {0, 1, 2} <= set(people.loc[people["year"] == self.base_year, "age"]):
            notes.append(
                f"The population of {self.base_date} is in age groups, so the school entrants who "
                "were born by then are interpolated, with an error that no band holds. To plan "
                "for single years, give --base-population by single age."
            )
        return notes


def _held(table: PopulationTable) -> str:
    """What follows from keeping a table's last year for ever."""
    last = replace(table, table=table.table[table.table["year"] == table.years[-1]])
    if isinstance(table, Migration):
        return (
            f"Its {last.table['migrants'].sum():,.0f} net migrants are repeated in each later year."
        )
    women, men = person_years(by_single_age(last, split_death_rates))[0].sum(axis=1)
    return (
        f"Life expectancy then stays at {women:.1f} years for women and {men:.1f} for men, so the "
        "old are too few if it goes on rising."
    )


def _up_to_base_year(population: Population, last_fitted: int) -> Population:
    """Without the years that seem to be its publisher's projection."""
    years = population.years
    present = max(last_fitted, *EDITIONS.values())
    if years[-1] <= present + YEARS_AHEAD:
        return population
    last = max(years[0], present + population.january)
    return replace(population, table=population.table[population.table["year"] <= last])


def _size_beside(population: Population, own: Population) -> float:
    """1 if it is about the size of the country in its base year, or else the ratio of the two."""
    theirs, ours = (x.table.groupby("year")["population"].sum() for x in (population, own))
    ratio = theirs.iloc[-1] / np.interp(theirs.index[-1], ours.index, ours)
    if 1 / LIKE_IN_SIZE < 1000 * ratio < LIKE_IN_SIZE:
        raise InputError(
            f"{population.source} holds {theirs.iloc[-1]:,.0f} persons, a thousandth of the "
            f"population of {own.population}.",
            "If it is in thousands, write 'thousands' in the name of its column, or give persons.",
        )
    return 1.0 if 1 / LIKE_IN_SIZE < ratio < LIKE_IN_SIZE else float(ratio)


def _require_one_population(given: dict[str, PopulationTable]) -> None:
    """Death rates may be borrowed from another country, but counts of people may not."""
    counts = [given[name] for name in ("base_population", "migration") if name in given]
    names = [population_name(table.population or "") for table in counts]
    if len(set(filter(None, names))) > 1:
        raise InputError(
            f"{counts[0].source} is of {names[0]}, but {counts[1].source} is of {names[1]}.",
            "Give the population and the migrants of one country.",
        )
