"""Solves for the group elements at which the integrand of a coherent vertex is stationary and largest.

The face between tetrahedra a < b has two frames of spinors: P = (p, p⊥) for minus the normal of a, and Q = (q, q⊥) for
the normal of b. At a critical point every tetrahedron closes, g_0 = 1, and on every face

    P† g_a⁻¹ g_b Q = diag(λ, 1/λ).

So g_b follows from the λ of the face (0, b). The three faces between tetrahedra 0, 1 and 2 give a quadratic equation
for their λ². Each root settles the other g, and the remaining faces accept it or not.

Normals may have been rounded, so no equation holds exactly. Each root is first refined by least squares over all the
faces. What it then misses by does not depend on the numbering, and is about the error of the normals.
"""

import cmath
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._labels.annotations import Array
from .._labels.pent import NODES, PAIRS
from .._results.wrappers import AccuracyWarning
from .._running.warning import warn
from .wedges import HALF_PAULI

FIRST, SECOND = np.transpose(PAIRS)  # the tetrahedra a and b of each face
REVERSAL = np.array([[0, -1], [1, 0]])  # on the right of a frame, it gives the frame of the opposite normal

# Bounds on a **miss**, which is the relative error of the worst equation.
_TOLERANCE = 1e-4  # up to which the normals have a critical point; it allows for normals with five decimals
_SECOND_ROOT = 100 * _TOLERANCE  # below which the second root still counts as a critical point
_ROUGHLY_MET = 100 * _TOLERANCE  # below which advice assumes that the normals were meant to fit
_NEAR = 0.1  # below which a root that is left out gets a warning
_EXACT = 1e-12  # below which a root needs no refining
_HOPELESS = 0.5  # above which a root is not worth refining

_SUPPRESSED = 30  # the value of j miss², beyond which a point that misses adds nothing
_PARALLEL = 1e-5  # the sine between two normals, below which they count as parallel
_REFINEMENTS = 8  # the most steps of Newton's method for one root
_ROUNDED = 1e-6  # the distance between two roots that the rounding of doubles could have parted
_FITTING = "ReggeGeometry.from_areas(j) gives normals that fit the spins"
_ADVICE = f"Pass complex=True for a complex one; {_FITTING}"
_PLACES = {pair: n for n, pair in enumerate(PAIRS)}


class NoCriticalPointError(ValueError):
    """Some spins and normals have no real critical point, and so their vertex has no real leading term."""

    def __init__(self, reason: str, advice: str = "") -> None:
        """`advice` is given if the normals are likely to have been meant otherwise."""
        self.is_likely_a_slip = bool(advice)
        self.reason, self.advice = reason, advice or _FITTING
        super().__init__(
            f"these spins and normals have no critical point: {reason}. So the amplitude falls faster than any power, "
            f"and has no real leading term. {advice or _ADVICE}"
        )


def degenerate(reason: str) -> ValueError:
    """The error for normals at whose critical point the Gaussian approximation fails."""
    return ValueError(
        f"these normals are degenerate: {reason}. The Gaussian approximation does not hold there; "
        "use coherent_vertex, or the normals of a simplex with a volume"
    )


class Frames(NamedTuple):
    """The two frames of each face, as matrices of SU(2)."""

    p: Array
    q: Array


class CriticalPoint(NamedTuple):
    elements: Array  # the five g, in SL(2, C)
    eigenvalues: Array  # the ten λ
    miss: float  # of the worst equation, relative to its size

    @property
    def is_unitary(self) -> bool:
        """Whether the point lies in SU(2), within what its miss allows."""
        return bool(abs(np.log(abs(self.eigenvalues))).max() < max(_ROUNDED, math.sqrt(self.miss) / 2))

    def distance_from(self, other: "CriticalPoint") -> float:
        """The distance between the squares of two points' λ, which the signs of the g do not change."""
        return float(abs((self.eigenvalues / other.eigenvalues) ** 2 - 1).max())


