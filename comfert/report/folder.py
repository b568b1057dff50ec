"""Write a result as a run folder. docs/results.md describes the files."""

from __future__ import annotations

import json
import math
import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from inputs import Mortality, stored
from inputs.tables import Table, checksum

from ..model.catalogue import CATALOGUE
from ..model.parameters import Parameters
from ..sources import PARAMETER_FILE
from .destination import files_in, staged
from .figures import svg
from .page import report_page
from .views import view

if TYPE_CHECKING:
    from ..simulation import Simulation


def save(result: Simulation, folder: Path, *, force: bool) -> Path:
    with staged(folder, force=force) as scratch:
        for name in result.TABLES:
            _write(scratch / f"{name}.csv", _csv(getattr(result, name)))
        if result.histories is not None:
            result.histories.to_parquet(scratch / "histories.parquet", index=False)
        _write(scratch / PARAMETER_FILE, parameters_toml(result.parameters))
        for name, content in result.extra_files().items():
            _write(scratch / name, content if isinstance(content, str) else _csv(content))
        copies = {
            kind: None if table is None else _copy_input(table, scratch / "data" / f"{kind}.csv")
            for kind, table in result.inputs.items()
        }
        drawings = {name: svg(result, name) for name in view(result).CHARTS}
        for name, drawing in drawings.items():
            _write(scratch / "figures" / f"{name}.svg", drawing)
        _write(scratch / "report.html", report_page(result, drawings))
        record = _record(result) | {"inputs": copies, "files": files_in(scratch)}
        _write(scratch / stored.RECORD, json.dumps(record, indent=2, allow_nan=False) + "\n")
    return folder


def parameters_toml(parameters: Parameters) -> str:
    """Each parameter with all its digits, under a comment that says what it means."""
    lines = []
    for name, value in parameters.items():
        entry = CATALOGUE[name]
        if isinstance(value, dict):
            text = "{" + ", ".join(f"{knot} = {level!r}" for knot, level in value.items()) + "}"
            lines.append(f"# {entry.meaning}, by {entry.clock}\n{name} = {text}\n")
        else:
            lines.append(f"# {entry.meaning}\n{name} = {int(value) if entry.whole else value!r}\n")
    return "\n".join(lines)


def _record(result: Simulation) -> dict[str, Any]:
    model = result.model
    return {
        "format_version": stored.FORMAT_VERSION,
        "command": result.command,
        "country": asdict(model.country),
        "model": {
            "first_cohort": model.first_cohort,
            "fitted_years": model.fitted_years,
            "inferred": model.inferred,
            "origin": model.origin,
            "caveats": model.caveats,
            "parameters": dict(model.parameters),
            "changed_from": {name: model.fitted_parameters[name] for name in model.changed},
        },
        "settings": result.settings,
        "seed": result.seed,
        "versions": result.versions,
        "headline": {name: x if math.isfinite(x) else None for name, x in result.headline.items()},
        "notes": result.notes,
    }


def _copy_input(table: Table, path: Path) -> dict[str, Any]:
    """Keep an input as it was understood, so that the folder can stand alone."""
    by_cohort = isinstance(table, Mortality) and table.by == "cohort"
    text = _csv(table.table.rename(columns={"year": "cohort"}) if by_cohort else table.table)
    _write(path, text)
    return {
        "source": table.source,
        "checksum": table.checksum,
        "copy_checksum": checksum(text.encode()),
        "notes": table.notes,
    } | {key: getattr(table, key) for key in ("last_observed", "population") if hasattr(table, key)}


def _csv(table: pd.DataFrame) -> str:
    """Users' names stay text in a spreadsheet, which reads UTF-8 only after a byte-order mark."""
    if "scenario" in table:
        formula = r"^(?=[=+\-@'])"
        table = table.assign(
            scenario=table["scenario"].str.replace(
                re.compile(formula), stored.TEXT_MARK, regex=True
            )
        )
    text = table.to_csv(index=False, lineterminator="\n")
    return text if text.isascii() else "\ufeff" + text


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode("utf-8", errors="replace"))
