"""Put a finished run in its folder without harming what is there."""

import itertools
import os
import shutil
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock

from inputs import InputError
from inputs.errors import option

from .storage import RECORD, files_in, read_record

RUNS = Path("runs")
PREFIX = ".comfert-"  # of all that is ours and does not last: scratch folders, locks, checkpoints
CHECKPOINTS = f"{PREFIX}checkpoints"
ARRIVING = f"{PREFIX}arriving"  # a whole run, whose files are being moved up into the folder
LOCK = f"{PREFIX}lock"  # in a folder, while its files are replaced
USUAL_ROOM = 2_000_000  # bytes: a run folder without histories or rosters
LOCK_WAIT = 60  # seconds; a lock is held only while files are renamed
ABANDONED_AFTER = 24 * 3600  # seconds; for where a lock cannot tell

# Held while a finished run is put in place, so that `abandon` never takes a part of it.
PLACING = threading.Lock()
_in_use: set[Path] = set()


@contextmanager
def locked(path: Path, *, wait: float = LOCK_WAIT) -> Iterator[bool]:
    """Whether the lock at `path` was had: some network disks have none. It leaves no file."""
    lock = FileLock(path, timeout=wait)
    with suppress(OSError, NotImplementedError):  # a timeout is an OSError
        lock.acquire()
    try:
        yield lock.is_locked
    finally:
        if lock.is_locked:
            with suppress(OSError):  # on Windows, releasing it removes it
                path.unlink()
            lock.release()


def _lock_of(scratch: Path) -> Path:
    return scratch.with_name(f"{scratch.name}.lock")


@contextmanager
def scratch_in(parent: Path) -> Iterator[Path]:
    """A new folder, locked for as long as this process needs it."""
    scratch = parent / f"{PREFIX}{uuid.uuid4().hex[:8]}"
    _in_use.add(scratch)
    try:
        parent.mkdir(parents=True, exist_ok=True)
        with locked(_lock_of(scratch)):
            scratch.mkdir()
            yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        _in_use.discard(scratch)


def sweep(parent: Path) -> None:
    """Remove the scratch of processes that were killed."""
    for scratch in parent.glob(PREFIX + "[0-9a-f]" * 8):
        with suppress(OSError), locked(_lock_of(scratch), wait=0) as free:
            if free or time.time() - scratch.stat().st_mtime > ABANDONED_AFTER:
                shutil.rmtree(scratch)


def abandon() -> None:
    """Remove this process's scratch, just before it exits. No run can be saved afterwards."""
    PLACING.acquire()
    for scratch in list(_in_use):
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):
            _lock_of(scratch).unlink()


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
            raise DestinationError(
                f"{nearest} is not a folder.", f"Choose another {option('folder')}."
            )
        sweep(folder.parent)
        if nearest == folder:
            sweep(folder)
            if (folder / ARRIVING).is_dir():
                with locked(folder / LOCK):
                    _finish_arrival(folder)
            _refuse_taken(folder, force)
        tempfile.TemporaryFile(dir=nearest).close()
        disk = shutil.disk_usage(nearest)
    except OSError as error:
        raise _unwritable(folder, error) from None
    if disk.total and disk.free < room:  # some network disks report no size at all
        raise DestinationError(
            f"{folder} needs about {room / 1000000.0:,.0f} MB, but its disk has "
            f"{disk.free / 1000000.0:,.1f} MB free.",
            f"Make room, or choose another {option('folder')}.",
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


def _place(scratch: Path, folder: Path, force: bool) -> None:
    if not folder.is_dir():
        try:
            scratch.rename(folder)
            return
        except OSError:
            if not folder.is_dir():  # otherwise another run has just made it
                raise
    with locked(folder / LOCK):
        _finish_arrival(folder)
        _refuse_taken(folder, force)
        new = files_in(scratch)
        for name in set(new) - _recorded(folder):
            if os.path.lexists(folder / name):
                (folder / name).rename(_unused(folder / f"{name}.before"))
        for name in new:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        scratch.rename(folder / ARRIVING)
        _finish_arrival(folder)


def _finish_arrival(folder: Path) -> None:
    """Move an arriving run up. Stopped at any point, it can be called again."""
    arriving = folder / ARRIVING
    if not arriving.is_dir():
        return
    if (arriving / RECORD).is_file():
        new = files_in(arriving)
        for name in (_recorded(folder) - set(new)).intersection(files_in(folder)):
            (folder / name).unlink()
        # Without its record a folder is not a run, so a mix of two runs is never taken for one.
        (folder / RECORD).unlink(missing_ok=True)
        for name in sorted(new, key=lambda name: name == RECORD):
            (arriving / name).replace(folder / name)
    shutil.rmtree(arriving, ignore_errors=True)


def _recorded(folder: Path) -> set[str]:
    """The files of the run that is in the folder."""
    if (folder / RECORD).is_file():
        with suppress(InputError):
            return {RECORD, *read_record(folder)["files"]}
    return set()


def _refuse_taken(folder: Path, force: bool) -> None:
    if not force and any(not path.name.startswith(PREFIX) for path in folder.iterdir()):
        raise DestinationError(
            f"{folder} is not empty.",
            f"Choose another {option('folder')}, or add {option('force', True)} to replace the "
            "results in it.",
        )


def _unwritable(folder: Path, error: OSError) -> DestinationError:
    return DestinationError(
        f"{folder} cannot be written: {error.strerror or error}.",
        f"Check its permissions and the free space, or choose another {option('folder')}.",
    )
