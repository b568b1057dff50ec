"""The commands that fit or run the Comfert model."""

import hashlib
import re
from pathlib import Path
from typing import Annotated, Any, cast

from typer import Argument, Exit, Option, echo

import comfert

from . import flags
from .flags import check_out, finish
from .interrupts import advising

HISTORY_BYTES = 5500  # of one woman in each of about a hundred cohorts
EXPLORER_BYTES = 10_000_000  # of the page, its emulator and a fit
ROSTER_BYTES = 5000  # in each census, for each of --women


@flags.with_reading
def calibrate(
    names: Annotated[
        list[str],
        Argument(metavar="COUNTRY...", help="Names or ISO codes, 'all', or a region's name."),
    ],
    rates: Annotated[
        Path | None, Option(metavar="FILE", help="Rates by age. By default, the UN's.")
    ] = None,
    survey: Annotated[
        list[str] | None,
        Option(metavar="FILE...", help="A census or survey to fit, in place of rates."),
    ] = None,
    survey_year: Annotated[
        list[int] | None, Option(metavar="YEAR", help="Of a census whose file has none.")
    ] = None,
    by: flags.By = None,
    country: flags.Population = None,
    like: Annotated[
        str | None, Option(metavar="COUNTRY", help="Whose profile a region takes as its prior.")
    ] = None,
    orders: Annotated[
        Path | None, Option(metavar="FILE", help="Rates by birth order, if not those of --rates.")
    ] = None,
    reading: Any = None,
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
            help="The weight of a target, such as rates, tfr or desired. Repeatable.",
        ),
    ] = None,
    model: Annotated[
        str | None,
        Option(
            metavar="full|paper|full-0.2|full-0.1",
            help="The full model, with a posterior; the paper's; or the full one of that version.",
        ),
    ] = None,
    free: Annotated[
        str | None,
        Option(
            metavar="full|flexible|paper|NAME,...",
            help="What to estimate. Without --model, a list without 'full' fits the paper's model.",
        ),
    ] = None,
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
    draws: Annotated[
        int | None,
        Option(metavar="N", help="Posterior draws, usually 100. More steady the intervals' ends."),
    ] = None,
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

    Several countries, regions or groups get a folder each under --out, and a report that
    compares them. Repeating the command skips
    those that are done, and resumes a search that was stopped.
    """
    from ..destination import CHECKPOINTS, RUNS
    from ..sources import is_a_file

    if survey:  # a flag takes one value, so the files after its first arrive as names
        files = [name for name in names[1:] if is_a_file(name)]
        names, survey = [name for name in names if name not in files], [*survey, *files]
    options: dict[str, Any] = dict(
        rates=rates,
        survey=survey or None,
        survey_year=survey_year or None,
        population=country,
        like=like,
        orders=orders,
        **reading,
        years=years,
        education=education,
        work=work,
        mortality=mortality,
        targets=targets,
        weights=flags.assignments("--weight", weight, float, "desired=0.2"),
        model=model,
        free=free,
        ranges=flags.assignments("--range", range_, flags.pair, "work_penalty=0.2:0.6"),
        parameters=flags.parameter_values(parameters, set_),
        method=method,
        effort=effort,
        draws=draws,
        women=women,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
        progress=not quiet,
    )
    if len(names) == 1 and names[0].lower() != "all" and by is None:
        check_out(out, force)
        with advising("Repeat the command to go on from the last finished wave."):
            fit = comfert.calibrate(names[0], checkpoint=(out or RUNS) / CHECKPOINTS, **options)
            finish(fit, out, force)
        return
    folder = out or _default_folder(names, by, bundled=rates is None and by is None)
    again = "without --force" if force else "to go on"
    with advising(f"{folder} keeps the finished countries and waves; repeat the command {again}."):
        result = comfert.calibrate_many(names, by=by, folder=folder, force=force, **options)
    echo(f"{result.summary()}\n\nReport: {folder / 'report.html'}")
    if len(result.failed):
        raise Exit(1)


def _default_folder(names: list[str], by: str | None, *, bundled: bool) -> Path:
    """The same for the same countries, however they are spelt, so that a second run finds it."""
    from ..destination import RUNS
    from ..fitting.batch import find_countries
    from ..sources import names_a_country

    known = [name for name in names if bundled or name.lower() == "all" or names_a_country(name)]
    words = [name for name in names if name not in known] + [f"by {by}"] * bool(by)
    codes = sorted(place.code.lower() for place in (find_countries(known) if known else ()))
    codes += [re.sub(r"\W+", "-", word.lower())[:30] for word in sorted(words)]
    if "all" in map(str.lower, names):
        codes = ["all"]
    elif len(codes) > 6:
        digest = hashlib.sha256("".join(codes).encode()).hexdigest()[:6]
        codes = [str(len(codes)), "countries", digest]
    return RUNS / "-".join(["calibrate", *codes])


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
    where: flags.Conditions = None,
    sheet: flags.Worksheets = None,
    columns: flags.TableMap = None,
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
    check_out(out, force, source, bulk=women * HISTORY_BYTES if histories else 0)
    result = comfert.simulate(
        source,
        women=women,
        until=until,
        parameters=flags.parameter_values(parameters, set_),
        education=education,
        work=work,
        mortality=mortality,
        where=flags.conditions(where),
        sheet=sheet or None,
        columns=columns,
        histories=histories,
        seed=seed,
        threads=threads,
        progress=not quiet,
    )
    finish(result, out, force)


# The flags that `scenario` and `explore` share.
Until = Annotated[
    int | None,
    Option(metavar="YEAR", help="Up to 2100. By default the file's, or 30 years past the data."),
]
Policies = Annotated[
    Path | None,
    Option(metavar="FILE", help="Your own records of policies, beside or in place of ours."),
]
Forecast = Annotated[
    str | None,
    Option(
        metavar="KIND",
        help="statistical: learned from the UN's countries, and the default for a default "
        "calibration. predictive: the fitted paths go on as random walks. level: they stay "
        "level, without prediction intervals.",
    ),
]
Latest = Annotated[
    str | None,
    Option(
        metavar="FILE",
        help="TFRs newer than the fit's rates, as year,tfr. The forecast starts from them.",
    ),
]
Align = Annotated[
    str | None,
    Option(
        metavar="RATES|un|pooled",
        help="A projection for the base to follow: a file of rates by age or of the TFR, the "
        "UN's medium variant, or the method pooled.",
    ),
]
BasePopulation = Annotated[
    list[str] | None,
    Option(
        metavar="FILE",
        help="Persons by sex and age to start from. This and the next two replace the bundled "
        "figures, and are repeatable, as for a file for each sex.",
    ),
]
DeathRates = Annotated[
    list[str] | None,
    Option(metavar="FILE", help="By sex and age, for counting people."),
]
Migration = Annotated[
    list[str] | None,
    Option(
        metavar="FILE|none",
        help="Net migrants a year, in all or by sex and age.",
    ),
]


def scenario(
    source: flags.Source,
    scenarios: Annotated[
        str | None,
        Argument(
            metavar="[SCENARIOS.toml|paper]",
            help="A scenario file, or the paper's set. Without either, a plain forecast.",
        ),
    ] = None,
    until: Until = None,
    policies: Policies = None,
    forecast: Forecast = None,
    latest: Latest = None,
    align: Align = None,
    base_population: BasePopulation = None,
    death_rates: DeathRates = None,
    migration: Migration = None,
    country: flags.Population = None,
    unit: flags.Unit = None,
    where: flags.Conditions = None,
    sheet: flags.Worksheets = None,
    columns: flags.TableMap = None,
    edition: flags.Edition = None,
    women: flags.EnsembleWomen = None,
    trajectories: Annotated[
        bool, Option("--trajectories", help="Also write each draw's rates by age.")
    ] = False,
    histories: Annotated[
        bool, Option("--histories", help="Also write each scenario's birth histories.")
    ] = False,
    out: flags.Out = None,
    force: flags.Force = False,
    seed: flags.Seed = 1,
    threads: flags.Threads = None,
    scheduler: flags.Scheduler = None,
    quiet: flags.Quiet = False,
) -> None:
    """Run counterfactuals and forecasts, in rates and people, over a calibration's draws."""
    check_out(out, force, source)
    result = comfert.scenario(
        source,
        scenarios,
        until=until,
        policies=policies,
        forecast=cast(Any, forecast),  # `scenario` refuses any other word
        latest=latest,
        align=align,
        base_population=base_population or None,
        death_rates=death_rates or None,
        migration=migration or None,
        trajectories=trajectories,
        histories=histories,
        population=country,
        unit=unit,
        where=flags.conditions(where),
        sheet=sheet or None,
        columns=columns,
        edition=edition,
        women=women,
        seed=seed,
        threads=threads,
        scheduler=scheduler,
        progress=not quiet,
    )
    finish(result, out, force)


