"""The data that ships with the package; data/README.md gives its origins."""

import gzip
import tomllib
from dataclasses import dataclass
from functools import cache
from typing import Any

import pandas as pd

from .cells import shift
from .countries import DATA, Country, catalogue, published_file
from .errors import listing
from .tables import LEVELS, Education, Mortality, Rates, Targets, Work, checksum, targets_table

FERTILITY_CREDIT = "UN World Population Prospects 2022"
MORTALITY_CREDIT = "UN World Population Prospects 2024"
PAPER_CREDIT = "Ciganda and Todd (2019)"
LAST_CENSUS_COHORT = 1980  # the authors forecast the shares of later cohorts


@dataclass(frozen=True, eq=False)
class Published:
    """The parameters and inputs that Ciganda and Todd (2019) published for a country."""

    parameters: dict[str, Any]
    education: Education
    work: Work
    targets: Targets


def bundled_rates(country: Country) -> Rates:
    """The UN's fertility rates in the age groups 10-14 to 50-54, each year from 1950 to 2021."""
    table = _un_table("un_fertility.csv.gz", [country.code], "asfr")
    table["asfr"] = [shift(per_thousand, 3) for per_thousand in table["asfr"]]
    return Rates(table, FERTILITY_CREDIT, checksum(table), population=country.name)


def bundled_mortality(country: Country) -> Mortality:
    """The UN's female death rates, each decade from 1950 to 2100.

    A country without rates of its own takes the median of those in its UN subregion.
    """
    entry = catalogue()[country.code]
    if entry["mortality"] == "own":
        table = _un_table("un_mortality.csv.gz", [country.code], "rate")
        return Mortality(table, MORTALITY_CREDIT, checksum(table))
    region = entry["region"]
    neighbours = {
        code: row["name"]
        for code, row in catalogue().items()
        if row["region"] == region and row["mortality"] == "own"
    }
    table = _un_table("un_mortality.csv.gz", list(neighbours), "rate")
    note = (
        f"No death rates are bundled for {country.name}, so it takes the median of its UN"
        f" subregion, {region} ({listing(neighbours.values(), most=4)})."
    )
    return Mortality(table, f"{MORTALITY_CREDIT}, median of {region}", checksum(table), (note,))


def published(country: Country) -> Published | None:
    """The published figures of France, Ireland or Spain, and None for any other country."""
    path = published_file(country.code)
    if not path.is_file():
        return None
    figures = tomllib.loads(path.read_text(encoding="utf-8"))
    never = {int(cohort): share for cohort, share in figures["never_in_union"].items()}
    education = pd.DataFrame(figures["education"])
    education["middle"] = (1 - education["low"] - education["high"]).round(12)
    education = education[["cohort", *LEVELS]]
    work = pd.DataFrame(figures["work"])
    targets = targets_table(
        [
            (indicator, int(year), value)
            for indicator, series in figures["targets"].items()
            for year, value in series.items()
        ]
    )
    censuses = f"IPUMS censuses, via {PAPER_CREDIT}"
    return Published(
        figures["parameters"] | {"never_in_union": never},
        Education(education, censuses, checksum(education), last_observed=LAST_CENSUS_COHORT),
        Work(work, censuses, checksum(work), last_observed=LAST_CENSUS_COHORT),
        Targets(targets, f"surveys, via {PAPER_CREDIT}", checksum(targets)),
    )


@cache
def _un_lines(file: str) -> tuple[str, dict[str, list[str]]]:
    """The header, and each country's lines: parsing every country takes several times as long."""
    header, *lines = gzip.decompress((DATA / file).read_bytes()).decode().splitlines()
    by_code: dict[str, list[str]] = {}
    for line in lines:
        by_code.setdefault(line[:3], []).append(line)
    return header, by_code


def _un_table(file: str, codes: list[str], value: str) -> pd.DataFrame:
    """The median over these countries, as `year,age,width` and the value."""
    header, lines = _un_lines(file)
    rows = [list(map(float, line.split(",")[1:])) for code in codes for line in lines[code]]
    names = header.split(",")[1:]
    if len(codes) > 1:
        medians = pd.DataFrame(rows, columns=names).groupby("year", as_index=False).median()
        rows = medians.to_numpy().tolist()
    groups = [[int(age) for age in label.split("-")] for label in names[1:]]
    return pd.DataFrame(
        [
            (int(year), first, last - first + 1, rate)
            for year, *rates in rows
            for (first, last), rate in zip(groups, rates, strict=True)
        ],
        columns=["year", "age", "width", value],
    )
