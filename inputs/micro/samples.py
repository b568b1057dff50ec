"""Who is in a sample, and whether it stands for one whole population."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..cells import fold
from ..errors import InputError, listing, option, spelled
from .column_map import MAP_FILE
from .columns import Array, Column
from .layouts import column_key
from .records import MOST_UNUSABLE, Records
from .tables import RELATIONS

_AS_SAMPLED = f"To fit them as they are, write as_sampled = true at the top of {MAP_FILE}."
_MANY = 50


def refuse_sample(records: Records, cause: str, remedy: str, meant: bool = False) -> None:
    """Refuse a sample that stands for no population; or only warn, if the user has `meant` it."""
    if not (meant or records.given.as_sampled):
        raise InputError(f"{records.name}: {cause}", f"{remedy} {_AS_SAMPLED}")
    records.warn(f"In {records.name}, {cause} The results describe only this sample.")


# One population


def read_country(records: Records) -> str | None:
    """The file's code or name for its country, if it has one. Several are refused."""
    if not (found := _countries(records)):
        return None
    column, countries = found
    used = np.flatnonzero(np.bincount(column.codes, minlength=len(countries)))
    texts = {}
    for index in used[np.argsort(countries[used], kind="stable")]:
        if countries[index]:
            texts[column.texts[int(index)].as_py()] = countries[index]
    distinct = set(texts.values())
    if len(distinct) < 2:
        return next(iter(distinct), None)
    if any(column is other or column.name == other.name for other in records.covariates.values()):
        records.notes.append(f"The {len(distinct)} countries in {column.name} are pooled.")
        return None
    shown = [f"{text} ({column.labels[text]})" if text in column.labels else text for text in texts]
    first = next(iter(texts))
    pick = spelled(f'where={{"{column.name}": "{first}"}}', f'--where "{column.name}={first}"')
    remedy = f"Pick one, as with {pick}."
    if not records.layout.is_published:
        remedy += f" If they are birthplaces, write country = false under [columns] in {MAP_FILE}."
    cause = f"it holds {len(distinct)} countries: {column.name} is {listing(shown)}."
    refuse_sample(records, cause, remedy)
    return None


