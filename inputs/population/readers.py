"""A user's population, death rates and migrants, each from one file or from several.

Publishers keep the sexes, the past and the future, or arrivals and departures in separate files.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from ..bundled import population_name
from ..cells import AGE_DEFINITION, COHORT, YEAR, fold, parse_number
from ..errors import InputError, listing, option
from ..labels import UNSTATED_AGE, find_years, parse_years
from ..options import AGE_DEFINITIONS, ReadOptions, Source
from ..reader import TableKind, Tidy, keep_population, open_table, read_table
from ..tables import checksum
from ..tabular import Sheet
from ..tabular.choices import Choice, Choices
from ..tabular.layouts import ALL_AGES
from .tables import (
    JANUARY,
    JULY,
    NO_YEAR,
    SEXES,
    DeathRates,
    Migration,
    Population,
    PopulationTable,
)

KINDS: dict[str, type[PopulationTable]] = {
    "base_population": Population,
    "death_rates": DeathRates,
    "migration": Migration,
}

_BY_SEX = [f"{stem}{sex}" for stem in ("pop", "mig", "mx") for sex in ("f", "m", *SEXES)]
_PERSONS = TableKind(
    subject="numbers of people",
    remedy="Give a table with columns year, sex, age and population.",
    columns=("population", "pop", "persons", "people", "count", "number", *_BY_SEX[:4]),
    measure=r"\bpopulation\b|^(wo)?men$|^(fe)?males?$",
    not_this={
        r"death rates?|life tables?|\bdeaths\b|fertility|\bbirths\b|migra\w+": "",
        r"\bpercent\w*|\bpc\b|\bproportion": "shares",
    },
    by_sex=True,
    scale="count",
    noun="number of people",
    unit="numbers of people, which are not negative",
)
_DEATH_RATES = TableKind(
    subject="death rates",
    remedy="Give an HMD Mx file, a life table, or a table with columns year, sex, age and rate.",
    columns=("mx", "nmx", "deathrate", "mortalityrate", "mortality", "rate", "rates", *_BY_SEX[8:]),
    measure=r"death ?rates?|mortality rates?|\bn?mx\b",
    not_this={
        r"\bdeaths (period|cohort)|exposure to risk|population size": "counts",
        r"fertility|probab\w+|\bprob\w*|\bn?qx\b|surviv\w+|expectancy": "",
    },
    by_sex=True,
    scale="rate",
    plausible=(0, 1),
    noun="death rate",
    unit="deaths per person per year, or write 'per 1000' in the column's name",
)
_MIGRANTS = TableKind(
    subject="numbers of migrants",
    remedy="Give a table with columns year and net_migrants, and if you have them sex and age.",
    columns=("netmigrants", "netmigration", "migrants", "migration", "net", "mig", *_BY_SEX[4:8]),
    measure=r"^cnmigrat$|^migrants\b|\bnet ?(number of |international )?migra",
    not_this={r"\brates?\b|per 1 ?000|\bcnmr\b": "rates", r"population size|\bstock": ""},
    ages="optional",
    by_sex=True,
    scale="count",
    plausible=(-inf, inf),
)
# By sign, the words that name a flow in one direction. Eurostat's are migr_imm8 and migr_emi2.
_FLOWS = {1: r"\bimmigra|\bmigr imm", -1: r"\bemigra|\bmigr emi"}
_FIRST_OF_JANUARY = re.compile(
    r"(?<![a-z])jan(uary)?(?![a-z])|1jan|pjan|population size|\b0?1 0?1 \d{4}\b|\b\d{4} 01 01\b"
)
_END_OF_YEAR = re.compile(r"\b31 ?(st )?dec|\bdec(ember)? 31|\b31 12 \d{4}\b|\b\d{4} 12 31\b")
_MIDYEAR = re.compile(r"july|\bjul\b|mid ?year|exposure")
_YOUNGEST_OPEN_AGE = 65  # the old-age ratio needs no more
_VERY_OLD = 90  # from this age, a table may end anywhere


def read_inputs(
    sources: Mapping[str, Source | Sequence[Source]], country: str, options: ReadOptions
) -> dict[str, PopulationTable]:
    """The tables of `country`, or of the files' only population, by their names in `KINDS`."""
    files = {name: list(x) if isinstance(x, list | tuple) else [x] for name, x in sources.items()}
    choices = Choices(options, files)
    readers: dict[str, Callable[[Any, str, Choice], Tidy]] = {
        "base_population": _population,
        "death_rates": _death_rates,
        "migration": _migrants,
    }
    tables = {}
    for name, own in files.items():
        choice = replace(choices.of(name), projected=True)
        parts = [readers[name](source, country, choice) for source in own]
        tables[name] = _joined(parts, name).announced()
    return tables


