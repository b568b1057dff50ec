"""Fit birth intervals to micro data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from duration.diagnostics import BACKTEST_COLUMNS, backtest, backtest_errors, survival_table
from duration.estimation import Fit, UnidentifiedError, estimate, standard_error_kind
from duration.formula import STATE, Specification, choose_model, model_equations
from duration.measures import descriptives, generalised_fertility, recent_rates
from duration.periods import is_period_table, with_periods
from duration.spells import (
    FINISHED_AGE,
    FIRST_AGE,
    LAST_AGE,
    Sample,
    with_finished_schooling,
    without_weights,
)
from inputs import InputError
from inputs.micro.selection import wanted_values
from inputs.options import File

from .. import options
from ..options import TableSource
from ..progress import stages
from ..results import Analysis, Result, package_versions
from ..storage import RECORD, complete_record, read_result
from ..surveys.reading import read_sample, warn_of_doubts

PAPER = "Kim and Shin, Fertility Prediction using Micro Data"
_MICRO_TABLES = ("women", "births", "spells")
_EDITED = (
    "The fit's coefficients are not those of its model.",
    "Restore coefficients.csv and covariance.csv, or fit again.",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DurationFit(Analysis):
    """A fitted model of birth intervals, as `fit_duration` returns it for `project_duration`.

    A wave is one census or survey, and ages are in years. `plot` draws "survival", "backtest",
    "periods", "rates" and "generalised".

    Attributes:
        coefficients: each `term` with its `estimate`, `se`, `z` and `p`. A positive one lengthens
            the interval, on the log scale. Under "stopping" it raises the log odds of the cure
            fraction: the share who have no further birth.
        covariance: the `covariance` of each `term` and `other_term`.
        descriptives: the sample: by `wave`, each `statistic` and its `value`.
        records: what became of every record: by `file`, `unit`, `status` and `reason`, a `count`.
        rates: by `wave`, first `age` and `width` of group, the observed `asfr` in births per
            woman-year over the three years before it.
        generalised: by `cohort` and exact `age`, in births per woman, its cumulative fertility
            `cfr`, and `tfr`, the like sum of the period rates of the year in which it turned 15.
        survival: by `parity` and `years` into the interval, the number `at_risk` and the share
            without a next birth, `observed` (Kaplan-Meier) and `fitted`.
        backtest: births per woman since an earlier year, by `age` and `width` of group then, with
            its `women`: `observed` with its `se`, `projected` with a 95% interval from `low` to
            `high`, and at `frozen` rates.
        periods: with period effects, the `births` and those `expected` without them, by `wave`,
            `years_before` it, `age` and `parity`. Otherwise None.
        links: from a roster, each person's `file`, `row`, `year`, `household`, `age` and
            `relation`, with the `mother_row`, and the link's `status` and `reason`. Otherwise None.
        log_likelihood: at the estimates.

    Examples:
        >>> census = comfert.census("Spain", years=2000, women=100)
        >>> fit = comfert.fit_duration(census)
        >>> fit.survival["parity"].unique().tolist()
        ['0', '1', '2', '3+']
    """

    command: ClassVar[str] = "duration fit"
    METHOD: ClassVar[str] = PAPER
    TABLES: ClassVar[tuple[str, ...]] = (
        *("coefficients", "covariance", "descriptives", "records"),
        *("rates", "generalised", "survival", "backtest"),
    )

    coefficients: pd.DataFrame
    covariance: pd.DataFrame
    descriptives: pd.DataFrame
    records: pd.DataFrame
    rates: pd.DataFrame
    generalised: pd.DataFrame
    survival: pd.DataFrame
    backtest: pd.DataFrame
    periods: pd.DataFrame | None = None
    links: pd.DataFrame | None
    log_likelihood: float
    _sample: Sample

    @property
    def women(self) -> pd.DataFrame:
        """A row for each woman: the columns of `Histories.women`, `cohort`, `yob` and `wave`."""
        return self._sample.women.copy()

    @property
    def births(self) -> pd.DataFrame:
        """One row for each child: `woman` is the mother's row in `women`, and `age` her age."""
        return self._sample.births.copy()

    @property
    def last_rates(self) -> pd.DataFrame:
        """The rates of the last wave that has any. Women who are all past 50 give none."""
        return self.rates[self.rates["wave"].isin(self.rates["wave"].tail(1))]

    @property
    def headline(self) -> dict[str, float]:
        """The "log_likelihood", the numbers of "women" and "spells", and what else the data allow.

        That is the last wave's "tfr", and "backtest_bias" and "backtest_rmse" in births per woman.
        """
        figures = {
            "log_likelihood": self.log_likelihood,
            "women": len(self._sample.women),
            "spells": self.settings["spells"],
        }
        if len(last := self.last_rates):
            figures["tfr"] = float((last["asfr"] * last["width"]).sum())
        if len(self.backtest):
            bias, rmse = backtest_errors(self.backtest)
            figures |= {"backtest_bias": bias, "backtest_rmse": rmse}
        return figures

    def extra_files(self) -> dict[str, str | pd.DataFrame]:
        tables = {f"data/{name}.parquet": getattr(self._sample, name) for name in _MICRO_TABLES}
        tables["links.parquet"] = self.links
        tables["periods.csv"] = self.periods
        return {name: table for name, table in tables.items() if table is not None}

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        def read_table(name: str) -> Any:
            return read_result(folder / name) if name in record["files"] else None

        with complete_record(folder):
            log_likelihood = float(record["headline"]["log_likelihood"])
            count = record["headline"]["women"]
            needed = Specification.from_settings(record["settings"]["model"]).variables - STATE
        sample = Sample(*(read_table(f"data/{name}.parquet") for name in _MICRO_TABLES))
        if len(sample.women) != count or not needed <= set(sample.women):
            raise InputError(
                f"{folder / 'data/women.parquet'} does not hold the women and covariates of the "
                f"fit in {RECORD}.",
                "Restore both, or fit again.",
            )
        fields |= {"links": read_table("links.parquet"), "log_likelihood": log_likelihood}
        fields["periods"] = read_table("periods.csv")
        return super().from_folder(folder, record, _sample=sample, **fields)

    def _fitted(self) -> tuple[Fit, Sample]:
        """The fit and the women as a projection needs them."""
        model = Specification.from_settings(self.settings["model"])
        sample = _as_modelled(model, self._sample)
        laid_out = model_equations(model, sample)
        names = [name for equation in laid_out for name in equation.names]
        estimates = _checked_column(self.coefficients, "estimate", term=names)
        pairs = {"term": np.repeat(names, len(names)), "other_term": names * len(names)}
        covariance = _checked_column(self.covariance, "covariance", **pairs).reshape(len(names), -1)
        if not (np.diag(covariance) > 0).all():
            raise InputError(*_EDITED)
        periods = None if model.periods is None else _checked_periods(self.periods, sample)
        return Fit(model, laid_out, estimates, covariance, self.log_likelihood, periods), sample


