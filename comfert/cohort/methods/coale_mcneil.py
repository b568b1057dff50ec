"""Coale and McNeil's double exponential, fitted to each cohort as by Bloom (1982).

f(a) = 0.1946·Θ/μ · exp(-0.174·z - exp(-0.2881·z)), where z = (a - a₀ - 6.06·μ) / μ.
"""

import numpy as np

from ..curves import SETTINGS, Curve
from ..method import Method
from ..surface import Array


def log_shape(ages: Array, log_centre: Array, log_spread: Array) -> tuple[Array, Array, Array]:
    """The centre is a₀ + 6.06·μ, which data fix better than a₀, and the spread is μ."""
    centre, spread = np.exp(log_centre), np.exp(log_spread)
    z = (ages - centre) / spread
    onset = np.exp(np.minimum(-0.2881 * z, 10))
    slope = 0.2881 * onset - 0.174
    return np.log(0.1946 / spread) - 0.174 * z - onset, -slope * centre / spread, -1 - slope * z


def describe(level: Array, centre: Array, spread: Array) -> dict[str, Array]:
    return {"level": level, "first_age": centre - 6.06 * spread, "spread": spread}


CURVE = Curve("coale-mcneil", log_shape, (22.0, 1.0), describe)
METHODS = (
    Method(
        CURVE.name,
        "a double exponential curve through each cohort's rates",
        "Coale and McNeil (1972), as in Cheng and Lin (2010)",
        CURVE.forecast,
        SETTINGS,
    ),
)
