"""EPR and Riemannian EPRL, whose vertex is (-1)^S Σ W⁻(a) W⁺(b) ∏ f(a, b).

W⁻ and W⁺ are the 15j symbols of the minus and the plus spins, f is a tetrahedron's fusion coefficient, and S is the sum
of the ten plus twice-spins.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .._core.symbols.factorials import LARGEST_TWO_J
from .._core.vertex.plan import Kind
from .._costs import VertexTimes
from .._labels.annotations import Array
from .._labels.batches import Labels
from .._labels.coupling import channels
from .._labels.graphs import Permutation
from .._labels.legs import VertexLeg, Windows
from .._labels.pent import DIHEDRAL, NODES
from .._labels.row import Tetrahedron
from .._labels.spins import FACE, HALF, WHOLE, Unit, show, signs
from .._results.numbers import Complex, Rational
from .._running.blocks import Verbatim
from .._running.progress import Advance
from .._running.run import Run
from .._saddles.wedges import WedgeForm, spin4_wedge
from .._symbols.exact import node_weight
from .._vertex import coherent, exact, exact_tensors
from .._vertex.tensors import fused_bytes, fused_terms
from .accelerator import Accelerator
from .contracted import ContractedVertex
from .contracted_fusion import ContractedFusion
from .intertwiners import Intertwiners, Sides, Spins
from .recipe import Feature
from .riemannian import RiemannianRecipe
from .saddles import SaddleRecipe


class FusedIntertwiners(Intertwiners):
    """An SU(2) intertwiner, embedded in those of the minus and the plus spins."""

    has_compiled_joints = False

    def edge(self, faces: Tetrahedron, i: int) -> Rational:
        return exact.fused_edge(faces, i, damped=False)

    def coherent_signs(self, p_sum: Array, i: Array) -> Array:
        return signs(p_sum // self.sides.whole * (self.sides.minus + self.sides.plus))

    def node_signs(self, spins: Spins) -> Array | int:
        _, j2, j3, j4 = ((self.sides.minus + self.sides.plus) * n for n in spins)
        return signs(j3 - j4 - 2 * j2 + 1)

    def rational_joint(self, spins: Spins, legs: Permutation) -> Array:
        faces = self.tetrahedron(spins)
        i = channels(*faces.k)[0]
        embedding = exact.fused_edge(faces, i, damped=False) / node_weight(faces.k, i)
        return np.asarray(super().rational_joint(spins, legs) * embedding)


@dataclass(frozen=True)
class _FusedAccelerator(Accelerator):
    intertwiners: Intertwiners

    takes_vectors = True

    def vertex_seconds(self, channels: float) -> float:
        terms = fused_terms(*self.intertwiners.sides.scaled_counts([channels] * len(NODES)))
        return VertexTimes.FUSED_OVERHEAD + VertexTimes.TENSOR_TERM * terms

    def vertex_bytes(self, channels: Sequence[int]) -> float:
        return fused_bytes(*self.intertwiners.sides.scaled_counts(channels))

    def contracted_vertex(self, spins: Spins, legs: Sequence[VertexLeg]) -> ContractedVertex:
        return ContractedFusion(self.intertwiners, legs, spins)


@dataclass(frozen=True)
class EPRLRecipe(RiemannianRecipe, SaddleRecipe):
    gamma: Fraction

    kind = Kind.FUSED
    offers = frozenset(Feature) - {Feature.ASYMPTOTICS}

    @functools.cached_property
    def intertwiners(self) -> Intertwiners:
        plus, whole = ((1 + self.gamma) / 2).as_integer_ratio()
        return FusedIntertwiners(Sides(abs(whole - plus), plus, whole))

    @property
    def accelerator(self) -> Accelerator:
        return _FusedAccelerator(self.intertwiners)

    @functools.cached_property
    def labels(self) -> Labels:
        _, plus, step = self.sides

        def mend(value: float) -> str:
            below = int(2 * value // step) * step
            return (
                f"gamma = {self.gamma} needs (1 + gamma) j to be whole; "
                f"the nearest allowed spins are {show(below)} and {show(below + step)}"
            )

        most = LARGEST_TWO_J * step // max(step, plus)  # so that the plus spin stays within range too
        return Labels("EPRL", j=Unit(per_label=2, step=step, mend=mend, most=most), i=HALF)

    @property
    def key(self) -> str:
        return Verbatim(f"FusedFoam(numerator={self.sides.plus}, denominator={self.sides.whole})")

    @property
    def gaussian_phase(self) -> float:
        """The phase γΘ of the saddle whose two sides have opposite orientations. At γ = 0, EPR's Θ is used instead."""
        return float(self.gamma or 1) * DIHEDRAL

    @property
    def usual_orientation(self) -> tuple[int, ...]:
        """Opposite orientations, whose action is γ times Regge's. At γ = 0 that vanishes, so equal ones are used."""
        return (1, -1) if self.gamma else (-1, -1)

    @property
    def face_sign(self) -> int:
        return int(signs(sum(self.sides)))

    def rational_vertex(self, row: Sequence[int], advance: Advance) -> Rational:
        return exact.fused_vertex(row, advance)

    def rational_tensor(self, spins: Spins, windows: Windows) -> Array:
        minus, plus, k = self.intertwiners.tetrahedron(spins)
        return exact_tensors.fused_tensor(minus, plus, k, windows)

    def coherent_vertex(self, row: Sequence[int], normals: Array, run: Run) -> tuple[Complex, float]:
        return coherent.two_symbols(row, normals, run)

    @property
    def wedge_form(self) -> WedgeForm:
        return spin4_wedge(float(self.gamma))


@dataclass(frozen=True)
class EPRRecipe(EPRLRecipe):
    """EPRL at γ = 0, with the twice-spin as the label of a face."""

    gamma: Fraction = Fraction(0)

    labels = Labels("EPR", j=FACE, i=WHOLE)
    offers = frozenset(Feature)
