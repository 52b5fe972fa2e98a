"""Fusion coefficients as arrays."""

from typing import NamedTuple

import gmpy2
import numpy as np

from ._core import kernels
from ._core.fusion import SCALES, petal_planes
from ._core.workspace import Workspace
from ._results import join
from ._row import Tetrahedron
from ._spins import Array


class Fusion(NamedTuple):
    """values[p, q] is the coefficient for the channels a = minus[p] and b = plus[q], which are twice-spins."""

    minus: Array
    plus: Array
    values: Array


def _halves(x: Array) -> tuple[Array, Array]:
    spread = 134217729.0 * x
    high = spread - (spread - x)
    return high, x - high


def wide_product(x: Array, y: Array) -> Array:
    """The entrywise product of two double-doubles, each stacked as (high, low). Dekker's algorithm."""
    (a, b), (c, d), high = _halves(x[0]), _halves(y[0]), x[0] * y[0]
    return np.stack([high, ((a * c - high) + a * d + b * c) + b * d + (x[0] * y[1] + x[1] * y[0])])


def split(value: object) -> tuple[float, float]:
    """A gmpy2.mpfr as (high, low)."""
    high = float(value)  # type: ignore[arg-type]
    return high, float(value - high)  # type: ignore[operator]


def node_weights(faces: Tetrahedron, i: int, minus: range, plus: range, workspace: Workspace) -> Array:
    """(-1)^((a+b)/2) f(a, b) / √((a+1)(b+1)), as [word, a, b]: the weights that the engine's rungs take."""
    petals = np.empty((2, 3, len(minus), len(plus)))
    with gmpy2.context(precision=128):
        factor = gmpy2.mpfr(1)
        for petal, spins in zip(petals, faces.petals(i)):
            factor *= join(*petal_planes(spins, minus.start, plus.start, petal, workspace)[SCALES["unit"]])
        weights = wide_product(wide_product(petals[0], petals[1]), np.array(split(factor)))
    signs: Array = 1 - 2 * (np.add.outer(minus, plus) // 2 % 2)
    return weights * signs


def product(a: Array, b: Array, workspace: Workspace) -> Array:
    """The matrix product of a[word] and b[word], on one thread and the same to the bit everywhere."""
    width = -(-b.shape[2] // 8) * 8
    right = np.zeros((*b.shape[:2], width))
    right[:, :, : b.shape[2]] = b
    out = np.empty((len(a), a.shape[1], width))
    kernels.matmul(np.ascontiguousarray(a), right, out, workspace)
    return out[:, :, : b.shape[2]]
