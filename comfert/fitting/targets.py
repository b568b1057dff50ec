"""The targets of a calibration: each kind's record, and every observed figure's counterpart."""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

import inputs
from inputs import InputError, Orders, Targets, suggest
from inputs.targets import Indicator

from ..model import indicators
from ..model.constants import LEVELS, Array
from ..model.determinants import determinants
from ..model.engine import Counts
from ..model.indicators import MAIN_AGES, ratio
from ..model.kernel import state
from ..options import TableSource
from ..surveys.figures import Figures

Places = NDArray[np.int64]
NONE = -1
NEARLY_COMPLETE = 44  # a cohort that has reached this age stands for its completed fertility
SURVEYED_AT = 47  # the age of the women whose completed fertility a year's survey gives
# Rates by order are fitted as their sums over so many years, and over these ages and all of them.
ORDER_YEARS, ORDER_AGES, ORDERS = 4, (15, 25, 32, 50), 3
ORDER_ERRORS = (0.04, 0.02)  # of such a sum over some ages, and over all


class Where(NamedTuple):
    """[figure]: whom each describes, or NONE. Years and cohorts count from the first cohort."""

    year: Places
    cohort: Places
    age: Places
    width: Places
    level: Places


def _by_year(series: Callable[[Counts], Array]) -> Callable[[Counts, Where], Array]:
    return lambda counts, where: series(counts)[where.year]


def _survey(name: str) -> Callable[[Counts, Where], Array]:
    return _by_year(lambda counts: indicators.survey_indicators(counts)[name])


def _determinant(name: str) -> Callable[[Counts, Where], Array]:
    return _by_year(lambda counts: determinants(counts.survey)[name])


def _of_cohorts(by_level: NDArray[np.int64], where: Where) -> Array:
    """Of the figure's level of education, or of all."""
    own = by_level[where.cohort]
    return np.where(where.level == NONE, own.sum(axis=1), own[range(len(own)), where.level])


def _cumulated(counts: Counts, where: Where, orders: slice) -> Array:
    """Births per woman along the diagonals of period rates, over each figure's ages.

    Its cohort is at the middle one of them, and its neighbours are at the others.
    """
    society, ages = counts.society, indicators.AGES
    rates = ratio(society.births[:, ages, orders].sum(axis=2), society.exposure[:, ages], empty=0.0)
    steps, width = np.arange(max(where.width.max(), 1)), where.width[:, None].clip(1)
    cohorts = where.cohort[:, None] + (width - 1) // 2 - steps
    years, columns = cohorts[..., None] + ages, np.arange(len(ages))
    both = sum(rates[(years + later).clip(0, len(rates) - 1), columns] for later in (0, 1))
    lived = ((where.age[:, None] + steps + 0.5)[..., None] - ages).clip(0, 1)
    return np.asarray(((both / 2 * lived).sum(axis=2) * (steps < width) / width).sum(axis=1))


def _mothers(counts: Counts, where: Where) -> Array:
    return _of_cohorts(counts.parities[:, :, 1:].sum(axis=2), where)


def _women(counts: Counts, where: Where) -> Array:
    return _of_cohorts(counts.outcomes[:, :, state.SURVIVORS], where)


def _childless(counts: Counts, where: Where) -> Array:
    at_the_end = ratio(_mothers(counts, where), _women(counts, where))
    return 1 - np.where(where.age == NONE, at_the_end, _cumulated(counts, where, slice(1)))


def _family_size(births: int) -> Callable[[Counts, Where], Array]:
    return lambda counts, where: ratio(
        _of_cohorts(counts.parities[:, :, births], where), _women(counts, where)
    )


def _completed(counts: Counts, where: Where) -> Array:
    births = _of_cohorts(counts.outcomes[:, :, : state.SURVIVORS].sum(axis=2), where)
    at_the_end = ratio(births, _women(counts, where))
    return np.where(where.age == NONE, at_the_end, _cumulated(counts, where, slice(None)))


