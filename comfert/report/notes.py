"""The sentences that say what a run inferred, assumed or extrapolated."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from inputs.errors import counted, listing
from inputs.tables import Table

from ..model.catalogue import CATALOGUE
from ..model.specification import Model

if TYPE_CHECKING:
    from ..fitting.result import Calibration


def model_notes(model: Model, until: int, tables: Mapping[str, Table | None]) -> list[str]:
    notes = []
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
            "extrapolated: a path stays level outside its knots, and so does a table."
        )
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


def fit_notes(result: Calibration) -> list[str]:
    notes, (first, last) = [], result.model.fitted_years
    fitted = {name for name in result.fit["target"].unique() if result.settings["weights"][name]}
    unchecked = ["desired size"] * ("desired" not in fitted)
    unchecked += ["unplanned births"] * fitted.isdisjoint({"unplanned", "unwanted"})
    if unchecked:
        notes.append(
            f"No survey figures of {listing(unchecked)} were fitted. The simulated ones are "
            "inferred from the rates, which allow a wide range of them."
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
