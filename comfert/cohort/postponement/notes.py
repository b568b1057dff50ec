"""What the reader of a recuperation analysis should know about its data and assumptions."""

from collections.abc import Mapping, Sequence
from typing import Any

from inputs.errors import listing

from .completion import LATE_YEARS
from .transition import ORDER_FILES, Transition


def general_notes(found: Sequence[Transition], settings: Mapping[str, Any]) -> list[str]:
    def about(names: list[str], note: str) -> list[str]:
        if len(names) == len(found):
            return [note]
        return [f"{listing(names, 6)}: {note}"] if names else []

    notes = []
    if settings["last_year"] is not None:
        notes.append(f"Rates after {settings['last_year']} are left out.")
    notes += about(
        [each.population for each in found if not each.total.surface.lag],
        "Cohorts are the diagonals of period rates. The method is meant for cohort rates, from "
        "which these can differ by 0.05 births.",
    )
    plain = [each for each in found if not each.orders and not each.total.surface.order]
    if settings["by_order"] is None:
        notes += about(
            [each.population for each in plain],
            "Without birth orders, all births are analysed together. Childlessness and RI* need a "
            f"file by birth order, {ORDER_FILES}.",
        )
    notes += about(
        [each.population for each in plain if each.onset is not None],
        "The benchmark comes from the mean age at all births, in place of that at first birth.",
    )
    for each in found:
        if order := each.total.surface.order:
            notes.append(f"{each.population} has births of order {order} only: 'all' means those.")
    notes.append(
        "A cohort that has not reached its trough is projected from its deficit so far, which "
        "overstates its births if the deficit deepens."
    )
    if settings["age"] < 50:
        notes.append(
            f"Births from age {settings['age']} on continue each age's trend over the last "
            f"{LATE_YEARS} years."
        )
    return notes


def merged(notes: Mapping[str, Sequence[str]]) -> list[str]:
    """The populations' notes, with one for those that differ only in the population they name."""
    alike: dict[tuple[str, str], list[str]] = {}
    for population, own in notes.items():
        for note in own:
            before, name, after = note.partition(population)
            alike.setdefault((before, after), []).append(name)
    return [before + listing(names, 40) + after for (before, after), names in alike.items()]
