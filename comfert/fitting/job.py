"""Turn a calibration's options and files into all that its search needs."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

import inputs
from inputs import (
    Choices,
    Country,
    InputError,
    Orders,
    Profile,
    Rates,
    ReadOptions,
    Targets,
)
from inputs.bundled import population_name
from inputs.errors import UnknownPopulationError, counted, from_to, listing, option, without_options
from inputs.history import no_history
from inputs.limits import MOST_WOMEN
from inputs.tabular.choices import TABLES, confined_to

from .. import options
from ..model.constants import BURN_IN
from ..model.custom import Mechanism
from ..model.indicators import MAIN_AGES
from ..model.mechanisms.declaration import USE
from ..model.parameters import EARLIEST_YEAR, LATEST_YEAR
from ..model.specification import Model
from ..model.transitions import MIDPOINTS
from ..options import ParameterSource, TableSource, refuse_without_file
from ..sources import (
    PAPER_YEARS,
    check_switched_on,
    country_model,
    is_none,
    parameter_changes,
    with_tables,
)
from .estimator import Job
from .from_survey import Files, Surveyed, joined_targets
from .models import FULL, FULL_0_2, chosen_model
from .priors import Priors
from .profile_targets import SURVEY_LAG, profile_targets
from .space import Freedom
from .targets import (
    PAPER_TARGETS,
    TARGETS,
    Observations,
    check_some_weight,
    checked_weights,
    read_targets,
    targets_to_fit,
)

EFFORTS, DRAWS = (0.001, 30), (10, 2000)
FEWEST_YEARS, FEWEST_ROUNDS, FEWEST_AGES = 5, 3, 15
# How far a region or group is taken to lie from its nation's figure, as a standard deviation.
WITHIN_A_NATION = {
    "contraception_midpoint": 12,
    "contraception_speed": 0.03,
    "insusceptible_months": 2.5,
}
LONGEST_CODE = 3


class Request(NamedTuple):
    """The arguments of `calibrate` that decide a fit's numbers, as the user gave them."""

    rates: TableSource | None
    survey: Any
    survey_year: Any
    population: str | None
    like: str | None
    orders: TableSource | None
    reading: ReadOptions
    years: str | range | tuple[int, int] | None
    education: TableSource | None
    work: TableSource | None
    mortality: TableSource | None
    targets: TableSource | None
    weights: Mapping[str, float] | None
    model: str | None
    free: str | Iterable[str] | None
    ranges: Mapping[str, tuple[float, float]] | None
    parameters: ParameterSource | None
    mechanisms: Iterable[Mechanism] | None
    method: str
    effort: float
    draws: int | None
    women: int
    seed: int

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """From the arguments of a call of `calibrate`, by name."""
        given = {name: arguments[name] for name in cls._fields}
        once = [n for n in ("free", "mechanisms") if isinstance(given[n], Iterator)]
        given.update((name, list(given[name])) for name in once)
        return cls(**given)

    def without_survey(self) -> tuple[Self, Files]:
        """Options for reading go to the survey, unless their prefix names another table."""
        given = dict(self.reading)
        if idle := [
            name for name in ("rates", "orders", "population") if getattr(self, name) is not None
        ]:
            raise InputError(
                f"{option('survey')} gives the rates, so there is no use for {option(idle[0])}.",
                "Leave one out.",
            )
        parts = {name: confined_to(TABLES, name, given.get(name)) for name in Choices.OPTIONS}
        others: Any = given | {name: own for name, (own, _) in parts.items()}
        theirs = {name: rest for name, (_, rest) in parts.items()}
        return self._replace(reading=others), Files(self.survey, self.survey_year, theirs)


