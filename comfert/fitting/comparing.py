"""What a calibration of several countries returns."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from inputs import Country, InputError, find_country
from inputs.countries import catalogue

from ..result import Analysis
from ..simulation import PAPER
from ..sources import File
from .result import Calibration

FITTED, SKIPPED, FAILED = "fitted", "skipped", "failed"
SCORES = ["r2_rates", "rmse_rates", "rmse_tfr"]
WORDS = ["verdict", "error", "verdict_text"]
COLUMNS = [
    *("country", "code", "region", "status", *SCORES),
    *("verdict", "seconds", "error", "verdict_text"),
]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibrations(Analysis):
    """How well the model fits each of several countries. `fit(name)` gives one in full.

    Attributes:
        countries: a row for each, whose status is "fitted", "skipped" (done earlier) or "failed".
        tfr: the observed and the simulated TFR, by country and year.
        folder: where the countries' run folders are, if they were saved.
    """

    command: ClassVar[str] = "calibrate many"
    TABLES: ClassVar[tuple[str, ...]] = ("countries", "tfr")
    METHOD: ClassVar[str] = PAPER

    countries: pd.DataFrame
    tfr: pd.DataFrame
    folder: Path | None = None
    unsaved: Mapping[str, Calibration] = field(default_factory=dict)  # by code

    @property
    def fitted(self) -> pd.DataFrame:
        """The rows of the countries that have a fit, from this run or an earlier one."""
        return self.countries[self.countries["status"] != FAILED]

    @property
    def failed(self) -> pd.DataFrame:
        return self.countries[self.countries["status"] == FAILED]

    @property
    def headline(self) -> dict[str, float]:
        medians = {f"median_{n}": float(self.fitted[n].median()) for n in SCORES}
        return {"fitted": len(self.fitted), "failed": len(self.failed)} | medians

    def fit(self, country: str) -> Calibration:
        """One country's calibration, by name or code."""
        from ..stored import load

        place = find_country(country)
        for error in self.failed["error"][self.failed["code"] == place.code]:
            raise InputError(f"{place.name} could not be fitted: {error}")
        if place.code not in set(self.fitted["code"]):
            raise InputError(f"{place.name} was not in this run. Its `countries` lists who was.")
        return self.unsaved[place.code] if self.folder is None else load(self.folder / place.code)

    def save(self, folder: File, *, force: bool = False) -> Path:
        """Write the summary, and under it a run folder for each country that has a fit."""
        from ..report.destination import check_destination, staged

        target = Path(folder)
        check_destination(target, force=force)
        for code, fit in self.unsaved.items():
            fit.save(target / code, force=force)
        if self.folder is not None and self.folder.resolve() != target.resolve():
            for code in self.fitted["code"]:
                if (self.folder / code).is_dir():
                    with staged(target / code, force=force) as scratch:
                        shutil.copytree(self.folder / code, scratch, dirs_exist_ok=True)
        return super().save(target, force=True)

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        result = super().from_folder(folder, record, **fields)
        return replace(result, countries=typed(result.countries), folder=folder.resolve())


def summary_row(place: Country, status: str, **values: Any) -> dict[str, Any]:
    region = catalogue()[place.code]["region"]
    return {"country": place.name, "code": place.code, "region": region, "status": status} | values


def scores(fit: Calibration) -> dict[str, Any]:
    errors, verdict = fit.headline, fit.verdict
    return {n: errors[n] for n in SCORES} | {"verdict": verdict.grade, "verdict_text": verdict.text}


def tfr_rows(fit: Calibration) -> pd.DataFrame:
    place, rows = fit.model.country, fit.comparison[fit.comparison["target"] == "tfr"]
    named = rows.assign(country=place.name, code=place.code)
    return named[["country", "code", "year", "observed", "simulated"]]


def typed(table: pd.DataFrame) -> pd.DataFrame:
    """The summary's columns, with types that hold even where one is all empty."""
    table = table.reindex(columns=COLUMNS)
    words = {name: [x if isinstance(x, str) else "" for x in table[name]] for name in WORDS}
    return table.assign(**words).astype(dict.fromkeys([*SCORES, "seconds"], np.float64))
