"""Keep a virtual environment for this checkout, using nothing but Python itself.

It lives in .venv, or wherever COMFERT_VENV says.
"""

import atexit
import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OLDEST_PYTHON = (3, 11)
PACKAGES = ("comfert", "inputs", "duration", "calibration")


def ready_python(extra: str = "") -> str:
    """The environment's interpreter, once Comfert and an optional extra are installed in it."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("Comfert needs Python {}.{} or newer.".format(*OLDEST_PYTHON))
    folder = Path(os.environ.get("COMFERT_VENV") or ROOT / ".venv").absolute()
    stamp = folder / f"installed-{extra or 'base'}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if not (stamp.is_file() and stamp.read_text() == wanted):
        print(f"Installing Comfert in {folder} (only this once) ...", file=sys.stderr)
        project = f"{ROOT}[{extra}]" if extra else str(ROOT)
        install(folder, "-e", project)
        stamp.write_text(wanted)
    return python_in(folder)


def python_in(folder: Path) -> str:
    return str(folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def install(folder: Path, *requirements: str) -> None:
    """Make an environment with uv, in a fraction of pip's time, and with pip wherever that fails.

    uv does not read pip's settings, so pip is used wherever those say where packages come from.
    """
    python, venv = python_in(folder), (sys.executable, "-m", "venv", str(folder))
    pip, quietly = ("-m", "pip", "--disable-pip-version-check"), ("install", "-q")
    settings = subprocess.run([sys.executable, *pip, "config", "list"], capture_output=True).stdout
    by_uv = (
        (*venv, "--without-pip"),  # which uv adds sooner
        (sys.executable, *pip, "--python", python, *quietly, "--only-binary=uv", "uv"),
        (python, "-m", "uv", "pip", *quietly, "--python", python, "pip", *requirements),
    )
    if re.search(rb"\.(index-url|no-index|proxy)=", settings) or not all(map(_succeeds, by_uv)):
        _run(*venv)
        _run(python, *pip, *quietly, "--prefer-binary", "--no-compile", *requirements)
    # Bytecode is written meanwhile, since the first run leaves a core idle while numba compiles.
    folders = (folder, *(ROOT / name for name in PACKAGES))
    compiling = (python, "-m", "compileall", "-qq", "-x", r"site-packages.*\Wtests\W")
    atexit.register(subprocess.Popen([*compiling, *folders], stderr=subprocess.DEVNULL).wait)


def _succeeds(command: tuple[str, ...]) -> bool:
    return not subprocess.run(command, capture_output=True).returncode


def hand_over(*command: str) -> None:
    """Run a command, and exit with its status."""
    try:
        sys.exit(subprocess.call(command))
    except KeyboardInterrupt:
        sys.exit(130)


def _run(*command: str) -> None:
    if subprocess.call(command, stdout=sys.stderr):
        sys.exit("The set-up failed, for the reason above. Mend that, and run this again.")
