"""Fit a noisy simulator with Latin hypercubes and Gaussian-process emulators.

This package knows nothing of fertility. It sees points of the unit cube going in, and weighted
residuals coming out.
"""

from .ensemble import Outcome, bounds_reached, classify
from .executors import Executor, ThreadExecutor
from .problem import Problem
from .single import search_with_one_emulator
from .waves import search_in_waves

__all__ = [
    "Executor",
    "Outcome",
    "Problem",
    "ThreadExecutor",
    "bounds_reached",
    "classify",
    "search_in_waves",
    "search_with_one_emulator",
]
