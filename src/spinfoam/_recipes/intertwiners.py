"""What a tetrahedron carries: its states, its indices in a foam's tensor network, and its joint.

A joint is the tensor that glues two vertices along an inner tetrahedron. `spins` are the n of the tetrahedron's faces,
P pair first, where n counts a spin in the model's smallest steps. `legs` is another order of those four faces.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import gmpy2
import numpy as np

from .._costs import WalkTimes
from .._labels.annotations import Array
from .._labels.coupling import channels
from .._labels.graphs import Permutation, pick
from .._labels.row import Tetrahedron
from .._labels.spins import signs
from .._results.numbers import Rational
from .._symbols.exact import node_weight
from .._vertex.intertwiners import coherent_vector
from .bases import Overlap, overlap

Spins = Sequence[int]


class Sides(NamedTuple):
    """The three twice-spins of a face: the minus and the plus one of Spin(4), and the SU(2) one."""

    minus: int
    plus: int
    whole: int  # its SU(2) spin

    def have_parities(self, minus: int, plus: int) -> bool:
        """Whether two twice-spins are even or odd as those of some multiple of this face are."""
        return (minus % 2, plus % 2) in ((0, 0), (self.minus % 2, self.plus % 2))

    def scaled_counts(self, counts: Sequence[float]) -> list[list[float]]:
        """The numbers of minus, of plus and of SU(2) channels on some nodes, whose spins n allow `counts` channels."""
        return [[side * (count - 1.0) + 1 for count in counts] for side in self]


SU2_SIDES = Sides(minus=1, plus=0, whole=1)  # BF's smallest face, which has a single spin
BALANCED_SIDES = Sides(minus=1, plus=1, whole=2)  # the smallest face of BC and FK, which carries (1/2, 1/2)


@dataclass(frozen=True)
class Intertwiners:
    """A tetrahedron that carries one SU(2) intertwiner, with the signs of BF's vertex. Other models override parts."""

    has_compiled_joints: ClassVar[bool] = True  # whether a kernel can make the joints without calling `joint`
    is_trivial: ClassVar[bool] = False  # whether each joint and each norm is 1
    has_own_states: ClassVar[bool] = False  # whether the states on a boundary differ from the values of the indices

    sides: Sides = SU2_SIDES  # the twice-spins of the face with n = 1

    @property
    def indices(self) -> tuple[int, ...]:
        """How much longer each index of a node gets when the faces' n allow one more channel."""
        return (self.sides.whole,)

    def node_shape(self, spins: Spins) -> list[int]:
        """The length of each of a node's indices."""
        return [gain * (len(channels(*spins)) - 1) + 1 for gain in self.indices]

    def node_size(self, spins: Spins) -> int:
        """The number of combinations of values that a node's indices can take."""
        return math.prod(self.node_shape(spins))

    def states(self, spins: Spins) -> list[tuple[int, ...]]:
        """The labels of each state on a boundary, in twice-spins."""
        return [(i,) for i in channels(*self.tetrahedron(spins).k)] if channels(*spins) else []

    def most_states(self, spins: Spins) -> float:
        """A bound on the number of `states`, which is quick to find."""
        return self.node_size(spins)

    def state_vectors(self, spins: Spins, states: Sequence[int], rational: bool) -> Array:
        """The vectors of some boundary states, as [state, the node's indices]. They are given by their numbers."""
        vectors = np.zeros((len(states), len(self.states(spins))), object if rational else float)
        vectors[range(len(states)), states] = 1
        return vectors

    def tetrahedron(self, spins: Spins, k: Sequence[int] = ()) -> Tetrahedron:
        """The minus, plus and SU(2) twice-spins of faces with these n. FK gives the SU(2) ones as `k`."""
        minus, plus, whole = ([side * n for n in spins] for side in self.sides)
        return Tetrahedron(minus, plus, k or whole)

    def edge(self, faces: Tetrahedron, i: int) -> Rational:
        """The edge amplitude A_e, in the rational normalisation."""
        return node_weight(faces.k, i)

    def coherent_signs(self, p_sum: Array, i: Array) -> Array:
        """The signs that take `coherent_vector` to the vertex's basis. `p_sum` adds the P pair's twice-spins."""
        return signs(p_sum - i)

    def coherent(self, faces: Sequence[int], normals: Array) -> Array:
        """The coherent intertwiner of four twice-spins, as an array over a node's indices."""
        basis_signs = self.coherent_signs(np.array(sum(faces[:2])), np.array(channels(*faces), int))
        return np.asarray(coherent_vector(faces, normals) * basis_signs)

    def coherent_components(self, faces: Sequence[int], normals: Array) -> Array:
        """The coherent intertwiner of four twice-spins, as a vector over the `states`."""
        return self.coherent(faces, normals)

    def flipped_sign(self, n: int) -> int:
        """The sign of a face that the foam's skeleton marks as flipped: -1 if its SU(2) spin is half-whole."""
        return -1 if n * self.sides.whole % 2 else 1

    def _coupled(self, spins: Spins) -> list[int]:
        """The twice-spins whose channels one index runs over."""
        return [self.indices[0] * n for n in spins]

    def node_signs(self, spins: Spins) -> Array | int:
        """The sign between the vertex's basis and the standard one of bases.py, for each state of one node."""
        _, j2, j3, j4 = twice = self._coupled(spins)
        return signs(np.array(channels(*twice)) - 2 * j2 + j3 - j4)

    def basis_change(self, spins: Spins, legs: Permutation) -> Overlap:
        """The overlap of one index's basis for the legs (0, 1, 2, 3) with that for `legs`."""
        rows, columns, recoupled = overlap(self._coupled(spins), legs)
        return Overlap(rows * self.node_signs(spins), columns * self.node_signs(pick(spins, legs)), recoupled)

    def basis_matrix(self, spins: Spins, legs: Permutation) -> Array:
        """The `basis_change` as a matrix of doubles."""
        return self.basis_change(spins, legs).floats()

    def change_from(self, spins: Spins, legs: Permutation, rational: bool) -> Array:
        """The matrix that takes a vector on one index from the basis for `legs` to that for the legs (0, 1, 2, 3)."""
        if not rational:
            return self.basis_matrix(spins, legs).T
        coupled = self._coupled(spins)
        norms = [node_weight(pick(coupled, legs), y) for y in channels(*pick(coupled, legs))]
        return np.asarray(self.basis_change(spins, legs).rational(coupled) / np.array(norms, object)).T

    def joint(self, spins: Spins, legs: Permutation) -> Array:
        """The tensor of an inner tetrahedron, as [the indices of its first node, those of its second].

        The second node has the same faces as the first, in the order `legs`.
        """
        return self.basis_matrix(spins, legs)

    def rational_joint(self, spins: Spins, legs: Permutation) -> Array:
        """The `joint` in the rational normalisation, for exact sums."""
        return self.basis_change(spins, legs).rational(self._coupled(spins))

    def joint_seconds(self, largest: int) -> float:
        """The time of a typical `joint`, in a sum whose spins n go up to `largest`."""
        return WalkTimes.PYTHON_JOINT


class NoIntertwiners(Intertwiners):
    """A tetrahedron with no label of its own, as in BC. The vertex is then a number."""

    has_compiled_joints = False
    is_trivial: ClassVar[bool] = True
    indices = ()

    def edge(self, faces: Tetrahedron, i: int) -> Rational:
        return gmpy2.mpq(1)

    def flipped_sign(self, n: int) -> int:
        return 1

    def joint(self, spins: Spins, legs: Permutation) -> Array:
        return np.ones(())

    def rational_joint(self, spins: Spins, legs: Permutation) -> Array:
        return np.ones((), object)
