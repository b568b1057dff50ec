"""Default calibrations of countries drawn at random, at least one from each UN subregion.

    python benchmarks/countries.py [COUNT]

Each is fitted to the UN's rates for 1960-2021, on a core of its own.
"""

import sys
from typing import Any

import pandas as pd
from baseline import on_each

import comfert


def drawn(count: int) -> list[str]:
    shuffled = comfert.countries().sample(frac=1, random_state=1)
    order = shuffled["region"].duplicated().argsort(kind="stable")
    return shuffled["name"].iloc[order].head(count).tolist()


def measure(name: str) -> dict[str, Any]:
    fit = comfert.calibrate(name, years=(1960, 2021), edition=2022, threads=1)
    checks = fit.settings["posterior"]
    return {
        "country": name,
        **{key: fit.headline[key] for key in ("r2_rates", "rmse_tfr", "r2_emulator")},
        **{key: checks[key] for key in ("reliable", "excess_misfit", "widening")},
        "verdict": fit.verdict.grade,
        "missed": " ".join(sorted(set(fit.verdict.misses["what"]) - {"rate", "tfr"})),
    }


if __name__ == "__main__":
    comfert.simulate("Spain", women=1)  # compile
    table = pd.DataFrame(on_each(measure, drawn(int(sys.argv[1]) if sys.argv[1:] else 40)))
    print(table.sort_values("r2_rates").round(4).to_string(index=False))
    print("Medians:", table.median(numeric_only=True).round(4).to_dict())
    print("Verdicts:", table["verdict"].value_counts().to_dict())
