"""One change of a scenario: when and whom it reaches, and what it makes of a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inputs import Education, InputError, Work
from inputs.errors import option

from ..model.constants import LEVELS, Array, ratio
from ..model.custom import Mechanism
from ..model.effects import SCALED, TRAITS, Effect, along, reach
from ..model.mechanisms.declaration import USE, Clock
from ..model.parameters import CATALOGUE
from ..model.specification import Model
from ..model.transitions import SHARES, mean_schooling, schooling_ladder, table_shares
from ..sources import check_switched_on, with_changes
from .policies import Policy

CHILD_SURVIVAL = "child_survival"
PAPER_TRANSITIONS = ("education", "work", "contraception")
TRANSITIONS = (*PAPER_TRANSITIONS, CHILD_SURVIVAL)
MIGRATION = "migration"  # a change of the population projection, not of the model
# With contraceptive use, these paths are part of its transition.
USE_PATHS = ("use_factor", "traditional_chance", "long_acting_chance", "permanent_chance")
NEVER = CATALOGUE["contraception_year"].high


MECHANISM = "mechanism"  # adds one of the user's own
OF_THE_MODEL = "mechanism "  # before the name of one that the model has, which may be any name
OUTCOME_OF = {parameter: outcome for outcome, parameter in SCALED.items()}


class Indicator(NamedTuple):
    """One that a scenario can state, and the parameter that is moved to reach it."""

    lever: str  # none, where the user names it
    low: float
    high: float
    unit: str


AIMS = {
    "modern_use": Indicator("use_factor", 0, 1, "a share"),
    "long_acting_share": Indicator("long_acting_chance", 0, 1, "a share"),
    "permanent_share": Indicator("permanent_chance", 0, 1, "a share"),
    "aborted_share": Indicator("abortion_chance", 0, 1, "a share"),
    "mean_union_age": Indicator("union_pace", 14, 45, "an age"),
    "tfr": Indicator("", 0.1, 12, "births per woman"),
}


@dataclass(frozen=True)
class Change:
    """Without `start` it holds for all time. With `full_by` it grows linearly from `start`."""

    target: str  # a parameter, transition, indicator, policy or mechanism; MIGRATION or MECHANISM
    action: str  # set, scale or shift; freeze, delay or replace; or add
    amount: Any  # a number, or a series of them by year; True for freeze; a table; a mechanism
    start: int | None = None
    full_by: int | None = None
    end: int | None = None  # the last year in which it holds
    where: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)  # values, by trait
    by: str | None = None  # the lever of a TFR
    policy: Policy | None = None  # the record of the target, or of that lever
    years: int = 1  # for which a policy's sum is paid

    @property
    def clock(self) -> Clock:
        if self.target not in CATALOGUE:
            return "cohort" if self.target in SHARES else "year"
        return CATALOGUE[self.target].clock

    @property
    def is_series(self) -> bool:
        return isinstance(self.amount, Mapping)

    @property
    def is_solved(self) -> bool:
        """Whether it takes trial runs to find what it makes of a model."""
        return self.target in AIMS or self.policy is not None

    @property
    def lever(self) -> str:
        """What is changed in the model: a parameter or a policy, or else the target itself."""
        name = self.by or self.target
        return AIMS[name].lever if name in AIMS else name

    def apply(self, model: Model, until: int, *, clip: bool = False) -> Model:
        """With `clip`, a scale or a shift stops at the edge of the parameter's valid range.

        One that `is_solved` is only checked.
        """
        first = model.first_year if self.is_solved else model.first_cohort
        for key, year in (("from", self.start), ("full_by", self.full_by)):
            if year is not None and not first <= year <= until:
                place = f"its series' year {year}" if self.is_series else f"{key} = {year}"
                raise InputError(
                    f"{place} is outside the run, {first} to {until}.",
                    f"Change it, or raise {option('until')}." if year > until else "Change it.",
                )
        if self.end is not None and self.end < first:
            raise InputError(f"until = {self.end} is before the run, from {first}.", "Change it.")
        if self.target == "tfr" and self.start == min(self.end or until, until):
            raise InputError(
                f"births follow their decisions by a year, so no lever moves them in {self.start}.",
                "Begin a year sooner, or end later.",
            )
        if self.target in AIMS and self.lever in CATALOGUE:
            check_switched_on([self.lever], model, self.by or self.target)
        if self.target == MIGRATION or self.is_solved:
            return model
        years = np.arange(model.first_cohort, until + 1)
        if self.target == MECHANISM:
            outcome, table, _ = self.amount.effect()
            strength = along("year", self.strength(years)) * reach(self.where)
            return with_effects(model, Effect(outcome, table, strength))
        if self.target in SHARES:
            return self._shares(model, years, clip)
        if self.target == "contraception":
            return self._contraception(model, years)
        if self.target == CHILD_SURVIVAL:
            deaths = model.parameters.at("child_mortality", self._clock_reads(years))
            return _with_path(model, "child_mortality", years, deaths)
        if self.target in CATALOGUE:
            return self._parameter(model, years, clip)
        return self._mechanism(model, years)

    def _mechanism(self, model: Model, years: Any) -> Model:
        """A scale is of the logarithm of its multipliers, so 0 switches it off."""
        own, strength = self.mechanism(model), self.changed(years, np.ones(len(years)))
        if own is None:
            raise InputError("the model has no such mechanism.")
        changed = (x.with_strength(strength) if x is own else x for x in model.mechanisms)
        return replace(model, mechanisms=tuple(changed))

    def mechanism(self, model: Model) -> Mechanism | None:
        """The one that it adds or scales, if any."""
        named = {OF_THE_MODEL + own.name: own for own in model.mechanisms}
        return self.amount if self.target == MECHANISM else named.get(self.target)

    def _parameter(self, model: Model, years: Any, clip: bool) -> Model:
        before, entry = model.parameters.at(self.target, years), CATALOGUE[self.target]
        after = self.changed(years, before)
        if self.target == USE and after.all() != before.all():
            raise InputError(
                "a scenario cannot turn the simulation of contraceptive use on or off.",
                "Choose the model when you calibrate, and change contraception or use_factor here.",
            )
        if clip and self.action != "set":
            highest = model.parameters.highest_norm if self.target == "initial_norm" else np.inf
            after = after.clip(entry.low, min(entry.high, highest))
        return self.with_values(model, years, after)

    def with_values(self, model: Model, years: Any, values: Array) -> Model:
        """The model with this path of the lever, for the women whom the change reaches."""
        changed = _with_path(model, self.lever, years, values)
        if not self.where:
            return changed
        before = model.parameters.at(self.lever, years)
        if values[before == 0].any():
            raise InputError(f"{self.lever} is 0 for everyone, so it cannot be raised for some.")
        factors = along("year", ratio(values, before, empty=1.0))
        return with_effects(model, Effect(OUTCOME_OF[self.lever], factors, reach(self.where)))

    def _contraception(self, model: Model, years: Any) -> Model:
        """The diffusion depends on the year less its midpoint, so moving that stops its clock."""
        for name in USE_PATHS:
            model = _with_path(
                model, name, years, model.parameters.at(name, self._clock_reads(years))
            )
        midpoint = model.parameters.at("contraception_year", years)
        later = np.minimum(midpoint + (years - self._clock_reads(years)), NEVER)
        return _with_path(model, "contraception_year", years, later)

    def _shares(self, model: Model, cohorts: Any, clip: bool) -> Model:
        shares, first, last = SHARES[self.target], int(cohorts[0]), int(cohorts[-1])
        before = shares(model, last)
        if self.action == "replace":
            after = self.phased(cohorts[:, None], before, table_shares(self.amount, first, last))
        elif self.action in _OPERATIONS and self.target == "work":
            after = self.changed(cohorts[:, None], before).clip(0, 1)
        elif self.action in _OPERATIONS:
            after = self._schooled(model, cohorts, before, clip)
        else:
            like = np.maximum(self._clock_reads(cohorts), first).astype(int)
            after = shares(model, max(int(like.max()), last))[like - first]
        table: dict[str, Any] = {self.target: _shares_table(self.target, first, after.tobytes())}
        return replace(model, **table)

    def _schooled(self, model: Model, cohorts: Any, before: Array, clip: bool) -> Array:
        """The shares by level that give each cohort its changed mean years, or the nearest."""
        ladder, usual = schooling_ladder(before), mean_schooling(model, before)
        means, wanted = mean_schooling(model, ladder), self.changed(cohorts, usual)
        beyond = np.maximum(means[0] - wanted, wanted - means[-1])
        at = int(self.strength(cohorts).argmax())  # the first cohort that it reaches in full
        if beyond[at] > 0 and wanted[at] != usual[at] and not clip:
            raise InputError(
                f"women born in {cohorts[at]} would have {wanted[at]:.1f} years of school, from "
                f"{usual[at]:.1f} in the base.",
                f"It is in years, and can be from {means[0, at]:.1f} to {means[-1, at]:.1f}.",
            )
        after = before.copy()
        for n in np.flatnonzero(wanted != usual):
            after[n] = [np.interp(wanted[n], means[:, n], own) for own in ladder[:, n].T]
        return after

    def _clock_reads(self, years: Any) -> Array:
        """The date that a frozen or delayed transition has reached in each year.

        A delay from a given year is a pause: the transition stands still, and never goes back.
        """
        delay = np.inf if self.action == "freeze" else self.amount
        dates = years - delay
        if self.start is not None:
            dates = np.where(years < self.start, years, np.maximum(dates, self.start))
        return np.asarray(dates if self.end is None else np.where(years > self.end, years, dates))

    def amounts(self, years: Any) -> Array:
        """A series is linear between its years, and level after the last."""
        if self.is_series:
            return np.interp(years, list(self.amount), list(self.amount.values()))
        return np.full(np.shape(years), self.amount)

    def operation(self, years: Any, before: Array) -> Array:
        """The values once they are set, scaled or shifted in full."""
        return np.asarray(_OPERATIONS[self.action](before, self.amounts(years)))

    def changed(self, years: Any, before: Array) -> Array:
        return self.phased(years, before, self.operation(years, before))

    def strength(self, years: Any) -> Array:
        """How far it is in force in each year, from 0 to 1."""
        part = np.ones(np.shape(years))
        if self.start is not None and self.full_by is not None:
            part = ((years - self.start) / (self.full_by - self.start)).clip(0, 1)
        return np.asarray(part * (years >= (self.start or 0)) * (years <= (self.end or np.inf)))

    def phased(self, years: Any, before: Array, after: Array) -> Array:
        """The values in each year, as the change comes into force and ends."""
        part = self.strength(years)
        return np.where(part == 1, after, before + part * (after - before))


class Total(NamedTuple):
    """What the changes of one policy come to, by year, for the women whom the same ones reach."""

    whom: Array
    size: Array  # at present value
    paid: Array


def totals(changes: Sequence[Change], years: Any) -> list[Total]:
    masks = np.array(np.broadcast_arrays(*(reach(change.where) for change in changes)), bool)
    found = []
    for reaching in np.unique(masks.reshape(len(masks), -1), axis=1).T:
        sums = np.zeros((2, len(years)))
        for change in (own for own, reaches in zip(changes, reaching, strict=True) if reaches):
            assert change.policy is not None
            times = np.array([[change.policy.present_value(change.years)], [change.years]])
            after = sums * (change.action == "shift") + change.amounts(years) * times
            sums = change.phased(years, sums, after)
        if reaching.any():
            found.append(Total(1.0 * (reaching == masks.T).all(axis=-1).T, *sums))
    return found


def with_effects(model: Model, *effects: Effect) -> Model:
    return replace(model, effects=(*model.effects, *effects))


def condition_text(trait: str, values: tuple[Any, ...]) -> Any:
    """As a scenario file has it."""
    every = TRAITS[trait].tolist()
    if trait in ("education", "work"):
        return values[0] if len(values) == 1 else list(values)
    spans = []
    for run in np.split(values, np.flatnonzero(np.diff(values) > 1) + 1):
        last = "+" if run[-1] == every[-1] else f"-{run[-1]}" * (len(run) > 1)
        spans.append(f"{run[0]}{last}")
    return spans[0] if len(spans) == 1 else spans


_OPERATIONS: dict[str, Any] = {
    "set": lambda _, amounts: amounts,
    "scale": np.multiply,
    "shift": np.add,
}


@lru_cache(maxsize=64)
def _shares_table(transition: str, first_cohort: int, values: bytes) -> Education | Work:
    """Members with the same shares get the same table, and so all that is cached under it."""
    table = pd.DataFrame(np.frombuffer(values).reshape(-1, len(LEVELS)), columns=list(LEVELS))
    table = table.assign(cohort=first_cohort + table.index)
    return (Education if transition == "education" else Work)(table, "a scenario", "")


def _with_path(model: Model, name: str, years: Any, values: Array) -> Model:
    """A knot in every year, so that each year left alone keeps its value to the last bit."""
    level = (values == values[0]).all()
    path = dict(zip(years.tolist(), values.tolist(), strict=True))
    if name == "union_pace" and model.usual_pace is None:
        model = replace(model, usual_pace=model.parameters[name])
    return with_changes(model, {name: float(values[0]) if level else path})
