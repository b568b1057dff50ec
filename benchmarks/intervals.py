"""The birth-interval fit against lifelines, and its projection against a numpy loop.

    pip install -e '.[benchmarks]'
    python benchmarks/intervals.py ../shared/data/micro/nsfg_spells.csv

The women of that file are resampled to the paper's size, and each time is jittered so that no two
spells are equal.
"""

import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from baseline import record, seconds

from comfert.intervals.fit import read_sample
from comfert.options import thread_count
from duration.estimation import Fit, estimate
from duration.formula import MODELS
from duration.projection import five_year_spans, projection_tables, tally_births
from duration.spells import Array, Sample, open_intervals

SPELLS, WOMEN, DRAWS, TO_AGE = 2_200_000, 165_000, 99, 40
MODEL = MODELS["paper-5"]
FORMULA = "(t0 + I(t0**2) + I(t0**3) + nochild + nborn + educ) * yob"


def resampled(sample: Sample, count: int, generator: np.random.Generator) -> Sample:
    chosen = pd.DataFrame({"woman": generator.integers(len(sample.women), size=count)})

    def theirs(table: pd.DataFrame) -> pd.DataFrame:
        joined = chosen.reset_index().merge(table, on="woman")
        return joined.assign(woman=joined.pop("index"))

    assert sample.spells is not None
    spells = theirs(sample.spells)
    spells["t"] *= generator.uniform(0.99, 1.01, len(spells))
    women = sample.women.iloc[chosen["woman"]].reset_index(drop=True)
    return Sample(women, theirs(sample.births), spells)


def timed(work: Callable[[int], object]) -> dict[int, float]:
    """The best of three times on one thread and on all. The first may include compiling."""
    counts = (1, thread_count(None))
    return {n: min(seconds(partial(work, n)) for _ in range(3)) for n in counts}


def compare_fits(sample: Sample) -> None:
    from lifelines import LogLogisticAFTFitter

    fits = []
    ours = timed(lambda threads: fits.append(estimate(MODEL, sample, threads=threads)))
    spells = fits[0].equations[0].spells
    table = spells[["t", "event", "t0", "nborn", "educ", "yob"]].assign(
        nochild=(spells["nborn"] == 0).astype(float)
    )
    peer = LogLogisticAFTFitter()
    theirs = seconds(lambda: peer.fit(table, "t", "event", formula=FORMULA))
    times = {"lifelines": theirs} | {f"Comfert, threads={n}": time for n, time in ours.items()}
    rows = [(name, f"{time:.1f}", f"{theirs / time:.0f}") for name, time in times.items()]
    record("lifelines", pd.DataFrame(rows, columns=[f"{len(table):,} spells", "Seconds", "Ratio"]))
    print(f"  our log-likelihood is higher by {fits[0].log_likelihood - peer.log_likelihood_:.3f}")


def numpy_loop(fit: Fit, sample: Sample, generator: np.random.Generator) -> Array:
    """The paper's procedure: a chance of a birth for each woman still under 40, year by year."""
    women, (start, parity) = sample.women, open_intervals(sample)
    educ, yob = women["educ"].to_numpy(float), women["yob"].to_numpy(float)
    cohort = women["cohort"].to_numpy() - women["cohort"].min()
    births = np.zeros((DRAWS, cohort.max() + 1, TO_AGE))
    for draw, b in enumerate(fit.draws(DRAWS, generator)):
        c = dict(zip(fit.names, b, strict=True))
        t0, nborn, age = start.copy(), parity.copy(), women["age"].to_numpy(copy=True)
        while len(i := np.flatnonzero(age < TO_AGE)):
            a, y, now = t0[i], yob[i], age[i]
            terms = {"t0": a, "I(t0^2)": a * a, "I(t0^3)": a * a * a, "educ": educ[i]}
            terms |= {"nborn": nborn[i], "nochild": nborn[i] == 0}
            location = c["(Intercept)"] + c["yob"] * y
            for name, x in terms.items():
                location += x * (c[name] + c[f"{name}:yob"] * y)
            median, shape = np.exp(location), np.exp(-c["Log(scale)"])
            then = np.minimum(now + 1, TO_AGE)
            stay = (1 + ((now - a) / median) ** shape) / (1 + ((then - a) / median) ** shape)
            born = generator.random(len(i)) > stay
            np.add.at(births[draw], (cohort[i[born]], now[born].astype(int)), 1)
            t0[i[born]], age[i] = (now + then)[born] / 2, then
            nborn[i[born]] += 1
    return births


def compare_projections(fit: Fit, sample: Sample) -> None:
    level, found = np.zeros(len(sample.women), int), []

    def project(threads: int) -> None:
        options = {"to_age": TO_AGE, "draws": DRAWS, "seed": 1, "threads": threads}
        tallies = tally_births(fit, sample, level, sample, twins=0, **options)
        projection_tables(tallies, None, five_year_spans(sample.women["cohort"]), [])
        found.append(tallies.cumulative[..., -1].mean(axis=1).sum() - tallies.cells["so_far"].sum())

    ours = timed(project)
    generator = np.random.default_rng(1)
    loop = seconds(lambda: found.append(numpy_loop(fit, sample, generator).sum() / DRAWS))
    print(f"{DRAWS} draws for {len(sample.women):,} women: the numpy loop {loop:.1f} s")
    for threads, time in ours.items():
        print(f"  ours on {threads} thread(s): {time:.2f} s, {loop / time:.0f} times faster")
    print(
        f"  births to come, a woman: ours {found[0] / WOMEN:.3f}, the loop {found[-1] / WOMEN:.3f}"
    )


if __name__ == "__main__":
    random = np.random.default_rng(1)
    survey = read_sample(sys.argv[1], None, None, (), 45).sample
    assert survey.spells is not None
    few = replace(resampled(survey, WOMEN, random), spells=None)
    compare_projections(estimate(MODEL, survey), few)
    compare_fits(resampled(survey, SPELLS * len(survey.women) // len(survey.spells), random))
