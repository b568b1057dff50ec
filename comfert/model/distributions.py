"""The tables from which schooling, death and desired family size are drawn.

None depends on a parameter that calibration moves, so each is built once and kept.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainc, ndtr

from inputs import Mortality

from .constants import DESIRED_SHAPES, EXIT_AGE, MAX_SCHOOLING

Array = NDArray[np.float64]

# For each level: fewest and most years, the mean for the cohorts of 1910 and 2017, and the sd.
SCHOOLING = ((0, 6, 3, 6, 1), (6, 12, 8, 12, 1), (12, 28, 16, 22, 6))
SCHOOLING_COHORTS = (1910, 2017)
GUIDE_PARTS = 256

DESIRED_GRID = 4096


@lru_cache(maxsize=8)
def schooling_table(first_cohort: int, last_cohort: int) -> tuple[Array, NDArray[np.uint8]]:
    """[cohort, level, y]: the chance of at most y years, under a rounded truncated normal.

    With it comes a guide that says where to start looking, for each part of a draw's range.
    """
    cohorts = np.arange(first_cohort, last_cohort + 1)
    edges = np.arange(MAX_SCHOOLING + 1) + 0.5
    table = np.empty((len(cohorts), len(SCHOOLING), len(edges)))
    for level, (fewest, most, early, late, sd) in enumerate(SCHOOLING):
        mean = np.interp(cohorts, SCHOOLING_COHORTS, (early, late))[:, None]
        below, above = ndtr((fewest - mean) / sd), ndtr((most - mean) / sd)
        table[:, level] = (ndtr((edges.clip(fewest, most) - mean) / sd) - below) / (above - below)
    parts = np.arange(GUIDE_PARTS)[:, None] / GUIDE_PARTS
    return table, (table[:, :, None] <= parts).sum(axis=3, dtype=np.uint8)


@lru_cache(maxsize=8)
def desired_table(scale: float, cap: int) -> tuple[Array, Array]:
    """Truncated means of the gamma on a grid of shapes, and for each, the chance of at most d."""
    shapes = np.geomspace(*DESIRED_SHAPES, DESIRED_GRID)
    kept = gammainc(shapes, cap / scale)
    means = shapes * scale * gammainc(shapes + 1, cap / scale) / kept
    edges = np.arange(cap) + 0.5
    return means, gammainc(shapes[:, None], edges / scale) / kept[:, None]


@lru_cache(maxsize=8)
def survival_table(
    mortality: Mortality | None, first_cohort: int, last_cohort: int
) -> tuple[Array, NDArray[np.uint8]]:
    """[cohort, age]: the chance of reaching each birthday, with a guide like that to schooling.

    At each age the rate is log-linear between the table's years, and its nearest year holds
    outside them.
    """
    cohorts = np.arange(first_cohort, last_cohort + 1)
    hazard = np.zeros((len(cohorts), EXIT_AGE + 1))
    if mortality is not None:
        table = mortality.table
        year, start, width, rate = (table[c].to_numpy() for c in ("year", "age", "width", "rate"))
        log_rate = np.log(np.maximum(rate, 1e-6))  # small populations record rates of zero
        for age in range(EXIT_AGE):
            rows = (start <= age) & (age < start + width)
            # A cohort spends this year of age half in one calendar year and half in the next.
            when = cohorts + (age + 0.5 if mortality.by == "period" else 0)
            hazard[:, age + 1] = np.exp(np.interp(when, year[rows], log_rate[rows]))
    survival = np.exp(-hazard.cumsum(axis=1))
    part_ends = np.arange(1, GUIDE_PARTS + 1)[:, None] / GUIDE_PARTS
    return survival, (survival[:, None, 1:] >= part_ends).sum(axis=2, dtype=np.uint8)
