"""The projection that a base is aligned to: that of `pooled`, or a user's own."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

import inputs
from inputs import InputError, Projection, ReadOptions
from inputs.bundled import edition_of
from inputs.errors import from_to, listing, option, spelled
from inputs.fertility.projections import NEEDED_AGES, read_projection
from inputs.options import checked_edition
from inputs.tables import checksum

from ..cohort.methods.pooled import project_rates
from ..options import TableSource
from ..sources import is_a_file, names_a_country
from .experiment import FURTHEST_FORECAST, Ensemble

POOLED = "pooled"
LONGEST_GAP = 10  # years, between two of the projection's, or from the data to its first


def edition_for(ensemble: Ensemble, edition: int | None) -> int:
    """That of any bundled rates that a run reads. A fit to bundled rates keeps its own."""
    own = edition_of(ensemble.observed)
    chosen = checked_edition(own if edition is None else edition)
    if own not in (None, chosen):
        raise InputError(
            f"This fit keeps the rates that it was made from, those of the UN's {own} edition.",
            f"Leave out {option('edition')}, or calibrate again with {option('edition', chosen)}.",
        )
    return chosen


def with_observed(ensemble: Ensemble, edition: int) -> Ensemble:
    """A source that does not have the rates of its fit, such as a published one, takes the UN's."""
    country = ensemble.model.country
    if ensemble.observed is not None or not country.code:
        return ensemble
    return ensemble._replace(observed=inputs.bundled_rates(country, edition))


def find_projection(
    source: TableSource,
    ensemble: Ensemble,
    population: str | None,
    reading: ReadOptions,
    edition: int,
) -> Projection:
    """Only its years after those that were fitted."""
    country, last = ensemble.model.country, ensemble.model.fitted_years[1]
    if is_pooled(source):
        return _pooled(ensemble, edition)
    if isinstance(source, str) and not is_a_file(source):
        refuse_idle_options(None, {"population": population, **reading})
        projection = _bundled(source, edition)
    else:
        whose = population or country.code or country.name
        try:
            projection = read_projection(source, whose, reading)
        except InputError as error:
            raise error.with_keyword("country", "population") from None
    table, years = projection.table, projection.table["year"]
    if years.max() <= last:
        raise InputError(
            f"{projection.source} covers {from_to(years.min(), years.max())}, and the fit runs to "
            f"{last}.",
            f"Give a projection of the years after {last}.",
        )
    return replace(projection, table=table[years > last].reset_index(drop=True)).announced()


def is_pooled(source: TableSource | None) -> bool:
    return isinstance(source, str) and source.lower() == POOLED


def _bundled(name: str, edition: int) -> Projection:
    """The UN's estimates, for a fit that ends before they do."""
    if not names_a_country(name):
        raise InputError(
            f"There is no projection {name!r}.{inputs.suggest(name, [POOLED])}",
            f"Give {option('align', POOLED)}, or a file of projected rates.",
        )
    return Projection(**vars(inputs.bundled_rates(inputs.find_country(name), edition)))


def _pooled(ensemble: Ensemble, edition: int) -> Projection:
    observed, last = ensemble.observed, ensemble.model.fitted_years[1]
    if observed is None:
        raise InputError(
            f"{POOLED} runs on from observed rates, and this source has none.",
            "Give a calibration, or a file of projected rates.",
        )
    known = replace(observed, table=observed.table[observed.table["year"] <= last])
    try:
        table = project_rates(known, last + FURTHEST_FORECAST, edition)
    except InputError as error:
        raise error.with_remedy(
            f"Calibrate to rates for every year and age, or give {option('align')} a file."
        ) from None
    return Projection(table, f"the method {POOLED}", checksum(table))


def covering(projection: Projection, last: int, until: int) -> Projection:
    """Its years from the `last` that was fitted to `until`, if it has enough of them."""
    name = projection.source
    years = np.unique(projection.table["year"])
    if until < years[0]:
        raise InputError(
            f"The run ends in {until}, and {name} has no year from the end of the data until "
            f"{years[0]}.",
            f"Raise {option('until')}, or leave out {option('align')}.",
        )
    if years[-1] < until:
        raise InputError(
            f"{name} ends in {years[-1]}, and the run in {until}.",
            f"Give {option('until', int(years[-1]))}, or a longer projection.",
        )
    for before, after in pairwise([last, *years]):
        if after - before > LONGEST_GAP and before < until:
            raise InputError(
                f"{name} has nothing for {from_to(before + 1, after - 1)}, and the data end in "
                f"{last}.",
                f"Give a projection with a year at least every {LONGEST_GAP} from then on.",
            )
    table = projection.ending_in(until)
    if projection.by_age:
        for year, own in table.groupby("year"):
            ends = own["age"] + own["width"]
            if lacking := [a for a in NEEDED_AGES if not ((own["age"] <= a) & (a < ends)).any()]:
                raise InputError(
                    f"{name} has no rate for {year} at {listing(lacking, 4)}.",
                    f"Give rates for all ages from {NEEDED_AGES[0]} to {NEEDED_AGES[-1]}, or the "
                    "TFR alone, with columns year and tfr.",
                )
    return replace(projection, table=table)


def refuse_idle_options(align: TableSource | None, given: dict[str, object]) -> None:
    """Those that describe a projection's file, where there is none."""
    named = [option(name) for name, value in given.items() if value is not None]
    if named and (align is None or is_pooled(align)):
        raise InputError(
            f"There is no file of projected rates for {listing(named)} to describe.",
            f"Give one with {spelled('align=FILE', '--align FILE')}, or leave that out.",
        )
