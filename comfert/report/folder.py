"""Write a result as a run folder. docs/results.md describes the files."""

import json
import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from inputs import Mortality, stored
from inputs.tables import Table, checksum

from ..result import Result
from .destination import files_in, staged
from .figures import svg
from .page import report_page
from .views import charts


def save(result: Result, folder: Path, *, force: bool) -> Path:
    with staged(folder, force=force) as scratch:
        for name in result.TABLES:
            _write(scratch / f"{name}.csv", _csv(getattr(result, name)))
        for name, content in result.extra_files().items():
            if isinstance(content, pd.DataFrame) and name.endswith(".parquet"):
                (scratch / name).parent.mkdir(exist_ok=True)
                content.to_parquet(scratch / name, index=False)
            else:
                _write(scratch / name, content if isinstance(content, str) else _csv(content))
        copies = {
            kind: None if table is None else _copy_input(table, scratch / "data" / f"{kind}.csv")
            for kind, table in result.inputs.items()
        }
        drawings = {name: svg(result, name) for name in charts(result)}
        for name, drawing in drawings.items():
            _write(scratch / "figures" / f"{name}.svg", drawing)
        _write(scratch / "report.html", report_page(result, drawings))
        record = _record(result) | {"inputs": copies, "files": files_in(scratch)}
        _write(scratch / stored.RECORD, json.dumps(record, indent=2, allow_nan=False) + "\n")
    return folder


def _record(result: Result) -> dict[str, Any]:
    return {
        "format_version": stored.FORMAT_VERSION,
        "command": result.command,
        **result.record(),
        "settings": result.settings,
        "seed": result.seed,
        "versions": result.versions,
        "headline": {name: x if math.isfinite(x) else None for name, x in result.headline.items()},
        "notes": result.notes,
    }


def input_checksum(table: Table | None) -> str | None:
    """Of the copy that a run folder would keep."""
    return None if table is None else checksum(_input_text(table).encode())


def _input_text(table: Table) -> str:
    by_cohort = isinstance(table, Mortality) and table.by == "cohort"
    return _csv(table.table.rename(columns={"year": "cohort"}) if by_cohort else table.table)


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


def _csv(table: pd.DataFrame) -> str:
    """Users' names stay text in a spreadsheet, which reads UTF-8 only after a byte-order mark."""
    formula = re.compile(r"^(?=[=+\-@'])")
    table = table.assign(
        **{
            name: table[name].str.replace(formula, stored.TEXT_MARK, regex=True)
            for name in stored.TEXT_COLUMNS
            if name in table and len(table)
        }
    )
    text = table.to_csv(index=False, lineterminator="\n")
    return text if text.isascii() else "\ufeff" + text


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode("utf-8", errors="replace"))
