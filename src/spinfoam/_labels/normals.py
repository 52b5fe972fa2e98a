"""The normals of coherent tetrahedra."""

import math
from typing import Any

import numpy as np

from .annotations import Floats

_UNIT_TOLERANCE = 1e-6


def regular_normals() -> Floats:
    """The normals of the regular 4-simplex, as `coherent_vertex` takes them, with shape (5, 4, 3)."""
    x, y = math.sqrt(2) / 3, math.sqrt(2 / 3)
    normals = np.array([[(0, 0, 1), (2 * x, 0, -1 / 3), (-x, y, -1 / 3), (-x, -y, -1 / 3)]] * 5)
    normals[[1, 3], 2:, 1] *= -1
    return normals


def checked_normals(normals: Any) -> Floats:
    mend = "give real unit vectors in an array of shape (5, 4, 3), as regular_normals() does"
    try:
        array = np.asarray(normals)
        if array.dtype.kind in "cUSb":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"normals is not an array of real numbers; {mend}") from None
    if array.shape != (5, 4, 3):
        raise ValueError(f"normals has shape {array.shape}; {mend}")
    for e, n in np.ndindex(5, 4):
        if not abs((length := math.hypot(*array[e, n])) - 1) <= _UNIT_TOLERANCE:
            raise ValueError(f"normals[{e}][{n}] has length {length:.9g}; it must be a unit vector, so divide by that")
    return array
