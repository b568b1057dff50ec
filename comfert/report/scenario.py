"""How scenarios are shown."""

from functools import partial
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ..model.constants import LEVELS, MAIN_AGES
from ..model.determinants import METHODS
from ..model.transitions import SHARES
from ..scenarios import comparison
from ..scenarios.anchoring import by_single_age
from ..scenarios.changes import MIGRATION
from ..scenarios.definitions import BASE
from ..scenarios.experiment import EnsembleResult
from ..scenarios.outlook import tfr_of
from ..scenarios.result import Scenarios
from . import alignment, people, stories, style
from .simulate import sample
from .style import FULL, LEAD, STRIP, Chart, Digest, time_axis

UNITS = {"mean_age": "Years", "gap": "Children"}
USE_TITLES = {
    "modern_use": "Modern use, in a union",
    "unintended_rate": "Unintended, per 1,000",
    "abortion_rate": "Abortions, per 1,000",
    **{n: people.USE_TITLES[n] for n in ("modern_users", "unintended_pregnancies", "abortions")},
}


# The indicators that are charted only where a scenario moves them.
OTHER_TITLES = {
    "childless": "Childless, by cohort",
    "mean_union_age": "Mean age at first union",
    "desired": "Desired family size",
    "unplanned": "Unplanned births",
    "unwanted": "Unwanted births",
    "tfr_adjusted": "Tempo-adjusted TFR",
    **{f"progression_{p}_{p + 1}": f"Progression from {p} to {p + 1}" for p in range(3)},
    "modern_use_all": "Modern use, all women",
    "modern_use_single": "Modern use, single women",
    "traditional_use": "Traditional use, in a union",
    "unmet_need": "Unmet need, in a union",
    "long_acting_share": "Long-acting, of modern use",
    "permanent_share": "Permanent, of modern use",
    "aborted_share": "Aborted, of unintended",
    **{
        f"{n}_users": f"{n.replace('_', '-').capitalize()} users" for n in (*METHODS, "traditional")
    },
}
OF_ONE = {n for own in comparison.INDICATORS.values() for n in own if own[n] == comparison.SHARE}
MOST_IN_LEAD = 5  # scenarios, of which the first chart has room for a legend
LEAST_MOVED = 0.15  # of its years since the change: in fewer, a clear difference may be chance


def levels_and_differences(figure: Figure, result: Scenarios, indicator: str) -> None:
    panels = figure.subplots(1, 2 if result.definitions else 1, squeeze=False)[0]
    for axes, what in zip(panels, ("value", "difference"), strict=False):
        scenario_lines(axes, result, indicator, what)
        axes.set_title("Level" if what == "value" else "Difference from the base")
    scenario_legend(figure, result)


def scenario_lines(axes: Axes, result: Scenarios, indicator: str, what: str = "value") -> None:
    """Levels, with the band of the base; or differences, each with its whole band and its noise."""
    table = result.scenarios[result.scenarios["indicator"] == indicator]
    by_cohort = indicator in comparison.INDICATORS["cohort"]
    time = "cohort" if by_cohort else "year"
    # The distant past would flatten the years that matter: those forecast, or changed.
    known = result.model.fitted_years[0] - MAIN_AGES[0] * by_cohort
    if len(shown := table[table["forecast"] | (table["difference"].abs() > 0)][time]):
        start = max(shown.min() - alignment.YEARS_BEFORE, min(known, shown.min()))
        table = table[table[time] >= start]
    if indicator == "tfr" and what == "value":
        seen = observed_tfr(result).loc[table["year"].min() : result.settings["until"]]
        axes.plot(seen.index, seen, "o", color=style.OBSERVED, ms=2.8, zorder=4)
    for name, (colour, dashes) in _looks(result).items():
        rows = table[table["scenario"] == name]
        layer = 3 if name == BASE else 2  # where a scenario equals the base, the base shows
        axes.plot(rows[time], rows[what], color=colour, ls=dashes, lw=1.5, zorder=layer)
        if what == "difference":
            value, noise = rows[what], rows["difference_noise"]
            _fill(axes, rows[time], rows["difference_low"], rows["difference_high"], 0.15, colour)
            _fill(axes, rows[time], value - noise, value + noise, 0.35, colour)
        elif name == BASE:
            _fill(axes, rows[time], rows["low"], rows["high"], 0.15, colour)
    for unknown in (table[table["forecast"]][time], table[table[time] < known][time]):
        if len(unknown):
            axes.axvspan(unknown.min() - 0.5, unknown.max() + 0.5, color=style.SHADE, zorder=0)
    axes.set_ylabel(UNITS.get(indicator, "Births per woman"))
    time_axis(axes, by_year=not by_cohort)


