"""What each scenario did, in words, and of the women whom it reached."""

from typing import Any

import numpy as np
import pandas as pd

from inputs.errors import from_to

from ..model.constants import EXIT_AGE, MAIN_AGES, Array
from ..model.effects import AXES
from ..model.indicators import AGES
from ..model.mechanisms import unions
from ..model.specification import Model
from ..scenarios.appraisal import in_full, is_reached
from ..scenarios.changes import AIMS, MIGRATION, Change
from ..scenarios.definitions import BASE, Scenario
from ..scenarios.result import Scenarios
from ..scenarios.wording import in_words, plain_name, sentence
from . import people
from .style import significant

MISSED = "The target"  # how a sentence opens, where that was not reached
FADED = 0.5  # of its peak: an effect that ends below this is told by the peak
UNION_LEAD = 5  # years: a change in unions reaches women so much younger than one in births
OF_UNIONS = {entry.name for entry in unions.PARAMETERS}
LEAST_REACHED = 0.5  # of the childbearing that a change reaches in the cohort that it reaches most


def outlook(result: Scenarios) -> str:
    """The base's last year, beside the last that was fitted."""
    until, name = result.settings["until"], result.subject
    then, now = (people.year_rows(result, BASE, x) for x in (result.model.fitted_years[1], until))
    words = f"With no change, {name} has {people.Cell.of(now['tfr']).beside('births per woman')}"
    words += f" in {until}"
    if "tfr" in then and then["tfr"]["year"] < until:
        words += f", against {then['tfr']['value']:.2f} in {then['tfr']['year']}"
    if "population" not in now:
        return f"{words}."
    count, births = (people.Cell.of(now[own]) for own in ("population", "births"))
    return f"{words}. It then has {count.beside('people')} and {births.beside('births')}."


def answer(scenario: Scenario, result: Scenarios) -> str:
    """Its effect in the last year; and where that has faded, in the year that shows it best."""
    until, table = result.settings["until"], result.scenarios
    now = people.year_rows(result, scenario.name, until)
    tfr = table[(table["scenario"] == scenario.name) & (table["indicator"] == "tfr")]
    clear = tfr[tfr["sign"].isin(["higher", "lower"])]
    parts = ["no clear change in births per woman"] * bool((tfr["sign"] != "none").any())
    if len(clear):
        peak = clear.iloc[int(clear["difference"].abs().argmax())]
        lasts = now["tfr"]["difference"] / peak["difference"] > FADED
        row, when = (now["tfr"], "") if lasts else (peak, ", at its most")
        parts = [f"{_more_or_fewer(row, 'births per woman')} in {row['year']}{when}"]
    if "population" in now and now["population"]["difference"]:
        parts.append(f"{_more_or_fewer(now['population'], 'people')} by {until}")
    return f"“{scenario.name}” brings {', and '.join(parts) or 'no change in births or people'}."


def _more_or_fewer(row: "pd.Series[Any]", noun: str) -> str:
    """Such as "2.1 million fewer people (1.8 to 2.5 million)"."""
    ends = ["difference_low", "difference_high"]
    if row["sign"] not in ("higher", "lower"):
        return f"a change of {people.Cell.of(row, 'difference').beside(noun)}"
    row, word = row.copy(), "more" if row["sign"] == "higher" else "fewer"
    row[["value", "low", "high"]] = [abs(row["difference"]), *sorted(row[ends].abs())]
    return people.Cell.of(row).beside(f"{word} {noun}")


def changes(scenario: Scenario) -> str:
    return sentence("; ".join(map(in_words, scenario.changes)) or "no change")


def missed_targets(result: Scenarios) -> list[str]:
    every = ((one.name, line) for one in result.definitions for line in _aims(one, result))
    return [f"In {name!r}: {line}." for name, line in every if line.startswith(MISSED)]


def story(scenario: Scenario, result: Scenarios) -> str:
    """What the scenario changes, and the effects that the last year's TFR does not show."""
    sentences = [changes(scenario)]
    with_use = not all(change.policy for change in scenario.changes)  # no policy acts on use
    sentences += _aims(scenario, result) + people.effect(result, scenario.name, with_use=with_use)
    sentences += _policies(scenario, result)
    table = result.scenarios
    rows = table[(table["scenario"] == scenario.name) & (table["difference"].abs() > 0)]
    if len(tfr := rows[(rows["indicator"] == "tfr") & rows["sign"].isin(["higher", "lower"])]):
        peak = tfr.iloc[int(tfr["difference"].abs().argmax())]
        sentences.append(f"The TFR differs most in {peak['year']}, by {_difference(peak)}")
    elif (rows["indicator"] == "tfr").any():
        sentences.append("In no year is the difference in the TFR clear")
    if moving := [change for change in scenario.changes if change.target != MIGRATION]:
        sentences += _completed(moving, rows[rows["indicator"] == "completed"], result)
    return ". ".join(sentences) + "."


