"""A result in words and small tables, shared by the terminal, the notebook and the page."""

import textwrap

import pandas as pd

from ..fitting.result import Calibration
from ..simulation import Simulation

ERROR_LABELS = {
    "rmse_rates": ("RMSE of rates", ".4f"),
    "r2_rates": ("R² of rates", ".3f"),
    "rmse_tfr": ("RMSE of the TFR", ".3f"),
    "rmse_desired": ("RMSE of desired size", ".3f"),
    "rmse_unplanned": ("RMSE of unplanned share", ".3f"),
    "rmse_unwanted": ("RMSE of unwanted share", ".3f"),
    "r2_emulator": ("R² of the emulator", ".2f"),
}
PERIOD_LABELS = {
    "tfr": ("TFR", ".2f"),
    "mean_age": ("Mean age", ".1f"),
    "unplanned": ("Unplanned", ".1%"),
    "unwanted": ("Unwanted", ".1%"),
    "desired": ("Desired size", ".2f"),
}
STATUSES = ("pinned down", "loose", "on a bound", "not assessed")


def title(result: Simulation) -> str:
    name, model = result.model.country.name, result.model
    if isinstance(result, Calibration):
        return f"Comfert fitted to {name}, {model.fitted_years[0]}-{model.fitted_years[1]}"
    return f"{name} simulated, {model.first_year}-{result.settings['until']}"


def subtitle(result: Simulation) -> str:
    size = f"{result.settings['women']:,} women a cohort, seed {result.seed}"
    if isinstance(result, Calibration):
        return f"Rates: {result.observed.source}. Errors are of a fresh simulation of {size}."
    return f"Every figure is simulated: {size}."


def errors(result: Simulation) -> dict[str, str]:
    """The errors of a fit, labelled and rounded; a plain simulation has none."""
    figures = result.headline
    return {
        label: f"{figures[name]:{form}}"
        for name, (label, form) in ERROR_LABELS.items()
        if name in figures
    }


def decades(result: Simulation) -> pd.DataFrame:
    """The period indicators of every tenth year and the last, as text."""
    period = result.period
    rows = period[(period["year"] % 10 == 0) | (period["year"] == period["year"].max())]
    years = rows["year"].astype(str) + rows["extrapolated"].map({True: "*", False: ""})
    return pd.DataFrame(
        {"Year": years}
        | {
            label: ["" if pd.isna(value) else f"{value:{form}}" for value in rows[name]]
            for name, (label, form) in PERIOD_LABELS.items()
        }
    )


def statuses(result: Simulation) -> dict[str, str]:
    """The free parameters, grouped by how well the data determines them."""
    if not isinstance(result, Calibration):
        return {}
    table = result.estimates
    groups = {status: table["status"] == status for status in STATUSES}
    groups["on a bound"] = table["bound"] != "none"  # a loose one can be too
    return {
        status.capitalize(): ", ".join(table["parameter"][rows])
        for status, rows in groups.items()
        if rows.any()
    }


def summary(result: Simulation) -> str:
    if isinstance(result, Calibration):
        body = [f"  {label:<25}{value}" for label, value in errors(result).items()]
        body += ["", f"Ensemble of parameter sets that fit about as well: {len(result.ensemble)}"]
        body += [_wrapped(f"  {status}: {names}") for status, names in statuses(result).items()]
    else:
        body = [decades(result).to_string(index=False)]
        body += ["* extrapolated"] * bool(result.period["extrapolated"].any())
    notes = [_wrapped(f"Note: {note}") for note in result.notes]
    return "\n".join([title(result), _wrapped(subtitle(result)), "", *body, "", *notes]).rstrip()


def _wrapped(line: str) -> str:
    return textwrap.fill(line, 100, subsequent_indent="    ", break_long_words=False)
