"""Where a scenario asks for more than the model can know."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from inputs.errors import listing

from ..fitting.paper import SEARCHES, WIDER_SEARCHES
from ..model.constants import MAIN_AGES, Array
from ..model.parameters import CATALOGUE
from ..model.specification import Model
from ..model.transitions import education_shares
from .changes import CHILD_SURVIVAL
from .definitions import Scenario
from .experiment import Design, Ensemble

LARGEST_JUMP, JUMP_YEARS = 0.15, 2  # as a share of the base's TFR
HARDLY_INFORMED = 0.2  # the data took away less than this share of the prior's spread
# The parameters that most set the size of each transition's effect.
ACTS_THROUGH = {
    "education": ("desired_schooling_effect", "union_own_weight"),
    "work": ("work_penalty", "desired_work_effect"),
    "contraception": ("risk_before_contraception", "stopping_risk"),
    CHILD_SURVIVAL: ("child_replacement",),
}


def jump_cautions(name: str, tfr: pd.DataFrame) -> list[str]:
    """`tfr` has the scenario's rows for the TFR. A jump must be too large even less its noise."""
    difference, noise = (tfr[c].to_numpy() for c in ("difference", "difference_noise"))
    base, largest, found = tfr["value"].to_numpy() - difference, 0.0, []
    for lag in range(1, min(JUMP_YEARS + 1, len(tfr))):
        steps = difference[lag:] - difference[:-lag]
        excess = np.abs(steps) - np.hypot(noise[lag:], noise[:-lag]) - LARGEST_JUMP * base[:-lag]
        if excess.max() > largest:
            at, largest = int(excess.argmax()), excess.max()
            start = tfr["year"].iloc[at]
            found = [
                f"In {name!r}, the TFR moves by {steps[at]:+.2f} against the base between {start} "
                f"and {start + lag}. Family policy is not known to act so fast: in the model, all "
                "couples respond at once. Phase the change in with `full_by`, and go by completed "
                "fertility."
            ]
    return found


def scenario_cautions(scenario: Scenario, design: Design, changed: Sequence[Model]) -> list[str]:
    """Values beyond what the fit supports, and effects whose size the data did not set."""
    notes, ensemble = [], design.ensemble
    years = np.arange(ensemble.model.first_cohort, design.until + 1)
    subject = f"In {scenario.name!r},"
    for target in dict.fromkeys(change.target for change in scenario.changes):
        if target == CHILD_SURVIVAL and not changed[0].parameters["child_mortality"]:
            notes.append(f"{subject} {target} has no effect: no child dies in this model.")
        elif target in ACTS_THROUGH:
            notes += transition_cautions(ensemble, [target], subject)
            notes += _full_schooling(design, changed[0], subject) * (target == "education")
        elif target in CATALOGUE:
            before, after = (
                np.median([model.parameters.at(target, years) for model in models], axis=0)
                for models in (design.members, changed)
            )
            if len(values := after[after != before]):
                doubts = _out_of_reach(ensemble, target, values) + _uninformed(ensemble, target)
                notes += [f"{subject} {target} {doubt}" for doubt in doubts]
    return notes


def _full_schooling(design: Design, changed: Model, subject: str) -> list[str]:
    """Where a change has put everyone at the high level, and can add no more."""
    last = design.until - MAIN_AGES[0]
    before, after = (education_shares(own, last)[:, -1] for own in (design.members[0], changed))
    full = np.flatnonzero((after > 0.999) & (before < after)) + changed.first_cohort
    return [
        f"{subject} all women born in {cohort} have post-secondary education, so from then on "
        "schooling rises by less than was stated."
        for cohort in full[:1]
    ]


def transition_cautions(ensemble: Ensemble, transitions: Iterable[str], opening: str) -> list[str]:
    """One note on those whose effect runs through parameters that the data did not set."""
    found = [
        f"of {transition} on {listing(names)}"
        for transition in transitions
        if (names := [name for name in ACTS_THROUGH[transition] if _uninformed(ensemble, name)])
    ]
    if not found:
        return []
    return [
        f"{opening} the size of an effect rests on parameters that were held, or that the data "
        f"hardly informed: that {'; that '.join(found)}."
    ]


def _estimates(ensemble: Ensemble, name: str) -> pd.DataFrame | None:
    """A parameter's rows, one for each knot, if it has a posterior."""
    if (table := ensemble.estimates) is None:
        return None
    rows = table[table["parameter"].str.partition("[")[0] == name]
    return rows if len(rows) else None


def _uninformed(ensemble: Ensemble, name: str) -> list[str]:
    if not ensemble.is_posterior:
        return []
    if (rows := _estimates(ensemble, name)) is None:
        return ["was held in the fit, so the intervals leave out any doubt about its value."]
    if (narrowing := rows["narrowing"].mean()) >= HARDLY_INFORMED:
        return []
    return [
        f"was hardly informed by the data, which narrowed its prior by {narrowing:.0%}. The size "
        "of the effect rests mostly on that prior."
    ]


def _out_of_reach(ensemble: Ensemble, name: str, values: Array) -> list[str]:
    """Each span is the values that need no warning, the interval behind them, and what that is."""
    spans = []
    if (rows := _estimates(ensemble, name)) is not None:
        low, high = rows["low"].min(), rows["high"].max()
        least, most = rows["prior_low"].min(), rows["prior_high"].max()
        spans = [
            (min(least, low), max(most, high), least, most, "outside its prior's 95% interval"),
            (2 * low - high, 2 * high - low, low, high, "far outside its posterior's 95% interval"),
        ]
    elif name in SEARCHES:
        searches = SEARCHES[name], WIDER_SEARCHES[name]
        low, high = min(s.low for s in searches), max(s.high for s in searches)
        fitted = ensemble.model.parameters[name]
        own = list(fitted.values()) if isinstance(fitted, dict) else [fitted]
        spans = [(min(low, *own), max(high, *own), low, high, "outside its usual range")]
    for least, most, low, high, what in spans:
        excess = np.maximum(least - values, values - most)
        if excess.max() > 0:
            return [
                f"reaches {values[excess.argmax()]:.4g}, {what} of {low:.4g} to {high:.4g}. No "
                "data tests the model there."
            ]
    return []
