"""An explorer's levers: scenarios in which one amount is a range. docs/explorer.md has the form."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inputs import InputError
from inputs.errors import option
from inputs.options import File
from inputs.paths import user_path
from inputs.tabular.files import read_toml

from ..model.constants import Array
from ..model.specification import Model
from ..model.transitions import education_shares, mean_schooling
from ..scenarios.changes import MIGRATION, Change
from ..scenarios.definitions import Scenario, joined, parse_scenarios, placed
from ..scenarios.wording import amount_words, sentence

EXAMPLE = "`[bonus]`, and below it `cash_benefit = { set = [0, 0.5], from = 2027 }`"
MOST_LEVERS = 8
MOST_STEPS = 40  # of a slider
RANGED = ("set", "scale", "shift", "delay")

HIGH_TFR = 2.3  # above which the default levers are those that lower fertility
YEARS_TO_START = 4  # from the last fitted one: rates are published late, and a law takes time
SCHOOL_LEAVERS = 12  # the age of the oldest girls whose schooling can still change
MOST_USE, MOST_SCHOOLING = 0.85, 15  # a share and years, which the default ranges stop at
MIGRANTS, MOST_MIGRANTS = 0.005, 1e6  # a year: as a share of the population, and in persons

Setting = tuple[int, ...]  # each lever's position


@dataclass(frozen=True)
class Lever:
    """`amounts` are by position. At `rest` it changes nothing, and there its amount may be None.

    A lever with no range is a switch, whose other position has no amount either.
    """

    scenario: Scenario
    moved: int | None  # the place of the change that has the range
    amounts: tuple[float | None, ...]
    rest: int

    @property
    def title(self) -> str:
        return sentence(self.scenario.name.replace("_", " "))

    @property
    def change(self) -> Change:
        return self.scenario.changes[self.moved or 0]

    @property
    def is_continuous(self) -> bool:
        """Whether its effect shrinks to nothing as it nears its rest."""
        return self.amounts[self.rest] is not None

    @property
    def ends(self) -> list[int]:
        """The furthest positions that change something."""
        first = 0 if self.is_continuous else 1
        return sorted({first, len(self.amounts) - 1} - {self.rest})

    def with_amount(self, amount: Any) -> Scenario:
        changes = list(self.scenario.changes)
        if self.moved is not None:
            changes[self.moved] = replace(self.change, amount=amount)
        return replace(self.scenario, changes=tuple(changes))

    def changes(self, position: int) -> tuple[Change, ...]:
        return () if position == self.rest else self.with_amount(self.amounts[position]).changes

    def ranged(self) -> Scenario:
        """As a file of levers has it."""
        return self.with_amount((self.amounts[int(not self.is_continuous)], self.amounts[-1]))

    def label(self, position: int) -> str:
        if position == self.rest:
            return "no change"
        amount = self.amounts[position]
        return "on" if amount is None else amount_words(self.change, amount, signed=True)

    def coordinates(self) -> Array:
        """[position]: from -1 to 1, on the scale where its effect is most nearly linear."""
        values, change = np.array(self.amounts, float), self.change
        if self.moved is None:
            return np.zeros(len(values))
        if change.policy and not change.by:
            values = change.policy.dose(values * change.policy.present_value(change.years))
        middle = values[self.rest] if self.is_continuous else np.nanmean(values)
        values = np.nan_to_num(values - middle)
        return np.asarray(values / np.abs(values).max())


class Levers(NamedTuple):
    each: tuple[Lever, ...]
    until: int | None

    @property
    def rest(self) -> Setting:
        return tuple(lever.rest for lever in self.each)

    @property
    def migration(self) -> int | None:
        """The place of the first that moves nothing else. Its positions need no simulation."""
        only = ({change.target for change in own.scenario.changes} for own in self.each)
        return next((place for place, targets in enumerate(only) if targets == {MIGRATION}), None)

    def moved(self, place: int | None, position: int, setting: Setting | None = None) -> Setting:
        """That setting, or else the rest, with one lever elsewhere."""
        return tuple(position if n == place else x for n, x in enumerate(setting or self.rest))

    def scenario(self, setting: Setting) -> Scenario:
        pairs = [pair for pair in zip(self.each, setting, strict=True) if pair[0].rest != pair[1]]
        name = "; ".join(f"{lever.title}: {lever.label(position)}" for lever, position in pairs)
        return joined(name, [x for lever, position in pairs for x in lever.changes(position)])


def read_levers(
    source: File | Mapping[str, Any], model: Model | None, policies: File | None
) -> Levers:
    if isinstance(source, Mapping):
        return _parse(source, Path(), model, policies)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A {type(source).__name__} holds no levers.",
            "Give the levers as a TOML file, or as a dict by name.",
        )
    path = user_path(source)
    content = read_toml(path, EXAMPLE)
    with placed(path.name):
        return _parse(content, path.parent, model, policies)


def _parse(
    content: Mapping[str, Any], folder: Path, model: Model | None, policies: File | None
) -> Levers:
    """Each end of the ranges is read as a file of scenarios, and so gets all of its checks."""
    ends = [
        {name: _at_end(name, body, end) for name, body in content.items()} for end in (min, max)
    ]
    lows, highs = (parse_scenarios(own, folder, model, policies) for own in ends)
    if not 1 <= len(highs.scenarios) <= MOST_LEVERS:
        raise InputError(
            f"There are {len(highs.scenarios)} levers.",
            f"Give 1 to {MOST_LEVERS}, each like {EXAMPLE}.",
        )
    levers = Levers(tuple(map(_lever, lows.scenarios, highs.scenarios)), highs.until)
    levers.scenario(tuple(lever.ends[-1] for lever in levers.each))  # they must go together
    return levers


def _at_end(name: str, body: Any, end: Any) -> Any:
    if not isinstance(body, Mapping):
        return body
    body, ranges = dict(body), 0
    for target, entries in body.items():
        with placed(f"Lever {name!r}, {target}"):
            if _is_numbers(entries):
                raise InputError("a range goes inside a change.", f"Write it like {EXAMPLE}.")
            is_list = isinstance(entries, list | tuple)
            own = [dict(x) if isinstance(x, Mapping) else x for x in entries] if is_list else []
            own = own or [dict(entries) if isinstance(entries, Mapping) else entries]
            for entry, action in _ranges(own):
                if not (
                    _is_numbers(span := entry[action])
                    and len(span) == 2
                    and abs(span[1] - span[0]) > 0
                ):
                    raise InputError(
                        f"{action} cannot be {span!r}.", "Give two ends that differ, as [0, 0.5]."
                    )
                entry[action], ranges = end(span), ranges + 1
            body[target] = own if is_list else own[0]
    if ranges > 1:
        raise InputError(f"Lever {name!r} has {ranges} ranges.", "Give each a lever of its own.")
    return body


def _ranges(entries: list[Any]) -> Iterator[tuple[dict[str, Any], str]]:
    for entry in (own for own in entries if isinstance(own, dict)):
        yield from ((entry, key) for key in RANGED if isinstance(entry.get(key), list | tuple))


def _is_numbers(value: Any) -> bool:
    is_list = isinstance(value, list | tuple) and len(value) > 0
    return is_list and all(isinstance(x, Real) and not isinstance(x, bool) for x in value)


def _lever(low: Scenario, high: Scenario) -> Lever:
    if not high.changes:
        raise InputError(f"Lever {high.name!r} changes nothing.", f"Write it like {EXAMPLE}.")
    pairs = enumerate(zip(low.changes, high.changes, strict=True))
    ranged = [n for n, (a, b) in pairs if a.action in RANGED and a.amount != b.amount]
    if not ranged:
        return Lever(high, None, (None, None), 0)
    change, first = high.changes[ranged[0]], low.changes[ranged[0]].amount
    amounts = _steps(first, change.amount, whole=change.action == "delay")
    neutral = {"scale": 1, "set": 0 if change.policy and not change.by else math.nan}
    nothing = neutral.get(change.action, 0)
    if len(high.changes) > 1 or not first <= nothing <= change.amount:
        return Lever(high, ranged[0], (None, *amounts), 0)
    amounts = sorted({*amounts, nothing})
    return Lever(high, ranged[0], tuple(amounts), amounts.index(nothing))


def _steps(low: float, high: float, *, whole: bool) -> list[float]:
    """The two ends, and round numbers between them."""
    least = (high - low) / MOST_STEPS
    power = math.floor(math.log10(least))
    step = next(x for x in (n * 10.0**power for n in (1, 2, 5, 10)) if x >= least * (1 - 1e-9))
    step = max(step, whole)
    inner = np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step
    found = sorted({low, *(float(f"{x:.12g}") + 0.0 for x in inner), high})
    return [int(x) for x in found] if whole else found


def default_levers(
    model: Model, period: pd.DataFrame, persons: float | None, first: int, until: int
) -> dict[str, Any]:
    """Those that suit the country. `period` is of a small run, and `first` the last known year."""
    start, now, later = first + YEARS_TO_START, period.iloc[0], period.iloc[-1]
    if until < start + 2:
        raise InputError(
            f"The default levers act from {start}, and the run ends in {until}.",
            f"Raise {option('until')} to {start + 2} or later, or give a file of levers.",
        )

    def lever(target: str, action: str, span: Sequence[float], years: int, at: int = start) -> Any:
        ramp = {"full_by": min(at + years, until)} if years else {}
        return {target: {action: list(span), "from": at, **ramp}}

    found, has_use = {}, "modern_use" in period
    if now["tfr"] > HIGH_TFR:
        if has_use:
            fall = min(math.floor(50 * now["modern_use"]), 10) / 100
            rise = min(max(math.floor(20 * (MOST_USE - later["modern_use"])), 1), 4) / 20
            found["contraception"] = lever("modern_use", "shift", (-fall, rise), 8)
        cohort = start - SCHOOL_LEAVERS
        usual = mean_schooling(model, education_shares(model, cohort + 8))[-1]
        if (room := min(math.floor(2 * (MOST_SCHOOLING - usual)) / 2, 4)) > 0:
            found["schooling"] = lever("education", "shift", (0, room), 8, cohort)
    else:
        found["cash_benefit"] = lever("cash_benefit", "set", (0, 0.4), 0)
        found["childcare"] = lever("childcare", "shift", (0, 0.3), 5)
    if now["tfr"] <= HIGH_TFR or len(found) < 2:
        found["age_at_union"] = lever("mean_union_age", "shift", (-2, 2), 10)
    if persons:
        most = float(f"{min(MIGRANTS * persons, MOST_MIGRANTS):.1g}")
        found[MIGRATION] = lever(MIGRATION, "shift", (-most, most), 0)
    return found
