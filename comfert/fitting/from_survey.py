"""A census or survey as a calibration's data: its rates, its other figures and its schooling."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import inputs
from inputs import Country, Education, InputError, Rates, Targets
from inputs.errors import counted, from_to, option
from inputs.tables import LEVELS, TARGET_COLUMNS, checksum, targets_table

from ..model.constants import MAIN_AGES
from ..surveys.figures import RATES, Figures, leaning, measure
from ..surveys.reading import Reading, group_labels, read_survey, survey_notes
from .targets import TARGETS

FEWEST_WOMEN, FEWEST_IN_A_GROUP, FEWEST_BIRTHS = 300, 30, 100  # the last, in the periods measured
YOUNGEST_TOP = 35  # the oldest women must be so old, or they show too little of the past
MOST_GROUPS = 100
SCHOOLING_AGES = (22, 30, 40, 65)  # the ends of the groups in which it is read
LEVEL_YEARS = (7.5, 12.5)  # of school, between the levels
BORROWED_WOMEN = 20  # of the whole, who join each of a group's cohorts when its schooling is read
NOTED_PULL = 0.05  # births per woman


class Files(NamedTuple):
    """The arguments of `read_survey`."""

    files: Any
    year: Any
    reading: dict[str, Any]

    def read(self, by: str | None = None) -> Reading:
        try:
            return read_survey(*self, by=by)
        except InputError as error:
            raise error.with_keyword("year", "survey_year") from None


@dataclass(frozen=True)
class Surveyed:
    """Of all the women, or of one group."""

    figures: Figures
    schooling: pd.DataFrame  # by `cohort`, the shares at each level; it may be empty
    source: str
    checksum: str
    notes: tuple[str, ...]
    women: int

    @classmethod
    def whole(cls, files: Files, nation: Country) -> Self:
        return cls._of(files.read(), nation)

    @classmethod
    def _of(cls, reading: Reading, nation: Country) -> Self:
        sample, origin = reading.sample, reading.origin
        women = sample.women[sample.women["age"] < MAIN_AGES[1] + 1]
        count = int((~women["inferred"]).sum()) if "inferred" in women else len(women)
        _refuse_too_little(origin.subject, count, len(sample.births), sample.women["age"].max())
        mortality = inputs.bundled_mortality(nation) if nation.code else None
        figures = measure(sample, mortality)
        notes = (*origin.notes, *survey_notes(sample, nation.name if mortality else None))
        digest = checksum("".join(file["checksum"] for file in origin.files).encode())
        return cls(figures, _schooling(sample.women), origin.subject, digest, notes, count)

    @classmethod
    def groups(cls, files: Files, nation: Country, by: str) -> dict[str, Self | InputError]:
        """By name. One that is too small has its error."""
        reading = files.read(by)
        whole, sample = cls._of(reading, nation), reading.sample
        labels = group_labels(sample, by)
        sizes = labels[sample.women["age"] < MAIN_AGES[1] + 1].value_counts(sort=False)
        if not 2 <= len(sizes) <= MOST_GROUPS:
            raise InputError(
                f"{by} has {counted(len(sizes), 'value')} in {whole.source}.",
                f"Give {option('by')} a column that names 2 to {MOST_GROUPS} regions or groups.",
            )
        mortality = inputs.bundled_mortality(nation) if nation.code else None
        names = list(sizes.index[sizes >= FEWEST_IN_A_GROUP])
        direct = [measure(sample, mortality, (labels == name).to_numpy()) for name in names]
        found: dict[str, Self | InputError] = {
            str(name): InputError(
                f"It has {size} women, and a group needs {FEWEST_IN_A_GROUP}.",
                "Join it to another in the file.",
            )
            for name, size in sizes.items()
        }
        for name, figures in zip(names, leaning(direct, whole.figures), strict=True):
            found[name] = replace(
                whole,
                figures=figures,
                schooling=_schooling(sample.women, (labels == name).to_numpy()),
                source=f"{whole.source}, where {by} is {name.removeprefix(f'{by} ')}",
                notes=(*_pull_notes(figures), *whole.notes),
                women=int(sizes[name]),
            )
        return found

    @property
    def years(self) -> tuple[int, int]:
        years = self.figures.exposure["year"]
        return int(years.min()), int(years.max())

    def within(self, years: tuple[int, int] | None, without: Iterable[str]) -> Self:
        """Less the figures that reach outside those years, or that are of these indicators."""
        table, exposure = self.figures.table, self.figures.exposure
        first, last = years or self.years
        outside = exposure.loc[~exposure["year"].between(first, last), "figure"]
        kept = ~table.index.isin(outside) & ~table["indicator"].isin(list(without))
        kept &= ~table.duplicated(["indicator", "year", "cohort", "age"], keep="last")
        for name, rows in table[table["indicator"] != RATES].groupby("indicator"):
            indicator = TARGETS[str(name)].indicator
            assert indicator is not None
            kept[rows.index] &= rows["value"].between(*(indicator.plausible or (0, 1)))
        if not (kept & (table["indicator"] == RATES)).any():
            raise InputError(
                f"{self.source} covers {from_to(*self.years)}, and has no period of rates within "
                f"{first}-{last}.",
                f"Change {option('years')}, or leave it out.",
            )
        return replace(self, figures=self.figures.only(kept))

    def rates(self, history: Rates | None, name: str) -> Rates:
        """Each at the middle of its period, after the `history` of the years before them all."""
        own = self.figures.rates().rename(columns={"value": "asfr"})
        table = own[["year", "age", "width", "asfr"]].sort_values(["year", "age"])
        if history is None:
            return Rates(table.reset_index(drop=True), self.source, self.checksum, self.notes, name)
        earlier = history.table[history.table["year"] < self.years[0]]
        note = f"The rates before {self.years[0]} are the UN's."
        return Rates(
            pd.concat([earlier, table], ignore_index=True),
            f"{self.source} and {history.source}",
            self.checksum,
            (*self.notes, note, *history.notes),
            name,
        )

    def targets(self) -> Targets:
        """Its table keeps the index of the figures."""
        table = self.figures.table
        table = table[table["indicator"] != RATES].reindex(columns=list(TARGET_COLUMNS))
        return Targets(table.assign(se=table["se"].clip(lower=1e-6)), self.source, self.checksum)

    def record(self) -> dict[str, Any]:
        """For the settings: its size, and the TFR of its last period."""
        last = self.figures.rates().sort_values("year").iloc[-1]
        tfr = {"tfr": float(last["total"]), "tfr_se": float(last["total_se"])}
        return {"source": self.source, "women": self.women, "period": last["period"], **tfr}

    def education(self, usual: Education | None) -> Education | None:
        """Its shares. Any `usual` table gives their course, to which it adds its own departure."""
        seen = self.schooling
        if seen.empty:
            return usual
        table = seen
        if usual is not None:
            cohorts, course = usual.table["cohort"].to_numpy(), _logits(usual.table)
            expected = np.array([np.interp(seen["cohort"], cohorts, own) for own in course])
            gaps = [np.interp(cohorts, seen["cohort"], own) for own in _logits(seen) - expected]
            low, going_on = expit(course + gaps)
            shares = (low, (1 - low) * (1 - going_on), (1 - low) * going_on)
            table = pd.DataFrame({"cohort": cohorts, **dict(zip(LEVELS, shares, strict=True))})
        span = from_to(*seen["cohort"].iloc[[0, -1]])
        course_note = f" Other cohorts keep that distance from {usual.source}." if usual else ""
        note = f"Schooling is the file's, for women born around {span}.{course_note}"
        last = int(seen["cohort"].iloc[-1])
        return Education(table, self.source, checksum(table), (note,), last_observed=last)


def joined_targets(parts: Iterable[Targets | None]) -> Targets | None:
    given = [part for part in parts if part is not None and len(part.table)]
    if not given:
        return None
    table = pd.concat([part.table for part in given]).reindex(columns=list(TARGET_COLUMNS))
    table = targets_table(table.astype(object).where(table.notna(), None).to_numpy().tolist())
    notes = tuple(note for part in given for note in part.notes)
    return Targets(table, "; ".join(part.source for part in given), given[0].checksum, notes)


def _refuse_too_little(source: str, women: int, births: int, oldest: float) -> None:
    if women < FEWEST_WOMEN or births < FEWEST_BIRTHS:
        raise InputError(
            f"{source} is too small to fit: it has {women:,} women aged 15 to 49 and "
            f"{counted(births, 'birth')}, and a fit needs {FEWEST_WOMEN} and {FEWEST_BIRTHS}.",
            f"Give more of its records. For a small group, fit all with {option('by')}, so that "
            "it leans on the whole.",
        )
    if oldest < YOUNGEST_TOP:
        raise InputError(
            f"{source} is too short to fit: its oldest woman is {int(oldest)}, so it shows no "
            "births at later ages.",
            f"Give a file with women up to {YOUNGEST_TOP} at least, and better to 49.",
        )


def _schooling(women: pd.DataFrame, within: Any = True) -> pd.DataFrame:
    """Of the women who are old enough to have left school, in a few groups of cohorts."""
    known = women["educ"].notna() & women["age"].between(SCHOOLING_AGES[0], SCHOOLING_AGES[-1])
    women, rows = women.assign(within=within)[known], []
    if women["educ"].nunique() < 2:
        women = women[:0]
    levels = np.eye(len(LEVELS))[np.searchsorted(LEVEL_YEARS, women["educ"])]
    ages = np.digitize(women["age"], SCHOOLING_AGES[:-1])
    for places in women.groupby(["wave", ages], observed=True).indices.values():
        own = women.iloc[places]
        weight = own["weight"] / own["weight"].mean()
        weight *= own["within"] + BORROWED_WOMEN / len(own)
        cohort = round(np.average(own["born"], weights=own["weight"]) - 0.5)
        rows.append([cohort, *np.average(levels[places], axis=0, weights=weight)])
    table = pd.DataFrame(rows, columns=["cohort", *LEVELS])
    # Waves read the same cohorts again.
    table = table.groupby(table["cohort"] // 8).mean().reset_index(drop=True)
    return table.assign(cohort=table["cohort"].round().astype(int))


def _logits(table: pd.DataFrame) -> Any:
    """Of the low level, and of the high one among the rest."""
    low, high = (table[name].to_numpy().clip(0.003, 0.99) for name in ("low", "high"))
    return logit([low, (high / (1 - low)).clip(0.003, 0.99)])


def _pull_notes(figures: Figures) -> list[str]:
    table = figures.table
    last = (table["indicator"] == RATES) & (table["year"] == figures.rates()["year"].max())
    own, aim = (float(x[last] @ figures.widths[last]) for x in (table["value"], figures.aims))
    return [
        f"The group is small, so its figures lean on those of all the women. Its own TFR of "
        f"{own:.2f} is fitted as {aim:.2f}."
    ] * (abs(own - aim) > NOTED_PULL)