def _in_union(counts: Counts, where: Where) -> Array:
    unions = _of_cohorts(counts.outcomes[:, :, state.UNIONS], where)
    shares, ages = (
        indicators.in_union(counts)[where.year],
        np.arange(counts.society.in_union.shape[1]),
    )
    inside = (ages >= where.age[:, None]) & (ages < (where.age + where.width)[:, None])
    women = counts.society.exposure[where.year, : len(ages)] * inside
    now = ratio((shares * women).sum(axis=1), women.sum(axis=1))
    return np.where(where.year == NONE, ratio(unions, _women(counts, where)), now)


def _first_birth_age(counts: Counts, where: Where) -> Array:
    ages = _of_cohorts(counts.outcomes[:, :, state.AGES_AT_FIRST_BIRTH], where) / state.TICKS
    society = counts.society
    rates = ratio(society.births[where.year, :, 0], society.exposure[where.year], empty=0.0)
    in_year = ratio(rates @ (np.arange(rates.shape[1]) + 0.5), rates.sum(axis=1))
    return np.where(where.year == NONE, ratio(ages, _mothers(counts, where)), in_year)


def _union_age(counts: Counts, where: Where) -> Array:
    return np.nan_to_num(indicators.union_ages(counts)[where.cohort], nan=MAIN_AGES[1])


class Target(NamedTuple):
    """All that is known of one kind of figure that a calibration can aim at."""

    name: str
    label: str  # as in "RMSE of ..."
    weight: float  # in the loss, by default; in the likelihood only its ratio to this counts
    smallest_spread: float  # in the loss, or a level series would outweigh everything else
    # The rest is for survey figures; rates, by order or not, have tables of their own.
    indicator: Indicator | None = None  # how it is read and checked
    simulated: Callable[[Counts, Where], Array] | None = None
    error: float = 0.0  # of a figure that has no `se`; half as much is the model's own, in any
    topic: str = ""  # a note says so where no figure on this topic is fitted
    chart: str = ""  # the report's figure that shows it; without one, it gets its own
    decimals: int = 3  # of its RMSE
    needs_use: bool = False  # whether only a model with contraceptive use has it

    @property
    def card(self) -> bool:
        """Whether its RMSE heads the report. Those that share a chart would crowd it."""
        return not (self.needs_use or self.chart == "family_sizes")


def _of_use(
    name: str, label: str, error: float, chart: str, topic: str = "", **reading: Any
) -> Target:
    """With the fields of its `Indicator`."""
    indicator = Indicator(name, label.removeprefix("the "), **reading)
    return Target(
        name, label, 0.02, error, indicator, _determinant(name), error, topic, chart, needs_use=True
    )


