"""The one interface of all methods."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .surface import Array, Surface


@dataclass(frozen=True, eq=False)
class Request:
    """What a method is asked, and all that it may see. Every surface ends at the cut.

    Attributes:
        cohorts: those wanted, in rising order. Some may be complete already, or lack their first
            ages; a method gives what it can.
        peers: all the populations of the run, this one too, for a method that pools.
        settings: the user's values of the method's `settings`, over its defaults.
        completed_by: gives another method's completed fertility, by its name.
        truth: each cohort's true completed fertility, only for a method that `sees_truth`.
    """

    surface: Surface
    cohorts: Array
    peers: Sequence[Surface] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    seed: int = 1
    threads: int = 1
    completed_by: Callable[[str], pd.Series] | None = None
    truth: pd.Series | None = None


@dataclass(frozen=True, eq=False)
class Forecast:
    """Everything is indexed by cohort. One that the method cannot complete is NaN or absent.

    `rates` are whole schedules, laid out as Surface.by_cohort, with the observed cells as they
    were. `low` and `high` are a 95% interval. `tables` show the method's workings, by name.
    """

    completed: pd.Series
    rates: pd.DataFrame | None = None
    low: pd.Series | None = None
    high: pd.Series | None = None
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Method:
    """`forecast` raises InputError, saying what it needs, where the data do not allow it."""

    name: str
    description: str  # a phrase, such as "the last year's rates, held"
    source: str  # the paper to credit
    forecast: Callable[[Request], Forecast]
    settings: Mapping[str, Any] = field(default_factory=dict)  # its options, with their defaults
    sees_truth: bool = False
    slow: bool = False  # left out of a backtest unless it is named


def from_rates(rates: pd.DataFrame, **more: Any) -> Forecast:
    return Forecast(rates.sum(axis=1, skipna=False), rates, **more)
