"""The blocks of importance sampling. Stratum K has the labellings whose largest summed spin is K."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.base.workspace import Workspace
from ..._core.foam.sources import CACHE_BYTES
from ..._core.sampling.proposal import Proposal
from ..._core.sampling.strata import Adder, count_orbits
from ..._costs import FLOP_RATE, SamplingTimes
from ..._labels.annotations import Array
from ..._running.blocks import Block, Job, Label, Numbers, Prepared, digest
from ..._running.kernel_pools import KernelPool
from ..._running.memory import threads_that_fit
from ..._running.run import ROUNDING
from ..._running.threads import INLINE, on_one_thread
from ..network.leaves import VertexTensors
from ..summing.floats import dealing_depth, kernel_maker
from ..summing.orders import size
from ..summing.planner import improved
from ..summing.walks import Walk
from .integrand import Integrand
from .rounds import RoundPlan, StratumWork
from .samplers import seed_of, vertex_seconds
from .tallies import REPLICATES, ROW_HEAD, Tally, added

_SMALL_VERTEX = 100  # entries; if no vertex has more, they come from `Accelerator.scattered`
_NUMBER_BYTES = 100  # the memory of one number of a result, in all its copies

# The estimates of time.
_CENSUS = 64  # labellings that are sampled to estimate their number
_TYPICAL = 4  # labellings of the census from which the cost of a sample is estimated
_SURVEYED = 4  # strata from which the time of the first round is estimated

# The blocks of one stratum in one round.
_SHORT_BLOCK, _LONG_BLOCK = 0.01, 0.2  # seconds
_FEW_BLOCKS = 8  # once there are this many short blocks, they grow long before there are more
_MOST_BLOCKS = 1000
_MOST_NUMBERS = 1e6  # the most numbers in the results of them all


class Drawn(NamedTuple):
    """The samples of one stratum in one round."""

    samples: int
    tally: Tally  # each replicate estimates `samples` times the stratum's sum
    logs: Array  # the logarithm of each weighted term's size; empty unless the proposal learns from the round


class Strata:
    """What the strata of one sum share: the walk over all summed faces, the plan of one term, and its kernels."""

    def __init__(self, integrand: Integrand, key: str) -> None:
        """`key` names the sum in checkpoints and seeds. It may be empty if only times are wanted."""
        self.integrand = integrand
        self.key = key
        self.walk = Walk(integrand.network, integrand.summed, by_parity=False, symmetries=integrand.symmetries)
        self._leaders = [min(images) for images in zip(*self.walk.permutations)]
        self.plan = improved(self.walk)
        leaves = (leaf for leaf in self.walk.leaves if isinstance(leaf.tensors, VertexTensors))
        are_small = all(size(leaf.states, self.plan.lengths) <= _SMALL_VERTEX for leaf in leaves)
        maker = functools.partial(kernel_maker, self.plan, cutoffs=1, samples_of_error=0, scattered=are_small)
        self.kernels = KernelPool(maker)

    def proposal(self, table: Array | None = None) -> Proposal:
        """The kernel that draws labellings, with a `table` of odds that it has learnt, or else with even odds."""
        walk = self.walk
        return Proposal(walk.network.top, walk.known, walk.network.tetrahedra, self._leaders, table)

    def survey(self, top: int) -> tuple[float, float]:
        """Estimates of the number of orbits of labellings up to a cutoff, and of the seconds of one sample near it."""
        walk = self.walk
        counts, members = walk.labellings(top).census(_CENSUS)
        typical = members[np.argsort(members.sum(axis=1), kind="stable")[len(members) // 2 :]]
        typical = typical[:: math.ceil(len(typical) / _TYPICAL) or 1]
        seconds = SamplingTimes.DRAWING * len(walk.known) + SamplingTimes.LEAF * len(walk.leaves)
        seconds_of: dict[object, float] = {}
        for tensors, faces, states in walk.leaves if len(typical) else ():
            if tensors.is_vertex:
                if isinstance(tensors, VertexTensors) and not states:  # such vertices are soon all in the cache
                    seconds_of[tensors] = SamplingTimes.LEAF
                elif tensors not in seconds_of:
                    seconds_of[tensors] = vertex_seconds(walk.network, tensors, typical[:, faces])
                seconds += seconds_of[tensors]
        if len(typical):
            seconds += sum(self.plan.once_seconds(walk.lengths(typical[-1].tolist(), top)))
        return counts[-1] / len(walk.permutations), seconds

    def first_round_seconds(self, tops: range) -> float:
        """The time of the first round in these strata if no vertex is cached, estimated from a few of them."""
        chosen = tops[:: -math.ceil(len(tops) / _SURVEYED)]
        seconds = 0.0
        for top in chosen:
            counts, members = self.walk.labellings(top).census(_CENSUS)
            rows = members[:: math.ceil(len(members) / _TYPICAL) or 1]
            vertices = [leaf for leaf in self.walk.leaves if leaf.tensors.is_vertex and len(rows)]
            each = sum(vertex_seconds(self.walk.network, leaf.tensors, rows[:, leaf.faces]) for leaf in vertices)
            seconds += each * min(REPLICATES, counts[-1] / len(tops))
        return seconds * len(tops) / len(chosen)

    def count(self, top: int) -> int:
        """The number of orbits in a stratum, which is the number of terms that taking it whole would evaluate."""
        if not self.walk.known:
            return 1
        return on_one_thread(lambda work: count_orbits(self.walk.labellings(top), work), workers=1)

    def threads(self, wanted: int) -> int:
        """The number of threads that fit in memory, up to the number `wanted`."""

        def need(threads: int) -> float:
            results = _NUMBER_BYTES * REPLICATES * math.prod(self.integrand.shape) * threads
            return results + self.plan.table_memory + threads * (self.plan.memory + CACHE_BYTES)

        return INLINE if wanted == INLINE else threads_that_fit("sampling this foam", need, wanted)

    def block_count(self, seconds: float, replicates: int) -> int:
        """The number of blocks for work that takes so long, if the result of each block has so many replicates."""
        most = min(_MOST_BLOCKS, _MOST_NUMBERS / (replicates * math.prod(self.integrand.shape)))
        return int(max(1, min(seconds / _SHORT_BLOCK, max(_FEW_BLOCKS, seconds / _LONG_BLOCK), most)))

    def drawing(self, top: int, samples: int, seconds: float) -> StratumWork:
        """The work of drawing so many samples, which take so long together."""
        pieces = min(samples, self.block_count(seconds, REPLICATES))
        return StratumWork(top, samples, [samples * n // pieces for n in range(pieces + 1)])

    def taking_whole(self, top: int, orbits: int, seconds: float) -> StratumWork:
        """The work of summing a whole stratum, which has so many orbits and takes so long."""
        wanted = self.block_count(seconds, replicates=1)
        depth, found = dealing_depth(self.walk, wanted, top)
        return StratumWork(top, orbits, [], depth, max(1, min(wanted, found)))


def whole_key(strata: Strata, top: int, depth: int) -> str:
    return digest(strata.key, "whole", top, depth)[:16]


def round_key(strata: Strata, number: int, table: Array, learns: bool) -> str:
    """Names a round by all that decides its samples, so that runs with other goals share what they have in common."""
    return digest(strata.key, "round", number, table, learns)[:16]


class WholeStratum(Job):
    """Sums a whole stratum. A block (n, count) has every count-th prefix of the walk, from the n-th on."""

    def __init__(self, strata: Strata, work: StratumWork) -> None:
        self._strata = strata
        self._top, self._depth, self._count = work.top, work.depth, work.shares

    @property
    def key(self) -> str:
        return whole_key(self._strata, self._top, self._depth)

    def prepare(self, threads: int) -> Prepared:
        strata, walk, integrand = self._strata, self._strata.walk, self._strata.integrand
        prefixes = np.array(walk.labellings(self._top).prefixes(self._depth), np.intc)
        prefixes = prefixes.reshape(-1, walk.network.face_count)
        observables = integrand.kernel_observables()

        def run(label: Label, work: Workspace) -> Numbers:
            labellings = walk.labellings(self._top)
            with strata.kernels.lent() as network:
                adder = Adder(network, observables, labellings, replicates=1, entries=integrand.shape[1])
                adder.add_every(prefixes[label[0] :: label[1]], self._depth, work)
            return adder.result()

        return Prepared(run, strata.threads(threads), strata.plan.memory + CACHE_BYTES)

    def blocks(self, seconds: float) -> list[Block]:
        return [Block(self, (n, self._count), FLOP_RATE * seconds / self._count) for n in range(self._count)]

    def tally(self, results: Sequence[Numbers], terms: int) -> Tally:
        """The stratum's tally, from the results of its blocks. The number of `terms` sets the error of adding them."""
        total = added([Tally.read(numbers, self._strata.integrand.shape) for numbers in results])
        adding = ROUNDING * (2 + math.sqrt(terms)) * abs(total.sums[0])
        return total.as_whole()._replace(errors=total.errors + adding)


