"""Save each of several countries as it ends, and gather their summary."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from inputs import Country, InputError
from inputs.errors import listing

from ..progress import tell
from ..result import Origin, package_versions
from .comparing import FAILED, FITTED, Calibrations, scores, summary_row, tfr_rows, typed
from .job import Job
from .result import Calibration
from .spreading import Timed


@dataclass
class Tally:
    """The countries' outcomes so far, by code."""

    folder: Path | None
    force: bool
    progress: bool
    rows: dict[str, dict[str, Any]] = field(default_factory=dict)
    tfr: dict[str, pd.DataFrame] = field(default_factory=dict)
    unsaved: dict[str, Calibration] = field(default_factory=dict)
    checkpoints: dict[str, Path] = field(default_factory=dict)

    def add(self, fit: Calibration, status: str, seconds: float | None) -> None:
        place = fit.model.country
        self.rows[place.code] = summary_row(place, status, seconds=seconds, **scores(fit))
        self.tfr[place.code] = tfr_rows(fit)

    def failed(self, place: Country, error: BaseException) -> None:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        self.rows[place.code] = summary_row(place, FAILED, error=cause)
        if self.progress:
            tell(f"{place.name} failed: {cause}")

    def ended(self, place: Country, outcome: Timed | BaseException) -> None:
        if isinstance(outcome, BaseException):
            return self.failed(place, outcome)
        fit = replace(outcome.fit, checkpoint=self.checkpoints.get(place.code))
        try:
            if self.folder:
                fit.save(self.folder / place.code, force=self.force)
            self.add(fit, FITTED, outcome.seconds)
        except Exception as error:
            return self.failed(place, error)
        if not self.folder:
            self.unsaved[place.code] = fit
        if self.progress:
            tell(f"{place.name} is done: a {self.rows[place.code]['verdict']} fit.")

    def result(self, places: Sequence[Country], jobs: Sequence[Job]) -> Calibrations:
        names = [place.name for place in places]
        series = [self.tfr[place.code] for place in places if place.code in self.tfr]
        none = pd.DataFrame(columns=["country", "code", "year", "observed", "simulated"])
        sources = dict.fromkeys(job.observed.source for job in jobs)
        inferred = [j.model.country.name for j in jobs if j.model.inferred]
        whom = "every country" if len(inferred) == len(jobs) else listing(inferred, 5)
        if len(jobs) - 5 <= len(inferred) < len(jobs) and len(inferred) > 5:
            whom = f"all but {listing(j.model.country.name for j in jobs if not j.model.inferred)}"
        note = f"Education or work is inferred, not observed, for {whom}."
        return Calibrations(
            origin=Origin(
                listing(names) if len(names) <= 3 else f"{len(names)} countries",
                [{"source": source} for source in sources],
                [note] if inferred else [],
            ),
            settings={key: jobs[0].settings[key] for key in ("method", "effort", "women")},
            seed=jobs[0].seed,
            versions=package_versions(),
            countries=typed(pd.DataFrame([self.rows[place.code] for place in places])),
            tfr=pd.concat(series, ignore_index=True) if series else none,
            folder=self.folder.resolve() if self.folder else None,
            unsaved=self.unsaved,
        )
