"""The calibration of the paper's model: where it searches, its loss, and its ensemble of good fits.

It has no priors and no posterior. `calibration.search` holds its two searches, and
`comfert.report.ensemble` shows its result.
"""

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

import calibration
from calibration.problem import Stages
from calibration.search import search_in_waves, search_with_one_emulator
from inputs import InputError, Profile
from inputs.errors import option

from ..model import engine
from ..model.constants import Array
from ..model.engine import Counts
from ..model.indicators import period_table
from ..model.mechanisms.declaration import Span
from ..model.parameters import CATALOGUE, Value, definition
from ..model.specification import Model
from ..sources import with_changes
from .ensemble import ensemble_tables
from .estimator import Estimator, Found, Job, Residuals
from .likelihood import smooth_basis
from .space import (
    PRESETS,
    Coordinate,
    Freedom,
    checked_ranges,
    evenly_spaced,
    none_free,
    path_values,
    searchable,
    trend,
)
from .targets import DEFAULT_WEIGHTS, TARGETS, Observations, check_some_weight

METHODS = {"waves": search_in_waves, "paper": search_with_one_emulator}


class Search(NamedTuple):
    """Where to look for a parameter."""

    low: float
    high: float
    expected: Span | None = None  # the band that it starts in and is shrunk toward, if not all
    knot_years: int | None = None  # if it is searched as a path: the years between its knots


# In the three published countries. The ranges are wider than the authors'.
SEARCHES = {name: Search(*entry.plausible) for name, entry in CATALOGUE.items() if entry.plausible}
SEARCHES |= {
    name: SEARCHES[name]._replace(expected=expected, knot_years=years)
    for name, expected, years in (
        ("desired_factor", (0.85, 1.15), 10),
        # Unshrunk, this one takes over the whole decline and explains contraception away.
        ("intention_factor", (0.875, 1.125), 10),
        ("union_age_factor", (0.9, 1.1), 15),
    )
}
# Elsewhere, for those that the rates do not set.
WIDER_SEARCHES = SEARCHES | {
    "desired_work_effect": Search(0.03, 0.6),
    "intention_recovery": Search(0.2, 3.0),
    "intention_factor": Search(0.2, 1.6, (0.6, 1.2), 7),
    "fecundity_decline_age": Search(28.0, 44.0),
    "fecundity_decline_speed": Search(0.1, 0.8),
    "residual_risk": Search(0.02, 0.25),
    "stopping_risk": Search(0.01, 1.0),
    "contraception_speed": Search(0.04, 0.4),
    "union_delay": Search(0.0, 10.0),
    "union_spread": Search(0.08, 0.35, None, 35),
    "union_age_factor": Search(0.75, 1.3, (0.85, 1.15), 11),
    "never_in_union": Search(0.01, 0.35),
}
UNION_LAG = 27  # a year's unions are mostly those of the cohorts born about this long before
NORM_LEAD = 15  # years: the norm is free to move so long before the TFR leaves its peak
# In the loss: about half a point of R². The UN's smooth rates can be fitted far more closely than
# they are known, and a margin in proportion to the loss would leave hardly any ensemble.
SLACK = 0.005
CAP_OVER_PEAK, CAPS = 1.6, (6, 14)


@dataclass(frozen=True)
class Cube:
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


@dataclass(frozen=True)
class Start:
    """The values to hold, and where to search for each parameter that can be free."""

    values: dict[str, Value]
    searches: dict[str, Search]
    slack: float = 0.0


class PaperModel(Estimator[Cube]):
    name = "paper"
    methods = tuple(METHODS)
    uses_all_data = False

    def weights(self, cells: pd.DataFrame, has_published: bool) -> dict[str, float]:
        """More on a TFR that spans a whole transition.

        Its errors are divided by its spread, so a fifth of a child would otherwise hardly count.
        """
        if has_published:
            return {}
        tfr = (cells["asfr"] * cells["width"]).groupby(cells["year"]).sum()
        wider = max(float(tfr.std(ddof=0)) / TARGETS["tfr"].smallest_spread, 1.0)
        return {"tfr": round(DEFAULT_WEIGHTS["tfr"] * wider, 2)}

    def start(
        self,
        model: Model,
        cells: pd.DataFrame,
        freedom: Freedom,
        profile: Profile | None = None,
        has_published: bool = False,
    ) -> tuple[Model, list[str], Cube]:
        free, fixed, ranges = freedom
        start = Start({}, SEARCHES)
        if not has_published:
            start = derived_start(cells, fixed, model.first_cohort)
        model = with_changes(model.as_fitted(start.values), fixed).as_fitted(fixed)
        names = _free_names(free, model, published=has_published, fixed=fixed)
        limits = checked_ranges({name: start.searches[name][:2] for name in names}, ranges, model)
        coordinates = (
            Coordinate(name, knot, *limits[name], start.searches[name].expected)
            for name in limits
            for knot in _knots(name, model, start.searches[name].knot_years)
        )
        return model, names, Cube(tuple(coordinates), start.slack)

    def search(self, job: Job[Cube], executor: calibration.Executor, begin: Stages) -> Found:
        """The best fit, and the range of those that fit about as well."""
        space = job.space
        loss = Loss(job.seen, job.settings["weights"])
        simulate = Residuals(job.model, space, loss.residuals)
        problem = calibration.Problem(simulate, loss.basis(), *space.expected(), space.slack)
        found = METHODS[job.settings["method"]](
            problem,
            executor,
            seed=job.seed,
            effort=job.settings["effort"],
            stages=begin,
            store=job.store,
        )
        members = [job.model.as_fitted(space.changes(point)) for point in found.points]
        ranges = _survey_ranges(members, executor, women=job.settings["women"], seed=job.seed)
        return Found(
            space.changes(found.points[0]),
            _search_tables(space, found, problem.width),
            {"period": lambda *_: dict(ranges.items())},
            {"starts": found.starts, "runs": found.runs},
        )