# One file.


def _population(source: Source, country: str, choice: Choice) -> Tidy:
    sheet = open_table(source, _PERSONS, choice, [country])
    if (date := sheet.column(["date", "referencedate"])) is not None and not _has_years(sheet):
        sheet.read_as(date, "year")
    if not _has_years(sheet):
        if not (year := find_years(" ".join([sheet.title, *sheet.labels, *sheet.header]))):
            raise sheet.lacks("year", "Add a column `year`, with that of the population.")
        sheet.add_column(["year"], [year.label] * len(sheet.rows))
    month, years_later = _date_of(sheet)
    found = _by_period(read_table(sheet, _PERSONS, country))
    if (found.table["span"] > 1).any():
        raise sheet.error("it is for spans of years.", remedy="Give the population of one date.")
    table = found.table.assign(year=found.table["year"] + years_later, month=month)
    return replace(found, table=table)


def _date_of(sheet: Sheet) -> tuple[int, int]:
    """The month of the count, and 1 if that lies in the year after the table's."""
    if (column := sheet.column(["month"])) is not None:
        sheet.used.add(column)
        month = fold(sheet.sole(column)).lstrip("0")[:3]
        if month not in ("1", "jan", "7", "jul"):
            raise sheet.error(
                "the population must be of 1 January or of 1 July.",
                column=column,
                remedy="Write 1 or 7 in every row, whichever is nearer.",
            )
        return (JANUARY if month in ("1", "jan") else JULY), 0
    years = [] if (column := sheet.column(YEAR)) is None else sheet.values(column)
    for text in (" ".join([*years, *sheet.header, *sheet.labels]), sheet.title, sheet.name):
        words = fold(text)
        if _END_OF_YEAR.search(words):
            sheet.note("The population of 31 December is read as that of the next 1 January.")
            return JANUARY, 1
        if _MIDYEAR.search(words):
            return JULY, 0
        if _FIRST_OF_JANUARY.search(words):
            return JANUARY, 0
    if "geo" in sheet.keys:  # Eurostat's
        return JANUARY, 0
    if "variant" not in map(fold, sheet.header):  # the UN names only those of January
        sheet.note("Nothing gives its date. If that is 1 January, add a column `month` of 1.")
    return JULY, 0


def _death_rates(source: Source, country: str, choice: Choice) -> Tidy:
    found = _yearly(open_table(source, _DEATH_RATES, choice, [country]), _DEATH_RATES, country)
    table = found.table
    if not table["sex"].isin(SEXES).any():
        found.sheet.warn("It does not tell women from men, so both have these rates.")
        table = pd.concat([table.assign(sex=sex) for sex in SEXES])
    return replace(found, table=table)


def _migrants(source: Source, country: str, choice: Choice) -> Tidy:
    """With the column `flow`: 1 for immigrants, -1 for emigrants, and 0 for their balance."""
    sheet = open_table(source, _MIGRANTS, choice, [country])
    _keep_one_kind_of_age(sheet, country)
    is_net = any(map(_MIGRANTS.is_named_by, sheet.header)) or bool(
        set(sheet.keys) & set(_MIGRANTS.columns)
    )
    columns = {
        sign: column
        for sign, pattern in _FLOWS.items()
        for column, name in enumerate(sheet.header)
        if re.search(pattern, fold(name)) and not is_net
    }
    parts = {}
    for sign, column in columns.items():
        part = replace(sheet, aliases=dict(sheet.aliases), used=set(columns.values()))
        part.read_as(column, "migrants")
        parts[sign] = _yearly(part, _MIGRANTS, country)
    if not parts:
        found = _yearly(sheet, _MIGRANTS, country)
        parts[_flow_of(sheet)] = found
    table = pd.concat([found.table.assign(flow=sign) for sign, found in parts.items()])
    if (table["width"] == ALL_AGES.width).all():
        table = table.groupby(["year", "flow"], as_index=False)[["value"]].sum()
    elif not table["sex"].isin(SEXES).any():
        sheet.warn("It does not tell women from men, so half of the migrants are of each sex.")
        table = pd.concat([table.assign(sex=sex, value=table["value"] / 2) for sex in SEXES])
    return replace(next(iter(parts.values())), table=table)


