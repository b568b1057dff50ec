"""A projection's assumptions laid out over its years, ready for any fertility."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from inputs.population import bundled
from inputs.population.tables import Migration
from inputs.revision import Array

from .assumptions import Assumptions
from .projection import Components, Fertility, People
from .schedules import (
    AGES,
    by_single_age,
    in_years,
    person_years,
    split_death_rates,
    split_migrants,
    split_persons,
    survival_ratios,
)


@dataclass(frozen=True)
class Timeline:
    """Arrays by calendar year, and the populations that are `known`, by their place in `years`.

    The last of those is the base population. An earlier start lets a change in the past be counted.
    """

    years: NDArray[np.int64]
    known: dict[int, Array]
    january: bool
    survival: Array  # [year, sex, age]
    migrants: Array  # [year, sex, age]
    sex_ratio: Array  # [year]
    residuals: Array | None = None  # the arrivals before the base year, once it is `anchored`

    @classmethod
    def of(cls, assumptions: Assumptions, first: int, last: int) -> Self:
        """`first` is one of the population's years. Those after `last` are left out."""
        years = np.arange(first, last + 1)
        deaths = assumptions.death_rates
        logs = np.log(by_single_age(deaths, split_death_rates))
        rates = np.exp(in_years(logs, deaths.years, years))

        population = assumptions.population
        population = replace(
            population, table=population.table[population.table["year"].isin(years)]
        )
        open_ages = population.table.groupby(["year", "sex"])["age"].max().to_numpy()
        places = np.array(population.years) - first
        persons = by_single_age(population, split_persons)
        # An open group that starts under 100 is spread as the life table's population is.
        is_open = open_ages.reshape(-1, 2, 1).clip(max=AGES[-1]) <= AGES
        lived = person_years(rates[places]) * is_open
        old = (persons * is_open).sum(axis=2, keepdims=True)
        persons = np.where(is_open, old * lived / lived.sum(axis=2, keepdims=True), persons)

        return cls(
            years,
            dict(zip(places.tolist(), persons, strict=True)),
            population.january,
            survival_ratios(rates),
            _migrants(assumptions.migration, assumptions.usual_migration, years),
            bundled.sex_ratio_at_birth(assumptions.country, years),
        )

    def anchored(self, fertility: Fertility) -> Self:
        """Such that each draw of this fertility passes through every known population."""
        later = {place: self._midyear(place, fertility) for place in self.known if place > 0}
        held = self._components(fertility).holding_to(later, fertility)
        return replace(self, residuals=held.arrivals[:, : max(self.known)])

    def project(self, fertility: Fertility) -> People:
        """With as many draws as it was anchored to, if it was."""
        components = self._components(fertility)
        if self.residuals is not None:
            draws, steps = self.residuals.shape[:2]
            arrivals = components.arrivals.repeat(draws, axis=0)
            arrivals[:, :steps] = self.residuals
            components = replace(components, arrivals=arrivals)
        return components.project(fertility)

    def _components(self, fertility: Fertility) -> Components:
        start = self._midyear(0, fertility)
        return Components.of_years(start, self.survival, self.migrants, self.sex_ratio)

    def _midyear(self, place: int, fertility: Fertility) -> Array:
        """A known population on 1 July. From 1 January, it is halfway to the next 1 January."""
        if not self.january:
            return self.known[place]
        twice = [place, place]
        year = Components.of_years(
            self.known[place], self.survival[twice], self.migrants[twice], self.sex_ratio[twice]
        )
        people = year.project(fertility._replace(rates=fertility.rates[:, twice]))
        return np.asarray(people.persons.mean(axis=1))


def with_totals(migrants: Array, totals: Array) -> Array:
    """`migrants[year, sex, age]` brought to other totals, by more or fewer of the usual ages.

    A total of exactly 0 is taken to mean that nobody moves.
    """
    pattern = split_migrants(bundled.migrant_pattern("all"), bundled.AGES)
    more = np.multiply.outer(totals - migrants.sum(axis=(1, 2)), pattern)
    return np.asarray((migrants + more) * (totals != 0)[:, None, None])


def _migrants(table: Migration | None, usual: Migration | None, years: NDArray[np.int64]) -> Array:
    if table is None:
        return np.zeros((len(years), 2, len(AGES)))
    if "age" in table.table:
        return in_years(by_single_age(table, split_migrants), table.years, years)
    totals = np.interp(years, table.table["year"], table.table["migrants"])
    return with_totals(_migrants(usual, None, years), totals)
