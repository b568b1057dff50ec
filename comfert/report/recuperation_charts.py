"""Charts of one population's postponement and recuperation. Figure numbers are Sobotka et al.'s."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..cohort.postponement.completion import SUM
from ..cohort.postponement.outlook import TREND
from ..cohort.postponement.result import Recuperation
from ..cohort.postponement.schedules import ALL
from ..cohort.postponement.troughs import NOT_REACHED
from . import style

NAMES = {"1": "First births", "2": "Second births", "2+": "Second and later"}
NAMES |= {"3+": "Third and later", ALL: "All births", SUM: "All births"}
COLOURS = {"1": style.SIMULATED, "2": style.SECOND, "2+": style.SECOND, "3+": style.THIRD}
COLOURS |= {ALL: style.OBSERVED}
MOST_COHORTS = 9  # lines in a panel


def gaps(figure: Figure, result: Recuperation, column: str = "difference") -> None:
    """Figures 4 to 6, and with the moving benchmark 7 and 8."""
    table, moving = result.differences, column != "difference"
    step = result.settings["step"] if moving else 5
    table = table[table["cohort"].isin(spaced(result, step)) & (table["age"] <= 45)]
    panels = list(by_order(figure, table))
    for axes, rows in panels:
        for (cohort, line), colour in coloured(rows):
            label = f"{cohort} less {cohort - step}" if moving else cohort
            axes.plot(line["age"], line[column], color=colour, label=label)
        axes.axhline(0, color=style.MUTED, lw=1)
        axes.set_xlabel("Exact age")
    panels[0][0].set_ylabel("Difference in births per woman")
    legend(figure, panels[0][0], "Born")


def summary(figure: Figure, result: Recuperation) -> None:
    """Figures 9 and 10."""
    age, panels = result.settings["age"], figure.subplots(2, 2, sharex=True)
    titles = {
        "postponement": "Deepest deficit, P",
        "recuperation": f"Made up by {age}, R",
        "final_difference": f"Difference at {age}, FD",
        "trough_age": "Age at the trough, m",
    }
    for axes, (column, title) in zip(panels.flat, titles.items(), strict=True):
        for order, rows in result.indicators.groupby("birth_order", sort=False):
            line = {"color": COLOURS[str(order)], "label": NAMES[str(order)]}
            split(axes, rows, column, rows["status"] == NOT_REACHED, ":", **line)
        axes.set(title=title, ylabel="Exact age" if column == "trough_age" else "Births per woman")
    for axes in panels[1]:
        cohort_axis(axes)
    panels[1, 1].yaxis.set_major_locator(MaxNLocator(integer=True))
    legend(figure, panels[0, 0])


def index(axes: Axes, result: Recuperation) -> None:
    """Figures 10 and A2."""
    table = result.projections[result.projections["method"] == TREND]
    for order, rows in result.indicators.groupby("birth_order", sort=False):
        colour, ahead = COLOURS[str(order)], table[table["birth_order"] == order]
        ahead = ahead[ahead["cohort"] >= result.benchmarks["latest"].iloc[0]]
        axes.plot(rows["cohort"], rows["recuperation_index"], color=colour, label=NAMES[str(order)])
        axes.plot(ahead["cohort"], ahead["recuperation_index"], "--", color=colour)
        if rows["weighted_index"].notna().any():
            axes.plot(rows["cohort"], rows["weighted_index"], color=style.MUTED, label="RI*")
    index_axis(axes)
    axes.set_ylabel(f"Share made up by {result.settings['age']}")
    axes.set_ylim(top=axes.get_ylim()[1] * 1.25)
    cohort_axis(axes)
    axes.legend(ncols=3, loc="upper center", columnspacing=0.8, handlelength=1.2)


def ratios(figure: Figure, result: Recuperation) -> None:
    """Figure 12, for first births if there are any."""
    table, end = result.differences, result.settings["age"]
    table = table[(table["birth_order"] == table["birth_order"].iloc[0]) & (table["age"] <= end)]
    standard = table.groupby("age")["standard_difference"].first()
    # A ratio to a gap near zero would dwarf the rest.
    deep = standard.abs() >= standard.abs().max() / 5
    gained = standard - standard.min()
    shown = {
        "difference": (NAMES[table["birth_order"].iloc[0]] + ", difference", standard.index),
        "postponement_ratio": ("Postponement ratio, PR", standard.index[deep]),
        "recuperation_ratio": ("Recuperation ratio, RR", gained.index[gained >= gained[end] / 5]),
    }
    panels, table = figure.subplots(1, 3), table[table["cohort"].isin(spaced(result, 5))]
    for axes, (column, (title, ages)) in zip(panels, shown.items(), strict=True):
        for (cohort, line), colour in coloured(table):
            values = line[column].where(line["age"].isin(ages))
            axes.plot(line["age"], values, color=colour, label=cohort)
        if table[column].notna().any():
            level = standard if column == "difference" else pd.Series(1, standard.index)
            axes.plot(level.index, level, color=style.SECOND, lw=2.4, label="Standard")
        else:
            axes.text(0.5, 0.5, "There is no trough", ha="center", transform=axes.transAxes)
            axes.set(xticks=[], yticks=[])
        axes.set(title=title, xlabel="Exact age")
    legend(figure, panels[0], "Born")


def spaced(result: Recuperation, step: int) -> list[int]:
    """The cohorts to draw: every `step` years from the benchmark, or fewer if they are many."""
    benchmark, cohorts = result.benchmarks["benchmark"].iloc[0], result.indicators["cohort"]
    chosen = sorted(set(cohorts[(cohorts - benchmark) % step == 0]))
    return chosen[:: -(-len(chosen) // MOST_COHORTS) or 1] or list(cohorts[-1:])


def by_order(figure: Figure, table: pd.DataFrame) -> Iterator[tuple[Axes, pd.DataFrame]]:
    groups = table.groupby("birth_order", sort=False)
    panels = figure.subplots(1, groups.ngroups, sharey=True, squeeze=False)[0]
    for axes, (order, rows) in zip(panels, groups, strict=True):
        axes.set_title(NAMES[str(order)])
        yield axes, rows


def coloured(table: pd.DataFrame) -> Iterator[tuple[tuple[Any, pd.DataFrame], Any]]:
    groups = table.groupby("cohort")
    return zip(groups, style.ramp(groups.ngroups), strict=True)


def split(
    axes: Axes, rows: pd.DataFrame, y: str, ahead: pd.Series, dashes: str = "--", **line: Any
) -> None:
    """A line that is solid, and broken where it is `ahead` of the data. `x` names its axis."""
    x, values = rows[line.pop("x", "cohort")], rows[y].astype(float)
    axes.plot(x, values.where(~ahead), **line)
    joined = ahead | ahead.shift(-1, fill_value=False) | ahead.shift(1, fill_value=False)
    axes.plot(x, values.where(joined), dashes, color=line["color"])


def legend(figure: Figure, axes: Axes, title: str | None = None) -> None:
    figure.legend(*axes.get_legend_handles_labels(), title=title, loc="outside right center")


def cohort_axis(axes: Axes, ticks: int = 7) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel("Year of birth")


def index_axis(axes: Axes) -> None:
    axes.axhline(1, color=style.MUTED, lw=1)
    axes.set_ylim(-0.04, min(axes.get_ylim()[1], 2))
    percent_axis(axes)


def percent_axis(axes: Axes) -> None:
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
