"""Split the change in the TFR among the transitions, and what they leave unexplained."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, permutations
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from inputs import InputError
from inputs.errors import listing, option
from inputs.options import File

from .. import options
from ..execution import Scheduler
from ..model.constants import BURN_IN, Array, ratio
from ..model.mechanisms.declaration import USE
from ..model.parameters import CATALOGUE, Value
from ..model.specification import Model
from ..model.transitions import SHARES
from ..simulation import Simulation
from .anchoring import by_single_age
from .bands import effect
from .cautions import transition_cautions
from .changes import CHILD_SURVIVAL, PAPER_TRANSITIONS, TRANSITIONS, USE_PATHS, Change
from .definitions import BASE
from .experiment import (
    Design,
    Ensemble,
    EnsembleResult,
    Experiment,
    monte_carlo_notes,
    read_rates_alone,
)

DEFAULT_WOMEN = 120_000  # a cohort, over all members
FULL_WOMEN = 20_000  # the same for the full model, which takes more and slower runs
# The total and the remainder compare different cohorts, whose noise does not cancel. So a steady
# fit runs its first and last combinations again, with so many times the women.
AT_THE_ENDS = 8
ALL_FROZEN = "all"
UNEXPLAINED = "unexplained"
KNOWN_PATHS = ("child_mortality", "contraception_year", "sex_ratio_at_birth")
# A year's births follow these paths of many years before: a wish, if it is fixed at the union.
LEADS = {"desired_factor": 20, "union_pace": 25}
_OF_UNIONS = ("in_union", "union_age", "mean_union_age")
# With contraceptive use: each component's paths, and the targets that inform each. A path with
# none of them among the population's own figures is unexplained.
INFORMED_BY: dict[str, dict[str, tuple[str, ...]]] = {
    "contraception": {
        "use_factor": ("modern_use", "modern_use_all"),
        "traditional_chance": ("traditional_use",),
        "long_acting_chance": ("long_acting_share",),
        "permanent_chance": ("permanent_share",),
        "wanting_soon": ("unmet_need",),
    },
    "unions": {
        **dict.fromkeys(["union_pace", "union_spread", "union_age_factor"], _OF_UNIONS),
        **dict.fromkeys(["never_in_union", "union_end_rate"], ("in_union",)),
        "premarital_share": ("modern_use_single",),
    },
    "abortion": {"abortion_chance": ("abortion_rate",)},
    "wishes": {"desired_factor": ("desired",)},
}


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition(EnsembleResult):
    """Each component's part in the change of the TFR since a first year, as `decompose` gives it.

    `plot` draws "contributions" and "over_time".

    Attributes:
        decomposition: a row for each `component` and `year`, on the change up to that year.

            - `component`: "education", "work" and "contraception"; in the full model also
              "child_survival", "unions", "abortion", "wishes" and "unexplained"; then the
              "remainder" and the "total". `informed_by` says what data lie behind each.
            - `contribution`, `low`, `high`: in births per woman, with its band. That is a 95%
              interval over a posterior, and otherwise a range.
            - `share`: the contribution over the total; NaN where the total may be nil.
            - `observed`: in the rows of the total, the change in the TFR of the observed rates.
            - `noise`, `parameter_low`, `parameter_high`, `sign`, `probability_positive`,
              `fit_error`, `run_error`: as in `Scenarios`.
        rates: those of the run with nothing frozen, as in a `Simulation`: the model's own, with
            no adjustment. So are `cohort_by_education` and the next two.
        period: also with the band `tfr_low` to `tfr_high`, and `forecast`, true past the data.
        cohort: also with the band `low` to `high` of `completed`, and `forecast`.
        ensemble: the source's parameter sets, a row for each `member`, with its `loss`.
        estimates: a posterior's, as in a `Calibration`; or None.
        observed: the rates that the source was fitted to, or None.

    Examples:
        >>> split = comfert.decompose("Spain", years="1960-2000", women=200)
        >>> list(split.headline)
        ['education', 'work', 'contraception', 'remainder', 'total']
    """

    command: ClassVar[str] = "decompose"
    TABLES: ClassVar[tuple[str, ...]] = (*EnsembleResult.TABLES, "decomposition")

    decomposition: pd.DataFrame

    @property
    def headline(self) -> dict[str, float]:
        """Each component's contribution over the whole span, in births per woman."""
        rows = self.decomposition[self.decomposition["year"] == self.settings["until"]]
        return dict(zip(rows["component"], rows["contribution"].tolist(), strict=True))

    @property
    def informed_by(self) -> dict[str, str]:
        """The data behind each component, in words. Empty without contraceptive use."""
        return dict(self.settings.get("informed_by", {}))

    @property
    def notes(self) -> list[str]:
        return [*decomposition_notes(self), *monte_carlo_notes(self.decomposition), *super().notes]


