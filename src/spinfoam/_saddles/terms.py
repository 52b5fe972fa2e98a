"""The Gaussian integral round each critical point of a coherent vertex.

Near a point, g = g* exp(𝐢θ·σ/2) in SU(2), and g* exp((𝐢θ + r)·σ/2) in SL(2, C). Each θ and each r has the measure
d³x / 16π². Some models also integrate over a spinor (1, w) on each face. Spinors are written in the frames P and Q of
critical_points.py, and j are ordinary spins. The method is that of Barrett and his coauthors (arXiv:0902.1170,
arXiv:0907.2440), whose integrands may differ in form from these.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._labels.annotations import Array, Complexes
from .._labels.pent import NODES, faces_of
from .._results.wrappers import AccuracyWarning, no_tuple_arithmetic
from .._running.warning import warn
from .critical_points import (
    FIRST,
    HALF_PAULI,
    SECOND,
    CriticalPoint,
    Frames,
    critical_points,
    dagger,
    degenerate,
    frames_of,
)
from .jets import Jet, Spinor, exponential_on, inner

_LOG_MEASURE = -4 * math.log(16 * math.pi**2)  # of one vector on each of the four free tetrahedra
_COPIES = 16  # of each point, by the signs of the four g
_SINGULAR = 1e-7  # the least singular value of a Hessian, over the largest
_MERGED = 0.1  # the same, over the root of the normals' error, at which a lone point may be two that have merged
_LARGEST_SHIFT = 0.1
_NOTICEABLE = 1e-2  # relative error
_UP = 1, 0


@no_tuple_arithmetic
class Saddle(NamedTuple):
    """A critical point. Its share of the leading term is `coefficient * exp(1j * action)`.

    The action is real, and linear in the spins. It has the phases of the normals' spinors in it, and counts modulo 2π.
    `elements` are the group elements of the five tetrahedra as 2 by 2 matrices, with the first fixed at 1.
    For EPR and Riemannian EPRL they have a first axis for the minus and the plus side.
    """

    action: float
    coefficient: complex
    elements: Complexes


class GaussianTerm(NamedTuple):
    """A saddle whose coefficient cannot underflow."""

    action: float
    log_coefficient: complex
    elements: Complexes


class _Variables:
    """Those of one face: some vectors for each of its two tetrahedra, and then the two parts of its w, if any."""

    def __init__(self, frames: Frames, vectors: int, has_spinor: bool) -> None:
        self._frames = frames
        self._width = 3 * vectors
        self._own = 2 * has_spinor
        self._count = 2 * self._width + self._own

    def generators(self, factors: Sequence[complex]) -> tuple[Array, Array]:
        """Σ factor · vector · σ/2 for the tetrahedra a and b, each in its frame."""
        basis = np.concatenate([factor * HALF_PAULI for factor in factors])
        generators = np.zeros((2, 10, self._count, 2, 2), complex)
        for n, frame in enumerate(self._frames):
            generators[n, :, n * self._width : (n + 1) * self._width] = dagger(frame)[:, None] @ basis @ frame[:, None]
        return generators[0], generators[1]

    def spinor(self) -> Spinor:
        gradient = np.zeros((10, self._count), complex)
        gradient[:, -2:] = 1, 1j
        return 1, Jet.linear(gradient)

    def hessian(self, exponent: Jet) -> Array:
        """Of the sum over the faces, without the variables of tetrahedron 0."""
        size = 5 * self._width + 10 * self._own
        total = np.zeros((size, size), complex)
        for face, (a, b) in enumerate(zip(FIRST, SECOND)):
            places = [e * self._width + n for e in (a, b) for n in range(self._width)]
            places += [5 * self._width + face * self._own + n for n in range(self._own)]
            total[np.ix_(places, places)] += exponent.hessian[face]
        return total[self._width :, self._width :]

    def log_integral(self, exponent: Jet) -> complex:
        """Of the Gaussian. Its eigenvalues lie to the right of the imaginary axis, so each takes its principal root."""
        eigenvalues = np.linalg.eigvals(-self.hessian(exponent))
        return complex(np.log(2 * math.pi / eigenvalues).sum() / 2 + _LOG_MEASURE * self._width / 3)


def _scaled(spinor: Spinor, eigenvalues: Array) -> Spinor:
    return spinor[0] * eigenvalues, spinor[1] * (1 / eigenvalues)


def _holonomy_on(spinor: Spinor, generators: tuple[Array, Array], eigenvalues: Array) -> Spinor:
    """g_a⁻¹ g_b, from the frame Q to the frame P."""
    first, second = generators
    return exponential_on(-first, _scaled(exponential_on(second, spinor), eigenvalues))


def _su2_exponent(j: Array, variables: _Variables, point: CriticalPoint) -> Jet:
    """Of ⟨p| g_a⁻¹ g_b |q⟩^2j."""
    moved: Jet = _holonomy_on(_UP, variables.generators([1j]), point.eigenvalues)[0]
    return moved.log() * (2 * j)


def _regular_points(j: Array, normals: Array, boosts: bool) -> tuple[Frames, list[CriticalPoint]]:
    """The Hessian of SU(2), continued to complex points, is singular just where the equations are, in any model."""
    frames = frames_of(normals)
    points = critical_points(j, normals, frames, boosts)
    variables = _Variables(frames, 1, False)
    miss = max(point.miss for point in points)
    shift = miss / points[0].distance_from(points[1]) ** 2 if points[1:] else 0  # of a coefficient, relative
    for point in points:
        sizes = np.linalg.svd(variables.hessian(_su2_exponent(j, variables, point)), compute_uv=False)
        least = _SINGULAR if points[1:] else max(_SINGULAR, _MERGED * math.sqrt(miss))
        if sizes[-1] < least * sizes[0] or shift > _LARGEST_SHIFT:
            raise degenerate("the Hessian at their critical point is singular, within the error of the normals")
    if (error := shift + j.max() * miss * miss) > _NOTICEABLE:
        warn(
            f"the normals miss their equations by {miss:.1g}, which may move the "
            f"leading term by {error:.1g} of its size; give them more digits",
            AccuracyWarning,
        )
    return frames, points


def _log_copies(j: Array) -> float:
    """The copies of a point cancel if the spins of some tetrahedron add up to a half-whole number."""
    odd = (2 * j % 2).astype(int)
    return -math.inf if any(odd[list(faces_of(e))].sum() % 2 for e in NODES) else math.log(_COPIES)


def _action(exponent: Jet) -> float:
    return math.fsum(exponent.value.imag)


def _su2_term(j: Array, frames: Frames, point: CriticalPoint) -> GaussianTerm:
    variables = _Variables(frames, 1, False)
    exponent = _su2_exponent(j, variables, point)
    return GaussianTerm(_action(exponent), _log_copies(j) + variables.log_integral(exponent), point.elements)


def su2_terms(j: Array, normals: Array) -> list[GaussianTerm]:
    frames, points = _regular_points(j, normals, False)
    return [_su2_term(j, frames, point) for point in points]


def product_terms(minus: Array, plus: Array, normals: Array) -> list[GaussianTerm]:
    """Riemannian EPRL with γ < 1, which is a product of two SU(2) vertices. Their spins are in proportion."""
    frames, points = _regular_points(plus, normals, False)
    sides = ([_su2_term(j, frames, point) for point in points] for j in (minus, plus))
    terms = []
    for first, second in itertools.product(*sides):
        elements = np.array([first.elements, second.elements])
        terms.append(
            GaussianTerm(first.action + second.action, first.log_coefficient + second.log_coefficient, elements)
        )
    return terms


def difference_terms(minus: Array, plus: Array, normals: Array) -> list[GaussianTerm]:
    """Riemannian EPRL with γ > 1, where j = j⁺ − j⁻. With h = g_a⁻¹ g_b and a unit spinor z, a face gives

    (2j + 1) ∫ dz ⟨p|z⟩^2j ⟨z|h⁺|q⟩^2j ⟨z|h⁺ (h⁻)⁻¹|z⟩^2j⁻.
    """
    j = plus - minus
    frames, points = _regular_points(j, normals, False)
    variables = _Variables(frames, 2, True)
    on_minus, on_plus = variables.generators([1j, 0]), variables.generators([0, 1j])
    z = variables.spinor()
    slow = _log_copies(minus) + _log_copies(plus) + np.log((2 * j + 1) / math.pi).sum()
    terms = []
    for first, second in itertools.product(points, points):
        back = _holonomy_on(z, on_minus[::-1], 1 / first.eigenvalues)
        exponent = (
            inner(z, _holonomy_on(_UP, on_plus, second.eigenvalues)).log() * (2 * j)
            + inner(z, _holonomy_on(back, on_plus, second.eigenvalues)).log() * (2 * minus)
            - inner(z, z).log() * (2 * plus)
        )
        elements = np.array([first.elements, second.elements])
        terms.append(GaussianTerm(_action(exponent), slow + variables.log_integral(exponent), elements))
    return terms


def lorentzian_terms(j: Array, normals: Array, gamma: float, shift: Array | int) -> list[GaussianTerm]:
    """For ρ = γ(j + shift), with one shift or ten. With u = g_a† z and v = g_b† z, a face gives

    (2j + 1)/π ∫ d²w (⟨p|u⟩ ⟨v|q⟩ / |u||v|)^2j (|v|²/|u|²)^𝐢ρ / |u|²|v|².
    """
    frames, points = _regular_points(j, normals, True)
    variables = _Variables(frames, 2, True)
    first, second = map(dagger, variables.generators([1j, 1]))
    z = variables.spinor()
    u = exponential_on(first, z)
    of_u = u[0].log() * (2 * j) - inner(u, u).log() * (j + 1j * gamma * j)
    terms = []
    for point in points:
        v = exponential_on(second, _scaled(z, point.eigenvalues.conj()))
        exponent = of_u + v[0].conjugate().log() * (2 * j) - inner(v, v).log() * (j - 1j * gamma * j)
        rapidities = 2 * np.log(abs(point.eigenvalues))
        slow = _log_copies(j) + (np.log((2 * j + 1) / math.pi) + (1j * gamma * shift - 1) * rapidities).sum()
        terms.append(GaussianTerm(_action(exponent), slow + variables.log_integral(exponent), point.elements))
    return terms
