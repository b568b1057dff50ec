"""The rates that a base is to have: those observed, and then a forecast or a projection.

Rates are by the years of a design and the model's ages, with NaN where the model fills in.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from inputs import Projection, Rates

from ..cohort.learning import FIRST_CUT, expected_rates
from ..cohort.methods.pooled import coefficients_for
from ..cohort.surface import AGES as LEARNED_AGES
from ..cohort.surface import Surface
from ..forecasting.trajectories import central_path, trajectories, with_tfr, without_teenage_rise
from ..model.constants import Array
from ..model.indicators import AGES, ratio
from .anchoring import by_single_age
from .experiment import Design, Ensemble

# For each of the model's ages, the column of the age at which `pooled` counts its births.
_COUNTED_AT = AGES.clip(LEARNED_AGES[0], LEARNED_AGES[-1]) - LEARNED_AGES[0]
_FOLDING = np.eye(len(LEARNED_AGES))[_COUNTED_AT]


def obstacle(ensemble: Ensemble) -> str | None:
    """Why this source's rates cannot be forecast, if they cannot."""
    if ensemble.observed is None:
        return "it lacks the rates that it was fitted to"
    if (last := ensemble.model.fitted_years[1]) < FIRST_CUT:
        return f"its rates end in {last}, and there is too little to learn from before {FIRST_CUT}"
    return None


def forecast_rates(design: Design, edition: int, latest: Projection | None = None) -> Array:
    """[member, year, age]. A posterior draw has its own trajectory; other sets, the central one."""
    ensemble = design.ensemble
    members = len(design.members)
    observed = by_single_age(ensemble.observed_cells, design.years)
    known = np.tile(observed, (members, 1, 1))
    if (ahead := design.until - ensemble.model.fitted_years[1]) <= 0:
        return known
    outlook = Outlook.of(ensemble, edition, latest)
    future = outlook.central(ahead)
    if ensemble.is_posterior:
        future = outlook.draws(ahead, members, design.seed)
    known[:, -ahead:] = np.where(np.isnan(observed).all(axis=0), np.nan, future[..., :ahead, :])
    return known


def projected_rates(
    design: Design,
    projection: Projection,
    edition: int,
    latest: Projection | None,
    simulated: Callable[[], Array],
) -> Array:
    """[member, year, age], the same for all. The projection takes over after any `latest` year.

    A TFR alone takes the ages of our own forecast, or without one those that are `simulated`.
    """
    ensemble = design.ensemble
    last = ensemble.model.fitted_years[1]
    known = by_single_age(ensemble.observed_cells, design.years)
    ahead = design.until - last
    if obstacle(ensemble):
        rates = np.where(np.isnan(known), simulated(), known)[-ahead - 1 :]
        recent = 0
    else:
        outlook = Outlook.of(ensemble, edition, latest)
        rates = np.vstack([outlook.past[-1], outlook.central(ahead)])
        recent = len(outlook.recent)
    rates[recent + 1 :] = _through(projection, rates[recent], rates[recent + 1 :], last + recent)
    known[-ahead:] = rates[1:]
    return np.tile(known, (len(design.members), 1, 1))


def last_tfr(ensemble: Ensemble, latest: Projection | None) -> float:
    """That from which a forecast starts."""
    if latest is not None:
        return float(tfr_of(latest).iloc[-1])
    assert ensemble.observed is not None
    return float(_past(ensemble.observed, ensemble.model.fitted_years[1])[-1].sum())


def tfr_of(projection: Projection) -> pd.Series:
    """By year."""
    table = projection.table
    parts = table["asfr"] * table["width"] if projection.by_age else table["tfr"]
    return parts.groupby(table["year"]).sum()


class Outlook:
    """The `past` to the `last` year, the `recent` years to the latest TFR, and what follows."""

    @classmethod
    def of(cls, ensemble: Ensemble, edition: int, latest: Projection | None) -> "Outlook":
        assert ensemble.observed is not None
        return cls(ensemble.observed, ensemble.model.fitted_years[1], edition, latest)

    def __init__(
        self, observed: Rates, last: int, edition: int, latest: Projection | None = None
    ) -> None:
        self.past = _past(observed, last)
        self._name = observed.population or observed.source
        self._first = last - len(self.past) + 1
        self._coefficients = coefficients_for(self._surface(self.past), edition)
        self.recent = self.past[:0]
        self._given = np.zeros(0, int)  # the recent years that have a TFR of their own
        if latest is not None:
            self._given = np.unique(latest.table["year"]) - last - 1
            recent = _through(latest, self.past[-1], self.central(self._given[-1] + 1), last)
            self.recent = without_teenage_rise(self.past[-1], recent)

    def central(self, years: int) -> Array:
        """So many years after the past, or all the recent ones if they are more."""
        rates = np.vstack([self.past, self.recent])
        surface = self._surface(rates)
        learned = expected_rates(self._coefficients, surface)[:, _COUNTED_AT]
        # The youngest and the oldest ages keep their last parts of the rate that holds them.
        parts = ratio(rates[-1], surface.rates[-1, _COUNTED_AT])
        learned *= np.where(np.isnan(parts), np.isin(AGES, LEARNED_AGES), parts)
        later = central_path(rates, learned, max(years - len(self.recent), 0))
        return np.vstack([self.recent, later])

    def draws(self, years: int, count: int, seed: int) -> Array:
        """[draw, year, age], about that central forecast."""
        tfr = np.vstack([self.past, self.recent]).sum(axis=1)
        return trajectories(self.central(years), tfr, count, seed, self._given)

    def _surface(self, rates: Array) -> Surface:
        return Surface(self._name, self._first, rates @ _FOLDING)


def _through(table: Projection, start: Array, schedules: Array, last: int) -> Array:
    """The years after `last`, on straight lines from the rates at the `start` through its own.

    Where it has only the TFR, the `schedules` of those years are scaled to it.
    """
    given, years = np.unique(table.table["year"]), last + 1 + np.arange(len(schedules))
    weights = np.array([np.interp(years, [last, *given], row) for row in np.eye(len(given) + 1)]).T
    if table.by_age:
        rates = np.nan_to_num(by_single_age(table.table, given))
        return np.asarray(weights @ np.vstack([start, rates]))
    return with_tfr(schedules, weights @ np.r_[start.sum(), table.table["tfr"]])


def _past(observed: Rates, last: int) -> Array:
    """Every year to the `last`. Gaps are bridged, and an age that is never seen has no births."""
    table = observed.table
    years = np.arange(table["year"].min(), last + 1)
    rates = pd.DataFrame(by_single_age(table, years))
    return rates.interpolate(limit_direction="both").fillna(0).to_numpy()