class SampledRound(Job):
    """A round of importance sampling. A block (K, first, stop) has the samples first to stop - 1 from stratum K."""

    def __init__(self, strata: Strata, plan: RoundPlan, table: Array) -> None:
        """`table` has the odds of the proposal.

        The key is the plan's, so a checkpoint may supply samples that an earlier version drew with other odds. Those
        are just as valid.
        """
        self._strata = strata
        self._number = plan.number
        self._table = table
        self._keeps_logs = plan.learns
        self._key = plan.key

    @property
    def key(self) -> str:
        return self._key

    def seed(self, top: int) -> int:
        return seed_of(self._strata.key, self._number, top)

    def prepare(self, threads: int) -> Prepared:
        strata, integrand = self._strata, self._strata.integrand
        observables = integrand.kernel_observables()

        def run(label: Label, work: Workspace) -> Numbers:
            top, first, stop = label
            logs = np.empty((stop - first) * self._keeps_logs)
            with strata.kernels.lent() as network:
                adder = Adder(network, observables, strata.walk.labellings(top), REPLICATES, integrand.shape[1])
                adder.add_drawn(strata.proposal(self._table), self.seed(top), first, stop, logs, work)
            return np.concatenate([adder.result(), logs])

        return Prepared(run, strata.threads(threads), strata.plan.memory + CACHE_BYTES)

    def blocks(self, work: StratumWork, seconds: float) -> list[Block]:
        return [Block(self, label, FLOP_RATE * seconds / (len(work.ends) - 1)) for label in work.sample_labels]

    def drawn(self, results: Sequence[Numbers], count: int) -> Drawn:
        """The `count` samples of one stratum, from the results of its blocks."""
        shape = self._strata.integrand.shape
        size = ROW_HEAD + (1 + REPLICATES) * math.prod(shape)
        total = added([Tally.read(numbers[:size], shape) for numbers in results])
        logs = np.concatenate([numbers[size:] for numbers in results])
        return Drawn(count, total._replace(sums=REPLICATES * total.sums), logs)