def observed_tfr(result: Scenarios) -> pd.Series:
    """By year: of the rates that were fitted, and any that came later."""
    cells = result.observed.table if result.observed else None
    years = result.period["year"].to_numpy()
    seen = pd.Series(by_single_age(cells, years).sum(axis=1), years).dropna()
    return tfr_of(result.latest).combine_first(seen) if result.latest else seen


def scenario_legend(figure: Figure, result: Scenarios, *, below: bool = False) -> None:
    looks = _looks(result)
    keys: list[Any] = [Line2D([], [], color=colour, ls=dashes) for colour, dashes in looks.values()]
    keys.append(Patch(facecolor=style.SHADE, edgecolor=style.MUTED, linewidth=0.5))
    labels = [*map(style.legend_label, looks), " Not observed"]
    if below:
        figure.legend(keys, labels, loc="outside lower center", ncols=3)
    else:
        figure.legend(keys, labels, loc="outside right center", ncols=1 + len(looks) // 14)


def answer_chart(figure: Figure, result: Scenarios, indicator: str) -> None:
    axes = figure.subplots()
    scenario_lines(axes, result, indicator)
    if indicator != "tfr":
        axes.set_ylabel("Persons")
        axes.yaxis.set_major_formatter(people.TICKS)
    axes.set_xlabel("")
    if len(result.definitions) <= MOST_IN_LEAD:
        scenario_legend(figure, result, below=True)


def panels(figure: Figure, result: Scenarios, titles: dict[str, str], what: str) -> None:
    """Three to a row, of those indicators that the run has."""
    has = set(result.scenarios["indicator"])
    titles = {name: title for name, title in titles.items() if name in has}
    for place, (name, title) in enumerate(titles.items(), 1):
        axes = figure.add_subplot(-(-len(titles) // 3), 3, place)
        scenario_lines(axes, result, name, what)
        axes.set(title=title, xlabel="", ylabel="")
        axes.locator_params("x", nbins=4)
        axes.yaxis.set_major_formatter(PercentFormatter(1) if name in OF_ONE else people.TICKS)
    scenario_legend(figure, result)


def _has_use(result: Scenarios) -> bool:
    return bool((result.scenarios["indicator"] == "modern_use").any())


def transitions(figure: Figure, result: Scenarios) -> None:
    """The base's shares by cohort, drawn by how they are known."""
    model, last = result.model, result.settings["until"]
    cohorts = np.arange(model.first_cohort, last + 1)
    titles = {"education": "Women at each level of education", "work": "Women who work, by level"}
    handles = {}
    for axes, (name, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        shares, source = SHARES[name](model, last), getattr(model, name)
        spans: dict[Any, Any] = {("Inferred from fertility", "-."): (cohorts[0], last)}
        if source is not None:
            start, end = source.table["cohort"].iloc[[0, -1]]
            seen = source.last_observed or end
            spans = {
                ("Held level", (0, (1, 3))): (cohorts[0], start),
                ("Observed", "-"): (start, seen),
                ("Forecast by the source", "--"): (seen, end),
                ("Extended by Comfert", ":"): (end, last),
            }
        for (label, dashes), (start, end) in spans.items():
            rows = (start <= cohorts) & (cohorts <= end)
            if rows.sum() > 1:
                axes.set_prop_cycle(color=style.LEVEL_COLOURS)
                axes.plot(cohorts[rows], shares[rows], linestyle=dashes)
                handles[label] = Line2D([], [], color=style.OBSERVED, linestyle=dashes)
        axes.set_title(title)
        axes.set_ylim(-0.02, 1.02)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        time_axis(axes, by_year=False)
    levels = {
        n.capitalize(): Patch(color=c) for n, c in zip(LEVELS, style.LEVEL_COLOURS, strict=True)
    }
    figure.legend((levels | handles).values(), levels | handles, loc="outside right center")


def _fill(
    axes: Axes, time: pd.Series, low: pd.Series, high: pd.Series, alpha: float, colour: str
) -> None:
    axes.fill_between(time, low, high, alpha=alpha, color=colour, linewidth=0)


def _looks(result: Scenarios) -> dict[str, tuple[str, Any]]:
    """Each scenario's colour and dashes."""
    others = cycle(product(("-", "--", ":", "-."), style.PALETTE))
    looks = {
        s.name: (colour, dashes)
        for s, (dashes, colour) in zip(result.definitions, others, strict=False)
    }
    return {BASE: (style.OBSERVED, "-")} | looks


INDICATORS = {
    "tfr": (
        "Total fertility rate",
        "Lines are means over the parameter sets. The band about the level is the base's. About a "
        "difference, the dark band is simulation noise, and the pale one adds the parameters' "
        "uncertainty. The notes say what the base is adjusted to, and whether its band is a "
        "prediction interval. A sudden change moves births in time, so it can swing the TFR far "
        "more than completed fertility.",
    ),
    "completed": (
        "Completed fertility",
        "Births per woman who reached 50. A cohort that was still having children when the data "
        "end is a forecast.",
    ),
    "mean_age": ("Mean age at birth", "The mean of each year's schedule of rates."),
    "gap": (
        "Fertility gap",
        "Achieved less desired family size, among the women who formed a union.",
    ),
}
CHARTS = {
    "people": Chart(
        "Births and people",
        "Projected by cohort components: births in the year, and persons on 1 July. The band is "
        "the base's, and holds only the uncertainty of fertility.",
        partial(panels, titles=people.TITLES, what="value"),
        FULL,
        panels=True,
        applies=people.is_counted,
    ),
    "people_differences": Chart(
        "Births and people, less the base's",
        "Each scenario is projected beside the base in every draw. The dark band is simulation "
        "noise, and the pale one adds the uncertainty of fertility.",
        partial(panels, titles=people.TITLES, what="difference"),
        FULL,
        panels=True,
        applies=lambda result: people.is_counted(result) and bool(result.definitions),
    ),
    "use": Chart(
        "Contraception and pregnancies",
        "Of women aged 15 to 49, by their real age structure. The band is the base's.",
        partial(panels, titles=USE_TITLES, what="value"),
        FULL,
        panels=True,
        applies=_has_use,
    ),
    "use_differences": Chart(
        "Contraception and pregnancies, less the base's",
        "The dark band is simulation noise, and the pale one adds the parameters' uncertainty.",
        partial(panels, titles=USE_TITLES, what="difference"),
        FULL,
        panels=True,
        applies=lambda result: _has_use(result) and bool(result.definitions),
    ),
    "pyramid": Chart(
        "The population by sex and age",
        "The last age is 100 and over. Where the first population came in age groups, its single "
        "ages are interpolated. Only those born since have a band.",
        lambda figure, result: people.pyramid(figure, result, _looks(result)),
        (10.4, 4.6),
        panels=True,
        applies=people.is_counted,
    ),
    **{
        name: Chart(*words, partial(levels_and_differences, indicator=name), STRIP, True)
        for name, words in INDICATORS.items()
    },
    **alignment.CHARTS,
    "transitions": Chart(
        "Education and work in the base",
        "Comfert extends a table by exponential smoothing with a damped trend, on the logit scale.",
        transitions,
        STRIP,
        panels=True,
    ),
}


def charts_of(result: Scenarios) -> dict[str, Chart]:
    indicator = "population" if _moves_people_alone(result) else "tfr"
    lead = Chart(
        "Births per woman" if indicator == "tfr" else "Population",
        f"The band is the base's {band_name(result).lower()}."
        + " Dots are observed." * (indicator == "tfr" and result.observed is not None),
        partial(answer_chart, indicator=indicator),
        LEAD,
        panels=True,
        leads=True,
    )
    moved = {name: title for name, title in OTHER_TITLES.items() if _is_moved(result, name)}
    others = Chart(
        "What else moves, less the base's",
        "Every other indicator in which a scenario makes a clear difference.",
        partial(panels, titles=moved, what="difference"),
        (FULL[0], 0.4 + 2.1 * -(-len(moved) // 3)),
        panels=True,
        applies=lambda _: bool(moved),
    )
    charts = list(CHARTS.items())
    place = list(CHARTS).index("alignment")
    return dict([("answer", lead), *charts[:place], ("other_differences", others), *charts[place:]])


def _moves_people_alone(result: Scenarios) -> bool:
    targets = {change.target for one in result.definitions for change in one.changes}
    return targets == {MIGRATION} and people.is_counted(result)


def _is_moved(result: Scenarios, indicator: str) -> bool:
    table = result.scenarios
    rows = table[(table["indicator"] == indicator) & (table["sign"] != "none")]
    clear = (rows["sign"] != "unclear").groupby(rows["scenario"]).mean()
    return bool((clear >= LEAST_MOVED).any())


def overview(figure: Figure, result: Scenarios) -> None:
    """The indicators of the paper's figures 11 and 12."""
    for axes, (name, words) in zip(figure.subplots(2, 2).flat, INDICATORS.items(), strict=True):
        scenario_lines(axes, result, name)
        axes.set_title(words[0])
    scenario_legend(figure, result)


def digest(result: Scenarios) -> Digest:
    until, table = result.settings["until"], result.scenarios
    rows = table[(table["indicator"] == "tfr") & (table["year"] == until)]
    shown = pd.DataFrame(
        {
            "Scenario": rows["scenario"],
            f"TFR in {until}": rows["value"].map("{:.2f}".format),
            band_name(result): spans(rows, "low", "high", ".2f"),
            "Difference": rows["difference"].map("{:+z.3f}".format),
            **uncertainty(result, rows, "difference_"),
        }
    )
    shown.iloc[(rows["scenario"] == BASE).to_numpy(), 3:] = ""
    return Digest(
        f"Scenarios for {result.model.country.name}, to {until}",
        design(result),
        table=shown if result.definitions else shown.iloc[:, :3],
        answer=[stories.outlook(result), *(stories.answer(x, result) for x in result.definitions)],
        lists=alignment.in_words(result)
        | {scenario.name: stories.story(scenario, result) for scenario in result.definitions},
    )


def band_name(result: Scenarios) -> str:
    ahead = result.settings["until"] > result.model.fitted_years[1]
    if ahead and result.settings.get("forecast") in ("statistical", "predictive"):
        return "95% prediction interval" if result.is_posterior else "Band"
    if ahead and result.projection:
        return "Spread about the projection"
    return "95% interval" if result.is_posterior else "Band"


def own_parts(result: Scenarios) -> dict[str, Any]:
    return {
        "implied": alignment.implied_table(result),
        "followed": alignment.followed(result),
        "changes": [stories.changes(one) for one in result.definitions],
        "warnings": [*stories.missed_targets(result), *dict.fromkeys(result.warnings)],
        "in_brief": people.in_brief(result),
        "people": people.tables(result),
    }


def design(result: EnsembleResult) -> str:
    sets = len(result.ensemble)
    over = "one parameter set" if sets == 1 else f"each of {sets} parameter sets"
    if result.is_posterior:
        over = f"each of {sets - 1} posterior draws"
    adjusted = {
        "statistical": " The base has the observed rates, and then a statistical forecast.",
        "predictive": " The rates are adjusted to start from the observed ones.",
        "aligned": " The base is aligned to a projection.",
    }
    return (
        "Every figure is simulated, with the same women in each variant: "
        f"{sample(result)}, for {over} from {result.model.origin}."
        + adjusted.get(result.settings.get("forecast", ""), "")
    )


def uncertainty(result: EnsembleResult, rows: pd.DataFrame, prefix: str) -> dict[str, object]:
    """Columns for the whole interval of a difference, and for its two sources or its sign."""
    whole = spans(rows, f"{prefix}low", f"{prefix}high", "+z.3f")
    noise = rows[f"{prefix}noise"].map("±{:.3f}".format)
    if result.is_posterior:
        return {
            "Its 95% interval" if prefix else "95% interval": whole,
            "Noise": noise,
            "P(positive)": rows["probability_positive"].map(stories.chance),
        }
    parameters = spans(rows, f"{prefix}parameter_low", f"{prefix}parameter_high", "+z.3f")
    hidden = (rows[f"{prefix}parameter_low"] == rows[f"{prefix}parameter_high"]) & (
        rows["sign"] != "none"
    )
    parameters = list(pd.Series(parameters, rows.index).mask(hidden, "hidden by noise"))
    return {
        "Interval": whole,
        "Noise": noise,
        "Parameters": parameters if len(result.ensemble) > 1 else "unknown",
        "Sign": rows["sign"],
    }


def spans(rows: pd.DataFrame, low: str, high: str, form: str) -> list[str]:
    return [f"{a:{form}} to {b:{form}}" for a, b in zip(rows[low], rows[high], strict=True)]