def _countries(records: Records) -> tuple[Column, Array] | None:
    """The column that names countries, and the country of each of its texts."""
    samples = [c for c in records.fields.get("scope", ()) if column_key(c.name) == "sample"]
    if "country" in records:
        column = records["country"]
        names = [fold(text).lstrip("0") for text in column.texts.to_pylist()]
    elif "survey" in records:  # as in KE7
        column = records["survey"]
        names = [text[:2].upper() for text in column.texts.to_pylist()]
    elif samples and records.layout.title == "IPUMS International":  # 404200901, or Kenya 2009
        column = samples[0]
        names = [
            str(int(number // 1e6) or "")
            if number > 0
            else fold(text).split(" 1")[0].split(" 2")[0]
            for text, number in zip(column.texts.to_pylist(), column.numbers(True), strict=True)
        ]
    else:
        return None
    return column, np.array(names, dtype=object)


def refuse_several_countries(files: Sequence[tuple[str, str, str]]) -> None:
    """Given each file's name, layout and country. Only one publisher's codes can be compared."""
    *earlier, (name, layout, country) = files
    for other_name, other_layout, other in earlier:
        alike = layout.split()[0] == other_layout.split()[0]
        if alike and country.isdigit() == other.isdigit() and country != other:
            raise InputError(
                f"{other_name} is of the country '{other}', and {name} of '{country}', so they are"
                " not waves of one population.",
                f"Fit each by itself. {_AS_SAMPLED}",
            )


# Birth histories: all women, and all their births


# From each age, a share of childless women that is below that of any national survey.
_FEWEST_CHILDLESS = {0: 0.5, 20: 0.1, 25: 0.03, 30: 0.015}
_RECENT_YEARS = 10
_TOO_CLOSE = (1.5, 5.5)  # months between two births: neither twins nor two pregnancies carried


def check_histories(records: Records, women: pd.DataFrame, births: pd.DataFrame) -> None:
    from scipy.special import pdtr

    age, mother = women["age"].to_numpy(), births["woman"].to_numpy()
    childless = len(women) - np.count_nonzero(np.bincount(mother))
    ages, shares = zip(*_FEWEST_CHILDLESS.items(), strict=True)
    least = np.take(shares, np.digitize(age, ages) - 1).sum()
    if childless <= least / 5 and pdtr(childless, least) < 0.01:
        remedy = "Add a row with a blank birth for each childless woman, or give the file of all"
        remedy += " women together with this one."
        if records.layout.kind == "spells":
            remedy = "Add the open intervals, with those of the women who have had no birth."
        elif records.births or records.layout.survey:
            remedy = "Give the file of all the women who were interviewed."
        if records.left_out:
            remedy = f"Check that {option('where')} keeps childless women too."
        refuse_sample(
            records,
            f"{f'only {childless:,}' if childless else 'none'} of its {len(women):,} women"
            f" {'are' if childless > 1 else 'is'} childless, so it is a sample of mothers, and"
            " would overstate fertility.",
            remedy,
        )
    since = age[mother] - births["age"].to_numpy()
    of_elders = age[mother] >= 35
    if of_elders.sum() >= 30 and since.max() <= _RECENT_YEARS:
        refuse_sample(
            records,
            f"it has no birth more than {np.ceil(since.max()):.0f} years before the interview, even"
            " to women over 35, so its histories are not whole.",
            "Give every birth of each woman.",
        )
    ordered = births.sort_values(["woman", "age"])
    months = 12 * ordered["age"].diff()[ordered["woman"].duplicated()]
    close = int(months.between(*_TOO_CLOSE).sum())
    if records.layout.kind == "history" and close > max(10, 0.02 * len(months)):
        records.warn(
            f"In {records.name}, {close:,} of {len(months):,} later births come two to five months"
            " after the last. If the rows are pregnancies, pick the live births with --where."
        )


def check_pregnancies(records: Records, woman: Array, dated: Array) -> None:
    """Some women of a file of pregnancies are childless, so it can pass for one of all women."""
    outcome, several = records["outcome"], np.bincount(woman)[woman] > 1
    # A present pregnancy has no date, but unlike "none" it may follow others.
    follows = np.isin(outcome.codes, outcome.codes[several]) & ~outcome.blank()
    never, women = np.sum(~(dated | several | follows)), len(pd.unique(woman))
    if women >= _MANY and never < min(_FEWEST_CHILDLESS.values()) / 2 * women:
        refuse_sample(
            records,
            f"{women - never:,} of its {women:,} women have been pregnant, so it lacks those who"
            " have not, and would overstate fertility.",
            "Give the file of all women together with this one.",
        )


# Rosters: everybody in the household, at single years of age


_FEW_HEADLESS = (10, 0.05)  # the number, and the share, of households whose head may be away


def check_roster(records: Records, people: pd.DataFrame) -> None:
    several = people["year"].nunique() > 1
    for year, census in people[["age", "female", "relation"]].groupby(people["year"]):
        age, female = census["age"].to_numpy(), census["female"].to_numpy()
        when = f"in {year}, " if several else ""
        _refuse_grouped_ages(records, when, age, (census["relation"] == "head").to_numpy())
        women = np.count_nonzero(female & (age >= 15) & (age < 45))
        # At a TFR of 0.6 there are ten children under 5 for a hundred such women.
        if women >= _MANY and (young := np.count_nonzero(age < 5)) < 0.01 * women:
            listed = f"only {young:,} under 5" if young else f"nobody under {age.min()}"
            refuse_sample(
                records,
                f"{when}it lists {women:,} women aged 15 to 44, but {listed}. A roster's births"
                " are its children, so it would give almost none.",
                "Give every member of each household, of all ages.",
            )
        if female.all() and np.count_nonzero(age < 15) >= _MANY:
            records.warn(
                f"In {records.name}, {when}everybody is female. If the boys have been left out, so"
                " have half of the births."
            )


def check_whole_households(records: Records, household: Array, relation: Array, men: Array) -> None:
    """A sample of persons loses heads as it does children. One without `men` loses only heads."""
    kin = relation < RELATIONS.index("other relative")
    families = len(pd.unique(household[kin]))
    headless = families - len(pd.unique(household[relation == RELATIONS.index("head")]))
    if headless >= _FEW_HEADLESS[0] and headless > _FEW_HEADLESS[1] * families:
        refuse_sample(
            records,
            f"{headless:,} of {families:,} households list the head's relatives but no head, so"
            " persons seem to have been sampled, and not households. Mothers would lack children.",
            "Give every member of each household.",
            meant=headless <= MOST_UNUSABLE * families or not men.any(),
        )


def _refuse_grouped_ages(records: Records, when: str, age: Array, head: Array) -> None:
    counts = np.bincount(age, minlength=45)
    remedy = "Give completed years of age: a mother's age at a birth is the difference of two."
    if head.sum() >= _MANY and np.median(age[head]) < 15:
        raise InputError(
            f"{records.name}: {when}most heads of household are under 15 by"
            f" {records['age'].name}, so it holds codes and not ages.",
            remedy,
        )
    for first, end in ((20, 45), (0, 15)):
        window = counts[first:end]
        # A few stray values, as of imputed ages, do not make single years of them.
        usual = np.flatnonzero(window > 0.01 * window.sum())
        apart = len(usual) > 1 and np.diff(usual).min() > 1
        if window.sum() >= _MANY and apart and window[usual].sum() > 0.98 * window.sum():
            raise InputError(
                f"{records.name}: {when}its ages are in groups: from {first} to {end - 1},"
                f" {records['age'].name} is only {listing(usual + first)}.",
                remedy,
            )
