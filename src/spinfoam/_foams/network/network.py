"""A state sum as a tensor network.

Its indices are numbers: first the faces, and then the states. Each leaf is a tensor over some states that
depends on the spins of some faces.
"""

import abc
import functools
import math
from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._core.base.workspace import Workspace
from ..._core.foam.joints import JointSource
from ..._core.foam.sources import LongSource, PowerSource, Source
from ..._labels.annotations import Array
from ..._labels.legs import VertexLeg, contracted_with, is_complex
from ..._labels.pent import NODES, Permutation, channels, faces_of, node_channels, pick
from ..._recipes.contracted import ContractedVertex
from ..._recipes.recipe import Feature, Recipe, Spins, Windows
from ..._results.arrays import parted
from ..._results.numbers import insulated
from ..._results.scaled import Scaled
from ..._running.run import ROUNDING
from ..triangulations.skeleton import Node
from .summand import BoundaryTetrahedron, Powers, Summand
from .weights import WeightTable

_ROUNDINGS = 4  # in an entry of a small table
_CACHED_TABLES = 1 << 16
_SMALL_VERTEX = 10_000  # entries, up to which a whole tensor is quicker than summing vectors into it
_LEAST_SAVING = 6  # the same, for the factor by which the vectors would shrink it
_COMPLEX_PRODUCT = np.array([[[1, 0], [0, 1]], [[0, 1], [-1, 0]]], float)  # on the parts of two factors, and of theirs


class Tensors(abc.ABC):
    """The tensors of one kind of leaf, for all spins."""

    exponent = 0  # of a power of two that their floats leave out
    is_vertex: ClassVar[bool] = False

    @abc.abstractmethod
    def at(self, spins: Spins, exact: bool) -> Array | None:
        """None stands for zero. There may be more spins than it takes."""

    def errors(self, values: Array) -> Array:
        return np.asarray(_ROUNDINGS * ROUNDING * abs(values))

    def source(self, number: int) -> Source:
        @functools.lru_cache(_CACHED_TABLES)
        @insulated
        def floats(spins: Spins) -> tuple[Array, Array] | None:
            values = self.at(spins, False)
            return None if values is None else (values, self.errors(values))

        return Source(number, floats)


@dataclass(frozen=True)
class VertexTensors(Tensors):
    recipe: Recipe
    windows: Windows
    is_vertex = True

    def at(self, spins: Spins, exact: bool) -> Array | None:
        return self.recipe.rational_tensor(spins, self.windows) if all(node_channels(spins)) else None

    def source(self, number: int) -> Source:
        return self.recipe.vertex_source(number, self.windows)


class ContractedTensors(Tensors):
    """A vertex with the boundary's vectors summed into it. If they are complex, its last axis is (real, imaginary)."""

    is_vertex = True

    def __init__(self, vertex: ContractedVertex, exponent: int) -> None:
        self.vertex = vertex
        self.exponent = exponent

    def at(self, spins: Spins, exact: bool) -> Array | None:
        raise NotImplementedError  # exact sums take no vectors

    def source(self, number: int) -> Source:
        @insulated
        def floats(spins: Spins, work: Workspace) -> tuple[Array, Array] | None:
            if not all(node_channels(spins)):
                return None
            values, errors = self.vertex.at(spins, work)
            if is_complex(self.vertex.legs):
                return parted(values), np.stack([errors, errors], axis=-1)
            return values, errors

        return LongSource(number, floats)


class JointTensors(Tensors):
    def __init__(self, recipe: Recipe, legs: Permutation, weights: WeightTable | None) -> None:
        self.recipe = recipe
        self.legs = legs
        self.weights = weights
        self.exponent = weights.exponent if weights else 0

    def at(self, spins: Spins, exact: bool) -> Array | None:
        spins = spins[:4]
        factor = self.weights.table.get(tuple(sorted(spins)), 0) if self.weights else 1
        if not factor or not channels(*spins):
            return None
        return np.asarray(factor * (self.recipe.rational_joint if exact else self.recipe.joint)(spins, self.legs))

    @property
    def is_compiled(self) -> bool:
        return self.recipe.has_bf_joints and self.weights is None

    def source(self, number: int) -> Source:
        return JointSource(number, self.legs) if self.is_compiled else super().source(number)

    def errors(self, values: Array) -> Array:
        """The entries of FK's are sums."""
        return super().errors(values + np.copysign(abs(values).max(), values) * self.recipe.renames_states)


