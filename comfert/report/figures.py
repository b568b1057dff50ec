"""The figures that a result has, with their titles and captions."""

import io
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure

from inputs import InputError, suggest

from ..fitting.result import Calibration
from ..simulation import Simulation
from . import diagnostics, schedules, trends
from .style import STYLE, NotebookFigure

HALF, FULL = (5.2, 3.4), (10.4, 5.2)  # inches: half and all of the page's width
# Fixed margins for the plain charts: working out a layout would double the time to draw them.
MARGINS: dict[str, Any] = {"left": 0.135, "right": 0.97, "bottom": 0.14, "top": 0.97}


class Chart(NamedTuple):
    title: str
    caption: str
    draw: Callable[..., None]
    size: tuple[float, float] = HALF
    panels: bool = False  # whether `draw` takes the whole figure, not one pair of axes


TRENDS = {
    "tfr": Chart(
        "Total fertility rate",
        "The sum of each year's rates over all ages. Observed values cover ages 15 to 49.",
        trends.tfr,
    ),
    "mean_age": Chart(
        "Mean age at birth", "The mean of each year's schedule of rates.", trends.mean_age
    ),
    "completed": Chart(
        "Completed fertility",
        "Births per woman who reached 50. Observed values sum the period rates diagonally.",
        trends.completed,
    ),
    "desired": Chart(
        "Desired family size",
        "The mean among women aged 20 to 50 in a union. Observed values are from surveys.",
        trends.desired,
    ),
    "unplanned": Chart(
        "Unplanned births",
        "A birth is unplanned if the woman was not trying for it, and unwanted if it also took "
        "her past her desired family size.",
        trends.unplanned,
    ),
}
SIMULATION = {
    "rates": Chart(
        "Rates by age", "Births per person-year, by completed age.", schedules.simulated_rates
    ),
    **TRENDS,
}
CALIBRATION = {
    "rates": Chart(
        "Observed and simulated rates",
        "Births per person-year, in the age groups of the observed table.",
        schedules.fitted_rates,
        FULL,
        panels=True,
    ),
    "residuals": Chart(
        "Where the fit misses",
        "Red is too many simulated births, blue too few, and grey not observed. A vertical band "
        "is something that happened in a period; a rising one, to a cohort.",
        schedules.residuals,
        (FULL[0], 3.8),
    ),
    **TRENDS,
    "emulator": Chart(
        "Emulator check",
        "Runs that the emulator had not seen. It only guides the search: every other figure here "
        "comes from the simulator.",
        diagnostics.emulator,
    ),
    "parameters": Chart(
        "What the data pins down",
        "Each tick is one parameter set of the ensemble. Where they spread, the data does not "
        "tell the values apart.",
        diagnostics.parameters,
        FULL,
    ),
}
# Drawn on request, but not in the report.
EXTRA = {"education": Chart("Completed fertility by education", "", trends.education)}


def charts_for(result: Simulation) -> dict[str, Chart]:
    return CALIBRATION if isinstance(result, Calibration) else SIMULATION


def figure(result: Simulation, name: str | None, years: Sequence[int] | None) -> Figure:
    """A figure with its title, to stand on its own."""
    charts, country = charts_for(result) | EXTRA, result.model.country.name
    if name is not None and name not in charts:
        raise InputError(
            f"There is no figure {name!r}.{suggest(str(name), charts)} "
            f"Choose from {', '.join(charts)}."
        )
    if years is not None and name != "rates":
        raise InputError('Only the figure of rates takes years. Use plot("rates", years=...).')
    with rc_context(STYLE):
        if name is None:
            drawn = _overview(result)
        else:
            drawn = _draw(result, name, charts[name], {} if years is None else {"years": years})
            drawn.set_layout_engine("constrained")
        drawn.suptitle(country if name is None else f"{charts[name].title}, {country}")
    return drawn


def svg(result: Simulation, name: str) -> str:
    """A figure of the report, whose title and caption are on the page."""
    text = io.StringIO()
    with rc_context(STYLE):
        drawn = _draw(result, name, charts_for(result)[name], {})
        drawn.savefig(text, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return text.getvalue()


def _draw(result: Simulation, name: str, chart: Chart, options: dict[str, Any]) -> Figure:
    width, height = chart.size
    if name == "parameters" and isinstance(result, Calibration):
        height = 1.1 + 0.2 * len(result.estimates)
    drawn = NotebookFigure((width, height), layout=None if chart.size == HALF else "constrained")
    if chart.size == HALF:
        drawn.subplots_adjust(**MARGINS)
    chart.draw(drawn if chart.panels else drawn.subplots(), result, **options)
    return drawn


def _overview(result: Simulation) -> Figure:
    drawn = NotebookFigure((12, 6.4), layout="constrained")
    for axes, chart in zip(drawn.subplots(2, 3).flat, SIMULATION.values(), strict=True):
        chart.draw(axes, result)
        axes.set_title(chart.title)
    return drawn
