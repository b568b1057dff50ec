"""What can be looked up without running the model: rates, countries, profiles, parameters."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

import inputs
from inputs import Choices, InputError
from inputs.errors import listing, option
from inputs.options import File, ReadOptions
from inputs.paths import user_path
from inputs.profiles import (
    FAMILY_SIZES,
    FIGURES,
    LAST_OBSERVED,
    PREGNANCY_RATES,
    Scale,
    determinants,
    interval,
    share_of_cohort,
)
from inputs.tables import LEVELS

from .model.parameters import CATALOGUE, Parameters
from .model.specification import Model
from .options import TableSource, reads_rates, refuse_without_file
from .results import Result
from .sources import is_a_file, load_model


@reads_rates
def rates(
    source: TableSource | Sequence[TableSource],
    *,
    country: str | None = None,
    year: int | Sequence[int] | None = None,
    by: str | None = None,
    **reading: Unpack[ReadOptions],
) -> pd.DataFrame:
    """Read period age-specific fertility rates (ASFR), or measure them in a census or survey.

    Args:
        source: a bundled country, for the UN's rates; or a file or DataFrame, such as one of the
            Human Fertility Database, Eurostat or a statistical office. Or any micro data that
            `fit_duration` reads, which may be a list of files.
        country: the population to take from a file with several. For a household roster, the
            country whose death rates restore the children who have died.
        year: of a census whose file has none.
        by: a column of the micro data, for the rates of each of its regions or groups.
        **reading: how to read the tables: the keys of `ReadOptions`.

    Returns:
        A row for each `year` and age group, with its first `age`, its `width` in years, and
        `asfr` in births per woman-year. The table's `attrs` hold a one-line "description"
        and any "notes" on what was assumed. From micro data, the `year` is the middle of a
        `period` before the interviews, and a rate has its standard error `se` and its `women`.
        Where a period has every age to 44, each of its rows has its `tfr` and `tfr_se`.

    Raises:
        InputError: if the country is unknown, or the table is unreadable or ambiguous.

    Examples:
        >>> table = comfert.rates("Spain")
        >>> tfr = (table["asfr"] * table["width"]).groupby(table["year"]).sum()
        >>> print(tfr[2008].round(2))
        1.45
    """
    sources: list[Any] = list(source) if isinstance(source, list | tuple) else [source]
    is_name = len(sources) == 1 and isinstance(source := sources[0], str)
    is_file = not is_name or is_a_file(str(source)) or _is_census(source)
    if is_file and (
        len(sources) != 1 or (by, year) != (None, None) or _is_micro(sources[0], reading)
    ):
        return _measured_rates(sources, country, year, by, reading)
    if is_file:
        found = inputs.read_rates(sources[0], country=country, **reading)
    else:
        refuse_without_file({"country": country, "year": year, "by": by, **reading}, [str(source)])
        found = inputs.bundled_rates(inputs.find_country(str(source)), reading.get("edition"))
    found.table.attrs.update(description=found.describe(), notes=list(found.notes))
    return found.table


def _is_census(source: Any) -> bool:
    """Whether it is the folder of a simulated one."""
    return not isinstance(source, pd.DataFrame) and (user_path(source) / "roster.csv").exists()


def _is_micro(source: Any, reading: Mapping[str, Any]) -> bool:
    from inputs.micro import is_micro

    if not isinstance(source, str | os.PathLike | pd.DataFrame):
        return hasattr(source, "roster")
    sheet = np.ravel(reading.get("sheet") or [None])[0]
    return _is_census(source) or is_micro(source, reading.get("columns"), sheet)


def _measured_rates(
    sources: list[Any], country: str | None, year: Any, by: str | None, reading: Mapping[str, Any]
) -> pd.DataFrame:
    from .surveys.figures import measure
    from .surveys.reading import group_labels, read_survey, survey_notes

    if idle := [option(name) for name, x in reading.items() if x and name not in Choices.OPTIONS]:
        raise InputError(f"Micro data take no {listing(idle)}.", "Leave that out.")
    place = None if country is None else inputs.find_country(country)
    mortality = inputs.bundled_mortality(place) if place else None
    read = read_survey(sources, year, reading, by)
    whole = _rate_rows(measure(read.sample, mortality).rates())
    table = whole
    if by is not None:
        labels = group_labels(read.sample, by)
        parts = {
            name: _rate_rows(measure(read.sample, mortality, (labels == name).to_numpy()).rates())
            for name in labels.cat.categories
        }
        table = pd.concat(parts, names=["population"]).reset_index(level=0).reset_index(drop=True)
    last = whole.iloc[-1]
    tfr = f"; in {last['period']} a TFR of {last['tfr']:.2f} (standard error {last['tfr_se']:.2f})"
    description = f"{read.origin.subject}: births per woman, by period" + tfr * bool(
        last["tfr"] > 0
    )
    notes = [*survey_notes(read.sample, place.name if place else None), *read.origin.notes]
    table.attrs.update(description=description, notes=notes)
    return table


def _rate_rows(rates: pd.DataFrame) -> pd.DataFrame:
    sums = {"tfr": rates["total"], "tfr_se": rates["total_se"]}
    rates = rates.assign(**{name: own.where(rates["is_tfr"]) for name, own in sums.items()})
    columns = ["year", "age", "width", "asfr", "se", "women", "period", *sums]
    rates = rates.rename(columns={"value": "asfr"})[columns]
    return rates.sort_values(["year", "age"], ignore_index=True)


def countries() -> pd.DataFrame:
    """List the countries whose rates, death rates and profiles are bundled.

    Returns:
        A row for each, with its `name`, its ISO `code` and `iso2`, its UN `region`, whether it
        has `published` parameters to simulate without a calibration, and whether its
        `mortality` is its "own" or "regional".

    Examples:
        >>> comfert.countries().query("published")["name"].tolist()
        ['France', 'Ireland', 'Spain']
    """
    return inputs.list_countries()


def parameters(source: File | Model | Result | None = None) -> pd.DataFrame:
    """List the parameters of the microsimulation.

    Args:
        source: whose values to show: France, Ireland, Spain, a run folder, a result or a model.
            Without one, the defaults.

    Returns:
        A row for each, with its `name`, its `symbol` in Ciganda and Todd (2019), its `value` (a
        number, or a path as a dictionary), its valid range from `low` to `high`, `path_over`
        ("year" or "cohort", if it may change over time), and its `meaning` with any unit.

    Raises:
        InputError: if the source has no parameters.

    Examples:
        >>> table = comfert.parameters("France").set_index("name")
        >>> print(table.loc["contraception_year", "value"])
        1971.4
    """
    model = None if source is None else load_model(source)
    values = model.parameters if model else Parameters()
    return pd.DataFrame(
        {
            "name": entry.name,
            "symbol": entry.symbol,
            "value": values.get(entry.name, entry.default),
            "low": entry.low,
            "high": entry.high,
            "path_over": None if entry.clock == "fixed" else entry.clock,
            "meaning": entry.meaning,
        }
        for entry in (model.catalogue if model else CATALOGUE).values()
    )


# A country's profile as one table.

_WORK_COHORTS = (1940, 1960, 1980)
_EDUCATION_COHORTS = (*_WORK_COHORTS, 2000)
_CURVE_YEAR = 2020
_UNION_AGE = 20


class _Row(NamedTuple):
    what: str
    year: int | None
    cohort: int | None
    value: float
    low: float
    high: float
    rests_on: str
    source: str


def profile(country: str) -> pd.DataFrame:
    """Show what a default calibration takes as known of a country before it fits the rates.

    Args:
        country: a name or an ISO code in `countries()`.

    Returns:
        A row for each figure, with `what` it is, its `year` or `cohort`, its `value`, a 95%
        interval from `low` to `high`, and its `source`. It `rests_on` the country's "own
        data", on its "neighbours", or on what Ciganda and Todd "published", which has no
        interval. The table's `attrs` hold a "description" and "notes". The figures are:

        - `education_low`, `education_high`, `working`, `never_in_union`: shares of a cohort.
        - `contraception_midpoint` (a year), `contraception_speed` (a year's change in log
          odds), `contraception_ceiling`: a logistic curve of the share of demand that modern
          methods meet. `traditional_control` is the share of the rest that others met.
        - `desired`: the mean ideal number of children.
        - `unplanned`, `unwanted`: shares of births.
        - `insusceptible_months`: the median length of postpartum insusceptibility.
        - `union_age_1945` and so on: that cohort's median age at first union.
        - `modern_use`, `traditional_use`, `unmet_need`: shares of women aged 15-49 in a union.
          `modern_use_single` and `demand_single` are shares of those in none.
        - `abortion_rate`, `unintended_rate`: abortions and unintended pregnancies in a year, per
          1,000 women aged 15-49.
        - `in_union_20_24`: the share of women of those ages who are in a union.
        - `childless`, `parity_1`, `parity_2`: a cohort's final shares with no child, one and
          two, for the few countries that have them.

    Raises:
        InputError: if the country is unknown.

    Examples:
        >>> known = comfert.profile("Kenya").set_index("what")
        >>> print(known.loc["desired", "value"].round(1), known.loc["desired", "rests_on"])
        3.7 own data
    """
    place = inputs.find_country(country)
    known, published = inputs.country_profile(place), inputs.published(place)
    figures = [_row(name, figure, FIGURES[name]) for name, figure in known.figures.items()]
    if published is None:
        rows = [*_estimated_shares(place), *figures]
        notes = [*known.education.notes, *known.work.notes]
    else:
        surveys = [
            _Row(what, year, None, value, np.nan, np.nan, "published", published.targets.source)
            for what, year, value in published.targets.table.itertuples(index=False)
        ]
        surveyed = {row.what for row in surveys}
        others = [row for row in figures if row.what not in surveyed]
        rows = [*_published_shares(published), *others, *surveys]
        notes = [
            f"A calibration of {place.name} uses the education, work and survey figures that"
            " Ciganda and Todd (2019) published, so those stand here in place of the estimates."
        ]
    rows += _main_determinants(place)
    table = pd.DataFrame(rows).astype({"year": "Int64", "cohort": "Int64"})
    description = f"{place.name}: what a default calibration takes as known, with 95% intervals"
    table.attrs.update(description=description, notes=notes)
    return table


def _row(what: str, figure: inputs.Estimate, scale: Scale) -> _Row:
    of_cohort = what.startswith(
        ("education", "working", "union_age", "never_in_union", *FAMILY_SIZES)
    )
    year, cohort = (None, figure.year) if of_cohort else (figure.year, None)
    low, high = interval(figure, scale)
    rests_on = "own data" if figure.own else "neighbours"
    return _Row(what, year, cohort, figure.value, low, high, rests_on, figure.source)


def _estimated_shares(country: inputs.Country) -> Iterator[_Row]:
    for what, curve, cohorts in (
        ("education_low", "beyond_primary", _EDUCATION_COHORTS),
        ("education_high", "post_secondary", _EDUCATION_COHORTS),
        ("working", "working", _WORK_COHORTS),
    ):
        for cohort in cohorts:
            share = share_of_cohort(country, curve, cohort)
            if curve == "beyond_primary":
                share = share._replace(value=1 - share.value)
            if cohort > LAST_OBSERVED:
                share = share._replace(source=f"{share.source}; projected")
            yield _row(what, share, "logit")


def _main_determinants(country: inputs.Country) -> Iterator[_Row]:
    """All but the curves' earlier years, and the other ages of women in a union."""
    for row in determinants(country).to_dict("records"):
        what = row["indicator"]
        when = row["cohort" if what in FAMILY_SIZES else "year"]
        if what not in (*FAMILY_SIZES, *PREGNANCY_RATES) and when != _CURVE_YEAR:
            continue
        if what == "in_union":
            if row["age"] != _UNION_AGE:
                continue
            what = f"in_union_{_UNION_AGE}_{_UNION_AGE + 4}"
        figure = inputs.Estimate(row["value"], row["se"], row["own"], row["source"], int(when))
        yield _row(what, figure, "log" if what in PREGNANCY_RATES else "logit")


def _published_shares(published: inputs.Published) -> Iterator[_Row]:
    education, work = published.education, published.work
    levels = education.table.set_index("cohort")[list(LEVELS)]
    working = (levels * work.table.set_index("cohort")).sum(axis=1)
    for what, table, shares, cohorts in (
        ("education_low", education, levels["low"], _EDUCATION_COHORTS),
        ("education_high", education, levels["high"], _EDUCATION_COHORTS),
        ("working", work, working, _WORK_COHORTS),
    ):
        for cohort in cohorts:
            source = table.source + "; projected" * (cohort > (table.last_observed or cohort))
            yield _Row(what, None, cohort, shares[cohort], np.nan, np.nan, "published", source)
