"""Five-year extrapolation: the last five years' trend at each age, for five years more."""

from ..extrapolation import INTERVAL_SETTINGS, SOURCE, extrapolate
from ..method import Forecast, Method, Request


def forecast(request: Request) -> Forecast:
    return extrapolate(request, "five-year", request.settings["base"], request.settings["horizon"])


METHODS = (
    Method(
        "five-year",
        "the last five years' trend for five years, then frozen",
        SOURCE,
        forecast,
        {"base": 5, "horizon": 5} | INTERVAL_SETTINGS,
    ),
)
