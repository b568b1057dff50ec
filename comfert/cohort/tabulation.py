"""One population's forecast as the tables of a result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from inputs import InputError
from inputs.errors import listing

from . import comparisons, tempo
from .method import Forecast, Method, Request
from .registry import YARDSTICK, ask, find_method
from .surface import Surface

FAR = 0.5  # children from the result at frozen rates, and so worth a note


def population_tables(
    method: Method, request: Request, observed: Surface, before_shock: int | None
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """One population's tables and notes. `observed` is its surface without any backcast years."""
    surface, name = request.surface, observed.population
    forecast = ask(method, request) if len(request.cohorts) else Forecast(pd.Series(dtype=float))
    holes = _holes(surface)
    if forecast.completed.isna().all():
        raise InputError(
            f"{method.name} can complete no cohort of {name} from {surface.first_year}-"
            f"{surface.last_year}: a cohort must be observed from 15 to the age of --youngest. "
            "Give a longer series, add earlier years with --backcast, or lower --youngest."
            f"{holes}"
        )
    cells, known = observed.by_cohort(request.cohorts), surface.by_cohort(request.cohorts)
    whole, age = cells.notna().all(axis=1), surface.age_at_end(cells.index.to_numpy())
    completed = forecast.completed.mask(known.notna().all(axis=1), known.sum(axis=1))
    so_far, nothing = cells.sum(axis=1), completed * np.nan
    cohort = pd.DataFrame(
        {
            "completed": completed,
            "low": (nothing if forecast.low is None else forecast.low).mask(whole, completed),
            "high": (nothing if forecast.high is None else forecast.high).mask(whole, completed),
            "population": name,
            "age": age,
            "observed": whole,
            "so_far": so_far,
            "share_observed": (so_far / completed).mask(whole, 1.0),
            "backfilled": cells.iloc[:, 0].isna(),
            "frozen": ask(find_method(YARDSTICK), replace(request, settings={})).completed,
        }
    ).dropna(subset="completed")

    notes = list(forecast.notes)
    if surface.first_year < observed.first_year:
        notes.append(
            f"The rates of {name} in {surface.first_year}-{observed.first_year - 1} are inferred: "
            f"the schedule of {observed.first_year}, scaled to each year's TFR."
        )
    if lost := sorted(set(range(cohort.index[0], request.cohorts[-1] + 1)) - set(cohort.index)):
        notes.append(
            f"{method.name} gives nothing for {len(lost)} of the cohorts of {name} from {lost[0]} "
            f"to {lost[-1]}: they lack a rate, or are too young for it.{holes}"
        )
    if len(far := cohort.index[(cohort["completed"] - cohort["frozen"]).abs() > FAR]):
        notes.append(
            f"For the cohorts {listing(far, 4)} of {name}, {method.name} is over {FAR} children "
            "from what frozen rates give. Check it with `comfert cohort backtest`."
        )
    rates = (known if forecast.rates is None else forecast.rates).loc[cohort.index]
    schedules = rates.stack(future_stack=True).dropna().rename("rate").reset_index()  # type: ignore[call-overload]
    seen = cells.notna().stack(future_stack=True).rename("observed")  # type: ignore[call-overload]
    shock = pd.DataFrame(columns=["factor", "cohort", "completed"])
    if before_shock is not None and surface.first_year <= before_shock < surface.last_year:
        earlier = replace(request, surface=surface.between(last=before_shock), peers=())
        shock = comparisons.magnified(ask(method, earlier).completed, completed, so_far)
    period = _period(observed)
    notes += period.attrs.pop("notes", [])
    tables = {
        "cohort": cohort.reset_index(),
        "schedules": schedules.join(seen, on=["cohort", "age"]),
        "period": period,
        "shock": shock,
    }
    return dict(forecast.tables) | tables, notes


def _holes(surface: Surface) -> str:
    """A sentence on the ages that the last year lacks, above the youngest that it has."""
    seen = ~np.isnan(surface.rates[-1])
    if not len(ages := surface.ages[~seen & (seen.cumsum() > 0)]):
        return ""
    return (
        f" Its last year, {surface.last_year}, has no rate at {listing(ages, 4)}. To run a year's "
        "rates on, a method needs all its ages: give period rates, cohort rates by single age, or "
        "a --last-year that has them."
    )


def _period(surface: Surface) -> pd.DataFrame:
    try:
        return tempo.adjusted(surface)
    except InputError:  # too few years to adjust
        table = pd.DataFrame({"year": surface.years, "tfr": surface.rates.sum(axis=1)})
        return table.assign(bongaarts_feeney=np.nan, kohler_philipov=np.nan)
