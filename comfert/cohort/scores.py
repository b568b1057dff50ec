"""A backtest's forecasts as scores."""

from collections.abc import Sequence

import pandas as pd

from inputs.errors import listing

from .method import Method
from .preparation import NEARLY_COMPLETE
from .registry import YARDSTICK

CASE = ["population", "cut", "cohort"]


def by_age(forecasts: pd.DataFrame) -> pd.DataFrame:
    return _scores(forecasts, ["method", "age"]).reset_index()


def league(
    forecasts: pd.DataFrame, failures: pd.DataFrame, methods: Sequence[Method]
) -> pd.DataFrame:
    """Methods differ in the cases that they can do, so each is set against frozen rates on its own.

    One that is given the truth has no rank.
    """
    names = pd.Index([method.name for method in methods], name="method")
    table = _scores(forecasts, ["method"]).reindex(names)
    table["forecasts"] = table["forecasts"].fillna(0).astype(int)
    table["failed"] = failures["method"].value_counts().reindex(names, fill_value=0)
    fair = pd.Series([not method.sees_truth for method in methods], names)
    table.insert(0, "rank", table["relative_rmse"].where(fair).rank(method="min").astype("Int64"))
    return table.sort_values("rank", kind="stable").reset_index()


def notes(methods: Sequence[Method]) -> list[str]:
    said = [
        f"A cohort counts as finished once it is observed to {NEARLY_COMPLETE}; any later births "
        "are then taken at the last year's rates."
    ]
    if seers := [method.name for method in methods if method.sees_truth]:
        said.append(
            f"{listing(seers)} is given the true total, so it is not a forecast and has no rank."
        )
    return said


def _scores(forecasts: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    error = forecasts["forecast"] - forecasts["actual"]
    table = forecasts.assign(
        error=error, square=error**2, width=forecasts["high"] - forecasts["low"]
    )
    held = table["actual"].between(table["low"], table["high"]).astype(float)
    table["held"] = held.where(table["low"].notna())
    frozen = table[table["method"] == YARDSTICK].set_index(CASE)["square"].rename("frozen")
    table = table.join(frozen, on=CASE)
    table["paired"] = table["square"].where(table["frozen"].notna())
    groups = table.groupby(keys)
    means = groups[["error", "square", "frozen", "paired", "held", "width"]].mean()
    return pd.DataFrame(
        {
            "relative_rmse": (means["paired"] / means["frozen"]) ** 0.5,
            "rmse": means["square"] ** 0.5,
            "bias": means["error"],
            "coverage": means["held"],
            "interval_width": means["width"],
            "forecasts": groups.size(),
        }
    )
