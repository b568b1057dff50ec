"""Backtest each birth-interval model on every file of micro data, and on simulated ones.

    python benchmarks/interval_models.py ../shared/data/micro

An error is the RMSE of an age group's births as a share of their mean, averaged over cuts of five
and ten years. Coverage is the share of age groups whose 95% interval held.

Each file is also scored with the candidate that does best on the others. The width of its intervals
is set on simulated surveys of 1990, before any year that is scored, of other countries.
"""

import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from baseline import record
from surveys import survey

import comfert
from comfert.intervals.fit import read_sample
from duration.diagnostics import backtest, backtest_errors, backtest_held
from duration.estimation import estimate
from duration.formula import DEFAULT_MODEL, MODELS, PeriodPrior, Specification
from duration.measures import births_by_age, latest_view
from duration.periods import with_periods
from duration.projection import five_year_spans, projection_tables, tally_births
from duration.spells import FIRST_AGE, LAST_AGE, Sample, twin_share, with_finished_schooling

FILES = {
    "NSFG 2002": ("nsfg_2002_histories.csv", None),
    "NSFG spells": ("nsfg_spells.csv", None),
    "DHS": ("dhs_model_women.csv.gz", None),
    "Pakistan": ("pakistan_2015_roster.csv.gz", 2015),
    "Delaware": ("acs_2013_delaware.csv.gz", 2013),
    "Tennessee": ("acs_2019_2023_tennessee.parquet", None),
}
CUTS = (5, 10)
STEPS = (0.0, 0.05, 0.1, 0.15, 0.2)
SURVEYS, WOMEN = 16, 10_000  # simulated, in each set
OUR_COUNTRIES = ["USA", "PAK"]


def variant(**changes: Any) -> Specification:
    return replace(MODELS["recent"], periods=PeriodPrior(**changes))


CANDIDATES = {
    **{n: MODELS[n] for n in ("recent", "stopping", "trend", "parity", "paper-5", "paper-1")},
    "recent, level only": variant(trend=0.0, decline=0.0),
    "recent, no presumed decline": variant(decline=0.0),
    "recent, rises followed": variant(rises=True),
    "recent, half the trend": variant(trend=PeriodPrior.trend / 2),
    "recent, half the walk": variant(walk=PeriodPrior.walk / 2),
}


def sample_of(source: Any, year: int | None = None) -> Sample:
    return read_sample(source, year, None, (), 45).sample


def scored(model: Specification, samples: Mapping[str, Sample]) -> pd.DataFrame:
    """For each sample: its error, that of frozen rates, and how many of its age groups held."""
    rows = []
    for name, sample in samples.items():
        modelled = with_finished_schooling(sample) if model.finish_schooling else sample
        for cut in CUTS:
            table = backtest(model, modelled, cut, seed=1, threads=1)
            births = np.average(table["observed"], weights=table["women"]) * len(CUTS)
            errors = (backtest_errors(table, c)[1] / births for c in ("projected", "frozen"))
            rows.append((name, *errors, backtest_held(table).sum(), len(table)))
    scores = pd.DataFrame(rows, columns=["data", "error", "frozen", "held", "groups"])
    return scores.groupby("data", sort=False).sum()


def overall(scores: pd.DataFrame) -> dict[str, float]:
    sums = scores.sum()
    return {"ratio": sums["error"] / sums["frozen"], "coverage": sums["held"] / sums["groups"]}


def in_words(scores: pd.DataFrame) -> list[str]:
    ratio, coverage = overall(scores).values()
    return [f"{ratio:.2f}", f"{coverage:.0%}"]


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{table.to_string(float_format='{:.3f}'.format)}", flush=True)


def simulated(countries: Any, year: int) -> dict[str, Sample]:
    return {c: sample_of(survey(c, year, WOMEN, seed)) for seed, c in enumerate(countries)}


def other_countries() -> pd.Series:
    codes = comfert.countries()["code"]
    return codes[~codes.isin(OUR_COUNTRIES)]


@cache
def early_surveys() -> dict[str, Sample]:
    return simulated(other_countries().sample(SURVEYS, random_state=1), 1990)


def falling_surveys() -> dict[str, Sample]:
    """Of 2015, where the TFR fell by the most children in the 15 years before."""

    def fall(country: str) -> float:
        tfr = comfert.rates(country, edition=2022).groupby("year")["asfr"].sum()
        return float(tfr[2000] - tfr[2015])

    return simulated(sorted(other_countries(), key=fall)[-SURVEYS:], 2015)


