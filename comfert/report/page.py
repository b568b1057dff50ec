"""The HTML report, and the short view of a result in a notebook."""

import base64
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, cast

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..result import Analysis, Result
from .chart import HALF
from .views import charts, view, view_name

if TYPE_CHECKING:
    from ..simulation import Simulation

_TEMPLATES = Environment(
    loader=PackageLoader("comfert.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def report_page(result: Result, drawings: Mapping[str, str]) -> str:
    """One page that needs no other file. `drawings` holds each figure as SVG."""
    figures = [
        {
            "chart": chart,
            "wide": chart.size != HALF,
            "data": base64.b64encode(drawings[name].encode()).decode(),
        }
        for name, chart in charts(result).items()
    ]
    return _TEMPLATES.get_template(f"{view_name(result)}.html").render(
        result=result,
        digest=view(result).digest(result),
        figures=figures,
        **_parts(result),
    )


def _parts(result: Result) -> dict[str, Any]:
    if isinstance(result, Analysis):
        return {"view": view(result)}
    from .model_tables import page_parts

    return page_parts(cast("Simulation", result))


def notebook_view(result: Result) -> str:
    digest = view(result).digest(result)
    return _TEMPLATES.get_template("notebook.html").render(digest=digest, result=result)
