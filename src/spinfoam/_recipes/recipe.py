"""What a state sum needs to know of a model: its vertex as tensors, and what joins two of them.

Each side of a tetrahedron has `copies` indices in the network, which run over its states. Floats are in the
unit normalisation, and rationals in the paper's. Recipes are plain data, so that they can go to a worker.
"""

import abc
import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import gmpy2
import numpy as np

from .._core.foam.sources import Source, SquaredSource, TensorSource
from .._core.symbols.petals import Scale, petal_planes
from .._core.vertex.plan import Kind
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.pent import COUNTS, Permutation, channels, couple, meet, pick
from .._labels.row import Tetrahedron
from .._labels.spins import FACE, signs
from .._results.forms import Form
from .._results.numbers import Rational
from .._running.run import Run
from .._running.threads import Borrowed
from .._symbols.exact import Symbols, node_weight
from .._vertex import exact, exact_tensors
from .bases import Overlap, overlap
from .riemannian import SquaredSymbol

Spins = Sequence[int]
Windows = tuple[range | None, ...]  # for each node, which of its states take part; None for all

# The time of one vertex tensor, in seconds, from fits to timings.
_VERTEX_OVERHEAD = 6e-6
_SYMBOL_ENTRY = 3e-9  # times the length of an axis
_FUSED_TERM = 2e-10
_JOINT = 4e-4


class FoamRecipe(abc.ABC):
    copies: ClassVar[int] = 1
    renames_states: ClassVar[bool] = False  # whether the states on a boundary differ from those of the network
    relabels_freely: ClassVar[bool] = True  # whether the vertex is blind to the order of its tetrahedra

    @property
    @abc.abstractmethod
    def multiples(self) -> tuple[int, int, int]:
        """Of a face's n, that are its minus, plus and SU(2) twice-spins."""

    @abc.abstractmethod
    def vertex_source(self, number: int, windows: Windows) -> Source: ...

    @abc.abstractmethod
    def rational_vertex(self, spins: Spins, windows: Windows) -> Array: ...

    @abc.abstractmethod
    def vertex_seconds(self, channels: float) -> float:
        """For about so many channels on each node."""

    def joint_seconds(self, largest: int) -> float:
        """For a typical inner tetrahedron, where the faces reach this n."""
        return _JOINT

    def check_spins(self, largest: int) -> None:
        """Refuse, or warn of, a sum whose faces reach this n."""
        return

    def vertex_bytes(self, channels: Sequence[int]) -> float:
        """Of scratch memory for one vertex, with so many channels on its five nodes."""
        return 80.0 * max(channels) ** 3

    @property
    def step(self) -> int:
        """Twice the label that n = 1 stands for."""
        return self.multiples[2]

    @property
    def growth(self) -> int:
        """The states that an index gains with each further channel of a tetrahedron's n."""
        return self.step

    def face_amplitude(self, n: int) -> int:
        minus, plus, _ = self.multiples
        return (minus * n + 1) * (plus * n + 1)

    def faces(self, spins: Spins) -> Tetrahedron:
        return Tetrahedron(*([multiple * n for n in spins] for multiple in self.multiples))

    def node_signs(self, spins: Spins) -> Array | int:
        """The vertex over its network in the standard basis, for each state of one node."""
        _, j2, j3, j4 = twice = [self.growth * n for n in spins]
        return signs(np.array(channels(*twice)) - 2 * j2 + j3 - j4)

    def basis_change(self, spins: Spins, legs: Permutation) -> Overlap:
        """Of one index, from the vertex's basis for the legs (0, 1, 2, 3) to that for `legs`."""
        rows, columns, recoupled = overlap([self.growth * n for n in spins], legs)
        return Overlap(rows * self.node_signs(spins), columns * self.node_signs(pick(spins, legs)), recoupled)

    def joint(self, spins: Spins, legs: Permutation) -> Array:
        """An inner tetrahedron, as [the indices of its first node, those of its second]."""
        return self.basis_change(spins, legs).floats()

    def rational_joint(self, spins: Spins, legs: Permutation) -> Array:
        return self.basis_change(spins, legs).rational([self.growth * n for n in spins])

    def boundary_states(self, spins: Spins) -> list[tuple[int, ...]]:
        """The labels of each, in twice-spins."""
        return [(i,) for i in channels(*self.faces(spins).k)] if channels(*spins) else []

    def most_boundary_states(self, spins: Spins) -> float:
        return self.node_size(spins)

    def node_size(self, spins: Spins) -> int:
        """The number of values of all a node's indices."""
        return int((self.growth * (len(channels(*spins)) - 1) + 1) ** self.copies)

    def state_vectors(self, spins: Spins, states: Sequence[int], rational: bool) -> Array:
        """Some boundary states, by number, as [state, the node's indices]."""
        vectors = np.zeros((len(states), len(self.boundary_states(spins))), object if rational else float)
        vectors[range(len(states)), states] = 1
        return vectors

    def edge_amplitude(self, spins: Spins, state: tuple[int, ...]) -> Rational:
        """A_e of a boundary state."""
        return node_weight(self.faces(spins).k, state[0])


