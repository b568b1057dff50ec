"""Frozen rates: each cohort goes on at the rates of the last year."""

from ..extrapolation import SOURCE, extrapolate
from ..method import Forecast, Method, Request

INTERVAL_BASE = 5  # years from which the interval's variance is taken


def forecast(request: Request) -> Forecast:
    return extrapolate(request, "freeze", INTERVAL_BASE, horizon=0)


METHODS = (
    Method("freeze", "the last year's rates, held", SOURCE, forecast, {"intervals": "analytic"}),
)
