"""A planned state sum as a job of independent blocks, in floating point."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.base.workspace import Workspace
from ..._core.foam import network as kernel
from ..._core.foam.sources import CACHE_BYTES
from ..._labels.annotations import Array
from ..._running.blocks import Block, Job, Label, Prepared
from ..._running.memory import threads_that_fit
from ..._running.run import FLOP_RATE, ROUNDING, Run
from ..._running.threads import INLINE
from .plans import SAMPLES_OF_ERROR, Plan

_BLOCK_SECONDS = 0.02
_MOST_BLOCKS = 4000
_MOST_RESULTS = 4e6  # numbers from all blocks, unless one alone has more
_PREFIXES_PER_BLOCK = 8
_RESULT_BYTES = 100  # for each number that a block gives, in all its copies


class CutoffSums(NamedTuple):
    """Of a network's output, up to each of the last few cutoffs."""

    values: Array  # [cutoff, *output]
    errors: Array  # absolute
    exponents: list[int]  # for each cutoff, of a power of two that multiplies both


class Shares(NamedTuple):
    """How a walk is dealt out: block n has every count-th of its beginnings at some depth, from the n-th on."""

    key: str  # of the job
    depth: int
    blocks: int


def _output_shape(plan: Plan) -> list[int]:
    lengths = plan.walk.lengths(plan.walk.start, plan.network.top)
    return [lengths[index] for index in plan.network.output]


def _numbers_of_a_block(plan: Plan, cutoffs: int) -> float:
    return cutoffs * (1 + 2 * math.prod(map(float, _output_shape(plan))))


def wanted_blocks(plan: Plan, cutoffs: int) -> int:
    most = min(_MOST_BLOCKS, _MOST_RESULTS / _numbers_of_a_block(plan, cutoffs), plan.count)
    return int(max(1, min(plan.seconds / _BLOCK_SECONDS, most)))


def bytes_needed(plan: Plan, cutoffs: int, threads: int) -> float:
    results = _RESULT_BYTES * _numbers_of_a_block(plan, cutoffs) * wanted_blocks(plan, cutoffs)
    return results + plan.table_memory + threads * (plan.memory + min(CACHE_BYTES, plan.count * plan.memory))


def deal_out(plan: Plan, cutoffs: int, fingerprint: str) -> Shares:
    """The key spells out the walk, so that a later version can finish the sum even if it would plan another."""
    walk, wanted = plan.walk, wanted_blocks(plan, cutoffs)
    labellings = walk.labellings()
    depth, found = 0, 1
    while depth < len(walk.order) and found < _PREFIXES_PER_BLOCK * (wanted - 1):
        depth += 1
        found = len(labellings.prefixes(depth))
    known = sum(1 << face for face in walk.known)
    return Shares(f"{fingerprint[:16]}-{known:x}-{walk.by_parity:d}-{depth}", depth, max(1, min(wanted, found)))


def read_key(key: str) -> tuple[list[int], bool, int]:
    """The known faces, whether the others get parities, and the depth."""
    _, known, by_parity, depth = key.split("-")
    bits = f"{int(known, 16):b}"[::-1]
    return [face for face, bit in enumerate(bits) if bit == "1"], by_parity == "1", int(depth)


class FoamJob(Job):
    """A block is (n, count). For each cutoff, its result has a power of two, the output, and its errors."""

    def __init__(self, plan: Plan, cutoffs: int, shares: Shares) -> None:
        self.plan = plan
        self._cutoffs = cutoffs
        self._shares = shares
        self._shape = _output_shape(plan)

    @property
    def key(self) -> str:
        return self._shares.key

    def bytes_needed(self, threads: int) -> float:
        return bytes_needed(self.plan, self._cutoffs, threads)

    def prepare(self, threads: int) -> Prepared:
        if threads != INLINE:
            threads = threads_that_fit("this state sum", self.bytes_needed, threads)
        plan, walk, network = self.plan, self.plan.walk, self.plan.network
        numbers = {tensors: n for n, tensors in enumerate(dict.fromkeys(leaf.tensors for leaf in walk.leaves))}
        sources = {tensors: tensors.source(n) for tensors, n in numbers.items()}
        families: dict[object, int] = {}
        leaves = []
        for (tensors, faces, _), axes in zip(walk.leaves, walk.axes):
            pattern = tensors, tuple(axes.index(face) if face in walk.open else -1 for face in faces)
            leaves.append((sources[tensors], families.setdefault(pattern, len(families)), faces, axes))
        tables = [network.face_weights[face].numbers.table for face in walk.known]
        weights = np.array([[table[n,] for n in range(network.top + 1)] for table in tables])
        weights = weights.reshape(len(tables), network.top + 1)
        depth = self._shares.depth
        prefixes = np.array(walk.labellings().prefixes(depth), np.intc).reshape(-1, network.face_count)
        samples = SAMPLES_OF_ERROR * plan.samples_errors
        idle: list[kernel.Network] = []  # each with the cache that some thread has filled

        def run(label: Label, workspace: Workspace) -> list[float]:
            try:
                summer = idle.pop()
            except IndexError:
                parts = network.states, leaves, plan.steps, self._cutoffs, samples
                summer = kernel.Network(walk.labellings(), weights, *parts)
            sums = np.zeros((self._cutoffs, math.prod(self._shape), 3))
            exponents = summer.add_up(prefixes[label[0] :: label[1]], depth, sums, workspace)
            idle.append(summer)
            result: list[float] = np.column_stack([exponents, sums[..., 0], sums[..., 2]]).ravel().tolist()
            return result

        return Prepared(run, threads, self.bytes_needed(1))

    def sums(self, run: Run) -> CutoffSums:
        plan, walk, count = self.plan, self.plan.walk, self._shares.blocks
        blocks = [Block(self, (n, count), FLOP_RATE * plan.seconds / count) for n in range(count)]
        table = np.array(run.results(blocks, "state sum")).reshape(count, self._cutoffs, -1)
        levels = [_added(table[:, level]) for level in range(self._cutoffs)]
        if not walk.open:
            for level in range(1, self._cutoffs):
                levels[level] = _added(levels[level - 1 : level + 1])
        values, errors = np.split(np.array(levels)[:, 1:], 2, axis=1)
        tensors = [leaf.tensors for leaf in walk.leaves] + [plan.network.face_weights[face] for face in walk.known]
        common = sum(some.exponent for some in tensors)
        shape = self._cutoffs, *self._shape
        return CutoffSums(values.reshape(shape), errors.reshape(shape), [int(level[0]) + common for level in levels])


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
