"""How a projection from birth intervals is shown."""

import pandas as pd
from matplotlib.figure import Figure

from duration.descriptives import ALL
from inputs.errors import listing

from ...intervals.project import DurationProjection
from .. import projection_charts as charts
from ..chart import FULL, Chart
from . import Digest

CHARTS = {
    "schedules": Chart(
        "Births by age",
        "Solid lines are observed. Dashed lines are wholly or partly simulated, with the 95% range "
        "of the draws.",
        charts.schedules,
        (FULL[0], 4.4),
    ),
    "completed": Chart(
        "Completed fertility",
        "With 95% intervals. Crosses show what the rates of the last three years would give.",
        charts.completed,
    ),
    "education": Chart(
        "Completed fertility by education",
        f"By years of schooling, with 95% intervals. Groups of under {charts.FEW} are not drawn.",
        charts.education,
        applies=lambda result: (result.groups["education"] != ALL).any(),
    ),
    "parity": Chart("Number of children", "At the age projected to.", charts.parity),
    "mean_age": Chart(
        "Mean age at birth", "Of births before that age, with the 95% range.", charts.mean_age
    ),
    "difference": Chart(
        "Effect of the what-if",
        "Against the same women and draws without the change, with the 95% range.",
        charts.difference,
        (FULL[0], 3.4),
        applies=lambda result: "difference" in result.groups,
    ),
}


def overview(figure: Figure, result: DurationProjection) -> None:
    names = ("schedules", "completed", "difference", "education", "parity", "mean_age")
    shown = [CHARTS[name] for name in names if CHARTS[name].applies(result)][:4]
    for axes, chart in zip(figure.subplots(2, 2).flat, shown, strict=True):
        chart.draw(axes, result)
        axes.set_title(chart.title)


def digest(result: DurationProjection) -> Digest:
    settings, rows = result.settings, charts.everyone(result)
    changes = [f"{name} {amount:+g}" for name, amount in settings["shift"].items()]
    changes += [
        f"{name} set to {value:{'' if isinstance(value, str) else 'g'}}"
        for name, value in settings["values"].items()
    ]
    columns = {
        "Born": _cohorts(rows),
        "Women": rows["women"].map("{:,}".format),
        "So far": rows["so_far"].map("{:.2f}".format),
        f"By {settings['to_age']}": _with_interval(rows, "completed", "total"),
        "Childless": rows["childless"].map("{:.0%}".format),
        "Mean age": rows["mean_age"].map("{:.1f}".format).replace("nan", ""),
    }
    if "missed" in rows:
        columns["Not in roster"] = rows["missed"].map("{:.2f}".format)
    if changes:
        columns["Effect"] = _with_interval(rows, "difference", "difference", "+z.2f")
    by_education = education_table(result)
    lists = {
        f"By {settings['to_age']}, {name} of schooling": ", ".join(
            f"{born}: {cell.split()[0]}"
            for born, cell in by_education[["Born", name]].to_numpy()
            if cell
        )
        for name in by_education.columns[1:]
    }
    return Digest(
        f"Cohort fertility projected from {result.subject}",
        f"Births per woman: observed up to the survey, then simulated with {settings['draws']} "
        f"draws from the model {settings['model']['name']}, seed {result.seed}."
        + (f" What if: {listing(changes)}." if changes else ""),
        table=pd.DataFrame(columns),
        footnote="* partly projected. The 95% interval includes the sampling of women.",
        lists=lists,
    )


def education_table(result: DurationProjection) -> pd.DataFrame:
    rows = result.groups[result.groups["women"] >= charts.FEW]
    rows = rows.assign(text=_with_interval(rows, "completed", "total"))
    wide = rows.pivot(index="cohorts", columns="education", values="text")
    names = charts.levels(rows)
    wide = wide.reindex(charts.everyone(result)["cohorts"])[names].fillna("")
    return pd.DataFrame(
        {"Born": _cohorts(charts.everyone(result)), **{n: wide[n].to_numpy() for n in names}}
    )


def schedule_table(result: DurationProjection) -> pd.DataFrame:
    """The paper's table A."""
    rows = result.schedules[result.schedules["education"] == ALL]
    text = [
        f"{births:.3f}" if observed else f"{births:.3f} ({sd:.3f})"
        for births, sd, observed in rows[["cumulative", "sd", "observed"]].to_numpy()
    ]
    wide = rows.assign(text=text).pivot(index="age", columns="cohorts", values="text")
    return wide[rows["cohorts"].unique()].reset_index(names="Exact age")


def _cohorts(rows: pd.DataFrame) -> list[str]:
    return [name + "*" * (not seen) for name, seen in rows[["cohorts", "observed"]].to_numpy()]


def _with_interval(rows: pd.DataFrame, name: str, limits: str, form: str = ".2f") -> list[str]:
    return [
        f"{value:{form}}" + ("" if pd.isna(low) else f" ({low:{form}} to {high:{form}})")
        for value, low, high in rows[[name, f"{limits}_low", f"{limits}_high"]].to_numpy()
    ]
