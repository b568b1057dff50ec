"""The records that `where` picks, kept in whole households and whole histories."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..cells import fold, parse_number
from ..errors import InputError, counted, listing, option, suggest
from .column_map import MAP_FILE
from .columns import Array, Column, differs_within
from .records import MOST_UNUSABLE, Records
from .tables import RELATIONS

Where = Mapping[str, object]  # a column's value, or a list of values of which any will do
_TELLING = 10  # later births, of which some would differ from the first in a trait of their own


def wanted_values(where: Where | None) -> dict[str, list[str]]:
    if not isinstance(where, Mapping | None):
        raise InputError(f"{option('where')} is {where!r}.", 'Write it like {"COUNTRY": 404}.')
    wanted = {}
    for name, value in (where or {}).items():
        several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
        values = list(value) if several else [value]  # type: ignore[call-overload]
        if not values:
            raise InputError(f"{option('where')} has no value for {name}.", "Give one or more.")
        wanted[str(name)] = [str(each).strip() for each in values]
    return wanted


def select(records: Records, where: Mapping[str, list[str]]) -> Records:
    """The records that have one of the values in each of the columns.

    A column of the file of births, or a pregnancy's outcome, picks births and keeps every woman.
    """
    listed = records.births.listed if records.births else records
    choices, of_births = [], []
    for name, values in where.items():
        item = f"where {name}"
        if item in records and not _is_outcome(records, records[item]):
            choices.append((records[item], values))
        else:
            of_births.append((listed[item], values))
    if of_births:
        _pick_births(records, listed, of_births)
    if not choices:
        return records
    picked, rule = _picked(records, choices)
    total = counted(len(records), "record")
    records.notes.append(f"Only where {rule}: {picked.sum():,} of {total}.")
    if records.layout.kind == "roster":
        return _whole_households(records, picked)
    _check_whole_histories(records, picked, rule)
    return records.only(picked)


def _picked(records: Records, choices: list[tuple[Column, list[str]]]) -> tuple[Array, str]:
    """Which records are chosen, and the rule in words."""
    picked = np.all([_holds(records.name, *choice) for choice in choices], axis=0)
    rule = listing(f"{column.name} is {' or '.join(values)}" for column, values in choices)
    if not picked.any():
        raise InputError(f"{records.name} has no record in which {rule}.", "Ask for less.")
    return picked, rule


def _is_outcome(records: Records, column: Column) -> bool:
    """Of each pregnancy, and not of the woman's interview."""
    named = "outcome" in records and column is records["outcome"] and records.births is None
    return named and differs_within(records.identities("woman"), column.codes)


def _pick_births(
    records: Records, listed: Records, choices: list[tuple[Column, list[str]]]
) -> None:
    listed.live, rule = _picked(listed, choices)
    mother = records.births.mother if records.births else records.identities("woman")
    for column, values in choices:
        holds = _holds(listed.name, column, values)
        repeats = min(len(rows) - len(np.unique(rows)) for rows in (mother[holds], mother[~holds]))
        if repeats >= _TELLING and not differs_within(mother, holds):
            raise InputError(
                f"{listed.name}: {column.name} is the same for all of a woman's births, so the"
                " women whom it leaves out would seem childless.",
                f"Give {option('where')} a column of the file of women.",
            )
    records.notes.append(
        f"Only the rows where {rule} count as births: {listed.live.sum():,} of {len(listed):,}."
    )


def _holds(file: str, column: Column, values: list[str]) -> Array:
    """A value is matched as a number, or else by its words, in the cell or in its label."""
    texts, numbers = column.texts.to_pylist(), column.numbers(large=True)
    used = np.bincount(column.codes, minlength=len(texts)) > 0
    labels = [column.labels.get(text, text) for text in texts]
    holds = np.zeros(len(texts), dtype=bool)
    for value in values:
        fits = used & (numbers == (np.nan if (n := parse_number(value)) is None else n))
        for form in (str.casefold, fold) if n is None else (str.casefold,):
            for names in (texts, labels):
                if not fits.any():
                    fits = used & np.array([form(name) == form(value) for name in names])
        if not fits.any():
            there = [
                text if text == label else f"{text} ({label})"
                for text, label, is_used in zip(texts, labels, used, strict=True)
                if is_used and text
            ]
            raise InputError(
                f"{file} has no record in which {column.name} is '{value}'.",
                f"Its values are {listing(there, 20) or 'blank'}.{suggest(value, labels[:5000])}",
            )
        holds |= fits
    return holds[column.codes]


def _whole_households(records: Records, picked: Array) -> Records:
    """A woman's children need not share her value, so it picks women and keeps their households."""
    household = records.identities("household", "scope", "year")
    head = records.meanings("relationship") == RELATIONS.index("head")

    def has(chosen: Array) -> Array:
        return np.bincount(household[chosen], minlength=household.max() + 1) > 0

    divided = has(picked) & has(~picked)
    # With a head on either side, they are different households under one number.
    if 2 * np.sum(has(picked & head) & has(~picked & head)) >= divided.sum():
        return records.only(picked)
    records.notes.append(
        "That picks the women of the sample. The rest of their households are kept, so that their"
        " children are found."
    )
    return replace(records, picked=picked).only(has(picked)[household])


def _check_whole_histories(records: Records, picked: Array, rule: str) -> None:
    if records.has_row_for_each_woman:
        return
    woman = records.identities("woman", "born", "born_month", "yob", "interviewed", "weight")
    chosen = np.unique(woman[picked])
    if not (divided := int(np.isin(chosen, woman[~picked]).sum())):
        return
    cause = (
        f"For {divided:,} of {len(chosen):,} women, only some of the rows are those where {rule}."
    )
    if divided > MOST_UNUSABLE * len(chosen):
        raise InputError(
            f"{records.name}: {cause} Part of a history would miscount their children.",
            f"Give {option('where')} a column that describes the woman. If it tells live births"
            f" from other pregnancies, name it as outcome under [columns] in {MAP_FILE}.",
        )
    records.warn(f"{cause} Unless they are different women of one identifier, births are missed.")
