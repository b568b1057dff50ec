"""A plain verdict on a fit, with the years and ages that it misses."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from inputs.errors import counted, from_to, listing

from .targets import TARGETS

Grade = Literal["good", "fair", "poor"]

# A grade needs at least this R² of the rates, and at most this RMSE of the TFR.
GRADES: dict[Grade, tuple[float, float]] = {"good": (0.98, 0.12), "fair": (0.95, 0.25)}
# A year's TFR is missed, or leaves its own trend, by both so many births and such a share.
TFR_MISS, TFR_SHARE = 0.15, 0.07
SHOCK, SHOCK_SHARE = 0.25, 0.10
TREND_YEARS = 11
# An age group is missed over a run of years by so many births a year, and such a share of its rate.
RATE_MISS, RATE_SHARE, FEWEST_YEARS = 0.012, 0.15, 4
MOST_NAMED = 3
COLUMNS = ["what", "first_year", "last_year", "first_age", "last_age", "observed", "simulated"]

TARGET_MISS, DETERMINANT_MISS = 3, 2  # standard errors: of any figure, and of their mean
UNLIKELY = "implausible "


class Check(NamedTuple):
    """The bounds within which large populations have stayed, given their completed fertility."""

    label: str
    by: str
    bounds: Callable[[pd.DataFrame], tuple[Any, Any]]
    target: str = ""  # a user who has such figures knows better
    form: str = ".0%"


# Wide on purpose: they catch a model that has gone wrong, not a country that is unusual.
CHECKS = {
    "childless": Check(
        "childlessness",
        "cohort",
        lambda rows: (
            0.01,
            np.interp(rows["completed"], (1.4, 2, 3, 4.5), (0.33, 0.24, 0.18, 0.12)),
        ),
        "childless",
    ),
    "parity_2": Check(
        "the two-child share",
        "cohort",
        lambda rows: (np.where(rows["completed"].between(1.6, 2.3), 0.24, 0), 0.7),
    ),
    "mean_age_1": Check(
        "age at first birth", "year", lambda _: (16.5, 35), "first_birth_age", ".1f"
    ),
    "birth_interval": Check(
        "the birth interval", "year", lambda _: (21, 84), "birth_interval", ".0f"
    ),
    "unplanned": Check("the unplanned share", "year", lambda _: (0.01, 0.75), "unplanned"),
}


@dataclass(frozen=True, eq=False)
class Verdict:
    """How well a calibration fits, and what it misses: its `verdict`.

    Attributes:
        grade: "good", "fair" or "poor", by the R² of the rates and the RMSE of the TFR. A good
            fit also misses no abrupt change or survey figure, and has plausible lives.
        text: the grade and the largest misses, in words.
        misses: a row for each run of years or cohorts, from `first_year` to `last_year`, with the
            means `observed` and `simulated`. The largest of a kind come first. `what` is "tfr";
            "shock", for an abrupt change in it; "rate", at `first_age` to `last_age`; a survey's
            indicator; or "implausible NAME", whose `observed` is the bound that it passes.

    Examples:
        >>> fit = comfert.calibrate("Spain", effort=0.01, women=500)
        >>> verdict = fit.verdict
        >>> verdict.grade in verdict.text
        True
    """

    grade: Literal["good", "fair", "poor"]
    text: str
    misses: pd.DataFrame

    def __repr__(self) -> str:
        return self.text


def judge(
    comparison: pd.DataFrame,
    cohort: pd.DataFrame | None = None,
    period: pd.DataFrame | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Verdict:
    """From a calibration's tables and settings. A fit that was stored without a check of its lives
    keeps the verdict that it had, on its rates alone.
    """
    comparison = _beyond_sampling(comparison)
    tfr = comparison[comparison["target"] == "tfr"].set_index("year")
    rates = comparison[comparison["target"] == "rates"]
    found, checked = [*_tfr_misses(tfr, rates), *_rate_misses(rates)], []
    if settings and settings.get("lives_checked") and cohort is not None and period is not None:
        figures = comparison[comparison["target"].map(settings["weights"]) > 0]
        figures = figures[~figures["target"].isin(["rates", "tfr"])]
        tables = {"cohort": cohort, "year": period}
        found += [*_target_misses(figures), *_implausible(tables, figures, tfr.index)]
        checked = [_checked(figures, tables, tfr.index)]
    misses = pd.DataFrame(found, columns=COLUMNS)
    size = (misses["simulated"] - misses["observed"]).abs()
    size *= misses["last_year"] - misses["first_year"] + 1
    misses = misses.assign(size=size).sort_values(["what", "size"], ascending=False)
    misses = misses.drop(columns="size").reset_index(drop=True)
    misses = misses.astype({"first_age": "Int64", "last_age": "Int64"})

    r2 = r_squared(rates["observed"], rates["simulated"])
    rmse = float(np.sqrt(np.mean((tfr["simulated"] - tfr["observed"]) ** 2)))
    grade: Grade = next((g for g, (r, e) in GRADES.items() if r2 >= r and rmse <= e), "poor")
    on_rates = grade
    if grade == "good" and not misses["what"].isin(["tfr", "rate"]).all():
        grade = "fair"
    return Verdict(grade, " ".join([*_sentences(grade, on_rates, misses), *checked]), misses)


def _beyond_sampling(comparison: pd.DataFrame) -> pd.DataFrame:
    """A survey's rate is missed only by as much as lies outside its 95% interval."""
    if "se" not in comparison:
        return comparison
    margin = (2 * comparison["se"]).where(comparison["target"].isin(["rates", "tfr"])).fillna(0)
    within = (comparison["simulated"] - comparison["observed"]).clip(-margin, margin)
    return comparison.assign(observed=comparison["observed"] + within)


