"""How the calibrations of several countries are shown."""

import textwrap
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from inputs.bundled import catalogue

from ..fitting.summary import FAILED, SKIPPED, Calibrations
from .calibrate import FINDINGS
from .methods import Methods, written
from .people import Cell
from .style import FULL, LEAD, OBSERVED, SECOND, SIMULATED, STRIP, THIRD, Chart, Digest, formatted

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
        axes.set_ylim(0, 1.08 * series[["observed", "simulated"]].max().max())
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


LONGEST_TABLE = 20  # of countries in the terminal, and above the figures of the report
FAILURES_SHOWN = 10
_COLUMNS = {
    "r2_rates": ("R² of rates", ".3f"),
    "rmse_rates": ("RMSE of rates", ".4f"),
    "rmse_tfr": ("RMSE of TFR", ".3f"),
    "seconds": ("Seconds", ".0f"),
}


def _page(page: int) -> Chart:
    return Chart(
        "Observed and fitted TFR" + (f", page {page + 1}" if page else ""),
        "The largest errors come first. Each country has its own scale; ages are 15 to 49.",
        partial(tfr_page, page=page),
        FULL,
        panels=True,
        applies=lambda result: len(result.fitted) > page * PAGE,
    )


# The indicators that are set side by side: each one's heading, and its format.
COMPARED = {
    "women": ("Women asked", ",.0f"),
    "surveyed_tfr": ("TFR in the survey", ".2f"),
    **{name: FINDINGS[name] for name in ("tfr", "mean_age_1", "desired", "modern_use")},
    "childless": ("Childless at 50", ".0%"),
}
MOST_COMPARED = 60


def _is_compared(result: Calibrations) -> bool:
    return result.indicators is not None and 2 <= len(result.fitted) <= MOST_COMPARED


def _ranked(result: Calibrations, indicator: str) -> pd.DataFrame:
    """Its rows by code, from the highest TFR to the lowest."""
    assert result.indicators is not None
    table = result.indicators.set_index("code")
    order = table[table["indicator"] == "tfr"].sort_values("value", ascending=False).index
    return table[table["indicator"] == indicator].reindex(order)


def comparison(axes: Axes, result: Calibrations) -> None:
    count = len(result.fitted)
    axes.figure.set_figheight(1.3 + 0.28 * count)  # type: ignore[union-attr]
    for indicator, label, colour, offset in (
        ("tfr", "Fitted", SIMULATED, 0),
        ("surveyed_tfr", "The survey's own", OBSERVED, 0.25),
    ):
        if (rows := _ranked(result, indicator))["value"].notna().any():
            places = np.arange(count) + offset
            axes.hlines(places, rows["low"], rows["high"], color=colour, lw=2 - 4 * offset)
            axes.plot(rows["value"], places, "o", color=colour, ms=6 - 10 * offset, label=label)
    names = [
        textwrap.shorten(name, 30, placeholder="…") for name in _ranked(result, "tfr")["country"]
    ]
    axes.set_yticks(range(count), names)
    axes.set(ylim=(count - 0.4, -0.6), xlabel="Births per woman")
    axes.legend(loc="lower right")


def compared_table(result: Calibrations) -> pd.DataFrame | None:
    if not _is_compared(result):
        return None
    columns: dict[str, list[Any]] = {"": _ranked(result, "tfr")["country"].tolist()}
    for name, (label, form) in COMPARED.items():
        if (rows := _ranked(result, name))["value"].notna().any():
            columns[label] = [
                Cell.between(own, form) for own in rows[["value", "low", "high"]].to_numpy()
            ]
    return pd.DataFrame(columns)


def _answer(result: Calibrations) -> list[str]:
    if not _is_compared(result):
        return []
    ends = _ranked(result, "tfr").iloc[[0, -1]]
    high, low = (
        f"{name}, at {Cell.between(own, '.2f').beside('births per woman')} in {year}"
        for name, year, *own in ends[["country", "year", "value", "low", "high"]].to_numpy()
    )
    overlap = " Their intervals overlap." * bool(ends["low"].iloc[0] <= ends["high"].iloc[1])
    return [f"Fitted fertility is highest in {high}, and lowest in {low}.{overlap}"]


CHARTS = {
    "comparison": Chart(
        "Fertility, side by side",
        "In the last fitted year, with intervals. A survey's own is of its last three years.",
        comparison,
        LEAD,
        applies=_is_compared,
        leads=True,
    ),
    "errors": Chart(
        "Every country's errors",
        "The best fits are at the top left. The worst are marked with their codes.",
        errors,
        STRIP,
        applies=lambda result: len(result.fitted) > 2 * NAMED,
    ),
    "tfr": _page(0),
    **{f"tfr_{n + 1}": _page(n) for n in range(1, -(-len(catalogue()) // PAGE))},
}

overview = tfr_page


def digest(result: Calibrations) -> Digest:
    table, failed, figures = result.countries, result.failed, result.headline
    skipped, grades = int((table["status"] == SKIPPED).sum()), result.fitted["verdict"].tolist()
    is_long = len(table) > LONGEST_TABLE
    cards = {f"{grade.capitalize()} fits": str(grades.count(grade)) for grade in VERDICTS}
    cards["Failed"] = str(len(failed))
    if grades:
        cards["Median R² of rates"] = f"{figures['median_r2_rates']:.3f}"
        cards["Median RMSE of the TFR"] = f"{figures['median_rmse_tfr']:.3f}"
    reasons = {f"{name} failed": why for name, why in failed[["country", "error"]].to_numpy()}
    reasons = dict(list(reasons.items())[:FAILURES_SHOWN])
    if len(failed) > FAILURES_SHOWN:
        reasons[f"{len(failed) - FAILURES_SHOWN} more failed"] = "countries.csv says why."
    shown = worst_first(result)[:LONGEST_TABLE] if is_long else table
    return Digest(
        f"Comfert fitted to {result.subject}",
        f"{len(grades) - skipped} fitted now, {skipped} done earlier, {len(failed)} failed. "
        f"Effort {result.settings['effort']:g}, seed {result.seed}.",
        cards=cards,
        table=text_rows(shown).drop(columns=["code", "Region", "why"]),
        footnote="These have the largest errors of the TFR; countries.csv has all." * is_long,
        lists=reasons,
        answer=_answer(result),
    )


def methods(result: Calibrations) -> Methods:
    settings = result.settings
    sentences = [
        "We fitted Comfert, a discrete-event microsimulation of reproductive lives after Ciganda "
        f"and Todd (2019), to the age-specific fertility rates of {result.subject}, each on its "
        "own, through a Gaussian-process emulator over Latin hypercube samples (method "
        f"{settings['method']}, effort {settings['effort']:g}, seed {result.seed})",
        f"Each fit was judged on a fresh simulation of {settings['women']:,} women in each birth "
        "cohort, and its own report names its data",
    ]
    if result.indicators is not None and (result.indicators["indicator"] == "women").any():
        sentences.append(
            "Each group's rates and other figures were estimated from the survey with their joint "
            "sampling covariance, and drawn toward those of all women by a Fay-Herriot estimator"
        )
    return written(sentences, result.versions, ())


def text_rows(table: pd.DataFrame) -> pd.DataFrame:
    numbers = {label: formatted(table[name], form) for name, (label, form) in _COLUMNS.items()}
    words = {name.capitalize(): table[name] for name in ("country", "region", "status", "verdict")}
    why = table["error"].where(table["status"] == FAILED, table["verdict_text"])
    return pd.DataFrame(words | numbers | {"code": table["code"], "why": why})
