"""Make a design's terms uncorrelated for the fit, or say why they cannot be told apart."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import solve_triangular

from inputs import InputError
from inputs.errors import listing

from .sample import Array

ENOUGH_ROWS = 30_000
TOLERANCE = 1e-9  # of a term's size: what is left of it once the earlier terms are taken out


class UnidentifiedError(InputError):
    """The data cannot tell the value of a coefficient."""


def whitening(design: Array, names: Sequence[str], spells: str) -> Array:
    """The matrix W for which the rows of W @ design are orthogonal, with a mean square of 1.

    The first row is the intercept, so this also centres the others. `spells` names the data.
    """
    if design.shape[1] <= len(design):
        raise UnidentifiedError(
            f"There are only {design.shape[1]} {spells} for {len(design)} terms. "
            "Give more data, or a --formula with fewer terms."
        )
    for step in (max(1, design.shape[1] // ENOUGH_ROWS), 1):  # a rare category needs every row
        rows = design[:, ::step]
        triangle = np.linalg.qr(rows.T, mode="r") / np.sqrt(rows.shape[1])
        size = np.linalg.norm(triangle, axis=0)
        lost = np.abs(np.diag(triangle)) <= TOLERANCE * size
        if not lost.any():
            triangle *= np.sign(np.diag(triangle))[:, None]
            return solve_triangular(triangle, np.eye(len(design))).T
    term = int(lost.argmax())
    shares = np.abs(solve_triangular(triangle[:term, :term], triangle[:term, term])) * size[:term]
    others = [names[i] for i in range(1, term) if shares[i] > 1e-6 * size[term]]
    raise UnidentifiedError(_explanation(names[term], others, spells))


def _explanation(term: str, others: list[str], spells: str) -> str:
    remedy = "Leave it out with --formula, or choose another --model."
    if others:
        cause = f"in the {spells} it follows from {listing(others)}"
    else:
        cause = f"it has one value in all the {spells}"
        if term == "yob":
            cause += ", since the women are of one cohort"
            remedy = "Add other cohorts, or use a model without it, such as --model paper-1."
        elif term in ("t0", "nborn", "nochild"):
            cause += ", since none follows a birth"
    return f"The term {term} cannot be estimated: {cause}. {remedy}"
