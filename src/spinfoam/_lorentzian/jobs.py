"""Sums over shells as independent blocks: the parts of a large sum, or many small sums, each whole."""

import functools
import math
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._core.base.workspace import Workspace
from .._labels.annotations import Array
from .._results.numbers import insulated
from .._running.blocks import Block, Job, Label, Numbers, Prepared, digest
from .._running.memory import require, threads_that_fit
from .._running.run import Run
from .._running.threads import INLINE
from .shell_sums import Boosted, Part, Problem

_BRIEF = 5e6  # flop that are not worth a thread
_SMALL = 3e8  # flop of a sum that is one block, if it is one of several
_ONE_THREAD = 2e7  # flop in a sum, below which threads would only fight for the interpreter
_WHAT = "this sum over shells"


class Sums(NamedTuple):
    values: Array  # [level, a, b, c, d, e]
    errors: Array  # [level, a]; absolute, for each of the entries


def _unpacked(numbers: Numbers, shape: Sequence[int]) -> Sums:
    row, count = np.asarray(numbers), shape[0] * shape[1]
    return Sums(row[:-count].reshape(shape), row[-count:].reshape(shape[:2]))


class _Tally:
    """Adds the parts of one problem in their own order, whatever the order in which they come."""

    def __init__(self, problem: Problem, finish: Callable[[Sums], object]) -> None:
        self._problem = problem
        self._finish = finish
        self._early: dict[int, Numbers] = {}
        self._next: dict[int, int] = {}  # for each first a, the part that is due
        for n, part in enumerate(problem.parts):
            self._next.setdefault(part.first, n)
        self._locks = {first: threading.Lock() for first in self._next}
        self._common = threading.Lock()
        self._missing = len(problem.parts)
        self._sums: Sums | None = None

    def add(self, n: int, numbers: Numbers) -> None:
        shape, parts = self._problem.shape, self._problem.parts
        first, stop, *_ = parts[n]
        with self._common:
            sums = self._sums = self._sums or Sums(np.zeros(shape), np.zeros(shape[:2]))
        with self._locks[first]:
            self._early[n] = numbers
            while (due := self._next[first]) in self._early and parts[due].first == first:
                for total, term in zip(sums, _unpacked(self._early.pop(due), (shape[0], stop - first, *shape[2:]))):
                    if due and parts[due - 1].first == first:
                        total[:, first:stop] += term
                    else:  # which spares reading fresh pages
                        total[:, first:stop] = term
                self._next[first] += 1
        with self._common:
            self._missing -= 1
            if not self._missing:
                self._sums = None
                self._finish(sums)


@insulated
def whole_sum(problem: Problem, work: Workspace) -> Sums:
    """On the calling thread."""
    if problem.flop > _SMALL:
        require(_WHAT, 8.0 * math.prod(problem.shape) + problem.bytes_needed(1))
    found: list[Sums] = []
    boosted, tally = Boosted(problem, work), _Tally(problem, found.append)
    for n, part in enumerate(problem.parts):
        tally.add(n, boosted.add_up(part, work))
    return found[0]


class _LargeSum(Job):
    """Each block is a `Part`."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @property
    def key(self) -> str:
        return self._problem.key

    @insulated
    def prepare(self, threads: int) -> Prepared:
        problem = self._problem
        if threads != INLINE:
            size = 8.0 * math.prod(problem.shape)
            threads = threads_that_fit(_WHAT, lambda count: size + problem.bytes_needed(count), threads)
        threads = INLINE if problem.flop < _BRIEF else threads
        boosted = Boosted(problem, threads)
        return Prepared(insulated(lambda label, work: boosted.add_up(Part(*label), work)), threads, boosted.size)


class _SmallSums(Job):
    """Each block is (n,), the whole of the n-th."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self._problems = problems

    @functools.cached_property
    def key(self) -> str:
        return digest(*self._problems)[:16]

    def prepare(self, threads: int) -> Prepared:
        def run(label: Label, work: Workspace) -> Numbers:
            return np.concatenate(whole_sum(self._problems[label[0]], work), axis=None)

        mostly_python = sum(problem.flop for problem in self._problems) < _ONE_THREAD * len(self._problems)
        return Prepared(run, min(threads, 1) if mostly_python else threads, 0)


def evaluate(problems: Sequence[Problem], run: Run, finish: Callable[[int, Sums], object]) -> None:
    """Call finish(n, sums) for each problem, from any thread."""
    small = [n for n, problem in enumerate(problems) if problem.flop < _SMALL] if problems[1:] else []
    together = _SmallSums([problems[n] for n in small])
    blocks = [Block(together, (place,), problems[n].flop) for place, n in enumerate(small)]
    parts: list[Callable[[Numbers], None]] = []
    for n in sorted({*range(len(problems))} - {*small}):
        problem = problems[n]
        require(_WHAT, 8.0 * math.prod(problem.shape) + problem.bytes_needed(1))
        job, tally = _LargeSum(problem), _Tally(problem, functools.partial(finish, n))
        cost = problem.flop / len(problem.parts)  # equal, so that they run in the order in which they are added
        blocks += [Block(job, tuple(part), cost) for part in problem.parts]
        parts += [functools.partial(tally.add, place) for place in range(len(problem.parts))]

    def take(place: int, numbers: Numbers) -> None:
        if place < len(small):
            finish(small[place], _unpacked(numbers, problems[small[place]].shape))
        else:
            parts[place - len(small)](numbers)

    run.stream(blocks, "sum over shells", take)
