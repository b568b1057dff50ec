"""Project each country with the UN's fertility, and score it against the UN's own projection.

python benchmarks/population.py ../shared/data/world/wpp2024 [--year 2050] [--small] [--fit DIR]

It also compares a few with leapfrog's, if the extra `benchmarks` is installed.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from time import process_time
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from baseline import record

import comfert
from comfert.cohort.surface import graduate
from comfert.population.assumptions import Assumptions
from comfert.population.projection import Fertility, People
from comfert.population.schedules import OPEN_AGE
from comfert.population.timeline import Timeline
from comfert.scenarios.people import Headcount
from inputs import find_country, un_projection
from inputs.bundled import catalogue
from inputs.population.bundled import BASE_YEAR, YEARS
from inputs.population.tables import JULY, SEXES, DeathRates, Migration, Population, PopulationTable
from inputs.revision import Array

GROUPS = np.arange(10, 55, 5)
FIGURES = ["population", "births", "aged 5-9", "aged 15-64", "aged 65+"]


@cache
def read(folder: Path, name: str) -> pd.DataFrame:
    table = pd.read_csv(folder / f"{name}.csv.gz", index_col="code", dtype={"age": str})
    if "age" in table:
        table["age"] = table["age"].str.extract(r"(\d+)", expand=False).astype(int)
    return table.sort_index(kind="stable")


def by_sex(table: pd.DataFrame, prefix: str, value: str) -> pd.DataFrame:
    """From columns of thousands, such as popF and popM."""
    table = table.rename(columns={f"{prefix}F": "female", f"{prefix}M": "male"})
    long = table.melt(table.columns.drop(list(SEXES)).tolist(), var_name="sex", value_name=value)
    return long.assign(**{value: 1000 * long[value]})


def by_year(table: pd.DataFrame, value: str) -> pd.DataFrame:
    """A period runs from 1 July to 1 July, so a year at its end takes the mean of two."""
    starts = table["period"].str[:4].astype(int)
    years = pd.concat([table.assign(year=starts + later) for later in range(6)])
    return (
        years[years["year"] >= BASE_YEAR]
        .groupby(["year", "sex", "age"])[[value]]
        .mean()
        .reset_index()
    )


def un_inputs(folder: Path, code: str) -> dict[str, PopulationTable]:
    persons = read(folder, "population_age5_5yr").loc[[code]].query(f"year == {BASE_YEAR}")
    rates = pd.concat(
        read(folder, f"mx_{sex[0].upper()}_abridged_5yr")
        .loc[[code]]
        .melt("age", var_name="period", value_name="rate")
        .assign(sex=sex)
        for sex in SEXES
    )
    migrants = by_sex(read(folder, "migration_age5_projected").loc[[code]], "mig", "migrants")
    migrants["migrants"] /= 5
    return {
        "base_population": Population(
            by_sex(persons, "pop", "population").assign(month=JULY), "UN", ""
        ),
        "death_rates": DeathRates(by_year(rates[rates["period"] > "2020"], "rate"), "UN", ""),
        "migration": Migration(by_year(migrants, "migrants"), "UN", ""),
    }


def single_ages(rates: Array) -> Fertility:
    return Fertility(graduate(rates, GROUPS, np.full(len(GROUPS), 5))[None], GROUPS[0])


def timeline(code: str, given: dict[str, PopulationTable], *, closed: bool = False) -> Timeline:
    chosen = Assumptions.of(find_country(code), given, closed=closed, last_fitted=BASE_YEAR)
    return Timeline.of(chosen, YEARS[0], YEARS[-1])


def projections(folder: Path, code: str) -> Iterator[tuple[str, People]]:
    exact = read(folder, "asfr_age5_annual").loc[[code], str(BASE_YEAR) :].to_numpy().T / 1000
    table = un_projection(find_country(code)).table.query(f"year >= {BASE_YEAR}")
    ours = table["asfr"].to_numpy().reshape(exact.shape)
    at_un_tfr = single_ages(ours * (exact.sum(axis=1) / ours.sum(axis=1))[:, None])
    ratios = read(folder, "births_deaths_migration_srb").loc[code].set_index("year")["srb"]

    given = replace(timeline(code, un_inputs(folder, code)), sex_ratio=ratios[YEARS].to_numpy())
    yield "the UN's inputs", given.project(single_ages(exact))
    usual = timeline(code, {})
    yield "bundled inputs, the UN's TFR", usual.project(at_un_tfr)
    yield "bundled inputs and fertility", usual.project(single_ages(ours))
    closed = replace(usual, migrants=0 * usual.migrants)
    yield "rival: no migrants", closed.project(at_un_tfr)
    frozen = replace(closed, survival=closed.survival[[0] * len(YEARS)])
    yield "rival: no migrants, death rates of 2020", frozen.project(at_un_tfr)


def figures(groups: Array, births: float) -> Array:
    """`FIGURES`, from the persons in five-year age groups."""
    return np.array([groups.sum(), births, groups[1], groups[3:13].sum(), groups[13:].sum()])


def errors(folder: Path, code: str, year: int) -> dict[tuple[str, str], Array]:
    """In percent."""
    persons = read(folder, "population_age5_5yr").loc[code].query(f"year == {year}")
    births = read(folder, "births_deaths_migration_srb").loc[code].set_index("year")["births"]
    truth = 1000 * figures((persons["popF"] + persons["popM"]).to_numpy(), births[year])
    found = {}
    for name, people in projections(folder, code):
        by_age = people.persons[0, year - BASE_YEAR].sum(axis=0)
        groups = np.add.reduceat(by_age, np.arange(0, OPEN_AGE + 1, 5))
        found[name, code] = 100 * (figures(groups, people.births[0, year - BASE_YEAR]) / truth - 1)
    return found


def score(folder: Path, year: int, small: bool) -> None:
    persons = read(folder, "population_age5_5yr").query(f"year == {BASE_YEAR}")
    thousands = (persons["popF"] + persons["popM"]).groupby("code").sum()
    codes = [code for code in catalogue() if (thousands[code] < 1000) == small]
    rows = {key: row for code in codes for key, row in errors(folder, code, year).items()}
    table = pd.DataFrame(rows, index=FIGURES).T.abs()
    print(f"Absolute errors in {year}, in percent, over {len(codes)} countries")
    median, ninetieth = (
        table.groupby(level=0, sort=False).quantile(share).map("{:.2f}".format)
        for share in (0.5, 0.9)
    )
    both = median + ", " + ninetieth
    record(f"{'small ' * small}populations in {year}", both.reset_index(names=""))
    for name in table.index.unique(0)[:2]:
        worst = table.loc[name]["population"].nlargest(6).round(1)
        print(f"Worst populations with {name}: {worst.to_dict()}")


def constant_fertility(code: str) -> Fertility:
    """The bundled rates of the base year at ages 15-49, which are all that leapfrog takes."""
    rates = un_projection(find_country(code)).table.query(f"year == {BASE_YEAR}")["asfr"]
    return Fertility(np.tile(rates.to_numpy()[1:-1].repeat(5), (1, len(YEARS), 1)), 15)


def leapfrog(line: Timeline, fertility: Fertility) -> tuple[Array, Array]:
    """Its persons by [year, sex, age] to 80+, and births in the year to 1 July, from our inputs."""
    from leapfrog_py import run_model

    def theirs(values: Array) -> Array:
        """Men come first, years last, and a year's figures lead to it from the year before."""
        steps = np.concatenate([values[:1], (values[:-1] + values[1:]) / 2])
        return np.asfortranarray(steps[:, ::-1].T)

    def to_80(values: Array) -> Array:
        return np.concatenate([values[..., :80], values[..., 80:].sum(-1, keepdims=True)], -1)

    boys = line.sex_ratio / (1 + line.sex_ratio)
    parameters = {
        "basepop": np.asfortranarray(to_80(line.known[0])[::-1].T),
        "Sx": theirs(line.survival[..., :82]),
        "netmigr_adj": theirs(to_80(line.migrants + np.roll(line.migrants, 1, axis=-1)) / 2),
        "asfr": np.asfortranarray(fertility.rates[0].T),
        "tfr": fertility.rates[0].sum(axis=1),
        "births_sex_prop": theirs(np.column_stack([1 - boys, boys])),
        "projection_start_year": BASE_YEAR,
        "projection_period": "midyear",
        "t_ART_start": len(YEARS),
        "hts_per_year": 10,
    }
    result = run_model(parameters, "DemographicProjection", YEARS.tolist())
    return result["p_totpop"].T[:, ::-1], result["births"]