def explore(
    source: Annotated[
        str, Argument(metavar="SOURCE", help="A fit's run folder, or a country to calibrate first.")
    ],
    levers: Annotated[
        Path | None,
        Argument(metavar="[LEVERS.toml]", help="By default, the levers that suit the country."),
    ] = None,
    until: Until = None,
    policies: Policies = None,
    forecast: Forecast = None,
    latest: Latest = None,
    align: Align = None,
    base_population: BasePopulation = None,
    death_rates: DeathRates = None,
    migration: Migration = None,
    country: flags.Population = None,
    unit: flags.Unit = None,
    where: flags.Conditions = None,
    sheet: flags.Worksheets = None,
    columns: flags.TableMap = None,
    effort: Annotated[
        float | None, Option(metavar="X", help="Multiplies the work of a country's calibration.")
    ] = None,
    women: flags.EnsembleWomen = None,
    out: flags.Out = None,
    force: flags.Force = False,
    seed: flags.Seed = 1,
    threads: flags.Threads = None,
    scheduler: flags.Scheduler = None,
    quiet: flags.Quiet = False,
) -> None:
    """Write one page on which anyone can move a policy and see the result."""
    check_out(out, force, source, bulk=EXPLORER_BYTES)
    result = comfert.explore(
        source,
        levers,
        until=until,
        policies=policies,
        forecast=cast(Any, forecast),
        latest=latest,
        align=align,
        base_population=base_population or None,
        death_rates=death_rates or None,
        migration=migration or None,
        population=country,
        unit=unit,
        where=flags.conditions(where),
        sheet=sheet or None,
        columns=columns,
        effort=effort,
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
    """Split the change in the TFR among education, work, contraception, unions and the rest."""
    check_out(out, force, source)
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
    check_out(out, force, source, bulk=women * len(years.split(",")) * ROSTER_BYTES)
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
