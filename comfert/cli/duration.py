"""The commands of the birth-interval model."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer, echo

import comfert

from . import flags
from .flags import check_out, finish

app = Typer(
    help="Fit birth intervals to census or survey records, and project each cohort.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command()
def fit(
    files: Annotated[
        list[Path],
        Argument(
            metavar="FILE...",
            help="Rosters, histories, files of births and codebooks; or a `census` folder.",
        ),
    ],
    model: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="recent (the default), stopping, trend, parity, or paper-1 to paper-5.",
        ),
    ] = None,
    formula: Annotated[
        str | None, Option(metavar="TERMS", help="Your own model, such as 't0 + nborn + educ*yob'.")
    ] = None,
    scale: Annotated[
        str | None, Option(metavar="TERMS", help="With --formula: the terms of the log scale.")
    ] = None,
    stopping: Annotated[
        str | None,
        Option(metavar="TERMS", help="With --formula: the terms of the share who stop, or 1."),
    ] = None,
    by_parity: Annotated[
        bool, Option("--by-parity", help="With --formula: fit parities 0, 1 and 2+ apart.")
    ] = False,
    year: Annotated[
        list[str] | None,
        Option(
            "--year", metavar="YEAR", help="Of a census that does not say; or one for each file."
        ),
    ] = None,
    columns: Annotated[
        Path | None, Option(metavar="MAP.toml", help="The columns and codes of another layout.")
    ] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=VALUE", help="Take only these records. Repeatable."),
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="The worksheet, or the data frame in an R file.")
    ] = None,
    unweighted: Annotated[bool, Option("--unweighted", help="Ignore survey weights.")] = False,
    cluster: Annotated[
        bool, Option("--cluster", help="Cluster the standard errors by woman.")
    ] = False,
    oldest: Annotated[
        int, Option(metavar="AGE", help="The highest age of women taken from a roster.")
    ] = 45,
    backtest_years: Annotated[
        int, Option(metavar="N", help="How long before the survey the backtest starts.")
    ] = 5,
    out: flags.Out = None,
    force: flags.Force = False,
    seed: flags.Seed = 1,
    threads: flags.Threads = None,
    quiet: flags.Quiet = False,
) -> None:
    """Build birth histories, fit the intervals between births, and backtest the fit."""
    for file in files:
        check_out(out, force, str(file))
    with _without_warnings():
        result = comfert.fit_duration(
            files,
            model=model,
            formula=formula,
            scale=scale,
            stopping=stopping,
            by_parity=by_parity,
            year=flags.whole_numbers("--year", ",".join(year), "2000,2010") if year else None,
            columns=columns,
            where=flags.conditions(where),
            sheet=sheet,
            weights=not unweighted,
            cluster=cluster,
            oldest=oldest,
            backtest_years=backtest_years,
            seed=seed,
            threads=threads,
            progress=not quiet,
        )
    finish(result, out, force)
    _warn(result.notes)


@app.command()
def project(
    source: Annotated[str, Argument(metavar="FIT", help="The folder of a `duration fit`.")],
    to_age: Annotated[int, Option(metavar="AGE", help="The exact age to project to.")] = 40,
    draws: Annotated[int, Option(metavar="N", help="Sets of coefficients to draw.")] = 99,
    cohorts: Annotated[
        str | None,
        Option(metavar="FIRST-LAST,...", help="The groups to report. By default, five years each."),
    ] = None,
    education_groups: Annotated[
        str, Option(metavar="YEARS,...", help="The schooling at which each higher group starts.")
    ] = "6,12,16",
    shift: Annotated[
        list[str] | None,
        Option(metavar="NAME=AMOUNT", help="What if it were so much higher: educ=2. Repeatable."),
    ] = None,
    set_: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="What if all had this: educ=16. Repeatable."),
    ] = None,
    new_cohort: Annotated[
        int | None, Option(metavar="YEAR", help="Simulate women born then, from age 15.")
    ] = None,
    women: Annotated[int, Option(metavar="N", help="Women in a new cohort.")] = 20_000,
    out: flags.Out = None,
    force: flags.Force = False,
    seed: flags.Seed = 1,
    threads: flags.Threads = None,
    quiet: flags.Quiet = False,
) -> None:
    """Simulate each woman's remaining births, and sum them by cohort and education."""
    check_out(out, force, source)
    with _without_warnings():
        result = comfert.project_duration(
            source,
            to_age=to_age,
            draws=draws,
            cohorts=cohorts,
            education_groups=flags.whole_numbers("--education-groups", education_groups, "6,12"),
            shift=flags.assignments("--shift", shift, float, "educ=2"),
            values=flags.assignments("--set", set_, _value, "educ=16 (to add 2, --shift educ=2)"),
            new_cohort=new_cohort,
            women=women,
            seed=seed,
            threads=threads,
            progress=not quiet,
        )
    finish(result, out, force)
    _warn(result.notes, result.runaway)


@contextmanager
def _without_warnings() -> Iterator[None]:
    """`_warn` says them after the results, and more plainly."""
    from ..surveys import DOUBT

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f"The projection runs away|{DOUBT}")
        yield


def _warn(notes: list[str], runaway: str | None = None) -> None:
    from ..surveys.reading import doubts

    for warning in filter(None, [*doubts(notes), runaway]):
        echo(f"Warning: {warning}", err=True)


def _value(text: str) -> float | str:
    if not text or text.startswith("+"):
        raise ValueError("a shift was probably meant")
    try:
        return float(text)
    except ValueError:
        return text
