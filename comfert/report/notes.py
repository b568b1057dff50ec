"""The sentences that say what a run inferred, assumed or extrapolated."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from inputs.errors import counted, listing
from inputs.tables import Rates, Table

from ..model.catalogue import CATALOGUE
from ..model.indicators import MAIN_AGES
from ..model.specification import Model
from ..model.transitions import SHARES

if TYPE_CHECKING:
    from ..fitting.result import Calibration
    from ..scenarios.comparison import Scenarios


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
        shares = getattr(model, name)
        if shares is None:
            continue
        start, end = shares.table["cohort"].iloc[[0, -1]]
        if start > model.first_cohort:
            notes.append(
                f"The shares by {name} start with the cohort of {start}; earlier ones copy it."
            )
        if end < until - MAIN_AGES[0]:
            notes.append(f"The shares by {name} are extended past the cohort of {end}, their last.")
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
            "inferred from the rates, which allow a wide range of them."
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


DECOMPOSITION_NOTE = (
    "A frozen transition keeps the first cohort's shares, or for contraception the risk before it "
    "spread. The remainder holds all else that moves: ages at union, the share who form none, "
    "years of schooling within each level, the drift of the norm, and any fitted factors."
)


def ensemble_notes(members: int, changed: tuple[str, ...]) -> list[str]:
    covered = f"simulation noise and the {members} parameter sets that fit about as well"
    if members == 1:
        covered = (
            "simulation noise only, since there is one parameter set. Others may fit as well and "
            "answer differently: run this on the result of `comfert calibrate` to see"
        )
    notes = [
        f"The bands cover {covered}.",
        "The bands leave out future shocks, such as a recession, a pandemic or migration, and any "
        "error in the model itself. They are not prediction intervals.",
    ]
    if changed and members > 1:
        notes.append(f"Every set has the same changed value of {listing(changed)}.")
    return notes


def scenario_notes(result: Scenarios) -> list[str]:
    notes, table = [], result.scenarios
    for scenario in result.definitions:
        rows = table[table["scenario"] == scenario.name]
        disputed = rows[rows["sign"] == "disputed"].groupby("indicator", sort=False).size()
        if len(disputed):
            where = [f"`{name}` in {counted(count, 'year')}" for name, count in disputed.items()]
            notes.append(
                f"The ensemble disagrees on the sign of the effect of {scenario.name!r}: "
                f"{listing(where)}."
            )
        for change in scenario.changes:
            if change.clock == "cohort" and change.start is not None:
                notes.append(
                    f"In {scenario.name!r}, the date of {change.target} is a birth cohort: women "
                    f"born in {change.start} turn 20 in {change.start + 20}."
                )
    return notes
