"""The sentences that say what a run inferred, assumed or extrapolated."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from inputs.errors import counted, listing
from inputs.tables import Rates, Shares, Table

from ..model.catalogue import CATALOGUE
from ..model.indicators import MAIN_AGES
from ..model.specification import Model
from ..model.transitions import SHARES

if TYPE_CHECKING:
    from ..fitting.result import Calibration


def model_notes(model: Model, until: int, tables: Mapping[str, Table | None]) -> list[str]:
    notes = list(model.caveats)
    if model.changed:
        notes.append(
            f"Changed from the fitted value: {listing(model.changed, most=40)}. A new value or "
            "path holds for all time, the fitted years too; a scenario can start from a year."
        )
    if model.inferred:
        notes.append(
            f"The shares of women by {listing(model.inferred)} were inferred from fertility, not "
            "observed: they are logistic curves placed by the fit."
        )
    first, last = model.fitted_years
    outside = [f"before {first}"] * (model.first_year < first) + [f"after {last}"] * (until > last)
    if outside:
        notes.append(
            f"The parameters were fitted to {first}-{last}. Years {listing(outside)} are "
            "extrapolated, and a path stays level outside its knots."
        )
    for name in SHARES:
        if (shares := getattr(model, name)) is not None:
            notes += coverage_notes(f"The shares by {name}", shares, model.first_cohort, until)
    by_cohort = [
        name
        for name, value in model.parameters.items()
        if isinstance(value, dict) and CATALOGUE[name].clock == "cohort"
    ]
    if by_cohort:
        notes.append(f"Dates in the path of {listing(by_cohort)} are birth cohorts, not years.")
    if model.mortality is None:
        notes.append("Nobody dies in this run.")
    for kind, table in tables.items():
        if table is not None:
            notes += [f"{kind.capitalize()} ({table.source}): {note}" for note in table.notes]
    return notes


def coverage_notes(subject: str, shares: Shares, first_cohort: int, until: int) -> list[str]:
    """Where a table falls short of the cohorts that have children in the run."""
    notes, (start, end) = [], shares.table["cohort"].iloc[[0, -1]]
    if start > first_cohort:
        notes.append(f"{subject} start with the cohort of {start}; earlier ones copy it.")
    if end < until - MAIN_AGES[0]:
        notes.append(f"{subject} are extended past the cohort of {end}, their last.")
    return notes


def fit_caveats(
    comparison: pd.DataFrame, weights: Mapping[str, float], rates: Rates, country: str
) -> tuple[str, ...]:
    """What a fit did not see, which stays true of every run made from it."""
    notes = []
    if rates.population not in (None, country):
        notes.append(f"The fit is to the rates of {rates.population}, not of {country} as such.")
    fitted = {name for name in comparison["target"].unique() if weights[name]}
    unchecked = ["desired size"] * ("desired" not in fitted)
    unchecked += ["unplanned births"] * fitted.isdisjoint({"unplanned", "unwanted"})
    if unchecked:
        notes.append(
            f"No survey figures of {listing(unchecked)} were fitted. The simulated ones are "
            "inferred from the rates, which allow a wider range of them than the ensemble's."
        )
    ages = comparison[comparison["target"] == "rates"].groupby("year")["width"].sum()
    if absent := sorted(set(range(ages.index[0], ages.index[-1])) - set(ages.index)):
        notes.append(f"There were no rates for {listing(absent, most=6)}: those are interpolated.")
    if partial := int((ages <= MAIN_AGES[1] - MAIN_AGES[0]).sum()):
        notes.append(
            f"In {counted(partial, 'year')} some of the ages 15 to 49 had no rate. There the TFR "
            "that was fitted, and its RMSE, cover only the ages that had one."
        )
    return tuple(notes)


def fit_notes(result: Calibration) -> list[str]:
    notes, (first, last) = [], result.model.fitted_years
    if result.headline["r2_emulator"] < 0:
        notes.append(
            "Near the best fit the emulator could not tell better runs from worse, so the search "
            "may have stopped short. The errors shown do not rest on it. Raise --effort to see."
        )
    if result.targets is not None:
        outside = int((~result.targets.table["year"].between(first, last)).sum())
        if outside:
            notes.append(f"{counted(outside, 'survey figure')} outside {first}-{last}: not fitted.")
    if (result.estimates["status"] == "not assessed").any():
        notes.append(
            "Too few distinct parameter sets fit about as well to tell what the data pins down, "
            "and their ranges understate the uncertainty. "
            + (
                "Use the default method."
                if result.settings["method"] == "paper"
                else "Raise --effort."
            )
        )
    if (result.estimates["bound"] != "none").any():
        notes.append(
            "A parameter on a bound may be standing in for something that the model lacks. "
            "--range NAME=LOW:HIGH moves the bound."
        )
    return notes
