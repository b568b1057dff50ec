"""Figures that compare the fits of several countries."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from ..fitting.comparing import Calibrations
from .style import OBSERVED, SECOND, SIMULATED, THIRD

PAGE = 30  # countries in one figure
NAMED = 6  # of the worst, in the plot of errors
VERDICTS = {"good": (THIRD, "o"), "fair": (SIMULATED, "s"), "poor": (SECOND, "^")}


def worst_first(result: Calibrations) -> pd.DataFrame:
    return result.fitted.sort_values("rmse_tfr", ascending=False, kind="stable")


def tfr_page(figure: Figure, result: Calibrations, page: int = 0) -> None:
    shown = worst_first(result)[page * PAGE : (page + 1) * PAGE]
    if shown.empty:
        figure.text(0.5, 0.5, "No country was fitted.", ha="center")
        return
    count = len(shown)
    columns = 5 if page or count > 12 else 2 if count in (1, 2, 4) else 3
    rows = -(-count // columns)
    width = figure.get_figwidth()
    figure.set_size_inches(width, 0.6 + rows * 0.75 * width / columns)
    for number, row in enumerate(shown.to_dict("records")):
        axes = figure.add_subplot(rows, columns, number + 1)
        series = result.tfr[result.tfr["code"] == row["code"]]
        years = series["year"]
        axes.plot(years, series["observed"], ".", color=OBSERVED, ms=14 / columns, label="Observed")
        axes.plot(years, series["simulated"], color=SIMULATED, lw=1.4, label="Fitted")
        name, room = row["country"], 115 // columns
        name = name if len(name) <= room else f"{name[: room - 1]}…"
        axes.set_title(f"{name}\n{row['verdict']}, RMSE {row['rmse_tfr']:.2f}", fontsize=9)
        axes.set_ylim(0, 1.08 * series[["observed", "simulated"]].to_numpy().max())
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        axes.tick_params(labelsize=8)
    figure.axes[0].legend(loc="lower left", fontsize=8)
    figure.supylabel("Births per woman", fontsize=10)


def errors(axes: Axes, result: Calibrations) -> None:
    table = worst_first(result)
    for grade, (colour, marker) in VERDICTS.items():
        if len(rows := table[table["verdict"] == grade]):
            label = f"{grade.capitalize()} ({len(rows)})"
            axes.plot(rows["rmse_tfr"], rows["r2_rates"], marker, color=colour, ms=4, label=label)
    worst = pd.concat([table[:NAMED], table.nsmallest(NAMED, "r2_rates")]).drop_duplicates("code")
    for row in worst.dropna(subset="r2_rates").to_dict("records"):
        point = row["rmse_tfr"], row["r2_rates"]
        axes.annotate(row["code"], point, xytext=(4, 2), textcoords="offset points", fontsize=8)
    axes.set(xlabel="RMSE of the TFR, births per woman", ylabel="R² of the rates")
    axes.set_xlim(left=0)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:.2f}"))
    axes.legend(loc="lower left")
