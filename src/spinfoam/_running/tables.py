"""Tables that threads share, within a bound on their memory."""

import collections
import os
import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar

_OVERHEAD = 500  # bytes for each table, with its key


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Table = TypeVar("Table", bound=_Sized)


class SharedTables:
    """A cache of tables by key, from which the least recently used give way once it holds `most_bytes`.

    A thread that asks for a table which another is making waits for that one.
    """

    def __init__(self, most_bytes: float) -> None:
        self.most_bytes = most_bytes
        self.nbytes = 0
        self._tables: collections.OrderedDict[Hashable, Any] = collections.OrderedDict()
        self._unlock()
        _ALL_CACHES.add(self)

    def _unlock(self) -> None:
        """Start with new locks, which no thread holds."""
        self._lock = threading.Lock()
        self._makers: dict[Hashable, threading.Lock] = {}

    def __len__(self) -> int:
        return len(self._tables)

    def clear(self) -> None:
        with self._lock:
            self._tables.clear()
            self.nbytes = 0

    def get(self, key: Hashable, make: Callable[[], Table]) -> Table:
        """The table with this key, from make() if it is not there."""
        while True:
            with self._lock:
                if key in self._tables:
                    self._tables.move_to_end(key)
                    return self._tables[key]  # type: ignore[no-any-return]
                if (maker := self._makers.get(key)) is None:
                    maker = self._makers[key] = threading.Lock()
                    maker.acquire()
                    break
            with maker:  # wait for the thread that is making the table, and look again
                pass
        try:
            self.keep(key, table := make())
            return table
        finally:
            self._makers.pop(key, None)
            maker.release()

    def find(self, key: Hashable) -> Any:
        """The table with this key, or None if it is not there."""
        with self._lock:
            if key in self._tables:
                self._tables.move_to_end(key)
            return self._tables.get(key)

    def keep(self, key: Hashable, table: _Sized) -> None:
        """Store a table, unless it alone would pass the bound."""
        if table.nbytes + _OVERHEAD <= self.most_bytes:
            with self._lock:
                if key in self._tables:
                    return
                self._tables[key] = table
                self.nbytes += table.nbytes + _OVERHEAD
                while self.nbytes > self.most_bytes:
                    self.nbytes -= self._tables.popitem(last=False)[1].nbytes + _OVERHEAD


_ALL_CACHES: weakref.WeakSet[SharedTables] = weakref.WeakSet()
KEPT_TABLES = SharedTables(256 << 20)  # the tables that are kept from one call of the library to the next


def _after_fork() -> None:
    """Give every cache new locks in a forked process, where the threads that held the old ones are gone."""
    for tables in _ALL_CACHES:
        tables._unlock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
