"""Hadwiger's curve, as Chandola, Coleman and Hiorns (1999) write it, fitted to each cohort.

f(a) = ρ·σ/τ · (τ/a)^(3/2) · exp(-σ²·(τ/a + a/τ - 2)), whose integral is ρ·√π and whose mean is τ.
"""

import numpy as np

from ..curves import SETTINGS, Curve
from ..method import Method
from ..surface import Array


def log_shape(ages: Array, log_mean: Array, log_peak: Array) -> tuple[Array, Array, Array]:
    """The mean age is τ and the peakedness σ."""
    ratio, squared = np.exp(log_mean) / ages, np.exp(2 * log_peak)
    distance = squared * (ratio + 1 / ratio - 2)
    shape = log_peak - log_mean + 1.5 * np.log(ratio) - distance
    return shape, 0.5 - squared * (ratio - 1 / ratio), 1 - 2 * distance


def describe(level: Array, mean_age: Array, peakedness: Array) -> dict[str, Array]:
    return {"level": level * np.sqrt(np.pi), "mean_age": mean_age, "peakedness": peakedness}


CURVE = Curve("hadwiger", log_shape, (26.0, 3.5), describe)
METHODS = (
    Method(
        CURVE.name,
        "Hadwiger's curve through each cohort's rates",
        "Chandola, Coleman and Hiorns (1999), as in Cheng and Lin (2010)",
        CURVE.forecast,
        SETTINGS,
    ),
)
