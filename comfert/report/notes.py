"""The sentences that say what a run inferred, assumed or extrapolated."""

from collections.abc import Mapping

from inputs.errors import listing
from inputs.tables import Table

from ..model.catalogue import CATALOGUE
from ..model.specification import Model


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


def fit_notes(result):
    return []
