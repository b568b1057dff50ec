"""Unlimited trends: each age's rate keeps its slope until it reaches zero."""

from functools import partial

from ..extrapolation import INTERVAL_SETTINGS, SOURCE, UNLIMITED, extrapolate
from ..method import Method

METHODS = tuple(
    Method(
        f"trend-{base}",
        f"the last {base} years' trend, without end",
        SOURCE,
        partial(extrapolate, name=f"trend-{base}", base=base, horizon=UNLIMITED),
        INTERVAL_SETTINGS,
    )
    for base in (5, 15)
)
