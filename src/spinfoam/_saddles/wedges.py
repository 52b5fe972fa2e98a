"""What one wedge gives to the integrand of each model: a product of brackets, each to a power of the spin.

A wedge joins the tetrahedra a < b of a simplex. It has the frames P and Q of critical_points.py, a group element of
each tetrahedron, and in some models a frame Z of its own that is integrated over. A **bracket** is the upper left entry
of a product of those matrices and their inverses. The method is that of Barrett and his coauthors (arXiv:0902.1170,
arXiv:0907.2440), whose integrands may differ in form from these.

No bracket has a complex conjugate in it. A frame's adjoint is its inverse, and an element g of the Lorentz group has a
second side, (g†)⁻¹. So the integrand is continued to complex variables by letting each matrix leave its real group.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._labels.annotations import Array

HALF_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]) / 2

# The places of a wedge's matrices. The elements of a and b have a pair of places for each of their sides.
P, Q, Z, A, B, A_SECOND, B_SECOND = range(7)

# A frame F moves to F exp(𝐢xσ₁ + 𝐢yσ₂). Its spinor is then (1, w) in the old frame, with d²w = dx dy.
FRAME_GENERATORS = 2j * HALF_PAULI[:2]

_LOG_VECTOR_MEASURE = -math.log(16 * math.pi**2)  # Haar's measure near g exp(𝐢θ·σ/2), over d³θ


class BracketFactor(NamedTuple):
    """One factor of a bracket: the wedge's matrix at a place, or its inverse."""

    place: int
    is_inverse: bool = False


class Bracket(NamedTuple):
    factors: Sequence[BracketFactor]
    power: complex  # for each unit of j


def _inverse(place: int) -> BracketFactor:
    return BracketFactor(place, is_inverse=True)


class WedgeForm:
    """The wedge of one model.

    A group element has a vector θ of rotations, and may have a second vector r. Each side of it moves to
    g exp((αθ + βr)·σ/2), and `sides` has the numbers (α, β) of each.

    Attributes:
        vectors: The number of vectors of a group element.
        has_frame: Whether the wedge has the frame Z.
        generators: An array [place, variable, 2, 2]. The variables of a wedge are those of a, b, P, Q and Z.
    """

    has_boosts = False  # whether r is a boost, and the critical points may lie outside SU(2)

    def __init__(self, sides: Sequence[Sequence[complex]], brackets: Sequence[Bracket]) -> None:
        self.brackets = brackets
        self.powers = np.array([bracket.power for bracket in brackets], complex)
        self.side_count = len(sides)
        self.vectors = len(sides[0])
        self.has_frame = any(factor.place == Z for bracket in brackets for factor in bracket.factors)
        width = 3 * self.vectors
        frames = (P, Q, Z) if self.has_frame else (P, Q)
        self.generators = np.zeros((A + 2 * len(sides), 2 * width + 2 * len(frames), 2, 2), complex)
        for side, rates in enumerate(sides):
            basis = np.concatenate([rate * HALF_PAULI for rate in rates])
            self.generators[A + 2 * side, :width] = self.generators[B + 2 * side, width : 2 * width] = basis
        for frame in frames:
            self.generators[frame, 2 * width + 2 * frame : 2 * width + 2 * frame + 2] = FRAME_GENERATORS

    @property
    def first_frame_variable(self) -> int:
        """The place among a wedge's variables of the first of P's two, after those of its two elements."""
        return 6 * self.vectors

    @property
    def free_sides(self) -> int:
        """The number of sides that each choose their own one of a simplex's critical points."""
        return self.side_count

    def side_eigenvalues(self, chosen: Sequence[Array]) -> Sequence[Array]:
        """The λ of every side at a real critical point, from those of the free sides."""
        return chosen

    def log_group_measure(self, rotations: int, second_vectors: int) -> float:
        """The logarithm of the measure of so many vectors θ and r.

        Each vector of an SU(2) brings a factor of 2, for the copy of a critical point at −g.
        """
        copies = rotations + (0 if self.has_boosts else second_vectors)
        return (rotations + second_vectors) * _LOG_VECTOR_MEASURE + copies * math.log(2)

    def frame_density(self, j: Array) -> Array:
        """The measure of a frame on an inner tetrahedron, over d²w.

        It is (2j + 1)/π. Here it gets 2j/π, with which its Gaussian integral in BF is exact.
        """
        return np.asarray(2 * j / math.pi)

    def log_slow_factors(self, j: Array, logs: Array) -> complex:
        """The logarithm of those factors of some wedges that do not grow exponentially with j.

        `logs` has the logarithms of the brackets, as [wedge, bracket].
        """
        return complex(np.log((2 * j + 1) / math.pi).sum()) if self.has_frame else 0j


