"""Which of a foam's symmetries a sum may use, and what they do to its open intertwiners."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from ..._labels.annotations import Array
from ..._results.arrays import apply_matrix
from ..._running.run import ROUNDING
from ..triangulations.skeleton import Node, Skeleton, Symmetry, moved_wedge
from .summand import Summand

_MOST_SIMPLICES = 200  # listing the symmetries of a larger foam may take longer than they save
_ROUNDINGS = 4  # the error of each change of basis, in units of ROUNDING


def trivial(summand: Summand) -> list[Symmetry]:
    """The group that has only the identity."""
    return [tuple((simplex, summand.skeleton.graph.identity) for simplex in range(len(summand.foam)))]


def usable(summand: Summand, most_simplices: float = _MOST_SIMPLICES) -> list[Symmetry]:
    """The symmetries that keep the fixed spins, the weights, the vertices, and each observed or clustered face."""
    if summand.supports and summand.recipe.intertwiners.indices:
        return trivial(summand)
    if not (summand.summed and summand.top) or len(summand.foam) > most_simplices:
        return trivial(summand)
    observed = [face for faces, _ in (*(summand.observable or ()), *summand.clusters) for face in faces]
    amplitudes = {face: n for n, weights in enumerate(summand.face_weights) for face in weights.faces}
    may_relabel = summand.vertex_weight is None or summand.vertex_weight.assumed.is_symmetric
    found = []
    for symmetry in summand.foam.symmetries:
        orders = {order for _, order in symmetry} - {summand.skeleton.graph.identity}
        if orders and not (may_relabel and all(map(summand.recipe.is_kept_by, orders))):
            continue
        images = summand.skeleton.moved_faces(symmetry)
        keeps_spins = all(summand.fixed.get(images[face]) == spin for face, spin in summand.fixed.items())
        keeps_weights = all(amplitudes.get(images[face]) == n for face, n in amplitudes.items())
        if keeps_spins and keeps_weights and all(images[face] == face for face in observed):
            found.append(symmetry)
    return found


def _turned_faces(skeleton: Skeleton, symmetry: Symmetry) -> list[int]:
    """The boundary faces whose images under a symmetry run against the direction of the face that they land on."""
    turned = []
    for face, (wedges, inner, _) in enumerate(skeleton.faces):
        if not inner:
            start = moved_wedge(wedges[0], symmetry)
            if start != skeleton.faces[skeleton.face_of(start)].wedges[0]:
                turned.append(face)
    return turned


def average(summand: Summand, symmetries: Sequence[Symmetry], values: Array, errors: Array) -> tuple[Array, Array]:
    """The mean over the images of a tensor whose last axes are the indices of all boundary nodes, and its errors.

    Summing one labelling of each orbit, times the size of the orbit, and then averaging gives the whole sum.
    """
    skeleton, intertwiners = summand.skeleton, summand.recipe.intertwiners
    leading = values.ndim - summand.index_count(summand.boundary)
    total, total_errors = np.zeros_like(values), np.zeros_like(errors)
    errors = errors + _ROUNDINGS * ROUNDING * (values.ndim - 1 + len(symmetries) ** 0.5) * abs(values)
    change_of = functools.cache(intertwiners.basis_matrix)
    for symmetry in symmetries:
        image, image_errors = values, errors
        targets: list[int] = []
        for node, spins, *_ in summand.boundary:
            simplex, vertices = symmetry[node.simplex]
            moved = Node(simplex, vertices[node.facet])
            change = change_of(tuple(spins), skeleton.graph.leg_map(node.facet, moved.facet, vertices))
            first = leading + summand.index_count(summand.boundary[: skeleton.boundary.index(moved)])
            for index in range(len(intertwiners.indices)):
                image = apply_matrix(change, image, leading + len(targets))
                image_errors = apply_matrix(abs(change), image_errors, leading + len(targets))
                targets.append(first + index)
        sign = math.prod(intertwiners.flipped_sign(summand.fixed[face]) for face in _turned_faces(skeleton, symmetry))
        total += sign * np.moveaxis(image, range(leading, values.ndim), targets)
        total_errors += np.moveaxis(image_errors, range(leading, values.ndim), targets)
    return total / len(symmetries), total_errors / len(symmetries)
