"""How the base goes on past the data: as a forecast of some kind, or along a projection."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol, Self, get_args

from inputs import InputError, Projection, ReadOptions, suggest
from inputs.errors import listing, option

from ..execution import Scheduler
from ..forecasting.discrepancy import Discrepancy, departures
from ..forecasting.paths import walks_of, wandering
from ..model.constants import Array
from ..options import TableSource
from . import outlook
from .anchoring import adjusted, by_single_age
from .experiment import Design, Ensemble, Experiment, read_rates_alone
from .following import Following
from .projection import (
    covering,
    edition_for,
    find_latest,
    find_projection,
    is_file,
    last_known,
    refuse_idle_options,
    with_observed,
)

ForecastKind = Literal["statistical", "predictive", "level"]
KINDS: Sequence[str] = get_args(ForecastKind)
DEFAULT_YEARS = 30  # past the data


class Future(Protocol):
    """`design` has the members to run, and `adjust` gives their runs the rates to report."""

    design: Design

    def adjust(self, experiment: Experiment) -> Experiment: ...

    def settings(self) -> dict[str, Any]: ...


class Level:
    """The model as it was fitted, with each path level after its last knot."""

    def __init__(self, design: Design) -> None:
        self.design = design

    def adjust(self, experiment: Experiment) -> Experiment:
        return experiment

    def settings(self) -> dict[str, Any]:
        return {}


class Predictive:
    """From the observed rates, with a future of its own for each draw's paths and discrepancy."""

    def __init__(self, design: Design) -> None:
        ensemble = design.ensemble
        self.walks = walks_of(ensemble.model, ensemble.cells, ensemble.estimates)
        members = wandering(design.members, self.walks, design.seed, design.until)
        self.design = replace(design, members=members)

    def adjust(self, experiment: Experiment) -> Experiment:
        design, simulated = self.design, experiment.rates().mean(axis=(0, 1))
        observed = by_single_age(design.ensemble.observed_cells, design.years)
        carried = Discrepancy.carried(simulated, observed, design.last_fitted)
        expected = carried.added_to(simulated)
        factors = departures(expected, design.last_fitted, len(design.members), design.seed)
        return adjusted(experiment, [carried.times(factor) for factor in factors])

    def settings(self) -> dict[str, Any]:
        return {"forecast": "predictive", "walks": {w.name: round(w.drift, 4) for w in self.walks}}


@dataclass(frozen=True)
class Base:
    """What the user asked of the base, checked and read before anything is simulated."""

    ensemble: Ensemble
    kind: str  # one of KINDS, or "aligned"
    edition: int
    projection: Projection | None = None
    latest: Projection | None = None

    @classmethod
    def of(
        cls,
        ensemble: Ensemble,
        forecast: ForecastKind | None = None,
        *,
        align: TableSource | None = None,
        latest: TableSource | Mapping[int, float] | None = None,
        population: str | None = None,
        reading: ReadOptions | None = None,
        edition: int | None = None,
    ) -> Self:
        """`population` and `reading` describe the projection's file, or else the latest TFRs'."""
        reading = reading or ReadOptions()
        edition = edition_for(ensemble, edition)
        if latest is None and not is_file(align):
            refuse_idle_options({"population": population, **reading})
        if align is not None and forecast is not None:
            raise InputError(
                f"{option('align')} and {option('forecast')} both say how the base goes on.",
                "Leave one out.",
            )
        if align is not None or latest is not None or forecast == "statistical":
            ensemble = with_observed(ensemble, edition)
        kind = "aligned" if align is not None else _kind(ensemble, forecast, latest is not None)
        newer = projection = None
        if latest is not None:
            _require_start_from_latest(ensemble, kind)
            own = ReadOptions() if is_file(align) else reading
            newer = find_latest(latest, ensemble, population, own)
        if align is not None:
            projection = find_projection(align, ensemble, population, reading, edition, newer)
        return cls(ensemble, kind, edition, projection, newer)

    @property
    def usual_end(self) -> int:
        end = self.ensemble.model.fitted_years[1] + DEFAULT_YEARS
        return min(end, self.projection.table["year"].max()) if self.projection else end

    def until(self, year: int) -> Self:
        """With any projection cut to a run that ends then."""
        if self.latest is not None and year <= (fitted := self.ensemble.model.fitted_years[1]):
            raise InputError(
                f"The run ends in {year}, and {option('latest')} acts only after {fitted}.",
                f"Raise {option('until')}, or leave out {option('latest')}.",
            )
        if self.projection is None:
            return self
        last = last_known(self.ensemble.model, self.latest)
        return replace(self, projection=covering(self.projection, last, year))

    def future(
        self,
        design: Design,
        *,
        threads: int | None = None,
        scheduler: Scheduler = None,
        progress: bool = False,
    ) -> Future:
        if self.kind in ("level", "predictive"):
            return Level(design) if self.kind == "level" else Predictive(design)

        def simulated() -> Array:
            read = read_rates_alone
            runs = design.run({}, read, read, threads=threads, scheduler=scheduler)
            return runs.rates().mean(axis=(0, 1))

        settings: dict[str, Any] = {"forecast": self.kind}
        if self.latest is not None:
            settings["latest"] = last_known(self.ensemble.model, self.latest)
        if self.projection is None:
            known = outlook.forecast_rates(design, self.edition, self.latest)
        else:
            known = outlook.projected_rates(
                design, self.projection, self.edition, self.latest, simulated
            )
            if not self.projection.by_age and not outlook.obstacle(self.ensemble):
                settings["ages"] = "statistical"
        return Following(
            design, known, settings, threads=threads, scheduler=scheduler, progress=progress
        )


def _kind(ensemble: Ensemble, asked: str | None, has_latest: bool) -> str:
    """By default the fit's own kind, or the next that the source allows."""
    if asked is None:
        own = KINDS[0] if has_latest else ensemble.default_forecast or "predictive"
        usual = KINDS[KINDS.index(own) :] if has_latest or ensemble.is_posterior else ["level"]
        return next(kind for kind in usual if not _obstacle(ensemble, kind))
    if asked not in KINDS:
        raise InputError(
            f"There is no forecast {asked!r}.{suggest(str(asked), KINDS)}",
            f"Choose from {', '.join(KINDS)}.",
        )
    if obstacle := _obstacle(ensemble, asked):
        raise InputError(
            f"This source allows no {asked} forecast: {obstacle}.",
            f"Give a default calibration as it was fitted, or leave out {option('forecast')}.",
        )
    return asked


def _require_start_from_latest(ensemble: Ensemble, kind: str) -> None:
    obstacle = outlook.obstacle(ensemble) if kind == "aligned" else _obstacle(ensemble, KINDS[0])
    if obstacle:
        raise InputError(
            f"This source cannot start from later TFRs: {obstacle}.",
            f"Give a default calibration as it was fitted, or leave out {option('latest')}.",
        )
    if kind in ("predictive", "level"):
        raise InputError(
            f"The {kind} forecast starts from the fit's own rates, not from {option('latest')}.",
            f"Leave out {option('forecast')}.",
        )


def _obstacle(ensemble: Ensemble, kind: str) -> str | None:
    if kind == "level":
        return None
    if kind == "predictive" and not ensemble.is_posterior:
        return "it has no posterior"
    if ensemble.observed is None:
        return "it lacks the rates that it was fitted to"
    if changed := ensemble.model.changed:
        return f"starting from the observed rates would undo the change of {listing(changed)}"
    return outlook.obstacle(ensemble) if kind == "statistical" else None
