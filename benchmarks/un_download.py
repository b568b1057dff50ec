"""Time and memory to read a made-up file like the UN's WPP2024_Fertility_by_Age5.csv.gz.

It has that file's columns, and variants are added until it has its size, 83 MB. The baseline is
pandas, which reads the whole file and then keeps the same rows.

python benchmarks/un_download.py [FOLDER]    # a folder keeps the file for the next run
"""

import gzip
import sys
import tempfile
from itertools import chain, count
from pathlib import Path

import numpy as np
import pandas as pd
from baseline import record
from scale import afresh

import comfert
import inputs
from inputs.fertility.projections import read_projection

SIZE, PLACES = 83_000_000, 555
HEADER = (
    "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,"
    "VarID,Variant,Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,ASFR,PASFR,Births\n"
)
PATTERN = np.array([1, 40, 110, 130, 100, 50, 15, 2, 0.1])  # per 1,000, from ages 10-14


def write_file(path: Path) -> None:
    places = [
        f'{n},{n},,{row["code"]},{row["iso2"]},{n},4,Country/Area,925,"{row["name"]}"'
        for n, row in enumerate(comfert.countries().to_dict("records"), 1)
    ]
    places += [f"{n},{n + 900},,,,,5,Region,900,Region {n}" for n in range(len(places), PLACES)]
    random = np.random.default_rng(0)
    variants = chain(["Medium", "High", "Low"], (f"Variant {n}" for n in count(4)))
    with path.open("wb") as file, gzip.open(file, "wt", 6, encoding="utf-8-sig") as text:
        text.write(HEADER)
        for number, variant in enumerate(variants, 2):
            years = range(1950 if variant == "Medium" else 2024, 2101)
            for place in places:
                rates = PATTERN * random.uniform(0.9, 1.1, (len(years), len(PATTERN)))
                text.writelines(
                    f"{place},{number},{variant},{year},{year}.5,{age}-{age + 4},{age},5,"
                    f"{rate:.3f},{rate / 4.481:.3f},{rate * 1.7:.3f}\n"
                    for year, own in zip(years, rates.tolist(), strict=True)
                    for age, rate in zip(range(10, 55, 5), own, strict=True)
                )
            if file.tell() >= SIZE:
                return


def with_pandas(path: Path) -> None:
    table = pd.read_csv(path, low_memory=True, dtype={"ISO3_code": str, "ISO2_code": str})
    table.query("ISO3_code == 'ESP' and Variant == 'Medium' and Time < 2024")


def one_country(path: Path) -> None:
    comfert.rates(path, country="Spain")


def a_projection(path: Path) -> None:
    read_projection(path, "ESP", {"where": {"Variant": "Medium"}})


def every_place(path: Path) -> None:
    inputs.read_schedules(path)


def main(folder: str) -> None:
    path = Path(folder, "WPP2024_Fertility_by_Age5.csv.gz")
    if not path.exists():
        write_file(path)
    with gzip.open(path) as lines:
        print(f"{path.stat().st_size / 1e6:.0f} MB, {sum(1 for _ in lines) - 1:,} rows")
    works = with_pandas, one_country, a_projection, every_place
    costs = {work.__name__.replace("_", " "): afresh(work, path) for work in works}
    rows = [(name, f"{taken:.0f}", f"{peak:,.0f}") for name, (taken, peak) in costs.items()]
    record("the UN's whole file", pd.DataFrame(rows, columns=["", "Processor seconds", "MB"]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1] if sys.argv[1:] else scratch)
