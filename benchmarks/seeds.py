"""Whether seeds agree on Kenya's answers: python benchmarks/seeds.py

Each of three seeds makes its own calibration, scenario and decomposition. The figure is the range
of their estimates, as a share of the mean width of their 95% intervals.
"""

import pandas as pd
from baseline import on_each
from sbc import SCENARIO, YEARS

import comfert
from comfert.scenarios.comparison import mean_effect


def answers(seed: int) -> pd.DataFrame:
    fit = comfert.calibrate("Kenya", edition=2022, seed=seed, threads=1)
    parts = comfert.decompose(fit, seed=seed, threads=1).decomposition
    table = parts[parts["year"] == parts["year"].max()].set_index("component")
    table = table[["contribution", "low", "high"]]
    effect = mean_effect(fit, SCENARIO, YEARS, forecast="level", seed=seed, threads=1)
    table.loc["half the work penalty"] = [effect.value, *effect.intervals[0.95]]
    return table


if __name__ == "__main__":
    tables = pd.concat(on_each(answers, (1, 2, 3)))
    print(tables.sort_index(kind="stable").round(3).to_string())
    estimates = tables["contribution"].groupby(level=0)
    widths = (tables["high"] - tables["low"]).groupby(level=0).mean()
    print(((estimates.max() - estimates.min()) / widths).round(2).to_string())
