"""What every result can do: show itself, draw its figures and save a run folder."""

from __future__ import annotations

import platform
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd

from inputs import stored
from inputs.tables import Table

from ._version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .sources import File


class Result:
    """Tidy DataFrames, named in TABLES, with the settings, seed and versions that made them."""

    command: ClassVar[str]
    TABLES: ClassVar[tuple[str, ...]]

    settings: dict[str, Any]
    seed: int
    versions: dict[str, str]

    @property
    def subject(self) -> str:
        """The country or the data that it is about."""
        raise NotImplementedError

    @property
    def headline(self) -> dict[str, float]:
        """The few figures that sum up the run."""
        raise NotImplementedError

    @property
    def notes(self) -> list[str]:
        """What a reader should know: what is inferred, assumed or extrapolated."""
        raise NotImplementedError

    @property
    def credits(self) -> dict[str, str]:
        """The data and the methods, as the report lists them."""
        raise NotImplementedError

    @property
    def inputs(self) -> dict[str, Table | None]:
        """The tables that the run read, of which its folder keeps a copy."""
        return {}

    def record(self) -> dict[str, Any]:
        """What else its run.json needs."""
        return {}

    def extra_files(self) -> dict[str, str | pd.DataFrame]:
        """What else its run folder needs, by file name."""
        return {}

    def summary(self) -> str:
        """The main results, as the command line prints them."""
        from .report.text import summary

        return summary(self)

    def plot(self, name: str | None = None, *, years: Sequence[int] | None = None) -> Figure:
        """One of the report's figures by name, such as "tfr"; by default an overview.

        `years` chooses the years that the figure "rates" shows.
        """
        from .report.figures import figure

        return figure(self, name, years)

    def save(self, folder: File, *, force: bool = False) -> Path:
        """Write a run folder with its report. Only `force` replaces an earlier run."""
        from .report.folder import save

        return save(self, Path(folder), force=force)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from .report.page import notebook_view

        return notebook_view(self)


@dataclass(frozen=True)
class Origin:
    """What an analysis was made from. `files` has each one's source and checksum."""

    subject: str
    files: list[dict[str, str]]
    notes: list[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Result):
    """A result that comes from data alone, without the Comfert model."""

    METHOD: ClassVar[str] = ""  # the papers to credit

    origin: Origin
    settings: dict[str, Any]
    seed: int
    versions: dict[str, str]

    @property
    def subject(self) -> str:
        return self.origin.subject

    @property
    def notes(self) -> list[str]:
        return list(self.origin.notes)

    @property
    def credits(self) -> dict[str, str]:
        files = ", ".join(file["source"] for file in self.origin.files)
        return {"Data": files, "Method": self.METHOD}

    def record(self) -> dict[str, Any]:
        return {"subject": self.subject, "data": self.origin.files}

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        """The result that was saved there. `fields` are any beyond its TABLES."""
        fields |= {name: stored.read_result(folder / f"{name}.csv") for name in cls.TABLES}
        with stored.complete_record(folder):
            origin = Origin(record["subject"], record["data"], record["notes"])
        common = {key: record[key] for key in ("settings", "seed", "versions")}
        return cls(origin=origin, **common, **fields)


def package_versions() -> dict[str, str]:
    """The versions of all that can move a result."""
    libraries = ("numpy", "numba", "pandas", "scipy", "scikit-learn")
    ours = {"comfert": __version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in libraries}
