"""The models that `--model` chooses among, and the older spellings of that choice."""

from collections.abc import Iterable
from typing import Any

from calibration.emulator import mirrored_hypercube, mirrored_orthogonal
from inputs import InputError, suggest
from inputs.errors import option

from .estimator import Estimator
from .full import FullModel
from .paper import PaperModel
from .space import free_words

FULL = FullModel("full", with_use=True)
# As those versions fitted it.
FULL_0_2 = FullModel("full-0.2", mirrored_hypercube)
FULL_0_1 = FullModel("full-0.1", mirrored_orthogonal)
PAPER = PaperModel()
MODELS: dict[str, Estimator[Any]] = {
    model.name: model for model in (FULL, FULL_0_2, FULL_0_1, PAPER)
}


def chosen_model(
    name: str | None, free: str | Iterable[str] | None, method: str
) -> tuple[Estimator[Any], list[str]]:
    """The model, and what is free in it besides what it frees by itself.

    Without a name, it is the paper's for the method "paper" and for a list without "full".
    """
    if method not in PAPER.methods:
        hint = suggest(str(method), PAPER.methods)
        choices = " or ".join(PAPER.methods)
        raise InputError(f"There is no method {method!r}.{hint}", f"Choose {choices}.")
    words = [FULL.name] if free is None else free_words(free)
    names_full = FULL.name in map(str.lower, words)
    model: Estimator[Any]
    if name is None:
        model = FULL if names_full and method in FULL.methods else PAPER
    else:
        model = _named(name)
        if method not in model.methods:
            raise InputError(
                f"The paper's one emulator cannot cover the many parameters of {model.name}.",
                f"Leave out {option('method')}, or give {option('model', PAPER.name)}.",
            )
        if model is PAPER and names_full and free is not None:
            raise InputError(
                f"{option('free', FULL.name)} asks for the full model, not the paper's.",
                f"Give {option('free', 'flexible')}, or leave out {option('model')}.",
            )
    if model is PAPER:
        return model, ["flexible" if word.lower() == FULL.name else word for word in words]
    return model, [word for word in words if word.lower() != FULL.name]


def _named(name: str) -> Estimator[Any]:
    if model := MODELS.get(str(name).strip().lower()):
        return model
    hint = suggest(str(name), list(MODELS))
    raise InputError(f"There is no model {name!r}.{hint}", f"Choose from {', '.join(MODELS)}.")
