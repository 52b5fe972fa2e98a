"""The Freidel-Krasnov model, whose edge amplitude has a weight C_jk for each spin k. We say that it is damped by them.

A tetrahedron has far more states (i, four k) than pairs (a, b) of a minus and a plus channel, so a foam's indices are a
and b. The vertex is then two 15j symbols, and a joint holds the sum over the states of f(a, b) f(a', b'), where f is
the fusion coefficient. Each f is a product of two petals: the 9j symbols of the P pair and of the Q pair.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import gmpy2
import numpy as np

from .._core.foam.sources import Source, TensorSource
from .._core.symbols.petals import Scale, petal_planes
from .._core.vertex.plan import Kind
from .._costs import WalkTimes
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.coupling import channels, couple, meet
from .._labels.graphs import Permutation
from .._labels.legs import Windows
from .._labels.pent import DIHEDRAL
from .._labels.row import PLUS, Tetrahedron
from .._labels.spins import FACE, WHOLE, signs
from .._results.numbers import Complex, Rational
from .._running.blocks import Verbatim
from .._running.progress import Advance
from .._running.run import Run
from .._running.threads import Borrowed
from .._saddles.wedges import OppositeWedge, WedgeForm
from .._symbols.exact import Symbols, node_weight
from .._vertex import exact, exact_tensors
from .._vertex.opposite import on_damped_states, opposite_symbols, reversal_angles
from .eprl import EPRRecipe
from .intertwiners import BALANCED_SIDES, SU2_SIDES, Intertwiners, Spins
from .recipe import Feature
from .riemannian import RiemannianRecipe
from .saddles import SaddleRecipe


class _DampedIntertwiners(Intertwiners):
    """FK's tetrahedron. Its states on a boundary are (i, four k), and its two indices in a foam are a and b."""

    has_compiled_joints = False
    has_own_states = True
    indices = (1, 1)

    def edge(self, faces: Tetrahedron, i: int) -> Rational:
        return exact.fused_edge(faces, i, damped=True)

    def states(self, spins: Spins) -> list[tuple[int, ...]]:
        every_k = itertools.product(*(couple(n, n) for n in spins)) if channels(*spins) else ()
        return [(i, *k) for k in every_k for i in channels(*k)]

    def joint_seconds(self, largest: int) -> float:
        return WalkTimes.PYTHON_JOINT + WalkTimes.DAMPED_JOINT * largest**3

    def most_states(self, spins: Spins) -> float:
        return math.prod(n + 1.0 for n in spins) * (min(spins) + 1)

    def state_vectors(self, spins: Spins, states: Sequence[int], rational: bool) -> Array:
        window = channels(*spins)
        labels = self.states(spins)
        chosen = [(Tetrahedron(spins, spins, labels[state][1:]), labels[state][0]) for state in states]
        if rational:
            symbols = Symbols()
            return np.array([exact.fused_weights(symbols, faces, i, window, window) for faces, i in chosen])
        petal = functools.cache(functools.partial(_petal, window))
        return np.array([math.prod(map(petal, faces.petals(i)), start=_tie(window)) for faces, i in chosen])

    def coherent(self, faces: Sequence[int], normals: Array) -> Array:
        """The product of two of BF's coherent intertwiners, at half the spins. The minus one has opposite normals."""
        halves = [twice // self.sides.whole for twice in faces]
        return np.multiply.outer(*(Intertwiners().coherent(halves, own) for own in (-normals, normals)))

    def coherent_components(self, faces: Sequence[int], normals: Array) -> Array:
        return on_damped_states([twice // self.sides.whole for twice in faces], normals)

    def joint(self, spins: Spins, legs: Permutation) -> Array:
        window = channels(*spins)
        total = np.zeros((len(window),) * 4)
        largest_i = 2 * min(sum(spins[:2]), sum(spins[2:]))
        for i in meet(couple(window[-1], window[-1]), range(0, largest_i + 1, 2)):
            total += math.prod(_petal_squares(window, pair, i) for pair in (spins[:2], spins[2:]))
        tie, change = _tie(window), self.basis_matrix(spins, legs)
        return np.asarray(np.einsum("abcd,ab,cd,ce,df->abef", total, tie, tie, change, change))

    def rational_joint(self, spins: Spins, legs: Permutation) -> Array:
        states = self.states(spins)
        vectors = self.state_vectors(spins, range(len(states)), rational=True)
        weights = np.array([node_weight(spins, a) for a in channels(*spins)], object)
        change = self.basis_change(spins, legs).rational(spins) / weights[:, None]
        total: Any = gmpy2.mpq(0)
        for state, vector in zip(states, vectors):
            moved = change.T.dot(vector).dot(change)
            total = total + np.multiply.outer(vector * self.edge(self.tetrahedron(spins, state[1:]), state[0]), moved)
        return np.asarray(total)


class FKRecipe(RiemannianRecipe, SaddleRecipe):
    labels = Labels("FK", j=FACE, i=WHOLE, k=WHOLE)
    key = Verbatim("DampedFoam()")
    kind = Kind.FUSED
    normalized_scale = Scale.DAMPED
    offers = frozenset(Feature) - {Feature.TENSOR, Feature.OPERATORS}
    intertwiners = _DampedIntertwiners(BALANCED_SIDES)
    gaussian_phase = DIHEDRAL + math.pi
    usual_orientation = 1, -1

    def rational_vertex(self, row: Sequence[int], advance: Advance) -> Rational:
        return exact.fused_vertex(row, advance)

    def vertex_source(self, number: int, windows: Windows) -> Source:
        return TensorSource(number, Kind.BF, SU2_SIDES, windows)

    def rational_tensor(self, spins: Spins, windows: Windows) -> Array:
        return exact_tensors.single_tensor(spins, windows)

    def coherent_vertex(self, row: Sequence[int], normals: Array, run: Run) -> tuple[Complex, float]:
        return opposite_symbols(row[PLUS], normals, run)

    @property
    def for_coherent_states(self) -> RiemannianRecipe:
        return _OppositeRecipe()

    @property
    def wedge_form(self) -> WedgeForm:
        return OppositeWedge()

    def normal_phases(self, normals: Array) -> Array:
        return reversal_angles(normals)


class _OppositeRecipe(EPRRecipe):
    """FK in a sum against a coherent boundary state: EPR, with no k, but with opposite normals on the minus side."""

    labels = Labels("FK", j=FACE, i=WHOLE)
    has_opposite_sides = True


def _tie(window: range) -> Array:
    """The factor [a, b] that turns two petals into the fusion coefficient, in the basis of the 15j symbols."""
    spins = np.array(window)
    return np.asarray(signs(np.add.outer(spins, spins)) * np.sqrt(np.outer(spins + 1, spins + 1)))


def _petal(window: range, spins: tuple[int, ...]) -> Array:
    """The damped petal of seven twice-spins, as a matrix [a, b] whose two channels run over `window`."""
    planes = np.empty((3, len(window), len(window)))
    with Borrowed() as workspace:
        high, _, exponent = petal_planes(spins, window.start, window.start, planes, workspace)[Scale.DAMPED]
    return np.asarray(planes[0] * math.ldexp(high, exponent))


def _petal_squares(window: range, pair: Spins, i: int) -> Array:
    """The sum of petal[a, b] petal[a', b'] over the two k of a `pair` of faces, as an array [a, b, a', b']."""
    j1, j2 = pair
    every_k = [(k1, k2) for k1 in couple(j1, j1) for k2 in meet(couple(j2, j2), couple(k1, i))]
    petals = np.array([_petal(window, (j1, j2, j1, j2, *k, i)) for k in every_k])
    return np.asarray(np.einsum("kab,kcd->abcd", petals, petals))
