"""The result of `comfert.recuperation`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd

from inputs import InputError
from inputs.errors import listing
from inputs.populations import matching

from ...result import Analysis
from . import PAPER
from .schedules import ALL
from .transition import ORDER_FILES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Recuperation(Analysis):
    """How far cohorts fell behind a benchmark at young ages, and how much they made up later.

    Attributes:
        benchmarks: each population's benchmark cohort and its fertility, by birth order.
        indicators: the trough age, P, R, FD and RI, by birth order and cohort.
        moving: the same against a moving benchmark.
        differences: cumulated fertility, its gaps and the relational model's ratios, by age.
        cohort: completed fertility with a stable RI, its bounds, and childlessness.
        projections: every method's projection, by birth order.
        schedules: rates by age, completed by the relational model's method 3.
        decomposition: each population's difference from one of them, in three parts.
    """

    command: ClassVar[str] = "cohort recuperation"
    METHOD: ClassVar[str] = f"{PAPER}; the relational model is Lesthaeghe's (2001)"
    TABLES: ClassVar[tuple[str, ...]] = (
        *("benchmarks", "indicators", "moving", "differences"),
        *("cohort", "projections", "schedules", "decomposition"),
    )

    benchmarks: pd.DataFrame
    indicators: pd.DataFrame
    moving: pd.DataFrame
    differences: pd.DataFrame
    cohort: pd.DataFrame
    projections: pd.DataFrame
    schedules: pd.DataFrame
    decomposition: pd.DataFrame

    @property
    def populations(self) -> list[str]:
        return list(self.benchmarks["population"].unique())

    @property
    def latest(self) -> pd.DataFrame:
        """The indicators of each population's youngest cohort to have reached the end age."""
        keys = self.benchmarks[["population", "birth_order", "latest"]]
        return keys.rename(columns={"latest": "cohort"}).merge(self.indicators)

    @property
    def headline(self) -> dict[str, float]:
        """P, RI and FD of those cohorts, for all births."""
        rows = self.latest[self.latest["birth_order"] == ALL].set_index("population")
        names = ("postponement", "recuperation_index", "final_difference")
        return {
            name + f"_{population}" * (len(self.populations) > 1): float(value)
            for name in names
            for population, value in rows[name].dropna().items()
        }

    def childlessness(self) -> pd.DataFrame:
        """The share of each cohort that has no first birth, with a stable RI and its trend."""
        if not (self.benchmarks["birth_order"] == "1").any():
            raise InputError(
                f"Childlessness needs first births, and {self.subject} was analysed without birth "
                f"orders. Give a file by birth order, {ORDER_FILES}."
            )
        columns = ["population", "cohort", "childless", "childless_trend", "projected"]
        return self.cohort[columns].dropna(subset="childless").reset_index(drop=True)

    def of(self, population: str) -> Recuperation:
        """One of several populations, with the figures that are drawn for one alone."""
        names = matching(self.populations, population)
        if len(names) != 1:
            raise InputError(f"There is no {population}. Choose from {listing(self.populations)}.")
        tables = {name: getattr(self, name) for name in self.TABLES}
        own = {n: t[t["population"] == names[0]].reset_index(drop=True) for n, t in tables.items()}
        return replace(self, origin=replace(self.origin, subject=names[0]), **own)

    def plot(self, name: str | None = None, *, years: Sequence[int] | None = None) -> Figure:
        """One of the report's figures by name, such as "gaps"; by default an overview."""
        if name == "childlessness":
            self.childlessness()
        return super().plot(name, years=years)

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        opened = super().from_folder(folder, record, **fields)
        tables: dict[str, Any] = {name: typed(getattr(opened, name)) for name in cls.TABLES}
        return replace(opened, **tables)


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """The same types whether or not a column has any value, which a CSV file cannot tell."""
    types: dict[str, Any] = dict.fromkeys(table.columns, float)
    types |= dict.fromkeys(("population", "birth_order", "method", "status"), str)
    types |= dict.fromkeys(("cohort", "benchmark", "latest", "age", "age_reached"), "int64")
    types |= dict.fromkeys(("onset", "trough_age"), "Int64")
    types |= dict.fromkeys(("projected", "past_trough"), bool)
    return table.astype({n: types[n] for n in table.columns if table[n].dtype != types[n]})
