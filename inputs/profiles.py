"""What is known of each country before its rates are fitted; data/README.md has the method."""

import csv
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .bundled import Country, catalogue
from .covariates import split_by_level
from .tables import LEVELS, Education, Work, checksum

FILE = Path(__file__).parent / "data" / "profiles.csv"

_Array = NDArray[np.float64]

# What a profile holds. The file keeps each number on the scale on which its error is normal.

Scale = Literal["linear", "log", "logit"]

FIGURES: dict[str, Scale] = {
    "contraception_midpoint": "linear",
    "contraception_speed": "log",
    "contraception_ceiling": "logit",
    "traditional_control": "logit",
    "desired": "log",
    "unplanned": "logit",
    "insusceptible_months": "log",
    "union_age_1945": "linear",
    "union_age_1965": "linear",
    "union_age_1985": "linear",
    "never_in_union": "logit",
}
HELD_OUT = ("desired", "unplanned")

# A curve is the log odds of a share of women, as a natural cubic spline over these cohorts.
_EDUCATION_KNOTS = (1900, 1920, 1940, 1955, 1970, 1985, 2005, 2030)
KNOTS = {
    "beyond_primary": _EDUCATION_KNOTS,
    "post_secondary": _EDUCATION_KNOTS,
    "working": (1940, 1951, 1962, 1973, 1983),
}
LAST_OBSERVED = 1983  # aged 30-34 in 2015 for education, and 40 in 2023 for work
_COHORTS = np.arange(1900, 2031, 5)

# The proximate determinants: splines of log odds over these years, two rates, and family sizes.
UNION_AGES = (15, 20, 25, 30, 40)
YEAR_KNOTS: dict[str, tuple[int, ...]] = {
    "modern_use": (1970, 1983, 1995, 2007, 2020),
    "traditional_use": (1970, 1983, 1995, 2007, 2020),
    "unmet_need": (1970, 1983, 1995, 2007, 2020),
    "modern_use_single": (1970, 1995, 2020),
    "demand_single": (1970, 1995, 2020),
    **{f"in_union_{age}": (1970, 1987, 2003, 2020) for age in UNION_AGES},
}
PREGNANCY_RATES = ("abortion_rate", "unintended_rate")
FAMILY_SIZES = ("childless", "parity_1", "parity_2")

_CREDITS = {
    "wic": "Wittgenstein Centre (2018)",
    "ilo": "ILO modelled estimates",
    "un_planning": "UN family planning estimates (2022)",
    "un_unions": "UN shares in a union",
    "dhs": "DHS Program",
    "eurobarometer": "Eurobarometer 2011",
    "dhs_eurobarometer": "DHS Program and Eurobarometer 2011",
    "guttmacher": "Guttmacher Institute (2019)",
    "who": "WHO Global Health Observatory (2015-2019)",
    "hfd": "Human Fertility Database (2014)",
}

_Z = 1.96


class Estimate(NamedTuple):
    """A figure and its standard error, on the same scale.

    `own` tells whether it rests on the country's own data, and `year` is the calendar year or
    the cohort that it refers to.
    """

    value: float
    se: float
    own: bool
    source: str
    year: int | None = None


@dataclass(frozen=True)
class Profile:
    """A country's education and work by cohort, and the figures named in `FIGURES`.

    `pooled` has "desired" and "unplanned" as estimated without the country's own figure.
    """

    country: Country
    education: Education
    work: Work
    figures: Mapping[str, Estimate]
    pooled: Mapping[str, Estimate]

    def work_for(self, education: Education) -> Work:
        """The country's share of women who work, split by the levels of this table."""
        return _work(self.country, education)


def country_profile(country: Country) -> Profile:
    """The bundled profile of a country."""
    entries = _entries(country.code)
    figures = {name: _estimate(country, entries[name], FIGURES[name]) for name in FIGURES}
    pooled = {
        name: _estimate(country, entries.get(f"{name}_pooled", entries[name]), FIGURES[name])
        for name in HELD_OUT
    }
    education = _education(country)
    return Profile(country, education, _work(country, education), figures, pooled)


def determinants(country: Country) -> pd.DataFrame:
    """Contraception, abortion, unions and family sizes, as figures that a model can be fitted to.

    A row has an `indicator`, its `year` or `cohort`, the `age` and `width` of any age group, a
    `value` and its `se` in natural units, and `own` and `source` as in `Estimate`. Only countries
    with their own data have `FAMILY_SIZES`.
    """
    parts = (_contraception, _pregnancies, _unions, _family_sizes)
    return pd.DataFrame([row for part in parts for row in part(country)])


def interval(estimate: Estimate, scale: Scale) -> tuple[float, float]:
    """The 95% interval, which is symmetric on `scale` and so stays within the figure's range."""
    centre = to_scale(estimate.value, scale)
    reach = _Z * estimate.se / _slope(estimate.value, scale)
    return float(from_scale(centre - reach, scale)), float(from_scale(centre + reach, scale))


