"""A Gaussian process from a setting of the levers to its differences from the base.

Its kernel is a product over the levers, each of which is nil at its rest. So the base is exact, and
a lever that rests takes no part. Its prediction is a weighted sum of the simulated settings, and
the same weights give each posterior draw's. Migration needs no simulation: every setting is
projected at a few of its positions, between which the population is linear.

All of it is plain arrays, which the page reads as they are: `explore.js` repeats `weights`.
"""

import base64
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc
from sklearn.utils.extmath import randomized_svd

from calibration.emulator import steadied

from ..model.constants import Array, ratio
from ..scenarios.bands import Draws, band, level
from .levers import Lever, Levers, Setting

CHECKS = 4  # settings that are simulated only to measure the error
# Where the search for the likeliest variances starts, and how far it may stray, in logarithms. The
# variances are a lever's whole, its curvature's beside its slope's, and the noise's.
WHOLE, CURVATURE, NOISE, DOUBT = np.log(0.1), np.log(0.3), np.log(1e-4), 2.5
PATTERNS = 10  # over time, into which the draws' departures are compressed


def plan(levers: Levers, seed: int) -> tuple[list[Setting], list[Setting]]:
    """The settings to learn from, and others to be checked on. Migration rests in all of them.

    Readers mostly move one slider at a time. So each lever is run alone, at its ends and halfway,
    beside a Latin hypercube of all.
    """
    rng = np.random.default_rng([seed, 24])
    places = [place for place in range(len(levers.each)) if place != levers.migration]

    def hypercube(count: int) -> list[Setting]:
        cube = qmc.LatinHypercube(len(levers.each), rng=rng).random(count)
        rows = (cube * [len(lever.amounts) for lever in levers.each]).astype(int).tolist()
        still = levers.rest[levers.migration or 0]
        return [levers.moved(levers.migration, still, tuple(row)) for row in rows]

    alone = [levers.moved(n, position) for n in places for position in _alone(levers.each[n])]
    seen = dict.fromkeys([levers.rest, *alone, *hypercube(2 * len(places) or 1)])
    fresh = dict.fromkeys(own for _ in range(5) for own in hypercube(CHECKS) if own not in seen)
    return list(seen)[1:], list(fresh)[:CHECKS]


def _alone(lever: Lever) -> list[int]:
    places = lever.coordinates()
    middles = places[lever.ends] / 2 * lever.is_continuous
    distances = np.where(np.arange(len(places)) == lever.rest, np.inf, places - middles[:, None])
    return [*lever.ends, *np.abs(distances).argmin(axis=1).tolist()]


def migration_positions(levers: Levers) -> list[int]:
    """Those at which each setting is projected, the rest first."""
    if levers.migration is None:
        return [0]
    lever = levers.each[levers.migration]
    return [lever.rest, *lever.ends]


def _blend(levers: Levers) -> Array:
    """[position of migration, each that was projected]"""
    known = migration_positions(levers)
    if levers.migration is None:
        return np.ones((1, 1))
    lever = levers.each[levers.migration]
    amounts = np.nan_to_num(np.array(lever.amounts, float))
    knots = sorted(known) if lever.is_continuous else lever.ends
    blend = np.array([np.interp(amounts, amounts[knots], np.equal(knots, x)) for x in known]).T
    blend[lever.rest] = np.equal(known, lever.rest)
    return blend


def _kernel(lever: Lever, curvature: float) -> Array:
    """[position, position]"""
    places = lever.coordinates()
    near = np.exp(-((places[:, None] - places) ** 2))
    slope = np.outer(places, places)
    if lever.is_continuous:
        return np.asarray(slope + curvature * (near - np.outer(near[lever.rest], near[lever.rest])))
    is_on = np.arange(len(places)) != lever.rest
    return np.asarray((1 + slope + curvature * near) * np.outer(is_on, is_on))


def fitted(levers: Levers, seen: Sequence[Setting], outputs: Sequence[Array]) -> dict[str, Any]:
    """Each of the `outputs` is [setting, anything], and has a scale of its own."""
    positions = np.array(seen, int).reshape(len(seen), len(levers.each)).T
    flat = (own.reshape(len(seen), -1).astype(float) for own in outputs if own.any())
    squares = [own @ own.T for own in flat]

    start = np.array([*[WHOLE, CURVATURE] * len(levers.each), NOISE])

    def process(logs: Array) -> tuple[list[Array], Array]:
        *variances, noise = np.exp(logs)
        each = zip(levers.each, variances[::2], variances[1::2], positions, strict=True)
        factors = [1 + whole * _kernel(x, curvature)[:, own] for x, whole, curvature, own in each]
        products = np.prod([x[own] for x, own in zip(factors, positions, strict=True)], axis=0)
        return factors, products - 1 + noise * np.eye(len(seen))

    def deviance(logs: Array) -> float:
        covariance = process(logs)[1]
        inverse, volume = np.linalg.inv(covariance), np.linalg.slogdet(covariance)[1]
        fits = sum(len(seen) * np.log(np.sum(inverse * x)) + volume for x in squares)
        return float(fits + np.sum((logs - start) ** 2) / DOUBT**2)

    best = minimize(deviance, start, bounds=np.add.outer(start, [-3 * DOUBT, 3 * DOUBT])).x
    factors, covariance = process(best)
    gain = np.linalg.inv(covariance)
    return {"factors": factors, "gain": gain, "blend": _blend(levers), "blended": levers.migration}


