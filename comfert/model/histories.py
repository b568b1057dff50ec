"""Maternity histories: one row for each birth, and one for each childless woman."""

import numpy as np
import pandas as pd

from . import constants as k
from .engine import Counts
from .state import NO_UNION


def histories_table(counts: Counts) -> pd.DataFrame:
    """Dates are decimal years. What has not happened by the end of the run is left empty."""
    if counts.women is None or counts.events is None:
        raise ValueError("the simulation was run without histories")
    horizon, per_cohort = counts.women.shape
    women, events = counts.women.ravel(), counts.events
    owner = events["cohort"].astype(np.int64) * per_cohort + events["number"]

    is_union = events["order"] == 0
    desired = np.zeros(len(women), np.int8)
    desired[owner[is_union]] = events["detail"][is_union]
    births, mothers = events[~is_union], owner[~is_union]
    parity = np.bincount(mothers, minlength=len(women)).astype(np.int8)

    # Each woman has one row for each birth, and at least one.
    rows = np.maximum(parity, 1).astype(np.int64)
    row_of_birth = (rows.cumsum() - rows)[mothers] + births["order"] - 1
    who = np.arange(len(women)).repeat(rows)
    order, kind = np.zeros(len(who), np.int8), np.full(len(who), -1, np.int8)
    time = np.full(len(who), np.nan)
    order[row_of_birth], kind[row_of_birth] = births["order"], births["detail"]
    time[row_of_birth] = births["time"]

    women, cohort, start = women[who], who // per_cohort, counts.first_cohort
    in_union = (women["union_offset"] != NO_UNION) & (women["union"] < horizon)
    return pd.DataFrame(
        {
            "cohort": (start + cohort).astype(np.int16),
            "woman": women["number"],
            "weight": counts.society.size[cohort],
            "born": start + women["born"],
            "education": pd.Categorical.from_codes(women["level"], pd.Index(k.LEVELS), True),
            "schooling": women["schooling"].astype(np.int8),
            "works": women["works"].astype(bool),
            "union": np.where(in_union, start + women["union"], np.nan),
            "death": np.where(women["death"] < horizon, start + women["death"], np.nan),
            "desired": pd.arrays.IntegerArray(desired[who], ~in_union),
            "parity": parity[who],
            "order": order,
            "birth": start + time,
            "age": time - women["born"],
            "kind": pd.Categorical.from_codes(kind, pd.Index(k.BIRTH_KINDS)),
        }
    )
