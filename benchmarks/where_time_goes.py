"""A calibration's time, by part: python benchmarks/where_time_goes.py [COUNTRY [EFFORT]]

It fits 1960-2021 on one thread, saves the report, and counts processor time. Start-up is importing
and loading the kernel. After a change to the model that includes compiling, so run it again.
"""

import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from pkgutil import resolve_name
from unittest.mock import patch

from threadpoolctl import threadpool_limits

import comfert

# A function's time goes to its own part, less that of the listed functions that it calls.
PARTS = {
    "comfert.model.engine.advance": "kernel",
    "comfert.model.engine.run": "preparing runs",
    "comfert.fitting.priors.Priors.changes": "preparing runs",
    "comfert.model.specification.Model.with_parameters": "preparing runs",
    "comfert.fitting.likelihood.Likelihood.residuals": "residuals and indicators",
    "comfert.fitting.full.indicator_values": "residuals and indicators",
    "calibration.emulator.Kriging.__init__": "emulator",
    "calibration.emulator.Kriging.__call__": "emulator",
}


class Stopwatch:
    """The process's time by part. It suits work that is done by one thread at a time."""

    def __init__(self, first: str) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._part, self._since = first, 0.0

    def switch(self, part: str) -> None:
        now = time.process_time()
        self.seconds[self._part] += now - self._since
        self._part, self._since = part, now

    @contextmanager
    def during(self, part: str) -> Iterator[None]:
        outer = self._part
        self.switch(part)
        try:
            yield
        finally:
            self.switch(outer)


def measure(country: str = "Spain", effort: str = "1") -> dict[str, float]:
    watch, calibrate = Stopwatch("start-up"), comfert.calibrate
    comfert.simulate("Spain", women=1)
    with ExitStack() as patches, tempfile.TemporaryDirectory() as folder:
        for name, part in PARTS.items():
            patches.enter_context(patch(name, watch.during(part)(resolve_name(name))))
        patches.enter_context(threadpool_limits(1))
        watch.switch("the rest")
        fit = calibrate(country, years="1960-2021", edition=2022, effort=float(effort), threads=1)
        with watch.during("report"):
            fit.save(Path(folder, "fit"))
    return watch.seconds


if __name__ == "__main__":
    if len(sys.argv) > 3:
        sys.exit(__doc__)
    seconds = measure(*sys.argv[1:])
    total = sum(seconds.values())
    for part, taken in (*sorted(seconds.items(), key=lambda item: -item[1]), ("in all", total)):
        print(f"{part:<22}{taken:6.1f} s{taken / total:7.1%}")
