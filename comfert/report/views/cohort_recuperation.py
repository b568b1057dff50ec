"""How postponement and recuperation are shown: one population in depth, or several side by side."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...cohort.postponement.result import Recuperation
from .. import recuperation_charts as charts
from .. import recuperation_outlook as outlook
from .. import recuperation_tables as tables
from ..chart import FULL, STRIP, Chart
from . import Digest


def _has(table: str, column: str, several: bool = False) -> Callable[[Recuperation], bool]:
    def applies(result: Recuperation) -> bool:
        has_values = getattr(result, table)[column].notna().any()
        return bool(has_values) and (len(result.populations) > 1) == several

    return applies


_DOTTED = "Dotted lines are cohorts that have not reached their trough."
_BOUNDS = "The shading runs from no to full recuperation of the deficit so far: it is no interval."
CHARTS = {
    "gaps": Chart(
        "Births so far, against the benchmark",
        "A line falls while a cohort postpones, and rises while it recuperates. All is observed.",
        *(charts.gaps, STRIP, True, _has("indicators", "cohort")),
    ),
    "moving": Chart(
        "Against a moving benchmark",
        "Each cohort against one a few years older, which shows when the change was fastest.",
        partial(charts.gaps, column="moving_difference"),
        *(STRIP, True, _has("moving", "cohort")),
    ),
    "indicators": Chart(
        "Postponement and recuperation by cohort",
        f"Against the benchmark. {_DOTTED}",
        *(charts.summary, FULL, True, _has("indicators", "cohort")),
    ),
    "index": Chart(
        "Recuperation index",
        "The share of the deficit made up. Dashed lines are projected on its trend.",
        charts.index,
        applies=_has("indicators", "recuperation_index"),
    ),
    "childlessness": Chart(
        "Childlessness",
        "Dashed lines are projected from first births.",
        outlook.childlessness,
        applies=_has("cohort", "childless"),
    ),
    "completed": Chart(
        "Completed fertility",
        f"Dashed lines are projected. {_BOUNDS}",
        *(outlook.completed, STRIP, False, _has("cohort", "completed")),
    ),
    "relational": Chart(
        "The relational model",
        "The standard is the mean of two recent cohorts. The ratios set each cohort's deficit, and "
        "its gain since the standard's trough, against the standard's, where that is not near 0.",
        *(charts.ratios, STRIP, True, _has("differences", "postponement_ratio")),
    ),
    "schedules": Chart(
        "Rates by age",
        "Dashed lines are projected by the relational model's method 3.",
        *(outlook.schedules, STRIP, True, _has("schedules", "asfr")),
    ),
    "postponement": Chart(
        "Deepest deficit, P",
        f"All births, against each population's own benchmark; the others are grey. {_DOTTED}",
        partial(outlook.compared, column="postponement"),
        *(STRIP, True, _has("indicators", "postponement", several=True)),
    ),
    "recuperation": Chart(
        "Recuperation index, RI",
        "The share of that deficit made up. It is unsteady where the deficit is small.",
        partial(outlook.compared, column="recuperation_index"),
        *(STRIP, True, _has("indicators", "recuperation_index", several=True)),
    ),
    "projections": Chart(
        "Completed fertility",
        f"Dashed lines are projected with a stable index. {_BOUNDS}",
        *(outlook.all_completed, STRIP, True, _has("cohort", "completed", several=True)),
    ),
    "decomposition": Chart(
        "Why the populations differ",
        "The parts due to the benchmark's fertility, to a deeper deficit and to less recuperation.",
        *(outlook.decomposition, STRIP, True),
        applies=lambda result: len(outlook.latest_decomposition(result)) > 0,
    ),
}


def overview(figure: Figure, result: Recuperation) -> None:
    for name in ("indicators", "postponement"):
        if CHARTS[name].applies(result):
            CHARTS[name].draw(figure, result)
    if not figure.axes:
        figure.text(0.5, 0.5, "No cohort after the benchmark is old enough yet", ha="center")


def digest(result: Recuperation) -> Digest:
    age, one = result.settings["age"], len(result.populations) == 1
    title, first = f"Postponement and recuperation: {result.subject}", result.benchmarks.iloc[0]
    if one:
        chosen = "as given" if pd.isna(first["onset"]) else f"postponement began with {first.onset}"
        subtitle = (
            f"The cohort of {first['latest']}, the youngest to have reached {age}, against the "
            f"benchmark of {first['benchmark']} ({chosen}). Births per woman."
        )
    else:
        subtitle = f"All births: the youngest cohort to have reached {age}, against the benchmark."
    return Digest(
        title,
        subtitle,
        table=tables.latest(result),
        footnote=f"P is the deepest deficit, R what was made up by {age}, FD = P + R, RI = R / -P.",
        lists=tables.lines(result),
    )
