"""A very short calibration of every bundled country, to show that none raises an error.

    python benchmarks/every_country.py

The fits themselves are worthless at this effort.
"""

import sys
import time

import comfert

if __name__ == "__main__":
    start = time.perf_counter()
    world = comfert.calibrate_many("all", effort=0.001, women=100)
    counts = world.countries["status"].value_counts().to_dict()
    print(f"{counts} in {time.perf_counter() - start:.0f} s")
    failed = world.countries[world.countries["status"] == "failed"]
    sys.exit(failed[["country", "error"]].to_string() if len(failed) else 0)
