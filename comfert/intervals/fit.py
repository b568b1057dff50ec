"""Fit birth intervals to micro data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from duration import backtest, fitting, measures
from duration.descriptives import descriptives
from duration.sample import FIRST_AGE, LAST_AGE, Sample
from duration.schooling import with_finished_schooling
from duration.specifications import Specification, specification
from duration.survival import survival
from duration.terms import STATE
from duration.whitening import UnidentifiedError
from inputs import InputError, stored

from .. import options
from ..progress import stages
from ..result import Analysis, package_versions
from ..sources import File
from .notes import fit_notes
from .reading import Years, read

PAPER = "Kim and Shin, Fertility Prediction using Micro Data"
_MICRO_TABLES = ("women", "births", "spells")
_EDITED = (
    "The fit's coefficients are not those of its model. Restore coefficients.csv and "
    "covariance.csv, or fit again."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DurationFit(Analysis):
    """A fitted model of birth intervals, with the histories that a projection continues.

    Attributes:
        coefficients: `term,estimate,se,z,p`. A positive one lengthens the interval.
        covariance: of each pair of coefficients.
        descriptives: the sample, wave by wave.
        records: what became of every record in the files.
        rates: by five-year age group, in the three years before each wave.
        generalised: the paper's TFR and CFR, by cohort and exact age.
        survival: fitted beside Kaplan-Meier, by parity.
        backtest: births since an earlier year, observed beside those projected from then.
        links: for a roster, each person's mother, or why none was found.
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
    links: pd.DataFrame | None
    log_likelihood: float
    _sample: Sample

    @property
    def women(self) -> pd.DataFrame:
        """One row for each woman in the fit."""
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
        figures = {
            "log_likelihood": self.log_likelihood,
            "women": len(self._sample.women),
            "spells": self.settings["spells"],
        }
        if len(last := self.last_rates):
            figures["tfr"] = float((last["asfr"] * last["width"]).sum())
        if len(self.backtest):
            bias, rmse = backtest.errors(self.backtest)
            figures |= {"backtest_bias": bias, "backtest_rmse": rmse}
        return figures

    def extra_files(self) -> dict[str, str | pd.DataFrame]:
        tables = {f"data/{name}.parquet": getattr(self._sample, name) for name in _MICRO_TABLES}
        tables["links.parquet"] = self.links
        return {name: table for name, table in tables.items() if table is not None}

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        def read_table(name: str) -> Any:
            return stored.read_result(folder / name) if name in record["files"] else None

        with stored.complete_record(folder):
            log_likelihood = float(record["headline"]["log_likelihood"])
            count = record["headline"]["women"]
            needed = Specification(**record["settings"]["model"]).variables - STATE
        sample = Sample(*(read_table(f"data/{name}.parquet") for name in _MICRO_TABLES))
        if len(sample.women) != count or not needed <= set(sample.women):
            raise InputError(
                f"{folder / 'data/women.parquet'} does not hold the women and covariates of the "
                f"fit in {stored.RECORD}. Restore both, or fit again."
            )
        fields |= {"links": read_table("links.parquet"), "log_likelihood": log_likelihood}
        return super().from_folder(folder, record, _sample=sample, **fields)

    def _fitted(self) -> tuple[fitting.Fit, Sample]:
        """The fit and the women as a projection needs them."""
        model = Specification(**self.settings["model"])
        sample = _as_modelled(model, self._sample)
        equations = fitting.laid_out(model, sample)
        names = [name for equation in equations for name in equation.names]
        estimates = _numbers(self.coefficients, "estimate", term=names)
        pairs = {"term": np.repeat(names, len(names)), "other_term": names * len(names)}
        covariance = _numbers(self.covariance, "covariance", **pairs).reshape(len(names), -1)
        if not (np.diag(covariance) > 0).all():
            raise InputError(_EDITED)
        return fitting.Fit(model, equations, estimates, covariance, self.log_likelihood), sample


