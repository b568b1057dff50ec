"""What a survey measures of fertility, and the joint sampling covariance of those figures.

Each figure is a weighted ratio over the women, or a median in its linear form. Its error is then a
sum over the clusters, whose spread within strata gives the covariance. That is Taylor's
linearisation, which a jackknife over the clusters approaches.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from duration.spells import SLACK, Sample
from inputs import Mortality
from inputs.errors import from_to
from inputs.micro import answers
from inputs.micro.answers import PREFIX

from ..model.constants import MAIN_AGES, SURVEY_AGE, Array, ratio
from ..model.mechanisms.background import survival_table

RATES = "rates"
GROUPS = np.arange(MAIN_AGES[0], MAIN_AGES[1], 5)  # where each group of ages starts
AGES = np.arange(MAIN_AGES[0], MAIN_AGES[1] + 1)
# In years before the interview. The first is the DHS's. Older children have left a roster's home.
PERIODS, ROSTER_YEARS = (0, 3, 6, 9, 12, 15, 20, 25), 15
NEARLY_ALL_AGES = 44  # a sum of rates up to this age is called a TFR
INTERVAL_YEARS, LATE_AGE, ADULT_AGE = 5, 40, 25
FEWEST_FOR_A_MEDIAN = 20
MOST_UNITS = 20_000  # more women than this are put into random groups, to save memory
BOYS_EXCESS = 1.07  # child mortality of both sexes, over that of girls
COLUMNS = ["wave", "indicator", "year", "cohort", "age", "width", "period"]


class Ratio(NamedTuple):
    """Each woman's part in one figure."""

    indicator: str
    top: Array
    bottom: Array
    place: dict[str, Any]


@dataclass(frozen=True)
class Figures:
    """`table` has `COLUMNS`, and each figure's `value`, its `se`, and the `women` behind it.

    `design` is their covariance. Few clusters measure it poorly, so a fit takes the `steady` one.
    A rate is of several years and ages, whose shares of its exposure are in `exposure`. Where a
    group leans on the whole, a fit aims at `aims` in place of the values.
    """

    table: pd.DataFrame
    design: Array
    steady: Array
    aims: Array
    exposure: pd.DataFrame  # `figure`, as in the table's index; `year`, `age` and `share`

    def only(self, kept: Any) -> Self:
        """They keep their labels in the index."""
        kept = np.asarray(kept, bool)
        square, table = np.ix_(kept, kept), self.table[kept]
        exposure = self.exposure[self.exposure["figure"].isin(table.index)]
        return type(self)(
            table, self.design[square], self.steady[square], self.aims[kept], exposure
        )

    def rates(self) -> pd.DataFrame:
        """With each period's sum of them and its error, and whether that sum `is_tfr`."""
        own = self.only(self.table["indicator"] == RATES)
        table = own.table.astype({"year": int, "age": int, "width": int})
        same = (table["year"].to_numpy()[:, None] == table["year"].to_numpy()) * own.widths
        return table.assign(
            total=same @ table["value"].to_numpy(),
            total_se=np.sqrt(((same @ own.design) * same).sum(axis=1)),
            is_tfr=MAIN_AGES[0] + same.sum(axis=1) > NEARLY_ALL_AGES,
        )

    @property
    def widths(self) -> Array:
        return self.table["width"].to_numpy(float)


def measure(sample: Sample, mortality: Mortality | None = None, within: Any = True) -> Figures:
    """Of the women `within` a group, or of all. `mortality` restores a roster's dead children.

    Each wave is a sample of its own, and speaks for the years back to the wave before.
    """
    parts: list[Figures] = []
    within, after = np.broadcast_to(within, len(sample.women)), -np.inf
    for name in sample.women["wave"].cat.categories:
        own = (sample.women["wave"] == name).to_numpy()
        wave = _Wave(sample.only(own), within[own], mortality)
        if within[own].any():
            parts.append(wave.figures(str(name), after))
        after = wave.year_of(*PERIODS[:2]) + 1
    starts = np.cumsum([0, *(len(part.table) for part in parts)])
    moved = (
        x.exposure.assign(figure=x.exposure["figure"] + n)
        for x, n in zip(parts, starts, strict=False)
    )
    return Figures(
        pd.concat([part.table for part in parts], ignore_index=True),
        block_diag(*(part.design for part in parts)),
        block_diag(*(part.steady for part in parts)),
        np.concatenate([part.aims for part in parts]),
        pd.concat(moved, ignore_index=True),
    )


