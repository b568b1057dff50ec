"""How a simulation is shown."""

import pandas as pd
from matplotlib.figure import Figure

from ...simulation import Simulation
from .. import schedules, trends
from ..cells import formatted
from ..chart import Chart
from . import Digest

TRENDS = {
    "tfr": Chart(
        "Total fertility rate",
        "The sum of each year's rates over all ages.",
        trends.tfr,
    ),
    "mean_age": Chart(
        "Mean age at birth", "The mean of each year's schedule of rates.", trends.mean_age
    ),
    "completed": Chart(
        "Completed fertility",
        "Births per woman who reached 50.",
        trends.completed,
    ),
    "desired": Chart(
        "Desired family size",
        "The mean among women aged 20 to 50 in a union.",
        trends.desired,
    ),
    "unplanned": Chart(
        "Unplanned births",
        "A birth is unplanned if the woman was not trying for it, and unwanted if it also took "
        "her past her desired family size.",
        trends.unplanned,
    ),
}
CHARTS = {
    "rates": Chart(
        "Rates by age", "Births per person-year, by completed age.", schedules.simulated_rates
    ),
    **TRENDS,
}
PERIOD_LABELS = {
    "tfr": ("TFR", ".2f"),
    "mean_age": ("Mean age", ".1f"),
    "unplanned": ("Unplanned", ".1%"),
    "unwanted": ("Unwanted", ".1%"),
    "desired": ("Desired size", ".2f"),
}


def overview(figure: Figure, result: Simulation) -> None:
    for axes, chart in zip(figure.subplots(2, 3).flat, CHARTS.values(), strict=True):
        chart.draw(axes, result)
        axes.set_title(chart.title)


def digest(result: Simulation) -> Digest:
    model = result.model
    return Digest(
        f"{model.country.name} simulated, {model.first_year}-{result.settings['until']}",
        f"Every figure is simulated: {sample(result)}. The parameters are from {model.origin}.",
        table=decades(result),
        footnote="* extrapolated" if result.period["extrapolated"].any() else "",
    )


def sample(result: Simulation) -> str:
    return f"{result.settings['women']:,} women a cohort, seed {result.seed}"


def decades(result: Simulation) -> pd.DataFrame:
    """The period indicators of every tenth year and the last, as text."""
    period = result.period
    rows = period[(period["year"] % 10 == 0) | (period["year"] == period["year"].max())]
    years = rows["year"].astype(str) + rows["extrapolated"].map({True: "*", False: ""})
    return pd.DataFrame(
        {"Year": years}
        | {label: formatted(rows[name], form) for name, (label, form) in PERIOD_LABELS.items()}
    )
