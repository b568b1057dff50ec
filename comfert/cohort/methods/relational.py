"""Complete cohorts with Lesthaeghe's relational model."""

from functools import partial

from ..method import Method
from ..postponement import PAPER
from ..postponement.forecasting import SETTINGS, forecast
from ..postponement.relational import age_by_age, from_trough

METHODS: tuple[Method, ...] = (
    Method(
        "relational-1",
        "recuperation regressed on the deficit at the trough",
        PAPER,
        partial(forecast, project=from_trough),
        SETTINGS,
    ),
    Method(
        "relational-2",
        "recuperation regressed on the deficit at the trough and the cohort",
        PAPER,
        partial(forecast, project=partial(from_trough, cohort_trend=True)),
        SETTINGS,
    ),
    Method(
        "relational-3",
        "the deficit at each age regressed on that of the age before",
        PAPER,
        partial(forecast, project=age_by_age),
        SETTINGS,
    ),
)
