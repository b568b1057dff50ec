"""Split rates in age groups into single ages: smooth, never negative, and with the same totals.

The curve is the smoothest, by second differences, on the scale of the rates' fourth roots. That
scale lets it fall steeply to the low rates at either end. benchmarks/graduation.py scores it.
"""

from functools import lru_cache

import numpy as np

from .surface import Array

POWER = 4  # lower powers round off the rise in the teens; higher ones make waves
ROUNDS = 8
YOUNGEST, OLDEST = 13, 52  # where the curve is tied to zero, if the groups end nearby


def graduate(rates: Array, starts: Array, widths: Array) -> Array:
    """`rates[row, group]` as `[row, age]`, from the first start to the end of the last group.

    Each row is split on its own. Ages between the groups are NaN.
    """
    spread, member = _operators(tuple(map(int, starts)), tuple(map(int, widths)))
    target = rates ** (1 / POWER)
    level = target
    for _ in range(ROUNDS):
        # Unlike a matrix product, einsum gives a row the same last digits among any other rows.
        curve = np.einsum("rg,ag->ra", level, spread).clip(min=0) ** POWER
        means = np.einsum("ra,ga->rg", curve, member) / widths
        level = level + target - means ** (1 / POWER)
    group = member.argmax(axis=0)
    shape = np.divide(curve, means[:, group], out=np.ones_like(curve), where=means[:, group] > 0)
    return np.where(member.any(axis=0), shape * rates[:, group], np.nan)


@lru_cache(maxsize=256)
def _operators(starts: tuple[int, ...], widths: tuple[int, ...]) -> tuple[Array, Array]:
    """The smoothest curve for given means, `[age, group]`, and membership, `[group, age]`."""
    first, end = starts[0], starts[-1] + widths[-1]
    ties = [min(first - 1, YOUNGEST)] * (first <= 16) + [max(end, OLDEST)] * (end >= 45)
    ages = np.arange(min([first, *ties]), max([end - 1, *ties]) + 1)
    offset = ages - np.array(starts)[:, None]
    member = ((offset >= 0) & (offset < np.array(widths)[:, None])).astype(float)
    conditions = np.vstack([member / np.array(widths)[:, None], *(ages == tie for tie in ties)])
    bends = np.diff(np.eye(len(ages)), 2, axis=0)
    system = np.block(
        [[bends.T @ bends, conditions.T], [conditions, np.zeros((len(conditions),) * 2)]]
    )
    # A single group with no tie leaves the slope free; the pseudo-inverse takes it as flat.
    spread = np.linalg.pinv(system)[: len(ages), len(ages) : len(ages) + len(starts)]
    inside = (ages >= first) & (ages < end)
    return np.ascontiguousarray(spread[inside]), np.ascontiguousarray(member[:, inside])
