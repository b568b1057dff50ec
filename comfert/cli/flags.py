"""The flags that several commands share, and the parsing of NAME=VALUE."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import comfert

Source = Annotated[
    str, Argument(metavar="SOURCE", help="France, Ireland, Spain, or an earlier run folder.")
]
EnsembleWomen = Annotated[
    int | None,
    Option(
        metavar="N",
        help="Women a cohort for each parameter set. By default, more the fewer the sets.",
    ),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The run folder. By default, a new one under runs/.")
]
Force = Annotated[bool, Option("--force", help="Replace the results already in the run folder.")]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same numbers.")]
Threads = Annotated[int | None, Option(metavar="N", help="By default, all cores.")]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="A Dask scheduler, as tcp://HOST:8786, to run the work."),
]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress.")]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set a parameter to a number, or to a path such as 2029:0.5,2035:0.25. Repeatable.",
    ),
]
ParameterFile = Annotated[
    Path | None,
    Option("--parameters", metavar="FILE", help="A TOML file of parameter values; --set wins."),
]
Education = Annotated[
    Path | None, Option(metavar="FILE", help="Barro and Lee's file, or shares by cohort and level.")
]
Work = Annotated[
    Path | None, Option(metavar="FILE", help="A World Bank or OWID series, or shares by cohort.")
]
Mortality = Annotated[
    str | None, Option(metavar="FILE", help="Women's death rates or life table, or 'none'.")
]
Population = Annotated[
    str | None,
    Option("--country", metavar="CODE", help="The population to take from a file with several."),
]
Unit = Annotated[
    str | None,
    Option(metavar="woman|thousand", help="What the rates are per, where the file is unclear."),
]
Rates = Annotated[list[str], Argument(metavar="RATES...", help="Files, or bundled countries.")]
Countries = Annotated[
    list[str] | None,
    Option("--country", metavar="CODE,...", help="The populations to take. By default, all."),
]
LastYear = Annotated[int | None, Option(metavar="YEAR", help="Leave out the years after.")]
Reference = Annotated[
    str | None,
    Option(metavar="CODE", help="The source to take where several overlap, such as USA_01."),
]
Exposure = Annotated[
    Path | None,
    Option(metavar="FILE", help="Women's person-years, where the table holds numbers of births."),
]
AgeDefinition = Annotated[
    str | None,
    Option(
        metavar="completed|reached", help="Age at the last birthday (ACY) or year's end (ARDY)."
    ),
]


def assignments(
    flag: str, texts: list[str] | None, parse: Callable[[str], Any], example: str
) -> dict[str, Any]:
    """The values of a repeatable NAME=VALUE flag."""
    values = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if name in values:
            raise comfert.InputError(f"{flag} gives {name} twice. Keep one.")
        try:
            values[name] = parse(value)
        except ValueError:
            raise comfert.InputError(
                f"{flag} {text} cannot be read. Write it like {flag} {example}."
            ) from None
    return values


def parameter_values(file: Path | None, texts: list[str] | None) -> dict[str, Any]:
    from ..sources import parameter_changes

    example = "work_penalty=0.4 or, for a path, work_penalty=2029:0.5,2035:0.25"
    return parameter_changes(file) | assignments("--set", texts, _number_or_path, example)


def pair(text: str) -> tuple[float, float]:
    first, second = text.split(":")
    return float(first), float(second)


def _number_or_path(text: str) -> float | dict[float, float]:
    if ":" not in text:
        return float(text)
    knots = [pair(knot) for knot in text.split(",")]
    if len(dict(knots)) < len(knots):
        raise ValueError("a year comes twice")
    return dict(knots)


def whole_numbers(flag: str, text: str, example: str, separator: str = ",") -> list[int]:
    try:
        return [int(part) for part in text.split(separator)]
    except ValueError:
        raise comfert.InputError(
            f"{flag} {text} cannot be read. Write it like {flag} {example}."
        ) from None


def number_or_text(text: str) -> float | str:
    if not text:
        raise ValueError("there is no value")
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text
