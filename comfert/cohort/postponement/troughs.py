"""The basic benchmark model: how far each cohort fell behind, and how much it made up."""

from dataclasses import dataclass

import numpy as np

from ..surface import AGES, Array

LEAST_DEFICIT = 0.01  # births per woman: an index over a smaller deficit is noise
ROUNDING = 1e-9

TROUGH, NOT_REACHED = "trough", "trough not reached"
NO_RECUPERATION, NO_DEFICIT = "no recuperation", "no postponement"


@dataclass(frozen=True, eq=False)
class Troughs:
    """Equations 1 to 3, for each cohort. R, FD and RI are NaN until it reaches the end age.

    Attributes:
        age: m, NaN where there is no trough; `status` says why.
        postponement: P, the deepest deficit so far, which is negative.
        recuperated: what has been made up so far.
        recuperation, final_difference, index: R, FD = P + R and RI = R / -P.
    """

    status: Array
    age: Array
    postponement: Array
    recuperated: Array
    recuperation: Array
    final_difference: Array
    index: Array


def troughs(gaps: Array, end: int, start: int = int(AGES[0])) -> Troughs:
    """From d(x), with a row for each cohort and a column for each exact age from `start`."""
    gaps = gaps[:, : end - start + 1]
    known, rows = np.isfinite(gaps), np.arange(len(gaps))
    lowest = np.where(known, gaps, np.inf).min(axis=1)
    place = (gaps <= lowest[:, None] + ROUNDING).argmax(axis=1)
    depth, final = gaps[rows, place], gaps[:, -1]
    recuperated = gaps[rows, known.sum(axis=1) - 1] - depth
    recuperated[recuperated < ROUNDING] = 0
    behind = depth <= -LEAST_DEFICIT + ROUNDING
    status = np.select(
        [behind & (recuperated > 0), known[:, -1] & behind, behind | (recuperated == 0)],
        [TROUGH, NO_RECUPERATION, np.where(known[:, -1], NO_DEFICIT, NOT_REACHED)],
        NO_DEFICIT,
    )
    recuperation = np.where(known[:, -1], recuperated, np.nan)
    return Troughs(
        status=status,
        age=np.where(status == TROUGH, start + place, np.nan),
        postponement=depth,
        recuperated=recuperated,
        recuperation=recuperation,
        final_difference=final,
        index=recuperation / np.where(behind, -depth, np.nan),
    )


def weighted_index(indices: Array, completed: Array) -> Array:
    """RI*, equation 4. Both have a row for each birth order."""
    total = completed.sum(axis=0)
    return (indices * completed).sum(axis=0) / np.where(total > 0, total, np.nan)
