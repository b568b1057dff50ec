"""Smooth surfaces over years and ages, along which a change of parameters can move the rates."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline
from scipy.linalg import orth

from ..model.rules import Array

SPACING = 4  # years between knots, of time and of age
DEGREE = 3


def smooth_basis(*axes: NDArray[np.int64]) -> Array:
    """Orthonormal rows that span the cubic splines over cells with these coordinates."""
    design = np.ones((len(axes[0]), 1))
    for values in axes:
        design = (design[:, :, None] * _splines(values)[:, None, :]).reshape(len(design), -1)
    return np.asarray(orth(design, rcond=1e-6).T)


def _splines(values: NDArray[np.int64]) -> Array:
    low, high = values.min(), max(values.max(), values.min() + 1)
    knots = np.pad(np.linspace(low, high, max((high - low) // SPACING, 1) + 1), DEGREE, "edge")
    return np.asarray(BSpline.design_matrix(values.astype(float), knots, DEGREE).toarray())
