"""The yardstick that every benchmark times beside its subject."""

import timeit
from collections.abc import Callable

import numpy as np


def seconds(work: Callable[[], object]) -> float:
    return timeit.timeit(work, number=1)


def draw_seconds() -> float:
    """The best time per element of filling 65,536 doubles with numpy's default generator."""
    generator, buffer = np.random.default_rng(0), np.empty(65_536)
    return min(seconds(lambda: generator.random(out=buffer)) for _ in range(300)) / len(buffer)
