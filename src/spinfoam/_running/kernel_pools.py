"""Lends compiled kernels to threads, so that the cache which one block has filled serves the next."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, Generic, TypeVar

Kernel = TypeVar("Kernel")


class KernelPool(Generic[Kernel]):
    """maker() gives the function that makes each kernel. A copy of the pool for a worker starts empty."""

    def __init__(self, maker: Callable[[], Callable[[], Kernel]]) -> None:
        self._maker = maker
        self._make: Callable[[], Kernel] | None = None
        self._idle: list[Kernel] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return KernelPool, (self._maker,)

    @contextlib.contextmanager
    def lent(self) -> Iterator[Kernel]:
        """A kernel for one thread. A kernel that fails is not taken back."""
        try:
            kernel = self._idle.pop()
        except IndexError:
            self._make = self._make or self._maker()
            kernel = self._make()
        yield kernel
        self._idle.append(kernel)
