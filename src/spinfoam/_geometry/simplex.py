"""One flat 4-simplex, Euclidean or Lorentzian, from the squared lengths between its five vertices.

Tetrahedron e is opposite vertex e, and the face between tetrahedra a and b has the other three vertices.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._labels.annotations import Array
from .._labels.pent import NODES, PAIRS

_FLAT = 1e-13  # an eigenvalue of a Gram matrix, over the largest, that rounding could have made of zero


def others(*vertices: int) -> list[int]:
    return [v for v in NODES if v not in vertices]


def _gram(squares: Array, vertices: Sequence[int]) -> Array:
    """The inner products of the edges that leave the first of some vertices."""
    some = squares[np.ix_(vertices, vertices)]
    return np.asarray((some[:1, 1:] + some[1:, :1] - some[1:, 1:]) / 2)


def _signs(gram: Array) -> list[int]:
    """Of its eigenvalues, in increasing order."""
    values = np.linalg.eigvalsh(gram)
    signs: list[int] = (np.sign(values) * (abs(values) > _FLAT * abs(values).max())).astype(int).tolist()
    return signs


def _volume(gram: Array) -> float:
    return math.sqrt(abs(np.linalg.det(gram))) / math.factorial(len(gram))


def _with_first(rows: Array) -> Array:
    """The gradients of all barycentric coordinates add up to zero, which gives the first from the others."""
    return np.concatenate([-rows.sum(axis=0, keepdims=True), rows])


def _check(squares: Array, name: Callable[[Sequence[int]], str]) -> None:
    whole = _signs(_gram(squares, NODES))
    for e in NODES:
        least = _signs(_gram(squares, others(e)))[0]
        if least < 0 and whole == [-1, 1, 1, 1]:
            raise ValueError(
                f"the tetrahedron {name(others(e))} is timelike; give squared lengths that make every one spacelike"
            )
        if least <= 0:
            raise ValueError(
                f"the squared lengths of {name(others(e))} make no tetrahedron with a volume; change one of them"
            )
    if not whole[0]:
        raise ValueError(f"the squared lengths of {name(NODES)} make a 4-simplex with no volume; change one of them")


class FlatSimplex:
    def __init__(self, squares: Array, name: Callable[[Sequence[int]], str] = str) -> None:
        """`squares` is a symmetric 5 by 5 matrix. `name` says how an error calls some of the vertices."""
        unit = float(abs(squares).max()) or 1.0
        self._squares = squares = squares / unit
        _check(squares, name)
        gram = _gram(squares, NODES)
        self.is_lorentzian = _signs(gram)[0] < 0
        volume = _volume(gram)
        volumes = np.array([_volume(_gram(squares, others(e))) for e in NODES])
        areas = np.array([_volume(_gram(squares, others(a, b))) for a, b in PAIRS])

        gradients = _with_first(_with_first(np.linalg.inv(gram)).T)  # their inner products
        a, b = np.transpose(PAIRS)
        cosines = -gradients[a, b] / np.sqrt(gradients[a, a] * gradients[b, b])
        sines = 4 / 3 * volume * areas / (volumes[a] * volumes[b])
        if self.is_lorentzian:  # the outward normals of a thin wedge point into opposite light cones
            self.angles = np.copysign(np.arcsinh(sines), -cosines)
        else:
            self.angles = np.arctan2(sines, cosines)
        self.volume = volume * unit * unit
        self.tetrahedron_volumes = volumes * unit * math.sqrt(unit)
        self.areas = areas * unit

    def normals(self) -> Array:
        """As `coherent_vertex` takes them, each tetrahedron's with the orientation that the simplex gives it."""
        normals = []
        for e in NODES:
            edges = np.linalg.cholesky(_gram(self._squares, others(e)))  # in a positively oriented frame
            inward = _with_first(np.linalg.inv(edges).T)
            normals.append((-1) ** (e + 1) * inward / np.linalg.norm(inward, axis=1, keepdims=True))
        return np.array(normals)
