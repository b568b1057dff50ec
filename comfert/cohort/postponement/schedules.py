"""Each cohort's cumulated fertility, for one birth order or for all births."""

from dataclasses import dataclass

import numpy as np

from ..surface import Array, Surface

ALL = "all"  # all births, taken together


@dataclass(frozen=True, eq=False)
class Schedules:
    """A row for each of consecutive cohorts. One that lacks its first ages is NaN throughout.

    Attributes:
        rates: f(x), NaN at the ages still to come.
        cumulated: F(x), with one column more than `rates`.
        reached: the last exact age at which F is known.
    """

    surface: Surface
    cohorts: Array
    rates: Array
    cumulated: Array
    reached: Array

    @classmethod
    def of(cls, surface: Surface) -> "Schedules":
        start = int(surface.ages[0])
        cohorts = surface.years - surface.lag - start
        rates = surface.by_cohort(cohorts).to_numpy()
        cumulated = np.hstack([np.zeros((len(rates), 1)), rates.cumsum(axis=1)])
        reached = start + np.isfinite(cumulated[:, 1:]).sum(axis=1)
        # A hole in an old cohort's rates must not pass for the end of a young one's.
        holed = reached < np.minimum(surface.age_at_end(cohorts), surface.ages[-1]) + 1
        rates = np.where(holed[:, None], np.nan, rates)
        cumulated[holed], reached[holed] = np.nan, start
        return cls(surface, cohorts, rates, cumulated, reached)

    def row(self, cohort: int) -> int:
        return int(cohort - self.cohorts[0])

    def column(self, age: int) -> int:
        return int(age - self.surface.ages[0])

    def at(self, age: int) -> Array:
        """F(age) of each cohort."""
        return self.cumulated[:, self.column(age)]

    def seen_to(self, age: int) -> Array:
        """The cohorts that are observed from the start up to that age."""
        return self.cohorts[self.reached >= age]

    def so_far(self, age: int | None = None) -> Array:
        """Each cohort's observed births, or only those before `age`."""
        last = self.reached if age is None else np.minimum(self.reached, age)
        return self.cumulated[np.arange(len(last)), last - self.surface.ages[0]]

    def gaps(self, benchmark: int) -> Array:
        """d(x) = F(x) - F_b(x), equation 7."""
        return self.cumulated - self.cumulated[self.row(benchmark)]

    def moving_gaps(self, step: int) -> Array:
        """The same, each cohort against the one born `step` years earlier (section 4.2)."""
        gaps = np.full_like(self.cumulated, np.nan)
        gaps[step:] = self.cumulated[step:] - self.cumulated[:-step]
        return gaps
