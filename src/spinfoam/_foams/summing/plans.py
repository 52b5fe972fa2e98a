"""A plan for a state sum: a walk, an order for the network at each of its labellings, and what that will cost."""

import math

from ..._core.foam.sources import CACHE_BYTES
from ..._costs import FLOP_RATE, WalkTimes
from ..network.leaves import ContractedTensors, JointTensors, Leaf, VertexTensors
from .orders import Lengths, contraction_order, size
from .tables import table_cost
from .walks import Walk

SAMPLES_OF_ERROR = 4
_SPARE_SECONDS = 1  # that sampling the errors may take, however quick the sum
_FEW_PHASES = 20  # complex leaves; each may widen the bound by √2, so with more the errors are always sampled
_LONG_CHAIN = 40  # 6j symbols, whose signs then nearly always make the bound too large

_PRUNING_POWER = 0.8  # of the number of usable symmetries, by which they thin out the beginnings of labellings
_ENTRY_BYTES = 16  # a value and its error
_RELABELLINGS = 120  # of a 4-simplex
_SPINS_PER_CHANNEL = 3  # a typical tetrahedron has one channel for so many steps of the cutoff
_COUPLING_ONE_IN = 3  # about one in so many labellings of a tetrahedron couples
_CENSUS = 256  # random labellings, from which a census estimates how many there are
_CENSUS_SPINS = 50_000  # in all the labellings of a census
_CENSUS_TRIALS = 100_000  # of a spin on one face, for all the labellings of a census
_SAMPLES = 24  # labellings of the census, for the typical lengths


