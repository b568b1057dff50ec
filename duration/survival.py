"""The fitted survival of spells beside Kaplan and Meier's, by parity."""

import numpy as np
import pandas as pd

from . import likelihood
from .fitting import Fit
from .sample import SLACK, Array

PARITIES = ("0", "1", "2", "3+")
FEWEST_AT_RISK = 20
MOST_SPELLS = 40_000  # of a parity, for the fitted curve


def survival(fit: Fit, *, whole_years: bool) -> pd.DataFrame:
    """`parity,years,at_risk,observed,fitted`: the share who have had no further birth.

    At each step the fitted curve averages the model's chance over those still at risk. A plain
    mean of fitted curves would differ from Kaplan-Meier even for a true model, because the
    young are censored sooner.
    """
    # Whole years are only known to have passed half a year later.
    times = np.arange(0.5, 31) if whole_years else np.arange(0.5, 30.1, 0.5)
    rows = []
    for equation, edges in zip(fit.equations, fit.edges, strict=True):
        coefficients = np.split(fit.estimates, edges)[1:]
        parity = np.minimum(equation.spells["nborn"].to_numpy(), len(PARITIES) - 1)
        for number in np.unique(parity):
            spells = equation.spells[parity == number]
            some = spells.iloc[:: 1 + len(spells) // MOST_SPELLS]
            predictors = [b @ x for b, x in zip(coefficients, equation.designs(some), strict=False)]
            curves = (likelihood.survival(t, *predictors) for t in times)
            t, weight = some["t"].to_numpy(), some["weight"].to_numpy()
            fitted, start, before = 1.0, 0.0, np.ones(len(some))
            rows.append((PARITIES[number], 0.0, len(spells), 1.0, 1.0))
            for end, now, observed in zip(times, curves, kaplan_meier(spells, times), strict=True):
                waiting, at_risk = t > start + SLACK, int((spells["t"] >= end - SLACK).sum())
                if at_risk < FEWEST_AT_RISK or not waiting.any():
                    break
                fitted *= np.average(now[waiting] / before[waiting], weights=weight[waiting])
                rows.append((PARITIES[number], float(end), at_risk, observed, fitted))
                start, before = end, now
    return pd.DataFrame(rows, columns=["parity", "years", "at_risk", "observed", "fitted"])


def kaplan_meier(spells: pd.DataFrame, times: Array) -> Array:
    ends, place = np.unique(spells["t"].round(2), return_inverse=True)
    weight = spells["weight"].to_numpy()
    at_risk = np.bincount(place, weight)[::-1].cumsum()[::-1]
    curve = np.cumprod(1 - np.bincount(place, weight * spells["event"].to_numpy()) / at_risk)
    return np.r_[1, curve][np.searchsorted(ends, times, side="right")]
