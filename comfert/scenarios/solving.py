"""Find, in each draw, the levers that bring a scenario's indicators to the values that it states.

A lever has a value for each year. One trial shows how its indicator answers a lasting step, and
that gives the slopes for every year. Steps of Gauss-Newton follow, each with a trial of its own.
The draws share most of a step; each keeps as much of its own as stands out from its noise.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz
from scipy.stats import trim_mean

from inputs import InputError

from ..execution import Scheduler
from ..fitting.priors import LINKS
from ..model.constants import USUAL_SCHOOLING, Array, ratio
from ..model.determinants import determinants
from ..model.effects import Effect, along
from ..model.engine import Counts
from ..model.indicators import mean_union_ages
from ..model.mechanisms.declaration import Link
from ..model.parameters import CATALOGUE
from ..model.rules import build_rules
from ..model.specification import Model
from ..progress import stages
from .changes import AIMS, Change, with_effects
from .definitions import BASE, Scenario, placed
from .experiment import Experiment, Tables, read_indicators
from .futures import Future
from .responses import Measure, Responses
from .steering import Trials

PROBE_SHARE, PASS_SHARE = 0.2, 0.4  # of a whole trial, for each variant
MOST_PASSES = 6
NEAR_ENOUGH = 0.1  # a miss of this share of the change is left to one last step
# Penalties on a lever's yearly steps, in the draws' mean and in each one's departure from it.
POOLED_ROUGHNESS, OWN_ROUGHNESS = 0.15, 8.0
PROBES = {"log": 0.4, "logit": 0.6, "linear": 0.25}  # the last is of its usual range
FURTHEST = 12  # that a lever goes, in such steps
LONGEST_STRIDE = 3.0
FULL_USE = 40.0  # odds of a modern method, at which hardly anyone who could use one is left
EDGE = 0.005  # by which a target may pass its limit in a trial, by chance


class Aim:
    """One indicator of one scenario, with its lever's departure from the base by [member, year]."""

    def __init__(self, changes: Sequence[Change], trials: Trials, measure: Measure | None) -> None:
        design = trials.design
        self.changes, self.change, self.measure = changes, changes[0], measure
        self.indicator, self.design = self.change.target, design
        first = min(change.start or 0 for change in changes)
        last = min(max(change.end or design.until for change in changes), design.until)
        self.years = np.arange(first, last + 1)
        self.rows = self.years - design.years[0]
        self.cohorts = np.arange(design.ensemble.model.first_cohort, design.until + 1)
        self.link: Link
        self.link, self.step = ("log", 0.0) if measure else self._scale()
        self.levers = np.full((len(design.members), len(self.years)), self.step)  # for the probe
        self.slopes: Array | None = None  # [year, year of a step in the lever]
        self.passes, self.is_done = 0, False
        self._moves = np.zeros(self.levers.shape)  # that the last trial called for
        self._strides = np.ones(self.levers.shape)  # what multiplied them

    def _scale(self) -> tuple[Link, float]:
        """That on which the parameter is moved, and the step that is tried."""
        entry = CATALOGUE[self.change.lever]
        values = self.design.members[0].parameters.at(entry.name, self.years)
        if entry.high == 1 and 0 < values.min() <= values.max() < 1:
            return "logit", PROBES["logit"]
        low, high = entry.plausible or (entry.low, entry.high)
        sign = 1 if values.max() < entry.high else -1
        if entry.low >= 0 and values.min() > 0 and high > 2.5 * low:
            return "log", sign * PROBES["log"]
        return "linear", sign * PROBES["linear"] * (high - low)

    def target(self, base: Array) -> Array:
        """In the aim's years, from the base's values in them."""
        for change in self.changes:
            base = change.changed(self.years, base)
        return base

    def _by_cohort_year(self) -> Array:
        levers = np.zeros((len(self.levers), len(self.cohorts)))
        levers[:, self.years - self.cohorts[0]] = self.levers
        return levers

    def dosed(self) -> Measure:
        assert self.measure is not None
        return self.measure.giving(self._by_cohort_year())

    def values(self, members: Sequence[Model]) -> Array:
        """[member, year from the first cohort's]: of the parameter, or the size of the policy."""
        if self.measure:
            return self.dosed().payments / self.change.years
        entry, levers = CATALOGUE[self.change.lever], self._by_cohort_year()
        before = np.array([member.parameters.at(entry.name, self.cohorts) for member in members])
        to_link, back = LINKS[self.link]
        with np.errstate(divide="ignore"):
            after = back(to_link(before) + levers).clip(entry.low, entry.high)
        return np.where(levers == 0, before, after)

    def applied(self, members: list[Model]) -> list[Model]:
        if self.measure:
            return self.dosed().applied(members)
        paths = zip(members, self.values(members), strict=True)
        members = [self.change.with_values(member, self.cohorts, path) for member, path in paths]
        return [
            with_effects(member, Effect("intention", along("year", np.exp(-own)), along("year", 1)))
            if own.any()
            else member
            for member, own in zip(members, self.beyond_demand(), strict=True)
        ]

    def beyond_demand(self) -> Array:
        """[member, year from the first cohort's]: the fall in the log of intention.

        Once nearly all who are not trying for a child use a method, more use means that fewer try.
        """
        return np.asarray((self._by_cohort_year() - self._room).clip(0))

    @cached_property
    def _room(self) -> Array:
        if self.indicator != "modern_use":
            return np.array(np.inf)
        every = (
            build_rules(x, women=1, until=self.design.until, seed=0) for x in self.design.members
        )
        odds = np.array([rules.conditions["use_odds"][:, USUAL_SCHOOLING] for rules in every])
        return np.log(ratio(np.array(FULL_USE), odds, empty=np.inf)).clip(0)

    def learn(self, trial: Experiment, name: str) -> None:
        """Move the levers, from a trial of the base and of the variant of that name."""
        base, found = (
            trial.values(own, "period", self.indicator)[:, 0, self.rows] for own in (BASE, name)
        )
        target, (_, low, high, _) = self.target(base), AIMS[self.indicator]
        scaled = (lambda x: np.log(x + low)) if self.indicator == "tfr" else np.positive
        wanted, reached = (
            np.nan_to_num(scaled(own) - scaled(base)) for own in (target.clip(0, high), found)
        )
        if self.slopes is None:
            self._refuse_impossible(pd.DataFrame(base).mean(), pd.DataFrame(target).mean())
            self.slopes = toeplitz(self._step_response(reached), np.zeros(len(self.years)))
            self.levers, reached = np.zeros(self.levers.shape), np.zeros(reached.shape)

        shared = _typical(misses := wanted - reached)
        pooled, own = self._gain(POOLED_ROUGHNESS), self._gain(OWN_ROUGHNESS)
        smoother, departures = self.slopes @ own, misses - shared
        steps = pooled @ shared + departures @ own.T * _real_share(departures, smoother)
        self._move(steps.cumsum(axis=1))
        self.passes += 1
        left, whole = (np.linalg.norm(smoother @ x) for x in (shared, _typical(wanted)))
        self.is_done = self.passes > MOST_PASSES or (
            self.passes > 1 and left <= NEAR_ENOUGH * whole
        )

    def _move(self, moves: Array) -> None:
        """By a secant in each draw and year: further where the last move fell short, else less."""
        noise = 0.1 * np.mean(self.levers**2)
        left = ratio(moves * self._moves, self._moves**2 + noise, empty=0.0)
        self._strides = (self._strides / (1 - left).clip(0.6, 3)).clip(max=LONGEST_STRIDE)
        self.levers, self._moves = self.levers + self._strides * moves, moves
        # A lever goes no further than it can act, or it would have all that way to come back.
        columns = self.years - self.cohorts[0]
        if self.measure:
            self.levers = np.add(*self.dosed().expected(lag=0))[:, columns]
        else:
            entry, to_link = CATALOGUE[self.change.lever], LINKS[self.link][0]
            before = [own.parameters.at(entry.name, self.years) for own in self.design.members]
            with np.errstate(divide="ignore", invalid="ignore"):
                ends = [to_link(end) - to_link(np.array(before)) for end in (entry.low, entry.high)]
            furthest = FURTHEST * abs(self.step)
            self.levers = self.levers.clip(*np.nan_to_num(ends).clip(-furthest, furthest))

    def _step_response(self, probed: Array) -> Array:
        """It changes ever more slowly, and so is smoothed over ever more years."""
        lags = np.arange(len(self.years))
        if self.measure:  # whose lever is the effect itself, a year later
            return np.asarray(lags > 0, float)
        near = np.abs(lags - lags[:, None]) <= lags[:, None] // 3
        return np.asarray(near @ probed.mean(axis=0) / near.sum(axis=1) / self.step)

    def _gain(self, roughness: float) -> Array:
        """From misses to the yearly steps of the lever that best take them away."""
        assert self.slopes is not None
        penalty = roughness * np.mean(self.slopes[:, 0] ** 2) + 1e-12
        squares = self.slopes.T @ self.slopes + penalty * np.eye(len(self.slopes))
        return np.asarray(np.linalg.solve(squares, self.slopes.T))

    def _refuse_impossible(self, base: "pd.Series[float]", target: "pd.Series[float]") -> None:
        _, low, high, _ = AIMS[self.indicator]
        excess = np.nan_to_num(np.maximum(low - target, target - high))
        if excess[at := int(excess.argmax())] > EDGE:
            raise InputError(
                f"it would be {target[at]:.2f} in {self.years[at]}, from about {base[at]:.2f} in "
                "the base.",
                f"It can be from {low:g} to {high:g}, so shift it by {low - base[at]:+.2f} to "
                f"{high - base[at]:+.2f}.",
            )


