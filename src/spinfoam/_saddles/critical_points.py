"""Solves for the group elements at which the integrand of a coherent vertex is stationary and largest.

The face between tetrahedra a < b has two frames of spinors: P = (p, p⊥) for minus the normal of a, and Q = (q, q⊥) for
the normal of b. At a critical point every tetrahedron closes, g_0 = 1, and on every face

    P† g_a⁻¹ g_b Q = diag(λ, 1/λ).

So g_b follows from the λ of the face (0, b). The three faces between tetrahedra 0, 1 and 2 give a quadratic equation
for their λ². Each root settles the other g, and the remaining faces accept it or not.
"""

import cmath
import itertools
from typing import NamedTuple

import numpy as np

from .._labels.annotations import Array
from .._labels.pent import NODES, PAIRS

FIRST, SECOND = np.transpose(PAIRS)  # the tetrahedra a and b of each face

TOLERANCE = 1e-6  # by which normals may miss an equation
_DOUBLE_ROOT = 1e-6  # the distance between two roots that rounding could have parted
_PLACES = {pair: n for n, pair in enumerate(PAIRS)}


class NoCriticalPointError(ValueError):
    def __init__(self, reason: str) -> None:
        super().__init__(
            f"these spins and normals have no critical point: {reason}. So the amplitude falls faster than any power, "
            "and has no leading term. ReggeGeometry.from_areas(j) gives normals that fit the spins"
        )


def degenerate(reason: str) -> ValueError:
    return ValueError(
        f"these normals are degenerate: {reason}. The Gaussian approximation does not hold there; "
        "use coherent_vertex, or the normals of a simplex with a volume"
    )


class Frames(NamedTuple):
    """Of each face, as matrices of SU(2)."""

    p: Array
    q: Array


class CriticalPoint(NamedTuple):
    elements: Array  # the five g, in SL(2, C)
    eigenvalues: Array  # the ten λ

    @property
    def is_unitary(self) -> bool:
        return bool(abs(np.log(abs(self.eigenvalues))).max() < TOLERANCE)


def dagger(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def _inverse(g: Array) -> Array:
    """Of matrices whose determinant is 1."""
    return np.asarray(g[..., ::-1, ::-1].swapaxes(-1, -2) * [[1, -1], [-1, 1]])


def _diagonal(eigenvalue: complex) -> Array:
    return np.diag([eigenvalue, 1 / eigenvalue])


def _frame(up: Array, down: Array) -> Array:
    return np.moveaxis(np.array([[up, -down.conj()], [down, up.conj()]]), -1, 0)


def frames_of(normals: Array) -> Frames:
    """With the phases of `coherent_vertex`, whose bracket [z, w] on a face is ⟨p|w⟩."""

    def spinors(vectors: Array) -> tuple[Array, Array]:
        x, y, z = vectors.T
        across = np.hypot(x, y)
        half = np.arctan2(across, z) / 2
        phases = np.where(across > 0, x + 1j * y, 1) / np.where(across > 0, across, 1)
        return np.cos(half) + 0j, phases * np.sin(half)

    up, down = spinors(normals[FIRST, SECOND - 1])
    return Frames(_frame(-down.conj(), up.conj()), _frame(*spinors(normals[SECOND, FIRST])))


def _check_tetrahedra(areas: Array, normals: Array) -> None:
    for e in NODES:
        own = areas[[_PLACES[min(e, other), max(e, other)] for other in NODES if other != e]]
        if (gap := np.linalg.norm(own @ normals[e]) / own.max()) > TOLERANCE:
            raise NoCriticalPointError(f"tetrahedron {e} misses closure by {gap:.1g} of its largest area")
    for e in NODES:
        first, second = np.transpose(list(itertools.combinations(range(4), 2)))
        if np.linalg.norm(np.cross(normals[e, first], normals[e, second]), axis=1).min() < TOLERANCE:
            raise degenerate(f"two faces of tetrahedron {e} are parallel")


def _candidates(frames: Frames) -> list[Array]:
    """The five g, for each root."""
    p, q = ({pair: matrices[n] for pair, n in _PLACES.items()} for matrices in frames)

    # On the face (1, 2), N = left diag(λ, 1/λ) right must be diag(1/λ_1, λ_1) middle diag(λ_2, 1/λ_2).
    left, middle, right = dagger(q[0, 1]) @ p[1, 2], dagger(p[0, 1]) @ p[0, 2], dagger(q[1, 2]) @ q[0, 2]
    rising, falling = np.outer(left[:, 0], right[0]), np.outer(left[:, 1], right[1])
    leading = rising[0, 0] * rising[1, 1]
    linear = rising[0, 0] * falling[1, 1] + falling[0, 0] * rising[1, 1] - middle[0, 0] * middle[1, 1]
    cosine = -linear.real / (2 * abs(leading))  # of the dihedral angle; beyond 1, that is a boost
    offset = cmath.sqrt(cosine * cosine - 1)
    larger = cosine + offset * (1 if cosine > 0 else -1)
    roots = [larger, 1 / larger] if abs(offset) > _DOUBLE_ROOT else [cosine / abs(cosine)]

    candidates = []
    for root in roots:
        eigenvalue = cmath.sqrt(root * abs(leading) / leading)
        ratios = (rising * eigenvalue + falling / eigenvalue)[0] / middle[0]
        second = cmath.sqrt(ratios[0] / ratios[1])
        elements = [np.eye(2, dtype=complex)]
        for b, own in ((1, second / ratios[0]), (2, second)):
            elements.append(p[0, b] @ _diagonal(own) @ dagger(q[0, b]))
        for b in (3, 4):  # the lower left entry on the face (1, b) must vanish
            before, after = dagger(p[1, b]) @ _inverse(elements[1]) @ p[0, b], dagger(q[0, b]) @ q[1, b]
            own = np.sqrt(-before[1, 1] * after[1, 0] / (before[1, 0] * after[0, 0]))
            elements.append(p[0, b] @ _diagonal(own) @ dagger(q[0, b]))
        candidates.append(np.array(elements))
    return candidates


def critical_points(areas: Array, normals: Array, frames: Frames, boosts: bool) -> list[CriticalPoint]:
    """One or two, in SL(2, C) if there may be `boosts`, and else in SU(2). The normals have unit length."""
    _check_tetrahedra(areas, normals)
    points, misses = [], []
    with np.errstate(all="ignore"):
        for elements in _candidates(frames):
            on_faces = dagger(frames.p) @ _inverse(elements[FIRST]) @ elements[SECOND] @ frames.q
            off_diagonal = abs(on_faces[:, 0, 1]) + abs(on_faces[:, 1, 0])
            misses.append(np.nan_to_num(off_diagonal / abs(on_faces).max(axis=(1, 2)), nan=1).max())
            if misses[-1] < TOLERANCE:
                upper, lower = on_faces[:, 0, 0], on_faces[:, 1, 1]
                points.append(CriticalPoint(elements, np.where(abs(upper) > abs(lower), upper, 1 / lower)))
    if not points:
        raise NoCriticalPointError(f"the tetrahedra close, but their faces miss fitting together by {min(misses):.1g}")
    if not boosts and not all(point.is_unitary for point in points):
        raise NoCriticalPointError("they describe a Lorentzian simplex, and this model is Riemannian")
    return points
