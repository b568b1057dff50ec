"""How a scenario's births and people are shown: in words, in tables, and as a pyramid."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..scenarios.definitions import BASE
from ..scenarios.people import RATIO
from ..scenarios.result import Scenarios
from . import style

TITLES = {
    "population": "Population",
    "births": "Births",
    "school_entrants": "School entrants, aged 6",
    "school_age": "School ages, 6-17",
    "working_age": "Working ages, 15-64",
    RATIO: "Aged 65+, over 15-64",
}
USE_TITLES = {
    "modern_users": "Users of modern methods",
    "short_acting_users": "… short-acting",
    "long_acting_users": "… long-acting",
    "permanent_users": "… permanent",
    "traditional_users": "Users of traditional methods",
    "unintended_pregnancies": "Unintended pregnancies",
    "abortions": "Abortions",
}
MOST_YEARS = 5  # columns of a table


def is_counted(result: Scenarios) -> bool:
    return result.population is not None


def persons(number: float, sign: str = "-", beside: float = 0) -> str:
    """Such as 47.9 million or 312,000: to three digits of itself, or of a larger number."""
    size = float(f"{max(abs(number), abs(beside), 100):.3g}")
    places = 2 - int(np.log10(size))
    if not (rounded := round(number, places)):
        return "0"
    if size < 1e6:
        return f"{rounded:{sign},.0f}"
    power, word = (9, "billion") if size >= 1e9 else (6, "million")
    return f"{rounded / 10**power:{sign}.{max(places + power, 0)}f} {word}"


def _short(number: float, _: object = None) -> str:
    """For an axis, such as 47.5M or 300k."""
    for scale, letter in ((1e6, "M"), (1e3, "k")):
        if abs(number) >= scale:
            return f"{number / scale:,.6g}{letter}"
    return f"{number:z.6g}"


TICKS = FuncFormatter(_short)


class Cell(NamedTuple):
    """A figure in words, and its band where rounding leaves one."""

    value: str
    band: str

    @classmethod
    def of(cls, row: "pd.Series[Any]", column: str = "value", signed: bool = False) -> "Cell":
        sign, prefix = ("+" if signed else "-", "") if column == "value" else ("+", f"{column}_")
        numbers = [row[column], row[f"{prefix}low"], row[f"{prefix}high"]]
        if row["indicator"] in (RATIO, "tfr"):
            digits = 3 if row["indicator"] == RATIO or max(map(abs, numbers)) < 0.05 else 2
            value, low, high = (f"{x:{sign}z.{digits}f}" if x else "0" for x in numbers)
        else:
            value, low, high = (persons(x, sign, max(numbers, key=abs)) for x in numbers)
        return cls(value, "" if low == high else f"{low.split()[0]} to {high}")

    @classmethod
    def between(cls, numbers: Any, form: str) -> "Cell":
        value, low, high = numbers
        band = f"{low:{form}} to {high:{form}}" * bool(low < high)
        return cls(style.formatted([value], form)[0], band)

    def beside(self, noun: str) -> str:
        return f"{self.value} {noun}" + f" ({self.band})" * bool(self.band)


def year_rows(result: Scenarios, scenario: str, year: int) -> dict[str, "pd.Series[Any]"]:
    table = result.scenarios
    rows = table[(table["scenario"] == scenario) & (table["year"] == year)]
    return {row["indicator"]: row for _, row in rows.iterrows()}


def in_brief(result: Scenarios) -> list[pd.DataFrame]:
    """Of cells at round years: the base's level and each scenario's difference, by indicator."""
    table, until = result.scenarios, result.settings["until"]
    moved = table[table["forecast"] | (table["difference"].abs() > 0)]
    first = min([*moved.loc[moved["cohort"].isna(), "year"], until], default=until)
    found = []
    for indicator, title in {"tfr": "Births per woman", "population": "Population"}.items():
        rows = table[table["indicator"] == indicator].set_index(["scenario", "year"], drop=False)
        names = [BASE, *(one.name for one in result.definitions)]
        cells = {
            str(year): [
                Cell.of(rows.loc[[(name, year)]].iloc[0], "difference" if n else "value")
                for n, name in enumerate(names)
            ]
            for year in style.round_years(first, until, 3)
            if (BASE, year) in rows.index
        }
        found += [pd.DataFrame({title: names} | cells)] * bool(cells)
    return found


def effect(result: Scenarios, scenario: str, *, with_use: bool) -> list[str]:
    """A scenario's differences from the base in persons, as a sentence."""
    if not is_counted(result):
        return []
    last = result.settings["until"]
    rows = year_rows(result, scenario, last)
    if not rows["population"]["difference"] and not rows["births"]["cumulative_difference"]:
        return []
    births = Cell.of(rows["births"], "cumulative_difference").beside("births in all")
    people = Cell.of(rows["population"], "difference").beside("people")
    sentences = [f"By {last}, that is {births}, and {people}"]
    if with_use and "abortions" in rows and rows["abortions"]["cumulative_difference"]:
        pregnancies, abortions = (
            Cell.of(rows[name], "cumulative_difference").beside(USE_TITLES[name].lower())
            for name in ("unintended_pregnancies", "abortions")
        )
        users = Cell.of(rows["modern_users"], "difference").beside("modern users")
        sentences.append(f"It is {pregnancies} and {abortions} in all, and {users} in {last}")
    return sentences


