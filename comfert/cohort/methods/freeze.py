"""Frozen rates: each cohort goes on at the rates of the last year."""

from ..extrapolation import INTERVAL_SETTINGS, SOURCE, extrapolate
from ..method import Forecast, Method, Request


def forecast(request: Request) -> Forecast:
    return extrapolate(request, "freeze", base=2, horizon=0)


METHODS = (Method("freeze", "the last year's rates, held", SOURCE, forecast, INTERVAL_SETTINGS),)
