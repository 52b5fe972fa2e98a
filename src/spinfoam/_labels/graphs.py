"""The graph of one simplex, in any dimension: a node for each facet, and a line wherever two facets meet.

Facet e is the one opposite the simplex's vertex e. A line carries the spin of one face of the foam.
"""

import itertools
from collections.abc import Iterable, Sequence
from typing import TypeVar

T = TypeVar("T")
Permutation = tuple[int, ...]


def pick(values: Sequence[T], places: Sequence[int]) -> tuple[T, ...]:
    return tuple([values[n] for n in places])


class SimplexGraph:
    """The graph of one simplex. It fixes the order of the spins in a vertex amplitude, and of the legs of each node."""

    def __init__(self, pairs: Iterable[Sequence[int]], neighbours: Iterable[Sequence[int]]) -> None:
        """`pairs` has the two nodes of each line. `neighbours` has, for each node, the others in its legs' order."""
        self.pairs = [tuple(sorted(pair)) for pair in pairs]
        self.neighbours = list(map(tuple, neighbours))
        self.nodes = range(len(self.neighbours))
        self.identity: Permutation = tuple(self.nodes)
        self._places = {ends: n for n, pair in enumerate(self.pairs) for ends in (pair, pair[::-1])}
        self._former_places: dict[Permutation, Permutation] = {}
        # For each node, the places of its legs among the vertex's spins.
        self.legs = [tuple(self.place(e, other) for other in self.neighbours[e]) for e in self.nodes]

    @property
    def dimension(self) -> int:
        return len(self.nodes) - 1

    def place(self, first: int, second: int) -> int:
        """The place among the vertex's spins of the line between two nodes."""
        return self._places[first, second]

    def vertices_without(self, *nodes: int) -> tuple[int, ...]:
        """The vertices of the simplex that all these facets have."""
        return tuple(v for v in self.nodes if v not in nodes)

    def on_nodes(self, values: Sequence[T]) -> list[tuple[T, ...]]:
        """What each node has on its legs, given something on each line, such as its spin."""
        return [pick(values, places) for places in self.legs]

    def relabellings(self) -> list[Permutation]:
        return list(itertools.permutations(self.nodes))

    def former_places(self, order: Permutation) -> Permutation:
        """The place that each line had, before each node e of the simplex got the number order[e]."""
        if order not in self._former_places:
            self._former_places[order] = tuple(self.place(order.index(a), order.index(b)) for a, b in self.pairs)
        return self._former_places[order]

    def leg_map(self, node: int, image: int, vertices: Permutation) -> Permutation:
        """The leg of `node` that each leg of the node `image` came from, when vertex v goes to vertices[v]."""
        return tuple(self.neighbours[node].index(vertices.index(other)) for other in self.neighbours[image])