@cache
def widened(model: Specification) -> Specification:
    """The model with the least step at which 95% of the early surveys' intervals hold."""
    for step in STEPS if model.periods else ():
        assert model.periods is not None
        model = replace(model, periods=replace(model.periods, step=step))
        coverage = overall(scored(model, early_surveys()))["coverage"]
        print(f"  a step of {step} holds {coverage:.1%} in the surveys of 1990", flush=True)
        if coverage >= 0.95:
            break
    return model


def left_out(scores: Mapping[str, pd.DataFrame], samples: Mapping[str, Sample]) -> pd.DataFrame:
    """The two NSFG files share women, so they are left out together."""
    rows = []
    for name, sample in samples.items():
        others = [other for other in samples if other.split()[0] != name.split()[0]]
        best = min(scores, key=lambda candidate: scores[candidate]["error"][others].sum())
        rows.append(scored(widened(CANDIDATES[best]), {name: sample}).assign(chosen=best))
    return pd.concat(rows)


def cohorts_held(model: Specification, sample: Sample, cut: int) -> list[bool]:
    """For each cohort of projection.csv, whether its interval holds at the last age observed."""
    sample = with_finished_schooling(sample)
    earlier, later = sample.cut(cut), latest_view(sample.only(sample.age_before(cut) > FIRST_AGE))
    fit, women = with_periods(estimate(model, earlier), earlier), latest_view(earlier)
    level, twins = np.zeros(len(women.women), int), twin_share(earlier)
    tallies = tally_births(
        fit, women, level, earlier, to_age=LAST_AGE, twins=twins, draws=99, seed=1, threads=1
    )
    spans = five_year_spans(women.women["cohort"])
    table = projection_tables(tallies, None, spans, [])["projection"].set_index(["cohort", "age"])
    cohorts = later.women.groupby("cohort")
    births = births_by_age(later, cohorts.ngroup().to_numpy(), cohorts.ngroups, True).cumsum(axis=1)
    ages = cohorts["age"].min().astype(int).clip(upper=LAST_AGE)
    observed = births[np.arange(len(ages)), ages - FIRST_AGE] / cohorts["weight"].sum().to_numpy()
    return list(backtest_held(table.loc[list(ages.items())].assign(observed=observed)))


if __name__ == "__main__":
    real = {name: sample_of(Path(sys.argv[1], file), year) for name, (file, year) in FILES.items()}
    found = {name: scored(model, real) for name, model in CANDIDATES.items()}
    errors = pd.DataFrame({name: scores["error"] for name, scores in found.items()})
    errors = errors.assign(frozen=found[DEFAULT_MODEL]["frozen"]).T
    show("Real files", errors.join(pd.DataFrame({n: overall(s) for n, s in found.items()}).T))

    apart = left_out(found, real)
    show("Each file with the model that the others choose", apart)
    shown = {"chosen without the file": apart.drop(columns="chosen")}
    shown |= {f"`{name}`": found[name] for name in ("recent", "stopping", "paper-5")}
    rows = [
        [name, *map("{:.0%}".format, own["error"]), *in_words(own)] for name, own in shown.items()
    ]
    rows.append(["frozen rates", *map("{:.0%}".format, apart["frozen"]), "1", ""])
    record("birth intervals", pd.DataFrame(rows, columns=["", *FILES, "Ratio", "Coverage"]))
    print(f"The width for {DEFAULT_MODEL}: {widened(MODELS[DEFAULT_MODEL]).periods}")
    both = {f"`{name}`": MODELS[name] for name in ("recent", "stopping")}
    held = {
        name: np.concatenate([cohorts_held(model, s, c) for s in real.values() for c in CUTS])
        for name, model in both.items()
    }
    further = {
        "coverage of single cohorts in the cut files": [f"{x.mean():.0%}" for x in held.values()]
    }
    censuses = {
        f"{country} {year}": sample_of(comfert.census(country, years=[year], threads=1))
        for country in ("France", "Ireland", "Spain")
        for year in (1980, 2000)
    }
    for title, samples in (("censuses", censuses), ("surveys in fast decline", falling_surveys())):
        scores = [", ".join(in_words(scored(model, samples))) for model in both.values()]
        further[f"ratio and coverage in simulated {title}"] = scores
    table = pd.DataFrame(further, index=list(both)).T.reset_index(names="")
    record("further checks of birth intervals", table)
