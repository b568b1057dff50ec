"""The tables of parameters in the reports of the Comfert model."""

from typing import Any

from ..fitting.result import Calibration
from ..model.catalogue import CATALOGUE
from ..model.parameters import Value
from ..simulation import Simulation
from .views.simulate import decades


def page_parts(result: Simulation) -> dict[str, Any]:
    return {
        "decades": decades(result),
        "estimates": _estimates(result),
        "fixed": _fixed(result),
        "paths": _paths(result),
    }


def _estimates(result: Simulation) -> list[dict[Any, Any]]:
    if not isinstance(result, Calibration):
        return []
    return [
        row
        | {"entry": CATALOGUE[row["parameter"].partition("[")[0]]}
        | {name: _shown(value) for name, value in row.items() if isinstance(value, float)}
        for row in result.estimates.to_dict("records")
    ]


def _fixed(result: Simulation) -> list[dict[str, Any]]:
    """The parameters that the run read but did not estimate."""
    left_out = {f"{kind}_midpoint" for kind in ("education", "work") if result.inputs[kind]}
    left_out |= set(result.settings.get("free", ()))
    return [
        {"entry": CATALOGUE[name], "value": _shown(value)}
        for name, value in result.parameters.items()
        if name not in left_out
    ]


def _paths(result: Simulation) -> list[dict[str, Any]]:
    """The last knot of each path, whose value a forecast holds."""
    return [
        {"entry": CATALOGUE[name], "knot": max(value), "value": _shown(value[max(value)])}
        for name, value in result.parameters.items()
        if isinstance(value, dict)
    ]


def _shown(value: Value) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{knot}: {_shown(level)}" for knot, level in value.items())
    return f"{value:.5g}" if value > 100 else f"{value:.3g}"