class Factors(Tensors):
    """A number for each few spins. As part of an observable, it comes second on an axis whose first entry is 1."""

    def __init__(self, numbers: WeightTable, observed: bool = False) -> None:
        self.numbers = numbers
        self.observed = observed
        self.exponent = 0 if observed else numbers.exponent
        self._count = len(next(iter(numbers.table), ()))

    def at(self, spins: Spins, exact: bool) -> Array | None:
        value = self.numbers.table[tuple(spins[: self._count])]
        return np.array([1, value] if self.observed else value, object if exact else float)


class PowerFactors(Tensors):
    """The powers of two that steep weights leave out. Their faces must all be walked over."""

    def __init__(self, powers: Powers) -> None:
        self._powers = powers
        self.exponent = max(powers.exponents.values())

    def at(self, spins: Spins, exact: bool) -> Array | None:
        raise NotImplementedError  # they do not fit an array of doubles, and exact sums need none

    def source(self, number: int) -> Source:
        def exponent(spins: Spins) -> int:
            own = spins[: len(self._powers.places[0])]
            key = tuple(sorted(own) if self._powers.is_symmetric else own)
            return self._powers.exponents.get(key, self.exponent) - self.exponent

        return PowerSource(number, exponent)


class Constant(Tensors):
    def __init__(self, values: Array) -> None:
        self.values = values
        if values.dtype != object:
            self.values, self.exponent = Scaled(values).near_one()

    def at(self, spins: Spins, exact: bool) -> Array | None:
        return self.values


class MeanState(Constant):
    """A state of the whole boundary, which averaging has left with errors of its own."""

    def __init__(self, state: Scaled, errors: Array) -> None:
        self.values, self.exponent = state
        self._errors = errors

    def errors(self, values: Array) -> Array:
        return self._errors


class Leaf(NamedTuple):
    tensors: Tensors
    faces: list[int]
    states: list[int]


def sources_of(leaves: Sequence[Leaf], scattered: bool = False) -> dict[Tensors, Source]:
    """`scattered` asks for vertices from `Recipe.scattered_source`."""
    sources: dict[Tensors, Source] = {}
    for number, tensors in enumerate(dict.fromkeys(leaf.tensors for leaf in leaves)):
        if scattered and isinstance(tensors, VertexTensors):
            sources[tensors] = tensors.recipe.scattered_source(number, tensors.windows)
        else:
            sources[tensors] = tensors.source(number)
    return sources


class StateIndex(NamedTuple):
    tetrahedron: int  # whose channels it counts; negative if its length is fixed
    factor: int  # the states gained with each further channel, or the fixed length


