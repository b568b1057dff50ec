"""Keep a calibration's journal on disk, in a folder that only the same calibration will open."""

import errno
import json
import os
import re
import shutil
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from inputs.errors import listing
from inputs.tables import checksum

from ..destination import CHECKPOINTS, check_destination
from ..model.kernel import DIGEST
from ..options import plain
from ..progress import tell
from ..results import package_versions
from ..storage import input_checksum
from .estimator import Job

IDENTITY = "checkpoint.json"
RESERVE = 10_000_000  # bytes that a checkpoint leaves free, for the run folder


@dataclass
class Checkpoint:
    """Runs with one identity write the same entries, so they can share a folder at any time."""

    folder: Path
    identity: dict[str, Any]
    warned: bool = False

    @classmethod
    def of(cls, job: Job[Any], parent: Path, progress: bool) -> Self:
        """This job's checkpoint under `parent`. Nothing is written until there is an entry."""
        check_destination(parent, force=True, room=0)
        identity, place = _identity(job), job.model.country
        digest = checksum(json.dumps(identity, sort_keys=True).encode())[-16:]
        whose = place.code or re.sub(r"\W+", "_", place.name)[:40]
        own = cls(parent / f"{whose}-{digest}", identity)
        if progress:
            for other in sorted(set(parent.glob(f"{whose}-*")) - {own.folder}):
                if differences := own._differences(other):
                    tell(
                        f"{other} is the checkpoint of a run that differs in its "
                        f"{listing(differences)}. It is not used, and stays."
                    )
            if any(own.folder.glob("*.npz")):
                tell(f"Resuming {place.name} from its checkpoint in {own.folder}.")
        return own

    def entries(self) -> dict[str, bytes]:
        return {p.name: data for p in self.folder.glob("*.npz") if (data := self.read(p.name))}

    def read(self, name: str) -> bytes | None:
        try:
            return (self.folder / name).read_bytes()
        except OSError:
            return None

    def write(self, name: str, data: bytes) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            disk = shutil.disk_usage(self.folder)
            if disk.total and disk.free < len(data) + RESERVE:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            if not (self.folder / IDENTITY).exists():
                self._put(IDENTITY, json.dumps(self.identity, indent=2).encode())
            self._put(name, data)
        except FileNotFoundError:
            pass  # the same run in another process has just finished, and removed the folder
        except OSError as error:
            if not self.warned:
                tell(
                    f"The checkpoint in {self.folder} cannot be written: "
                    f"{error.strerror or error}. The search goes on without it."
                )
            self.warned = True

    def _put(self, name: str, data: bytes) -> None:
        partial = self.folder / f"{uuid.uuid4().hex}.partial"
        try:
            partial.write_bytes(data)
            partial.replace(self.folder / name)
        finally:
            partial.unlink(missing_ok=True)

    def _differences(self, other: Path) -> list[str]:
        try:
            theirs = dict(json.loads((other / IDENTITY).read_bytes()))
        except (OSError, ValueError, TypeError):
            return []
        return [name for name, value in self.identity.items() if theirs.get(name) != value]


def discard(folder: Path) -> None:
    """Remove one checkpoint, and the hidden folder around it if it was the last."""
    shutil.rmtree(folder, ignore_errors=True)
    if folder.parent.name == CHECKPOINTS:
        with suppress(OSError):
            folder.parent.rmdir()


def _identity(job: Job[Any]) -> dict[str, Any]:
    """All that decides a calibration's numbers, under the names that a message gives them."""
    model, space = job.model, job.space
    identity = {
        "seed": job.seed,
        "years": model.fitted_years,
        "model": job.estimator.name,
        **{key: job.settings[key] for key in ("method", "effort", "women", "weights")},
        "draws": job.settings.get("draws"),
        "parameters": dict(model.parameters),
        "search ranges": [[c.label, c.low, c.high] for c in space.coordinates],
        "versions": package_versions() | {"kernel": DIGEST},
    }
    identity |= {kind: input_checksum(table) for kind, table in job.tables.items()}
    if model.mechanisms:
        identity["mechanisms"] = [own.record() for own in model.mechanisms]
    return dict(plain(identity))
