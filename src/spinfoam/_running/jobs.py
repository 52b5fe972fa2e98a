"""Runs lists of independent blocks: on threads or an executor, with progress and a checkpoint.

A block's result depends on the block alone, and callers add results in the order of the list. So
neither the number of threads, nor the executor, nor a restart changes a bit.
"""

import abc
import itertools
import math
import os
import pickle
import queue
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ._checkpoint import Checkpoint
from ._core.workspace import Workspace
from ._progress import Progress, ProgressOption
from ._threads import INLINE, Borrowed, opened_work, share, thread_count

Executor = Any  # a concurrent.futures.Executor, or a Dask client
CheckpointOption = str | os.PathLike[str] | Checkpoint | None

_TASK_FLOP, _FEWEST_TASKS = 2e9, 50
_WORKER_BYTES = 256e6  # of tables kept in a worker, besides those of the latest work


class Opened(NamedTuple):
    run: Callable[[tuple[int, ...], Workspace], list[float]]
    threads: int  # how many blocks to run at once
    size: float  # bytes


class Work(abc.ABC):
    """Plain data that can be sent to a worker. Its `key` names it, in checkpoints and on workers."""

    key: str

    @abc.abstractmethod
    def open(self, threads: int) -> Opened:
        """Build the tables that its blocks share."""


class Block(NamedTuple):
    work: Work
    label: tuple[int, ...]
    cost: float

    @property
    def key(self) -> str:
        return f"{self.work.key}:{','.join(map(str, self.label))}"


def bundles(blocks: Sequence[Block], order: Sequence[int]) -> list[list[int]]:
    """Neighbours in `order`, joined into tasks that are long enough to repay a scheduler's overhead."""
    enough = min(_TASK_FLOP, sum(blocks[n].cost for n in order) / _FEWEST_TASKS)
    tasks: list[list[int]] = []
    filling: dict[Work, tuple[list[int], float]] = {}
    for n in order:
        work, _, cost = blocks[n]
        task, so_far = filling.get(work, ([], math.inf))
        if so_far + cost > enough:
            task, so_far = [], 0
            tasks.append(task)
        task.append(n)
        filling[work] = task, so_far + cost
    return tasks


def run_blocks(key: str, pickled: bytes, labels: list[tuple[int, ...]]) -> list[list[float]]:
    """What a worker does, on the one thread that it was called on."""
    opened = opened_work.get(key)
    if opened is None:
        opened = pickle.loads(pickled).open(INLINE)
        if sum(other.size for other in list(opened_work.values())) > _WORKER_BYTES or len(opened_work) > 64:
            opened_work.clear()
        opened_work[key] = opened
    with Borrowed() as workspace:
        return [opened.run(label, workspace) for label in labels]


class Runner:
    """The options of a long run."""

    def __init__(
        self,
        threads: int | None = None,
        progress: ProgressOption = None,
        executor: Executor = None,
        checkpoint: CheckpointOption = None,
    ) -> None:
        self.threads, self.progress = thread_count(threads), progress
        self._executor = executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor
        if executor is not None and not hasattr(self._executor, "submit"):
            raise TypeError(f"executor is {executor!r}; give a concurrent.futures.Executor, or a Dask client")
        self._path = checkpoint
        self._checkpoint = checkpoint if isinstance(checkpoint, Checkpoint) else None

    def warn_if_unused(self) -> None:
        if self._executor is not None or self._path is not None:
            message = "exact=True runs here in one piece, and uses neither executor nor checkpoint"
            warnings.warn(message, RuntimeWarning, stacklevel=5)

    def claim(self, fingerprint: Callable[[], str]) -> None:
        """Open the checkpoint for a problem, unless it is open for a larger one that this is part of."""
        if self._checkpoint is None and self._path is not None and not isinstance(self._path, Checkpoint):
            self._checkpoint = Checkpoint(self._path, fingerprint())

    def run(self, blocks: Sequence[Block], bar: Progress) -> list[list[float]]:
        results: dict[int, list[float]] = {}
        saved = self._checkpoint
        if saved:
            results = {n: saved.results[block.key] for n, block in enumerate(blocks) if block.key in saved.results}
            bar.skip(sum(blocks[n].cost for n in results))

        def finish(n: int, values: list[float]) -> None:
            results[n] = values
            if saved:
                saved.save(blocks[n].key, values)
            bar.add(blocks[n].cost)

        waiting = sorted((n for n in range(len(blocks)) if n not in results), key=lambda n: -blocks[n].cost)
        (self._here if self._executor is None else self._abroad)(blocks, waiting, finish, bar)
        return [results[n] for n in range(len(blocks))]

    def _here(
        self, blocks: Sequence[Block], waiting: list[int], finish: Callable[[int, list[float]], None], bar: Progress
    ) -> None:
        def run_all(opened: Opened, some: list[int]) -> None:
            def run(n: int, workspace: Workspace) -> None:
                finish(n, opened.run(blocks[n].label, workspace))
                if opened.threads == INLINE:
                    bar.show()

            share(run, some, opened.threads, bar)

        waiting.sort(key=lambda n: blocks[n].work.key)
        for _, group in itertools.groupby(waiting, key=lambda n: blocks[n].work.key):
            some = list(group)
            run_all(blocks[some[0]].work.open(self.threads), some)
            bar.show()

    def _abroad(
        self, blocks: Sequence[Block], waiting: list[int], finish: Callable[[int, list[float]], None], bar: Progress
    ) -> None:
        pickled = {work.key: pickle.dumps(work) for work in {blocks[n].work for n in waiting}}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        pending: dict[Any, list[int]] = {}

        def collect(patience: float) -> None:
            try:
                while True:
                    future = finished.get(timeout=patience)
                    for n, values in zip(pending.pop(future), future.result()):
                        finish(n, values)
                    patience = 0
            except queue.Empty:
                bar.show()

        try:
            for task in bundles(blocks, waiting):
                key = blocks[task[0]].work.key
                future = self._executor.submit(run_blocks, key, pickled[key], [blocks[n].label for n in task])
                pending[future] = task
                future.add_done_callback(finished.put)
                collect(0)
            while pending:
                collect(0.1)
        finally:
            for future in pending:
                future.cancel()
