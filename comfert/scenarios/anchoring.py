"""Adjust an experiment's runs, so that the base has the rates that are known.

Every variant gets the adjustment of the base's run with the same women, so differences stay paired.
Its runs are changed in place, so that memory does not hold them twice.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from ..cohort.surface import graduate
from ..forecasting.discrepancy import Discrepancy
from ..model.constants import BURN_IN, LEVELS, Array
from ..model.indicators import AGES, MAIN_AGES, ORDERS, ratio, tempo_adjusted
from .definitions import BASE
from .experiment import Experiment, Tables, rates_of

EFFECT_AGES = 3.0  # the bandwidth at which one run's own effect is read
STEADYING_BIRTHS = 2  # at an age with about so few in all runs, the TFR's effect stands in


def by_single_age(cells: pd.DataFrame | None, years: NDArray[np.int64]) -> Array:
    """`year,age,width,asfr` as [year, age] for these years, NaN where there is no rate.

    Groups are split along a smooth curve. Under 15 and over 49, no rate means no births.
    """
    known = np.full((len(years), len(AGES)), np.nan)
    if cells is None:
        return known
    outside = (MAIN_AGES[0] > AGES) | (MAIN_AGES[1] < AGES)
    for _, own in cells[cells["year"].isin(years)].groupby("year"):
        year, ages, widths, rates = (own[n].to_numpy() for n in ("year", "age", "width", "asfr"))
        if (widths > 1).any():
            rates = graduate(rates[None], ages, widths)[0]
            ages = ages[0] + np.arange(len(rates))
        given = np.isfinite(rates)
        places = ages[given].clip(AGES[0], AGES[-1]) - AGES[0]
        sums = np.bincount(places, rates[given], len(AGES))
        known[years == year[0]] = np.where(outside | np.isin(AGES - AGES[0], places), sums, np.nan)
    return known


def adjusted(experiment: Experiment, discrepancies: Sequence[Discrepancy]) -> Experiment:
    """With each member's discrepancy in its rates, and in the indicators that are sums of them."""
    design = experiment.design
    rates = experiment.rates().mean(axis=(0, 1))
    completed = experiment.values(BASE, "cohort", "completed")
    completed = ratio(np.nansum(completed, axis=(0, 1)), np.isfinite(completed).sum(axis=(0, 1)))
    # Taken from the mean rates, a cohort's factor has little noise and owes nothing to a scenario.
    gains = (_along_cohorts(d.added_to(rates) - rates, len(completed)) for d in discrepancies)
    factors = [(1 + ratio(gain, completed, empty=0.0)).clip(0) for gain in gains]
    members = np.arange(len(design.members)).repeat(design.replicates).tolist()
    for own in experiment.runs.values():
        for number, member in enumerate(members):
            rates = discrepancies[member].added_to(rates_of(own[number]))
            own[number] = _adjusted(own[number], rates, factors[member])
    return experiment


def anchored(experiment: Experiment, known: Array) -> Experiment:
    """The base takes the rates `known[member, year, age]`, and each scenario its effect on them.

    Where a rate is not known, the simulated one has the discrepancy of the nearest years.
    """
    design = experiment.design
    base = experiment.rates()
    discrepancy = Discrepancy.between(base.mean(axis=(0, 1)), known.mean(axis=0))
    women = len(design.members) * design.replicates * design.size
    levels = ratio(known, known.mean(axis=0), empty=1.0)[:, None]
    known = known[:, None]
    for name, own in experiment.runs.items():
        simulated = experiment.rates(name)
        rates = known * _relative_effects(simulated, base, levels, women)
        rates = np.where(np.isnan(known), discrepancy.added_to(simulated), rates)
        for number, new in enumerate(rates.reshape(-1, *rates.shape[2:])):
            own[number] = _with_rates(own[number], new)
    return experiment


def _relative_effects(changed: Array, base: Array, levels: Array, women: int) -> Array:
    """Each run's rates as multiples of the base's, all [member, replicate, year, age].

    One run has too few births to divide by. So this is the ratio of the means over all runs, and
    each run's residual about it, as in the linear form of a ratio estimator. `levels` are
    each member's rates over the mean of all.
    """
    top, bottom = changed.mean(axis=(0, 1)), base.mean(axis=(0, 1))
    overall = ratio(top.sum(axis=1), bottom.sum(axis=1), empty=1.0)[:, None]
    few = STEADYING_BIRTHS / women
    pooled = (top + few * overall) / (bottom + few)
    residuals, usual = (
        gaussian_filter1d(rates, EFFECT_AGES, mode="constant")
        for rates in (changed - pooled * base, bottom * levels + few)
    )
    effects = (pooled + residuals / usual).clip(0)
    return np.asarray(effects * ratio(pooled, effects.mean(axis=(0, 1)), empty=0.0))


