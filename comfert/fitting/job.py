"""Turn a calibration's options and files into all that its search needs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import inputs
from calibration.journal import Store
from inputs import Country, InputError, Rates, Targets, suggest
from inputs.tables import Table

from .. import options
from ..model.constants import BURN_IN
from ..model.specification import Model
from ..sources import ParameterSource, TableSource, country_model, parameter_changes, with_tables
from .loss import Loss, checked_weights, derived_weights
from .observations import cells_to_fit, observed_rates, observed_targets, targets_to_fit
from .space import Space, search_space

METHODS = ("waves", "paper")
EFFORTS = (0.001, 30)


@dataclass(frozen=True, eq=False)
class Job:
    """One country's calibration, checked and with every file read: it can run on any machine."""

    model: Model
    space: Space
    loss: Loss
    observed: Rates
    targets: Targets | None
    settings: dict[str, Any]  # as the result records them
    seed: int
    store: Store | None = None  # of the search's journal, if it keeps one

    @property
    def tables(self) -> dict[str, Table | None]:
        """The inputs, named as in a run folder."""
        own = {kind: getattr(self.model, kind) for kind in ("education", "work", "mortality")}
        return {"rates": self.observed, "targets": self.targets} | own


def prepare(
    country: str | Country,
    *,
    rates: TableSource | None,
    population: str | None,
    unit: str | None,
    reference: str | None,
    age_definition: str | None,
    exposure: TableSource | None = None,
    years: str | range | tuple[int, int] | None,
    education: TableSource | None,
    work: TableSource | None,
    mortality: TableSource | None,
    targets: TableSource | None,
    weights: Mapping[str, float] | None,
    free: str | Iterable[str],
    ranges: Mapping[str, tuple[float, float]] | None,
    parameters: ParameterSource | None,
    method: str,
    effort: float,
    women: int,
    seed: int,
) -> Job:
    """The arguments are those of `calibrate`."""
    if method not in METHODS:
        hint = suggest(str(method), METHODS)
        raise InputError(f"There is no method {method!r}.{hint} Choose {' or '.join(METHODS)}.")
    if not (isinstance(effort, Real) and EFFORTS[0] <= float(effort) <= EFFORTS[1]):
        raise InputError(f"effort cannot be {effort!r}. Give {EFFORTS[0]} to {EFFORTS[1]}.")
    women = options.whole_number("women", women, 1, options.MOST_WOMEN)
    seed = options.whole_number("seed", seed, 0)
    asked, fixed = weights or {}, parameter_changes(parameters)
    weights = checked_weights(asked)

    place = country if isinstance(country, Country) else inputs.find_country(str(country))
    observed = observed_rates(place, rates, population, unit, reference, age_definition, exposure)
    surveys = observed_targets(place, targets)
    cells = cells_to_fit(observed, None if years is None else options.year_span(years))
    first, last = int(cells["year"].min()), int(cells["year"].max())
    if inputs.published(place) is None:
        weights = checked_weights(derived_weights(cells) | dict(asked))
    loss = Loss(cells, targets_to_fit(surveys, (first, last)), weights)
    if absent := [name for name in asked if asked[name] and name not in loss.observed]:
        raise InputError(
            f"{absent[0]} has a weight, but no figures in {first}-{last}. Give them with --targets."
        )

    model = with_tables(country_model(place), education=education, work=work, mortality=mortality)
    first_cohort = min(model.first_cohort, first - BURN_IN)
    model = replace(model, first_cohort=first_cohort, fitted_years=(first, last))
    model, names, space = search_space(model, cells, free, fixed, ranges or {})
    settings = {"women": women, "until": last, "histories": False, "method": method}
    settings |= {"effort": float(effort), "free": names, "fixed": list(fixed), "weights": weights}
    return Job(model, space, loss, observed, surveys, settings, seed)
