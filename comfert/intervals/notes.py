"""What a reader of a birth-interval fit or projection should know."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from duration.fitting import Fit
from duration.futures import fitted_range
from duration.sample import Sample
from duration.schooling import FINISHED_AGE
from duration.specifications import DEFAULT, Specification
from inputs.errors import listing

if TYPE_CHECKING:
    from .fit import DurationFit


def fit_notes(
    model: Specification, recorded: Sample, modelled: Sample, backtest_failure: str | None
) -> list[str]:
    notes = []
    if "educ" in model.variables and not recorded.has_education:
        notes.append("The data have no education, so the model's terms in educ are left out.")
    notes += _schooling(recorded, modelled)
    if model.exact_times and recorded.women["whole_years"].any():
        notes.append("As in the paper, intervals in whole years are fitted as if they were exact.")
    if backtest_failure:
        notes.append(f"The earlier histories allow no backtest. {backtest_failure}")
    return notes


def projection_notes(
    source: DurationFit,
    fit: Fit,
    observed: Sample,
    supposed: Sample | None,
    copied: str | None,
    settings: dict[str, Any],
) -> list[str]:
    notes, women = [], observed.women
    if settings["simulated"]:
        notes.append("The census itself is simulated, so no figure here is a real observation.")
    if copied:
        same = "" if "yob" in fit.model.variables else " The model has no trend over cohorts."
        notes.append(
            f"Cohort {settings['new_cohort']} is simulated from 15, with the covariates of the "
            f"women born in {copied}.{same}"
        )
    if supposed is not None:
        notes.append(
            "The what-if acts on births to come; those so far stay as they were. It takes an "
            "association in the data for a cause: a woman goes on like others with her history and "
            "the new value. Groups of education are as before the change."
        )
        notes += _beyond_the_data(fit, supposed, [*settings["shift"], *settings["values"]])
    if settings["to_age"] > (oldest := np.ceil(women["age"].max())):
        notes.append(f"No woman was observed beyond {oldest:.0f}: later births are extrapolated.")
    if not copied:
        notes += _schooling(source._sample, observed)
    if "missed" in women:
        notes.append(
            "A roster has no children who have died or left home, so the older cohorts come out "
            "too low, and the model with them. The column missed estimates the living ones."
        )
    if fit.model.name == DEFAULT and not copied:
        notes.append(
            "The model has no trend: to a young woman it gives what older women of her schooling "
            "did. Where births are fast being put off or forgone, compare --model trend."
        )
    figures = source.headline
    if "backtest_rmse" in figures:
        notes.append(
            "The intervals take the model as true. In the fit's backtest over "
            f"{source.settings['backtest_years']} years it erred by {figures['backtest_rmse']:.2f} "
            f"births a woman in a typical age group, and by {figures['backtest_bias']:+.2f} on "
            "average."
        )
    else:
        notes.append("The intervals take the model as true, and the fit has no backtest.")
    return notes


def _schooling(recorded: Sample, modelled: Sample) -> list[str]:
    if not (modelled.women["educ"] > recorded.women["educ"]).any():
        return []
    return [
        f"The final schooling of women under {FINISHED_AGE} is inferred, from their rank at their "
        f"age and the schooling of women aged {FINISHED_AGE} to {FINISHED_AGE + 4}."
    ]


def _beyond_the_data(fit: Fit, supposed: Sample, names: list[str]) -> list[str]:
    outside = []
    for name in names:
        values = supposed.women[name]
        if values.dtype.kind in "iuf":
            low, high = fitted_range(fit.equations[0], name)
            if (share := 1 - values.between(low, high).mean()) > 0.02:
                outside.append(f"{name} is outside {low:g} to {high:g} for {share:.0%} of women")
    effect = "held at the end of that range" if fit.model.held else "extrapolated"
    return [f"After the change, {listing(outside)}. Its effect is {effect}."] if outside else []
