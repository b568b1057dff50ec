"""The figures that an explorer shows: read from each run, emulated, and checked."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..model.constants import BURN_IN, Array
from ..model.determinants import per_woman
from ..model.engine import Counts
from ..model.specification import Model
from ..scenarios.definitions import BASE, Scenario
from ..scenarios.experiment import (
    PER_WOMAN,
    Experiment,
    Tables,
    read_everything,
    read_rates_alone,
)
from ..scenarios.people import Projector
from . import emulator
from .levers import Levers, Setting
from .sliders import acts_on_use

YEARS_BEFORE = 20  # the last fitted one, from which the page's charts start
PEOPLE = ("births", "population", "school_entrants")
PREGNANCIES = ("unintended_pregnancies", "abortions")
SIZES, SIZE_AGES = "family_sizes", np.arange(40, 45)
GROUP_STARTS = np.arange(0, 81, 5)  # of the pyramid
_GROUPS = [*(f"{age}-{age + 4}" for age in GROUP_STARTS[:-1]), f"{GROUP_STARTS[-1]}+"]
PARTS = {
    SIZES: ["0", "1", "2", "3", "4+"],
    "pyramid": [f"{sex} {group}" for sex in ("female", "male") for group in _GROUPS],
}


def _family_sizes(counts: Counts) -> Tables:
    """[year, size], laid flat: shares of the women at SIZE_AGES, by the births they have had."""
    had = (counts.births[:, :, : len(PARTS[SIZES]) - 1] / counts.alive.clip(1)[..., None]).cumsum(1)
    years = np.arange(BURN_IN, len(had))[:, None]
    reached = had[years - SIZE_AGES, SIZE_AGES].mean(axis=1)
    return {SIZES: {SIZES: -np.diff(reached, prepend=1.0, append=0.0).ravel()}}


def read_base(model: Model, counts: Counts) -> Tables:
    return read_everything(model, counts) | _family_sizes(counts)


def read_variant(model: Model, counts: Counts) -> Tables:
    """Only what the page shows, since there are thousands of runs to keep."""
    pregnancies = {name: x for name, x in per_woman(counts).items() if name in PREGNANCIES}
    return read_rates_alone(model, counts) | _family_sizes(counts) | {PER_WOMAN: pregnancies}


class Runs:
    """The page's figures in every run of a setting, as [member, replicate, year, part]."""

    def __init__(
        self, levers: Levers, whole: Experiment, projector: Projector | None, run: list[Scenario]
    ) -> None:
        self.levers, self.whole, self.projector = levers, whole, projector
        design = whole.design
        rates = (whole.rates(own.name) != whole.rates() for own in run)
        changed = [design.years[own.any(axis=(0, 1, 3))] for own in rates]
        first = min(np.concatenate([[design.years[design.last_fitted]], *changed]))
        self.years = design.years[design.years >= min(first, design.until) - YEARS_BEFORE]
        self.base = self.figures(levers.rest)

    def figures(self, setting: Setting) -> dict[str, Array]:
        levers, whole, shown = self.levers, self.whole, np.s_[:, :, -len(self.years) :]
        still = levers.moved(levers.migration, levers.rest[levers.migration or 0], setting)
        variant = levers.scenario(still).name or BASE
        sizes = whole.values(variant, SIZES, SIZES)
        found = {
            "tfr": whole.rates(variant).sum(axis=-1, keepdims=True)[shown],
            SIZES: sizes.reshape(*sizes.shape[:2], -1, len(PARTS[SIZES]))[shown],
        }
        if self.projector is None:
            return found
        people = self.projector.people(variant, levers.scenario(setting).changes)
        counted = self.projector.figures(variant, people)
        names = [*PEOPLE, *PREGNANCIES * acts_on_use(levers)]
        found |= {name: counted[name][..., None] for name in names if name in counted}
        groups = np.add.reduceat(people.persons, GROUP_STARTS, axis=-1)
        return found | {"pyramid": groups.reshape(*groups.shape[:3], -1)}

    def differences(self, setting: Setting) -> dict[str, Array]:
        return {name: own - self.base[name] for name, own in self.figures(setting).items()}

    def emulated(self, seen: list[Setting]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The process, and each figure's arrays."""
        levers, ensemble = self.levers, self.whole.design.ensemble
        posterior, steady = ensemble.is_posterior, ensemble.is_steady
        summaries: dict[str, list[list[Any]]] = {name: [] for name in self.base}
        for turn, position in enumerate(emulator.migration_positions(levers)):
            names = [name for name in self.base if turn == 0 or name not in ("tfr", SIZES)]
            settings = (levers.moved(levers.migration, position, x) for x in [levers.rest, *seen])
            rows = [
                [emulator.summary(own[name], posterior=posterior, steady=steady) for name in names]
                for own in map(self.differences, settings)
            ]
            for name, column in zip(names, zip(*rows, strict=True), strict=True):
                summaries[name].append(list(column))
        figures: dict[str, Any] = {
            name: emulator.compressed(self.base[name], own, posterior=posterior)
            | {"parts": PARTS.get(name, [""])}
            for name, own in summaries.items()
        }
        outputs = [own["rows"][0, 1:] * own["scale"] for own in figures.values()]
        return emulator.fitted(levers, seen, outputs), figures

    def checked(
        self, process: Mapping[str, Any], figures: Mapping[str, Any], unseen: list[Setting]
    ) -> pd.DataFrame:
        levers, design = self.levers, self.whole.design
        settings = [(setting, False) for setting in unseen]
        if (place := levers.migration) is not None:
            known = emulator.migration_positions(levers)
            others = [x for x in range(len(levers.each[place].amounts)) if x not in known] or known
            rng = np.random.default_rng([design.seed, 25])
            settings += [
                (levers.moved(place, int(rng.choice(others)), setting), True)
                for setting in unseen or [levers.rest]
            ]
        columns = [
            "indicator",
            "emulated",
            "simulated",
            "setting",
            "with_migration",
            "year",
            "part",
        ]
        rows = []
        for setting, migrates in settings:
            name = levers.scenario(setting).name
            for indicator, runs in self.differences(setting).items():
                own, figure = runs.mean(axis=(0, 1)), figures[indicator]
                guess = emulator.emulated(process, figure, setting)
                years, parts = design.years[-len(own) :], figure["parts"]
                rows += [
                    (indicator, guess[y, p], own[y, p], name, migrates, years[y], parts[p])
                    for y, p in np.argwhere((own != 0) | (guess != 0))
                ]
        return pd.DataFrame(rows, columns=columns)
