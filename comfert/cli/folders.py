"""How a command checks its run folder before the work, and writes it afterwards."""

import re
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from typer import echo

import comfert

if TYPE_CHECKING:
    from ..result import Result

MOST_BULK = 10**9  # bytes; a run that would write more is past the limits, and is told so instead


def check(out: Path | None, force: bool, source: str | None = None, *, bulk: int = 0) -> None:
    """Find out before the work, not after it, that its results could not be written.

    `bulk` is about how many bytes its histories or rosters will take.
    """
    from ..report.destination import USUAL_ROOM, check_destination, unused_folder

    if out and source and (out / "run.json").is_file() and out.resolve() == Path(source).resolve():
        raise comfert.InputError(f"{out} is the source of this run. Choose another --out.")
    room = USUAL_ROOM + min(bulk, MOST_BULK)
    check_destination(out or unused_folder("run"), force=force, room=room)


def finish(result: "Result", out: Path | None, force: bool) -> None:
    subject = re.sub(r"(\.\w{2,7})+\b", "", result.subject)  # without the endings of files
    stem = re.sub(r"[\W_]+", "-", f"{result.command} {subject}".lower())[:80].strip("-")
    folder = _save(result, out, stem, force)
    echo(f"{result.summary()}\n\nReport: {folder / 'report.html'}")


def _save(result: "Result", out: Path | None, stem: str, force: bool) -> Path:
    """Where the folder fails after the work, the error names another that holds the results."""
    from ..report.destination import DestinationError, unused_folder
    from ..report.folder import save

    try:
        return result.save(out or unused_folder(stem), force=force and out is not None)
    except DestinationError as error:
        failure = str(error)
    rescued = None
    with suppress(DestinationError):
        rescued = result.save(unused_folder(stem))
        if out is None:  # another run took the first name meanwhile
            return rescued
    if rescued is None:
        with suppress(DestinationError, OSError):
            spare = Path(tempfile.mkdtemp(prefix="comfert-"), stem)
            rescued = save(result, spare, force=False)  # not for good, so any checkpoint stays
    instead = f" The results are in {rescued} instead." if rescued else ""
    raise comfert.InputError(failure + instead)