def prepare(country: str | Country, request: Request, group: Surveyed | None = None) -> Job[Any]:
    """`group` is the part of the request's survey that is to be fitted, if not all of it."""
    estimator, free = chosen_model(request.model, request.free, request.method)
    effort = request.effort
    if not (isinstance(effort, Real) and EFFORTS[0] <= float(effort) <= EFFORTS[1]):
        raise InputError(f"effort cannot be {effort!r}.", f"Give {EFFORTS[0]} to {EFFORTS[1]}.")
    women = options.whole_number("women", request.women, 1, MOST_WOMEN)
    seed = options.whole_number("seed", request.seed, 0)
    asked = options.by_name("weights", request.weights, '{"desired": 0.1}')
    fixed = parameter_changes(request.parameters)
    checked_weights(asked)
    ranges = options.by_name("ranges", request.ranges, '{"work_penalty": (0.2, 0.6)}')
    freedom = Freedom(free, fixed, ranges)
    # An earlier fit's file of parameters lists them all, and has no contraceptive use.
    is_stored = not freedom.listed.isdisjoint(MIDPOINTS.values())
    if estimator is FULL and fixed.get(USE, not is_stored) == 0:
        estimator = FULL_0_2

    place, template = find_population(country, request)
    span = None if request.years is None else options.year_span(request.years)
    sample = None
    if request.survey is not None:
        request, files = request.without_survey()
        sample = group or Surveyed.whole(files, template)
    elif request.survey_year is not None:
        raise InputError(f"{option('survey_year')} dates a survey, and none is given.", "Add one.")
    own_files = request._replace(targets=None) if _is_profile(request.targets) else request
    choices = Choices(request.reading, own_files._asdict())
    own_targets = _own_targets(place, request, choices)
    if sample is None:
        observed = _observed_rates(place, request, choices)
        cells = cells_to_fit(observed, span)
        years = int(cells["year"].min()), int(cells["year"].max())
    else:
        unused = [name for name in TARGETS if TARGETS[name].needs_use and not estimator.with_use]
        unused += list(own_targets.table["indicator"]) if own_targets else []
        sample = sample.within(span, unused)
        history = _observed_rates(place, request, choices) if place.code else None
        observed = sample.rates(history, place.name)
        start = span[0] if span else min(PAPER_YEARS[0], sample.years[0])
        cells = _main_cells(observed.table[observed.table["year"] >= start])
        years = min(int(cells["year"].min()), sample.years[0]), sample.years[1]
    first, last = years
    # A stored fit lists the midpoint of a transition at its default where it had a table.
    has_tables = estimator.uses_all_data or is_stored
    profile = inputs.country_profile(template) if has_tables and template.code else None
    # Earlier models took another population's profile for its figures, as they still do.
    is_prior = place != template and estimator.with_use and not _is_profile(request.targets)
    model = _model(place, template, profile, request, choices, freedom.named, sample)
    first_cohort = min(model.first_cohort, first - BURN_IN)
    if sample is not None and not place.code:  # nothing is known of its earlier years
        first_cohort = first - BURN_IN
    model = replace(model, first_cohort=first_cohort, fitted_years=years)

    surveys, borrowed = own_targets, set[str]()
    if is_prior:
        profile = profile and _as_prior(profile)
    elif not is_none(request.targets):
        weighted = [name for name, weight in asked.items() if weight]
        surveys, borrowed = _with_bundled(
            own_targets, template, place, profile, years, weighted, estimator.with_use
        )
    if sample is not None:
        surveys = _before_sample(surveys, sample)
    figures = targets_to_fit(surveys, years, first_cohort)
    if sample is not None:
        measured = targets_to_fit(sample.targets(), years, first_cohort)
        figures = pd.concat([figures, measured.assign(sampled=measured.index)], ignore_index=True)
        surveys = joined_targets([sample.targets(), surveys])
        borrowed -= set(measured["indicator"])
    try:
        wanted = asked.get("orders", estimator.uses_all_data) > 0
        orders = _observed_orders(place, request, choices, wanted)
    except InputError as error:
        if request.orders is not None or "orders" in asked:
            raise
        note = f"Its birth orders are not fitted. {error.cause}"
        orders, observed = None, replace(observed, notes=(*observed.notes, note))
    seen = Observations(cells, figures, orders, sample and sample.figures)
    of_use = [name for name in seen.observed if TARGETS[name].needs_use]
    if of_use and not (estimator.with_use or fixed.get(USE)):
        raise InputError(
            f"The model {estimator.name} has no contraceptive use, so no {listing(of_use)}.",
            f"Give {option('model', FULL.name)}, or leave those figures out.",
        )
    for name in [name for name in asked if asked[name] and name not in seen.observed]:
        raise InputError(
            f"{name} has a weight, but no figures in {first}-{last}.",
            f"Give them with {option('orders' if name == 'orders' else 'targets')}.",
        )
    if request.orders is not None and orders and "orders" not in seen.observed:
        raise InputError(
            f"{orders.source} has no birth orders in {first}-{last}.",
            f"Change {option('years')}, or leave out {option('orders')}.",
        )
    has_published = inputs.published(template) is not None
    weights = checked_weights(estimator.weights(cells, has_published) | dict(asked))
    weights = {n: x for n, x in weights.items() if n in (*PAPER_TARGETS, *seen.observed)}
    check_some_weight(seen, weights)

    model, names, space = estimator.start(model, cells, freedom, profile, has_published)
    check_switched_on(names, model)
    model = model.with_mechanisms(request.mechanisms)
    if own_priors := {n: entry for n, entry in model.coefficients.items() if entry.prior}:
        if not isinstance(space, Priors):
            raise InputError(
                f"The paper's model has no priors, so it cannot fit {listing(own_priors)}.",
                f"Give {option('model', FULL.name)}, or a number in place of each Coefficient.",
            )
        names, space = [*names, *own_priors], space.with_coefficients(own_priors.values())
    settings = {"women": women, "until": last, "histories": False, "method": request.method}
    settings |= {"model": estimator.name}
    settings |= {"effort": float(effort), "free": names, "fixed": list(fixed), "weights": weights}
    if request.draws is not None:
        if not isinstance(space, Priors):
            raise InputError(
                "The paper's model has no posterior to draw from.", f"Leave out {option('draws')}."
            )
        settings["draws"] = options.whole_number("draws", request.draws, *DRAWS)
    settings |= {"like": template.name} if request.like else {}
    settings |= {"survey": sample.record()} if sample else {}
    if estimator.with_use:
        own = [name for name in seen.observed if weights[name] and name not in borrowed]
        settings["evidence"] = _evidence(figures[figures["indicator"].isin(own)])
    return Job(model, estimator, space, seen, observed, surveys, orders, settings, seed)


