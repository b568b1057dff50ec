"""Default calibrations of countries drawn at random, at least one from each UN subregion.

    python benchmarks/countries.py [COUNT]

Each is fitted to the UN's rates for 1960-2021, one after another on all cores.
"""

import sys
import time

import pandas as pd
from baseline import draw_seconds

import comfert


def drawn(count: int) -> pd.DataFrame:
    shuffled = comfert.countries().sample(frac=1, random_state=1)
    return shuffled.iloc[shuffled["region"].duplicated().argsort(kind="stable")].head(count)


if __name__ == "__main__":
    comfert.simulate("Spain", women=1)  # compile
    rows = []
    print("| Country | R² of rates | RMSE of the TFR | Verdict | Seconds | Processor seconds |")
    for name in drawn(int(sys.argv[1]) if sys.argv[1:] else 40)["name"]:
        clock, processor = time.perf_counter(), time.process_time()
        fit = comfert.calibrate(name, years=(1960, 2021))
        took, used = time.perf_counter() - clock, time.process_time() - processor
        r2, tfr = fit.headline["r2_rates"], fit.headline["rmse_tfr"]
        rows.append({"r2": r2, "tfr": tfr, "seconds": took, "draws": took / draw_seconds()})
        line = f"| {name} | {r2:.4f} | {tfr:.3f} | {fit.verdict.grade} | {took:.0f} | {used:.0f} |"
        print(line, flush=True)
    table = pd.DataFrame(rows)
    median = table.median()
    print(f"Median R² {median['r2']:.4f}; {(table['r2'] >= 0.97).mean():.0%} reach 0.97")
    print(f"Median RMSE of the TFR {median['tfr']:.3f}")
    print(f"Median time {median['seconds']:.0f} s, or {median['draws'] / 1e9:.0f} billion draws")
