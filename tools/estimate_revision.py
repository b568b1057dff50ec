"""Estimate inputs/data/un_revision.csv from the UN's 2024 edition; its README has the method.

python tools/estimate_revision.py ../shared/data/world/wpp2024            # write the file
python tools/estimate_revision.py ../shared/data/world/wpp2024 --check    # measure its errors
"""

import argparse
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from inputs import find_country, un_projection
from inputs.bundled import catalogue
from inputs.revision import AGE_PATTERNS, FILE, Array, Curve, read_curves

YEARS = np.arange(1950, 2101)
LAST_ESTIMATE = 2023
RECENT = range(2015, LAST_ESTIMATE + 1)
MIDDLE_AGES = np.arange(12.5, 55, 5)

# The error of the TFR at which a curve needs no more knots. Forecasts start from the recent years.
TOLERANCE = np.select([RECENT[0] > YEARS, RECENT[-1] >= YEARS], [0.12, 0.03], 0.05)
FIXED_KNOTS = [1950, LAST_ESTIMATE, 2100]
FREE_KNOTS = [*range(1953, 2010, 3), *range(2010, LAST_ESTIMATE), 2024, 2026, *range(2030, 2070, 5)]
MOST_KNOTS = 10
MOST_RECENT_KNOTS = 5  # of nine years, so that no curve can repeat the UN's figures

AGE_KNOTS = [1950, 2005, 2017, LAST_ESTIMATE, 2100]
AGE_WEIGHTS = np.select([RECENT[0] > YEARS, RECENT[-1] >= YEARS], [1, 3], 0.5)


def basis(knots: Sequence[float], points: ArrayLike) -> Array:
    """[point, knot]: what each knot's value adds to a curve."""
    return np.column_stack(
        [np.interp(np.asarray(points), knots, unit) for unit in np.eye(len(knots))]
    )


def fit_curve(
    points: ArrayLike,
    figures: Array,
    tolerance: Array,
    fixed: Sequence[int],
    candidates: Callable[[list[int]], Sequence[int]],
) -> Curve:
    """The least-squares curve, with knots added where they help most until it is within tolerance.

    `candidates` gives the knots that may join those chosen so far, and none once there are enough.
    """

    def solve(knots: list[int]) -> tuple[Array, Array]:
        design = basis(sorted(knots), points) / tolerance[:, None]
        values = np.linalg.lstsq(design, figures / tolerance, None)[0].astype(float)
        return values, design @ values - figures / tolerance

    def best_beside(knots: list[int]) -> int:
        return min(candidates(knots), key=lambda knot: (solve([*knots, knot])[1] ** 2).sum())

    knots = list(fixed)
    while candidates(knots) and np.abs(solve(knots)[1]).max() > 1:
        knots.append(best_beside(knots))
    for place in range(len(fixed), len(knots)):  # an early choice may be poor beside later ones
        knots[place] = best_beside(knots[:place] + knots[place + 1 :])
    return Curve(np.array(sorted(knots), float), solve(knots)[0])


def write_curves(curves: Mapping[str, Mapping[str, Curve]], file: Path) -> None:
    rows = [
        (code, name, *(" ".join(f"{x + 0:g}" for x in part.round(3)) for part in curve))
        for code, own in curves.items()
        for name, curve in own.items()
    ]
    table = pd.DataFrame(rows, columns=["code", "curve", *Curve._fields])
    table.to_csv(file, index=False, lineterminator="\n")


def _tfr_candidates(knots: list[int]) -> list[int]:
    if len(knots) == MOST_KNOTS:
        return []
    is_full = sum(knot in RECENT for knot in knots) == MOST_RECENT_KNOTS
    return [year for year in FREE_KNOTS if year not in knots and not (is_full and year in RECENT)]


