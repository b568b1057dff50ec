"""What every result can do: show itself, draw its figures and save a run folder."""

from __future__ import annotations

import math
import platform
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import pandas as pd

from inputs.paths import user_path
from inputs.tables import Table

from ._version import __version__
from .destination import staged
from .storage import complete_record, read_result, write_parts, write_run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from inputs.options import File


class Result:
    """What every result has. Its tables are tidy DataFrames, and in a notebook it shows a summary.

    Attributes:
        settings: the options that it was made with, as its run.json holds them.
        seed: of its random draws.
        versions: of Comfert, Python and the libraries that can move a result.

    Examples:
        >>> run = comfert.simulate("Spain", women=500)
        >>> run.subject, run.settings["women"], list(run.headline)
        ('Spain', 500, ['year', 'tfr', 'mean_age'])
    """

    command: ClassVar[str]
    TABLES: ClassVar[tuple[str, ...]]
    PAGE: ClassVar[str] = "report.html"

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

    # From here to `from_folder`, the members serve the report and the run folder, not users.

    @property
    def credits(self) -> dict[str, str]:
        """The data and the methods, as the report lists them."""
        raise NotImplementedError

    @property
    def warnings(self) -> list[str]:
        """The notes that could change a decision, which stand beside the answer."""
        return []

    @property
    def source_notes(self) -> list[str]:
        """The notes that only say where figures come from, which are folded away."""
        return []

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

    def files_in_parts(self) -> dict[str, Iterable[pd.DataFrame]]:
        """Its Parquet files that may be too large to hold whole."""
        return {}

    def inner_results(self) -> dict[str, Result]:
        """The results that its folder keeps in folders of their own, by name."""
        return {}

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        """The result that was saved there. A subclass adds the `fields` beyond its TABLES."""
        fields |= {name: read_result(folder / f"{name}.csv") for name in cls.TABLES}
        return cls(**{key: record[key] for key in ("settings", "seed", "versions")}, **fields)

    def summary(self) -> str:
        """Put the main results in words.

        Returns:
            The text that the command prints, with the notes.

        Examples:
            >>> run = comfert.simulate("Spain", women=500)
            >>> "Spain" in run.summary()
            True
        """
        return _report().summary(self)

    def plot(self, name: str | None = None, *, years: Sequence[int] | None = None) -> Figure:
        """Draw one of the report's figures.

        Args:
            name: one of those that the help of the result's class lists; by default, an overview.
            years: the calendar years that the figure "rates" shows.

        Returns:
            A matplotlib figure. A notebook shows it; in a script, call its `savefig`.

        Raises:
            InputError: if this result has no such figure. The message lists those that it has.

        Examples:
            >>> run = comfert.simulate("Spain", women=500)
            >>> run.plot("rates", years=[1975, 2005]).savefig("rates.png")
        """
        return _report().figure(self, name, years)

    def save(self, folder: File, *, force: bool = False) -> Path:
        """Write a run folder: each table as CSV, report.html and run.json. `load` opens it again.

        Args:
            folder: a new or an empty one.
            force: whether to replace an earlier run there. Files of your own are kept.

        Returns:
            The folder's path.

        Raises:
            InputError: if the folder is taken, or cannot be written.

        Examples:
            >>> folder = comfert.complete_cohorts("Japan").save("japan")
            >>> (folder / "cohort.csv").is_file()
            True
        """
        with staged(user_path(folder), force=force) as scratch:
            tables = {f"{name}.csv": getattr(self, name) for name in self.TABLES}
            record = {
                "command": self.command,
                **self.record(),
                "settings": self.settings,
                "seed": self.seed,
                "versions": self.versions,
                "headline": {n: x if math.isfinite(x) else None for n, x in self.headline.items()},
                "notes": self.notes,
            }
            files = tables | self.extra_files() | _report().report_files(self)
            for name, parts in self.files_in_parts().items():
                write_parts(scratch / name, parts)
            for name, part in self.inner_results().items():
                part.save(scratch / name)
            write_run(scratch, files, self.inputs, record)
        return user_path(folder)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return _report().notebook_view(self)


def _report() -> ModuleType:
    """The seam: the one import that climbs the layers, so that a result can show itself."""
    from . import report

    return report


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
        files = ", ".join(dict.fromkeys(file["source"] for file in self.origin.files))
        return {"Data": files, "Method": self.METHOD}

    def record(self) -> dict[str, Any]:
        return {"subject": self.subject, "data": self.origin.files}

    @classmethod
    def from_folder(cls, folder: Path, record: dict[str, Any], **fields: Any) -> Self:
        with complete_record(folder):
            origin = Origin(record["subject"], record["data"], record["notes"])
        return super().from_folder(folder, record, origin=origin, **fields)


def package_versions() -> dict[str, str]:
    """The versions of all that can move a result."""
    libraries = ("numpy", "numba", "pandas", "scipy", "scikit-learn")
    ours = {"comfert": __version__, "python": platform.python_version()}
    return ours | {name: metadata.version(name) for name in libraries}
