"""Carry journals between this machine and Dask workers, which share no disk with it."""

import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from distributed import Client, Queue, get_client

from .journal import Store


@dataclass(frozen=True)
class _Remote:
    """A store as a worker sees it: the entries that it was sent, and a way back for new ones."""

    queue: str
    number: int
    entries: Mapping[str, bytes]

    def read(self, name: str) -> bytes | None:
        return self.entries.get(name)

    def write(self, name: str, data: bytes) -> None:
        with suppress(OSError, RuntimeError, ValueError):  # the scheduler is out of reach
            queue = Queue(self.queue, client=get_client())
            queue.put((self.number, name, data))
            queue.close()


class Relay:
    def __init__(self, client: Client) -> None:
        self._queue = Queue(f"journal-{uuid.uuid4().hex}", client=client)
        self._stores: list[Store] = []

    def remote(self, store: Store, entries: Mapping[str, bytes]) -> Store:
        """A stand-in for `store` that can be sent to a worker."""
        self._stores.append(store)
        return _Remote(self._queue.name, len(self._stores) - 1, entries)

    def collect(self) -> None:
        """Write what the workers have sent so far."""
        for number, name, data in self._queue.get(batch=True):
            self._stores[number].write(name, data)

    def close(self) -> None:
        self._queue.close()