def dagger(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def inverse(g: Array) -> Array:
    """The inverses of matrices whose determinant is 1."""
    return np.asarray(g[..., ::-1, ::-1].swapaxes(-1, -2) * [[1, -1], [-1, 1]])


def _diagonal(eigenvalue: complex) -> Array:
    return np.diag([eigenvalue, 1 / eigenvalue])


def spinor_frames(normals: Array) -> Array:
    """Each normal's matrix of SU(2), whose first column is its spinor with the phase of `coherent_vertex`."""
    x, y, z = np.moveaxis(normals, -1, 0)
    across = np.hypot(x, y)
    half = np.arctan2(across, z) / 2
    up = np.cos(half) + 0j
    down = np.sin(half) * np.where(across > 0, x + 1j * y, 1) / np.where(across > 0, across, 1)
    return np.moveaxis(np.array([[up, -down.conj()], [down, up.conj()]]), (0, 1), (-2, -1))


def face_frames(frames: Array) -> Frames:
    """P and Q, from the frames [tetrahedron, normal] of a simplex. The bracket [z, w] on a face is then ⟨p|w⟩."""
    return Frames(frames[FIRST, SECOND - 1] @ REVERSAL, frames[SECOND, FIRST])


def frames_of(normals: Array) -> Frames:
    """P and Q, from the normals [tetrahedron, normal, 3] of a simplex."""
    return face_frames(spinor_frames(normals))


def areas_by_tetrahedron(areas: Array) -> Array:
    """Ten areas as an array [tetrahedron, normal]."""
    return areas[[[_PLACES[min(e, other), max(e, other)] for other in NODES if other != e] for e in NODES]]


def _closure_gaps(areas: Array, normals: Array) -> Array:
    """How far each tetrahedron is from closing, relative to its largest area."""
    own = areas_by_tetrahedron(areas)
    return np.asarray(np.linalg.norm((own[:, :, None] * normals).sum(axis=1), axis=1) / own.max(axis=1))


def _flat_tetrahedra(normals: Array) -> list[int]:
    """The tetrahedra that have two parallel normals."""
    first, second = np.transpose(list(itertools.combinations(range(4), 2)))
    sines = np.linalg.norm(np.cross(normals[:, first], normals[:, second]), axis=2)
    return [e for e in NODES if sines[e].min() < _PARALLEL]


def _candidates(frames: Frames) -> list[Array]:
    """The five group elements, for each of the two roots of the quadratic equation."""
    p, q = ({pair: matrices[n] for pair, n in _PLACES.items()} for matrices in frames)

    # On the face (1, 2), N = left diag(λ, 1/λ) right must be diag(1/λ_1, λ_1) middle diag(λ_2, 1/λ_2).
    left, middle, right = dagger(q[0, 1]) @ p[1, 2], dagger(p[0, 1]) @ p[0, 2], dagger(q[1, 2]) @ q[0, 2]
    rising, falling = np.outer(left[:, 0], right[0]), np.outer(left[:, 1], right[1])
    leading = rising[0, 0] * rising[1, 1]
    linear = rising[0, 0] * falling[1, 1] + falling[0, 0] * rising[1, 1] - middle[0, 0] * middle[1, 1]
    cosine = -linear.real / (2 * abs(leading))  # of the dihedral angle; beyond 1, that is a boost
    offset = cmath.sqrt(cosine * cosine - 1)
    larger = cosine + offset * (1 if cosine > 0 else -1)

    candidates = []
    for root in (larger, 1 / larger):
        eigenvalue = cmath.sqrt(root * abs(leading) / leading)
        ratios = (rising * eigenvalue + falling / eigenvalue)[0] / middle[0]
        second = cmath.sqrt(ratios[0] / ratios[1])
        elements = [np.eye(2, dtype=complex)]
        for b, own in ((1, second / ratios[0]), (2, second)):
            elements.append(p[0, b] @ _diagonal(own) @ dagger(q[0, b]))
        for b in (3, 4):  # the lower left entry on the face (1, b) must vanish
            before, after = dagger(p[1, b]) @ inverse(elements[1]) @ p[0, b], dagger(q[0, b]) @ q[1, b]
            own = np.sqrt(-before[1, 1] * after[1, 0] / (before[1, 0] * after[0, 0]))
            elements.append(p[0, b] @ _diagonal(own) @ dagger(q[0, b]))
        candidates.append(np.array(elements))
    return candidates


def _on_faces(elements: Array, frames: Frames) -> Array:
    """The matrix P† g_a⁻¹ g_b Q of each face, which is diagonal at a critical point."""
    return np.asarray(dagger(frames.p) @ inverse(elements[FIRST]) @ elements[SECOND] @ frames.q)


def _point(elements: Array, frames: Frames) -> CriticalPoint:
    """Five group elements, with their λ and with how far they miss being a critical point."""
    on_faces = _on_faces(elements, frames)
    off_diagonal = abs(on_faces[:, 0, 1]) + abs(on_faces[:, 1, 0])
    miss = np.nan_to_num(off_diagonal / abs(on_faces).max(axis=(1, 2)), nan=1).max()
    upper, lower = on_faces[:, 0, 0], on_faces[:, 1, 1]
    return CriticalPoint(elements, np.where(abs(upper) > abs(lower), upper, 1 / lower), float(miss))


def _newton_step(elements: Array, frames: Frames) -> Array:
    """The elements after one step of Newton's method.

    Each g but the first moves to g exp(x·σ/2), with the complex x that make the faces' off-diagonal entries least to
    first order.
    """
    on_faces = _on_faces(elements, frames)
    on_faces = (on_faces / abs(on_faces).max(axis=(1, 2), keepdims=True))[:, None]
    in_p, in_q = (dagger(frame)[:, None] @ HALF_PAULI @ frame[:, None] for frame in frames)
    slopes = np.zeros((len(PAIRS), len(NODES), 3, 2, 2), complex)
    slopes[range(len(PAIRS)), FIRST] = -in_p @ on_faces
    slopes[range(len(PAIRS)), SECOND] = on_faces @ in_q
    matrix = np.concatenate([slopes[:, 1:, :, 0, 1], slopes[:, 1:, :, 1, 0]]).reshape(2 * len(PAIRS), -1)
    misses = np.concatenate([on_faces[:, 0, 0, 1], on_faces[:, 0, 1, 0]])
    x = np.linalg.lstsq(matrix, -misses, rcond=None)[0].reshape(-1, 3)
    changes = np.eye(2) + np.tensordot(x, HALF_PAULI, 1)
    return np.concatenate([elements[:1], elements[1:] @ changes / np.sqrt(np.linalg.det(changes))[:, None, None]])


def _refined(elements: Array, frames: Frames) -> CriticalPoint:
    """The point that Newton's method reaches from some elements. It stops once a step fails to halve the miss."""
    point = _point(elements, frames)
    for _ in range(_REFINEMENTS):
        if not _EXACT < point.miss < _HOPELESS:
            break
        before, point = point, _point(_newton_step(point.elements, frames), frames)
        if not point.miss < before.miss / 2:
            return min(before, point, key=lambda one: one.miss)
    return point


def roots_of(frames: Frames) -> list[CriticalPoint]:
    """The refined roots, which may miss being critical points by any amount.

    There are two, or one if they coincide. An error e in the normals parts a double root by about √e.
    """
    with np.errstate(all="ignore"):
        first, second = (_refined(elements, frames) for elements in _candidates(frames))
        better = min(first, second, key=lambda one: one.miss)
        are_one = first.distance_from(second) < max(_ROUNDED, min(math.sqrt(better.miss), _NEAR))
    return [better] if are_one else [first, second]


def mirror_advice(areas: Array, normals: Array) -> str:
    """Advice that names the one or two tetrahedra whose mirror images would make some normals fit; or else ""."""
    normals = normals / np.linalg.norm(normals, axis=2, keepdims=True)
    if not areas.all() or _closure_gaps(areas, normals).max() > _ROUGHLY_MET or _flat_tetrahedra(normals):
        return ""
    for mirrored in itertools.chain.from_iterable(itertools.combinations(NODES, count) for count in range(3)):
        signs = np.array([-1 if e in mirrored else 1 for e in NODES])
        if min(point.miss for point in roots_of(frames_of(signs[:, None, None] * normals))) < _ROUGHLY_MET:
            if len(mirrored) == 2:
                return "Tetrahedra {} and {} are mirrored: give their normals the opposite sign".format(*mirrored)
            return f"Tetrahedron {mirrored[0]} is mirrored: give its normals the opposite sign" if mirrored else ""
    return ""


def _unfit(reason: str, miss: float, advice: str = "") -> NoCriticalPointError:
    """The error for normals that miss an equation. If they miss it only narrowly, it advises more decimals."""
    if not advice and miss < _ROUGHLY_MET:
        advice = "If the normals were rounded, give them five decimals or more"
    return NoCriticalPointError(reason, advice)


def critical_points(areas: Array, normals: Array, frames: Frames, boosts: bool) -> list[CriticalPoint]:
    """The one or two critical points of some areas and unit normals, whose faces have these `frames`.

    The points may lie in SL(2, C) if `boosts` is true, and must otherwise lie in SU(2). If there is none, this raises
    NoCriticalPointError.
    """
    gaps = _closure_gaps(areas, normals)
    if (gap := gaps.max()) > _TOLERANCE:
        raise _unfit(f"tetrahedron {gaps.argmax()} misses closure by {gap:.1g} of its largest area", gap)
    if flat := _flat_tetrahedra(normals):
        raise degenerate(f"two faces of tetrahedron {flat[0]} are parallel")
    roots = roots_of(frames)
    if (least := min(point.miss for point in roots)) > _TOLERANCE:
        reason = f"the tetrahedra close, but their faces miss fitting together by {least:.1g}"
        raise _unfit(reason, least, mirror_advice(areas, normals))
    points = []
    for point in roots:
        is_suppressed = areas.max() * point.miss**2 > _SUPPRESSED and point.miss > _TOLERANCE
        if point.miss < _SECOND_ROOT and not is_suppressed:
            points.append(point._replace(miss=max(point.miss, gap)))
        elif point.miss < _NEAR and not is_suppressed:
            warn(
                f"these normals are within {point.miss:.1g} of a simplex. Its second critical point is left out, but "
                f"still counts below j = {1 / point.miss**2:,.0f}; use coherent_vertex there",
                AccuracyWarning,
            )
    if not boosts and not all(point.is_unitary for point in points):
        raise NoCriticalPointError("they describe a Lorentzian simplex, and this model is Riemannian")
    return points


def by_orientation(eigenvalues: Sequence[Array], angles: Array, is_lorentzian: bool) -> Sequence[Array]:
    """The λ of the two critical points of a simplex with these dihedral angles, for the orientations 1 and −1.

    The orientation 1 is the one whose phase grows with the Regge action.
    """
    logs = 2 * np.log(eigenvalues[0] / eigenvalues[1])
    agreement = -(logs.real * angles).sum() if is_lorentzian else -(np.sin(logs.imag) * np.sin(2 * angles)).sum()
    return eigenvalues if agreement > 0 else eigenvalues[::-1]


def on_faces_of(values: Array) -> Array:
    """The sum of the `values` [tetrahedron, normal] at the two normals of each of the ten faces."""
    return np.asarray(values[FIRST, SECOND - 1] + values[SECOND, FIRST])
