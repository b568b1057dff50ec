"""What a base is given for the years after its data: a projection, or the latest TFRs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

import inputs
from inputs import InputError, Projection, ReadOptions
from inputs.bundled import edition_of
from inputs.errors import from_to, listing, option, spelled
from inputs.fertility.projections import NEEDED_AGES, read_projection, read_tfr
from inputs.options import checked_edition
from inputs.tables import checksum

from ..cohort.methods.pooled import project_rates
from ..model.specification import Model
from ..options import TableSource
from ..sources import is_a_file, names_a_country
from .experiment import Ensemble, furthest_year
from .outlook import last_tfr, tfr_of

POOLED, UN = "pooled", "un"
JOINING_YEARS = 10  # over which a named projection closes any gap to the TFR that it starts from
SAME_TFR = 0.015  # two sources that are nearer than this agree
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
    latest: Projection | None,
) -> Projection:
    """Only its years after those that were fitted, and after the `latest`."""
    if is_file(source):
        projection = _read(partial(read_projection, source, options=reading), ensemble, population)
    elif str(source).lower() == POOLED:
        projection = _joined(_pooled(ensemble, edition), ensemble, latest)
    elif str(source).lower() == UN:
        projection = _joined(_medium_variant(ensemble, edition), ensemble, latest)
    else:
        projection = _bundled(str(source), edition)
    return _after(
        projection, last_known(ensemble.model, latest), "a projection of the years"
    ).announced()


def find_latest(
    source: TableSource | Mapping[int, float],
    ensemble: Ensemble,
    population: str | None,
    reading: ReadOptions,
) -> Projection:
    """Only its years after those that were fitted, with a note if it disagrees on the last."""
    last = ensemble.model.fitted_years[1]
    if isinstance(source, Mapping):
        source = pd.DataFrame(list(source.items()), columns=["year", "tfr"])
    whole = _read(partial(read_tfr, source, **reading), ensemble, population)
    latest = _after(whole, last, "the TFR of a year")
    covering(latest, last, last_known(ensemble.model, latest))
    theirs, ours = tfr_of(whole).get(last, np.nan), last_tfr(ensemble, None)
    if abs(theirs - ours) > SAME_TFR:
        note = (
            f"Its TFR for {last} is {theirs:.2f}, and that of the fit's rates {ours:.2f}. The "
            "forecast takes the step between the two sources for a real change."
        )
        latest = replace(latest, notes=(*latest.notes, note))
    return latest.announced()


def last_known(model: Model, latest: Projection | None) -> int:
    return model.fitted_years[1] if latest is None else int(latest.table["year"].max())


def is_file(source: TableSource | None) -> bool:
    """Whether a projection is the user's own, and not one of ours by name."""
    if isinstance(source, str):
        return source.lower() not in (POOLED, UN) and is_a_file(source)
    return source is not None


def _read(read: Callable[[str], Projection], ensemble: Ensemble, whose: str | None) -> Projection:
    country = ensemble.model.country
    try:
        return read(whose or country.code or country.name)
    except InputError as error:
        raise error.with_keyword("country", "population") from None


def _after(projection: Projection, last: int, wanted: str) -> Projection:
    table, years = projection.table, projection.table["year"]
    if years.max() <= last:
        raise InputError(
            f"{projection.source} covers {from_to(years.min(), years.max())}, and the fit runs to "
            f"{last}.",
            f"Give {wanted} after {last}.",
        )
    return replace(projection, table=table[years > last].reset_index(drop=True))


def _medium_variant(ensemble: Ensemble, edition: int) -> Projection:
    country = ensemble.model.country
    if not country.code:
        raise InputError(
            f"The UN has no projection for {country.name}, which is not a bundled country.",
            f"Give {option('align')} a file of projected rates.",
        )
    return inputs.un_projection(country, edition)


def _joined(projection: Projection, ensemble: Ensemble, latest: Projection | None) -> Projection:
    """Where it has another TFR for the last known year, it is scaled to start from ours."""
    last = last_known(ensemble.model, latest)
    ours, theirs = last_tfr(ensemble, latest), tfr_of(projection).get(last, np.nan)
    if not abs(ours - theirs) > SAME_TFR:
        return projection
    table = projection.table
    left = (1 - (table["year"] - last) / JOINING_YEARS).clip(0, 1)
    note = (
        f"The TFR of {last} is {ours:.2f}, where the projection has {theirs:.2f}. Its rates are "
        f"scaled to start from there, and are its own from {last + JOINING_YEARS}."
    )
    table = table.assign(asfr=table["asfr"] * (ours / theirs) ** left)
    return replace(projection, table=table, notes=(*projection.notes, note))


def _bundled(name: str, edition: int) -> Projection:
    """The UN's estimates, for a fit that ends before they do."""
    if not names_a_country(name):
        raise InputError(
            f"There is no projection {name!r}.{inputs.suggest(name, [POOLED, UN])}",
            f"Give {option('align', UN)}, {option('align', POOLED)}, or a file of projected rates.",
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
        table = project_rates(known, furthest_year(ensemble.model), edition)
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


def refuse_idle_options(given: dict[str, object]) -> None:
    """Those that describe a file, where there is none."""
    if named := [option(name) for name, value in given.items() if value is not None]:
        raise InputError(
            f"There is no file of projected rates for {listing(named)} to describe.",
            f"Give one with {spelled('align=FILE', '--align FILE')}, or leave that out.",
        )
