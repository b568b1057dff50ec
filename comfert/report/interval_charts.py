"""Charts of a birth-interval fit."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from inputs.errors import from_to

from ..intervals.fit import DurationFit
from . import style


def generalised(figure: Figure | SubFigure, result: DurationFit) -> None:
    """The paper's figure 1, with the rates of five cohorts averaged for each curve."""
    table = result.generalised
    groups = table["cohort"] // 5
    colours = dict(zip(groups.unique(), style.ramp(groups.nunique()), strict=True))
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    titles = {"tfr": "TFR: rates of the year a cohort turned 15", "cfr": "CFR: its own births"}
    for axes, (name, title) in zip(panels, titles.items(), strict=True):
        for group, rows in table.dropna(subset=name).groupby(groups):
            wide = rows.pivot(index="age", columns="cohort", values=name)
            steps = wide.diff()
            steps.iloc[0] = wide.iloc[0]
            curve = steps[steps.notna().mean(axis=1) >= 0.5].mean(axis=1).cumsum()
            axes.plot(curve.index, curve, color=colours[group])
        if table[name].isna().all():
            text = "No rates from age 15 on in the years before the survey"
            axes.text(0.5, 0.5, text, ha="center", color=style.MUTED, transform=axes.transAxes)
        axes.set(title=title, xlabel="Exact age")
    panels[0].set(ylabel="Births per woman", ylim=(0, None))
    spans = table["cohort"].groupby(groups).agg(["min", "max"]).to_numpy()
    keys = [Line2D([], [], color=colour) for colour in colours.values()]
    panels[1].legend(
        keys,
        [from_to(*span) for span in spans],
        title="Born",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=1 + len(keys) // 15,
    )


def survival(figure: Figure | SubFigure, result: DurationFit) -> None:
    parities = result.survival.groupby(result.survival["parity"].astype(str))
    panels = figure.subplots(1, parities.ngroups, sharey=True, squeeze=False)[0]
    for axes, (parity, rows) in zip(panels, parities, strict=True):
        axes.plot(rows["years"], rows["observed"], "o", color=style.OBSERVED, markersize=2.5)
        axes.plot(rows["years"], rows["fitted"], color=style.SIMULATED)
        if len(rows) == 1:
            axes.text(0.5, 0.5, "Too few women", ha="center", color=style.MUTED)
            axes.set_xlim(0, 1)
        start = "age 15" if parity == "0" else "the last birth"
        axes.set(title=f"Parity {parity}", xlabel=f"Years since {start}", ylim=(0, 1.02))
    panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    panels[0].set_ylabel("No further birth yet")
    panels[-1].legend(["Kaplan-Meier", "Fitted"])


def backtest(axes: Axes, result: DurationFit) -> None:
    table = result.backtest
    place, margin = np.arange(len(table)), 1.96 * table["se"]
    axes.errorbar(place, table["observed"], margin, fmt="o", color=style.OBSERVED, label="Observed")
    axes.plot(place + 0.15, table["projected"], "s", color=style.SIMULATED, label="Projected")
    axes.vlines(place + 0.15, table["low"], table["high"], color=style.SIMULATED)
    axes.plot(place - 0.15, table["frozen"], "x", color=style.MUTED, label="At frozen rates")
    axes.set_xticks(place, age_groups(table))
    years = result.settings["backtest_years"]
    axes.set(xlabel="Age at the cut", ylabel=f"Births per woman in {years} years", ylim=(0, None))
    axes.legend()


def rates(axes: Axes, result: DurationFit) -> None:
    waves = result.rates.groupby("wave", sort=False)
    for (wave, rows), colour in zip(waves, style.ramp(waves.ngroups), strict=True):
        axes.plot(rows["age"] + rows["width"] / 2, rows["asfr"], "o-", color=colour, label=wave)
    axes.set(xlabel="Age", ylabel="Births per woman a year", ylim=(0, None))
    axes.legend(title="Wave")


def age_groups(table: pd.DataFrame) -> list[str]:
    return [f"{age}-{age + width - 1}" for age, width in table[["age", "width"]].to_numpy()]
