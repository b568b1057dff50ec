"""Put a finished run in its folder without harming what is there."""

import itertools
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from inputs import InputError, stored

from .scratch import PLACING, PREFIX, locked, scratch_in, sweep

RUNS = Path("runs")
CHECKPOINTS = f"{PREFIX}checkpoints"
ARRIVING = f"{PREFIX}arriving"  # a whole run, whose files are being moved up into the folder
USUAL_ROOM = 2_000_000  # bytes: a run folder without histories or rosters


class DestinationError(InputError):
    """The results are sound, but this folder cannot take them."""


def unused_folder(stem: str) -> Path:
    """runs/STEM, or runs/STEM-2 and so on where that is taken."""
    return _unused(RUNS / stem)


def _unused(path: Path) -> Path:
    numbered = (path.with_name(f"{path.name}-{number}") for number in itertools.count(2))
    return next(p for p in itertools.chain([path], numbered) if not os.path.lexists(p))


def check_destination(folder: Path, *, force: bool, room: int = USUAL_ROOM) -> None:
    """Refuse a folder that is taken, cannot be written or lacks `room` bytes.

    It changes nothing, except to clear up after a process that was killed while saving.
    """
    try:
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise DestinationError(f"{nearest} is not a folder. Choose another --out.")
        sweep(folder.parent)
        if nearest == folder:
            sweep(folder)
            with locked(folder):
                _finish_arrival(folder)
                _refuse_taken(folder, force)
        tempfile.TemporaryFile(dir=nearest).close()
        disk = shutil.disk_usage(nearest)
    except OSError as error:
        raise _unwritable(folder, error) from None
    if disk.total and disk.free < room:  # some network disks report no size at all
        raise DestinationError(
            f"{folder} needs about {room / 1e6:,.0f} MB, but its disk has {disk.free / 1e6:,.1f} "
            "MB free. Make room, or choose another --out."
        )


@contextmanager
def staged(folder: Path, *, force: bool) -> Iterator[Path]:
    """A scratch folder, whose files move to `folder` once all of them have been written.

    They replace the files of an earlier run. Any others there are the user's, and stay: one
    whose name is needed gets the ending .before.
    """
    check_destination(folder, force=force, room=0)
    try:
        with scratch_in(folder if folder.is_dir() else folder.parent) as scratch:
            yield scratch
            with PLACING:
                _place(scratch, folder, force)
    except OSError as error:
        raise _unwritable(folder, error) from None


def files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _place(scratch: Path, folder: Path, force: bool) -> None:
    if not folder.is_dir():
        try:
            scratch.rename(folder)
            return
        except OSError:
            if not folder.is_dir():  # otherwise another run has just made it
                raise
    with locked(folder):
        _finish_arrival(folder)
        _refuse_taken(folder, force)
        new = files_in(scratch)
        for name in set(new) - _recorded(folder):
            if os.path.lexists(folder / name):
                (folder / name).rename(_unused(folder / f"{name}.before"))
        for name in new:
            (folder / name).parent.mkdir(exist_ok=True)
        scratch.rename(folder / ARRIVING)
        _finish_arrival(folder)


def _finish_arrival(folder: Path) -> None:
    """Move an arriving run up. Stopped at any point, it can be called again."""
    arriving = folder / ARRIVING
    if not arriving.is_dir():
        return
    if (arriving / stored.RECORD).is_file():
        new = files_in(arriving)
        for name in (_recorded(folder) - set(new)).intersection(files_in(folder)):
            (folder / name).unlink()
        # Without its record a folder is not a run, so a mix of two runs is never taken for one.
        (folder / stored.RECORD).unlink(missing_ok=True)
        for name in sorted(new, key=lambda name: name == stored.RECORD):
            (arriving / name).replace(folder / name)
    shutil.rmtree(arriving, ignore_errors=True)


def _recorded(folder: Path) -> set[str]:
    """The files of the run that is in the folder."""
    if (folder / stored.RECORD).is_file():
        with suppress(InputError):
            return {stored.RECORD, *stored.read_record(folder)["files"]}
    return set()


def _refuse_taken(folder: Path, force: bool) -> None:
    if not force and any(not path.name.startswith(PREFIX) for path in folder.iterdir()):
        raise DestinationError(
            f"{folder} is not empty. Choose another --out, or add --force to replace the "
            "results in it."
        )


def _unwritable(folder: Path, error: OSError) -> DestinationError:
    return DestinationError(
        f"{folder} cannot be written: {error.strerror or error}. "
        "Check its permissions and the free space, or choose another --out."
    )
