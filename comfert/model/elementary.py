"""Kernel: an exponential and a logarithm, good to a few units in the last place.

They have no branch and call no library, so a loop over an array takes several values at a time.
"""

import math

import numpy as np

from .compiler import compiled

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
    odd, even, square = coefficients[0], coefficients[1], x * x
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
