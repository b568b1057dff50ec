"""Keyed random draws.

A draw is a hash of (seed, cohort, woman, kind of decision, ordinal). It depends on nothing else:
not on the order of events, the number of threads, or which other women exist.
"""

import math

import numpy as np

from .compiler import compiled
from .elementary import polynomial

# The kinds of decision. Their numbers are part of every result: add to them, never reorder.
BIRTHDAY, LEVEL, SCHOOLING, WORK, DEATH, NEVER, UNION_AGE, DESIRED, INTENTION, CONCEPTION = range(
    10
)
KINDS_AT_BIRTH = DESIRED  # those before it are drawn once, for every woman
ORDINALS = 4096  # for each kind
DECISIONS_PER_PARITY = 64

# The increment and multipliers of SplitMix64 (Steele, Lea and Flood 2014).
_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


def seed_key(seed: int) -> np.uint64:
    """The key of a run. Every bit of the seed counts, however large it is."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


@compiled
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@compiled
def woman_key(run: np.uint64, cohort: int, woman: int) -> np.uint64:
    """The key of one woman of one cohort."""
    return _mix(run + np.uint64((cohort << 32) + woman) * _STEP)


@compiled
def uniform(key: np.uint64, kind: int, ordinal: int) -> float:
    """A woman's draw for one decision, strictly between 0 and 1."""
    bits = _mix(key + np.uint64(kind * ORDINALS + ordinal + 1) * _STEP)
    return float(np.int64((bits >> np.uint64(11)) | np.uint64(1))) * 2.0**-53


@compiled
def decision_ordinal(parity: int, decisions: int) -> int:
    """Decisions are counted from the last birth, so that a change to one birth interval leaves
    the draws of the later ones where they were."""
    return parity * DECISIONS_PER_PARITY + decisions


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
