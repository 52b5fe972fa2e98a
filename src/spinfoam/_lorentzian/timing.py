"""How long sums over shells take one thread."""

import itertools
from collections.abc import Sequence

import numpy as np

from .._costs import ShellTimes
from .._labels.annotations import Array
from .boosters import Legs, booster_flop

_SHARES = np.array(list(itertools.product((0.2, 0.8), repeat=4))).T  # of each range, at which the sheets are sampled
_SLOW_SIDE = 8  # of a rung, up to which its product has all the overhead of a small one
_PRODUCT_GAIN = 16  # by which a term of a large product is quicker


def _shared(*ranges: tuple[Array, Array]) -> Array:
    """The number of spins that all these ranges of twice-spins have."""
    lows, highs = (np.broadcast_arrays(*ends) for ends in zip(*ranges))
    return np.asarray(np.maximum(0, (np.minimum.reduce(highs) - np.maximum.reduce(lows)) / 2 + 1))


def _arm_terms(j: Array, shells: int, crossing: int, near: int, far: int) -> Array:
    """The terms of an arm's product with a rung, whose faces have these places. Those of a large one count for less."""
    side = np.minimum(j[:, crossing], np.minimum(j[:, near], j[:, far]) + shells) + 1
    return np.asarray(side * np.minimum(side, _SLOW_SIDE + side / _PRODUCT_GAIN))


def vertex_seconds(j: Array, ys: Array, states: Array, truncations: range) -> Array:
    """The time of each row of ten twice-spins, with tetrahedron 0 gauge-fixed, without the boosters.

    `states` counts those of the five tetrahedra, and `ys` is the sum of 2a + 1 over the intertwiners a of the first.
    """
    j, ys, states = (array.astype(float) for array in (j, ys, states))  # their products would overflow 32 bits
    shells = truncations[-1]
    count = shells + 1
    faces = j.T[:, :, None]
    r, v, w, m = (faces[face] + 2 * shells * share for face, share in zip((2, 6, 7, 9), _SHARES))
    k2, k3 = ((faces[near] - faces[fixed], faces[near] + faces[fixed] + 2 * shells) for near, fixed in ((1, 5), (3, 8)))
    columns = _shared((abs(r - w), r + w + 3), (abs(m - v), m + v), k2)
    rows = _shared((abs(r - v), r + v + 3), (abs(m - w), m + w), k3)
    every = _shared((abs(r - v), r + v + 3), (abs(m - w), m + w))
    a, b, c, _, e = states.T
    q, s = (np.minimum(count, j[:, face] + 1) for face in (5, 8))
    ms = count + (ys - 1) / a
    passes = 1 + (len(truncations) - 1) / 8  # of the third product
    terms = b * c * ((rows * columns).mean(axis=1) + q * columns.mean(axis=1) + passes * s * e * rows.mean(axis=1))
    pairs = count * np.minimum(ys, a * (j[:, 9] + count))  # of an m and a y, over all a
    sheets = count**2 * -(-count // 4)
    seconds = sheets * (
        ms * (ShellTimes.SHEET * passes + ShellTimes.RUNG_ENTRY * (every * columns).mean(axis=1))
        + ShellTimes.TERM * 4 * pairs * terms
    )
    arm_terms = pairs * (b * _arm_terms(j, shells, 5, 1, 6) + e * _arm_terms(j, shells, 8, 3, 7))
    return np.asarray(
        ShellTimes.OVERHEAD + seconds + count**2 * (2 * ShellTimes.ARM * ms + ShellTimes.ARM_TERM * arm_terms)
    )


def booster_seconds(gamma: float, j: Sequence[int], intertwiners: int, shells: int) -> float:
    return ShellTimes.BOOSTER + ShellTimes.BOOSTER_FLOP * booster_flop(
        gamma, Legs.up_to(tuple(j), shells), intertwiners
    )
