"""Woman-years a second for Kenya in 1960-2020: python benchmarks/against_fpsim.py PYTHON

PYTHON is that of FPsim's own environment, which fpsim_kenya.py describes. Each program runs on one
thread, and only its run is timed. Both count the years that women live at 15-49 in 1960-2020.
"""

import os
import subprocess
import sys
import time

import pandas as pd
from baseline import default_fit, record

from comfert.model import engine

FIRST, LAST, WOMEN, AGENTS = 1960, 2020, 20_000, 10_000
FPSIM = f"""
import time, fpsim as fp
lived = []
def count(sim):
    people = sim.people
    lived.append((people.female & (people.age >= 15) & (people.age < 50)).count() * sim.t.dt_year)
for agents in (100, {AGENTS}):  # the first compiles
    years = dict(start={FIRST}, stop={LAST + 1})
    sim = fp.Sim(location="kenya", n_agents=agents, analyzers=count, verbose=0, **years)
    sim.init()
    lived.clear()
    start = time.process_time()
    sim.run()
print(fp.__version__, sum(lived), time.process_time() - start)
"""


def ours() -> tuple[float, float]:
    """Its time includes the years before 1960, in which the first mothers grow up."""
    model = default_fit("KEN").model
    engine.run(model, women=1, until=LAST, seed=1)
    start = time.process_time()
    lived = engine.run(model, women=WOMEN, until=LAST, seed=1).society.lived
    return float(lived[FIRST - model.first_cohort :, 15:50].sum()), time.process_time() - start


if __name__ == "__main__":
    one_thread = dict.fromkeys(["OMP_NUM_THREADS", "NUMBA_NUM_THREADS"], "1")
    printed = subprocess.check_output([sys.argv[1], "-c", FPSIM], env=os.environ | one_thread)
    version, years, taken = printed.decode().splitlines()[-1].split()
    found = {"Comfert": ours(), f"FPsim {version}": (float(years), float(taken))}
    theirs = float(years) / float(taken)
    rows = [
        (name, f"{n:,.0f}", f"{t:.1f}", f"{float(f'{n / t:.2g}'):,.0f}", f"{n / t / theirs:,.0f}")
        for name, (n, t) in found.items()
    ]
    record("FPsim", pd.DataFrame(rows, columns=["", "Woman-years", "Seconds", "A second", "Ratio"]))
