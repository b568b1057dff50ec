"""Whether seeds agree on a country's answers: python benchmarks/seeds.py FOLDER

Each of five seeds makes its own calibration, decomposition and scenario, which FOLDER keeps. With
PYTHONPATH at a checkout of another commit, it measures that one.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from baseline import on_each, record

import comfert

COUNTRIES, SEEDS = ("Kenya", "Spain", "Brazil"), (1, 2, 3, 4, 5)
SCENARIO, YEAR = {"half the work penalty": {"work_penalty": {"scale": 0.5, "from": 2000}}}, 2010
SPAN, WIDTHS = 0.2, 1.3  # the aims: of the estimates, over their width; of widest over narrowest


def answers(folder: Path, case: tuple[str, int]) -> pd.DataFrame:
    country, seed = case
    if not (file := folder / f"{country}-{seed}.csv").exists():
        fit = comfert.calibrate(country, women=1000, seed=seed, threads=1)  # that run is not read
        parts = comfert.decompose(fit, seed=seed, threads=1).decomposition
        parts = parts[parts["year"] == parts["year"].max()]
        run = comfert.scenario(fit, SCENARIO, until=YEAR, forecast="level", seed=seed, threads=1)
        effect = run.scenarios.query("scenario != 'base' and indicator == 'tfr'").tail(1)
        effect = effect.assign(
            component=effect["scenario"],
            contribution=effect["difference"],
            low=effect["difference_low"],
            high=effect["difference_high"],
        )
        columns = ["component", "contribution", "low", "high", "fit_error", "run_error"]
        pd.concat([parts, effect]).reindex(columns=columns).to_csv(file, index=False)
    return pd.read_csv(file).assign(country=country)


def agreement(runs: pd.DataFrame) -> pd.Series:
    widths = runs["high"] - runs["low"]
    stated = np.hypot(runs["fit_error"], runs["run_error"]).mean()
    return pd.Series(
        {
            "width": widths.mean(),
            "span": np.ptp(runs["contribution"]) / widths.mean(),
            "widths": widths.max() / widths.min(),
            "found over stated": runs[["low", "high"]].var().mean() ** 0.5 / stated,
        }
    )


if __name__ == "__main__":
    (place := Path(sys.argv[1])).mkdir(parents=True, exist_ok=True)
    cases = [(country, seed) for country in COUNTRIES for seed in SEEDS]
    every = pd.concat(on_each(partial(answers, place), cases)).query("high > low")
    table = every.groupby(["country", "component"], sort=False).apply(agreement)
    print(table.round(2).to_string())
    rows = [
        {
            "": country,
            "Answers that span a fifth at most": f"{(own['span'] <= SPAN).sum()} of {len(own)}",
            "Span: median, worst": "{:.2f}, {:.2f}".format(*own["span"].agg(["median", "max"])),
            "Widths within 30%": f"{(own['widths'] <= WIDTHS).sum()} of {len(own)}",
            "Widest over narrowest": "{:.2f}, {:.2f}".format(*own["widths"].agg(["median", "max"])),
            "Ends' error, found over stated": f"{own['found over stated'].median():.2f}",
        }
        for country, own in table.groupby(level=0, sort=False)
    ]
    is_ours = Path(comfert.__file__).parents[1] == Path(__file__).resolve().parents[1]
    summary = pd.DataFrame(rows)
    record("seeds" if is_ours else "seeds at ad9a68c", summary if is_ours else summary.iloc[:, :-1])
