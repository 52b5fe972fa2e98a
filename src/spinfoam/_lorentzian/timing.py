"""Estimates how long sums over shells take one thread.

The letters of the spins and states, and the arms and products, are those of _core/lorentzian/sums.pyx.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from .._costs import ShellTimes
from .._labels.annotations import Array
from .boosters import Legs, booster_flop

# The sizes of the rungs are sampled at 16 sets of r, v, w and m. Each spin is this share of the way up its range.
_SHARES = np.array(list(itertools.product((0.2, 0.8), repeat=4))).T
_LANES = 4  # the r in a bundle, for which the times are fitted
_BUNDLE_REACH = 3  # by how much the other r of a bundle raise the largest twice-spin of a channel, on average
_TRUNCATIONS_PER_PASS = 8  # so many further truncations take as long as one more pass of the third product
_SLOW_SIDE = 8  # the side of a rung up to which its product has all the overhead of a small one
_PRODUCT_GAIN = 16  # the factor by which a term of a large product is quicker


def _shared(*ranges: tuple[Array, Array]) -> Array:
    """The number of spins that lie in all these ranges. A range is its (lowest, highest) twice-spin."""
    lows, highs = (np.broadcast_arrays(*ends) for ends in zip(*ranges))
    return np.asarray(np.maximum(0, (np.minimum.reduce(highs) - np.maximum.reduce(lows)) / 2 + 1))


def _arm_terms(j: Array, shells: int, crossing: int, near: int, far: int) -> Array:
    """The terms of an arm's product with a rung. Those of a large rung count for less.

    `crossing`, `near` and `far` are the places in j of the arm's faces.
    """
    side = np.minimum(j[:, crossing], np.minimum(j[:, near], j[:, far]) + shells) + 1
    return np.asarray(side * np.minimum(side, _SLOW_SIDE + side / _PRODUCT_GAIN))


def vertex_seconds(j: Array, ys: Array, states: Array, truncations: range) -> Array:
    """The time of each row of ten twice-spins, with tetrahedron 0 gauge-fixed, without the boosters.

    `states` counts those of the five tetrahedra, and `ys` is the sum of 2a + 1 over the intertwiners a of the first.
    """
    j, ys, states = (array.astype(float) for array in (j, ys, states))  # their products would overflow 32 bits
    shells = truncations[-1]
    count = shells + 1  # of the spins l of each boosted face
    faces = j.T[:, :, None]
    r, v, w, m = (faces[face] + 2 * shells * share for face, share in zip((2, 6, 7, 9), _SHARES))
    k2, k3 = ((faces[near] - faces[fixed], faces[near] + faces[fixed] + 2 * shells) for near, fixed in ((1, 5), (3, 8)))

    # A rung has a column for each k2, and a row for each k3. Its recurrence also runs over the k3 that no arm reaches.
    columns = _shared((abs(r - w), r + w + _BUNDLE_REACH), (abs(m - v), m + v), k2)
    coupled_k3 = (abs(r - v), r + v + _BUNDLE_REACH), (abs(m - w), m + w)
    rows, recurrence_rows = _shared(*coupled_k3, k3), _shared(*coupled_k3)

    a, b, c, _, e = states.T
    q, s = (np.minimum(count, j[:, face] + 1) for face in (5, 8))
    ms = count + (ys - 1) / a
    passes = 1 + (len(truncations) - 1) / _TRUNCATIONS_PER_PASS  # of the third product
    terms = b * c * ((rows * columns).mean(axis=1) + q * columns.mean(axis=1) + passes * s * e * rows.mean(axis=1))
    pairs = count * np.minimum(ys, a * (j[:, 9] + count))  # of an m and a y, over all a
    sheets = count**2 * -(-count // _LANES)  # at one m
    seconds = sheets * (
        ms * (ShellTimes.SHEET * passes + ShellTimes.RUNG_ENTRY * (recurrence_rows * columns).mean(axis=1))
        + ShellTimes.TERM * _LANES * pairs * terms
    )
    left = _arm_terms(j, shells, crossing=5, near=1, far=6)
    right = _arm_terms(j, shells, crossing=8, near=3, far=7)
    arm_terms = pairs * (b * left + e * right)
    return np.asarray(
        ShellTimes.OVERHEAD + seconds + count**2 * (2 * ShellTimes.ARM * ms + ShellTimes.ARM_TERM * arm_terms)
    )


def booster_seconds(gamma: float, j: Sequence[int], intertwiners: int, shells: int) -> float:
    """The time to make the booster of a tetrahedron with the four twice-spins j, for so many intertwiners."""
    flop = booster_flop(gamma, Legs.up_to(tuple(j), shells), intertwiners)
    return ShellTimes.BOOSTER + ShellTimes.BOOSTER_FLOP * flop
