"""The countries and the data that ship with the package; data/README.md gives their origins."""

import csv
import gzip
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from . import revision
from .cells import fold, shift
from .errors import UnknownPopulationError, command, listing, suggest
from .options import EDITIONS, checked_edition
from .tables import (
    LEVELS,
    Education,
    Mortality,
    Projection,
    Rates,
    Table,
    Targets,
    Work,
    checksum,
    targets_table,
)

_DATA = Path(__file__).parent / "data"


# The countries, and the names and codes that they go by.


# Beside the names and ISO codes in countries.csv. Codes such as FRATNP are the HFD's and HMD's;
# DE_TOT, EL and FX are Eurostat's.
_ALIASES = {
    "ARE": ["UAE"],
    "BRA": ["Brasil"],
    "CIV": ["Ivory Coast"],
    "COD": ["DR Congo", "DRC", "Congo-Kinshasa", "Democratic Republic of Congo"],
    "COG": ["Republic of the Congo", "Congo-Brazzaville"],
    "CPV": ["Cape Verde"],
    "CZE": ["Czech Republic"],
    "DEU": ["DEUTNP", "DE_TOT", "Deutschland"],
    "ESP": ["España"],
    "FRA": ["FRATNP", "FX"],
    "GBR": ["GBR_NP", "UK", "Britain", "Great Britain"],
    "GRC": ["EL"],
    "IRL": ["Republic of Ireland", "Éire"],
    "KOR": ["Korea", "Korea, Republic of", "Korea, Rep."],
    "MAC": ["Macau"],
    "MKD": ["Macedonia"],
    "MMR": ["Burma"],
    "NLD": ["Holland"],
    "NZL": ["NZL_NP"],
    "SVK": ["Slovak Republic"],
    "SWZ": ["Swaziland"],
    "TLS": ["East Timor"],
    "TUR": ["Turkey"],
}

# The HFD's populations that are parts of a country: the country's figures would misdescribe them.
_PARTS = {
    "DEUTE": "East Germany",
    "DEUTW": "West Germany",
    "GBRTENW": "England and Wales",
    "GBR_NIR": "Northern Ireland",
    "GBR_SCO": "Scotland",
}


@dataclass(frozen=True)
class Country:
    """A country or area of the UN's tables, or another population that was calibrated.

    Attributes:
        name: as `countries()` lists it.
        code: its ISO 3166 alpha-3 code; empty for a population that is not bundled.

    Examples:
        >>> comfert.load_model("Spain").country
        Country(name='Spain', code='ESP')
    """

    name: str
    code: str


def find_country(text: str) -> Country:
    """The country with this name, alias or code, in any letter case, with or without accents."""
    if country := _index().get(_key(text)) or numbered_country(text):
        return country
    for code, part in _PARTS.items():
        if population_name(text) == part:
            whole = find_country(code[:3]).name
            raise UnknownPopulationError(
                f"{part} is not a bundled country, but part of one.", f"Name '{whole}' instead."
            )
    names = [name for row in catalogue().values() for name in _names(row) if not name.isupper()]
    raise UnknownPopulationError(
        f"There is no country called '{text}'.{suggest(text, names)}",
        f"{command('countries')} lists the names and codes.",
    )


def list_countries() -> pd.DataFrame:
    """Every bundled country, by name.

    `published` tells whether it has published parameters, and `mortality` whether its death
    rates are its "own" or "regional".
    """
    table = pd.DataFrame(sorted(catalogue().values(), key=lambda row: fold(row["name"])))
    table["published"] = [_published_file(code).is_file() for code in table["code"]]
    return table[["name", "code", "iso2", "region", "published", "mortality"]]


def numbered_country(text: str) -> Country | None:
    """The country with this number in the UN's tables (M49). Regions have numbers too."""
    return _by_number().get(text.strip().lstrip("0"))


@cache
def _by_number() -> dict[str, Country]:
    return {row["numeric"]: Country(row["name"], code) for code, row in catalogue().items()}


