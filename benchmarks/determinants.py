"""Use, unions and abortions against the world's: python benchmarks/determinants.py DATA [PART...]

DATA holds the tables of world/, and the HFD's rates/KORasfrRRbo.txt. The parts are twenty, before,
blind, effect, korea and speed. Every calibration has default settings, unless its part changes one.
"""

import sys
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from baseline import default_fit, draw_seconds, on_each, record, seconds
from scipy.optimize import brentq

import comfert
from comfert.model import engine
from comfert.model.constants import SHORT_ACTING
from comfert.model.determinants import EFFECTIVENESS, FECUND_USERS

DATA = Path(sys.argv[1]) if sys.argv[1:] else sys.exit(__doc__)
# The model and its priors were designed with these in view.
DESIGN = {"KEN", "NGA", "BGD", "BRA", "ESP", "KOR", "CZE", "JPN", "NLD", "NOR", "RUS", "USA"}
DESIGN |= {"IND", "NER"}
REGION = comfert.countries().set_index("code")["region"]
# Here the UN's shares in a union may leave out cohabitation.
COHABITING = REGION.str.contains("Europe|America|Caribbean|Southern Africa|Australia")
USE = {"modern_use": "modern_married", "unmet_need": "unmet_married"}
WHO = {"abortion_rate": "abortion", "unintended_rate": "unintended_pregnancy"}
BLIND = dict.fromkeys([*WHO, "unplanned"], 0)
START, YEARS = 2010, (2015, 2023)  # of more use, and of its effect: as in fpsim_kenya.py
SUMMARIES, HEADINGS = ["mean", "median", "min", "max"], ["Mean", "Median", "Least", "Most"]
calibrate = partial(comfert.calibrate, threads=1)


@cache
def world(name: str) -> Any:
    return pd.read_csv(next((DATA / "world").glob(f"{name}*"))).set_index("code")


def drawn() -> list[str]:
    codes = set(world("un_family_planning").index) & set(REGION.index) - DESIGN
    return np.random.default_rng(22).choice(sorted(codes), 20, False).tolist()


def measure(code: str, **options: Any) -> dict[str, Any]:
    fit = calibrate(code, **options) if options else default_fit(code, threads=1)
    row = {"country": code, "rates_1000": 1000 * fit.headline["rmse_rates"]}
    row |= {name: fit.headline[name] for name in ("r2_rates", "rmse_tfr", "r2_emulator")}
    row |= {"reliable": float(fit.settings["posterior"]["reliable"]), "verdict": fit.verdict.grade}
    row |= {"excess": fit.settings["posterior"]["excess_misfit"]}
    row |= against_unions(code, fit)
    if "modern_use" in fit.period:
        period = fit.period.set_index("year")
        row |= against_use(code, period) | against_who(code, period)
    print(row, fit.verdict, file=sys.stderr, flush=True)
    return row


def against_use(code: str, period: pd.DataFrame) -> dict[str, float]:
    """Mean absolute errors in points over 1970-2020, and how often the intervals hold."""
    theirs = world("un_family_planning").loc[code].set_index("year").loc[1970:2020]
    ours = 100 * period.loc[theirs.index]
    row: dict[str, float] = {}
    for name, column in USE.items():
        row[name] = (ours[name] - theirs[column]).abs().mean()
        row[f"{name}_held"] = (
            theirs[column].between(ours[f"{name}_low"], ours[f"{name}_high"]).mean()
        )
    return row


