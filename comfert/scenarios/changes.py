"""One change that a scenario makes to a parameter or a transition, and how it is applied."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from inputs import Education, InputError, Work

from ..model.catalogue import CATALOGUE, Clock
from ..model.constants import LEVELS
from ..model.rules import Array
from ..model.specification import Model
from ..model.transitions import SHARES, table_shares
from ..sources import with_changes

TRANSITIONS = ("education", "work", "contraception")
NEVER = CATALOGUE["contraception_year"].high


@dataclass(frozen=True)
class Change:
    """Without `start` it holds for all time. With `full_by` it grows linearly from `start`."""

    target: str  # a parameter, or one of TRANSITIONS
    action: str  # set, scale or shift; or freeze, delay or replace
    amount: Any  # a number; True for freeze; a table for replace
    start: int | None = None
    full_by: int | None = None

    @property
    def clock(self) -> Clock:
        if self.target in TRANSITIONS:
            return "cohort" if self.target in SHARES else "year"
        return CATALOGUE[self.target].clock

    def describe(self) -> str:
        phrase = _PHRASES[self.action].format(self.amount)
        if self.start is None:
            return f"{self.target} {phrase} for all time"
        when = "for women born from" if self.clock == "cohort" else "from"
        ramp = f", in full by {self.full_by}" if self.full_by else ""
        return f"{self.target} {phrase} {when} {self.start}{ramp}"

    def apply(self, model: Model, until: int) -> Model:
        for key, year in (("from", self.start), ("full_by", self.full_by)):
            if year is not None and not model.first_cohort <= year <= until:
                raise InputError(
                    f"{key} = {year} is outside the run, {model.first_cohort} to {until}. "
                    f"Change it{', or raise --until' * (year > until)}."
                )
        years = np.arange(model.first_cohort, until + 1)
        if self.target in SHARES:
            return self._shares(model, years)
        if self.target == "contraception":
            return self._contraception(model, years)
        return self._parameter(model, years)

    def _parameter(self, model: Model, years: Any) -> Model:
        before = model.parameters.at(self.target, years)
        after = _OPERATIONS[self.action](before, self.amount)
        return _with_path(model, self.target, years, self._phased(years, before, after))

    def _contraception(self, model: Model, years: Any) -> Model:
        """The diffusion depends on the year less its midpoint, so moving that stops its clock."""
        midpoint = model.parameters.at("contraception_year", years)
        if self.action == "freeze" and self.start is None:
            return _with_path(model, "contraception_year", years, np.full(len(years), NEVER))
        later = np.minimum(midpoint + (years - self._clock_reads(years)), NEVER)
        return _with_path(model, "contraception_year", years, later)

    def _shares(self, model: Model, cohorts: Any) -> Model:
        shares, first, last = SHARES[self.target], int(cohorts[0]), int(cohorts[-1])
        before = shares(model, last)
        if self.action == "replace":
            after = self._phased(cohorts[:, None], before, table_shares(self.amount, first, last))
        else:
            like = np.maximum(self._clock_reads(cohorts), first).astype(int)
            after = shares(model, max(int(like.max()), last))[like - first]
        table = pd.DataFrame(after, columns=list(LEVELS)).assign(cohort=cohorts)
        if self.target == "education":
            return replace(model, education=Education(table, "a scenario", ""))
        return replace(model, work=Work(table, "a scenario", ""))

    def _clock_reads(self, years: Any) -> Array:
        """The date that a frozen or delayed transition has reached in each year.

        A delay from a given year is a pause: the transition stands still, and never goes back.
        """
        delay = np.inf if self.action == "freeze" else self.amount
        if self.start is None:
            return np.asarray(years - delay)
        return np.where(years < self.start, years, np.maximum(years - delay, self.start))

    def _phased(self, years: Any, before: Array, after: Array) -> Array:
        if self.start is None:
            return after
        if self.full_by is None:
            return np.where(years < self.start, before, after)
        part = ((years - self.start) / (self.full_by - self.start)).clip(0, 1)
        return np.where(part == 1, after, before + part * (after - before))


_OPERATIONS: dict[str, Any] = {"set": np.full_like, "scale": np.multiply, "shift": np.add}
_PHRASES = {
    "set": "set to {:g}",
    "scale": "scaled by {:g}",
    "shift": "shifted by {:+g}",
    "freeze": "frozen",
    "delay": "delayed by {:g} years",
    "replace": "replaced by {0.source}",
}


def _with_path(model: Model, name: str, years: Any, values: Array) -> Model:
    """A knot in every year, so that each year left alone keeps its value to the last bit."""
    level = (values == values[0]).all()
    path = dict(zip(years.tolist(), values.tolist(), strict=True))
    return with_changes(model, {name: float(values[0]) if level else path})
