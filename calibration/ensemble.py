"""The points that fit about as well as the best, and what their spread says."""

from typing import NamedTuple

import numpy as np

from .problem import Array

TOLERANCE = 0.15  # a member's loss may exceed the best by about this share
DISTINCT = 0.02  # two points differ if any coordinate is this far apart
ON_A_BOUND = 0.02
PINNED = 1 / 3
FEWEST_TO_JUDGE = 5


class Outcome(NamedTuple):
    points: Array  # [member, coordinate], the best first
    losses: Array  # [member], from fresh runs with one seed
    starts: int
    emulated: Array  # [run]: the loss of runs that the emulator had not seen
    simulated: Array
    runs: int  # of the simulator, in all


def select(points: Array, losses: Array, margin: float) -> list[int]:
    """The distinct points within `margin` of the lowest loss, the best first."""
    kept: list[int] = []
    for index in np.argsort(losses, kind="stable").tolist():
        distinct = all(np.abs(points[index] - points[other]).max() > DISTINCT for other in kept)
        if distinct and losses[index] <= losses.min() + margin:
            kept.append(index)
    return kept


def bounds_reached(point: Array) -> list[str]:
    """For each coordinate: "lower", "upper" or "none"."""
    ends = [point < ON_A_BOUND, point > 1 - ON_A_BOUND]
    return list(np.select(ends, ["lower", "upper"], "none").tolist())


def classify(points: Array, width: Array) -> list[str]:
    """For each coordinate: "loose", "on a bound", "pinned down" or "not assessed".

    The ensemble's spread is judged against `width`, the spread of its starts, so that a coordinate
    does not pass for pinned down merely because it was held near its centre. Nor does one that a
    bound holds in place.
    """
    cases = {
        "loose": np.ptp(points, axis=0) / width >= PINNED,
        "on a bound": np.array(bounds_reached(points[0])) != "none",
        "not assessed": np.full(len(width), len(points) < FEWEST_TO_JUDGE),
    }
    return list(np.select(list(cases.values()), list(cases), "pinned down").tolist())
