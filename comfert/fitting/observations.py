"""Choose the observed rates and survey figures that a calibration is to fit."""

import pandas as pd

import inputs
from inputs import Country, InputError, Rates, Targets

from ..model.constants import BURN_IN
from ..model.indicators import MAIN_AGES
from ..model.parameters import EARLIEST_YEAR, LATEST_YEAR
from ..sources import PAPER_YEARS, TableSource, is_none

FEWEST_YEARS = 5
FEWEST_AGES = 15


def observed_rates(
    country: Country,
    source: TableSource | None,
    population: str | None,
    unit: str | None,
    reference: str | None = None,
    age_definition: str | None = None,
    exposure: TableSource | None = None,
) -> Rates:
    if source is not None:
        return inputs.read_rates(
            source,
            country=population or country.code,
            unit=unit,
            reference=reference,
            age_definition=age_definition,
            exposure=exposure,
        ).announced()
    if exposure is not None:
        raise InputError("--exposure goes with a file of births. Give it with --rates.")
    if population is not None or unit is not None:
        raise InputError("--country and --unit describe a file of rates. Give it with --rates.")
    if reference is not None or age_definition is not None:
        raise InputError("--reference and --age-definition describe a file. Give it with --rates.")
    return inputs.bundled_rates(country)


def observed_targets(country: Country, source: TableSource | None) -> Targets | None:
    """The user's survey figures, or else the published ones, if there are any."""
    if source is not None:
        return None if is_none(source) else inputs.read_targets(source).announced()
    published = inputs.published(country)
    return published.targets if published else None


def cells_to_fit(rates: Rates, years: tuple[int, int] | None) -> pd.DataFrame:
    """The cells at ages 15 to 49 in the years asked for.

    By default these start in 1960, as the paper's do: the model holds no war and no baby boom.
    """
    table, (youngest, oldest) = rates.table, MAIN_AGES
    cells = table[(table["age"] >= youngest) & (table["age"] + table["width"] - 1 <= oldest)]
    first, last = int(table["year"].min()), int(table["year"].max())
    if years is None:
        enough_later = table["year"][table["year"] >= PAPER_YEARS[0]].nunique() >= FEWEST_YEARS
        years = (PAPER_YEARS[0] if enough_later else first, last)
    elif years[0] < first or years[1] > last:
        raise InputError(
            f"{rates.source} covers {first}-{last}, not {years[0]}-{years[1]}. "
            "Give --years within it."
        )
    if not EARLIEST_YEAR + BURN_IN <= years[0] <= years[1] <= LATEST_YEAR:
        raise InputError(
            f"The model runs from {EARLIEST_YEAR + BURN_IN} to {LATEST_YEAR}. Narrow --years."
        )
    cells = cells[cells["year"].between(*years)].reset_index(drop=True)
    usable = int((cells.groupby("year")["width"].sum() >= FEWEST_AGES).sum())
    if usable < FEWEST_YEARS:
        raise InputError(
            f"In {years[0]}-{years[1]}, {rates.source} has too few years ({usable}) with rates for "
            f"{FEWEST_AGES} or more of the ages {youngest} to {oldest}. A calibration needs "
            f"{FEWEST_YEARS}: widen --years, or give a longer table."
        )
    return cells


def targets_to_fit(targets: Targets | None, years: tuple[int, int]) -> pd.DataFrame:
    """The survey figures within the fitted years: a fit never sees past them."""
    if targets is None:
        return pd.DataFrame(columns=["indicator", "year", "value"])
    return targets.table[targets.table["year"].between(*years)]
