"""Chooses which faces to walk over, and the order in which to contract the rest.

Walking over a face multiplies the number of networks, but skips the spins that cannot couple, and lets the
foam's symmetries drop most of the others. Leaving it open lets the sum over it be done early. The candidates
walk over all faces, none, or those of the first few simplices, and the cheapest by estimate wins.
"""

import math
import random
from collections.abc import Iterator, Sequence

from opt_einsum import paths

from .._core.foam.labellings import Labellings, Role
from .._core.foam.sources import CACHE_BYTES
from .network import Joints, Leaf, Network, Vertices
from .skeleton import Permutation

Step = tuple[int, int, list[int]]  # two tensors by number, the leaves first, and the indices of their product

# The cost model, in seconds, from fits to timings.
_LEAF = 6e-8  # looking one up
_STEP = 1.5e-7
_ENTRY = 3e-9  # of a step's result
_TERM = 1.5e-9
_JOINT = 4e-4  # making the matrix of an inner tetrahedron
_SYMMETRY = 1e-8  # testing one on a labelling, and on the rejected ones before it

_ENTRY_BYTES = 16
_ROOMY = 1e9  # bytes for one thread, beyond which a slower plan that needs less is better
_SAMPLES = 24
_QUICK = 0.2  # seconds; a plan that takes less is not worth improving


