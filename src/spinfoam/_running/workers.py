"""What a worker of an executor does. It keeps each job that it is sent, and builds its tables once."""

import os
import pickle
import threading
import zlib

from .._version import __version__
from .blocks import Job, Label, Numbers, Prepared
from .threads import INLINE, Borrowed, prepared_work

_MOST_BYTES = 256e6  # of tables kept, besides those of the latest job
_MOST_JOBS = 64  # whose tables are kept

_locks: dict[str, threading.Lock] = {}
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_locks.clear)


def pack(job: Job) -> bytes:
    """A job as the bytes that are sent to a worker."""
    return zlib.compress(pickle.dumps(job, protocol=4), level=1)


def _prepared(key: str, packed: bytes | None) -> Prepared | None:
    """The job with this key, with its tables built. None if the worker neither has it nor was sent it."""
    with _locks.setdefault(key, threading.Lock()):  # the worker's other threads wait for these tables
        prepared: Prepared | None = prepared_work.get(key)
        if prepared is None and packed is not None:
            prepared = pickle.loads(zlib.decompress(packed)).prepare(INLINE)
            held = sum(other.size for other in list(prepared_work.values()))
            if held > _MOST_BYTES or len(prepared_work) > _MOST_JOBS:
                prepared_work.clear()
            prepared_work[key] = prepared
        return prepared


def run_task(version: str, key: str, packed: bytes | None, labels: list[Label]) -> list[Numbers] | None:
    """The results of some blocks of one job, computed in the calling thread.

    `version` is the sender's. `packed` is the job, or None if it was not sent along. If this worker then lacks the job,
    the result is None, which asks for the task again with its job.
    """
    if version != __version__:
        raise ImportError(f"a worker has spinfoam {__version__}, not {version}; install the same version everywhere")
    prepared = _prepared(key, packed)
    if prepared is None:
        return None
    with Borrowed() as workspace:
        return [prepared.run(label, workspace) for label in labels]
