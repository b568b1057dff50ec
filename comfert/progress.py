"""How long work tells of its progress, without knowing who listens."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from calibration.problem import Stages


def silent(name: str, steps: int) -> Callable[[], None]:
    return lambda: None


@contextmanager
def stages(progress: bool) -> Iterator[Stages]:
    """Progress bars if they are wanted, and silence if not."""
    if not progress:
        yield silent
        return
    from .report.bars import progress_bars

    with progress_bars() as begin:
        yield begin


def tell(line: str) -> None:
    """A line of progress, above any bars."""
    print(line, file=sys.stderr, flush=True)
