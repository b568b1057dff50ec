"""Draw a result's figures, for the report or on their own."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from inputs import InputError, suggest

from ..result import Analysis, Result
from .chart import HALF, Chart
from .style import STYLE, NotebookFigure
from .views import charts, view

# Fixed margins for the plain charts: working out a layout would double the time to draw them.
MARGINS: dict[str, Any] = {"left": 0.135, "right": 0.97, "bottom": 0.14, "top": 0.97}


def figure(result: Result, name: str | None, years: Sequence[int] | None) -> Figure:
    """A figure with its title, to stand on its own."""
    offered, subject = charts(result) | _on_request(result), result.subject
    if name is not None and name not in offered:
        raise InputError(
            f"There is no figure {name!r}.{suggest(str(name), offered)} "
            f"Choose from {', '.join(offered)}."
        )
    if years is not None and name != "rates":
        raise InputError('Only the figure of rates takes years. Use plot("rates", years=...).')
    with rc_context(STYLE):
        if name is None:
            drawn: Figure = NotebookFigure((12, 6.4), layout="constrained")
            view(result).overview(drawn, result)
        else:
            drawn = _draw(result, offered[name], {} if years is None else {"years": years})
            drawn.set_layout_engine("constrained")
        drawn.suptitle(subject if name is None else f"{offered[name].title}, {subject}")
    return drawn


def svg(result: Result, name: str) -> str:
    """A figure of the report, whose title and caption are on the page."""
    text = io.StringIO()
    with rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser brings its own fonts
        drawn = _draw(result, view(result).CHARTS[name], {})
        drawn.savefig(text, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return text.getvalue()


def _on_request(result: Result) -> dict[str, Chart]:
    """The figures that are not in the report."""
    if isinstance(result, Analysis):
        return {}
    from . import trends

    return {"education": Chart("Completed fertility by education", "", trends.education)}


def _draw(result: Result, chart: Chart, options: dict[str, Any]) -> Figure:
    drawn = NotebookFigure(chart.size, layout=None if chart.size == HALF else "constrained")
    if chart.size == HALF:
        drawn.subplots_adjust(**MARGINS)
    chart.draw(drawn if chart.panels else drawn.subplots(), result, **options)
    return drawn
