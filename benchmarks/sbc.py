"""Simulation-based calibration (Talts et al. 2018): python benchmarks/sbc.py [TRUTHS]

Each truth is drawn from the prior of one of four countries in turn. Its rates get a discrepancy,
and its survey figures their errors. A default calibration of those data should then hold the true
parameters, and the true effect of a scenario, as often as its intervals claim.

Draws from the prior would pass that too. So the truth is also ranked among the draws by quantities
that the data inform, above all the log-likelihood. Those ranks are uniform if
the posterior is right, and the prior's are shown beside them.
"""

import inspect
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from baseline import on_each, record
from scipy.stats import chisquare

import comfert
from calibration.executors import ThreadExecutor
from comfert.fitting.calibrate import run_job
from comfert.fitting.estimator import Job
from comfert.fitting.full import PINNED, quantiles
from comfert.fitting.job import Request, cells_to_fit, prepare
from comfert.fitting.likelihood import SMALLEST_DISCREPANCY, Likelihood
from comfert.fitting.priors import Priors
from comfert.fitting.targets import Observations, targets_to_fit
from comfert.model import engine
from comfert.model.indicators import cohort_columns
from comfert.progress import silent
from comfert.scenarios.comparison import mean_effect
from comfert.scenarios.definitions import read_scenarios

COUNTRIES = ("Kenya", "Netherlands", "Japan", "Spain")
DISCREPANCY = 1.25 * SMALLEST_DISCREPANCY  # the fit is not told
TRUE_WOMEN = 20_000
SCENARIO, YEARS = {"work_penalty": {"scale": 0.5, "from": 2000}}, (2000, 2020)
FIRST_TRUTH = 100  # the sampler was designed with the truths before it in view
LEVELS = {95: (0.025, 0.975), 50: (0.25, 0.75)}
RANKED_DRAWS, RANKED_PRIORS, RANKED_WOMEN = 39, 9, 2000  # each gives tenths of equal chance
FIT = "log-likelihood"
FEWEST_RANKS = 30  # for a test of one parameter


def default_job(country: str, seed: int) -> Job:
    call = inspect.signature(comfert.calibrate).bind(country, seed=seed, women=2000)
    call.apply_defaults()
    return prepare(country, Request.of(call.arguments | {"reading": {"edition": 2022}}))


def observations(job: Job, truth: comfert.Model, rng: np.random.Generator) -> Observations:
    seen, (first, last) = job.seen, truth.fitted_years
    counts = engine.run(truth, women=TRUE_WOMEN, until=last, seed=int(rng.integers(2**62)))
    true = seen.simulated(counts)
    likelihood = Likelihood(seen, job.settings["weights"])
    rates = likelihood.with_discrepancy(true["rates"], DISCREPANCY, rng)
    cells = cells_to_fit(job.observed, None).assign(asfr=rates)
    figures = targets_to_fit(job.targets, (first, last), truth.first_cohort).copy()
    for name, errors in seen.errors.items():
        figures.loc[figures["indicator"] == name, "value"] = rng.normal(true[name], errors)
    return Observations(cells, figures)


def true_effect(truth: comfert.Model, seed: int) -> float:
    """Of the scenario, on the mean TFR of its years."""
    (scenario,) = read_scenarios({"trial": SCENARIO}).scenarios
    base, changed = (
        comfert.simulate(model, women=TRUE_WOMEN, seed=seed, threads=1).period
        for model in (truth, scenario.apply(truth, truth.fitted_years[1]))
    )
    return float((changed["tfr"] - base["tfr"])[base["year"].between(*YEARS)].mean())


def quantities(job: Job, models: list[comfert.Model], seed: int) -> pd.DataFrame:
    """Runs of one size and one new seed, so that the truth's is as noisy as the draws'."""
    likelihood = Likelihood(job.seen, job.settings["weights"])
    precision = likelihood.weights.copy()
    precision[likelihood.blocks[0]] *= (SMALLEST_DISCREPANCY / DISCREPANCY) ** 2
    rows = []
    for model in models:
        counts = engine.run(model, women=RANKED_WOMEN, until=model.fitted_years[1], seed=seed)
        childless = cohort_columns(model, counts)["childless"][-10:].mean()
        rows.append((-(likelihood.residuals(counts) ** 2) @ precision / 2, childless))
    return pd.DataFrame(rows, columns=[FIT, "childless"])