_NOT_IN_UNION = r"unmarried|single|not (in|married)|all women(?!.*(married|union))"
_PREGNANCIES: dict[str, Any] = {
    "unit": "it per 1,000 women of 15-49, converting any rate that has another base",
    "unlike": r"per [\d ]+(live )?(births|pregnancies)|\bratio\b|\b15 (to )?44\b",
}
UNSTATED_ERROR = 0.1  # of a rate of pregnancies without an `se`, as a share of it
_FINAL = ("cohort", "cohort education")
_OF_COHORTS = ("cohort", "cohort education", "cohort age", "year", "year education", "year age")
# Survey figures are few and noisy: for the same weight, their standardised squared errors are
# ten to twenty times those of the rates.
# fmt: off
_TARGETS = (
    Target("rates", "rates", 1.0, 0.02, chart="rates", decimals=4),
    Target("tfr", "the TFR", 0.2, 0.5, chart="tfr"),
    # Surveys have found means from about 1.5 to about 10 children.
    Target("desired", "desired size", 0.03, 0.25,
           Indicator("desired", "desired family size", ("desiredsize", "desiredfamilysize"),
                     (0.5, 12), "a mean number of children"),
           _survey("desired"), 0.16, "desired size", "desired"),
    Target("unplanned", "unplanned share", 0.02, 0.08,
           Indicator("unplanned", "unplanned births", ("unplannedbirths", "unplannedshare")),
           _survey("unplanned"), 0.07, "unplanned births", "unplanned"),
    Target("unwanted", "unwanted share", 0.005, 0.03,
           Indicator("unwanted", "unwanted births", ("unwantedbirths", "unwantedshare")),
           _survey("unwanted"), 0.03, "unplanned births", "unplanned"),
    Target("orders", "birth orders", 0.5, 0.1, chart="orders"),
    Target("childless", "childlessness", 0.03, 0.05,
           Indicator("childless", "childless women", ("childlessness", "sharechildless"),
                     by=_OF_COHORTS, lifelong=True),
           _childless, 0.012, chart="childless"),
    Target("completed", "completed fertility", 0.05, 0.3,
           Indicator("completed", "completed fertility", ("completedfertility", "cfr", "ccf"),
                     (0, 12), "a mean number of children", _OF_COHORTS, lifelong=True),
           _completed, 0.06, chart="completed"),
    Target("in_union", "share in a union", 0.02, 0.15,
           Indicator("in_union", "women in a union", ("inaunion", "married"),
                     by=("year", "year age", "cohort age", "cohort", "cohort education")),
           _in_union, 0.04, chart="in_union"),
    Target("first_birth_age", "age at first birth", 0.03, 2,
           Indicator("first_birth_age", "mean age at first birth", ("ageatfirstbirth", "mab1"),
                     (14, 45), "an age in years", ("year", "cohort", "cohort education")),
           _first_birth_age, 0.4, chart="first_birth_age", decimals=2),
    Target("birth_interval", "birth interval", 0.02, 6,
           Indicator("birth_interval", "median birth interval", ("medianbirthinterval",),
                     (15, 140), "it in months"),
           _by_year(indicators.birth_intervals), 2.5, chart="birth_interval", decimals=1),
    Target("union_age", "age at union", 0.02, 2,
           Indicator("union_age", "median age at first union", ("ageatunion", "ageatfirstunion"),
                     (12, 45), "an age in years", ("cohort",)),
           _union_age, 0.8, chart="union_age", decimals=2),
    Target("mean_union_age", "mean age at union", 0.02, 2,
           Indicator("mean_union_age", "mean age at first union", ("meanageatfirstmarriage",),
                     (12, 45), "an age in years"),
           _by_year(indicators.mean_union_ages), 0.8, chart="mean_union_age", decimals=2),
    Target("parity_1", "the one-child share", 0.03, 0.05,
           Indicator("parity_1", "women with one child", ("onechild",), by=_FINAL, lifelong=True),
           _family_size(1), 0.03, chart="family_sizes"),
    Target("parity_2", "the two-child share", 0.03, 0.05,
           Indicator("parity_2", "mothers of two", ("twochildren",), by=_FINAL, lifelong=True),
           _family_size(2), 0.03, chart="family_sizes"),
    _of_use("modern_use", "modern contraceptive use", 0.02, "use", "contraceptive use",
            columns=("mcpr", "modernmethod", "anymodernmethod", "modern"), unlike=_NOT_IN_UNION,
            unit="that of women in a union, or call it modern_use_all or modern_use_single"),
    _of_use("traditional_use", "traditional use", 0.02, "use",
            columns=("traditionalmethod", "anytraditionalmethod", "traditional"),
            unlike=_NOT_IN_UNION, unit="that of women in a union"),
    _of_use("unmet_need", "unmet need", 0.04, "use",
            columns=("unmet", "unmetneedforfamilyplanning"),
            unlike=_NOT_IN_UNION + "|(spacing|limiting)(?<!spacing and limiting)$|modern",
            unit="the whole unmet need for any method, among women in a union"),
    _of_use("modern_use_all", "all women's modern use", 0.02, "use_of_all", "contraceptive use",
            columns=("mcprall",)),
    _of_use("modern_use_single", "single women's modern use", 0.03, "use_of_all"),
    _of_use("long_acting_share", "the long-acting share", 0.02, "method_mix", "the method mix",
            columns=("larcshare",)),
    _of_use("permanent_share", "the sterilised share", 0.02, "method_mix", "the method mix"),
    _of_use("unintended_rate", "the unintended pregnancy rate", 2, "pregnancies",
            "unplanned births", columns=("unintendedpregnancyrate",), plausible=(0.5, 500),
            **_PREGNANCIES),
    _of_use("abortion_rate", "the abortion rate", 0.6, "pregnancies", "abortions",
            plausible=(0.5, 300), **_PREGNANCIES),
)
# fmt: on
TARGETS = {target.name: target for target in _TARGETS}
DEFAULT_WEIGHTS = {target.name: target.weight for target in _TARGETS}
INDICATORS = [target.indicator for target in _TARGETS if target.indicator]
PAPER_TARGETS = ("rates", "tfr", "desired", "unplanned", "unwanted")


