"""The five Riemannian models."""

import functools
import math
from fractions import Fraction
from typing import Any

from .._core.symbols.factorials import LARGEST_TWO_J
from .._labels.roots import checked_r
from .._recipes.bc import BCRecipe, DeformedBCRecipe
from .._recipes.bf import BFRecipe
from .._recipes.eprl import EPRLRecipe, EPRRecipe
from .._recipes.fk import FKRecipe
from .._recipes.riemannian import RiemannianRecipe
from .fixed_spins import FixedSpinCalls
from .model import Model

_LARGEST_DENOMINATOR = 1000  # of the fraction that a float for gamma may stand for
_PLAIN_BC = BCRecipe()
_deformed_bc_recipe = functools.lru_cache(maxsize=8)(DeformedBCRecipe)


class RiemannianModel(FixedSpinCalls, Model):
    """A model that is made of SU(2) 15j symbols."""


class BC(RiemannianModel):
    """The Barrett-Crane model, whose vertex is the 10j symbol. Its tetrahedra have no labels of their own.

    A face labelled j carries the representation (j/2, j/2) of Spin(4). So j is a whole number, a twice-spin: the "2j"
    of the 10j literature.

    With `r`, it is the model at the root of unity q = exp(iπ/r), after arXiv:0704.0278. Its j go up to r - 2, so its
    state sums are finite and need no cutoff. It has no exact results, and takes no boundary states.

    >>> BC().vertex(1, exact=True), round(BC(r=5).vertex(1), 6)
    (mpq(7,18), 0.957428)
    """

    _r: int | None = None

    def __init__(self, r: int | None = None) -> None:
        if r is not None:
            self._r = checked_r(r)

    @property
    def r(self) -> int | None:
        """The r of the model's root of unity; None at q = 1."""
        return self._r

    @property
    def _recipe(self) -> RiemannianRecipe:
        return _PLAIN_BC if self._r is None else _deformed_bc_recipe(self._r)

    @property
    def _parameters(self) -> dict[str, Any]:
        return {} if self._r is None else {"r": self._r}

    def __repr__(self) -> str:
        return "BC()" if self._r is None else f"BC(r={self._r})"


class EPR(RiemannianModel):
    """The Engle-Pereira-Rovelli model.

    A face labelled j carries the representation (j/2, j/2) of Spin(4), so j is a whole number, a twice-spin. Each
    tetrahedron has an intertwiner i, which is an ordinary whole spin of SU(2).

    >>> EPR().vertex(1, 1, exact=True)
    mpq(27,256)
    """

    _recipe = EPRRecipe()


class FK(RiemannianModel):
    """The Freidel-Krasnov model.

    It has the labels of `EPR`: a twice-spin j on each face, and an intertwiner i on each tetrahedron. Each tetrahedron
    also has a whole SU(2) spin k ≤ j on each of its four faces, and i couples those k.

    >>> FK().vertex(1, 1, 1, exact=True)
    mpq(27,256)
    """

    _recipe = FKRecipe()


class BF(RiemannianModel):
    """SU(2) BF theory, the topological model whose normalized vertex is the 15j symbol.

    Each face has a spin j, and each tetrahedron an intertwiner i. Both are ordinary spins, whole or half-whole.

    >>> round(BF().vertex(1, 1, normalized=True), 8)
    -0.04811252
    """

    _recipe = BFRecipe()


class EPRL(RiemannianModel):
    """The Riemannian model of Engle, Pereira, Rovelli and Livine.

    A face of SU(2) spin j carries the representation (|1 - γ| j/2, (1 + γ) j/2) of Spin(4), so (1 + γ) j must be
    whole. The face spins j and the intertwiners i are ordinary spins.

    Args:
        gamma: The Immirzi parameter γ: a rational number, such as 3, 0.5, "1/3" or a Fraction. It must be at least 0,
            and not 1.

    >>> EPRL(0).vertex(1, 2, exact=True) == EPR().vertex(1, 2, exact=True)
    True
    """

    def __init__(self, gamma: Any) -> None:
        self._gamma = _rational(gamma)

    @property
    def gamma(self) -> Fraction:
        """The Immirzi parameter."""
        return self._gamma

    @property
    def _recipe(self) -> RiemannianRecipe:
        return _eprl_recipe(self._gamma.numerator, self._gamma.denominator)

    @property
    def _parameters(self) -> dict[str, Any]:
        return {"gamma": float(self._gamma)}

    def __repr__(self) -> str:
        return f"EPRL(gamma={str(self._gamma)!r})"


def _rational(gamma: Any) -> Fraction:
    """A user's gamma as a checked fraction. A float must be a simple fraction to within its rounding."""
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


@functools.lru_cache
def _eprl_recipe(numerator: int, denominator: int) -> RiemannianRecipe:
    return EPRLRecipe(Fraction(numerator, denominator))
