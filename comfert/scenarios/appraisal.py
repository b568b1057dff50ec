"""What a scenario's indicators took, and what its policies bought."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from inputs.errors import from_to, listing

from ..model.constants import Array, ratio
from ..model.specification import Model
from .bands import effect
from .definitions import BASE
from .experiment import PAID, Design, Experiment
from .policies import BUNDLED, Policy
from .responses import Measure
from .solving import Aim, Solution

NOTED_FALL = 0.02  # in the log of intention
MISSED = 0.1  # of the change: a target that is further off was not reached
SETTLING_YEARS = 2  # in which an indicator need not yet have answered its lever


def levers_table(solutions: Sequence[Solution], experiment: Experiment) -> pd.DataFrame | None:
    parts = [_levers(own, aim, experiment) for own in solutions for aim in own.aims]
    return pd.concat(parts, ignore_index=True) if parts else None


def _levers(solution: Solution, aim: Aim, experiment: Experiment) -> pd.DataFrame:
    name, columns = solution.scenario.name, aim.years - aim.cohorts[0]
    base, reached = (
        experiment.values(own, "period", aim.indicator)[:, :, aim.rows].reshape(-1, len(aim.rows))
        for own in (BASE, name)
    )
    values = aim.values(solution.members)[:, columns]
    before = np.zeros(values.shape)
    if not aim.measure:
        before = np.array([m.parameters.at(aim.change.lever, aim.years) for m in solution.members])
    means = {"base": base, "target": aim.target(base), "reached": reached}
    quantiles = np.quantile(values, [0.5, 0.025, 0.975], axis=0)
    return pd.DataFrame(
        {"scenario": name, "indicator": aim.indicator, "year": aim.years}
        | {column: pd.DataFrame(runs).mean().to_numpy() for column, runs in means.items()}
        | {"lever": aim.change.lever, "lever_base": np.median(before, axis=0)}
        | dict(zip(("lever_value", "lever_low", "lever_high"), quantiles, strict=True))
    )


def in_full(rows: pd.DataFrame, full_by: int | None) -> pd.DataFrame:
    """Of one change's rows of `levers`, those of the years by which it is judged."""
    first = full_by or rows["year"].min() + SETTLING_YEARS
    return rows[rows["year"] >= min(first, rows["year"].max())]


def is_reached(rows: pd.DataFrame) -> bool:
    """On average over these rows of `levers`."""
    change = (rows["target"] - rows["base"]).abs().mean()
    return bool(abs((rows["reached"] - rows["target"]).mean()) <= MISSED * change)


def alone(solutions: Sequence[Solution], design: Design) -> dict[str, list[Model]]:
    """Each policy that comes with other changes, run by itself to show what is owed to it."""
    variants = {}
    for solution in solutions:
        for name, measures in _by_policy(solution).items():
            if (variant := _variant(solution, name)) != solution.scenario.name:
                members = design.members
                for measure in measures:
                    members = measure.applied(members)
                variants[variant] = design.each_run(members)
    return variants


def _by_policy(solution: Solution) -> dict[str, list[Measure]]:
    found: dict[str, list[Measure]] = {}
    for measure in solution.measures:
        found.setdefault(measure.policy.name, []).append(measure)
    return found


def _variant(solution: Solution, policy: str) -> str:
    """No scenario has a name of two lines."""
    is_all = all(change.lever == policy for change in solution.scenario.changes)
    return solution.scenario.name + f"\n{policy}" * (not is_all)