def lasting_caveat(verdict: Verdict) -> tuple[str, ...]:
    """A sentence for every run made from a fit that is not good."""
    if verdict.grade == "good":
        return ()
    abrupt = (verdict.misses["what"] == "shock").any()
    cause = ": it cannot follow an abrupt change in fertility" if abrupt else ""
    grade = "only fair" if verdict.grade == "fair" else "poor"
    return (f"The fit is {grade}{cause}. Its verdict names the years and ages that it misses.",)


def r_squared(actual: pd.Series, predicted: pd.Series) -> float:
    spread = float(np.var(actual))
    return 1 - float(np.mean((actual - predicted) ** 2)) / spread if spread else np.nan


def _steps(years: pd.Index) -> pd.Series:
    return years.to_series().diff()


def _runs(signs: pd.Series) -> Iterator[pd.Index]:
    """The runs of years with one sign other than 0, and no gap beyond the table's usual step."""
    steps = _steps(signs.index)
    usual = steps.median() if len(steps) > 1 else 1
    for _, run in signs.groupby(((signs != signs.shift()) | (steps > usual)).cumsum()):
        if run.iloc[0]:
            yield run.index


def _beyond(gap: pd.Series, level: pd.Series, amount: float, share: float) -> pd.Series:
    return gap.gt(0).astype(int).mul(2).sub(1) * (gap.abs() > np.maximum(amount, share * level))


def _tfr_misses(tfr: pd.DataFrame, rates: pd.DataFrame) -> Iterator[tuple]:
    def row(what: str, years: pd.Index) -> tuple:
        means = tfr.loc[years, ["observed", "simulated"]].mean()
        return what, years[0], years[-1], None, None, *means

    observed = tfr["observed"]
    missed = _beyond(tfr["simulated"] - observed, observed, TFR_MISS, TFR_SHARE)
    # A change in the ages that have a rate is no shock, and nor is the drift across a gap.
    ages = rates.groupby("year")[["age", "width"]].sum().reindex(observed.index)
    change = (observed.diff() / _steps(observed.index)).where(ages.diff().eq(0).all(axis=1))
    slope = change.rolling(TREND_YEARS, center=True, min_periods=3).median()
    limit = np.maximum(SHOCK, SHOCK_SHARE * observed)
    sudden = (change - slope).abs() > limit
    around = (change + change.shift() - 2 * slope).abs() > 1.5 * limit
    jumps = observed.index[sudden | around]
    for years in _runs(missed):
        after_a_jump = ((jumps >= years[0] - 1) & (jumps <= years[-1] + 2)).any()
        yield row("shock" if after_a_jump else "tfr", years)


