"""How scenarios are shown."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from ...scenarios.comparison import Scenarios
from ...scenarios.definitions import BASE, Scenario
from ...scenarios.experiment import EnsembleResult
from .. import contrasts
from ..chart import STRIP, Chart
from . import Digest
from .simulate import sample

INDICATORS = {
    "tfr": (
        "Total fertility rate",
        "Lines are means over the parameter sets. The band on the left is the base's. On the "
        "right, the dark band is simulation noise, and the pale one adds the parameters' range. "
        "A sudden change moves births in time, so it can swing the TFR far more than completed "
        "fertility.",
    ),
    "completed": (
        "Completed fertility",
        "Births per woman who reached 50. A cohort that was still having children when the data "
        "end is a forecast.",
    ),
    "mean_age": ("Mean age at birth", "The mean of each year's schedule of rates."),
    "gap": (
        "Fertility gap",
        "Achieved less desired family size, among the women who formed a union.",
    ),
}
CHARTS = {
    name: Chart(*words, partial(contrasts.levels_and_differences, indicator=name), STRIP, True)
    for name, words in INDICATORS.items()
} | {
    "transitions": Chart(
        "Education and work in the base",
        "Comfert extends a table by exponential smoothing with a damped trend, on the logit scale.",
        contrasts.transitions,
        STRIP,
        panels=True,
    )
}


def overview(figure: Figure, result: Scenarios) -> None:
    """The indicators of the paper's figures 11 and 12."""
    for axes, (name, words) in zip(figure.subplots(2, 2).flat, INDICATORS.items(), strict=True):
        contrasts.scenario_lines(axes, result, name)
        axes.set_title(words[0])
    contrasts.scenario_legend(figure, result)


def digest(result: Scenarios) -> Digest:
    until, table = result.settings["until"], result.scenarios
    rows = table[(table["indicator"] == "tfr") & (table["year"] == until)]
    shown = pd.DataFrame(
        {
            "Scenario": rows["scenario"],
            f"TFR in {until}": rows["value"].map("{:.2f}".format),
            "Band": spans(rows, "low", "high", ".2f"),
            "Difference": rows["difference"].map("{:+.3f}".format),
            **uncertainty(result, rows, "difference_"),
        }
    )
    shown.iloc[(rows["scenario"] == BASE).to_numpy(), 3:] = ""
    return Digest(
        f"Scenarios for {result.model.country.name}, to {until}",
        design(result),
        table=shown if result.definitions else shown.iloc[:, :3],
        lists={scenario.name: _story(scenario, table) for scenario in result.definitions},
    )


def _story(scenario: Scenario, table: pd.DataFrame) -> str:
    """What the scenario changes, and the effects that the last year's TFR does not show."""
    sentences = ["; ".join(change.describe() for change in scenario.changes) or "no change"]
    rows = table[(table["scenario"] == scenario.name) & (table["difference"].abs() > 0)]
    if len(tfr := rows[rows["indicator"] == "tfr"]):
        peak = tfr.iloc[int(tfr["difference"].abs().argmax())]
        sentences.append(f"The TFR differs most in {peak['year']}, by {_difference(peak)}")
    if len(completed := rows[rows["indicator"] == "completed"]):
        last = completed.iloc[-1]
        sentences.append(
            f"Completed fertility of the cohort of {last['cohort']}: {_difference(last)}"
        )
    return ". ".join(sentences) + "."


def _difference(row: pd.Series) -> str:
    return "{difference:+.3f} ({difference_low:+.3f} to {difference_high:+.3f})".format_map(row)


def design(result: EnsembleResult) -> str:
    sets = len(result.ensemble)
    over = "one parameter set" if sets == 1 else f"each of {sets} parameter sets"
    return (
        "Every figure is simulated, with the same women in each variant: "
        f"{sample(result)}, for {over} from {result.model.origin}."
    )


def uncertainty(result: EnsembleResult, rows: pd.DataFrame, prefix: str) -> dict[str, object]:
    """Columns for the whole interval of a difference, and for its two sources."""
    parameters = spans(rows, f"{prefix}parameter_low", f"{prefix}parameter_high", "+.3f")
    hidden = (rows[f"{prefix}parameter_low"] == rows[f"{prefix}parameter_high"]) & (
        rows["sign"] != "none"
    )
    parameters = list(pd.Series(parameters, rows.index).mask(hidden, "hidden by noise"))
    return {
        "Interval": spans(rows, f"{prefix}low", f"{prefix}high", "+.3f"),
        "Noise": rows[f"{prefix}noise"].map("±{:.3f}".format),
        "Parameters": parameters if len(result.ensemble) > 1 else "unknown",
        "Sign": rows["sign"],
    }


def spans(rows: pd.DataFrame, low: str, high: str, form: str) -> list[str]:
    return [f"{a:{form}} to {b:{form}}" for a, b in zip(rows[low], rows[high], strict=True)]
