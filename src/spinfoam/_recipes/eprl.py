"""EPR and Riemannian EPRL, whose vertex is (-1)^S Σ W⁻(a) W⁺(b) ∏ f(a, b)."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .._core.symbols.factorials import LARGEST_TWO_J
from .._core.vertex.plan import Kind
from .._costs import VertexTimes
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.legs import VertexLeg
from .._labels.pent import DIHEDRAL, Permutation, channels
from .._labels.row import Tetrahedron
from .._labels.spins import FACE, HALF, WHOLE, Unit, show, signs
from .._results.numbers import Complex, Rational
from .._running.blocks import Verbatim
from .._running.progress import Advance
from .._running.run import Run
from .._saddles.terms import GaussianTerm, difference_terms, product_terms
from .._symbols.exact import node_weight
from .._vertex import coherent, exact, exact_tensors
from .contracted import ContractedVertex
from .contracted_fusion import ContractedFusion
from .recipe import Feature, Sides, Spins, Windows
from .riemannian import RiemannianRecipe


@dataclass(frozen=True)
class EPRLRecipe(RiemannianRecipe):
    gamma: Fraction

    kind = Kind.FUSED
    offers = frozenset(Feature) - {Feature.ASYMPTOTICS}

    @functools.cached_property
    def sides(self) -> Sides:
        plus, whole = ((1 + self.gamma) / 2).as_integer_ratio()
        return Sides(abs(whole - plus), plus, whole)

    @functools.cached_property
    def labels(self) -> Labels:
        _, plus, step = self.sides

        def mend(value: float) -> str:
            below = int(2 * value // step) * step
            return (
                f"gamma = {self.gamma} needs (1 + gamma) j to be whole; "
                f"the nearest allowed spins are {show(below)} and {show(below + step)}"
            )

        return Labels("EPRL", j=Unit(2, step, mend, LARGEST_TWO_J * step // max(step, plus)), i=HALF)

    @property
    def key(self) -> str:
        return Verbatim(f"FusedFoam(numerator={self.sides.plus}, denominator={self.sides.whole})")

    @property
    def gaussian_phase(self) -> float:
        """The saddle with opposite solutions on the two sides has γ Θ. At γ = 0 it has no phase, and EPR's is taken."""
        return float(self.gamma or 1) * DIHEDRAL

    @property
    def face_sign(self) -> int:
        return int(signs(sum(self.sides)))

    def edge(self, faces: Tetrahedron, i: int) -> Rational:
        return exact.fused_edge(faces, i, False)

    def rational_vertex(self, row: Sequence[int], advance: Advance) -> Rational:
        return exact.fused_vertex(row, advance)

    def rational_tensor(self, spins: Spins, windows: Windows) -> Array:
        minus, plus, k = self.tetrahedron(spins)
        return exact_tensors.fused_tensor(minus, plus, k, windows)

    def coherent_vertex(self, row: Sequence[int], normals: Array, run: Run) -> tuple[Complex, float]:
        return coherent.two_symbols(row, normals, run)

    def contracted_vertex(self, spins: Spins, legs: Sequence[VertexLeg]) -> ContractedVertex:
        return ContractedFusion(self, legs, spins)

    def gaussian_terms(self, j: Array, normals: Array) -> list[GaussianTerm]:
        minus, plus = (side * (j / self.step) for side in self.sides[:2])
        return (product_terms if self.gamma < 1 else difference_terms)(minus, plus, normals)

    def coherent_signs(self, p_sum: Array, i: Array) -> Array:
        return signs(p_sum // self.step * sum(self.sides[:2]))

    def vertex_seconds(self, channels: float) -> float:
        a, b, i = (side * (channels - 1) + 1 for side in self.sides)
        return 3 * VertexTimes.OVERHEAD + VertexTimes.FUSED_TERM * i**2 * a**2 * max(a * b, i) ** 3

    def vertex_bytes(self, channels: Sequence[int]) -> float:
        a, b, i = ([side * (count - 1.0) + 1 for count in channels] for side in self.sides)
        return 16 * (math.prod(a) + math.prod(b)) + 32 * math.prod(max(a[e] * b[e], i[e]) for e in (2, 3, 4))

    def node_signs(self, spins: Spins) -> Array | int:
        _, j2, j3, j4 = (sum(self.sides[:2]) * n for n in spins)
        return signs(j3 - j4 - 2 * j2 + 1)

    def rational_joint(self, spins: Spins, legs: Permutation) -> Array:
        faces = self.tetrahedron(spins)
        i = channels(*faces.k)[0]
        embedding = exact.fused_edge(faces, i, False) / node_weight(faces.k, i)
        return np.asarray(super().rational_joint(spins, legs) * embedding)


@dataclass(frozen=True)
class EPRRecipe(EPRLRecipe):
    gamma: Fraction = Fraction(0)

    labels = Labels("EPR", j=FACE, i=WHOLE)
    offers = frozenset(Feature)