def _evidence(figures: pd.DataFrame) -> dict[str, str]:
    """For each indicator, how many figures there are and of when."""
    found = {}
    for name, rows in figures.groupby("indicator"):
        dates, of = rows["year"].dropna(), "of"
        if dates.empty:
            dates, of = rows["cohort"], "of women born in"
        when = from_to(int(dates.min()), int(dates.max()))
        found[str(name)] = f"{counted(len(rows), 'figure')} {of} {when}"
    return found


def find_population(country: str | Country, request: Request) -> tuple[Country, Country]:
    """Whom the rates describe, and the country whose tables stand in for theirs, if any does."""
    template = None if request.like is None else inputs.find_country(str(request.like))
    if isinstance(country, Country):
        return country, template or country
    name = " ".join(str(country).split())
    has_data = request.rates is not None or request.survey is not None
    if template and has_data and 0 < len(name) <= LONGEST_CODE:
        return Country(name, ""), template  # CA is California, and 08 Barcelona
    try:
        place = inputs.find_country(name)
    except UnknownPopulationError as error:
        like = option("like", "COUNTRY")
        if not (has_data and name):
            own = f" For a region or a group, give its own rates with {option('rates')}"
            own += f", or its micro data with {option('survey')}."
            raise error.with_addition(own) from None
        near = get_close_matches(
            name.casefold(), inputs.list_countries()["name"].str.casefold(), 1, 0.8
        )
        if template is None and near:
            raise error.with_addition(f" If it is a population of its own, add {like}.") from None
        place = Country(name, "")
    return place, template or place