def _with_rates(run: Tables, rates: Array) -> Tables:
    if "cohort" not in run:
        return _adjusted(run, rates, np.empty(0))
    completed = run["cohort"]["completed"]
    gain = _along_cohorts(rates - rates_of(run), len(completed))
    return _adjusted(run, rates, (1 + ratio(gain, completed, empty=0.0)).clip(0))


def _along_cohorts(rates: Array, cohorts: int) -> Array:
    """Sums for the first cohorts. Each lives an age half in one year and half in the next."""
    padded = np.pad(rates, ((BURN_IN, 0), (0, 0)))
    years, columns = np.arange(cohorts)[:, None] + AGES, np.arange(len(AGES))
    return np.asarray((padded[years, columns] + padded[years + 1, columns]).sum(axis=1) / 2)


def _adjusted(run: Tables, rates: Array, factor: Array) -> Tables:
    """With these rates, and with each cohort's completed fertility times its `factor`."""
    rates_of(run)[:] = rates
    if (cohort := run.get("cohort")) is None:  # it kept its rates alone
        return run
    gap = cohort["gap"] + ratio(cohort["completed"] * (factor - 1), cohort["ever_in_union"])
    changes = {
        "period": {"tfr": rates.sum(axis=1), "mean_age": _mean_age(rates)},
        "cohort": {"completed": cohort["completed"] * factor, "gap": gap},
    }
    if levels := run.get("cohort_by_education"):
        completed = levels["completed"] * factor.repeat(len(LEVELS))
        gap = levels["gap"] + ratio(completed - levels["completed"], levels["ever_in_union"])
        changes["cohort_by_education"] = {"completed": completed, "gap": gap}
    return {name: columns | changes.get(name, {}) for name, columns in run.items()}


def _mean_age(rates: Array) -> Array:
    return ratio(rates @ (AGES + 0.5), rates.sum(axis=1))


def with_tempo(experiment: Experiment, period: pd.DataFrame) -> pd.DataFrame:
    """The base's table with its `tfr_adjusted`, about which every run gets one of its own.

    A run has too few births to show how a mean age changes. So it has the linear form of that
    figure about the mean of all runs.
    """
    own = (period[[f"{name}_{o}" for o in ORDERS]].to_numpy().T for name in ("tfr", "mean_age"))
    period = period.assign(tfr_adjusted=tempo_adjusted(*own))
    tfrs = {name: experiment.values(name, "period", "tfr") for name in experiment.runs}
    found = {name: _tempo_factors(experiment, name) * tfrs[name] for name in experiment.runs}
    shift = period["tfr_adjusted"].to_numpy() - found[BASE].mean(axis=(0, 1))
    for name, runs in experiment.runs.items():
        # The figure looks a year ahead, but a change must move nothing before its year.
        is_changed = (tfrs[name] != tfrs[BASE]).any(axis=(0, 1))
        values = np.where(is_changed, found[name], found[BASE]) + shift
        for run, row in zip(runs, values.reshape(len(runs), -1), strict=True):
            run["period"]["tfr_adjusted"] = row
    return period


def _tempo_factors(experiment: Experiment, name: str) -> Array:
    """[member, replicate, year]: the adjusted TFR of its lives, over their TFR."""
    tfrs, ages = (
        np.array([experiment.values(name, "period", f"{column}_{order}") for order in ORDERS])
        for column in ("tfr", "mean_age")
    )
    tfrs, ages = (own.astype(np.float32).astype(float) for own in (tfrs, ages))  # as some are kept
    sums = np.moveaxis(np.array([tfrs, tfrs * np.nan_to_num(ages)]), -1, 2)  # [2, order, year, ...]
    mean, step = sums.mean(axis=(3, 4), keepdims=True), 1e-7

    def factors(tfr: Array, age_sums: Array) -> Array:
        return ratio(tempo_adjusted(tfr, ratio(age_sums, tfr)), tfr.sum(axis=0), empty=1.0)

    slopes = (factors(*(mean + step * (sums - mean))) - factors(*mean)) / step
    return np.moveaxis(factors(*mean) + slopes, 0, -1)


def orders_in_step(rates: pd.DataFrame, period: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The base's tables, with each adjusted rate split among birth orders as the model's was."""
    orders = rates[[f"asfr_{order}" for order in ORDERS]]
    # Where the model has no birth at all, a neighbouring age stands in.
    shares = orders.div(orders.sum(axis=1), axis=0).groupby(rates["year"]).ffill().bfill().fillna(0)
    rates, period = rates.copy(), period.copy()
    for order in ORDERS:
        rates[f"asfr_{order}"] = shares[f"asfr_{order}"] * rates["asfr"]
        own = rates[f"asfr_{order}"].to_numpy().reshape(-1, len(AGES))
        period[f"tfr_{order}"], period[f"mean_age_{order}"] = own.sum(axis=1), _mean_age(own)
    return {"rates": rates, "period": period}