def _age_curves(old: Array, new: Array) -> dict[str, Curve]:
    """Gauss-Newton steps on the square roots of the groups' shares, so that small ones count."""
    patterns = np.array(list(AGE_PATTERNS.values()))
    design = np.einsum("yk,ca->yack", basis(AGE_KNOTS, YEARS), patterns).reshape(*old.shape, -1)
    values = np.zeros(design.shape[-1])
    for _ in range(8):
        shares = _shares(old * np.exp(design @ values))
        centred = design - np.einsum("yap,ya->yp", design, shares)[:, None]
        slopes = centred * (np.sqrt(shares) / 2 * AGE_WEIGHTS[:, None])[..., None]
        gaps = (np.sqrt(_shares(new)) - np.sqrt(shares)) * AGE_WEIGHTS[:, None]
        values += np.linalg.lstsq(slopes.reshape(-1, len(values)), gaps.ravel(), None)[0]
    by_curve = zip(AGE_PATTERNS, values.reshape(len(patterns), -1), strict=True)
    return {name: Curve(np.array(AGE_KNOTS, float), own) for name, own in by_curve}


def _shares(rates: Array) -> Array:
    return np.asarray(rates / rates.sum(axis=-1, keepdims=True))


def estimate(old: Array, new: Array) -> dict[str, Curve]:
    """One country's revision, from its rates by [year, age group] in both editions."""
    old_tfr = 5 * old.sum(axis=1)
    new_tfr = 5 * new.sum(axis=1)
    log_ratio = np.log(new_tfr / old_tfr)
    tfr = fit_curve(YEARS, log_ratio, TOLERANCE / new_tfr, FIXED_KNOTS, _tfr_candidates)
    return {"tfr": tfr} | _age_curves(old, new)


def bundled(edition: int) -> Array:
    """[country, year, age group], in births per woman."""
    tables = (un_projection(find_country(code), edition).table for code in catalogue())
    return np.array([table["asfr"].to_numpy().reshape(len(YEARS), -1) for table in tables])


def published(folder: Path) -> Array:
    """The same, of the 2024 edition itself."""
    table = pd.read_csv(folder / "asfr_age5_annual.csv.gz", index_col=["code", "age"]) / 1000
    return np.array([table.loc[code].to_numpy().T for code in catalogue()])


def errors(rates: Array, truth: Array) -> pd.DataFrame:
    """Over the countries, for each span of years. A TFR's error is that of its worst year."""
    rows = {}
    for first, last in ((1950, 1989), (1990, 2014), (RECENT[0], RECENT[-1]), (2024, 2100)):
        ours, theirs = (x[:, first - YEARS[0] : last - YEARS[0] + 1] for x in (rates, truth))
        tfr = 5 * np.abs((ours - theirs).sum(axis=2)).max(axis=1)
        gaps = np.abs(ours - theirs).sum(axis=1)
        measures = {
            "tfr": tfr,
            "mean_age": np.abs((_shares(ours) - _shares(theirs)) @ MIDDLE_AGES).mean(axis=1),
            "rates_%": 100 * gaps.sum(axis=1) / theirs.sum(axis=(1, 2)),
            "15-19_%": 100 * gaps[:, 1] / theirs[:, :, 1].sum(axis=1),
            "40-44_%": 100 * gaps[:, 6] / theirs[:, :, 6].sum(axis=1),
        }
        rows[f"{first}-{last}"] = {"tfr_within_0.05": (tfr < 0.05).mean()} | {
            f"{name}_p{percent}": np.percentile(values, percent)
            for name, values in measures.items()
            for percent in (50, 90)
        }
    return pd.DataFrame(rows)


def check(folder: Path) -> None:
    truth = published(folder)
    for edition in (2022, 2024):
        print(f"edition={edition}\n{errors(bundled(edition), truth).round(3).to_string()}\n")
    knots = pd.Series([len(own["tfr"].knots) for own in read_curves(FILE).values()])
    print(f"Knots of the TFR's curve, of which {len(FIXED_KNOTS)} have fixed years:")
    print(knots.describe().round(1).to_string())
    print(f"Coefficients of the age pattern: {len(AGE_KNOTS) * len(AGE_PATTERNS)}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Estimate the revision of the UN's rates.")
    parser.add_argument("folder", type=Path, help="the tables of the 2024 edition")
    parser.add_argument("--check", action="store_true", help="measure the bundled revision")
    arguments = parser.parse_args()
    if arguments.check:
        check(arguments.folder)
    else:
        pairs = zip(catalogue(), bundled(2022), published(arguments.folder), strict=True)
        write_curves({code: estimate(old, new) for code, old, new in pairs}, FILE)


if __name__ == "__main__":
    main()
