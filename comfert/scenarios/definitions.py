"""Scenarios as users write them. docs/scenarios.md gives the form of the file and the mapping."""

import math
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import tomli_w

import inputs
from inputs import InputError, suggest
from inputs.errors import command, listing, without_options
from inputs.options import File
from inputs.paths import user_path
from inputs.reader import TableKind, read_table
from inputs.tabular.files import read_toml

from .. import options
from ..model.custom import Mechanism
from ..model.effects import SCALED, TRAITS, is_possible, reach
from ..model.parameters import CATALOGUE, EARLIEST_YEAR, LATEST_YEAR
from ..model.specification import Model
from ..storage import complete_record, read_result
from .changes import (
    AIMS,
    CHILD_SURVIVAL,
    MECHANISM,
    MIGRATION,
    OF_THE_MODEL,
    OUTCOME_OF,
    TRANSITIONS,
    Change,
    condition_text,
    totals,
)
from .policies import Policy, read_policies

BASE = "base"
SCENARIO_FILE, POLICY_FILE = "scenarios.toml", "policies.toml"
EXAMPLE = "`[childcare]`, and below it `work_penalty = { scale = 0.5, from = 2030 }`"
MOST_SCENARIOS = 24
LONGEST_DELAY, MOST_YEARS_PAID = 200, 30
_PARAMETER_ACTIONS = ("set", "scale", "shift")
_ACTIONS = {
    "education": ("freeze", "delay", "replace", *_PARAMETER_ACTIONS),
    "work": ("freeze", "delay", "replace", *_PARAMETER_ACTIONS),
    "contraception": ("freeze", "delay"),
    CHILD_SURVIVAL: ("freeze", "delay"),
    MECHANISM: ("add",),
}
TARGETS = (*CATALOGUE, *TRANSITIONS, MIGRATION, MECHANISM, *AIMS)
_MISPLACED = {
    "until": "it belongs at the top of the file, to end the run; or inside a change, to end that.",
    "policies": "it belongs at the top of the file, above the first scenario.",
    "where": "it belongs inside a change, as in { scale = 1.5, where = { parity = 2 } }.",
    "from": "it belongs inside a change, as in { scale = 0.5, from = 2030 }.",
    "full_by": "it belongs inside a change, as in { scale = 0.5, from = 2030, full_by = 2040 }.",
}
_READERS: dict[str, Callable[..., Any]] = {
    "education": inputs.read_education,
    "work": inputs.read_work,
}
_SERIES = TableKind(
    subject="a series by year",
    remedy="Give a table with columns year and value.",
    columns=("value", *_PARAMETER_ACTIONS),
    ages="none",
    plausible=(-math.inf, math.inf),
)
_YEARS = np.arange(EARLIEST_YEAR, LATEST_YEAR + 1)
_SPAN = re.compile(r"\s*(\d+)\s*(?:(\+)|[-–]\s*(\d+))?\s*")


@dataclass(frozen=True)
class Scenario:
    """One "what if?", as it was read: a member of the `definitions` of a `Scenarios`.

    Attributes:
        name: as the column `scenario` of the results has it.
        description: the user's own words for it, if any.

    Examples:
        >>> change = {"childcare": {"work_penalty": {"scale": 0.5, "from": 2020}}}
        >>> result = comfert.scenario("Spain", change, until=2025, women=50)
        >>> [each.name for each in result.definitions]
        ['childcare']
    """

    name: str
    description: str
    changes: tuple[Change, ...]

    def apply(self, model: Model, until: int) -> Model:
        """The model with each change made in turn."""
        for change in self.changes:
            with placed(f"Scenario {self.name!r}, {change.target}"):
                if change.is_solved:
                    raise InputError("it must be solved for.", "Give it to comfert.scenario.")
                model = change.apply(model, until)
        return model


class ScenarioSet(NamedTuple):
    scenarios: tuple[Scenario, ...]  # without the base
    until: int | None


@contextmanager
def placed(place: str) -> Iterator[None]:
    """Say where any bad input was found."""
    try:
        yield
    except InputError as error:
        raise error.after(f"{place}: ") from None


class _Context(NamedTuple):
    """What the words of a scenario can refer to."""

    folder: Path
    policies: Mapping[str, Policy]
    model: Model | None

    @property
    def mechanisms(self) -> list[str]:
        return [own.name for own in self.model.mechanisms] if self.model else []

    @property
    def targets(self) -> tuple[str, ...]:
        return (*TARGETS, *self.policies, *self.mechanisms)


