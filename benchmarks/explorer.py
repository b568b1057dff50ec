"""The explorer's error and speed: python benchmarks/explorer.py FOLDER [CODE...]

Each country is calibrated and then explored, into FOLDER. In chromium, its sliders are timed, and a
setting is downloaded and run by the page's own command.
"""

import runpy
import shlex
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from baseline import record

import comfert
from comfert.explorer.emulator import plan
from comfert.explorer.levers import read_levers
from comfert.explorer.sliders import LEVER_FILE

BROWSER = runpy.run_path(str(Path(__file__).parents[1] / "tools/browser.py"))
COUNTRIES = ("NER", "EGY", "ITA")
# From an input to the next painted frame, with a second setting kept, in milliseconds.
TIMER = """async () => {
  const times = [], sliders = [...document.querySelectorAll("input[type=range]")];
  for (let n = 0; n < 100; n++) {
    const slider = sliders[n % sliders.length], start = performance.now();
    slider.value = +slider.min + ((n * 7) % (slider.max - slider.min + 1));
    slider.dispatchEvent(new Event("input"));
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    times.push(performance.now() - start);
    if (n === 3) document.querySelector("#keep").click();
    await new Promise((done) => setTimeout(done, 30));
  }
  return times;
}"""


def timed(*words: Any, folder: Path) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "comfert", *map(str, words), "--quiet", "--force"]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def in_the_browser(folder: Path, code: str) -> tuple[list[float], list[str]]:
    """The setting has the first lever at 0.6 of its range, and the second at 0.8."""
    with BROWSER["chromium"]() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 900})
        page.goto((folder / f"{code}-page/explore.html").as_uri())
        for number, share in enumerate((0.6, 0.8)):
            slider = page.locator(f"#lever-{number}")
            slider.fill(str(round(share * int(slider.get_attribute("max")))))
        for button in ("#csv", "#toml"):
            with page.expect_download() as waiting:
                page.click(button)
            waiting.value.save_as(folder / waiting.value.suggested_filename)
        return page.evaluate(TIMER), shlex.split(page.inner_text("#command"))[1:]


def error_of_a_plane(folder: Path) -> float:
    """On the TFR of the same unseen settings: the plainest rival, by least squares."""
    page: Any = comfert.load(folder)
    levers = read_levers(folder / LEVER_FILE, page.model, None)
    seen, unseen = (
        np.array(
            [[lever.coordinates()[n] for lever, n in zip(levers.each, x, strict=True)] for x in own]
        )
        for own in plan(levers, page.seed)
    )
    tfr, check = page.emulator["figures"]["tfr"], page.emulator_check
    rows = check[(check["indicator"] == "tfr") & ~check["with_migration"]]
    wanted = rows.pivot_table("simulated", "setting", "year", sort=False, fill_value=0)
    known = (tfr["rows"][0, 1:] * tfr["scale"])[:, wanted.columns - page.settings["until"] - 1, 0]
    found = unseen @ np.linalg.lstsq(seen, known, rcond=None)[0]
    return float(np.linalg.norm(found - wanted) / np.linalg.norm(wanted))


def measure(folder: Path, code: str) -> dict[str, str]:
    fitting = timed("calibrate", code, "--out", code, folder=folder)
    building = timed("explore", f"./{code}", "--out", f"{code}-page", folder=folder)
    times, command = in_the_browser(folder, code)
    timed(*command, "--out", f"{code}-setting", folder=folder)
    page: Any = comfert.load(folder / f"{code}-page")
    run: Any = comfert.load(folder / f"{code}-setting")
    rows = run.scenarios[run.scenarios["scenario"] == "setting"]
    both = pd.read_csv(folder / "figures.csv").merge(rows, on=["indicator", "year"])

    def apart(column: str) -> float:
        pairs = (own for _, own in both.groupby("indicator"))
        norms = ((x[f"{column}_x"] - x[f"{column}_y"], x[f"{column}_y"]) for x in pairs)
        return float(max(np.linalg.norm(miss) / np.linalg.norm(whole) for miss, whole in norms))

    for side in "xy":
        both[f"width_{side}"] = both[f"difference_high_{side}"] - both[f"difference_low_{side}"]
    errors = page.errors
    megabytes = (folder / f"{code}-page/explore.html").stat().st_size / 1e6
    return {
        "error of the TFR": f"{errors['tfr']:.1%}",
        "the same, by a plane": f"{error_of_a_plane(folder / f'{code}-page'):.1%}",
        "error of the worst figure": f"{max(errors.values()):.1%}",
        "a downloaded scenario, off the page's worst effect by": f"{apart('difference'):.1%}",
        "and off its interval's width by": f"{apart('width'):.1%}",
        "time to build, over a calibration's": f"{building / fitting:.2f}",
        "MB": f"{megabytes:.2f}",
        "a slider, in ms: median and slowest of 100": f"{np.median(times):.0f}, {max(times):.0f}",
    }


if __name__ == "__main__":
    (place := Path(sys.argv[1]).resolve()).mkdir(parents=True, exist_ok=True)
    comfert.calibrate("Spain", effort=0.002, women=100)  # so that no time is spent on compiling
    found = {code: measure(place, code) for code in sys.argv[2:] or COUNTRIES}
    record("explorer", pd.DataFrame(found).reset_index(names=""))
