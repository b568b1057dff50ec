"""The command that fits the model to one country or several."""

import hashlib
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, echo

import comfert

from . import flags
from .folders import check, finish
from .interrupts import advising


def calibrate(
    names: Annotated[
        list[str], Argument(metavar="COUNTRY...", help="Names or ISO codes, or 'all'.")
    ],
    rates: Annotated[
        Path | None, Option(metavar="FILE", help="Rates by age. By default, the UN's.")
    ] = None,
    country: flags.Population = None,
    unit: flags.Unit = None,
    reference: flags.Reference = None,
    age_definition: flags.AgeDefinition = None,
    exposure: flags.Exposure = None,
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
    """Fit the model to each country's fertility rates and survey figures.

    Several countries get a folder each under --out, and a summary. Repeating the command skips
    those that are done, and resumes a search that was stopped.
    """
    from ..report.destination import CHECKPOINTS, RUNS

    options: dict[str, Any] = dict(  # noqa: C408
        rates=rates,
        population=country,
        unit=unit,
        reference=reference,
        age_definition=age_definition,
        exposure=exposure,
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
    if len(names) == 1 and names[0].lower() != "all":
        check(out, force)
        with advising("Repeat the command to go on from the last finished wave."):
            fit = comfert.calibrate(names[0], checkpoint=(out or RUNS) / CHECKPOINTS, **options)
            finish(fit, out, force)
        return
    folder = out or _default_folder(names)
    again = "without --force" if force else "to go on"
    with advising(f"{folder} keeps the finished countries and waves; repeat the command {again}."):
        result = comfert.calibrate_many(names, folder=folder, force=force, **options)
    echo(f"{result.summary()}\n\nReport: {folder / 'report.html'}")
    if len(result.failed):
        raise Exit(1)


def _default_folder(names: list[str]) -> Path:
    """The same for the same countries, however they are spelt, so that a second run finds it."""
    from ..fitting.many import find_countries
    from ..report.destination import RUNS

    codes = sorted(place.code.lower() for place in find_countries(names))
    if "all" in map(str.lower, names):
        codes = ["all"]
    elif len(codes) > 6:
        digest = hashlib.sha256("".join(codes).encode()).hexdigest()[:6]
        codes = [str(len(codes)), "countries", digest]
    return RUNS / "-".join(["calibrate", *codes])
