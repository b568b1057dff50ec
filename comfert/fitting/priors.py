"""The full model of a country before it is fitted: what is held, and a prior for the rest.

Each parameter's usual prior is in its record. Here the country's profile and the broad course of
its rates move those priors, and the user's options have the last word.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, cholesky
from scipy.special import expit, logit, ndtr, ndtri

from inputs import Mortality, Profile
from inputs.population.bundled import sex_ratio_at_birth
from inputs.profiles import determinants

from ..model.constants import Array
from ..model.mechanisms.declaration import USE, Link, Parameter, Prior, Span
from ..model.mechanisms.pregnancy import CHILD_YEARS
from ..model.parameters import CATALOGUE, LATEST_YEAR, Value, definition
from ..model.specification import Model
from ..model.transitions import MIDPOINTS, education_shares, years_of_school
from ..sources import with_changes
from ..surveys.figures import BOYS_EXCESS
from .space import (
    PRESETS,
    Coordinate,
    Freedom,
    Trend,
    checked_ranges,
    evenly_spaced,
    none_free,
    path_values,
    searchable,
    trend,
)

# What was believed of the full model without contraceptive use, where that differs.
_ADDED = [name for name, entry in CATALOGUE.items() if USE in (name, entry.needs)]
# fmt: off
_WITHOUT_USE: dict[str, tuple[Prior, ...]] = {
    **dict.fromkeys([*_ADDED, "union_pace", "school_grades", "intention_age_effect"], ()),
    "risk_before_contraception": (Prior(0.4, 0.6, "logit"), Prior(0.7, 0.6, "logit", 0.3, 20)),
    "residual_risk": (Prior(0.03, 0.4, "logit"),),
    "stopping_risk": (Prior(0.2, 0.5, "logit", 0.25, 30), Prior(0.4, 0.6, "logit", 0.35, 30)),
    "union_age_factor": (Prior(1, 0.04, "log", 0.05, 8),),
    "intention_end_age": (Prior(39, 2.5, "linear", 1, 60),),
    "union_spread": (Prior(0.4, 0.25, "logit", 0.2, 17),),
    "union_age_lowest": (Prior(19, 1.2, "linear"),),
    "union_end_rate": (Prior(0.01, 0.3),),
    "premarital_share": (Prior(0.1, 0.6, "logit", 0.4, 10),),
    "premarital_age": (Prior(19.5, 1, "linear"),),
}
# fmt: on
LOW_TFR, HIGH_TFR = 3.0, 5.5  # at its peak; the priors of countries between them are blended
NEVER_BY_START, USUAL_NEVER = ((20, 22.5), (0.04, 0.09)), 0.05
DRIFT_PER_SWING = 4
CAP_OVER_PEAK, CAPS = 2.2, (8, 20)
# A path's knots run from so many years before the first fitted year to so many before the last.
LEADS = {"year": (0, 0), "cohort": (30, 19)}
WISH_LEADS = (12, 4)  # of desired_factor, where a wish is fixed at the union
# What turns a profile's figures into the centres of priors.
SINGLES_WITH_DEMAND, NON_USERS_WITH_NEED = 0.65, 0.65  # the first, of those with a partner
MEAN_OVER_MEDIAN, SHORTEST_MONTHS = 1.0, 6.5  # of insusceptibility
SHORTENING, SHORTENING_YEARS = 5.0, 35  # months, before its survey, where fertility has been high
TAIL = 1e-12

LINKS: dict[Link, tuple[Any, Any]] = {
    "linear": (np.positive, np.positive),
    "log": (np.log, np.exp),
    "logit": (logit, expit),
}


def beliefs(with_use: bool) -> dict[str, Parameter]:
    """The catalogue, with the priors and held values of the full model with use or without."""
    if with_use:
        return CATALOGUE
    earlier = {}
    for name, priors in _WITHOUT_USE.items():
        prior, high, *_ = (*priors, None, None)
        earlier[name] = CATALOGUE[name]._replace(prior=prior, high_fertility_prior=high, held=None)
    return CATALOGUE | earlier


def held_values(with_use: bool) -> dict[str, Value]:
    """Where the full model holds a parameter, if not at its default."""
    return {name: x.held for name, x in beliefs(with_use).items() if x.held is not None}


def leads(name: str, model: Model) -> tuple[int, int]:
    fixed_wish = name == "desired_factor" and not model.parameters["wish_revision"]
    return WISH_LEADS if fixed_wish else LEADS[definition(name).clock]


@dataclass(frozen=True)
class Priors:
    """The free coordinates, and the map from standard normal points to parameter values.

    On the scale of its link a parameter is normal, cut off at its coordinate's bounds, and a path
    is a random walk from such a start, or both ways from its anchor.
    """

    coordinates: tuple[Coordinate, ...]
    priors: Mapping[str, Prior]

    @property
    def labels(self) -> list[str]:
        return [coordinate.label for coordinate in self.coordinates]

    def with_coefficients(self, entries: Iterable[Parameter]) -> "Priors":
        """With those of a user's mechanisms after the rest."""
        own = {entry: entry.prior for entry in entries if entry.prior}
        coordinates = (Coordinate(entry.name, None, entry.low, entry.high) for entry in own)
        priors = {entry.name: prior for entry, prior in own.items()}
        return Priors((*self.coordinates, *coordinates), {**self.priors, **priors})

    @cached_property
    def _normal(self) -> tuple[Array, Array, Array, Array]:
        """Centres, standard deviations, the root of the correlations, and the bounds as shares."""
        blocks = []
        for name, prior in self.priors.items():
            knots = np.array([c.knot or 0 for c in self.coordinates if c.name == name])
            away = np.abs(knots - np.clip(prior.anchor or 0, knots[0], knots[-1]))
            decades = (away + away[:, None] - np.abs(knots - knots[:, None])) / 2 / 10
            blocks.append(prior.sd**2 + (prior.drift or prior.sd / 2) ** 2 * decades)
        covariance = block_diag(*blocks)
        sd = np.sqrt(covariance.diagonal())
        own = [self.priors[c.name] for c in self.coordinates]
        with np.errstate(divide="ignore"):
            centre, low, high = np.array(
                [
                    LINKS[p.link][0]([p.centre_at(c.knot), c.low, c.high])
                    for p, c in zip(own, self.coordinates, strict=True)
                ]
            ).T
        bounds = ndtr((np.array([low, high]) - centre) / sd)
        return centre, sd, cholesky(covariance / np.outer(sd, sd), lower=True), bounds

    def scores(self, points: Array) -> Array:
        """Each coordinate as a standard normal score under its own prior."""
        return np.asarray(points @ self._normal[2].T)

    def values(self, points: Array) -> Array:
        return self.at_scores(self.scores(points))

    def at_scores(self, scores: Array) -> Array:
        centre, sd, _, (below, above) = self._normal
        values = centre + sd * ndtri((below + (above - below) * ndtr(scores)).clip(TAIL, 1 - TAIL))
        for link, (_, back) in LINKS.items():
            own = [self.priors[c.name].link == link for c in self.coordinates]
            values[..., own] = back(values[..., own])
        low, high = np.array([(c.low, c.high) for c in self.coordinates]).T
        return np.asarray(values.clip(low, high))

    def changes(self, point: Array) -> dict[str, Value]:
        return path_values(dict(zip(self.labels, self.values(point).tolist(), strict=True)))


