"""Counts the gauge directions of a foam's critical points, and picks faces whose spins fix them.

At a flat point of gravity, each inner vertex of the triangulation can move in four directions. BF has more: each inner
edge can add any vector to the area vectors of its faces, and three directions at each inner vertex change nothing.
The Riemannian models with both sides alike, and the Lorentzian model on Euclidean data, have the points of BF.

Only which face meets which vertex or edge is used, with generic numbers for the geometry.
"""

import itertools
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from .._foams.triangulations.skeleton import Corner, Skeleton
from .._labels.annotations import Array
from .hessians import generic_numbers

_INDEPENDENT = 1e-6  # the length that is left of a row of phases, if it is not in the span of some others


class GaugeFreedom(NamedTuple):
    directions: int  # the number of gauge directions that the held faces leave free
    faces: list[int]  # summed faces, each of which would fix one more direction if it were held


def _inner_corners(skeleton: Skeleton, size: int) -> list[Corner]:
    """The foam's inner vertices if `size` is 1, or its inner edges if it is 2."""
    return sorted(set(skeleton.glued_corners(size).values()) - skeleton.outer_corners(size))


def _free_edges(skeleton: Skeleton) -> list[Corner]:
    """The inner edges, less a tree that joins each inner vertex to the boundary."""
    firsts, reached = skeleton.glued_corners(1), skeleton.outer_corners(1)
    ends = {edge: {firsts[edge[0], (v,)] for v in edge[1]} for edge in _inner_corners(skeleton, 2)}
    while branch := next((edge for edge, own in ends.items() if own & reached and own - reached), None):
        reached |= ends.pop(branch)
    return list(ends)


def _changes_of_areas(skeleton: Skeleton, corners: Sequence[Corner], directions: int) -> Array:
    """How each gauge direction changes each area, as [face, direction], with generic numbers where it does.

    Each of the `corners`, which are all vertices or all edges, has so many `directions`.
    """
    size = len(corners[0][1])
    firsts, places = skeleton.glued_corners(size), {corner: n for n, corner in enumerate(corners)}
    meets = np.zeros((len(skeleton.faces), len(corners)), bool)
    for n, face in enumerate(skeleton.faces):
        simplex, vertices = skeleton.corner_of(face.wedges[0])
        own = (firsts[simplex, some] for some in itertools.combinations(vertices, size))
        meets[n, [places[corner] for corner in own if corner in places]] = True
    return np.asarray(meets.repeat(directions, axis=1) * generic_numbers(len(meets), directions * len(corners)))


def gauge_freedom(skeleton: Skeleton, summed: Collection[int], is_like_bf: bool) -> GaugeFreedom:
    """The gauge directions of a foam in which only the faces `summed` can change their spins.

    `is_like_bf` says whether the critical points are those of BF, and not those of gravity.
    """
    corners = _free_edges(skeleton) if is_like_bf else _inner_corners(skeleton, 1)
    if not corners:
        return GaugeFreedom(0, [])
    changes = _changes_of_areas(skeleton, corners, 3 if is_like_bf else 4)
    count, faces = changes.shape[1], []
    for face in sorted(range(len(changes)), key=lambda face: face in summed):  # Gram-Schmidt, the held faces first
        if (length := np.linalg.norm(changes[face])) > _INDEPENDENT:
            direction = changes[face] / length
            changes -= np.outer(changes @ direction.conj(), direction)
            if face in summed:
                faces.append(face)
            else:
                count -= 1
    return GaugeFreedom(count, faces)