def decompose(
    source: File | Model | Simulation,
    *,
    years: str | range | tuple[int, int] | None = None,
    women: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
) -> Decomposition:
    """How much of the change in the TFR comes from education, work, contraception and the rest.

    The model is run with each component frozen or not, and a component's contribution is its
    Shapley value. The full model adds child survival, unions, abortion and wishes. A fitted path
    that no survey figure informs is "unexplained". The remainder is the change with all frozen.

    Args:
        source: a calibration or its run folder, a country with published parameters, a
            simulation or a model.
        years: the first and the last, as "1970-2000" or (1970, 2000); by default those fitted.
            Past the data, the paths stay level.
        women: in each cohort, for each parameter set. By default, more the fewer the sets.
        seed: the same seed gives the same numbers, on any number of threads.
        threads: how many to use; by default, all cores.
        scheduler: the address of a Dask scheduler, or a Client, whose workers do the runs.
        progress: whether to show progress on standard error.

    Returns:
        A `Decomposition`, whose help gives every column. Its `decomposition` has, by `component`
        and `year`, the `contribution` to the change in the TFR in births per woman, its band
        `low` to `high`, and its `share` of the total. `headline` has those of the whole span.

    Raises:
        InputError: if the source has no parameters, an option is invalid, or the years are not
            two different ones between the model's first and 50 past the data.

    Examples:
        >>> split = comfert.decompose("Spain", years="1960-2000", women=200)
        >>> print(split.headline["total"] < split.headline["contraception"] < 0)
        True
    """
    ensemble = Ensemble.of(source)
    model = ensemble.model
    first, last = model.fitted_years if years is None else options.year_span(years)
    if not model.first_year <= first < last:
        raise InputError(
            f"The change over {first}-{last} cannot be split.",
            f"Give {option('years')} two different years, from {model.first_year} on.",
        )
    full = _is_full(model, ensemble.is_posterior)
    shared = FULL_WOMEN if full else DEFAULT_WOMEN
    design = Design.of(ensemble, until=last, women=women, default_women=shared, seed=seed)
    plan = _SampledOrders(design, first) if full else _EveryOrder(design, first)
    running: dict[str, Any] = {"threads": threads, "scheduler": scheduler, "progress": progress}
    variants = plan.variants()
    experiment = design.run(variants, read_rates_alone, **running)
    parts, base = plan.parts(experiment), experiment
    if ensemble.is_steady:
        larger = replace(design, size=AT_THE_ENDS * design.size)
        base = larger.run({ALL_FROZEN: variants[ALL_FROZEN]}, read_rates_alone, **running)
        parts = _between(parts, _tfr(base, BASE, first), _tfr(base, ALL_FROZEN, first))
    transitions = [name for name in plan.components if name in TRANSITIONS]
    settings = experiment.settings(transition_cautions(ensemble, transitions, "In this split,"))
    settings["since"] = first
    if base is not experiment:
        settings["women_at_the_ends"] = AT_THE_ENDS * settings["women"]
    if model.parameters[USE]:
        settings["informed_by"] = _informed_by(model, _within(ensemble.evidence, first, last))
    table = ensemble.with_fit_error(_table(parts, first, ensemble))
    cells = ensemble.observed.table if ensemble.observed else None
    tfr = by_single_age(cells, np.arange(first, last + 1)).sum(axis=1)
    table.loc[table["component"] == "total", "observed"] = tfr - tfr[0]
    return Decomposition(settings=settings, decomposition=table, **base.base_fields())


