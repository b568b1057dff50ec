"""Each scenario in persons: its population is projected in every run, beside the base's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.ndimage import binary_dilation

from inputs import InputError, ReadOptions
from inputs.errors import listing, option
from inputs.population import read_inputs
from inputs.population.tables import SEXES, PopulationTable
from inputs.tabular.choices import confined_to

from ..model.constants import MAIN_AGES, Array
from ..model.determinants import in_groups
from ..model.indicators import AGES as FERTILE_AGES
from ..model.indicators import ratio
from ..model.parameters import LATEST_YEAR
from ..options import TableSource
from ..population.assumptions import Assumptions
from ..population.projection import FEMALE, Fertility, People
from ..population.schedules import AGES
from ..population.timeline import Timeline, with_totals
from .bands import SMOOTHED_YEARS, compared, effect, level
from .changes import MIGRATION, Change
from .definitions import BASE, Scenario, placed
from .experiment import PER_WOMAN, Design, Ensemble, Experiment

# The first and last completed age on 1 July.
AGE_GROUPS = {
    "population": (0, 100),
    "school_entrants": (6, 6),
    "school_age": (6, 17),
    "working_age": (15, 64),
}
OLD_AGES = (65, 100)
RATIO = "old_age_ratio"
MOST_LACKING = 0.005  # of the population: emigrants in one year who may be missing, without a note
ONLY_FERTILITY = (
    "The bands of births and people hold only the uncertainty of fertility. Death rates and "
    "migrants are the same in every draw, and migration is often the larger doubt."
)

Files = TableSource | Sequence[TableSource]


class Counted(NamedTuple):
    rows: list[pd.DataFrame]  # for the table `scenarios`
    population: pd.DataFrame | None
    settings: dict[str, Any]  # its `notes`, and with a population the `sources` of its inputs
    births: dict[str, Array] | None = None  # of every variant, as [member, replicate, year]


@dataclass(frozen=True)
class Headcount:
    """What the user asked of the projection, checked before anything is simulated.

    Without `assumptions` there is no population, and `notes` say why.
    """

    assumptions: Assumptions | None
    scenarios: Sequence[Scenario]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        design: Design,
        scenarios: Sequence[Scenario],
        files: Mapping[str, Files | None],
        reading: Mapping[str, Any],
    ) -> Self:
        """`files` are by the names of their arguments, and `reading` is from `share_reading`."""
        model = design.ensemble.model
        country = model.country if model.country.code else None
        closed = _is_none(files[MIGRATION])
        choices = ReadOptions(
            where=reading["where"], sheet=reading["sheet"], columns=reading["columns"]
        )
        given = read_inputs(_tables(files), reading["population"] or model.country.name, choices)
        if country is None and not given:
            return cls(None, scenarios, [_no_population(model.country.name, scenarios)])
        chosen = Assumptions.of(country, given, closed=closed, last_fitted=model.fitted_years[1])
        first, last = design.years[0], design.until
        if not any(first <= year <= last for year in chosen.population.years):
            cause = (
                f"The population is of {chosen.base_date}, outside the run of {first} to {last}."
            )
            if given:
                remedy = f"Give one within those years, or raise {option('until')}."
                raise InputError(cause, remedy)
            return cls(None, scenarios, [f"{cause} So there are rates, but no counts of people."])
        for one in scenarios:
            for change in _of_migration(one.changes):
                with placed(f"Scenario {one.name!r}, {MIGRATION}"):
                    _check(change, chosen)
        return cls(chosen, scenarios, chosen.cautions(last))

    @property
    def given(self) -> Mapping[str, PopulationTable]:
        return self.assumptions.given if self.assumptions else {}

    def projector(self, experiment: Experiment) -> "Projector | None":
        if self.assumptions is None:
            return None
        changed_from = _first_change(experiment)
        line = _timeline(self.assumptions, experiment.design, changed_from)
        line = line.anchored(_fertility(experiment, BASE, line))
        years = line.years[line.years <= experiment.design.until]
        return Projector(experiment, line, years, changed_from)

    def count(self, experiment: Experiment, projector: "Projector | None") -> Counted:
        """Of a variant that is none of its scenarios, only the births are kept."""
        if (assumptions := self.assumptions) is None or projector is None:
            return Counted([], None, {"notes": self.notes})
        design, years = experiment.design, projector.years
        notes = [*self.notes, *_start_notes(assumptions, years[0], projector.changed_from)]
        posterior = design.ensemble.is_posterior
        rows, tables, lacking, births = [], [], {}, {}
        shown = {one.name: one for one in [Scenario(BASE, "", ()), *self.scenarios]}
        for one in (shown.get(name, Scenario(name, "", ())) for name in experiment.runs):
            people = projector.people(one.name, one.changes)
            births[one.name] = people.births
            if one.name not in shown:
                continue
            figures = projector.figures(one.name, people)
            bands = _bands(people.persons, posterior)
            if one.name == BASE:
                base, base_figures, base_bands = people, figures, bands
            bands = np.where((people.persons == base.persons).all(axis=(0, 1)), base_bands, bands)
            rows += [
                pd.DataFrame({"scenario": one.name, "year": years, "indicator": name})
                .assign(**_compared(name, figures[name], base_figures[name], design.ensemble))
                .assign(forecast=years > design.ensemble.model.fitted_years[1])
                for name in figures
            ]
            tables.append(_table(one.name, years, bands))
            lacking[one.name] = ratio(people.lacking, figures["population"], empty=1.0).mean((0, 1))
        notes += _lacking_notes(lacking, years, assumptions)
        settings = {"sources": assumptions.sources(), "notes": [assumptions.summary(), *notes]}
        return Counted(rows, pd.concat(tables, ignore_index=True), settings, births)


class Projector(NamedTuple):
    """Projects the population in each run of an experiment's variants, over its `years`."""

    experiment: Experiment
    line: Timeline
    years: Any
    changed_from: int | None

    def people(self, variant: str, changes: Sequence[Change]) -> People:
        """With any of these that are of migration, as [member, replicate, year, ...]."""
        line, design, migrants = self.line, self.experiment.design, self.line.migrants
        for change in _of_migration(changes):
            migrants = _changed_migrants(change, line.years, migrants)
        fertility = _fertility(self.experiment, variant, line)
        people = replace(line, migrants=migrants).project(fertility)
        shape = len(design.members), design.replicates, len(line.years)
        return People(*(x.reshape(*shape, *x.shape[2:])[:, :, : len(self.years)] for x in people))

    def figures(self, variant: str, people: People) -> dict[str, Array]:
        return _indicators(people) | _of_use(self.experiment, variant, people, self.years)