class Network:
    """Its output has, where they apply, the axes: levels, (1, observable), open nodes' states, (real, imaginary)."""

    def __init__(
        self, summand: Summand, absorbed: Sequence[BoundaryTetrahedron], exact: bool, whole_vertices: bool = False
    ) -> None:
        """The vectors of the `absorbed` tetrahedra become part of it, and the others' nodes stay open.

        They go inside their vertex if that is large, unless there must be `whole_vertices`, and are else leaves.
        """
        skeleton, recipe = summand.skeleton, summand.recipe
        self.recipe = recipe
        self.top = summand.top
        self.fixed = summand.fixed
        self.face_count = len(skeleton.faces)
        self.least_spins = [self.fixed.get(face, 0) for face in range(self.face_count)]
        self.simplices = [skeleton.simplex_faces[simplex] for simplex in skeleton.reached()]
        self.tetrahedra: list[list[int]] = []
        self.states: list[StateIndex] = []
        self.leaves = [Leaf(Constant(np.ones((), object if exact else float)), [], [])]
        self.output: list[int] = []
        self.observed_exponent = 0
        self.has_vectors = not exact and not all(tetrahedron.fixed for tetrahedron in absorbed)
        self._part: list[int] = []  # the index (real, imaginary) of the product of the complex leaves so far
        self._exact = exact
        self._stand_ins = {tetrahedron.node for tetrahedron in absorbed if tetrahedron.normals is not None}
        self._indices: dict[Node, list[int]] = {}
        self._windows: dict[Node, list[range]] = {}

        levels = [self._new_state(-1, recipe.levels)] if recipe.levels else []
        self.output += levels
        self._add_faces(summand)
        self._add_observable(summand)
        self._add_joints(summand)
        for powers in summand.powers:
            factors = PowerFactors(powers)
            self.leaves += [Leaf(factors, faces, []) for faces in powers.places]
        inside = {} if exact or whole_vertices else self._to_contract(summand, absorbed)
        self._add_boundary(summand, absorbed, inside)
        for simplex, faces in enumerate(skeleton.simplex_faces):
            nodes = [Node(simplex, e) for e in NODES]
            if simplex in inside:
                self._add_contracted(nodes, faces, levels, inside[simplex])
                continue
            for copy in range(max(1, recipe.copies)):
                windows = tuple(self._windows[node][copy] if node in self._windows else None for node in nodes)
                states = [self._indices[node][copy] for node in nodes] if recipe.copies else []
                self.leaves.append(Leaf(VertexTensors(recipe, windows), faces, levels + states))
        self.output += self._part
        self.is_complex = bool(self._part)

    def _new_state(self, tetrahedron: int, factor: int) -> int:
        self.states.append(StateIndex(tetrahedron, factor))
        return self.face_count + len(self.states) - 1

    def _open_node(self, node: Node) -> list[int]:
        """Give a node its indices, on the latest tetrahedron."""
        tetrahedron = len(self.tetrahedra) - 1
        self._indices[node] = [self._new_state(tetrahedron, self.recipe.growth) for _ in range(self.recipe.copies)]
        return self._indices[node]

    def _add_faces(self, summand: Summand) -> None:
        """The weights are kept apart from the leaves, since the walk takes those of its own faces."""
        plain = WeightTable.of(
            {(n,): value for n, value in summand.face_weights.items()}, self._exact, "a face's weight"
        )
        step = self.recipe.step
        flipped = plain._replace(table={(n,): (-1) ** (n * step) * value for (n,), value in plain.table.items()})
        choices = Factors(plain), Factors(flipped)
        faces = summand.skeleton.faces
        self.face_weights = {n: choices[face.flipped] for n, face in enumerate(faces) if face.inner}
        self.sign = (-1) ** sum(summand.fixed[n] * step for n, face in enumerate(faces) if face.flipped > face.inner)

    def _add_observable(self, summand: Summand) -> None:
        if summand.observable is not None:
            self.output.append(part := self._new_state(-1, 2))
            for faces, table in summand.observable:
                numbers = WeightTable.of(table, self._exact, "a value of the observable")
                self.observed_exponent += numbers.exponent
                self.leaves.append(Leaf(Factors(numbers, observed=True), faces, [part]))

    def _add_joints(self, summand: Summand) -> None:
        weights = None
        if summand.edge_weights is not None:
            weights = WeightTable.of(summand.edge_weights, self._exact, "an edge's weight")
        joints = functools.cache(lambda legs: JointTensors(self.recipe, legs, weights))
        for first, second, legs in summand.skeleton.joints:
            self.tetrahedra.append(summand.skeleton.legs(first))
            states = self._open_node(first) + self._open_node(second)
            if states or weights:
                self.leaves.append(Leaf(joints(legs if states else ()), self.tetrahedra[-1], states))

    def _add_boundary(self, summand: Summand, absorbed: Sequence[BoundaryTetrahedron], inside: Container[int]) -> None:
        """Complex numbers are multiplied as real 2 by 2 matrices, along a chain of indices."""
        closed = {tetrahedron.node for tetrahedron in absorbed}
        for node in summand.skeleton.boundary:
            self.tetrahedra.append(summand.skeleton.legs(node))
            if node not in closed:
                self.output += self._open_node(node)
        for node, spins, _, given, *_ in absorbed:
            assert given is not None
            if node.simplex in inside:
                continue
            used = np.flatnonzero(given).tolist()
            vectors = self.recipe.state_vectors(spins, used, self._exact)
            vector: Any = vectors[0] if self._exact else np.einsum("s,s...->...", given[used], vectors)
            places = np.nonzero(vector if vector.any() else np.ones(vector.shape))
            windows = [range(min(some), max(some) + 1) for some in places]
            if tuple(map(len, windows)) != vector.shape:
                self._windows[node] = windows
            vector = vector[np.ix_(*windows)]
            states = self._indices[node] = [self._new_state(-1, length) for length in vector.shape]
            if np.iscomplexobj(vector):
                rows = [parted(z) for z in (vector, 1j * vector)]
                vector = np.stack(rows, axis=-2) if self._part else rows[0]
                before, self._part = self._part, [self._new_state(-1, 2)]
                states = states + before + self._part
            self.leaves.append(Leaf(Constant(vector), [], states))

    def _to_contract(self, summand: Summand, absorbed: Sequence[BoundaryTetrahedron]) -> dict[int, dict[int, Array]]:
        """For each simplex whose vertex is to take its vectors in: those, by tetrahedron."""
        vectors: dict[int, dict[int, Array]] = {}
        for tetrahedron in absorbed if Feature.TENSOR in self.recipe.offers else ():
            assert tetrahedron.vector is not None
            vectors.setdefault(tetrahedron.node.simplex, {})[tetrahedron.node.facet] = tetrahedron.vector

        def gains(simplex: int) -> bool:
            counts = self.most_channels(summand.skeleton.simplex_faces[simplex])
            saving = math.prod(len(contracted_with(vector).window or ()) for vector in vectors[simplex].values())
            others = math.prod(self.recipe.growth * (counts[e] - 1) + 1 for e in NODES if e not in vectors[simplex])
            return saving >= _LEAST_SAVING and saving * others > _SMALL_VERTEX

        return {simplex: vectors[simplex] for simplex in vectors if gains(simplex)}

    def _add_contracted(self, nodes: list[Node], faces: list[int], levels: list[int], given: dict[int, Array]) -> None:
        vectors = {e: Scaled(vector).near_one() for e, vector in given.items()}
        legs = [contracted_with(vectors[e].values) if e in vectors else VertexLeg() for e in NODES]
        legs = [leg._replace(is_stand_in=node in self._stand_ins) for leg, node in zip(legs, nodes)]
        vertex = self.recipe.contracted_vertex(list(pick(self.least_spins, faces)), legs)
        states = levels + [self._indices[node][0] for node in nodes if node.facet not in vectors]
        own = [self._new_state(-1, 2)] if is_complex(legs) else []
        exponent = sum(vector.exponent for vector in vectors.values())
        self.leaves.append(Leaf(ContractedTensors(vertex, exponent), faces, states + own))
        if own and self._part:
            before, self._part = self._part, [self._new_state(-1, 2)]
            self.leaves.append(Leaf(Constant(_COMPLEX_PRODUCT), [], before + own + self._part))
        elif own:
            self._part = own

    def contract_boundary(self, state: Scaled, errors: Array) -> None:
        """The state has an axis for each index of the boundary's nodes, which must all be open."""
        nodes = self.output[-errors.ndim :]
        self.is_complex = np.iscomplexobj(state.values)
        if self.is_complex:
            self._part = [self._new_state(-1, 2)]
            state, errors = state._replace(values=parted(state.values)), np.stack([errors, errors], axis=-1)
        self.leaves.append(Leaf(MeanState(state, errors), [], nodes + self._part))
        self.output[-len(nodes) :] = self._part

    @property
    def shape(self) -> list[int]:
        """Of its output."""
        return [self.length(index, self.least_spins, frozenset()) for index in self.output]

    @property
    def exponent(self) -> int:
        """Of the power of two that its floats leave out."""
        leaves = sum(leaf.tensors.exponent for leaf in self.leaves)
        return leaves + sum(weights.exponent for weights in self.face_weights.values())

    def weights_of(self, faces: Sequence[int]) -> Array:
        """Of some summed faces, as [face, n]."""
        tables = [self.face_weights[face].numbers.table for face in faces]
        return np.array([[table[n,] for n in range(self.top + 1)] for table in tables]).reshape(-1, self.top + 1)

    def leaves_with_weights(self, without: Container[int]) -> list[Leaf]:
        """With a further leaf for the weight of each inner face, but for some."""
        return self.leaves + [Leaf(own, [face], []) for face, own in self.face_weights.items() if face not in without]

    def scratch_bytes(self) -> float:
        """That any one of its vertices needs."""
        whole, most = set(), 0.0
        for tensors, faces, _ in self.leaves:
            if isinstance(tensors, ContractedTensors):
                most = max(most, tensors.vertex.scratch_bytes(self.most_channels(faces)))
            elif isinstance(tensors, VertexTensors):
                whole.add(tuple(self.most_channels(faces)))
        return max([most, *map(self.recipe.vertex_bytes, whole)])

    def most_channels(self, faces: Sequence[int]) -> list[int]:
        """On each node of a simplex."""
        return [1 + min(self.fixed.get(face, self.top) for face in pick(faces, faces_of(e))) for e in NODES]

    def length(self, index: int, spins: Sequence[int], open_faces: frozenset[int]) -> int:
        """Of a state's index; the most that it can be, if it depends on open faces."""
        tetrahedron, factor = self.states[index - self.face_count]
        if tetrahedron < 0:
            return factor
        faces = self.tetrahedra[tetrahedron]
        if open_faces.isdisjoint(faces):
            return max(0, factor * (len(channels(*pick(spins, faces))) - 1) + 1)
        return factor * min(self.top if face in open_faces else spins[face] for face in faces) + 1
