"""How an explorer is shown: the page with its sliders, and a few lines for the terminal."""

import shlex
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from inputs.errors import counted

from ..explorer.emulator import to_json
from ..explorer.exploration import FIT_FOLDER, Exploration
from ..explorer.figures import SIZE_AGES, SIZES
from ..scenarios.definitions import POLICY_FILE
from ..scenarios.projection import last_known
from . import stories, style
from .scenario import band_name, observed_tfr
from .style import Chart, Digest

SETTING_FILE = "setting.toml"
# In their order on the page: each one's title, the kind of its unit, and any caption.
PANELS = {
    "tfr": ("Births per woman (TFR)", "rate", ""),
    "births": ("Births in the year", "persons", ""),
    "population": ("Population", "persons", ""),
    "school_entrants": ("School entrants, aged 6", "persons", ""),
    "unintended_pregnancies": ("Unintended pregnancies", "persons", ""),
    "abortions": ("Abortions", "persons", ""),
    "pyramid": (
        "People by sex and age",
        "persons",
        "Grey is no change. Black lines are the bands.",
    ),
    SIZES: (
        f"Children of women aged {SIZE_AGES[0]} to {SIZE_AGES[-1]}",
        "share",
        "These show a change in full only once women who were young at its start are 40.",
    ),
}
# The flag of `comfert scenario` that takes the folder's copy of each of the user's tables.
FLAGS = {"projection": "align"} | {
    name: name.replace("_", "-")
    for name in ("latest", "base_population", "death_rates", "migration")
}


def emulator_check(axes: Axes, result: Exploration) -> None:
    rows = result.emulator_check.query("indicator == 'tfr' and not with_migration")
    axes.axline((0, 0), slope=1, color=style.MUTED, linewidth=1)
    axes.plot(rows["simulated"], rows["emulated"], "o", ms=3, color=style.SIMULATED)
    axes.set(xlabel="Effect on the TFR, simulated", ylabel="Emulated")


CHARTS = {
    "emulator": Chart("The emulator on unseen settings", "A dot for each year.", emulator_check)
}


def overview(figure: Figure, result: Exploration) -> None:
    emulator_check(figure.subplots(), result)


def accuracy(result: Exploration) -> str:
    runs, checks = (result.settings[f"settings_{n}"] for n in ("learned", "checked"))
    errors = result.errors
    if not errors:
        return "Every setting of this page was run on the simulator."
    worst = max(errors, key=errors.__getitem__)
    of_tfr = f"{errors['tfr']:.0%} for the TFR, and " if "tfr" in errors and worst != "tfr" else ""
    return (
        f"The sliders move an emulator, which learned from {counted(runs, 'simulated setting')}. "
        f"On {checks or 1} that it had not seen, its error as a share of the effects was {of_tfr}"
        f"at most {errors[worst]:.0%}, for {worst.replace('_', ' ').replace('tfr', 'the TFR')}."
    )


def digest(result: Exploration) -> Digest:
    return Digest(
        f"What could change {result.subject}'s births and people?",
        accuracy(result),
        answer=[stories.outlook(result)],
        lists={own["title"]: own["meaning"] for own in result.emulator["sliders"]},
    )


def command(result: Exploration) -> str:
    """That which runs a downloaded setting with the page's own fit, base and women."""
    settings = result.settings
    folder = settings.get("folder", "FOLDER")
    source = f"{folder}/{FIT_FOLDER}" if result.fit else settings["source"] or folder
    flags = dict(settings["flags"])
    flags |= {
        flag: f"{folder}/data/{kind}.csv"
        for kind, flag in FLAGS.items()
        if kind in result.inputs and flag not in flags
    }
    if "policies" in flags:
        flags["policies"] = f"{folder}/{POLICY_FILE}"
    if result.seed != 1:
        flags["seed"] = result.seed
    file = f"{folder}/{SETTING_FILE}" if _needs_tables(result) else SETTING_FILE
    words = [word for flag, value in flags.items() for word in (f"--{flag}", str(value))]
    return shlex.join(["comfert", "scenario", source, file, *words])


def _needs_tables(result: Exploration) -> bool:
    return any(not name.endswith(".toml") for name in result.lever_files)


def own_parts(result: Exploration) -> dict[str, Any]:
    figures, until = result.emulator["figures"], result.settings["until"]
    panels = {
        name: dict(zip(("title", "unit", "caption"), own, strict=True))
        for name, own in PANELS.items()
        if name in figures
    }
    first = until + 1 - min(len(own["scale"]) for own in figures.values())
    known = last_known(result.model, result.latest)
    page = {
        "country": result.subject,
        "years": [first, until - until % 10 if until - until % 10 >= known + 20 else until],
        "known": known,
        "until": until,
        "observed": [
            [year, round(tfr, 3)] for year, tfr in observed_tfr(result).loc[:until].items()
        ],
        "titles": {name: own["title"] for name, own in panels.items()},
        "units": {name: own["unit"] for name, own in panels.items()},
        "file": SETTING_FILE,
    }
    return {
        "page": page,
        "panels": panels,
        "sliders": result.emulator["sliders"],
        "emulator": to_json(result.emulator),
        "accuracy": accuracy(result),
        "command": command(result),
        "needs_tables": _needs_tables(result),
        "colours": (style.SIMULATED, style.SECOND),
        "bands": (band_name(result).lower(), "95% interval" if result.is_posterior else "band"),
    }
