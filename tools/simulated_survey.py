"""A survey of simulated women, as the DHS would code it, for the tests and the benchmarks."""

from typing import Any

import numpy as np
import pandas as pd

import comfert
from comfert.model import constants as k
from comfert.model import engine
from comfert.model.indicators import histories_table

AGES = (15, 50)
GROWTH = 0.03  # a year: each cohort is so much larger than the one before
CLUSTER_WOMEN, STRATA = 25, 4
# [status]: v313, v312 and v626a
CODES = np.array([(0, 0, 7), (2, 9, 3), (3, 3, 3), (3, 11, 3), (3, 6, 4), (0, 0, 1), (0, 0, 7)])


def simulated_survey(model: comfert.Model, women: int, year: int, seed: int) -> pd.DataFrame:
    """In the middle of that year. The women of a cluster are alike in schooling and in parity.

    Histories do not keep a woman's method, so hers is drawn from those of the simulated women of
    her age, her union status and her wish for more children.
    """
    rng = np.random.default_rng(seed)
    counts = engine.run(model, women=women // 8, until=year, seed=seed, histories=True)
    lives, date = histories_table(model, counts), year + 0.5
    lives = lives[(date - lives["born"]).between(*AGES, "left") & ~(lives["death"] <= date)]
    lives = lives.assign(id=lives.groupby(["cohort", "woman"]).ngroup())
    everyone = lives.drop_duplicates("id")
    chances = np.exp(GROWTH * (everyone["born"] - date).to_numpy())
    own = everyone.iloc[rng.choice(len(everyone), women, False, chances / chances.sum())]
    births = lives[lives["id"].isin(own["id"]) & (lives["birth"] < date)]
    dates = births.pivot(index="id", columns="order", values="birth").reindex(own["id"])
    parity, age = dates.count(axis=1).to_numpy(), (date - own["born"]).to_numpy().astype(int)

    ever = (own["union"] < date).to_numpy()
    partnered = ever & ~(own["separation"] < date).to_numpy()
    wish = own["desired"].to_numpy(float, na_value=np.nan)
    assert counts.survey is not None
    shares = counts.survey.statuses[year - model.first_cohort][age - AGES[0]]
    stopping = shares[:, k.STOPPING].sum(axis=1) / shares[:, : k.SINGLE].sum(axis=(1, 2)).clip(1e-9)
    # At each age, the share who have stopped is the model's, and they are those nearest their wish.
    lacking = pd.Series(np.where(partnered, wish - parity + rng.random(women), np.nan))
    stops = (lacking.groupby(age).rank() - rng.random(women)) / lacking.groupby(age).transform(
        "count"
    ) < stopping
    chance = shares[range(women), np.where(partnered, stops * k.STOPPING, k.SINGLE)].cumsum(axis=1)
    status = (rng.random((women, 1)) * chance[:, -1:] > chance).sum(axis=1)

    more = parity - pd.Series(parity).groupby(age).transform("mean")
    likeness = own["schooling"].to_numpy() / 4 - more / 3 + 2 * rng.normal(size=women)
    cluster = likeness.argsort().argsort() // CLUSTER_WOMEN

    def months(years: Any) -> Any:
        return np.floor(12 * (years - 1900)) + 1

    columns = {
        "caseid": np.arange(women),
        "v000": "ZZ7",
        "v005": (1e6 * rng.lognormal(0, 0.3, cluster.max() + 1)).round()[cluster],
        "v008": months(date),
        "v011": months(own["born"].to_numpy()),
        "v021": cluster + 1,
        "v022": cluster % STRATA + 1,
        "v133": own["schooling"].to_numpy(),
        "v201": parity,
        "v502": np.select([partnered, ever], [1, 2], 0),
        "v511": np.where(ever, np.floor(own["union"] - own["born"]), np.nan),
        "v613": np.where(ever, wish, 96),
        **dict(zip(("v313", "v312", "v626a"), CODES[status].T, strict=True)),
    }
    born = {f"b3_{order:02}": months(dates[order].to_numpy()) for order in dates}
    return pd.DataFrame(columns | born)
