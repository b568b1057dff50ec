"""Fit a noisy simulator with Latin hypercubes and Gaussian-process emulators.

This package knows nothing of fertility. It sees points of the unit cube going in, and weighted
residuals coming out. The searches are in `waves` and `single`, which alone load scikit-learn.
"""

from .ensemble import Outcome, bounds_reached, classify
from .executors import Executor, ThreadExecutor
from .problem import Problem

__all__ = [
    "Executor",
    "Outcome",
    "Problem",
    "ThreadExecutor",
    "bounds_reached",
    "classify",
]
