"""The validated tables that micro data become: household rosters and birth histories."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

# A person's relationship to the head of the household.
RELATIONS = (
    *("head", "spouse", "partner", "child", "stepchild", "adopted child", "foster child"),
    *("child-in-law", "grandchild", "parent", "parent-in-law", "sibling", "sibling-in-law"),
    *("nephew or niece", "grandparent", "uncle or aunt", "other relative", "non-relative"),
    "group quarters",
)
MARITAL = ("never married", "married", "widowed", "divorced")  # separated counts as divorced


class RecordCount(NamedTuple):
    """One line in the `account` of a file of micro data. Those of a unit add up to all its records.

    Attributes:
        unit: "people" or "rows" as read, then "women", "children" or "births".
        status: "used", "linked", "ambiguous", "inferred" or "dropped".
        reason: why, in words.
        count: how many records.

    Examples:
        >>> from inputs import read_micro
        >>> roster = read_micro(comfert.census("Spain", years=2000, women=100).roster)
        >>> roster.account[0][:3]
        ('people', 'used', 'read')
    """

    unit: str
    status: str
    reason: str
    count: int  # type: ignore[assignment]  # it hides tuple.count


@dataclass(frozen=True, eq=False, kw_only=True)
class MicroFile:
    """Where micro data came from, and what became of its records."""

    source: str
    checksum: str
    layout: str
    simulated: bool = False
    covariates: tuple[str, ...] = ()
    account: tuple[RecordCount, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    country: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Roster(MicroFile):
    """A household roster, as `inputs.read_micro` understood it.

    Attributes:
        people: a row for each usable person, by household and in the order listed. The covariates
            follow these columns:

            - `row`: the person's place among the file's records, from 1.
            - `year`: of the census.
            - `household`: a number from 0, different for each household and year.
            - `relation` to the head, `marital` status and `female`.
            - `age`: in completed years.
            - `weight`: positive; 1 where the file has none.
            - `educ`: years of schooling; NaN where unknown.
            - `mother`: the position in `people` of the recorded mother; -1 if she is not in the
              household, and -2 if the file does not say.
            - `subfamily`: as the file numbers it within the household; 0 for none or unknown.
            - `picked`: where only some of the women are to be in the sample, marks them.
        source: the file's name.
        checksum: the SHA-256 of what was read.
        layout: the one that was recognised, such as "ACS PUMS (RELP)".
        simulated: whether the file says that it comes from `census`.
        covariates: the further columns that were asked for, numbers or text.
        account: what became of every record.
        notes: what was assumed in reading it.
        warnings: those of the notes which say that it is not a sample of all women.
        country: the file's own code or name for it, if any.

    Examples:
        >>> from inputs import read_micro
        >>> roster = read_micro(comfert.census("Spain", years=2000, women=100).roster)
        >>> roster.people["relation"].unique().tolist()
        ['head', 'spouse', 'child']
    """

    people: pd.DataFrame


NO_MOTHER, NOT_RECORDED = -1, -2  # the file says that she is not in the household; it does not say


@dataclass(frozen=True, eq=False, kw_only=True)
class Histories(MicroFile):
    """The birth histories of women aged 15 or more, as `inputs.read_micro` understood them.

    Attributes:
        women: a row for each, numbered from 0. The covariates follow these columns:

            - `id`: the file's identifier for her; from a roster, her row.
            - `born`: a decimal year.
            - `age`: her exact age at the survey; completed age + 0.5 where `whole_years`.
            - `whole_years`: whether only whole years are known.
            - `weight`: positive; 1 where the file has none.
            - `educ`: years of schooling; NaN where unknown.
            - From a roster: `relation`, `marital`, and `missed`, the estimated number of her
              living children who are not linked to her.
            - From a sample of ever-married women: `inferred` marks the records that stand for the
              never-married, and `stands_for` is how many of them to each woman interviewed, or 1.
        births: a row for each child, sorted: `woman`, her position in `women`, and her `age` at
            the birth. Twins have the same age. Where `whole_years`, it is the difference of two
            completed ages, or of two calendar years. From a roster, `missed` is the number of
            unlinked children for whom it stands besides.
        spells: the birth intervals of a file that gave them itself: `woman`, the length `t` in
            years, whether a birth ended it (`event`), and her age `t0` and parity `nborn` at its
            start.
        links: from a roster, a row for each person in it.
        source: the file's name.
        checksum: the SHA-256 of what was read.
        layout: the one that was recognised, such as "ACS PUMS (RELP)".
        simulated: whether the file says that it comes from `census`.
        covariates: the further columns that were asked for, numbers or text.
        account: what became of every record.
        notes: what was assumed in reading it.
        warnings: those of the notes which say that it is not a sample of all women.
        country: the file's own code or name for it, if any.

    Examples:
        >>> import pandas as pd
        >>> from inputs import read_micro
        >>> table = pd.DataFrame(
        ...     {"woman": [1, 1, 2], "born": [1980.5, 1980.5, 1990.5], "interviewed": 2020.5,
        ...      "birth": [2005.5, 2008.5, None]}
        ... )
        >>> histories = read_micro(table)
        >>> histories.births
           woman   age
        0      0  25.0
        1      0  28.0
    """

    women: pd.DataFrame
    births: pd.DataFrame
    spells: pd.DataFrame | None = None
    links: pd.DataFrame | None = field(default=None, repr=False)