class Plan:
    """The walk gives the `known` faces their spins, and then the other summed faces parities, if `by_parity`."""

    def __init__(
        self, network: Network, known: Sequence[int], by_parity: bool, symmetries: Sequence[Permutation]
    ) -> None:
        """Each symmetry is a permutation of the faces."""
        self.network = network
        self.known = _completing_order(network, known, set(network.fixed))
        done = {*network.fixed, *known}
        self.open = frozenset(range(network.face_count)) - done
        self.order = self.known + (_completing_order(network, sorted(self.open), done) if by_parity else [])
        open_role = Role.PARITY if by_parity else Role.FREE
        self.roles = [open_role if face in self.open else Role.KNOWN for face in range(network.face_count)]
        self.symmetries = [n for n, images in enumerate(symmetries) if {images[face] for face in known} == set(known)]
        depths = {face: depth for depth, face in enumerate(self.known)}
        self._permutations = sorted({tuple(depths[symmetries[n][f]] for f in self.known) for n in self.symmetries})
        self.leaves = network.leaves + [
            Leaf(weights, [face], []) for face, weights in network.face_weights.items() if face not in depths
        ]
        self.axes = [[*dict.fromkeys(f for f in leaf.faces if f in self.open), *leaf.states] for leaf in self.leaves]

        count, typical = self._sample()
        self.count = max(1.0, count / len(self._permutations))  # of networks
        self.steps = _contraction_order(self.axes, network.output, typical)
        self.flop, self.seconds = self._effort(typical)
        self.memory = self._memory()

    def labellings(self) -> Labellings:
        network = self.network
        return Labellings(network.top, self.start, self.roles, self.order, network.tetrahedra, self._permutations)

    @property
    def start(self) -> list[int]:
        return [self.network.fixed.get(face, 0) for face in range(self.network.face_count)]

    def lengths(self, spins: Sequence[int], cutoff: int) -> dict[int, int]:
        """Of each index, at one labelling of the walk."""
        network = self.network
        first = network.face_count
        lengths = {n: network.length(n, spins, self.open) for n in range(first, first + len(network.states))}
        return lengths | {face: len(self.spins_of(face, spins, cutoff)) for face in self.open}

    def spins_of(self, face: int, spins: Sequence[int], cutoff: int) -> range:
        """Of an open face."""
        return range(cutoff + 1) if self.roles[face] is Role.FREE else range(spins[face], cutoff + 1, 2)

    def _sample(self) -> tuple[float, dict[int, float]]:
        """The number of labellings by Knuth's random descents, and the typical length of each index."""
        labellings = self.labellings()
        generator = random.Random(0)
        samples = []
        for _ in range(_SAMPLES if self.order else 1):
            spins = self.start
            weight = 1.0
            for depth, face in enumerate(self.order):
                if not (choices := labellings.choices(spins, depth)):
                    weight = 0
                    break
                spins[face] = choices[int(generator.random() * len(choices))]
                weight = min(weight * len(choices), 1e200)
            samples.append((weight, self.lengths(spins, self.network.top)))
        total = sum(weight for weight, _ in samples)
        typical = {
            index: max(1.0, sum(weight * lengths[index] for weight, lengths in samples) / (total or 1))
            for index in samples[0][1]
        }
        return total / len(samples), typical

    def _effort(self, lengths: dict[int, float]) -> tuple[float, float]:
        every = self.axes + [kept for *_, kept in self.steps]
        terms = sum(_size({*every[left], *every[right]}, lengths) for left, right, _ in self.steps)
        entries = sum(_size(kept, lengths) for *_, kept in self.steps)
        each = _LEAF * len(self.leaves) + _STEP * len(self.steps) + _ENTRY * entries + _TERM * terms
        seconds = self.count * (each + _SYMMETRY * len(self._permutations))
        for leaf, axes in zip(self.leaves, self.axes):
            if isinstance(leaf.tensors, Vertices):
                seconds += self._vertex_seconds(leaf, axes, lengths)
        joints = {leaf.tensors: leaf for leaf in self.leaves if isinstance(leaf.tensors, Joints) and leaf.states}
        for leaf in joints.values():
            distinct = (self.network.top + 1) ** len(set(leaf.faces) - set(self.network.fixed)) / 3
            seconds += _JOINT * min(distinct, self.count * _size(self.open.intersection(leaf.faces), lengths))
        return 2 * self.count * terms, seconds

    def _vertex_seconds(self, leaf: Leaf, axes: list[int], lengths: dict[int, float]) -> float:
        """A leaf is made once for each labelling of its own faces, if the cache can hold them all."""
        network = self.network
        walked = set(leaf.faces) & set(self.order)
        distinct = math.prod(network.top + 1 if face in self.known else 2 for face in walked) / 2 ** min(
            4, len(walked) // 2
        )
        made = min(self.count, distinct) if distinct * _size(axes, lengths) * _ENTRY_BYTES < CACHE_BYTES else self.count
        vertices = _size(self.open.intersection(axes), lengths)
        if leaf.states:
            states = _size(leaf.states, lengths) ** (1 / len(leaf.states))
            each = network.recipe.vertex_seconds((states - 1) / network.recipe.growth + 1)
        else:  # BC's table is shared by all relabellings
            each = 2 * _LEAF + network.recipe.vertex_seconds(network.top / 3 + 1) / max(1, min(made, 120))
        return made * (vertices * each + _ENTRY * _size(axes, lengths))

    def _memory(self) -> float:
        """Of one thread, at most."""
        network = self.network
        unknown = frozenset(range(network.face_count)) - set(network.fixed)
        longest: dict[int, float] = {face: len(self.spins_of(face, self.start, network.top)) for face in self.open}
        for index in range(network.face_count, network.face_count + len(network.states)):
            longest[index] = network.length(index, self.start, unknown)
        sizes = [_size(axes, longest) for axes in self.axes + [kept for *_, kept in self.steps]]
        sides = max(network.recipe.vertex_bytes(network.most_channels(faces)) for faces in network.simplices)
        return _ENTRY_BYTES * (sum(sizes) + max(sizes)) + sides


def _size(indices: "Sequence[int] | set[int] | frozenset[int]", lengths: dict[int, float]) -> float:
    return math.prod((lengths[index] for index in sorted(indices)), start=1.0)


def _completing_order(network: Network, faces: Sequence[int], done: set[int]) -> list[int]:
    """The faces in an order that completes tetrahedra early, so that the walk can soon rule spins out."""
    waiting = set(faces)
    settled = set(done)
    order: list[int] = []
    while waiting:
        missing = [set(some) - settled for some in network.tetrahedra]
        nearest = min((some for some in missing if some & waiting), key=lambda some: (not some <= waiting, len(some)))
        order += sorted(nearest & waiting)
        settled |= nearest & waiting
        waiting -= nearest
    return order