def fit_duration(
    files: TableSource | Result | Sequence[TableSource | Result],
    *,
    model: str | None = None,
    formula: str | None = None,
    scale: str | None = None,
    stopping: str | None = None,
    by_parity: bool = False,
    year: int | Sequence[int] | None = None,
    columns: File | Mapping[str, object] | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | None = None,
    weights: bool = True,
    cluster: bool = False,
    oldest: int = 45,
    backtest_years: int = 5,
    seed: int = 1,
    threads: int | None = None,
    progress: bool = False,
) -> DurationFit:
    """Fit a survival model of birth intervals to census or survey micro data.

    It is the log-logistic accelerated failure time model of Kim and Shin, by default with a cure
    fraction and period effects. A woman's first interval starts at 15, and her last is censored. A
    household roster gives birth histories by the own-children method. A RuntimeWarning says when
    the data look wrong.

    Args:
        files: a file (IPUMS, ACS, DHS, MICS or your own layout), a DataFrame or a result of
            `census`; or a list of them, one for each wave. A file of births, or a codebook, goes
            in the list beside the file that it belongs to. `inputs.read_micro` checks one.
        model: "recent", the default, follows the change of the last years, and its intervals
            include its own error. "stopping" lacks its period effects, "trend" adds a trend over
            cohorts to that, and "parity" has no cure fraction. "paper-1" to "paper-5" are Kim and
            Shin's.
        formula: your own terms in place of a model, such as "t0 + nborn + educ * yob". These are
            her age and parity at the start of the interval, her years of schooling, and her year
            of birth less 1900; any column of the file will do too. With `model="recent"` as well,
            they get its period effects.
        scale: with a formula, the terms of the log of the scale. By default it is constant.
        stopping: with a formula, the terms of the log odds of the cure fraction; "1" for a
            constant share. By default there is none, and every woman has another birth in time.
        by_parity: with a formula, whether parities 0, 1 and 2+ each have their own equation.
        year: of the census, where the file has none; or one for each file.
        columns: a map of columns and codes, as a TOML file or a dictionary such as
            `{"columns": {"age": "P04"}}`.
        where: the records to take, as `{"COUNTRY": 404}`. A list of values takes any of them.
        sheet: the worksheet, or the data frame in an R file, where there are several.
        weights: whether to use the file's survey weights.
        cluster: whether to cluster the standard errors by woman.
        oldest: the highest age of women taken from a roster, whose children leave home.
        backtest_years: how long before the survey the backtest cuts the histories.
        seed: of the backtest's draws.
        threads: how many to use; by default, all cores.
        progress: whether to show progress on standard error.

    Returns:
        A `DurationFit`, which `project_duration` takes. Its help gives every table and column.

        - `coefficients`: each `term` with its `estimate`, `se`, `z` and `p`. A positive one
          lengthens the interval or, under "stopping", makes a further birth less likely.
        - `survival`: the `fitted` curve beside the `observed` (Kaplan-Meier), by `parity`.
        - `backtest`: births per woman since the cut, `projected` beside `observed`.
        - `rates`: the sample's recent `asfr`, in births per woman-year.
        - `records`: how many records were used or dropped, and why.

    Raises:
        InputError: if a file cannot be read, the formula is invalid, or the data cannot identify
            the model.

    Examples:
        >>> census = comfert.census("Spain", years=2000, women=100)
        >>> fit = comfert.fit_duration(census, formula="t0 + nborn + educ")
        >>> fit.coefficients["term"].tolist()
        ['(Intercept)', 't0', 'nborn', 'educ', 'Log(scale)']
    """
    chosen = choose_model(model, formula, scale, stopping, by_parity)
    oldest = options.whole_number("oldest", oldest, FIRST_AGE + 1, 100)
    cut = options.whole_number("backtest_years", backtest_years, 1, LAST_AGE - FIRST_AGE - 5)
    seed, threads = options.whole_number("seed", seed, 0), options.thread_count(threads)
    with stages(progress) as begin:
        tick = begin("Reading, fitting and backtesting", 3)
        reading = read_sample(files, year, columns, chosen.covariates, oldest, where, sheet)
        recorded = reading.sample
        if not weights:
            recorded = without_weights(recorded)
        sample = _as_modelled(chosen, recorded)
        tick()
        fit = with_periods(estimate(chosen, sample, cluster=cluster, threads=threads), sample)
        tick()
        try:
            tested, failure = backtest(chosen, sample, cut, seed, threads), None
        except UnidentifiedError as error:
            tested, failure = pd.DataFrame(columns=BACKTEST_COLUMNS), error.for_command_line()
        tick()

    settings = {
        "model": asdict(chosen),
        "errors": standard_error_kind(sample, cluster),
        "spells": sum(len(equation.spells) for equation in fit.equations),
        "weights": bool(weights),
        "oldest": oldest,
        "backtest_years": cut,
        "simulated": reading.simulated,
    }
    choices = {"where": wanted_values(where), "sheet": sheet}
    settings |= {name: choice for name, choice in choices.items() if choice}
    notes = reading.origin.notes + _fit_notes(chosen, recorded, sample, failure)
    warn_of_doubts(notes)
    return DurationFit(
        origin=replace(reading.origin, notes=notes),
        settings=settings,
        seed=seed,
        versions=package_versions(),
        **_coefficient_tables(fit),
        descriptives=descriptives(recorded),
        records=reading.records,
        rates=recent_rates(recorded),
        generalised=generalised_fertility(recorded),
        survival=survival_table(fit, whole_years=bool(sample.women["whole_years"].any())),
        backtest=tested,
        periods=fit.periods,
        links=reading.links,
        log_likelihood=fit.log_likelihood,
        _sample=recorded,
    )


