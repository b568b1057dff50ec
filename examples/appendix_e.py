"""France fitted with and without its surveys of unplanned births, side by side.

This is appendix E of Ciganda and Todd (2019): can the rates alone recover the unplanned share?

    python examples/appendix_e.py [FIGURE.png] [EFFORT]
"""

import sys

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import comfert

WEIGHTS = {"with the surveys": None, "without them": {"unplanned": 0, "unwanted": 0}}


def main(path: str = "appendix_e.png", effort: str = "1") -> None:
    figure = Figure((10, 3.8), layout="constrained")
    panels, columns = figure.subplots(1, 2, sharey=True), {}
    for axes, (label, weights) in zip(panels, WEIGHTS.items(), strict=True):
        fit = comfert.calibrate(
            "France",
            weights=weights,
            free="flexible",
            edition=2022,
            effort=float(effort),
            progress=True,
        )
        # Without any scenario, this runs the whole ensemble as it is.
        table = comfert.scenario(fit, until=2021, women=4000).scenarios
        shares = table[table["indicator"] == "unplanned"].set_index("year")
        surveys = fit.comparison[fit.comparison["target"] == "unplanned"].set_index("year")[
            "observed"
        ]

        axes.fill_between(shares.index, shares["low"], shares["high"], alpha=0.25, label="Range")
        axes.plot(shares["value"], label="Simulated: the ensemble's mean")
        axes.plot(surveys, "ko", label="Surveys")
        axes.set_title(f"France {label}: RMSE of rates {fit.headline['rmse_rates']:.4f}")
        axes.set(xlabel="Year", ylim=(0, 0.8))
        columns[label] = shares.loc[surveys.index, ["value", "low", "high"]]

    panels[0].set_ylabel("Unplanned share of births")
    panels[0].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    panels[0].legend(frameon=False)
    figure.savefig(path, dpi=90)
    print(pd.concat({"surveys": surveys.to_frame(), **columns}, axis=1).round(2))


if __name__ == "__main__":
    main(*sys.argv[1:])