def read_scenarios(
    source: File | Mapping[str, Any], model: Model | None = None, policies: File | None = None
) -> ScenarioSet:
    """The scenarios in a mapping, a TOML file or the built-in set "paper".

    They may name the `model`'s mechanisms, and the records in a file of `policies`.
    """
    if isinstance(source, Mapping):
        return parse_scenarios(source, Path(), model, policies)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} holds no scenarios.",
            "Give the scenarios as a TOML file, as 'paper', or as a dict by name.",
        )
    is_paper = isinstance(source, str) and source.lower() == "paper"
    path = Path(__file__).with_name("paper.toml") if is_paper else user_path(source)
    content = read_toml(path, EXAMPLE)
    with placed(path.name):
        return parse_scenarios(content, path.parent, model, policies)


def scenario_files(scenarios: tuple[Scenario, ...], until: int) -> dict[str, str | pd.DataFrame]:
    """A scenario file that repeats these, and the files it names. No file has a user's name."""
    files: dict[str, str | pd.DataFrame] = {}
    records = {
        c.policy.name: c.policy.record() for one in scenarios for c in one.changes if c.policy
    }
    lines = [f"until = {until}"]
    if records:  # so that the run keeps its evidence, whatever a later version takes
        files[POLICY_FILE] = tomli_w.dumps(records)
        if all(scenario.name != "policies" for scenario in scenarios):
            lines.append(f"policies = {inline(POLICY_FILE)}")
    for scenario in scenarios:
        body: dict[str, Any] = {"description": scenario.description}
        for change in scenario.changes:
            body.setdefault(change.target.removeprefix(OF_THE_MODEL), []).append(
                _entry(change, files)
            )
        lines += ["", f"[{toml_key(scenario.name)}]"]
        lines += [f"{toml_key(key)} = {inline(value)}" for key, value in body.items()]
    return files | {SCENARIO_FILE: "\n".join(lines) + "\n"}