def _checked_column(table: pd.DataFrame, column: str, **keys: Any) -> np.ndarray:
    """A column of a table that may have been edited. Its rows must still be those of `keys`."""
    table = table.reindex(columns=[column, *keys])
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(float)
    if any(list(table[key]) != list(keys[key]) for key in keys) or not np.isfinite(values).all():
        raise InputError(*_EDITED)
    return values


def _checked_periods(table: pd.DataFrame | None, sample: Sample) -> pd.DataFrame:
    if table is None or not is_period_table(table, sample):
        raise InputError(
            "The fit's births by period are not those of its model.",
            "Restore periods.csv, or fit again.",
        )
    return table


def _as_modelled(model: Specification, sample: Sample) -> Sample:
    return with_finished_schooling(sample) if model.finish_schooling else sample


def _coefficient_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    se = np.sqrt(np.diag(fit.covariance))
    z = fit.estimates / se
    pairs = pd.MultiIndex.from_product([fit.names] * 2, names=["term", "other_term"])
    return {
        "coefficients": pd.DataFrame(
            {"term": fit.names, "estimate": fit.estimates, "se": se, "z": z, "p": 2 * ndtr(-abs(z))}
        ),
        "covariance": pairs.to_frame(index=False).assign(covariance=fit.covariance.ravel()),
    }


# Notes


def _fit_notes(
    model: Specification, recorded: Sample, modelled: Sample, backtest_failure: str | None
) -> list[str]:
    notes = []
    if "educ" in model.variables and not recorded.has_education:
        notes.append("The data have no education, so the model's terms in educ are left out.")
    elif "educ" in model.variables and recorded.has_one_education:
        notes.append("All known education is the same, so the model's terms in educ are left out.")
    notes += schooling_notes(recorded, modelled)
    if model.exact_times and recorded.women["whole_years"].any():
        notes.append("As in the paper, intervals in whole years are fitted as if they were exact.")
    if backtest_failure:
        notes.append(f"The earlier histories allow no backtest. {backtest_failure}")
    return notes


def schooling_notes(recorded: Sample, modelled: Sample) -> list[str]:
    if not (modelled.women["educ"] > recorded.women["educ"]).any():
        return []
    return [
        f"The final schooling of women under {FINISHED_AGE} is inferred, from their rank at their "
        f"age and the schooling of women aged {FINISHED_AGE} to {FINISHED_AGE + 4}."
    ]
