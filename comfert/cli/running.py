"""The commands that run the model and write a run folder."""

from typing import Annotated

from typer import Argument, Option

import comfert

from . import flags
from .folders import check, finish

HISTORY_BYTES = 5500  # of one woman in each of about a hundred cohorts


def simulate(
    source: flags.Source,
    women: Annotated[int, Option(metavar="N", help="Women in each birth cohort.")] = 20_000,
    until: Annotated[
        int | None, Option(metavar="YEAR", help="The last year. By default, the last one fitted.")
    ] = None,
    set_: flags.Set = None,
    parameters: flags.ParameterFile = None,
    education: flags.Education = None,
    work: flags.Work = None,
    mortality: flags.Mortality = None,
    histories: Annotated[
        bool, Option("--histories", help="Also write every woman's births.")
    ] = False,
    out: flags.Out = None,
    force: flags.Force = False,
    seed: flags.Seed = 1,
    threads: flags.Threads = None,
    quiet: flags.Quiet = False,
) -> None:
    """Run the model with published or fitted parameters."""
    check(out, force, source, bulk=women * HISTORY_BYTES if histories else 0)
    result = comfert.simulate(
        source,
        women=women,
        until=until,
        parameters=flags.parameter_values(parameters, set_),
        education=education,
        work=work,
        mortality=mortality,
        histories=histories,
        seed=seed,
        threads=threads,
        progress=not quiet,
    )
    finish(result, out, force)


def scenario(
    source: flags.Source,
    scenarios: Annotated[
        str | None,
        Argument(
            metavar="[SCENARIOS.toml|paper]",
            help="A scenario file, or the paper's set. Without either, a plain forecast.",
        ),
    ] = None,
    until: Annotated[
        int | None,
        Option(
            metavar="YEAR", help="At most 50 years past the data. By default the file's, or 30."
        ),
    ] = None,
    women: flags.EnsembleWomen = None,
    out: flags.Out = None,
    force: flags.Force = False,
    seed: flags.Seed = 1,
    threads: flags.Threads = None,
    scheduler: flags.Scheduler = None,
    quiet: flags.Quiet = False,
) -> None:
    """Run counterfactuals and forecasts, over a calibration's ensemble."""
    check(out, force, source)
    result = comfert.scenario(
        source,
        scenarios,
        until=until,
        women=women,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
        progress=not quiet,
    )
    finish(result, out, force)


def decompose(
    source: flags.Source,
    years: Annotated[
        str | None,
        Option(
            metavar="FIRST-LAST", help="The change to split. By default, over the fitted years."
        ),
    ] = None,
    women: flags.EnsembleWomen = None,
    out: flags.Out = None,
    force: flags.Force = False,
    seed: flags.Seed = 1,
    threads: flags.Threads = None,
    scheduler: flags.Scheduler = None,
    quiet: flags.Quiet = False,
) -> None:
    """Split the change in the TFR among education, work and contraception."""
    check(out, force, source)
    result = comfert.decompose(
        source,
        years=years,
        women=women,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
        progress=not quiet,
    )
    finish(result, out, force)
