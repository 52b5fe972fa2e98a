"""A planned state sum as a job of independent blocks, in floating point."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._core.base.workspace import Workspace
from ..._core.foam import network as kernel
from ..._core.foam.sources import CACHE_BYTES
from ..._costs import FLOP_RATE
from ..._labels.annotations import Array
from ..._running.blocks import Block, Job, Label, Prepared
from ..._running.kernel_pools import KernelPool
from ..._running.memory import threads_that_fit
from ..._running.run import ROUNDING, Run
from ..._running.threads import INLINE
from ..network.leaves import sources_of
from .divisions import Division
from .plans import SAMPLES_OF_ERROR, Plan
from .walks import Walk

_BLOCK_SECONDS = 0.02  # the time that a block should take
_MOST_BLOCKS = 4000
_MOST_RESULTS = 4e6  # numbers from all blocks, unless one alone has more
_PREFIXES_PER_BLOCK = 8
_RESULT_BYTES = 100  # for each number that a block gives, in all its copies


class CutoffSums(NamedTuple):
    """The sums of a network's output, up to each of the last few cutoffs."""

    values: Array  # [cutoff, *output]
    errors: Array  # absolute
    exponents: list[int]  # for each cutoff, of a power of two that multiplies the values and the errors
    observed_exponents: list[int]  # for each cutoff, of a further power of two in the sums with the observable

    def with_numerators_of(self, other: "CutoffSums") -> "CutoffSums":
        """These sums without the observable, joined to the `other` ones with it. Axes start [cutoff, variant, 2]."""
        values, errors = (np.stack([own[:, :, 0], its[:, :, 1]], axis=2) for own, its in zip(self[:2], other[:2]))
        shifts = [its + observed - own for own, its, observed in zip(self.exponents, *other[2:])]
        return CutoffSums(values, errors, self.exponents, shifts)


def _numbers_of_a_block(plan: Plan, cutoffs: int) -> float:
    return cutoffs * (1 + 2 * math.prod(map(float, plan.network.shape)))


def wanted_blocks(plan: Plan, cutoffs: int) -> int:
    """The number of blocks for a plan: enough to make each brief, but few enough to keep all their results."""
    most = min(_MOST_BLOCKS, _MOST_RESULTS / _numbers_of_a_block(plan, cutoffs), plan.count)
    return int(max(1, min(plan.seconds / _BLOCK_SECONDS, most)))


def bytes_needed(plan: Plan, cutoffs: int, threads: int) -> float:
    results = _RESULT_BYTES * _numbers_of_a_block(plan, cutoffs) * wanted_blocks(plan, cutoffs)
    return results + plan.table_memory + threads * (plan.memory + min(CACHE_BYTES, plan.count * plan.memory))


def dealing_depth(walk: Walk, blocks: int, top: int | None = None) -> tuple[int, int]:
    """The least depth at which the walk has enough beginnings for so many blocks, and their number there."""
    labellings = walk.labellings(top)
    depth, found = 0, 1
    while depth < len(walk.order) and found < _PREFIXES_PER_BLOCK * (blocks - 1):
        depth += 1
        found = len(labellings.prefixes(depth))
    return depth, found


def deal_out(plan: Plan, cutoffs: int) -> tuple[int, int]:
    """The depth at which the walk is dealt out, and the number of blocks."""
    wanted = wanted_blocks(plan, cutoffs)
    depth, found = dealing_depth(plan.walk, wanted)
    return depth, max(1, min(wanted, found))


def kernel_maker(
    plan: Plan, cutoffs: int, samples_of_error: int, scattered: bool = False
) -> Callable[[], kernel.Network]:
    """A function that makes the kernel of a plan. Each thread needs one of its own, and all share their sources."""
    walk, network = plan.walk, plan.network
    sources = sources_of(walk.leaves, scattered)
    families: dict[object, int] = {}
    leaves = []
    for (tensors, faces, _), axes in zip(walk.leaves, walk.axes):
        pattern = tensors, tuple(axes.index(face) if face in walk.open else -1 for face in faces)
        leaves.append((sources[tensors], families.setdefault(pattern, len(families)), faces, axes))
    parts = network.weights_of(walk.known), network.states, leaves, plan.steps, cutoffs, samples_of_error
    bounds = [(face, *pair) for face, pairs in walk.bounding_triads.items() for pair in pairs]
    return lambda: kernel.Network(walk.labellings(), *parts, bounds)


class FoamJob(Job):
    """A state sum in blocks. The block (n, count) takes every count-th beginning of the walk, from the n-th on.

    For each cutoff, a block's result has a power of two, the network's output, and the errors of that output.
    """

    def __init__(self, plan: Plan, cutoffs: int, division: Division, with_samples: bool = False) -> None:
        """`with_samples` makes the job sample its rounding errors, even if the plan would only bound them."""
        self.plan = plan
        self._with_samples = with_samples
        self._cutoffs = cutoffs
        self._division = division
        self._shape = plan.network.shape

    @property
    def key(self) -> str:
        return self._division.key + "-sampled" * self._with_samples

    def with_samples(self) -> "FoamJob":
        return FoamJob(self.plan, self._cutoffs, self._division, with_samples=True)

    def bytes_needed(self, threads: int) -> float:
        return bytes_needed(self.plan, self._cutoffs, threads)

    def prepare(self, threads: int) -> Prepared:
        if threads != INLINE:
            threads = threads_that_fit("this state sum", self.bytes_needed, threads)
        walk, depth = self.plan.walk, self._division.depth
        prefixes = np.array(walk.labellings().prefixes(depth), np.intc).reshape(-1, walk.network.face_count)
        samples_of_error = SAMPLES_OF_ERROR * (self._with_samples or self.plan.samples_errors)
        kernels = KernelPool(functools.partial(kernel_maker, self.plan, self._cutoffs, samples_of_error))

        shift = self.plan.network.exponent - self._division.exponent

        def run(label: Label, workspace: Workspace) -> Array:
            sums = np.zeros((self._cutoffs, math.prod(self._shape), 3))
            with kernels.lent() as network:
                exponents = network.add_up(prefixes[label[0] :: label[1]], depth, sums, workspace)
            return np.column_stack([np.add(exponents, shift), sums[..., 0], sums[..., 2]]).ravel()

        return Prepared(run, threads, self.bytes_needed(1))

    def sums(self, run: Run) -> CutoffSums:
        plan, walk, count = self.plan, self.plan.walk, self._division.blocks
        blocks = [Block(self, (n, count), FLOP_RATE * plan.seconds / count) for n in range(count)]
        table = np.array(run.results(blocks, "state sum")).reshape(count, self._cutoffs, -1)
        totals = [_added(table[:, n]) for n in range(self._cutoffs)]
        if not walk.open:
            for n in range(1, self._cutoffs):
                totals[n] = _added(totals[n - 1 : n + 1])
        values, errors = np.split(np.array(totals)[:, 1:], 2, axis=1)
        shape = self._cutoffs, *self._shape
        exponents = [int(total[0]) + self._division.exponent for total in totals]
        observed_exponents = [plan.network.observed_exponent] * self._cutoffs
        return CutoffSums(values.reshape(shape), errors.reshape(shape), exponents, observed_exponents)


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
