"""Carry out a prepared calibration: the search, then a fresh simulation of its best fit."""

from dataclasses import dataclass, replace

import numpy as np

import calibration
from calibration.problem import Run, Stages
from calibration.single import search_with_one_emulator
from calibration.waves import search_in_waves

from ..model import engine
from ..model.rules import Array
from ..model.specification import Model
from ..report.notes import fit_caveats
from ..simulation import simulation_fields
from .ensemble import search_tables, survey_ranges
from .job import Job
from .loss import Loss
from .result import Calibration
from .space import Space
from .verdict import judge, lasting_caveat

SEARCHES = {"waves": search_in_waves, "paper": search_with_one_emulator}


def compile_simulator(job: Job, begin: Stages) -> None:
    """Call it in the main thread, where Ctrl-C reaches."""
    compiled = begin("Preparing the simulator", 1)
    _Residuals(job.model, job.space, job.loss)(Run(np.full(len(job.space.labels), 0.5), 1, 0))
    compiled()


def fit(job: Job, executor: calibration.Executor, *, threads: int, begin: Stages) -> Calibration:
    """The search runs on `executor`, and the last simulation on `threads` of this process."""
    space, loss, seed, settings = job.space, job.loss, job.seed, job.settings
    women, last = settings["women"], settings["until"]
    residuals = _Residuals(job.model, space, loss)
    problem = calibration.Problem(residuals, loss.basis(), *space.expected(), space.slack)
    search = SEARCHES[settings["method"]]
    effort = settings["effort"]
    found = search(problem, executor, seed=seed, effort=effort, stages=begin, store=job.store)
    members = [job.model.as_fitted(space.changes(point)) for point in found.points]
    ranges_by_year = survey_ranges(members, executor, women=women, seed=seed)

    model = members[0]
    # The search drew its own seeds, so this run shares no draw with the ones that chose it.
    on_year = begin("Simulating the best fit", last - model.first_cohort + 1)
    counts = engine.run(model, women=women, until=last, seed=seed, threads=threads, on_year=on_year)

    comparison = loss.table(counts)
    caveats = fit_caveats(comparison, settings["weights"], job.observed, model.country.name)
    caveats += lasting_caveat(judge(comparison))
    model = replace(model, origin=f"a fit to {job.observed.source}", caveats=caveats)
    fields = simulation_fields(model, counts)
    fields["period"] = fields["period"].join(ranges_by_year)
    fields |= search_tables(space, found, problem.width)
    return Calibration(
        settings=settings | {"starts": found.starts, "runs": found.runs},
        seed=seed,
        observed=job.observed,
        targets=job.targets,
        comparison=comparison,
        **fields,
    )


@dataclass(frozen=True)
class _Residuals:
    """The model as the search sees it."""

    model: Model
    space: Space
    loss: Loss

    def __call__(self, run: Run) -> Array:
        model = self.model.with_parameters(self.space.changes(run.point))
        counts = engine.run(model, women=run.size, until=model.fitted_years[1], seed=run.seed)
        return self.loss.residuals(counts)
