"""Read what an earlier run stored: its record, its parameters and its tables."""

import json
import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from . import limits
from .decoding import is_chinese_or_korean
from .errors import InputError
from .files import read_bytes, text_lines
from .mortality import read_mortality
from .rates import read_rates
from .shares import read_education, read_work
from .tables import Rates
from .targets import read_targets

FORMAT_VERSION = 1
RECORD = "run.json"
TEXT_MARK = "'"  # put before a name that a spreadsheet would take for a formula
# The columns that hold names: text, even where one is "NA" or "2030".
TEXT_COLUMNS = (
    *("scenario", "term", "other_term", "wave", "cohorts", "population", "file", "parity"),
    "birth_order",
)
_RECORD_KEYS = ("command", "settings", "seed", "inputs", "versions", "files")


def _read_stored_rates(path: Path) -> Rates:
    return read_rates(path, unit="woman")


_READERS: dict[str, Callable[[Path], Any]] = {
    "education": read_education,
    "work": read_work,
    "mortality": read_mortality,
    "rates": _read_stored_rates,
    "targets": read_targets,
}


def read_toml(path: Path, example: str) -> dict[str, Any]:
    """A file of parameters or scenarios. Its names and values are not checked here."""
    content = read_bytes(path, limit=limits.SETTINGS_FILE)
    text = "\n".join(text_lines(path.name, content))
    if is_chinese_or_korean(content):
        raise InputError(f"{path.name} could be Chinese or Korean text. Save it as UTF-8.")
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(text)
    try:
        # Text copied from a web page brings its no-break spaces and code fences along.
        return tomllib.loads(re.sub(r"(?m)^```\w*$", "", text.replace("\xa0", " ")))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path.name} is not valid TOML: {error}. Write it like {example}."
        ) from None


def read_record(folder: Path) -> dict[str, Any]:
    """The run.json of a run folder."""
    path = folder / RECORD
    if not path.is_file():
        raise InputError(
            f"{folder} is not a run folder: it has no {RECORD}. Give a folder that Comfert wrote."
        )
    with complete_record(folder):
        record = json.loads(read_bytes(path))
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a later Comfert. Upgrade to open it.")
        return dict(record) | {key: record[key] for key in _RECORD_KEYS}


@contextmanager
def complete_record(folder: Path) -> Iterator[None]:
    """Report whatever is missing from a run.json, or is of the wrong type, as damage."""
    try:
        yield
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise InputError(
            f"{folder / RECORD} is damaged or not Comfert's. Restore it, or repeat the run."
        ) from None


def read_input(folder: Path, record: dict[str, Any], kind: str) -> Any:
    """The run's copy of one of its input tables, or None if it had none."""
    entry, path = record["inputs"].get(kind), folder / "data" / f"{kind}.csv"
    if entry is None:
        return _READERS[kind](path) if path.is_file() else None  # one that the user has added
    table = _READERS[kind](path)
    origin = {key: entry[key] for key in ("source", "last_observed", "population") if key in entry}
    if table.checksum != entry["copy_checksum"]:
        origin["source"] += ", edited since"
        return replace(table, **origin)
    return replace(table, **origin, checksum=entry["checksum"], notes=tuple(entry["notes"]))


def read_result(path: Path) -> pd.DataFrame:
    """One of the tables of results in a run folder."""
    from pyarrow import csv

    try:
        if path.suffix == ".parquet":
            return pd.read_parquet(path)
        options = csv.ConvertOptions(column_types=dict.fromkeys(TEXT_COLUMNS, "string"))
        table: pd.DataFrame = csv.read_csv(path, convert_options=options).to_pandas()  # every digit
        for name in table.columns.intersection(list(TEXT_COLUMNS)):
            table[name] = table[name].str.removeprefix(TEXT_MARK)
        whole = ("cohort", "age", "width", "mother_line")
        blank = [name for name in table if table[name].dtype == object and table[name].isna().all()]
        table = table.astype(dict.fromkeys(set(blank) - set(TEXT_COLUMNS), float))
        gapped = [c for c in whole if c in table and table[c].isna().any()]
        return table.astype(dict.fromkeys(gapped, "Int64"))
    except (OSError, ValueError) as error:
        cause = "is missing" if isinstance(error, FileNotFoundError) else "cannot be read"
        raise InputError(f"{path} {cause}. Restore it, or repeat the run.") from None
