"""What the readers of fertility by age return."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Schedule:
    """One population's rates, under the file's own label for it, which may be "".

    `tables` has `year,age,width,asfr` in births per woman, for "all" births and for each order:
    "1", "2" and so on to an open one such as "5+". A file of a single order has only that.
    `year` holds the cohort if `by_cohort`, and is the middle of several if `spans`.
    `age_definition` is "completed" or "reached". `missing` counts the cells marked as missing.
    """

    population: str
    tables: dict[str, pd.DataFrame]
    by_cohort: bool = False
    age_definition: str = "completed"
    spans: bool = False
    missing: int = 0


@dataclass(frozen=True, eq=False)
class Schedules:
    """The populations read from a file. `references` are the sources that it has for them."""

    schedules: list[Schedule]
    source: str
    checksum: str
    notes: tuple[str, ...] = ()
    references: tuple[str, ...] = ()
