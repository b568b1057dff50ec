"""Run the readers' tests and the main commands on the lowest versions that pyproject.toml allows.

python tools/lowest_versions.py FOLDER keeps its environment in that folder, and uses it again.
Any further arguments go to pytest, and then only those tests are run.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from environment import ROOT, install, python_in

WORKBOOK = ROOT / "tests/inputs/tabular/made_up_rates.xls"
TEST_TOOLS = ["hypothesis", "pytest"]

# The commands of one chain run in turn, and the chains side by side.
CHAINS = [
    [
        "calibrate Spain --effort 0.002 --women 200 --out fit",
        "scenario fit paper --women 50 --out scenario",
        "census Spain --years 2000,2010 --women 300 --out census",
        "duration fit census --out intervals",
        "duration project intervals --draws 3 --out projection",
    ],
    [
        "--help",
        "countries",
        "rates rates.xls",
        "cohort complete Japan --out japan",
        "cohort recuperation Japan --out recuperation",
        "cohort backtest Japan --method freeze --out backtest",
    ],
]


def lowest(requirement: str) -> str:
    """The requirement with its lower bound as its only version, and any extras and marker."""
    found = re.fullmatch(r"([\w.\[\],-]+?) *(?:>=|~=|==) *([\w.]+)[^;]*(;.*)?", requirement)
    if not found:
        sys.exit(f"Give '{requirement}' a lower bound in pyproject.toml, before any upper one.")
    return f"{found[1]}=={found[2]}{found[3] or ''}"


def prepare(folder: Path) -> Path:
    """The environment's interpreter. What the dependencies need is left to the installer."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pins = list(map(lowest, project["dependencies"]))
    print("Installing", *pins, flush=True)
    install(folder, *pins, *TEST_TOOLS)
    return Path(python_in(folder))


def passes(chain: list[str], python: Path, folder: Path) -> bool:
    for command in chain:
        done = subprocess.run(
            [python, "-m", "comfert", *command.split()],
            cwd=folder,
            capture_output=True,
            text=True,
        )
        print(f"{'FAILED' if done.returncode else 'ok'}: comfert {command}", flush=True)
        if done.returncode:
            print(done.stderr, flush=True)
            return False
    return True


def commands_pass(python: Path) -> bool:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor() as pool:
        Path(folder, "rates.xls").write_bytes(WORKBOOK.read_bytes())
        return all(pool.map(lambda chain: passes(chain, python, Path(folder)), CHAINS))


def tests_pass(python: Path, arguments: list[str]) -> bool:
    return not subprocess.call([python, "-m", "pytest", "-q", *arguments], cwd=ROOT)


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    start, folder, arguments = time.monotonic(), Path(sys.argv[1]).absolute(), sys.argv[2:]
    python = prepare(folder / "venv")
    os.environ.update(PYTHONPATH=str(ROOT), NUMBA_CACHE_DIR=str(folder / "numba"))
    with ThreadPoolExecutor() as pool:
        tests = pool.submit(tests_pass, python, arguments or ["tests/inputs"])
        passed = [bool(arguments) or commands_pass(python), tests.result()]
    print(f"The lowest versions took {time.monotonic() - start:.0f} s.")
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
