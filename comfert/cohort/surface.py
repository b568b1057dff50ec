"""One population's rates by year and single age: what every method is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inputs import InputError
from inputs.errors import counted

Array = NDArray[Any]

AGES = np.arange(15, 50)  # births at other ages are counted at the nearer end


@dataclass(frozen=True, eq=False)
class Surface:
    """`rates[year, age]` in births per woman, NaN where not observed.

    Cohorts are its diagonals: cohort = year - age - lag. With period rates the lag is 0. A cohort's
    own rate at an age spans two years and is known only after the second, so there it is 1.

    `orders` has the same for each birth order that the file gives: "1", "2" and so on, and a last
    that is open, such as "5+". `order` says which of them `rates` is, if it is not all births.
    """

    population: str
    first_year: int
    rates: Array
    orders: Mapping[str, Array] = field(default_factory=dict)
    order: str | None = None
    lag: int = 0
    ages: Array = field(default_factory=AGES.copy)

    @property
    def years(self) -> Array:
        return self.first_year + np.arange(len(self.rates))

    @property
    def last_year(self) -> int:
        return self.first_year + len(self.rates) - 1

    def age_at_end(self, cohorts: Any) -> Any:
        """The last age at which each cohort is observed, were there no highest age."""
        return self.last_year - self.lag - cohorts

    def between(self, first: int | None = None, last: int | None = None) -> "Surface":
        """Only these years. The copy keeps no trace of the others."""
        start = max((first or 0) - self.first_year, 0)
        rows = slice(start, None if last is None else max(last - self.first_year + 1, 0))
        orders = {name: rates[rows].copy() for name, rates in self.orders.items()}
        return replace(
            self, first_year=self.first_year + start, rates=self.rates[rows].copy(), orders=orders
        )

    def of_order(self, order: str) -> "Surface":
        """Births of one order. An open one, such as "3+", is added up from those it holds."""
        first, known = int(order.rstrip("+")), {int(n.rstrip("+")): n for n in self.orders}
        if order in self.orders:
            rates = self.orders[order]
        elif order.endswith("+") and first in known and known[max(known)].endswith("+"):
            rates = np.sum([self.orders[name] for n, name in known.items() if n >= first], axis=0)
        else:
            raise InputError(
                f"{self.population} has no rates for births of order {order}. Give a file by birth "
                "order, such as the HFD's asfrRRbo.txt, cpfrRRbo.txt or ccfrVHbo.txt."
            )
        return replace(self, rates=rates, orders={}, order=order)

    def by_cohort(self, cohorts: Any = None) -> pd.DataFrame:
        """The diagonals: a row for each cohort and a column for each age, NaN where unobserved."""
        if cohorts is None:
            cohorts = np.arange(self.first_year - self.ages[-1], self.last_year - self.ages[0] + 1)
            cohorts -= self.lag
        row = np.add.outer(np.asarray(cohorts), self.ages) + self.lag - self.first_year
        padded = np.vstack([self.rates, np.full(len(self.ages), np.nan)])
        row = np.where((row >= 0) & (row < len(self.rates)), row, -1)
        return pd.DataFrame(
            padded[row, np.arange(len(self.ages))],
            pd.Index(cohorts, name="cohort"),
            pd.Index(self.ages, name="age"),
        )

    def continued(self, future: Array) -> "Surface":
        """With these rates for the years after its last."""
        return replace(self, rates=np.vstack([self.rates, future]), orders={})

    def require_years(self, count: int, method: str) -> None:
        if len(self.rates) < count:
            raise InputError(
                f"{method} needs {count} years of rates, and {self.population} has "
                f"{counted(len(self.rates), 'year')} up to {self.last_year}. Give a longer series "
                "or a later --last-year, or choose a method that needs less, such as freeze."
            )