def agreement() -> None:
    gaps = {}
    for code in ("ESP", "KEN", "KOR", "NER", "IND", "USA", "UKR", "ARE"):
        line = timeline(code, {})
        fertility = constant_fertility(code)
        people = line.project(fertility)
        persons, births = leapfrog(line, fertility)
        ours = people.persons[0, ..., :80]
        steps = (people.births[0, :-1] + people.births[0, 1:]) / 2
        totals = ours.sum(axis=(1, 2)) / persons[..., :80].sum(axis=(1, 2))
        gaps[code] = {
            "under_80": np.abs(totals - 1).max(),
            "births": np.abs(steps / births[1:] - 1).max(),
            "by_sex_and_age": (
                np.abs(ours - persons[..., :80]).sum((1, 2)) / ours.sum((1, 2))
            ).max(),
        }
    print("\nLargest differences from leapfrog in any year to 2100, in percent")
    print((100 * pd.DataFrame(gaps)).round(3).to_string())


def cost(source: str) -> None:
    """What counting people adds to a run of three scenarios and the base, in processor seconds."""
    changes = {
        "later": {"work_penalty": {"scale": 0.5, "from": 2030}},
        "past": {"work_penalty": {"scale": 0.5, "from": 1975}},
        "closed": {"migration": {"scale": 0, "from": 2030}},
    }
    spent = []

    def timed(method: Any) -> Any:
        def call(*arguments: Any) -> Any:
            start = process_time()
            done = method(*arguments)
            spent.append(process_time() - start)
            return done

        return call

    comfert.scenario(source, until=2030, women=2, forecast="level")  # loads the kernel
    with patch.multiple(
        Headcount, count=timed(Headcount.count), projector=timed(Headcount.projector)
    ):
        start = process_time()
        result = comfert.scenario(source, changes, until=2100, threads=1)
        whole = process_time() - start
    assert result.population is not None
    print(
        f"\nPeople from {result.population['year'].min()} to 2100: {sum(spent) / 4:.2f} seconds a "
        f"scenario, {sum(spent) / (whole - sum(spent)):.1%} of the rest of the run"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Score the population projection.")
    parser.add_argument("folder", type=Path, nargs="?", help="the tables of the UN's 2024 edition")
    parser.add_argument("--year", type=int, default=2050, choices=range(2025, 2101, 5))
    parser.add_argument("--small", action="store_true", help="the countries under a million")
    parser.add_argument("--fit", help="a calibration's folder, to time a run of its scenarios")
    arguments = parser.parse_args()
    if arguments.fit:
        cost(arguments.fit)
    if arguments.folder:
        score(arguments.folder, arguments.year, arguments.small)
    if find_spec("leapfrog_py"):
        agreement()


if __name__ == "__main__":
    main()