def _direct(first: int, second: int, power: float) -> Bracket:
    """The bracket ⟨p| g_a⁻¹ g_b |q⟩ to a power, with g_a and g_b at the places `first` and `second`."""
    return Bracket((_inverse(P), _inverse(first), BracketFactor(second), BracketFactor(Q)), power)


def su2_wedge() -> WedgeForm:
    """BF's wedge, ⟨p| g_a⁻¹ g_b |q⟩^2j."""
    return WedgeForm([[1j]], [_direct(A, B, 2)])


def spin4_wedge(gamma: float) -> WedgeForm:
    """The wedge of Riemannian EPRL, whose sides are minus and plus, with j± = |1 ± γ| j/2.

    Below γ = 1 it is the product of two wedges of BF. Above, with h = g_a⁻¹ g_b and a unit spinor z, it is

        (2j + 1) ∫ dz ⟨p|z⟩^2j ⟨z|h⁺|q⟩^2j ⟨z|h⁺ (h⁻)⁻¹|z⟩^2j⁻.
    """
    sides = [[1j, 0], [1j, 1j]]
    if gamma < 1:
        return WedgeForm(sides, [_direct(A, B, 1 - gamma), _direct(A_SECOND, B_SECOND, 1 + gamma)])
    onto_plus = _inverse(Z), _inverse(A_SECOND), BracketFactor(B_SECOND)
    brackets = [
        Bracket((_inverse(P), BracketFactor(Z)), 2),
        Bracket((*onto_plus, BracketFactor(Q)), 2),
        Bracket((*onto_plus, _inverse(B), BracketFactor(A), BracketFactor(Z)), gamma - 1),
    ]
    return WedgeForm(sides, brackets)


class OppositeWedge(WedgeForm):
    """The wedge of FK: two of BF's with half the spin, of which that of the minus side is conjugated."""

    def __init__(self) -> None:
        conjugated = Bracket((_inverse(Q), _inverse(B), BracketFactor(A), BracketFactor(P)), 1)
        super().__init__([[1j, 0], [1j, 1j]], [conjugated, _direct(A_SECOND, B_SECOND, 1)])

    def frame_density(self, j: Array) -> Array:
        """The measure of a frame on an inner tetrahedron, in which FK has (j + 1)² in the place of 2j + 1."""
        return np.asarray(super().frame_density(j) * (j + 1) ** 2 / (2 * j + 1))


class LorentzianWedge(WedgeForm):
    """The wedge of Lorentzian EPRL, whose sides are g and (g†)⁻¹. With u = g_a† z and v = g_b† z, it is

    (2j + 1) ∫ dz (⟨p|u⟩ ⟨v|q⟩ / |u||v|)^2j (|v|²/|u|²)^𝐢ρ / |u|²|v|².
    """

    has_boosts = True
    free_sides = 1

    def __init__(self, gamma: float, shifts: Callable[[Array], Any]) -> None:
        """`shifts` gives ρ/γ − j for some spins."""
        brackets = [
            Bracket((_inverse(P), _inverse(A_SECOND), BracketFactor(Z)), 2),
            Bracket((_inverse(Z), BracketFactor(B), BracketFactor(Q)), 2),
            Bracket((_inverse(Z), BracketFactor(A), _inverse(A_SECOND), BracketFactor(Z)), -1 - 1j * gamma),
            Bracket((_inverse(Z), BracketFactor(B), _inverse(B_SECOND), BracketFactor(Z)), -1 + 1j * gamma),
        ]
        super().__init__([[1j, 1], [1j, -1]], brackets)
        self._gamma = gamma
        self._shifts = shifts

    def side_eigenvalues(self, chosen: Sequence[Array]) -> Sequence[Array]:
        return chosen[0], 1 / chosen[0].conj()

    def log_slow_factors(self, j: Array, logs: Array) -> complex:
        _, _, of_u, of_v = logs.T  # the logarithms of |u|² and |v|²
        rest_of_rho = self._gamma * self._shifts(np.round(2 * j.real) / 2)
        return super().log_slow_factors(j, logs) + complex((1j * rest_of_rho * (of_v - of_u) - of_u - of_v).sum())
