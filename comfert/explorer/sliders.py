"""What the page says of each lever: what it means, what its size rests on, and how to repeat it."""

import tomllib
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..model.mechanisms.declaration import USE
from ..model.parameters import CATALOGUE
from ..scenarios.appraisal import evidence, largest_tested
from ..scenarios.changes import AIMS, MIGRATION, Change
from ..scenarios.definitions import SCENARIO_FILE, inline, scenario_files, toml_key
from ..scenarios.wording import in_words, is_share, meaning, sentence
from .levers import RANGED, Levers

LEVER_FILE = "levers.toml"


def lever_files(levers: Levers, until: int) -> dict[str, str | pd.DataFrame]:
    """A file that repeats these levers, and the files that it names."""
    files = scenario_files(tuple(lever.ranged() for lever in levers.each), until)
    return {LEVER_FILE if name == SCENARIO_FILE else name: own for name, own in files.items()}


def acts_on_use(levers: Levers) -> bool:
    """Whether any is about contraception or abortion."""
    names = {change.lever for lever in levers.each for change in lever.scenario.changes}
    return any(
        name in ("contraception", "abortion_chance")
        or (name in CATALOGUE and CATALOGUE[name].needs == USE)
        for name in names
    )


def sliders(
    levers: Levers,
    files: Mapping[str, Any],
    cautions: Sequence[Sequence[str]],
    period: pd.DataFrame,
    country: str,
    surveyed: Mapping[str, str],
) -> list[dict[str, Any]]:
    """`cautions` are each lever's at its ends, and `surveyed` the figures that were fitted."""
    stored, found = tomllib.loads(files[LEVER_FILE]), []
    for lever, doubts in zip(levers.each, cautions, strict=True):
        changes = lever.scenario.changes
        basis = [_basis(change, country, surveyed) for change in changes]
        words = [meaning(x) if n == lever.moved else in_words(x) for n, x in enumerate(changes)]
        further = [_in_the_base(lever.change, period), lever.scenario.description]
        positions = [
            {
                "key": "" if place == lever.rest else "on" if amount is None else f"{amount:.12g}",
                "label": lever.label(place),
                "warning": " ".join(_warning(x, period) for x in lever.changes(place)).strip(),
                "changes": []
                if place == lever.rest
                else _entries(stored[lever.scenario.name], amount),
            }
            for place, amount in enumerate(lever.amounts)
        ]
        found.append(
            {
                "name": lever.scenario.name,
                "title": lever.title,
                "meaning": " ".join(filter(None, [f"{sentence('; '.join(words))}.", *further])),
                "basis": list(dict.fromkeys([*basis, *doubts])),
                "rest": lever.rest,
                "positions": positions,
            }
        )
    return found


def _entries(body: Mapping[str, Any], amount: float | None) -> list[tuple[str, str]]:
    """Each change as a scenario file has it: its key, and its value."""
    found = []
    for target, entries in body.items():
        for entry in entries if target != "description" else ():
            ranged = {key: amount for key in RANGED if isinstance(entry.get(key), list)}
            found.append((toml_key(target), inline(entry | ranged)))
    return found


def _basis(change: Change, country: str, surveyed: Mapping[str, str]) -> str:
    if change.policy:
        return evidence(change.policy, country)
    if change.target == MIGRATION:
        return (
            "Its effect is arithmetic: the migrants have the usual ages of migrants, and then "
            f"the birth and death rates of {country}."
        )
    text = f"Its effect is that in the model, as fitted to {country}. No reform has tested it."
    if change.target in AIMS and change.target in surveyed:
        text += f" The fit saw {surveyed[change.target]} for this indicator."
    return text


def _in_full(change: Change, period: pd.DataFrame) -> "pd.Series[Any]":
    return period[period["year"] >= (change.full_by or change.start)].iloc[0]


def _in_the_base(change: Change, period: pd.DataFrame) -> str:
    if change.target not in AIMS:
        return ""
    then, form = _in_full(change, period), ".0%" if is_share(change) else ".1f"
    return f"With no change it is {then[change.target]:{form}} in {then['year']}."


def _warning(change: Change, period: pd.DataFrame) -> str:
    """Where an amount goes beyond the evidence."""
    if change.is_series:
        return ""
    if (policy := change.policy) and not change.by:
        size = abs(change.amount) * policy.present_value(change.years)
        return "Larger than any reform that was studied." * (size > largest_tested(policy))
    if change.target == "modern_use":
        then = _in_full(change, period)
        rise = change.operation(then["year"], then["modern_use"]) - then["modern_use"]
        if rise > then["unmet_need"] + then["traditional_use"]:
            return "More than all unmet need: it assumes that fewer women want a child soon."
    return ""
