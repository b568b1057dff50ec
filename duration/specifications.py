"""The named models, and a user's own."""

from dataclasses import dataclass, replace
from functools import cached_property

from inputs import InputError, suggest
from inputs.errors import listing

from . import terms


@dataclass(frozen=True)
class Specification:
    """What a model is made of.

    Attributes:
        formula: the terms of the log of an interval's median.
        scale: the terms of the log of its spread.
        stopping: the terms of the log odds of having no further birth; None for no such share.
        by_parity: whether parities 0, 1 and 2+ each have an equation of their own.
        exact_times: whether whole years count as exact times, as in the paper.
        finish_schooling: whether young women get the schooling that they are heading for.
        held: whether a projection holds each covariate within the range that was fitted.
    """

    name: str
    formula: str
    scale: str = "1"
    stopping: str | None = None
    by_parity: bool = False
    exact_times: bool = False
    finish_schooling: bool = False
    held: bool = False

    @cached_property
    def variables(self) -> set[str]:
        formulas = (self.formula, self.scale, self.stopping or "1")
        return terms.variables([term for formula in formulas for term in terms.parse(formula)])

    @property
    def covariates(self) -> list[str]:
        """The further columns that it needs from the file."""
        return sorted(self.variables - terms.BUILT_IN)


_CUBIC = "t0 + I(t0^2) + I(t0^3)"
_PAPER = (
    "t0 + nborn + educ",
    "t0 + nborn + educ + yob",
    "(t0 + nborn + educ) * yob",
    f"({_CUBIC} + nborn + educ) * yob",
    f"({_CUBIC} + nochild + nborn + educ) * yob",
)
_STOPPING = Specification(
    "stopping",
    formula="t0 + I(t0^2) + nborn + educ",
    scale="t0 + educ",
    stopping="t0 + nborn + educ",
    by_parity=True,
    finish_schooling=True,
    held=True,
)

MODELS = {
    model.name: model
    for model in (
        _STOPPING,
        replace(_STOPPING, name="trend", formula=f"{_STOPPING.formula} + yob"),
        replace(_STOPPING, name="parity", scale="1", stopping=None),
        *(Specification(f"paper-{n}", f, exact_times=True) for n, f in enumerate(_PAPER, 1)),
    )
}
DEFAULT = _STOPPING.name  # the best in benchmarks/interval_models.py


def specification(
    model: str | None, formula: str | None, scale: str | None, stopping: str | None, by_parity: bool
) -> Specification:
    if formula is not None:
        if model is not None:
            raise InputError("Both a model and a formula were given. Keep one of the two.")
        return Specification("formula", formula, scale or "1", stopping, bool(by_parity))
    if scale is not None or stopping is not None or by_parity:
        raise InputError("--scale, --stopping and --by-parity go with a formula. Add --formula.")
    name = DEFAULT if model is None or str(model).lower() == "default" else str(model).lower()
    if name not in MODELS:
        raise InputError(
            f"There is no model '{model}'.{suggest(name, MODELS)} "
            f"Choose from {listing(MODELS)}, or give --formula."
        )
    return MODELS[name]
