"""A state sum as a tensor network.

Its indices are numbers: first the faces, and then the **states**, which are all the other indices. Most of those run
over a node's intertwiners. Its tensors are real. A complex leaf has a further index (real, imaginary), and a chain of
small tensors multiplies those.
"""

import copy
import functools
import math
from collections.abc import Container, Sequence
from typing import NamedTuple

import gmpy2
import numpy as np

from ..._labels.annotations import Array
from ..._labels.graphs import pick
from ..._labels.legs import VertexLeg, contracted_with, is_complex
from ..._results.arrays import parted
from ..._results.numbers import WORDS_BITS
from ..._results.scaled import Scaled
from ..triangulations.skeleton import Node
from .boundary import BoundaryTetrahedron
from .leaves import (
    COMPLEX_PRODUCT,
    Constant,
    ContractedTensors,
    Factors,
    FollowingVectors,
    JointTensors,
    Leaf,
    Phases,
    PowerFactors,
    Tensors,
    VertexTensors,
    VertexWeights,
)
from .summand import Summand
from .weights import WeightTable

_SMALL_VERTEX = 10_000  # entries, up to which a whole tensor is quicker than summing vectors into it
_LEAST_SAVING = 6  # the factor by which the vectors must shrink a tensor, to be summed into it
_NO_TETRAHEDRON = -1  # marks a `StateIndex` whose length is fixed


class StateIndex(NamedTuple):
    """An index of a network that is not a face, with the rule for its length."""

    tetrahedron: int  # the one whose channels set the length; negative if the length is fixed
    factor: int  # how much longer the index gets with each further channel, or else its fixed length


def _allowed_spins(summand: Summand) -> Array | None:
    """Whether each summed face takes each n up to the top, as [face, n]. None if they all take every one."""
    if not summand.supports:
        return None
    is_allowed = np.zeros((len(summand.skeleton.faces), summand.top + 1), bool)
    for face, spins in zip(summand.summed, summand.spins(summand.summed)):
        is_allowed[face, list(spins)] = True
    return is_allowed


def _overall_factor(summand: Summand, exact: bool) -> Constant:
    """The product of the amplitudes of the triangulation's inner vertices."""
    if (amplitude := summand.recipe.point_amplitude) == 1:
        return Constant(np.ones((), object if exact else float))
    with gmpy2.context(precision=WORDS_BITS):
        factor = Scaled.of([gmpy2.mpfr(amplitude) ** summand.skeleton.inner_point_count()])
    return Constant(factor.values.real.reshape(()), exponent=factor.exponent)


