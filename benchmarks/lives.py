"""How true the simulated lives are: python benchmarks/lives.py DATA [PART...]

DATA holds the HFD's rates/ccfrVHbo.txt, and the tables of world/ and covariates/. The parts are
sizes, orders, dhs, unplanned, leridon, mechanisms and kenya. Every calibration has default
settings, except where a part says otherwise. The first writes family_sizes.png.
"""

import sys
from functools import cache, partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from baseline import on_each, record
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import comfert
import inputs
from comfert.fitting.full import MODEL_ERRORS
from comfert.fitting.priors import held_values
from comfert.model.constants import LEVELS
from comfert.model.parameters import CATALOGUE
from comfert.report.style import OBSERVED, SIMULATED, STYLE

DATA = Path(sys.argv[1]) if sys.argv[1:] else sys.exit(__doc__)
COHORTS = DATA / "rates/ccfrVHbo.txt"
SIX = ["CZE", "JPN", "NLD", "NOR", "RUS", "USA"]  # on which the priors were set
NAMED = ["NER", "KEN", "IND"]  # likewise
SIZES = {"childless": "Childless", "parity_1": "One child", "parity_2": "Two children"}
calibrate = partial(comfert.calibrate, edition=2022, threads=1)


@cache
def family_sizes() -> pd.DataFrame:
    """The shares with 0, 1, 2 and 3 or more children at 44, in the cohorts of 1945 to 1965."""
    table = pd.read_csv(COHORTS, sep=r"\s+", skiprows=2, na_values=".", dtype={"Age": str})
    table = table[(table["Age"] == "44") & table["Cohort"].between(1945, 1965)]
    reached = table.set_index(["Code", "Cohort"])[["CCFR1", "CCFR2", "CCFR3"]].dropna()
    return pd.DataFrame(-np.diff(reached, prepend=1, append=0), reached.index)


def against_hfd(code: str, **options: Any) -> dict[str, Any]:
    """The profile's family sizes are left out, unless `weights` says otherwise."""
    options.setdefault("weights", dict.fromkeys(SIZES, 0))
    fit = calibrate(code, **options)
    true = pd.DataFrame(family_sizes().loc[code])
    ours = fit.cohort.set_index("cohort").loc[true.index]
    shares = ours[list(SIZES)].to_numpy()
    shares = np.column_stack([shares, 1 - shares.sum(axis=1)])
    row = {"country": code, "misplaced": np.abs(shares - true.to_numpy()).sum(axis=1).mean() / 2}
    cases = []
    for parity, name in enumerate(SIZES):
        low, high = ours[f"{name}_low"], ours[f"{name}_high"]
        row[f"{name}_error"] = (ours[name] - true[parity]).abs().mean()
        row[f"{name}_held"] = true[parity].between(low, high).mean()
        cases.append(
            pd.DataFrame(
                {"true": true[parity], "value": ours[name], "low": low, "high": high}
            ).assign(country=code, indicator=name)
        )
    return row | checks(fit) | {"cases": pd.concat(cases), "completed": ours["completed"]}


def straight_line(known: list[dict[str, Any]], others: list[dict[str, Any]]) -> float:
    """The plainest rival's share misplaced in the others, when each share is a line in completed
    fertility, fitted to the known countries. Like the model, it has that from the UN's rates."""

    def shares(row: dict[str, Any]) -> pd.DataFrame:
        return pd.DataFrame(family_sizes().loc[row["country"]])

    completed = pd.concat(row["completed"] for row in known)
    slope, level = np.polyfit(completed, pd.concat(map(shares, known)), 1)
    misses = [np.outer(row["completed"], slope) + level - shares(row) for row in others]
    return float(np.mean([miss.abs().sum(axis=1).mean() / 2 for miss in misses]))


def checks(fit: comfert.Calibration) -> dict[str, float]:
    figures = {"r2": fit.headline["r2_rates"], "r2_emulator": fit.headline["r2_emulator"]}
    return figures | {"reliable": float(fit.settings["posterior"]["reliable"])}


def show(rows: list[dict[str, Any]]) -> None:
    table = pd.DataFrame(rows).set_index("country").select_dtypes("number")
    summary = pd.DataFrame({"mean": table.mean(), "median": table.median()}).T
    print(pd.concat([table, summary]).round(3).to_string(), flush=True)


