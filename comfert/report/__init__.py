"""Render a result's view as text, as figures and as the HTML report.

Each kind of result has a view, a module here named for its command, and a template of that name. A
view has CHARTS, the report's figures by name; `overview`, which draws the default figure; and
`digest`, the result in a few words and numbers. The template of an Analysis gets it as `view`.
A view whose figures depend on the result has `charts_of` in place of CHARTS, and one may
give its template more in `own_parts`.
"""

import base64
import io
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, cast

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib import rc_context
from matplotlib.figure import Figure

from inputs import InputError, suggest

from ..results import Analysis, Result
from .style import HALF, STYLE, Chart, NotebookFigure

# Fixed margins for the plain charts: working out a layout would double the time to draw them.
MARGINS: dict[str, Any] = {"left": 0.15, "right": 0.96, "bottom": 0.14, "top": 0.97}
_TEMPLATES = Environment(
    loader=PackageLoader("comfert.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def view_name(result: Result) -> str:
    return result.command.replace(" ", "_")


def view(result: Result) -> ModuleType:
    return import_module(f".{view_name(result)}", __name__)


def charts(result: Result) -> dict[str, Chart]:
    """The figures of its report."""
    return {name: chart for name, chart in _declared(result).items() if chart.applies(result)}


def _declared(result: Result) -> dict[str, Chart]:
    module = view(result)
    return dict(module.charts_of(result) if hasattr(module, "charts_of") else module.CHARTS)


def summary(result: Result) -> str:
    """The result as the terminal shows it."""
    digest = view(result).digest(result)
    table = [] if digest.table is None else _aligned(digest.table)
    width = max([25, *(len(label) + 2 for label in digest.cards or ())])
    blocks = [
        [digest.title, _wrapped(digest.subtitle)],
        list(map(_wrapped, digest.answer)),
        [f"  {label:<{width}}{value}" for label, value in (digest.cards or {}).items()],
        [*table, digest.footnote] if digest.footnote else table,
        [_wrapped(f"{label}: {line}") for label, line in (digest.lists or {}).items()],
        [_wrapped(f"Note: {note}") for note in result.notes],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def _aligned(table: pd.DataFrame) -> list[str]:
    rows = [list(table.columns), *table.to_numpy().tolist()]
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([label.ljust(first), *map(str.rjust, cells, others)]).rstrip()
        for label, *cells in rows
    ]


def _wrapped(line: str) -> str:
    return textwrap.fill(line, 100, subsequent_indent="    ", break_long_words=False)


def figure(result: Result, name: str | None, years: Sequence[int] | None) -> Figure:
    """A figure with its title, to stand on its own."""
    offered, subject = charts(result) | _on_request(result), result.subject
    if name is not None and name not in offered:
        raise InputError(
            f"There is no figure {name!r}.{suggest(str(name), offered)}",
            f"Choose from {', '.join(offered)}.",
        )
    if years is not None and name != "rates":
        raise InputError("Only the figure of rates takes years.", 'Use plot("rates", years=...).')
    with rc_context(STYLE):
        if name is None:
            drawn: Figure = NotebookFigure((12, 6.4), layout="constrained")
            view(result).overview(drawn, result)
        else:
            drawn = NotebookFigure(offered[name].size, layout="constrained")
            _draw(drawn, result, offered[name], {} if years is None else {"years": years})
        drawn.suptitle(subject if name is None else f"{offered[name].title}, {subject}")
    return drawn


def svg(result: Result, name: str) -> str:
    """A figure of the report, whose title and caption are on the page."""
    text, chart = io.StringIO(), _declared(result)[name]
    margins: Any = MARGINS if chart.size == HALF else chart.margins
    with rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser brings its own fonts
        drawn = NotebookFigure(chart.size, layout=None if margins else "constrained")
        if margins:
            drawn.subplots_adjust(**margins)
        _draw(drawn, result, chart, {})
        drawn.savefig(text, format="svg", dpi=150, metadata={"Date": None, "Creator": None})
    return text.getvalue()


def _on_request(result: Result) -> dict[str, Chart]:
    """The figures that any run of the model can draw, whether or not its report has them."""
    if isinstance(result, Analysis):
        return {}
    from .lives import CHARTS

    return {"education": CHARTS["education"]}


def _draw(drawn: Figure, result: Result, chart: Chart, options: dict[str, Any]) -> None:
    chart.draw(drawn if chart.panels else drawn.subplots(), result, **options)


def report_files(result: Result) -> dict[str, str]:
    """The report and its figures, by their names in a run folder."""
    drawings = {name: svg(result, name) for name in charts(result)}
    files = {f"figures/{name}.svg": drawing for name, drawing in drawings.items()}
    return files | {result.PAGE: report_page(result, drawings)}


def report_page(result: Result, drawings: Mapping[str, str]) -> str:
    """One page that needs no other file. `drawings` holds each figure as SVG."""
    figures = [
        {
            "chart": chart,
            "wide": chart.size != HALF,
            "data": base64.b64encode(drawings[name].encode()).decode(),
        }
        for name, chart in charts(result).items()
        if name in drawings
    ]
    grave = list(dict.fromkeys(result.warnings))
    elsewhere = {*grave, *result.source_notes}
    shared = {
        "result": result,
        "digest": view(result).digest(result),
        "figures": figures,
        "warnings": grave,
        "limits": [note for note in result.notes if note not in elsewhere],
    }
    return _TEMPLATES.get_template(f"{view_name(result)}.html").render(shared | _parts(result))


def _parts(result: Result) -> dict[str, Any]:
    if isinstance(result, Analysis):
        own: Any = getattr(view(result), "methods", lambda _: None)
        return {"view": view(result), "methods": own(result)}
    from .methods import methods
    from .simulate import page_parts

    run, own = cast(Any, result), getattr(view(result), "own_parts", lambda _: {})
    return page_parts(run) | {"methods": methods(run)} | dict(own(result))


def notebook_view(result: Result) -> str:
    if result.PAGE != Result.PAGE:  # one that is used, and not read
        return _TEMPLATES.get_template("frame.html").render(page=report_page(result, {}))
    digest = view(result).digest(result)
    return _TEMPLATES.get_template("notebook.html").render(digest=digest, result=result)
