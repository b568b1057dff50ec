"""A specification laid out for one sample: its equations, their columns and their spells."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from inputs import InputError

from . import terms
from .sample import Array, Sample
from .specifications import MODELS, Specification
from .terms import Column, Term

SCALE = "Log(scale)"
# The label of each parity's equation, its spells' name in a message, and what cannot vary in it.
_BY_PARITY = (
    ("parity 0", "spells before a first birth", terms.STATE),
    ("parity 1", "spells after a first birth", {"nborn", "nochild"}),
    ("parity 2+", "spells after a second or later birth", {"nochild"}),
)


@dataclass(frozen=True, eq=False)
class Equation:
    """Its coefficients are those of the location, then of the log scale, then of stopping."""

    label: str
    what: str
    parts: list[list[Column]]  # the columns of each of the three; stopping may have none
    spells: pd.DataFrame  # with each woman's weight and covariates

    @property
    def columns(self) -> list[Column]:
        return [column for part in self.parts for column in part]

    @property
    def part_names(self) -> list[list[str]]:
        """The names of the terms, for each part that has any."""
        location, scale, stopping = ([column.name for column in part] for part in self.parts)
        scale = [SCALE, *(f"{SCALE}: {name}" for name in scale[1:])]
        return [part for part in (location, scale, [f"stopping: {n}" for n in stopping]) if part]

    @property
    def names(self) -> list[str]:
        prefix = f"{self.label}: " if self.label else ""
        return [prefix + name for part in self.part_names for name in part]

    def designs(self, spells: pd.DataFrame) -> list[Array]:
        return [terms.matrix(part, values_of(spells), len(spells)) for part in self.parts if part]


def values_of(table: pd.DataFrame) -> dict[str, Any]:
    values = {str(name): column.to_numpy() for name, column in table.items()}
    return values | (terms.state(values["t0"], values["nborn"]) if "t0" in values else {})


def equations(model: Specification, sample: Sample, spells: pd.DataFrame) -> list[Equation]:
    """One for all spells, or one each for parities 0, 1 and 2+."""
    needed, absent = model.variables - terms.STATE, set()
    if "educ" in needed and not sample.has_education:
        if model.name not in MODELS:
            raise InputError(
                "The formula has educ, and the data have no education. Leave it out, or name "
                "its column with --columns."
            )
        absent = {"educ"}
    woman = spells["woman"].to_numpy()
    spells = spells.assign(
        **{name: sample.women[name].to_numpy()[woman] for name in sorted(needed | {"weight"})}
    )
    group = np.minimum(spells["nborn"].to_numpy(), len(_BY_PARITY) - 1)
    made = []
    for number, (label, what, fixed) in enumerate(
        _BY_PARITY if model.by_parity else [("", "spells", set())]
    ):
        own = spells[group == number] if model.by_parity else spells
        parts = [
            [] if f is None else terms.columns(_without(f, absent | set(fixed)), values_of(own))
            for f in (model.formula, model.scale, model.stopping)
        ]
        made.append(Equation(label, what, parts, own))
    return made


def _without(formula: str, variables: set[str]) -> list[Term]:
    return [term for term in terms.parse(formula) if not terms.variables([term]) & variables]
