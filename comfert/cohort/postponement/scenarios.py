"""Project cohorts from their deficit and an assumed recuperation index (sections 6.1 and 6.2)."""

from typing import Any

import numpy as np

from inputs import InputError

from ... import options
from ..surface import Array
from .completion import Projection, finished
from .schedules import ALL
from .transition import Transition, births
from .troughs import LEAST_DEFICIT, ROUNDING, Troughs, troughs

TREND_COHORTS = 10
LEAST_TREND = 3  # cohorts


def checked_trend_cohorts(count: Any) -> int:
    return options.whole_number("trend_cohorts", count, LEAST_TREND, 50)


def stable(transition: Transition, order: str) -> Projection:
    """Every later cohort has the RI of the youngest that has reached the end age."""
    found, last = _observed(transition, order)
    return _assuming(transition, order, found, np.full(len(found.index), found.index[last]))


def trend(transition: Transition, order: str, cohorts: int = TREND_COHORTS) -> Projection:
    """RI goes on from its last value, with its least-squares slope over the last `cohorts`."""
    transition.require_cohorts(LEAST_TREND, "A trend in the recuperation index")
    found, last = _observed(transition, order)
    born = transition.total.cohorts - transition.latest
    used = (born > -cohorts) & (transition.total.cohorts > transition.benchmark)
    used &= np.isfinite(found.index)
    if used.sum() >= LEAST_TREND:
        slope = np.polyfit(born[used], found.index[used], 1)[0]
    elif order == ALL:
        raise InputError(
            f"A trend needs the recuperation index of {LEAST_TREND} cohorts, and "
            f"{transition.population} has it for {used.sum()}. Give later rates, or keep it stable."
        )
    else:
        slope = 0.0
    return _assuming(transition, order, found, np.maximum(found.index[last] + slope * born, 0))


def bound(transition: Transition, order: str, index: float) -> Projection:
    """No recuperation (0) or full recuperation (1): the limits of figure A4."""
    found, _ = _observed(transition, order)
    return _assuming(transition, order, found, np.full(len(found.index), index))


def frozen(transition: Transition, order: str) -> Projection:
    """The last year's rates, held: the paper's yardstick."""
    schedules, end = transition.schedules[order], transition.total.column(transition.age)
    latest = np.nan_to_num(schedules.surface.rates[-1])
    rates = np.where(np.isnan(schedules.rates), latest, schedules.rates)
    rates[np.isnan(schedules.so_far())] = np.nan
    return Projection(rates[:, :end].sum(axis=1), rates[:, end:].sum(axis=1))


def _observed(transition: Transition, order: str) -> tuple[Troughs, int]:
    """The troughs, and the row of the youngest cohort at the end age."""
    transition.require_cohorts(1, "A recuperation index")
    schedules = transition.schedules[order]
    found = troughs(schedules.gaps(transition.benchmark), transition.age)
    last = schedules.row(transition.latest)
    if order == ALL and np.isnan(found.index[last]):
        raise InputError(
            f"A recuperation index needs postponement, and {transition.population}'s cohort of "
            f"{transition.latest} never fell behind the benchmark of {transition.benchmark}. Give "
            "later rates, or another benchmark."
        )
    return found, last


def _assuming(transition: Transition, order: str, found: Troughs, index: Array) -> Projection:
    """pF(40) = F_b(40) + P · (1 - pRI), with P as it stands in a cohort short of its trough."""
    schedules, age, notes = transition.schedules[order], transition.age, []
    last, at_end = schedules.row(transition.latest), schedules.at(age)
    young = schedules.cohorts > transition.latest
    behind = found.postponement <= -LEAST_DEFICIT + ROUNDING
    # An index far above 1 comes from a small deficit, and must not multiply a large one.
    surplus = max(found.final_difference[last], 0)
    index = np.minimum(index, 1 + surplus / np.where(behind, -found.postponement, np.nan))
    by_index = at_end[schedules.row(transition.benchmark)] + found.postponement * (1 - index)
    # Without a deficit or an index, a cohort goes on as the latest one did.
    passed = np.minimum(schedules.reached, age) - schedules.surface.ages[0]
    as_latest = schedules.so_far(age) + at_end[last] - schedules.cumulated[last, passed]
    if np.isnan(found.index[last]):
        notes.append(
            f"In {transition.population}, {births(order)} were not postponed by the "
            f"cohort of {transition.latest}, so they have no index: younger cohorts are given its "
            "rates at the ages to come."
        )
    cumulative = np.where(np.isnan(index), as_latest, by_index)
    index = np.where(young, index, found.index)
    return finished(schedules, age, cumulative, index=index, notes=tuple(notes))
