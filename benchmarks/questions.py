"""Whether a scenario gets what it states: python benchmarks/questions.py [PART...]

The parts are `levers`, each indicator beside its target, and `reforms`, each policy beside its
sources.
"""

import sys
from typing import Any

import numpy as np
import pandas as pd
from baseline import default_fit, record

import comfert
import inputs
from comfert.scenarios.appraisal import in_full
from comfert.scenarios.policies import read_policies

RAMP = {"from": 2026, "full_by": 2032}
AIMS: dict[str, dict[str, Any]] = {
    "modern_use": {"shift": 0.1},
    "long_acting_share": {"set": 0.5},
    "permanent_share": {"shift": 0.1},
    "aborted_share": {"scale": 0.5},
    "mean_union_age": {"shift": -2, "full_by": 2036},
}
TFRS: dict[str, dict[str, Any]] = {
    "KEN": {"scale": 0.85, "by": "desired_factor"},
    "KOR": {"set": 1.0, "by": "mean_union_age"},
    "ESP": {"shift": 0.1, "by": "cash_benefit"},
}
# No record rests on this reform. Milligan (2005), as The Globe and Mail reported his working paper:
# births rose by 12%, and third births by 25%. The sums are those of 1992-97, over Canada's GDP per
# head in 1993, and the largest was paid over five years.
GDP = 26_043
QUEBEC = [
    {"set": 500 / GDP, "from": 1988, "where": {"parity": 0}},
    {"set": 500 / GDP, "years": 2, "from": 1988, "where": {"parity": 1}},
    {"set": 1600 / GDP, "years": 5, "from": 1988, "from_order": 3},
]
QUEBEC_YEARS, QUEBEC_EFFECT = (1991, 1996), 0.12


def levers() -> None:
    """Each miss is a share of the change, over the years in which that is in full."""
    cells: dict[str, dict[str, str]] = {code: {} for code in TFRS}
    for code, tfr in TFRS.items():
        scenarios = {name: {name: RAMP | change} for name, change in (AIMS | {"tfr": tfr}).items()}
        table = comfert.scenario(default_fit(code), scenarios, until=2045, women=200).levers
        assert table is not None
        for name, rows in table.groupby("scenario", sort=False):
            rows = in_full(rows, scenarios[str(name)][str(name)]["full_by"])
            size = (rows["target"] - rows["base"]).abs().mean()
            misses = (rows["reached"] - rows["target"]) / size
            cells[code][f"`{name}`"] = f"{misses.mean():+.0%}, {misses.abs().max():.0%}"
    record("indicators", pd.DataFrame(cells).reset_index(names=""))


def effects(source: Any, scenarios: dict[str, Any], years: tuple[int, int]) -> pd.DataFrame:
    """[draw, scenario]: the relative change in the mean TFR of those years."""
    run = comfert.scenario(source, scenarios, until=years[1], forecast="level", trajectories=True)
    assert run.trajectories is not None
    rates = run.trajectories[run.trajectories["year"] >= years[0]]
    sums = rates.pivot_table("asfr", "draw", "scenario", "sum", observed=True)
    return sums.div(sums["base"], axis=0) - 1


def compare(what: str, published: float, draws: "pd.Series[float]") -> tuple[str, str, str]:
    low, middle, high = np.quantile(draws, [0.025, 0.5, 0.975])
    return what, f"{published:+.1%}", f"{middle:+.1%} ({low:+.1%} to {high:+.1%})"


def reforms() -> None:
    rows = []
    for policy in read_policies().values():
        for reform in policy.reforms:
            country, start = reform["country"], reform["year"]
            change = {policy.name: {"shift": reform["size"], "from": start}}
            source = default_fit(inputs.find_country(country).code)
            draws = effects(source, {"reform": change}, (start + 1, start + policy.horizon))
            what = f"{country}, {start}: `{policy.name}` {reform['size']:+.2f}"
            rows.append(compare(what, reform["effect"], draws["reform"]))
    draws = effects(default_fit("CAN"), {"reform": {"cash_benefit": QUEBEC}}, QUEBEC_YEARS)
    rows.append(compare("Quebec's allowance, 1991-96", QUEBEC_EFFECT, draws["reform"]))
    columns = ["Reform", "Published", "The model, with its 95% interval"]
    record("reforms", pd.DataFrame(rows, columns=columns))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (levers, reforms)}
    for part in sys.argv[1:] or parts:
        parts[part]()