def policies_table(
    solutions: Sequence[Solution], experiment: Experiment, births: Mapping[str, Array] | None
) -> pd.DataFrame | None:
    """`births` are by variant, as [member, replicate, the last years]. Else the TFRs stand in."""
    design, parts = experiment.design, []
    for solution in solutions:
        for name, measures in _by_policy(solution).items():
            variant = _variant(solution, name)
            base, changed = (
                births[own] if births else experiment.values(own, "period", "tfr")
                for own in (BASE, variant)
            )
            span = np.s_[..., -base.shape[-1] :]
            years = design.years[span]
            sums = {"extra_births": (extra := (changed - base).cumsum(axis=2))}
            more, earlier = (
                (np.sum(own, axis=0)[span][:, None] * base).cumsum(axis=2)
                for own in zip(*(measure.expected() for measure in measures), strict=True)
            )
            # What the evidence foresees is for all women, and the policy may reach only some.
            foreseen, found = ((own.mean(axis=(0, 1))) for own in (more + earlier, extra))
            earlier = earlier * ratio(found @ foreseen, foreseen @ foreseen, empty=0.0)
            sums |= {"earlier_births": earlier, "more_births": extra - earlier}
            if measures[0].policy.paid:
                paid = (changed * experiment.values(variant, PAID, PAID)[span]).cumsum(axis=2)
                per_unit = ratio(extra * np.sign(paid), np.abs(paid), empty=0.0)  # a cut saves
                sums |= {"spending": paid, "births_per_unit": per_unit}
            begun = years >= min(x.start or 0 for x in solution.scenario.changes if x.lever == name)
            for indicator, runs in sums.items():
                band = effect(
                    runs, posterior=design.ensemble.is_posterior, steady=design.ensemble.is_steady
                ).band
                place = {"scenario": solution.scenario.name, "policy": name, "indicator": indicator}
                figures = {"year": years, "value": band.value, "low": band.low, "high": band.high}
                parts.append(pd.DataFrame(place | figures)[begun])
    return pd.concat(parts, ignore_index=True) if parts else None


def solved_cautions(solution: Solution, country: str) -> list[str]:
    """What a policy's size rests on, and where the scenario goes beyond that or beyond demand."""
    notes = []
    for falls in (aim.beyond_demand().max(axis=1) for aim in solution.aims):
        if (beyond := falls[falls > NOTED_FALL]).size:
            notes.append(
                f"In {solution.scenario.name!r}, modern_use passes what the women who are not "
                f"trying for a child can give, in {len(beyond) / len(falls):.0%} of the draws. "
                f"There fewer women try, typically by up to {-np.expm1(-np.median(beyond)):.0%}, "
                "which lowers births further. Supplying methods alone would not do that."
            )
    for measures in _by_policy(solution).values():
        policy = measures[0].policy
        notes.append(evidence(policy, country))
        if not all(measure.whom.all() for measure in measures):
            notes.append(
                f"In {solution.scenario.name!r}, {policy.name} reaches only some women. The "
                "evidence is of all births, so their response, and any cost of a birth, are the "
                "model's own and untested. In it, mothers of two or more respond the most."
            )
        size = max(np.abs(policy.sizes(np.median(x.doses, axis=0))).max() for x in measures)
        if size > 1.1 * (tested := largest_tested(policy)):
            worth = " at present value" * any(x.change.years > 1 for x in measures)
            notes.append(
                f"In {solution.scenario.name!r}, {policy.name} reaches {size:.3g}{worth}, and no "
                f"reform behind it exceeded {tested:.3g}. Its effect is extrapolated."
            )
    return notes


def largest_tested(policy: Policy) -> float:
    return max((abs(reform["size"]) for reform in policy.reforms), default=np.inf)


def evidence(policy: Policy, country: str) -> str:
    low, middle, high = (f"{share:+.1%}" for share in policy.effect)
    places = list(dict.fromkeys(str(x["country"]) for x in policy.reforms if "country" in x))
    source = f"reforms in {listing(places)}" if places else "its record, which names no reform"
    if policy.origin != BUNDLED:
        source = f"the user's record in {policy.origin}"
    abroad = f" It is untested in {country}." * (country not in places)
    lasting = from_to(*(round(100 * share) for share in policy.lasting))
    return (
        f"The effect of {policy.name} comes from {source}, and not from the fit: a size of "
        f"{policy.size:g} changes births by {middle} ({low} to {high}) in the first "
        f"{policy.horizon} years, and {lasting}% of that lasts. The bands of its differences "
        f"include that doubt.{abroad}"
    )
