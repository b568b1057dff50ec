"""What a run folder holds, written and read back. docs/results.md describes the files."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from inputs import Mortality
from inputs.errors import InputError, without_options
from inputs.tables import Table, checksum
from inputs.tabular.files import read_bytes

FORMAT_VERSION = 1
RECORD = "run.json"
TEXT_MARK = "'"  # put before a name that a spreadsheet would take for a formula
# The columns that hold names: text, even where one is "NA" or "2030".
TEXT_COLUMNS = (
    *("scenario", "term", "other_term", "wave", "cohorts", "population", "file", "parity"),
    "birth_order",
    *("policy", "setting", "part", "country", "code"),
)
_RECORD_KEYS = ("command", "settings", "seed", "inputs", "versions", "files")


def read_record(folder: Path) -> dict[str, Any]:
    """The run.json of a run folder."""
    path = folder / RECORD
    if not path.is_file():
        raise InputError(
            f"{folder} is not a run folder: it has no {RECORD}.",
            "Give a folder that Comfert wrote.",
        )
    with complete_record(folder):
        record = json.loads(read_bytes(path))
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a later Comfert.", "Upgrade to open it.")
        return dict(record) | {key: record[key] for key in _RECORD_KEYS}


@contextmanager
def complete_record(folder: Path) -> Iterator[None]:
    """Report whatever is missing from a run.json, or is of the wrong type, as damage."""
    try:
        yield
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        raise InputError(
            f"{folder / RECORD} is damaged or not Comfert's.", "Restore it, or repeat the run."
        ) from None


@without_options()
def read_input(folder: Path, record: dict[str, Any], kind: str, read: Callable[[Path], Any]) -> Any:
    """The run's copy of one of its input tables, or None if it had none."""
    entry, path = record["inputs"].get(kind), folder / "data" / f"{kind}.csv"
    if entry is None:
        return read(path) if path.is_file() else None  # one that the user has added
    table = read(path)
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
        if _counts_persons(table):
            table = table.astype({"population": float})
        for name in _text_columns(table):
            table[name] = table[name].str.removeprefix(TEXT_MARK)
        whole = ("year", "cohort", "age", "width", "mother_line")
        blank = [name for name in table if table[name].dtype == object and table[name].isna().all()]
        table = table.astype(dict.fromkeys(set(blank) - set(TEXT_COLUMNS), float))
        gapped = [c for c in whole if c in table and table[c].isna().any()]
        return table.astype(dict.fromkeys(gapped, "Int64"))
    except (OSError, ValueError) as error:
        cause = "is missing" if isinstance(error, FileNotFoundError) else "cannot be read"
        raise InputError(f"{path} {cause}.", "Restore it, or repeat the run.") from None


def write_parts(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """Write tables of the same columns as one Parquet file, holding one at a time."""
    import pyarrow
    from pyarrow import parquet

    tables = (pyarrow.Table.from_pandas(part, preserve_index=False) for part in parts)
    first = next(tables)
    with parquet.ParquetWriter(path, first.schema) as file:
        for table in chain([first], tables):
            file.write_table(table)


def _counts_persons(table: pd.DataFrame) -> bool:
    """Beside `sex` and `age`, the column `population` holds numbers, and not names."""
    return {"sex", "age", "population"} <= set(table)


def _text_columns(table: pd.DataFrame) -> list[str]:
    names = set(TEXT_COLUMNS) - ({"population"} if _counts_persons(table) else set())
    return [name for name in table.columns if name in names]


def write_run(
    folder: Path,
    files: Mapping[str, str | pd.DataFrame],
    inputs: Mapping[str, Table | None],
    record: Mapping[str, Any],
) -> None:
    """Fill an empty folder with `files` by name, a copy of each input, and the record."""
    for name, content in files.items():
        if isinstance(content, pd.DataFrame) and name.endswith(".parquet"):
            (folder / name).parent.mkdir(exist_ok=True)
            content.to_parquet(folder / name, index=False)
        else:
            _write(folder / name, content if isinstance(content, str) else csv_text(content))
    copies = {
        kind: None if table is None else _copy_input(table, folder / "data" / f"{kind}.csv")
        for kind, table in inputs.items()
    }
    whole = {
        "format_version": FORMAT_VERSION,
        **record,
        "inputs": copies,
        "files": files_in(folder),
        "rows": {name: len(own) for name, own in files.items() if isinstance(own, pd.DataFrame)},
    }
    _write(folder / RECORD, json.dumps(whole, indent=2, allow_nan=False) + "\n")


def files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def input_checksum(table: Table | None) -> str | None:
    """Of the copy that a run folder would keep."""
    return None if table is None else checksum(_input_text(table).encode())


def _input_text(table: Table) -> str:
    by_cohort = isinstance(table, Mortality) and table.by == "cohort"
    return csv_text(table.table.rename(columns={"year": "cohort"}) if by_cohort else table.table)


def _copy_input(table: Table, path: Path) -> dict[str, Any]:
    """Keep an input as it was understood, so that the folder can stand alone."""
    text = _input_text(table)
    _write(path, text)
    return {
        "source": table.source,
        "checksum": table.checksum,
        "copy_checksum": checksum(text.encode()),
        "notes": table.notes,
    } | {key: getattr(table, key) for key in ("last_observed", "population") if hasattr(table, key)}


def csv_text(table: pd.DataFrame) -> str:
    """Users' names stay text in a spreadsheet, which reads UTF-8 only after a byte-order mark."""
    formula = re.compile(r"^(?=[=+\-@'])")
    table = table.assign(
        **{
            name: table[name].str.replace(formula, TEXT_MARK, regex=True)
            for name in _text_columns(table)
            if len(table)
        }
    )
    text = table.to_csv(index=False, lineterminator="\n")
    return text if text.isascii() else "\ufeff" + text


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode("utf-8", errors="replace"))
