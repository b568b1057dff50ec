"""Charts of the projections from recuperation, and of several populations side by side."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..cohort.postponement.completion import SUM
from ..cohort.postponement.decomposition import PARTS
from ..cohort.postponement.outlook import FROZEN, SCHEDULED, STABLE, TREND
from ..cohort.postponement.result import Recuperation
from ..cohort.postponement.schedules import ALL
from ..cohort.postponement.troughs import NOT_REACHED
from . import style
from .recuperation_charts import (
    by_order,
    cohort_axis,
    coloured,
    index_axis,
    legend,
    percent_axis,
    split,
)

METHODS = {
    STABLE: ("Stable RI", style.SIMULATED),
    TREND: ("Trend RI", style.SECOND),
    "relational-1": ("Relational 1", style.PALETTE[3]),
    "relational-2": ("Relational 2", style.PALETTE[4]),
    SCHEDULED: ("Relational 3", style.THIRD),
    FROZEN: ("Frozen rates", style.MUTED),
}
ACROSS = 5  # panels


def preferred(table: pd.DataFrame) -> pd.DataFrame:
    """One population's rows for all births: the sum of the birth orders, if there is one."""
    return table[table["birth_order"] == (SUM if (table["birth_order"] == SUM).any() else ALL)]


def completed(axes: Axes, result: Recuperation) -> None:
    """Figures 13, 16 and A4."""
    table, latest = preferred(result.projections), result.benchmarks["latest"].iloc[0]
    seen, label = (
        result.cohort[~result.cohort["projected"]],
        f"Observed to {result.settings['age']}",
    )
    axes.plot(seen["cohort"], seen["completed"], color=style.OBSERVED, label=label)
    for method, (name, colour) in METHODS.items():
        rows = table[(table["method"] == method) & (table["cohort"] >= latest)]
        if len(rows):
            axes.plot(rows["cohort"], rows["completed"], "--", color=colour, label=name)
    _bounds(axes, result.cohort)
    axes.set_ylabel("Births per woman")
    cohort_axis(axes)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def childlessness(axes: Axes, result: Recuperation) -> None:
    """Figure 14."""
    rows = result.cohort
    seen, ahead = rows[~rows["projected"]], rows.iloc[(~rows["projected"]).sum() - 1 :]
    label = f"Observed to {result.settings['age']}"
    axes.plot(seen["cohort"], seen["childless"], color=style.OBSERVED, label=label)
    for column, method in {"childless": STABLE, "childless_trend": TREND}.items():
        name, colour = METHODS[method]
        axes.plot(ahead["cohort"], ahead[column], "--", color=colour, label=name)
    axes.set(ylabel="Share of women", ylim=(0, None))
    percent_axis(axes)
    cohort_axis(axes)
    axes.legend()


def schedules(figure: Figure, result: Recuperation) -> None:
    """Figure 17."""
    table = result.schedules[result.schedules["cohort"] % 5 == result.schedules["cohort"].max() % 5]
    if (table["birth_order"] == SUM).any():
        table = table[table["birth_order"] != ALL]
    panels = list(by_order(figure, table))
    for axes, rows in panels:
        for (cohort, line), colour in coloured(rows):
            split(axes, line, "asfr", line["projected"], x="age", color=colour, label=cohort)
        axes.set_xlabel("Age")
    panels[0][0].set(ylabel="Births per woman a year", ylim=(0, None))
    legend(figure, panels[0][0], "Born")


def compared(figure: Figure, result: Recuperation, column: str) -> None:
    """Figures 18 and 19: each population, with the others behind it."""
    table = result.indicators[result.indicators["birth_order"] == ALL]
    wide = table.pivot(index="cohort", columns="population", values=column)
    for axes, rows in _panels(figure, table):
        axes.plot(wide.index, wide, color="#d5d9df", lw=0.8)
        split(axes, rows, column, rows["status"] == NOT_REACHED, ":", color=style.SIMULATED)
        if column == "recuperation_index":
            index_axis(axes)
    figure.supylabel("Share made up" if "index" in column else "Births per woman", size=10)


def all_completed(figure: Figure, result: Recuperation) -> None:
    for axes, rows in _panels(figure, result.cohort):
        split(axes, rows, "completed", rows["projected"], color=style.SIMULATED)
        _bounds(axes, rows)
    figure.supylabel("Births per woman", size=10)


def latest_decomposition(result: Recuperation) -> pd.DataFrame:
    """For all births, the youngest of the cohorts that the most populations have."""
    table = result.decomposition[result.decomposition["birth_order"] == ALL].dropna()
    return table[table["cohort"] == table["cohort"].mode().max()].sort_values("total")


def decomposition(figure: Figure, result: Recuperation) -> None:
    """Figure 20, in births as in table A2."""
    rows = latest_decomposition(result)
    figure.set_figheight(1.3 + 0.32 * max(len(rows), 3))
    axes, ends = figure.subplots(), np.zeros((2, len(rows)))
    for part, colour in zip(PARTS, (style.MUTED, style.SIMULATED, style.SECOND), strict=True):
        values, label = rows[part].to_numpy(), part.replace("_", " ").capitalize()
        place = ((values > 0).astype(int), np.arange(len(rows)))
        axes.barh(rows["population"], values, 0.65, ends[place], color=colour, label=label)
        ends[place] += values
    axes.plot(rows["total"], rows["population"], "D", color=style.OBSERVED, label="Total")
    axes.use_sticky_edges = False
    axes.axvline(0, color=style.OBSERVED, lw=1)
    axes.set_xlabel(
        f"Births per woman by {result.settings['age']}, cohort of {rows['cohort'].iloc[0]}, less "
        f"those in {result.settings['against']}"
    )
    legend(figure, axes)


def _bounds(axes: Axes, rows: pd.DataFrame) -> None:
    rows = rows.iloc[(~rows["projected"]).sum() - 1 :]
    label = "No to full recuperation"
    axes.fill_between(rows["cohort"], rows["low"], rows["high"], color=style.SHADE, label=label)


def _panels(figure: Figure, table: pd.DataFrame) -> Iterator[tuple[Axes, pd.DataFrame]]:
    groups = table.groupby("population", sort=False)
    down = -(-groups.ngroups // ACROSS)
    across = -(-groups.ngroups // down)
    figure.set_figheight(1.3 + 1.7 * down)
    panels = figure.subplots(down, across, sharex=True, sharey=True, squeeze=False).ravel()
    for axes in panels[groups.ngroups :]:
        axes.set_visible(False)
    for number, (name, rows) in enumerate(groups):
        axes = panels[number]
        yield axes, rows
        axes.set_title(str(name))
        if number >= groups.ngroups - across:
            cohort_axis(axes, 4)
            axes.tick_params(labelbottom=True)
