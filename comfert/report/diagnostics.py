"""Charts of how far a calibration can be trusted."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..fitting.result import Calibration
from . import style

STATUS_COLOURS = {
    "pinned down": style.SIMULATED,
    "loose": style.SECOND,
    "on a bound": style.THIRD,
    "not assessed": style.MUTED,
}


def emulator(axes: Axes, result: Calibration) -> None:
    check = result.emulator_check
    ends = [check.to_numpy().min(), check.to_numpy().max()]
    axes.plot(ends, ends, color=style.MUTED, linewidth=1, label="A perfect emulator")
    label = f"Unseen runs (R² = {result.headline['r2_emulator']:.2f})"
    axes.plot(
        check["simulated_loss"],
        check["emulated_loss"],
        "o",
        ms=4,
        color=style.SIMULATED,
        label=label,
    )
    axes.set(xlabel="Loss, simulated", ylabel="Loss, emulated")
    axes.legend()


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
