"""The summary of several countries' fits, and each one's rows in it."""

from __future__ import annotations

import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from inputs import Country, InputError, find_country
from inputs.bundled import catalogue
from inputs.options import File
from inputs.paths import user_path
from inputs.tables import checksum

from ..destination import check_destination, staged
from ..results import Analysis
from ..simulation import PAPER
from ..storage import read_record, read_result
from .result import Calibration, whole_tfrs

FITTED, SKIPPED, FAILED = "fitted", "skipped", "failed"
GROUP, INDICATOR_FILE = "group-", "indicators.csv"
COMPARED = {
    "year": ("tfr", "mean_age_1", "mean_union_age", "desired", "modern_use"),
    "cohort": ("completed", "childless"),
}
SCORES = ["r2_rates", "rmse_rates", "rmse_tfr"]
WORDS = ["verdict", "error", "verdict_text"]
COLUMNS = [
    *("country", "code", "region", "status", *SCORES),
    *("verdict", "seconds", "error", "verdict_text"),
]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibrations(Analysis):
    """How well the model fits each of several countries, as `calibrate_many` returns it.

    `fit` gives one calibration in full. `plot` draws "comparison", "errors" and "tfr".

    Attributes:
        countries: a row for each `country`, with its `code` and `region`.

            - `status`: "fitted", "skipped" (done earlier) or "failed", with its `error`.
            - `r2_rates`, `rmse_rates`, `rmse_tfr`: the R² of the age-specific rates, and the root
              mean square errors of those and of the TFR, in births per woman.
            - `verdict`, `verdict_text`: "good", "fair" or "poor", and why.
            - `seconds`: how long it took.
        tfr: the `observed` and `simulated` total fertility rate, by `country`, `code` and `year`.
        indicators: by `country` and `code`, the simulated `value` of each main `indicator` with
            its interval `low` to `high`: in the last fitted `year`, or of the last complete
            `cohort`. From a survey, "surveyed_tfr" is its own for its last period, and "women" its
            size. None in a folder from before it existed.
        folder: where the countries' run folders are, if they were saved.
        unsaved: otherwise their calibrations, by code.

    Examples:
        >>> both = comfert.calibrate_many(["Kenya", "Japan"], effort=0.001, women=200)
        >>> both.fitted["country"].tolist(), len(both.failed)
        (['Kenya', 'Japan'], 0)
    """

    command: ClassVar[str] = "calibrate many"
    TABLES: ClassVar[tuple[str, ...]] = ("countries", "tfr")
    METHOD: ClassVar[str] = PAPER

    countries: pd.DataFrame
    tfr: pd.DataFrame
    indicators: pd.DataFrame | None = None
    folder: Path | None = None
    unsaved: Mapping[str, Calibration] = field(default_factory=dict)

    @property
    def fitted(self) -> pd.DataFrame:
        """The rows of the countries that have a fit, from this run or an earlier one."""
        return self.countries[self.countries["status"] != FAILED]

    @property
    def failed(self) -> pd.DataFrame:
        """The rows of the countries that have no fit. `error` says why."""
        return self.countries[self.countries["status"] == FAILED]

    @property
    def headline(self) -> dict[str, float]:
        """How many are "fitted" and "failed", and the median of each score."""
        medians = {f"median_{n}": float(self.fitted[n].median()) for n in SCORES}
        return {"fitted": len(self.fitted), "failed": len(self.failed)} | medians

    def fit(self, country: str) -> Calibration:
        """Take one country's calibration.

        Args:
            country: its name or ISO code, or a group's name.

        Returns:
            What `calibrate` would have returned for it.

        Raises:
            InputError: if it failed, or was not in this run.

        Examples:
            >>> both = comfert.calibrate_many(["Kenya", "Japan"], effort=0.001, women=200)
            >>> both.fit("KEN").subject
            'Kenya'
        """
        name = country if country in set(self.countries["country"]) else find_country(country).name
        for error in self.failed["error"][self.failed["country"] == name]:
            raise InputError(f"{name} could not be fitted: {error}")
        codes = self.fitted["code"][self.fitted["country"] == name]
        if codes.empty:
            raise InputError(f"{name} was not in this run.", "Its `countries` lists who was.")
        if self.folder is None:
            return self.unsaved[codes.iloc[0]]
        own = self.folder / codes.iloc[0]
        return Calibration.from_folder(own, read_record(own))

    def save(self, folder: File, *, force: bool = False) -> Path:
        """Write the summary, and under it a run folder for each country that has a fit.

        Args:
            folder: a new or an empty one.
            force: whether to replace an earlier run there. Files of your own are kept.

        Returns:
            The folder's path.

        Raises:
            InputError: if the folder is taken, or cannot be written.

        Examples:
            >>> both = comfert.calibrate_many(["Kenya", "Japan"], effort=0.001, women=200)
            >>> (both.save("both") / "KEN" / "period.csv").is_file()
            True
        """
        target = user_path(folder)
        check_destination(target, force=force)
        for code, fit in self.unsaved.items():
            fit.save(target / code, force=force)
        if self.folder is not None and self.folder.resolve() != target.resolve():
            for code in self.fitted["code"]:
                if (self.folder / code).is_dir():
                    with staged(target / code, force=force) as scratch:
                        shutil.copytree(self.folder / code, scratch, dirs_exist_ok=True)
        return super().save(target, force=True)

    def extra_files(self) -> dict[str, str | pd.DataFrame]:
        return {} if self.indicators is None else {INDICATOR_FILE: self.indicators}

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        if INDICATOR_FILE in record["files"]:
            fields["indicators"] = read_result(folder / INDICATOR_FILE)
        result = super().from_folder(folder, record, **fields)
        return replace(result, countries=typed_summary(result.countries), folder=folder.resolve())