def _is_full(model: Model, posterior: bool) -> bool:
    return posterior or bool(model.parameters.mechanisms)


def _tfr(experiment: Experiment, variant: str, first: int) -> Array:
    skipped = first - experiment.design.ensemble.model.first_year
    return experiment.rates(variant).sum(axis=3)[:, :, skipped:]


class _EveryOrder:
    """The paper's three transitions, in all eight combinations."""

    components: Sequence[str] = PAPER_TRANSITIONS

    def __init__(self, design: Design, first: int) -> None:
        self.design, self.first = design, first
        subsets = [names for count in range(4) for names in combinations(self.components, count)]
        self.frozen = {"+".join(names) or BASE: names for names in subsets}

    def variants(self) -> dict[str, list[Model]]:
        models = {BASE: self.design.members}
        for variant, names in self.frozen.items():
            if names:
                before = models["+".join(names[:-1]) or BASE]
                models[variant] = [self._freeze(model, names[-1]) for model in before]
        return {name: self.design.each_run(members) for name, members in models.items()}

    def _freeze(self, model: Model, name: str) -> Model:
        # Held as in 1910, a late span would measure the gap to a country that never changed.
        start = _held_from(name, model, self.first) if self.first > model.first_year else None
        return Change(name, "freeze", True, start).apply(model, self.design.until)

    def parts(self, experiment: Experiment) -> dict[str, Array]:
        changes, everything = {}, frozenset(self.components)
        for variant, names in self.frozen.items():
            tfr = _tfr(experiment, variant, self.first)
            changes[everything.difference(names)] = tfr - tfr[:, :, :1]
        ends = {"remainder": changes[frozenset()], "total": changes[everything]}
        return shapley_values(changes) | ends


def shapley_values(outcomes: Mapping[frozenset[str], Array]) -> dict[str, Array]:
    """What each of the paper's transitions adds as it is set going, averaged over the orders."""
    gains: dict[str, list[Array]] = {name: [] for name in PAPER_TRANSITIONS}
    for order in permutations(PAPER_TRANSITIONS):
        for place, name in enumerate(order):
            going = frozenset(order[:place])
            gains[name].append(outcomes[going | {name}] - outcomes[going])
    return {name: np.mean(values, axis=0) for name, values in gains.items()}


