"""Which parameters a calibration moves, and over what ranges."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inputs import InputError
from inputs.errors import option, spelled

from ..model.mechanisms.declaration import Span
from ..model.parameters import SWITCHES, Value, definition
from ..model.specification import Model

# The presets of `free`. The order of the names decides the numbers that a seed gives.
PAPER = (
    "initial_norm",
    "norm_threshold",
    "desired_work_effect",
    "work_penalty",
    "education_threshold",
    "fecundity_decline_age",
    "fecundity_decline_speed",
    "stopping_risk",
    "risk_before_contraception",
    "residual_risk",
    "contraception_year",
    "contraception_speed",
    "union_delay",
)
FLEXIBLE = (
    *PAPER,
    "union_spread",
    "union_own_weight",
    "intention_recovery",
    "never_in_union",
    "intention_factor",
    "union_age_factor",
)
PRESETS = {"paper": PAPER, "flexible": FLEXIBLE}


class Freedom(NamedTuple):
    """What the user said of the parameters."""

    free: list[str]  # names and presets, besides what the model frees by itself
    fixed: Mapping[str, Any]
    ranges: Mapping[str, Span]

    @property
    def is_beyond_paper(self) -> bool:
        """Whether the fixed values switch on a mechanism that the paper's model lacks."""
        return any(not self._is_default(name) for name in SWITCHES if name in self.fixed)

    @property
    def listed(self) -> set[str]:
        """The parameters that are given only as a stored fit of the full model lists them all."""
        return {name for name in self.fixed if self.is_beyond_paper and self._is_default(name)}

    @property
    def named(self) -> set[str]:
        """The others that are set, freed or given a range. Each must then have an effect."""
        return {*self.fixed} - self.listed | {*self.free, *self.ranges}

    def _is_default(self, name: str) -> bool:
        return bool(self.fixed[name] == definition(name).default)


@dataclass(frozen=True)
class Coordinate:
    """One number that the search moves: a parameter, or one knot of its path."""

    name: str
    knot: int | None
    low: float
    high: float
    expected: tuple[float, float] | None = None  # where a search starts, if not anywhere

    @property
    def label(self) -> str:
        return self.name if self.knot is None else f"{self.name}[{self.knot}]"


def path_values(labelled: Mapping[str, float]) -> dict[str, Value]:
    """Gather values labelled `name` or `name[knot]` into numbers and paths."""
    values: dict[str, Any] = {}
    for label, value in labelled.items():
        name, _, knot = label.removesuffix("]").partition("[")
        if knot:
            values.setdefault(name, {})[int(knot)] = value
        else:
            values[name] = value
    return values


def free_words(free: str | Iterable[str]) -> list[str]:
    words = (
        free
        if isinstance(free, Iterable) and not isinstance(free, str)
        else str(free or "").split(",")
    )
    return [text for word in words if (text := str(word).strip())]


def none_free() -> InputError:
    held = spelled("parameters=", "--set or --parameters")
    return InputError(f"No parameter is free: all are held by {held}.", "Leave some out of those.")


def checked_ranges(
    limits: dict[str, Span], ranges: Mapping[str, Span], model: Model
) -> dict[str, Span]:
    """The `limits` of the free parameters, with the user's `ranges` in their place."""
    for name, ends in ranges.items():
        if not (np.iterable(ends) and [isinstance(end, Real) for end in ends] == [True, True]):
            raise InputError(f"The range of {name} cannot be {ends!r}.", "Give it as (low, high).")
        low, high = ends
        if definition(name).name not in limits:
            raise InputError(
                f"{name} has a search range but is not free.", f"Add it to {option('free')}."
            )
        if not low < high:
            raise InputError(
                f"The range of {name} runs from {low:g} to {high:g}.", "Put low first."
            )
        limits[name] = (float(low), float(high))
    for name, ends in limits.items():
        for end in ends:
            try:
                model.with_parameters({name: end})
            except InputError as error:
                reach = f"{name} is searched as far as {end:g} (see {option('ranges')})."
                raise error.after(f"{reach} There, ") from None
    return limits


def searchable(name: str, model: Model) -> str:
    if definition(name).plausible is None:
        given = spelled(f"parameters={{{name!r}: VALUE}}", f"--set {name}=VALUE")
        raise InputError(f"{name} cannot be searched.", f"Give it a value with {given}.")
    if name.endswith("_midpoint") and name.removesuffix("_midpoint") not in model.inferred:
        raise InputError(
            f"{name} has no effect where there is a table.", f"Take it out of {option('free')}."
        )
    return name


def evenly_spaced(first: int, last: int, gap: int) -> list[int]:
    """Evenly spaced knots about `gap` apart. None lies past the data, so none is extrapolated."""
    count = round((last - first) / gap) + 1
    return [round(knot) for knot in np.linspace(first, last, count).tolist()]


# What the observed rates say of a country, before any fit.


SETTLED_TFR = 1.8  # where a decline is taken to be heading
USUAL_DECLINE = 0.07  # births a year, for one that is not yet half over


class Trend(NamedTuple):
    """The broad course of a country's fertility."""

    peak_tfr: float
    last_tfr: float
    onset: int  # the last year with a TFR near its peak
    midpoint: float  # the year in which the decline is half over, which may lie ahead
    first_start: float  # the age by which a sixth of births have come, in the first year
    lowest_start: float
    swings: float  # the typical distance of the log of the TFR from its mean over fifteen years


def trend(cells: pd.DataFrame) -> Trend:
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
    logs = np.log(tfr.clip(lower=0.1))
    swings = np.nan_to_num((logs - logs.rolling(15, center=True).mean()).std())
    return Trend(peak, last, onset, float(midpoint), starts[0], min(starts), float(swings))


def _start(year: pd.DataFrame) -> float:
    age, width, births = (year[name].to_numpy() for name in ("age", "width", "births"))
    ages = np.append(age[0], age + width)
    return float(np.interp(births.sum() / 6, np.append(0, births.cumsum()), ages))
