"""Charts of scenarios against the base, and of the decomposition."""

import textwrap
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ..model.constants import LEVELS
from ..model.transitions import SHARES
from ..scenarios.comparison import Scenarios
from ..scenarios.decomposition import Decomposition
from ..scenarios.definitions import BASE
from . import style
from .trends import time_axis

UNITS = {"mean_age": "Years", "gap": "Children"}


def levels_and_differences(figure: Figure, result: Scenarios, indicator: str) -> None:
    panels = figure.subplots(1, 2 if result.definitions else 1, squeeze=False)[0]
    for axes, what in zip(panels, ("value", "difference"), strict=False):
        scenario_lines(axes, result, indicator, what)
        axes.set_title("Level" if what == "value" else "Difference from the base")
    scenario_legend(figure, result)


def scenario_lines(axes: Axes, result: Scenarios, indicator: str, what: str = "value") -> None:
    """Levels, with the band of the base; or differences, each with its whole band and its noise."""
    table = result.scenarios[result.scenarios["indicator"] == indicator]
    by_cohort = indicator in ("completed", "gap")
    time = "cohort" if by_cohort else "year"
    for name, (colour, dashes) in _looks(result).items():
        rows = table[table["scenario"] == name]
        layer = 3 if name == BASE else 2  # where a scenario equals the base, the base shows
        axes.plot(rows[time], rows[what], color=colour, ls=dashes, lw=1.5, zorder=layer)
        if what == "difference":
            value, noise = rows[what], rows["difference_noise"]
            _fill(axes, rows[time], rows["difference_low"], rows["difference_high"], 0.15, colour)
            _fill(axes, rows[time], value - noise, value + noise, 0.35, colour)
        elif name == BASE:
            _fill(axes, rows[time], rows["low"], rows["high"], 0.15, colour)
    ahead = table[table["forecast"]][time]
    if len(ahead):
        axes.axvspan(ahead.min() - 0.5, ahead.max() + 0.5, color=style.SHADE, zorder=0)
    axes.set_ylabel(UNITS.get(indicator, "Births per woman"))
    time_axis(axes, by_year=not by_cohort)


def scenario_legend(figure: Figure, result: Scenarios) -> None:
    looks = _looks(result)
    lines = [Line2D([], [], color=colour, linestyle=dashes) for colour, dashes in looks.values()]
    # The space keeps a name that starts with an underscore, which matplotlib would leave out.
    labels = [" " + "\n".join(textwrap.wrap(name, 26, max_lines=3)) for name in looks]
    shade = Patch(facecolor=style.SHADE, edgecolor=style.MUTED, linewidth=0.5)
    columns = 1 + len(looks) // 14
    figure.legend(
        [*lines, shade], [*labels, " Forecast"], loc="outside right center", ncols=columns
    )


def transitions(figure: Figure, result: Scenarios) -> None:
    """The base's shares by cohort, drawn by how they are known."""
    model, last = result.model, result.settings["until"]
    cohorts = np.arange(model.first_cohort, last + 1)
    titles = {"education": "Women at each level of education", "work": "Women who work, by level"}
    handles = {}
    for axes, (name, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        shares, source = SHARES[name](model, last), getattr(model, name)
        spans: dict[Any, Any] = {("Inferred from fertility", "-."): (cohorts[0], last)}
        if source is not None:
            start, end = source.table["cohort"].iloc[[0, -1]]
            seen = source.last_observed or end
            spans = {
                ("Held level", (0, (1, 3))): (cohorts[0], start),
                ("Observed", "-"): (start, seen),
                ("Forecast by the source", "--"): (seen, end),
                ("Extended by Comfert", ":"): (end, last),
            }
        for (label, dashes), (start, end) in spans.items():
            rows = (start <= cohorts) & (cohorts <= end)
            if rows.sum() > 1:
                axes.set_prop_cycle(color=style.LEVEL_COLOURS)
                axes.plot(cohorts[rows], shares[rows], linestyle=dashes)
                handles[label] = Line2D([], [], color=style.OBSERVED, linestyle=dashes)
        axes.set_title(title)
        axes.set_ylim(-0.02, 1.02)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        time_axis(axes, by_year=False)
    levels = {
        n.capitalize(): Patch(color=c) for n, c in zip(LEVELS, style.LEVEL_COLOURS, strict=True)
    }
    figure.legend((levels | handles).values(), levels | handles, loc="outside right center")


def contributions(axes: Axes, result: Decomposition) -> None:
    """A bar for each component over the whole span."""
    table = result.decomposition
    rows = table[table["year"] == result.settings["until"]]
    value = rows["contribution"]
    reach = [value - rows["low"], rows["high"] - value]
    colours = [style.COMPONENT_COLOURS[name] for name in rows["component"]]
    names = rows["component"].str.capitalize()
    axes.barh(names, value, xerr=reach, color=colours, alpha=0.7, height=0.6, capsize=4)
    axes.axvline(0, color=style.MUTED, linewidth=1)
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.set_xlabel(f"Change in the TFR, {result.settings['since']} to {result.settings['until']}")


def contributions_over_time(axes: Axes, result: Decomposition) -> None:
    for name, colour in style.COMPONENT_COLOURS.items():
        rows = result.decomposition[result.decomposition["component"] == name]
        axes.plot(rows["year"], rows["contribution"], color=colour, label=name.capitalize())
        _fill(axes, rows["year"], rows["low"], rows["high"], 0.15, colour)
    axes.set_ylabel(f"Change in the TFR since {result.settings['since']}")
    time_axis(axes, by_year=True)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def _fill(
    axes: Axes, time: pd.Series, low: pd.Series, high: pd.Series, alpha: float, colour: str
) -> None:
    axes.fill_between(time, low, high, alpha=alpha, color=colour, linewidth=0)


def _looks(result: Scenarios) -> dict[str, tuple[str, Any]]:
    """Each scenario's colour and dashes."""
    others = cycle(product(("-", "--", ":", "-."), style.PALETTE))
    looks = {
        s.name: (colour, dashes)
        for s, (dashes, colour) in zip(result.definitions, others, strict=False)
    }
    return {BASE: (style.OBSERVED, "-")} | looks
