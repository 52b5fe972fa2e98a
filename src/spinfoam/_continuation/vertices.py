"""The complex critical points of one coherent vertex, which descend from the real ones of data nearby."""

import itertools

import numpy as np

from .._labels.annotations import Array
from .._labels.pent import NODES, PAIRS
from .._saddles.brackets import moved_matrices, real_matrices
from .._saddles.critical_points import Frames, critical_points, dagger, frames_of, inverse
from .._saddles.terms import GaussianTerm
from .._saddles.variables import vertex_variables
from .._saddles.wedges import A, B, P, Q, WedgeForm
from .exponents import Exponent
from .nearest import real_data_near
from .paths import PathError, SaddlePath, distinct

_FROM_FIRST = [PAIRS.index((0, e)) for e in NODES[1:]]  # the faces of tetrahedron 0


def _turn(frames: Array, others: Array) -> Array:
    """The variables (x, y) that turn each frame's normal to that of another frame, by the shortest way."""
    up, down = (dagger(frames) @ others)[:, :, 0].T
    w = np.arctan2(abs(down), abs(up)) * np.exp(1j * np.angle(down / up))
    return np.column_stack([w.imag, -w.real])


def _elements(form: WedgeForm, matrices: Array) -> Array:
    """The five group elements of each side, from the wedges' own copies."""
    own = matrices[_FROM_FIRST].swapaxes(0, 1)
    sides = [[np.eye(2), *inverse(own[A + 2 * side]) @ own[B + 2 * side]] for side in range(form.side_count)]
    return np.array(sides).squeeze()


def complex_terms(form: WedgeForm, j: Array, normals: Array) -> list[GaussianTerm]:
    """The terms of a coherent vertex with any data near a geometry, for unit normals."""
    near = real_data_near(j, normals, form.has_boosts)
    frames, near_frames = frames_of(normals), frames_of(near.normals)

    # The frames at the start are the given ones, turned to the near normals. So turning them back ends with the phases
    # of the given normals.
    turns = np.zeros((len(PAIRS), form.generators.shape[1]))
    of_p_and_q = slice(form.first_frame_variable, form.first_frame_variable + 4)
    turns[:, of_p_and_q] = np.hstack(list(map(_turn, frames, near_frames)))
    turned = moved_matrices(form, real_matrices(form, frames, [np.ones(len(PAIRS))] * form.free_sides), turns)
    start = Frames(turned[:, P], turned[:, Q])
    points = critical_points(near.j, near.normals, start, form.has_boosts)

    exponent = Exponent(vertex_variables(form), faces=np.arange(len(PAIRS)), summed=[])
    ends = []
    for chosen in itertools.product(points, repeat=form.free_sides):
        point = exponent.point_at(real_matrices(form, start, [own.eigenvalues for own in chosen]), near.j)
        try:
            end = SaddlePath(exponent, point, j, turns=-turns).followed()
        except PathError as error:
            raise ValueError(
                f"these spins and normals have no leading term that can be trusted: {error}. "
                "Use coherent_vertex, or data nearer to a simplex that is far from flat"
            ) from None
        assert end is not None
        ends.append(end)
    kept = [ends[n] for n in distinct(exponent, ends)]
    return [GaussianTerm(end.action, end.log_coefficient, _elements(form, end.point.matrices)) for end in kept]
