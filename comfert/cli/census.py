"""The command that writes simulated household rosters."""

from typing import Annotated, Any

from typer import Option

import comfert

from . import flags
from .folders import check, finish

ROSTER_BYTES = 5000  # in each census, for each of --women


def census(
    source: flags.Source,
    years: Annotated[
        str, Option(metavar="YEAR,...", help="The census years, such as 1990,2000,2010.")
    ],
    women: Annotated[
        int, Option(metavar="N", help="Women in the largest birth cohort; others in proportion.")
    ] = 1000,
    leaving_age: Annotated[
        str, Option(metavar="AGE|none", help="The median age at which children leave home.")
    ] = "25",
    until: Annotated[
        int | None,
        Option(metavar="YEAR", help="The last year of the truth. By default, the last one fitted."),
    ] = None,
    out: flags.Out = None,
    force: flags.Force = False,
    seed: flags.Seed = 1,
    threads: flags.Threads = None,
    quiet: flags.Quiet = False,
) -> None:
    """Write simulated household rosters, with the true fertility of their women."""
    check(out, force, source, bulk=women * len(years.split(",")) * ROSTER_BYTES)
    result = comfert.census(
        source,
        years=years,
        women=women,
        leaving_age=_age_or_none(leaving_age),
        until=until,
        seed=seed,
        threads=threads,
        progress=not quiet,
    )
    finish(result, out, force)


def _age_or_none(text: str) -> Any:
    """Other text is passed on, for `census` to refuse."""
    try:
        return float(text)
    except ValueError:
        return None if text.strip().lower() == "none" else text
