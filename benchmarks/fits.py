"""The errors and the time of default calibrations: python benchmarks/fits.py FOLDER [SEED...]

FOLDER holds the Human Fertility Database's ESPasfrRR.txt, FRATNPasfrRR.txt and IRLasfrRR.txt.
"""

import sys
import time
from pathlib import Path

import pandas as pd
from baseline import draw_seconds

import comfert

FILES = {"Spain": "ESPasfrRR.txt", "France": "FRATNPasfrRR.txt", "Ireland": "IRLasfrRR.txt"}


def measure(country: str, rates: Path, seed: int) -> dict[str, object]:
    draw, start = draw_seconds(), time.perf_counter()
    fit = comfert.calibrate(country, rates=rates, years="1960-2016", edition=2022, seed=seed)
    taken = time.perf_counter() - start
    figures = ("rmse_rates", "rmse_tfr", "rmse_desired", "r2_emulator")
    return {
        "country": country,
        "seed": seed,
        **{name: round(fit.headline[name], 4) for name in figures},
        "members": len(fit.ensemble),
        "runs": fit.settings["runs"],
        "seconds": round(taken),
        "billion_draws": round(taken / min(draw, draw_seconds()) / 1e9, 1),
    }


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    folder, seeds = Path(sys.argv[1]), [int(seed) for seed in sys.argv[2:]] or [1]
    comfert.simulate("Spain", women=1)  # compile first
    rows = [measure(name, folder / file, seed) for name, file in FILES.items() for seed in seeds]
    print(pd.DataFrame(rows).to_string(index=False))
