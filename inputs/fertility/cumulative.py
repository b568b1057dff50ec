"""Turn cumulative fertility into the rate at each age."""

import re
from dataclasses import replace

import numpy as np

from ..cells import fold
from ..sheet import Sheet
from .grid import Grid

_ASK = (
    "Call the column cumulative_below if the figure at age 30 counts the births before the 30th"
    " birthday, or cumulative_through if it counts those at age 30 too. In a wide table, add that"
    " name to the first cell."
)
_FIRST_AGE = 15  # where the births before a table's first figure are taken to begin


def sums_ages_below(sheet: Sheet, grid: Grid) -> bool:
    """Whether the figure at an age leaves that age out. The table must show it, or say."""
    words = fold(" ".join([sheet.title, *sheet.header]))
    youngest, oldest = grid.age.min(), grid.age.max()
    if stated := re.search(r"\bcum\w*(?: \w+){0,3}? ?(below|through)|exact ?age", words):
        below, reason = stated[1] != "through", "as the table says"
    elif re.search(r"\bc[pc]fr", words) and (
        "last modified" in words or "refcode" in words or (youngest <= 15 and oldest == 55)
    ):
        below, reason = True, "as in the HFD"
    elif any(cell.label.width and cell.label.width > 1 for cell in grid.cells):
        below, reason = False, "since the ages are groups"
    elif youngest == 15 and oldest % 5 == 0 and not grid.value[grid.age == youngest].any():
        below, reason = True, f"since they run from zero at 15 to age {oldest}"
    else:
        raise sheet.error(f"its cumulative figures may or may not include their own age. {_ASK}")
    meaning = "the ages below its own" if below else "the ages up to and including its own"
    sheet.note(f"Each cumulative figure is read as the sum of {meaning}, {reason}.")
    return below


def differences(sheet: Sheet, grid: Grid, below: bool) -> Grid:
    """The rates between neighbouring figures. Those on either side of a missing one are unknown."""
    reach = grid.age if below else grid.age + grid.width
    first = np.diff(grid.year, prepend=-1) != 0
    rise = np.where(first, grid.value, np.diff(grid.value, prepend=0)).round(12)
    if (rise < 0).any():
        problem = "is less than the figure before it, but cumulative fertility cannot fall."
        raise grid.error(sheet, rise < 0, f"{problem} Correct it.")
    start = np.where(first, np.minimum(reach - 1, _FIRST_AGE), np.roll(reach, 1))
    follows = grid.age == np.roll(grid.age + grid.width, 1)
    from_birth = (reach <= _FIRST_AGE + 1) | (
        (grid.age == grid.age.min()) & (reach <= _FIRST_AGE + 5)
    )
    if not below:
        start = np.where(first & (grid.age < _FIRST_AGE), grid.age, start)
    width = reach - start
    rates = replace(grid, age=start, width=width, value=rise / width)
    return rates.where(np.where(first, from_birth, follows))


def refuse_unlabelled(sheet: Sheet, grid: Grid) -> None:
    """Rates fall after 35. Figures that only ever rise up to 40 or later are sums."""
    steps = np.diff(grid.value)[np.diff(grid.year) == 0]
    spans_life = grid.age.min() <= 20 and grid.age.max() >= 40
    if spans_life and len(steps) and steps.min() >= 0 and (steps > 0).sum() >= 4:
        raise sheet.error(f"its figures never fall with age, so they look cumulative. {_ASK}")