def share_reading(
    options: Mapping[str, Any], files: Mapping[str, Files | None], has_rates: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The options that describe a file of rates, and those that describe these files.

    Beside a file of rates, these get `population` and whatever is confined to them by name.
    """
    nothing = dict.fromkeys(options)
    if not _tables(files):
        return dict(options), nothing
    if not has_rates:
        return nothing, dict(options)
    parts = {name: confined_to(files, name, value) for name, value in options.items()}
    of_people = {name: own for name, (own, _) in parts.items()}
    of_rates = {name: rest for name, (_, rest) in parts.items()}
    return of_rates, of_people | {"population": options["population"]}


def _is_none(source: Files | None) -> bool:
    sources = source if isinstance(source, list | tuple) else [source]
    return [x.lower() if isinstance(x, str) else None for x in sources] == ["none"]


def _tables(files: Mapping[str, Files | None]) -> dict[str, Files]:
    """Those that are to be read."""
    return {
        name: source
        for name, source in files.items()
        if source is not None and not (name == MIGRATION and _is_none(source))
    }


def _of_migration(changes: Sequence[Change]) -> list[Change]:
    return [change for change in changes if change.target == MIGRATION]


def _check(change: Change, assumptions: Assumptions) -> None:
    if change.start is not None and change.start < assumptions.base_year:
        raise InputError(
            f"it cannot change before the base population of {assumptions.base_date}.",
            f"Start in {assumptions.base_year} or later, or give an earlier "
            f"{option('base_population')}.",
        )
    if change.action == "scale" and change.amounts(np.arange(LATEST_YEAR)).min() < 0:
        raise InputError("a scale cannot be negative.", "Use `set` for a net loss of people.")
    if change.action == "scale" and assumptions.migration is None:
        raise InputError(
            f"there is none to scale, under {option('migration', 'none')}.",
            "Leave that out, or `set` the net migrants of a year.",
        )


def _changed_migrants(change: Change, years: Any, migrants: Array) -> Array:
    """A scale multiplies those of every age. The other actions are on a year's net total."""
    if change.action == "scale":
        after = migrants * change.amounts(years)[:, None, None]
    else:
        after = with_totals(migrants, change.operation(years, migrants.sum(axis=(1, 2))))
    return change.phased(years[:, None, None], migrants, after)


def _first_change(experiment: Experiment) -> int | None:
    """The first year in which any scenario's fertility differs from the base's."""
    base = experiment.rates()
    differs = [(experiment.rates(name) != base).any(axis=(0, 1, 3)) for name in experiment.runs]
    years = experiment.design.years[np.any(differs, axis=0)]
    return int(years[0]) if len(years) else None


def _is_counted(assumptions: Assumptions, start: int, changed_from: int | None) -> bool:
    """Whether a population of that year comes before every changed birth."""
    return changed_from is None or start < changed_from + assumptions.population.january


def _timeline(assumptions: Assumptions, design: Design, changed_from: int | None) -> Timeline:
    """From the last known population that no scenario has changed, to the run's end.

    A run that ends between two known populations goes on to the later one.
    """
    known = [year for year in assumptions.population.years if year >= design.years[0]]
    starts = [y for y in known if y <= design.until and _is_counted(assumptions, y, changed_from)]
    last = next((year for year in known if year >= design.until), design.until)
    return Timeline.of(assumptions, max(starts, default=known[0]), last)


def _fertility(experiment: Experiment, name: str, line: Timeline) -> Fertility:
    years = experiment.design.years
    rates = experiment.rates(name)[:, :, line.years.clip(max=years[-1]) - years[0]]
    return Fertility(rates.reshape(-1, *rates.shape[2:]), int(FERTILE_AGES[0]))


def _indicators(people: People) -> dict[str, Array]:
    """Each as [member, replicate, year]."""
    by_age = people.persons.sum(axis=3)

    def aged(first: int, last: int) -> Array:
        return np.asarray(by_age[..., first : last + 1].sum(axis=-1))

    counts = {name: aged(*ages) for name, ages in AGE_GROUPS.items()}
    return {"births": people.births, **counts, RATIO: ratio(aged(*OLD_AGES), counts["working_age"])}


def _of_use(experiment: Experiment, name: str, people: People, years: Any) -> dict[str, Array]:
    """Users and pregnancies: each run's rates, times its own women."""
    women = in_groups(people.persons[..., FEMALE, MAIN_AGES[0] : MAIN_AGES[1] + 1])
    rows, found = years - experiment.design.years[0], {}
    for indicator in experiment.runs[name][0][PER_WOMAN]:
        rates = experiment.values(name, PER_WOMAN, indicator)
        rates = rates.reshape(*women.shape[:2], -1, women.shape[-1])
        found[indicator] = (rates[:, :, rows] * women).sum(axis=-1)
    return found


def _compared(name: str, runs: Array, base: Array, ensemble: Ensemble) -> dict[str, Any]:
    posterior, steady = ensemble.is_posterior, ensemble.is_steady
    columns = compared(runs, base, (0.0, np.inf), posterior=posterior, steady=steady)
    if name == RATIO:
        return columns
    total = effect((runs - base).cumsum(axis=2), posterior=posterior, steady=steady).band
    return columns | {
        "cumulative_difference": total.value,
        "cumulative_difference_low": total.low,
        "cumulative_difference_high": total.high,
    }


def _bands(persons: Array, posterior: bool) -> Array:
    """[value, low and high, year, sex, age]

    Only those born in the run differ between draws, and their boys and girls in step. Along the
    ages they are as births over time, so the years are laid end to end, with gaps of zeros that
    `level` does not smooth across.
    """
    value = persons.mean(axis=(0, 1))
    ranges = np.ptp(persons, axis=(0, 1))
    varies = ranges.any(axis=1).ravel()
    margins = np.zeros((3, len(varies)))
    if varies.any():
        taken = binary_dilation(varies, iterations=SMOOTHED_YEARS)
        both = persons.sum(axis=3).reshape(*persons.shape[:2], -1)
        band = level(both.compress(taken, axis=2) * varies[taken], posterior=posterior)
        margins[:, varies] = (np.array(band[:3]) - band.value)[:, varies[taken]]
    shares = ratio(ranges, ranges.sum(axis=1, keepdims=True), empty=0.0)
    return np.asarray((value + margins.reshape(3, len(value), 1, -1) * shares).clip(0))


def _table(name: str, years: Any, bands: Array) -> pd.DataFrame:
    axes = {"scenario": [name], "year": years, "sex": SEXES, "age": AGES}
    cells = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    value, low, high = bands.reshape(3, -1)
    return cells.assign(population=value, low=low, high=high)


def _no_population(name: str, scenarios: Sequence[Scenario]) -> str:
    idle = " A change of migration has no effect." * any(
        _of_migration(x.changes) for x in scenarios
    )
    return (
        f"No population is bundled for {name}, so there are rates, but no counts of people.{idle} "
        "For those, give --base-population, --death-rates and --migration."
    )


def _start_notes(assumptions: Assumptions, start: int, changed_from: int | None) -> list[str]:
    notes = []
    if start < assumptions.base_year:
        notes.append(
            f"People are counted from {start}. Up to {assumptions.base_year}, the base's migrants "
            "are those that carry it through each known population; every scenario has the same."
        )
    if not _is_counted(assumptions, start, changed_from):
        notes.append(
            f"Fertility changes from {changed_from}, but the first population is of {start}. "
            "Births that were gained or lost before then are in no count of people."
        )
    return notes


def _lacking_notes(lacking: dict[str, Array], years: Any, assumptions: Assumptions) -> list[str]:
    """Of emigrants who outnumber their cohort. A file that has them from the start is refused."""
    if "migration" in assumptions.given and (lacking[BASE][:6] > 10 * MOST_LACKING).any():
        raise InputError(
            f"{assumptions.given['migration'].source} has more emigrants of some ages than "
            f"{assumptions.population.source} has people.",
            "Give both in persons and for the same population, with the migrants of one year.",
        )
    found = [
        f"{name!r} from {years[shares > MOST_LACKING][0]}"
        for name, shares in lacking.items()
        if (shares > MOST_LACKING).any()
    ]
    return [
        f"Emigration empties some ages in {listing(found)}, so fewer leave than was assumed."
    ] * bool(found)


def people_notes(settings: Mapping[str, Any]) -> list[str]:
    """From what a run keeps of its `Counted`, if it is new enough to have one."""
    kept = settings.get("population", {})
    return [ONLY_FERTILITY] * ("sources" in kept) + list(kept.get("notes", ()))
