"""The result of `scenario`: its tables, its notes and its folder."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from inputs import Projection
from inputs.errors import listing
from inputs.population import KINDS as POPULATION_INPUTS
from inputs.population.tables import PopulationTable
from inputs.tables import Table, checksum
from inputs.tabular.files import read_bytes

from ..simulation import coverage_notes, table_title
from ..sources import stored_model
from ..storage import read_input, read_result
from . import base_notes
from .cautions import jump_cautions
from .definitions import POLICY_FILE, SCENARIO_FILE, Scenario, read_scenarios, scenario_files
from .experiment import (
    EnsembleResult,
    monte_carlo_notes,
)
from .people import people_notes

# The tables that only some runs have, by the files that hold them.
_OPTIONAL = {
    "alignment.csv": "alignment",
    "implications.csv": "implications",
    "levers.csv": "levers",
    "policy_effects.csv": "policy_effects",
    "population.csv": "population",
    "scenario_rates.csv": "scenario_rates",
    "trajectories.parquet": "trajectories",
}


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios(EnsembleResult):
    """Each indicator under each scenario and its difference from the base, as `scenario` gives it.

    `plot` draws "answer", "tfr", "completed", "mean_age", "gap", "transitions" and any
    "other_differences", and where the lives follow
    a forecast or a projection, "alignment", "family_sizes" and "by_education". With a population
    it draws "people", "people_differences" and "pyramid". With contraceptive use it draws "use" and
    "use_differences".

    Attributes:
        scenarios: a row for each `scenario`, `indicator` and `year`. The unchanged run is "base".

            - `indicator`: by calendar year, "tfr" in births per woman, "mean_age" in years,
              "desired" in children, and the shares of births "unplanned" and "unwanted". By birth
              `cohort`, whose `year` is that in which it turns 51: "completed" in births per woman,
              the share "childless", and the "gap" of achieved less desired children. With a
              population, in persons: "births" in the year, and on 1 July the "population",
              "school_entrants" (aged 6), "school_age" (6-17) and "working_age" (15-64); and the
              "old_age_ratio" of those aged 65 and over to the last. It also has the
              "mean_union_age", "tfr_adjusted" and "progression_0_1" to "progression_2_3" of
              `period`, and with contraceptive use its shares of users, its
              "unmet_need", "aborted_share", "unintended_rate" and "abortion_rate"; and in persons,
              at ages 15 to 49, "unintended_pregnancies", "abortions", "traditional_users" and
              "modern_users", who are "short_acting_users", "long_acting_users" and
              "permanent_users".
            - `value`, `low`, `high`: the mean over all runs, and its band. `notes` say whether
              that is a 95% prediction interval, a 95% posterior interval or a range.
            - `noise`, `parameter_low`, `parameter_high`: the band's two parts, the 95% margin of
              the simulation and the spread over the parameter sets.
            - `difference`, `difference_low`, `difference_high`, `difference_noise`,
              `difference_parameter_low`, `difference_parameter_high`: the same six for the
              scenario less the base, run by run.
            - `sign`: "higher", "lower", "unclear", "disputed", or "none" where no run differs.
            - `probability_positive`: that the difference is above 0; NaN without a posterior.
            - `fit_error`, `run_error`: the Monte Carlo standard error of each end of the
              difference's interval, from the seed of the fit and from that of this run. NaN
              without a posterior, and the first also for a fit of an earlier model.
            - `forecast`: whether it lies past the data, wholly or in part.
            - `cumulative_difference`, `cumulative_difference_low`, `cumulative_difference_high`:
              for the indicators in persons, the sum of the differences up to that year.
        levers: None, unless a scenario states an indicator. By `scenario`, `indicator` and `year`:
            its value in the `base`, its `target`, and the value that was `reached`; and the `lever`
            that was moved, from its median `lever_base` to its median `lever_value`, with 95% of
            the draws from `lever_low` to `lever_high`.
        policy_effects: None, unless a scenario has a policy. By `scenario`, `policy`, `indicator`
            and `year`, the `value`, `low` and `high` of what that policy alone has brought up to
            then: "extra_births", which are "earlier_births" and "more_births"; and for cash, the
            "spending" on every recipient in years of GDP per head, and the extra
            "births_per_unit" of it. Without a population, they are per woman.
        population: persons on 1 July by `scenario`, `year`, `sex` and `age` (100 is 100 and over),
            as the column `population` with its band `low` to `high`. The bands hold only the
            uncertainty of fertility. None where there is no population to start from.
        population_inputs: the user's own tables for it as they were read, by argument.
        rates: the base's, as in a `Simulation`. So are `cohort_by_education` and the next two.
        period: also with the band `tfr_low` to `tfr_high`, and `forecast`.
        cohort: also with the band `low` to `high` of `completed`, and `forecast`.
        scenario_rates: by `scenario`, `year` and completed `age`, the `asfr` in births per
            woman-year, with its band `low` to `high`. None in a folder from before it existed.
        trajectories: None, unless asked for. Each `draw`'s `asfr` by `scenario`, `year` and `age`.
        histories: None, unless asked for. As in a `Simulation`, with the `scenario`, the `draw`,
            and the date at which the history is `censored`: her death, her 51st birthday or the
            end of the run. A `cohort` and a `woman` name the same woman in every scenario.
        alignment: None, unless the lives follow a statistical forecast or a projection. By
            `year`, that `projected` TFR and the `steered` one of the lives, in births per woman;
            and `age_misfit`, the sum of their misses in five-year age groups as a share of the TFR.
        implications: None likewise. The base's `value`, `low` and `high` by `cohort`,
            `education` ("all", "low", "middle" or "high") and `indicator`: "completed" in births
            per woman, the shares of women "childless", "parity_1", "parity_2" and "parity_3plus",
            and the level's "share" of the cohort.
        projection: None, or the table that the base is aligned to.
        latest: None, or the table of newer TFRs that it starts from.
        definitions: the scenarios as they were read, without the base.
        ensemble: the source's parameter sets, a row for each `member`, with its `loss`.
        estimates: a posterior's, as in a `Calibration`; or None.
        observed: the rates that the source was fitted to, or None.

    Examples:
        >>> change = {"childcare": {"work_penalty": {"scale": 0.5, "from": 2020}}}
        >>> table = comfert.scenario("Spain", change, until=2030, women=500).scenarios
        >>> rows = table.query("scenario == 'childcare' and indicator == 'tfr'").set_index("year")
        >>> print(rows["sign"][2019], rows["sign"][2025])
        none higher
    """

    command: ClassVar[str] = "scenario"
    TABLES: ClassVar[tuple[str, ...]] = (*EnsembleResult.TABLES, "scenarios")

    definitions: tuple[Scenario, ...]
    scenarios: pd.DataFrame
    projection: Projection | None = field(default=None, kw_only=True)
    latest: Projection | None = field(default=None, kw_only=True)
    alignment: pd.DataFrame | None = field(default=None, kw_only=True)
    implications: pd.DataFrame | None = field(default=None, kw_only=True)
    scenario_rates: pd.DataFrame | None = field(default=None, kw_only=True)
    trajectories: pd.DataFrame | None = field(default=None, kw_only=True)
    levers: pd.DataFrame | None = field(default=None, kw_only=True)
    policy_effects: pd.DataFrame | None = field(default=None, kw_only=True)
    population: pd.DataFrame | None = field(default=None, kw_only=True)
    population_inputs: Mapping[str, PopulationTable] = field(default_factory=dict, kw_only=True)

    @property
    def inputs(self) -> dict[str, Table | None]:
        given = {"projection": self.projection, "latest": self.latest, **self.population_inputs}
        return super().inputs | {kind: table for kind, table in given.items() if table}

    @property
    def notes(self) -> list[str]:
        return (
            scenario_warnings(self)
            + scenario_notes(self)
            + monte_carlo_notes(self.scenarios.query("indicator == 'tfr'"), "difference_")
            + people_notes(self.settings)
            + super().notes
        )

    @property
    def warnings(self) -> list[str]:
        return [*scenario_warnings(self), *super().warnings]

    @property
    def source_notes(self) -> list[str]:
        people = self.settings.get("population", {})
        return people.get("notes", [])[: "sources" in people] + super().source_notes

    @property
    def credits(self) -> dict[str, str]:
        sources = self.settings.get("population", {}).get("sources", {})
        return super().credits | {table_title(kind): words for kind, words in sources.items()}

    def _future_notes(self) -> list[str]:
        model, settings = self.model, self.settings
        notes = base_notes.latest_notes(self.latest) if self.latest else []
        if self.projection and self.alignment is not None:
            return notes + base_notes.alignment_notes(
                model, settings, self.projection, self.alignment
            )
        if "forecast" not in settings or self.observed is None:
            return super()._future_notes()
        if settings["forecast"] == "statistical":
            notes += base_notes.statistical_notes(model, settings, self.alignment)
        else:
            notes += base_notes.prediction_notes(model, settings)
        return notes + base_notes.hindsight_notes(model, settings["until"], self.observed)

    def extra_files(self) -> dict[str, str | pd.DataFrame]:
        files = super().extra_files() | scenario_files(self.definitions, self.settings["until"])
        tables = {file: getattr(self, name) for file, name in _OPTIONAL.items()}
        return files | {file: table for file, table in tables.items() if table is not None}

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        policies = folder / POLICY_FILE if POLICY_FILE in record["files"] else None
        model = stored_model(folder, record)
        defined = read_scenarios(folder / SCENARIO_FILE, model, policies).scenarios
        for file in _OPTIONAL.keys() & set(record["files"]):
            fields[_OPTIONAL[file]] = read_result(folder / file)
        for kind in record["inputs"].keys() & {"projection", "latest"}:
            fields[kind] = read_input(folder, record, kind, partial(_stored_table, Projection))
        fields["population_inputs"] = {
            kind: read_input(folder, record, kind, partial(_stored_table, table))
            for kind, table in POPULATION_INPUTS.items()
            if kind in record["inputs"]
        }
        return super().from_folder(folder, record, definitions=defined, **fields)


def _stored_table(kind: type[Table], path: Path) -> Table:
    return kind(read_result(path), path.name, checksum(read_bytes(path)))


# Among hundreds of years and indicators, a lone one is now and then disputed by chance.
SHORTEST_DISPUTE = 3


def scenario_warnings(result: Scenarios) -> list[str]:
    notes, table = [], result.scenarios
    for scenario in result.definitions:
        rows = table[table["scenario"] == scenario.name]
        notes += jump_cautions(scenario.name, rows[rows["indicator"] == "tfr"])
        if disputes := _disputes(rows):
            notes.append(
                f"The ensemble disagrees on the sign of the effect of {scenario.name!r}: "
                f"{'; '.join(disputes)}."
            )
    return notes


def scenario_notes(result: Scenarios) -> list[str]:
    notes = []
    for scenario in result.definitions:
        for change in scenario.changes:
            subject = f"In {scenario.name!r}, the"
            if change.clock == "cohort" and change.start is not None:
                notes.append(
                    f"{subject} date of {change.target} is a birth cohort: women born in "
                    f"{change.start} turn 20 in {change.start + 20}."
                )
            if change.action == "replace":
                subject = f"{subject} shares by {change.target}"
                span = change.start or result.model.first_cohort, result.settings["until"]
                notes += coverage_notes(subject, change.amount, *span)
                notes += [f"{subject}: {note}" for note in change.amount.notes]
    return notes


def _disputes(rows: pd.DataFrame) -> list[str]:
    """Such as "tfr in 2031-2040"."""
    found = []
    for indicator, part in rows[rows["sign"] == "disputed"].groupby("indicator", sort=False):
        by_cohort = part["cohort"].notna().all()
        times = part["cohort" if by_cohort else "year"].astype(int)
        stretches = [run for _, run in times.groupby((times.diff() != 1).cumsum())]
        spans = [f"{run.min()}-{run.max()}" for run in stretches if len(run) >= SHORTEST_DISPUTE]
        if spans:
            found.append(f"{indicator} {'for the cohorts' if by_cohort else 'in'} {listing(spans)}")
    return found
