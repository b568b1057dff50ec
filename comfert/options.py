"""Defaults and checks for the options that several functions share.

The public types of `inputs` pass through here, since `__init__.pyi` can name only our own modules.
"""

from __future__ import annotations

import functools
import inspect
import json
import os
import re
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from inputs import Country as Country
from inputs import Education as Education
from inputs import Histories as Histories
from inputs import InputError as InputError
from inputs import Mortality as Mortality
from inputs import Orders as Orders
from inputs import Projection as Projection
from inputs import Rates as Rates
from inputs import ReadOptions as ReadOptions
from inputs import Roster as Roster
from inputs import Targets as Targets
from inputs import Work as Work
from inputs.errors import listing, option
from inputs.micro.tables import RecordCount as RecordCount
from inputs.options import File as File
from inputs.population.tables import PopulationTable as PopulationTable

TableSource = File | pd.DataFrame
"""A table: the path of its file, or a DataFrame."""
ParameterSource = File | Mapping[str, float | Mapping[int, float]]
"""Numbers or paths over time by parameter, or a TOML file of them."""
Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def reads_rates(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Spell out `**reading: Unpack[ReadOptions]` in a public function's signature and docstring."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in ReadOptions.__annotations__.items()
    ]
    signature = signature.replace(parameters=own + shared)

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        for name in keywords.keys() - signature.parameters.keys():
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
        return function(*arguments, **keywords)

    described = inspect.cleandoc(ReadOptions.__doc__ or "").partition("Attributes:\n")[2]
    checked.__doc__ = re.sub(
        r"(?m)^    \*\*reading: .*$",
        lambda _: described.partition("\n\n")[0],
        inspect.cleandoc(function.__doc__ or ""),
    )
    checked.__signature__ = signature  # type: ignore[attr-defined]
    return checked


def refuse_without_file(given: Mapping[str, Any], bundled: list[str], remedy: str = "") -> None:
    """Refuse the options that describe a file of rates, where the rates are bundled."""
    used = [name for name, value in given.items() if value is not None and value is not False]
    if named := [option(name) for name in used if name != "edition"]:
        raise InputError(
            f"The rates of {listing(bundled)} are bundled, so they take no options that describe a "
            f"file: {listing(named)}.",
            remedy or "Give a file, or leave those out.",
        )


def whole_number(name: str, value: Any, low: int, high: int | None = None) -> int:
    """`value` as an int, if it is a whole number within the limits."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    number = int(value) if is_whole and not isinstance(value, bool) else None
    if number is not None and low <= number and (high is None or number <= high):
        return number
    limits = f"of {low} or more" if high is None else f"from {low} to {high}"
    raise InputError(f"{name} cannot be {value!r}.", f"Give a whole number {limits}.")


def by_name(keyword: str, given: Any, example: str) -> dict[str, Any]:
    """An option that holds values by name, or None for none."""
    try:
        return dict(() if given is None else given)
    except (TypeError, ValueError):
        raise InputError(
            f"{option(keyword)} cannot be {given!r}.", f"Give values by name, as in {example}."
        ) from None


def thread_count(threads: int | None) -> int:
    """By default, every core that this process may use."""
    if threads is not None:
        return whole_number("threads", threads, 1, 1024)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def year_span(years: str | range | tuple[int, int], name: str = "years") -> tuple[int, int]:
    """The first and last year of "1960-2016", (1960, 2016) or range(1960, 2017)."""
    ends: Any = years
    if isinstance(years, str):
        match = re.fullmatch(r"\s*(\d{4})\s*[-–:]\s*(\d{4})\s*", years)
        ends = tuple(map(int, match.groups())) if match else ()
    elif isinstance(years, range):
        ends = (years.start, years.stop - 1) if years.step == 1 else ()
    is_pair = isinstance(ends, tuple | list) and len(ends) == 2
    if not (is_pair and all(isinstance(end, Integral) for end in ends) and ends[0] <= ends[1]):
        raise InputError(
            f"{name} cannot be {years!r}.", "Give the first and the last, as in 1960-2016."
        )
    return int(ends[0]), int(ends[1])


def plain(settings: Any) -> Any:
    """Settings as run.json holds them, without numpy's numbers or tuples."""
    return json.loads(json.dumps(settings, default=lambda value: value.tolist()))
