"""Compare shares made from publishers' files with Ciganda and Todd's, and count the countries.

python benchmarks/covariates.py BARRO_LEE_FILE PARTICIPATION_FILE...
"""

import sys
import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd
from baseline import record

import inputs
from inputs.covariates import WORK
from inputs.reader import open_table
from inputs.tables import LEVELS, Shares
from inputs.tabular.populations import labels_for, population_rows

COHORTS = np.arange(1910, 1981, 10)  # the published knots that rest on censuses


def differences(made: Shares, published: Shares) -> list[str]:
    """In percentage points, over the cohorts covered and over the earlier ones, which copy."""
    ours, theirs = (
        np.column_stack([np.interp(COHORTS, s.table["cohort"], s.table[n]) for n in LEVELS])
        for s in (made, published)
    )
    gap = 100 * (ours - theirs)
    first, last = made.table["cohort"].iloc[[0, -1]]
    covered, earlier = gap[(first <= COHORTS) & (last >= COHORTS)], gap[first > COHORTS]
    return [
        made.source,
        f"{first}-{last}",
        *(f"{mean:.1f}" for mean in np.abs(covered).mean(axis=0)),
        f"{covered.flat[np.abs(covered).argmax()]:+.0f}",
        f"{earlier.mean():+.0f}" if len(earlier) else "",
    ]


def coverage(path: str, read: Callable[..., Shares]) -> None:
    names, usable, start = set(inputs.list_countries()["name"]), set(), time.perf_counter()
    for name in names:
        with suppress(inputs.InputError):
            read(path, country=name)
            usable.add(name)
    seconds, sheet = time.perf_counter() - start, open_table(path, WORK)
    groups = population_rows(sheet)
    matched = {label: name for name in names for label in labels_for(sheet, groups, name)}
    held = {matched.get(label, label) for label in groups}
    print(f"{path}: {len(held)} labels, {len(held & names)} matched, {len(usable)} usable")
    print(f"  {seconds:.1f} s for {len(names)} countries; unmatched: {sorted(held - names)}")
    print(f"  too few values: {sorted(held & names - usable)}")


def main(attainment: str, *participation: str) -> None:
    coverage(attainment, inputs.read_education)
    for path in participation:
        coverage(path, inputs.read_work)
    rows = []
    for name in ("France", "Ireland", "Spain"):
        published = inputs.published(inputs.find_country(name))
        assert published is not None
        education = inputs.read_education(attainment, country=name)
        rows.append([name, *differences(education, published.education)])
        for path in participation:
            work = inputs.read_work(path, country=name, education=education)
            rows.append([name, *differences(work, published.work)])
    columns = ["country", "file", "cohorts", *LEVELS, "largest", "earlier"]
    record("education and work", pd.DataFrame(rows, columns=columns))


if __name__ == "__main__":
    main(*sys.argv[1:])
