"""Split the difference between two populations into three parts (appendix 2)."""

import numpy as np
import pandas as pd

from .transition import Transition
from .troughs import troughs

PARTS = ("benchmark_level", "postponement", "recuperation")
COLUMNS = ("population", "birth_order", "cohort", *PARTS, "total")


def decompose(country: Transition, against: Transition) -> pd.DataFrame:
    """F(40) in `country` less that in `against`, for each cohort past both benchmarks.

        benchmark_level = F_b(40) - F_b'(40)
        postponement    = (P - P') · (1 - RI)
        recuperation    = P' · (RI' - RI)

    The primes are those of `against`. Where `country` has no RI, the last two are NaN.
    """
    cohorts = np.intersect1d(country.total.seen_to(country.age), against.total.seen_to(against.age))
    cohorts = cohorts[cohorts > max(country.benchmark, against.benchmark)]
    tables = []
    for order in (name for name in country.schedules if name in against.schedules):
        level, deficit, index, final = _components(country, order, cohorts)
        other_level, other_deficit, _, other_final = _components(against, order, cohorts)
        values = (
            *(country.population, order, cohorts, level - other_level),
            (deficit - other_deficit) * (1 - index),
            other_deficit * (1 - index) - other_final,  # the same, and needs no RI'
            level + final - other_level - other_final,
        )
        tables.append(pd.DataFrame(dict(zip(COLUMNS, values, strict=True))))
    return pd.concat(tables, ignore_index=True)


def _components(transition: Transition, order: str, cohorts: np.ndarray) -> tuple[np.ndarray, ...]:
    """F_b(40), P, RI and FD."""
    schedules = transition.schedules[order]
    found = troughs(
        schedules.gaps(transition.benchmark)[cohorts - schedules.cohorts[0]], transition.age
    )
    level = schedules.at(transition.age)[schedules.row(transition.benchmark)]
    return level, found.postponement, found.index, found.final_difference