def full_model(
    model: Model, cells: pd.DataFrame, profile: Profile | None, freedom: Freedom, with_use: bool
) -> tuple[Model, list[str], Priors]:
    """The model at the centre of its priors, the names of the free parameters, and those priors.

    A parameter is free if it has a prior and is not `fixed`, or if `free` or `ranges` names it.
    """
    words, fixed, ranges = freedom
    seen = trend(cells)
    priors, known = _country_priors(model, seen, profile, with_use)
    named = [searchable(word, model) for word in words if word.lower() not in PRESETS]
    named += [name for word in words for name in PRESETS.get(word.lower(), ()) if name not in fixed]
    named += [searchable(name, model) for name in ranges if name not in fixed]
    held = held_values(with_use) | {
        "desired_cap": int(np.clip(math.ceil(CAP_OVER_PEAK * seen.peak_tfr), *CAPS)),
        "norm_start_year": max(seen.onset - 5, model.fitted_years[0]),
        "union_turning_cohort": model.first_cohort,
        "union_age_first": round(seen.first_start, 1),
        "child_mortality": child_mortality(model.mortality),
    }
    if with_use:
        held |= _held_with_use(profile, model.fitted_years)
    off = {name: 0.0 for name in _displaced(freedom) if name not in (*fixed, *named)}
    if "union_earliest_age" in off:
        priors["union_spread"] = priors["union_spread"]._replace(centre=0.17)
    centres: dict[str, Any] = {name: prior.centre for name, prior in priors.items()} | held | off
    highest_norm = _highest_norm(centres | dict(fixed), model)
    centres["initial_norm"] = min(centres["initial_norm"], highest_norm)
    defaults = {name: entry.default for name, entry in CATALOGUE.items()}
    # A midpoint is left to `with_changes`, which refuses one that has no effect.
    others = {name: value for name, value in fixed.items() if name not in MIDPOINTS.values()}
    model = model.as_fitted(defaults | centres | others)
    model = with_changes(model, fixed).as_fitted(fixed)

    names = [name for name in priors if name not in (*known, *fixed, *off)]
    names = [name for name in CATALOGUE if name in (*names, *named)]
    if not names:
        raise none_free()
    limits = {name: (float(CATALOGUE[name].low), float(CATALOGUE[name].high)) for name in names}
    if "initial_norm" in limits:
        limits["initial_norm"] = (limits["initial_norm"][0], highest_norm)
    limits = checked_ranges(limits, ranges, model)
    chosen = {name: _within(priors.get(name), name, model, ranges.get(name)) for name in names}
    coordinates = (
        Coordinate(name, knot, *limits[name])
        for name in names
        for knot in _knots(name, model, chosen[name].knot_years)
    )
    return model, names, Priors(tuple(coordinates), chosen)


