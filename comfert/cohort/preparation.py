"""Choose the years and births of a population that a run is to use."""

import numpy as np
import pandas as pd

from inputs import InputError

from .. import options
from .surface import Surface

NEARLY_COMPLETE = 44  # a cohort observed to this age counts as complete in a backtest


def chosen(surface: Surface, first: int | None, last: int | None, order: object) -> Surface:
    """Those years and that birth order, without the empty years at either end."""
    if order is not None:
        label = str(order).strip().lower().replace("p", "+")
        if not label.removesuffix("+").isdecimal():
            raise InputError(f"order cannot be {order!r}. Give a birth order, such as 1 or 3+.")
        surface = surface.of_order(label)
    first, last = (
        None if year is None else options.whole_number(name, year, 1500, 2500)
        for name, year in (("first_year", first), ("last_year", last))
    )
    kept = surface.between(first, last)
    seen = kept.years[~np.isnan(kept.rates).all(axis=1)]
    if not len(seen):
        raise InputError(
            f"{surface.population} has no rates in those years; it covers {surface.first_year}-"
            f"{surface.last_year}. Change --first-year or --last-year."
        )
    return kept.between(int(seen[0]), int(seen[-1]))


def truth(surface: Surface) -> pd.Series:
    """Completed fertility as it turned out. Births from 45 may be those at the last rates."""
    frozen = np.tile(surface.rates[-1], (surface.ages[-1] - NEARLY_COMPLETE, 1))
    return surface.continued(frozen).by_cohort().sum(axis=1, skipna=False).dropna()
