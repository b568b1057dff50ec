"""The sample described wave by wave, as in Kim and Shin's table 2."""

import numpy as np
import pandas as pd

from .measures import recent_rates
from .sample import Sample

ALL = "all"


def descriptives(sample: Sample) -> pd.DataFrame:
    """`wave,statistic,value`: weighted means and shares, and the number of women."""
    women, children = sample.women, sample.per_woman()
    columns = {"age": np.floor(women["age"]), "years of education": women["educ"]}
    columns |= {"children": pd.Series(children), "childless": pd.Series(children == 0)}
    if "missed" in women:
        columns["children not in the roster"] = women["missed"]
    for name, label in (("relation", "relation"), ("marital", "marital status")):
        if name in women:
            shares = pd.get_dummies(women[name], dtype=float).where(women[name].notna())
            columns |= {f"{label}: {kind}": s for kind, s in shares.items() if s.any()}
    values = pd.DataFrame(columns).astype(float)

    rates = recent_rates(sample)
    tfr = (rates["asfr"] * rates["width"]).groupby(rates["wave"]).sum()
    waves = {wave: own.index for wave, own in women.groupby("wave", observed=True)}
    rows = []
    for wave, chosen in (({ALL: women.index} if len(waves) > 1 else {}) | waves).items():
        weight, own = women["weight"].loc[chosen], values.loc[chosen]
        means = own.mul(weight, axis=0).sum() / own.notna().mul(weight, axis=0).sum()
        found = {"women": len(weight), **means.to_dict(), "recent TFR": tfr.get(wave)}
        rows += [(wave, name, float(x)) for name, x in found.items() if pd.notna(x)]
    return pd.DataFrame(rows, columns=["wave", "statistic", "value"])
