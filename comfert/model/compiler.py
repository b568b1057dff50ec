"""How the kernel is compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernel allocates nothing, so it can do without numba's reference counts (_nrt), whose
# atomic updates on every call would be shared between threads. There is no fastmath: results
# must not depend on how the compiler orders a sum.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def compiled(function: Function) -> Function:
    """Let the kernel compile a function into itself. Called from Python, it stays Python."""
    return cast(Function, register_jitable(**_OPTIONS, forceinline=True)(function))


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk where that is possible."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, numba.njit(**_OPTIONS)(function))


def source_digest() -> int:
    """A number that changes with any source file of the model."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return int.from_bytes(digest.digest()[:7])
