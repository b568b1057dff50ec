"""What runs on a Dask worker. Functions, items and results all travel as pickled bytes.

The scheduler therefore needs none of our packages, and a worker that lacks one can say so.
"""

import pickle
from collections import OrderedDict
from collections.abc import Callable, Mapping
from threading import Lock
from typing import Any

from threadpoolctl import threadpool_limits

FUNCTIONS_KEPT = 32

_functions: OrderedDict[str, Callable[[Any], Any]] = OrderedDict()
_lock = Lock()


def entry_point(versions: Mapping[str, str]) -> Callable[[bytes, str, bytes], bytes | str]:
    """The task that a worker is sent. It returns pickled results, or in words why it refuses.

    `versions` are those that the worker must have, by module; "python" is as in "3.12".
    """
    wanted, home = dict(versions), __name__

    # Being nested, this is sent as code and not by name. It must use no global of this module.
    def task(batch: bytes, name: str, function: bytes) -> bytes | str:
        import sys
        from importlib import import_module

        python = f"{sys.version_info.major}.{sys.version_info.minor}"
        for module, version in wanted.items():
            try:
                found = python if module == "python" else import_module(module).__version__
            except (ImportError, AttributeError) as error:
                return f"cannot import {module} ({error})"
            if found != version:
                return f"has {module} {found}, not {version}"
        return bytes(import_module(home).run_batch(batch, name, function))

    return task


def run_batch(batch: bytes, name: str, function: bytes) -> bytes:
    items = pickle.loads(batch)
    return pickle.dumps(list(map(_unpacked(name, function), items)))


def _unpacked(name: str, function: bytes) -> Callable[[Any], Any]:
    """The same object for every batch, so that caches keyed on what it holds keep hitting."""
    with _lock:
        if name not in _functions:
            _functions[name] = pickle.loads(function)
            threadpool_limits(1)  # only now: unpickling may have loaded another BLAS
            if len(_functions) > FUNCTIONS_KEPT:
                _functions.popitem(last=False)
        _functions.move_to_end(name)
        return _functions[name]
