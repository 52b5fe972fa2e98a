"""The five Riemannian models."""

import functools
import math
from fractions import Fraction
from typing import Any

from .._core.symbols.factorials import LARGEST_TWO_J
from .._labels.batches import Labels
from .._labels.pent import DIHEDRAL
from .._labels.spins import FACE, HALF, WHOLE, Unit, show
from .._recipes.recipe import DampedFoam, FoamRecipe, FusedFoam, SingleFoam, SquaredFoam
from .._recipes.riemannian import FusedSymbols, Recipe, SingleSymbol, SquaredSymbol
from .description import Feature
from .model import Model

_LARGEST_DENOMINATOR = 1000  # of a gamma that is given as a float


class _Riemannian(Model):
    @property
    def _labels(self) -> Labels:
        return self._recipe.labels


class BC(_Riemannian):
    """The Barrett-Crane model. A face labelled j carries (j/2, j/2): j is the "2j" of the 10j literature.

    >>> BC().vertex(1, exact=True)
    mpq(7,18)
    """

    _recipe = SquaredSymbol(Labels("BC", j=FACE))
    _foam_recipe = SquaredFoam()
    _offers = frozenset({Feature.STATES, Feature.ASYMPTOTICS})
    _gaussian_phase = DIHEDRAL + math.pi


class EPR(_Riemannian):
    """The Engle-Pereira-Rovelli model: faces as in BC, and an SU(2) spin i on each tetrahedron."""

    _recipe = FusedSymbols(Labels("EPR", j=FACE, i=WHOLE))
    _foam_recipe = FusedFoam()
    _offers = frozenset({Feature.STATES, Feature.ASYMPTOTICS, Feature.COHERENT, Feature.FUSION, Feature.TENSOR})
    _gaussian_phase = DIHEDRAL


class FK(_Riemannian):
    """The Freidel-Krasnov model: the labels of EPR, and an SU(2) spin k ≤ j on each side of each face."""

    _recipe = FusedSymbols(Labels("FK", j=FACE, i=WHOLE, k=WHOLE), damped=True)
    _foam_recipe = DampedFoam()
    _offers = frozenset({Feature.STATES, Feature.ASYMPTOTICS, Feature.FUSION})
    _gaussian_phase = DIHEDRAL + math.pi


class BF(_Riemannian):
    """SU(2) BF theory. j and i are whole or half-whole spins, and the normalized vertex is the 15j symbol."""

    _recipe = SingleSymbol(Labels("BF", j=HALF, i=HALF))
    _foam_recipe = SingleFoam()
    _offers = frozenset({Feature.STATES, Feature.COHERENT, Feature.TENSOR})
    _gaussian_phase = DIHEDRAL


class EPRL(_Riemannian):
    """The Riemannian EPRL model. A face of SU(2) spin j carries (|1 - γ| j/2, (1 + γ) j/2).

    `gamma` is a rational number, such as 3, 0.5, "1/3" or a Fraction. j and i are ordinary spins.

    >>> EPRL(0).vertex(1, 2, exact=True) == EPR().vertex(1, 2, exact=True)
    True
    """

    _offers = frozenset({Feature.STATES, Feature.COHERENT, Feature.FUSION, Feature.TENSOR})

    def __init__(self, gamma: Any) -> None:
        self._gamma = _rational(gamma)

    @property
    def gamma(self) -> Fraction:
        """The Immirzi parameter."""
        return self._gamma

    @property
    def _recipe(self) -> Recipe:  # type: ignore[override]
        return _eprl_recipe(self._gamma.numerator, self._gamma.denominator)

    @property
    def _foam_recipe(self) -> FoamRecipe:  # type: ignore[override]
        share = self._recipe.plus_share
        return FusedFoam(share.numerator, share.denominator)

    @property
    def _gaussian_phase(self) -> float:  # type: ignore[override]
        """The saddle with opposite solutions on the two sides has γ Θ. At γ = 0 it has no phase, and EPR's is taken."""
        return float(self._gamma or 1) * DIHEDRAL

    def __repr__(self) -> str:
        return f"EPRL(gamma={str(self._gamma)!r})"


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


@functools.lru_cache
def _eprl_recipe(numerator: int, denominator: int) -> Recipe:
    gamma = Fraction(numerator, denominator)
    plus_share = (1 + gamma) / 2
    step = plus_share.denominator

    def mend(value: float) -> str:
        below = int(2 * value // step) * step
        return (
            f"gamma = {gamma} needs (1 + gamma) j to be whole; "
            f"the nearest allowed spins are {show(below)} and {show(below + step)}"
        )

    unit = Unit(2, step, mend, int(LARGEST_TWO_J / max(Fraction(1), plus_share)))
    return FusedSymbols(Labels("EPRL", j=unit, i=HALF), plus_share)
