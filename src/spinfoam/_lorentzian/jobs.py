"""Sums over shells as independent blocks: the parts of a large sum, or many small sums, each whole."""

import dataclasses
import functools
import math
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._core.base.workspace import Workspace
from .._costs import FLOP_RATE
from .._labels.annotations import Array
from .._results.numbers import insulated
from .._running.blocks import Block, Job, Label, Numbers, Prepared, digest
from .._running.memory import require, threads_that_fit
from .._running.old_files import old_files
from .._running.run import Run
from .._running.threads import INLINE
from .shell_sums import BoostedVertex, Part

_NO_THREAD = 5e6  # flop that are not worth a thread
_SMALL = 3e8  # flop below which a sum is one block, if it is one of several
_ONE_THREAD = 2e7  # the mean flop of some sums, below which threads would only fight for the interpreter
_ROOMY = 1e6  # a sum whose entries times (shells + 1)³ are at most this surely fits in memory
_WHAT = "this sum over shells"


class ShellSums(NamedTuple):
    """The values of a `BoostedVertex`, and their errors from quadrature and rounding."""

    values: Array  # [truncation, a, b, c, d, e]
    errors: Array  # [truncation, a]; absolute, for each of the entries


def _unpacked(numbers: Numbers, shape: Sequence[int]) -> ShellSums:
    """Splits the one row of numbers that the kernel gives into values of this shape, and their errors."""
    row, count = np.asarray(numbers), shape[0] * shape[1]
    return ShellSums(row[:-count].reshape(shape), row[-count:].reshape(shape[:2]))


def _total_bytes(vertex: BoostedVertex, threads: int) -> float:
    """The memory that a sum needs on so many threads, with its values."""
    return 8.0 * math.prod(vertex.shape) + vertex.bytes_needed(threads)


class _PartSums:
    """Adds the parts of one vertex in their own order, whatever the order in which they come."""

    def __init__(self, vertex: BoostedVertex, finish: Callable[[ShellSums], object]) -> None:
        self._vertex = vertex
        self._finish = finish
        self._early: dict[int, Numbers] = {}  # the results of parts that have come before their turn
        self._next: dict[int, int] = {}  # for each first a, the part that is due
        for n, part in enumerate(vertex.parts):
            self._next.setdefault(part.first, n)
        self._locks = {first: threading.Lock() for first in self._next}
        self._common = threading.Lock()
        self._missing = len(vertex.parts)
        self._sums: ShellSums | None = None

    def add(self, n: int, numbers: Numbers) -> None:
        """Takes the result of part n, from any thread. The last result to come calls `finish`."""
        shape, parts = self._vertex.shape, self._vertex.parts
        first, stop, *_ = parts[n]
        with self._common:
            sums = self._sums = self._sums or ShellSums(np.zeros(shape), np.zeros(shape[:2]))
        with self._locks[first]:
            self._early[n] = numbers
            while (due := self._next[first]) in self._early and parts[due].first == first:
                for total, term in zip(sums, _unpacked(self._early.pop(due), (shape[0], stop - first, *shape[2:]))):
                    if due and parts[due - 1].first == first:
                        total[:, first:stop] += term
                    else:  # the first part of these a is copied, which spares reading fresh pages
                        total[:, first:stop] = term
                self._next[first] += 1
        with self._common:
            self._missing -= 1
            if not self._missing:
                self._sums = None
                self._finish(sums)


@insulated
def whole_sum(vertex: BoostedVertex, work: Workspace, in_parts: bool) -> ShellSums:
    """A vertex's sums, on the calling thread.

    With `in_parts` it is slower, but has the same bits as a sum that threads have shared.
    """
    if math.prod(vertex.shape) * (vertex.truncations[-1] + 1) ** 3 > _ROOMY:
        require(_WHAT, _total_bytes(vertex, threads=1))
    with vertex.laid_out(work, work) as boosted:
        if not in_parts:
            return _unpacked(boosted.add_up(None, work), vertex.shape)
        found: list[ShellSums] = []
        part_sums = _PartSums(vertex, found.append)
        for n, part in enumerate(vertex.parts):
            part_sums.add(n, boosted.add_up(part, work))
        return found[0]