class _SampledOrders:
    """Each run freezes the components one by one, in a random order and in its reverse.

    For eight that takes 16 combinations of 256. The mean of the two orders is the Shapley value
    if components interact only in pairs. Any more is right on average, and counts as noise.
    """

    def __init__(self, design: Design, first: int) -> None:
        self.design, self.first, model = design, first, design.ensemble.model
        self.paths = component_paths(model, _within(design.ensemble.evidence, first, design.until))
        deaths = [CHILD_SURVIVAL] * bool(model.parameters["child_mortality"])
        self.listed = list(dict.fromkeys([*PAPER_TRANSITIONS, *deaths, *self.paths]))
        self.components = [name for name in self.listed if name in TRANSITIONS or self.paths[name]]
        count, runs = len(self.components), (len(design.members), design.replicates, 1)
        # [member, replicate, component]: how many are frozen before it
        self.places = np.random.default_rng([design.seed, 1]).permuted(
            np.tile(np.arange(count), runs), axis=2
        )
        self.ways = {"forward": self.places, "back": count - 1 - self.places}

    def _name(self, way: str, frozen: int) -> str:
        return {0: BASE, len(self.components): ALL_FROZEN}.get(frozen, f"{way} {frozen}")

    def variants(self) -> dict[str, list[Model]]:
        @cache
        def frozen(member: int, names: tuple[str, ...]) -> Model:
            if not names:
                return self.design.members[member]
            return self._freeze(frozen(member, names[:-1]), names[-1])

        components = np.array(self.components)
        return {
            self._name(way, count): [
                frozen(member, tuple(components[order < count].tolist()))
                for member, orders in enumerate(places)
                for order in orders
            ]
            for way, places in self.ways.items()
            for count in range(1, len(components) + 1)
        }

    def _freeze(self, model: Model, name: str) -> Model:
        values = model.parameters
        held: dict[str, Value] = {}
        if name in TRANSITIONS:
            change = Change(name, "freeze", True, _held_from(name, model, self.first))
            model = change.apply(model, self.design.until)
            held = {path: values[path] for path in USE_PATHS}  # unless they are informed
        for path in self.paths.get(name, ()):
            start, knots = _held_from(path, model, self.first), values[path]
            assert isinstance(knots, dict)
            earlier = {knot: value for knot, value in knots.items() if knot < start}
            value = float(values.at(path, start))
            held[path] = earlier | {start: value} if earlier else value
        return model.with_parameters(held)

    def parts(self, experiment: Experiment) -> dict[str, Array]:
        """Each part of the TFR itself; its change since the first year is the contribution."""
        gains = []
        for way, places in self.ways.items():
            names = [self._name(way, count) for count in range(len(self.components) + 1)]
            tfr = np.stack([_tfr(experiment, name, self.first) for name in names], axis=2)
            gains.append(np.take_along_axis(-np.diff(tfr, axis=2), places[..., None], axis=2))
        shares = dict(zip(self.components, np.moveaxis(np.mean(gains, axis=0), 2, 0), strict=True))
        shares = {name: shares.get(name, np.zeros_like(tfr[:, :, 0])) for name in self.listed}
        return shares | {"remainder": tfr[:, :, -1], "total": tfr[:, :, 0]}


def _between(parts: Mapping[str, Array], total: Array, frozen: Array) -> dict[str, Array]:
    """The parts, moved to add up to better measures of the TFR and of that with all frozen.

    Their sum's miss is a control variate: each takes the share of it that its own noise makes.
    """
    own = {name: runs for name, runs in parts.items() if name not in ("remainder", "total")}
    noises = np.array([runs - runs.mean(axis=1, keepdims=True) for runs in own.values()])
    covariances = (noises * noises.sum(axis=0)).sum(axis=(1, 2))
    shares = ratio(covariances, covariances.sum(axis=0), empty=0.0)
    miss = total - frozen - (parts["total"] - parts["remainder"])
    moved = {name: own[name] + share * miss for name, share in zip(own, shares, strict=True)}
    return moved | {"remainder": total - sum(moved.values()), "total": total}


def _within(evidence: Mapping[str, str] | None, first: int, last: int) -> dict[str, str]:
    """Without the targets whose years all lie to one side of the span."""

    def touches(words: str) -> bool:
        years = re.search(r"figures? of (\d{4})(?:-(\d{4}))?", words)  # not those of cohorts
        return not years or (int(years[1]) <= last and int(years[2] or years[1]) >= first)

    return {name: words for name, words in (evidence or {}).items() if touches(words)}


def component_paths(model: Model, evidence: Container[str]) -> dict[str, list[str]]:
    """The parameters that change over time, by component, given the targets that were fitted."""
    left = [
        name
        for name, value in model.parameters.items()
        if isinstance(value, dict) and name not in KNOWN_PATHS
    ]
    found = {
        component: [p for p in left if any(target in evidence for target in paths.get(p, ()))]
        for component, paths in INFORMED_BY.items()
        if model.parameters[USE]
    }
    left = [name for name in left if not any(name in own for own in found.values())]
    return found | ({UNEXPLAINED: left} if left else {})


