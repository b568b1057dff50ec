"""Make the base follow a projection, by steering the future of each parameter set's paths.

The steps of the paths' random walks have a standard normal prior, and the projection is taken as
data on them. Gauss-Newton steps find the most likely ones for the best fit. Each posterior draw
then keeps as much of its own random walk as the projection leaves free, much as in randomised
maximum likelihood. The noise of its run stands in for the perturbation of the data.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from calibration.emulator import mirrored_orthogonal
from inputs import Projection
from inputs.errors import from_to, listing

from ..execution import Scheduler
from ..forecasting.discrepancy import Discrepancy
from ..forecasting.paths import STEP, STEPS, continued, random_steps, walks_of
from ..model.constants import Array
from ..model.indicators import AGES, MAIN_AGES, ratio
from ..model.parameters import CATALOGUE
from ..model.specification import Model
from ..progress import stages
from .anchoring import adjusted, by_single_age, read_rates_alone, read_with_rates, run_rates
from .experiment import Design, Experiment, Reader
from .futures import adjustment_note

# Quantum, spacing and timing. These are steered even where they were not fitted as paths.
ALWAYS_STEERED = ("desired_factor", "intention_factor", "union_age_factor")
AGE_GROUPS = (20, 25, 30, 35, 40)  # where each but the first begins
# How far the model may miss, as shares of the TFR: the TFR, and the births of an age group.
TFR_ERROR, GROUP_ERROR = 0.01, 0.015
ROUNDS, MOVES, PASSES = 2, 3, 2  # of slopes; with each round's slopes; of all the sets
MOST_WOMEN = 40_000  # a cohort, in one pass
SLOPE_SHARE, MOVE_SHARE = 0.5, 0.1  # of those women, for a round's slopes and for one move
EVENED_YEARS = 2.0  # the bandwidth at which a set's own miss is told from its noise
FAR = 0.05  # a miss of this share of the TFR, or of twice as much in the ages, is warned of


class Aligned:
    """The model's births are steered toward the projection, and what they miss is adjusted."""

    def __init__(
        self,
        design: Design,
        projection: Projection,
        *,
        threads: int | None,
        scheduler: Scheduler,
        progress: bool,
    ) -> None:
        ensemble = design.ensemble
        self.design, self.projection = design, projection
        self.read: Reader = read_with_rates
        self.walks = walks_of(ensemble.model, ensemble.cells, ensemble.estimates, ALWAYS_STEERED)
        self._observed = by_single_age(ensemble.observed_cells, design)
        self._given = np.isin(design.years, projection.table["year"])
        if projection.by_age:
            self._rates = np.nan_to_num(by_single_age(projection.table, design)[self._given])
            self._tfr = self._rates.sum(axis=1)
        else:
            self._tfr = projection.table["tfr"].to_numpy()
        self._threads, self._scheduler = threads, scheduler
        with stages(progress) as begin:
            members = self._steered(begin("Aligning", ROUNDS * (1 + MOVES) + PASSES + 1))
        self.design = replace(design, members=members)

    # The search

    def _steered(self, tick: Callable[[], None]) -> list[Model]:
        design, ensemble = self.design, self.design.ensemble
        count, rng = len(design.members), np.random.default_rng([design.seed, 4])
        women = min(count * design.replicates * design.size, MOST_WOMEN)
        # A step is free if it bears on any birth within the run.
        leads = [MAIN_AGES[0] * (CATALOGUE[walk.name].clock == "cohort") for walk in self.walks]
        free = np.array([w.knots for w in self.walks]) - STEP + np.c_[leads] < design.until

        def models(starts: Sequence[Model], points: Array) -> list[Model]:
            steps = np.zeros((len(points), len(self.walks), STEPS))
            steps[:, free] = points
            return [continued(m, self.walks, own) for m, own in zip(starts, steps, strict=True)]

        def simulated(share: float, *variants: list[Model]) -> list[Array]:
            """Rates by [variant][model, year, age]. The variants have the same random numbers."""
            size, seed = max(round(share * women / len(variants[0])), 2), int(rng.integers(2**63))
            runs = replace(design, members=variants[0], replicates=1, size=size, seed=seed)
            others = {str(number): own for number, own in enumerate(variants[1:])}
            done = runs.run(
                others,
                read_rates_alone,
                read_rates_alone,
                threads=self._threads,
                scheduler=self._scheduler,
            )
            tick()
            return [run_rates(done, name)[:, 0] for name in done.runs]

        def near_best(points: Array) -> list[Model]:
            return models([ensemble.model] * len(points), points)

        centre = np.zeros(free.sum())
        carried = self._carried(simulated(2 * MOVE_SHARE, near_best(np.array([centre] * 2)))[0])
        for _ in range(ROUNDS):
            offsets = mirrored_orthogonal(len(centre), rng)[: len(centre)]
            sides = simulated(
                SLOPE_SHARE / 2, near_best(centre + offsets), near_best(centre - offsets)
            )
            above, below = (self._misses(carried.added_to(side)) for side in sides)
            slopes = np.linalg.solve(offsets, (above - below) / 2).T
            gain = np.linalg.solve(slopes.T @ slopes + np.eye(len(centre)), slopes.T)
            for _ in range(MOVES):
                (rates,) = simulated(MOVE_SHARE, near_best(np.array([centre] * 2)))
                centre = gain @ (slopes @ centre - self._misses(carried.added_to(rates)).mean(0))

        own = random_steps(self.walks, count, design.seed)[:, free] * ensemble.is_posterior
        points = centre + own - own @ (gain @ slopes).T
        for _ in range(PASSES):
            (rates,) = simulated(1, models(design.members, points))
            misses = self._misses(self._carried(rates).added_to(rates))
            points = own + ((points - own) @ slopes.T - misses) @ gain.T
        return models(design.members, points)

    def _carried(self, rates: Array) -> Discrepancy:
        """That of these runs' mean. It has no trend, since the projection says what comes next."""
        mean = rates.reshape(-1, *rates.shape[-2:]).mean(axis=0)
        return Discrepancy.carried(mean, self._observed, self.design.last_fitted, trend=False)

    def _misses(self, rates: Array) -> Array:
        """[run, figure]: by how many errors each run misses, in means over about five years."""
        rates, years = rates[:, self._given], self.design.years[self._given]
        misses = ((rates.sum(axis=2) - self._tfr) / TFR_ERROR)[..., None]
        if self.projection.by_age:
            misses = np.concatenate([misses, _in_groups(rates - self._rates) / GROUP_ERROR], axis=2)
        middles = np.linspace(years[0], years[-1], -(-np.ptp(years) // STEP) + 1)
        weights = (1 - np.abs(years - middles[:, None]) / STEP).clip(0)
        weights = ratio(weights, weights.sum(axis=1, keepdims=True), empty=0.0)
        return np.asarray((weights @ (misses / _scale(self._tfr)[:, None])).reshape(len(rates), -1))

    # What is left

    def adjust(self, experiment: Experiment) -> Experiment:
        """It also sets `table`, on how near the model came before this last adjustment."""
        runs = run_rates(experiment)
        own = self._carried(runs).added_to(runs.mean(axis=(0, 1)))[self._given]
        by_age, tfr = self.projection.by_age, own.sum(axis=1)
        known = self._observed.copy()
        known[self._given] = self._rates if by_age else own * ratio(self._tfr, tfr, 0.0)[:, None]
        apart = np.abs(_in_groups(own - known[self._given])).sum(axis=1) / _scale(self._tfr)
        self.table = pd.DataFrame(
            {
                "year": self.design.years[self._given],
                "projected": self._tfr,
                "steered": tfr,
                "age_misfit": apart if by_age else np.nan,
            }
        )
        evened = self._evening(runs.mean(axis=1))
        shared = Discrepancy.between((runs.mean(axis=1) * evened).mean(axis=0), known)
        each = [replace(shared, factor=shared.factor * own) for own in evened]
        return adjusted(experiment, each)

    def _evening(self, rates: Array) -> Array:
        """[member, year, 1]: factors that bring each set's future TFR to their mean."""
        ahead, factors = np.s_[:, self.design.last_fitted + 1 :], np.ones(rates.shape[:2])
        tfr = gaussian_filter1d(rates[ahead].sum(axis=2), EVENED_YEARS, axis=1)
        factors[ahead] = ratio(tfr.mean(axis=0), tfr, empty=1.0)
        return factors[..., None]

    def settings(self) -> dict[str, Any]:
        return {"forecast": "aligned", "walks": {w.name: round(w.drift, 4) for w in self.walks}}


def _in_groups(rates: Array) -> Array:
    return np.add.reduceat(rates, [0, *np.searchsorted(AGES, AGE_GROUPS)], axis=-1)


def _scale(tfr: Array) -> Array:
    return tfr.clip(0.5)


def alignment_notes(
    model: Model, settings: Mapping[str, Any], projection: Projection, table: pd.DataFrame
) -> list[str]:
    """How the base was made to follow, how closely the model did, and what the bands then are."""
    last, misses = model.fitted_years[1], table["steered"] - table["projected"]
    worst, ages = int(misses.abs().argmax()), table["age_misfit"].mean()
    what = "rates" if projection.by_age else "TFR"
    closeness = (
        f"The base is aligned to the {what} of {projection.source}, by steering the paths of "
        f"{listing(list(settings['walks']), 40)}. The model's births then miss that TFR by "
        f"{np.sqrt((misses**2).mean()):.3f} (root mean square), and at most by "
        f"{misses.iloc[worst]:+.3f}, in {table['year'].iloc[worst]}."
    )
    if projection.by_age:
        closeness += f" Their misses in five-year age groups add up to {ages:.1%} of it."
    else:
        closeness += " The ages at birth are the model's own."
    notes = [
        closeness,
        adjustment_note(f"any observed rates up to {last}, and then to the projection"),
    ]
    if (misses / table["projected"]).abs().mean() > FAR or ages > 2 * FAR:
        notes.append(
            "The model follows this projection poorly, so do not rely on what it implies for "
            "childlessness, family size and education. Its rates may be out of the model's reach, "
            "or break with the last observed ones; or --women is too low."
        )
    if absent := sorted(set(range(last + 1, settings["until"] + 1)) - set(table["year"])):
        span = from_to(absent[0], absent[-1])
        when = span if len(absent) == absent[-1] - absent[0] + 1 else f"some years of {span}"
        notes.append(f"The projection has nothing for {when}, where the model fills in.")
    return [
        *notes,
        "The bands take the projection as certain, so they are not prediction intervals. They "
        "leave out any error in the model itself.",
    ]
