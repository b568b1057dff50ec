"""The education that young women will end up with."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .sample import Array, Sample

FINISHED_AGE = 25  # by which schooling is taken to be over
FEWEST_ELDERS = 30
_GOLDEN = (5**0.5 - 1) / 2


def with_finished_schooling(sample: Sample) -> Sample:
    """Give each woman under 25 the schooling of her rank among the women aged 25 to 29.

    A pupil of 16 has ten years of schooling, and would otherwise be taken for a woman who left
    school then. Nobody loses years. Her rank is among the women of her age and wave.
    """
    if not sample.has_education:
        return sample
    women = sample.women
    educ = women["educ"].to_numpy(float, copy=True)
    weight, age = women["weight"].to_numpy(), np.floor(women["age"].to_numpy())
    for in_wave in women.groupby("wave", observed=True).indices.values():
        rows = np.asarray(in_wave)
        elders = rows[(age[rows] >= FINISHED_AGE) & (age[rows] < FINISHED_AGE + 5)]
        if len(elders) < FEWEST_ELDERS:
            continue
        elders = elders[np.argsort(educ[elders], kind="stable")]
        steps = np.cumsum(weight[elders]) / weight[elders].sum()
        for young in pd.Series(rows).groupby(age[rows]).agg(list).loc[: FINISHED_AGE - 1]:
            place = np.searchsorted(steps, _ranks(educ[young], weight[young]))
            educ[young] = np.maximum(educ[young], educ[elders[place.clip(max=len(elders) - 1)]])
    return replace(sample, women=women.assign(educ=educ))


def _ranks(educ: Array, weight: Array) -> Array:
    """Weighted ranks from 0 to 1. Ties are spread evenly, whatever the order of the file."""
    order = np.lexsort((np.arange(len(educ)) * _GOLDEN % 1, educ))
    ranks = np.empty(len(educ))
    ranks[order] = (np.cumsum(weight[order]) - weight[order] / 2) / weight.sum()
    return ranks
