"""Birth histories as spells: the first starts at 15, and each birth starts another."""

import numpy as np
import pandas as pd

from .sample import FIRST_AGE, LAST_AGE, SLACK, Sample

# A first birth in the very month or year of turning 15 needs a length above zero.
SHORTEST, SHORTEST_IN_WHOLE_YEARS = 1 / 24, 1 / 4
SAME_DELIVERY = 0.1  # years: twins may be born on either side of the end of a month


def spells_of(sample: Sample, *, intervals: bool) -> pd.DataFrame:
    """The columns are `woman`, `t0`, `nborn`, `event`, `t`, `low` and `high`.

    A birth came between `low` and `high` years after `t0`. Both equal `t`, unless `intervals` are
    asked for and the file has only whole years. Twins add two to parity and end one spell.
    """
    spells = _from_births(sample) if sample.spells is None else sample.spells
    t, event = spells["t"].to_numpy(float), spells["event"].to_numpy(bool)
    rounded = event & sample.women["whole_years"].to_numpy()[spells["woman"]] & intervals
    years = np.round(t)
    # The calendar year of the interview is seen only up to it.
    seen = sample.women["age"].to_numpy(float)[spells["woman"]] - spells["t0"].to_numpy(float)
    return spells.assign(
        low=np.where(rounded, np.maximum(years - 0.5, 0), t),
        high=np.where(rounded, np.minimum(years + 0.5, np.maximum(seen, t)), t),
    )


def open_intervals(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Each woman's age at the start of her last spell, and her parity."""
    t0 = np.full(len(sample.women), float(FIRST_AGE))
    np.maximum.at(t0, sample.births["woman"].to_numpy(), sample.births["age"].to_numpy(float))
    return t0, sample.per_woman().astype(np.int64)


def twin_share(sample: Sample) -> float:
    """The further children born for each delivery."""
    weight, first = sample.of_mother("weight"), _starts_a_delivery(sample)
    return float(weight[~first].sum() / weight[first].sum()) if first.any() else 0.0


def _starts_a_delivery(sample: Sample) -> np.ndarray:
    woman, age = sample.births["woman"].to_numpy(), sample.births["age"].to_numpy(float)
    return (np.diff(woman, prepend=-1) != 0) | (np.diff(age, prepend=0) > SAME_DELIVERY)


def _from_births(sample: Sample) -> pd.DataFrame:
    woman, age = sample.births["woman"].to_numpy(), sample.births["age"].to_numpy(float)
    earlier = np.arange(len(woman)) - np.searchsorted(woman, woman)
    began = np.maximum(np.where(earlier > 0, np.roll(age, 1), 0), FIRST_AGE)
    shortest = np.where(sample.of_mother("whole_years"), SHORTEST_IN_WHOLE_YEARS, SHORTEST)
    closed = pd.DataFrame(
        {
            "woman": woman,
            "t0": began,
            "nborn": earlier,
            "event": True,
            "t": np.maximum(age - began, shortest),
        }
    )[_starts_a_delivery(sample) & (age > FIRST_AGE - SLACK)]
    t0, nborn = open_intervals(sample)
    waited = np.minimum(sample.women["age"].to_numpy(), LAST_AGE) - t0  # no birth is due later
    still_open = pd.DataFrame(
        {"woman": np.arange(len(t0)), "t0": t0, "nborn": nborn, "event": False, "t": waited}
    )[waited > SLACK]
    return pd.concat([closed, still_open], ignore_index=True)
