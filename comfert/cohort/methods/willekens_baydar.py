"""Willekens and Baydar (1984): age, period and cohort effects, carried on as time series."""

import numpy as np
from scipy.linalg import solve_toeplitz

from ..checks import filled, last_years, number, years_ahead
from ..effects import fit_effects
from ..method import Forecast, Method, Request
from ..surface import Array

NAME = "willekens-baydar"
SETTINGS = {"years": 25, "lags": 1}
SPARSE = 5  # the youngest cohorts, whose effects rest on the few births before 20


def extrapolate(series: Array, steps: int, lags: int) -> Array:
    """The last value and `steps` more, from an ARIMA(lags, 1, 0) with drift.

    The drift makes the forecast the same wherever the model's linear trend is put, and the
    Yule-Walker estimate cannot explode.
    """
    changes = np.diff(series)
    drift = changes.mean()
    apart = changes - drift
    covariances = np.correlate(apart, apart, "full")[len(apart) - 1 :][: lags + 1]
    weights = np.zeros(lags)
    if lags and covariances[0] > 1e-18:
        weights = solve_toeplitz(covariances[:-1], covariances[1:])
    path = np.r_[apart, np.zeros(steps)]
    for at in range(len(apart), len(path)):
        path[at] = path[at - lags : at] @ weights[::-1]
    return series[-1] + np.r_[0, np.cumsum(drift + path[len(apart) :])]


def forecast(request: Request) -> Forecast:
    surface, settings = request.surface, {**SETTINGS, **request.settings}
    lags = number(settings, "lags", 0, whole=True)
    years = number(settings, "years", lags + 4, whole=True)
    surface.require_years(lags + 4, NAME)
    effects = fit_effects(last_years(surface, years, NAME))
    cohorts = np.asarray(request.cohorts)
    ahead = years_ahead(surface, cohorts)
    period = extrapolate(effects.period, ahead.max(initial=0), lags)
    logs = effects.log_rates(cohorts) + (period - period[0])[np.maximum(ahead, 0)]
    if (unborn := cohorts > effects.cohorts[-1]).any():
        after = cohorts[unborn] - effects.cohorts[-1] + SPARSE
        cohort = extrapolate(effects.cohort[:-SPARSE], after.max(), lags)[after]
        logs[unborn] = effects.age + cohort[:, None] + period[ahead[unborn]]
    projected = np.where(ahead > 0, np.exp(np.minimum(logs, 10)), np.nan)
    return filled(surface.by_cohort(cohorts), projected, NAME, tables={"effects": effects.table()})


METHODS = (
    Method(
        NAME,
        "age, period and cohort effects, with a time series for the periods to come",
        "Willekens and Baydar (1984), as in Cheng and Lin (2010)",
        forecast,
        SETTINGS,
    ),
)
