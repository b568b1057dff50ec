"""Which parameters a calibration moves, and over what ranges."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from inputs import InputError, published

from ..model.parameters import Value, definition
from ..model.rules import Array
from ..model.specification import Model
from ..sources import with_changes
from .starting import Start, derived_start

# For the three published countries: wider than the ranges that the authors searched. Elsewhere
# starting.py replaces many of them.
RANGES = {
    "initial_norm": (2.0, 5.6),
    "norm_threshold": (1.0, 4.0),
    "norm_steepness": (1.0, 10.0),
    "desired_work_effect": (0.03, 0.4),
    "baseline_intention": (0.4, 1.0),
    "work_penalty": (0.1, 0.75),
    "education_threshold": (8.0, 26.0),
    "education_steepness": (0.1, 1.5),
    "intention_recovery": (0.2, 2.0),
    "intention_factor": (0.4, 1.4),
    "peak_fecundability": (0.1, 0.4),
    "fecundity_decline_age": (30.0, 45.0),
    "fecundity_decline_speed": (0.15, 0.95),
    "risk_before_contraception": (0.1, 1.0),
    "residual_risk": (0.02, 0.12),  # lower, and rates alone fit a world without accidents
    "stopping_risk": (0.01, 0.3),
    "contraception_year": (1960.0, 2000.0),
    "contraception_speed": (0.05, 0.6),
    "contraception_education_effect": (0.0, 0.5),
    "union_delay": (0.0, 11.0),
    "union_spread": (0.1, 0.3),
    "union_own_weight": (0.1, 0.9),
    "union_age_first": (16.0, 30.0),
    "union_age_lowest": (16.0, 26.0),
    "union_age_factor": (0.8, 1.2),
    "never_in_union": (0.01, 0.33),
    "education_midpoint": (1900.0, 2010.0),
    "work_midpoint": (1920.0, 2000.0),
}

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
# Paths that are shrunk toward 1, with the band in which they are expected. Left free,
# the factor on intention takes over the whole decline and explains contraception away.
FACTORS = {"intention_factor": (0.875, 1.125), "union_age_factor": (0.9, 1.1)}
FLEXIBLE = (
    *PAPER,
    "union_spread",
    "union_own_weight",
    "intention_recovery",
    "never_in_union",
    *FACTORS,
)
PRESETS = {"paper": PAPER, "flexible": FLEXIBLE}

KNOT_YEARS = {"intention_factor": 10, "union_age_factor": 15}  # or cohorts
UNION_LAG = 27  # a year's unions are mostly those of the cohorts born about this long before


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


@dataclass(frozen=True)
class Space:
    """The coordinates, and the map from a point of the unit cube to parameter values."""

    coordinates: tuple[Coordinate, ...]
    slack: float = 0.0

    @property
    def labels(self) -> list[str]:
        return [coordinate.label for coordinate in self.coordinates]

    def values(self, point: Array) -> Array:
        low, high = np.array([(c.low, c.high) for c in self.coordinates]).T
        return np.asarray(np.clip(low + point * (high - low), low, high))

    def expected(self) -> tuple[Array, Array]:
        """The centre and the width, in the unit cube, of where each coordinate is expected."""
        centre, width = np.full(len(self.coordinates), 0.5), np.ones(len(self.coordinates))
        for index, c in enumerate(self.coordinates):
            if c.expected and c.low < np.mean(c.expected) < c.high:
                centre[index] = (np.mean(c.expected) - c.low) / (c.high - c.low)
                width[index] = min(np.ptp(c.expected) / (c.high - c.low), 1)
        return centre, width

    def changes(self, point: Array) -> dict[str, Value]:
        return path_values(dict(zip(self.labels, self.values(point).tolist(), strict=True)))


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


def search_space(
    model: Model,
    cells: pd.DataFrame,
    free: str | Iterable[str],
    fixed: Mapping[str, Any],
    ranges: Mapping[str, tuple[float, float]],
) -> tuple[Model, list[str], Space]:
    """The model with its held values, the names of the free parameters, and their coordinates."""
    has_published = published(model.country) is not None
    start = Start() if has_published else derived_start(cells, fixed, model.first_cohort)
    model = with_changes(model.as_fitted(start.values), fixed).as_fitted(fixed)
    names = free_names(free, model, published=has_published, fixed=fixed)
    return model, names, build_space(names, model, start=start, ranges=ranges)


def free_names(
    free: str | Iterable[str], model: Model, *, published: bool, fixed: Container[str]
) -> list[str]:
    """The names in a list such as "paper,union_spread", with the presets spelled out.

    A preset leaves out what the user has `fixed`. A name given outright is free all the same: if
    it was set to a path, the search moves that path's knots.
    """
    words = [
        str(word).strip() for word in (free.split(",") if isinstance(free, str) else free or ())
    ]
    # A preset also frees what a country has no published or observed value for.
    unknown = [f"{transition}_midpoint" for transition in model.inferred]
    unknown += [] if published else ["union_age_lowest"]
    names: list[str] = []
    for word in filter(None, words):
        if preset := PRESETS.get(word.lower()):
            names += [name for name in (*preset, *unknown) if name not in fixed]
        else:
            names.append(_searchable(word, model))
    if not names and any(words):
        raise InputError(
            "No parameter is free: all are held by --set or --parameters. Leave some out of those."
        )
    if not names:
        raise InputError("No parameter is free. Give --free paper, flexible or a list of names.")
    return list(dict.fromkeys(names))


def build_space(
    names: Iterable[str],
    model: Model,
    *,
    start: Start,
    ranges: Mapping[str, tuple[float, float]],
) -> Space:
    """The coordinates of the free parameters; `ranges` overrides where they are searched."""
    limits, expected = (
        {name: (RANGES | start.ranges)[name] for name in names},
        FACTORS | start.expected,
    )
    for name, ends in ranges.items():
        if np.shape(ends) != (2,):
            raise InputError(f"The range of {name} cannot be {ends!r}. Give it as (low, high).")
        low, high = ends
        if definition(name).name not in limits:
            raise InputError(f"{name} has a search range but is not free. Add it to --free.")
        if not low < high:
            raise InputError(f"The range of {name} runs from {low:g} to {high:g}. Put low first.")
        limits[name] = (float(low), float(high))
    for name, ends in limits.items():
        for end in ends:
            try:
                model.with_parameters({name: end})
            except InputError as error:
                raise InputError(
                    f"{name} is searched as far as {end:g} (see --range). There, {error}"
                ) from None
    gaps = KNOT_YEARS | start.knot_years
    coordinates = (
        Coordinate(name, knot, *limits[name], expected.get(name))
        for name in limits
        for knot in _knots(name, model, gaps.get(name))
    )
    return Space(tuple(coordinates), start.slack)


def _searchable(name: str, model: Model) -> str:
    definition(name)
    if name not in RANGES:
        raise InputError(f"{name} cannot be searched. Give it a value with --set {name}=VALUE.")
    if name.endswith("_midpoint") and name.removesuffix("_midpoint") not in model.inferred:
        raise InputError(f"{name} has no effect where there is a table. Take it out of --free.")
    return name


def _knots(name: str, model: Model, gap: int | None) -> list[int] | list[None]:
    (first, last), value = model.fitted_years, model.parameters[name]
    if isinstance(value, dict):
        return list(value)
    if gap is None:
        return [None]
    lag = UNION_LAG if definition(name).clock == "cohort" else 0
    return _spread(first - lag, last - lag, gap)


def _spread(first: int, last: int, gap: int) -> list[int]:
    """Evenly spaced knots about `gap` apart. None lies past the data, so none is extrapolated."""
    count = round((last - first) / gap) + 1
    return [round(knot) for knot in np.linspace(first, last, count).tolist()]
