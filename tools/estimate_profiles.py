"""Estimate inputs/data/profiles.csv from the world tables; its README has the method.

python tools/estimate_profiles.py ../shared/data/world            # write the file
python tools/estimate_profiles.py ../shared/data/world --check    # leave each country out
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from profile_determinants import contraceptive_use, family_sizes, in_union, misses, pregnancies
from profile_pooling import (
    CODES,
    COHABITING,
    UNION_CAVEAT,
    Array,
    Quantity,
    fit_knots,
    held_out,
    level,
    measurements,
    predict,
    read,
    transition,
)
from scipy.optimize import least_squares
from scipy.special import expit, logit

from inputs.profiles import FILE, HELD_OUT, KNOTS, LAST_OBSERVED

# Education and work: curves over cohorts.


def education_shares(world: Path) -> dict[str, pd.DataFrame]:
    """[country, cohort] for each curve: at ages 30-34, or in 1950 for those older by then."""
    table = read(world, "wic2018_women_education")
    table = table[(table["age"] == 30) | ((table["year"] == 1950) & (table["age"] > 30))]
    table = table.assign(cohort=table["year"] - table["age"] - 2).query("1898 <= cohort <= 2033")
    table = table.set_index(["code", "cohort"]).loc[:, "no_education":"post_secondary"]
    total = table.sum(axis=1)
    return {
        "beyond_primary": (table.loc[:, "lower_secondary":].sum(axis=1) / total).unstack(),
        "post_secondary": (table["post_secondary"] / total).unstack(),
    }


def work_shares(world: Path) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """[country, cohort] from the spliced vintages, and the error that their disagreement shows."""
    old, new = (
        logit(read(world, name).pivot(index="code", columns="year", values="lfp_25_54") / 100)
        for name in ("ilo_female_lfp_25_54_from1980", "ilo_female_lfp_25_54_recent")
    )
    # The ILO imputes the whole series of a country that never reported a figure.
    reported = read(world, "ilo_female_lfp_age5").groupby("code")["reported"].any()
    new = new[reported.reindex(new.index, fill_value=True)]
    old = old.reindex(new.index)
    early = old.loc[:, :1989].add(new[1990] - old[1990], axis=0)
    spliced = pd.concat([early, new], axis=1).rename(columns=lambda year: year - 40)
    disagreement = (((new - old) ** 2).mean(axis=1) / 2) ** 0.5
    return expit(spliced.loc[:, :LAST_OBSERVED]), disagreement.fillna(disagreement.median())


def curve(
    name: str, shares: pd.DataFrame, error: "float | pd.Series[float]", data: str
) -> Iterator[Quantity]:
    """The log odds at each knot; `error` is that of the source, to which the misfit is added."""
    knots, misfit = fit_knots(name, shares)
    se = (misfit**2 + error**2) ** 0.5
    for cohort, values in knots.iterrows():
        own = measurements(values, se)
        yield Quantity(f"{name}_{cohort}", own, transition(), data, final=own)


def education(world: Path) -> Iterator[Quantity]:
    for name, shares in education_shares(world).items():
        knots = curve(name, shares, 0.15, "wic")
        for cohort, knot in zip(KNOTS[name], knots, strict=True):
            # Reconstruction before 1940 and projection after the data are both less sure.
            yield replace(knot, doubt=0.01 * max(1940 - cohort, cohort - LAST_OBSERVED, 0))


def work(world: Path) -> Iterator[Quantity]:
    shares, disagreement = work_shares(world)
    yield from curve("working", shares, (disagreement**2 + 0.05**2) ** 0.5, "ilo")


# Contraception.


def modern_shares(world: Path) -> pd.DataFrame:
    """[country, year]: modern methods' share of married women's demand, before the projections."""
    table = read(world, "un_family_planning_2022").set_index(["code", "year"])
    share = table["modern_married"] / (table["total_married"] + table["unmet_married"])
    return pd.DataFrame(share.unstack().loc[:, :2020])


def _logistic(share: "pd.Series[float]", centre: Array, spread: Array) -> tuple[Array, Array]:
    """The posterior mode and SD of the midpoint, the log speed and the ceiling's log odds."""
    years, observed = share.index.to_numpy(float), share.to_numpy()
    # The series is itself a smooth model: its errors, of about 4 points, last for a decade.
    covariance = 0.04**2 * np.exp(-np.abs(years[:, None] - years) / 10)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))

    def residuals(z: Array) -> Array:
        midpoint, speed, ceiling = centre + spread * z
        fitted = expit(ceiling) * expit(np.exp(speed) * (years - midpoint))
        return np.concatenate([whiten @ (fitted - observed), z])

    fit = least_squares(residuals, np.zeros(3), method="lm", xtol=1e-10, ftol=1e-10)
    return centre + spread * fit.x, spread * np.diag(np.linalg.inv(fit.jac.T @ fit.jac)) ** 0.5