def _held_with_use(profile: Profile | None, years: tuple[int, int]) -> dict[str, Value]:
    knots = evenly_spaced(*years, 10)
    ratios = sex_ratio_at_birth(profile.country if profile else None, knots).round(3).tolist()
    path = dict(zip(knots, ratios, strict=True))
    held: dict[str, Value] = {"sex_ratio_at_birth": path if np.ptp(ratios) else ratios[0]}
    if profile:
        held[USE] = round(
            float(np.clip(profile.figures["contraception_ceiling"].value, 0.6, 0.95)), 3
        )
    return held


def _displaced(freedom: Freedom) -> list[str]:
    """The mechanisms that give way to the paper's rule, because a parameter of that rule is set."""
    given = {*freedom.fixed, *freedom.ranges} - freedom.listed
    displaced = ["desired_spread"] if "desired_scale" in given else []
    # Both models have a spread of the age at union, but the paper's is half as large.
    if "union_spread" in given and not freedom.is_beyond_paper:
        displaced.append("union_earliest_age")
    return displaced


def _highest_norm(values: Mapping[str, Any], model: Model) -> float:
    """The largest that the cap and the scale of desired size allow."""
    shape = {name: values[name] for name in ("desired_cap", "desired_scale") if name in values}
    allowed = model.parameters.replace(shape | {"initial_norm": 1}).highest_norm
    return min(allowed, CATALOGUE["initial_norm"].high)


def priors_from_rates(model: Model, cells: pd.DataFrame) -> dict[str, Prior]:
    """The priors without a profile, which moves no path's drift."""
    return _country_priors(model, trend(cells), None, bool(model.parameters[USE]))[0]


def _country_priors(
    model: Model, seen: Trend, profile: Profile | None, with_use: bool
) -> tuple[dict[str, Prior], list[str]]:
    """The priors, and the names of those that are held because the country has data on them."""
    catalogue = beliefs(with_use)
    priors = {name: entry.prior for name, entry in catalogue.items() if entry.prior}
    high = float(np.clip((seen.peak_tfr - LOW_TFR) / (HIGH_TFR - LOW_TFR), 0, 1))
    # Where births come late, fewer women ever form a union (Hajnal's pattern).
    never = float(np.interp(seen.lowest_start, *NEVER_BY_START))
    if profile:
        never *= (profile.figures["never_in_union"].value / USUAL_NEVER) ** 0.7
    priors["never_in_union"] = priors["never_in_union"]._replace(centre=min(never, 0.2))
    for name, prior in priors.items():
        if other := catalogue[name].high_fertility_prior:
            centre, sd, drift = (
                (1 - high) * getattr(prior, part) + high * getattr(other, part)
                for part in ("centre", "sd", "drift")
            )
            nearer = other if high > 0.5 else prior
            priors[name] = nearer._replace(centre=centre, sd=sd, drift=drift)

    def move(name: str, centre: float, sd: float | None = None) -> None:
        priors[name] = priors[name]._replace(centre=centre, sd=sd or priors[name].sd)

    # Where the TFR has swung, the intention to have a child is known to move faster.
    intention = priors["intention_factor"]
    drift = min(intention.drift + DRIFT_PER_SWING * seen.swings, 0.5)
    priors["intention_factor"] = intention._replace(drift=drift)
    move("initial_norm", max(priors["initial_norm"].centre, 0.85 * seen.peak_tfr))
    move("union_age_lowest", max(seen.lowest_start - 1.5, 14))
    if with_use:  # the surveys of abortions are recent
        priors["abortion_chance"] = priors["abortion_chance"]._replace(anchor=LATEST_YEAR)
    for transition in model.inferred:
        priors[MIDPOINTS[transition]] = Prior(seen.midpoint - 25, 15, "linear")
    if profile is None:
        move("contraception_year", seen.midpoint + 10)
        return priors, []

    figures = profile.figures
    midpoint, speed = figures["contraception_midpoint"], figures["contraception_speed"]
    # The model's midpoint is that of the unschooled, and a year of school brings it a year forward.
    graded = model.with_parameters({"school_grades": int(with_use)})
    schooling = _mean_schooling(graded, round(midpoint.value) - 30)
    move("contraception_year", midpoint.value + schooling + 1, midpoint.se)
    move("contraception_speed", speed.value, speed.se / speed.value)
    known = ["contraception_year", "contraception_speed"] * midpoint.own
    if with_use:
        return priors | _paths_of_use(priors, profile, model.fitted_years, high), known
    unmet = 1 - figures["contraception_ceiling"].value
    move("residual_risk", priors["residual_risk"].centre + 0.1 * unmet)
    uncontrolled = 1 - 0.6 * figures["traditional_control"].value
    move("risk_before_contraception", priors["risk_before_contraception"].centre * uncontrolled)
    # The survey is recent, and breastfeeding was longer before. The model's least is six months.
    months = figures["insusceptible_months"].value
    move("insusceptible_months", max(months, 7) + 3 * high)
    return priors, known