@lru_cache(maxsize=2**14)
def population_name(text: str) -> str | None:
    """The usual name of the country, or part of one, that `text` stands for."""
    key = _key(text.partition(", place of")[0])  # as Statistics Canada adds
    if country := _index().get(key):
        return country.name
    return next((part for code, part in _PARTS.items() if key in (_key(code), _key(part))), None)


def matching_labels(labels: Sequence[str], country: str) -> list[str]:
    """The label that is spelt so, or else all that stand for that country."""
    numbered = numbered_country(country)
    name = numbered.name if numbered else population_name(country)
    return [label for label in labels if fold(label) == fold(country)] or [
        label for label in labels if name and population_name(label) == name
    ]


def _published_file(code: str) -> Path:
    return _DATA / "published" / f"{code}.toml"


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """The rows of countries.csv by code. The csv module keeps Namibia's "NA", unlike pandas."""
    with (_DATA / "countries.csv").open(encoding="utf-8", newline="") as file:
        return {row["code"]: row for row in csv.DictReader(file)}


@cache
def _index() -> dict[str, Country]:
    return {
        _key(name): Country(row["name"], code)
        for code, row in catalogue().items()
        for name in _names(row)
    }


def _names(row: dict[str, str]) -> list[str]:
    return [row["name"], row["un_name"], row["code"], row["iso2"], *_ALIASES.get(row["code"], [])]


def _key(name: str) -> str:
    words = fold(name.replace("&", " and ")).split()
    return "".join("saint" if word == "st" else word for word in words if word != "the")


# The UN's rates, and the figures that Ciganda and Todd published.

_FERTILITY_CREDITS = {
    2022: "UN World Population Prospects 2022",
    2024: "UN World Population Prospects 2024 (approximated)",
}
APPROXIMATED = (
    "The bundled rates approximate the UN's 2024 edition: they are those of its 2022 edition,"
    " revised by smooth curves that were fitted to the newer one. For its exact figures, give its"
    " file WPP2024_Fertility_by_Age5.csv.gz in their place; --edition 2022 gives the older edition."
)
_MORTALITY_CREDIT = "UN World Population Prospects 2024"
_END_OF_CHILDBEARING = 55
_PAPER_CREDIT = "Ciganda and Todd (2019)"
LAST_CENSUS_COHORT = 1980  # the authors forecast the shares of later cohorts


@dataclass(frozen=True, eq=False)
class Published:
    """The parameters and inputs that Ciganda and Todd (2019) published for a country."""

    parameters: dict[str, Any]
    education: Education
    work: Work
    targets: Targets


def bundled_rates(country: Country, edition: int | None = None) -> Rates:
    """The UN's fertility rates in the age groups 10-14 to 50-54, each year from 1950.

    Those of the 2024 edition, the default, are approximated and end in 2023. Those of the 2022
    edition are exact and end in 2021.
    """
    edition = checked_edition(edition)
    return _un_fertility(country, edition, EDITIONS[edition])


def un_projection(country: Country, edition: int | None = None) -> Projection:
    """The UN's medium variant to 2100, after the very years that `bundled_rates` gives.

    With those it can follow a fit that ends in any year.
    """
    rates = _un_fertility(country, checked_edition(edition), 2100)
    return replace(Projection(**vars(rates)), source=f"{rates.source}, medium variant")


def edition_of(rates: Table | None) -> int | None:
    """The edition that a table's bundled rates are of, also in a stored run; None without any."""
    source = "" if rates is None else rates.source
    return next((year for year, credit in _FERTILITY_CREDITS.items() if credit in source), None)


def _un_fertility(country: Country, edition: int, until: int) -> Rates:
    table = _un_table("un_fertility.csv.gz", country.code, "asfr")
    if until > EDITIONS[2022]:
        medium = _un_table("un_fertility_medium.csv.gz", country.code, "asfr")
        table = pd.concat([table, medium[medium["year"] <= until]], ignore_index=True)
    if edition == 2022:
        table["asfr"] = [shift(per_thousand, 3) for per_thousand in table["asfr"]]
    else:
        years = np.unique(table["year"])
        rates = table["asfr"].to_numpy().reshape(len(years), -1) / 1000
        curves = revision.read_curves(revision.FILE)[country.code]
        table["asfr"] = revision.revised(rates, years, curves).round(5).ravel()
    notes = () if edition == 2022 else (APPROXIMATED,)
    return Rates(table, _FERTILITY_CREDITS[edition], checksum(table), notes, country.name)


