"""Score the base of a scenario as a forecast, for the tables of docs/validation.md.

    python benchmarks/forecasts.py [--others] [--cut 2005] [--ahead 15] [--countries 30]
    python benchmarks/forecasts.py --calibrate [--profile] [--effort 1]
    python benchmarks/forecasts.py --eurostat estat_demo_frate.tsv

Thirty random countries, or thirty others, are forecast from the UN's rates of the 2022 edition for
1960 to the cut. The statistical forecast needs no fit. With --calibrate each country is also fitted
to those rates and nothing else, which adds the predictive forecast and the simulated lives. With
--profile it is a default calibration, whose profile and death rates know of later years.
"""

import argparse
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from baseline import on_each, record

import comfert
import inputs
from comfert.cohort.methods.pooled import project_rates
from comfert.model.indicators import AGES
from comfert.scenarios.anchoring import by_single_age
from comfert.scenarios.outlook import Outlook
from inputs import Country, Rates
from inputs.bundled import catalogue

FIRST, CUT, AHEAD, EDITION = 1960, 2005, 15, 2022
DRAWS = 100
TEENAGE = (AGES >= 15) & (AGES < 20)


def fit(code: str, profile: bool, effort: float, cut: int = CUT) -> comfert.Calibration:
    options: dict[str, Any] = {"effort": effort, "women": 1000, "threads": 1}
    if profile:
        return comfert.calibrate(code, years=(FIRST, cut), edition=EDITION, **options)
    rates = comfert.rates(code, edition=EDITION).query(f"{FIRST} <= year <= {cut}")
    return comfert.calibrate(Country("unnamed", ""), rates=rates, **options)


def figures(rates: np.ndarray) -> dict[str, np.ndarray]:
    """From [year, age]: the TFR, and births per 1,000 women of 15-19."""
    return {"forecast": rates.sum(axis=-1), "teenage": 1000 * rates[..., TEENAGE].mean(axis=-1)}


def from_rates(rates: Rates, cut: int, ahead: int) -> dict[str, dict]:
    """The forecasts that need no fit."""
    known = replace(rates, table=rates.table[rates.table["year"].between(FIRST, cut)])
    outlook = Outlook(known, cut, EDITION)
    draws = outlook.draws(ahead, DRAWS, seed=1)
    low, high = np.quantile(draws.sum(axis=2), [0.025, 0.975], axis=0, method="weibull")
    years = cut + 1 + np.arange(ahead)
    pooled = by_single_age(project_rates(known, years[-1], EDITION), years)
    tfr = outlook.past.sum(axis=1)
    return {
        "statistical": figures(draws.mean(axis=0)) | {"low": low, "high": high},
        "pooled": figures(pooled),
        "frozen rates": figures(outlook.past[[-1] * ahead]),
        "the drift of 5 years": {"forecast": tfr[-1] + (tfr[-1] - tfr[-6]) / 5 * (years - cut)},
    }


def from_fit(fitted: comfert.Calibration, cut: int, ahead: int) -> dict[str, dict]:
    """What `scenario` gives, and the TFR of the lives that follow its default."""
    methods = {}
    for kind in ("predictive", "statistical"):
        run = comfert.scenario(fitted, forecast=kind, edition=EDITION, until=cut + ahead, threads=1)
        methods[f"scenario, {kind}"] = of_tables(run.period, run.rates, ahead)
    assert run.alignment is not None
    return methods | {"its lives": {"forecast": run.alignment["steered"].to_numpy()}}


def of_tables(period: pd.DataFrame, rates: pd.DataFrame, ahead: int) -> dict[str, np.ndarray]:
    band = {end: period[f"tfr_{end}"].to_numpy()[-ahead:] for end in ("low", "high")}
    return figures(rates["asfr"].to_numpy().reshape(-1, len(AGES))[-ahead:]) | band


def cases(name: str, rates: Rates, methods: dict[str, dict], cut: int, ahead: int) -> pd.DataFrame:
    seen = figures(by_single_age(rates.table, cut + np.arange(ahead + 1)))
    case = {
        "country": name,
        "ahead": np.arange(1, ahead + 1),
        "start": seen["forecast"][0],
        "actual": seen["forecast"][1:],
        "actual_teenage": seen["teenage"][1:],
    }
    return pd.concat(pd.DataFrame(case | own | {"method": m}) for m, own in methods.items())


