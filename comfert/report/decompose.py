"""How a decomposition is shown."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inputs.errors import listing

from ..scenarios.decomposition import Decomposition
from . import style
from .people import Cell
from .scenario import _fill, design, uncertainty
from .series import points
from .style import LEAD, STRIP, Chart, Digest, formatted, time_axis

MOST_NAMED = 3
CAUSES = {
    "wishes": "wished family size",
    "unexplained": "what is unexplained",
    "remainder": "the remainder",
}


def contributions(axes: Axes, result: Decomposition) -> None:
    """A bar for each component over the whole span."""
    table = result.decomposition
    rows = table[table["year"] == result.settings["until"]]
    value = rows["contribution"]
    reach = [value - rows["low"], rows["high"] - value]
    colours = [style.COMPONENT_COLOURS[name] for name in rows["component"]]
    names = rows["component"].map(_label)
    axes.barh(names, value, xerr=reach, color=colours, alpha=0.7, height=0.6, capsize=4)
    if len(seen := _observed(result)) and seen.index[-1] == result.settings["until"]:
        axes.barh("Observed", seen.iloc[-1], color="none", edgecolor=style.OBSERVED, height=0.6)
    axes.axvline(0, color=style.MUTED, linewidth=1)
    axes.invert_yaxis()
    axes.grid(axis="y", visible=False)
    axes.set_xlabel(f"Change in the TFR, {result.settings['since']} to {result.settings['until']}")


def contributions_over_time(axes: Axes, result: Decomposition) -> None:
    for name, rows in result.decomposition.groupby("component", sort=False):
        colour = style.COMPONENT_COLOURS[str(name)]
        axes.plot(rows["year"], rows["contribution"], color=colour, label=_label(str(name)))
        _fill(axes, rows["year"], rows["low"], rows["high"], 0.15, colour)
    points(axes, _observed(result), "Observed", style.OBSERVED)
    axes.set_ylabel(f"Change in the TFR since {result.settings['since']}")
    time_axis(axes, by_year=True)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def _observed(result: Decomposition) -> pd.Series:
    """By year. An older folder has none."""
    return (
        result.decomposition.reindex(columns=["year", "observed"])
        .dropna()
        .set_index("year")["observed"]
    )


def _label(component: str) -> str:
    return component.replace("_", " ").capitalize()


CHARTS = {
    "contributions": Chart(
        "Contributions to the change",
        "What setting each component going adds to the change, averaged over the orders in which "
        "they can be set going. With the remainder they add up to the total.",
        contributions,
        (LEAD[0], 3.8),
        leads=True,
    ),
    "over_time": Chart(
        "Contributions year by year",
        "The same split, of the change from the first year to each later one.",
        contributions_over_time,
        STRIP,
    ),
}


def overview(figure: Figure, result: Decomposition) -> None:
    for axes, chart in zip(figure.subplots(2), CHARTS.values(), strict=True):
        chart.draw(axes, result)


def digest(result: Decomposition) -> Digest:
    first, last, table = result.settings["since"], result.settings["until"], result.decomposition
    rows = table[table["year"] == last]
    shares = formatted(rows["share"], "z.0%")
    lines = {_label(name): f"informed by {words}." for name, words in result.informed_by.items()}
    if (seen := _observed(result).get(last)) is not None:
        total = result.headline["total"]
        lines = {
            "Observed": f"the TFR changed by {seen:+z.2f}, and in the model by {total:+z.2f}."
        } | lines
    return Digest(
        f"What changed the TFR in {result.model.country.name}, {first}-{last}",
        design(result),
        table=pd.DataFrame(
            {
                "Component": rows["component"],
                "Contribution": rows["contribution"].map("{:+z.3f}".format),
                "Share": shares,
                **uncertainty(result, rows, ""),
            }
        ),
        footnote="" if all(shares) else "There are no shares, because the total may be nil.",
        lists=lines,
        answer=[_answer(result, rows.set_index("component"))],
    )


def _answer(result: Decomposition, rows: pd.DataFrame) -> str:
    total, span = result.headline["total"], "from {since} to {until}".format_map(result.settings)
    went = "fell" if total < 0 else "rose"
    words = f"In the model, fertility {went} by {abs(total):.2f} births per woman {span}"
    if (seen := _observed(result).get(result.settings["until"])) is not None:
        words += f"; the observed change is {seen:+z.2f}"
    parts = rows.drop("total").sort_values("contribution", key=abs, ascending=False)
    parts = parts[parts["sign"].isin(["higher", "lower"])].head(MOST_NAMED)
    named = [
        f"{CAUSES.get(str(name), _label(str(name)).lower())} {_cell(row).value} ({_cell(row).band})"
        for name, row in parts.iterrows()
    ]
    largest = f"The largest clear {'parts are' if named[1:] else 'part is'} {listing(named)}"
    return f"{words}. {largest if named else 'No part of it is clear'}."


def _cell(row: "pd.Series[Any]") -> Cell:
    return Cell.between(row[["contribution", "low", "high"]], "+z.2f")


def own_parts(result: Decomposition) -> dict[str, Any]:
    first, last, table = result.settings["since"], result.settings["until"], result.decomposition
    cells = {
        str(year): [_cell(row) for _, row in table[table["year"] == year].iterrows()]
        for year in style.round_years(first, last, 3)
    }
    names = {f"Since {first}": table["component"].drop_duplicates().map(_label).tolist()}
    return {"in_brief": pd.DataFrame(names | cells)}