def share_of_cohort(country: Country, curve: str, cohort: int) -> Estimate:
    """One of the curves in `KNOTS` at a cohort."""
    knots = _knots(country, curve)
    log_odds = spline_basis(curve, [cohort])[0] @ [knot.value for knot in knots]
    se = np.interp(cohort, KNOTS[curve], [knot.se for knot in knots])
    entry = knots[0]._replace(value=float(log_odds), se=float(se), year=cohort)
    return _estimate(country, entry, "logit")


# Scales and curves, shared with the tools that estimate them.


def to_scale(values: ArrayLike, scale: Scale) -> _Array:
    x = np.asarray(values, dtype=float)
    if scale == "linear":
        return x
    return np.asarray(np.log(x if scale == "log" else x / (1 - x)))


def from_scale(values: ArrayLike, scale: Scale) -> _Array:
    x = np.asarray(values, dtype=float)
    if scale == "linear":
        return x
    return np.asarray(np.exp(x) if scale == "log" else 1 / (1 + np.exp(-x)))


def _slope(value: float, scale: Scale) -> float:
    """How far a value moves for a unit step on its scale."""
    return {"linear": 1.0, "log": value, "logit": value * (1 - value)}[scale]


def knots_of(curve: str) -> tuple[int, ...]:
    return KNOTS[curve] if curve in KNOTS else YEAR_KNOTS[curve]


def spline_basis(curve: str, cohorts: ArrayLike) -> _Array:
    """[cohort or year, knot]: the weights of the knots' values. The curve is level outside them."""
    knots = np.array(knots_of(curve), dtype=float)

    # By hand, since importing scipy.interpolate takes far longer than making a profile.
    def powers(at: _Array) -> _Array:
        x, k = ((years - knots[0]) / np.ptp(knots) for years in (at, knots))
        cubes = np.maximum(x[:, None] - k[:-1], 0) ** 3 / (1 - k[:-1])
        return np.column_stack([np.ones(len(x)), x, cubes[:, :-1] - cubes[:, -1:]])

    within = np.clip(np.asarray(cohorts, dtype=float), knots[0], knots[-1])
    return np.asarray(powers(within) @ np.linalg.inv(powers(knots)))


# From the file to estimates and tables.


class _Entry(NamedTuple):
    value: float
    se: float
    year: int | None
    own: bool
    data: str
    caveat: str


@cache
def _lines() -> dict[str, list[str]]:
    by_code: dict[str, list[str]] = {}
    for line in FILE.read_text(encoding="utf-8").splitlines()[1:]:
        by_code.setdefault(line[:3], []).append(line)
    return by_code


@cache
def _entries(code: str) -> dict[str, _Entry]:
    return {
        name: _Entry(float(value), float(se), int(year) if year else None, own == "1", data, caveat)
        for _, name, value, se, year, own, data, caveat in csv.reader(_lines()[code])
    }


def _source(country: Country, entry: _Entry) -> str:
    region = catalogue()[country.code]["region"]
    whose = "own data" if entry.own else f"neighbours' data: predicted for {region}"
    caveat = f"; {entry.caveat}" if entry.caveat else ""
    return f"{_CREDITS[entry.data]}, {whose}{caveat}"


def _estimate(country: Country, entry: _Entry, scale: Scale) -> Estimate:
    value = float(from_scale(entry.value, scale))
    se = entry.se * _slope(value, scale)
    return Estimate(value, se, entry.own, _source(country, entry), entry.year)


def _knots(country: Country, curve: str) -> list[_Entry]:
    return [_entries(country.code)[f"{curve}_{cohort}"] for cohort in knots_of(curve)]


@cache
def _basis(curve: str, cohorts: tuple[int, ...]) -> _Array:
    return spline_basis(curve, cohorts)


def _curve(country: Country, curve: str, cohorts: Iterable[int]) -> _Array:
    values = [knot.value for knot in _knots(country, curve)]
    return from_scale(_basis(curve, tuple(cohorts)) @ values, "logit")


def _table(shares: _Array) -> pd.DataFrame:
    return pd.DataFrame({"cohort": _COHORTS, **dict(zip(LEVELS, shares.T, strict=True))})


def _origin(country: Country, entry: _Entry) -> str:
    credit = _CREDITS[entry.data]
    if entry.own:
        return f"a smooth curve through its own figures, from the {credit}"
    return (
        "predicted from its subregion and its fertility, since only other countries have figures"
        f" from the {credit}"
    )


def _education(country: Country) -> Education:
    beyond = _curve(country, "beyond_primary", _COHORTS).round(6)
    high = np.minimum(_curve(country, "post_secondary", _COHORTS).round(6), beyond)
    table = _table(np.column_stack([1 - beyond, beyond - high, high]).round(6))
    entry = _knots(country, "beyond_primary")[0]
    note = (
        f"Women's education in {country.name} is {_origin(country, entry)}. A cohort is read at"
        f" ages 30-34, and those after {LAST_OBSERVED} follow the Centre's projection."
    )
    return Education(
        table, _source(country, entry), checksum(table), (note,), LAST_OBSERVED, country.name
    )


