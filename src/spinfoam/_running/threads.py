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
from .progress import POLL_SECONDS, Progress
from .tables import KEPT_TABLES

T = TypeVar("T")

INLINE = 0  # as a thread count: in the calling thread, for work too short to need interrupting
_MOST_THREADS = 1024
_MOST_KEPT = 16  # idle workspaces
_STOPPING_SECONDS = 2  # for which an interrupted call waits for each of its threads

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
    """A user's `threads`, checked. None stands for all the cores that the process may use."""
    if threads is not None:
        return min(count(threads, "threads", 1), _MOST_THREADS)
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

    The first exception stops all the threads, and is raised again here. If the work is `brief`, the calling thread
    takes a share, which saves starting and waking one.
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
                while not finished.wait(POLL_SECONDS):
                    if progress:
                        progress.show()
        except BaseException:
            stopping = loans.pop_all()  # a workspace is lent again only once its thread has surely let go
            halt()
            if all(finished.wait(_STOPPING_SECONDS) for _, finished in helpers):
                stopping.close()
            raise
    if failures:
        raise failures[0]


def on_one_thread(function: Callable[[Workspace], T], workers: int | Workspace) -> T:
    """The result of function(workspace).

    If `workers` is a workspace, the function runs in the calling thread with that. Otherwise it is a thread count:
    INLINE also keeps the call in this thread, and any other moves it to one new thread, so that Ctrl-C can stop it.
    """
    if isinstance(workers, Workspace):
        return function(workers)
    results: list[T] = []
    share(lambda _, workspace: results.append(function(workspace)), [None], min(workers, 1))
    return results[0]