def inline(value: Any) -> str:
    """TOML on one line. tomli_w would move a long change to the end, and their order matters."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{toml_key(key)} = {inline(x)}" for key, x in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")


def toml_key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _entry(change: Change, files: dict[str, str | pd.DataFrame]) -> dict[str, Any]:
    amount, start = change.amount, change.start
    if change.action == "replace":
        amount = f"data/replacement-{len(files) + 1}.csv"
        files[amount] = change.amount.table
    elif change.action == "add":
        table = f"data/added-{len(files) + 1}.parquet"
        files[table], amount = amount.frame(), amount.record() | {"table": table}
        amount["priors"] = {}  # a scenario fits nothing
    elif change.is_series:
        amount, start = {str(year): value for year, value in amount.items()}, None
    entry = {change.action: amount, "from": start, "full_by": change.full_by, "until": change.end}
    entry["where"] = {name: condition_text(name, x) for name, x in change.where.items()} or None
    entry |= {"by": change.by, "years": change.years if change.years > 1 else None}
    return {key: value for key, value in entry.items() if value is not None}


def parse_scenarios(
    content: Mapping[str, Any], folder: Path, model: Model | None, policies: File | None
) -> ScenarioSet:
    content = dict(content)
    if isinstance(content.get("policies"), str | os.PathLike):  # or else a scenario has that name
        own = folder / content.pop("policies")
        policies = own if policies is None else policies
    context = _Context(folder, read_policies(policies, (*TARGETS, *_MISPLACED)), model)
    until, scenarios = None, []
    for name, body in content.items():
        if name == "until":
            until = options.whole_number("until", body, EARLIEST_YEAR, LATEST_YEAR)
        elif not isinstance(body, Mapping) or _is_a_change(name, body, context):
            raise InputError(f"{name!r} is not inside a scenario.", f"Write it like {EXAMPLE}.")
        elif not (isinstance(name, str) and name.isprintable() and name == name.strip() and name):
            raise InputError(
                f"{name!r} cannot name a scenario.",
                "Use text on one line, with no space at its ends.",
            )
        elif name != BASE:
            scenarios.append(_scenario(name, body, context))
        elif body.keys() - {"description"}:
            raise InputError(f"{BASE!r} is the unchanged run.", "Give this scenario another name.")
    if len(scenarios) > MOST_SCENARIOS:
        raise InputError(
            f"There are more than {MOST_SCENARIOS} scenarios.", "Split them over runs."
        )
    return ScenarioSet(tuple(scenarios), until)


def _is_a_change(name: str, body: Mapping[str, Any], context: _Context) -> bool:
    actions = _ACTIONS.get(name, _PARAMETER_ACTIONS)
    return name in context.targets and any(key in actions for key in body)


def _scenario(name: str, body: Mapping[str, Any], context: _Context) -> Scenario:
    changes: list[Change] = []
    for target, entries in body.items():
        if target == "description":
            continue
        with placed(f"Scenario {name!r}, {target}"):
            if target in _MISPLACED:
                raise InputError(_MISPLACED[target])
            if target not in context.targets:
                hint = suggest(str(target), [*context.targets, "description"])
                raise InputError(
                    f"there is no such parameter, transition, indicator or policy.{hint}",
                    f"The indicators are {listing(AIMS)}. {command('parameters')} and "
                    f"{command('policies')} list the rest.",
                )
            key = OF_THE_MODEL * (target in context.mechanisms) + target
            for entry in entries if isinstance(entries, list | tuple) else [entries]:
                changes.append(_change(key, entry, context))
                _refuse_contradiction(changes[-1], changes[:-1])
            _refuse_too_much(changes, key)
    return Scenario(name, str(body.get("description", "")), tuple(changes))


def joined(name: str, changes: Sequence[Change]) -> Scenario:
    """Changes that were read apart, in the order and with the checks of one file."""
    targets = list(dict.fromkeys(change.target for change in changes))
    changes = sorted(changes, key=lambda change: targets.index(change.target))
    for place, change in enumerate(changes):
        with placed(f"Scenario {name!r}, {change.target}"):
            _refuse_contradiction(change, changes[:place])
            _refuse_too_much(changes, change.target)
    return Scenario(name, "", tuple(changes))


def _refuse_contradiction(change: Change, earlier: list[Change]) -> None:
    """An indicator sets its lever. Changes of one indicator build on each other, by one lever."""
    for other in earlier:
        aim = next((own for own in (change, other) if own.target in AIMS), None)
        if aim and change.target == other.target:
            if (change.by, change.where, change.years) != (other.by, other.where, other.years):
                raise InputError("its changes have different levers.", "Give them all the same.")
        elif aim and change.lever == other.lever:
            raise InputError(
                f"{aim.target} is reached by moving {aim.lever}, so {other.target} and "
                f"{change.target} contradict each other.",
                "Leave one out, or put them in two scenarios.",
            )
        elif change.target == other.target and other.where and not change.policy:
            at_once = (change.strength(_YEARS) * other.strength(_YEARS)).any()
            shared = (reach(change.where) * reach(other.where)).any()
            if change.action in ("set", "shift") and at_once and shared:
                raise InputError(
                    f"an earlier change gives some women their own value, so `{change.action}` is "
                    "ambiguous.",
                    "Use `scale`, put this change first, or end the other with `until`.",
                )


def _refuse_too_much(changes: list[Change], target: str) -> None:
    """What no one change shows."""
    own = [change for change in changes if change.target == target]
    if target not in AIMS and own and (policy := own[0].policy):
        most = max(np.abs(total.size).max() for total in totals(own, _YEARS))
        if most > policy.largest * (1 + 1e-9):
            raise InputError(
                f"its changes come to {most:.3g}.", f"Keep them within {policy.largest:g}."
            )
    mix = {name: np.zeros(len(_YEARS)) for name in ("long_acting_share", "permanent_share")}
    for change in changes:
        if change.target in mix and change.action == "set":
            mix[change.target] = change.changed(_YEARS, mix[change.target])
    if (most := np.add(*mix.values()).max()) > 1:
        raise InputError(
            f"{listing(mix)} come to {most:.3g}.", "Both are of modern users: keep their sum to 1."
        )


def _change(target: str, entry: Any, context: _Context) -> Change:
    actions = _ACTIONS.get(target, _PARAMETER_ACTIONS)
    if not isinstance(entry, Mapping):
        entry = {} if target in TRANSITIONS else {actions[0]: entry}
    by = _lever(entry.get("by"), context) if target == "tfr" else None
    policy = context.policies.get(by or target)
    keys = (*actions, "from", "full_by", "until", "where", *["by"] * (target == "tfr"))
    keys += ("years", "from_order") if policy and policy.paid else ()
    if unknown := [key for key in entry if key not in keys]:
        hint = suggest(str(unknown[0]), keys)
        if str(unknown[0]).isdigit():
            hint = " A series goes inside an action, as in { set = { 2030 = 0.5, 2040 = 0.3 } }."
        raise InputError(f"{unknown[0]!r} means nothing here.{hint}", f"Use {', '.join(keys)}.")
    given = [action for action in actions if action in entry]
    if len(given) != 1:
        raise InputError(
            f"give one of {', '.join(actions)}, as in {{ {actions[:2][-1]} = 2 }}.",
            "Several changes go in a list.",
        )
    start, full_by, end = (
        options.whole_number(key, entry[key], EARLIEST_YEAR, LATEST_YEAR) if key in entry else None
        for key in ("from", "full_by", "until")
    )
    amount = _amount(given[0], entry[given[0]], target, context)
    if isinstance(amount, dict):
        if start is not None or full_by is not None:
            raise InputError("a series has its own years.", "Leave out `from` and `full_by`.")
        start = min(amount)
    years = options.whole_number("years", entry.get("years", 1), 1, MOST_YEARS_PAID)
    change = Change(target, given[0], amount, start, full_by, end, _where(entry), by, policy, years)
    _check_dates(change)
    if change.where and not (change.lever in OUTCOME_OF or policy or target == MECHANISM):
        raise InputError(
            f"{change.lever} cannot change for some women alone.",
            f"`where` goes with {listing(SCALED.values())}, and with a policy.",
        )
    if change.where and target in AIMS and not by:
        raise InputError(
            "it is an indicator of all women.", f"To reach some, scale {change.lever} with `where`."
        )
    if change.action in _PARAMETER_ACTIONS:
        _check_amounts(change)
    return change


def _lever(name: Any, context: _Context) -> str:
    """That of a TFR."""
    by_year = [own for own, entry in CATALOGUE.items() if entry.clock == "year"]
    levers = [*context.policies, *(own for own in AIMS if AIMS[own].lever), *by_year]
    if name not in levers:
        cause = "it needs a lever." if name is None else f"{name!r} cannot be its lever."
        raise InputError(
            cause + suggest(str(name), levers),
            'Name a policy, another indicator or a parameter by year, as in by = "cash_benefit", '
            '"modern_use" or "desired_factor".',
        )
    return str(name)


def _check_dates(change: Change) -> None:
    start, full_by, end = change.start, change.full_by, change.end
    if (start or end) and change.clock == "fixed":
        raise InputError("it cannot change over time.", "Leave out `from` and `until`.")
    if start is None and change.is_solved:
        raise InputError("it needs the year in which it begins.", "Add one, as in from = 2026.")
    if full_by is not None and change.action in ("freeze", "delay"):
        raise InputError(f"a {change.action} cannot be phased in.", "Leave out `full_by`.")
    if full_by is not None and (start is None or full_by <= start):
        raise InputError(f"full_by = {full_by} needs an earlier `from`.", "Give both years.")
    if end is not None and end < (begun := full_by or start or end):
        key = "is in full" if full_by else "begins"
        raise InputError(f"it ends in {end}, before it {key} in {begun}.", "Raise `until`.")


def _check_amounts(change: Change) -> None:
    """Those of a parameter are checked in each draw."""
    amount, action, policy = change.amount, change.action, change.policy
    values = np.array(list(amount.values()) if isinstance(amount, dict) else [amount])
    if change.target in AIMS or change.target == "work":
        _, low, high, unit = AIMS.get(change.target, ("", 0, 1, "a share"))
        low, high = {"set": (low, high), "scale": (0, 20), "shift": (low - high, high - low)}[
            action
        ]
        remedy = f"It is {unit}" + ", so 0.1 is ten points" * (unit == "a share")
    elif policy:
        if action == "scale" or (action == "set" and policy.existing):
            raise InputError(
                f"what the country has already is not known, so `{action}` has no meaning.",
                f"Give the change with `shift`, as in {{ shift = {policy.size:g}, from = 2026 }}.",
            )
        high = policy.largest / policy.present_value(change.years)
        low, remedy = -high * (action == "shift"), f"Its unit is: {policy.unit}"
    elif change.target.startswith(OF_THE_MODEL):
        if action == "shift":
            raise InputError("a mechanism cannot be shifted.", "Scale it: 0 switches it off.")
        low, high, remedy = 0, 20, "0 switches the mechanism off, and 1 leaves it as it is"
    else:
        return
    if len(wrong := values[(values < low) | (values > high)]):
        raise InputError(
            f"{action} cannot be {wrong[0]:g}.", f"{remedy}. Give {low:.3g} to {high:.3g}."
        )


def _where(entry: Mapping[str, Any]) -> dict[str, tuple[Any, ...]]:
    given = entry.get("where", {})
    if not isinstance(given, Mapping):
        raise InputError(f"where cannot be {given!r}.", "Write it like where = { parity = 2 }.")
    if "from_order" in entry:
        if "parity" in given:
            raise InputError("from_order and parity both say which births.", "Leave one out.")
        order = options.whole_number("from_order", entry["from_order"], 1, len(TRAITS["parity"]))
        given = {**given, "parity": f"{order - 1}+"}
    for trait in given:
        if trait not in TRAITS:
            raise InputError(
                f"a woman has no trait {trait!r}.{suggest(str(trait), TRAITS)}",
                f"`where` takes {', '.join(TRAITS)}.",
            )
    where = {trait: _values(trait, value) for trait, value in given.items()}
    if not (reach(where) * is_possible()).any():
        raise InputError(
            "`where` reaches no woman: sons and daughters together cannot exceed her parity.",
            "Loosen one of the conditions.",
        )
    return where


def _values(trait: str, value: Any) -> tuple[Any, ...]:
    """Those of the trait that a condition names. For an age or schooling, two are a span's ends."""
    every = TRAITS[trait].tolist()
    parts = list(value) if isinstance(value, list | tuple | range) else [value]
    if trait in ("education", "work"):
        words = {str(own).lower(): own for own in every}
        found = [words.get(str(part).strip().lower()) for part in parts]
        remedy = f"Give {' or '.join(words)}."
    else:
        if trait in ("age", "schooling") and [isinstance(x, Integral) for x in parts] == [True] * 2:
            parts = ["{}-{}".format(*parts)]
        found = [own for part in parts for own in _span(part, every, is_age=trait == "age")]
        remedy = (
            f'Give a whole number from {every[0]} to {every[-2]}, a span such as "{every[1]}-'
            f'{every[2]}", an open one up to "{every[-1]}+", or a list of those.'
        )
    if not found or None in found:
        raise InputError(f"{trait} cannot be {value!r}.", remedy)
    return tuple(own for own in every if own in found)