def misplaced(label: str, rows: list[dict[str, Any]]) -> tuple[str, str, str, str]:
    table = pd.DataFrame(rows).set_index("country")
    shares, error = table["misplaced"], 100 * table["childless_error"].mean()
    worst = f"{shares.max():.1%} ({inputs.find_country(str(shares.idxmax())).name})"
    return label, f"{shares.mean():.1%}", worst, f"{error:.1f} points"


def sizes() -> None:
    """The six, and every other whole country of the file that has such a cohort."""
    codes = set(family_sizes().index.get_level_values("Code")) - set(SIX)
    rows = on_each(against_hfd, SIX + sorted(codes & set(comfert.countries()["code"])))
    known, others = rows[: len(SIX)], rows[len(SIX) :]
    given = on_each(partial(against_hfd, weights={}), ["JPN", "PRT"])  # wrong by the rates alone
    for own in (known, others, given):
        show(own)
    summary = [
        misplaced("the six on which the priors were set", known),
        misplaced("the others, which had no part in them", others),
        ("the same, by the plain rival", f"{straight_line(known, others):.1%}", "", ""),
        misplaced("Japan and Portugal, with the profile's family sizes", given),
    ]
    columns = ["Countries", "Misplaced", "At worst", "Error in childlessness"]
    record("family sizes", pd.DataFrame(summary, columns=columns))

    cases, coverage = pd.concat(row["cases"] for row in rows), []
    for name, own in cases.groupby("indicator"):
        held, width = own["true"].between(own["low"], own["high"]), own["high"] - own["low"]
        shares = f"{held.mean():.0%} of {len(own)}", f"{held[~own['country'].isin(SIX)].mean():.0%}"
        coverage.append((SIZES[str(name)], *shares, f"{100 * width.median():.0f} points"))
        model_error(own, str(name))
    columns = ["", "Inside the 95% interval", "Without the six", "Median width"]
    record("coverage of family sizes", pd.DataFrame(coverage, columns=columns))
    draw_sizes(cases).savefig("family_sizes.png", dpi=100)


def draw_sizes(cases: pd.DataFrame) -> Figure:
    """The README's figure: each country's means over its cohorts."""
    means = cases.groupby(["indicator", "country"]).mean()
    codes = means["true"]["childless"].sort_values().index
    names = [inputs.find_country(code).name + "*" * (code in SIX) for code in codes]
    with matplotlib.rc_context(STYLE):
        figure = Figure((9.4, 4.6), layout="constrained")
        for axes, name in zip(figure.subplots(1, len(SIZES), sharey=True), SIZES, strict=True):
            own = means.xs(name).loc[codes]
            axes.hlines(names, own["low"], own["high"], SIMULATED, alpha=0.25, linewidth=6)
            axes.plot(own["value"], names, "s", color=SIMULATED, label="Simulated, 95% interval")
            axes.plot(own["true"], names, "o", color=OBSERVED, ms=4.5, label="Observed (HFD)")
            axes.set(title=SIZES[name], xlim=(0, None))
            axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=2)
        figure.supxlabel(
            "Women born 1945-65. The fits saw no birth orders. * The priors were set on these six.",
            size=9,
        )
    return figure


def model_error(cases: pd.DataFrame, name: str) -> None:
    """Estimate an indicator's entry in MODEL_ERRORS, and test each country on the others'."""
    value, miss = cases["value"], cases["true"] - cases["value"]
    unit = value * (1 - value)
    side = np.where(miss > 0, cases["high"] - value, value - cases["low"]) / 1.96
    draws = (side**2 - MODEL_ERRORS[name] ** 2 * unit).clip(lower=0)
    trials = np.arange(0.005, 0.2, 0.005)
    variances = {error: draws + error**2 * unit for error in trials}
    deviance = pd.DataFrame({e: np.log(v) + miss**2 / v for e, v in variances.items()})
    by_country = deviance.groupby(cases["country"].to_numpy()).mean()
    from_others = (by_country.sum() - by_country).idxmin(axis=1)
    reach = 1.96 * np.sqrt(draws + cases["country"].map(from_others) ** 2 * unit)
    held = (miss.abs() <= reach).groupby(cases["country"].to_numpy()).mean().mean()
    print(
        f"{name}: an error of {by_country.sum().idxmin():.3f}. With each country left out, "
        f"{held:.1%} held, at a median width of {2 * np.median(reach):.3f}."
    )


