"""Tables of every projection of one population."""

from functools import partial

import numpy as np
import pandas as pd

from inputs import InputError

from ..surface import Array
from . import relational, scenarios
from .completion import SUM, Projection, Projector, summed
from .schedules import ALL
from .transition import Transition
from .troughs import NOT_REACHED, troughs

STABLE, TREND, SCHEDULED = "stable-ri", "trend-ri", "relational-3"
NONE, FULL, FROZEN = "no-recuperation", "full-recuperation", "freeze"

Outlook = dict[str, dict[str, Projection]]  # by method, then by birth order


def project(transition: Transition, trend_cohorts: int) -> tuple[Outlook, list[str]]:
    """All that the data allow, and the reasons for what they do not."""
    projectors: dict[str, Projector] = {
        STABLE: scenarios.stable,
        TREND: partial(scenarios.trend, cohorts=trend_cohorts),
        NONE: partial(scenarios.bound, index=0.0),
        FULL: partial(scenarios.bound, index=1.0),
        "relational-1": relational.from_trough,
        "relational-2": partial(relational.from_trough, cohort_trend=True),
        SCHEDULED: relational.age_by_age,
        FROZEN: scenarios.frozen,
    }
    outlook: Outlook = {method: {} for method in projectors}
    notes: list[str] = []
    for method, parts in outlook.items():
        for order in transition.schedules:
            try:
                parts[order] = projectors[method](transition, order)
            except InputError as error:
                notes.append(str(error))
        if transition.orders and all(order in parts for order in transition.orders):
            parts[SUM] = summed(transition, [parts[order] for order in transition.orders])
    return outlook, list(dict.fromkeys(notes))


def projections(transition: Transition, outlook: Outlook, youngest: int) -> pd.DataFrame:
    rows, tables = _rows(transition, youngest), []
    for method, parts in outlook.items():
        for order, part in parts.items():
            schedules = transition.schedules.get(order, transition.total)
            table = {
                "method": method,
                "birth_order": order,
                "cohort": schedules.cohorts[rows],
                "projected": schedules.reached[rows] < transition.age,
                "recuperation_index": np.nan if part.index is None else part.index[rows],
                "cumulative": part.cumulative[rows],
                "late": part.late[rows],
                "completed": part.completed[rows],
            }
            tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True).dropna(subset="completed")


def cohort(transition: Transition, outlook: Outlook, youngest: int) -> pd.DataFrame:
    """The stable scenario, between the bounds. It has no rows if there is no index to hold."""
    total, order = transition.total, SUM if transition.orders else ALL

    def completed(method: str, order: str = order) -> Array:
        part = outlook[method].get(order)
        return np.full(len(total.cohorts), np.nan) if part is None else part.completed

    gaps = [
        transition.schedules[name].gaps(transition.benchmark) for name in transition.orders or [ALL]
    ]
    falling = [troughs(each, transition.age).status == NOT_REACHED for each in gaps]
    table = {
        "cohort": total.cohorts,
        "completed": completed(STABLE),
        "low": np.fmin(completed(NONE), completed(STABLE)),
        "high": np.fmax(completed(FULL), completed(STABLE)),
        "completed_trend": completed(TREND),
        "childless": np.maximum(1 - completed(STABLE, "1"), 0),
        "childless_trend": np.maximum(1 - completed(TREND, "1"), 0),
        "so_far": total.so_far(),
        "age_reached": total.reached,
        "projected": total.reached < transition.age,
        "past_trough": ~np.any(falling, axis=0),
    }
    return pd.DataFrame(table)[_rows(transition, youngest)].dropna(subset="completed")


def schedules(transition: Transition, outlook: Outlook, youngest: int) -> pd.DataFrame:
    """Method 3's rates by age, for the cohorts that have not finished."""
    total, ages = transition.total, transition.total.surface.ages
    rows = _rows(transition, youngest) & (total.reached <= ages[-1])
    tables = [
        pd.DataFrame(
            {
                "birth_order": order,
                "cohort": np.repeat(total.cohorts[rows], len(ages)),
                "age": np.tile(ages, rows.sum()),
                "asfr": part.rates[rows].ravel(),
                "projected": np.isnan(total.rates[rows]).ravel(),
            }
        )
        for order, part in outlook[SCHEDULED].items()
        if part.rates is not None
    ]
    empty = pd.DataFrame(columns=["birth_order", "cohort", "age", "asfr", "projected"])
    return pd.concat(tables or [empty], ignore_index=True)


def _rows(transition: Transition, youngest: int) -> Array:
    return (transition.total.cohorts >= transition.benchmark) & (
        transition.total.reached >= youngest
    )
