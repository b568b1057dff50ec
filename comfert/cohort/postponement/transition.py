"""One population's postponement transition: its schedules, and the benchmark they are held to."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inputs import InputError
from inputs.errors import counted

from ... import options
from ..surface import Surface
from .benchmark import choose
from .schedules import ALL, Schedules

GROUPINGS = (("1", "2", "3+"), ("1", "2+"))
ANSWERS = {"none": None, "true": True, "1": True, "false": False, "0": False}  # also from --set
ORDER_FILES = "such as the HFD's ccfrVHbo.txt, asfrVHbo.txt or asfrRRbo.txt"


@dataclass(frozen=True, eq=False)
class Transition:
    """`schedules` are by birth order, and last for all births. Recuperation is counted to `age`."""

    population: str
    schedules: dict[str, Schedules]
    benchmark: int
    onset: int | None  # None if the benchmark was given
    age: int
    notes: list[str]

    @property
    def total(self) -> Schedules:
        return self.schedules[ALL]

    @property
    def orders(self) -> list[str]:
        return [name for name in self.schedules if name != ALL]

    @property
    def latest(self) -> int:
        """The youngest cohort to have reached `age`."""
        return int(self.total.seen_to(self.age)[-1])

    def require_cohorts(self, count: int, purpose: str) -> None:
        if (self.total.seen_to(self.age) > self.benchmark).sum() < count:
            wanted = "a cohort" if count == 1 else f"{count} cohorts"
            raise InputError(
                f"{purpose} needs {wanted} after the benchmark of {self.benchmark} to have reached "
                f"{self.age}, and in {self.population} the youngest to have done so is "
                f"{self.latest}. Give later rates, an earlier benchmark or a lower age."
            )


def transition(
    surface: Surface, benchmark: Any = None, age: Any = 40, by_order: bool | None = None
) -> Transition:
    """By default the benchmark is found, and birth orders are used if the surface has them."""
    age, population = checked_age(age), surface.population
    total = Schedules.of(surface)
    seen = total.seen_to(age)
    if not len(seen):
        gaps = ", with gaps," * bool(np.isnan(surface.rates).all(axis=1).any())
        raise InputError(
            f"No cohort of {population} is observed from {surface.ages[0]} up to {age}. That needs "
            f"{age - surface.ages[0]} years of rates in a row, and it has "
            f"{counted(len(surface.rates), 'year')}{gaps} up to {surface.last_year}. Give a "
            "longer series, or a lower age."
        )
    orders = {} if by_order is False else _orders(surface)
    start: int | None = None
    notes: list[str] = []
    if benchmark is None:
        first = orders["1"] if orders and len(orders["1"].seen_to(age)) else total
        benchmark, start, notes = choose(first, total, age)
    benchmark = options.whole_number("benchmark", benchmark, 1000, 2999)
    if benchmark not in seen:
        raise InputError(
            f"The benchmark must be observed from {surface.ages[0]} up to {age}, and {population}'s"
            f" cohort of {benchmark} is not. Choose one from {seen[0]} to {seen[-1]}."
        )
    since = total.cohorts >= benchmark
    if any((each.reached < total.reached)[since].any() for each in orders.values()):
        orders = {}
        notes.append(f"{population} lacks birth orders for some cohorts since {benchmark}.")
    if by_order and not orders:
        raise InputError(
            f"{population} has no rates by birth order for the cohorts since {benchmark}. Give a "
            f"file that has them, {ORDER_FILES}, or analyse all births together."
        )
    return Transition(population, orders | {ALL: total}, benchmark, start, age, notes)


def births(order: str) -> str:
    return "all births" if order == ALL else f"births of order {order}"


def checked_age(age: Any) -> int:
    return options.whole_number("age", age, 30, 50)


def checked_by_order(by_order: Any) -> bool | None:
    if (text := str(by_order).lower()) in ANSWERS:
        return ANSWERS[text]
    raise InputError(f"by_order cannot be {by_order!r}. Give true or false.")


def _orders(surface: Surface) -> dict[str, Schedules]:
    for names in GROUPINGS:
        try:
            return {name: Schedules.of(surface.of_order(name)) for name in names}
        except InputError:
            continue
    return {}
