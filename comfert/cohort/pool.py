"""The populations that a method may learn from: those of the run and the UN's, up to the cut."""

from collections.abc import Sequence
from functools import cache

import numpy as np

import inputs
from inputs import Schedule
from inputs.bundled import catalogue
from inputs.fertility import ALL

from .method import Request
from .surface import Surface, lay_out


def run_populations(request: Request) -> tuple[Surface, ...]:
    """The same objects for every request of a run, so that they can key a cache of fits."""
    return tuple(request.peers) or (request.surface,)


def known_at(surfaces: Sequence[Surface], year: int) -> list[Surface]:
    """Those that had begun by that year, without their later years."""
    return [surface.between(last=year) for surface in surfaces if surface.first_year <= year]


def bundled_at(year: int, edition: int, beside: Sequence[Surface] = ()) -> list[Surface]:
    """The UN's countries up to that year, less any whose very rates are among those `beside`."""
    given = {surface.population: surface.rates for surface in beside}
    return [
        surface
        for surface in known_at(un_surfaces(edition), year)
        if not np.array_equal(surface.rates, given.get(surface.population, ()))
    ]


@cache
def un_surfaces(edition: int) -> tuple[Surface, ...]:
    """Each year is split into single ages on its own, so none knows of a later one."""
    countries = [inputs.find_country(code) for code in catalogue()]
    schedules = (Schedule(c.name, {ALL: inputs.bundled_rates(c, edition).table}) for c in countries)
    return tuple(lay_out(each, each.population, lambda note: None) for each in schedules)
