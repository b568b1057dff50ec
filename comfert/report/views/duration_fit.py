"""How a fit of birth intervals is shown."""

import pandas as pd
from matplotlib.figure import Figure

from duration.backtest import errors
from inputs.errors import listing

from ...intervals.fit import DurationFit
from .. import interval_charts as charts
from ..chart import STRIP, Chart
from . import Digest

CHARTS = {
    "survival": Chart(
        "Fitted and observed intervals",
        "The share of women who have not yet had their next birth. A curve ends where fewer than "
        "20 are still observed.",
        charts.survival,
        (10.4, 3.2),
        panels=True,
    ),
    "backtest": Chart(
        "Backtest",
        "The model fitted to the histories as they stood some years before the survey, and "
        "projected to it. Lines are 95% intervals. Education is that of the survey.",
        charts.backtest,
        applies=lambda result: len(result.backtest) > 0,
    ),
    "rates": Chart(
        "Recent rates by age",
        "From the histories, in the three years before a wave.",
        charts.rates,
        applies=lambda result: len(result.rates) > 0,
    ),
    "generalised": Chart(
        "Generalised total and completed fertility",
        "From the histories alone, not the model. Where fertility falls or is put off, the TFR "
        "that a cohort saw at 15 is above what it goes on to have.",
        charts.generalised,
        STRIP,
        panels=True,
    ),
}


def overview(figure: Figure, result: DurationFit) -> None:
    grid = figure.add_gridspec(2, 1)
    above, below = (figure.add_subfigure(grid[row]) for row in range(2))
    charts.survival(above, result)
    charts.generalised(below, result)


def digest(result: DurationFit) -> Digest:
    figures, settings, model = result.headline, result.settings, result.settings["model"]
    cards = {
        "Women": f"{figures['women']:,}",
        "Spells": f"{figures['spells']:,}",
        "Log-likelihood": f"{figures['log_likelihood']:,.3f}",
    }
    if "tfr" in figures:
        cards[_tfr_name(result.last_rates)] = f"{figures['tfr']:.4f}"
    lists = {"Records": _records(result)}
    if len(result.backtest):
        cards["Backtest error"] = f"{figures['backtest_rmse']:.3f}"
        lists["Backtest"] = backtest_sentence(result)
    name = f"the formula {model['formula']}" if model["name"] == "formula" else model["name"]
    layouts = listing(dict.fromkeys(file["layout"] for file in result.origin.files))
    stopping = " In stopping, it makes no further birth likelier." if model["stopping"] else ""
    return Digest(
        f"Birth intervals in {result.subject}",
        f"Read as {layouts}. Log-logistic model: {name}. Standard errors are {settings['errors']}.",
        cards,
        regression_table(result),
        f"A positive coefficient lengthens the interval.{stopping}\n"
        "Standard errors in brackets. *** p<0.01, ** p<0.05, * p<0.1",
        lists,
    )


def regression_table(result: DurationFit) -> pd.DataFrame:
    """One column for each equation."""
    columns: dict[str, dict[str, str]] = {}
    for term, estimate, se, p in result.coefficients[["term", "estimate", "se", "p"]].to_numpy():
        equation = "Estimate"
        if result.settings["model"]["by_parity"]:
            equation, term = term.split(": ", 1)
        stars = "*" * sum(p < level for level in (0.01, 0.05, 0.1))
        cell = f"{estimate:.4g} ({se:.3g}){stars:<3}"
        columns.setdefault(equation.capitalize(), {})[term] = cell
    terms = list(dict.fromkeys(t for column in reversed(columns.values()) for t in column))
    cells = {name: [column.get(term, "") for term in terms] for name, column in columns.items()}
    return pd.DataFrame({"Term": terms} | cells)


def backtest_sentence(result: DurationFit) -> str:
    (bias, error), (_, frozen) = (errors(result.backtest, c) for c in ("projected", "frozen"))
    return (
        f"Fitted to the histories as of {result.settings['backtest_years']} years earlier, the "
        f"model misses the births since by {error:.3f} a woman in a typical age group (bias "
        f"{bias:+.3f}). Frozen rates miss them by {frozen:.3f}."
    )


def sample_table(result: DurationFit) -> pd.DataFrame:
    table = result.descriptives
    text = [
        f"{value:,.0f}" if name == "women" else f"{value:.2f}"
        for name, value in zip(table["statistic"], table["value"], strict=True)
    ]
    wide = table.assign(value=text).pivot(index="statistic", columns="wave", values="value")
    wide = wide.loc[table["statistic"].unique(), table["wave"].unique()].fillna("")
    return wide.rename(index=lambda name: name[0].upper() + name[1:]).reset_index(names="Wave")


def _tfr_name(rates: pd.DataFrame) -> str:
    """A sum over only some of the ages says so."""
    first, end = rates["age"].min(), (rates["age"] + rates["width"]).max()
    ages = "" if first == 15 and end >= 45 else f", ages {first}-{end - 1} only"
    return f"TFR before {rates['wave'].iloc[0]}{ages}"


def _records(result: DurationFit) -> str:
    counts = result.records.groupby(["unit", "status"], sort=False)["count"].sum()
    parts = [
        f"{unit}: {', '.join(f'{n:,} {status}' for (_, status), n in own.items())}"  # type: ignore[misc,has-type]
        for unit, own in counts.groupby(level="unit", sort=False)
    ]
    return "; ".join(parts) + ". The report gives the reasons."
