"""From births up to the end age to completed fertility, and from birth orders to their sum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..surface import Array
from .schedules import ALL, Schedules
from .transition import Transition

LATE_YEARS = 10  # of rates, for the trend at the ages past the end age
SUM = "sum"  # of the birth orders, each projected apart


@dataclass(frozen=True, eq=False)
class Projection:
    """For each cohort, observed or projected: F at the end age, and the births after it.

    `index` is the RI that was assumed. `rates` are whole schedules, if the method gives them.
    """

    cumulative: Array
    late: Array
    index: Array | None = None
    rates: Array | None = None
    notes: tuple[str, ...] = ()

    @property
    def completed(self) -> Array:
        return self.cumulative + self.late


Projector = Callable[[Transition, str], Projection]  # of one birth order


def late_rates(schedules: Schedules, age: int) -> Array:
    """The rates from `age` on: as observed, and then on each age's straight line, down to zero."""
    surface, first = schedules.surface, schedules.column(age)
    recent = surface.rates[-LATE_YEARS:, first:]
    known = np.isfinite(recent)
    count = np.maximum(known.sum(axis=0), 1)
    years = surface.years[-LATE_YEARS:, None]
    centre, level = (np.where(known, x, 0).sum(axis=0) / count for x in (years, recent))
    time = np.where(known, years - centre, 0)
    slope = (time * np.nan_to_num(recent)).sum(axis=0) / np.maximum((time**2).sum(axis=0), 0.5)
    slope[count < LATE_YEARS] = 0  # over fewer years, rounding would pass for a trend
    when = np.add.outer(schedules.cohorts + surface.lag, surface.ages[first:])
    observed = schedules.rates[:, first:]
    return np.where(np.isnan(observed), np.maximum(level + slope * (when - centre), 0), observed)


def finished(
    schedules: Schedules,
    age: int,
    cumulative: Array,
    *,
    index: Array | None = None,
    rates: Array | None = None,
    notes: tuple[str, ...] = (),
) -> Projection:
    """Add pF(40+) to a projected F(40), as in equation 13, and keep both within the possible."""
    late, so_far = late_rates(schedules, age), schedules.so_far(age)
    ahead = np.maximum(cumulative - so_far, 0)
    ahead[schedules.reached >= age] = 0
    unseen = np.isnan(schedules.rates)
    share = np.ones(len(ahead))
    if schedules.surface.order == "1":  # no woman has two first births
        to_come = ahead + (late * unseen[:, schedules.column(age) :]).sum(axis=1)
        room = np.maximum(1 - schedules.so_far(), 0)
        np.divide(room, to_come, out=share, where=to_come > room)
    scale = np.where(unseen, share[:, None], 1)
    late = late * scale[:, schedules.column(age) :]
    if rates is not None:
        rates = np.hstack([rates * scale[:, : schedules.column(age)], late])
    return Projection(so_far + ahead * share, late.sum(axis=1), index, rates, notes)


def summed(transition: Transition, parts: list[Projection]) -> Projection:
    """All births as observed, and the births still to come of each order."""
    total, age = transition.total, transition.age
    orders = [transition.schedules[name] for name in transition.orders]
    pairs = list(zip(parts, orders, strict=True))
    cumulative = total.so_far(age) + sum(p.cumulative - s.so_far(age) for p, s in pairs)
    completed = total.so_far() + sum(p.completed - s.so_far() for p, s in pairs)
    whole = [part.rates for part in parts if part.rates is not None]
    rates = np.where(np.isnan(total.rates), sum(whole), total.rates) if whole else None
    notes = tuple(note for part in parts for note in part.notes)
    return Projection(cumulative, completed - cumulative, rates=rates, notes=notes)


def preferred(transition: Transition, project: Projector) -> dict[str, Projection]:
    """Each birth order and last their sum, as the paper prefers; without orders, all births."""
    if not transition.orders:
        return {ALL: project(transition, ALL)}
    parts = {order: project(transition, order) for order in transition.orders}
    return parts | {SUM: summed(transition, list(parts.values()))}
