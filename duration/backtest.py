"""Cut the histories some years before the survey, fit again, and project to the survey."""

import numpy as np
import pandas as pd

from .fitting import fit
from .futures import simulate
from .measures import at_recent_rates
from .sample import FIRST_AGE, LAST_AGE, Sample
from .specifications import Specification
from .spells import twin_share
from .whitening import UnidentifiedError

DRAWS = 40
COLUMNS = ["age", "width", "women", "observed", "se", "projected", "low", "high", "frozen"]


def backtest(
    model: Specification, sample: Sample, years: int, seed: int, threads: int
) -> pd.DataFrame:
    """Births a woman in those years, by her age at the cut.

    `se` is the sampling error of what was observed, and `frozen` what the rates of the three
    years before the cut would have given. Education is that of the survey.
    """
    earlier = sample.cut(years)
    if earlier.women.empty:
        raise UnidentifiedError(f"No woman was {FIRST_AGE} by then.")
    if earlier.women["age"].min() >= LAST_AGE:
        raise UnidentifiedError(f"Every woman was {LAST_AGE} by then.")
    later = sample.only(sample.age_before(years) > FIRST_AGE)
    until = np.minimum(later.women["age"].to_numpy(float), LAST_AGE)
    group = ((earlier.women["age"].to_numpy().clip(max=LAST_AGE) - FIRST_AGE) // 5).astype(np.int64)
    futures = simulate(
        fit(model, earlier, threads=threads),
        earlier,
        until,
        group,
        twins=twin_share(earlier),
        draws=DRAWS,
        seed=seed,
        threads=threads,
    )
    happened = later.per_woman() - earlier.per_woman()
    frozen = at_recent_rates(earlier, earlier.women, until)
    rows = []
    for number in np.unique(group[earlier.women["age"] < LAST_AGE]):
        own = group == number
        share = earlier.women["weight"].to_numpy()[own]
        projected = futures.births[number].sum(axis=1) / share.sum()
        share = share / share.sum()
        observed = share @ happened[own]
        se = np.linalg.norm(share * (happened[own] - observed))
        low, high = np.quantile(projected, [0.025, 0.975])
        found = observed, se, projected.mean(), low, high, share @ frozen[own]
        rows.append((FIRST_AGE + 5 * number, 5, own.sum(), *found))
    return pd.DataFrame(rows, columns=COLUMNS)


def errors(table: pd.DataFrame, column: str = "projected") -> tuple[float, float]:
    """The bias and the root mean square error over the age groups, by their numbers of women."""
    miss, women = table[column] - table["observed"], table["women"]
    return float(np.average(miss, weights=women)), float(np.average(miss**2, weights=women) ** 0.5)
