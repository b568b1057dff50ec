import numpy as np
import pandas as pd

from comfert.population.assumptions import Assumptions
from comfert.population.projection import Fertility
from comfert.population.timeline import Timeline
from inputs import find_country
from inputs.population.tables import SEXES, Population


def table(kind, figures, ages=range(101), years=(2020,), january=False, **fields):
    """The same figures for both sexes, and for each year."""
    figures = np.broadcast_to(figures, len(ages))
    rows = [(y, s, a, f) for y in years for s in SEXES for a, f in zip(ages, figures, strict=True)]
    frame = pd.DataFrame(rows, columns=["year", "sex", "age", kind.VALUE])
    if kind is Population:
        frame["month"] = 1 if january else 7
    return kind(frame, f"{kind.VALUE}.csv", "", **fields)


def assumptions(country=None, *, closed=False, last_fitted=2023, **given):
    country = country and find_country(country)
    return Assumptions.of(country, given, closed=closed, last_fitted=last_fitted)


def timeline(country=None, first=2020, last=2060, **given):
    return Timeline.of(assumptions(country, **given), first, last)


def fertility(line, *tfrs):
    """A draw for each TFR, spread evenly over ages 20-39."""
    return Fertility(np.multiply.outer(tfrs, np.full((len(line.years), 20), 1 / 20)), 20)
