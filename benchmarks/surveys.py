"""Simulated surveys whose births follow a country's rates in the UN's estimates.

Nothing here is log-logistic, so a birth-interval model is as wrong about them as about real women.
"""

import numpy as np
import pandas as pd

import comfert

STEP = 0.25  # years


def survey(country: str, year: int, women: int, seed: int) -> pd.DataFrame:
    """Histories of women aged 15 to 49 in the middle of `year`, which is 1985 or later.

    The rates set how many of an age group give birth. Who does depends on her fecundity, schooling,
    age at union, time since a birth, and whether she has the children that she wants.
    """
    generator, end = np.random.default_rng(seed), year + 0.5
    table = comfert.rates(country, edition=2022)
    rates = table.pivot(index="year", columns="age", values="asfr").loc[:, 15:45]
    born = end - 15 - 35 * generator.random(women) ** 1.2
    tfr = np.interp(born + 25, rates.index, 5 * rates.sum(axis=1))
    education = (
        generator.normal(14 - 1.5 * tfr + 0.08 * (born - year + 30), 3.5).clip(0, 18).round()
    )
    union = 13 + generator.gamma(3, 1 + education / 8)
    wanted = 1 + generator.poisson(tfr * np.exp(-0.04 * (education - education.mean())) * 0.8)
    fecundity = generator.gamma(4, 0.25, women) * (generator.random(women) > 0.04)
    parity, last, births = np.zeros(women), np.full(women, -np.inf), []
    for now in np.arange(end - 35, end, STEP):
        age = now - born
        ready = (age >= 15) * fecundity * np.where(age > union, 1, 0.03)
        ready *= np.clip((now - last - 0.9) / 1.5, 0, 1) * np.where(parity < wanted, 1, 0.15)
        group = ((age - 15) // 5).clip(0, 6).astype(int)
        due = rates.loc[int(now)].to_numpy() * STEP * np.bincount(group, age >= 15, 7)
        chance = ready * (due / np.bincount(group, ready, 7).clip(1e-9))[group]
        mothers = np.flatnonzero(generator.random(women) < chance)
        last[mothers] = now + STEP * generator.random(len(mothers))
        parity[mothers] += 1
        births.append(pd.DataFrame({"woman": mothers, "birth": last[mothers]}))
    table = pd.DataFrame({"born": born, "interviewed": end, "education": education})
    return table.reset_index(names="woman").merge(pd.concat(births), how="left")
