"""How a calibration is shown."""

from collections.abc import Sequence
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..fitting.result import Calibration, whole_tfrs
from ..fitting.targets import TARGETS, Target
from . import determinants, ensemble, lives, posterior, simulate, style
from .observed import survey_figures
from .people import Cell
from .series import legend, surveys
from .simulate import TRENDS, chosen_years, sample
from .style import FULL, STRIP, Chart, Digest, significant


def fitted_rates(figure: Figure, result: Calibration, years: Sequence[int] | None = None) -> None:
    """A panel for each chosen year, with the observed rates over the simulated ones."""
    cells = _cells(result)
    chosen = chosen_years(cells, years)
    columns = min(len(chosen), 3)
    grid = figure.subplots(
        -(-len(chosen) // columns), columns, sharex=True, sharey=True, squeeze=False
    )
    for axes, year in zip(grid.flat, chosen, strict=False):
        rows = cells[cells["year"] == year]
        ages, grouped = rows["age"] + rows["width"] / 2, rows["width"].max() > 1
        marker, size = ("s", 4) if grouped else (None, 3)
        axes.plot(
            ages, rows["simulated"], color=style.SIMULATED, marker=marker, ms=6, label="Simulated"
        )
        axes.plot(ages, rows["observed"], "o", color=style.OBSERVED, ms=size, label="Observed")
        axes.set_title(str(year))
    for axes in grid.flat[len(chosen) :]:
        axes.set_visible(False)
    grid[0, 0].set_ylim(bottom=0)
    grid.flat[len(chosen) - 1].legend()
    figure.supxlabel("Age", fontsize="medium")
    figure.supylabel("Births per woman", fontsize="medium")


def residuals(axes: Axes, result: Calibration) -> None:
    cells = _cells(result)
    first, youngest = cells["year"].min(), cells["age"].min()
    last, oldest = cells["year"].max() + 1, (cells["age"] + cells["width"]).max()
    grid = np.full((oldest - youngest, last - first), np.nan)
    errors = cells["simulated"] - cells["observed"]
    for year, age, width, error in zip(
        cells["year"], cells["age"], cells["width"], errors, strict=True
    ):
        grid[age - youngest : age - youngest + width, year - first] = error
    limit = max(errors.abs().max(), 0.01)
    image = axes.imshow(
        grid,
        cmap=colormaps["RdBu_r"].with_extremes(bad="#bbbbbb"),
        vmin=-limit,
        vmax=limit,
        origin="lower",
        extent=(first, last, youngest, oldest),
        aspect="auto",
        interpolation="nearest",
    )
    axes.set(xlabel="Year", ylabel="Age")
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10], integer=True))
    axes.grid(False)
    axes.figure.colorbar(image, label="Simulated less observed, births per woman")


def _cells(result: Calibration) -> pd.DataFrame:
    return result.comparison[result.comparison["target"] == "rates"].astype(
        {"year": int, "age": int, "width": int}
    )


def _target_chart(target: Target) -> Chart:
    """For a target that no other figure shows."""

    def draw(axes: Axes, result: Calibration) -> None:
        rows = survey_figures(result, target.name)
        rows = rows.assign(time=rows["year"].fillna(rows["cohort"]))
        by_year = rows["year"].notna()
        for own, colour, kind in (
            (rows[by_year], style.OBSERVED, "By year"),
            (rows[~by_year], style.SECOND, "By cohort"),
        ):
            surveys(axes, own, "time", colour, of=kind, drawn=own["time"][:0])
        style.time_axis(axes, by_year=bool(by_year.any()))
        if by_year.any() and not by_year.all():
            axes.set_xlabel("Year or birth cohort")
        legend(axes)

    return Chart(
        target.label[0].upper() + target.label[1:],
        "A target of the fit.",
        draw,
        applies=lambda result: (result.comparison["target"] == target.name).any(),
        section=lives.SECTION,
    )


def _rmse_card(target: Target) -> tuple[str, str]:
    return f"RMSE of {target.label}", f".{target.decimals}f"


FROM_RATES = {
    "tfr": "Observed values cover ages 15 to 49.",
    "completed": "Observed values sum the period rates along their diagonals.",
}
FIT = {
    "rates": Chart(
        "Observed and simulated rates",
        "Births per person-year, in the age groups of the observed table.",
        fitted_rates,
        FULL,
        panels=True,
        margins={"left": 0.09, "right": 0.99, "bottom": 0.1, "top": 0.94, "wspace": 0.08},
    ),
    "residuals": Chart(
        "Where the fit misses",
        "Red is too many simulated births, blue too few, and grey not observed. A vertical band "
        "is something that happened in a period; a rising one, to a cohort.",
        residuals,
        STRIP,
        margins={"left": 0.06, "right": 1.04, "bottom": 0.13, "top": 0.97},
    ),
}
ERROR_LABELS = {
    "rmse_rates": _rmse_card(TARGETS["rates"]),
    "r2_rates": ("R² of rates", ".3f"),
    **{f"rmse_{name}": _rmse_card(target) for name, target in TARGETS.items() if target.card},
    "r2_emulator": ("R² of the emulator", ".2f"),
}
FINDINGS = {
    "tfr": ("Births per woman", ".2f"),
    "mean_age_1": ("Age at first birth", ".1f"),
    "mean_union_age": ("Age at first union", ".1f"),
    "desired": ("Children wanted", ".1f"),
    "unplanned": ("Births unplanned", ".0%"),
    "modern_use": ("Modern use, in a union", ".0%"),
}
overview = simulate.overview