def _typical(values: Array) -> Array:
    """A mean over the draws, which a few that cannot reach their target do not pull."""
    return np.asarray(trim_mean(values, 0.15))


def _real_share(departures: Array, smoother: Array) -> float:
    """Of the variance of smoothed departures. What smoothing leaves out is taken for the noise."""
    smooth, rest = departures @ smoother.T, np.eye(len(smoother)) - smoother
    noise = np.sum((departures - smooth) ** 2) * np.sum(smoother**2) / np.sum(rest**2)
    return float(max(1 - noise / np.sum(smooth**2), 0)) if smooth.any() else 0.0


@dataclass
class Solution:
    """A scenario's members before its policies and its aims, which `models` adds."""

    scenario: Scenario
    members: list[Model]
    stated: list[Measure] = field(default_factory=list)
    aims: list[Aim] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)

    @property
    def measures(self) -> list[Measure]:
        """With those that are the levers of its aims."""
        return self.stated + [aim.dosed() for aim in self.aims if aim.measure]

    def models(self) -> list[Model]:
        parts: list[Measure | Aim] = [*self.stated, *self.aims]
        return reduce(lambda members, part: part.applied(members), parts, self.members)


def solve(
    solutions: Sequence[Solution],
    future: Future,
    *,
    threads: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
) -> None:
    """Fill in each one's policies and aims. All the scenarios share each trial's base."""
    if not any(change.is_solved for own in solutions for change in own.scenario.changes):
        return
    with stages(progress) as begin:
        trials = Trials(future.design, threads, scheduler, begin("Solving", MOST_PASSES + 1))
        responses = cache(lambda start: Responses.probed(trials, start))
        for solution in solutions:
            _set_up(solution, trials, responses)
        # A probe moves its lever alone, so that the answer is its own and serves every such aim.
        probes: dict[Any, list[tuple[Solution, Aim]]] = {}
        for solution, aim in ((own, x) for own in solutions for x in own.aims):
            key = aim.change.lever, str(aim.change.where), aim.years[0], aim.years[-1]
            probes.setdefault(key, []).append((solution, aim))
        share, variants = PROBE_SHARE, list(probes.values())
        models = [served[0][1].applied(future.design.members) for served in variants]
        while variants:
            has_tfr = any(aim.indicator == "tfr" for served in variants for _, aim in served)
            trial = trials.experiment(
                read_indicators if has_tfr else _read_aims,
                future.design.members,
                *models,
                share=share * (1 + len(models)),
            )
            trial = future.adjust(trial) if has_tfr else trial
            for name, served in zip(list(trial.runs)[1:], variants, strict=True):
                for solution, aim in served:
                    with placed(f"Scenario {solution.scenario.name!r}, {aim.indicator}"):
                        aim.learn(trial, name)
            left = [own for own in solutions if not all(aim.is_done for aim in own.aims)]
            share, variants = PASS_SHARE, [[(own, aim) for aim in own.aims] for own in left]
            models = [own.models() for own in left]


def _set_up(solution: Solution, trials: Trials, responses: Callable[[Any], Responses]) -> None:
    changes = [change for change in solution.scenario.changes if change.is_solved]
    for target in dict.fromkeys(change.target for change in changes):
        own, measures = [change for change in changes if change.target == target], []
        if own[0].policy:
            start = min(change.start or 0 for change in own)
            measures = Measure.of(own, responses(start), trials.design)
        if target in AIMS:
            solution.aims.append(Aim(own, trials, measures[0] if measures else None))
        else:
            solution.stated += measures


def _read_aims(model: Model, counts: Counts) -> Tables:
    columns = determinants(counts.survey) | {"mean_union_age": mean_union_ages(counts)}
    first = model.first_year - model.first_cohort
    return {"period": {name: columns[name][first:] for name in AIMS if name in columns}}