def eurostat(path: str) -> pd.DataFrame:
    """Each country that has rates for every year from 2012 to 2023, from its own to 2021."""
    tables = []
    for rates in european_countries(path):
        if set(range(2012, 2024)) <= set(rates.table["year"]):
            tables.append(cases(str(rates.population), rates, from_rates(rates, 2021, 2), 2021, 2))
    return pd.concat(tables)


def european_countries(path: str) -> list[Rates]:
    areas = pd.read_csv(path, sep="\t", usecols=[0]).iloc[:, 0].str.rpartition(",")[2].unique()
    return [inputs.read_rates(path, country=area) for area in areas if len(area) == 2]


def show(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each method's scores, by part of the cases."""
    table = table.assign(
        error=table["forecast"] - table["actual"],
        teenage=table["teenage"] - table["actual_teenage"],
        held=table["actual"].between(table["low"], table["high"]).where(table["low"].notna()),
        width=table["high"] - table["low"],
    )
    parts = {
        "all": table,
        **{f"{n} years on": table[table["ahead"] == n] for n in (1, 2, 5, 10, 15, 30)},
        "TFR under 3": table[table["start"] < 3],
        "TFR of 3 or more": table[table["start"] >= 3],
    }

    def rmse(errors: pd.Series) -> float:
        return np.sqrt((errors**2).mean())

    found = {}
    for name, part in parts.items():
        found[name] = scores = part.groupby("method", sort=False).agg(
            countries=("country", "nunique"),
            rmse=("error", rmse),
            bias=("error", "mean"),
            coverage=("held", "mean"),
            width=("width", "mean"),
            rmse_15_19=("teenage", rmse),
        )
        if len(scores):
            print(f"\n{name}\n{scores.astype(float).round(4).to_string()}")
    return found


def keep(name: str, scores: dict[str, pd.DataFrame], years: tuple[int, ...]) -> None:
    whole, ahead = scores["all"], {n: scores[f"{n} years on"] for n in years}

    def shown(values: pd.Series, form: str) -> pd.Series:
        return values.map(lambda x: "" if pd.isna(x) else f"{x:{form}}")

    table = {
        "Error": shown(whole["rmse"], ".3f"),
        **{f"In year {n}": shown(own["rmse"], ".2f") for n, own in ahead.items()},
        "Mean": shown(whole["bias"], "+.2f"),
        "At 15-19": shown(whole["rmse_15_19"], ".1f"),
        "In 95%": shown(whole["coverage"], ".0%"),
        "Width": shown(whole["width"], ".2f"),
    }
    record(name, pd.DataFrame(table).reset_index(names=""))


def chosen(count: int, others: bool = False) -> list[str]:
    codes = np.random.default_rng(1).choice(sorted(catalogue()), 30, replace=False)
    if others:
        rest = sorted(set(catalogue()) - set(codes))
        codes = np.random.default_rng(2026).choice(rest, 30, replace=False)
    return codes[:count].tolist()


def country(code: str, given: argparse.Namespace) -> pd.DataFrame:
    rates = inputs.bundled_rates(inputs.find_country(code), EDITION)
    methods = from_rates(rates, given.cut, given.ahead)
    if given.calibrate or given.profile:
        fitted = fit(code, given.profile, given.effort, given.cut)
        methods |= from_fit(fitted, given.cut, given.ahead)
    return cases(code, rates, methods, given.cut, given.ahead)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    for flag in ("--others", "--calibrate", "--profile"):
        parser.add_argument(flag, action="store_true")
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--countries", type=int, default=30)
    parser.add_argument("--cut", type=int, default=CUT)
    parser.add_argument("--ahead", type=int, default=AHEAD)
    parser.add_argument("--eurostat", metavar="FILE")
    given = parser.parse_args()
    if given.eurostat:
        table = eurostat(given.eurostat)
    else:
        table = pd.concat(
            on_each(partial(country, given=given), chosen(given.countries, given.others))
        )
    print(", ".join(table["country"].unique()))
    scores = show(table)
    if given.eurostat:
        keep("forecasts of Europe", scores, (1, 2))
    elif vars(given) | {"others": False} == vars(parser.parse_args([])):
        keep("forecasts, blind" if given.others else "forecasts, in view", scores, (5, 15))
