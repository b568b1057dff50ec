"""What every view is made of: charts, digests, and one look.

The colours are told apart under colour blindness.
"""

import io
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

SIMULATED, OBSERVED, SECOND, THIRD = "#0072b2", "#222222", "#d55e00", "#009e73"
MUTED, QUIET, SHADE = "#8a8f98", "#5b616b", "#eef0f3"
PALETTE = (SIMULATED, SECOND, THIRD, "#cc79a7", "#e69f00", "#56b4e9")
LEVEL_COLOURS = (SECOND, THIRD, SIMULATED)
COMPONENT_COLOURS = {
    "education": SIMULATED,
    "work": SECOND,
    "contraception": THIRD,
    "child_survival": PALETTE[3],
    "unions": PALETTE[5],
    "abortion": "#882255",
    "wishes": "#999933",
    "unexplained": PALETTE[4],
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
    "axes.titley": 1.0,  # searching for a free place takes longer than drawing the lines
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


HALF, FULL = (5.2, 3.4), (10.4, 5.2)  # inches: half and all of the page's width
STRIP, LEAD = (10.4, 3.8), (5.2, 3.3)


class Chart(NamedTuple):
    title: str
    caption: str
    draw: Callable[..., None]
    size: tuple[float, float] = HALF
    panels: bool = False  # whether `draw` takes the whole figure, not one pair of axes
    applies: Callable[[Any], bool] = lambda result: True
    margins: dict[str, float] | None = None  # on the page, for a size other than HALF
    section: str = ""  # the heading that it stands under
    leads: bool = False  # whether it stands beside the answer, at the top


class Digest(NamedTuple):
    """What the terminal, the notebook and the top of the page all show."""

    title: str
    subtitle: str
    cards: dict[str, str] | None = None  # single figures, by label
    table: pd.DataFrame | None = None  # of text; its first column labels the rows
    footnote: str = ""
    lists: dict[str, str] | None = None  # lines of prose, by label
    answer: Sequence[str] = ()  # what the reader came for, in a sentence or a few


def formatted(values: Iterable[Any], form: str) -> list[str]:
    """A missing value is an empty cell."""
    return ["" if pd.isna(value) else format(value, form) for value in values]


def round_years(first: int, last: int, most: int) -> list[int]:
    """At most so many after the first, of which only the last need not be round."""
    steps = (5, 10, 20, 25, 50, 100, 200)
    tried = ([*range(first - first % n + n, last - n // 2 + 1, n), last] for n in steps)
    return next((years for years in tried if len(years) <= most), [last])


def legend_label(name: str) -> str:
    """The space keeps a name that starts with an underscore, which matplotlib would leave out."""
    return " " + "\n".join(textwrap.wrap(name, 26, max_lines=3))


def significant(value: float) -> str:
    """A parameter's value: three digits, or a date to a tenth of a year."""
    return f"{value:.5g}" if value > 100 else f"{value:.3g}"


MOST_PANELS = 40  # more could not be read, and shared axes take time as their square


def populations_to_draw(figure: Figure, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of as many populations as get a panel each. The figure says if that is not all."""
    names = table["population"].unique()
    if len(names) > MOST_PANELS:
        figure.supxlabel(
            f"The first {MOST_PANELS} of {len(names):,} populations. The tables have them all.",
            size=10,
        )
    return table[table["population"].isin(names[:MOST_PANELS])]


def time_axis(axes: Axes, *, by_year: bool) -> None:
    axes.set_xlabel("Year" if by_year else "Birth cohort")
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
