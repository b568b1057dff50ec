"""Women who differ from those observed: with a changed covariate, or starting again at 15."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from inputs import InputError, suggest
from inputs.errors import from_to, listing

from .equations import values_of
from .fitting import Fit
from .sample import BASE_YEAR, FIRST_AGE, Sample
from .schooling import FINISHED_AGE
from .terms import STATE


def changed(
    fit: Fit, sample: Sample, shift: Mapping[str, Any], values: Mapping[str, Any]
) -> Sample:
    """The same women and births, with covariates moved by `shift` or set to `values`."""
    women = sample.women
    known = sorted(name for name in fit.model.variables - STATE if women[name].notna().any())
    for name, value in [*shift.items(), *values.items()]:
        if name not in known:
            choices = f"Choose from {listing(known)}." if known else "Fit a model that has it."
            raise InputError(f"The fit has no covariate '{name}'.{suggest(name, known)} {choices}")
        if name in shift and name in values:
            raise InputError(f"{name} is both shifted and set. Keep one of the two.")
        if pd.api.types.is_numeric_dtype(women[name]):
            if not isinstance(value, Real) or not np.isfinite(float(value)):
                raise InputError(f"{name} cannot be changed by or to {value!r}. Give a number.")
            column = women[name] * (name in shift) + float(value)
            column = column.clip(lower=0) if name == "educ" else column
        elif name in values and (level := _level(value, women[name])) is not None:
            column = pd.Series(level, women.index)
        else:
            levels = listing(f"'{level}'" for level in sorted(set(women[name])))
            raise InputError(f"{name} holds categories. Set it to one of {levels}.")
        women = women.assign(**{name: column})
    _check_categories(fit, sample.women, women)
    return replace(sample, women=women)


def _level(value: Any, column: pd.Series) -> str | None:
    """The category that is meant: a command line makes 1.0 of "1", and Python True of "true"."""
    text = f"{value:g}" if isinstance(value, float) else str(value)
    levels = set(column)
    return next((each for each in (text, text.lower()) if each in levels), None)


def newcomers(fit: Fit, sample: Sample, cohort: int, count: int) -> tuple[Sample, str]:
    """At least `count` childless women of 15, and whose covariates they have.

    They are copies of that cohort or, if it is not in the data or is still at school, of the five
    nearest cohorts that have finished.
    """
    women = sample.women
    finished = women["cohort"][women["age"] >= FINISHED_AGE]
    choices = np.unique(finished if len(finished) else women["cohort"])
    nearest = choices[np.argsort(np.abs(choices - cohort), kind="stable")]
    nearest = np.sort(nearest[: 1 if cohort in choices else 5])
    models = women[women["cohort"].isin(nearest)].drop(columns="missed", errors="ignore")
    copies = models.iloc[np.tile(np.arange(len(models)), -(-count // len(models)))]
    copies = copies.reset_index(drop=True).assign(
        age=float(FIRST_AGE), born=cohort + 0.5, cohort=cohort, yob=cohort - BASE_YEAR
    )
    _check_categories(fit, women, copies)
    return Sample(copies, sample.births.iloc[:0]), from_to(nearest[0], nearest[-1])


def _check_categories(fit: Fit, observed: pd.DataFrame, supposed: pd.DataFrame) -> None:
    """A category that was never fitted would silently count as the reference."""
    columns = (column for e in fit.equations for column in e.columns)
    factors = {f.expression.text: f for c in columns for f in c.factors if f.level is not None}
    for expression, _ in factors.values():
        if not expression.variables & STATE:
            before, after = (set(expression(values_of(w))) for w in (observed, supposed))
            if new := sorted(after - before):
                raise InputError(
                    f"{expression.text} would take the value {new[0]}, which was not fitted. "
                    "Choose a value in the data, or fit the covariate as a number."
                )