def _model(
    place: Country,
    template: Country,
    profile: Profile | None,
    request: Request,
    choices: Choices,
    named: set[str],
    sample: Surveyed | None,
) -> Model:
    """With the user's tables, or else the sample's, the published ones or the profile's.

    A user who names the midpoint of a transition asks for it to be inferred.
    """
    model = replace(country_model(template), country=place)
    from_profile = {
        kind: getattr(profile, kind)
        for kind in model.inferred
        if profile and MIDPOINTS[kind] not in named
    }
    # A file of many countries is searched for the one that is bundled.
    model = replace(model, country=place if place.code else template, **from_profile)
    if sample is not None and MIDPOINTS["education"] not in named:
        model = replace(model, education=sample.education(model.education))
    model = with_tables(
        model, education=request.education, work=request.work, mortality=None, choices=choices
    )
    with_deaths = partial(
        with_tables, education=None, work=None, mortality=request.mortality, choices=choices
    )
    own = None
    if not place.code and population_name(place.name) is None:
        with suppress(InputError):  # a region's own death rates come first, if the file has them
            own = with_deaths(replace(model, country=place))
    model = replace(own or with_deaths(model), country=place)
    if profile and model.education and "work" in from_profile and request.work is None:
        model = replace(model, work=profile.work_for(model.education))
    return model


_OF_RATES = ("unit", "reference", "age_definition", "exposure")


def _observed_rates(country: Country, request: Request, choices: Choices) -> Rates:
    with _naming_population():
        if request.rates is None:
            given = {"population": request.population, **request.reading}
            given |= dict.fromkeys(Choices.OPTIONS)  # they may be for the other tables
            given |= dict.fromkeys(_OF_RATES if request.orders is not None else ())
            refuse_without_file(given, [country.name], f"Give a file with {option('rates')}.")
            return inputs.bundled_rates(country, request.reading.get("edition"))
        if request.reading.get("with_history") and not country.code:
            raise no_history(country.name)  # a region may have a country's code
        whose = request.population or country.code or country.name
        rates = inputs.read_rates(
            request.rates, country=whose, choice=choices.of("rates"), **request.reading
        )
    if rates.population and rates.population == population_name(country.name):
        rates = replace(rates, population=country.name)  # a region may have a country's code
    return rates.announced()


def _observed_orders(
    country: Country, request: Request, choices: Choices, wanted: bool
) -> Orders | None:
    """From their own table, or else, if they are `wanted`, from that of the rates."""
    whose = request.population or country.code or country.name
    if request.orders is not None:
        # The options that describe a file of rates go to the orders, where there is no such file.
        own: Any = {name: request.reading.get(name) for name in _OF_RATES if request.rates is None}
        with _naming_population(), nullcontext() if own else without_options(*_OF_RATES):
            choice = choices.of("orders")
            orders = inputs.read_orders(request.orders, country=whose, choice=choice, **own)
        if orders is None:
            raise InputError(
                f"The table given as {option('orders')} has no birth orders.",
                "Give one with a column for each, as the HFD's asfrRRbo, cpfrRRbo or ccfrVHbo.",
            )
        return orders.announced()
    if request.rates is None or not wanted:
        return None
    orders = inputs.read_orders(
        request.rates, country=whose, choice=choices.of("rates"), **request.reading
    )
    if orders is None:
        return None
    # The other notes are those of the rates.
    return replace(orders, notes=tuple(n for n in orders.notes if "order" in n)).announced()


@contextmanager
def _naming_population() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error.with_keyword("country", "population") from None


def _is_profile(source: TableSource | None) -> bool:
    return isinstance(source, str) and source.lower() == "profile"


