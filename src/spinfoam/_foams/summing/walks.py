"""A walk: the faces whose spins a sum runs through one labelling at a time. The network sums over the others.

Which labellings a block of a checkpoint stands for follows from its walk. So the order of the faces, and the rules that
prune them, are part of the checkpoint format.
"""

import collections
import heapq
from collections.abc import Collection, Sequence
from functools import cached_property

from ..._core.foam.labellings import Labellings, Role
from ..._labels.bit_vectors import eliminated
from ..._labels.coupling import meet
from ..._labels.graphs import Permutation, pick
from ..network.network import Network
from ..network.parities import parity_rows, settled_parities


class Walk:
    """A walk over labellings.

    It gives the `known` faces their spins; and if `by_parity`, the other summed faces parities.
    """

    def __init__(
        self,
        network: Network,
        known: Collection[int],
        by_parity: bool,
        symmetries: Sequence[Permutation],
        solves_parities: bool = True,
    ) -> None:
        """Each symmetry is a permutation of the faces. `solves_parities` says whether it has `parity_rules`."""
        self.solves_parities = solves_parities
        self.network = network
        self.by_parity = by_parity
        self.known = _completing_order(network, known, set(network.fixed))
        done = {*network.fixed, *known}
        self.open = frozenset(range(network.face_count)) - done
        self.order = self.known + (_completing_order(network, self.open, done) if by_parity else [])
        open_role = Role.PARITY if by_parity else Role.FREE
        self.roles = [open_role if face in self.open else Role.KNOWN for face in range(network.face_count)]
        self.start = network.least_spins

        depths = {face: depth for depth, face in enumerate(self.known)}
        self.symmetries = [n for n, images in enumerate(symmetries) if all(images[face] in depths for face in depths)]
        self.permutations = sorted({tuple(depths[symmetries[n][face]] for face in depths) for n in self.symmetries})

        self.leaves = network.leaves_with_weights(without=depths)
        self.axes = [[*dict.fromkeys(f for f in leaf.faces if f in self.open), *leaf.states] for leaf in self.leaves]

    @cached_property
    def parity_rules(self) -> dict[int, list[int]]:
        """The rules that settle parities, by depth, as `Labellings` takes them.

        The spins of a tetrahedron add up to an even number. Elimination modulo 2 finds each face whose parity the
        earlier ones settle, long before they complete a tetrahedron, and so keeps the walk out of dead ends.
        """
        if not (self.order and self.solves_parities):
            return {}
        faces = [*self.order, *sorted(self.open.difference(self.order))]
        rows = parity_rows(self.network, faces)
        pivots = eliminated(sorted(rows))
        if 1 in pivots:  # no labelling has the right parities
            return {0: [1]}
        rules = {}
        # The walk itself checks the parity of each tetrahedron with four different faces.
        plain = {row for row, some in zip(rows, self.network.tetrahedra) if len(set(some)) == len(some)}
        for place, earlier, constant, row in settled_parities(pivots):
            if place < len(self.order) and row not in plain:
                rules[place] = [constant, *pick(faces, [*earlier, place])]
        return rules

    def labellings(self, top: int | None = None) -> Labellings:
        """The walk's kernel, up to the network's cutoff or to a lower one."""
        network = self.network
        top, largest_sum = network.top if top is None else top, network.recipe.coupling.largest_sum
        rules = network.tetrahedra, largest_sum, self.parity_rules, self.permutations, network.is_allowed
        return Labellings(top, self.start, self.roles, self.order, *rules)

    def leaf_depths(self) -> list[int]:
        """How many of the walk's first faces settle each leaf."""
        depths = {face: depth for depth, face in enumerate(self.order, 1)}
        return [max((depths.get(face, 0) for face in leaf.faces), default=0) for leaf in self.leaves]

    def lengths(self, spins: Sequence[int], cutoff: int) -> dict[int, int]:
        """The length of each index, at one labelling."""
        network = self.network
        first = network.face_count
        lengths = {n: network.length(n, spins, self.open) for n in range(first, first + len(network.states))}
        return lengths | {face: len(self.spins_of(face, spins, cutoff)) for face in self.open}

    def longest(self) -> dict[int, int]:
        """The most that each index can be. One that is never longer than 1 need not be kept in a product."""
        network = self.network
        summed = frozenset(range(network.face_count)).difference(network.fixed)
        states = range(network.face_count, network.face_count + len(network.states))
        faces = {face: len(self._every_spin(face, self.start, network.top)) for face in self.open}
        return faces | {n: network.length(n, self.start, summed) for n in states}

    @cached_property
    def bounding_triads(self) -> dict[int, list[list[int]]]:
        """The pairs of known faces that make a triad with each face that gets only a parity."""
        pairs = collections.defaultdict(list)
        for faces in self.network.tetrahedra if self.by_parity and self.network.has_triads else ():
            if len(unknown := [face for face in faces if face in self.open]) == 1:
                pairs[unknown[0]].append([face for face in faces if face not in self.open])
        return dict(pairs)

    def _every_spin(self, face: int, spins: Sequence[int], cutoff: int) -> range:
        return range(cutoff + 1) if self.roles[face] is Role.FREE else range(spins[face], cutoff + 1, 2)

    def spins_of(self, face: int, spins: Sequence[int], cutoff: int) -> range:
        """The spins that the network sums an open face over, at one labelling."""
        possible = self._every_spin(face, spins, cutoff)
        for first, second in self.bounding_triads.get(face, ()):
            a, b = spins[first], spins[second]
            possible = meet(
                possible, range(abs(a - b), min(a + b, self.network.recipe.coupling.largest_sum - a - b) + 1, 2)
            )
        return possible


def _completing_order(network: Network, faces: Collection[int], done: set[int]) -> list[int]:
    """The faces in an order that completes tetrahedra early, so that the walk can soon rule spins out."""
    waiting = set(faces)
    missing = [set(some) - done for some in network.tetrahedra]
    holders = collections.defaultdict(list)
    for n, some in enumerate(missing):
        for face in some:
            holders[face].append(n)
    stays_open = [not some <= waiting for some in missing]
    nearest = sorted((stays_open[n], len(some), n) for n, some in enumerate(missing))
    order: list[int] = []
    while waiting:
        *_, chosen = heapq.heappop(nearest)
        for face in sorted(missing[chosen] & waiting):
            order.append(face)
            waiting.remove(face)
            for n in holders[face]:
                missing[n].remove(face)
                heapq.heappush(nearest, (stays_open[n], len(missing[n]), n))
    return order
