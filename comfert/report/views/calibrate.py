"""How a calibration is shown."""

from ...fitting.result import Calibration
from .. import diagnostics, schedules
from ..chart import FULL, STRIP, Chart
from . import Digest, simulate
from .simulate import TRENDS, sample

BAND = "The band is the range of the ensemble; any dots are surveys."
MORE_WORDS = {
    "tfr": "Observed values cover ages 15 to 49.",
    "completed": "Observed values sum the period rates along their diagonals.",
    "desired": BAND,
    "unplanned": BAND,
}
CHARTS = {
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
        STRIP,
    ),
    **{
        name: chart._replace(caption=f"{chart.caption} {MORE_WORDS.get(name, '')}")
        for name, chart in TRENDS.items()
    },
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
        panels=True,
    ),
}
ERROR_LABELS = {
    "rmse_rates": ("RMSE of rates", ".4f"),
    "r2_rates": ("R² of rates", ".3f"),
    "rmse_tfr": ("RMSE of the TFR", ".3f"),
    "rmse_desired": ("RMSE of desired size", ".3f"),
    "rmse_unplanned": ("RMSE of unplanned share", ".3f"),
    "rmse_unwanted": ("RMSE of unwanted share", ".3f"),
    "r2_emulator": ("R² of the emulator", ".2f"),
}

overview = simulate.overview


def digest(result: Calibration) -> Digest:
    (first, last), errors, table = result.model.fitted_years, result.headline, result.estimates
    groups = {status: table["status"] == status for status in diagnostics.STATUS_COLOURS}
    groups["on a bound"] = table["bound"] != "none"  # a loose one can be too
    names = {s.capitalize(): ", ".join(table["parameter"][rows]) for s, rows in groups.items()}
    return Digest(
        f"Comfert fitted to {result.model.country.name}, {first}-{last}",
        f"Rates: {result.observed.source}. Errors are of a fresh simulation of {sample(result)}.",
        cards={
            label: f"{errors[name]:{form}}"
            for name, (label, form) in ERROR_LABELS.items()
            if name in errors
        },
        lists={"Verdict": result.verdict.text}
        | {"Parameter sets that fit about as well": str(len(result.ensemble))}
        | {status: listed for status, listed in names.items() if listed},
    )
