"""The cohort-component method, by sex and single age, from one 1 July to the next.

Fertility has a first axis of draws, which are all projected at once.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from inputs.revision import Array

from .schedules import AGES, OPEN_AGE

FEMALE = 0
ROUNDS = 3  # of `holding_to`: one for those alive, and the others for their children


class Fertility(NamedTuple):
    """`rates[draw, year, age]` in births per woman, by calendar year and from `first_age` on."""

    rates: Array
    first_age: int

    def births(self, year: int, persons: Array) -> Array:
        """[draw]: in the year at this place, from its `persons[draw, sex, age]` on 1 July."""
        ages = slice(self.first_age, self.first_age + self.rates.shape[2])
        return np.asarray((self.rates[:, year] * persons[:, FEMALE, ages]).sum(axis=1))


class People(NamedTuple):
    persons: Array  # [draw, year, sex, age], on 1 July
    births: Array  # [draw, year], in the calendar year
    lacking: Array  # [draw, year]: emigrants who were not there to leave


@dataclass(frozen=True)
class Components:
    """All that a projection takes besides fertility. A step runs from 1 July to 1 July."""

    start: Array  # [sex, age], or that for each draw
    survival: Array  # [step, sex, age at its end]
    arrivals: Array  # [draw or 1, step, sex, age at its end]: net migrants who are alive then
    sexes: Array  # [step, sex]: the shares of its births

    @classmethod
    def of_years(cls, start: Array, survival: Array, migrants: Array, sex_ratio: Array) -> Self:
        """From figures by calendar year, of which a step has half of one and half of the next."""
        survival, migrants, sex_ratio = (
            (x[:-1] + x[1:]) / 2 for x in (survival, migrants, sex_ratio)
        )
        # Half of those who move have had a birthday by the step's end. All face half of its risk.
        arrivals = (migrants + aged(migrants)) / 2 * np.sqrt(survival)
        sexes = np.column_stack([np.ones_like(sex_ratio), sex_ratio]) / (1 + sex_ratio[:, None])
        return cls(start, survival, arrivals[None], sexes)

    def project(self, fertility: Fertility) -> People:
        """Over the years of `fertility`, the first of which is that of `start`."""
        draws, years = fertility.rates.shape[:2]
        persons = np.empty((draws, years, *self.start.shape[-2:]))
        births = np.empty((draws, years))
        lacking = np.zeros((draws, years))
        persons[:, 0] = self.start
        births[:, 0] = fertility.births(0, persons[:, 0])
        for step in range(years - 1):
            after = aged(persons[:, step]) * self.survival[step] + self.arrivals[:, step]
            births[:, step + 1] = fertility.births(step + 1, after.clip(0))
            born = births[:, step : step + 2].mean(axis=1)
            after[:, :, 0] += np.outer(born, self.sexes[step] * self.survival[step, :, 0])
            persons[:, step + 1] = after.clip(0)
            lacking[:, step + 1] = -after.clip(max=0).sum(axis=(1, 2))
        return People(persons, births, lacking)

    def holding_to(self, known: dict[int, Array], fertility: Fertility) -> Self:
        """With arrivals that carry each draw through the populations `known` after so many steps.

        They are the residual: what each cohort gains or loses, spread evenly over its years.
        """
        if not known:
            return self
        arrivals = self.arrivals.repeat(len(fertility.rates), axis=0)
        start = self.start
        first = 0
        for last, target in sorted(known.items()):
            steps = slice(first, last)
            part = Components(start, self.survival[steps], arrivals[:, steps], self.sexes[steps])
            rates = fertility._replace(rates=fertility.rates[:, first : last + 1])
            for _ in range(ROUNDS):
                gap = target - part.project(rates).persons[:, -1]
                arrivals[:, steps] += _along_cohorts(gap, part.survival)
            start = target
            first = last
        return replace(self, arrivals=arrivals)


def aged(persons: Array) -> Array:
    """Everyone a year older."""
    older = np.zeros_like(persons)
    older[..., 1:] = persons[..., :-1]
    older[..., -1] += persons[..., -1]
    return older


def _along_cohorts(gap: Array, survival: Array) -> Array:
    """[draw, step, sex, age]: arrivals whose survivors make up `gap` at the end of the steps."""
    steps = len(survival)
    arrivals = np.zeros((len(gap), *survival.shape))
    arrivals[:, -1, :, OPEN_AGE] = gap[..., OPEN_AGE]
    share = (gap / np.minimum(AGES + 1, steps))[..., :OPEN_AGE]
    for step in reversed(range(steps)):
        ages = share.shape[-1]
        arrivals[:, step, :, :ages] = share
        share = (share / survival[step, :, :ages])[..., 1:]
    return arrivals
