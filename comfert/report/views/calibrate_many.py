"""How the calibrations of several countries are shown."""

from functools import partial

import pandas as pd

from inputs.countries import catalogue

from ...fitting.comparing import FAILED, SKIPPED, Calibrations
from .. import country_charts as charts
from ..cells import formatted
from ..chart import FULL, STRIP, Chart
from . import Digest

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
        partial(charts.tfr_page, page=page),
        FULL,
        panels=True,
        applies=lambda result: len(result.fitted) > page * charts.PAGE,
    )


CHARTS = {
    "errors": Chart(
        "Every country's errors",
        "The best fits are at the top left. The worst are marked with their codes.",
        charts.errors,
        STRIP,
        applies=lambda result: len(result.fitted) > 2 * charts.NAMED,
    ),
    "tfr": _page(0),
    **{f"tfr_{n + 1}": _page(n) for n in range(1, -(-len(catalogue()) // charts.PAGE))},
}

overview = charts.tfr_page


def digest(result: Calibrations) -> Digest:
    table, failed, figures = result.countries, result.failed, result.headline
    skipped, grades = int((table["status"] == SKIPPED).sum()), result.fitted["verdict"].tolist()
    is_long = len(table) > LONGEST_TABLE
    cards = {f"{grade.capitalize()} fits": str(grades.count(grade)) for grade in charts.VERDICTS}
    cards["Failed"] = str(len(failed))
    if grades:
        cards["Median R² of rates"] = f"{figures['median_r2_rates']:.3f}"
        cards["Median RMSE of the TFR"] = f"{figures['median_rmse_tfr']:.3f}"
    reasons = {f"{name} failed": why for name, why in failed[["country", "error"]].to_numpy()}
    reasons = dict(list(reasons.items())[:FAILURES_SHOWN])
    if len(failed) > FAILURES_SHOWN:
        reasons[f"{len(failed) - FAILURES_SHOWN} more failed"] = "countries.csv says why."
    shown = charts.worst_first(result)[:LONGEST_TABLE] if is_long else table
    return Digest(
        f"Comfert fitted to {result.subject}",
        f"{len(grades) - skipped} fitted now, {skipped} done earlier, {len(failed)} failed. "
        f"Effort {result.settings['effort']:g}, seed {result.seed}.",
        cards=cards,
        table=text_rows(shown).drop(columns=["code", "Region", "why"]),
        footnote="These have the largest errors of the TFR; countries.csv has all." * is_long,
        lists=reasons,
    )


def text_rows(table: pd.DataFrame) -> pd.DataFrame:
    numbers = {label: formatted(table[name], form) for name, (label, form) in _COLUMNS.items()}
    words = {name.capitalize(): table[name] for name in ("country", "region", "status", "verdict")}
    why = table["error"].where(table["status"] == FAILED, table["verdict_text"])
    return pd.DataFrame(words | numbers | {"code": table["code"], "why": why})
