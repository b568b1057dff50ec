"""Fit a specification to a sample."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from threadpoolctl import threadpool_limits

from .equations import Equation, equations
from .estimation import Maximum, maximise
from .sample import Array, Sample
from .specifications import Specification
from .spells import spells_of
from .terms import STATE
from .whitening import UnidentifiedError


@dataclass(frozen=True, eq=False)
class Fit:
    """The coefficients of all the equations, one after another, in the user's units."""

    model: Specification
    equations: list[Equation]
    estimates: Array
    covariance: Array
    log_likelihood: float

    @property
    def names(self) -> list[str]:
        return [name for equation in self.equations for name in equation.names]

    @property
    def edges(self) -> np.ndarray:
        """For each equation, where each of its three parts starts, and where the last ends."""
        ends = np.cumsum([0, *(len(part) for each in self.equations for part in each.parts)])
        return np.array([ends[3 * e : 3 * e + 4] for e in range(len(self.equations))], np.int64)

    def draws(self, count: int, generator: np.random.Generator) -> Array:
        """Coefficients from their sampling distribution, in mirrored pairs about the estimates."""
        se = np.sqrt(np.diag(self.covariance))
        sizes, directions = np.linalg.eigh(self.covariance / np.outer(se, se))
        root = directions * np.sqrt(sizes.clip(0)) @ directions.T
        half = generator.standard_normal((count // 2, len(se))) @ root * se
        return self.estimates + np.vstack([half, -half, np.zeros((count % 2, len(se)))])


def laid_out(model: Specification, sample: Sample) -> list[Equation]:
    return equations(model, sample, spells_of(sample, intervals=not model.exact_times))


def errors_kind(sample: Sample, cluster: bool) -> str:
    """Survey weights are not counts, so they need the sandwich estimator."""
    weighted = np.ptp(sample.women["weight"].to_numpy()) > 0
    return "clustered by woman" if cluster else "robust" if weighted else "classical"


def fit(model: Specification, sample: Sample, *, cluster: bool = False, threads: int = 1) -> Fit:
    made = laid_out(model, sample)
    for equation in made:
        _check_births(equation, model)
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        maxima = [
            maximise(
                equation.designs(equation.spells),
                equation.part_names,
                equation.spells,
                equation.what,
                pool.map,
            )
            for equation in made
        ]
        if cluster:
            covariance = _clustered(made, maxima, len(sample.women))
        elif errors_kind(sample, cluster) == "robust":
            covariance = block_diag(*map(_robust, maxima))
        else:
            covariance = block_diag(*(maximum.covariance for maximum in maxima))
    estimates = np.concatenate([maximum.estimates for maximum in maxima])
    return Fit(model, made, estimates, covariance, sum(m.log_likelihood for m in maxima))


def _check_births(equation: Equation, model: Specification) -> None:
    spells = equation.spells
    ended = spells["nborn"].to_numpy()[spells["event"].to_numpy(bool)]
    if len(ended) == 0 and equation.label in ("", "parity 0"):
        raise UnidentifiedError(
            "No term can be estimated: no woman has a first birth after 15. Check that the file "
            "holds children or dates of births, and see --columns."
        )
    if len(ended) == 0:
        order, simpler = ("second", "--formula 1")
        if equation.label != "parity 1":
            order, simpler = "third", "--model paper-1"
        raise UnidentifiedError(
            f"The terms of {equation.label} cannot be estimated: there are no {order} births. "
            f"Add older women, or fit one equation for all parities, as with {simpler}."
        )
    lost = sorted(model.variables & STATE)
    if lost and not equation.label and not ended.any():
        raise UnidentifiedError(
            f"The term {lost[0]} cannot be estimated: there are no second births. Add older "
            f"women, or give a --formula without {' and '.join(lost)}."
        )


def _robust(maximum: Maximum) -> Array:
    moves = map(maximum.influence, maximum.blocks)
    # Where the prior outweighs the data, the spells alone would show too little doubt.
    return sum((move @ move.T for move in moves), start=maximum.prior_covariance)


def _clustered(made: list[Equation], maxima: list[Maximum], women: int) -> Array:
    """A woman's spells are summed first, across the equations too."""
    by_woman = []
    for equation, maximum in zip(made, maxima, strict=True):
        moves = np.hstack([maximum.influence(block) for block in maximum.blocks])
        by_woman += [np.bincount(equation.spells["woman"], move, women) for move in moves]
    summed = np.array(by_woman)
    return summed @ summed.T + block_diag(*(maximum.prior_covariance for maximum in maxima))
