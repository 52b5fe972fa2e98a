"""Runs blocks on an executor: a pool of processes, or a cluster.

A **task** is a few blocks of one job, which are sent together.

An executor cannot be told which worker to use. So a job travels with its first few tasks only, and a
worker that gets a task without it hands that task back. Only a few tasks for each worker are out at a time.
A Dask cluster gets some more, since an adaptive one grows only if it sees work waiting.
"""

import collections
import contextlib
import functools
import math
import queue
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

from .._version import __version__
from . import workers
from .blocks import Block, Job, Numbers
from .progress import POLL_SECONDS, Progress
from .warning import warn

_TASK_FLOP = 4e9  # enough to repay a scheduler's overhead
_LONG_TASK_FLOP = 2e10  # about a second
_FEWEST_TASKS = 50  # that short work is cut into, even if each is then below _TASK_FLOP
_FEWEST_PER_THREAD = 6  # tasks, which are enough on an executor with too few threads to need _FEWEST_TASKS
_TASKS_PER_THREAD = 3  # that are sent and unfinished at any time
_BACKLOG_FLOP = 4e11  # for each thread of a Dask cluster: several times the five seconds that an adaptive one aims at
_MOST_BACKLOG = 50  # tasks for each thread
_UNKNOWN_SIZE = 256  # threads, of an executor that does not tell
_PATIENCE = 10  # seconds before a cluster without workers is reported
_LOOK_SECONDS = 2  # between two looks at a cluster's size
_PACKED_JOBS = 8  # whose pickles are kept, to be sent again


class Pool:
    """A concurrent.futures.Executor, behind the methods that `run_on` needs."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self.suffix = ""  # of the keys under which workers keep jobs

    def threads(self) -> int | None:
        """How many tasks the executor runs at once, by the names that the standard pools and mpi4py's have for it."""
        size = getattr(self._executor, "num_workers", None) or getattr(self._executor, "_max_workers", None)
        return size if isinstance(size, int) else None

    def has_room(self, tasks: int, flop: float) -> bool:
        """Whether to send a further task, when `tasks` are unfinished, which cost `flop` in all."""
        return tasks < _TASKS_PER_THREAD * (self.threads() or _UNKNOWN_SIZE)

    def submit(self, *arguments: Any, is_urgent: bool = False) -> Any:
        """The future of `workers.run_task(*arguments)`. Only a Dask cluster lets an urgent task go first."""
        return self._executor.submit(workers.run_task, *arguments)

    def check(self) -> None:
        """Raises if the executor will finish nothing more."""


class Cluster(Pool):
    """A Dask client, and the keywords to submit with."""

    def __init__(self, client: Any, keywords: dict[str, Any]) -> None:
        super().__init__(client)
        self._keywords = keywords | {"pure": False}
        self._threads = 0
        self._looked = -math.inf
        self._staffed = time.monotonic()  # when it last had workers

        # Dask sends an inner function by value, so that the scheduler need not have spinfoam.
        def spinfoam(*arguments: Any) -> Any:
            import importlib

            return importlib.import_module("spinfoam._running.workers").run_task(*arguments)

        self._function = spinfoam

    def threads(self) -> int:
        if time.monotonic() - self._looked > _LOOK_SECONDS:
            self.check()
            self._threads = sum(self._executor.nthreads().values())
            self._looked = time.monotonic()
            if self._threads:
                self._staffed = self._looked
            elif self._looked - self._staffed > _PATIENCE:
                self._staffed = math.inf
                warn("the Dask cluster has no workers; waiting for some to join")
        return max(1, self._threads)

    def has_room(self, tasks: int, flop: float) -> bool:
        threads = self.threads()
        return super().has_room(tasks, flop) or (flop < _BACKLOG_FLOP * threads and tasks < _MOST_BACKLOG * threads)

    def submit(self, *arguments: Any, is_urgent: bool = False) -> Any:
        priority = self._keywords.get("priority", 0) + is_urgent
        return self._executor.submit(self._function, *arguments, **self._keywords | {"priority": priority})

    def check(self) -> None:
        if self._executor.status != "running":
            raise _lost()


def _lost() -> ConnectionError:
    return ConnectionError("the scheduler is gone, or dropped this run; start it again, and a checkpoint will resume")


def adapted(executor: Any) -> Pool:
    """The `Pool` for what a user gave as `executor`. It raises TypeError if that cannot run blocks."""
    if getattr(getattr(executor, "_client", executor), "asynchronous", False) is True:
        raise TypeError("executor is an asynchronous Dask client; give one made with asynchronous=False")
    if any(kind.__name__ == "InterpreterPoolExecutor" for kind in type(executor).__mro__):
        raise TypeError(
            "executor is a pool of interpreters, which cannot import NumPy; use threads=, or a ProcessPoolExecutor"
        )
    if hasattr(executor, "get_executor"):
        return Cluster(executor, {})
    if hasattr(getattr(executor, "_client", None), "get_executor"):  # what a client's get_executor() gives
        return Cluster(executor._client, getattr(executor, "_kwargs", {}))
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor is {executor!r}; give a concurrent.futures.Executor, or a Dask client")
    return Pool(executor)


