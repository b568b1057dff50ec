"""Where to search, for a country without published parameters: read off its observed rates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..model.parameters import Value


class Outline(NamedTuple):
    """The broad course of a country's fertility."""

    first_year: int
    early_tfr: float
    peak_tfr: float
    late_tfr: float
    midpoint: float  # the year in which its decline is half over, which may lie outside the data
    early_start: float  # the age by which a sixth of the births have come, in the first years
    lowest_start: float


@dataclass(frozen=True)
class Start:
    """Values to hold, ranges to search, and the part of a range in which to begin."""

    values: dict[str, Value] = field(default_factory=dict)
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    expected: dict[str, tuple[float, float]] = field(default_factory=dict)


def outline(cells: pd.DataFrame) -> Outline:
    """`cells` are `year,age,width,asfr`."""
    births = cells.assign(births=cells["asfr"] * cells["width"], end=cells["age"] + cells["width"])
    covered = births.groupby("year")["width"].transform("sum")
    by_year = births[covered >= 0.8 * covered.max()].groupby("year")
    tfr = by_year["births"].sum().rolling(5, center=True, min_periods=1).median()
    starts = [
        np.interp(
            own["births"].sum() / 6,
            np.r_[0, own["births"].cumsum()],
            np.r_[own["age"].iloc[0], own["end"]],
        )
        for _, own in by_year
    ]
    peak, late = float(tfr.max()), float(tfr.iloc[-1])
    half = (max(peak, 3.0) + 1.8) / 2
    below = tfr.loc[tfr.idxmax() :].loc[lambda later: later <= half]
    # A decline that has not come so far is taken to go on at a usual pace.
    midpoint = below.index[0] if len(below) else tfr.index[-1] + min((late - half) / 0.07, 30)
    return Outline(
        int(tfr.index[0]), float(tfr.iloc[0]), peak, late, float(midpoint), starts[0], min(starts)
    )


def derived_start(cells: pd.DataFrame, fixed: Mapping[str, Any]) -> Start:
    """`fixed` are the values that the user holds."""
    seen = outline(cells)
    peak, year = seen.peak_tfr, seen.midpoint
    cap = int(np.clip(math.ceil(1.6 * peak), 6, 14))
    ranges = {
        "initial_norm": (max(0.6 * peak, 1.0), min(1.3 * peak + 0.3, cap - 1.0)),
        "norm_threshold": (0.8, max(1.2 * seen.late_tfr, 3.0)),
        "desired_work_effect": (0.03, 0.7),
        "contraception_year": (year - 20, year + 30),
        "contraception_speed": (0.04, 0.4),
        "residual_risk": (0.02, 0.3),
        "stopping_risk": (0.01, 1.0),
        "peak_fecundability": (0.05, 0.35),
        "fecundity_decline_age": (28.0, 45.0),
        "fecundity_decline_speed": (0.1, 0.8),
        "never_in_union": (0.01, 0.4),
        "union_age_first": (max(seen.early_start - 6, 13.0), seen.early_start + 6),
        "union_age_lowest": (max(seen.lowest_start - 6, 13.0), seen.lowest_start + 4),
        "union_delay": (0.0, 12.0),
        "union_spread": (0.1, 0.35),
        "education_midpoint": (year - 60, year + 10),
        "work_midpoint": (year - 65, year + 10),
        "intention_factor": (0.2, 1.4),
    }
    return Start({"desired_cap": cap}, ranges, {"intention_factor": (0.7, 1.2)})