class _Wave:
    def __init__(self, sample: Sample, within: Any, mortality: Mortality | None) -> None:
        self.sample, self.women = sample, sample.women
        self.whole_weight = self.women["weight"].to_numpy(float)
        self.weight = self.whole_weight * within
        self.age, self.end = self.women["age"].to_numpy(float), sample.age_before(0)
        self.born = self.women["born"].to_numpy(float)
        self.year = int(np.average(self.born + self.age, weights=self.whole_weight))
        self.mother = sample.births["woman"].to_numpy()
        self.at_birth = sample.births["age"].to_numpy(float)
        self.ago = self.end[self.mother] - self.at_birth - SLACK
        self.is_roster = "missed" in self.women and bool(self.women["missed"].notna().any())
        self.stands_for = self._stands_for(mortality)

    def _stands_for(self, mortality: Mortality | None) -> Array:
        """[birth]: a roster's children stand for those who live elsewhere, and for the dead."""
        if not self.is_roster:
            return np.ones(len(self.mother))
        child = self.ago.clip(0, ROSTER_YEARS).astype(int)
        alive = survival_table(mortality, self.year - ROSTER_YEARS, self.year)[0][::-1]
        # Most of those who die in their first year do so at its start.
        survived = alive[child, child + 1] ** 0.7 * alive[child, child] ** 0.3
        missed = self.sample.births["missed"].fillna(0).to_numpy()
        return np.asarray((1 + missed) / survived**BOYS_EXCESS)

    def answer(self, name: str) -> Array:
        """NaN where it is unknown. A record that stands for the never-married has only that."""
        values = np.array(self.women.get(PREFIX + name, np.full(len(self.age), np.nan)), float)
        inferred = np.asarray(self.women.get("inferred", False), bool) & np.isfinite(values).any()
        return np.where(inferred, answers.NEVER if name == "union_status" else np.nan, values)

    def year_of(self, start: float, stop: float) -> int:
        """That of the middle of a period before the interview."""
        return int(np.average(self.born + self.end, weights=self.whole_weight) - (start + stop) / 2)

    def figures(self, name: str, after: float) -> Figures:
        units, clusters, strata = self._units()
        rows: list[dict[str, Any]] = []
        errors, exposure = [], []
        for own in (*self.rates(after), *self.parities(), *self.unions(), *self.contraception()):
            if not (total := self.weight @ own.bottom):
                continue
            value = self.weight @ own.top / total
            error = self.weight * (own.top - value * own.bottom) / total
            errors.append([np.bincount(each, error) for each in (clusters, units)])
            count = np.count_nonzero(self.weight * own.bottom)
            if (lived := own.place.pop("exposure", None)) is not None:
                exposure.append(lived.assign(figure=len(rows)))
            rows.append({"indicator": own.indicator, **own.place, "value": value, "women": count})
        table = pd.DataFrame(rows).assign(wave=name).reindex(columns=[*COLUMNS, "value", "women"])
        by_cluster, by_unit = (np.array(own).T for own in zip(*errors, strict=True))
        design = _stratified(by_cluster, strata)
        freedom = len(np.unique(clusters[self.weight > 0])) - len(
            np.unique(strata[clusters[self.weight > 0]])
        )
        steady = _steadied(design, by_unit.T @ by_unit, max(freedom, 0))
        return Figures(
            table.assign(se=np.sqrt(design.diagonal())),
            design,
            steady + np.diag(table["women"].to_numpy(float) ** -2),  # where none had the event
            table["value"].to_numpy(),
            pd.concat(exposure or [pd.DataFrame(columns=["year", "age", "share", "figure"])]),
        )

    def _units(self) -> tuple[Any, Any, Any]:
        """Each woman's own unit and her cluster, numbered from 0; and each cluster's stratum."""
        units = pd.factorize(self.women["id"])[0] % MOST_UNITS
        cluster, stratum = (
            pd.factorize(self.women.get(PREFIX + name, 0 * self.age), use_na_sentinel=False)[0]
            for name in ("cluster", "stratum")
        )
        cluster = cluster if cluster.any() else units
        pairs, clusters = np.unique(
            np.column_stack([stratum, cluster]), axis=0, return_inverse=True
        )
        return units, clusters.ravel(), pairs[:, 0]

    def rates(self, after: float) -> Iterator[Ratio]:
        """An age group is left out of a period in which its oldest women are not seen."""
        whole_years = self.sample.of_mother("whole_years")
        ages = [np.floor(self.at_birth + SLACK) - earlier for earlier in (0, whole_years)]
        for start, stop in itertools.pairwise(PERIODS):
            year = self.year_of(start, stop)
            if (self.is_roster and stop > ROSTER_YEARS) or (start and year <= after):
                return
            births = self.stands_for * ((self.ago > start) & (self.ago <= stop)) / 2
            period = from_to(self.year_of(stop, stop), self.year_of(start, start))
            lived = self._exposure(start, stop)
            for age in GROUPS[np.isin(GROUPS + 4, lived["age"])]:
                inside = np.sum([(age <= own) & (own < age + 5) for own in ages], axis=0)
                first, last = ((self.end - back).clip(age, age + 5) for back in (stop, start))
                own = lived[lived["age"].between(age, age + 4)]
                own = own.assign(share=own["share"] / own["share"].sum())
                place = {"year": year, "age": age, "width": 5, "period": period, "exposure": own}
                yield Ratio(RATES, self.sample.per_woman(births * inside), last - first, place)

    def _exposure(self, start: int, stop: int) -> pd.DataFrame:
        """Of all the women, by calendar `year` and `age`."""
        first, lived = self.year - 2 * PERIODS[-1], np.zeros(3 * PERIODS[-1] * 100)
        for ago in np.arange(start + 1 / 8, stop, 1 / 4):
            age = self.end - ago
            cell = (self.born + age - first).astype(int) * 100 + age.clip(0, 99).astype(int)
            lived += np.bincount(cell, self.whole_weight, len(lived))
        years, ages = np.divmod(cells := np.flatnonzero(lived), 100)
        return pd.DataFrame({"year": first + years, "age": ages, "share": lived[cells]})

    def aged(self, first: float, last: float = MAIN_AGES[1]) -> Array:
        return np.asarray((first <= self.age + SLACK) & (self.age + SLACK < last + 1), float)

    def by_age(self, indicator: str, values: Array) -> Iterator[Ratio]:
        for age in GROUPS[self.age.max() + SLACK >= GROUPS + 4]:
            place = {"year": self.year, "age": age, "width": 5}
            yield _mean(indicator, values, self.aged(age, age + 4), place)

    def of_cohort(self, whom: Array) -> dict[str, Any]:
        weight = self.whole_weight * whom
        return {"cohort": int(np.average(self.born, weights=weight)) if weight.any() else np.nan}

    def parities(self) -> Iterator[Ratio]:
        """A roster has none: its older children have left home."""
        if self.is_roster:
            return
        children = self.sample.per_woman()
        yield from self.by_age("completed", children)
        yield from self.by_age("childless", 1.0 * (children == 0))
        late = self.aged(LATE_AGE) * (self.age.max() > MAIN_AGES[1] - 1)
        first = np.full(len(children), np.nan)
        np.fmin.at(first, self.mother, self.at_birth)
        for name, values in (("parity_1", children == 1), ("parity_2", children == 2)):
            yield _mean(name, 1.0 * values, late, self.of_cohort(late))
        yield _mean("first_birth_age", first, late, self.of_cohort(late))
        if not self.women["whole_years"].any():
            months = 12 * np.diff(self.at_birth, prepend=np.nan)
            closed = (np.diff(self.mother, prepend=-1) == 0) & (months > 6)  # twins close none
            closed &= self.ago <= INTERVAL_YEARS
            place = {"year": self.year_of(0, INTERVAL_YEARS)}
            yield from self._median("birth_interval", months[closed], self.mother[closed], 1, place)

    def _median(
        self, indicator: str, values: Array, whose: Any, step: float, place: dict[str, Any]
    ) -> Iterator[Ratio]:
        """Each value is spread over the `step` to which it was rounded."""
        weight = self.weight[whose]
        if np.count_nonzero(weight) < FEWEST_FOR_A_MEDIAN:
            return
        known, places = np.unique(values.round(1), return_inverse=True)
        shares = np.bincount(places, weight) / weight.sum()
        edges = np.unique(np.r_[known - step / 2, known + step / 2].clip(max=1e3))
        below = ((edges[:, None] - known) / step + 0.5).clip(0, 1) @ shares
        if below[-1] < 0.65:
            return
        low, median, high = np.interp([0.35, 0.5, 0.65], below, edges)
        linear = median + (0.5 - ((median - values) / step + 0.5).clip(0, 1)) * (high - low) / 0.3
        top, bottom = (np.bincount(whose, own, len(self.age)) for own in (linear, None))
        yield Ratio(indicator, top.astype(float), bottom.astype(float), place)

    def unions(self) -> Iterator[Ratio]:
        status = self.answer("union_status")
        in_union = np.where(np.isnan(status), np.nan, status == answers.NOW)
        yield from self.by_age("in_union", in_union)
        ages = np.where(status == answers.NEVER, np.inf, self.answer("union_age") + 0.5)
        for first, last in ((ADULT_AGE, 34), (35, MAIN_AGES[1])):
            whom = self.aged(first, last) * ~np.isnan(ages)
            # Without the never-married, or with a median that some have yet to reach, it is biased.
            if np.isfinite(status).any() and np.isfinite(ages).any():
                whose = np.flatnonzero(whom)
                for own in self._median("union_age", ages[whose], whose, 1, self.of_cohort(whom)):
                    if self.weight @ own.top < (first + 1) * (self.weight @ own.bottom):
                        yield own
        partnered = self.aged(SURVEY_AGE) * (in_union != 0)
        yield _mean("desired", self.answer("ideal"), partnered, {"year": self.year})

    def contraception(self) -> Iterator[Ratio]:
        use, method, status = map(self.answer, ("use", "method", "union_status"))
        everyone, modern = self.aged(MAIN_AGES[0]), use == answers.MODERN

        def share(name: str, values: Array, meaning: int, whom: Any) -> Ratio:
            known = np.where(np.isnan(values), np.nan, values == meaning)
            return _mean(name, known, everyone * whom, {"year": self.year})

        partnered, asked_all = status == answers.NOW, "inferred" not in self.women
        yield share("modern_use", use, answers.MODERN, partnered)
        yield share("traditional_use", use, answers.TRADITIONAL, partnered)
        yield share("unmet_need", self.answer("unmet_need"), 1, partnered)
        yield share(
            "modern_use_single",
            use,
            answers.MODERN,
            (status != answers.NOW) & np.isfinite(status) & asked_all,
        )
        yield share("modern_use_all", use, answers.MODERN, np.isnan(status).all() & asked_all)
        yield share("long_acting_share", method, answers.LONG_ACTING, modern)
        yield share("permanent_share", method, answers.PERMANENT, modern)


