"""A model of one country: its parameters and the tables that the simulation reads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from inputs import Country, Education, Mortality, Work

from .constants import BURN_IN
from .parameters import Parameters


@dataclass(frozen=True, eq=False)
class Model:
    """All that decides a simulation, apart from its size, its last year and its seed.

    Without an `education` or a `work` table, that transition is a logistic curve placed by the
    parameters, and counts as inferred. Without `mortality`, nobody dies.
    """

    country: Country
    parameters: Parameters
    education: Education | None
    work: Work | None
    mortality: Mortality | None
    first_cohort: int
    fitted_years: tuple[int, int]  # first and last; outside them, results are extrapolated
    fitted_parameters: Parameters  # as they were fitted or published, to tell what has changed
    origin: str  # where they came from, in words
    caveats: tuple[str, ...] = ()  # about the fit; every later result repeats them

    @property
    def first_year(self) -> int:
        """The first year in which the population has women of all ages."""
        return self.first_cohort + BURN_IN

    @property
    def inferred(self) -> tuple[str, ...]:
        """The transitions that were not observed."""
        return tuple(name for name in ("education", "work") if getattr(self, name) is None)

    @property
    def changed(self) -> tuple[str, ...]:
        """The parameters that no longer have their fitted value."""
        return tuple(
            n for n, value in self.parameters.items() if value != self.fitted_parameters[n]
        )

    def as_fitted(self, values: Mapping[str, Any]) -> Model:
        """A copy in which these values count as fitted."""
        fitted = self.fitted_parameters.replace(values)
        return replace(self, parameters=self.parameters.replace(values), fitted_parameters=fitted)

    def with_parameters(self, changes: Mapping[str, Any]) -> Model:
        """A copy with some parameters changed."""
        return replace(self, parameters=self.parameters.replace(changes))
