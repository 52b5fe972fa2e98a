"""Runs blocks on an executor: a pool of processes, or a cluster."""

import math
import pickle
import queue
from collections.abc import Callable, Sequence
from typing import Any

from .blocks import Block, Job, Label
from .progress import Progress
from .threads import INLINE, Borrowed, prepared_work

_TASK_FLOP = 2e9  # enough to repay a scheduler's overhead
_FEWEST_TASKS = 50
_WORKER_BYTES = 256e6  # of tables kept in a worker, besides those of the latest job
_WORKER_JOBS = 64


def bundles(blocks: Sequence[Block], order: Sequence[int]) -> list[list[int]]:
    """Neighbours in `order`, joined into tasks that are long enough to repay a scheduler's overhead."""
    enough = min(_TASK_FLOP, sum(blocks[n].cost for n in order) / _FEWEST_TASKS)
    tasks: list[list[int]] = []
    filling: dict[Job, tuple[list[int], float]] = {}
    for n in order:
        job, _, cost = blocks[n]
        task, so_far = filling.get(job, ([], math.inf))
        if so_far + cost > enough:
            task, so_far = [], 0
            tasks.append(task)
        task.append(n)
        filling[job] = task, so_far + cost
    return tasks


def run_blocks(key: str, pickled: bytes, labels: list[Label]) -> list[list[float]]:
    """What a worker does, on the one thread that it was called on."""
    prepared = prepared_work.get(key)
    if prepared is None:
        prepared = pickle.loads(pickled).prepare(INLINE)
        held = sum(other.size for other in list(prepared_work.values()))
        if held > _WORKER_BYTES or len(prepared_work) > _WORKER_JOBS:
            prepared_work.clear()
        prepared_work[key] = prepared
    with Borrowed() as workspace:
        return [prepared.run(label, workspace) for label in labels]


def run_on(
    executor: Any,
    blocks: Sequence[Block],
    waiting: list[int],
    finish: Callable[[int, list[float]], None],
    bar: Progress,
) -> None:
    """Call finish(n, result) for each n in `waiting`."""
    pickled = {job.key: pickle.dumps(job) for job in {blocks[n].job for n in waiting}}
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
            key = blocks[task[0]].job.key
            future = executor.submit(run_blocks, key, pickled[key], [blocks[n].label for n in task])
            pending[future] = task
            future.add_done_callback(finished.put)
            collect(0)
        while pending:
            collect(0.1)
    finally:
        for future in pending:
            future.cancel()