def orders() -> None:
    show(on_each(partial(against_hfd, orders=COHORTS), SIX))


@cache
def world(name: str) -> Any:
    return pd.read_csv(next((DATA / "world").glob(f"{name}.csv*"))).set_index("code")


def against_dhs(code: str) -> dict[str, Any]:
    """Desired size is a target. Figures of unplanned births and pregnancies are left out."""
    left_out = {} if code in NAMED else dict.fromkeys(["unplanned", "unintended_rate"], 0)
    fit = calibrate(code, weights=left_out)
    period, cohort = fit.period.set_index("year"), fit.cohort.set_index("cohort")
    ideal, survey = (
        world(name).loc[[code]].sort_values("year").iloc[-1]
        for name in ("dhs_ideal_latest", "dhs_spacing")
    )
    year, unplanned = (
        int(survey["year"]),
        world("unplanned_births_2019")["unplanned"].get(code, np.nan),
    )

    lives = comfert.simulate(fit, women=2000, histories=True, threads=1).histories
    assert lives is not None
    asked = lives[(lives["order"] <= 1) & (year - lives["born"]).between(25, 50)]
    first_birth = asked["age"].where(asked["birth"] < year, np.inf).median()
    desired = period["desired"][min(int(ideal["year"]), 2021)]
    held = period["unplanned_low"][2017] <= unplanned <= period["unplanned_high"][2017]
    return {
        "country": code,
        "childless": cohort["childless"].loc[1965:1970].mean(),
        "desired_ratio": desired / ideal["ideal"],
        "first_birth_error": first_birth - survey["median_age_first_birth"],
        "interval_error": period["birth_interval"][min(year - 2, 2021)]
        - survey["median_birth_interval"],
        "unplanned_error": period["unplanned"][2017] - unplanned,
        "unplanned_held": np.nan if np.isnan(unplanned) or not left_out else float(held),
        "unplanned_width": period["unplanned_high"][2017] - period["unplanned_low"][2017],
        **education_errors(code, lives),
        **checks(fit),
    }


def education_errors(code: str, lives: pd.DataFrame) -> dict[str, float]:
    """In the TFR of 2010-15. Their two lowest levels are averaged for our one."""
    theirs = world("durowaa_tfr_by_education").query("code == @code and Year == '2010-2015'")
    words = {"low": "No |Primary", "middle": "Secondary", "high": "Higher"}
    errors = {}
    for level, word in words.items():
        own = lives[lives["education"] == level]
        women = own[own["order"] <= 1]
        alive = women[~(women["death"] < 2012.5)].groupby("cohort").size()
        births = own[own["birth"].between(2010, 2015)].groupby("cohort").size()
        tfr = (births / alive).sum() / 5
        errors[f"tfr_{level}_error"] = (
            tfr - theirs["Median"][theirs["Education"].str.contains(word)].mean()
        )
    return errors


def surveyed() -> tuple[list[str], list[str]]:
    """Twenty DHS countries drawn at random, and the others."""
    codes = set(world("dhs_spacing").index) & set(world("dhs_ideal_latest").index) - set(NAMED)
    drawn = np.random.default_rng(1).choice(sorted(codes), 20, False).tolist()
    return drawn, sorted(codes - set(drawn))


def unplanned() -> None:
    """The intervals for the unplanned share, in 14 of the other countries."""
    known = [code for code in surveyed()[1] if code in world("unplanned_births_2019").index]
    show(on_each(against_dhs, np.random.default_rng(1).choice(known, 14, False).tolist()))


