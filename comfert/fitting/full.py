"""The calibration of the full model: its posterior's mode and draws, tables and intervals."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from calibration import Executor
from calibration.emulator import steadied
from calibration.posterior import Design, InverseProblem, Posterior, sample_posterior
from calibration.problem import Stages
from inputs import Profile

from ..model.constants import BURN_IN, Array
from ..model.engine import Counts
from ..model.indicators import cohort_columns, period_columns
from ..model.mechanisms.declaration import USE
from ..model.specification import Model
from .ensemble import ensemble_tables
from .estimator import Estimator, Found, Job, Residuals
from .likelihood import SMALLEST_DISCREPANCY, Likelihood
from .priors import Priors, full_model
from .profile_targets import RATE_ERROR
from .space import Freedom, path_values

QUANTILES = (0.025, 0.975)
WITH_INTERVALS = {
    "period": (
        "tfr",
        "mean_age",
        "mean_age_1",
        "desired",
        "unplanned",
        "unwanted",
        "birth_interval",
    ),
    "cohort": (
        *("completed", "childless", "parity_1", "parity_2", "parity_3", "mean_age_1"),
        *("ever_in_union", "desired", "unplanned", "unwanted"),
    ),
}
# A model with contraceptive use has these too, by year.
USE_SHARES = (
    *("modern_use", "traditional_use", "unmet_need", "modern_use_all", "modern_use_single"),
    *("long_acting_share", "permanent_share", "aborted_share"),
)
PREGNANCIES = ("unintended_rate", "abortion_rate")
INDICES = ("index_marriage", "index_contraception", "index_abortion", "index_insusceptibility")
WITH_USE = (*USE_SHARES, *PREGNANCIES, *INDICES, "miscarriage_rate", "mean_union_age")
LIFE_SHARES = ("childless", "parity_1", "parity_2", "parity_3", "ever_in_union")
SHARES = (*LIFE_SHARES, "unplanned", "unwanted", *USE_SHARES, *INDICES)
# The standard deviation of what no parameter can mend: times √(p (1 - p)) for a share, and else
# times the value. That of the shares is about the likeliest for the HFD's two-child shares, as
# benchmarks/lives.py estimates it.
MODEL_ERRORS = dict.fromkeys([*LIFE_SHARES, "unplanned", "unwanted"], 0.08) | {"desired": 0.035}
# These are half the usual errors of their targets, as the likelihood has them.
MODEL_ERRORS |= dict.fromkeys(USE_SHARES, 0.025) | {"unmet_need": 0.05}
MODEL_ERRORS |= dict.fromkeys(PREGNANCIES, RATE_ERROR)
SURVEYED = ("desired", "unplanned", "unwanted", "birth_interval", *USE_SHARES, *PREGNANCIES)
REFINEMENTS = 3  # at most, of draws that would otherwise be unreliable
LEAST_REAL = 0.1  # of the draws' variance: an estimate of their noise is itself noisy
PINNED = 0.5  # a posterior this much narrower than its prior is pinned down
AT_A_BOUND = 0.02  # of the range


@dataclass
class FullModel(Estimator[Priors]):
    name: str
    unpooled: Design | None = None  # of the waves, for a model that an earlier release fitted
    with_use: bool = False
    uses_all_data = True

    def start(
        self,
        model: Model,
        cells: pd.DataFrame,
        freedom: Freedom,
        profile: Profile | None,
        has_published: bool,
    ) -> tuple[Model, list[str], Priors]:
        return full_model(model, cells, profile, freedom, self.with_use)

    def search(self, job: Job[Priors], executor: Executor, begin: Stages) -> Found:
        """The mode of the posterior, and draws from it."""
        priors = job.space
        likelihood = Likelihood(job.seen, job.settings["weights"])
        problem = InverseProblem(
            Residuals(job.model, priors, likelihood.residuals, indicator_values),
            priors.scores(np.eye(len(priors.labels))).T,
            likelihood.blocks,
            likelihood.weights,
            likelihood.targets,
        )
        found = sample_posterior(
            problem,
            executor,
            seed=job.seed,
            effort=job.settings["effort"],
            stages=begin,
            store=job.store,
            draws=job.settings.get("draws"),
            unpooled=self.unpooled,
            refinements=REFINEMENTS * self.with_use,  # earlier models keep their draws
        )
        median, upper = np.quantile(found.excess_losses, [0.5, 0.9]).tolist()
        by_target = pd.Series(found.excess_by_residual).groupby(likelihood.targets).sum()
        checks = {
            "emulator_explains": None if np.isnan(found.explained) else round(found.explained, 4),
            "excess_loss": round(median, 1),
            "excess_loss_90": round(upper, 1),
            "excess_misfit": round(median / problem.dimensions - 1, 4),
            "excess_mostly_in": str(by_target.idxmax()),
            "widening": round(found.widening, 4),
            "reliable": found.reliable,
            "discrepancy": round(found.scales[-1] * SMALLEST_DISCREPANCY, 5),
        }
        if found.is_steady:
            checks["mode_error"] = round(float(found.mode_error), 3)
        mode = priors.values(found.points)[0].tolist()
        return Found(
            path_values(dict(zip(priors.labels, mode, strict=True))),
            posterior_tables(priors, found),
            {name: partial(intervals, found, job, name) for name in WITH_INTERVALS},
            {"starts": 1, "runs": found.runs, "posterior": checks},
        )


def quantiles(draws: Array, at: tuple[float, float] = QUANTILES, *, steady: bool) -> Array:
    """[end, quantity], of [draw, quantity]. The usual ones are too narrow for 100 draws."""
    return np.quantile(steadied(draws) if steady else draws, at, axis=0, method="median_unbiased")


def end_error(checks: Mapping[str, Any] | None, draws: int) -> float:
    """The standard error that a fit's seed gives each end of a 95% interval, over its width.

    The mode's error moves the whole interval. The draws' spread is balanced, but their skew has an
    error of its own. It is missing for a fit that did not measure the first.
    """
    score = ndtri(QUANTILES[1])
    of_draws = (score**2 - 1) / np.sqrt(2 * draws)
    return float(np.hypot((checks or {}).get("mode_error", np.nan), of_draws) / (2 * score))


def posterior_tables(priors: Priors, found: Posterior) -> dict[str, pd.DataFrame]:
    """The mode is the first member. `narrowing` is the share of the prior's spread that went."""
    values = priors.values(found.points)
    count = len(priors.labels)
    low, high = quantiles(values[1:], steady=found.is_steady)
    before = priors.at_scores(np.tile(ndtri([0.5, *QUANTILES])[:, None], count))
    narrowing = (1 - priors.scores(found.points[1:]).std(axis=0, ddof=1)).clip(0)
    least, most = np.array([(c.low, c.high) for c in priors.coordinates]).T
    near = AT_A_BOUND * (before[2] - before[1])
    bound = np.select(
        [values[0] < least + near, values[0] > most - near], ["lower", "upper"], "none"
    )
    cases = {
        "not assessed": not found.reliable,
        "loose": narrowing < PINNED,
        "on a bound": bound != "none",
    }
    estimates = {
        "parameter": priors.labels,
        "estimate": values[0],
        "low": low,
        "high": high,
        "search_low": least,
        "search_high": most,
        "status": np.select(np.broadcast_arrays(*cases.values()), list(cases), "pinned down"),
        "bound": bound,
        **dict(zip(("prior", "prior_low", "prior_high"), before, strict=True)),
        "narrowing": narrowing,
    }
    return ensemble_tables(values, estimates, found)


