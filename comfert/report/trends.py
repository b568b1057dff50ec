"""Charts of one indicator over years or cohorts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..model.constants import LEVELS
from ..simulation import Simulation
from . import style
from .observed import observed_series


def tfr(axes: Axes, result: Simulation) -> None:
    _compare(axes, result, result.period, "tfr")
    _finish(axes, result.period, "Births per woman")


def mean_age(axes: Axes, result: Simulation) -> None:
    _compare(axes, result, result.period, "mean_age")
    _line(axes, result.period, "mean_age_1", "Simulated, first births", style.SECOND)
    _finish(axes, result.period, "Years")


def completed(axes: Axes, result: Simulation) -> None:
    _compare(axes, result, result.cohort, "completed")
    _finish(axes, result.cohort, "Births per woman")


def education(axes: Axes, result: Simulation) -> None:
    table = result.cohort_by_education
    for level, colour in zip(LEVELS, style.LEVEL_COLOURS, strict=True):
        _line(axes, table[table["education"] == level], "completed", level.capitalize(), colour)
    _finish(axes, result.cohort, "Births per woman (simulated)")


def desired(axes: Axes, result: Simulation) -> None:
    _compare(axes, result, result.period, "desired")
    _finish(axes, result.period, "Children")


def unplanned(axes: Axes, result: Simulation) -> None:
    for name, colour in (("unplanned", style.SIMULATED), ("unwanted", style.SECOND)):
        _line(axes, result.period, name, f"{name.capitalize()}, simulated", colour)
        _points(axes, observed_series(result, name), f"{name.capitalize()}, observed", colour)
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _finish(axes, result.period, "Share of births")


def _compare(axes: Axes, result: Simulation, table: pd.DataFrame, indicator: str) -> None:
    _line(axes, table, indicator, "Simulated", style.SIMULATED)
    _points(axes, observed_series(result, indicator), "Observed", style.OBSERVED)


def _line(axes: Axes, table: pd.DataFrame, column: str, label: str, colour: str) -> None:
    marker = "s" if len(table) == 1 else None
    axes.plot(table.iloc[:, 0], table[column], color=colour, label=label, marker=marker)
    if f"{column}_low" in table:
        low, high = table[f"{column}_low"], table[f"{column}_high"]
        axes.fill_between(table.iloc[:, 0], low, high, color=colour, alpha=0.15, linewidth=0)


def _points(axes: Axes, series: pd.Series, label: str, colour: str) -> None:
    if len(series):
        size = 3 if len(series) > 20 else 5
        axes.plot(series.index, series.to_numpy(), "o", color=colour, markersize=size, label=label)


def _finish(axes: Axes, table: pd.DataFrame, unit: str) -> None:
    """Label the axes, and shade each stretch that lies outside the fitted years."""
    time, by_year = table.iloc[:, 0].to_numpy(), table.columns[0] == "year"
    edges = np.flatnonzero(np.diff(np.r_[0, table["extrapolated"], 0])).reshape(-1, 2)
    for index, (start, end) in enumerate(edges):
        label = None if index else "Extrapolated" if by_year else "Partly extrapolated"
        span = time[start] - 0.5, time[end - 1] + 0.5
        axes.axvspan(*span, color=style.SHADE, zorder=0, label=label)
    axes.set_ylabel(unit)
    time_axis(axes, by_year=by_year)
    axes.legend()


def time_axis(axes: Axes, *, by_year: bool) -> None:
    axes.set_xlabel("Year" if by_year else "Birth cohort")
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
