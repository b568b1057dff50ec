"""The command that measures postponement and recuperation."""

from typing import Annotated

from typer import Option

import comfert

from . import flags
from .folders import check, finish


def recuperation(
    rates: flags.Rates,
    country: flags.Countries = None,
    benchmark: Annotated[
        list[str] | None,
        Option(
            metavar="COHORT",
            help="Such as 1945, or CZE=1965 for one of several. By default, the cohort that began "
            "to postpone first births. A moving benchmark is always given as well.",
        ),
    ] = None,
    age: Annotated[
        int, Option("--age", metavar="AGE", help="The exact age to count recuperation up to.")
    ] = 40,
    by_order: Annotated[
        bool | None,
        Option("--by-order/--all-births", help="By default, by birth order where the file has it."),
    ] = None,
    step: Annotated[
        int, Option(metavar="YEARS", help="From the moving benchmark to each cohort.")
    ] = 5,
    trend_cohorts: Annotated[
        int, Option(metavar="N", help="The recent cohorts that give the index its trend.")
    ] = 10,
    youngest: Annotated[
        int, Option(metavar="AGE", help="The exact age a cohort must have reached to be projected.")
    ] = 27,
    against: Annotated[
        str | None,
        Option(metavar="CODE", help="Decompose the differences from this population."),
    ] = None,
    last_year: flags.LastYear = None,
    unit: flags.Unit = None,
    reference: flags.Reference = None,
    age_definition: flags.AgeDefinition = None,
    exposure: flags.Exposure = None,
    out: flags.Out = None,
    force: flags.Force = False,
    seed: flags.Seed = 1,
    threads: flags.Threads = None,
    quiet: flags.Quiet = False,
) -> None:
    """Measure how far cohorts postponed births, and how many they made up."""
    from ..options import thread_count

    thread_count(threads)  # taken as by every command, though the work needs only one
    check(out, force)
    result = comfert.recuperation(
        rates,
        country=",".join(country) if country else None,
        benchmark=_benchmark(benchmark or []),
        age=age,
        by_order=by_order,
        step=step,
        trend_cohorts=trend_cohorts,
        youngest=youngest,
        against=against,
        last_year=last_year,
        unit=unit,
        reference=reference,
        age_definition=age_definition,
        exposure=exposure,
        seed=seed,
    )
    finish(result, out, force)


def _benchmark(given: list[str]) -> int | dict[str, int] | None:
    texts = [part.strip() for text in given for part in text.split(",")]
    # The moving benchmark comes with every run, so asking for it changes nothing.
    texts = [text for text in texts if text.lower() not in ("auto", "moving")]
    if len(texts) == 1 and texts[0].isdecimal():
        return int(texts[0])
    example = "1945 or, for each of several populations, NLD=1945,CZE=1965"
    return flags.assignments("--benchmark", texts, int, example) or None
