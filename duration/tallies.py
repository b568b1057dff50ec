"""Observed and simulated births together, summed for each cohort and level of education."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .fitting import Fit
from .futures import simulate
from .kernel import HIGHEST_PARITY
from .measures import AGES, at_recent_rates, births_by_age
from .sample import FIRST_AGE, SLACK, Array, Sample, share_before


@dataclass(frozen=True)
class Tallies:
    """Weighted sums, with a first axis of cells, which any set of cells can be added up from.

    `cells` has each one's `cohort`, `level` and sums that no draw changes.
    """

    cells: pd.DataFrame
    reached: Array  # [cell, exact age]: the women who were that old at the survey
    cumulative: Array  # [cell, draw, exact age]
    parity: Array  # [cell, draw, parity at the last age]
    ages: Array  # [cell, draw]: the sum of the ages at birth


def tally(
    fit: Fit,
    sample: Sample,
    level: NDArray,
    observed: Sample,
    *,
    to_age: int,
    twins: float,
    draws: int,
    seed: int,
    threads: int,
) -> Tallies:
    """`observed` gives the recent rates that stand beside the projection."""
    women, ages = sample.women, AGES[: to_age - FIRST_AGE + 1]
    grouped = women.assign(level=level).groupby(["cohort", "level"])
    cell, count = grouped.ngroup().to_numpy(np.int64), grouped.ngroups
    age, weight = women["age"].to_numpy(float), women["weight"].to_numpy(float)
    until = np.where(age < to_age - SLACK, to_age, 0.0)
    futures = simulate(
        fit, sample, until, cell, twins=twins, draws=draws, seed=seed, threads=threads
    )

    def sums(values: Array, where: NDArray = cell, size: int = count) -> Array:
        return np.bincount(where, weight * values, size)

    birth_age = sample.births["age"].to_numpy(float)
    in_time = share_before(birth_age, to_age, sample.of_mother("whole_years"))
    so_far = sample.per_woman(in_time)
    past = births_by_age(sample, cell, count, True).cumsum(axis=1)[:, None, : len(ages)]
    simulated = np.pad(futures.births, ((0, 0), (0, 0), (1, 0)))[..., : len(ages)].cumsum(axis=2)

    # Those who are already that old. Half a birth puts half of a woman at either parity.
    parities = HIGHEST_PARITY + 1
    known = sum(
        sums((until == 0) / 2, cell * parities + n.clip(max=HIGHEST_PARITY), count * parities)
        for n in (np.floor(so_far).astype(int), np.ceil(so_far).astype(int))
    )
    expected = so_far + futures.added
    cells = grouped.size().rename("women").reset_index()
    cells = cells.assign(
        weight=sums(np.ones(len(age))),
        so_far=sums(so_far),
        frozen=sums(so_far + at_recent_rates(observed, women, to_age)),
        missed=sums(women["missed"].fillna(0).to_numpy()) if "missed" in women else np.nan,
        # For the sampling error of the mean of what each woman is expected to have.
        **{f"moment_{power}": sums(weight * expected**power) for power in range(3)},
    )
    return Tallies(
        cells,
        np.column_stack([sums(age >= exact - SLACK) for exact in ages]),
        past + simulated,
        np.reshape(known, (count, 1, parities)) + futures.parity,
        sums(sample.per_woman(in_time * birth_age))[:, None] + futures.ages,
    )