def fit_duration(
    files: Any,
    *,
    model: str | None = None,
    formula: str | None = None,
    scale: str | None = None,
    stopping: str | None = None,
    by_parity: bool = False,
    year: Years = None,
    columns: File | Mapping[str, Any] | None = None,
    weights: bool = True,
    cluster: bool = False,
    oldest: int = 45,
    backtest_years: int = 5,
    seed: int = 1,
    threads: int | None = None,
    progress: bool = False,
) -> DurationFit:
    """Fit a log-logistic model of birth intervals to census or survey records.

    Args:
        files: a file, a DataFrame or a result of `census`; or a list of them, one for each wave.
        model: a model's name, such as "paper-5". By default, one that is safe to extrapolate.
        formula: your own terms in place of a model, such as "t0 + nborn + educ * yob".
        scale: with a formula, the terms of the log of the scale. By default it is constant.
        stopping: with a formula, the terms of the share who have no further birth; "1" for a
            constant share.
        by_parity: with a formula, whether parities 0, 1 and 2+ each have their own equation.
        year: of the census, where the file has none; or one for each file.
        columns: a map of columns and codes, as a TOML file or a mapping.
        weights: whether to use the file's survey weights.
        cluster: whether to cluster the standard errors by woman.
        oldest: the highest age of women taken from a roster, whose children leave home.
        backtest_years: how long before the survey the backtest cuts the histories.
        seed: of the backtest's draws.
        threads: by default, all cores.
        progress: whether to show progress on standard error.
    """
    chosen = specification(model, formula, scale, stopping, by_parity)
    oldest = options.whole_number("oldest", oldest, FIRST_AGE + 1, 100)
    cut = options.whole_number("backtest_years", backtest_years, 1, LAST_AGE - FIRST_AGE - 5)
    seed, threads = options.whole_number("seed", seed, 0), options.thread_count(threads)
    with stages(progress) as begin:
        tick = begin("Reading, fitting and backtesting", 3)
        reading = read(files, year, columns, chosen.covariates, oldest)
        recorded = reading.sample
        if not weights:
            recorded = replace(recorded, women=recorded.women.assign(weight=1.0))
        sample = _as_modelled(chosen, recorded)
        tick()
        fit = fitting.fit(chosen, sample, cluster=cluster, threads=threads)
        tick()
        try:
            tested, failure = backtest.backtest(chosen, sample, cut, seed, threads), None
        except UnidentifiedError as error:
            tested, failure = pd.DataFrame(columns=backtest.COLUMNS), str(error)
        tick()

    settings = {
        "model": asdict(chosen),
        "errors": fitting.errors_kind(sample, cluster),
        "spells": sum(len(equation.spells) for equation in fit.equations),
        "weights": bool(weights),
        "oldest": oldest,
        "backtest_years": cut,
        "simulated": reading.simulated,
    }
    notes = reading.origin.notes + fit_notes(chosen, recorded, sample, failure)
    return DurationFit(
        origin=replace(reading.origin, notes=notes),
        settings=settings,
        seed=seed,
        versions=package_versions(),
        **_estimates(fit),
        descriptives=descriptives(recorded),
        records=reading.records,
        rates=measures.recent_rates(recorded),
        generalised=measures.generalised(recorded),
        survival=survival(fit, whole_years=bool(sample.women["whole_years"].any())),
        backtest=tested,
        links=reading.links,
        log_likelihood=fit.log_likelihood,
        _sample=recorded,
    )


def _numbers(table: pd.DataFrame, column: str, **keys: Any) -> np.ndarray:
    """A column of a table that may have been edited. Its rows must still be those of `keys`."""
    table = table.reindex(columns=[column, *keys])
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(float)
    if any(list(table[key]) != list(keys[key]) for key in keys) or not np.isfinite(values).all():
        raise InputError(_EDITED)
    return values


def _as_modelled(model: Specification, sample: Sample) -> Sample:
    return with_finished_schooling(sample) if model.finish_schooling else sample


def _estimates(fit: fitting.Fit) -> dict[str, pd.DataFrame]:
    se = np.sqrt(np.diag(fit.covariance))
    z = fit.estimates / se
    pairs = pd.MultiIndex.from_product([fit.names] * 2, names=["term", "other_term"])
    return {
        "coefficients": pd.DataFrame(
            {"term": fit.names, "estimate": fit.estimates, "se": se, "z": z, "p": 2 * ndtr(-abs(z))}
        ),
        "covariance": pairs.to_frame(index=False).assign(covariance=fit.covariance.ravel()),
    }