class _Contractions:
    """Tensors that are being multiplied in pairs."""

    def __init__(self, axes: Sequence[list[int]], output: list[int]) -> None:
        self.steps: list[Step] = []
        self.left = dict(enumerate(axes))  # those that are not yet used
        self._next = len(axes)
        self._output = output
        self._holders: dict[int, set[int]] = {}
        for number, indices in self.left.items():
            for index in indices:
                self._holders.setdefault(index, set()).add(number)

    def neighbours(self, number: int) -> list[int]:
        return sorted({other for index in self.left[number] for other in self._holders[index]} - {number})

    def result(self, first: int, second: int) -> list[int]:
        if len(self.left) == 2:
            return self._output
        indices = dict.fromkeys(self.left[first] + self.left[second])
        return [index for index in indices if index in self._output or self._holders[index] - {first, second}]

    def join(self, first: int, second: int) -> int:
        kept = self.result(first, second)
        self.steps.append((first, second, kept))
        for index in self.left.pop(first) + self.left.pop(second):
            self._holders[index] -= {first, second}
        for index in kept:
            self._holders[index].add(self._next)
        self.left[self._next] = kept
        self._next += 1
        return self._next - 1


def _contraction_order(axes: Sequence[list[int]], output: list[int], lengths: dict[int, float]) -> list[Step]:
    """Small tensors go into a neighbour that they do not enlarge, and opt_einsum orders what is left."""
    tensors = _Contractions(axes, output)
    waiting = sorted(tensors.left, key=lambda number: _size(axes[number], lengths))
    for number in waiting:
        if number not in tensors.left:
            continue
        hosts = [
            (_size(tensors.left[other], lengths), other)
            for other in tensors.neighbours(number)
            if len({*tensors.left[number]} - {*tensors.left[other]}) <= 2
            and len(tensors.result(number, other)) <= len(tensors.left[other]) > len(tensors.left[number]) - 1
            and _size(tensors.result(number, other), lengths) <= 1.01 * _size(tensors.left[other], lengths)
        ]
        if hosts:
            waiting.append(tensors.join(min(hosts)[1], number))
    numbers = [number for number, indices in tensors.left.items() if indices]
    if len(numbers) > 1:
        sizes = {index: max(2, round(length)) for index, length in lengths.items()}
        for chosen in paths.auto([frozenset(tensors.left[n]) for n in numbers], frozenset(output), sizes):
            first, *others = [numbers.pop(place) for place in sorted(chosen, reverse=True)]
            for other in others:
                first = tensors.join(first, other)
            numbers.append(first)
    while len(tensors.left) > 1:  # the scalars first
        tensors.join(*sorted(tensors.left, key=lambda number: len(tensors.left[number]))[:2])
    return tensors.steps


def _candidates(network: Network) -> Iterator[tuple[list[int], bool]]:
    summed = [face for face in range(network.face_count) if face not in network.fixed]
    yield summed, False
    counts = sorted({0, 1, 2, 3, *(len(network.simplices) * n // 4 for n in (1, 2, 3))})
    subsets = {tuple(sorted({*summed} & {f for faces in network.simplices[:n] for f in faces})) for n in counts}
    for known in sorted(subsets - {tuple(summed)}):
        yield list(known), True
        yield list(known), False


def make_plan(network: Network, symmetries: Sequence[Permutation]) -> Plan:
    """It depends on the problem alone, and not on the machine, so that the result's bits do not either."""
    plans = []
    for known, by_parity in _candidates(network):
        plans.append(Plan(network, known, by_parity, symmetries))
        if plans[-1].seconds < _QUICK and plans[-1].memory < _ROOMY:
            break
    return min(plans, key=lambda plan: (max(plan.memory, _ROOMY), plan.seconds))