def contraception(world: Path) -> Iterator[Quantity]:
    """Fit each curve under a wide prior, pool what the data said, and refit under that pool."""
    shares = modern_shares(world).iloc[:, ::5]
    names = [f"contraception_{part}" for part in ("midpoint", "speed", "ceiling")]

    def fit(centres: Array, spreads: Array) -> Array:
        priors = zip(shares.iterrows(), centres, spreads, strict=True)
        return np.array([_logistic(row, *prior) for (_, row), *prior in priors]).swapaxes(0, 1)

    def frame(value: Array, se: Array) -> pd.DataFrame:
        return pd.DataFrame({"value": value, "se": se}, shares.index)

    centre = np.tile([1985, np.log(0.08), logit(0.8)], (len(shares), 1))
    spread = np.tile([25, 0.5, 0.8], (len(shares), 1))
    mode, sd = fit(centre, spread)
    # Dividing the prior out of the posterior leaves what the country's series says by itself.
    precision = np.maximum(sd**-2 - spread**-2, 0.01 * spread**-2)
    said = centre + (mode - centre) / sd**2 / precision
    parts = [
        Quantity(name, frame(said[:, i], precision[:, i] ** -0.5), transition(), "un_planning")
        for i, name in enumerate(names)
    ]
    pooled = np.array([predict(part)[0].loc[shares.index] for part in parts])
    mode, sd = fit(*pooled.T)
    for i, part in enumerate(parts):
        yield replace(part, final=frame(mode[:, i], sd[:, i]))


def traditional_control(world: Path) -> Iterator[Quantity]:
    table = read(world, "un_family_planning_2022").query("year < 1980").groupby("code").mean()
    share = table["traditional_married"] / (table["traditional_married"] + table["unmet_married"])
    # Few countries had a survey by then, so the UN's figures lean on their neighbours' already.
    measured = measurements(logit(share), 0.2)
    yield Quantity("traditional_control", measured, transition(), "un_planning", 1975, doubt=0.3)


# Surveys of wishes and of spacing.

_SURVEY_YEAR = 2015  # what a prediction refers to, where a country has no survey


def _latest(surveys: pd.DataFrame, column: str) -> tuple[pd.DataFrame, "pd.Series[int]"]:
    """Each country's last survey with this figure, and a year for every country."""
    surveys = surveys.dropna(subset=column).sort_values("year", kind="stable")
    latest = surveys.drop_duplicates("code", keep="last").set_index("code").sort_index()
    return latest, latest["year"].reindex(CODES, fill_value=_SURVEY_YEAR)


def desired(world: Path) -> Iterator[Quantity]:
    dhs = pd.concat([read(world, "dhs_ideal_latest"), read(world, "dhs_spacing")])
    europe = read(world, "eurobarometer2011_ideal_women")
    # The personal ideal is missing for seven countries, and counts women over 55.
    europe["ideal"] = europe[["general_15_24", "general_25_39", "general_40_54"]].mean(axis=1)
    surveys = [
        dhs.assign(se=0.03, data="dhs"),
        europe.assign(year=2011, se=0.06, data="eurobarometer"),
    ]
    latest, years = _latest(pd.concat(surveys), "ideal")
    data = latest["data"].reindex(CODES, fill_value="dhs_eurobarometer")
    measured = measurements(np.log(latest["ideal"]), latest["se"])
    yield Quantity("desired", measured, level(years), data, years)


def unplanned(world: Path) -> Iterator[Quantity]:
    share = read(world, "unplanned_births_2019").set_index("code")["unplanned"]
    yield Quantity("unplanned", measurements(logit(share), 0.2), level(2017), "guttmacher", 2017)


def insusceptibility(world: Path) -> Iterator[Quantity]:
    latest, years = _latest(read(world, "dhs_spacing"), "insusceptible_months")
    measured = measurements(np.log(latest["insusceptible_months"]), 0.1)
    yield Quantity("insusceptible_months", measured, level(years)[:, :1], "dhs", years)


# Unions.

_UNION_AGES = np.arange(17.5, 50, 5)


