"""How a backtest of the cohort methods is shown."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from inputs.errors import counted, listing

from ...cohort.backtesting import Backtest
from .. import cohort_charts as charts
from ..cells import formatted
from ..chart import Chart
from . import Digest

CHARTS = {
    "league": Chart(
        "League table",
        "Each method against frozen rates, on the cases that it could do. Shorter is better; bars "
        "stop at 3.",
        charts.league,
        (10.4, 4.6),
    ),
    "rmse": Chart(
        "Error by age at the cut",
        "For the best methods, and frozen rates.",
        partial(charts.by_age, column="rmse", unit="RMSE, births per woman"),
    ),
    "bias": Chart(
        "Bias by age at the cut",
        "The forecast less what happened.",
        partial(charts.by_age, column="bias", unit="Births per woman"),
    ),
    "coverage": Chart(
        "Coverage of the 95% intervals",
        "How often they held what happened. The line marks 95%.",
        partial(charts.by_age, column="coverage", unit="Share of forecasts"),
    ),
}
_COLUMNS = {
    "rank": ("Rank", ".0f"),
    "relative_rmse": ("Against freeze", ".2f"),
    "rmse": ("RMSE", ".3f"),
    "bias": ("Bias", "+.3f"),
    "coverage": ("Coverage", ".0%"),
    "forecasts": ("Forecasts", ",.0f"),
    "failed": ("Failed", ".0f"),
}


def overview(figure: Figure, result: Backtest) -> None:
    panels = figure.subplot_mosaic([["league", "rmse"], ["league", "bias"]])
    for name, axes in panels.items():
        CHARTS[name].draw(axes, result)
        axes.set_title(CHARTS[name].title)


def digest(result: Backtest) -> Digest:
    settings, league = result.settings, result.league
    cuts = settings["cuts"]
    when = listing(cuts) if len(cuts) < 5 else f"{len(cuts)} years from {cuts[0]} to {cuts[-1]}"
    columns = {label: formatted(league[name], form) for name, (label, form) in _COLUMNS.items()}
    return Digest(
        f"Backtest of the cohort methods: {result.subject}",
        f"{counted(result.forecasts['population'].nunique(), 'population')}, cut at {when}; "
        f"cohorts aged {settings['ages'][0]} to {settings['ages'][1]} at the cut.",
        table=pd.DataFrame({"Method": league["method"]} | columns),
        footnote="Errors are in births a woman. Failed counts populations and cuts; failures.csv "
        "says why.",
    )


def age_table(result: Backtest) -> pd.DataFrame:
    table = result.by_age
    table = table[(table["age"] % 5 == 0) | (table["age"] == table["age"].min())]
    text = [f"{rmse:.3f} ({bias:+.3f})" for rmse, bias in table[["rmse", "bias"]].to_numpy()]
    wide = table.assign(text=text).pivot(index="method", columns="age", values="text")
    wide = wide.reindex(result.league["method"]).fillna("")
    return wide.rename(columns=lambda age: f"Age {age}").reset_index(names="Method")
