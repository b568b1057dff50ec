"""The validated tables that the readers and the bundled data return."""

import hashlib
from dataclasses import dataclass, replace
from typing import Literal, Self

import pandas as pd

from .errors import from_to, listing

LEVELS = ["low", "middle", "high"]


@dataclass(frozen=True, eq=False)
class Table:
    """A tidy, sorted table, with where it came from and what was assumed in reading it."""

    table: pd.DataFrame
    source: str
    checksum: str
    notes: tuple[str, ...] = ()

    def describe(self) -> str:
        """One line that says what was understood."""
        raise NotImplementedError

    def announced(self) -> Self:
        """The table with that line as its first note, for a run to show and keep."""
        line = self.describe().removeprefix(f"{self.source}: ")
        return replace(self, notes=(f"Read as {line}.", *self.notes))


@dataclass(frozen=True, eq=False)
class Rates(Table):
    """Period fertility rates, `year,age,width,asfr`, in births per woman.

    A missing cell has no row. `population` is whom the file says that it describes.
    """

    population: str | None = None

    def describe(self) -> str:
        """One line with the population, years, ages and unit."""
        cells = f"{_span(self.table['year'])}, {_ages(self.table)}"
        return f"{self.population or self.source}: {cells}, births per woman"


@dataclass(frozen=True, eq=False)
class Mortality(Table):
    """Female deaths per person-year, `year,age,width,rate`, at ages under 55.

    Where `by` is "cohort", `year` holds the birth cohort.
    """

    by: Literal["period", "cohort"] = "period"
    population: str | None = None

    def describe(self) -> str:
        years = f"{'cohorts ' * (self.by == 'cohort')}{_span(self.table['year'])}"
        return f"{self.population or self.source}: {years}, {_ages(self.table)}, deaths per woman"


@dataclass(frozen=True, eq=False)
class Shares(Table):
    """Shares by cohort. Any rows after the cohort `last_observed` are their source's forecasts."""

    last_observed: int | None = None
    population: str | None = None

    def describe(self) -> str:
        what = "women who work" if isinstance(self, Work) else "women"
        cohorts = f"cohorts {_span(self.table['cohort'])}"
        return f"{self.population or self.source}: {cohorts}, shares of {what} by education"


@dataclass(frozen=True, eq=False)
class Education(Shares):
    """The shares of women at each level of education, `cohort,low,middle,high`; they add to 1."""


@dataclass(frozen=True, eq=False)
class Work(Shares):
    """The share of women who work at each level of education, `cohort,low,middle,high`."""


@dataclass(frozen=True, eq=False)
class Targets(Table):
    """Survey figures, `indicator,year,value`.

    `desired` is a mean number of children; `unplanned` and `unwanted` are shares of births.
    """

    def describe(self) -> str:
        if self.table.empty:
            return f"{self.source}: no targets"
        indicators = listing(self.table["indicator"].unique())
        return f"{self.source}: {_span(self.table['year'])}, {indicators}"


def _span(years: "pd.Series[int]") -> str:
    return from_to(years.min(), years.max())


def _ages(table: pd.DataFrame) -> str:
    age, width = table["age"], table["width"]
    widths = sorted(set(width))
    groups = "by single year" if widths == [1] else f"in groups of {listing(widths)} years"
    return f"ages {age.min()}-{(age + width).max() - 1} {groups}"


def checksum(content: bytes | pd.DataFrame) -> str:
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False, lineterminator="\n").encode()
    return hashlib.sha256(content).hexdigest()


def targets_table(rows: list[tuple[str, int, float]]) -> pd.DataFrame:
    """The rows as a table of targets, whose column types hold even when it is empty."""
    types = {"indicator": "str", "year": "int64", "value": "float64"}
    return pd.DataFrame(sorted(rows), columns=list(types)).astype(types)