class Plan:
    """A walk, the steps that contract the network at each of its labellings, and their flop, seconds and memory."""

    def __init__(self, walk: Walk, sweeps: int = 0, seed: int = 0) -> None:
        """The order of the products is improved by so many `sweeps` of annealing."""
        self.walk = walk
        self.network = network = walk.network
        population = min(_CENSUS, _CENSUS_SPINS // network.face_count, _CENSUS_TRIALS // (network.top + 1))
        counts, members = walk.labellings().census(max(_SAMPLES, population))
        self._reached = [max(1.0, count / len(walk.permutations)) for count in counts]  # at each depth
        self._tried = self._unpruned(counts)
        self.count = self._reached[-1]  # of networks
        chosen = members[:: math.ceil(len(members) / _SAMPLES) or 1].tolist() or [walk.start]
        samples = [walk.lengths(spins, network.top) for spins in chosen]
        self.lengths = {index: max(1.0, sum(some[index] for some in samples) / len(samples)) for index in samples[0]}
        self._leaf_depths = walk.leaf_depths()
        self._longest = walk.longest()
        *axes, output = ([n for n in some if self._longest[n] > 1] for some in (*walk.axes, network.output))
        self.steps, self._step_depths = contraction_order(axes, output, self.lengths, self._leaf_depths, sweeps, seed)
        self.axes = walk.axes + [kept for *_, kept in self.steps]  # of every tensor
        self.flop, self.seconds = self._effort()
        self.memory = self._memory()
        self.table_memory = 0.0  # which all threads share

    def add_table(self) -> None:
        """Add the cost of the vertices' table, once the plan is chosen. A small table makes some vertices again."""
        if not (most := self.network.recipe.accelerator.table_bytes):
            return
        vertices, seconds, memory = table_cost(self.network)
        walk = self.walk
        for leaf, axes, depth in zip(walk.leaves, walk.axes, self._leaf_depths):
            if isinstance(leaf.tensors, ContractedTensors):  # the seconds have these already
                self.flop += FLOP_RATE * self._vertex_seconds(leaf, axes, self._repeats(depth))
        asked = sum(
            self._repeats(depth) * size(walk.open.intersection(axes), self.lengths)
            for leaf, axes, depth in zip(walk.leaves, walk.axes, self._leaf_depths)
            if isinstance(leaf.tensors, VertexTensors)
        )
        made = min(asked, vertices + asked * max(0, 1 - most / (memory or 1)))
        self.seconds += seconds * made / (vertices or 1)
        self.flop += FLOP_RATE * seconds * made / (vertices or 1)
        self.table_memory = min(most, memory)

    def _unpruned(self, counts: list[float]) -> list[float]:
        """The beginnings at each depth that the walk goes on from.

        A symmetry can drop one only if it maps the first faces among those that have their spins.
        """
        walk = self.walk
        decisive = sorted(max(images[:2], default=0) + 1 for images in walk.permutations)
        tried, usable = [], 0
        for depth, count in enumerate(counts):
            while usable < len(decisive) and decisive[usable] <= depth:
                usable += 1
            tried.append(count / (len(decisive) if depth >= len(walk.known) else max(1, usable) ** _PRUNING_POWER))
        return tried

    def step_seconds(self) -> list[float]:
        """The time of each step, over the whole walk."""
        return [self._repeats(depth) * once for once, depth in zip(self.once_seconds(self.lengths), self._step_depths)]

    def once_seconds(self, lengths: Lengths) -> list[float]:
        """The time of each step, at one labelling."""
        seconds = []
        for left, right, kept in self.steps:
            terms = size({*self.axes[left], *self.axes[right]}, lengths)
            seconds.append(WalkTimes.STEP + WalkTimes.ENTRY * size(kept, lengths) + WalkTimes.TERM * terms)
        return seconds

    @property
    def samples_errors(self) -> bool:
        """Whether the sum samples its rounding errors, and does not only bound them.

        Vectors and phases make a sum cancel, and its bound too large. But each sample does every product again.
        """
        if self.network.phase_count > _FEW_PHASES:
            return True
        if self.network.has_triads and len(self.network.simplices) > _LONG_CHAIN and self.seconds < _SPARE_SECONDS:
            return True
        if not (self.network.has_vectors or self.network.phase_count):
            return False
        once = sum(self.once_seconds(self.lengths))
        return 2 * SAMPLES_OF_ERROR * self.count * once < max(_SPARE_SECONDS, self.seconds)

    def _repeats(self, depth: int) -> float:
        """How often a tensor of this depth is made."""
        return min(self.count, max(self._reached[depth], self._tried[depth]))

    def _effort(self) -> tuple[float, float]:
        """The flop of the products, and the seconds of the whole sum on one thread."""
        walk, network = self.walk, self.network
        flop = sum(
            2 * self._repeats(depth) * size({*self.axes[left], *self.axes[right]}, self.lengths)
            for (left, right, _), depth in zip(self.steps, self._step_depths)
        )
        testing = WalkTimes.SYMMETRY * len(walk.permutations)
        seconds = WalkTimes.TRIAL * (network.top + 1) * sum(self._tried[:-1])
        seconds += testing * sum(self._tried[: len(walk.known) + 1])
        seconds += self.count * (testing + WalkTimes.WEIGHT * len(walk.known)) + sum(self.step_seconds())
        seconds += WalkTimes.LEAF * sum(map(self._repeats, self._leaf_depths))
        for leaf, axes, depth in zip(walk.leaves, walk.axes, self._leaf_depths):
            if leaf.tensors.is_vertex:
                seconds += self._vertex_seconds(leaf, axes, self._repeats(depth))
        joints = {leaf.tensors: leaf for leaf in walk.leaves if isinstance(leaf.tensors, JointTensors) and leaf.states}
        for tensors, leaf in joints.items():
            summed_faces = sum(face not in network.fixed for face in set(leaf.faces))
            distinct = (network.top + 1) ** summed_faces / _COUPLING_ONE_IN
            in_python = network.recipe.intertwiners.joint_seconds(network.top)
            each = WalkTimes.COMPILED_JOINT if tensors.is_compiled else in_python
            seconds += each * min(distinct, self.count * size(walk.open.intersection(leaf.faces), self.lengths))
        return flop, seconds

    def _vertex_seconds(self, leaf: Leaf, axes: list[int], repeats: float) -> float:
        """The time of a vertex's leaf over the whole walk, which asks for it `repeats` times.

        A leaf is made once for each labelling of its own faces, if the cache can hold them all.
        """
        walk, network, lengths = self.walk, self.network, self.lengths
        accelerator = network.recipe.accelerator
        summed = {face for face in leaf.faces if face not in network.fixed}
        choices = [walk.by_parity + 1 if face in walk.open else network.top + 1 for face in summed]
        parity_rules = min(4, sum(count > 1 for count in choices) // 2)  # five tetrahedra give at most four
        distinct = math.prod(choices) / 2**parity_rules
        made = min(repeats, distinct) if distinct * size(axes, lengths) * _ENTRY_BYTES < CACHE_BYTES else repeats
        vertices = size(walk.open.intersection(axes), lengths)
        if isinstance(leaf.tensors, ContractedTensors):
            each = leaf.tensors.vertex.seconds(network.most_channels(leaf.faces)) * WalkTimes.TYPICAL_SHARE
        elif accelerator.table_bytes:
            each = WalkTimes.RELABELLING + WalkTimes.RELABELLED_ENTRY * size(leaf.states, lengths)
        elif not accelerator.is_cached:
            each, vertices = accelerator.vertex_seconds(1), size(walk.open.intersection(axes), self._longest)
        elif leaf.states and network.recipe.intertwiners.indices:
            states = size(leaf.states, lengths) ** (1 / len(leaf.states))
            each = accelerator.vertex_seconds((states - 1) / network.recipe.intertwiners.indices[0] + 1)
        else:  # a vertex that is a number is shared by all its relabellings
            sharing = max(1, min(made * vertices, _RELABELLINGS))
            each = 2 * WalkTimes.LEAF + accelerator.vertex_seconds(network.top / _SPINS_PER_CHANNEL + 1) / sharing
        return made * (vertices * each + WalkTimes.ENTRY * size(axes, lengths))

    def _memory(self) -> float:
        """The most bytes that one thread needs."""
        network = self.network
        sizes = [size(axes, self._longest) for axes in self.axes]
        return _ENTRY_BYTES * (sum(sizes) + max(sizes)) + network.scratch_bytes()