def _own_targets(place: Country, request: Request, choices: Choices) -> Targets | None:
    source = request.targets
    if source is None or is_none(source) or _is_profile(source):
        return None
    return read_targets(source, choices.of("targets"), place.name).announced()


def _as_prior(profile: Profile) -> Profile:
    """A nation's, for one of its regions or groups: none of it is known, and all is less sure."""
    figures = {
        name: own._replace(own=False, se=math.hypot(own.se, WITHIN_A_NATION.get(name, 0)))
        for name, own in profile.figures.items()
    }
    return replace(profile, figures=figures)


def _with_bundled(
    own: Targets | None,
    country: Country,
    place: Country,
    profile: Profile | None,
    years: tuple[int, int],
    weighted: list[str],
    with_use: bool,
) -> tuple[Targets | None, set[str]]:
    """The user's survey figures, and the published ones or the profile's for other indicators.

    Without a profile, the user's take the place of all. Second are the indicators whose figures
    are not the population's own.
    """
    published = inputs.published(country)
    if profile is None:
        return own or (published.targets if published else None), set()
    parts = [own]
    given = set(own.table["indicator"]) if own else set()
    if published and len(rows := published.targets.table.query("indicator not in @given")):
        parts.append(replace(published.targets, table=rows))
        given |= set(rows["indicator"])
    rest, borrowed = profile_targets(
        profile, years, given, with_use=with_use, borrowed=place != country, asked=weighted
    )
    return joined_targets([*parts, rest]), borrowed


def _before_sample(targets: Targets | None, sample: Surveyed) -> Targets | None:
    """Of what the sample measures, only the years well before it, since they may rest on it."""
    if targets is None:
        return None
    table, measured = targets.table, sample.targets().table
    first = measured.groupby("indicator")["year"].min().reindex(table["indicator"]).to_numpy()
    kept = ~table["indicator"].isin(measured["indicator"]) | (table["year"] < first - SURVEY_LAG)
    return replace(targets, table=table[kept])


def _main_cells(table: pd.DataFrame) -> pd.DataFrame:
    inside = (table["age"] >= MAIN_AGES[0]) & (table["age"] + table["width"] - 1 <= MAIN_AGES[1])
    return table[inside].reset_index(drop=True)


def cells_to_fit(rates: Rates, years: tuple[int, int] | None) -> pd.DataFrame:
    """The cells at ages 15 to 49 in the years asked for.

    By default these start in 1960, as the paper's do: the model holds no war and no baby boom.
    """
    table, (youngest, oldest) = rates.table, MAIN_AGES
    cells = _main_cells(table)
    first, last = int(table["year"].min()), int(table["year"].max())
    if years is None:
        enough_later = table["year"][table["year"] >= PAPER_YEARS[0]].nunique() >= FEWEST_YEARS
        years = (PAPER_YEARS[0] if enough_later else first, last)
    elif years[0] < first or years[1] > last:
        raise InputError(
            f"{rates.source} covers {first}-{last}, not {years[0]}-{years[1]}.",
            f"Give {option('years')} within it.",
        )
    if not EARLIEST_YEAR + BURN_IN <= years[0] <= years[1] <= LATEST_YEAR:
        raise InputError(
            f"The model runs from {EARLIEST_YEAR + BURN_IN} to {LATEST_YEAR}.",
            f"Narrow {option('years')}.",
        )
    cells = cells[cells["year"].between(*years)].reset_index(drop=True)
    ages = cells.groupby("year")["width"].sum()
    usable = ages.index[ages >= FEWEST_AGES]
    if len(usable) < FEWEST_ROUNDS or np.ptp(usable) + 1 < FEWEST_YEARS:
        raise InputError(
            f"In {years[0]}-{years[1]}, {rates.source} has too few years ({len(usable)}) with "
            f"rates for {FEWEST_AGES} or more of the ages {youngest} to {oldest}. A calibration "
            f"needs {FEWEST_YEARS}, or {FEWEST_ROUNDS} that span as many:",
            f"widen {option('years')}, or give a longer table.",
        )
    return cells
