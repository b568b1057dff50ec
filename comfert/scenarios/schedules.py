"""Each scenario's rates by age, as an office's own projection takes them."""

from typing import Any

import numpy as np
import pandas as pd

from ..model.indicators import AGES
from .bands import level, paired_level
from .experiment import Experiment


def scenario_rates(experiment: Experiment) -> pd.DataFrame:
    """`scenario,year,age,asfr,low,high`"""
    posterior = experiment.design.ensemble.is_posterior
    base = np.moveaxis(experiment.rates(), -1, 0)
    base_bands = [level(runs, posterior=posterior) for runs in base]
    bands = [
        paired_level(*at_age, posterior=posterior).within(0, np.inf)[:3]
        for name in experiment.runs
        for at_age in zip(np.moveaxis(experiment.rates(name), -1, 0), base, base_bands, strict=True)
    ]
    figures = np.reshape(bands, (len(experiment.runs), len(AGES), 3, -1)).transpose(2, 0, 3, 1)
    cells = _cells(scenario=list(experiment.runs), year=experiment.design.years, age=AGES)
    return cells.assign(**dict(zip(("asfr", "low", "high"), figures.reshape(3, -1), strict=True)))


def trajectories_table(experiment: Experiment) -> pd.DataFrame:
    """`scenario,draw,year,age,asfr`"""
    design = experiment.design
    names = pd.Categorical(list(experiment.runs), list(experiment.runs))
    draws = np.arange(1, len(design.members) + 1, dtype=np.int16)
    years, ages = design.years.astype(np.int16), AGES.astype(np.int16)
    cells = _cells(scenario=names, draw=draws, year=years, age=ages)
    return cells.assign(asfr=np.ravel([experiment.rates(n).mean(axis=1) for n in experiment.runs]))


def _cells(**axes: Any) -> pd.DataFrame:
    return pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
