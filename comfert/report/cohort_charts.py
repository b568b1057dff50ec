"""Charts of completed cohorts, and of a backtest of the methods."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..cohort.backtesting import Backtest
from ..cohort.completion import Completion
from ..cohort.registry import YARDSTICK
from . import style

COHORTS_SHOWN = 45
METHODS_SHOWN = 5  # by age, beside the yardstick


def completed(axes: Axes, result: Completion) -> None:
    rows = result.average if len(result.average) else result.cohort
    rows = rows[rows["cohort"] > rows["cohort"].max() - COHORTS_SHOWN]
    _cohorts(axes, rows)
    if "frozen" in rows and result.settings["method"] != YARDSTICK:
        open_ = rows[~rows["observed"]]
        axes.plot(open_["cohort"], open_["frozen"], ":", color=style.SECOND, label="Frozen rates")
    axes.set(xlabel="Birth cohort", ylabel="Births per woman")
    axes.legend()


def populations(figure: Figure, result: Completion) -> None:
    table = result.cohort[result.cohort["cohort"] > result.cohort["cohort"].max() - COHORTS_SHOWN]
    groups = table.groupby("population", sort=False)
    columns = int(np.ceil((1.5 * groups.ngroups) ** 0.5))
    rows = -(-groups.ngroups // columns)
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, (name, own) in zip(panels, groups, strict=False):
        _cohorts(axes, own)
        axes.set_title(str(name), fontsize=9, pad=2)
        axes.tick_params(labelsize=8)
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], integer=True))
    for number in range(groups.ngroups, len(panels)):
        panels[number].remove()
        panels[number - columns].tick_params(labelbottom=True)


def schedules(axes: Axes, result: Completion) -> None:
    table = result.schedules
    cohorts = np.unique(table["cohort"])[::-5][:5][::-1]
    for cohort, colour in zip(cohorts, style.ramp(len(cohorts)), strict=True):
        own = table[table["cohort"] == cohort]
        axes.plot(own["age"], own["rate"], "--", color=colour, linewidth=1.2)
        axes.plot(own["age"], own["rate"].where(own["observed"]), color=colour, label=str(cohort))
    axes.set(xlabel="Age", ylabel="Births per woman a year", ylim=(0, None))
    axes.legend(title="Born")


def period(axes: Axes, result: Completion) -> None:
    table = result.period.tail(COHORTS_SHOWN + 15)
    lines = {
        "tfr": "TFR",
        "bongaarts_feeney": "Bongaarts-Feeney",
        "kohler_philipov": "Kohler-Philipov",
    }
    for (name, label), colour in zip(lines.items(), (style.OBSERVED, *style.PALETTE), strict=False):
        if table[name].notna().any():
            axes.plot(table["year"], table[name], color=colour, label=label, linewidth=1.4)
    axes.set(xlabel="Year", ylabel="Births per woman")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    axes.legend()


def _cohorts(axes: Axes, rows: pd.DataFrame) -> None:
    seen = rows["observed"].to_numpy(bool)
    touching = ~seen | np.r_[~seen[1:], False] | np.r_[False, ~seen[:-1]]
    axes.plot(
        rows["cohort"],
        rows["completed"].where(touching),
        "--",
        color=style.SIMULATED,
        label="Partly forecast",
    )
    if seen.any():
        axes.plot(
            rows["cohort"], rows["completed"].where(seen), color=style.OBSERVED, label="Observed"
        )
    axes.fill_between(
        rows["cohort"], rows["low"], rows["high"], color=style.SIMULATED, alpha=0.18, lw=0
    )
    axes.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True))


def league(axes: Axes, result: Backtest) -> None:
    table = result.league.dropna(subset=["rank", "relative_rmse"])
    limit = min(table["relative_rmse"].max(), 3.0) * 1.12 if len(table) else 1.0
    colours = [style.MUTED if name == YARDSTICK else style.SIMULATED for name in table["method"]]
    bars = axes.barh(
        table["method"], table["relative_rmse"].clip(upper=limit / 1.12), 0.7, color=colours
    )
    axes.bar_label(
        bars,
        [f"{x:.2f}" for x in table["relative_rmse"]],
        padding=3,
        fontsize=9,
        backgroundcolor="white",
        zorder=0.95,
    )
    axes.axvline(1, color=style.OBSERVED, linewidth=0.8, zorder=0.9)
    axes.set(xlabel="RMSE as a multiple of that of frozen rates", xlim=(0, limit))
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")


def _best(ranked: list[str]) -> list[str]:
    return [name for rank, name in enumerate(ranked) if rank < METHODS_SHOWN or name == "comfert"]


def by_age(axes: Axes, result: Backtest, column: str, unit: str) -> None:
    """The best methods, the yardstick, and Comfert if it ran. apc only repeats its level."""
    ranked = [
        name
        for name in result.league.dropna(subset="rank")["method"]
        if name not in (YARDSTICK, "apc")
    ]
    shown = _best(ranked)
    colours = dict(zip(shown, style.PALETTE, strict=False))
    if column == "coverage":
        able = set(result.league.dropna(subset=column)["method"])
        shown = _best([name for name in ranked if name in able])
        # A method keeps the colour that it has in the other charts.
        kept = {name: colours[name] for name in shown if name in colours}
        spare = [colour for colour in reversed(style.PALETTE) if colour not in kept.values()]
        colours = {name: kept.get(name) or spare.pop(0) for name in shown}
        axes.axhline(0.95, color=style.OBSERVED, linewidth=0.8)
        axes.set_ylim(-0.02, 1.02)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    for name, colour in [(YARDSTICK, style.MUTED), *colours.items()]:
        own = result.by_age[result.by_age["method"] == name]
        axes.plot(own["age"], own[column], ".-", color=colour, label=name, linewidth=1.3)
    axes.set(xlabel="Age at the cut", ylabel=unit)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    axes.legend()
