"""The logarithm of each wedge's integrand, with its first and second derivatives.

Each matrix M of a wedge moves to M exp(X), where X is linear in the wedge's variables. In a bracket, move every exp(X)
to the left, and take a basis whose first vector is what the bracket's product makes of (1, 0). Then

    log bracket = its value + Σ X₀₀ + Σ X₀₁ Y₁₀ over the X that stand before a Y + ½ Σ X₀₁ X₁₀ + …
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._labels.annotations import Array
from .critical_points import Frames, dagger, inverse
from .wedges import A, B, P, Q, WedgeForm, Z

_TINY = 1e-100  # is added to x, to keep sinh(x)/x defined at zero


class WedgeSeries(NamedTuple):
    """The exponent of each wedge to second order, for each unit of j."""

    brackets: Array  # [wedge, bracket]: their values, and not their logarithms
    gradient: Array  # [wedge, variable]
    hessian: Array  # [wedge, variable, variable]


def _product(first: Array, second: Array) -> Array:
    """The products of many pairs of 2 by 2 matrices. This is faster than NumPy's, which takes them one at a time."""
    return np.asarray(first[..., :1] * second[..., :1, :] + first[..., 1:] * second[..., 1:, :])


def real_matrices(form: WedgeForm, frames: Frames, eigenvalues: Sequence[Array]) -> Array:
    """The matrices [wedge, place, 2, 2] at a real critical point, from the λ of each free side.

    A wedge depends only on g_a⁻¹ g_b. So each has its own copy of the elements, with g_a = 1.
    """
    matrices = np.zeros((len(frames.p), len(form.generators), 2, 2), complex)
    matrices[:, P] = matrices[:, Z] = frames.p
    matrices[:, Q] = frames.q
    for side, own in enumerate(form.side_eigenvalues(eigenvalues)):
        matrices[:, A + 2 * side] = np.eye(2)
        matrices[:, B + 2 * side] = frames.p * np.stack([own, 1 / own], axis=1)[:, None] @ dagger(frames.q)
    return matrices


def moved_matrices(form: WedgeForm, matrices: Array, variables: Array) -> Array:
    """M exp(X) for each matrix, given the variables [wedge, variable]."""
    x = (variables @ form.generators.swapaxes(0, 1).reshape(variables.shape[1], -1)).reshape(matrices.shape)
    root = np.sqrt(x[..., :1, :1] ** 2 + x[..., :1, 1:] * x[..., 1:, :1]) + _TINY
    return np.asarray(np.cosh(root) * matrices + np.sinh(root) / root * _product(matrices, x))


def wedge_series(form: WedgeForm, matrices: Array) -> WedgeSeries:
    """The brackets of each wedge, and the derivatives of its exponent, at the `matrices` [wedge, place, 2, 2]."""
    count, inverses = len(matrices), inverse(matrices)
    values, gradient, raising, lowering = [], 0, [], []
    for factors, power in form.brackets:
        product = np.broadcast_to(np.eye(2), (count, 2, 2))
        leading = []  # for each factor, the product of all that stands before its exponential
        for place, is_inverse in factors:  # exp(−X) stands before an inverse, and exp(X) after any other matrix
            before, product = product, _product(product, (inverses if is_inverse else matrices)[:, place])
            leading.append(before if is_inverse else product)
        values.append(product[:, 0, 0])
        in_basis = np.array(leading)  # the next line takes these to the basis of the module's docstring
        in_basis[:, :, 1] -= (product[:, 1, 0] / product[:, 0, 0])[:, None] * in_basis[:, :, 0]
        back = inverse(in_basis)
        generators = np.array([form.generators[place] * (-1 if is_inverse else 1) for place, is_inverse in factors])
        generators = generators.reshape(len(factors), -1, 4).swapaxes(1, 2)
        # The entries X₀₀, X₀₁ and X₁₀ in that basis, each as [factor, wedge, variable].
        diagonal, upper, lower = (
            (in_basis[:, :, row, :, None] * back[:, :, None, :, column]).reshape(-1, count, 4) @ generators
            for row, column in ((0, 0), (0, 1), (1, 0))
        )
        gradient += power * diagonal.sum(axis=0)
        raising.append(power * (upper.cumsum(axis=0) - upper / 2))
        lowering.append(lower)
    half = np.concatenate(raising).transpose(1, 2, 0) @ np.concatenate(lowering).swapaxes(0, 1)
    return WedgeSeries(np.transpose(values), np.asarray(gradient), half + half.swapaxes(1, 2))
