"""Run a fit over the settings of some levers, and keep an emulator of their effects."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import pandas as pd

from inputs import InputError
from inputs.errors import listing, option, without_options
from inputs.options import File
from inputs.paths import user_path
from inputs.tabular.files import read_bytes

from .. import options
from ..execution import Scheduler
from ..fitting.calibrate import calibrate
from ..fitting.result import Calibration
from ..model import engine
from ..model.indicators import period_table
from ..model.specification import Model
from ..results import Result
from ..scenarios.comparison import Question, solved
from ..scenarios.definitions import BASE
from ..scenarios.experiment import (
    Experiment,
)
from ..scenarios.people import Headcount
from ..scenarios.policies import BUNDLED
from ..scenarios.projection import is_file, last_known
from ..scenarios.result import Scenarios
from ..simulation import Simulation
from ..sources import is_run_folder, names_a_country
from ..storage import complete_record, read_record, read_result
from . import emulator
from .figures import Runs, read_base, read_variant
from .levers import default_levers, read_levers
from .sliders import lever_files, sliders

EMULATOR_FILE, FIT_FOLDER = "emulator.json", "fit"
LARGE_ERROR = 0.1  # of the effects
PILOT_WOMEN = 1000  # a cohort, in the run that tells which levers suit


@dataclass(frozen=True, eq=False, repr=False)
class Exploration(Scenarios):
    """A page on which to move levers, as `explore` gives it. A notebook shows the page itself.

    Its tables are those of a `Scenarios` that has the base alone. `save` writes explore.html.
    `plot` draws "emulator".

    Attributes:
        emulator_check: differences from the base, at settings that the emulator did not learn
            from. By `indicator`, `setting`, `year` and `part` (an age group or a family size), the
            `emulated` one and the `simulated` one. Each setting comes once with migration at rest,
            and once `with_migration`.
        fit: the calibration, if `explore` made it; or None.

    Examples:
        >>> levers = {"childcare": {"work_penalty": {"scale": [0.5, 1], "from": 2020}}}
        >>> page = comfert.explore(comfert.load_model("Spain"), levers, until=2030, women=500)
        >>> (page.save("spain") / "explore.html").is_file()
        True
    """

    command: ClassVar[str] = "explore"
    TABLES: ClassVar[tuple[str, ...]] = (*Scenarios.TABLES, "emulator_check")
    PAGE: ClassVar[str] = "explore.html"

    emulator_check: pd.DataFrame = field(kw_only=True)
    fit: Calibration | None = field(default=None, kw_only=True)
    emulator: Mapping[str, Any] = field(kw_only=True)
    lever_files: Mapping[str, str | pd.DataFrame] = field(kw_only=True)

    @property
    def errors(self) -> dict[str, float]:
        """By indicator, the emulator's root mean square error over that of the effects.

        It is the larger of those with and without migration, whose effects would hide the rest.
        """
        check = self.emulator_check
        squares = check.assign(
            missed=(check["emulated"] - check["simulated"]) ** 2, whole=check["simulated"] ** 2
        )
        sums = squares.groupby(["indicator", "with_migration"], sort=False)[
            ["missed", "whole"]
        ].sum()
        shares = (sums["missed"] / sums["whole"]).dropna() ** 0.5
        return {str(name): float(own.max()) for name, own in shares.groupby(level=0, sort=False)}

    @property
    def notes(self) -> list[str]:
        return self._large_errors() + super().notes

    @property
    def warnings(self) -> list[str]:
        return self._large_errors() + super().warnings

    def _large_errors(self) -> list[str]:
        large = [
            f"{name.replace('_', ' ')} ({x:.0%})"
            for name, x in self.errors.items()
            if x > LARGE_ERROR
        ]
        warning = (
            f"The emulator's error is large beside the effects, for {listing(large)}. Run any "
            "setting that matters on the simulator; or build the page again with more --women, "
            "or with narrower ranges."
        )
        return [warning] * bool(large)

    def extra_files(self) -> dict[str, str | pd.DataFrame]:
        own = {EMULATOR_FILE: emulator.to_json(self.emulator), **self.lever_files}
        return super().extra_files() | own

    def inner_results(self) -> dict[str, Result]:
        return {FIT_FOLDER: self.fit} if self.fit else {}

    def save(self, folder: File, *, force: bool = False) -> Path:
        """Write a run folder with explore.html, and with any fit that was made for it in `fit`.

        Args:
            folder: a new or an empty one.
            force: whether to replace an earlier run there. Files of your own are kept.

        Returns:
            The folder's path.

        Raises:
            InputError: if the folder is taken, or cannot be written.

        Examples:
            >>> levers = {"childcare": {"work_penalty": {"scale": [0.5, 1], "from": 2020}}}
            >>> page = comfert.explore(comfert.load_model("Spain"), levers, until=2030, women=500)
            >>> (page.save("spain") / "emulator_check.csv").is_file()
            True
        """
        # The page gives a command, which names the folder.
        placed = replace(self, settings=self.settings | {"folder": user_path(folder).as_posix()})
        return Result.save(placed, folder, force=force)

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        with complete_record(folder):
            fields["emulator"] = emulator.from_json(read_bytes(folder / EMULATOR_FILE))
            paths = {name: folder / name for name in record["settings"]["lever_files"]}
        fields["lever_files"] = {
            name: read_bytes(path).decode() if path.suffix == ".toml" else read_result(path)
            for name, path in paths.items()
        }
        if (kept := folder / FIT_FOLDER).is_dir():
            fields["fit"] = Calibration.from_folder(kept, read_record(kept))
        return super().from_folder(folder, record, **fields)


def explore(
    source: File | Model | Simulation,
    levers: File | Mapping[str, object] | None = None,
    *,
    until: int | None = None,
    policies: File | None = None,
    forecast: Literal["statistical", "predictive", "level"] | None = None,
    latest: File | pd.DataFrame | Mapping[int, float] | None = None,
    align: File | pd.DataFrame | None = None,
    base_population: File | pd.DataFrame | Sequence[File | pd.DataFrame] | None = None,
    death_rates: File | pd.DataFrame | Sequence[File | pd.DataFrame] | None = None,
    migration: File | pd.DataFrame | Sequence[File | pd.DataFrame] | None = None,
    population: str | None = None,
    unit: str | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | Sequence[str] | None = None,
    columns: File | Mapping[str, object] | None = None,
    effort: float | None = None,
    women: int | None = None,
    seed: int = 1,
    threads: int | None = None,
    scheduler: Scheduler = None,
    progress: bool = False,
) -> Exploration:
    """Build a page on which anyone can move a policy and see the result, with no network.

    It takes two to three times as long as a calibration.

    Args:
        source: a calibration or its run folder, or any other source of `scenario`. A country's
            name is calibrated first.
        levers: a TOML file, or a mapping of the same form. Each lever is a scenario in which one
            amount is a range, as in `{"bonus": {"cash_benefit": {"set": [0, 0.5], "from": 2030}}}`.
            One without a range is a switch. By default, those that suit the country.
        until: the last year. By default the file's, or else 30 past the data.
        policies: as for `scenario`, like the next eleven.
        forecast: how the base goes on past the data.
        latest: TFRs that are newer than the fit's rates.
        align: a projection for the base to follow.
        base_population: persons by `year`, `sex` and `age`.
        death_rates: deaths per person-year by `sex` and `age`.
        migration: net migrants by `year`; or "none".
        population: which to take from a file of several.
        unit: what its rates are per.
        where: its rows to read.
        sheet: its worksheet.
        columns: a map of its columns and codes.
        effort: that of the calibration, where the source is a country's name.
        women: in each cohort, for each parameter set. More make the emulator's error smaller.
        seed: the same seed gives the same numbers, on any number of threads.
        threads: how many to use; by default, all cores.
        scheduler: the address of a Dask scheduler, or a Client, whose workers do the runs.
        progress: whether to show progress on standard error.

    Returns:
        An `Exploration`. Its `save` writes explore.html, and a notebook shows that page. Its
        `emulator_check` has the `emulated` and the `simulated` differences from the base, at
        settings that the emulator did not learn from.

    Raises:
        InputError: if a lever or an option is invalid, two levers contradict each other, or one
            takes a parameter out of its range.

    Examples:
        >>> levers = {"childcare": {"work_penalty": {"scale": [0.5, 1], "from": 2020}}}
        >>> page = comfert.explore(comfert.load_model("Spain"), levers, until=2030, women=500)
        >>> list(page.emulator_check)[:3]
        ['indicator', 'emulated', 'simulated']
    """
    running: dict[str, Any] = {"threads": threads, "scheduler": scheduler, "progress": progress}
    files = {"base_population": base_population, "death_rates": death_rates, "migration": migration}
    describing = {"population": population, "where": where, "sheet": sheet, "columns": columns}
    is_named = isinstance(source, str | os.PathLike)
    origin = str(source) if is_named and is_run_folder(str(source)) else None
    fit = None
    if isinstance(source, str) and origin is None and names_a_country(source):
        if levers is not None:
            read_levers(levers, None, policies)  # a bad file is refused before the calibration
        with without_options():
            source = fit = calibrate(
                source, effort=1 if effort is None else effort, seed=seed, **running
            )
    elif effort is not None:
        raise InputError(
            f"{option('effort')} is that of a calibration, and this source needs none.",
            "Leave it out.",
        )
    question = Question.of(source, forecast, latest, align, files, describing, unit, None)
    if levers is None:
        levers = _suited(question, until, seed)
    chosen = read_levers(levers, question.model, policies)

    seen, unseen = emulator.plan(chosen, options.whole_number("seed", seed, 0))
    simulated = [chosen.scenario(setting) for setting in seen + unseen]
    ends = [
        chosen.scenario(chosen.moved(n, x)) for n, own in enumerate(chosen.each) for x in own.ends
    ]
    until = chosen.until if until is None else until
    study = question.study(ends, until=until, women=women, seed=seed, **running)
    design = study.future.design
    solutions = solved(simulated, study.future, **running)
    variants = {own.scenario.name: design.each_run(own.models()) for own in solutions}
    whole = design.run(variants, read_variant, read_base, **running)
    base = Experiment(design, {BASE: whole.runs[BASE]})
    fields = study.adjusted(whole, base)
    projector = study.headcount.projector(whole)
    people = replace(study.headcount, scenarios=()).count(base, projector)
    fields = study.with_comparisons(fields, base, people, ())

    runs = Runs(chosen, whole, projector, simulated)
    process, figures = runs.emulated(seen)
    kept = lever_files(chosen, design.until)
    country = question.model.country.name
    doubts = {own.scenario.name: own.cautions for own in solutions}
    cautions = [
        [x for end in own.ends for x in doubts.get(chosen.scenario(chosen.moved(n, end)).name, ())]
        for n, own in enumerate(chosen.each)
    ]
    shown = sliders(
        chosen, kept, cautions, fields["period"], country, design.ensemble.evidence or {}
    )
    flags: dict[str, Any] = {
        "forecast": forecast,
        "align": None if is_file(align) else align,
        "women": women,
    }
    records = [x.policy for own in chosen.each for x in own.scenario.changes if x.policy]
    flags["policies"] = any(own.origin != BUNDLED for own in records) or None
    flags["migration"] = migration if "migration" not in study.headcount.given else None
    fields["settings"] |= {
        "source": origin,
        "flags": {name: value for name, value in flags.items() if value is not None},
        "lever_files": list(kept),
        "cited": [str(x["cite"]) for own in records for x in own.sources],
        "settings_learned": len(seen),
        "settings_checked": len(unseen),
    }
    return Exploration(
        definitions=(),
        emulator={"sliders": shown, "process": process, "figures": figures},
        emulator_check=runs.checked(process, figures, unseen),
        lever_files=kept,
        fit=fit,
        **fields,
    )


def _suited(question: Question, until: int | None, seed: int) -> dict[str, Any]:
    design, model = question.design((), until, None, seed), question.model
    counts = engine.run(model, women=PILOT_WOMEN, until=design.until, seed=0)
    period = period_table(model, counts).iloc[min(design.last_fitted, len(design.years) - 1) :]
    known, persons = last_known(design.ensemble.model, question.base.latest), None
    if people := Headcount.of(design, (), question.files, question.reading).assumptions:
        table, known = people.population.table, max(known, people.base_year)
        persons = table.loc[table["year"] == people.base_year, "population"].sum()
    return default_levers(model, period, persons, known, design.until)
