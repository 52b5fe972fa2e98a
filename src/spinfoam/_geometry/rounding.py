"""Rounds the areas of a foam's boundary to spins that couple."""

import warnings
from collections.abc import Mapping

import numpy as np

from .._foams.triangulations.skeleton import Skeleton
from .._labels.annotations import Array
from .._labels.bit_vectors import eliminated, set_bits


def _even_sets(skeleton: Skeleton, boundary: list[int]) -> list[list[int]]:
    """The sets of boundary faces whose spins, counted in steps, must add up to an even number.

    Those are the faces of each boundary tetrahedron, and any further sets that the bulk joins together. A face is given
    by its place in `boundary`.
    """
    inner = [n for n, face in enumerate(skeleton.faces) if face.inner]
    rows = skeleton.parity_rows(boundary + inner)
    own = eliminated(rows[: len(skeleton.boundary)])
    further = [row for length, row in eliminated(rows).items() if length <= len(boundary) and length not in own]
    return list(map(set_bits, rows[: len(skeleton.boundary)] + further))


def _cheapest_changes(sets: list[list[int]], odd: Array, costs: Array) -> Array:
    """The faces to change at the least total cost, as ones and zeros, so that just the `odd` sets change parity."""
    from scipy.optimize import Bounds, LinearConstraint, milp  # which is slow to import

    members = np.zeros((len(sets), len(costs)))
    for row, faces in zip(members, sets):
        row[faces] = 1
    pairs = members.sum(axis=1) // 2  # the most pairs of faces that can change in each set
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy 1.9 warns of the gap, but passes it on
        found = milp(
            np.concatenate([costs, np.zeros(len(sets))]),
            constraints=LinearConstraint(np.hstack([members, -2 * np.eye(len(sets))]), odd, odd),
            integrality=1,
            bounds=Bounds(0, np.concatenate([np.ones(len(costs)), pairs])),
            options={"mip_rel_gap": 0},
        )
    return np.asarray(found.x[: len(costs)].round())


def rounded_steps(skeleton: Skeleton, steps: Mapping[int, float]) -> dict[int, int]:
    """The whole numbers nearest to `steps` whose parities couple, by least squares.

    `steps` maps each boundary face to its area, in units of the step between two spins.
    """
    wanted = np.array(list(steps.values()))
    nearest = wanted.round()
    sets = _even_sets(skeleton, list(steps))
    odd = np.array([(nearest[faces] % 2).sum() % 2 for faces in sets])
    if odd.any():
        towards = np.where(wanted < nearest, -1, 1)
        nearest += towards * _cheapest_changes(sets, odd, 1 - 2 * abs(wanted - nearest))
    return dict(zip(steps, map(int, nearest)))