def tables(result: Scenarios) -> list[pd.DataFrame]:
    """Of cells at round years: the base's levels, then each scenario's differences."""
    if result.population is None:
        return []
    first, last = result.population["year"].iloc[[0, -1]]
    years = sorted({first, *style.round_years(first, last, MOST_YEARS - 1)})

    def table(scenario: str, label: str, lines: dict[str, tuple[str, str]]) -> pd.DataFrame:
        columns: dict[str, list[Any]] = {label: list(lines)}
        for year in years if scenario == BASE else years[1:] or years:
            rows = year_rows(result, scenario, year)
            columns[str(year)] = [Cell.of(rows[name], column) for name, column in lines.values()]
        return pd.DataFrame(columns)

    has = year_rows(result, BASE, last)
    titles = {name: title for name, title in (TITLES | USE_TITLES).items() if name in has}
    levels = {title: (name, "value") for name, title in titles.items()}
    differences = {title: (name, "difference") for name, title in titles.items()}
    for name in ("births", "unintended_pregnancies", "abortions"):
        if name in titles:
            differences[f"{titles[name]}, summed to that year"] = name, "cumulative_difference"
    return [table(BASE, "The base", levels)] + [
        table(one.name, f"{one.name}, less the base", differences) for one in result.definitions
    ]


def pyramid(figure: Figure, result: Scenarios, looks: dict[str, tuple[str, Any]]) -> None:
    """The base in its first and last years, with the scenarios' outlines in the last."""
    assert result.population is not None
    years = list(dict.fromkeys(result.population["year"].iloc[[0, -1]]))
    cells = result.population.set_index(["scenario", "year", "sex"]).sort_index()
    panels = figure.subplots(1, len(years), sharex=True, sharey=True, squeeze=False)[0]
    edges = np.arange(cells["age"].max() + 2)
    for axes, year in zip(panels, years, strict=True):
        for sex, side, words in (("male", -1, "Men"), ("female", 1, "Women")):
            lying: dict[str, Any] = {"edges": edges, "orientation": "horizontal"}
            base = side * cells.loc[[(BASE, year, sex)]].sort_values("age")
            axes.stairs(base["population"], fill=True, color="#c9d3dd", **lying)
            band = {"baseline": base["low"], "color": style.MUTED, "alpha": 0.45, "linewidth": 0}
            axes.stairs(base["high"], fill=True, **band, **lying)
            for name, (colour, dashes) in reversed(looks.items()):
                own = side * cells.loc[[(name, year, sex)]].sort_values("age")["population"]
                axes.stairs(own, baseline=None, color=colour, ls=dashes, lw=1.1, **lying)
            axes.text(0.5 + 0.44 * side, 0.95, words, ha="center", transform=axes.transAxes)
        axes.axvline(0, color="white", linewidth=1)
        axes.set_title(f"1 July {year}")
        axes.set_xlabel("Persons at each age")
    widest = max(map(abs, panels[0].get_xlim()))
    panels[0].set(xlim=(-widest, widest), ylim=(0, edges[-1]), ylabel="Age")
    panels[0].xaxis.set_major_locator(MaxNLocator(6, symmetric=True))
    panels[0].xaxis.set_major_formatter(FuncFormatter(lambda x, _: _short(abs(x))))
    lines = [Line2D([], [], color=colour, ls=dashes) for colour, dashes in looks.values()]
    labels = [*map(style.legend_label, looks), " The base's band"]
    shade = Patch(color=style.MUTED, alpha=0.45, linewidth=0)
    figure.legend([*lines, shade], labels, loc="outside right center", ncols=1 + len(looks) // 14)
