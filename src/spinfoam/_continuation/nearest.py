"""Finds data with real critical points near those of any coherent vertex: a simplex, or else a vector geometry."""

import contextlib
import functools
import itertools
import math

import numpy as np

from .._geometry.simplex import FlatSimplex, others
from .._labels.annotations import Array
from .._labels.normals import Geometry
from .._labels.pent import NODES, PAIRS
from .._saddles.critical_points import FIRST, SECOND, areas_by_tetrahedron, dagger, frames_of, roots_of
from .._saddles.wedges import HALF_PAULI

FARTHEST = 0.5  # by which near data may differ in a normal, or in the logarithm of an area


def _distance(j: Array, normals: Array, other: Geometry) -> float:
    """The largest difference between two sets of data, in a normal or in the logarithm of an area."""
    return float(max(np.linalg.norm(normals - other.normals, axis=2).max(), abs(np.log(other.j / j)).max()))


def _rotation_onto(targets: Array, vectors: Array) -> Array:
    """The rotations R for which `vectors @ R` is nearest to `targets`, one for each entry of the first axis."""
    left, _, right = np.linalg.svd(vectors.swapaxes(1, 2) @ targets)
    left[:, :, -1] *= np.linalg.det(left @ right)[:, None]
    return np.asarray(left @ right)


def _fitted_simplex(j: Array, normals: Array, has_boosts: bool) -> Geometry:
    """The areas and normals of a 4-simplex near some data. It raises ValueError if the fit is no allowed simplex.

    Each tetrahedron is closed, and each edge gets the mean of its squared lengths in the three that have it.
    """
    areas = areas_by_tetrahedron(j)[:, :, None]
    faces = areas * normals
    faces -= faces.sum(axis=1, keepdims=True) * areas / areas.sum(axis=1, keepdims=True)
    volumes = np.linalg.det(faces[:, :3])  # each is 9/2 of a squared volume, with a sign
    squares = np.zeros((len(NODES), len(NODES)))
    for e in NODES:
        for (m, a), (n, b) in itertools.permutations(enumerate(others(e)), 2):
            first, second = others(e, a, b)  # the edge that the faces opposite a and b share
            squares[first, second] += (np.cross(faces[e, m], faces[e, n]) ** 2).sum() / abs(3 * volumes[e])
    simplex = FlatSimplex(squares + squares.T)
    if simplex.is_lorentzian and not has_boosts:
        raise ValueError("a Lorentzian simplex has no real point in this model")
    own = simplex.normals()
    own *= np.sign(np.sign(np.linalg.det(own[:, :3]) * volumes).sum())
    return Geometry(simplex.areas * j.sum() / simplex.areas.sum(), own @ _rotation_onto(normals, own))


def _fitted_vector_geometry(j: Array, normals: Array) -> Geometry:
    """The areas and normals of a vector geometry near some data.

    The tetrahedra are turned to face each other, and each face gets one area vector, such that all of them close.
    """
    left, _, right = np.linalg.svd(min(roots_of(frames_of(normals)), key=lambda point: point.miss).elements)
    g = (left @ right)[:, None]
    rotations = 2 * np.einsum("elab,kba->elk", g @ HALF_PAULI @ dagger(g), HALF_PAULI).real
    turned = normals @ rotations
    faces = np.zeros((len(NODES), len(NODES), 3))
    faces[FIRST, SECOND] = j[:, None] * (turned[FIRST, SECOND - 1] - turned[SECOND, FIRST]) / 2
    faces -= faces.swapaxes(0, 1)
    gaps = faces.sum(axis=1) / len(NODES)
    faces -= gaps[:, None] - gaps
    areas = np.array([np.linalg.norm(faces[pair]) for pair in PAIRS])
    own = np.array([faces[e, others(e)] for e in NODES]) / areas_by_tetrahedron(areas)[:, :, None]
    return Geometry(areas, own @ rotations.swapaxes(1, 2))


def real_data_near(j: Array, normals: Array, has_boosts: bool) -> Geometry:
    """Areas and normals that have a real critical point, near some spins and unit normals.

    A simplex is preferred to a vector geometry, since it has a second critical point. If neither is near, this raises
    ValueError.
    """
    least = math.inf
    for fit in (functools.partial(_fitted_simplex, has_boosts=has_boosts), _fitted_vector_geometry):
        with contextlib.suppress(ValueError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            near = fit(j, normals)
            if (distance := _distance(j, normals, near)) < FARTHEST:
                return near
            least = min(least, distance)
    nearest = f"the nearest found is {least:.1g} away in a normal or an area" if least < math.inf else "none was found"
    kinds = "a simplex" if has_boosts else "a Euclidean simplex"
    raise ValueError(
        f"these spins and normals are not near {kinds} or a vector geometry: {nearest}. So there is no real point to "
        "start from; use coherent_vertex, or data nearer to those of ReggeGeometry.vertex"
    )