def code_of(place: Country) -> str:
    """The name of its folder. A user's name becomes one that is safe, and still its own."""
    if place.code:
        return place.code
    is_plain = (
        re.fullmatch(r"[A-Za-z0-9]+( [A-Za-z0-9]+)*", place.name[:41]) and not place.name[40:]
    )
    mark = "" if is_plain else "-" + checksum(place.name.encode())[:6]
    return GROUP + re.sub(r"\W+", "-", place.name[:40]).strip("-") + mark


def indicator_rows(fit: Calibration) -> pd.DataFrame:
    rows = [
        {"indicator": name, time: table[time].iloc[-1], "value": table[name].iloc[-1]}
        | {
            end: table[f"{name}_{end}"].iloc[-1]
            for end in ("low", "high")
            if f"{name}_{end}" in table
        }
        for time, table in (("year", fit.period), ("cohort", fit.cohort))
        for name in COMPARED[time]
        if name in table and len(table)
    ]
    if survey := fit.settings.get("survey"):
        tfr, margin = survey["tfr"], 1.96 * survey["tfr_se"]
        rows.append(
            {
                "indicator": "surveyed_tfr",
                "value": tfr,
                "low": max(tfr - margin, 0),
                "high": tfr + margin,
            }
        )
        rows.append({"indicator": "women", "value": survey["women"]})
    place = fit.model.country
    table = pd.DataFrame(rows).assign(country=place.name, code=code_of(place))
    columns = ["country", "code", "indicator", "year", "cohort", "value", "low", "high"]
    return table.reindex(columns=columns).astype({"year": "Int64", "cohort": "Int64"})


def summary_row(place: Country, status: str, **values: Any) -> dict[str, Any]:
    region = catalogue()[place.code]["region"] if place.code else ""
    return {
        "country": place.name,
        "code": code_of(place),
        "region": region,
        "status": status,
    } | values


def fit_scores(fit: Calibration) -> dict[str, Any]:
    errors, verdict = fit.headline, fit.verdict
    return {n: errors[n] for n in SCORES} | {"verdict": verdict.grade, "verdict_text": verdict.text}


def tfr_rows(fit: Calibration) -> pd.DataFrame:
    place, rows = fit.model.country, whole_tfrs(fit)
    if "survey" in fit.settings:  # few of its periods have every age
        years = fit.period[["year", "tfr"]].rename(columns={"tfr": "simulated"})
        rows = years.merge(rows[["year", "observed"]].astype({"year": int}), how="left")
    named = rows.assign(country=place.name, code=code_of(place))
    return named[["country", "code", "year", "observed", "simulated"]]


def typed_summary(table: pd.DataFrame) -> pd.DataFrame:
    """The summary's columns, with types that hold even where one is all empty."""
    table = table.reindex(columns=COLUMNS)
    words = {
        name: [x if isinstance(x, str) else "" for x in table[name]] for name in ("region", *WORDS)
    }
    return table.assign(**words).astype(dict.fromkeys([*SCORES, "seconds"], np.float64))