def bundles(blocks: Sequence[Block], order: Sequence[int], threads: int) -> list[list[int]]:
    """The blocks' numbers, with neighbours in `order` joined into tasks that repay a scheduler's overhead.

    Tasks are longer while much work is left for each thread. The tasks of one job stay together, so that workers need
    few jobs' tables at a time.
    """
    flop_left = sum(blocks[n].cost for n in order)
    enough = min(_TASK_FLOP, flop_left / min(_FEWEST_TASKS, _FEWEST_PER_THREAD * threads))
    tasks: dict[str, list[list[int]]] = collections.defaultdict(list)
    filled: dict[str, float] = {}  # for each job, the cost of its latest task
    for n in order:
        key, cost = blocks[n].job.key, blocks[n].cost
        longest = max(enough, min(_LONG_TASK_FLOP, flop_left / (_TASKS_PER_THREAD * threads)))
        flop_left -= cost
        if filled.get(key, math.inf) + cost > longest:
            tasks[key].append([])
            filled[key] = 0
        tasks[key][-1].append(n)
        filled[key] += cost
    return [task for some in tasks.values() for task in some]


def _result(future: Any) -> list[Numbers] | None:
    """The results of a finished task, or None if its worker lacked the job. A cluster's failures get plain messages."""
    try:
        results: list[Numbers] | None = future.result()
    except ModuleNotFoundError as error:
        if not (error.name or "spinfoam").startswith("spinfoam"):
            raise
        raise ImportError(f"a worker lacks spinfoam {__version__}; install that version everywhere") from None
    except CancelledError:
        raise _lost() from None
    except Exception as error:
        if type(error).__name__ != "KilledWorker":
            raise
        raise ConnectionError("workers keep dying on one task; give each of them more memory") from None
    return results


def run_on(
    pool: Pool, blocks: Sequence[Block], order: list[int], finish: Callable[[int, Numbers], None], bar: Progress
) -> None:
    """Run the blocks whose numbers are in `order` on an executor, and call finish(n, result) for each."""
    tasks = bundles(blocks, order, pool.threads() or _UNKNOWN_SIZE)
    waiting = collections.deque((task, False) for task in tasks)  # each, and whether a worker handed it back
    out: dict[Any, list[int]] = {}  # the unfinished tasks, by their futures
    finished: queue.Queue[Any] = queue.Queue()  # on Python 3.10, a SimpleQueue can miss its timeout and block
    packed: Callable[[Job], bytes] = functools.lru_cache(_PACKED_JOBS)(workers.pack)
    sent: collections.Counter[str] = collections.Counter()  # the number of tasks of each job
    carrying: dict[Any, str] = {}  # the job's key, for each future of a task that was sent again with its job
    flop_out = 0.0

    def send(task: list[int], came_back: bool) -> None:
        """Submit a task, with its job if it is among that job's first, or if a worker has handed it back.

        A Dask worker that lacks a job hands back many tasks. There, only a few take the job along, ahead of the rest.
        """
        job, threads = blocks[task[0]].job, pool.threads() or 1
        sent[job.key] += 1
        resends_job = came_back
        if came_back and isinstance(pool, Cluster):
            resends_job = list(carrying.values()).count(job.key) < threads
        payload = packed(job) if resends_job or sent[job.key] <= threads else None
        labels = [blocks[n].label for n in task]
        future = pool.submit(__version__, job.key + pool.suffix, payload, labels, is_urgent=resends_job)
        out[future] = task
        if resends_job:
            carrying[future] = job.key
        future.add_done_callback(finished.put)

    try:
        while waiting or out:
            pool.threads()  # which reports a cluster that has no workers
            while waiting and pool.has_room(len(out), flop_out) and finished.empty():
                flop_out += sum(blocks[n].cost for n in waiting[0][0])
                send(*waiting.popleft())
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except queue.Empty:
                pool.check()
            else:
                task = out.pop(future)
                carrying.pop(future, None)
                flop_out -= sum(blocks[n].cost for n in task)
                if (results := _result(future)) is None:
                    waiting.appendleft((task, True))
                for n, values in zip(task, results or ()):
                    finish(n, values)
            bar.show()
    finally:
        for future in out:
            with contextlib.suppress(Exception):  # a client that has lost its scheduler cannot cancel
                future.cancel()
