"""The women and births of one or more files, as the model sees them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inputs import InputError
from inputs.errors import counted, from_to, listing
from inputs.micro.tables import Histories

Array = NDArray[Any]

FIRST_AGE, LAST_AGE = 15, 50  # exact ages: the first interval starts, and childbearing ends
BASE_YEAR = 1900  # `yob` is counted from here, as in the paper
SLACK = 0.002  # years: dates that are printed to three decimals still fall on their month
WAVE_YEARS = 5  # a long run of consecutive survey years is cut into waves of about so many
_OWN_COLUMNS = frozenset({"cohort", "wave", "missed", "woman", "t", "event", "low", "high"})


@dataclass(frozen=True, eq=False)
class Sample:
    """Laid out as Histories are. Each woman also has her `cohort`, `yob` and `wave`."""

    women: pd.DataFrame
    births: pd.DataFrame
    spells: pd.DataFrame | None = None  # those that the files gave themselves

    @property
    def has_education(self) -> bool:
        return bool(self.women["educ"].notna().any())

    def of_mother(self, column: str) -> NDArray:
        """A column of `women`, for each birth."""
        return self.women[column].to_numpy()[self.births["woman"].to_numpy()]

    def per_woman(self, values: NDArray | None = None) -> Array:
        """The sum of `values` over each woman's births; by default, their number."""
        return np.bincount(self.births["woman"], values, len(self.women)).astype(float)

    def only(self, keep: NDArray[np.bool_]) -> "Sample":
        """These women, and their births."""
        position = np.cumsum(keep) - 1

        def theirs(table: pd.DataFrame) -> pd.DataFrame:
            table = table[keep[table["woman"].to_numpy()]].reset_index(drop=True)
            return table.assign(woman=position[table["woman"].to_numpy()])

        spells = None if self.spells is None else theirs(self.spells)
        return Sample(self.women[keep].reset_index(drop=True), theirs(self.births), spells)

    def age_before(self, years: int) -> Array:
        """Each woman's age so many years before her survey, at a time that splits her births.

        Births that are dated by calendar year can be split only where such a year ends.
        """
        age = self.women["age"].to_numpy(float) - years
        return np.where(self.women["whole_years"], np.floor(age + 0.5 + SLACK) - 0.5, age)

    def cut(self, years: int) -> "Sample":
        """The same women, as a survey so many years earlier would have found them."""
        age = self.age_before(years)
        births = self.births[self.births["age"] <= age[self.births["woman"].to_numpy()]]
        return Sample(self.women.assign(age=age), births).only(age > FIRST_AGE)


def share_before(ages: NDArray, limit: NDArray | float, whole_years: NDArray) -> Array:
    """How much of each birth came before an exact age.

    A difference of two completed ages lies within a year of the truth, as often above as below.
    """
    return np.where(whole_years & (ages == limit), 0.5, ages < limit - SLACK)


def pool(files: Sequence[Histories]) -> tuple[Sample, list[str]]:
    """One sample, and notes on what was assumed. Each file's weights get a mean of 1."""
    _check_names(files[0].covariates)
    schooled = [file.source for file in files if file.women["educ"].notna().any()]
    starts = np.cumsum([0, *(len(file.women) for file in files)])

    def stacked(name: str) -> pd.DataFrame:
        tables = (getattr(file, name) for file in files)
        moved = [t.assign(woman=t["woman"] + n) for t, n in zip(tables, starts, strict=False)]
        return pd.concat(moved, ignore_index=True)

    women = pd.concat([_with_mean_weight(file) for file in files], ignore_index=True)
    cohort = np.floor(women["born"]).astype(np.int64)
    women = women.assign(
        id=women["id"].astype(str) if len(files) > 1 else women["id"],
        cohort=cohort,
        yob=cohort - BASE_YEAR,
        wave=_waves(np.floor(women["born"] + women["age"]).astype(np.int64)),
    )
    gave_spells = all(file.spells is not None for file in files)
    sample = Sample(women, stacked("births"), stacked("spells") if gave_spells else None)
    notes = []
    if 0 < len(schooled) < len(files):
        sample = replace(sample, women=women.assign(educ=np.nan))
        notes.append(f"Education is left out, since it is only in {listing(schooled)}.")
    elif schooled and (unknown := int(women["educ"].isna().sum())):
        typical = women.groupby("cohort")["educ"].transform("median").fillna(women["educ"].median())
        sample = replace(sample, women=women.assign(educ=women["educ"].fillna(typical)))
        notes.append(
            f"Women whose education is unknown ({unknown:,}) were given the median of their cohort."
        )
    for name in files[0].covariates:
        known = sample.women[name].notna().to_numpy()
        if not known.any():
            raise InputError(f"{name} is missing for every woman. Leave it out of the formula.")
        if not known.all():
            sample = sample.only(known)
            notes.append(f"Dropped {counted(int((~known).sum()), 'record')} without {name}.")
    return sample, notes


def _check_names(covariates: Sequence[str]) -> None:
    if taken := sorted(_OWN_COLUMNS.intersection(covariates)):
        raise InputError(
            f"'{taken[0]}' cannot be a covariate, because Comfert has a column of that name. "
            f"Write it as '{taken[0].upper()}' to use the file's own."
        )


def _with_mean_weight(file: Histories) -> pd.DataFrame:
    if file.women.empty:
        raise InputError(
            f"{file.source} has no usable woman aged {FIRST_AGE} or more. "
            "Check its columns of age and sex."
        )
    return file.women.assign(weight=file.women["weight"] / file.women["weight"].mean())


def _waves(years: pd.Series) -> pd.Series:
    """Consecutive survey years are one wave, such as "2019-2023". The order is that of time."""
    seen = np.unique(years)
    runs = [
        part
        for run in np.split(seen, np.flatnonzero(np.diff(seen) > 1) + 1)
        for part in np.array_split(run, max(1, round(len(run) / WAVE_YEARS)))
    ]
    names = [from_to(run[0], run[-1]) for run in runs]
    codes = np.searchsorted([run[-1] for run in runs], years)
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(names), ordered=True))