def union_shares(world: Path, cohort: int) -> pd.DataFrame:
    """[country, age]: a cohort's share now in a union. Years before 1970 repeat that year."""
    table = read(world, "un_in_union_age5").set_index(["year", "code"]) / 100
    years = np.clip(cohort + _UNION_AGES.astype(int), 1970, 2030)
    groups = zip(_UNION_AGES, years, table.columns, strict=True)
    return pd.DataFrame({age: table.loc[year, group] for age, year, group in groups})


def _median_age(shares: "pd.Series[float]") -> float:
    """The age at which the share in a union, from none at 12.5, reaches half of its peak."""
    rising = np.maximum.accumulate([0, *shares])
    return float(np.interp(rising[-1] / 2, rising, [12.5, *shares.index]))


def unions(world: Path) -> Iterator[Quantity]:
    # In years: the doubt everywhere, and that where many unions begin without a marriage.
    for cohort, doubt, uncounted in ((1945, 1.0, 0.8), (1965, 0.6, 1.5), (1985, 0.8, 2.0)):
        measured = measurements(union_shares(world, cohort).apply(_median_age, axis=1), 0.5)
        doubts = np.hypot(doubt, uncounted * COHABITING.to_numpy())
        name = f"union_age_{cohort}"
        yield Quantity(name, measured, transition(), "un_unions", cohort, doubts, UNION_CAVEAT)
    # Even at its peak the share in a union lacks the widowed and the separated. The part of the
    # rest who never form one is assumed, and is larger where unions start late.
    shares = union_shares(world, 1955)
    part = expit(logit(0.3) + 0.2 * (shares.apply(_median_age, axis=1).clip(upper=25) - 21.5))
    measured = measurements(logit(part * (1 - shares.max(axis=1))), 0.25)
    doubts = np.where(COHABITING, 0.6, 0.5)
    caveat = ("an assumed part of those not in a union; " + UNION_CAVEAT).str.removesuffix("; ")
    yield Quantity("never_in_union", measured, transition(), "un_unions", 1955, doubts, caveat)


# The file, and the check.

PARTS: tuple[Callable[[Path], Iterator[Quantity]], ...] = (
    education,
    work,
    contraception,
    traditional_control,
    desired,
    unplanned,
    insusceptibility,
    unions,
    contraceptive_use,
    pregnancies,
    in_union,
)


def _rows(quantity: Quantity) -> Iterator[pd.DataFrame]:
    table = predict(quantity)[1]
    if quantity.final is not None:
        table.update(quantity.final)
    table = table.assign(
        quantity=quantity.name,
        se=np.hypot(table["se"], quantity.doubt),
        year=pd.Series(quantity.year, CODES, dtype="Int64"),
        own=CODES.isin(quantity.measured.index).astype(int),
        data=quantity.data,
        caveat=quantity.caveat,
    )
    yield table
    if quantity.name in HELD_OUT:
        others = held_out(quantity)
        data = table.loc[table["own"] == 0, "data"].iloc[0]
        yield table.loc[others.index].assign(
            quantity=f"{quantity.name}_pooled",
            value=others["value"],
            se=others["se"],
            own=0,
            data=data,
        )


def _quantities(world: Path) -> list[Quantity]:
    return [quantity for part in PARTS for quantity in part(world)]


def estimate(world: Path) -> pd.DataFrame:
    """The rows of profiles.csv."""
    pooled = [rows for quantity in _quantities(world) for rows in _rows(quantity)]
    table = pd.concat([*pooled, family_sizes(world.resolve().parent / "rates")])
    table = table.rename_axis("code").sort_index(kind="stable").reset_index().round(3)
    return table[["code", "quantity", "value", "se", "year", "own", "data", "caveat"]]


def check(quantity: Quantity) -> dict[str, object]:
    """How well countries' figures are predicted when each is left out, on the figure's scale."""
    predicted, measured = held_out(quantity), quantity.measured
    errors = measured["value"] - predicted["value"]
    z = errors / np.hypot(predicted["se"], measured["se"])
    return {
        "quantity": quantity.name,
        "countries": len(z),
        "within_95": (z.abs() < 1.96).mean(),
        "rms_z": (z**2).mean() ** 0.5,
        "median_error": errors.abs().median(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Estimate the bundled country profiles.")
    parser.add_argument("world", type=Path, help="the folder of world tables, beside rates/")
    parser.add_argument("--check", action="store_true", help="leave each country out, and report")
    arguments = parser.parse_args()
    if arguments.check:
        checks = pd.DataFrame(map(check, _quantities(arguments.world)))
        print(checks.round(3).to_string(index=False))
        print(misses(arguments.world).round(2).to_string(index=False))
    else:
        estimate(arguments.world).to_csv(FILE, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