def dhs() -> None:
    rows = on_each(against_dhs, NAMED + surveyed()[0])
    show(rows[: len(NAMED)])
    show(rows[len(NAMED) :])
    errors = pd.DataFrame(rows[len(NAMED) :]).assign(desired_error=lambda t: t["desired_ratio"] - 1)
    summary = [
        (label, f"{errors[name].mean():+{form}}", f"{errors[name].abs().mean():{form}}")
        for name, label, form in (
            ("desired_error", "desired size, which is a target", ".1%"),
            ("unplanned_error", "the unplanned share of births", ".2f"),
            ("first_birth_error", "median age at first birth", ".1f"),
            ("interval_error", "median birth interval, in months", ".1f"),
            *((f"tfr_{level}_error", f"TFR of {level} education", ".2f") for level in LEVELS),
        )
    ]
    record("the DHS", pd.DataFrame(summary, columns=["", "Mean error", "Mean absolute error"]))


def chances_of_conceiving(age: int, women: int = 2000) -> list[float]:
    """Of a live birth, within one and four years, for women who all start to try at this age."""
    peak = CATALOGUE["peak_fecundability"].prior
    assert peak is not None
    trying = {"baseline_intention": 1, "work_penalty": 0, "never_in_union": 0, "union_spread": 0}
    trying |= {"union_turning_cohort": 3000, "union_age_first": age, "union_age_lowest": age}
    values = (
        held_values(with_use=False)
        | trying
        | {"peak_fecundability": peak.centre, "desired_spread": 0.01}
    )
    run = comfert.simulate(
        "Spain", parameters=values, mortality="none", women=women, histories=True
    )
    assert run.histories is not None
    first = run.histories.query("order <= 1 and cohort < 1960")
    waits = first["birth"] - first["union"] - 270 / 365.25
    return [float((waits <= years).mean()) for years in (1, 4)]


def leridon() -> None:
    rows = [
        (age, *(f"{a:.0%} ({b:.0%})" for a, b in zip(chances_of_conceiving(age), his, strict=True)))
        for age, his in {30: (0.75, 0.91), 35: (0.66, 0.84), 40: (0.44, 0.64)}.items()
    ]
    record("biology", pd.DataFrame(rows, columns=["Trying from", "Within a year", "Within four"]))


LEFT_OUT = {
    "nothing": [],
    "spread of desired size": ["desired_spread"],
    "differences in fecundity": ["fecundability_spread", "decline_age_spread", "sterile_share"],
    "foetal loss": ["foetal_loss"],
    "longer insusceptibility": ["insusceptible_months"],
    "conception before a union": ["premarital_share"],
    "the end of unions": ["union_end_rate"],
    "child deaths": ["child_mortality"],
    "first births apart": ["first_birth_factor"],
    "age limits of intention and fecundity": ["intention_end_age", "fecundity_rise_age"],
    "skewed age at union": ["union_earliest_age"],
}


def without(what: str) -> dict[str, Any]:
    """At a fifth of the effort, for one country of low fertility and one of high."""
    held = {name: CATALOGUE[name].default for name in LEFT_OUT[what]}
    options: dict[str, Any] = {"parameters": held, "effort": 0.2, "women": 10_000}
    low, high = against_hfd("NOR", **options), calibrate("NER", **options)
    return {
        "country": what,
        "Norway_misplaced": low["misplaced"],
        "Norway_r2": low["r2"],
        "Niger_r2": high.headline["r2_rates"],
        "Niger_childless": high.cohort["childless"].iloc[-6:].mean(),
        "Niger_interval": high.period["birth_interval"].iloc[-12],
    }


def mechanisms() -> None:
    print(pd.DataFrame(on_each(without, LEFT_OUT)).round(4).to_string(index=False))


def decomposed(files: dict[str, Any]) -> pd.DataFrame:
    table = comfert.decompose(calibrate("Kenya", **files), threads=1).decomposition
    return table[table["year"] == table["year"].max()][["component", "contribution", "low", "high"]]


def kenya() -> None:
    """With the profile, and with Barro and Lee's and the World Bank's files."""
    folder = DATA / "covariates"
    files = {"education": folder / "BL_v3_F.csv", "work": next(folder.glob("API_SL*"))}
    for table in on_each(decomposed, [{}, files]):
        print(table.round(2).to_string(index=False))


if __name__ == "__main__":
    every = sizes, orders, dhs, unplanned, leridon, mechanisms, kenya
    parts = {f.__name__: f for f in every}
    for name in sys.argv[2:] or parts:
        print(f"\n{name}", flush=True)
        parts[name]()
