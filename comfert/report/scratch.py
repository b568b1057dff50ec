"""Scratch folders and locks. Neither outlives its process in a way that stops a later run."""

import os
import shutil
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

PREFIX = ".comfert-"
ABANDONED_AFTER = 24 * 3600  # seconds; for where a lock cannot tell

# Held while a finished run is put in place, so that `abandon` never takes a part of it.
PLACING = threading.Lock()
_in_use: set[Path] = set()


@contextmanager
def locked(folder: Path, *, wait: bool = True) -> Iterator[bool]:
    """Whether the lock was had. Windows and some network disks cannot lock a folder."""
    with ExitStack() as stack:
        held = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                held = True
        yield held


@contextmanager
def scratch_in(parent: Path) -> Iterator[Path]:
    scratch = parent / f"{PREFIX}{uuid.uuid4().hex[:8]}"
    _in_use.add(scratch)
    try:
        scratch.mkdir(parents=True)
        with locked(scratch):
            yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        _in_use.discard(scratch)


def sweep(parent: Path) -> None:
    """Remove the scratch of processes that were killed."""
    for scratch in parent.glob(PREFIX + "[0-9a-f]" * 8):
        with suppress(OSError), locked(scratch, wait=False) as free:
            old = time.time() - scratch.stat().st_mtime > ABANDONED_AFTER
            # An empty one may be so new that its owner has not locked it yet.
            if old or (free and any(scratch.iterdir())):
                shutil.rmtree(scratch)


def abandon() -> None:
    """Remove this process's scratch, just before it exits. No run can be saved afterwards."""
    PLACING.acquire()
    for scratch in list(_in_use):
        shutil.rmtree(scratch, ignore_errors=True)
