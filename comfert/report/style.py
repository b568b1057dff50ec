"""The look that all figures share. The colours are told apart under colour blindness."""

import io
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

SIMULATED, OBSERVED, SECOND, THIRD = "#0072b2", "#222222", "#d55e00", "#009e73"
MUTED, SHADE = "#8a8f98", "#eef0f3"
PALETTE = (SIMULATED, SECOND, THIRD, "#cc79a7", "#e69f00", "#56b4e9")
LEVEL_COLOURS = (SECOND, THIRD, SIMULATED)
COMPONENT_COLOURS = {
    "education": SIMULATED,
    "work": SECOND,
    "contraception": THIRD,
    "remainder": MUTED,
    "total": OBSERVED,
}

STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e6ea",
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.8,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": OBSERVED,
    "ytick.labelcolor": OBSERVED,
    "text.parse_math": False,  # a $ in a scenario's name is a dollar sign
    "svg.fonttype": "none",  # text stays text, which a browser can draw in any script
    "svg.hashsalt": "comfert",  # the same result gives the same file
}


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook without pyplot and its global state."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=110)
        return picture.getvalue()


def ramp(count: int) -> list[Any]:
    """Colours for things in order, such as cohorts: the last is the darkest."""
    return list(colormaps["viridis"](np.linspace(0.0, 0.88, count)[::-1]))