def _mean(indicator: str, values: Array, whom: Array, place: dict[str, Any]) -> Ratio:
    known = whom * np.isfinite(values)
    return Ratio(indicator, np.nan_to_num(values) * known, known, place)


def _stratified(errors: Array, strata: Any) -> Array:
    """From [cluster, figure]. A cluster that is alone in its stratum is measured from nil."""
    sizes = np.bincount(strata)[strata][:, None]
    means = pd.DataFrame(errors).groupby(strata).transform("mean").to_numpy()
    centred = (errors - means * (sizes > 1)) * np.sqrt(sizes / (sizes - 1).clip(1))
    return np.asarray(centred.T @ centred)


def _steadied(design: Array, simple: Array, freedom: int) -> Array:
    """Drawn toward the covariance of a simple sample, times each figure's design effect."""
    effects = ratio(design.diagonal(), simple.diagonal(), empty=1.0)
    usual = (freedom * effects.mean() + 5 * 1.5) / (freedom + 5)
    scale = np.sqrt((freedom * effects + 15 * usual) / (freedom + 15))
    trust = freedom / (freedom + len(design))
    return np.asarray(trust * design + (1 - trust) * simple * np.outer(scale, scale))


# How far groups usually lie from the whole: as a share of the figure, or in years for an age.
USUAL_SHARE, USUAL_YEARS, OWN_PART = 0.2, 1.5, 0.5


