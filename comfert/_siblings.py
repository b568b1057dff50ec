"""Make sure that the internal packages beside this one are not hidden by a user's own files."""

from importlib.util import find_spec
from pathlib import Path


def check() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in ("calibration", "duration", "inputs"):
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != home / name:
            raise ImportError(
                f"Comfert has a package of its own called {name!r}, and Python finds "
                f"{spec.origin} instead. Rename yours, for instance to my_{name}."
            )