def _kind(result: Calibration) -> ModuleType:
    """Both have the same `CAPTIONS`, `charts`, `digest` and `own_parts`."""
    return posterior if result.is_posterior else ensemble


def charts_of(result: Calibration) -> dict[str, Chart]:
    more = FROM_RATES | _kind(result).CAPTIONS
    trends = {
        name: chart._replace(caption=f"{chart.caption} {more.get(name, '')}")
        for name, chart in TRENDS.items()
    }
    trends["completed"] = trends.pop("completed")._replace(section=lives.SECTION)
    others = {name: _target_chart(target) for name, target in TARGETS.items() if not target.chart}
    behind = lives.CHARTS | others | determinants.CHARTS
    lead = {"tfr": trends.pop("tfr")._replace(leads=True)}
    return lead | FIT | trends | behind | dict(_kind(result).charts(result))


def _answer(result: Calibration) -> str:
    """What the rates show, and the lives that the model finds behind them."""
    tfr = whole_tfrs(result)
    then, now = (f"{x['observed']:.2f}{{}} in {x['year']:.0f}" for x in (tfr.iloc[0], tfr.iloc[-1]))
    went = "fell" if tfr["observed"].iloc[-1] < tfr["observed"].iloc[0] else "rose"
    words = f"Fertility {went} from {then.format(' births per woman')} to {now.format('')}."
    if survey := result.settings.get("survey"):
        words = (
            "A sample of {women:,} women gives {tfr:.2f} births per woman for {period}, with a "
            "standard error of {tfr_se:.2f}.".format_map(survey)
        )
    last = result.period.iloc[-1]
    lives = f"a first birth now comes at age {_found(last, 'mean_age_1', '.1f')} on average"
    if len(closed := result.cohort[~result.cohort["extrapolated"]]):
        row = closed.iloc[-1]
        lives = (
            f"women born in {row['cohort']} had {_found(row, 'completed', '.2f')} children, and "
            f"{_found(row, 'childless', '.0%')} had none; {lives}"
        )
    return f"{words} In the simulated lives that fit those rates, {lives}."


def _cell(row: "pd.Series[Any]", name: str, form: str) -> Cell:
    return Cell.between((row.get(name + end, np.nan) for end in ("", "_low", "_high")), form)


def _found(row: "pd.Series[Any]", name: str, form: str) -> str:
    cell = _cell(row, name, form)
    return cell.value + f" ({cell.band})" * bool(cell.band)


def _in_brief(result: Calibration) -> pd.DataFrame:
    period, (first, last) = result.period.set_index("year"), result.model.fitted_years
    shown = {name: own for name, own in FINDINGS.items() if name in period}
    years = [year for year in style.round_years(first, last, 3) if year in period.index]
    cells = {
        str(year): [_cell(period.loc[[year]].iloc[0], n, form) for n, (_, form) in shown.items()]
        for year in years
    }
    return pd.DataFrame({"Simulated": [label for label, _ in shown.values()]} | cells)


def digest(result: Calibration) -> Digest:
    first, last = result.model.fitted_years
    errors = result.headline
    shared = Digest(
        f"Comfert fitted to {result.model.country.name}, {first}-{last}",
        f"Rates: {result.observed.source}. Errors are of a fresh simulation of {sample(result)}.",
        cards={
            label: f"{errors[name]:{form}}"
            for name, (label, form) in ERROR_LABELS.items()
            if name in errors and not (name == "r2_emulator" and np.isnan(errors[name]))
        },
        lists={"Verdict": result.verdict.text} | determinants.in_words(result),
        answer=[_answer(result)],
    )
    own: Digest = _kind(result).digest(result, shared)
    return own


def own_parts(result: Calibration) -> dict[str, Any]:
    estimates = [
        row
        | {"entry": result.model.catalogue[row["name"]], "is_knot": pd.notna(row["knot"])}
        | {name: significant(value) for name, value in row.items() if isinstance(value, float)}
        | {"narrowing": row.get("narrowing")}
        for row in posterior.coordinates(result).to_dict("records")
    ]
    return {"estimates": estimates, "in_brief": _in_brief(result)} | dict(
        _kind(result).own_parts(result)
    )
