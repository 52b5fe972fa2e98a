"""The normals of coherent tetrahedra."""

import math
from typing import Any, NamedTuple

import numpy as np

from . import spins
from .annotations import Array, Floats, Spin
from .pent import PAIRS

_TYPING_ERROR = 2e-3  # what three decimals can be off by


class Geometry(NamedTuple):
    """The boundary of a 4-simplex, as `coherent_vertex` takes it."""

    j: Floats
    normals: Floats


def regular_normals() -> Floats:
    """The normals of the regular 4-simplex, as `coherent_vertex` takes them, with shape (5, 4, 3).

    >>> float(round(regular_normals()[0, 0] @ regular_normals()[0, 1], 4))
    -0.3333
    """
    x, y = math.sqrt(2) / 3, math.sqrt(2 / 3)
    normals = np.array([[(0, 0, 1), (2 * x, 0, -1 / 3), (-x, y, -1 / 3), (-x, -y, -1 / 3)]] * 5)
    normals[[1, 3], 2:, 1] *= -1
    return normals


def lorentzian_simplex(base: Spin = 5, side: Spin = 2) -> Geometry:
    """The spins and normals of a 4-simplex in Minkowski space, all of whose tetrahedra are spacelike.

    Tetrahedron 0 is regular, with faces of area `base`, and the fifth vertex lies in the future of its centre.
    The other six faces have the area `side`, which must be between base / 3 and base / √6. Both are ordinary spins.

    Returns:
        A `Geometry`, which unpacks into the `j` and `normals` of `coherent_vertex`.

    >>> lorentzian_simplex(5, 2).j
    array([5., 2., 2., 2., 5., 5., 2., 2., 5., 2.])
    """
    large = spins.single_twice(base, "base", spins.HALF)
    small = spins.single_twice(side, "side", spins.HALF)
    if not 6 * small**2 < large**2 < 9 * small**2:
        raise ValueError(
            f"base is {base} and side is {side}; write spins whose ratio is between 2.45 and 3, such as 5 and 2"
        )
    if (large + small) % 2:
        raise ValueError(f"base is {base} and side is {side}, which do not couple; write spins whose sum is whole")
    cosine = -large / (3 * small)  # so that the four faces close
    normals = regular_normals()
    normals[1:, 1:, :2] *= math.sqrt((1 - cosine**2) * 9 / 8)
    normals[1:, 1:, 2] = cosine
    return Geometry(np.array([(large if 0 in pair else small) / 2 for pair in PAIRS]), normals)


def _from_angles(angles: Floats, name: str) -> Floats:
    """Unit vectors, from polar angles (θ, φ) on the last axis."""
    for place in np.ndindex(angles.shape[:-1]):
        theta, phi = angles[place]
        if not (0 <= theta <= math.pi + _TYPING_ERROR and math.isfinite(phi)):
            raise ValueError(
                f"{_entry(name, place)} is ({theta:g}, {phi:g}); give polar angles (theta, phi) in radians, "
                "with theta from 0 to pi"
            )
    theta = np.minimum(angles[..., 0], math.pi)
    phi = angles[..., 1]
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], axis=-1)


def _entry(name: str, place: tuple[int, ...]) -> str:
    return name + "".join(f"[{n}]" for n in place)


def checked_normals(normals: Any, shape: tuple[int, ...] = (5, 4), name: str = "normals") -> Floats:
    """A user's normals as vectors of about unit length. They may be given as such, or as polar angles.

    `shape` is that of the array without its last axis. The vectors are not rescaled, so use only their directions.
    """
    mend = f"give unit vectors in an array of shape {(*shape, 3)}, or polar angles in one of shape {(*shape, 2)}"
    try:
        array = np.asarray(normals)
        if array.dtype.kind in "cUSb":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} is not an array of real numbers; {mend}") from None
    if array.shape == (*shape, 2):
        return _from_angles(array, name)
    if array.shape != (*shape, 3):
        raise ValueError(f"{name} has shape {array.shape}; {mend}")
    for place in np.ndindex(shape):
        if not abs((length := math.hypot(*array[place])) - 1) <= _TYPING_ERROR:
            raise ValueError(
                f"{_entry(name, place)} has length {length:.9g}; it must be a unit vector, so divide by that"
            )
    return array


def coherent_batch(j: Any, normals: Any, unit: spins.Unit) -> tuple[Array, Array, tuple[int, ...]]:
    """Rows of ten twice-spins, the checked normals of each, and the shape of the batch that their leading axes make."""
    faces = spins.twice(spins.check(j, "j", unit, len(PAIRS)), unit)
    try:
        leading = np.shape(normals)[:-3]
    except ValueError:
        leading = ()
    vectors = checked_normals(normals, (*leading, 5, 4))
    try:
        shape = np.broadcast_shapes(faces.shape[:-1], leading)
    except ValueError:
        raise ValueError(
            f"the batch shapes do not broadcast: j {faces.shape[:-1]}, normals {leading}; give each the same rows"
        ) from None
    rows = np.broadcast_to(faces, (*shape, len(PAIRS))).reshape(-1, len(PAIRS))
    return rows, np.broadcast_to(vectors, (*shape, 5, 4, 3)).reshape(-1, 5, 4, 3), shape
