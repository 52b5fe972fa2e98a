"""Keeps NumPy's linear algebra on one thread, for code that solves many small systems.

The threads of a BLAS wait for each other by spinning. On a busy machine that makes such code ten times slower.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

_SMALLEST_SHARED = 64  # rows of a matrix, below which the library uses one thread anyway

_LOCK = threading.RLock()  # the limit holds for the whole process, so callers take turns


@functools.cache
def _controller() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextlib.contextmanager
def one_blas_thread(rows: int) -> Iterator[None]:
    """A context in which the BLAS uses one thread, for work on matrices that have `rows` rows."""
    if rows < _SMALLEST_SHARED:
        yield
        return
    with _LOCK, _controller().limit(limits=1, user_api="blas"):
        yield