def _flow_of(sheet: Sheet) -> int:
    flows = [] if (column := sheet.column(["dataflow", "structureid"])) is None else [column]
    for text in [*sheet.labels, *map(sheet.sole, flows), sheet.title, sheet.name]:
        signs = [sign for sign, pattern in _FLOWS.items() if re.search(pattern, fold(text))]
        if signs or re.search(_MIGRANTS.measure, fold(text)):
            return signs[0] if len(signs) == 1 and "net" not in fold(text).split() else 0
    if "geo" in sheet.keys and sheet.column(AGE_DEFINITION) is not None:
        raise sheet.error(
            "it is laid out as Eurostat's immigrants and its emigrants both are.",
            remedy="Keep migr_imm8 or migr_emi2 in each file's name, and give the two files.",
        )
    return 0


def _keep_one_kind_of_age(sheet: Sheet, country: str) -> None:
    """Eurostat gives migrants by completed age and by age reached; a country may fill only one."""
    if (column := sheet.column(AGE_DEFINITION)) is None or len(kinds := sheet.values(column)) < 2:
        return
    keep_population(sheet, _MIGRANTS, country)

    def merit(kind: str) -> tuple[int, bool]:
        texts = (text for _, cells in sheet.rows if cells[column] == kind for text in cells)
        figures = sum(parse_number(text) is not None for text in texts)
        return figures, AGE_DEFINITIONS.get(fold(kind)) == "completed"

    best = max(kinds, key=merit)
    sheet.recode(column, dict.fromkeys(set(kinds) - {best}))
    sheet.note(f"Of its kinds of age, '{best}' is read.")


def _has_years(sheet: Sheet) -> bool:
    return sheet.column(YEAR + COHORT) is not None or any(map(parse_years, sheet.header))


def _by_period(found: Tidy) -> Tidy:
    if found.by_cohort:
        raise found.sheet.error(
            "it is by birth cohort.",
            remedy="Give figures by calendar year, as the HMD's period files.",
        )
    return found


def _yearly(sheet: Sheet, kind: TableKind, country: str) -> Tidy:
    """With rows for each year of a span such as 2020-2025, or with `NO_YEAR` if it names none."""
    if is_timeless := not _has_years(sheet):
        sheet.add_column(["year"], ["2000"] * len(sheet.rows))
    found = _by_period(read_table(sheet, kind, country))
    table = found.table
    if is_timeless:
        return replace(found, table=table.assign(year=NO_YEAR))
    if (table["span"] == 1).all():
        return found
    sheet.notes[:] = [note for note in sheet.notes if "middle year" not in note]
    first = table["year"] - (table["span"] - 1) // 2
    # The UN's spans run from July to July, so each shares a year with the next.
    shared = first.isin(first + table["span"] - 1).any() or (table["span"] % 5 == 1).all()
    if kind.scale == "count":
        said = fold(" ".join([sheet.title, *sheet.labels, *sheet.header]))
        if not re.search(r"annual|yearly|(per|a|each) year", said):
            table = table.assign(value=table["value"] / (table["span"] - int(shared)).clip(lower=1))
            sheet.note("A figure is read as the sum over its span of years, not as yearly.")
    table = table.assign(year=first).loc[table.index.repeat(table["span"])]
    table["year"] += table.groupby(level=0).cumcount()
    cells = ["year", "sex", "age", "width", "open"]
    return replace(found, table=table.groupby(cells, as_index=False)[["value"]].mean())


# The files of one table together.


def _joined(parts: Sequence[Tidy], name: str) -> PopulationTable:
    kind = KINDS[name]
    if not parts:
        raise InputError(f"{option(name)} is an empty list.", "Give a file, or leave it out.")
    source = listing(dict.fromkeys(part.sheet.name for part in parts))
    sums = [part.sheet.checksum for part in parts]
    notes = list(dict.fromkeys(note for part in parts for note in part.sheet.notes))
    whose = list(dict.fromkeys(part.population for part in parts if part.population))
    if len({population_name(one) for one in whose} - {None}) > 1:
        raise InputError(f"{source} are of {listing(whose)}.", "Give the files of one population.")
    if len({"age" in part.table for part in parts}) > 1:
        raise InputError(f"{source}: only some are by age.", "Give ages in all, or in none.")
    table = pd.concat([part.table for part in parts], ignore_index=True)
    cells = [column for column in ("year", "sex", "age") if column in table]
    if table.duplicated([*cells, *table.columns.intersection(["flow"])]).any():
        raise InputError(f"{source} have figures for the same cells.", "Give each of them once.")
    if "month" in table and table["month"].nunique() > 1:
        raise InputError(f"{source} are of different dates.", "Give all for 1 January or 1 July.")
    if "age" in table:
        _require_both_sexes(table, source, name)
        table = _from_birth_on(table, source, notes, zeros=kind is Migration)
    if kind is Migration:
        table = _balance(table, cells, source)
    table = table.rename(columns={"value": kind.VALUE}).sort_values(cells, ignore_index=True)
    table = table[[*cells, kind.VALUE, *table.columns.intersection(["month"])]]
    whole = sums[0] if len(sums) == 1 else checksum("".join(sums).encode())
    return kind(table, source, whole, tuple(notes), whose[0] if whose else None)


