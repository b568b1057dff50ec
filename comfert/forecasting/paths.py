"""Continue a fit's paths past their last knots, as the random walks that they were fitted as."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..fitting.priors import LEADS, LINKS, priors_from_rates
from ..model.constants import Array
from ..model.mechanisms.declaration import Link
from ..model.parameters import CATALOGUE, LATEST_YEAR, Knots, Parameters
from ..model.specification import Model

STEP, STEPS = 5, 13  # years between the knots to come, and enough of them for any forecast


class Walk(NamedTuple):
    """How one parameter goes on from `start`, a year or a cohort."""

    name: str
    start: int
    link: Link
    drift: float  # the standard deviation of its change over ten years, on the scale of the link
    low: float
    high: float

    @property
    def knots(self) -> list[int]:
        return list(range(self.start + STEP, self.start + STEP * (STEPS + 1), STEP))

    def continued(self, parameters: Parameters, steps: Array) -> Knots:
        """The path with a knot after each of these steps, which are standard normal."""
        own, last = parameters[self.name], float(parameters.at(self.name, self.start))
        to_link, back = LINKS[self.link]
        with np.errstate(divide="ignore"):  # a value of zero stays there
            values = back(to_link(last) + self.drift * np.sqrt(STEP / 10) * steps.cumsum())
        later = zip(self.knots, values.clip(self.low, self.high).tolist(), strict=True)
        path = (own if isinstance(own, dict) else {}) | {self.start: last}
        return path | {knot: value for knot, value in later if knot <= LATEST_YEAR}


def walks_of(
    model: Model,
    cells: pd.DataFrame | None,
    estimates: pd.DataFrame | None,
    also: Iterable[str] = (),
) -> list[Walk]:
    """Those of the paths that a posterior has, and `also` of these parameters.

    Args:
        cells: the rates that were fitted, whose level and swings set the drifts.
        estimates: the posterior's, with the ranges that the paths were kept within.
    """
    limits = {name: (CATALOGUE[name].low, CATALOGUE[name].high) for name in also}
    if estimates is not None:
        for label, low, high in estimates[["parameter", "search_low", "search_high"]].to_numpy():
            if "[" in label:
                limits[label.partition("[")[0]] = low, high
    priors = {} if cells is None else priors_from_rates(model, cells)
    walks = []
    for name, entry in CATALOGUE.items():
        prior, value = priors.get(name, entry.prior), model.parameters[name]
        if name in limits and prior and prior.drift:
            start = model.fitted_years[1] - (LEADS.get(name) or LEADS[entry.clock])[1]
            start = max(start, *value) if isinstance(value, dict) else start
            walks.append(Walk(name, start, prior.link, prior.drift, *limits[name]))
    return walks


def continued(model: Model, walks: Sequence[Walk], steps: Array) -> Model:
    """`steps` are [walk, step]."""
    paths = {w.name: w.continued(model.parameters, s) for w, s in zip(walks, steps, strict=True)}
    return model.as_fitted(paths)


def mirrored_normals(rng: np.random.Generator, count: int, *shape: int) -> Array:
    """[count, *shape]. Every other draw is the mirror of the last, which steadies their mean."""
    half = rng.standard_normal((-(-count // 2), 1, *shape))
    return np.concatenate([half, -half], axis=1).reshape(-1, *shape)[:count]


def random_steps(walks: Sequence[Walk], draws: int, seed: int) -> Array:
    """[draw, walk, step]. They do not depend on how far the forecast runs."""
    if not walks:
        return np.zeros((draws, 0, STEPS))
    return mirrored_normals(np.random.default_rng([seed, 2]), draws, len(walks), STEPS)


def wandering(draws: Sequence[Model], walks: Sequence[Walk], seed: int) -> list[Model]:
    """Each draw with a future of its own."""
    steps = random_steps(walks, len(draws), seed)
    return [continued(draw, walks, own) for draw, own in zip(draws, steps, strict=True)]
