"""A formula as columns of a design matrix.

Each column is a product of two parts: one of the woman's state, which changes at every birth,
and one of the woman herself. A projection can so look both up instead of evaluating the formula.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from inputs import InputError

from .expressions import Expression
from .sample import Array

STATE = frozenset({"t0", "nborn", "nochild"})
BUILT_IN = STATE | {"educ", "yob"}
INTERCEPT = "(Intercept)"
MOST_CATEGORIES = 100

Term = tuple[Expression, ...]


class Factor(NamedTuple):
    expression: Expression
    level: Any = None  # of a category

    @property
    def name(self) -> str:
        level = f"{self.level:g}" if isinstance(self.level, float) else self.level
        return self.expression.text + ("" if self.level is None else f"[{level}]")

    def __call__(self, values: Mapping[str, Any]) -> Array:
        found = self.expression(values)
        return np.asarray(found if self.level is None else found == self.level, float)


@dataclass(frozen=True)
class Column:
    factors: tuple[Factor, ...]

    @property
    def name(self) -> str:
        return ":".join(factor.name for factor in self.factors) or INTERCEPT

    @property
    def state_name(self) -> str:
        return ":".join(f.name for f in self.factors if f.expression.variables & STATE)

    def part(self, values: Mapping[str, Any], *, of_state: bool) -> Array | float:
        result: Array | float = 1.0
        for factor in self.factors:
            if bool(factor.expression.variables & STATE) == of_state:
                with np.errstate(over="ignore", invalid="ignore"):  # the caller reports it
                    result = result * factor(values)
        return result


def parse(formula: str) -> list[Term]:
    """The terms of a formula such as "(t0 + educ) * yob", without the intercept."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    try:
        parsed: Any = Formula(formula.rpartition("~")[2])
        texts = [[factor.expr for factor in term.factors] for term in parsed]
        bare = {f.expr for term in parsed for f in term.factors if f.eval_method.value == "lookup"}
    except (FormulaicError, SyntaxError, AttributeError, ValueError, TypeError):
        raise InputError(
            f"The formula '{formula}' cannot be read. Write it like 't0 + I(t0^2) + educ * yob'."
        ) from None
    if ["1"] not in texts:
        raise InputError(f"The formula '{formula}' has no intercept. Remove its '- 1' or '0 +'.")
    terms = [tuple(Expression(f, bare=f in bare) for f in term) for term in texts if term != ["1"]]
    _check_powers(formula)
    for expression in (expression for term in terms for expression in term):
        if expression.variables & STATE and expression.variables - STATE:
            raise InputError(
                f"The term {expression.text} mixes what changes at each birth with what does not, "
                "so it could not be projected. Write it as an interaction, such as t0:yob."
            )
    return terms


def _check_powers(formula: str) -> None:
    """Outside a function, x^2 is x crossed with itself, which would silently be x."""
    outside, found = formula, 1
    while found:
        outside, found = re.subn(r"\([^()]*\)", "[]", outside)
    if power := re.search(r"\w+\s*(\^|\*\*)\s*\d+", outside):
        raise InputError(f"In a formula, {power[0]} is not a power. Write I({power[0]}).")


def variables(terms: Sequence[Term]) -> set[str]:
    return {name for term in terms for expression in term for name in expression.variables}


def state(t0: Any, nborn: Any) -> dict[str, Any]:
    return {"t0": t0, "nborn": nborn, "nochild": np.equal(nborn, 0).astype(float)}


def columns(terms: Sequence[Term], values: Mapping[str, Any]) -> list[Column]:
    """The intercept and each term's columns. The first category of each is the reference."""
    made = [Column(())]
    for term in terms:
        made += map(Column, product(*(_factors(expression, values) for expression in term)))
    return made


def _factors(expression: Expression, values: Mapping[str, Any]) -> list[Factor]:
    found = np.atleast_1d(expression(values))
    if not expression.categorical and found.dtype.kind in "biuf":
        return [Factor(expression)]
    levels = sorted(pd.unique(found).tolist())
    if len(levels) > MOST_CATEGORIES:
        raise InputError(
            f"{expression.text} has {len(levels):,} categories, and the limit is "
            f"{MOST_CATEGORIES}. Group them, or make the column a number."
        )
    # A single category stays, to be reported as constant.
    return [Factor(expression, level) for level in levels[1:] or levels]


def matrix(made: Sequence[Column], values: Mapping[str, Any], rows: int) -> Array:
    """The design, with a row for each column, as the likelihood reads it."""
    design, known = np.ones((len(made), rows)), {}
    for line, column in zip(design, made, strict=True):
        for factor in column.factors:
            if factor.name not in known:
                known[factor.name] = factor(values)
                if not np.isfinite(known[factor.name]).all():
                    raise InputError(
                        f"The term {factor.name} is not a finite number for every spell. "
                        "Keep it away from zero, as in log(educ + 1)."
                    )
            line *= known[factor.name]
    return design
