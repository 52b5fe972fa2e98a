"""Ponzano-Regge, and at a root of unity Turaev-Viro: the models in three dimensions, whose vertex is the 6j symbol.

The foam's faces are then the triangulation's edges, and its nodes are triangles, which have no label of their own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np

from .._core.foam.sources import Source
from .._core.foam.tetrahedra import SixJSource
from .._core.symbols import rationals
from .._costs import VertexTimes
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.coupling import CouplingRule
from .._labels.graphs import Permutation
from .._labels.legs import Windows
from .._labels.roots import coupling_at, dimension_at, root_of_unity
from .._labels.row import Tetrahedron
from .._labels.spins import HALF, signs
from .._labels.tetrahedral import TETRAHEDRAL
from .._results.numbers import WORDS_BITS, Rational
from .._running.blocks import Verbatim
from .._symbols.exact import theta_size
from .accelerator import Accelerator
from .intertwiners import NoIntertwiners, Spins
from .recipe import Feature, Recipe


class _Triangles(NoIntertwiners):
    """The nodes of a foam in three dimensions. An inner triangle has the sign (-1)^(j1 + j2 + j3).

    An exact sum has tetrahedral networks in the place of 6j symbols. A triangle then has 1/θ, which has that sign.
    """

    is_trivial = False

    def edge(self, faces: Tetrahedron, i: int) -> Rational:
        size = theta_size(*faces.k)
        return size and 1 / size

    def joint(self, spins: Spins, legs: Permutation) -> Array:
        return signs(sum(spins)).astype(float)

    def joint_seconds(self, largest: int) -> float:
        return VertexTimes.USER_CALL

    def rational_joint(self, spins: Spins, legs: Permutation) -> Array:
        return np.array(1 / rationals.theta(*spins), object)


@dataclass(frozen=True)
class _SixJAccelerator(Accelerator):
    r: int | None

    takes_joints = True
    is_cached = False

    def vertex_seconds(self, channels: float) -> float:
        return VertexTimes.SIXJ

    def joined_source(self, number: int, nodes: Sequence[int]) -> Source:
        signed_triangles = [sum(node in pair for node in nodes) for pair in TETRAHEDRAL.pairs]  # at each edge
        return SixJSource(number, root_of_unity(self.r), signed_triangles)


@dataclass(frozen=True)
class PonzanoReggeRecipe(Recipe):
    graph = TETRAHEDRAL
    labels = Labels("PonzanoRegge", j=HALF)
    offers = frozenset({Feature.EXACT})
    intertwiners = _Triangles()

    r: int | None = None

    @property
    def key(self) -> str:
        return Verbatim(f"6j symbols at r={self.r}")

    @property
    def coupling(self) -> CouplingRule:
        return coupling_at(self.r)

    @property
    def accelerator(self) -> Accelerator:
        return _SixJAccelerator(self.r)

    def face_amplitude(self, n: Any) -> Any:
        """An edge's signed dimension, (-1)^n (n + 1), which is a quantum dimension at a root of unity."""
        return (1 - 2 * (n % 2)) * dimension_at(self.r, n)

    def vertex_source(self, number: int, windows: Windows) -> Source:
        return self.accelerator.joined_source(number, nodes=())

    def rational_tensor(self, spins: Spins, windows: Windows) -> Array:
        a, b, c, d, e, f = spins
        return np.array(rationals.tet(a, b, f, d, e, c), object)


class TuraevViroRecipe(PonzanoReggeRecipe):
    labels = Labels("TuraevViro", j=HALF)
    offers: frozenset[Feature] = frozenset()  # type: ignore[misc]

    @property
    def point_amplitude(self) -> float:
        """The factor η = (2/r) sin²(π/r) of each inner vertex."""
        with gmpy2.context(precision=WORDS_BITS):
            return float(2 * gmpy2.sin(gmpy2.const_pi() / self.r) ** 2 / self.r)