def _rate_misses(rates: pd.DataFrame) -> Iterator[tuple]:
    """In five-year groups, or the table's own where they are wider."""
    cells = rates.assign(end=rates["age"] + rates["width"] - 1)
    for _, group in cells.groupby(cells["age"] // 5):
        by_year = group.groupby("year")[["observed", "simulated"]].mean()
        gap = by_year["simulated"] - by_year["observed"]
        for years in _runs(_beyond(gap, by_year["observed"], RATE_MISS, RATE_SHARE)):
            if years[-1] - years[0] + 1 >= FEWEST_YEARS:
                ages = group["age"].min(), group["end"].max()
                yield "rate", years[0], years[-1], *ages, *by_year.loc[years].mean()


def _target_misses(figures: pd.DataFrame) -> Iterator[tuple]:
    """Birth orders are many sums, so they are missed only if a twentieth of them are.

    A determinant's figures share their errors, so it is missed too if all lie well to one side.
    """
    for name, rows in figures.groupby("target", sort=False):
        errors = (rows["simulated"] - rows["observed"]) / rows["se"]
        missed, worst = rows[errors.abs() > TARGET_MISS], rows.loc[[errors.abs().idxmax()]]
        if name == "orders":
            missed = worst if len(missed) > len(rows) / 20 else missed[:0]
        elif (
            TARGETS[str(name)].needs_use and missed.empty and abs(errors.mean()) > DETERMINANT_MISS
        ):
            missed = worst
        for row in missed.to_dict("records"):
            when = int(row["cohort"] if pd.isna(row["year"]) else row["year"])
            last_age = None if pd.isna(row["age"]) else row["age"] + row["width"] - 1
            yield name, when, when, row["age"], last_age, row["observed"], row["simulated"]


def _checkable(table: pd.DataFrame, by: str, years: pd.Index) -> pd.DataFrame:
    """The fitted years, or the cohorts that were at most 25 in the first of them."""
    rows = table.set_index(by)
    return rows.loc[years[0] - (25 if by == "cohort" else 0) : years[-1]]


def _implausible(
    tables: Mapping[str, pd.DataFrame], figures: pd.DataFrame, years: pd.Index
) -> Iterator[tuple]:
    for name, check in CHECKS.items():
        rows = _checkable(tables[check.by], check.by, years)
        known = figures["observed"][figures["target"] == check.target]
        low, high = check.bounds(rows)
        if len(known):
            low, high = np.minimum(low, 0.8 * known.min()), np.maximum(high, 1.2 * known.max())
        bound = rows[name].clip(low, high)
        for run in _runs(np.sign(rows[name] - bound).pipe(pd.Series).fillna(0)):
            if len(run) >= FEWEST_YEARS:
                means = bound[run].mean(), rows[name][run].mean()
                yield UNLIKELY + name, run[0], run[-1], None, None, *means


def _checked(figures: pd.DataFrame, tables: Mapping[str, pd.DataFrame], years: pd.Index) -> str:
    fitted = [TARGETS[name].label for name in figures["target"].unique()]
    others = [check for check in CHECKS.values() if check.target not in set(figures["target"])]
    bounded = [c.label for c in others if len(_checkable(tables[c.by], c.by, years))]
    against = (
        f"Checked against figures that were fitted: {listing(fitted, most=len(TARGETS))}. "
        * bool(fitted)
    )
    only = f"Checked only for being plausible: {listing(bounded)}." * bool(bounded)
    return (against + only).strip()


def _sentences(grade: Grade, on_rates: Grade, misses: pd.DataFrame) -> Iterator[str]:
    def named(what: str) -> list[str]:
        rows = misses[misses["what"] == what]
        phrases = [
            _phrase(row)
            for row in rows.head(MOST_NAMED).sort_values("first_year").to_dict("records")
        ]
        more = len(rows) - MOST_NAMED
        return phrases + [f"off in {counted(more, 'other period')}"] * (more > 0)

    lives = misses[~misses["what"].isin(["shock", "tfr", "rate"])]
    if grade != on_rates and len(lives):
        yield "A fair fit: it follows the rates, but not all of the lives behind them."
    else:
        yield {
            "good": "A good fit.",
            "fair": "A fair fit: it follows the broad course of fertility, not every turn.",
            "poor": "A poor fit: do not rely on its parameters, scenarios or forecasts.",
        }[grade]
    if shocks := named("shock"):
        yield (
            f"Fertility moved abruptly, and the simulated TFR is {listing(shocks)}. A war, a "
            "famine, a sudden ban or a break in the data is outside this model, and pulls the fit "
            "to other years with it. Consider --years that leave it out."
        )
    if years := named("tfr"):
        yield f"The simulated TFR is {'also ' * bool(shocks)}{listing(years)}."
    if ages := named("rate"):
        yield f"Simulated rates are {listing(ages)}."
    for what, rows in lives.groupby("what", sort=False):
        yield _life_missed(str(what), rows.iloc[0], len(rows) - 1)
    if misses.empty and grade == "good":
        yield "No year's TFR and no age group is missed by much."


def _life_missed(what: str, row: pd.Series, others: int) -> str:
    when = from_to(row["first_year"], row["last_year"])
    more = f", and in {counted(others, 'other place')}" * bool(others)
    if check := CHECKS.get(what.removeprefix(UNLIKELY)) if what.startswith(UNLIKELY) else None:
        whom = "for the cohorts of" if check.by == "cohort" else "in"
        value = format(row["simulated"], check.form)
        return f"{check.label.capitalize()} is implausible {whom} {when}, at {value}{more}."
    unit = " per 1,000 women" * what.endswith("_rate")
    if what == "in_union" and pd.notna(row["first_age"]):
        unit = f" at ages {from_to(row['first_age'], row['last_age'])}"
    return (
        f"The target for {TARGETS[what].label} is missed: {row['simulated']:.3g} against "
        f"{row['observed']:.3g}{unit} for {when}{more}."
    )


def _phrase(row: dict) -> str:
    gap = row["simulated"] - row["observed"]
    years = from_to(row["first_year"], row["last_year"])
    side = "too high" if gap > 0 else "too low"
    if row["what"] == "rate":
        return f"{side} at ages {row['first_age']}-{row['last_age']} in {years}"
    return f"{abs(gap):.2f} {side} in {years}"
