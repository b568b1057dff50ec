"""A scenario's changes in plain words."""

from typing import Any

import numpy as np

from inputs.errors import listing

from ..model.parameters import CATALOGUE
from .changes import (
    AIMS,
    CHILD_SURVIVAL,
    MECHANISM,
    MIGRATION,
    OF_THE_MODEL,
    Change,
    condition_text,
)

# What is set, scaled or shifted.
QUANTITIES = {
    "modern_use": "modern contraceptive use among women in a union",
    "long_acting_share": "the share of modern users with a long-acting method",
    "permanent_share": "the share of modern users who are sterilised",
    "aborted_share": "the share of unintended pregnancies that are aborted",
    "mean_union_age": "the mean age at first union",
    "tfr": "the total fertility rate",
    "education": "women's mean schooling",
    "work": "the share of women who work",
    MIGRATION: "net migration",
}
UNITS = {
    "mean_union_age": "years",
    "education": "years",
    "tfr": "births per woman",
    MIGRATION: "people a year",
}
# What is frozen, delayed or replaced.
PROCESSES = {
    "education": "the spread of schooling",
    "work": "the change in women's work",
    "contraception": "the spread of contraception",
    CHILD_SURVIVAL: "the fall in child mortality",
}


def in_words(change: Change) -> str:
    """Such as "net migration is 50,000 people a year higher, from 2027"."""
    return _what(change) + _circumstances(change)


def meaning(change: Change) -> str:
    """What its amount measures, whatever that is."""
    name = plain_name(change.target)
    if change.action == "delay":
        words = f"a delay in {PROCESSES[change.target]}"
    elif change.policy and not change.by:
        words = f"{name}, in {'points ' * is_share(change)}{change.policy.unit}"
    else:
        words = {"set": "", "scale": "a factor on ", "shift": "the change in "}[
            change.action
        ] + name
    return words + _circumstances(change)


def plain_name(name: str) -> str:
    """Of a policy, an indicator or a parameter. The last keeps its name, by which to look it up."""
    if name in CATALOGUE:
        return f"{name} ({CATALOGUE[name].meaning})"
    if name.startswith(OF_THE_MODEL):
        return f"the strength of the {name}"
    return QUANTITIES.get(name, name.replace("_", " "))


def is_share(change: Change) -> bool:
    if change.target in AIMS:
        return AIMS[change.target].high == 1
    return change.target == "work" or bool(change.policy and change.policy.largest == 1)


def amount_words(change: Change, amount: float, *, signed: bool = False) -> str:
    """With its unit, unless that is a policy's. A shift has its sign only if `signed`."""
    number = f"{amount:+,.10g}" if signed and change.action == "shift" else f"{amount:,.10g}"
    if change.action == "scale":
        return f"×{number}" if signed else number
    if change.action == "delay":
        return f"{_counted(abs(amount), 'years')} {'sooner' if amount < 0 else 'later'}"
    if is_share(change):
        number = f"{100 * amount:{'+' * (signed and change.action == 'shift')}.10g}"
        return f"{number}%" if change.action == "set" else _counted(number, "points")
    return _counted(number, UNITS.get(change.target, ""))


def _counted(number: Any, unit: str) -> str:
    is_one = str(number).lstrip("+-") in ("1", "1.0") and unit in ("years", "points")
    return f"{number} {unit[:-1] if is_one else unit}".strip()


def _what(change: Change) -> str:
    action, amount = change.action, change.amount
    if change.target == MECHANISM:
        return f"the mechanism {amount!r} is added"
    if action == "freeze":
        return f"{PROCESSES[change.target]} stops"
    if action == "delay":
        return f"{PROCESSES[change.target]} comes {amount_words(change, amount)}"
    if action == "replace":
        return f"{PROCESSES[change.target]} follows {amount.source}"
    name = plain_name(change.target)
    unit = f" {change.policy.unit}" if change.policy and not change.by else ""
    if change.is_series:
        first, last = (amount_words(change, amount[end(amount)], signed=True) for end in (min, max))
        return f"{name} follows a series that goes from {first} to {last}{unit} by {max(amount)}"
    if unit:
        return f"{name} of {amount_words(change, amount, signed=True)}{unit}"
    if action == "shift":
        return (
            f"{name} is {amount_words(change, abs(amount))} {'lower' if amount < 0 else 'higher'}"
        )
    return f"{name} is {'multiplied by ' * (action == 'scale')}{amount_words(change, amount)}"


def _circumstances(change: Change) -> str:
    """Whom it reaches and when, to follow what it does."""
    parts = [f"by means of {plain_name(change.by)}"] if change.by else []
    parts += [f"paid yearly for {change.years} years"] * (change.years > 1)
    if change.where:
        parts.append(f"for women with {listing(map(_condition, change.where.items()))}")
    born = "for women born " * (change.clock == "cohort")
    if change.start is None:
        parts.append(f"{born}until {change.end}" if change.end else "for all time")
    else:
        ramp = f", in full by {change.full_by}" if change.full_by else ""
        end = f"{',' * bool(ramp)} until {change.end}" if change.end else ""
        parts.append(f"{born}from {change.start}{ramp}{end}")
    return "".join(f", {part}" for part in parts)


def _condition(item: tuple[str, tuple[Any, ...]]) -> str:
    trait, values = item
    if trait == "work":
        return " or ".join("work" if works else "no work" for works in values)
    text = " or ".join(np.atleast_1d(condition_text(trait, values)))
    return f"{trait} {text}" if trait in ("age", "parity", "schooling") else f"{text} {trait}"


def sentence(words: str) -> str:
    """With a capital, unless it opens with a parameter's name."""
    is_code = words.partition(" ")[0] in CATALOGUE
    return words if is_code else words[:1].upper() + words[1:]
