"""Tables of what has been observed in one population."""

import numpy as np
import pandas as pd

from inputs import InputError
from inputs.errors import from_to, listing

from ..surface import Array
from . import relational
from .completion import late_rates
from .schedules import ALL, Schedules
from .transition import Transition, births
from .troughs import NO_RECUPERATION, troughs, weighted_index


def benchmarks(transition: Transition) -> pd.DataFrame:
    """The paper's table 1."""
    row, schedules = transition.total.row(transition.benchmark), transition.schedules.values()
    return pd.DataFrame(
        {
            "birth_order": list(transition.schedules),
            "benchmark": transition.benchmark,
            "onset": np.nan if transition.onset is None else float(transition.onset),
            "latest": transition.latest,
            "cumulative": [each.at(transition.age)[row] for each in schedules],
            "completed": [_completed(each, transition.age)[row] for each in schedules],
        }
    )


def indicators(transition: Transition, youngest: int, step: int | None = None) -> pd.DataFrame:
    """Against the benchmark, or with `step` against the cohort born so many years earlier."""
    age, cohorts, tables = transition.age, transition.total.cohorts, {}
    rows = (cohorts >= transition.benchmark + (step or 1)) & (transition.total.reached >= youngest)
    if step:
        rows &= np.isfinite(transition.total.moving_gaps(step)[:, 0])
    for order, schedules in transition.schedules.items():
        gaps = schedules.moving_gaps(step) if step else schedules.gaps(transition.benchmark)
        found = troughs(gaps[rows], age)
        tables[order] = pd.DataFrame(
            {
                "birth_order": order,
                "cohort": cohorts[rows],
                "benchmark": cohorts[rows] - step if step else transition.benchmark,
                "age_reached": schedules.reached[rows],
                "status": found.status,
                "trough_age": found.age,
                "postponement": found.postponement,
                "recuperated_so_far": found.recuperated,
                "recuperation": found.recuperation,
                "final_difference": found.final_difference,
                "recuperation_index": found.index,
                "summed_postponement": np.nan,
                "weighted_index": np.nan,
            }
        )
    if orders := transition.orders:
        tables[ALL]["summed_postponement"] = sum(tables[name]["postponement"] for name in orders)
        tables[ALL]["weighted_index"] = weighted_index(
            np.array([tables[name]["recuperation_index"] for name in orders]),
            np.array([_completed(transition.schedules[name], age)[rows] for name in orders]),
        )
    return pd.concat(tables.values(), ignore_index=True)


def differences(transition: Transition, step: int) -> pd.DataFrame:
    """F, d and the relational model's ratios, by cohort and exact age."""
    tables = []
    for order, schedules in transition.schedules.items():
        standard = np.full(schedules.cumulated.shape[1], np.nan)
        try:
            national = relational.standard(transition, order).gaps
            standard[: len(national)] = national
            ratios = relational.ratios(transition, order)
        except InputError:  # too few cohorts, which the note on the relational projections says
            ratios = (np.full_like(schedules.cumulated, np.nan),) * 2
        since = schedules.cohorts >= transition.benchmark
        row, column = np.nonzero(np.isfinite(schedules.cumulated) & since[:, None])
        table = {
            "birth_order": order,
            "cohort": schedules.cohorts[row],
            "age": schedules.surface.ages[0] + column,
            "cumulative": schedules.cumulated[row, column],
            "difference": schedules.gaps(transition.benchmark)[row, column],
            "moving_difference": schedules.moving_gaps(step)[row, column],
            "standard_difference": standard[column],
            "postponement_ratio": ratios[0][row, column],
            "recuperation_ratio": ratios[1][row, column],
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)


def missing_troughs(transition: Transition, table: pd.DataFrame) -> list[str]:
    """A note on the cohorts of `indicators` that fell behind and never gained."""
    lacking = table[table["status"] == NO_RECUPERATION].groupby("birth_order")["cohort"]
    cases = [f"{births(str(order))} ({_spans(cohorts.to_numpy())})" for order, cohorts in lacking]
    if not cases:
        return []
    return [
        f"In {transition.population} there is no recuperation, and so no trough, for "
        f"{listing(cases)}: the deficit is deepest at {transition.age}, and RI is 0."
    ]


def _completed(schedules: Schedules, age: int) -> Array:
    return schedules.at(age) + late_rates(schedules, age).sum(axis=1)


def _spans(cohorts: Array) -> str:
    runs = np.split(cohorts, np.flatnonzero(np.diff(cohorts) > 1) + 1)
    return ", ".join(from_to(run[0], run[-1]) for run in runs)
