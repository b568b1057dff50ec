"""What can be looked up without running the model: rates, countries and parameters."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

import inputs

from .model.catalogue import CATALOGUE
from .model.parameters import Parameters
from .model.specification import Model
from .sources import File, TableSource, load_model, looks_like_a_path, names_a_country

if TYPE_CHECKING:
    from .simulation import Simulation


def rates(
    source: TableSource,
    *,
    country: str | None = None,
    unit: str | None = None,
    reference: str | None = None,
    age_definition: str | None = None,
    exposure: TableSource | None = None,
) -> pd.DataFrame:
    """Fertility rates as Comfert understands them: `year,age,width,asfr`, in births per woman.

    `source` is a file, a DataFrame or a bundled country. `country` picks a population from a file
    with several, and `unit` ("woman" or "thousand") settles a unit that is unclear. `reference`
    picks among overlapping sources, and `age_definition` is "completed" or "reached". With
    `exposure`, a table of women's person-years, `source` holds numbers of births. The table's
    `attrs` hold a one-line "description" and any "notes" on what was assumed.
    """
    if not isinstance(source, str) or is_a_file(source):
        found = inputs.read_rates(
            source,
            country=country,
            unit=unit,
            reference=reference,
            age_definition=age_definition,
            exposure=exposure,
        )
    elif exposure is not None:
        raise inputs.InputError(f"--exposure goes with a file of births, and {source} is not one.")
    elif country is not None or unit is not None:
        raise inputs.InputError(f"--country and --unit describe a file, and {source} is not one.")
    elif reference is not None or age_definition is not None:
        raise inputs.InputError(
            f"--reference and --age-definition describe a file, and {source} is not one."
        )
    else:
        found = inputs.bundled_rates(inputs.find_country(str(source)))
    found.table.attrs.update(description=found.describe(), notes=list(found.notes))
    return found.table


def countries() -> pd.DataFrame:
    """The bundled countries, with their codes and whether they have published parameters."""
    return inputs.list_countries()


def parameters(source: File | Model | Simulation | None = None) -> pd.DataFrame:
    """Every parameter with its meaning and valid range, and its value in `source` or by default."""
    values = Parameters() if source is None else load_model(source).parameters
    return pd.DataFrame(
        {
            "name": entry.name,
            "symbol": entry.symbol,
            "value": values[entry.name],
            "low": entry.low,
            "high": entry.high,
            "path_over": None if entry.clock == "fixed" else entry.clock,
            "meaning": entry.meaning,
        }
        for entry in CATALOGUE.values()
    )


def is_a_file(source: str) -> bool:
    if Path(source).is_file():
        return True
    return not names_a_country(source) and looks_like_a_path(source)