@dataclass(frozen=True)
class SingleFoam(FoamRecipe):
    """BF theory."""

    @property
    def multiples(self) -> tuple[int, int, int]:
        return 1, 0, 1

    def vertex_source(self, number: int, windows: Windows) -> Source:
        return TensorSource(number, Kind.SINGLE, (1, 0, 1), windows)

    def rational_vertex(self, spins: Spins, windows: Windows) -> Array:
        return exact_tensors.single_tensor(spins, windows)

    def vertex_seconds(self, channels: float) -> float:
        return _VERTEX_OVERHEAD + _SYMBOL_ENTRY * channels**6


@dataclass(frozen=True)
class FusedFoam(FoamRecipe):
    """EPR and EPRL, whose faces have j⁺ = j * numerator / denominator."""

    numerator: int = 1
    denominator: int = 2

    @property
    def multiples(self) -> tuple[int, int, int]:
        return abs(self.denominator - self.numerator), self.numerator, self.denominator

    def vertex_source(self, number: int, windows: Windows) -> Source:
        return TensorSource(number, Kind.FUSED, self.multiples, windows)

    def rational_vertex(self, spins: Spins, windows: Windows) -> Array:
        minus, plus, k = self.faces(spins)
        return exact_tensors.fused_tensor(minus, plus, k, windows)

    def vertex_seconds(self, channels: float) -> float:
        a, b, i = (multiple * (channels - 1) + 1 for multiple in self.multiples)
        return 3 * _VERTEX_OVERHEAD + _FUSED_TERM * i**2 * a**2 * max(a * b, i) ** 3

    def vertex_bytes(self, channels: Sequence[int]) -> float:
        a, b, i = ([multiple * (count - 1.0) + 1 for count in channels] for multiple in self.multiples)
        return 16 * (math.prod(a) + math.prod(b)) + 32 * math.prod(max(a[e] * b[e], i[e]) for e in (2, 3, 4))

    def node_signs(self, spins: Spins) -> Array | int:
        _, j2, j3, j4 = (sum(self.multiples[:2]) * n for n in spins)
        return signs(j3 - j4 - 2 * j2 + 1)

    def rational_joint(self, spins: Spins, legs: Permutation) -> Array:
        faces = self.faces(spins)
        i = channels(*faces.k)[0]
        embedding = exact.fused_edge(faces, i, False) / node_weight(faces.k, i)
        return np.asarray(super().rational_joint(spins, legs) * embedding)

    def edge_amplitude(self, spins: Spins, state: tuple[int, ...]) -> Rational:
        return exact.fused_edge(self.faces(spins), state[0], False)


@dataclass(frozen=True)
class SquaredFoam(FoamRecipe):
    """BC, whose vertex is a number."""

    copies = 0

    @property
    def multiples(self) -> tuple[int, int, int]:
        return 1, 1, 2

    def vertex_source(self, number: int, windows: Windows) -> Source:
        recipe = SquaredSymbol(Labels("BC", j=FACE))

        def vertex(spins: Spins) -> tuple[float, float]:
            batch = recipe.labels.batch({"j": spins}, COUNTS)
            value, error = recipe.vertices(batch, True, Form(), True, Run(1, False, rtol=1e-13))
            return value, abs(value) * error

        return SquaredSource(number, vertex)

    def rational_vertex(self, spins: Spins, windows: Windows) -> Array:
        return np.array(exact_tensors.relabelled_squared_vertex(spins), object)

    def vertex_seconds(self, channels: float) -> float:
        return _VERTEX_OVERHEAD + _SYMBOL_ENTRY * channels**4

    def joint(self, spins: Spins, legs: Permutation) -> Array:
        return np.ones(())

    def rational_joint(self, spins: Spins, legs: Permutation) -> Array:
        return np.ones((), object)