def _aims(scenario: Scenario, result: Scenarios) -> list[str]:
    if (table := result.levers) is None:
        return []
    sentences = []
    for change in (own for own in scenario.changes if own.target in AIMS):
        rows = table[(table["scenario"] == scenario.name) & (table["indicator"] == change.target)]
        rows = rows[rows["year"].between(change.start or 0, change.end or np.inf)]
        judged = in_full(rows, change.full_by)
        form = "{:.1%}" if AIMS[change.target].high == 1 else "{:.2f}"
        base, target, found = (form.format(judged[n].mean()) for n in ("base", "target", "reached"))
        years = from_to(*judged["year"].iloc[[0, -1]])
        opening = "Then" if is_reached(judged) else f"{MISSED} of {target} is not reached:"
        most = rows.iloc[int((rows["lever_value"] - rows["lever_base"]).abs().argmax())]
        value, low, high, before = (
            significant(most[f"lever_{name}"]) for name in ("value", "low", "high", "base")
        )
        subject = (
            "it" if is_reached(judged) and not scenario.changes[1:] else plain_name(change.target)
        )
        took = f" {change.policy.unit}" if change.policy else f", from {before}"
        sentences.append(
            f"{opening} {subject} averages {found} in {years}, against {base} "
            f"in the base. {change.lever} goes furthest in {most['year']}, to {value} ({low} to "
            f"{high}){took}"
        )
    return sentences


def _policies(scenario: Scenario, result: Scenarios) -> list[str]:
    if (table := result.policy_effects) is None:
        return []
    sentences = []
    last = table[(table["scenario"] == scenario.name) & (table["year"] == result.settings["until"])]
    for policy, rows in last.groupby("policy", sort=False):
        own = {row["indicator"]: row for _, row in rows.iterrows()}
        extra, more, earlier = (
            _births(own[f"{name}_births"], result) for name in ("extra", "more", "earlier")
        )
        whole = f"From {policy} alone come {extra}"
        if people.is_counted(result) and all(own.lever == policy for own in scenario.changes):
            whole = "Of that change in births"
        sentences.append(f"{whole}: {more} in family sizes, and {earlier} in timing")
        if "spending" in own and (spent := own["spending"]["value"]):
            value, low, high = (own["births_per_unit"][n] for n in ("value", "low", "high"))
            amount = (
                people.persons(abs(spent)) if people.is_counted(result) else f"{abs(spent):.3g}"
            )
            verb, outcome = ("costs", "gained") if spent > 0 else ("saves", "lost")
            each = f", or {1 / value:.2g} such years a birth" if value > 0 else ""
            sentences.append(
                f"Counting every recipient, it {verb} {amount} years of GDP per head"
                f"{'' if people.is_counted(result) else ' a woman'}. That is {value:.2g} births "
                f"({low:.2g} to {high:.2g}) {outcome} for each{each}"
            )
    return sentences


def _births(row: "pd.Series[Any]", result: Scenarios) -> str:
    if people.is_counted(result):
        return people.Cell.of(row, signed=True).beside("births")
    return "{value:+z.2f} births a woman ({low:+z.2f} to {high:+z.2f})".format_map(row)


def _completed(changes: list[Change], rows: pd.DataFrame, result: Scenarios) -> list[str]:
    """Of the cohort that the changes reach most, among those whose lives the run completes."""
    until, model = result.settings["until"], result.model
    cohorts = np.arange(model.first_cohort, until + 1)
    schedule = result.rates["asfr"].to_numpy().reshape(-1, len(AGES))[-10:].mean(axis=0)
    reached = np.min([_reached(change, model, cohorts, schedule) for change in changes], axis=0)
    enough = (reached >= LEAST_REACHED * reached.max()) & (reached > 0)
    if not (complete := enough & (cohorts <= until - EXIT_AGE)).any():
        if not enough.any():
            return []
        first = cohorts[enough][0]
        return [
            f"The women whom it reaches most are born from {first}, and their completed fertility "
            f"takes a run to {first + EXIT_AGE}"
        ]
    cohort = cohorts[::-1][(reached * complete)[::-1].round(6).argmax()]
    starts = [change.start or 0 for change in changes if change.clock == "year"]
    age = max(starts, default=0) - cohort
    who = f", who were {age} when it began" * bool(age > MAIN_AGES[0])
    who += ", reached or not" * any(change.where for change in changes)
    return [
        f"Completed fertility of the cohort of {cohort}{who}: {_difference(row)}"
        for _, row in rows[rows["cohort"] == cohort].iterrows()
    ]


def _reached(change: Change, model: Model, cohorts: Any, schedule: Array) -> Array:
    """[cohort]: how much of its childbearing the change reaches, from 0 to 1."""
    if change.clock != "year":
        return change.strength(cohorts)
    ages = AGES - UNION_LEAD * (change.lever in OF_UNIONS)
    births = schedule * np.isin(AGES, change.where.get("age", AGES))
    strength = change.strength(years := cohorts[:, None] + ages)
    if mechanism := change.mechanism(model):  # which has years and ages of its own
        acts = (mechanism.effect().base != 1).any(axis=tuple(range(2, len(AXES))))
        places = (years - cohorts[0]).clip(0, len(acts) - 1)
        strength = strength * np.broadcast_to(acts, (len(acts), len(AGES)))[places, AGES - AGES[0]]
    reached = strength @ births
    return np.asarray(reached / reached.max()) if reached.any() else reached


def _difference(row: "pd.Series[Any]") -> str:
    text = "{difference:+z.3f} ({difference_low:+z.3f} to {difference_high:+z.3f}".format_map(row)
    words = chance(row.get("probability_positive", np.nan))
    return f"{text}; probability positive {words})" if words else f"{text})"


def chance(probability: float) -> str:
    """A hundred draws cannot show that anything is certain."""
    if np.isnan(probability):
        return ""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"
