"""Run the model, and hold what came of it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd

from inputs import InputError
from inputs.errors import listing, option
from inputs.limits import MOST_HISTORIES, MOST_WOMEN
from inputs.options import File
from inputs.tables import Shares, Table
from inputs.tabular.sheet import WARNING

from . import options
from .model import indicators
from .model.custom import Mechanism
from .model.engine import Counts, run
from .model.indicators import MAIN_AGES, histories_in_parts
from .model.parameters import CATALOGUE, LATEST_YEAR, Parameters, parameters_toml
from .model.specification import Model
from .model.transitions import SHARES
from .options import ParameterSource, TableSource
from .progress import stages
from .results import Result, package_versions
from .sources import PARAMETER_FILE, load_model, mechanism_file, stored_model
from .storage import read_result
from .surveys import DOUBT

PAPER = (
    "Ciganda and Todd (2019), The Limits to Fertility Recuperation, MPIDR Working Paper 2019-024"
)
# How the gravest notes open. A fit's caveats are stored as plain text, so this is their only mark.
GRAVE = (
    *("The fit is poor", "The fit is only fair", "The intervals are unreliable"),
    *("The model follows this", "Emigration empties"),
)
# Women whose histories are held at once: as the kernel's arrays, and as a table.
HELD_AS_ARRAYS = 2_000_000
HELD_AS_TABLE = 200_000


@dataclass(frozen=True)
class _Lives:
    """A run's histories, part by part. Each lot of cohorts comes from a run with the same seed."""

    model: Model
    run: Callable[..., Counts]
    lots: list[range]
    only_lot: Counts | None  # a small run need not be repeated

    def __iter__(self) -> Iterator[pd.DataFrame]:
        for lot in self.lots:
            counts = self.only_lot or self.run(histories=lot)
            yield from histories_in_parts(self.model, counts, HELD_AS_TABLE)