def with_intervals(model: Model) -> dict[str, tuple[str, ...]]:
    """The indicators that have them, by table."""
    further = WITH_USE * bool(model.parameters[USE])
    return WITH_INTERVALS | {"period": WITH_INTERVALS["period"] + further}


def indicator_values(model: Model, counts: Counts) -> Array:
    """Those `with_intervals`, end to end."""
    tables = {"period": period_columns(model, counts), "cohort": cohort_columns(model, counts)}
    return np.concatenate(
        [tables[t][name] for t, names in with_intervals(model).items() for name in names]
    )


def intervals(
    found: Posterior, job: Job[Priors], name: str, table: pd.DataFrame, comparison: pd.DataFrame
) -> dict[str, Array]:
    """Two 95% intervals about each indicator X in one table of the mode's large run.

    `X_posterior_low` and `X_posterior_high` are the quantiles of the draws' small runs about their
    median, less those runs' noise. `X_low` and `X_high` add any of MODEL_ERRORS. Where the fit lies
    to one side of its surveys, they also reach further by that much toward them.
    """
    saw_orders = "orders" in set(comparison["target"])
    model, indicators = job.model, with_intervals(job.model)
    fitted = [target for target in SURVEYED if job.settings["weights"].get(target)]
    surveys = comparison[comparison["target"].isin(fitted)]
    biases = (surveys["simulated"] - surveys["observed"]).groupby(surveys["target"]).mean()
    years = model.fitted_years[1] - model.first_cohort + 1
    periods = len(indicators["period"]) * (years - BURN_IN)
    part = np.s_[:periods] if name == "period" else np.s_[periods:]
    shape = len(indicators[name]), len(table)
    runs = np.nan_to_num(found.outputs[1:, part]).reshape(len(found.outputs) - 1, *shape)
    noises = np.nan_to_num(found.noise[part]).reshape(shape)
    widened = {}
    own = {}
    for indicator, draws, noise in zip(indicators[name], runs.swapaxes(0, 1), noises, strict=True):
        value = table[indicator].to_numpy()
        most = 1 if indicator in SHARES else np.inf
        reach = _posterior_reach(draws, noise, found.is_steady)
        own[f"{indicator}_posterior_low"] = (value - reach[0]).clip(0)
        own[f"{indicator}_posterior_high"] = (value + reach[1]).clip(0, most)

        error = MODEL_ERRORS.get(indicator, 0) / (2 if saw_orders and name == "cohort" else 1)
        unit = np.sqrt(value * (1 - value)) if indicator in SHARES else value
        below, above = np.hypot(reach, ndtri(QUANTILES[1]) * error * unit)
        bias = biases.get(indicator, 0.0)
        widened[f"{indicator}_low"] = (value - (below + max(bias, 0))).clip(0)
        widened[f"{indicator}_high"] = (value + (above + max(-bias, 0))).clip(0, most)
    return widened | own


def _posterior_reach(draws: Array, noise: Array, steady: bool) -> Array:
    """[end, row]: how far the quantiles of [draw, row] lie from their median, noise aside."""
    spread = draws.var(axis=0, ddof=1).sum()
    real = np.sqrt(max(1 - noise.sum() / spread, LEAST_REAL)) if spread else 0
    ends = quantiles(draws - np.median(draws, axis=0), steady=steady)
    return np.asarray(real * np.abs(ends))
