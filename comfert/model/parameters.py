"""A validated set of parameters, each a number or a path through time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from inputs import InputError, suggest

from .catalogue import CATALOGUE, Definition
from .constants import DESIRED_SHAPES

Knots = dict[int, float]
Value = float | Knots

EARLIEST_YEAR, LATEST_YEAR = 1700, 2300


class Parameters(Mapping[str, Value]):
    """A value for every parameter in the catalogue; what is not given takes its default.

    A path is a mapping from year (or cohort) to value, such as ``{2029: 0.5, 2035: 0.25}``. It is
    linear between its knots, level outside them, and read at whole years.
    """

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self._values: dict[str, Value] = {
            name: float(entry.default) for name, entry in CATALOGUE.items()
        }
        self._set(values or {})

    def _set(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            self._values[name] = checked(name, value)
        norm, cap = self.number("initial_norm"), self.number("desired_cap")
        if norm > cap:
            raise InputError(
                f"initial_norm is {norm:g}, but nobody wants more than {cap:g} children. "
                "Raise desired_cap, or lower the norm."
            )
        if norm > (most := DESIRED_SHAPES[1] * self.number("desired_scale")):
            raise InputError(
                f"initial_norm is {norm:g}, but this desired_scale allows a mean of {most:g} at "
                "most. Raise desired_scale, or lower the norm."
            )

    def __getitem__(self, name: str) -> Value:
        value = self._values[name]
        return dict(value) if isinstance(value, dict) else value

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Parameters({self._values!r})"

    def replace(self, changes: Mapping[str, Any]) -> Parameters:
        """A copy with some values changed."""
        copy = Parameters()
        copy._values.update(self._values)
        copy._set(changes)
        return copy

    def number(self, name: str) -> float:
        """The value of a parameter that is not a path."""
        value = self._values[name]
        if isinstance(value, dict):
            raise TypeError(f"{name} is a path: read it with at()")
        return value

    def at(self, name: str, years: ArrayLike) -> NDArray[np.float64]:
        """The parameter's values in the given years, or for the given cohorts."""
        value = self._values[name]
        if isinstance(value, dict):
            return np.interp(np.asarray(years, dtype=float), list(value), list(value.values()))
        return np.full(np.shape(years), value)

    def along(self, name: str, years: ArrayLike) -> NDArray[np.float64]:
        """Like `at`, but a constant comes as a single value, which broadcasts over the years."""
        value = self._values[name]
        return self.at(name, years) if isinstance(value, dict) else np.array([value])


def definition(name: str) -> Definition:
    """The catalogue's entry for a name that a user typed."""
    if name in CATALOGUE:
        return CATALOGUE[name]
    if (whole := str(name).partition("[")[0]) in CATALOGUE:
        raise InputError(f"{name} is one knot of a path. Name {whole}, and give it all its knots.")
    hint = suggest(str(name), list(CATALOGUE))
    raise InputError(f"There is no parameter {name!r}.{hint} `comfert parameters` lists them all.")


def checked(name: str, value: Any) -> Value:
    """`value` as a number or a sorted path, if the parameter can take it."""
    entry = definition(name)
    if not isinstance(value, Mapping):
        return _checked_number(entry, value, entry.name)
    if entry.clock == "fixed":
        raise InputError(f"{entry.name} cannot change over time. Give it a single number.")
    if not value:
        raise InputError(f"The path of {entry.name} is empty. Give it at least one {entry.clock}.")
    knots = {
        _checked_year(entry, year): _checked_number(entry, level, f"{entry.name} at {year}")
        for year, level in value.items()
    }
    return dict(sorted(knots.items()))


def _checked_year(entry: Definition, year: Any) -> int:
    try:
        number = float(year)
    except (TypeError, ValueError):
        number = math.nan
    if not (EARLIEST_YEAR <= number <= LATEST_YEAR and number.is_integer()):
        raise InputError(
            f"The path of {entry.name} has a knot at {year}. "
            f"Give each knot a whole {entry.clock} from {EARLIEST_YEAR} to {LATEST_YEAR}."
        )
    return int(number)


def _checked_number(entry: Definition, value: Any, place: str) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and entry.low <= value <= entry.high and not (entry.whole and value % 1):
        return float(value)
    kind = "a whole number" if entry.whole else "a number"
    shown = f"{float(value):g}" if is_number else repr(value)
    raise InputError(
        f"{place} ({entry.meaning}) cannot be {shown}. "
        f"Give {kind} from {entry.low:g} to {entry.high:g}."
    )
