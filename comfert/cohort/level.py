"""Completed fertility read from tempo-adjusted period rates: Cheng and Lin (2010), section 4.4."""

from collections.abc import Callable

import numpy as np

from inputs import InputError

from . import tempo
from .surface import Array, Surface


def tempo_level(
    window: Surface, cohorts: Array, adjust: Callable[[Array], Array], bandwidth: float
) -> Array:
    """A year's adjusted TFR goes to the cohort then at the mean age, and is smoothed over cohorts.

    Cohorts beyond either end of that series keep its value there.
    """
    level = np.zeros(len(cohorts))
    years = window.years - window.lag
    for rates in tempo.by_order(window):
        if not (rates > 0).any():
            continue
        moments = tempo.moments(rates, window.ages)
        tfr, mean_age = adjust(moments), moments[1]
        known = np.isfinite(tfr + mean_age)
        if not known.any():
            raise InputError(
                f"The tempo adjustment has no solution for {window.population} from "
                f"{window.first_year} to {window.last_year}. It needs {tempo.FEWEST_YEARS} years "
                "with rates at nearly all ages and a steady mean age. Choose apc, which takes "
                "completed fertility from another method."
            )
        first, last = years[known][[0, -1]] - round(mean_age[known].mean())
        at_mean_age = np.arange(first, last + 1)
        born = np.maximum.accumulate((years - mean_age)[known])
        smooth = tempo.smoothed(np.interp(at_mean_age, born, tfr[known]), bandwidth)
        level += np.interp(cohorts, at_mean_age, smooth)
    return level
