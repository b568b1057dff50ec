"""Hand a fit and its women to the kernel."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from inputs import InputError

from . import kernel, terms
from .equations import Equation, values_of
from .fitting import Fit
from .sample import FIRST_AGE, LAST_AGE, Array, Sample
from .spells import open_intervals

HELD_TAIL = 0.01  # a held covariate stays within the middle 98% of its values at births


@dataclass(frozen=True)
class Futures:
    """The kernel's tallies, each with a first axis of groups; and each woman's further births."""

    births: Array
    parity: Array
    ages: Array
    added: Array


def simulate(
    fit: Fit,
    sample: Sample,
    until: Array,
    group: Array,
    *,
    twins: float,
    draws: int,
    seed: int,
    threads: int,
) -> Futures:
    """The births of each woman from her age at the survey to her age in `until`.

    Her draws depend only on the seed and her place in the sample, so two runs with changed
    covariates are paired. Women who are already that old are in no tally.
    """
    groups, age = int(group.max()) + 1, sample.women["age"].to_numpy(float)
    order = np.flatnonzero(age < until)
    part = _own_parts(fit, sample.women.iloc[order])
    kind = pd.DataFrame(part).groupby(list(range(part.shape[1])), sort=False).ngroup().to_numpy()
    sorting = np.lexsort((kind, group[order]))
    order = order[sorting]
    t0, nborn = open_intervals(sample)
    fields: tuple[Array, ...] = (
        np.arange(len(age)),
        age,
        until,
        t0,
        nborn,
        sample.women["weight"].to_numpy(float),
    )
    ordered = (*(field[order] for field in fields), part[sorting], kind[sorting])
    rules, added = _rules(fit, twins, draws, seed), np.zeros(len(order))
    births = np.zeros((groups, draws, LAST_AGE - FIRST_AGE))
    parity, ages = np.zeros((groups, draws, kernel.HIGHEST_PARITY + 1)), np.zeros((groups, draws))
    edges = np.searchsorted(group[order], np.arange(groups + 1))

    def run(g: int) -> None:  # one thread fills each group, so the threads change no sum
        rows = slice(edges[g], edges[g + 1])
        women = kernel.Women(*(field[rows] for field in ordered))
        tally = kernel.Tally(births[g], parity[g], ages[g])
        kernel.continue_lives(women, rules, tally, added[rows], kernel.scratch_for(rules))

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(run, range(groups)))
    return Futures(births, parity, ages, np.bincount(order, added, len(age)))


def fitted_range(equation: Equation, name: str) -> tuple[float, float]:
    """The values of a covariate among the equation's births, without the rarest."""
    values = equation.spells[name].to_numpy(float)[equation.spells["event"].to_numpy(bool)]
    low, high = np.quantile(values, [HELD_TAIL, 1 - HELD_TAIL], method="nearest")
    return float(low), float(high)


def _parts(fit: Fit, values: dict[str, Any], shape: tuple[int, ...], of_state: bool) -> Array:
    """One part of every column, along the last axis."""
    parts = []
    for equation in fit.equations:
        own = dict(values)
        if fit.model.held:
            names = fit.model.variables.intersection(values, equation.spells) - {"t0"}
            own |= {name: np.clip(values[name], *fitted_range(equation, name)) for name in names}
        for column in equation.columns:
            parts.append(np.broadcast_to(column.part(own, of_state=of_state), shape))
            if not of_state and not np.isfinite(parts[-1]).all():
                raise InputError(
                    f"The term {column.name} is not a finite number for every woman. "
                    "Ask for a smaller change."
                )
    return np.stack(parts, axis=-1)


def _own_parts(fit: Fit, women: pd.DataFrame) -> Array:
    needed = sorted(fit.model.variables - terms.STATE)
    known = [name for name in needed if women[name].notna().all()]
    return _parts(fit, values_of(women[known]), (len(women),), of_state=False)


def _rules(fit: Fit, twins: float, draws: int, seed: int) -> kernel.Rules:
    steps = np.arange((LAST_AGE - FIRST_AGE) * kernel.STEPS_A_YEAR + 1)
    t0, nborn = np.meshgrid(
        FIRST_AGE + steps / kernel.STEPS_A_YEAR, np.arange(kernel.HIGHEST_PARITY + 1.0)
    )
    for_coefficients, for_lives = np.random.SeedSequence(seed).spawn(2)
    predictor = np.searchsorted(fit.edges[:, 1:].ravel(), np.arange(len(fit.names)), "right")
    names = [column.state_name for equation in fit.equations for column in equation.columns]
    slots = pd.MultiIndex.from_arrays([predictor, names]).factorize()[0].astype(np.int64)
    firsts = np.unique(slots, return_index=True)[1]
    state_part = _parts(fit, terms.state(t0, nborn), t0.shape, of_state=True)[..., firsts]
    coefficients = fit.draws(draws, np.random.default_rng(for_coefficients))
    at_scale = np.flatnonzero(predictor % 3 == 1)
    return kernel.Rules(
        state_part=np.ascontiguousarray(state_part),
        slots=slots,
        edges=np.searchsorted(firsts, fit.edges).astype(np.int64),
        stopping=fit.model.stopping is not None,
        scales=np.exp(coefficients[:, at_scale[0]]) if len(at_scale) == 1 else np.empty(0),
        coefficients=coefficients,
        twins=float(twins),
        key=for_lives.generate_state(1, np.uint64)[0],
    )
