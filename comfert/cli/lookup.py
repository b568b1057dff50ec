"""The commands that print a table."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, echo

import comfert

from . import flags


@flags.with_reading
def rates(
    source: Annotated[
        list[str],
        Argument(metavar="RATES...", help="A file or a bundled country; or a survey's files."),
    ],
    country: flags.Population = None,
    year: Annotated[
        list[int] | None, Option("--year", metavar="YEAR", help="Of a census whose file has none.")
    ] = None,
    by: flags.By = None,
    reading: Any = None,
) -> None:
    """Print fertility rates as they were understood, or as a census or survey measures them."""
    table = comfert.rates(source, country=country, year=year or None, by=by, **reading)
    for line in (table.attrs["description"], *table.attrs["notes"]):
        echo(line, err=True)
    from ..storage import csv_text

    echo(csv_text(table).removeprefix("\ufeff"), nl=False)


def countries() -> None:
    """List the bundled countries."""
    table = comfert.countries()
    table["parameters"] = table["published"].map({True: "published", False: ""})
    print_columns(table[["code", "name", "region", "parameters"]].to_dict("list"))


def profile(
    country: Annotated[str, Argument(metavar="COUNTRY", help="A bundled country's name or code.")],
) -> None:
    """Print what a default calibration takes as known of a country, with its sources."""
    table = comfert.profile(country)
    sources = {source: f"[{n}]" for n, source in enumerate(table["source"].unique(), 1)}
    shown = table[["what", "year", "cohort"]].astype("string").fillna("")
    for column in ("value", "low", "high"):
        shown[column] = table[column].map(_rounded, na_action="ignore").astype("string").fillna("")
    shown["rests on"] = table["rests_on"]
    shown["source"] = table["source"].map(sources)
    echo(f"{table.attrs['description']}\n")
    print_columns(shown.to_dict("list"))
    echo()
    for line in (*(f"{mark} {source}" for source, mark in sources.items()), *table.attrs["notes"]):
        echo(line)


def _rounded(value: float) -> str:
    """Years whole, ages and months to a tenth, family sizes and shares to a little more."""
    return f"{value:.{0 if value > 1000 else 1 if value > 10 else 2 if value > 1 else 3}f}"


def parameters(
    source: Annotated[
        str | None, Argument(metavar="[SOURCE]", help="A published country or a run folder.")
    ] = None,
) -> None:
    """List the model's parameters, with their values in SOURCE or their defaults."""
    table = comfert.parameters(source)
    table["value"] = table["value"].map(_as_typed)
    table["range"] = table["low"].map(_as_typed) + " to " + table["high"].map(_as_typed)
    table["path over"] = table["path_over"].fillna("")
    print_columns(table[["name", "range", "path over", "meaning", "value"]].to_dict("list"))


def policies(
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="Your own records, to list beside ours.")
    ] = None,
) -> None:
    """List the policies that a scenario can state, with their units and their evidence."""
    for row in comfert.policies(file).to_dict("records"):
        lines = [
            "A size of {size:g} changes births by {effect:+.1%} (95% interval {effect_low:+.1%} to "
            "{effect_high:+.1%}) in the first {horizon} years. Of that, {lasting_low:.0%} to "
            "{lasting_high:.0%} is more births, and the rest is earlier births.".format_map(row),
            *(f"- {source}" for source in row["sources"] or ["No source is given."]),
        ]
        echo("{policy}: {unit} (from {origin})".format_map(row))
        for line in lines:
            indent = {"initial_indent": "  ", "subsequent_indent": "  " + "  " * (line[0] == "-")}
            whole_words = {"break_long_words": False, "break_on_hyphens": False}
            echo(textwrap.TextWrapper(100, **indent, **whole_words).fill(line))  # type: ignore[arg-type]
        echo()


def _as_typed(value: Any) -> str:
    """A value as --set takes it."""
    if isinstance(value, dict):
        return ",".join(f"{knot}:{level:g}" for knot, level in value.items())
    return f"{value:g}"


def print_columns(columns: dict[Any, list[str]]) -> None:
    headed = [[heading, *cells] for heading, cells in columns.items()]
    widths = [max(map(len, column)) for column in headed]
    for row in zip(*headed, strict=True):
        echo("  ".join(map(str.ljust, row, widths)).rstrip())
