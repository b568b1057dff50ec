"""The method `pooled`: rates go on as they went on elsewhere, in like cases before the cut."""

from functools import lru_cache

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from inputs import InputError, Rates, Schedule
from inputs.bundled import edition_of
from inputs.errors import listing, option, without_options
from inputs.fertility import ALL
from inputs.options import EDITIONS, checked_edition

from ... import options
from ..learning import FEWEST_YEARS, Learned, Outlook, learn, learn_coefficients
from ..method import Forecast, Method, Request, number_setting, with_margins
from ..pool import bundled_at, known_at, run_populations
from ..surface import AGES, Array, Surface, lay_out

_UN_WEIGHT = 0.05  # of a bundled country, beside 1 for a population of the run


def project_rates(rates: Rates, until: int, edition: int | None = None) -> pd.DataFrame:
    """The period rates that `pooled` expects, from the year after the last of `rates` to `until`.

    They are `year,age,width,asfr`, at single ages from 15 to 49. Their diagonals are the schedules
    that `complete_cohorts` gives for this population alone, and younger cohorts follow the same
    regressions. After 15 years the change dies away. There is no row if `until` is not later.
    Years before a gap are not used. It learns from the UN's rates of this `edition`: by default,
    that of `rates` if they are bundled.
    """
    name = rates.population or rates.source
    table = rates.table.sort_values(["year", "age"], ignore_index=True)
    surface = lay_out(Schedule(name, {ALL: table}), name, lambda note: None)
    if len(gaps := surface.years[np.isnan(surface.rates).all(axis=1)]):
        surface = surface.between(int(gaps[-1]) + 1)
    years = np.arange(surface.last_year, options.whole_number("until", until, 1500, 2500)) + 1
    _require_whole_last_year(surface)
    edition = checked_edition(edition or edition_of(rates))
    future = _outlook(surface, (surface,), _UN_WEIGHT, edition, len(years)).rates[: len(years)]
    cells = pd.MultiIndex.from_product([years, AGES], names=["year", "age"])
    return cells.to_frame(index=False).assign(width=1, asfr=future.ravel())


@without_options("last_year")
def coefficients_for(surface: Surface, edition: int) -> list[Array]:
    """What `pooled` learns for one population, up to the last year that the UN's rates share."""
    return _coefficients(surface.population, surface.first_year, surface.rates.tobytes(), edition)


@lru_cache(maxsize=4)
def _coefficients(population: str, first_year: int, rates: bytes, edition: int) -> list[Array]:
    surface = Surface(population, first_year, np.frombuffer(rates).reshape(-1, len(AGES)))
    cut = min(surface.last_year, EDITIONS[edition])
    with threadpool_limits(1):
        return learn_coefficients(*_lessons((surface,), cut, _UN_WEIGHT, edition), cut)


def _require_whole_last_year(surface: Surface) -> None:
    if len(unseen := surface.ages[np.isnan(surface.rates[-1])]):
        raise InputError(
            f"pooled runs on from the last year, and in {surface.last_year} {surface.population} "
            f"has no rate at {listing(unseen, 4)}.",
            f"Add them, or give an earlier {option('last_year')}.",
        )


def _complete(request: Request) -> Forecast:
    surface, un_weight = request.surface, number_setting(request.settings, "un_weight", 0)
    outlook = _outlook(surface, run_populations(request), un_weight, request.edition)
    rates = surface.continued(outlook.rates).by_cohort(request.cohorts)
    ages = surface.age_at_end(request.cohorts).clip(AGES[0], AGES[-1])
    wide, narrow = outlook.margins[:, ages - AGES[0]]
    bundled = f" and the UN's countries ({request.edition} edition)"
    lessons = "the populations of this run" + bundled * (un_weight > 0)
    note = f"pooled learned from {lessons}, up to the last year that each forecast sees."
    return with_margins(surface, rates, wide, narrow, [note])


def _outlook(
    surface: Surface,
    populations: tuple[Surface, ...],
    un_weight: float,
    edition: int,
    years: int = 0,
) -> Outlook:
    surface.require_years(FEWEST_YEARS, "pooled")
    return _learned(populations, surface.last_year, un_weight, edition).outlook(surface, years)


@lru_cache(maxsize=32)
def _learned(populations: tuple[Surface, ...], cut: int, un_weight: float, edition: int) -> Learned:
    """One fit serves all the populations of a run that end in the same year."""
    with threadpool_limits(1):  # a sum that is split among threads differs in its last digits
        return learn(*_lessons(populations, cut, un_weight, edition), cut)


def _lessons(
    populations: tuple[Surface, ...], cut: int, un_weight: float, edition: int
) -> tuple[list[Surface], Array]:
    """The populations to learn from, and their weights."""
    given = known_at(populations, cut)
    bundled = bundled_at(cut, edition, beside=given) if un_weight else []
    return [*given, *bundled], np.repeat([1.0, un_weight], [len(given), len(bundled)])


METHODS = (
    Method(
        "pooled",
        "learned from how rates went on in many populations, before the last year",
        "pooled regressions, which also learn from the UN World Population Prospects",
        _complete,
        {"un_weight": _UN_WEIGHT},
        coverage=0.95,
    ),
)
