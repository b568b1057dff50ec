"""The model's answers beside published causal estimates: python benchmarks/causal.py

docs/causal-estimates.md has the sources.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from baseline import default_fit, on_each, record
from numpy.typing import NDArray

from comfert.model.constants import LEVELS, Array
from comfert.model.engine import Counts
from comfert.model.indicators import period_columns, ratio
from comfert.model.specification import Model
from comfert.model.transitions import education_shares, years_of_school
from comfert.scenarios.bands import Draws
from comfert.scenarios.definitions import BASE, read_scenarios
from comfert.scenarios.experiment import Design, Ensemble, Tables

Span = tuple[int, int]
Measure = Callable[[Model, Counts], Any]
MOVED = 0.5  # the share of a level's women who go on to the next
WOMEN = 400  # a cohort, for each draw


class Fit(NamedTuple):
    ensemble: Ensemble

    def paired(self, changes: dict[str, Any], until: int, measure: Measure) -> tuple[Array, Array]:
        """[draw, replicate, figure], in the base and under the changes."""

        def read(model: Model, counts: Counts) -> Tables:
            return {"study": {"figures": np.atleast_1d(measure(model, counts))}}

        design = Design.of(self.ensemble, until=until, women=WOMEN, default_women=0, seed=1)
        members, _ = design.applied(read_scenarios({"changed": changes}).scenarios[0])
        experiment = design.run({"changed": design.each_run(members)}, read, read, threads=1)
        base, changed = (experiment.values(name, "study", "figures") for name in (BASE, "changed"))
        return base, changed


def cohort_rates(counts: Counts, cohorts: Span, age: int) -> tuple[NDArray[np.int64], Array]:
    """[cohort, age]: the calendar years and the rates before a birthday."""
    ages = np.arange(age)
    years = np.arange(cohorts[0], cohorts[1] + 1)[:, None] + ages
    rates = ratio(counts.society.births.sum(axis=2), counts.society.exposure, empty=0.0)
    return years, rates[years - counts.first_cohort, ages]


def births_by(cohorts: Span, age: int, model: Model, counts: Counts) -> float:
    return float(cohort_rates(counts, cohorts, age)[1].sum(axis=1).mean())


def tfr(years: Span, model: Model, counts: Counts) -> Array:
    return period_columns(model, counts)["tfr"][years[0] - model.first_year :]


def schooling(fit: Fit, cohorts: Span, age: int, level: int) -> Array:
    """Births by that age, for each year of school that these cohorts gain."""
    model, (first, last) = fit.ensemble.model, cohorts
    before = education_shares(model, last + age)
    rows, after = slice(first - model.first_cohort, last - model.first_cohort + 1), before.copy()
    after[rows, level : level + 2] += MOVED * before[rows, level, None] * [-1, 1]
    table = pd.DataFrame(after, columns=list(LEVELS))
    changes = {"education": {"replace": table.assign(cohort=model.first_cohort + table.index)}}

    def mean_years(own: Model) -> float:
        by_level = (1 - years_of_school(own, last)[0]).sum(axis=2)
        return float((education_shares(own, last) * by_level)[rows].sum(axis=1).mean())

    (scenario,) = read_scenarios({"changed": changes}).scenarios
    gained = mean_years(scenario.apply(model, last + age)) - mean_years(model)
    base, changed = fit.paired(changes, last + age, partial(births_by, cohorts, age))
    return np.asarray((changed - base) / gained)


def earlier_contraception(fit: Fit) -> Array:
    changes = {"contraception": {"delay": -10, "from": 1977}}
    base, changed = fit.paired(changes, 1996, partial(tfr, (1978, 1996)))
    return np.asarray(100 * (changed.mean(axis=2) / base.mean(axis=2) - 1))[..., None]


def share_of_decline(fit: Fit) -> Array:
    changes = {"contraception": {"freeze": True, "from": 1965}}
    base, changed = fit.paired(changes, 1993, partial(tfr, (1964, 1993)))
    decline = (base[..., 0] - base[..., -1]).mean()
    return np.asarray(100 * (changed - base)[..., -1:] / decline)


def replacement(fit: Fit) -> Array:
    def births_and_deaths(model: Model, counts: Counts) -> Array:
        years, rates = cohort_rates(counts, (1950, 1960), 50)
        deaths = rates * model.parameters.at("child_mortality", years)
        return np.array([rates.sum(), deaths.sum()])

    base, changed = fit.paired({"child_mortality": {"scale": 0.5}}, 2010, births_and_deaths)
    return (changed - base)[..., :1] / (changed - base)[..., 1:]


def childcare(fit: Fit) -> Array:
    changes = {"work_penalty": {"set": 0, "from": 1973}}
    base, changed = fit.paired(changes, 1997, partial(births_by, (1957, 1962), 35))
    return changed - base


class Study(NamedTuple):
    code: str
    question: str
    published: str
    answer: Callable[[Fit], Array]
    form: str = "{:+.2f}"


# fmt: off
STUDIES = (
    Study("NGA", "a year of school, births by 25", "-0.26 early births (Osili and Long 2008)",
          partial(schooling, cohorts=(1970, 1975), age=25, level=0)),
    Study("KEN", "a year of school, births by 25",
          "fewer, increasingly so from age 20 to 25 (Chicoine 2012)",
          partial(schooling, cohorts=(1970, 1976), age=25, level=0)),
    Study("KEN", "a year of school, births by 46", "-0.21 (Wakano and Yamada 2025)",
          partial(schooling, cohorts=(1970, 1976), age=46, level=0)),
    Study("NOR", "a year of school, births by 45",
          "later first births, and no evidence of fewer children (Monstad et al. 2008)",
          partial(schooling, cohorts=(1947, 1958), age=45, level=1)),
    Study("NOR", "no work penalty, births by 35",
          "childcare raises completed fertility, at every parity (Rindfuss et al. 2010)",
          childcare),
    Study("BGD", "contraception ten years sooner, TFR",
          "Matlab's programme: 10 to 15% lower for two decades (Schultz 2009)",
          earlier_contraception, "{:+.0f}%"),
    Study("COL", "contraception's share of the decline", "Profamilia: under 10% (Miller 2010)",
          share_of_decline, "{:.0f}%"),
    Study("IND", "births for each child death",
          "+0.37 for a neonatal death (Bhalotra and van Soest 2008)", replacement),
)
# fmt: on


def rows(code: str) -> list[tuple[str, str, str]]:
    ensemble, found = Ensemble.of(default_fit(code, threads=1)), []
    doubt = "" if (ensemble.checks or {})["reliable"] else ", unreliable"
    for study in (study for study in STUDIES if study.code == code):
        band = Draws.of(study.answer(Fit(ensemble))).band(steady=True)
        value, low, high = (study.form.format(figure.item()) for figure in band[:3])
        question = f"{ensemble.model.country.name}: {study.question}"
        found.append((question, study.published, f"{value} ({low} to {high}{doubt})"))
    return found


if __name__ == "__main__":
    every = on_each(rows, dict.fromkeys(study.code for study in STUDIES))
    columns = ["Question", "Published", "The model, with its 95% interval"]
    record("causal estimates", pd.DataFrame([r for own in every for r in own], columns=columns))
