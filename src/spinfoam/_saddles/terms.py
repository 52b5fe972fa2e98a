"""The Gaussian integral round each real critical point of a coherent vertex. Here j are ordinary spins."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._labels.annotations import Array, Complexes
from .._labels.pent import NODES, faces_of
from .._results.wrappers import AccuracyWarning, no_tuple_arithmetic
from .._running.warning import warn
from .brackets import WedgeSeries, real_matrices, wedge_series
from .critical_points import CriticalPoint, Frames, critical_points, degenerate, frames_of
from .variables import Variables, dense_hessian, log_gaussian, vertex_variables
from .wedges import WedgeForm, su2_wedge

_SINGULAR = 1e-7  # a Hessian's least singular value over its largest, below which it counts as singular
_MERGED = 0.1  # that ratio over the root of the normals' error, below which a lone point may be two that have merged
_LARGEST_SHIFT = 0.1  # the relative error of a coefficient, from the normals' error, beyond which they are refused
_NOTICEABLE = 1e-2  # the relative error of a term, beyond which there is a warning


@no_tuple_arithmetic
class Saddle(NamedTuple):
    """A critical point. Its share of the leading term is `coefficient * exp(1j * action)`.

    The action has the phases of the normals' spinors in it, and counts modulo 2π. At a real point it is a float, and
    linear in the spins. At a complex point, its imaginary part is the exponent by which the term is suppressed.

    `elements` are the group elements of the five tetrahedra as 2 by 2 matrices, with the first fixed at 1.
    For EPR and Riemannian EPRL they have a first axis for the minus and the plus side. A complex point of the
    Lorentzian model has such an axis too, for g and for what (g†)⁻¹ has become.
    """

    action: Any
    coefficient: complex
    elements: Complexes


class GaussianTerm(NamedTuple):
    """A `Saddle` that holds the logarithm of its coefficient, which cannot underflow."""

    action: complex
    log_coefficient: complex
    elements: Complexes


def _expansion(
    form: WedgeForm, j: Array, frames: Frames, points: Sequence[CriticalPoint]
) -> tuple[Variables, WedgeSeries, Array]:
    """A vertex's variables, its wedges' series and its Hessian, at one critical point for each free side."""
    variables = vertex_variables(form)
    series = wedge_series(form, real_matrices(form, frames, [point.eigenvalues for point in points]))
    return variables, series, dense_hessian(variables.of_wedges, j[:, None, None] * series.hessian, variables.count)


def _term(form: WedgeForm, j: Array, frames: Frames, points: tuple[CriticalPoint, ...]) -> GaussianTerm:
    """The term of one critical point for each free side.

    The eigenvalues of the Gaussian lie to the right of the imaginary axis, so each takes its principal root.
    """
    variables, series, hessian = _expansion(form, j, frames, points)
    logs = np.log(series.brackets)
    log_integral = log_gaussian(np.log(np.linalg.eigvals(-hessian)).sum(), variables.count)
    return GaussianTerm(
        math.fsum(j * (logs @ form.powers).imag),
        complex(variables.log_measure + form.log_slow_factors(j, logs) + log_integral),
        np.array([point.elements for point in points]).squeeze(),
    )


def _regular_points(j: Array, normals: Array, boosts: bool) -> tuple[Frames, list[CriticalPoint]]:
    """The faces' frames and the critical points of some normals. It raises ValueError if a point is degenerate.

    The test is the same in every model: the Hessian of SU(2), continued to complex points, is singular just where the
    equations are.
    """
    frames = frames_of(normals)
    points = critical_points(j, normals, frames, boosts)
    miss = max(point.miss for point in points)
    are_two = len(points) > 1
    shift = miss / points[0].distance_from(points[1]) ** 2 if are_two else 0  # the relative error of a coefficient
    for point in points:
        _, _, hessian = _expansion(su2_wedge(), j, frames, [point])
        sizes = np.linalg.svd(hessian, compute_uv=False)
        least = _SINGULAR if are_two else max(_SINGULAR, _MERGED * math.sqrt(miss))
        if sizes[-1] < least * sizes[0] or shift > _LARGEST_SHIFT:
            raise degenerate("the Hessian at their critical point is singular, within the error of the normals")
    if (error := shift + j.max() * miss * miss) > _NOTICEABLE:
        warn(
            f"the normals miss their equations by {miss:.1g}, which may move the "
            f"leading term by {error:.1g} of its size; give them more digits",
            AccuracyWarning,
        )
    return frames, points


def real_terms(form: WedgeForm, j: Array, normals: Array) -> list[GaussianTerm]:
    """The terms of a coherent vertex's real critical points, for unit normals."""
    frames, points = _regular_points(j, normals, form.has_boosts)
    return [_term(form, j, frames, chosen) for chosen in itertools.product(points, repeat=form.free_sides)]


def face_phases(form: WedgeForm, frames: Frames, eigenvalues: Sequence[Array]) -> Array:
    """The angle by which a real point's term turns for each unit of each face's spin, given the λ of each free side."""
    brackets = wedge_series(form, real_matrices(form, frames, eigenvalues)).brackets
    return np.asarray((np.log(brackets) @ form.powers).imag)


def copies_cancel(steps: Array) -> bool:
    """Whether the copies of a point at −g cancel it, for ten spins that are counted in the model's steps."""
    odd = (steps % 2).astype(int)
    return any(odd[list(faces_of(e))].sum() % 2 for e in NODES)
