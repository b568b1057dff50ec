"""The sentences that say how far a scenario, a forecast or a decomposition can be trusted."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from calibration.ensemble import FEWEST_TO_JUDGE
from inputs.errors import listing

from ..model.constants import BURN_IN
from ..model.specification import Model
from .notes import coverage_notes

if TYPE_CHECKING:
    from ..scenarios.comparison import Scenarios

# Among hundreds of years and indicators, a lone one is now and then disputed by chance.
SHORTEST_DISPUTE = 3


def ensemble_notes(members: int, changed: tuple[str, ...]) -> list[str]:
    covered = f"simulation noise and the {members} parameter sets that fit about as well."
    if members == 1:
        covered = "simulation noise only, since there is one parameter set."
    if members < FEWEST_TO_JUDGE:
        covered += (
            " Other sets may fit as well and answer differently; a calibration with the default "
            "method and effort finds about a dozen."
        )
    notes = [
        f"The bands cover {covered}",
        "The bands leave out future shocks, such as a recession, a pandemic or migration, and any "
        "error in the model itself. They are not prediction intervals.",
    ]
    if changed and members > 1:
        notes.append(f"Every set has the same changed value of {listing(changed)}.")
    return notes


def scenario_notes(result: Scenarios) -> list[str]:
    notes, table = [], result.scenarios
    for scenario in result.definitions:
        if disputes := _disputes(table[table["scenario"] == scenario.name]):
            notes.append(
                f"The ensemble disagrees on the sign of the effect of {scenario.name!r}: "
                f"{'; '.join(disputes)}."
            )
        for change in scenario.changes:
            subject = f"In {scenario.name!r}, the"
            if change.clock == "cohort" and change.start is not None:
                notes.append(
                    f"{subject} date of {change.target} is a birth cohort: women born in "
                    f"{change.start} turn 20 in {change.start + 20}."
                )
            if change.action == "replace":
                subject = f"{subject} shares by {change.target}"
                span = change.start or result.model.first_cohort, result.settings["until"]
                notes += coverage_notes(subject, change.amount, *span)
                notes += [f"{subject}: {note}" for note in change.amount.notes]
    return notes


def decomposition_note(model: Model, first: int) -> str:
    risk = f"its risk in {first}" if first > model.first_year else "the risk before it spread"
    return (
        f"Frozen education and work keep the shares of the cohort of {first - BURN_IN}, and frozen "
        f"contraception {risk}. The remainder holds all else that moves: ages at union, the share "
        "who form none, years of schooling within each level, the drift of the norm, and any "
        "fitted factors."
    )


def _disputes(rows: pd.DataFrame) -> list[str]:
    """Such as "tfr in 2031-2040"."""
    found = []
    for indicator, part in rows[rows["sign"] == "disputed"].groupby("indicator", sort=False):
        by_cohort = part["cohort"].notna().all()
        times = part["cohort" if by_cohort else "year"].astype(int)
        stretches = [run for _, run in times.groupby((times.diff() != 1).cumsum())]
        spans = [f"{run.min()}-{run.max()}" for run in stretches if len(run) >= SHORTEST_DISPUTE]
        if spans:
            found.append(f"{indicator} {'for the cohorts' if by_cohort else 'in'} {listing(spans)}")
    return found