def _require_both_sexes(table: pd.DataFrame, source: str, name: str) -> None:
    if len(known := set(table["sex"]) & set(SEXES)) < 2 or not table["sex"].isin(SEXES).all():
        cause = f"it has only {known.pop()}s" if len(known) == 1 else "it is not by sex"
        raise InputError(
            f"{source}: {cause}.",
            "Give women and men, in a column `sex` or in columns `female` and `male`; or give "
            f"{option(name)} a file for each.",
        )


def _from_birth_on(
    table: pd.DataFrame, source: str, notes: list[str], *, zeros: bool
) -> pd.DataFrame:
    """The years whose age groups run from birth to an open one, for both sexes.

    With `zeros`, an age without a figure has 0. Otherwise a year with a gap is left out.
    """
    parts = []
    gaps: dict[Any, str] = {}
    for keys, rows in table.groupby(["year", "sex", *table.columns.intersection(["flow"])]):
        rows = rows.sort_values("age")
        ages, is_open = rows["age"].to_numpy().copy(), rows["open"].to_numpy()
        ends = np.r_[0, ages + rows["width"].to_numpy()]
        if is_open[-1] and ages[-1] == UNSTATED_AGE:
            ages[-1] = ends[-2]
        missing = ends[:-1][ends[:-1] != ages]
        rows = rows.assign(age=ages)
        if zeros:
            empty = [*missing, *([] if is_open[-1] else [ends[-1]])]
            parts += [rows, rows.iloc[[0] * len(empty)].assign(age=empty, value=0.0)]
            continue
        rows = rows[ages < min(missing, default=inf)]
        last = ages[len(rows) - 1] if len(rows) else 0
        # Tables often write their open group as a bare 80, 85 or 100.
        may_be_open = is_open[-1] or (last >= 80 and last % 5 == 0)
        if last >= _VERY_OLD or (may_be_open and not len(missing) and last >= _YOUNGEST_OPEN_AGE):
            parts.append(rows)
        elif len(missing) or not is_open[-1]:
            gaps[keys[0]] = f"{keys[1]}s have no figure for age {min(missing, default=ends[-1])}"
        else:
            gaps[keys[0]] = f"{keys[1]}s are in one group from age {last}"
    for year, sexes in table.groupby("year")["sex"].unique().items():
        if len(sexes) < 2:
            gaps[year] = f"there are only {sexes[0]}s"
    if gaps and len(gaps) == table["year"].nunique():
        year = max(gaps)
        raise InputError(
            f"{source}: {gaps[year]}{'' if year == NO_YEAR else f' in {year}'}.",
            f"Give both sexes at every age, up to an open group of {_YOUNGEST_OPEN_AGE}+ or older.",
        )
    if gaps:
        year = max(gaps)
        notes.append(
            f"Left out the incomplete years {listing(sorted(gaps), 4)}: in {year}, {gaps[year]}."
        )
    whole = pd.concat(parts, ignore_index=True)
    return whole[~whole["year"].isin(list(gaps))]


def _balance(table: pd.DataFrame, cells: list[str], source: str) -> pd.DataFrame:
    """Net migrants as they are, or immigrants less emigrants in the years that have both."""
    flows = set(table["flow"])
    if flows == {0}:
        return table
    if flows != {1, -1}:
        alone = "immigrants" if 1 in flows else "emigrants"
        raise InputError(
            f"{source}: it has {alone}, without those who move the other way.",
            f"Give net migrants, or give {option('migration')} a file of immigrants and one of "
            "emigrants.",
        )
    wide = table.pivot(index=cells, columns="flow", values="value")
    net = (wide[1] - wide[-1]).rename("value").reset_index()
    net = net[net["value"].notna().groupby(net["year"]).transform("all")]
    if net.empty:
        raise InputError(
            f"{source}: no year has immigrants and emigrants of the same ages.",
            "Give both for the same years and age groups.",
        )
    return net
