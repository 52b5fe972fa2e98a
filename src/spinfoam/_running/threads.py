"""Shares a list of tasks among threads, and keeps their workspaces between calls.

The kernels run without the interpreter lock, so plain Python threads use every core. The calling
thread only waits, which is what lets Ctrl-C through. There is no lock or standing thread to
break in a fork.
"""

import contextlib
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from .._core.base.workspace import Workspace
from .._labels.spins import count
from .machine import cores
from .progress import Progress
from .tables import KEPT_TABLES

T = TypeVar("T")

INLINE = 0  # as a thread count: in the calling thread, for work too short to need interrupting
_MOST_KEPT = 16
_idle: list[Workspace] = []
prepared_work: dict[str, Any] = {}  # what this process has built as an executor's worker


def clear_caches() -> None:
    """Free the symbol tables that are kept between calls.

    >>> _ = BC().vertex(20)
    >>> clear_caches()
    >>> cache_size()
    0
    """
    _idle.clear()
    prepared_work.clear()
    KEPT_TABLES.clear()


def cache_size() -> int:
    """The bytes that `clear_caches` would free.

    >>> clear_caches()
    >>> cache_size()
    0
    """
    sizes = [workspace.bytes_held for workspace in list(_idle)]
    sizes += [int(work.size) for work in list(prepared_work.values())]
    return sum(sizes) + KEPT_TABLES.nbytes


def thread_count(threads: int | None) -> int:
    if threads is not None:
        return min(count(threads, "threads", 1), 1024)
    return cores()


class Borrowed:
    """A workspace for the length of a `with` block."""

    def __enter__(self) -> Workspace:
        try:
            self._workspace = _idle.pop()
        except IndexError:
            self._workspace = Workspace()
        return self._workspace

    def __exit__(self, *_: object) -> None:
        self._workspace.reset()
        if len(_idle) < _MOST_KEPT:
            _idle.append(self._workspace)


def share(
    function: Callable[[T, Workspace], object],
    tasks: Sequence[T],
    threads: int,
    progress: Progress | None = None,
    brief: bool = False,
) -> None:
    """Call function(task, workspace) for each task, starting them in order.

    If the work is `brief`, the calling thread takes a share, which saves starting and waking one.
    """
    if threads == INLINE:
        with Borrowed() as workspace:
            for task in tasks:
                function(task, workspace)
        return

    waiting = list(reversed(tasks))
    failures: list[BaseException] = []
    helpers: list[tuple[Workspace, threading.Event]] = []

    def halt() -> None:
        waiting.clear()
        for workspace, _ in helpers:
            workspace.stopped = True

    def work(workspace: Workspace, finished: threading.Event) -> None:
        try:
            while True:
                try:
                    task = waiting.pop()
                except IndexError:
                    return
                function(task, workspace)
        except BaseException as failure:
            failures.append(failure)
            halt()
        finally:
            finished.set()

    with contextlib.ExitStack() as loans:
        try:
            for _ in range(min(threads, len(tasks)) - brief):
                helpers.append((loans.enter_context(Borrowed()), threading.Event()))
                try:
                    threading.Thread(target=work, args=helpers[-1], name="spinfoam").start()
                except RuntimeError:
                    helpers.pop()
                    if not helpers and not brief:
                        raise MemoryError("no thread could be started; raise the memory or process limit") from None
                    break
            if brief:
                work(loans.enter_context(Borrowed()), threading.Event())
            for _, finished in helpers:
                while not finished.wait(0.1):
                    if progress:
                        progress.show()
        except BaseException:
            stopping = loans.pop_all()  # a workspace is lent again only once its thread has surely let go
            halt()
            if all(finished.wait(2) for _, finished in helpers):
                stopping.close()
            raise
    if failures:
        raise failures[0]


def on_one_thread(function: Callable[[Workspace], T], workers: int | Workspace) -> T:
    """Call a function with the calling thread's workspace if given, and else on a thread that Ctrl-C can stop."""
    if isinstance(workers, Workspace):
        return function(workers)
    results: list[T] = []
    share(lambda _, workspace: results.append(function(workspace)), [None], min(workers, 1))
    return results[0]
