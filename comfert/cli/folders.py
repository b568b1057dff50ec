"""How a command checks its run folder before the work, and writes it afterwards."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from typer import echo

import comfert

if TYPE_CHECKING:
    from ..result import Result


def check(out: Path | None, force: bool, source: str | None = None) -> None:
    """Find out before the work, not after it, that its results could not be written."""
    from ..report.destination import check_destination, unused_folder

    if out and source and (out / "run.json").is_file() and out.resolve() == Path(source).resolve():
        raise comfert.InputError(f"{out} is the source of this run. Choose another --out.")
    check_destination(out or unused_folder("run"), force=force)


def finish(result: "Result", out: Path | None, force: bool) -> None:
    from ..report.destination import unused_folder

    subject = re.sub(r"(\.\w{2,7})+\b", "", result.subject)  # without the endings of files
    stem = re.sub(r"[\W_]+", "-", f"{result.command} {subject}".lower())[:80].strip("-")
    folder = result.save(out or unused_folder(stem), force=force)
    echo(f"{result.summary()}\n\nReport: {folder / 'report.html'}")
