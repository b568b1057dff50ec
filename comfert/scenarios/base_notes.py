"""What each kind of base is, how closely its lives follow it, and what its bands are."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from inputs import Projection, Rates
from inputs.errors import from_to, listing

from ..forecasting.trajectories import LONG_RUN_TFR, TESTED_YEARS
from ..model.specification import Model
from .outlook import tfr_of

FAR = 0.05  # a miss of this share of the TFR, or of twice as much in the ages, is warned of
NO_MODEL_ERROR = "The bands leave out any error in the model itself."


def statistical_notes(
    model: Model, settings: Mapping[str, Any], closeness: pd.DataFrame | None
) -> list[str]:
    first, last = model.fitted_years
    opening = f"The base has the observed rates of {first}-{last}"
    if closeness is None:
        return [f"{opening}, and the simulated lives are made to follow them.", NO_MODEL_ERROR]
    start = settings.get("latest", last)
    bands = (
        "The bands of the TFR, the rates and completed fertility are 95% prediction intervals. "
        "They allow for changes like those of the past, not for a new kind of shock. Those of "
        "other indicators, and of differences, leave out any error in the model itself."
        if "posterior" in settings
        else "Without a posterior, the base is the central forecast alone, and its bands are not "
        "prediction intervals."
    )
    tested = (
        "Such intervals missed Europe's sudden fall of 2022-23 about half the time. The forecast "
        f"was tested up to {TESTED_YEARS} years ahead."
    )
    if settings["until"] > start + TESTED_YEARS:
        tested += (
            f" After {start + TESTED_YEARS} it rests on an assumption: that the TFR drifts slowly "
            f"toward {LONG_RUN_TFR}, and early births toward later ages."
        )
    return [
        f"{opening}, and then a statistical forecast, learned from how rates went on in the UN's "
        f"countries. The simulated lives are steered to follow it. {_misses(closeness)}",
        *_poorly(closeness, "forecast"),
        bands,
        tested,
    ]


def latest_notes(latest: Projection) -> list[str]:
    given = [f"{tfr:.2f} in {year}" for year, tfr in tfr_of(latest).items()]
    return [
        f"The base starts from the TFR of {latest.source}: {listing(given, 12)}. The ages at birth "
        "are forecast from the end of the fit's rates."
    ]


def prediction_notes(model: Model, settings: Mapping[str, Any]) -> list[str]:
    first, last = model.fitted_years
    notes = [_adjustment(f"the observed rates of {first}-{last}")]
    if settings["until"] <= last:
        return [*notes, NO_MODEL_ERROR]
    walks = list(settings["walks"])
    paths = (
        f"In each draw the paths of {listing(walks, 40)} go on as random walks. " if walks else ""
    )
    return [
        *notes,
        f"After {last} that adjustment is carried forward. {paths}So the bands of the TFR and of "
        "completed fertility are 95% prediction intervals. They allow for changes like those of "
        f"the past, not for a new kind of shock. The TFR's were tested up to {TESTED_YEARS} years "
        "ahead. The other bands, and those of differences, leave out any error in the model "
        "itself. With --forecast statistical, the simulated lives follow the forecast.",
    ]


def hindsight_notes(model: Model, until: int, observed: Rates) -> list[str]:
    last = model.fitted_years[1]
    has_tables = model.education or model.work or model.mortality
    if min(until, observed.table["year"].max()) <= last or not has_tables:
        return []
    return [
        f"The rates after {last} are not used, but a country's profile and tables know of those "
        "years. So the base is no fair test of a forecast made then."
    ]


def alignment_notes(
    model: Model, settings: Mapping[str, Any], projection: Projection, table: pd.DataFrame
) -> list[str]:
    what = "rates" if projection.by_age else "TFR"
    closeness = (
        f"The base is aligned to the {what} of {projection.source}, by steering the paths of "
        f"{listing(list(settings['walks']), 40)} in the simulated lives. {_misses(table)}"
    )
    if not projection.by_age:
        whose = "the statistical forecast's" if "ages" in settings else "the model's own"
        closeness += f" The ages at birth are {whose}."
    last = model.fitted_years[1]
    notes = [
        closeness,
        _adjustment(f"any observed rates up to {last}, and then to the projection"),
        *_poorly(table, "projection"),
    ]
    start = settings.get("latest", last) + 1
    if absent := sorted(set(range(start, settings["until"] + 1)) - set(table["year"])):
        span = from_to(absent[0], absent[-1])
        when = span if len(absent) == absent[-1] - absent[0] + 1 else f"some years of {span}"
        notes.append(f"The projection has nothing for {when}, which are interpolated.")
    return [
        *notes,
        "The bands take the projection as certain, so they are not prediction intervals. They "
        "leave out any error in the model itself.",
    ]


def _adjustment(years: str) -> str:
    return (
        f"The base is adjusted to {years}, age by age, and each scenario alike. That moves the "
        "rates, the TFR, the mean age at birth, completed fertility and the gap. Childlessness, "
        "family sizes and the other indicators are the model's own."
    )


def _misses(table: pd.DataFrame) -> str:
    misses = table["steered"] - table["projected"]
    worst = int(misses.abs().argmax())
    text = (
        f"Their births miss its TFR by {np.sqrt((misses**2).mean()):.3f} (root mean square), and "
        f"at most by {misses.iloc[worst]:+.3f}, in {table['year'].iloc[worst]}."
    )
    if np.isnan(ages := table["age_misfit"].mean()):
        return text
    return f"{text} Their misses in five-year age groups add up to {ages:.1%} of it."


def _poorly(table: pd.DataFrame, what: str) -> list[str]:
    miss = (table["steered"] / table["projected"] - 1).abs().mean()
    if not (miss > FAR or table["age_misfit"].mean() > 2 * FAR):
        return []
    return [
        f"The model follows this {what} poorly, so do not rely on what it implies for "
        "childlessness, family size and education. Its rates may be out of the model's reach, "
        "or break with the last observed ones; or --women is too low."
    ]
