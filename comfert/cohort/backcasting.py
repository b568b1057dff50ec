"""Add earlier years to a short series, from their known TFR."""

from dataclasses import replace

import numpy as np
import pandas as pd

import inputs
from inputs import InputError
from inputs.countries import population_name
from inputs.errors import UnknownPopulationError
from inputs.total_fertility import read_tfr

from ..sources import TableSource
from .surface import Surface


def backcast(surface: Surface, source: TableSource, *, alone: bool) -> Surface:
    """The first year's schedule, scaled to the TFR of each unbroken year before it.

    `source` may be "un". A table that names no population serves only one that is `alone`.
    """
    if surface.lag or surface.order:
        raise InputError("Only period rates of all births can be backcast. Leave out --backcast.")
    tfr, first = _known_tfr(source, surface.population, alone), surface.first_year
    while first - 1 in tfr.index:
        first -= 1
    if first == surface.first_year:
        return surface
    if np.isnan(surface.rates[0]).any():
        raise InputError(
            f"Backcasting copies the schedule of the first year, and {surface.population} lacks "
            f"some ages in {surface.first_year}. Give a --first-year that has them all."
        )
    shape = surface.rates[0] / surface.rates[0].sum()
    earlier = np.outer(tfr.loc[first : surface.first_year - 1], shape)
    unknown = np.full_like(earlier, np.nan)
    orders = {name: np.vstack([unknown, rates]) for name, rates in surface.orders.items()}
    rates = np.vstack([earlier, surface.rates])
    return replace(surface, first_year=first, rates=rates, orders=orders)


def _known_tfr(source: TableSource, population: str, alone: bool) -> pd.Series:
    """Empty where the source does not describe this population."""
    try:
        if isinstance(source, str) and source.lower() == "un":
            rates = inputs.bundled_rates(inputs.find_country(population)).table
            return (rates["asfr"] * rates["width"]).groupby(rates["year"]).sum()
        tfr, named = read_tfr(source, population)
    except UnknownPopulationError:
        if alone:
            raise
        return pd.Series(dtype=float)
    if named == (population_name(population) or population) or (alone and named is None):
        return tfr
    if alone or named is None:
        raise InputError(
            f"The TFR to backcast from is of {named or 'no named population'}, not {population}. "
            "Give a table with columns country, year and tfr."
        )
    return pd.Series(dtype=float)