class Network:
    """A foam as a tensor network.

    Its output has, where they apply, the axes: variants, (1, observable), open nodes' states, (real, imaginary).
    """

    def __init__(
        self,
        summand: Summand,
        absorbed: Sequence[BoundaryTetrahedron],
        exact: bool,
        whole_vertices: bool = False,
        state: Constant | None = None,
    ) -> None:
        """The vectors of the `absorbed` tetrahedra become part of the network, and the others' nodes stay open.

        A vector is summed into its vertex if that is large, unless `whole_vertices` forbids it. Otherwise it is a leaf
        of its own. A `state` of the whole boundary closes all the boundary's nodes instead.
        """
        skeleton, recipe = summand.skeleton, summand.recipe
        self.recipe = recipe
        self._intertwiners = recipe.intertwiners
        self.user_functions = summand.user_functions
        self.top = summand.top
        self.fixed = summand.fixed
        self.is_allowed = _allowed_spins(summand)
        self.face_count = len(skeleton.faces)
        self.least_spins = [self.fixed.get(face, 0) for face in range(self.face_count)]
        self.simplices = [skeleton.simplex_faces[simplex] for simplex in skeleton.reached()]
        self.has_triads = len(skeleton.graph.legs[0]) == 3  # two spins of a triad bound the third, and fix its parity
        self.tetrahedra: list[list[int]] = []  # the faces of each: first the inner ones, then the boundary's
        self.states: list[StateIndex] = []
        self.leaves = [Leaf(_overall_factor(summand, exact), [], [])]
        self.output: list[int] = []  # the indices that stay open
        self.observed_exponent = 0  # of the power of two that the observable's floats leave out
        self.has_vectors = not exact and not all(tetrahedron.fixed for tetrahedron in absorbed)
        self.has_vectors |= bool(summand.following)
        self._part: list[int] = []  # the index (real, imaginary) of the product of the complex leaves so far
        self._exact = exact
        self._stand_ins = {tetrahedron.node for tetrahedron in absorbed if tetrahedron.normals is not None}
        self._joined: set[Node] = set()  # the nodes whose joints are multiplied into their vertices
        self._indices: dict[Node, list[int]] = {}
        self._windows: dict[Node, list[range]] = {}  # the index values that a vector reaches, if not all

        self.variant_indices = [self._new_fixed_state(recipe.variants.count)] if recipe.variants.count else []
        self.output += self.variant_indices
        self._add_faces(summand)
        self._add_clusters(summand)
        self._add_observable(summand)
        self._add_joints(summand)
        for powers in summand.powers:
            factors = PowerFactors(powers)
            self.leaves += [Leaf(factors, faces, []) for faces in powers.places]
        inside = {} if exact or whole_vertices else self._to_contract(summand, absorbed)
        self._add_boundary(summand, absorbed, inside)
        for simplex, faces in enumerate(skeleton.simplex_faces):
            nodes = [Node(simplex, e) for e in skeleton.graph.nodes]
            if simplex in inside:
                self._add_contracted(nodes, faces, inside[simplex])
            else:
                self._add_vertex(nodes, faces)
        if summand.vertex_weight:
            weights = VertexWeights(recipe, summand.vertex_weight)
            self.leaves += [Leaf(weights, faces, []) for faces in skeleton.simplex_faces]
        if state:
            self._close_boundary(state)
        self._before_phases = list(self.leaves), list(self.states), self._part
        self.phase_count = sum(leaf.tensors.has_phase for leaf in self.leaves)
        self._multiply_phases()
        self.output += self._part
        self.is_complex = bool(self._part)

    def _new_state(self, tetrahedron: int, factor: int) -> int:
        self.states.append(StateIndex(tetrahedron, factor))
        return self.face_count + len(self.states) - 1

    def _new_fixed_state(self, length: int) -> int:
        return self._new_state(_NO_TETRAHEDRON, length)

    def _new_part(self) -> list[int]:
        """A new index (real, imaginary), in a list of its own."""
        return [self._new_fixed_state(2)]

    def _open_node(self, node: Node) -> list[int]:
        """Give a node its indices. The node must belong to the tetrahedron that was added last."""
        tetrahedron = len(self.tetrahedra) - 1
        self._indices[node] = [self._new_state(tetrahedron, gain) for gain in self._intertwiners.indices]
        return self._indices[node]

    def _add_faces(self, summand: Summand) -> None:
        """Add the weights of the faces, with the signs of the flipped ones.

        Only their phases become leaves here. The real weights go into `face_weights`, since a walk multiplies in those
        of its own faces by itself.
        """
        faces, sign_of = summand.skeleton.faces, self._intertwiners.flipped_sign
        is_flipped = [face.flipped != (n in summand.turned) for n, face in enumerate(faces)]
        self.face_weights: dict[int, Factors] = {}
        for table, own_faces in summand.face_weights:
            plain, phases = WeightTable.of(table, self._exact, "a face's weight").polar()
            flipped = plain._replace(table={(n,): sign_of(n) * value for (n,), value in plain.table.items()})
            if_plain, if_flipped = Factors(plain), Factors(flipped)
            self.face_weights |= {face: if_flipped if is_flipped[face] else if_plain for face in own_faces}
            if phases:
                tensors = Phases(phases)
                self.leaves += [Leaf(tensors, [face], []) for face in own_faces]
        self.sign = math.prod(
            sign_of(n) for face, n in self.fixed.items() if is_flipped[face] and not faces[face].inner
        )

    def _add_clusters(self, summand: Summand) -> None:
        for faces, table in summand.clusters:
            numbers, phases = WeightTable.of(table, self._exact, "a cluster's weight").polar()
            self.leaves.append(Leaf(Factors(numbers), faces, []))
            if phases:
                self.leaves.append(Leaf(Phases(phases), faces, []))

    def _add_observable(self, summand: Summand) -> None:
        if summand.observable is not None:
            index = self._new_fixed_state(2)  # (1, observable)
            self.output.append(index)
            for faces, table in summand.observable:
                numbers, phases = WeightTable.of(table, self._exact, "a value of the observable").polar()
                self.observed_exponent += numbers.exponent
                self.leaves.append(Leaf(Factors(numbers, observed=True), faces, [index]))
                if phases:
                    self.leaves.append(Leaf(Phases(phases, observed=True), faces, [index]))

    def _add_joints(self, summand: Summand) -> None:
        weights = phases = None
        if summand.edge_weights is not None:
            weights, phases = WeightTable.of(summand.edge_weights, self._exact, "an edge's weight").polar()
        joints = functools.cache(lambda legs: JointTensors(self.recipe, legs, weights))
        for first, second, legs in summand.skeleton.joints:
            self.tetrahedra.append(summand.skeleton.legs(first))
            states = self._open_node(first) + self._open_node(second)
            if self.recipe.accelerator.takes_joints and not (weights or self._exact):
                self._joined.add(first)
            elif weights or not self._intertwiners.is_trivial:
                self.leaves.append(Leaf(joints(legs if states else ()), self.tetrahedra[-1], states))
        if phases:
            tensors = Phases(phases, is_symmetric=True)
            self.leaves += [Leaf(tensors, faces, []) for faces in self.tetrahedra]

    def _add_boundary(self, summand: Summand, absorbed: Sequence[BoundaryTetrahedron], inside: Container[int]) -> None:
        """Add the boundary's tetrahedra. Each stays open, or gets a leaf for its vector.

        The vectors on the simplices in `inside` get no leaf, since they are summed into their vertices. A complex
        vector has real 2 by 2 matrices for entries, which are multiplied along a chain of indices.
        """
        closed = {tetrahedron.node for tetrahedron in absorbed}
        following = {choice.node: choice for choice in summand.following}
        for node in summand.skeleton.boundary:
            self.tetrahedra.append(faces := summand.skeleton.legs(node))
            if node in following:
                vectors = FollowingVectors(self._intertwiners, following[node], summand.spins(faces))
                self.leaves.append(Leaf(vectors, faces, self._open_node(node)))
            elif node not in closed:
                self.output += self._open_node(node)
        for tetrahedron in absorbed:
            if (node := tetrahedron.node).simplex in inside:
                continue
            vector = tetrahedron.on_indices(self._intertwiners, self._exact)
            places = np.nonzero(vector if vector.any() else np.ones(vector.shape))
            windows = [range(min(some), max(some) + 1) for some in places]
            if tuple(map(len, windows)) != vector.shape:
                self._windows[node] = windows
            vector = vector[np.ix_(*windows)]
            states = self._indices[node] = [self._new_fixed_state(length) for length in vector.shape]
            if np.iscomplexobj(vector):
                rows = [parted(z) for z in (vector, 1j * vector)]
                vector = np.stack(rows, axis=-2) if self._part else rows[0]
                before, self._part = self._part, self._new_part()
                states = states + before + self._part
            self.leaves.append(Leaf(Constant(vector), [], states))

    def _to_contract(self, summand: Summand, absorbed: Sequence[BoundaryTetrahedron]) -> dict[int, dict[int, Array]]:
        """The vectors that go inside their vertex, by simplex and then by tetrahedron."""
        vectors: dict[int, dict[int, Array]] = {}
        for tetrahedron in absorbed if self.recipe.accelerator.takes_vectors else ():
            simplex, e = tetrahedron.node
            vectors.setdefault(simplex, {})[e] = tetrahedron.on_indices(self._intertwiners)

        def is_worth_it(simplex: int) -> bool:
            counts = self.most_channels(summand.skeleton.simplex_faces[simplex])
            saving = math.prod(len(contracted_with(vector).window or ()) for vector in vectors[simplex].values())
            (gain,) = self._intertwiners.indices
            others = math.prod(gain * (count - 1) + 1 for e, count in enumerate(counts) if e not in vectors[simplex])
            return saving >= _LEAST_SAVING and saving * others > _SMALL_VERTEX

        return {simplex: vectors[simplex] for simplex in vectors if is_worth_it(simplex)}

    def _add_vertex(self, nodes: list[Node], faces: list[int]) -> None:
        """Add a simplex's vertex, as one leaf for each index of a node, or as one leaf if nodes have none."""
        count = len(self._intertwiners.indices)
        for factor in range(max(1, count)):
            windows = tuple(self._windows[node][factor] if node in self._windows else None for node in nodes)
            states = [self._indices[node][factor] for node in nodes] if count else []
            joined = tuple(node.facet for node in nodes if node in self._joined)
            tensors = VertexTensors.of(self.recipe, windows, joined)
            self.leaves.append(Leaf(tensors, faces, self.variant_indices + states))

    def _add_contracted(self, nodes: list[Node], faces: list[int], given: dict[int, Array]) -> None:
        """Add a simplex's vertex with the `given` vectors summed into it. They are keyed by their facets."""
        vectors = {e: Scaled(vector).near_one() for e, vector in given.items()}
        legs = [contracted_with(vectors[e].values) if e in vectors else VertexLeg() for _, e in nodes]
        legs = [leg._replace(is_stand_in=node in self._stand_ins) for leg, node in zip(legs, nodes)]
        vertex = self.recipe.accelerator.contracted_vertex(list(pick(self.least_spins, faces)), legs)
        states = self.variant_indices + [self._indices[node][0] for node in nodes if node.facet not in vectors]
        part = self._new_part() if is_complex(legs) else []
        exponent = sum(vector.exponent for vector in vectors.values())
        self.leaves.append(Leaf(ContractedTensors(self.recipe, vertex, exponent), faces, states + part))
        if part:
            self._multiply_by(part, Constant(COMPLEX_PRODUCT))

    def _multiply_by(self, part: list[int], product: Tensors) -> None:
        """Multiply the complex leaves so far by one more, which has this index (real, imaginary)."""
        if self._part:
            before, self._part = self._part, self._new_part()
            self.leaves.append(Leaf(product, [], before + part + self._part))
        else:
            self._part = part

    def _multiply_phases(self) -> None:
        """Give each leaf that has a phase its index (real, imaginary), and multiply those along a chain.

        The chain goes through the foam once, so that it widens the network's other tensors little.
        """
        phased = [n for n, leaf in enumerate(self.leaves) if leaf.tensors.has_phase]
        if not phased:
            return
        reached = {face: place for place, faces in reversed(list(enumerate(self.simplices))) for face in faces}
        product = Constant(COMPLEX_PRODUCT, errors=np.zeros(COMPLEX_PRODUCT.shape))
        for n in sorted(phased, key=lambda n: max(reached[face] for face in self.leaves[n].faces)):
            part = self._new_part()
            self.leaves[n] = self.leaves[n]._replace(states=self.leaves[n].states + part)
            self._multiply_by(part, product)

    def with_loose_phases(self) -> "Network":
        """A copy in which the leaves that have a phase have no index for it, since a Markov chain carries it itself."""
        loose = copy.copy(self)
        loose.leaves, loose.states, part = self._before_phases
        loose.output = self.output[: len(self.output) - self.is_complex] + part
        loose.is_complex = bool(part)
        return loose

    def _close_boundary(self, state: Constant) -> None:
        """Contract the boundary's nodes, which must all be open, with a state that has an axis for each index."""
        count = state.values.ndim - state.is_complex
        nodes = self.output[-count:]
        del self.output[-count:]
        self._part = self._new_part() if state.is_complex else []
        self.leaves.append(Leaf(state, [], nodes + self._part))

    @property
    def shape(self) -> list[int]:
        """The shape of the network's output."""
        return [self.length(index, self.least_spins, frozenset()) for index in self.output]

    @property
    def exponent(self) -> int:
        """The exponent of the power of two that the network's floats leave out."""
        leaves = sum(leaf.tensors.exponent for leaf in self.leaves)
        return leaves + sum(weights.exponent for weights in self.face_weights.values())

    def weights_of(self, faces: Sequence[int]) -> Array:
        """The weights of some summed faces, as [face, n]."""
        tables = [self.face_weights[face].numbers.table for face in faces]
        rows = [[table.get((n,), 0.0) for n in range(self.top + 1)] for table in tables]
        return np.array(rows).reshape(-1, self.top + 1)

    def leaves_with_weights(self, without: Container[int]) -> list[Leaf]:
        """The leaves, and a further one for each face that has a weight and is not in `without`."""
        return self.leaves + [Leaf(own, [face], []) for face, own in self.face_weights.items() if face not in without]

    def scratch_bytes(self) -> float:
        """The most scratch memory that any one of the network's vertices needs."""
        whole, most = set(), 0.0
        for tensors, faces, _ in self.leaves:
            if isinstance(tensors, ContractedTensors):
                most = max(most, tensors.vertex.scratch_bytes(self.most_channels(faces)))
            elif isinstance(tensors, VertexTensors):
                whole.add(tuple(self.most_channels(faces)))
        return max([most, *map(self.recipe.accelerator.vertex_bytes, whole)])

    def most_channels(self, faces: Sequence[int]) -> list[int]:
        """The most channels that each node of a simplex can have."""
        largest = [self.fixed.get(face, self.top) for face in faces]
        return [1 + min(node) for node in self.recipe.graph.on_nodes(largest)]

    def length(self, index: int, spins: Sequence[int], open_faces: frozenset[int]) -> int:
        """The length of a state's index; or the most that it can be, if it depends on open faces."""
        tetrahedron, factor = self.states[index - self.face_count]
        if tetrahedron < 0:
            return factor
        faces = self.tetrahedra[tetrahedron]
        if open_faces.isdisjoint(faces):
            return max(0, factor * (len(self.recipe.coupling.channels(pick(spins, faces))) - 1) + 1)
        return factor * min(self.top if face in open_faces else spins[face] for face in faces) + 1
