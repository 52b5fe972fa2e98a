"""A planned state sum as a job of independent blocks, in floating point."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._core.base.workspace import Workspace
from .._core.foam import network as kernel
from .._core.foam.sources import CACHE_BYTES
from .._labels.annotations import Array
from .._running.blocks import Block, Job, Label, Prepared, digest
from .._running.memory import require, threads_that_fit
from .._running.run import ROUNDING, Run
from .._running.threads import INLINE
from .planner import Plan

_BLOCK_SECONDS = 0.02
_MOST_BLOCKS = 4000
_MOST_RESULTS = 4e6  # numbers from all blocks, unless one alone has more
_PREFIXES_PER_BLOCK = 8
_RESULT_BYTES = 100  # for each number that a block gives, in all its copies
_FLOP_RATE = 1e10  # at which a second counts as so many flop, as for contractions


class Sums(NamedTuple):
    """Of a network's output, up to each of the last few cutoffs."""

    values: Array  # [cutoff, *output]
    errors: Array  # absolute
    exponents: list[int]  # for each cutoff, of a power of two that multiplies both


class FoamJob(Job):
    """Each block is (n, count): every count-th beginning of the walk, from the n-th on.

    Its result has, for each cutoff, a power of two, the output's values, and their errors.
    """

    def __init__(self, plan: Plan, cutoffs: int, fingerprint: str) -> None:
        self.plan = plan
        self._cutoffs = cutoffs
        self._fingerprint = fingerprint
        lengths = plan.lengths(plan.start, plan.network.top)
        self._shape = [lengths[index] for index in plan.network.output]
        self._numbers = cutoffs * (1 + 2 * math.prod(self._shape))
        self._wanted = int(max(1, min(plan.seconds / _BLOCK_SECONDS, _MOST_BLOCKS, _MOST_RESULTS / self._numbers)))

    @cached_property
    def key(self) -> str:
        plan = self.plan
        roles = [int(role) for role in plan.roles]
        return digest(self._fingerprint, plan.order, roles, plan.symmetries, plan.steps, self._beginnings[0])[:16]

    def bytes_needed(self, threads: int) -> float:
        cache = min(CACHE_BYTES, self.plan.count * self.plan.memory)
        return _RESULT_BYTES * self._numbers * self._wanted + threads * (self.plan.memory + cache)

    @cached_property
    def _beginnings(self) -> tuple[int, Array]:
        """A depth of the walk that has enough labellings to deal out, and those as [n, face]."""
        labellings = self.plan.labellings()
        depth = 0
        prefixes = [self.plan.start]
        while depth < len(self.plan.order) and len(prefixes) < _PREFIXES_PER_BLOCK * (self._wanted - 1):
            depth += 1
            prefixes = labellings.prefixes(depth)
        return depth, np.array(prefixes, np.intc).reshape(-1, len(self.plan.start))

    def prepare(self, threads: int) -> Prepared:
        if threads != INLINE:
            threads = threads_that_fit("this state sum", self.bytes_needed, threads)
        plan, network = self.plan, self.plan.network
        numbers = {tensors: n for n, tensors in enumerate(dict.fromkeys(leaf.tensors for leaf in plan.leaves))}
        sources = {tensors: tensors.source(n) for tensors, n in numbers.items()}
        families: dict[object, int] = {}
        leaves = []
        for (tensors, faces, _), axes in zip(plan.leaves, plan.axes):
            pattern = tensors, tuple(axes.index(face) if face in plan.open else -1 for face in faces)
            leaves.append((sources[tensors], families.setdefault(pattern, len(families)), faces, axes))
        tables = [network.face_weights[face].numbers.table for face in plan.known]
        weights = np.array([[table[n,] for n in range(network.top + 1)] for table in tables])
        weights = weights.reshape(len(tables), network.top + 1)
        depth, prefixes = self._beginnings
        idle: list[kernel.Network] = []  # each with the cache that some thread has filled

        def run(label: Label, workspace: Workspace) -> list[float]:
            try:
                summer = idle.pop()
            except IndexError:
                summer = kernel.Network(plan.labellings(), weights, network.states, leaves, plan.steps, self._cutoffs)
            sums = np.zeros((self._cutoffs, math.prod(self._shape), 3))
            exponents = summer.add_up(prefixes[label[0] :: label[1]], depth, sums, workspace)
            idle.append(summer)
            result: list[float] = np.column_stack([exponents, sums[..., 0], sums[..., 2]]).ravel().tolist()
            return result

        return Prepared(run, threads, self.bytes_needed(1))

    def sums(self, run: Run) -> Sums:
        require("this state sum", self.bytes_needed(1))
        plan = self.plan
        count = max(1, min(self._wanted, len(self._beginnings[1])))
        blocks = [Block(self, (n, count), _FLOP_RATE * plan.seconds / count) for n in range(count)]
        table = np.array(run.results(blocks, "state sum")).reshape(count, self._cutoffs, -1)
        levels = [_added(table[:, level]) for level in range(self._cutoffs)]
        if not plan.open:
            for level in range(1, self._cutoffs):
                levels[level] = _added(levels[level - 1 : level + 1])
        values, errors = np.split(np.array(levels)[:, 1:], 2, axis=1)
        tensors = [leaf.tensors for leaf in plan.leaves] + [plan.network.face_weights[face] for face in plan.known]
        common = sum(some.exponent for some in tensors)
        shape = self._cutoffs, *self._shape
        return Sums(values.reshape(shape), errors.reshape(shape), [int(level[0]) + common for level in levels])


def _added(parts: Sequence[Array] | Array) -> Array:
    """The sum of rows (power of two, values, errors), by Knuth's error-free addition."""
    table = np.asarray(parts)
    top = table[:, 0].max()
    values, errors = np.split(np.ldexp(table[:, 1:], np.maximum(table[:, :1] - top, -9999).astype(int)), 2, axis=1)
    total, rest = np.zeros(values.shape[1]), np.zeros(values.shape[1])
    for term in values:
        new = total + term
        shared = new - total
        rest += (total - (new - shared)) + (term - shared)
        total = new
    return np.concatenate([[top], total + rest, errors.sum(axis=0) + 2 * ROUNDING * abs(values).sum(axis=0)])
