"""The observed counterparts of the simulated indicators, for drawing beside them."""

import numpy as np
import pandas as pd

from ..fitting.result import Calibration
from ..model.indicators import MAIN_AGES
from ..simulation import Simulation

_AGES = range(MAIN_AGES[0], MAIN_AGES[1] + 1)


def observed_series(result: Simulation, indicator: str) -> pd.Series:
    """An indicator by year or cohort, wherever it is both observed and simulated."""
    if not isinstance(result, Calibration):
        return pd.Series(dtype=float)
    if indicator in _FROM_RATES:
        series = _FROM_RATES[indicator](_by_single_age(result.observed.table))
    elif result.targets is not None:
        table = result.targets.table
        series = table[table["indicator"] == indicator].set_index("year")["value"]
    else:
        return pd.Series(dtype=float)
    simulated = result.cohort["cohort"] if indicator == "completed" else result.period["year"]
    return series[series.index.isin(simulated)].dropna()


def _by_single_age(rates: pd.DataFrame) -> pd.DataFrame:
    """[year, age] at ages 15 to 49; an age takes the rate of its group."""
    cells = rates.loc[rates.index.repeat(rates["width"])]
    cells = cells.assign(age=cells["age"] + cells.groupby(level=0).cumcount())
    years = range(rates["year"].min(), rates["year"].max() + 1)
    return cells.pivot(index="year", columns="age", values="asfr").reindex(years, columns=_AGES)


def _tfr(rates: pd.DataFrame) -> pd.Series:
    return rates.sum(axis=1, skipna=False)


def _mean_age(rates: pd.DataFrame) -> pd.Series:
    return _tfr(rates * (np.array(_AGES) + 0.5)) / _tfr(rates)


def _completed(rates: pd.DataFrame) -> pd.Series:
    """Along the diagonals: a cohort lives each age half in one year and half in the next."""
    straddling = (rates + rates.shift(-1)) / 2
    return _tfr(pd.DataFrame({age: straddling[age].set_axis(rates.index - age) for age in _AGES}))


_FROM_RATES = {"tfr": _tfr, "mean_age": _mean_age, "completed": _completed}
