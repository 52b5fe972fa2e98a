"""Taylor series to second order, which give the Hessian of a formula with no finite differences."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._labels.annotations import Array


class Jet:
    """A complex function of some real variables near zero, for each of the ten faces.

    Its arrays are value[face], gradient[face, variable] and hessian[face, variable, variable].
    """

    __array_ufunc__ = None  # so that an array times a jet is the jet's product

    def __init__(self, value: Array, gradient: Array, hessian: Array) -> None:
        self.value = value
        self.gradient = gradient
        self.hessian = hessian

    @classmethod
    def linear(cls, gradient: Array) -> "Jet":
        faces, count = gradient.shape
        return cls(np.zeros(faces, complex), gradient, np.zeros((faces, count, count), complex))

    def __add__(self, other: Any) -> "Jet":
        if isinstance(other, Jet):
            return Jet(self.value + other.value, self.gradient + other.gradient, self.hessian + other.hessian)
        return Jet(self.value + other, self.gradient, self.hessian)

    def __mul__(self, other: Any) -> "Jet":
        """The other factor is a jet, a number, or a number for each face."""
        if not isinstance(other, Jet):
            column = np.reshape(other, (-1, 1))
            return Jet(self.value * other, self.gradient * column, self.hessian * column[:, None])
        first, second = self * other.value, other * self.value
        crossed = self.gradient[:, :, None] * other.gradient[:, None]
        hessian = first.hessian + second.hessian + crossed + crossed.swapaxes(1, 2)
        return Jet(first.value, first.gradient + second.gradient, hessian)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Jet":
        return Jet(-self.value, -self.gradient, -self.hessian)

    def __sub__(self, other: "Jet") -> "Jet":
        return self + -other

    def conjugate(self) -> "Jet":
        return Jet(self.value.conj(), self.gradient.conj(), self.hessian.conj())

    def log(self) -> "Jet":
        ratio = self * (1 / self.value)
        squares = ratio.gradient[:, :, None] * ratio.gradient[:, None]
        return Jet(np.log(self.value), ratio.gradient, ratio.hessian - squares)


Spinor = tuple[Any, Any]  # of jets or numbers


def exponential_on(generator: Array, spinor: Spinor) -> Spinor:
    """exp(X) times a spinor, where X = Σ variable · generator[face, variable] is a traceless 2 by 2 matrix."""
    corner, upper, lower = (Jet.linear(generator[:, :, row, column]) for row, column in ((0, 0), (0, 1), (1, 0)))
    even = 1 + 0.5 * (corner * corner + upper * lower)
    up, down = spinor
    return (even + corner) * up + upper * down, lower * up + (even - corner) * down


def inner(left: Sequence[Any], right: Sequence[Any]) -> Jet:
    product: Jet = left[0].conjugate() * right[0] + left[1].conjugate() * right[1]
    return product