def leaning(groups: list[Figures], whole: Figures) -> list[Figures]:
    """Each group's figures, drawn toward the whole's as far as their errors call for.

    This is Fay and Herriot's estimator. Groups are taken to differ from the whole as these do,
    each counted for the share of its departure that stands out from its noise; and besides, by a
    usual amount in each indicator and in each figure.
    """
    table, keys = whole.table, ["wave", "indicator", "year", "cohort", "age"]
    centre, names = table["value"].to_numpy(), table["indicator"]
    is_amount = names.isin([RATES, "completed", "desired", "birth_interval"])
    usual = USUAL_SHARE * np.where(
        is_amount, centre + 0.01, np.sqrt(np.abs(centre * (1 - centre)) + 1e-3)
    )
    usual = np.where(names.str.endswith("_age"), USUAL_YEARS, usual)
    alike = names.to_numpy()[:, None] == names.to_numpy()
    between = np.outer(usual, usual) * (alike + OWN_PART**2 * np.eye(len(table)))
    index = pd.MultiIndex.from_frame(table[keys].fillna(0))
    found = []
    for own in groups:
        places = index.get_indexer(pd.MultiIndex.from_frame(own.table[keys].fillna(0)))
        own, places = own.only(places >= 0), places[places >= 0]
        # A few women may happen to agree, so they are taken to vary half as much as all, at least.
        least = (
            (whole.steady.diagonal() * table["women"].to_numpy())[places] / own.table["women"] / 2
        )
        noise = own.steady + np.diag((least - own.steady.diagonal()).clip(lower=0))
        departure = np.zeros(len(table))
        departure[places] = own.aims - centre[places]
        distance = float(departure[places] @ np.linalg.solve(noise, departure[places]))
        real = max(1 - len(places) / max(distance, 1e-9), 0)
        between = between + real * np.outer(departure, departure) / max(len(groups) - 1, 1)
        found.append((own, places, noise))
    leaned = []
    for own, places, noise in found:
        prior = between[np.ix_(places, places)]
        kept = np.linalg.solve(prior + noise, prior).T
        aims, steady = centre[places] + kept @ (own.aims - centre[places]), kept @ noise
        leaned.append(replace(own, aims=aims, steady=(steady + steady.T) / 2))
    return leaned