def _free_names(
    words: Iterable[str], model: Model, *, published: bool, fixed: Container[str]
) -> list[str]:
    """The names in a list such as ["paper", "union_spread"], with the presets spelled out.

    A preset leaves out what the user has `fixed`. A name given outright is free all the same: if
    it was set to a path, the search moves that path's knots.
    """
    # A preset also frees what a country has no published or observed value for.
    unknown = [f"{transition}_midpoint" for transition in model.inferred]
    unknown += [] if published else ["union_age_lowest"]
    names: list[str] = []
    for word in words:
        if preset := PRESETS.get(word.lower()):
            names += [name for name in (*preset, *unknown) if name not in fixed]
        else:
            names.append(searchable(word, model))
    if not names and words:
        raise none_free()
    if not names:
        raise InputError(
            "No parameter is free.",
            f"Give {option('free', 'full')}, flexible, paper or a list of names.",
        )
    return list(dict.fromkeys(names))


def _knots(name: str, model: Model, gap: int | None) -> list[int] | list[None]:
    (first, last), value = model.fitted_years, model.parameters[name]
    if isinstance(value, dict):
        return list(value)
    if gap is None:
        return [None]
    lag = UNION_LAG if definition(name).clock == "cohort" else 0
    return evenly_spaced(first - lag, last - lag, gap)


def derived_start(cells: pd.DataFrame, fixed: Mapping[str, Any], first_cohort: int) -> Start:
    """One rule for every country without published parameters. The user holds those in `fixed`."""
    seen = trend(cells)
    peak = seen.peak_tfr
    year = seen.midpoint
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
        "contraception_year": (year - 20, year + 30),
        "union_age_lowest": (max(seen.lowest_start - 6, 13.0), seen.lowest_start + 4),
        "education_midpoint": (year - 60, year + 20),
        "work_midpoint": (year - 65, year + 10),
    }
    searches = WIDER_SEARCHES | {
        name: Search(round(low, 2), round(high, 2)) for name, (low, high) in ranges.items()
    }
    return Start(values, searches, SLACK)


class Loss:
    """A weighted mean, over the kinds of target, of each kind's mean squared error.

    Errors are divided by the spread of the observed values, so a wrong level counts.
    """

    def __init__(self, seen: Observations, weights: Mapping[str, float]) -> None:
        self.seen = seen
        total = check_some_weight(seen, weights)
        self._scales = {
            name: math.sqrt(weights[name] / total / len(values))
            / max(float(values.std()), TARGETS[name].smallest_spread)
            * seen.relative_precision(name)
            for name, values in seen.observed.items()
            if weights[name]
        }

    def residuals(self, counts: Counts) -> Array:
        """Weighted errors, whose squares add up to the loss."""
        simulated, observed = self.seen.simulated(counts), self.seen.observed
        return np.concatenate(
            [(simulated[name] - observed[name]) * by for name, by in self._scales.items()]
        )

    def basis(self) -> Array:
        """Orthonormal rows that span the smooth part of the residuals."""
        seen = self.seen
        smooth = {"rates": smooth_basis(seen.year, seen.age), "tfr": smooth_basis(seen.years)}
        blocks = [smooth.get(name, np.eye(len(seen.observed[name]))) for name in self._scales]
        return np.asarray(block_diag(*blocks))


def _search_tables(
    space: Cube, found: calibration.Outcome, width: Array
) -> dict[str, pd.DataFrame]:
    values = space.values(found.points)
    estimates = {
        "parameter": space.labels,
        "estimate": values[0],
        "low": values.min(axis=0),
        "high": values.max(axis=0),
        "search_low": [coordinate.low for coordinate in space.coordinates],
        "search_high": [coordinate.high for coordinate in space.coordinates],
        "status": calibration.classify(found.points, width),
        "bound": calibration.bounds_reached(found.points[0]),
    }
    return ensemble_tables(values, estimates, found)


def _survey_ranges(
    members: list[Model], executor: calibration.Executor, *, women: int, seed: int
) -> pd.DataFrame:
    """The members' lowest and highest values, by year, of the indicators that rates leave loose."""
    simulate = partial(_survey_indicators, women=-(-women // 10), seed=seed)
    by_year = pd.concat(executor.map(simulate, members)).groupby(level=0)
    return (
        by_year.min().add_suffix("_low").join(by_year.max().add_suffix("_high")).sort_index(axis=1)
    )


def _survey_indicators(model: Model, women: int, seed: int) -> pd.DataFrame:
    counts = engine.run(model, women=women, until=model.fitted_years[1], seed=seed)
    return period_table(model, counts)[["unplanned", "unwanted", "desired"]]


def ensemble_notes(estimates: pd.DataFrame, r2_emulator: float, method: str) -> list[str]:
    """Where the search may have fallen short."""
    notes = []
    if r2_emulator < 0:
        notes.append(
            "Near the best fit the emulator could not tell better runs from worse, so the search "
            "may have stopped short. The errors shown do not rest on it. Raise --effort to see."
        )
    if (estimates["status"] == "not assessed").any():
        remedy = "Use the default method." if method == "paper" else "Raise --effort."
        notes.append(
            "Too few distinct parameter sets fit about as well to tell what the data pins down, "
            f"and their ranges understate the uncertainty. {remedy}"
        )
    return notes
