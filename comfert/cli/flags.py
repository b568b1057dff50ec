"""What the commands share: their flags, and the handling of the run folder that those name."""

import inspect
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, echo

import comfert

if TYPE_CHECKING:
    from ..results import Result

# The flags that several commands share, and the parsing of NAME=VALUE.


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
By = Annotated[
    str | None, Option(metavar="COLUMN", help="A column of the micro data: each region or group.")
]
Rates = Annotated[list[str], Argument(metavar="RATES...", help="Files, or bundled countries.")]
Countries = Annotated[
    list[str] | None,
    Option("--country", metavar="CODE,...", help="The populations to take. By default, all."),
]
LastYear = Annotated[int | None, Option(metavar="YEAR", help="Leave out the years after.")]
Conditions = Annotated[
    list[str] | None,
    Option(
        "--where",
        metavar="COLUMN=VALUE",
        help="Read only these rows, in each table that has the column, or in one as with "
        "mortality:sex=F. Repeatable.",
    ),
]
Worksheets = Annotated[
    list[str] | None,
    Option(
        "--sheet",
        metavar="NAME",
        help="The sheet of each workbook that has it, or of one as with work:NAME. Repeatable.",
    ),
]
TableMap = Annotated[
    Path | None,
    Option("--columns", metavar="MAP.toml", help="Which column is which, and what codes mean."),
]
Unit = Annotated[
    str | None,
    Option(
        metavar="woman|thousand|hundred|ten-thousand",
        help="What the rates are per, where the file is unclear.",
    ),
]
Edition = Annotated[
    int | None,
    Option(
        metavar="2024|2022",
        help="Of the UN's bundled rates: 2024, approximated and to 2023, or 2022, to 2021.",
    ),
]
# The flag of each option in inputs.ReadOptions. A command takes them all through `reading`.
READING = {
    "unit": Unit,
    "reference": Annotated[
        str | None,
        Option(metavar="CODE", help="The source to take where several overlap, such as USA_01."),
    ],
    "age_definition": Annotated[
        str | None,
        Option(
            metavar="completed|reached", help="Age at the last birthday (ACY) or year's end (ARDY)."
        ),
    ],
    "exposure": Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Women's person-years, where the table holds numbers of births."
        ),
    ],
    "where": Conditions,
    "sheet": Worksheets,
    "columns": TableMap,
    "edition": Edition,
    "with_history": Annotated[
        bool | None,
        Option("--with-history", help="Put the country's bundled years before those of the file."),
    ],
}
MOST_BULK = 10**9  # bytes; a run that would write more is past the limits, and is told so instead


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Put the READING flags where a command has the argument `reading`, which gets their values."""
    signature = inspect.signature(command)
    parameters = []
    for own in signature.parameters.values():
        flags = [own.replace(name=name, annotation=flag) for name, flag in READING.items()]
        parameters += flags if own.name == "reading" else [own]

    def gathered(**given: Any) -> None:
        reading = {name: given.pop(name) for name in READING}
        command(reading=reading | {"where": conditions(reading["where"])}, **given)

    gathered.__name__, gathered.__doc__ = command.__name__, command.__doc__
    gathered.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    return gathered


def conditions(texts: list[str] | None) -> dict[str, list[str]] | None:
    """The values of --where, by column. A column that comes twice may have either."""
    values: dict[str, list[str]] = {}
    for text in texts or ():
        column, equals, value = text.partition("=")
        if not equals:
            raise comfert.InputError(
                f"--where {text} cannot be read.", "Write it like --where race=White."
            )
        values.setdefault(column.strip(), []).append(value)
    return values or None


def assignments(
    flag: str, texts: list[str] | None, parse: Callable[[str], Any], example: str
) -> dict[str, Any]:
    """The values of a repeatable NAME=VALUE flag."""
    values = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if name in values:
            raise comfert.InputError(f"{flag} gives {name} twice.", "Keep one.")
        try:
            values[name] = parse(value)
        except ValueError:
            raise comfert.InputError(
                f"{flag} {text} cannot be read.", f"Write it like {flag} {example}."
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
            f"{flag} {text} cannot be read.", f"Write it like {flag} {example}."
        ) from None


def number_or_text(text: str) -> float | str:
    if not text:
        raise ValueError("there is no value")
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def check_out(out: Path | None, force: bool, source: str | None = None, *, bulk: int = 0) -> None:
    """Find out before the work, not after it, that its results could not be written.

    `bulk` is about how many bytes its histories or rosters will take.
    """
    from inputs.paths import user_path

    from ..destination import USUAL_ROOM, check_destination, unused_folder

    out, origin = out and user_path(out), source and user_path(source)
    if out and origin and (out / "run.json").is_file() and out.resolve() == origin.resolve():
        raise comfert.InputError(f"{out} is the source of this run.", "Choose another --out.")
    room = USUAL_ROOM + min(bulk, MOST_BULK)
    check_destination(out or unused_folder("run"), force=force, room=room)


def finish(result: "Result", out: Path | None, force: bool) -> None:
    subject = re.sub(r"(\.\w{2,7})+\b", "", result.subject)  # without the endings of files
    stem = re.sub(r"[\W_]+", "-", f"{result.command} {subject}".lower())[:80].strip("-")
    folder = _save(result, out, stem, force)
    echo(f"{result.summary()}\n\nReport: {folder / result.PAGE}")


def _save(result: "Result", out: Path | None, stem: str, force: bool) -> Path:
    """Where the folder fails after the work, the error names another that holds the results."""
    from ..destination import DestinationError, unused_folder
    from ..results import Result

    try:
        return result.save(out or unused_folder(stem), force=force and out is not None)
    except DestinationError as error:
        failure = error
    rescued = None
    with suppress(DestinationError):
        rescued = result.save(unused_folder(stem))
        if out is None:  # another run took the first name meanwhile
            return rescued
    if rescued is None:
        with suppress(DestinationError, OSError):
            spare = Path(tempfile.mkdtemp(prefix="comfert-"), stem)
            rescued = Result.save(result, spare)  # not for good, so any checkpoint stays
    instead = f" The results are in {rescued} instead." if rescued else ""
    raise failure.with_addition(instead)
