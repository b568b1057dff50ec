"""Keyed random draws, and the fast functions that give them their distributions.

A draw is a hash of (seed, cohort, woman, kind of decision, ordinal). It depends on nothing else:
not on the order of events, the number of threads, or which other women exist.
"""

import math
from typing import TypeVar

import numpy as np
from scipy.special import ndtri

from calibration.kernels import compiled, keyed_bits

from .constants import RANKS

ORDINALS = 4096  # for each kind of draw; each mechanism numbers its own kinds
DECISIONS_PER_PARITY = 64
_RANK_SHIFT = 64 - int(math.log2(RANKS))
_ONE = np.float64(1).view(np.uint64)

# [rank]: the standard forms of the traits in which women differ.
_MIDDLES = (np.arange(RANKS) + 0.5) / RANKS
NORMAL = ndtri(_MIDDLES)
EXPONENTIAL = -np.log1p(-_MIDDLES)
GOMPERTZ = np.log(EXPONENTIAL / np.log(2))  # with a median of 0, and a long tail of early ages


Number = TypeVar("Number", int, float)


@compiled
def pick(condition: bool, value: Number, otherwise: Number) -> Number:
    """Both are worked out first. So there is no branch, and a loop takes several women at once."""
    return value if condition else otherwise


@compiled
def has(flags: int, any_of: int) -> bool:
    return flags & any_of != 0


@compiled
def woman_key(run: np.uint64, cohort: int, woman: int) -> np.uint64:
    """The key of one woman of one cohort."""
    return keyed_bits(run, (cohort << 32) + woman)


@compiled
def uniform(key: np.uint64, kind: int, ordinal: int) -> float:
    """A woman's draw for one decision, strictly between 0 and 1."""
    bits = keyed_bits(key, int(np.uint32(kind * ORDINALS + ordinal + 1)))
    # The bits become the fraction of a number from 1 to 2, since few processors can convert several
    # whole numbers at a time.
    return float(np.uint64((bits >> np.uint64(12)) | _ONE).view(np.float64)) - (1 - 2.0**-53)


@compiled
def rank(key: np.uint64, kind: int) -> np.uint64:
    """The class of a woman's trait: the whole part of RANKS times her draw."""
    return keyed_bits(key, kind * ORDINALS + 1) >> np.uint64(_RANK_SHIFT)


@compiled
def gamma_ratio(spread: float, normal: float) -> float:
    """A gamma variate with a mean of 1, by Wilson and Hilferty's cube of a normal one."""
    root = max(1 - spread * spread * (1 / 9) + spread * (1 / 3) * normal, 0.0)
    return root * root * root


@compiled
def decision_ordinal(parity: int, decisions: int) -> int:
    """Decisions are counted from the last birth, so that a change to one birth interval leaves
    the draws of the later ones where they were."""
    return parity * DECISIONS_PER_PARITY + decisions


@compiled
def pregnancy_ordinal(parity: int, losses: int) -> int:
    """Likewise, a loss leaves the draws of later births where they were."""
    return int(DECISIONS_PER_PARITY * losses + parity)


# Peter Acklam's rational approximation to the normal quantile, good to 1.2e-9 of its value.
_TAIL = 0.02425
# fmt: off
_CENTRE_TOP = (-39.69683028665376, 220.9460984245205, -275.9285104469687,
               138.3577518672690, -30.66479806614716, 2.506628277459239)
_CENTRE_BOTTOM = (-54.47609879822406, 161.5858368580409, -155.6989798598866,
                  66.80131188771972, -13.28068155288572, 1.0)
_TAIL_TOP = (-0.007784894002430293, -0.3223964580411365, -2.400758277161838,
             -2.549732539343734, 4.374664141464968, 2.938163982698783)
_TAIL_BOTTOM = (0.0, 0.007784695709041462, 0.3224671290700398,
                2.445134137142996, 3.754408661907416, 1.0)
# fmt: on


@compiled
def in_tail(share: float) -> bool:
    """Whether `tail_quantile` applies, rather than `central_quantile`."""
    return abs(share - 0.5) > 0.5 - _TAIL


@compiled
def central_quantile(share: float) -> float:
    """The standard normal value with `share` of the distribution below it."""
    offset = share - 0.5
    square = offset * offset
    return offset * polynomial(_CENTRE_TOP, square) / polynomial(_CENTRE_BOTTOM, square)


@compiled
def tail_quantile(share: float) -> float:
    """The same, for a share near 0 or 1."""
    depth = math.sqrt(-2 * math.log(min(share, 1 - share)))
    return math.copysign(
        polynomial(_TAIL_TOP, depth) / polynomial(_TAIL_BOTTOM, depth), share - 0.5
    )


# An exponential and a logarithm, good to a few units in the last place.
# They have no branch and call no library, so a loop over an array takes several values at a time.


_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023
_LN2 = math.log(2)
# In two parts, as in fdlibm: the first ends in zeros, so its product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_ROUNDER = 1.5 * 2.0**_FRACTION_BITS  # adding it leaves the nearest whole number in the last bits
_LARGEST_POWER = 700.0
_ROOT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.int64)

_EXP_SERIES = tuple(1 / math.factorial(n) for n in reversed(range(14)))
_ARTANH_SERIES = tuple(1 / n for n in reversed(range(1, 20, 2)))


@compiled
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """An even number of coefficients, the highest power's first.

    The odd and the even powers are summed side by side, which halves the wait for the result.
    """
    odd, even = coefficients[0], coefficients[1]
    square = x * x
    for pair in range(1, len(coefficients) // 2):
        odd = odd * square + coefficients[2 * pair]
        even = even * square + coefficients[2 * pair + 1]
    return odd * x + even


@compiled
def exp(x: float) -> float:
    """It levels off beyond ±700, short of zero and of infinity."""
    x = min(max(x, -_LARGEST_POWER), _LARGEST_POWER)
    rounded = x * (1 / _LN2) + _ROUNDER
    doublings = rounded - _ROUNDER
    power_of_two = (np.float64(rounded).view(np.int64) + _EXPONENT_BIAS) << _FRACTION_BITS
    rest = x - doublings * _LN2_HIGH - doublings * _LN2_LOW
    return polynomial(_EXP_SERIES, rest) * float(np.int64(power_of_two).view(np.float64))


@compiled
def log(x: float) -> float:
    """For a positive, finite `x` that is not subnormal."""
    bits = np.float64(x).view(np.int64)
    doublings = (bits - _ROOT_HALF_BITS) >> _FRACTION_BITS
    rest = float(np.int64(bits - (doublings << _FRACTION_BITS)).view(np.float64))  # √½ to √2
    ratio = (rest - 1) / (rest + 1)
    return float(np.int32(doublings)) * _LN2 + 2 * ratio * polynomial(_ARTANH_SERIES, ratio * ratio)
