"""Lends compiled kernels to threads, so that the cache which one block has filled serves the next."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

Kernel = TypeVar("Kernel")


class KernelPool(Generic[Kernel]):
    """The kernels of one job, each of which serves one thread at a time.

    maker() is called when the first kernel is needed, and gives the function that makes each kernel. A pickled copy of
    the pool, as a worker gets it, starts empty.
    """

    def __init__(self, maker: Callable[[], Callable[[], Kernel]]) -> None:
        self._maker = maker
        self._make: Callable[[], Kernel] | None = None
        self._idle: list[Kernel] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return KernelPool, (self._maker,)

    @contextlib.contextmanager
    def lent(self) -> Iterator[Kernel]:
        """A kernel for the length of a `with` statement. If its body raises, the kernel is not used again."""
        try:
            kernel = self._idle.pop()
        except IndexError:
            self._make = self._make or self._maker()
            kernel = self._make()
        yield kernel
        self._idle.append(kernel)
