"""How each kind of result is shown: one module here, and one template, for each command.

A module has CHARTS, the report's figures by name; `overview`, which draws the default figure; and
`digest`, the result in a few words and numbers. The template of an Analysis gets the module as
`view`.
"""

from importlib import import_module
from types import ModuleType
from typing import NamedTuple

import pandas as pd

from ...result import Result
from ..chart import Chart


class Digest(NamedTuple):
    """What the terminal, the notebook and the top of the page all show."""

    title: str
    subtitle: str
    cards: dict[str, str] | None = None  # single figures, by label
    table: pd.DataFrame | None = None  # of text; its first column labels the rows
    footnote: str = ""
    lists: dict[str, str] | None = None  # lines of prose, by label


def view_name(result: Result) -> str:
    return result.command.replace(" ", "_")


def view(result: Result) -> ModuleType:
    return import_module(f".{view_name(result)}", __name__)


def charts(result: Result) -> dict[str, Chart]:
    """The figures of its report."""
    return {name: chart for name, chart in view(result).CHARTS.items() if chart.applies(result)}
