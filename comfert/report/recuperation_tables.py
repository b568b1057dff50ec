"""The tables of text in a report on postponement and recuperation."""

from typing import Any

import pandas as pd

from ..cohort.postponement.decomposition import PARTS
from ..cohort.postponement.result import Recuperation
from ..cohort.postponement.schedules import ALL
from .cells import formatted
from .recuperation_charts import NAMES
from .recuperation_outlook import METHODS, latest_decomposition, preferred


def latest(result: Recuperation) -> pd.DataFrame:
    """The paper's tables 1 and 2 for one population, and its table 4 for several."""
    rows = result.benchmarks.merge(result.latest, how="left")
    if len(result.populations) == 1:
        columns = {"Births": rows["birth_order"].map(NAMES)}
    else:
        rows = rows[rows["birth_order"] == ALL]
        columns = {"Population": rows["population"]}
        columns |= {"Benchmark": _text(rows["benchmark"], "d"), "Cohort": _text(rows.latest, "d")}
    trough = _text(rows["trough_age"], ".0f")
    columns |= {
        f"Benchmark by {result.settings['age']}": _text(rows["cumulative"], ".3f"),
        "Trough age": trough.mask((trough == "") & rows["status"].notna(), "none"),
        "P": _text(rows["postponement"], ".3f"),
        "R": _text(rows["recuperation"], ".3f"),
        "FD": _text(rows["final_difference"], ".3f"),
        "RI": _text(rows["recuperation_index"], ".1%"),
    }
    if rows["weighted_index"].notna().any():
        columns["RI*"] = _text(rows["weighted_index"], ".1%")
    return pd.DataFrame(columns)


def projected(result: Recuperation) -> pd.DataFrame:
    """The paper's table 3: every fifth projected cohort, or for several the youngest of those."""
    tables, several = [], len(result.populations) > 1
    for name in result.populations:
        rows, own = (t[t["population"] == name] for t in (result.cohort, result.projections))
        rows = rows[rows["projected"] & (rows["cohort"] % 5 == 0)].set_index("cohort")
        rows = rows.tail(1) if several else rows
        by_method = preferred(own).set_index(["method", "cohort"])["completed"]
        table = {"Born": [f"{name} " * several + str(cohort) for cohort in rows.index]}
        table["So far"] = formatted(rows["so_far"], ".2f")
        for method, (label, _) in METHODS.items():
            values = by_method.reindex([(method, cohort) for cohort in rows.index])
            table[label] = formatted(values, ".2f")
        table["Bounds"] = [f"{low:.2f} to {high:.2f}" for low, high in rows[["low", "high"]].values]
        table["Childless"] = formatted(rows["childless"], ".0%")
        tables.append(pd.DataFrame(table, dtype=object))
    whole = pd.concat(tables, ignore_index=True)
    return whole.loc[:, (whole != "").any()]


def decomposed(result: Recuperation) -> pd.DataFrame:
    """The paper's table A2."""
    rows = latest_decomposition(result)
    parts = {part.replace("_", " ").capitalize(): _text(rows[part], "+.3f") for part in PARTS}
    labels = rows["population"] + " " + rows["cohort"].astype(str)
    return pd.DataFrame({"Born": labels, **parts, "Total": _text(rows["total"], "+.3f")})


def lines(result: Recuperation) -> dict[str, str]:
    """The projections and the decomposition, as the terminal shows them."""
    table, text = projected(result), {}
    for label in table.columns.intersection(["Stable RI", "Trend RI", "Relational 3", "Childless"]):
        if len(result.populations) == 1 or label == "Stable RI":
            title = "childless" if label == "Childless" else f"completed fertility, {label}"
            cells = table[["Born", label]].to_numpy()
            text[f"Projected {title}"] = ", ".join(f"{born}: {x}" for born, x in cells if x)
    for born, level, deficit, gain, total in decomposed(result).to_numpy():
        text[f"{born} less {result.settings['against']}"] = (
            f"{total} = benchmark {level}, postponement {deficit}, recuperation {gain}"
        )
    return text


def _text(values: "pd.Series[Any]", form: str) -> "pd.Series[Any]":
    return pd.Series(formatted(values, form), values.index, dtype=object)
