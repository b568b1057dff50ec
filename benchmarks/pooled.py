"""Score `pooled` and `schmertmann` against five-year extrapolation, for docs/pooled.md.

    python benchmarks/pooled.py ../shared/data/rates [hfd] [un] [orders] [alone] [speed]

With no part named, all run. `alone` fits once for each population and cut, and takes ten minutes.
"""

import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from baseline import draw_seconds, record

import comfert
import inputs
from comfert.cohort.pool import un_surfaces

METHODS = ("pooled", "schmertmann", "five-year")
DESIGN, LATER = [1975, 1980, 1985, 1990], [1990, 1995, 2000, 2005]
CASE = ["population", "cut", "cohort"]
HIGH_FERTILITY = 3.0  # the TFR at the cut


def forecasts(rates: Any, cuts: Sequence[int], **options: Any) -> pd.DataFrame:
    """Each beside the error of five-year extrapolation on the same case."""
    options = {"methods": METHODS} | options
    table = comfert.backtest(rates, cuts=sorted(set(cuts)), edition=2022, **options).forecasts
    table["square"] = (table["forecast"] - table["actual"]) ** 2
    table["held"] = table["actual"].between(table["low"], table["high"])
    rival = table[table["method"] == "five-year"].set_index(CASE)["square"].rename("rival")
    return table.join(rival, on=CASE).dropna(subset="rival")


def scores(title: str, table: pd.DataFrame, cuts: Sequence[int]) -> pd.DataFrame:
    rows = []
    for method in METHODS[:2]:
        own = table[(table["method"] == method) & table["cut"].isin(cuts)]
        if len(own):
            rows.append(
                {
                    "Rates": title,
                    "Cuts": f"{cuts[0]}-{cuts[-1]}",
                    "Method": f"`{method}`",
                    "Forecasts": f"{len(own):,}",
                    "RMSE": f"{own['square'].mean() ** 0.5:.3f}",
                    "Ratio": f"{(own['square'].sum() / own['rival'].sum()) ** 0.5:.2f}",
                    "In 95%": f"{own['held'].mean():.0%}",
                    "At the worst age": f"{own.groupby('age')['held'].mean().min():.0%}",
                }
            )
    return pd.DataFrame(rows)


def hfd(folder: Path) -> None:
    table = forecasts(folder / "asfrRR.txt", DESIGN + LATER)
    spans = LATER[1:], LATER[2:], [1985, *LATER], DESIGN
    record("pooled in the HFD", pd.concat(scores("HFD", table, cuts) for cuts in spans))


def un(folder: Path) -> None:
    table = forecasts(list(inputs.list_countries()["code"]), LATER)
    tfr = {s.population: pd.Series(s.rates.sum(axis=1), s.years) for s in un_surfaces(2022)}
    high = table.join(pd.concat(tfr).rename("tfr"), on=CASE[:2])["tfr"] >= HIGH_FERTILITY
    parts = {"all": table, "TFR of 3 or more": table[high], "TFR under 3": table[~high]}
    record("pooled in the UN's rates", pd.concat(scores(*own, LATER) for own in parts.items()))


def orders(folder: Path) -> None:
    tables = {n: forecasts(folder / "cpfrRRbo.txt", LATER, order=n) for n in ("1", "2", "3+")}
    record("pooled by order", pd.concat(scores(f"order {n}", x, LATER) for n, x in tables.items()))


def alone(folder: Path) -> None:
    """Each population as a user's only one, so that all else is learned from the UN's rates."""
    pair = ("pooled", "five-year")
    for file, order, cuts in (("asfrRR.txt", None, [1985, *LATER]), ("cpfrRRbo.txt", 1, LATER)):
        scored = forecasts(folder / file, cuts, order=order, methods="five-year")["population"]
        table = pd.concat(
            forecasts(folder / file, cuts, order=order, methods=pair, country=name)
            for name in scored.unique()
        )
        for span in dict.fromkeys([tuple(LATER), tuple(cuts)]):
            print(scores(f"alone, order {order or 'all'}", table, span).to_string(index=False))


def speed(folder: Path) -> None:
    def timed(title: str, work: Callable[[], object]) -> None:
        un_surfaces.cache_clear()
        start = time.process_time()
        work()
        took = time.process_time() - start
        print(f"{title}: {took:.1f} s of CPU, or {took / draw_seconds() / 1e9:.1f} billion draws")

    for name in METHODS[:2]:
        timed(f"{name}, Japan", lambda: comfert.complete_cohorts("Japan", method=name))  # noqa: B023
        timed(f"{name}, backtest", lambda: comfert.backtest(folder / "asfrRR.txt", methods=name))  # noqa: B023


if __name__ == "__main__":
    parts = {part.__name__: part for part in (hfd, un, orders, alone, speed)}
    for name in sys.argv[2:] or parts:
        parts[name](Path(sys.argv[1]))
