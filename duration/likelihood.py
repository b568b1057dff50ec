"""The log-logistic likelihood of spells, with its derivatives.

log T = location + scale * e, with e logistic. A third predictor, if any, is the log odds
that a woman stops: that the spell never ends in a birth.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .sample import Array


@dataclass(frozen=True)
class Block:
    """Spells few enough to stay in the processor's cache. A design has a row for each term."""

    designs: list[Array]  # of the location, the log scale and, perhaps, stopping
    event: NDArray[np.bool_]
    log_low: Array  # minus infinity where the birth may have come at once
    log_high: Array
    weight: Array


class Slopes(NamedTuple):
    """For each spell: the log-likelihood, and its derivatives by each predictor and pair."""

    value: Array
    first: list[Array]
    second: dict[tuple[int, int], Array]


def totals(block: Block, parameters: Array) -> tuple[float, Array, Array]:
    """The weighted log-likelihood, its gradient and its Hessian."""
    slopes, designs, places = _slopes(block, parameters), block.designs, _places(block)
    gradient = np.concatenate(
        [x @ (block.weight * d) for x, d in zip(designs, slopes.first, strict=True)]
    )
    hessian = np.empty((len(parameters), len(parameters)))
    for i, j in combinations_with_replacement(range(len(designs)), 2):
        part = designs[i] @ (designs[j] * (block.weight * slopes.second[i, j])).T
        hessian[places[i], places[j]], hessian[places[j], places[i]] = part, part.T
    return float(block.weight @ slopes.value), gradient, hessian


def scores(block: Block, parameters: Array) -> Array:
    """Each spell's weighted share of the gradient, with a row for each parameter."""
    first = _slopes(block, parameters).first
    return np.vstack([x * (block.weight * d) for x, d in zip(block.designs, first, strict=True)])


def survival(t: float, location: Array, log_scale: Array, stopping: Array | None = None) -> Array:
    """The share who have had no further birth after t years."""
    with np.errstate(divide="ignore"):
        waiting = _logistic((location - np.log(t)) / np.exp(log_scale))[0]
    return waiting if stopping is None else waiting + _logistic(stopping)[0] * (1 - waiting)


def _places(block: Block) -> list[slice]:
    ends = np.cumsum([len(design) for design in block.designs])
    return [slice(end - len(x), end) for end, x in zip(ends, block.designs, strict=True)]


def _logistic(z: Array) -> tuple[Array, Array]:
    """F(z) and log(1 + exp(z)), without overflow."""
    small = np.exp(-np.abs(z))
    return np.where(z > 0, 1, small) / (1 + small), np.maximum(z, 0) + np.log1p(small)


def _slopes(block: Block, parameters: Array) -> Slopes:
    location, log_scale, *stopping = (
        parameters[place] @ x for place, x in zip(_places(block), block.designs, strict=True)
    )
    with np.errstate(all="ignore"):  # a wild trial step gives no number, and is then refused
        plain = _plain(block, location, log_scale)
        return _with_stopping(plain, block.event, stopping[0]) if stopping else plain


def _plain(block: Block, location: Array, log_scale: Array) -> Slopes:
    """F(b) - F(a) = S(a) F(b) (1 - exp(a - b)), which tends to the density as b nears a.

    An open spell has only the first factor.
    """
    event, rate = block.event, np.exp(-log_scale)
    b = (block.log_high - location) * rate
    f_b, soft_b = _logistic(b)
    gap = (block.log_high - block.log_low) * rate
    if exact := not gap.any():
        a, f_a, soft_a = b, f_b, soft_b
    else:
        bounded = np.isfinite(gap)
        a = np.where(bounded, b - gap, 0)
        f_a, soft_a = (bounded * each for each in _logistic(a))
    width, q, bend = -log_scale - block.log_high, 1.0, 0.0
    if not exact:
        gap = np.minimum(gap, 700)
        width = np.where(gap > 0, np.log(-np.expm1(-gap)), width)
        q = np.where(gap > 0, gap / np.expm1(gap), 1)  # type: ignore[assignment]
        bend = q * (1 - gap - q)  # type: ignore[assignment]

    s_b = event * (1 - f_b)
    curve_a, curve_b = f_a * (1 - f_a), f_b * s_b
    pull, reach = f_a - s_b, f_a * a - s_b * b
    return Slopes(
        event * (b - soft_b + width) - soft_a,
        [pull * rate, reach - event * q],
        {
            (0, 0): -(curve_a + curve_b) * rate**2,
            (0, 1): -(curve_a * a + curve_b * b + pull) * rate,
            (1, 1): event * bend - curve_a * a * a - curve_b * b * b - reach,
        },
    )


def _with_stopping(plain: Slopes, event: NDArray[np.bool_], log_odds: Array) -> Slopes:
    stops, soft = _logistic(log_odds)
    stopped, excess = _logistic(log_odds - plain.value)
    stopped, excess = ~event * stopped, ~event * excess  # given how long she has waited
    going, doubt, first = 1 - stopped, stopped * (1 - stopped), plain.first
    second = {(i, j): going * d + doubt * first[i] * first[j] for (i, j), d in plain.second.items()}
    second |= {(i, 2): -doubt * first[i] for i in (0, 1)} | {(2, 2): doubt - stops * (1 - stops)}
    return Slopes(
        plain.value + excess - soft, [going * first[0], going * first[1], stopped - stops], second
    )
