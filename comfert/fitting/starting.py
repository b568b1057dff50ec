"""Where to search, for a country without published parameters: read off its observed rates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..model.parameters import Value

Span = tuple[float, float]

SETTLED_TFR = 1.8  # where a decline is taken to be heading
USUAL_DECLINE = 0.07  # births a year, for one that is not yet half over
NORM_LEAD = 15  # years: the norm is free to move so long before the TFR leaves its peak
# In the loss: about half a point of R². The UN's smooth rates can be fitted far more closely than
# they are known, and a margin in proportion to the loss would leave hardly any ensemble.
SLACK = 0.005
CAP_OVER_PEAK, CAPS = 1.6, (6, 14)


class Outline(NamedTuple):
    """The broad course of a country's fertility."""

    peak_tfr: float
    last_tfr: float
    onset: int  # the last year with a TFR near its peak
    midpoint: float  # the year in which the decline is half over, which may lie ahead
    first_start: float  # the age by which a sixth of births have come, in the first year
    lowest_start: float


@dataclass(frozen=True)
class Start:
    """Values to hold, ranges to search, the band in which to begin, and years between knots."""

    values: dict[str, Value] = field(default_factory=dict)
    ranges: dict[str, Span] = field(default_factory=dict)
    expected: dict[str, Span] = field(default_factory=dict)
    knot_years: dict[str, int] = field(default_factory=dict)
    slack: float = 0.0


def outline(cells: pd.DataFrame) -> Outline:
    """`cells` are `year,age,width,asfr`. Years that lack many ages are passed over."""
    births = cells.assign(births=cells["asfr"] * cells["width"])
    covered = births.groupby("year")["width"].transform("sum")
    by_year = births[covered >= 0.8 * covered.max()].groupby("year")
    tfr = by_year["births"].sum().rolling(5, center=True, min_periods=1).median()
    starts = [_start(own) for _, own in by_year]
    peak, last = float(tfr.max()), float(tfr.iloc[-1])
    half = (max(peak, 3.0) + SETTLED_TFR) / 2
    below = tfr.index[(tfr <= half) & (tfr.index >= tfr.idxmax())]
    midpoint = below[0] if len(below) else tfr.index[-1] + min((last - half) / USUAL_DECLINE, 30)
    onset = int(tfr.index[tfr >= 0.95 * peak][-1])
    return Outline(peak, last, onset, float(midpoint), starts[0], min(starts))


def _start(year: pd.DataFrame) -> float:
    age, width, births = (year[name].to_numpy() for name in ("age", "width", "births"))
    ages = np.append(age[0], age + width)
    return float(np.interp(births.sum() / 6, np.append(0, births.cumsum()), ages))


def derived_start(cells: pd.DataFrame, fixed: Mapping[str, Any], first_cohort: int) -> Start:
    """One rule for every country. `fixed` are the values that the user holds."""
    seen = outline(cells)
    peak, year = seen.peak_tfr, seen.midpoint
    cap = int(np.clip(math.ceil(CAP_OVER_PEAK * peak), *CAPS))
    held = fixed.get("desired_cap")
    highest_norm = min(1.3 * peak + 0.3, (float(held) if isinstance(held, Real) else cap) - 0.5)
    values: dict[str, Value] = {
        "desired_cap": cap,
        "norm_start_year": seen.onset - NORM_LEAD,
        # Schooling sets the age at union throughout. A turn to that rule among the fitted cohorts,
        # as in the paper, makes the rates of the young fall off a cliff.
        "union_turning_cohort": first_cohort,
        "union_age_first": round(seen.first_start, 1),
    }
    if "initial_norm" not in fixed:
        values["initial_norm"] = min(max(round(peak, 2), 1.0), max(highest_norm, 1.2))
    ranges = {
        "initial_norm": (max(min(0.4 * peak, highest_norm - 1), 1.0), max(highest_norm, 1.2)),
        "norm_threshold": (0.8, max(1.2 * seen.last_tfr, 3.5)),
        "desired_work_effect": (0.03, 0.6),
        "intention_recovery": (0.2, 3.0),
        "intention_factor": (0.2, 1.6),
        "contraception_year": (year - 20, year + 30),
        "contraception_speed": (0.04, 0.4),
        "residual_risk": (0.02, 0.25),
        "stopping_risk": (0.01, 1.0),
        "fecundity_decline_age": (28.0, 44.0),
        "fecundity_decline_speed": (0.1, 0.8),
        "never_in_union": (0.01, 0.35),
        "union_age_lowest": (max(seen.lowest_start - 6, 13.0), seen.lowest_start + 4),
        "union_delay": (0.0, 10.0),
        "union_spread": (0.08, 0.35),
        "union_age_factor": (0.75, 1.3),
        "education_midpoint": (year - 60, year + 20),
        "work_midpoint": (year - 65, year + 10),
    }
    return Start(
        values,
        {name: (round(low, 2), round(high, 2)) for name, (low, high) in ranges.items()},
        {"intention_factor": (0.6, 1.2), "union_age_factor": (0.85, 1.15)},
        {"intention_factor": 7, "union_age_factor": 11, "union_spread": 35},
        SLACK,
    )
