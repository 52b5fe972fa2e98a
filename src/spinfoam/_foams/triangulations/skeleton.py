"""The 2-complex of glued simplices, by number. It has any dimension, but the words are those of four.

A tetrahedron is a facet of a simplex, and so a node of the simplex's graph. Its legs are its faces, which carry the
spins. A wedge is one simplex's share of a face: a line of its graph.
"""

import collections
import functools
import itertools
import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._labels.graphs import Permutation, SimplexGraph, pick

Gluing = tuple[int, int, int, Permutation]  # a simplex, its facet, the other simplex, and the vertex map
Partners = Sequence[Sequence[tuple[int, Permutation] | None]]  # [simplex][facet]: the other simplex, and the vertex map
Corner = tuple[int, tuple[int, ...]]  # a simplex, and some of its vertices in increasing order
Symmetry = tuple[tuple[int, Permutation], ...]  # for each simplex: its image, and where its vertices go


class Node(NamedTuple):
    """One tetrahedron of one simplex."""

    simplex: int
    facet: int


class Wedge(NamedTuple):
    """A simplex's share of a face, which passes through it from one tetrahedron to another."""

    simplex: int
    entry: int
    exit: int


class Face(NamedTuple):
    wedges: list[Wedge]  # in order round an inner face, or from one boundary tetrahedron to a later one
    inner: bool
    flipped: bool  # whether a half-whole spin on it gives a minus sign


class Joint(NamedTuple):
    """An inner tetrahedron."""

    first: Node
    second: Node
    legs: Permutation  # for each leg of the second node, the same leg's number on the first