def _informed_by(model: Model, evidence: Mapping[str, str]) -> dict[str, str]:
    tables = {"education": model.education, "work": model.work, CHILD_SURVIVAL: model.mortality}
    found = {
        name: table.source if table else "inferred from the rates" for name, table in tables.items()
    }
    for component, paths in component_paths(model, evidence).items():
        targets = dict.fromkeys(t for p in paths for t in INFORMED_BY.get(component, {}).get(p, ()))
        words = "; ".join(f"{name}, {evidence[name]}" for name in targets if name in evidence)
        if not words:
            words = "the rates alone" if paths else "no figures of its own in these years"
            words += ", so it counts as unexplained" * (
                component not in (*TRANSITIONS, UNEXPLAINED)
            )
        elif all(evidence.get(name, "1 ").startswith("1 ") for name in targets):
            words += ", which sets its level; its change is inferred from the rates"
        found[component] = words
    return found


def _held_from(name: str, model: Model, first: int) -> int:
    """A transition or path is held as it was when the span begins: by cohort, in the oldest."""
    if name in SHARES or (name in CATALOGUE and CATALOGUE[name].clock == "cohort"):
        return first - BURN_IN
    revised = name == "desired_factor" and model.parameters["wish_revision"]
    return first - (0 if revised else LEADS.get(name, 0))


def _table(parts: Mapping[str, Array], first: int, ensemble: Ensemble) -> pd.DataFrame:
    kind = {"posterior": ensemble.is_posterior, "steady": ensemble.is_steady}
    effects = {name: effect(runs, since_first=True, **kind) for name, runs in parts.items()}
    total = effects["total"].band
    # A share of a change that may be nil means nothing.
    divisor = np.where(total.low * total.high > 0, total.value, np.nan)
    tables = []
    for component, (band, sign, probability, run_error) in effects.items():
        columns = band._asdict()
        value = columns.pop("value")
        place = {"component": component, "year": first + np.arange(len(value))}
        figures = {"contribution": value, "share": value / divisor, **columns, "sign": sign}
        figures |= {"probability_positive": probability, "run_error": run_error}
        tables.append(pd.DataFrame(place | figures))
    return pd.concat(tables, ignore_index=True)


def decomposition_notes(result: Decomposition) -> list[str]:
    model, first = result.model, result.settings["since"]
    shares = f"Frozen education and work keep the shares of the cohort of {first - BURN_IN}, and"
    if not _is_full(model, result.is_posterior):
        risk = f"its risk in {first}" if first > model.first_year else "the risk before it spread"
        return [
            f"{shares} frozen contraception {risk}. The remainder holds all else that moves: ages "
            "at union, the share who form none, years of schooling within each level, the drift "
            "of the norm, and any fitted factors."
        ]
    survival = f" Frozen child survival keeps the chance of dying of {first}."
    notes = [
        f"{shares} frozen contraception has spread as far as it had by {first}."
        + survival * bool(model.parameters["child_mortality"])
    ]
    if women := result.settings.get("women_at_the_ends"):
        notes.append(f"The total and the remainder are of {women:,} women a cohort in each draw.")
    evidence = _within(result.settings.get("evidence"), first, result.settings["until"])
    if paths := component_paths(model, evidence).get(UNEXPLAINED):
        notes.append(
            f"The unexplained part is that of the paths of {listing(paths, most=40)}. They "
            "follow the rates and name no cause, so they may hide a transition's true effect."
        )
    return [
        *notes,
        "The remainder is what still moves with all of these frozen: the norm, which work pulls "
        "on even when the share who work is constant; years of schooling within each level; ages "
        f"at union; and the late effects of changes before {first}.",
        "The intervals take the shares by education and work, and child mortality, as known.",
    ]
