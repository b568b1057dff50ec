"""Complete cohorts from their deficit against a benchmark and a recuperation index."""

from functools import partial

from ..method import Forecast, Method, Request
from ..postponement import PAPER, scenarios
from ..postponement.forecasting import SETTINGS, forecast


def trend_ri(request: Request) -> Forecast:
    cohorts = request.settings.get("trend_cohorts", scenarios.TREND_COHORTS)
    trend = partial(scenarios.trend, cohorts=scenarios.checked_trend_cohorts(cohorts))
    return forecast(request, trend)


METHODS: tuple[Method, ...] = (
    Method(
        "stable-ri",
        "the latest recuperation index, held",
        PAPER,
        partial(forecast, project=scenarios.stable),
        SETTINGS,
    ),
    Method(
        "trend-ri",
        "the recuperation index on its recent trend",
        PAPER,
        trend_ri,
        {**SETTINGS, "trend_cohorts": scenarios.TREND_COHORTS},
    ),
)
