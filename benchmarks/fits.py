"""The paper's model on Spain, as published and as fitted: python benchmarks/fits.py FILE

FILE is the Human Fertility Database's ESPasfrRR.txt.
"""

import sys

import pandas as pd
from baseline import record

import comfert

SEARCHES = (("paper", "paper"), ("paper", "waves"), ("flexible", "waves"))

if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    fits = {
        f"`--free {free} --method {method}`": comfert.calibrate(
            "Spain", rates=sys.argv[1], years="1960-2016", free=free, method=method
        )
        for free, method in SEARCHES
    }
    first = next(iter(fits.values()))
    published = comfert.simulate("Spain", women=first.settings["women"]).rates
    cells = first.comparison.query("target == 'rates'").merge(published, on=["year", "age"])
    errors = {"the published parameters": ((cells["asfr"] - cells["observed"]) ** 2).mean() ** 0.5}
    errors |= {name: fit.headline["rmse_rates"] for name, fit in fits.items()}
    rows = [(name, f"{error:.4f}") for name, error in errors.items()]
    record("the paper's model", pd.DataFrame(rows, columns=["Spain, 1960-2016", "RMSE of rates"]))
