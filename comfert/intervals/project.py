"""Project each woman's remaining births from a fit."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from math import ceil
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from duration.diagnostics import backtest_held, runaway_warning
from duration.estimation import Fit
from duration.formula import DEFAULT_MODEL
from duration.measures import ALL, latest_view
from duration.projection import (
    Span,
    fitted_range,
    five_year_spans,
    projection_tables,
    synthetic_cohort,
    tally_births,
    with_changed_covariates,
    without_sampling_error,
)
from duration.spells import FIRST_AGE, LAST_AGE, Sample, twin_share
from inputs import InputError
from inputs.errors import command, counted, from_to, listing, option, spelled
from inputs.limits import MOST_WOMEN
from inputs.options import File
from inputs.paths import user_path

from .. import options
from ..progress import stages
from ..results import Analysis, package_versions
from ..storage import read_record
from ..surveys.reading import doubts, warn_of_doubts
from .fit import PAPER, DurationFit, schooling_notes

_MOST_DRAWS = 9_999


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DurationProjection(Analysis):
    """Cohort fertility, observed to the survey and simulated on, as `project_duration` returns it.

    `plot` draws "schedules", "completed", "education", "parity", "mean_age" and, with a what-if,
    "difference".

    Attributes:
        cohort: a row for each birth `cohort`, at the exact age `to_age`.

            - `completed`: births per woman, with the `sd` of the draws and their 95% range from
              `low` to `high`.
            - `total_low`, `total_high`: the 95% interval that also has the `sampling_se` of the
              sample of women. Publish this one.
            - `women`: how many are in the sample; `observed`: whether all had reached the age.
            - `so_far`, `frozen`: births by the survey, and with the rest at frozen rates.
            - `missed`: from a roster, living children per woman who are in neither it nor
              `completed`.
            - `childless`, `parity_1` to `parity_4_plus`: the parity distribution, as shares.
            - `mean_age`: at childbearing. It and `childless` have ranges, such as `mean_age_low`.
            - `base`, `difference`: with a what-if, `completed` without it, and its effect, from
              `difference_low` to `difference_high`.
        cohort_by_education: the same, by `cohort` and `education`: "all", or years of schooling.
        groups: the same, by group of `cohorts` and `education`.
        projection: by `cohort` and exact `age`, the `cumulative` births per woman with `sd`, `low`
            and `high`; whether every woman had reached the age (`observed`), and the
            `share_observed`.
        schedules: the same, by group of `cohorts` and `education`.

    Examples:
        >>> census = comfert.census("Spain", years=2000, women=100)
        >>> fit = comfert.fit_duration(census)
        >>> result = comfert.project_duration(fit, draws=10)
        >>> result.groups["education"].unique().tolist()
        ['all', '0-5 years', '6-11 years', '12-15 years', '16+ years']
    """

    command: ClassVar[str] = "duration project"
    METHOD: ClassVar[str] = PAPER
    TABLES: ClassVar[tuple[str, ...]] = (
        *("projection", "cohort", "cohort_by_education", "schedules", "groups"),
    )

    projection: pd.DataFrame
    cohort: pd.DataFrame
    cohort_by_education: pd.DataFrame
    schedules: pd.DataFrame
    groups: pd.DataFrame

    @property
    def headline(self) -> dict[str, float]:
        """The completed fertility of each group of cohorts."""
        rows = self.groups[self.groups["education"] == ALL]
        return {f"completed_{c}": float(x) for c, x in rows[["cohorts", "completed"]].to_numpy()}

    @property
    def runaway(self) -> str | None:
        """Why the projection should not be believed, if it has run away."""
        return self.settings["runaway"]

    @property
    def notes(self) -> list[str]:
        return ([self.runaway] if self.runaway else []) + super().notes


def project_duration(
    fit: DurationFit | File,
    *,
    to_age: int = 40,
    draws: int = 99,
    cohorts: str | int | Sequence[str | int | range | tuple[int, int]] | None = None,
    education_groups: float | Sequence[float] = (6, 12, 16),
    shift: Mapping[str, float] | None = None,
    values: Mapping[str, float | str] | None = None,
    new_cohort: int | None = None,
    women: int = 20_000,
    seed: int = 1,
    threads: int | None = None,
    progress: bool = False,
) -> DurationProjection:
    """Project completed cohort fertility by simulating each woman on from her open birth interval.

    A RuntimeWarning says when the projection runs away from what frozen rates would give.

    Args:
        fit: a result of `fit_duration`, or its run folder.
        to_age: the exact age at which births are counted, 50 at most.
        draws: how many sets of coefficients, and of any period effects, to draw.
        cohorts: the groups to report, such as "1968-1972,1973-1977". By default, five years each.
        education_groups: the years of schooling at which each higher group starts.
        shift: what if these covariates were so much higher, as `{"educ": 2}`. A what-if acts on
            the births to come, and takes an association for a cause.
        values: what if they had these values for every woman, as `{"educ": 16}`.
        new_cohort: a year of birth. Women of that cohort are simulated from 15, in place of those
            observed.
        women: how many to simulate in a new cohort, at least.
        seed: the same seed gives the same numbers, on any number of threads.
        threads: how many to use; by default, all cores.
        progress: whether to show progress on standard error.

    Returns:
        A `DurationProjection`, whose help gives every column.

        - `cohort`: by birth `cohort`, `completed` births per woman at `to_age` with a 95%
          interval from `total_low` to `total_high`, the share `childless`, the parity
          distribution and the `mean_age` at childbearing. A what-if adds its `difference`.
        - `cohort_by_education`, `groups`: the same by `education`, and for groups of `cohorts`.
        - `projection`, `schedules`: `cumulative` births per woman by exact `age`.

    Raises:
        InputError: if `fit` is not one, a covariate is not in its model, or no woman belongs to a
            group of cohorts.

    Examples:
        >>> census = comfert.census("Spain", years=2000, women=100)
        >>> fit = comfert.fit_duration(census)
        >>> result = comfert.project_duration(fit, cohorts="1970-1979", draws=10)
        >>> everyone = result.groups.set_index("education").loc["all"]
        >>> print(everyone["cohorts"], everyone["completed"] > everyone["so_far"])
        1970-1979 True
    """
    to_age = options.whole_number("to_age", to_age, FIRST_AGE + 1, LAST_AGE)
    draws = options.whole_number("draws", draws, 2, _MOST_DRAWS)
    women = options.whole_number("women", women, 1, MOST_WOMEN)
    seed, threads = options.whole_number("seed", seed, 0), options.thread_count(threads)
    shift, values, source = dict(shift or {}), dict(values or {}), _open_fit(fit)
    fitted, observed = source._fitted()
    sample, copied = latest_view(observed), None
    if new_cohort is not None:
        new_cohort = options.whole_number("new_cohort", new_cohort, 1700, 2200)
        sample, copied = synthetic_cohort(fitted, sample, new_cohort, women)
    supposed = with_changed_covariates(fitted, sample, shift, values) if shift or values else None
    spans = _cohort_spans(cohorts, sample.women["cohort"])
    starts = np.ravel(education_groups).tolist()
    level, levels = _education_levels(starts, sample)

    twins = twin_share(observed)
    run = partial(tally_births, to_age=to_age, twins=twins, draws=draws, seed=seed, threads=threads)
    with stages(progress) as begin:
        tick = begin("Projecting", 2)
        base = run(fitted, sample, level, observed)
        tick()
        result = base if supposed is None else run(fitted, supposed, level, observed)
        tables = projection_tables(result, None if supposed is None else base, spans, levels)
        tick()
    if copied:  # copies are no sample
        tables = {name: without_sampling_error(table) for name, table in tables.items()}

    settings = {
        "model": source.settings["model"],
        "to_age": to_age,
        "draws": draws,
        "education_groups": [float(start) for start in starts],
        "shift": {name: float(amount) for name, amount in shift.items()},
        "values": {name: x if isinstance(x, str) else float(x) for name, x in values.items()},
        "new_cohort": new_cohort,
        "twins": twins,
        "simulated": source.settings["simulated"],
        "runaway": runaway_warning(base, fitted.model, to_age, ceil(observed.women["age"].max())),
    }
    if settings["runaway"]:
        warnings.warn(settings["runaway"], RuntimeWarning, stacklevel=2)
    notes = _projection_notes(source, fitted, observed, supposed, copied, settings)
    # What was said of the data holds for all that is made from them.
    notes = list(dict.fromkeys([*doubts(source.notes), *notes, *source.notes]))
    warn_of_doubts(notes)
    return DurationProjection(
        origin=replace(source.origin, notes=notes),
        settings=settings,
        seed=seed,
        versions=package_versions(),
        **tables,
    )


def _open_fit(fit: Any) -> DurationFit:
    if isinstance(fit, DurationFit):
        return fit
    remedy = f"Give what {command('duration fit', 'fit_duration')} {spelled('returned', 'wrote')}."
    if not isinstance(fit, str | os.PathLike):
        raise InputError(f"A {type(fit).__name__} cannot be projected.", remedy)
    if not os.path.isdir(user_path(fit)):  # noqa: PTH112 (Path's raises without permission)
        raise InputError(f"There is no run folder {fit}.", remedy)
    record = read_record(user_path(fit))
    if record["command"] != DurationFit.command:
        maker = spelled(f"a run of '{record['command']}'", f"`comfert {record['command']}`")
        raise InputError(f"{fit} comes from {maker}.", remedy)
    return DurationFit.from_folder(user_path(fit), record)


def _cohort_spans(given: str | int | Sequence[Any] | None, cohorts: pd.Series) -> list[Span]:
    if given is None:
        return five_year_spans(cohorts)
    spans = []
    for each in str(given).split(",") if isinstance(given, str | int | np.number) else given:
        single = str(each).strip().isdecimal()
        span = options.year_span((int(each),) * 2 if single else each, "cohorts")
        if not cohorts.between(*span).any():
            raise InputError(
                f"No woman was born in {from_to(*span)}.",
                f"Choose cohorts from {cohorts.min()} to {cohorts.max()}, or simulate another "
                f"with {option('new_cohort')}.",
            )
        inside = cohorts[cohorts.between(*span)]
        spans.append((int(inside.min()), int(inside.max())))
    if not spans:
        raise InputError("cohorts is empty.", "Give spans such as 1970-1974, or leave it out.")
    return list(dict.fromkeys(spans))


def _education_levels(starts: Sequence[float], sample: Sample) -> tuple[np.ndarray, list[str]]:
    """Each woman's group of education, and the groups' names."""
    years = [options.whole_number("education_groups", start, 1, 30) for start in starts]
    if not years or years != sorted(set(years)):
        raise InputError(
            f"education_groups cannot be {starts!r}.", "Give rising years, such as 6,12,16."
        )
    if not sample.has_education:
        return np.zeros(len(sample.women), int), []
    names = [f"{from_to(first, end - 1)} years" for first, end in pairwise([0, *years])]
    return np.searchsorted(years, sample.women["educ"], "right"), [*names, f"{years[-1]}+ years"]


def _projection_notes(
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
        changes = fit.model.periods or "yob" in fit.model.variables
        same = "" if changes else " The model has no trend over cohorts."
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
        notes += _extrapolation_notes(fit, supposed, [*settings["shift"], *settings["values"]])
    if settings["to_age"] > (oldest := np.ceil(women["age"].max())):
        notes.append(f"No woman was observed beyond {oldest:.0f}: later births are extrapolated.")
    if not copied:
        notes += schooling_notes(source._sample, observed)
    if "missed" in women:
        notes.append(
            "A roster has no children who have died or left home, so the older cohorts come out "
            "too low, and the model with them. The column missed estimates the living ones."
        )
    if fit.model.periods:
        notes.append(
            "Births to come are extrapolated from the level of the last years. A fall goes on and "
            "fades, and one is presumed where fertility is high; a rise is not continued."
        )
    elif fit.model.name == "stopping" and not copied:
        notes.append(
            "The model has no trend: to a young woman it gives what older women of her schooling "
            "did. Where births are fast being put off or forgone, compare --model recent."
        )
    return [*notes, _interval_note(source, fit)]


def _interval_note(source: DurationFit, fit: Fit) -> str:
    claim = (
        "The intervals include the model's own error"
        if fit.model.periods
        else f"The intervals take the model as true, unlike those of --model {DEFAULT_MODEL}"
    )
    if source.backtest.empty:
        return f"{claim}. The fit has no backtest."
    figures, held = source.headline, backtest_held(source.backtest)
    return (
        f"{claim}. In the fit's backtest over {source.settings['backtest_years']} years they held "
        f"in {held.sum()} of {counted(len(held), 'age group')}. It erred by "
        f"{figures['backtest_rmse']:.2f} births a woman in a typical one, and by "
        f"{figures['backtest_bias']:+.2f} on average."
    )


def _extrapolation_notes(fit: Fit, supposed: Sample, names: list[str]) -> list[str]:
    outside = []
    for name in names:
        values = supposed.women[name]
        if values.dtype.kind in "iuf":
            low, high = fitted_range(fit.equations[0], name)
            if (share := 1 - values.between(low, high).mean()) > 0.02:
                outside.append(f"{name} is outside {low:g} to {high:g} for {share:.0%} of women")
    effect = "held at the end of that range" if fit.model.held else "extrapolated"
    return [f"After the change, {listing(outside)}. Its effect is {effect}."] if outside else []
