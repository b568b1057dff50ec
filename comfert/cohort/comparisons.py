"""What Myrskylä, Goldstein and Cheng make of completed cohorts: reversals, shocks and averages."""

from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from inputs import InputError, suggest
from inputs.countries import population_name
from inputs.errors import listing

TESTED_AGE = 30  # their cohort of 1979 in 2009
OLDER_BY = (4, 19)  # the cohorts that it is set against: 1975 back to 1960
SHOCK_FACTORS = (0, 1, 2, 3, 4)
REVERSAL = ["population", "cohort", "completed", "low", "trough_cohort", "trough", "significant"]


def reversals(cohorts: pd.DataFrame) -> pd.DataFrame:
    """Whether the interval of the cohort aged 30 lies above the lowest of the older cohorts."""
    rows = []
    for population, own in cohorts.groupby("population", sort=False):
        older = own[(own["age"] - TESTED_AGE).between(*OLDER_BY)]
        for row in own[(own["age"] == TESTED_AGE) & own["low"].notna()].to_dict("records"):
            if len(older):
                trough = older.iloc[older["completed"].argmin()]
                lowest = trough["cohort"], trough["completed"], row["low"] > trough["completed"]
                rows.append((population, row["cohort"], row["completed"], row["low"], *lowest))
    return pd.DataFrame(rows, columns=REVERSAL)


def magnified(before: pd.Series, after: pd.Series, so_far: pd.Series) -> pd.DataFrame:
    """What the latest years did to a forecast, multiplied. Factor 0 is the one from before them."""
    parts = {k: (before + k * (after - before)) for k in SHOCK_FACTORS}
    parts = {k: part.clip(lower=so_far) if k > 1 else part for k, part in parts.items()}
    return pd.concat(parts, names=["factor"]).dropna().rename("completed").reset_index()


def average(cohorts: pd.DataFrame, weights: Mapping[str, float] | None) -> pd.DataFrame:
    """The weighted mean over populations, for the cohorts that they all have.

    Its interval takes their errors as perfectly correlated, and so is the widest possible.
    """
    known = {_key(name): name for name in cohorts["population"].unique()}
    shares: dict[str, float] = {}
    for name, weight in (weights or dict.fromkeys(known, 1.0)).items():
        if _key(name) not in known:
            raise InputError(
                f"{name} has a weight but no result.{suggest(str(name), known.values())} "
                f"Give weights to {listing(known.values())}."
            )
        if not (isinstance(weight, Real) and 0 < weight < np.inf):
            raise InputError(f"The weight of {name} cannot be {weight!r}. Give more than 0.")
        shares[known[_key(name)]] = float(weight)
    columns = ["completed", "low", "high", "share_observed"]
    table = cohorts.assign(weight=cohorts["population"].map(shares)).dropna(subset="weight")
    table = table.loc[table["cohort"].map(table["cohort"].value_counts()) == len(shares)]
    parts = table[columns].mul(table["weight"] / sum(shares.values()), axis=0)
    means = parts.groupby(table["cohort"]).sum(min_count=len(shares)).reset_index()
    means["observed"] = table.groupby("cohort")["observed"].all().to_numpy()
    return means.assign(populations=len(shares)).iloc[: None if len(shares) > 1 else 0]


def _key(name: object) -> str:
    return (population_name(str(name)) or str(name)).casefold()
