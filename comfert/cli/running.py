"""The commands that run the model and write a run folder."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import comfert

from . import flags
from .folders import check, finish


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
    check(out, force, source)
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


def calibrate(
    name: Annotated[str, Argument(metavar="COUNTRY", help="A name or an ISO code.")],
    rates: Annotated[
        Path | None, Option(metavar="FILE", help="Rates by age. By default, the UN's.")
    ] = None,
    country: flags.Population = None,
    unit: flags.Unit = None,
    reference: flags.Reference = None,
    age_definition: flags.AgeDefinition = None,
    years: Annotated[
        str | None, Option(metavar="FIRST-LAST", help="The years to fit. By default, 1960 on.")
    ] = None,
    education: flags.Education = None,
    work: flags.Work = None,
    mortality: flags.Mortality = None,
    targets: Annotated[
        str | None, Option(metavar="FILE", help="Survey figures: indicator,year,value; or 'none'.")
    ] = None,
    weight: Annotated[
        list[str] | None,
        Option(
            metavar="TARGET=W",
            help="The weight of rates, tfr, desired, unplanned or unwanted. Repeatable.",
        ),
    ] = None,
    free: Annotated[
        str, Option(metavar="paper|flexible|NAME,...", help="The parameters to search.")
    ] = "flexible",
    range_: Annotated[
        list[str] | None,
        Option("--range", metavar="NAME=LOW:HIGH", help="Where to search for one. Repeatable."),
    ] = None,
    set_: flags.Set = None,
    parameters: flags.ParameterFile = None,
    method: Annotated[
        str, Option(metavar="waves|paper", help="Waves, or the paper's single emulator.")
    ] = "waves",
    effort: Annotated[
        float, Option(metavar="X", help="Multiplies the work of the search, and so its time.")
    ] = 1.0,
    women: Annotated[
        int, Option(metavar="N", help="Women a cohort in the simulation that is reported.")
    ] = 50_000,
    out: flags.Out = None,
    force: flags.Force = False,
    seed: flags.Seed = 1,
    threads: flags.Threads = None,
    scheduler: flags.Scheduler = None,
    quiet: flags.Quiet = False,
) -> None:
    """Fit the model to a country's fertility rates and survey figures."""
    check(out, force)
    result = comfert.calibrate(
        name,
        rates=rates,
        population=country,
        unit=unit,
        reference=reference,
        age_definition=age_definition,
        years=years,
        education=education,
        work=work,
        mortality=mortality,
        targets=targets,
        weights=flags.assignments("--weight", weight, float, "desired=0.2"),
        free=free,
        ranges=flags.assignments("--range", range_, flags.pair, "work_penalty=0.2:0.6"),
        parameters=flags.parameter_values(parameters, set_),
        method=method,
        effort=effort,
        women=women,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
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