def read_targets(
    source: TableSource, choice: inputs.Choice | None = None, country: str | None = None
) -> Targets:
    """A table of the survey figures above."""
    return inputs.read_targets(source, INDICATORS, choice, country)


def checked_weights(weights: Mapping[str, float] | None) -> dict[str, float]:
    """The default weights, with the user's in their place."""
    for name, weight in (weights or {}).items():
        if name not in DEFAULT_WEIGHTS:
            hint = suggest(str(name), list(DEFAULT_WEIGHTS))
            raise InputError(
                f"There is no target {name!r} to weight.{hint}",
                f"Choose from {', '.join(DEFAULT_WEIGHTS)}.",
            )
        if not (isinstance(weight, Real) and 0 <= weight < math.inf):
            raise InputError(f"The weight of {name} cannot be {weight!r}.", "Give 0 or more.")
    return DEFAULT_WEIGHTS | {name: float(weight) for name, weight in (weights or {}).items()}


def targets_to_fit(
    targets: Targets | None, years: tuple[int, int], first_cohort: int
) -> pd.DataFrame:
    """The survey figures that the fitted years cover, since a fit never sees past them.

    Each gets the year, cohort and ages that its counterpart needs, where it gives only some.
    """
    columns = ["indicator", "year", "cohort", "age", "width", "education", "value", "se"]
    rows = (pd.DataFrame() if targets is None else targets.table).reindex(columns=columns)
    rows = rows.astype(dict.fromkeys(["year", "cohort", "age", "width", "se"], float))
    name, middle = rows["indicator"], rows["age"] + (rows["width"] - 1) // 2
    lifelong = name.isin([indicator.name for indicator in INDICATORS if indicator.lifelong])
    unions = name == "in_union"
    whole_span = unions & rows["year"].notna() & rows["age"].isna()
    rows.loc[whole_span, ["age", "width"]] = MAIN_AGES[0], MAIN_AGES[1] - MAIN_AGES[0] + 1
    born = rows["year"] - middle.fillna(SURVEYED_AT)
    rows["cohort"] = rows["cohort"].fillna(born.where(lifelong))
    rows["year"] = rows["year"].fillna((rows["cohort"] + middle).where(unions)).mask(lifelong)

    lived = middle.fillna(NEARLY_COMPLETE).clip(upper=NEARLY_COMPLETE)
    lived = lived.mask(name == "union_age", rows["value"] + 4)
    last_needed = rows["year"].fillna(rows["cohort"] + lived)
    early = (rows["year"] < years[0]) | (rows["cohort"] < first_cohort)
    return rows[(last_needed <= years[1]) & ~early]


