"""Continue each woman's life from her open interval, once for each draw of the coefficients.

All that is compiled is in this file, since numba's cache notices no edit to another.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

FIRST_AGE = 15
STEPS_A_YEAR = 12  # of the table of starting ages
SHORTEST_INTERVAL = 0.75  # years between two deliveries
HIGHEST_PARITY = 30  # in the tables; a woman beyond it is looked up there

Array = NDArray[np.float64]
Indices = NDArray[np.int64]


class Women(NamedTuple):
    """`part[woman, column]` is her own part of each column, of every equation."""

    number: Indices  # which keys her draws
    age: Array
    until: Array
    t0: Array
    nborn: Indices
    weight: Array
    part: Array


class Rules(NamedTuple):
    """The columns of each equation are those of its location, log scale and stopping."""

    state_part: Array  # [parity, starting age, column]
    edges: Indices  # [equation, 4]: where each of the three starts, and where the last ends
    coefficients: Array  # [draw, column]
    twins: float
    key: np.uint64


class Tally(NamedTuple):
    """Weighted sums over some women, by draw."""

    births: Array  # [draw, completed age - 15]
    parity: Array  # [draw, parity at the end]
    ages: Array  # [draw]: the sum of the ages at those births


def _compiled(function: Callable[..., Any]) -> Any:
    # Sums may be reordered, which changes last digits between processors, never between runs.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
    options["fastmath"] = {"reassoc", "contract"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(**options)(function)


@numba.njit(inline="always")
def _bits(key: np.uint64, index: int) -> np.uint64:
    """The value of SplitMix64 (Steele, Lea and Flood 2014) so many steps after `key`."""
    bits = key + np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@numba.njit(inline="always")
def _predictor(row: tuple[Array, Array, Array], first: int, end: int) -> float:
    coefficients, of_state, of_woman = row
    total = 0.0
    for j in range(np.uint64(first), np.uint64(end)):
        total += coefficients[j] * of_state[j] * of_woman[j]
    return total


@_compiled
def continue_lives(women: Women, rules: Rules, tally: Tally, added: Array) -> None:
    """Add to `tally`, and put each woman's mean number of further births in `added`."""
    state_part, part, coefficients = rules.state_part, women.part, rules.coefficients
    draws, last_equation = len(coefficients), len(rules.edges) - 1
    last_step = state_part.shape[1] - 1
    for i in range(len(women.age)):
        key, weight, until = _bits(rules.key, women.number[i]), women.weight[i], women.until[i]
        waited = women.age[i] - women.t0[i]
        log_waited = math.log(waited) if waited > 0 else 0.0
        further = 0
        for draw in range(draws):
            t0, nborn, spell = women.t0[i], women.nborn[i], 0
            while t0 + SHORTEST_INTERVAL < until or spell == 0:
                equation, parity = min(nborn, last_equation), min(nborn, HIGHEST_PARITY)
                step = min(int((t0 - FIRST_AGE) * STEPS_A_YEAR + 0.5), last_step)
                at_location, at_scale, at_stopping, end = rules.edges[equation]
                row = (coefficients[draw], state_part[parity, step], part[i])
                location = _predictor(row, at_location, at_scale)
                scale = math.exp(_predictor(row, at_scale, at_stopping))
                stops = math.exp(_predictor(row, at_stopping, end)) if end > at_stopping else 0.0
                waiting = 1.0
                if spell == 0 and waited > 0:
                    waiting = 1 / (1 + math.exp((log_waited - location) / scale))

                # One draw, given that she has waited so long, settles both whether and when.
                bits = _bits(key, (draw << 8) + spell)
                chance = (np.int64(bits >> np.uint64(24)) + 0.5) * 2.0**-40
                left = chance * (stops + waiting) - stops
                if not left > 0:
                    break
                interval = math.exp(location + scale * math.log(1 / left - 1))
                age = t0 + (max(interval, SHORTEST_INTERVAL) if t0 > FIRST_AGE else interval)
                if not age < until:
                    break
                born = 1 + (np.int64(bits & np.uint64(0xFFFFFF)) < rules.twins * 2.0**24)
                tally.births[draw, int(age) - FIRST_AGE] += weight * born
                tally.ages[draw] += weight * born * age
                t0, nborn, spell = age, nborn + born, spell + 1
            tally.parity[draw, min(nborn, HIGHEST_PARITY)] += weight
            further += nborn - women.nborn[i]
        added[i] = further / draws
