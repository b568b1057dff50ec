"""Put a finished run in its folder without harming what is there."""

import itertools
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from inputs import InputError, stored


def unused_folder(stem: str) -> Path:
    """runs/STEM, or runs/STEM-2 and so on where that is taken."""
    return _unused(Path("runs", stem))


def _unused(path: Path) -> Path:
    numbered = (path.with_name(f"{path.name}-{number}") for number in itertools.count(2))
    return next(p for p in itertools.chain([path], numbered) if not os.path.lexists(p))


def check_destination(folder: Path, *, force: bool) -> None:
    """Refuse a folder that is taken or cannot be written. It changes nothing."""
    try:
        nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder. Choose another --out.")
        if nearest == folder and any(folder.iterdir()) and not force:
            raise InputError(
                f"{folder} is not empty. Choose another --out, or add --force to replace the "
                "results in it."
            )
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise _unwritable(folder, error) from None


@contextmanager
def staged(folder: Path, *, force: bool) -> Iterator[Path]:
    """A scratch folder, whose files move to `folder` once all of them have been written.

    They replace the files of an earlier run. Any others there are the user's, and stay: one
    whose name is needed gets the ending .before.
    """
    check_destination(folder, force=force)
    exists = folder.is_dir()
    scratch = (folder if exists else folder.parent) / f".comfert-{uuid.uuid4().hex[:8]}"
    try:
        scratch.mkdir(parents=True)
        yield scratch
        if exists:
            _move_into(scratch, folder)
        else:
            scratch.rename(folder)
    except OSError as error:
        raise _unwritable(folder, error) from None
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _move_into(scratch: Path, folder: Path) -> None:
    new, old = files_in(scratch), set()
    with suppress(InputError):
        old = {stored.RECORD, *stored.read_record(folder)["files"]}
    for name in set(new) - old:
        if os.path.lexists(folder / name):
            (folder / name).rename(_unused(folder / f"{name}.before"))
    for name in new:
        (folder / name).parent.mkdir(exist_ok=True)
    # Without its record a folder is not a run, so a mix of two runs is never taken for one.
    (folder / stored.RECORD).unlink(missing_ok=True)
    for name in (old - set(new)).intersection(files_in(folder)):
        (folder / name).unlink()
    for name in sorted(new, key=lambda name: name == stored.RECORD):
        (scratch / name).replace(folder / name)


def _unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"{folder} cannot be written: {error.strerror or error}. "
        "Check its permissions and the free space, or choose another --out."
    )
