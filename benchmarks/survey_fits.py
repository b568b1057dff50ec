"""Fits to micro data: python benchmarks/survey_fits.py PART FOLDER

The parts are `errors`, the DHS model file's TFR beside that of R's `survey`; `sizes`, family sizes
that were left out of two fits; and `coverage`, of twenty simulated surveys in two groups. FOLDER
keeps the default calibrations that the last one needs, and its results so far.
"""

import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import poisson

import comfert
from comfert.model import engine
from comfert.model.indicators import histories_table
from comfert.surveys.reading import read_survey

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared/data"
DHS = DATA / "world/dhs_model_women_clusters.csv.gz"
OF_PARITY = ("childless", "completed", "parity_1", "parity_2", "first_birth_age", "birth_interval")
# The DHS's model file is of no real country, so at first it has no profile and no death rates.
FILES: dict[str, tuple[str, dict[str, Any]]] = {
    "DHS model file": ("Model", {"survey": DHS}),
    "the same, like Mali": ("Model", {"survey": DHS, "like": "Mali"}),
    "NSFG 2002": ("USA", {"survey": DATA / "micro/nsfg_2002_histories.csv"}),
}
GROUPS = {"most": ("KEN", 6400), "few": ("NER", 1600)}  # whose draws are the truths, and women
SURVEYS, YEAR = 20, 2022
# Written for this check: it shares no code with Comfert, and counts in whole months.
IN_R = """
suppressMessages(library(survey))
options(survey.lonely.psu = "adjust")
d <- read.csv(commandArgs(TRUE)[1])
born <- as.matrix(d[grep("^b3_", names(d))])
for (g in 1:7) {
  start <- d$v011 + 120 + 60 * g
  first <- pmax(start, d$v008 - 36)
  last <- pmin(start + 59, d$v008 - 1)
  d[[paste0("b", g)]] <- rowSums(born >= first & born <= last, na.rm = TRUE)
  d[[paste0("e", g)]] <- pmax(last - first + 1, 0) / 12
}
totals <- reformulate(c(paste0("b", 1:7), paste0("e", 1:7)))
tfr <- str2lang(paste0("5 * b", 1:7, " / e", 1:7, collapse = " + "))
design <- svydesign(~v021, strata = ~v022, weights = ~v005, data = d)
print(svycontrast(svytotal(totals, design), tfr), digits = 6)
replicates <- svytotal(totals, as.svrepdesign(design, "JKn"), return.replicates = TRUE)
print(svycontrast(replicates, tfr), digits = 6)
"""


def errors(_: Path) -> None:
    print(comfert.rates(DHS).iloc[-1][["period", "tfr", "tfr_se"]].to_string())
    with tempfile.NamedTemporaryFile("w", suffix=".R") as script:
        print(IN_R, file=script, flush=True)
        subprocess.run(["Rscript", script.name, DHS], check=True)


def sizes(_: Path) -> None:
    """Among women of 40 and over, with 0 to 7 and 8 or more births."""
    rng = np.random.default_rng(1)
    for label, (name, given) in FILES.items():
        fit = comfert.calibrate(name, weights=dict.fromkeys(OF_PARITY, 0), **given)
        sample = read_survey(given["survey"], None, {}).sample
        women = sample.women.assign(parity=sample.per_woman()).query("age >= 40")

        def shares(parities: Any, weights: Any = None) -> Any:
            counts = np.bincount(np.clip(parities, 0, 8).astype(int), weights, 9)
            return counts / counts.sum()

        seen, until = shares(women["parity"], women["weight"]), fit.settings["until"]
        run = engine.run(fit.model, women=10_000, until=until, seed=2, histories=True)
        lives, date = histories_table(fit.model, run), (women["born"] + women["age"]).mean()
        lives = lives[lives["born"].between(*women["born"].agg(["min", "max"]))]
        lives = lives[~(lives["death"] < date)]
        found = shares((lives["birth"] < date).groupby([lives["cohort"], lives["woman"]]).sum())
        mean = np.average(women["parity"], weights=women["weight"])
        rival = np.r_[poisson.pmf(range(8), mean), poisson.sf(7, mean)]
        effective = round(women["weight"].sum() ** 2 / (women["weight"] ** 2).sum())
        chance = (
            np.abs(rng.multinomial(effective, seen, 2000) / effective - seen).sum(axis=1).mean()
        )
        misplaced = [np.abs(own - seen).sum() / 2 for own in (found, rival)]
        print(
            f"{label}, {len(women):,} women, a {fit.verdict.grade} fit: misplaced "
            "{:.1%}; by a Poisson with their own mean {:.1%}; ".format(*misplaced)
            + f"by sampling alone {chance / 2:.1%}",
            f"seen  {seen.round(3)}\nfound {found.round(3)}",
            sep="\n",
            flush=True,
        )


def coverage(folder: Path) -> None:
    """Both groups take Kenya's profile, though the truths of the smaller are Niger's."""
    survey = runpy.run_path(str(ROOT / "tools/simulated_survey.py"))["simulated_survey"]
    truths = {}
    for name, (code, _) in GROUPS.items():
        if not (folder / code / "run.json").exists():
            comfert.calibrate(code).save(folder / code)
        fit: Any = comfert.load(folder / code)
        truths[name] = fit.members()[1:]
    for number in range(SURVEYS):
        if (file := folder / f"survey-{number}.csv").exists():
            continue
        parts = [
            survey(truths[name][number], women, YEAR, 100 * n + number).assign(group=name)
            for n, (name, (_, women)) in enumerate(GROUPS.items(), 1)
        ]
        table = pd.concat(parts, ignore_index=True)
        table = table.assign(caseid=table.index, v022=table["group"] + table["v022"].astype(str))
        found = comfert.calibrate_many(
            "Kenya", survey=table, by="group", seed=number + 1
        ).indicators
        assert found is not None
        true = []
        for name, indicator, cohort in found[["country", "indicator", "cohort"]].to_numpy():
            if indicator == "tfr":
                run = comfert.simulate(truths[name][number], women=40_000, until=YEAR, seed=999)
            last = run.period if pd.isna(cohort) else run.cohort[run.cohort["cohort"] == cohort]
            true.append(last.iloc[-1].get(indicator.removeprefix("surveyed_"), np.nan))
        found.assign(truth=true).dropna(subset="truth").to_csv(file, index=False)
    rows = pd.concat(map(pd.read_csv, folder.glob("survey-*.csv")))
    summary = rows.assign(
        held=rows["truth"].between(rows["low"], rows["high"]),
        bias=rows["value"] - rows["truth"],
        error=(rows["value"] - rows["truth"]).abs(),
        width=rows["high"] - rows["low"],
    ).groupby(["indicator", "country"])
    print(summary[["truth", "held", "bias", "error", "width"]].mean().round(3).to_string())


if __name__ == "__main__":
    (place := Path(sys.argv[2])).mkdir(parents=True, exist_ok=True)
    {"errors": errors, "sizes": sizes, "coverage": coverage}[sys.argv[1]](place)