class _WholeWhenRead:
    """A field for histories, which stay in parts until they are read. Saving does not read them."""

    def __get__(self, result: Simulation | None, owner: type) -> pd.DataFrame | None:
        if result is None:
            return None
        if isinstance(lives := vars(result)["histories"], _Lives):
            self.__set__(result, pd.concat(lives, ignore_index=True))
        table: pd.DataFrame | None = vars(result)["histories"]
        return table

    def __set__(self, result: Simulation, lives: pd.DataFrame | _Lives | None) -> None:
        vars(result)["histories"] = lives


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """The period and cohort fertility of simulated women, as `simulate` returns it.

    Ages are in years and shares run from 0 to 1. A cell is NaN where there is nobody to average
    over. `plot` draws "rates", "tfr", "mean_age", "completed", "education", "family_sizes",
    "childless", "first_birth_age", "birth_interval", "in_union", "union_age", "mean_union_age",
    "desired" and "unplanned". With contraceptive use, as after a default calibration, it also draws
    "use", "use_of_all", "method_mix", "pregnancies" and "indices".

    Attributes:
        rates: by `year` and completed `age` from 12 to 50, the age-specific fertility rate `asfr`
            in births per woman-year, its parts by birth order `asfr_1` to `asfr_5plus`, and the
            share `in_union`.
        period: a row for each calendar `year`.

            - `tfr`, `tfr_1` to `tfr_5plus`: the total fertility rate, in all and by birth order.
            - `mean_age`, `mean_age_1` to `mean_age_5plus`: the mean age at childbearing, likewise.
            - `unplanned`, `unwanted`: shares of births. Unplanned is mistimed or unwanted.
            - `desired`: the mean desired family size of women aged 20 to 50 in a union.
            - `birth_interval`: the median months since the previous birth.
            - `norm`, `working`: the model's norm of family size, and the share of women aged 14
              to 50 who work.
            - `mean_union_age`: the mean age of the year's schedule of first unions.
            - `tfr_adjusted`: Bongaarts and Feeney's tempo-adjusted TFR, by birth order. It is NaN
              in the first and the last year, and is several times as noisy as the TFR.
            - `progression_0_1` to `progression_3_4`: period parity progression ratios, of women
              who would live by the year's chances of a birth at each age and parity.
            - `extrapolated`: whether the year is outside those that were fitted.

            With contraceptive use it also has these, of women aged 15 to 49 by their real age
            structure.

            - `modern_use`, `traditional_use`, `unmet_need`: shares of the women in a union.
              `use_for_stopping` and `unmet_for_stopping` are the parts of any use and of unmet
              need that are for limiting; the rest is for spacing.
            - `modern_use_all`, `modern_use_single`: shares of all women, and of those in no union.
            - `long_acting_share`, `permanent_share`: of modern users; the rest use short-acting
              methods.
            - `unintended_rate`, `abortion_rate`, `miscarriage_rate`: unintended pregnancies,
              induced abortions and miscarriages per 1,000 women. `aborted_share` is the second
              over the first.
            - `index_marriage`, `index_contraception`, `index_abortion`, `index_insusceptibility`:
              Bongaarts's indices, from 0, where a determinant prevents every birth, to 1.
        cohort: a row for each birth `cohort` born 51 or more years before the last year, about
            its women who reach 50.

            - `completed`: completed cohort fertility, in births per woman.
            - `childless`, `parity_0` to `parity_5plus`: the parity distribution.
            - `progression_0_1` to `progression_4_5`: parity progression ratios.
            - `mean_age`, `mean_age_1`: the mean age at all births, and at first births.
            - `unplanned`, `unwanted`: shares of its births.
            - `ever_in_union`, `union_age`: the share who formed a union, and the age by which
              half had.
            - `desired`, `gap`: among those, desired family size, and achieved less desired.
            - `women`: how many simulated women the row rests on.
            - `extrapolated`: whether any of its ages 15 to 49 is outside the fitted years.
        cohort_by_education: the same without `union_age`, by `cohort` and `education`: "low"
            (primary at most), "middle" or "high" (post-secondary).
        histories: None, unless `simulate` kept them. A row for each birth, and one of order 0 for
            each childless woman. Dates are decimal years, and NaN for what has not happened.

            - `cohort`, `woman`: together, her identity.
            - `weight`: her cohort's relative size. Use it when pooling cohorts.
            - `born`, `union`, `separation`, `death`: her dates.
            - `education`, `schooling` in years, `works`, and final `parity`.
            - `desired`: the family size that she wants, if she has been in a union.
            - `premarital`: whether she conceived her first child before any union. Without
              contraceptive use, that began her union.
            - `order`, `birth`, `age`: this birth's order and date, and her exact age then.
            - `kind`: "planned", "mistimed" or "unwanted".
            - `child_death`: the date, if the child died before five.
            - `sex`, `abortions`: where the model has them, the child's "female" or "male", and
              the number of her induced abortions.
        model: the parameters and tables that were simulated.

    Examples:
        >>> run = comfert.simulate("Spain", women=500, histories=True)
        >>> first_births = run.histories.query("cohort == 1960 and order == 1")
        >>> print(20 < first_births["age"].median() < 30)
        True
    """

    command: ClassVar[str] = "simulate"
    TABLES: ClassVar[tuple[str, ...]] = tuple(indicators.TABLES)

    model: Model
    settings: dict[str, Any]
    seed: int
    versions: dict[str, str]
    rates: pd.DataFrame
    period: pd.DataFrame
    cohort: pd.DataFrame
    cohort_by_education: pd.DataFrame
    histories: pd.DataFrame | None

    @property
    def parameters(self) -> Parameters:
        """The value of every parameter, read like a dictionary."""
        return self.model.parameters

    @property
    def inputs(self) -> dict[str, Table | None]:
        return {kind: getattr(self.model, kind) for kind in ("education", "work", "mortality")}

    @property
    def headline(self) -> dict[str, float]:
        """The last `year`, with its `tfr` and `mean_age`."""
        last = self.period.iloc[-1]
        return {"year": int(last["year"]), **{n: float(last[n]) for n in ("tfr", "mean_age")}}

    @property
    def notes(self) -> list[str]:
        return model_notes(self.model, self.settings["until"], self.inputs)

    @property
    def warnings(self) -> list[str]:
        return [x for x in self.notes if x.startswith(GRAVE) or WARNING in x or DOUBT in x]

    @property
    def source_notes(self) -> list[str]:
        bundled = {kind: x for kind, x in self.inputs.items() if x and not is_users(x)}
        profile = [note for note in self.model.caveats if "(the profile of " in note]
        return [*profile, *table_notes(bundled), *_dating_notes(self.model, self.settings["until"])]

    @property
    def subject(self) -> str:
        return self.model.country.name

    @property
    def credits(self) -> dict[str, str]:
        absent = dict.fromkeys(self.model.inferred, "inferred, not observed")
        return {
            table_title(kind): table.source if table else absent.get(kind, "none")
            for kind, table in self.inputs.items()
        } | {"Model": PAPER}

    def record(self) -> dict[str, Any]:
        model = self.model
        return {
            "country": asdict(model.country),
            "model": {
                "first_cohort": model.first_cohort,
                "fitted_years": model.fitted_years,
                "inferred": model.inferred,
                "origin": model.origin,
                "caveats": model.caveats,
                "parameters": dict(model.parameters),
                "changed_from": {name: model.fitted_parameters[name] for name in model.changed},
            }
            | (
                {"mechanisms": [own.record() for own in model.mechanisms]}
                if model.mechanisms
                else {}
            ),
        }

    def extra_files(self) -> dict[str, str | pd.DataFrame]:
        tables = {mechanism_file(n): own.frame() for n, own in enumerate(self.model.mechanisms)}
        return {PARAMETER_FILE: parameters_toml(self.parameters), **tables}

    def files_in_parts(self) -> dict[str, Iterable[pd.DataFrame]]:
        lives = vars(self)["histories"]
        if lives is None:
            return {}
        return {"histories.parquet": lives if isinstance(lives, _Lives) else [lives]}

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        kept = record["settings"].get("histories")
        fields["histories"] = read_result(folder / "histories.parquet") if kept else None
        return super().from_folder(folder, record, model=stored_model(folder, record), **fields)


