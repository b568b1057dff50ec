"""What a calibration returns: its best fit, its ensemble and its notes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from inputs import Orders, Rates, Targets, read_rates
from inputs.errors import counted, listing
from inputs.options import File
from inputs.tables import Table, checksum
from inputs.tabular.files import read_bytes

from ..model.indicators import MAIN_AGES
from ..model.specification import Model
from ..simulation import Simulation
from ..storage import read_input, read_result
from .checkpoint import discard
from .ensemble import ensemble_models
from .full import end_error
from .models import FULL_0_2
from .paper import ensemble_notes
from .targets import TARGETS, read_targets, targets_to_fit, typed_comparison
from .verdict import Verdict, judge, lasting_caveat, r_squared

# What a calibration returns.


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Simulation):
    """A fresh simulation of the best fit and the evidence on it, as `calibrate` returns them.

    It is a `Simulation`, whose help gives the columns of `rates`, `period`, `cohort` and
    `cohort_by_education`. `plot` also draws "residuals", "parameters", "paths", "emulator" and,
    with birth orders, "orders".

    With a posterior, each main indicator X of `period` and `cohort` has two 95% intervals.
    `X_posterior_low` to `X_posterior_high` is the posterior's own, which takes the model as true.
    `X_low` to `X_high` adds the model's own error to a share and to `desired`, and reaches toward
    any surveys of X that the fit misses. For `tfr`, `completed` and the mean ages the two are the
    same: those have no allowance for the model's error.

    Attributes:
        comparison: every value that was fitted, `observed` and `simulated` in its own unit. Its
            `target` is "rates", "tfr", "orders" or a survey's indicator. It is placed by `year`,
            `age` and `width`, and as needed `cohort`, `education` and `order`. A figure's `se`
            includes the model's own error.
        estimates: a row for each free `parameter`, or knot of a path such as
            "intention_factor[1980]". `comfert.parameters()` gives their meanings and units.

            - `estimate`: the best fit; with a posterior, its mode.
            - `low`, `high`: a 95% credible interval; without a posterior, the ensemble's range.
            - `search_low`, `search_high`: the range that was allowed. `bound` says whether the
              estimate is at an end of it.
            - `status`: "pinned down", "loose", "on a bound" or "not assessed". Do not interpret
              a loose estimate.
            - `prior`, `prior_low`, `prior_high`: with a posterior, the prior's median and 95%
              interval. `narrowing` is the share of its spread that the data took away.
        ensemble: `member`, its `loss`, and a column for each free parameter. The best fit comes
            first, and then the posterior's draws, or else distinct fits that are about as good.
        emulator_check: the `emulated_loss` and `simulated_loss` of runs that the emulator had not
            seen. With a posterior the second is net of simulation noise, and can be negative.
        observed: the rates that were read, in its `table`.
        targets: the survey figures, likewise; or None.
        orders: the rates by birth order, likewise; or None.
        checkpoint: the folder of the search's checkpoint, if it kept one.

    Examples:
        >>> fit = comfert.calibrate("Spain", effort=0.01, women=500)
        >>> low, high = fit.estimates.set_index("parameter").loc["initial_norm", ["low", "high"]]
        >>> print(1 < low < high < 5)
        True
        >>> fit.is_posterior
        True
    """

    command: ClassVar[str] = "calibrate"
    TABLES: ClassVar[tuple[str, ...]] = (
        *Simulation.TABLES,
        "comparison",
        "estimates",
        "ensemble",
        "emulator_check",
    )

    observed: Rates
    targets: Targets | None
    comparison: pd.DataFrame
    estimates: pd.DataFrame
    ensemble: pd.DataFrame
    emulator_check: pd.DataFrame
    checkpoint: Path | None = None
    orders: Orders | None = None

    @property
    def inputs(self) -> dict[str, Table | None]:
        orders: dict[str, Table | None] = {"orders": self.orders} if self.orders else {}
        return {"rates": self.observed, "targets": self.targets} | super().inputs | orders

    @property
    def is_posterior(self) -> bool:
        """Whether its ensemble is draws from a posterior, and not a handful of good fits."""
        return "posterior" in self.settings

    @property
    def headline(self) -> dict[str, float]:
        """The errors of the fit.

        "rmse_rates", "rmse_tfr" and so on are root mean square errors in each target's own unit.
        "r2_rates" is the R² of the rates, and "r2_emulator" the emulator's on unseen runs.
        """
        errors = (self.comparison["simulated"] - self.comparison["observed"]).groupby(
            self.comparison["target"], sort=False
        )
        rates, check = self.comparison[self.comparison["target"] == "rates"], self.emulator_check
        explained = r_squared(check["simulated_loss"], check["emulated_loss"])
        explained = self.settings.get("posterior", {}).get("emulator_explains", explained)
        return {f"rmse_{name}": float(np.sqrt(np.mean(e**2))) for name, e in errors} | {
            "r2_rates": r_squared(rates["observed"], rates["simulated"]),
            "r2_emulator": np.nan if explained is None else explained,
        }

    @cached_property
    def verdict(self) -> Verdict:
        """Whether the fit is good, fair or poor, and the years and ages that it misses."""
        return judge(self.comparison, self.cohort, self.period, self.settings)

    def extra_files(self) -> dict[str, str | pd.DataFrame]:
        return super().extra_files() | {"misses.csv": self.verdict.misses}

    def record(self) -> dict[str, Any]:
        verdict = self.verdict
        return super().record() | {"verdict": {"grade": verdict.grade, "text": verdict.text}}

    @property
    def notes(self) -> list[str]:
        in_verdict = lasting_caveat(self.verdict)
        return fit_notes(self) + [note for note in super().notes if note not in in_verdict]

    def save(self, folder: File, *, force: bool = False) -> Path:
        """Write a run folder with its report, and remove any checkpoint. `load` opens it again.

        Args:
            folder: a new or an empty one.
            force: whether to replace an earlier run there. Files of your own are kept.

        Returns:
            The folder's path.

        Raises:
            InputError: if the folder is taken, or cannot be written.

        Examples:
            >>> fit = comfert.calibrate("Spain", effort=0.01, women=500)
            >>> (fit.save("spain") / "report.html").is_file()
            True
        """
        saved = super().save(folder, force=force)
        if self.checkpoint is not None:
            discard(self.checkpoint)
        return saved

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        fields["observed"] = read_input(folder, record, "rates", partial(read_rates, unit="woman"))
        fields["targets"] = read_input(folder, record, "targets", read_targets)
        fields["orders"] = read_input(folder, record, "orders", _stored_orders)
        result = super().from_folder(folder, record, **fields)
        return replace(result, comparison=typed_comparison(result.comparison))

    def members(self) -> list[Model]:
        """Make a model of each row of `ensemble`, to carry the fit's uncertainty to any indicator.

        Returns:
            Models that `simulate` takes. The best fit comes first.

        Examples:
            >>> fit = comfert.calibrate("Spain", effort=0.01, women=500)
            >>> best, *draws = fit.members()
            >>> runs = [comfert.simulate(draw, women=200) for draw in draws[:5]]
            >>> ratios = [run.cohort["progression_1_2"].iloc[-1] for run in runs]
            >>> print(0 < min(ratios) < max(ratios) < 1)
            True
        """
        return ensemble_models(self.model, self.ensemble)


def whole_tfrs(fit: Calibration) -> pd.DataFrame:
    """Its `comparison` of the TFR, less the years that lack more than one age group."""
    table = fit.comparison
    ages = table[table["target"] == "rates"].groupby("year")["width"].sum()
    return table[
        (table["target"] == "tfr") & table["year"].isin(ages.index[ages >= ages.max() - 5])
    ]


def _stored_orders(path: Path) -> Orders:
    return Orders(read_result(path), path.name, checksum(read_bytes(path)))


def fit_caveats(
    comparison: pd.DataFrame, settings: Mapping[str, Any], rates: Rates, country: str
) -> tuple[str, ...]:
    """What a fit did not see, which stays true of every run made from it."""
    notes, weights, checks = [], settings["weights"], settings.get("posterior")
    if checks and not checks["reliable"]:
        notes.append(_why_unreliable(settings))
    if settings.get("model") == FULL_0_2.name:
        notes.append(f"The model is {FULL_0_2.name}, which has no contraceptive use or abortion.")
    if like := settings.get("like"):
        notes.append(f"Any table that was not given is that of {like}, not of {country}.")
    if rates.population not in (None, country):
        notes.append(f"The fit is to the rates of {rates.population}, not of {country} as such.")
    fitted = {name for name in comparison["target"].unique() if weights[name]}
    simulated = [t for t in TARGETS.values() if "evidence" in settings or not t.needs_use]
    topics = dict.fromkeys(target.topic for target in simulated if target.topic)
    unchecked = [topic for topic in topics if all(TARGETS[name].topic != topic for name in fitted)]
    if unchecked and checks:
        notes.append(
            f"No survey figures of {listing(unchecked)} were fitted. The simulated ones rest on "
            "the rates and the priors."
        )
    elif unchecked:
        notes.append(
            f"No survey figures of {listing(unchecked)} were fitted. The simulated ones are "
            "inferred from the rates, which allow a wider range of them than the ensemble's."
        )
    if "survey" in settings:  # whose rates are of periods, and of the ages that it saw
        return tuple(notes)
    ages = comparison[comparison["target"] == "rates"].groupby("year")["width"].sum()
    if absent := sorted(set(range(ages.index[0], ages.index[-1])) - set(ages.index)):
        notes.append(f"There were no rates for {listing(absent, most=6)}: those are interpolated.")
    if partial := int((ages <= MAIN_AGES[1] - MAIN_AGES[0]).sum()):
        notes.append(
            f"In {counted(partial, 'year')} some of the ages 15 to 49 had no rate. There the TFR "
            "that was fitted, and its RMSE, cover only the ages that had one."
        )
    return tuple(notes)


def _why_unreliable(settings: Mapping[str, Any]) -> str:
    target = settings["posterior"]["excess_mostly_in"]
    remedy = "Raise --effort to 1."
    if settings["effort"] >= 1:
        remedy = (
            "The model bends more than the emulator can follow within errors so small. "
            f"--weight {target}={settings['weights'][target] / 4:g} doubles those errors."
        )
    return (
        "The intervals are unreliable: on the simulator, the posterior's draws fit the data worse "
        f"than the emulator foresaw, above all for {TARGETS[target].label}. {remedy}"
    )


def fit_notes(result: Calibration) -> list[str]:
    notes = []
    first, last = result.model.fitted_years
    if result.targets is not None:
        fitted = targets_to_fit(result.targets, (first, last), result.model.first_cohort)
        outside = len(result.targets.table) - len(fitted)
        if outside:
            notes.append(f"{counted(outside, 'survey figure')} outside {first}-{last}: not fitted.")
    if not result.is_posterior:
        explained = result.headline["r2_emulator"]
        notes += ensemble_notes(result.estimates, explained, result.settings["method"])
    elif (error := end_error(result.settings["posterior"], len(result.ensemble) - 1)) > 0:
        notes.append(
            f"Monte Carlo error: another seed would move each end of an interval by about "
            f"{error:.0%} of its width. More --draws and more --effort both lessen that."
        )
    if (result.estimates["bound"] != "none").any():
        notes.append(
            "A parameter on a bound may be standing in for something that the model lacks. "
            "--range NAME=LOW:HIGH moves the bound."
        )
    return notes