def _span(text: Any, every: list[int], *, is_age: bool) -> list[int | None]:
    """The last of a count stands for so many or more, so only an open span can hold it."""
    if not (match := _SPAN.fullmatch(str(text))):
        return [None]
    first, last = int(match[1]), math.inf if match[2] else int(match[3] or match[1])
    if not (is_age or match[2]) and last >= every[-1]:
        return [None]
    return [own for own in every if first <= own <= last] or [None]


def _amount(action: str, value: Any, target: str, context: _Context) -> Any:
    if action == "freeze":
        if value is not True:
            raise InputError(
                "write `freeze = true`, and give any year with `from`.",
            )
        return True
    if action == "delay":
        return options.whole_number("delay", value, -LONGEST_DELAY, LONGEST_DELAY)
    if action == "add":
        return _mechanism(value, context)
    if action == "replace":
        if not isinstance(value, str | os.PathLike | pd.DataFrame):
            raise InputError("replace takes a table.", 'Write it like `replace = "shares.csv"`.')
        source = value if isinstance(value, pd.DataFrame) else context.folder / value
        with without_options():
            return _READERS[target](source).announced()
    names_a_file = isinstance(value, str) and Path(value).suffix[1:2].isalpha()
    if names_a_file or isinstance(value, os.PathLike | pd.DataFrame):
        source = value if isinstance(value, pd.DataFrame) else context.folder / value
        country = context.model.country.name if context.model else None
        with without_options():
            table = read_table(source, _SERIES, country).table
        value = dict(zip(table["year"], table["value"], strict=True))
    if isinstance(value, Mapping | pd.Series):
        series = {_year(year): _number(action, own) for year, own in value.items()}
        if not series:
            raise InputError("its series is empty.", "Give it as { 2030 = 0.5, 2040 = 0.3 }.")
        return dict(sorted(series.items()))
    return _number(action, value)


def _year(key: Any) -> int:
    year = int(key) if isinstance(key, str) and key.isdecimal() else key
    return options.whole_number("a year of its series", year, EARLIEST_YEAR, LATEST_YEAR)


def _number(action: str, value: Any) -> float:
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{action} is too large a number.", "Give a smaller one.")
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{action} cannot be {value!r}.", "Give a number, without quotes.")
    return float(value)


def _mechanism(value: Any, context: _Context) -> Mechanism:
    """From Python, or as a scenario's folder keeps it."""
    if isinstance(value, Mapping) and "table" in value:
        with complete_record(context.folder):
            value = Mechanism.stored(value, read_result(context.folder / value["table"]))
    if context.model is None:
        raise InputError("a mechanism needs a model to join.")
    return replace(context.model, mechanisms=()).with_mechanisms([value]).mechanisms[0]
