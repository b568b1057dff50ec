"""Fit the model to a country."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

import calibration
import inputs
from calibration.problem import Run
from calibration.single import search_with_one_emulator
from calibration.waves import search_in_waves
from inputs import Country, InputError, suggest

from .. import options
from ..model import engine
from ..model.constants import BURN_IN
from ..model.rules import Array
from ..model.specification import Model
from ..progress import stages
from ..report.notes import fit_caveats
from ..simulation import simulation_fields
from ..sources import (
    ParameterSource,
    TableSource,
    country_model,
    parameter_changes,
    with_tables,
)
from .ensemble import search_tables, survey_ranges
from .loss import Loss, checked_weights
from .observations import cells_to_fit, observed_rates, observed_targets, targets_to_fit
from .result import Calibration
from .space import Space, search_space

METHODS = {"waves": search_in_waves, "paper": search_with_one_emulator}
EFFORTS = (0.001, 30)


def calibrate(
    country: str | Country,
    *,
    rates: TableSource | None = None,
    population: str | None = None,
    unit: str | None = None,
    reference: str | None = None,
    age_definition: str | None = None,
    years: str | range | tuple[int, int] | None = None,
    education: TableSource | None = None,
    work: TableSource | None = None,
    mortality: TableSource | None = None,
    targets: TableSource | None = None,
    weights: Mapping[str, float] | None = None,
    free: str | Iterable[str] = "flexible",
    ranges: Mapping[str, tuple[float, float]] | None = None,
    parameters: ParameterSource | None = None,
    method: str = "waves",
    effort: float = 1.0,
    women: int = 50_000,
    seed: int = 1,
    threads: int | None = None,
    progress: bool = False,
) -> Calibration:
    """Search for the parameters under which the model gives a country's fertility.

    Args:
        country: a name or an ISO code. It supplies every table that is not given.
        rates: a file or DataFrame of rates by single age or age group; by default the UN's.
        population: which to take from a file with several, if not the country's own.
        unit: "woman" or "thousand", where the file leaves it unclear.
        reference: the source to take where several overlap, such as "USA_01".
        age_definition: "completed" or "reached", where the file has both.
        years: the first and last to fit, as "1960-2016" or (1960, 2016); by default 1960 on.
        education, work, mortality: files or DataFrames. ``mortality="none"`` lets nobody die.
        targets: survey figures, in place of the published ones; "none" to fit without any.
        weights: of "rates", "tfr", "desired", "unplanned" and "unwanted" in the loss.
        free: "flexible", "paper", names of parameters, or a list that mixes them.
        ranges: where to search for a free parameter, as ``{name: (low, high)}``.
        parameters: values to hold fixed, as a mapping or a TOML file.
        method: "waves", or "paper" for a single emulator of the loss.
        effort: multiplies the work of the search.
        women: in each cohort of the fresh simulation that is reported.
        seed: the same seed gives the same fit, on any number of threads.
        threads: by default, all cores.
        progress: whether to show progress bars on standard error.
    """
    if method not in METHODS:
        hint = suggest(str(method), METHODS)
        raise InputError(f"There is no method {method!r}.{hint} Choose {' or '.join(METHODS)}.")
    if not (isinstance(effort, Real) and EFFORTS[0] <= float(effort) <= EFFORTS[1]):
        raise InputError(f"effort cannot be {effort!r}. Give {EFFORTS[0]} to {EFFORTS[1]}.")
    women = options.whole_number("women", women, 1, options.MOST_WOMEN)
    seed, threads = options.whole_number("seed", seed, 0), options.thread_count(threads)
    asked, fixed = weights or {}, parameter_changes(parameters)
    weights = checked_weights(asked)

    place = country if isinstance(country, Country) else inputs.find_country(str(country))
    observed = observed_rates(place, rates, population, unit, reference, age_definition)
    surveys = observed_targets(place, targets)
    cells = cells_to_fit(observed, None if years is None else options.year_span(years))
    first, last = int(cells["year"].min()), int(cells["year"].max())
    loss = Loss(cells, targets_to_fit(surveys, (first, last)), weights)
    if absent := [name for name in asked if asked[name] and name not in loss.observed]:
        raise InputError(
            f"{absent[0]} has a weight, but no figures in {first}-{last}. Give them with --targets."
        )

    model = with_tables(country_model(place), education=education, work=work, mortality=mortality)
    first_cohort = min(model.first_cohort, first - BURN_IN)
    model = replace(model, first_cohort=first_cohort, fitted_years=(first, last))
    model, names, space = search_space(model, cells, free, fixed, ranges or {})
    residuals = _Residuals(model, space, loss)

    with stages(progress) as begin:
        compiled = begin("Preparing the simulator", 1)
        residuals(Run(np.full(len(space.labels), 0.5), 1, seed))
        compiled()
        with calibration.ThreadExecutor(threads) as executor:
            problem = calibration.Problem(residuals, loss.basis(), *space.expected())
            found = METHODS[method](problem, executor, seed=seed, effort=effort, stages=begin)
            members = [model.as_fitted(space.changes(point)) for point in found.points]
            ranges_by_year = survey_ranges(members, executor, women=women, seed=seed)
        model = members[0]
        # The search drew its own seeds, so this run shares no draw with the ones that chose it.
        on_year = begin("Simulating the best fit", last - first_cohort + 1)
        counts = engine.run(
            model, women=women, until=last, seed=seed, threads=threads, on_year=on_year
        )

    settings = {"women": women, "until": last, "histories": False, "method": method}
    settings |= {"effort": float(effort), "free": names, "fixed": list(fixed), "weights": weights}
    settings |= {"starts": found.starts, "runs": found.runs}
    comparison = loss.table(counts)
    caveats = fit_caveats(comparison, weights, observed, place.name)
    model = replace(model, origin=f"a fit to {observed.source}", caveats=caveats)
    fields = simulation_fields(model, counts)
    fields["period"] = fields["period"].join(ranges_by_year)
    return Calibration(
        settings=settings,
        seed=seed,
        observed=observed,
        targets=surveys,
        comparison=comparison,
        **search_tables(space, found, problem.width),
        **fields,
    )


@dataclass(frozen=True)
class _Residuals:
    """The model as the search sees it."""

    model: Model
    space: Space
    loss: Loss

    def __call__(self, run: Run) -> Array:
        model = self.model.with_parameters(self.space.changes(run.point))
        counts = engine.run(model, women=run.size, until=model.fitted_years[1], seed=run.seed)
        return self.loss.residuals(counts)
