"""Notice a projection that has left all contact with the data."""

from inputs.errors import from_to

from .projection import five_year_spans
from .specifications import DEFAULT, Specification
from .tallies import Tallies

# A group of cohorts has run away if its births to come differ from those at recent rates by both
# this factor and this many children.
FACTOR, CHILDREN = 1.35, 0.5
FEWEST_WOMEN = 50
FEW_BIRTHS_AFTER = 40  # exact age


def runaway(tallies: Tallies, model: Specification, to_age: int, oldest: int) -> str | None:
    """A warning about the group of cohorts that strays furthest, or None.

    `oldest` is the exact age up to which women were observed.
    """
    strays = []
    for span in five_year_spans(tallies.cells["cohort"]):
        cells = tallies.cells["cohort"].between(*span).to_numpy()
        sums = tallies.cells[cells].sum()
        projected = tallies.cumulative[cells, :, -1].sum(axis=0).mean() / sums["weight"]
        frozen, so_far = sums["frozen"] / sums["weight"], sums["so_far"] / sums["weight"]
        fewer, more = sorted((projected - so_far, frozen - so_far))
        if sums["women"] >= FEWEST_WOMEN and more - fewer > CHILDREN and more > FACTOR * fewer:
            strays.append((more - fewer, from_to(*span), projected, frozen))
    if not strays:
        return None
    _, cohorts, projected, frozen = max(strays)
    if oldest < min(to_age, FEW_BIRTHS_AFTER):  # there are no rates to compare with
        return (
            f"The projection runs away from the data: women born in {cohorts} reach "
            f"{projected:.2f} children by {to_age}, but no woman was observed beyond {oldest}. "
            f"Add older women, or give --to-age {oldest}."
        )
    remedy = (
        "Fertility may have changed fast, or recent births may be missing from the file; see the "
        "fit's backtest before you use it."
        if model.name == DEFAULT
        else "Its terms do not hold outside the data. Fit the default model instead."
    )
    return (
        f"The projection runs away: women born in {cohorts} reach {projected:.2f} children by "
        f"{to_age}, where the rates of the last three years would give {frozen:.2f}. {remedy}"
    )
