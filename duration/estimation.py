"""Maximum likelihood for one equation, by Newton's method."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from .likelihood import Block, scores, totals
from .sample import Array
from .whitening import UnidentifiedError, whitening

Mapper = Callable[[Callable[[Block], Any], Iterable[Block]], Iterable[Any]]

BLOCK_ROWS = 16_384
TRIAL_ROWS = 50_000  # a large fit starts from the maximum for so many of its spells
MOST_STEPS = 200
CLOSE_ENOUGH = 1e-9  # the gain in log-likelihood that a further step promises
# Stopping and a long wait look alike in a small sample. Where a model has both, a normal prior with
# this spread keeps the standardised coefficients finite. A few dozen births swamp it.
PRIOR = 2.5
LOOSEST = 30.0  # the standard error, in standardised units, of a coefficient that has run off


@dataclass(frozen=True)
class Maximum:
    """An equation's fit. `parameters` are of the whitened terms, which `to_user` undoes."""

    blocks: list[Block]
    parameters: Array
    inverse_information: Array
    to_user: Array
    log_likelihood: float
    precision: Array  # of the prior

    @property
    def estimates(self) -> Array:
        return self.to_user @ self.parameters

    @property
    def covariance(self) -> Array:
        return self.to_user @ self.inverse_information @ self.to_user.T

    @property
    def prior_covariance(self) -> Array:
        """The part of the covariance that is owed to the prior, not to the spells."""
        spread = self.to_user @ self.inverse_information
        return spread * self.precision @ spread.T

    def influence(self, block: Block) -> Array:
        """How far each spell moves each estimate, in the user's units."""
        return self.to_user @ self.inverse_information @ scores(block, self.parameters)


def maximise(
    designs: list[Array], names: list[list[str]], spells: pd.DataFrame, what: str, mapper: Mapper
) -> Maximum:
    """`designs` are of the location, the log scale and, perhaps, stopping, with the terms `names`.

    `what` names the spells in a message.
    """
    turns = [whitening(x, labels, what) for x, labels in zip(designs, names, strict=True)]
    to_user = block_diag(*(turn.T for turn in turns))
    terms = len(designs[0])
    precision = np.full(len(to_user), PRIOR**-2 if designs[2:] else 0.0)
    precision[[0, terms]] = 0  # the intercepts of the location and the scale
    with np.errstate(divide="ignore"):
        low, high = (np.log(spells[end].to_numpy(float)) for end in ("low", "high"))
    event, weight = spells["event"].to_numpy(bool), spells["weight"].to_numpy(float)

    def block(rows: slice) -> Block:
        turned = [turn @ x[:, rows] for turn, x in zip(turns, designs, strict=True)]
        return Block(turned, event[rows], low[rows], high[rows], weight[rows])

    start = np.zeros(len(to_user))
    start[0], start[terms] = np.mean(high[event]), np.log(0.5)
    if (step := len(spells) // TRIAL_ROWS) > 1:
        trial, information, _, converged = _newton([block(np.s_[::step])], start, precision, map)
        if converged and np.linalg.eigvalsh(information)[0] > 1:
            start = trial
    pieces: Any = [np.s_[i : i + BLOCK_ROWS] for i in range(0, len(spells), BLOCK_ROWS)]
    blocks = list(mapper(block, pieces))  # type: ignore[arg-type]
    parameters, information, value, converged = _newton(blocks, start, precision, mapper)

    sizes, directions = np.linalg.eigh(information)
    if not converged or sizes[0] < LOOSEST**-2:
        labels = [name for part in names for name in part]
        spread = np.concatenate([x.std(axis=1) for x in designs])
        spread[terms] = 1
        loosest = labels[int(np.argmax(np.abs(to_user @ directions[:, 0]) * spread))]
        raise UnidentifiedError(
            f"The term {loosest} cannot be estimated: the likelihood of the {what} has no maximum "
            "in it, as happens where one group has no births or all intervals are equal. "
            "Add more women, merge or leave out such a group, or give a simpler --formula."
        )
    return Maximum(blocks, parameters, np.linalg.inv(information), to_user, value, precision)


def _newton(
    blocks: list[Block], parameters: Array, precision: Array, mapper: Mapper
) -> tuple[Array, Array, float, bool]:
    """The last parameters, the information and log-likelihood there, and whether it is the top."""

    def evaluate(at: Array) -> tuple[Array, Array, Array]:
        # Summed in the order of the blocks, so that the threads cannot change the result.
        value, gradient, hessian = map(
            sum, zip(*mapper(partial(totals, parameters=at), blocks), strict=True)
        )
        return (
            value - precision @ at**2 / 2,
            gradient - precision * at,
            np.diag(precision) - hessian,
        )

    value, gradient, information = evaluate(parameters)
    converged = False
    for _ in range(MOST_STEPS):
        sizes, directions = np.linalg.eigh(information)
        # Far from the top the surface may curve upwards; the step still has to climb.
        step = directions @ (directions.T @ gradient / np.maximum(np.abs(sizes), 1e-10))
        if converged := bool(gradient @ step < 2 * CLOSE_ENOUGH):
            break
        step /= max(1.0, np.abs(step).max() / 2)
        for _ in range(30):
            with np.errstate(all="ignore"):
                found = evaluate(parameters + step)
            if found[0] >= value - 1e-13 * abs(value) and np.isfinite(found[2]).all():
                break
            step /= 2
        else:
            break
        parameters, (value, gradient, information) = parameters + step, found
    return parameters, information, float(value + precision @ parameters**2 / 2), converged