def against_unions(code: str, fit: comfert.Calibration) -> dict[str, float]:
    if code not in world("un_in_union").index:
        return {}
    theirs = world("un_in_union").loc[code].set_index("year").loc[1970:2020]
    ours = 100 * fit.rates.groupby(["year", fit.rates["age"] // 5 * 5])["in_union"].mean().unstack()
    kind = "cohabiting" if COHABITING[code] else "union"
    return {f"{kind}_{a}": (ours[a] - theirs[f"{a}-{a + 4}"]).abs().mean() for a in (20, 25)}


def against_who(code: str, period: pd.DataFrame) -> dict[str, float]:
    """The WHO gives whole numbers for 2015-19."""
    if code not in world("who_abortion").index:
        return {}
    theirs, ours = world("who_abortion").loc[code], period.loc[2015:2019].mean()
    row: dict[str, float] = {}
    for name, column in WHO.items():
        inside = theirs[f"{column}_95l"] <= round(ours[name]) <= theirs[f"{column}_95u"]
        held = ours[f"{name}_low"] <= theirs[column] <= ours[f"{name}_high"]
        row |= {name: ours[name], f"{name}_who": theirs[column]}
        row |= {f"{name}_inside": float(inside), f"{name}_held": float(held)}
    return row


def show(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows).set_index("country")
    summary = table.select_dtypes("number").agg(["count", "mean", "median"])
    print(pd.concat([table, summary]).round(4).to_string(), flush=True)
    return table


def twenty() -> None:
    table = show(on_each(measure, drawn()))
    errors = {
        "rates_1000": ("RMSE of the rates, per 1,000", ".1f"),
        "rmse_tfr": ("RMSE of the TFR", ".3f"),
        "modern_use": ("modern use in 1970-2020, points off the UN's", ".1f"),
        "unmet_need": ("unmet need, likewise", ".1f"),
        "union_20": ("in a union at 20-24, likewise", ".1f"),
        "cohabiting_20": ("the same where the UN may leave out cohabitation", ".1f"),
        "r2_rates": ("R² of the rates", ".3f"),
        "r2_emulator": ("R² of the emulator, on unseen runs", ".2f"),
        "excess": ("the median draw's misfit, above an exact posterior's", ".0%"),
    }
    rows = [
        (label, table[name].count(), *(f"{x:{form}}" for x in table[name].agg(SUMMARIES)))
        for name, (label, form) in errors.items()
    ]
    record("twenty fits", pd.DataFrame(rows, columns=["", "Countries", *HEADINGS]))
    counts = {
        "the verdict is good": table["verdict"] == "good",
        "the verdict is poor": table["verdict"] == "poor",
        "the intervals are reliable": table["reliable"],
        "abortions in 2015-19 are inside the WHO's bounds": table["abortion_rate_inside"],
        "and unintended pregnancies": table["unintended_rate_inside"],
    }
    shares = [(label, f"{own.sum():.0f} of {own.count()}") for label, own in counts.items()]
    record("twenty verdicts", pd.DataFrame(shares, columns=["", "Countries"]))


def before() -> None:
    """The same countries, as commit ad9a68c fitted them."""
    show(on_each(partial(measure, model="full-0.1"), drawn()))


def blind() -> None:
    """Without any figure of abortions, unintended pregnancies or unplanned births."""
    who = world("who_abortion")["abortion"]
    table = show(on_each(partial(measure, weights=BLIND), [c for c in drawn() if c in who]))
    neighbours = {
        c: who.drop(c)[REGION.reindex(who.drop(c).index) == REGION[c]] for c in table.index
    }
    rival = pd.Series({code: own.mean() for code, own in neighbours.items()}).fillna(who.mean())
    true, bounds, rows = table["abortion_rate_who"], world("who_abortion").loc[table.index], []
    for name, guess in (("the model", table["abortion_rate"]), ("the subregion's mean", rival)):
        inside = guess.round().between(bounds["abortion_95l"], bounds["abortion_95u"])
        errors = f"{(guess - true).abs().mean():.1f}", f"{np.log(guess / true).abs().mean():.2f}"
        rows.append((name, *errors, f"{inside.sum()} of {len(inside)}"))
    columns = ["", "Mean absolute error, per 1,000", "In logs", "Inside the WHO's bounds"]
    record("abortions without a figure", pd.DataFrame(rows, columns=columns))


def ten_points(code: str) -> dict[str, str]:
    """The odds of use are scaled so that the best fit has ten points more."""
    fit = default_fit(code, threads=1)

    def means(scale: float, source: Any, women: int | None = None) -> pd.DataFrame:
        change = {"more": {"use_factor": {"scale": scale, "from": START}}}
        run = comfert.scenario(source, change, until=YEARS[1], women=women, threads=1)
        rows = run.scenarios[run.scenarios["year"].between(*YEARS)].query("scenario == 'more'")
        return rows.groupby("indicator")[["difference", "difference_low", "difference_high"]].mean()

    def miss(log_scale: float) -> float:
        return means(np.exp(log_scale), fit.model, 5000)["difference"]["modern_use"] - 0.1

    table = means(np.exp(brentq(miss, 0, 4, xtol=0.02)), fit)
    averted = -table["difference"]["unintended_pregnancies"] / table["difference"]["modern_users"]
    base = fit.period[fit.period["year"].between(*YEARS)][["tfr", "modern_use"]].mean()
    tfr, abortions = table.loc[["tfr", "abortion_rate"]].to_numpy()
    return {
        "the base's TFR, and its modern use": "{:.2f}, {:.0%}".format(*base),
        "**the change in the TFR**": "{:+.2f} ({:+.2f} to {:+.2f})".format(*tfr),
        "by Bongaarts's index, all else equal": f"{by_the_index(fit):+.2f}",
        "abortions per 1,000 women": "{:+.0f} ({:+.0f} to {:+.0f})".format(*abortions),
        "unintended pregnancies averted a year, for each new user": f"{averted:.2f}",
    }


def by_the_index(fit: comfert.Calibration) -> float:
    """The TFR is in proportion to the index of contraception. The new users' methods are short."""
    period = fit.period[fit.period["year"].between(*YEARS)]
    fall = 0.1 * FECUND_USERS * EFFECTIVENESS[SHORT_ACTING]
    return float(-(period["tfr"] * fall / period["index_contraception"]).mean())


def effect() -> None:
    table = pd.DataFrame(on_each(ten_points, ["KEN", "NGA", "BGD"]))
    table.index = pd.Index(["Kenya", "Nigeria", "Bangladesh"])
    record("ten points more use", table.T.reset_index(names=""))


def korea() -> None:
    fit = comfert.calibrate("KOR", rates=DATA / "rates/KORasfrRRbo.txt")
    print(fit.verdict, comfert.decompose(fit, years="2015-2023"), sep="\n")


def speed() -> None:
    """Run it on an idle machine. The same parameters, with contraceptive use and without."""
    for code in ("NOR", "KEN"):
        model = calibrate(code, effort=0.02, women=100).model
        both = model, model.with_parameters({"use_ceiling": 0})
        runs = [partial(engine.run, own, women=20_000, until=2023, seed=1) for own in both]
        ours, without = np.min([[seconds(run) for run in runs] for _ in range(5)], axis=0)
        each = ours / 20_000 / (2024 - model.first_cohort)
        print(
            f"{code}: {1e6 * each:.2f} µs a woman, or {each / draw_seconds():.0f} draws; "
            f"{ours / without:.1f} times the model without use"
        )


if __name__ == "__main__":
    comfert.calibrate("Kenya", effort=0.001, women=1)  # compile
    parts = {f.__name__: f for f in (twenty, before, blind, effect, korea, speed)}
    for name in sys.argv[2:] or parts:
        print(f"\n{name}", flush=True)
        parts[name]()
