"""The bundled countries, and the names and codes that they go by."""

import csv
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pandas as pd

from .cells import fold
from .errors import UnknownPopulationError, suggest

DATA = Path(__file__).parent / "data"

# Beside the names and ISO codes in countries.csv. Codes such as FRATNP are the HFD's and HMD's;
# DE_TOT, EL and FX are Eurostat's.
ALIASES = {
    "ARE": ["UAE"],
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
PARTS = {
    "DEUTE": "East Germany",
    "DEUTW": "West Germany",
    "GBRTENW": "England and Wales",
    "GBR_NIR": "Northern Ireland",
    "GBR_SCO": "Scotland",
}


@dataclass(frozen=True)
class Country:
    """A country or area of the UN's tables; `code` is its ISO 3166 alpha-3 code."""

    name: str
    code: str


def find_country(text: str) -> Country:
    """The country with this name, alias or code, in any letter case, with or without accents."""
    if country := _index().get(_key(text)):
        return country
    for code, part in PARTS.items():
        if population_name(text) == part:
            whole = find_country(code[:3]).name
            raise UnknownPopulationError(
                f"{part} is not a bundled country, but part of one. Name '{whole}' instead."
            )
    names = [name for row in catalogue().values() for name in _names(row) if not name.isupper()]
    raise UnknownPopulationError(
        f"There is no country called '{text}'.{suggest(text, names)}"
        " `comfert countries` lists the names and codes."
    )


def list_countries() -> pd.DataFrame:
    """Every bundled country, by name.

    `published` tells whether it has published parameters, and `mortality` whether its death
    rates are its "own" or "regional".
    """
    table = pd.DataFrame(sorted(catalogue().values(), key=lambda row: fold(row["name"])))
    table["published"] = [published_file(code).is_file() for code in table["code"]]
    return table[["name", "code", "iso2", "region", "published", "mortality"]]


def population_name(text: str) -> str | None:
    """The usual name of the country, or part of one, that `text` stands for."""
    key = _key(text)
    if country := _index().get(key):
        return country.name
    return next((part for code, part in PARTS.items() if key in (_key(code), _key(part))), None)


def published_file(code: str) -> Path:
    return DATA / "published" / f"{code}.toml"


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """The rows of countries.csv by code. The csv module keeps Namibia's "NA", unlike pandas."""
    with (DATA / "countries.csv").open(encoding="utf-8", newline="") as file:
        return {row["code"]: row for row in csv.DictReader(file)}


@cache
def _index() -> dict[str, Country]:
    return {
        _key(name): Country(row["name"], code)
        for code, row in catalogue().items()
        for name in _names(row)
    }


def _names(row: dict[str, str]) -> list[str]:
    return [row["name"], row["un_name"], row["code"], row["iso2"], *ALIASES.get(row["code"], [])]


def _key(name: str) -> str:
    words = fold(name.replace("&", " and ")).split()
    return "".join("saint" if word == "st" else word for word in words if word != "the")