def bundled_mortality(country: Country) -> Mortality:
    """The UN's female death rates, each decade from 1950 to 2100.

    A country without rates of its own takes the median of those in its UN subregion.
    """
    neighbours = stand_ins(country)
    rates = un_by_sex("un_mortality.csv.gz", list(neighbours)).median().xs("female", level="sex")
    table = rates.melt(value_name="rate", ignore_index=False).reset_index()
    table.insert(2, "width", table["age"].map({0: 1, 1: 4}).fillna(5).astype(int))
    table = table[table["age"] < _END_OF_CHILDBEARING].astype({"age": int})
    table = table.sort_values(["year", "age"], ignore_index=True)
    if country.code in neighbours:
        return Mortality(table, _MORTALITY_CREDIT, checksum(table))
    region = catalogue()[country.code]["region"]
    note = (
        f"No death rates are bundled for {country.name}, so it takes the median of its UN"
        f" subregion, {region} ({listing(neighbours.values(), most=4)})."
    )
    return Mortality(table, f"{_MORTALITY_CREDIT}, median of {region}", checksum(table), (note,))


def stand_ins(country: Country) -> dict[str, str]:
    """The names, by code, of the country itself, or of its subregion's if the tables lack it."""
    own = catalogue()[country.code]
    if own["mortality"] == "own":
        return {country.code: country.name}
    return {
        code: row["name"]
        for code, row in catalogue().items()
        if row["region"] == own["region"] and row["mortality"] == "own"
    }


def un_by_sex(file: str, codes: list[str]) -> "DataFrameGroupBy[Any, Any]":
    """These countries' rows, grouped by year and sex, with the groups' first ages across."""
    header, lines = _un_lines(file)
    rows = [line.split(",") for code in codes for line in lines[code]]
    ages = pd.Index(map(int, header.split(",")[3:]), name="age")
    index = pd.MultiIndex.from_tuples(
        [(int(row[1]), row[2]) for row in rows], names=["year", "sex"]
    )
    table = pd.DataFrame([list(map(float, row[3:])) for row in rows], index, ages)
    return table.groupby(["year", "sex"])


def published(country: Country) -> Published | None:
    """The published figures of France, Ireland or Spain, and None for any other country."""
    path = _published_file(country.code)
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
    censuses = f"IPUMS censuses, via {_PAPER_CREDIT}"
    return Published(
        figures["parameters"] | {"never_in_union": never},
        Education(education, censuses, checksum(education), last_observed=LAST_CENSUS_COHORT),
        Work(work, censuses, checksum(work), last_observed=LAST_CENSUS_COHORT),
        Targets(targets, f"surveys, via {_PAPER_CREDIT}", checksum(targets)),
    )


@cache
def _un_lines(file: str) -> tuple[str, dict[str, list[str]]]:
    """The header, and each country's lines: parsing every country takes several times as long."""
    header, *lines = gzip.decompress((_DATA / file).read_bytes()).decode().splitlines()
    by_code: dict[str, list[str]] = {}
    for line in lines:
        by_code.setdefault(line[:3], []).append(line)
    return header, by_code


def _un_table(file: str, code: str, value: str) -> pd.DataFrame:
    """A country's rows, as `year,age,width` and the value."""
    header, lines = _un_lines(file)
    rows = [list(map(float, line.split(",")[1:])) for line in lines[code]]
    names = header.split(",")[1:]
    groups = [[int(age) for age in label.split("-")] for label in names[1:]]
    return pd.DataFrame(
        [
            (int(year), first, last - first + 1, rate)
            for year, *rates in rows
            for (first, last), rate in zip(groups, rates, strict=True)
        ],
        columns=["year", "age", "width", value],
    )
