"""Keep a virtual environment for this checkout, using nothing but Python itself.

It lives in .venv, or wherever COMFERT_VENV says.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OLDEST_PYTHON = (3, 11)


def ready_python(extra: str = "") -> str:
    """The environment's interpreter, once Comfert and an optional extra are installed in it."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("Comfert needs Python {}.{} or newer.".format(*OLDEST_PYTHON))
    folder = Path(os.environ.get("COMFERT_VENV") or ROOT / ".venv").absolute()
    python = str(folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
    stamp = folder / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if not (stamp.is_file() and stamp.read_text() == wanted):
        print(f"Installing Comfert in {folder} (only this once) ...", file=sys.stderr)
        project = f"{ROOT}[{extra}]" if extra else str(ROOT)
        _run(sys.executable, "-m", "venv", str(folder))
        _run(python, "-m", "pip", "install", "-q", "--disable-pip-version-check", "-e", project)
        stamp.write_text(wanted)
    return python


def hand_over(*command: str) -> None:
    """Run a command, and exit with its status."""
    try:
        sys.exit(subprocess.call(command))
    except KeyboardInterrupt:
        sys.exit(130)


def _run(*command: str) -> None:
    if subprocess.call(command, stdout=sys.stderr):
        sys.exit("The set-up failed, for the reason above. Mend that, and run this again.")