class Observations:
    """All that a calibration aims at, by kind of target.

    Args:
        rates: the `year,age,width,asfr` cells.
        figures: the rows of `targets_to_fit`.
        orders: rates by birth order, of which those within the years of `rates` count.
        survey: the figures of one sample of women. Its rates are the last of `rates`, in order
            of year and age, and any of `figures` that are its own name theirs as `sampled`.
    """

    def __init__(
        self,
        rates: pd.DataFrame,
        figures: pd.DataFrame,
        orders: Orders | None = None,
        survey: Figures | None = None,
    ) -> None:
        self.year, self.age, self.width = (rates[n].to_numpy() for n in ("year", "age", "width"))
        self.years, self._row = np.unique(self.year, return_inverse=True)
        asfr = rates["asfr"].to_numpy()
        self.observed: dict[str, Array] = {"rates": asfr, "tfr": self._tfr(asfr)}
        self.errors: dict[str, Array] = {}  # of all but the rates, the model's own included
        self._places = {
            "rates": rates[["year", "age", "width"]],
            "tfr": pd.DataFrame({"year": self.years}),
        }
        self._where: dict[str, Where] = {}
        self.survey = survey
        # For each observed value, its label among the survey's figures, or NONE.
        self.sampled = {"rates": np.full(len(asfr), NONE)}
        if survey is not None:
            self._add_sampled_rates(survey)
        for name, rows in figures.groupby("indicator"):
            usual = TARGETS[str(name)].error
            is_rate = TARGETS[str(name)].chart == "pregnancies"
            unstated = (UNSTATED_ERROR * rows["value"] * is_rate).clip(lower=usual * 0.75**0.5)
            self._add(str(name), rows, np.hypot(rows["se"].fillna(unstated), usual / 2))
            levels = rows["education"].map(dict(zip(LEVELS, range(len(LEVELS)), strict=True)))
            places = rows[["year", "cohort", "age", "width"]].assign(level=levels.astype(float))
            self._where[str(name)] = Where(*places.fillna(NONE).to_numpy(np.int64).T)
        if orders is not None:
            sums, self._order_sums = _order_sums(orders, self.years[0], self.years[-1])
            if len(sums):
                self._add("orders", sums, sums["se"])

    def _add_sampled_rates(self, survey: Figures) -> None:
        own = survey.rates().sort_values(["year", "age"])
        self.sampled["rates"][-len(own) :] = own.index
        errors = np.r_[np.full(len(self.year) - len(own), np.nan), own["se"]]
        self._places["rates"] = self._places["rates"].assign(se=errors)
        of_sums = own.groupby("year")["total_se"].first().reindex(self.years)
        self._places["tfr"]["se"] = of_sums.to_numpy()
        exposure = survey.exposure
        self._lived = (
            own.index.get_indexer(pd.Index(exposure["figure"])),
            *(
                exposure[name].to_numpy(kind)
                for name, kind in (("year", int), ("age", int), ("share", float))
            ),
        )

    def _add(self, name: str, rows: pd.DataFrame, errors: Any) -> None:
        self.sampled[name] = rows.reindex(columns=["sampled"])["sampled"].fillna(NONE).to_numpy(int)
        self.observed[name], self.errors[name] = rows["value"].to_numpy(float), np.asarray(errors)
        places = rows.drop(columns=["indicator", "value"], errors="ignore").assign(se=errors)
        self._places[name] = places.dropna(axis=1, how="all")

    def relative_precision(self, name: str) -> Array | float:
        """For the loss: that of each figure of a kind against the others'."""
        errors = self.errors.get(name)
        return (
            1.0 if errors is None or not np.ptp(errors) else 1 / errors / np.mean(errors**-2) ** 0.5
        )

    def _tfr(self, asfr: Array) -> Array:
        """Over the cells that were observed: a missing one is left out on both sides."""
        return np.bincount(self._row, asfr * self.width).astype(np.float64)

    def simulated(self, counts: Counts) -> dict[str, Array]:
        """The simulation's counterpart of every observed value."""
        start, society = counts.first_cohort, counts.society
        rows = self.year - start

        def in_cells(by_age: Array) -> Array:
            below = by_age.cumsum(axis=1)
            return below[rows, self.age + self.width - 1] - below[rows, self.age - 1]

        births = reduce(np.add, society.births.transpose(2, 0, 1))  # sum() is slow on a short axis
        asfr = ratio(in_cells(births), in_cells(society.exposure), empty=0.0)
        if self.survey is not None:  # at the years and ages that its women lived
            cell, year, age, share = self._lived
            at = year - start, age
            sampled = np.bincount(cell, share * ratio(births[at], society.exposure[at], empty=0.0))
            asfr[-len(sampled) :] = sampled
        found = {"rates": asfr, "tfr": self._tfr(asfr)}
        for name, where in self._where.items():
            year, cohort = (np.where(when == NONE, NONE, when - start) for when in where[:2])
            counterpart = TARGETS[name].simulated
            assert counterpart is not None
            found[name] = np.nan_to_num(counterpart(counts, Where(year, cohort, *where[2:])))
        if "orders" in self.observed:
            own = np.s_[self.years[0] - start : self.years[-1] - start + 1, : MAIN_AGES[1] + 2]
            rates = ratio(
                society.births[own][:, :, :ORDERS], society.exposure[own][:, :, None], 0.0
            )
            found["orders"] = self._order_sums @ rates.ravel()
        return found

    def table(self, counts: Counts) -> pd.DataFrame:
        """Every observed value beside the simulated one, and for all but rates its error."""
        parts = [
            self._places[name].assign(target=name, observed=self.observed[name], simulated=values)
            for name, values in self.simulated(counts).items()
        ]
        columns = ["target", "year", "age", "width", "observed", "simulated"]
        table = pd.concat(parts, ignore_index=True)
        table = table[columns + [c for c in ("se", "cohort", "education", "order") if c in table]]
        return typed_comparison(table)