@dataclass(frozen=True)
class DampedFoam(SingleFoam):
    """FK. A tetrahedron has far more states (i, four k) than channels (a, b), so the indices are a and b.

    The vertex is then two 15j symbols, and a joint holds the sum over the states of f(a, b) f(a', b').
    """

    copies = 2
    renames_states = True

    @property
    def multiples(self) -> tuple[int, int, int]:
        return 1, 1, 2

    @property
    def growth(self) -> int:
        return 1

    def boundary_states(self, spins: Spins) -> list[tuple[int, ...]]:
        every_k = itertools.product(*(couple(n, n) for n in spins)) if channels(*spins) else ()
        return [(i, *k) for k in every_k for i in channels(*k)]

    def joint_seconds(self, largest: int) -> float:
        return _JOINT * (1 + (largest / 4) ** 3)

    def most_boundary_states(self, spins: Spins) -> float:
        return math.prod(n + 1.0 for n in spins) * (min(spins) + 1)

    def edge_amplitude(self, spins: Spins, state: tuple[int, ...]) -> Rational:
        return exact.fused_edge(Tetrahedron(spins, spins, state[1:]), state[0], True)

    def state_vectors(self, spins: Spins, states: Sequence[int], rational: bool) -> Array:
        window = channels(*spins)
        every = self.boundary_states(spins)
        chosen = [(Tetrahedron(spins, spins, every[n][1:]), every[n][0]) for n in states]
        if rational:
            symbols = Symbols()
            return np.array([exact.fused_weights(symbols, faces, i, window, window) for faces, i in chosen])
        petal = functools.cache(functools.partial(_petal, window))
        return np.array([math.prod(map(petal, faces.petals(i)), start=_tie(window)) for faces, i in chosen])

    def joint(self, spins: Spins, legs: Permutation) -> Array:
        window = channels(*spins)
        total = np.zeros((len(window),) * 4)
        for i in meet(couple(window[-1], window[-1]), range(0, 2 * min(sum(spins[:2]), sum(spins[2:])) + 1, 2)):
            total += math.prod(_petal_squares(window, pair, i) for pair in (spins[:2], spins[2:]))
        change = self.basis_change(spins, legs).floats()
        return np.asarray(np.einsum("abcd,ab,cd,ce,df->abef", total, *[_tie(window)] * 2, change, change))

    def rational_joint(self, spins: Spins, legs: Permutation) -> Array:
        states = self.boundary_states(spins)
        vectors = self.state_vectors(spins, range(len(states)), True)
        weights = np.array([node_weight(spins, a) for a in channels(*spins)], object)
        change = self.basis_change(spins, legs).rational(spins) / weights[:, None]
        total: Any = gmpy2.mpq(0)
        for state, vector in zip(states, vectors):
            moved = change.T.dot(vector).dot(change)
            total = total + np.multiply.outer(vector * self.edge_amplitude(spins, state), moved)
        return np.asarray(total)


def _tie(window: range) -> Array:
    """What turns two petals into the fusion coefficient, in the basis of two 15j symbols."""
    spins = np.array(window)
    return np.asarray(signs(np.add.outer(spins, spins)) * np.sqrt(np.outer(spins + 1, spins + 1)))


def _petal(window: range, spins: tuple[int, ...]) -> Array:
    planes = np.empty((3, len(window), len(window)))
    with Borrowed() as workspace:
        high, _, exponent = petal_planes(spins, window.start, window.start, planes, workspace)[Scale.DAMPED]
    return np.asarray(planes[0] * math.ldexp(high, exponent))


def _petal_squares(window: range, pair: Spins, i: int) -> Array:
    """The sum over the two k of petal[a, b] petal[a', b']."""
    j1, j2 = pair
    every_k = [(k1, k2) for k1 in couple(j1, j1) for k2 in meet(couple(j2, j2), couple(k1, i))]
    petals = np.array([_petal(window, (j1, j2, j1, j2, *k, i)) for k in every_k])
    return np.asarray(np.einsum("kab,kcd->abcd", petals, petals))
