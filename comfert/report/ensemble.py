"""How a fit of the paper's model is shown: by its ensemble of parameter sets that fit as well."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..fitting.result import Calibration
from . import style
from .posterior import emulator_check
from .style import FULL, Chart, Digest

BAND = "The band is the range of the ensemble; any diamonds are surveys."
CAPTIONS = {"desired": BAND, "unplanned": BAND}
STATUS_COLOURS = {
    "pinned down": style.SIMULATED,
    "loose": style.SECOND,
    "on a bound": style.THIRD,
    "not assessed": style.MUTED,
}


def emulator(axes: Axes, result: Calibration) -> None:
    emulator_check(axes, result, f"Unseen runs (R² = {result.headline['r2_emulator']:.2f})")


def parameters(figure: Figure, result: Calibration) -> None:
    """Each member of the ensemble, placed within the range that was searched."""
    table = result.estimates
    figure.set_figheight(1.1 + 0.2 * len(table))
    axes = figure.subplots()
    low, high = table["search_low"].to_numpy(), table["search_high"].to_numpy()
    places = (result.ensemble[table["parameter"]].to_numpy() - low) / (high - low)
    for status, colour in STATUS_COLOURS.items():
        rows = np.flatnonzero(table["status"] == status)
        if len(rows):
            members = places[:, rows]
            ends = members.min(axis=0), members.max(axis=0)
            axes.hlines(
                rows, *ends, color=colour, alpha=0.35, linewidth=8, label=status.capitalize()
            )
            heights = np.tile(rows, len(members))
            axes.plot(members.ravel(), heights, "|", color=colour, markersize=9)
    axes.plot(places[0], range(len(table)), "o", color=style.OBSERVED, ms=4, label="Best fit")
    axes.set_yticks(range(len(table)), table["parameter"], fontsize=9)
    axes.set_xticks([0, 0.5, 1], ["Lowest searched", "Middle", "Highest searched"])
    axes.set(xlim=(-0.04, 1.04), ylim=(len(table) - 0.4, -0.6))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)


CHARTS = {
    "emulator": Chart(
        "Emulator check",
        "Runs that the emulator had not seen. It only guides the search: every other figure here "
        "comes from the simulator.",
        emulator,
        section="The search",
    ),
    "parameters": Chart(
        "What the data pins down",
        "Each tick is one parameter set of the ensemble. Where they spread, the data does not "
        "tell the values apart.",
        parameters,
        FULL,
        panels=True,
        section="The search",
    ),
}


def charts(result: Calibration) -> dict[str, Chart]:
    return CHARTS


def digest(result: Calibration, shared: Digest) -> Digest:
    table = result.estimates
    groups = {status: table["status"] == status for status in STATUS_COLOURS}
    groups["on a bound"] = table["bound"] != "none"  # a loose one can be too
    names = {s.capitalize(): ", ".join(table["parameter"][rows]) for s, rows in groups.items()}
    count = {"Parameter sets that fit about as well": str(len(result.ensemble))}
    lines = count | {status: listed for status, listed in names.items() if listed}
    return shared._replace(lists={**(shared.lists or {}), **lines})


def own_parts(result: Calibration) -> dict[str, Any]:
    return {}
