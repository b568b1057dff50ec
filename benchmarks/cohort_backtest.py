"""Backtest the cohort methods on the HFD, for the league table.

    python benchmarks/cohort_backtest.py ../shared/data/rates/asfrRR.txt [comfert]

With `comfert`, a second table adds that model, on fewer cases: each takes a calibration.
"""

import sys
import time

import pandas as pd
from baseline import draw_seconds, record

import comfert
from comfert.cohort.methods import find_method
from comfert.report.cohort_backtest import digest

WITH_COMFERT = {"country": "CZE,FIN,FRATNP,JPN,NLD,USA", "cuts": (1980, 1990)}


def show(result: comfert.Backtest) -> None:
    shown = digest(result)
    assert shown.table is not None
    print(shown.subtitle)
    header = list(shown.table.columns)
    for row in [header, ["---"] * len(header), *shown.table.to_numpy().tolist()]:
        print(f"| {' | '.join(row)} |")


def keep(league: pd.DataFrame) -> None:
    columns = {
        "method": ("Method", "`{}`"),
        "relative_rmse": ("Against freeze", "{:.2f}"),
        "rmse": ("RMSE", "{:.3f}"),
        "coverage": ("In 95%", "{:.0%}"),
        "interval_score": ("Interval score", "{:.3f}"),
        "forecasts": ("Forecasts", "{:,}"),
    }
    table = pd.DataFrame({h: league[n].map(form.format) for n, (h, form) in columns.items()})
    has_intervals = league["coverage"].notna()
    record("the league table", table[has_intervals])
    record("methods without intervals", table[~has_intervals].iloc[:, [0, 1, 2, -1]])


def check_records(league: pd.DataFrame) -> None:
    for name, held in league[["method", "coverage"]].dropna().to_numpy():
        if find_method(name).coverage != round(held, 2):
            print(f"The coverage that {name} declares is stale: it is now {held:.2f}.")


if __name__ == "__main__":
    start = time.perf_counter()
    everything = comfert.backtest(sys.argv[1], edition=2022)
    took = time.perf_counter() - start
    keep(everything.league)
    check_records(everything.league)
    print(f"{took:.0f} s, or {took / draw_seconds() / 1e9:.1f} billion draws\n")
    if sys.argv[2:] == ["comfert"]:
        options = {"methods": "aggregate,comfert", "settings": {"effort": 0.3}}
        twelve = comfert.backtest(sys.argv[1], edition=2022, **WITH_COMFERT, **options)  # type: ignore[arg-type]
        show(twelve)
        check_records(twelve.league.query("method == 'comfert'"))
