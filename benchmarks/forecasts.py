"""Score Comfert's forecast of the TFR in 30 random countries, for the table of docs/scenarios.md.

    python benchmarks/forecasts.py [--profile] [--effort 1] [--countries 30]

Each is calibrated to the UN's rates for 1960 to 2005 and nothing else, and forecast for 15 years.
With --profile it is a default calibration, whose profile and death rates know of later years.
"""

import argparse

import numpy as np
import pandas as pd

import comfert
from inputs import Country
from inputs.bundled import catalogue

FIRST, CUT, AHEAD = 1960, 2005, 15
DRIFT_YEARS = (5, 10, CUT - FIRST)


def fit(code: str, profile: bool, effort: float) -> comfert.Calibration:
    if profile:
        return comfert.calibrate(
            code, years=(FIRST, CUT), edition=2022, effort=effort, women=1000, threads=1
        )
    rates = comfert.rates(code, edition=2022).query(f"{FIRST} <= year <= {CUT}")
    return comfert.calibrate(
        Country("unnamed", ""), rates=rates, effort=effort, women=1000, threads=1
    )


def forecasts(code: str, fitted: comfert.Calibration) -> pd.DataFrame:
    rates = comfert.rates(code, edition=2022)
    tfr = (rates["asfr"] * rates["width"]).groupby(rates["year"]).sum()
    ahead = np.arange(1, AHEAD + 1)
    base = comfert.scenario(fitted, until=CUT + AHEAD, threads=1).period.set_index("year")
    base = base.loc[CUT + ahead]
    methods = {
        "Comfert": {"forecast": base["tfr"], "low": base["tfr_low"], "high": base["tfr_high"]},
        "the TFR frozen": {"forecast": tfr[CUT]},
    }
    for years in DRIFT_YEARS:
        slope = (tfr[CUT] - tfr[CUT - years]) / years
        methods[f"the drift of {years} years"] = {"forecast": tfr[CUT] + slope * ahead}
    case = {"country": code, "ahead": ahead, "actual": tfr[CUT + ahead], "start": tfr[CUT]}
    return pd.concat(pd.DataFrame(case | own | {"method": name}) for name, own in methods.items())


def show(table: pd.DataFrame) -> None:
    table = table.assign(
        error=table["forecast"] - table["actual"],
        held=table["actual"].between(table["low"], table["high"]).where(table["low"].notna()),
        width=table["high"] - table["low"],
    )
    parts = {
        "all": table,
        **{f"{years} years on": table[table["ahead"] == years] for years in (1, 5, 10, 15)},
        "TFR under 3": table[table["start"] < 3],
        "TFR of 3 or more": table[table["start"] >= 3],
    }
    for name, part in parts.items():
        scores = part.groupby("method", sort=False).agg(
            countries=("country", "nunique"),
            rmse=("error", lambda errors: np.sqrt((errors**2).mean())),
            bias=("error", "mean"),
            coverage=("held", "mean"),
            width=("width", "mean"),
        )
        print(f"\n{name}\n{scores.astype(float).round(3).to_string()}")


def chosen(count: int) -> list[str]:
    return np.random.default_rng(1).choice(sorted(catalogue()), 30, replace=False)[:count].tolist()


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--profile", action="store_true")
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--countries", type=int, default=30)
    given = parser.parse_args()
    codes = chosen(given.countries)
    print(" ".join(codes))
    show(pd.concat(forecasts(code, fit(code, given.profile, given.effort)) for code in codes))