def weights(process: Mapping[str, Any], setting: Setting) -> Array:
    """[position of migration that was projected, the base and then each setting that was seen]"""
    rows = [own[position] for own, position in zip(process["factors"], setting, strict=True)]
    own = (np.prod(rows, axis=0) - 1) @ process["gain"]
    place = process["blended"]
    blend = process["blend"][0 if place is None else setting[place]]
    return np.outer(blend, [1 - own.sum(), *own])


def emulated(process: Mapping[str, Any], figure: Mapping[str, Any], setting: Setting) -> Array:
    """[year, part]: its difference from the base."""
    own = weights(process, setting)
    own = own if len(figure["rows"]) > 1 else own.sum(axis=0, keepdims=True)
    return np.asarray(np.tensordot(own, figure["rows"], 2) * figure["scale"])


def summary(
    differences: Array, *, posterior: bool, steady: bool = False
) -> tuple[Array, Array, Array]:
    """From [member, replicate, year, part]: their mean, its noise, and each draw's departure."""
    value = differences.mean(axis=(0, 1))
    noise, departures = np.zeros(value.shape), differences.mean(axis=1) - value
    for part in np.flatnonzero(differences.any(axis=(0, 1, 2))):
        noise[:, part] = band(differences[..., part]).noise
        if posterior:
            draws = Draws.of(differences[..., part]).departures
            departures[..., part] = steadied(draws) if steady else draws
    return value, noise, departures.astype(np.float32)


def compressed(
    base: Array, summaries: Sequence[Sequence[tuple[Array, Array, Array]]], *, posterior: bool
) -> dict[str, Array]:
    """One figure, from the base's runs and the `summary` of each [position of migration][setting].

    A draw's departure is the sum of its `scores` times the `patterns`.
    """
    values, noises, departures = (
        np.array([[own[n] for own in row] for row in summaries]) for n in range(3)
    )
    bands = [level(own, posterior=posterior).within(0, np.inf) for own in np.moveaxis(base, 3, 0)]
    scale = np.abs(values).max(axis=(0, 1)) / np.iinfo(np.int16).max
    flat = departures.reshape(-1, scale.size)
    spread = flat.std(axis=0)
    left, sizes, right = randomized_svd(
        ratio(flat, spread, empty=0.0), min(PATTERNS, *flat.shape), random_state=0
    )
    steps = np.abs(left).max(axis=0) / np.iinfo(np.int8).max
    patterns = (sizes * steps)[:, None] * right * spread
    return {
        "base": np.moveaxis(np.array([own[:3] for own in bands], np.float32), 0, -1),
        "rows": ratio(values, scale, empty=0.0).round().astype(np.int16),
        "scale": scale.astype(np.float32),
        "noise": np.sqrt(np.sum(noises[0] ** 2, axis=0) / max(len(noises[0]) - 1, 1), dtype="f4"),
        "scores": (left / steps).round().astype(np.int8).reshape(*departures.shape[:3], -1),
        "patterns": patterns.astype(np.float32).reshape(-1, *scale.shape),
    }


def to_json(emulator: Mapping[str, Any]) -> str:
    """With each array as its bytes. It has no "<", so it can stand inside a page."""

    def packed(array: Array) -> dict[str, Any]:
        data = base64.b64encode(array.astype(array.dtype.newbyteorder("<")).tobytes()).decode()
        return {"dtype": array.dtype.name, "shape": array.shape, "data": data}

    return json.dumps(emulator, default=packed, allow_nan=False).replace("<", "\\u003c")


def from_json(text: str | bytes) -> dict[str, Any]:
    def unpacked(entry: dict[str, Any]) -> Any:
        if entry.keys() != {"dtype", "shape", "data"}:
            return entry
        kind = np.dtype(entry["dtype"]).newbyteorder("<")
        return np.frombuffer(base64.b64decode(entry["data"]), kind).reshape(entry["shape"])

    return dict(json.loads(text, object_hook=unpacked))
