"""A base whose lives follow a forecast or a projection: how closely, and what that implies."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..model.constants import LEVELS
from ..scenarios.definitions import BASE
from ..scenarios.implications import EVERYONE
from ..scenarios.result import Scenarios
from . import style
from .series import as_shares
from .style import STRIP, Chart, time_axis

SIZES = {
    "childless": "Childless",
    "parity_1": "One child",
    "parity_2": "Two children",
    "parity_3plus": "Three or more",
}
BY_EDUCATION = {"completed": "Completed fertility", "childless": "Childless", "share": "Women"}
YEARS_BEFORE, COHORTS_BEFORE = 20, 25  # of the past, drawn beside the projection


def following(axes: Axes, result: Scenarios) -> None:
    table, last = result.alignment, result.model.fitted_years[1]
    assert table is not None
    past = result.period[result.period["year"].between(last - YEARS_BEFORE, last)]
    axes.plot(past["year"], past["tfr"], color=style.OBSERVED, label="To the data's end")
    axes.plot(table["year"], table["projected"], "o", color=style.OBSERVED, ms=3, label="The base")
    axes.plot(table["year"], table["steered"], color=style.SIMULATED, label="The simulated lives")
    axes.axvspan(last + 0.5, result.settings["until"] + 0.5, color=style.SHADE, zorder=0)
    axes.set_ylabel("Births per woman")
    time_axis(axes, by_year=True)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def family_sizes(axes: Axes, result: Scenarios) -> None:
    for (indicator, label), colour in zip(SIZES.items(), style.PALETTE, strict=False):
        _line(axes, result, EVERYONE, indicator, label, colour)
    _finish(axes, result, share=True)
    axes.set_ylabel("Share of women")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def by_education(figure: Figure, result: Scenarios) -> None:
    for axes, (indicator, title) in zip(figure.subplots(1, 3), BY_EDUCATION.items(), strict=True):
        for level, colour in zip(LEVELS, style.LEVEL_COLOURS, strict=True):
            _line(axes, result, level, indicator, level.capitalize(), colour)
        _finish(axes, result, share=indicator != "completed")
        axes.set_title(title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center", title="Education")


def _rows(result: Scenarios, education: str, indicator: str) -> pd.DataFrame:
    table = result.implications
    assert table is not None
    return table[(table["education"] == education) & (table["indicator"] == indicator)]


def _last_complete(result: Scenarios) -> int:
    """The youngest cohort that owes nothing to the projection, or else the oldest."""
    cohorts = result.cohort["cohort"]
    return int(max(cohorts[~result.cohort["forecast"]], default=cohorts.min()))


def _line(
    axes: Axes, result: Scenarios, education: str, indicator: str, label: str, colour: str
) -> None:
    rows = _rows(result, education, indicator)
    rows = rows[rows["cohort"] >= _last_complete(result) - COHORTS_BEFORE]
    axes.plot(rows["cohort"], rows["value"], color=colour, label=label)
    axes.fill_between(rows["cohort"], rows["low"], rows["high"], color=colour, alpha=0.15, lw=0)


def _finish(axes: Axes, result: Scenarios, *, share: bool) -> None:
    ends = _last_complete(result) + 0.5, result.cohort["cohort"].max() + 0.5
    axes.axvspan(*ends, color=style.SHADE, zorder=0)
    if share:
        as_shares(axes)
    time_axis(axes, by_year=False)


def followed(result: Scenarios) -> str:
    return "projection" if result.projection else "forecast"


def _is_aligned(result: Scenarios) -> bool:
    return result.alignment is not None


CHARTS = {
    "alignment": Chart(
        "How closely the simulated lives follow the base",
        "The line is the TFR of the simulated births, from which family sizes and histories come. "
        "The rates and the TFR that are reported are the dots.",
        following,
        (STRIP[0], 3.2),
        applies=_is_aligned,
    ),
    "family_sizes": Chart(
        "Family sizes that the base implies",
        "Among the women who reach 50. Shaded cohorts have births after the data end. "
        "The same rates could come from other family sizes, and the bands show only as much of "
        "that as the parameter sets do.",
        family_sizes,
        STRIP,
        applies=_is_aligned,
    ),
    "by_education": Chart(
        "What the base implies by education",
        "Births per woman, the share childless, and each level's share of the cohort. Those "
        "shares are an input.",
        by_education,
        STRIP,
        panels=True,
        applies=_is_aligned,
    ),
}


def _figure(result: Scenarios, cohort: int, education: str, indicator: str) -> str:
    row = _rows(result, education, indicator).set_index("cohort").loc[cohort]
    if row[["value", "low", "high"]].isna().any():
        return "too few women"
    form = ".2f" if indicator == "completed" else ".0%"
    return f"{row['value']:{form}} ({row['low']:{form}} to {row['high']:{form}})"


def implied_table(result: Scenarios) -> pd.DataFrame | None:
    """The last complete cohort beside the last of the run, in all and by education."""
    if not _is_aligned(result):
        return None
    columns = {"completed": BY_EDUCATION["completed"], **SIZES}
    cohorts = dict.fromkeys([_last_complete(result), int(result.cohort["cohort"].max())])
    return pd.DataFrame(
        {"Cohort": f"{cohort}, {education}" + " education" * (education != EVERYONE)}
        | {label: _figure(result, cohort, education, name) for name, label in columns.items()}
        for cohort in cohorts
        for education in (EVERYONE, *LEVELS)
    )


def in_words(result: Scenarios) -> dict[str, str]:
    """What the projection implies for the run's last cohort, under the base's name."""
    if not _is_aligned(result):
        return {}
    cohort = int(result.cohort["cohort"].max())
    sizes = (
        f"{label.lower()} {_figure(result, cohort, EVERYONE, n)}" for n, label in SIZES.items()
    )
    levels = (f"{level} {_figure(result, cohort, level, 'completed')}" for level in LEVELS)
    return {
        BASE: f"For the cohort of {cohort}, the {followed(result)} implies completed fertility of "
        f"{_figure(result, cohort, EVERYONE, 'completed')}; {', '.join(sizes)}. Completed "
        f"fertility by education: {', '.join(levels)}."
    }
