"""A long sum as a list of independent blocks.

A block's result depends on the block alone, and callers add results in the order of the list. So
neither the number of threads, nor the executor, nor a restart changes a bit.
"""

import abc
import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._core.base.workspace import Workspace
from .._labels.annotations import Array

Label = tuple[int, ...]  # tells one block of a job from the others
Numbers: TypeAlias = list[float] | Array  # a block's result; an array, with one axis, if they are many


class Prepared(NamedTuple):
    """A job whose tables have been built."""

    run: Callable[[Label, Workspace], Numbers]
    threads: int  # how many blocks to run at once
    size: float  # of the tables, in bytes


class Job(abc.ABC):
    """What some blocks have in common, as plain data that can be sent to a worker."""

    @property
    @abc.abstractmethod
    def key(self) -> str:
        """The name of the job, in checkpoints and on workers."""

    @abc.abstractmethod
    def prepare(self, threads: int) -> Prepared:
        """Build the tables that the job's blocks share, for a run on at most `threads` threads."""


class Block(NamedTuple):
    """The unit of work that a thread, a worker or a checkpoint takes: one labelled piece of a job."""

    job: Job
    label: Label
    cost: float  # in flop

    @property
    def key(self) -> str:
        return f"{self.job.key}:{','.join(map(str, self.label))}"


class Verbatim(str):
    """Text that a digest takes as it stands, with no quotation marks."""

    __repr__ = str.__str__


def digest(*parts: Any) -> str:
    """A hash of plain data, arrays and things with a `key`, that is the same on every machine.

    It takes no other object, since the name of its class would then be part of the checkpoint format.
    """
    hashed = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            hashed.update(f"{part.shape}".encode() + (part + 0j).astype("<c16").tobytes())
        elif type(plain := getattr(part, "key", part)) in _PLAIN:
            hashed.update(f"{plain!r};".encode())
        else:
            raise TypeError(f"{type(part).__name__} has no key to be stored under")
    return hashed.hexdigest()


_PLAIN = (type(None), bool, int, float, complex, str, Verbatim, tuple, list)
