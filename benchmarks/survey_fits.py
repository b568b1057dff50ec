"""Fits to micro data: python benchmarks/survey_fits.py PART FOLDER

The parts are `errors`, the DHS model file's TFR beside that of R's `survey`; `sizes`, family sizes
that were left out of two fits; and `coverage`, of twenty simulated surveys in two groups. FOLDER
keeps the last one's results so far.
"""

import runpy
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from baseline import default_fit, on_each, record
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
show <- function(x) cat(coef(x), SE(x), "\\n")
show(svycontrast(svytotal(totals, design), tfr))
replicates <- svytotal(totals, as.svrepdesign(design, "JKn"), return.replicates = TRUE)
show(svycontrast(replicates, tfr))
"""


def errors(_: Path) -> None:
    ours = comfert.rates(DHS).iloc[-1]
    with tempfile.NamedTemporaryFile("w", suffix=".R") as script:
        print(IN_R, file=script, flush=True)
        printed = subprocess.check_output(["Rscript", script.name, DHS], text=True).split()
    linearised, jackknife = np.reshape(printed, (2, 2)).astype(float)
    found = {
        "`comfert rates`": ours[["tfr", "tfr_se"]],
        "R's `survey`, linearised": linearised,
        "R's `survey`, by the jackknife": jackknife,
    }
    rows = [(name, *(f"{x:.4f}" for x in own)) for name, own in found.items()]
    record("the DHS's TFR", pd.DataFrame(rows, columns=["", "TFR", "Standard error"]))


def sizes(_: Path) -> None:
    """Among women of 40 and over, with 0 to 7 and 8 or more births."""
    rng, rows = np.random.default_rng(1), []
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
        print(label, fit.verdict.grade, seen.round(3), found.round(3), sep="\n", flush=True)
        rows.append((label, f"{len(women):,}", *(f"{x:.1%}" for x in (*misplaced, chance / 2))))
    columns = ["", "Women", "Misplaced", "By a Poisson", "By sampling alone"]
    record("family sizes in surveys", pd.DataFrame(rows, columns=columns))


def one_survey(folder: Path, number: int) -> pd.DataFrame:
    """Both groups take Kenya's profile, though the truths of the smaller are Niger's."""
    if (file := folder / f"survey-{number}.csv").exists():
        return pd.read_csv(file)
    survey = runpy.run_path(str(ROOT / "tools/simulated_survey.py"))["simulated_survey"]
    truths = {name: default_fit(code).members()[1 + number] for name, (code, _) in GROUPS.items()}
    parts = [
        survey(truths[name], women, YEAR, 100 * n + number).assign(group=name)
        for n, (name, (_, women)) in enumerate(GROUPS.items(), 1)
    ]
    table = pd.concat(parts, ignore_index=True)
    table = table.assign(caseid=table.index, v022=table["group"] + table["v022"].astype(str))
    options: dict[str, Any] = {"women": 10_000, "seed": number + 1, "threads": 1}
    fits = comfert.calibrate_many("Kenya", survey=table, by="group", **options)
    runs = {
        name: comfert.simulate(truth, women=20_000, until=YEAR, seed=999, threads=1)
        for name, truth in truths.items()
    }
    assert fits.indicators is not None
    true = []
    for name, indicator, cohort in fits.indicators[["country", "indicator", "cohort"]].to_numpy():
        run = runs[name]
        last = run.period if pd.isna(cohort) else run.cohort[run.cohort["cohort"] == cohort]
        true.append(last.iloc[-1].get(indicator.removeprefix("surveyed_"), np.nan))
    found = fits.indicators.assign(truth=true).dropna(subset="truth")
    found.to_csv(file, index=False)
    return found


def coverage(folder: Path) -> None:
    for code, _ in GROUPS.values():
        default_fit(code)  # with FITS set, each survey then finds it
    rows = pd.concat(on_each(partial(one_survey, folder), range(SURVEYS)))
    rows = rows.assign(
        held=rows["truth"].between(rows["low"], rows["high"]),
        bias=rows["value"] - rows["truth"],
        error=(rows["value"] - rows["truth"]).abs(),
        width=rows["high"] - rows["low"],
    )
    table = [
        (
            f"`{indicator}`",
            f"{GROUPS[str(group)][1]:,}",
            f"{own['held'].sum()} of {len(own)}",
            *(f"{own[name].mean():.3f}" for name in ("truth", "bias", "error", "width")),
        )
        for (indicator, group), own in rows.groupby(["indicator", "country"], sort=False)
    ]
    columns = ["", "Women", "Held", "Truth", "Bias", "Error", "Width"]
    record("coverage in surveys", pd.DataFrame(sorted(table), columns=columns))


if __name__ == "__main__":
    (place := Path(sys.argv[2])).mkdir(parents=True, exist_ok=True)
    {"errors": errors, "sizes": sizes, "coverage": coverage}[sys.argv[1]](place)
