"""Make a population's birth orders a full set, such as 1, 2 and 3+, beside their total."""

import pandas as pd

from ..errors import listing
from ..sheet import Sheet
from .kinds import ALL

Tables = dict[str, pd.DataFrame]

_CELL = ["year", "age", "width"]
_TOLERANCE = 0.05  # rounding, and births of unknown order


def complete_orders(sheet: Sheet, tables: Tables) -> Tables:
    """Of sets that overlap, as the Collection's 3+, 4+ and 5+ do, the finest with most years."""
    orders = [name for name in tables if name != ALL]
    if not orders or len(tables) == 1:
        return tables
    closed = next(n for n in range(1, 101) if str(n) not in tables) - 1
    sets = [
        [*map(str, range(1, n)), f"{n}+"] for n in range(closed + 1, 1, -1) if f"{n}+" in tables
    ]
    if sets:
        names = max(sets, key=lambda names: min(tables[name]["year"].nunique() for name in names))
    elif ALL in tables and closed == len(orders):
        names = [str(n) for n in range(1, closed + 1)]
    else:
        raise sheet.error(
            f"its birth orders, {listing(orders)}, do not make up all births. Give every order"
            " from 1, and either the total or an open last order, written as 3+."
        )
    kept = {name: tables[name] for name in names}
    summed = _sum(list(kept.values()))
    if ALL not in tables:
        if summed.empty:
            raise sheet.error(
                "no year and age has a rate for every birth order. Give them all, or the total."
            )
        sheet.note("The rates for all births are the sums over the birth orders.")
        return {ALL: summed.reset_index(), **kept}
    total = tables[ALL].set_index(_CELL)["asfr"]
    rest = (total - summed).dropna()
    share = rest.sum() / (total[rest.index].sum() or 1)
    if share < -_TOLERANCE:
        raise sheet.error(
            f"its birth orders add up to {-share:.0%} more than the total. Give births of each"
            " order per woman of any parity, in the unit of the total."
        )
    if not sets:
        kept[f"{closed + 1}+"] = rest.clip(lower=0).round(12).reset_index()
        sheet.note(f"Order {closed + 1}+ is what the lower orders leave of the total.")
    elif share > _TOLERANCE:
        sheet.note(f"The birth orders add up to {share:.0%} less than the total.")
    return {ALL: tables[ALL], **kept}


def _sum(tables: list[pd.DataFrame]) -> "pd.Series[float]":
    """In the cells that all of them have."""
    cells = pd.concat(tables).groupby(_CELL)["asfr"]
    return cells.sum(min_count=len(tables)).dropna().round(12)