Simulation.histories = _WholeWhenRead()  # type: ignore[assignment]


def simulate(
    source: File | Model | Simulation,
    *,
    women: int = 20_000,
    until: int | None = None,
    parameters: ParameterSource | None = None,
    education: TableSource | None = None,
    work: TableSource | None = None,
    mortality: TableSource | None = None,
    where: Mapping[str, object] | None = None,
    sheet: str | Sequence[str] | None = None,
    columns: File | Mapping[str, object] | None = None,
    mechanisms: Iterable[Mechanism] | None = None,
    histories: bool = False,
    seed: int = 1,
    threads: int | None = None,
    progress: bool = False,
) -> Simulation:
    """Simulate the reproductive lives of a country's women, one birth cohort after another.

    Args:
        source: France, Ireland or Spain, which have published parameters. For any other country,
            the result of `calibrate` or its run folder. Or a `Model`.
        women: how many to simulate in each birth cohort. More give less Monte Carlo noise.
        until: the last calendar year; by default the last that the parameters were fitted to.
        parameters: values to change, as a mapping or a TOML file; `parameters()` lists them. A
            value may be a path over time, as in `{"work_penalty": {2029: 0.5, 2035: 0.25}}`.
        education: a table of women's attainment in place of the source's, with `cohort` and its
            shares `low`, `middle` and `high`; or a file of Barro and Lee.
        work: likewise, of the share who work at each of those levels; or of labour force
            participation by year.
        mortality: likewise, of women's death rates, with `year`, `age` and `rate`. With "none",
            nobody dies.
        where: the rows of those tables to read, as `{"region": "North"}`.
        sheet: their worksheet, or a list of several.
        columns: a map of their columns and codes, as in `ReadOptions`.
        mechanisms: rules of your own to add, each a `Mechanism`.
        histories: whether to keep every woman's birth history.
        seed: the same seed gives the same numbers, on any number of threads.
        threads: how many to use; by default, all cores.
        progress: whether to show progress on standard error.

    Returns:
        A `Simulation`, whose help gives every column of these DataFrames.

        - `rates`: `asfr` in births per woman-year, by `year` and `age`.
        - `period`: by `year`, the total fertility rate `tfr` and the `mean_age` at
          childbearing, also by birth order.
        - `cohort`, `cohort_by_education`: by birth `cohort`, `completed` fertility in births
          per woman, the share `childless`, and parity progression ratios.
        - `histories`: if they were kept, a row for each birth.

    Raises:
        InputError: if the source has no parameters, or an option or a table is invalid.

    Examples:
        >>> run = comfert.simulate("Spain", women=2000)
        >>> tfr = run.period.set_index("year")["tfr"]
        >>> print(tfr[1970].round(), tfr[2000].round())
        3.0 1.0
    """
    model = load_model(
        source,
        parameters=parameters,
        education=education,
        work=work,
        mortality=mortality,
        mechanisms=mechanisms,
        reading={"where": where, "sheet": sheet, "columns": columns},
    )
    women = options.whole_number("women", women, 1, MOST_WOMEN)
    until = model.fitted_years[1] if until is None else until
    until = options.whole_number("until", until, model.first_year, LATEST_YEAR)
    seed, threads = options.whole_number("seed", seed, 0), options.thread_count(threads)
    cohorts = until - model.first_cohort + 1
    if histories and women * cohorts > MOST_HISTORIES:
        raise InputError(
            f"The histories of {women * cohorts:,} women are more than the limit of "
            f"{MOST_HISTORIES:,}.",
            f"Lower {option('women')} to {MOST_HISTORIES // cohorts}.",
        )
    step = max(HELD_AS_ARRAYS // women, 1)
    lots = [range(first, first + step) for first in range(0, cohorts, step)]
    keeps_all = bool(histories) and len(lots) == 1
    again = partial(run, model, women=women, until=until, seed=seed, threads=threads)
    with stages(progress) as begin:
        counts = again(histories=keeps_all, on_year=begin("Simulating", cohorts))
    fields = simulation_fields(model, counts)
    if histories:
        fields["histories"] = _Lives(model, again, lots, counts if keeps_all else None)
    settings = {"women": women, "until": until, "histories": bool(histories)}
    return Simulation(settings=settings, seed=seed, **fields)


def simulation_fields(model: Model, counts: Counts) -> dict[str, Any]:
    """The fields of a result that follow from the kernel's counts."""
    return {
        "model": model,
        "versions": package_versions(),
        **{name: build(model, counts) for name, build in indicators.TABLES.items()},
        "histories": None,
    }


def model_notes(
    model: Model, until: int, tables: Mapping[str, Table | None], *, level: bool = True
) -> list[str]:
    notes = list(model.caveats)
    if model.changed:
        notes.append(
            f"Changed from the fitted value: {listing(model.changed, most=40)}. A new value or "
            "path holds for all time, the fitted years too; a scenario can start from a year."
        )
    notes += [f"The user's own mechanism {own!r}." for own in model.mechanisms]
    if model.inferred:
        notes.append(
            f"The shares of women by {listing(model.inferred)} were inferred from fertility, not "
            "observed: they are logistic curves placed by the fit."
        )
    first, last = model.fitted_years
    outside = [f"before {first}"] * (model.first_year < first) + [f"after {last}"] * (until > last)
    if outside:
        notes.append(
            f"The parameters were fitted to {first}-{last}. Years {listing(outside)} are "
            f"extrapolated{', and a path stays level outside its knots' * level}."
        )
    notes += _dating_notes(model, until)
    if model.mortality is None:
        notes.append("Nobody dies in this run.")
    return list(dict.fromkeys([*notes, *table_notes(tables)]))


def _dating_notes(model: Model, until: int) -> list[str]:
    notes = []
    for name in SHARES:
        if (shares := getattr(model, name)) is not None:
            notes += coverage_notes(f"The shares by {name}", shares, model.first_cohort, until)
    by_cohort = [
        name
        for name, value in model.parameters.items()
        if isinstance(value, dict) and CATALOGUE[name].clock == "cohort"
    ]
    if by_cohort:
        notes.append(f"Dates in the path of {listing(by_cohort)} are birth cohorts, not years.")
    return notes


def is_users(table: Table) -> bool:
    """Whether it was read from a file or a DataFrame. A bundled one is named for its publisher."""
    return re.search(r"\w\.[a-zA-Z]\w{0,7}\b|DataFrame", table.source) is not None


def table_title(kind: str) -> str:
    return kind.replace("_", " ").capitalize()


def table_notes(tables: Mapping[str, Table | None]) -> tuple[str, ...]:
    """What was assumed or doubted in reading these tables."""
    return tuple(
        f"{table_title(kind)} ({table.source}): {note}"
        for kind, table in tables.items()
        if table is not None
        for note in table.notes
    )


def coverage_notes(subject: str, shares: Shares, first_cohort: int, until: int) -> list[str]:
    """Where a table falls short of the cohorts that have children in the run."""
    notes, (start, end) = [], shares.table["cohort"].iloc[[0, -1]]
    if start > first_cohort:
        notes.append(f"{subject} start with the cohort of {start}; earlier ones copy it.")
    if end < until - MAIN_AGES[0]:
        notes.append(f"{subject} are extended past the cohort of {end}, their last.")
    return notes