def ranks(
    job: Job, fit: comfert.Calibration, point: np.ndarray, rng: np.random.Generator
) -> dict[str, object]:
    """The truth's places among the draws, from 0 to 1, and its lead in log-likelihood."""

    def place(draws: pd.Series, true: float) -> float:
        return float(((draws < true).sum() + rng.uniform()) / (len(draws) + 1))

    points = [point, *rng.normal(size=(RANKED_PRIORS, len(point)))]
    models = [job.model.as_fitted(job.space.changes(point)) for point in points]
    models += fit.members()[1 : RANKED_DRAWS + 1]
    table = quantities(job, models, seed=int(rng.integers(2**62)))
    true, prior, draws = table.iloc[0].to_dict(), table[1 : len(points)], table[len(points) :]
    places = {name: place(draws[name], true[name]) for name in table}
    places |= {f"{name}, by the prior": place(prior[name], true[name]) for name in table}

    # Of a path, only the knot that is best informed: its neighbours would repeat it.
    estimates = fit.estimates.assign(true=job.space.values(point))
    informed = estimates[estimates["narrowing"] >= PINNED].sort_values("narrowing")
    for label, value in zip(informed["parameter"], informed["true"], strict=True):
        places[label.partition("[")[0]] = place(fit.ensemble[label][1:], value)
    lead, prior_lead = (true[FIT] - own[FIT].median() for own in (draws, prior))
    return {"lead": float(lead), "prior_lead": float(prior_lead), "ranks": places}


def uniformity(places: np.ndarray) -> dict[str, object]:
    places = places[~np.isnan(places)]
    tenths = np.histogram(places, 10, (0, 1))[0]
    return {
        "ranks": len(places),
        "mean": f"{places.mean():.2f}",
        "in the middle half": f"{np.mean(abs(places - 0.5) < 0.25):.0%}",
        "in the middle 95%": f"{np.mean(abs(places - 0.5) < 0.475):.0%}",
        "p": f"{chisquare(tenths).pvalue:.2g}",
        "by tenths": " ".join(map(str, tenths)),
    }


def trial(number: int) -> dict[str, object]:
    rng, country = np.random.default_rng(number), COUNTRIES[number % len(COUNTRIES)]
    job = default_job(country, seed=number)
    assert isinstance(job.space, Priors)
    point = rng.normal(size=len(job.space.labels))
    truth = job.model.as_fitted(job.space.changes(point))
    job = replace(job, seen=observations(job, truth, rng))
    with ThreadExecutor(1) as executor:
        fit = run_job(job, executor, threads=1, begin=silent)

    row: dict[str, object] = {"country": country} | fit.settings["posterior"]
    values, draws = job.space.values(point), fit.ensemble[job.space.labels].to_numpy()[1:]
    effect = mean_effect(fit, SCENARIO, YEARS, forecast="level", seed=number, threads=1)
    true = true_effect(truth, seed=10**6 + number)
    for level, ends in LEVELS.items():
        low, high = quantiles(draws, ends, steady=True)
        row[f"parameters_{level}"] = float(np.mean((low <= values) & (values <= high)))
        least, most = effect.intervals[level / 100]
        row[f"effect_{level}"] = float(least <= true <= most)
    row |= ranks(job, fit, point, rng)
    print(number, row, file=sys.stderr, flush=True)
    return row


if __name__ == "__main__":
    truths = int(sys.argv[1]) if sys.argv[1:] else 100
    table = pd.DataFrame(on_each(trial, range(FIRST_TRUTH, FIRST_TRUTH + truths)))
    places = pd.DataFrame(list(table.pop("ranks")))
    print(table.groupby("country").mean(numeric_only=True).round(3).to_string())
    print(f"All {len(table)} truths:", table.mean(numeric_only=True).round(3).to_dict())
    fewest = min(FEWEST_RANKS, truths)
    checked = {name: own.to_numpy() for name, own in places.items() if own.count() >= fewest}
    checked["all well-informed parameters"] = places.iloc[:, 4:].to_numpy().ravel()
    tests = pd.DataFrame({name: uniformity(own) for name, own in checked.items()}).T
    print(tests.to_string())
    held = [
        ("the true parameters", *(f"{table[f'parameters_{n}'].mean():.0%}" for n in LEVELS)),
        ("the true effect", *(f"{table[f'effect_{n}'].sum():.0f} of {truths}" for n in LEVELS)),
    ]
    record("coverage", pd.DataFrame(held, columns=["Held", "By 95% intervals", "By 50% intervals"]))
    shown = tests.loc[[FIT, "childless", "all well-informed parameters"]].drop(columns="by tenths")
    record("ranks", shown.reset_index(names="Ranked by"))
