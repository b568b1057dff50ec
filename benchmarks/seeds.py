"""Whether seeds agree on a country's answers: python benchmarks/seeds.py FOLDER [thorough]

Each of five seeds makes its own calibration, decomposition and scenario, which FOLDER keeps. They
have the default settings, or four times the effort, draws and women. With PYTHONPATH at a checkout
of another commit, it measures that one.
"""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from baseline import default_fit, on_each, record

import comfert

COUNTRIES, SEEDS = ("KEN", "ESP", "BRA"), (1, 2, 3, 4, 5)
SCENARIO, YEAR = {"half the work penalty": {"work_penalty": {"scale": 0.5, "from": 2000}}}, 2010
INDICATORS = {"period": ("tfr", "mean_age_1", "unplanned"), "cohort": ("completed", "childless")}
SPAN, WIDTHS = 0.2, 1.3  # the aims: of the estimates, over their width; of widest over narrowest
COLUMNS = ["name", "value", "low", "high", "fit_error", "run_error"]
IS_OURS = Path(comfert.__file__).parents[1] == Path(__file__).resolve().parents[1]
IS_THOROUGH = sys.argv[2:] == ["thorough"]
# Each draw keeps the women that it has by default.
THOROUGH: list[dict[str, Any]] = [{"effort": 4, "draws": 400}, {"women": 200}, {"women": 400}]


def answers(country: str, seed: int) -> pd.DataFrame:
    usual: dict[str, Any] = {"seed": seed, "threads": 1}
    of_fit, of_parts, of_run = (usual | more if IS_THOROUGH else usual for more in THOROUGH)
    is_default = IS_OURS and seed == 1 and not IS_THOROUGH
    fit = default_fit(country, 1) if is_default else comfert.calibrate(country, **of_fit)
    parts = comfert.decompose(fit, **of_parts).decomposition
    parts = parts[parts["year"] == parts["year"].max()]
    run = comfert.scenario(fit, SCENARIO, until=YEAR, forecast="level", **of_run)
    effect = run.scenarios.query("scenario != 'base' and indicator == 'tfr'").tail(1)
    effect = effect.assign(
        name=effect["scenario"],
        value=effect["difference"],
        low=effect["difference_low"],
        high=effect["difference_high"],
    )
    last = [
        (name, *getattr(fit, table)[[name, f"{name}_low", f"{name}_high"]].iloc[-1])
        for table, names in INDICATORS.items()
        for name in names
    ]
    kinds = {
        "effects": pd.concat(
            [parts.assign(name=parts["component"], value=parts["contribution"]), effect]
        ),
        "indicators": pd.DataFrame(last, columns=COLUMNS[:4]),
        "parameters": fit.estimates.rename(columns={"parameter": "name", "estimate": "value"}),
    }
    return pd.concat(own.reindex(columns=COLUMNS).assign(kind=kind) for kind, own in kinds.items())


def kept(folder: Path, case: tuple[str, int]) -> pd.DataFrame:
    if not (file := folder / "{}-{}.csv".format(*case)).exists():
        answers(*case).to_csv(file, index=False)
    return pd.read_csv(file).assign(country=case[0])


def agreement(runs: pd.DataFrame) -> pd.Series:
    widths = runs["high"] - runs["low"]
    stated = np.hypot(runs["fit_error"], runs["run_error"]).mean()
    return pd.Series(
        {
            "width": widths.mean(),
            "span": np.ptp(runs["value"]) / widths.mean(),
            "widths": widths.max() / widths.min(),
            "found over stated": runs[["low", "high"]].var().mean() ** 0.5 / stated,
        }
    )


def summary(own: pd.DataFrame) -> dict[str, str]:
    error = own["found over stated"].dropna()
    return {
        "Span is a fifth at most": f"{(own['span'] <= SPAN).sum()} of {len(own)}",
        "Median, worst": "{:.2f}, {:.2f}".format(*own["span"].agg(["median", "max"])),
        "Widths are within 30%": f"{(own['widths'] <= WIDTHS).sum()} of {len(own)}",
        "Median ratio, worst": "{:.2f}, {:.2f}".format(*own["widths"].agg(["median", "max"])),
        "Error found over stated": f"{error.median():.2f}" if len(error) else "",
    }


if __name__ == "__main__":
    name = "seeds" + ", thorough" * IS_THOROUGH + " at ad9a68c" * (not IS_OURS)
    (place := Path(sys.argv[1], name)).mkdir(parents=True, exist_ok=True)
    cases = [(country, seed) for country in COUNTRIES for seed in SEEDS]
    every = pd.concat(on_each(partial(kept, place), cases)).query("high > low")
    table = every.groupby(["kind", "country", "name"], sort=False).apply(agreement)
    print(table.drop("parameters", level="kind").round(2).to_string())
    rows = [{"": ", ".join(key)} | summary(own) for key, own in table.groupby(level=[0, 1])]
    record(name, pd.DataFrame(rows))
