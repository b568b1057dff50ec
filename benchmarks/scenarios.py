"""What pairing gains, and what scenarios cost: python benchmarks/scenarios.py [FIT]

FIT is the folder of a default calibration. Without one, Spain is calibrated first.
"""

import sys

import numpy as np
from baseline import draw_seconds, seconds

import comfert
from comfert.scenarios.bands import effect
from comfert.scenarios.definitions import BASE, read_scenarios
from comfert.scenarios.experiment import Design, Ensemble, read_period

SEEDS, WOMEN = 40, 2000
SMALL_CHANGES = {
    "work_penalty": {"scale": 0.9},
    "union_delay": {"shift": 0.25},
    "fecundity_decline_age": {"shift": 0.5},
    "contraception": {"delay": 1},
    "desired_work_effect": {"scale": 1.05},
    "education": {"delay": 1},
}


def pairing() -> None:
    """The variance of each year's difference in the TFR, over seeds, averaged over the years."""
    scenarios = {f"small {name}": {name: change} for name, change in SMALL_CHANGES.items()}
    tables = [
        comfert.scenario("Spain", scenarios, until=2036, women=WOMEN, seed=seed).scenarios
        for seed in range(SEEDS)
    ]

    def tfr(name: str) -> np.ndarray:
        rows = (tables[0]["scenario"] == name) & (tables[0]["indicator"] == "tfr")
        return np.array([table["value"][rows] for table in tables])

    base = tfr("base")
    for name, changes in scenarios.items():
        paired = (tfr(name) - base).var(axis=0).mean()
        apart = (tfr(name).var(axis=0) + base.var(axis=0)).mean()
        print(f"{changes}: paired variance {paired / apart:.3f} of independent")


def widths(fit: comfert.Simulation) -> None:
    """Whether a posterior interval depends on the number of women, over the years after 1995."""
    ensemble, (_, last) = Ensemble.of(fit), fit.model.fitted_years
    half = read_scenarios({"half": {"work_penalty": {"scale": 0.5, "from": 1995}}}).scenarios[0]
    for women in (100, 400, 3200):
        design = Design.of(ensemble, until=last, women=women, default_women=0, seed=women)
        variants = {"half": design.each_run(design.applied(half)[0])}
        runs = design.run(variants, read_period, read_period)
        differences = runs.values("half", "period", "tfr") - runs.values(BASE, "period", "tfr")
        band = effect(differences, posterior=True).band
        raw = np.quantile(differences.mean(axis=1), [0.025, 0.975], axis=0)
        ours, plain = (w[1995 - last :].mean() for w in (band.high - band.low, raw[1] - raw[0]))
        print(f"{women} women a draw: {ours:.3f} wide, and {plain:.3f} with the noise left in")


def cost(fit: comfert.Simulation) -> None:
    results: list[comfert.Scenarios] = []
    draw = draw_seconds()
    taken = seconds(lambda: results.append(comfert.scenario(fit, "paper")))
    print(
        f"Four scenarios over {len(results[0].ensemble)} parameter sets: {taken:.1f} s, "
        f"the time of {taken / min(draw, draw_seconds()) / 1e9:.1f} billion draws"
    )


def alignment(fit: comfert.Simulation) -> None:
    results: list[comfert.Scenarios] = []
    taken = seconds(lambda: results.append(comfert.scenario(fit, align="pooled", threads=1)))
    (closeness,) = (note for note in results[0].notes if "is aligned" in note)
    print(f"{closeness} It took {taken:.0f} s on one core.")


if __name__ == "__main__":
    pairing()
    fit = comfert.load(sys.argv[1]) if sys.argv[1:] else comfert.calibrate("Spain", edition=2022)
    assert isinstance(fit, comfert.Simulation)
    widths(fit)
    cost(fit)
    alignment(fit)
