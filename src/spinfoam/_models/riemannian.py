"""The five models."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from . import _spins
from ._core.factorials import LARGEST_TWO_J
from ._model import Model
from ._row import Recipe
from ._spins import FACE, HALF, WHOLE, Array, Spins

_LARGEST_DENOMINATOR = 1000


def _balanced(_: Model, j: Array) -> tuple[Array, Array]:
    return j // 2, j // 2


class BC(Model):
    """The Barrett-Crane model. A face labelled j carries (j/2, j/2): j is the "2j" of the 10j literature.

    >>> BC().vertex(1, exact=True)
    mpq(7,18)
    """

    _recipe, _units, _sides = Recipe("BC", "squared", "j"), (FACE, WHOLE), _balanced
    _offers = ("boundary states", "the studies")


class EPR(Model):
    """The Engle-Pereira-Rovelli model: faces as in BC, and an SU(2) spin i on each tetrahedron."""

    _recipe, _units, _sides = Recipe("EPR", "fused", "ji"), (FACE, WHOLE), _balanced
    _offers = ("boundary states", "the studies", "coherent_vertex", "fusion", "vertex_tensor")


class FK(Model):
    """The Freidel-Krasnov model: the labels of EPR, and an SU(2) spin k ≤ j on each side of each face."""

    _recipe, _units, _sides = Recipe("FK", "fused", "jik", damped=True), (FACE, WHOLE), _balanced
    _offers = ("boundary states", "the studies", "fusion")


class BF(Model):
    """SU(2) BF theory. j and i are whole or half-whole spins, and the normalized vertex is the 15j symbol."""

    _recipe, _units = Recipe("BF", "single", "ji"), (HALF, HALF)
    _offers = ("coherent_vertex", "vertex_tensor")

    def _sides(self, j: Array) -> tuple[Array, Array]:
        return j, np.zeros_like(j)


def _rational(gamma: Any) -> Fraction:
    mend = "write a rational number that is at least 0 and is not 1, such as Fraction(1, 3)"
    try:
        if hasattr(gamma, "denominator"):
            value = Fraction(int(gamma.numerator), int(gamma.denominator))
        elif isinstance(gamma, str):
            value = Fraction(gamma)
        else:
            value = Fraction(float(gamma)).limit_denominator(_LARGEST_DENOMINATOR)
            if not math.isclose(value, gamma, rel_tol=1e-15):
                raise ValueError
    except (TypeError, ValueError, ArithmeticError):
        raise ValueError(f"gamma is {gamma!r}; {mend}") from None
    if value < 0 or value == 1 or max(value.numerator, value.denominator) > LARGEST_TWO_J:
        raise ValueError(f"gamma is {gamma!r}; {mend}, with terms up to {LARGEST_TWO_J:,}")
    return value


class EPRL(Model):
    """The Riemannian EPRL model. A face of SU(2) spin j carries (|1 - γ| j/2, (1 + γ) j/2).

    >>> EPRL(0).vertex(1, 2, exact=True) == EPR().vertex(1, 2, exact=True)
    True
    """

    _recipe, _units = Recipe("EPRL", "fused", "ji"), (HALF, HALF)
    _offers = ("coherent_vertex", "fusion", "vertex_tensor")

    def __init__(self, gamma: Any) -> None:
        self._gamma = _rational(gamma)

    @property
    def gamma(self) -> Fraction:
        return self._gamma

    def __repr__(self) -> str:
        return f"EPRL(gamma={str(self._gamma)!r})"

    def _sides(self, j: Array) -> tuple[Array, Array]:
        share = (1 + self._gamma) / 2
        plus = j // share.denominator * share.numerator
        return abs(j - plus), plus

    def _checked_j(self, j: Spins, width: int | None) -> Array:
        share = (1 + self._gamma) / 2
        step = share.denominator

        def mend(value: float) -> str:
            below = int(2 * value // step) * step
            return (
                f"gamma = {self._gamma} needs (1 + gamma) j to be whole; "
                f"the nearest allowed spins are {_spins.show(below)} and {_spins.show(below + step)}"
            )

        return _spins.check(j, "j", _spins.Unit(2, step, mend, int(LARGEST_TWO_J / max(Fraction(1), share))), width)
