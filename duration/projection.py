"""Tallies as the tables of a projection."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from inputs.errors import from_to

from .descriptives import ALL
from .sample import FIRST_AGE, Array
from .tallies import Tallies

Span = tuple[int, int]
Cells = NDArray[np.bool_]
TAILS = (0.025, 0.975)
NORMAL_MARGIN = 1.96


def tables(
    tallies: Tallies, base: Tallies | None, spans: Sequence[Span], levels: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """`base` is the projection without a what-if. `levels` names the levels of education."""
    cohort = tallies.cells["cohort"]
    singles = [({"cohort": int(c)}, (cohort == c).to_numpy()) for c in cohort.unique()]
    groups = [({"cohorts": from_to(*span)}, cohort.between(*span).to_numpy()) for span in spans]

    def by_education(sets: list[tuple[dict[str, Any], Cells]]) -> Iterator[tuple[dict, Cells]]:
        for keys, cells in sets:
            yield keys | {"education": ALL}, cells
            for number, name in enumerate(levels):
                if (own := cells & (tallies.cells["level"] == number).to_numpy()).any():
                    yield keys | {"education": name}, own

    def schedules(sets: Any) -> pd.DataFrame:
        rows = [pd.DataFrame(keys | _schedule(tallies, cells)) for keys, cells in sets]
        return pd.concat(rows, ignore_index=True)

    def outcomes(sets: Any) -> pd.DataFrame:
        return pd.DataFrame([keys | _outcome(tallies, base, cells) for keys, cells in sets])

    single = outcomes(by_education(singles))
    return {
        "projection": schedules(singles),
        "cohort": single[single["education"] == ALL]
        .drop(columns="education")
        .reset_index(drop=True),
        "cohort_by_education": single,
        "schedules": schedules(by_education(groups)),
        "groups": outcomes(by_education(groups)),
    }


def without_sampling(table: pd.DataFrame) -> pd.DataFrame:
    if "sampling_se" not in table:
        return table
    return table.assign(sampling_se=0.0, total_low=table["low"], total_high=table["high"])


def five_year_spans(cohorts: pd.Series) -> list[Span]:
    """1970-1974 and so on, cut to the cohorts that there are."""
    ends = cohorts.groupby(cohorts // 5).agg(["min", "max"])
    return [(int(first), int(last)) for first, last in ends.to_numpy()]


def _spread(draws: Array) -> tuple[Any, Any, Any, Any]:
    """The mean, standard deviation and 95% range over the first axis. Equal draws stay exact."""
    offsets = draws - draws[0]
    mean = draws[0] + offsets.mean(axis=0)
    low, high = np.quantile(draws, TAILS, axis=0)
    return mean, offsets.std(axis=0, ddof=1), np.minimum(low, mean), np.maximum(high, mean)


def _schedule(tallies: Tallies, cells: Cells) -> dict[str, Any]:
    weight = tallies.cells["weight"].to_numpy()[cells].sum()
    cumulative, sd, low, high = _spread(tallies.cumulative[cells].sum(axis=0) / weight)
    share = (tallies.reached[cells].sum(axis=0) / weight).round(9)
    return {
        "age": FIRST_AGE + np.arange(len(share)),
        "cumulative": cumulative,
        "sd": sd,
        "low": low,
        "high": high,
        "observed": share == 1,
        "share_observed": share,
    }


def _outcome(tallies: Tallies, base: Tallies | None, cells: Cells) -> dict[str, Any]:
    sums = tallies.cells[cells].sum(min_count=1)
    weight = sums["weight"]
    births = tallies.cumulative[cells, :, -1].sum(axis=0)
    completed, sd, low, high = _spread(births / weight)
    squares = sums["moment_2"] - 2 * completed * sums["moment_1"] + completed**2 * sums["moment_0"]
    se = np.sqrt(max(squares, 0)) / weight if sums["women"] > 1 else np.nan
    parity = tallies.parity[cells].sum(axis=0) / weight
    mean_age = tallies.ages[cells].sum(axis=0)[births > 0] / births[births > 0]
    row = {
        "completed": completed,
        "sd": sd,
        "low": low,
        "high": high,
        "sampling_se": se,
        "total_low": np.maximum(completed - np.hypot(completed - low, NORMAL_MARGIN * se), 0),
        "total_high": completed + np.hypot(high - completed, NORMAL_MARGIN * se),
        "observed": bool(np.isclose(tallies.reached[cells, -1].sum(), weight, rtol=1e-9, atol=0)),
        "women": int(sums["women"]),
        **{name: sums[name] / weight for name in ("so_far", "frozen", "missed")},
        **_with_range("childless", parity[:, 0]),
        **{f"parity_{n}": parity[:, n].mean() for n in (1, 2, 3)},
        "parity_4_plus": parity[:, 4:].sum(axis=1).mean(),
        **_with_range("mean_age", mean_age if len(mean_age) > 1 else np.full(2, np.nan)),
    }
    if np.isnan(row["missed"]):
        del row["missed"]
    if base is not None:
        unchanged = base.cumulative[cells, :, -1].sum(axis=0)
        row["base"] = unchanged.mean() / weight
        row |= _with_range("difference", (births - unchanged) / weight)
    return row


def _with_range(name: str, draws: Array) -> dict[str, float]:
    mean, _, low, high = _spread(draws)
    return {name: float(mean), f"{name}_low": float(low), f"{name}_high": float(high)}