class _LargeSum(Job):
    """One sum over shells, with a block for each `Part`."""

    def __init__(self, vertex: BoostedVertex) -> None:
        self._vertex = vertex

    @property
    def key(self) -> str:
        return self._vertex.key

    @insulated
    def prepare(self, threads: int) -> Prepared:
        vertex = self._vertex
        if threads != INLINE:
            threads = threads_that_fit(_WHAT, lambda count: _total_bytes(vertex, count), threads)
        threads = INLINE if vertex.flop < _NO_THREAD else threads
        memory = Workspace()
        return Prepared(vertex.laid_out(threads, memory).add_up, threads, memory.bytes_held)


class SmallSums(Job):
    """Several small sums over shells. The block (n,) is the whole sum of the n-th vertex."""

    def __init__(self, vertices: Sequence[BoostedVertex]) -> None:
        self._vertices = vertices

    @functools.cached_property
    def key(self) -> str:
        return digest(*self._vertices)[:16]

    def prepare(self, threads: int) -> Prepared:
        def run(label: Label, work: Workspace) -> Numbers:
            return np.concatenate(whole_sum(self._vertices[label[0]], work, in_parts=True), axis=None)

        mostly_python = sum(vertex.flop for vertex in self._vertices) < _ONE_THREAD * len(self._vertices)
        return Prepared(run, min(threads, 1) if mostly_python else threads, 0)


def _planned_parts(vertices: Sequence[BoostedVertex], run: Run) -> list[list[Part]]:
    """The parts of each sum, as the checkpoint has them. A small sum among several has none, and is one block."""
    parts = [[] if vertices[1:] and vertex.flop < _SMALL else vertex.parts for vertex in vertices]
    if run.resumes_old_file:
        parts = [own and old_files().former_parts(vertex, run) for vertex, own in zip(vertices, parts)]
    return [list(map(Part._make, own)) for own in run.planned(parts, "parts", *vertices)]


def _cost(vertex: BoostedVertex) -> float:
    """The cost of a vertex, in flop. A small sum gets the rough count, since the better one would take too long."""
    return vertex.flop if vertex.flop < _SMALL else vertex.boosting_flop + FLOP_RATE * vertex.summing_seconds()


def evaluate(vertices: Sequence[BoostedVertex], run: Run, finish: Callable[[int, ShellSums], object]) -> None:
    """Sums some vertices, and calls finish(n, sums) when the n-th is done. That call may come from any thread."""
    planned = _planned_parts(vertices, run)
    small = [n for n, own in enumerate(planned) if not own]
    small_job = SmallSums([vertices[n] for n in small])
    blocks = [Block(small_job, (place,), vertices[n].flop) for place, n in enumerate(small)]
    part_takers: list[Callable[[Numbers], None]] = []  # for each block after those of the small sums
    for n in sorted({*range(len(vertices))} - {*small}):
        vertex = vertices[n]
        if planned[n] != vertex.parts:
            vertex = dataclasses.replace(vertex, given_parts=planned[n])
        require(_WHAT, _total_bytes(vertex, threads=1))
        job, part_sums = _LargeSum(vertex), _PartSums(vertex, functools.partial(finish, n))
        cost = _cost(vertex) / len(vertex.parts)  # equal, so that they run in the order in which they are added
        blocks += [Block(job, tuple(part), cost) for part in vertex.parts]
        part_takers += [functools.partial(part_sums.add, place) for place in range(len(vertex.parts))]

    def take(place: int, numbers: Numbers) -> None:
        if place < len(small):
            finish(small[place], _unpacked(numbers, vertices[small[place]].shape))
        else:
            part_takers[place - len(small)](numbers)

    run.stream(blocks, "sum over shells", take)
