"""A record of a search's costly answers, so that a search that was stopped can go on.

A search is a function of its seed and of those answers. Run again, it asks the same questions in
the same order, and gets from the journal every answer that is there. Each entry holds its question
too, so one that is damaged, or that answers something else, is worked out again on its own.
"""

import io
import itertools
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# Questions this close are the same question: another processor may round them differently.
ROUNDING = 1e-9


class Store(Protocol):
    """Where entries are kept. It never raises: a search can do without them."""

    def read(self, name: str) -> bytes | None: ...

    def write(self, name: str, data: bytes) -> None: ...


class Entry(NamedTuple):
    store: Store | None
    name: str
    question: Array

    def recall(self) -> Array | None:
        if self.store is None or (data := self.store.read(self.name)) is None:
            return None
        try:
            with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
                asked, answer = arrays["question"], arrays["answer"]
            same = asked.shape == self.question.shape and np.allclose(
                asked, self.question, rtol=0, atol=ROUNDING
            )
        except Exception:  # the archive has checksums, but damage shows as many kinds of error
            return None
        return np.asarray(answer) if same else None

    def record(self, answer: Array) -> Array:
        if self.store is not None:
            data = io.BytesIO()
            np.savez(data, question=self.question, answer=answer)
            self.store.write(self.name, data.getvalue())
        return answer


class Journal:
    """Numbers the questions of one search. Without a store, it remembers nothing."""

    def __init__(self, store: Store | None) -> None:
        self._store, self._numbers = store, itertools.count(1)

    def entry(self, question: Array) -> Entry:
        return Entry(self._store, f"{next(self._numbers):04}.npz", question)

    def answer(self, question: Array, work_out: Callable[[], Array]) -> Array:
        entry = self.entry(question)
        known = entry.recall()
        return entry.record(work_out()) if known is None else known
