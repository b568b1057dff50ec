"""How a decomposition is shown."""

import pandas as pd
from matplotlib.figure import Figure

from ...scenarios.decomposition import Decomposition
from .. import contrasts
from ..cells import formatted
from ..chart import STRIP, Chart
from . import Digest
from .scenario import design, uncertainty

CHARTS = {
    "contributions": Chart(
        "Contributions to the change",
        "A transition's contribution is what setting it going adds to the change, averaged over "
        "the orders in which the three can be set going. With the remainder they add up to the "
        "total. Whiskers cover simulation noise and the parameters' range.",
        contrasts.contributions,
        (STRIP[0], 3.0),
    ),
    "over_time": Chart(
        "Contributions year by year",
        "The same split, of the change from the first year to each later one.",
        contrasts.contributions_over_time,
        STRIP,
    ),
}


def overview(figure: Figure, result: Decomposition) -> None:
    for axes, chart in zip(figure.subplots(2), CHARTS.values(), strict=True):
        chart.draw(axes, result)


def digest(result: Decomposition) -> Digest:
    first, last, table = result.settings["since"], result.settings["until"], result.decomposition
    rows = table[table["year"] == last]
    shares = formatted(rows["share"], ".0%")
    return Digest(
        f"What changed the TFR in {result.model.country.name}, {first}-{last}",
        design(result),
        table=pd.DataFrame(
            {
                "Component": rows["component"],
                "Contribution": rows["contribution"].map("{:+.3f}".format),
                "Share": shares,
                **uncertainty(result, rows, ""),
            }
        ),
        footnote="" if all(shares) else "There are no shares, because the total may be nil.",
    )
