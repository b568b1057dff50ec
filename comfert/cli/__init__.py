"""The command line. Each command parses its flags, calls the API and writes a run folder."""

import atexit
import errno
import gc
import io
import logging
import sys

import typer

from .._version import __version__
from . import cohort, duration
from .interrupts import prompt_exit
from .lookup import countries, parameters, policies, profile, rates
from .model import calibrate, census, decompose, explore, scenario, simulate

app = typer.Typer(
    help="Simulate fertility one woman at a time, and calibrate it to a country.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    explore,
    calibrate,
    simulate,
    scenario,
    decompose,
    census,
    rates,
    countries,
    profile,
    parameters,
    policies,
):
    app.command()(command)
app.add_typer(duration.app, name="duration")
app.add_typer(cohort.app, name="cohort")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"comfert {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    """The `comfert` program."""
    # Sweeping the objects of the imported libraries, as they load and again at exit, would take a
    # third of the time of a small run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy code page has no Greek letters
    # Where it cannot keep its cache, matplotlib warns, and then does well with a temporary one.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with prompt_exit():
        run(sys.argv[1:])


def run(arguments: list[str]) -> None:
    """Run a command and exit. Bad input ends it with one message and the status 2."""
    try:
        app(arguments, prog_name="comfert")
    except MemoryError:
        typer.echo("Error: Memory ran out. Free some, or ask for a smaller run.", err=True)
        sys.exit(2)
    except ValueError as error:
        from inputs import InputError

        if not isinstance(error, InputError):
            raise
        typer.echo(f"Error: {error.for_command_line()}", err=True)
        sys.exit(2)
    except OSError as error:  # as from standard output, which is not written through a run folder
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        place = f" for {error.filename}" if error.filename else ""
        typer.echo(f"Error: The disk has no room{place}. Make some, and try again.", err=True)
        sys.exit(2)
