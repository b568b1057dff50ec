"""Charts of rates by age: schedules for chosen years, and the map of what the fit misses."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from inputs import InputError

from ..fitting.result import Calibration
from ..simulation import Simulation
from . import style

CHOSEN_YEARS = 6


def simulated_rates(axes: Axes, result: Simulation, years: Sequence[int] | None = None) -> None:
    """The chosen years' schedules on one pair of axes."""
    chosen = _chosen(result.rates, years)
    for year, shade in zip(chosen, np.linspace(0.85, 0, len(chosen)), strict=True):
        rates = result.rates[result.rates["year"] == year]
        axes.plot(rates["age"] + 0.5, rates["asfr"], color=colormaps["viridis"](shade), label=year)
    axes.set(xlabel="Age", ylabel="Births per woman (simulated)", ylim=(0, None))
    axes.legend()


def fitted_rates(figure: Figure, result: Calibration, years: Sequence[int] | None = None) -> None:
    """A panel for each chosen year, with the observed rates over the simulated ones."""
    cells = _cells(result)
    chosen = _chosen(cells, years)
    columns = min(len(chosen), 3)
    grid = figure.subplots(
        -(-len(chosen) // columns), columns, sharex=True, sharey=True, squeeze=False
    )
    for axes, year in zip(grid.flat, chosen, strict=False):
        rows = cells[cells["year"] == year]
        ages, grouped = rows["age"] + rows["width"] / 2, rows["width"].max() > 1
        marker, size = ("s", 4) if grouped else (None, 3)
        axes.plot(
            ages, rows["simulated"], color=style.SIMULATED, marker=marker, ms=6, label="Simulated"
        )
        axes.plot(ages, rows["observed"], "o", color=style.OBSERVED, ms=size, label="Observed")
        axes.set_title(str(year))
    for axes in grid.flat[len(chosen) :]:
        axes.set_visible(False)
    grid[0, 0].set_ylim(bottom=0)
    grid.flat[len(chosen) - 1].legend()
    figure.supxlabel("Age", fontsize="medium")
    figure.supylabel("Births per woman", fontsize="medium")


def residuals(axes: Axes, result: Calibration) -> None:
    cells = _cells(result)
    first, youngest = cells["year"].min(), cells["age"].min()
    last, oldest = cells["year"].max() + 1, (cells["age"] + cells["width"]).max()
    grid = np.full((oldest - youngest, last - first), np.nan)
    errors = cells["simulated"] - cells["observed"]
    for year, age, width, error in zip(
        cells["year"], cells["age"], cells["width"], errors, strict=True
    ):
        grid[age - youngest : age - youngest + width, year - first] = error
    limit = max(errors.abs().max(), 0.01)
    image = axes.imshow(
        grid,
        cmap=colormaps["RdBu_r"].with_extremes(bad="#bbbbbb"),
        vmin=-limit,
        vmax=limit,
        origin="lower",
        extent=(first, last, youngest, oldest),
        aspect="auto",
        interpolation="nearest",
    )
    axes.set(xlabel="Year", ylabel="Age")
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=True))
    axes.grid(False)
    axes.figure.colorbar(image, label="Simulated less observed, births per woman")


def _cells(result: Calibration) -> pd.DataFrame:
    return result.comparison[result.comparison["target"] == "rates"].astype(
        {"age": int, "width": int}
    )


def _chosen(table: pd.DataFrame, years: Sequence[int] | None) -> list[int]:
    available = table["year"].unique()
    years = None if years is None else np.atleast_1d(years).tolist()
    if not years:
        places = np.unique(np.linspace(0, len(available) - 1, CHOSEN_YEARS).round().astype(int))
        return [int(year) for year in available[places]]
    if missing := [year for year in years if year not in available]:
        raise InputError(
            f"There are no rates for {missing[0]}. "
            f"Choose years from {available.min()} to {available.max()}."
        )
    return list(years)
