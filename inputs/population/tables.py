"""The three tables that a population projection takes.

Each has a row for each `year`, `sex` and first `age` of a group. A group ends where the next
begins, and the last is open. A table that names no year has `NO_YEAR`, and serves for all.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..errors import from_to
from ..tables import Table

SEXES = ("female", "male")
NO_YEAR = 0
JANUARY = 1
JULY = 7


@dataclass(frozen=True, eq=False)
class PopulationTable(Table):
    """A population, death rates or net migrants, as the `population_inputs` of a `Scenarios`.

    Attributes:
        table: `year` (0 if the source names none), `sex` and the first `age` of each group, the
            last being open. Then `population` in persons, with its `month`; or `rate` in deaths
            per person-year; or net `migrants` a year, whose totals have no sex or age.
        source: the files that it came from.
        checksum: the SHA-256 of what was read.
        notes: what was assumed in reading it.
        population: whom the source says that it describes, if it does.

    Examples:
        >>> import pandas as pd
        >>> moves = pd.DataFrame({"year": [2020], "net_migrants": [200_000]})
        >>> result = comfert.scenario("Spain", migration=moves, until=2022, women=50)
        >>> list(result.population_inputs["migration"].table)
        ['year', 'migrants']
    """

    VALUE: ClassVar[str]
    UNIT: ClassVar[str]

    population: str | None = None

    @property
    def years(self) -> list[int]:
        """Those that it has figures for, in order."""
        return [int(year) for year in np.unique(self.table["year"])]

    def describe(self) -> str:
        first, last = self.years[0], self.years[-1]
        when = "every year" if last == NO_YEAR else from_to(first, last)
        ages = f"by sex at ages 0-{self.table['age'].max()}+" if "age" in self.table else "in all"
        return f"{self.population or self.source}: {when}, {self.UNIT} {ages}"


@dataclass(frozen=True, eq=False)
class Population(PopulationTable):
    """Persons on the first day of the `month`, which is January or July in every row."""

    VALUE = "population"
    UNIT = "persons"

    @property
    def january(self) -> bool:
        return bool(self.table["month"].iloc[0] == JANUARY)

    def describe(self) -> str:
        return f"{super().describe()}, on 1 {'January' if self.january else 'July'}"


@dataclass(frozen=True, eq=False)
class DeathRates(PopulationTable):
    """Deaths per person-year, by calendar year."""

    VALUE = "rate"
    UNIT = "deaths per person"


@dataclass(frozen=True, eq=False)
class Migration(PopulationTable):
    """Immigrants less emigrants in a calendar year, by age at the move.

    A table of totals has neither `sex` nor `age`.
    """

    VALUE = "migrants"
    UNIT = "net migrants"