def typed_comparison(table: pd.DataFrame) -> pd.DataFrame:
    """With the same types and gaps, whether it was just made or is read from a run folder."""
    whole = [name for name in ("year", "age", "width", "cohort", "order") if name in table]
    table = table.astype(dict.fromkeys(whole, "Int64"))
    if "education" in table:
        levels = table["education"].astype(object)
        table = table.assign(education=levels.where(levels.isin(LEVELS), np.nan))
    return table if table["year"].hasnans else table.astype({"year": np.int64})


def _order_sums(orders: Orders, first: int, last: int) -> tuple[pd.DataFrame, sparse.csr_array]:
    """The sums to fit, and the matrix that makes them of rates by [year from `first`, age, order].

    A cell is the mean of two Lexis squares, which are one and the same for ordinary period rates.
    """
    time = "cohort" if orders.by_cohort else "year"
    cells = orders.table.rename(columns={time: "time"})
    cells = cells[cells["order"] <= ORDERS].reset_index(drop=True)
    cells = cells.loc[cells.index.repeat(cells["width"])]
    cells = cells.assign(age=cells["age"] + cells.groupby(level=0).cumcount())
    year = cells["time"] + cells["age"] * orders.by_cohort
    next_year = int(orders.by_cohort and not orders.age_reached)
    inside = year.between(first, last - next_year) & cells["age"].between(*MAIN_AGES)
    cells = cells.assign(year=year - first, span=(cells["time"] - first) // ORDER_YEARS)[inside]
    band = np.searchsorted(ORDER_AGES, cells["age"], side="right")
    cells = pd.concat([cells.assign(band=band), cells.assign(band=0)], ignore_index=True)

    groups = cells.groupby(["order", "band", "span"])
    share, row = 1 / groups["time"].transform("nunique"), groups.ngroup()
    ages = MAIN_AGES[1] + 2
    square = (cells["year"] * ages + cells["age"]) * ORDERS + cells["order"] - 1
    other = square + (next_year * ages - orders.age_reached) * ORDERS
    matrix = sparse.csr_array(
        (np.tile(share / 2, 2), (np.tile(row, 2), np.r_[square, other])),
        shape=(groups.ngroups, (last - first + 1) * ages * ORDERS),
    )
    sums = groups.agg(time=("time", "median"), age=("age", "min"), end=("age", "max")).reset_index()
    table = {
        time: sums["time"].astype(int),
        "age": sums["age"],
        "width": sums["end"] - sums["age"] + 1,
        "order": sums["order"],
        "value": np.bincount(row, share * cells["asfr"], groups.ngroups),
        "se": np.where(sums["band"] == 0, *ORDER_ERRORS[::-1]),
    }
    return pd.DataFrame(table), matrix


def check_some_weight(seen: Observations, weights: Mapping[str, float]) -> float:
    """The sum of the weights of what was observed."""
    if not (total := sum(weights[name] for name in seen.observed)):
        raise InputError(
            "Every target has a weight of 0.", f"Raise one of {', '.join(seen.observed)}."
        )
    return total
