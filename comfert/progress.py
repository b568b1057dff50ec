"""How long work tells of its progress, without knowing who listens."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Told of each stage and its number of steps. What it returns is called after each step.
Stages = Callable[[str, int], Callable[[], None]]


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