def _work(country: Country, education: Education) -> Work:
    first, *_, last = KNOTS["working"]
    cohorts = np.clip(_COHORTS, first, last)
    table = _table(split_by_level(_curve(country, "working", cohorts), cohorts, education).round(6))
    entry = _knots(country, "working")[0]
    note = (
        f"Women's work in {country.name} is {_origin(country, entry)}. A cohort has the"
        " participation at ages 25-54 of the year in which it turned 40, split by education with"
        f" assumed odds. Cohorts before {first} and after {last} repeat the nearest one's shares."
    )
    return Work(
        table, _source(country, entry), checksum(table), (note,), LAST_OBSERVED, country.name
    )


# The proximate determinants. For a country with data, the file's error of a curve is its misfit
# alone. That of the source varies with the year and the share, and is added here.

_USE_YEARS = tuple(range(1970, 2021, 5))
_UNION_YEARS = (1970, 1980, 1990, 2000, 2010, 2015, 2020)

# Assumed errors, as shares of women. The first two hold for shares from 20% to 80%.
_USE_ERRORS = {
    "modern_use": 0.0175,
    "traditional_use": 0.02,
    "unmet_need": 0.03,
    "modern_use_single": 0.03,
    "demand_single": 0.04,
}
_UNION_ERROR = 0.025
_COHABITATION_ERRORS = {15: 0.025, 20: 0.07, 25: 0.07, 30: 0.04, 40: 0.04}
_FAMILY_SIZE_ERROR = 0.008


class _Determinant(NamedTuple):
    indicator: str
    year: float
    cohort: float
    age: float
    width: float
    value: float
    se: float
    own: bool
    source: str


def _source_error(shares: _Array, usual: float, least: float) -> _Array:
    """The usual error, which shrinks like a sample's for shares under 20% or over 80%."""
    return np.asarray(np.clip(usual * np.sqrt(shares * (1 - shares) / 0.16), least, usual))


def _series(country: Country, curve: str, years: tuple[int, ...]) -> tuple[_Array, _Array, _Entry]:
    """A curve's shares in these years, their errors as the file has them, and its first knot."""
    knots, shares = _knots(country, curve), _curve(country, curve, years)
    se = np.interp(years, knots_of(curve), [knot.se for knot in knots])
    return shares, se * shares * (1 - shares), knots[0]


def _contraception(country: Country) -> Iterator[_Determinant]:
    few_surveys = np.interp(_USE_YEARS, [1975, 1990], [2, 1])
    for name, usual in _USE_ERRORS.items():
        shares, errors, entry = _series(country, name, _USE_YEARS)
        if name == "demand_single":  # fitted apart from the use that it includes
            shares = np.maximum(shares, _curve(country, "modern_use_single", _USE_YEARS))
        errors = np.hypot(errors, few_surveys * _source_error(shares, usual, 0.005))
        origin = entry.own, _source(country, entry)
        for year, share, se in zip(_USE_YEARS, shares, errors, strict=True):
            yield _Determinant(name, float(year), np.nan, np.nan, np.nan, share, se, *origin)


def _pregnancies(country: Country) -> Iterator[_Determinant]:
    for name in PREGNANCY_RATES:
        value, se, own, source, year = _estimate(country, _entries(country.code)[name], "log")
        yield _Determinant(name, year or np.nan, np.nan, np.nan, np.nan, value, se, own, source)


def _unions(country: Country) -> Iterator[_Determinant]:
    for age in UNION_AGES:
        shares, errors, entry = _series(country, f"in_union_{age}", _UNION_YEARS)
        # The entry's year is that of the first datum, which the UN repeats for the years before.
        carried_back = np.less(_UNION_YEARS, entry.year or 0)
        errors = np.hypot(errors, (1 + carried_back) * _source_error(shares, _UNION_ERROR, 0.01))
        if "cohabitation" in entry.caveat:
            errors = np.hypot(errors, _COHABITATION_ERRORS[age])
        origin = entry.own, _source(country, entry)
        for year, share, se in zip(_UNION_YEARS, shares, errors, strict=True):
            yield _Determinant("in_union", float(year), np.nan, age, 5, share, se, *origin)


def _family_sizes(country: Country) -> Iterator[_Determinant]:
    """The file has each line by its two ends, or by its middle where it is short."""
    for quantity, entry in _entries(country.code).items():
        name = quantity.rpartition("_")[0]
        if name in FAMILY_SIZES:
            value, misfit, own, source, born = _estimate(country, entry, "logit")
            se = float(np.hypot(misfit, _FAMILY_SIZE_ERROR))
            yield _Determinant(name, np.nan, born or np.nan, np.nan, np.nan, value, se, own, source)