def _paths_of_use(
    priors: Mapping[str, Prior], profile: Profile, years: tuple[int, int], high: float
) -> dict[str, Prior]:
    """The priors of the paths whose course the profile foretells.

    That of abortion is not among them, so a fit that gives its figures no weight is blind to them.
    """
    figures = determinants(profile.country).dropna(subset="year")
    by_year = figures[figures["age"].isna()].pivot(
        index="year", columns="indicator", values="value"
    )
    traditional = by_year["traditional_use"] / (by_year["traditional_use"] + by_year["unmet_need"])
    partnered = by_year["demand_single"] / SINGLES_WITH_DEMAND

    def following(name: str, shares: pd.Series) -> Prior:
        course = shares.dropna().clip(0.02, 0.85)
        points = tuple(zip(course.index.astype(int), course, strict=True))
        return priors[name]._replace(centre=course.mean(), course=points, anchor=years[1] - 10)

    # A survey gives the median, and breastfeeding was longer before. The least is six months.
    survey = profile.figures["insusceptible_months"]
    date = survey.year or years[1]
    months = max(survey.value + MEAN_OVER_MEDIAN, SHORTEST_MONTHS)
    course = ((date - SHORTENING_YEARS, months + SHORTENING * high), (date, months))
    return {
        "traditional_chance": following("traditional_chance", NON_USERS_WITH_NEED * traditional),
        "premarital_share": following("premarital_share", partnered),
        "insusceptible_months": priors["insusceptible_months"]._replace(
            centre=months, sd=survey.se / survey.value, course=course, anchor=date
        ),
    }


def _mean_schooling(model: Model, cohort: int) -> float:
    cohort = max(cohort, model.first_cohort)
    by_level = (1 - years_of_school(model, cohort)[0][-1]).sum(axis=1)
    return float(education_shares(model, cohort)[-1] @ by_level)


def child_mortality(mortality: Mortality | None) -> Value:
    """A path of the chance of dying before five, with a knot at most every five years."""
    if mortality is None:
        return 0.0
    table = mortality.table
    lived = (np.minimum(table["age"] + table["width"], CHILD_YEARS) - table["age"]).clip(lower=0)
    hazard = (table["rate"] * lived).groupby(table["year"]).sum()
    # The first cohorts of a cohort table were past childhood when its records began.
    hazard = hazard[lived.groupby(table["year"]).sum() >= CHILD_YEARS]
    hazard = hazard.groupby(hazard.index // 5).head(1)
    chances = (-np.expm1(-BOYS_EXCESS * hazard)).round(4)
    return {int(year): float(q) for year, q in chances.items() if 1700 <= int(year) <= 2300} or 0.0


def _within(prior: Prior | None, name: str, model: Model, given: Span | None) -> Prior:
    """The prior, or one about the held value; spread over a user's range that it would miss."""
    entry, value = definition(name), model.parameters[name]
    if prior is None:
        low, high = given or entry.plausible or (entry.low, entry.high)
        centre = float(np.mean(list(value.values()))) if isinstance(value, dict) else value
        prior = Prior(centre, (high - low) / 4, "linear")
    centres = [prior.centre, *(centre for _, centre in prior.course)]
    if given and not given[0] < min(centres) <= max(centres) < given[1]:
        middle, quarter = (given[0] + given[1]) / 2, (given[1] - given[0]) / 4
        prior = Prior(middle, quarter, "linear", knot_years=prior.knot_years)
    return prior


def _knots(name: str, model: Model, gap: int | None) -> list[int] | list[None]:
    (first, last), value = model.fitted_years, model.parameters[name]
    if isinstance(value, dict):
        return list(value)
    if gap is None:
        return [None]
    before, after = leads(name, model)
    return evenly_spaced(first - before, last - after, gap)