class Skeleton:
    """The tetrahedra and the faces of a foam, which are found from the gluings of its simplices."""

    def __init__(self, graph: SimplexGraph, partners: Partners) -> None:
        self.graph = graph
        self.partners = partners
        self.boundary: list[Node] = []
        self.joints: list[Joint] = []
        for node in itertools.starmap(Node, itertools.product(range(len(partners)), graph.nodes)):
            if (partner := partners[node.simplex][node.facet]) is None:
                self.boundary.append(node)
            elif node < (other := Node(partner[0], partner[1][node.facet])):
                self.joints.append(Joint(node, other, graph.leg_map(node.facet, other.facet, partner[1])))
        self.faces: list[Face] = []
        # Each simplex's faces, in the order of a vertex's j.
        self.simplex_faces = [[-1] * len(graph.pairs) for _ in partners]
        starts = [Wedge(*node, other) for node in self.boundary for other in graph.neighbours[node.facet]]
        starts += [Wedge(simplex, *pair) for simplex in range(len(partners)) for pair in sorted(graph.pairs)]
        for start in starts:
            if self.face_of(start) < 0:
                self._add_face(start)

    def place_of(self, wedge: Wedge) -> int:
        """The wedge's place among the faces of its simplex."""
        return self.graph.place(wedge.entry, wedge.exit)

    def corner_of(self, wedge: Wedge) -> Corner:
        """The wedge's simplex, and the vertices that its face has there."""
        return wedge.simplex, self.graph.vertices_without(wedge.entry, wedge.exit)

    def face_of(self, wedge: Wedge) -> int:
        return self.simplex_faces[wedge.simplex][self.place_of(wedge)]

    def legs(self, node: Node) -> list[int]:
        """The faces of a tetrahedron, in the order of its legs."""
        return list(pick(self.simplex_faces[node.simplex], self.graph.legs[node.facet]))

    def parity_rows(self, faces: Sequence[int]) -> list[int]:
        """The faces that each tetrahedron has an odd number of times, as bits. Bit n stands for faces[n]."""
        bits = {face: 1 << place for place, face in enumerate(faces)}
        nodes = self.boundary + [joint.first for joint in self.joints]
        return [functools.reduce(operator.xor, (bits[face] for face in self.legs(node))) for node in nodes]

    def _add_face(self, start: Wedge) -> None:
        """Follow a face from wedge to wedge.

        A vertex joins its intertwiners by the form ε, from the lower tetrahedron to the higher, and a joint joins
        two as they stand. Moving each ε onto the first node of the next joint, where the intertwiner absorbs it,
        leaves ε² = (-1)^2j for each wedge that runs downwards and each joint that is crossed backwards.
        """
        wedges, wedge = [], start
        flips = 0
        while True:
            wedges.append(wedge)
            self.simplex_faces[wedge.simplex][self.place_of(wedge)] = len(self.faces)
            flips += wedge.entry > wedge.exit
            if (partner := self.partners[wedge.simplex][wedge.exit]) is None:
                break
            simplex, vertex_map = partner
            flips += (wedge.simplex, wedge.exit) > (simplex, vertex_map[wedge.exit])
            wedge = Wedge(simplex, vertex_map[wedge.exit], vertex_map[wedge.entry])
            if wedge == start:
                break
        self.faces.append(Face(wedges, partner is not None, bool(flips % 2)))

    def reached(self) -> list[int]:
        """The simplices that gluings connect with the first, nearest first."""
        found = {0: None}
        queue = [0]
        for simplex in queue:
            for other, _ in filter(None, self.partners[simplex]):
                if other not in found:
                    found[other] = None
                    queue.append(other)
        return queue

    def glued_corners(self, size: int) -> dict[Corner, Corner]:
        """Map each corner of `size` vertices to the first of the corners that the gluings identify it with."""
        firsts: dict[Corner, Corner] = {}
        for first in itertools.product(range(len(self.partners)), itertools.combinations(self.graph.nodes, size)):
            queue = [] if first in firsts else [first]
            firsts.setdefault(first, first)
            for simplex, vertices in queue:
                for facet, partner in enumerate(self.partners[simplex]):
                    if partner is not None and facet not in vertices:
                        other, vertex_map = partner
                        if (image := (other, tuple(sorted(pick(vertex_map, vertices))))) not in firsts:
                            firsts[image] = first
                            queue.append(image)
        return firsts

    def outer_corners(self, size: int) -> set[Corner]:
        """The corners of `size` vertices that lie on the boundary, each as the first of those glued to it."""
        firsts = self.glued_corners(size)
        return {
            firsts[simplex, vertices]
            for simplex, facet in self.boundary
            for vertices in itertools.combinations(self.graph.vertices_without(facet), size)
        }

    def inner_point_count(self) -> int:
        """The number of the triangulation's vertices that do not lie on its boundary."""
        return len(set(self.glued_corners(1).values()) - self.outer_corners(1))

    def round_edges(self) -> list[list[int]]:
        """The faces round each edge: those that have it an odd number of times among their sides."""
        size = self.graph.dimension - 2
        edges = self.glued_corners(size)
        faces: dict[Corner, set[int]] = {edge: set() for edge in edges.values()}
        for number, face in enumerate(self.faces):
            simplex, vertices = self.corner_of(face.wedges[0])
            for side in itertools.combinations(vertices, size):
                faces[edges[simplex, side]] ^= {number}
        return list(map(sorted, faces.values()))

    def symmetries(self) -> Iterator[Symmetry]:
        """Every symmetry of the foam. As it is connected, what happens to one simplex settles all the others."""
        order = self.reached()
        valences = [tuple(len(self.faces[face].wedges) for face in faces) for faces in self.simplex_faces]
        fitting = collections.defaultdict(list)  # the relabellings of simplex 0, by the valences that it then has
        for relabelling in self.graph.relabellings():
            fitting[pick(valences[0], self.graph.former_places(relabelling))].append(relabelling)
        for first in ((simplex, own) for simplex, some in enumerate(valences) for own in fitting.get(some, ())):
            images = {0: first}
            if all(self._extend(images, simplex, facet) for simplex in order for facet in self.graph.nodes):
                yield tuple(images[simplex] for simplex in range(len(self.partners)))

    def _extend(self, images: dict[int, tuple[int, Permutation]], simplex: int, facet: int) -> bool:
        """Carry a symmetry's `images` across one facet of a simplex. Gives False if that leads to a contradiction."""
        image, moved = images[simplex]
        before, after = self.partners[simplex][facet], self.partners[image][moved[facet]]
        if before is None or after is None:
            return before is after
        vertices = tuple(after[1][moved[before[1].index(v)]] for v in self.graph.nodes)
        return images.setdefault(before[0], (after[0], vertices)) == (after[0], vertices)

    def moved_faces(self, symmetry: Symmetry) -> Permutation:
        """The image of each face. Making a `moved_wedge` for each would slow the planning of a short sum."""
        images = []
        for face in self.faces:
            wedge = face.wedges[0]
            simplex, vertices = symmetry[wedge.simplex]
            images.append(self.simplex_faces[simplex][self.graph.place(vertices[wedge.entry], vertices[wedge.exit])])
        return tuple(images)


def moved_wedge(wedge: Wedge, symmetry: Symmetry) -> Wedge:
    image, vertices = symmetry[wedge.simplex]
    return Wedge(image, vertices[wedge.entry], vertices[wedge.exit])
