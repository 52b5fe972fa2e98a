"""Operators as users write them: sums of products of factors, each on one tetrahedron."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._foams.triangulations.triangulation import Name, leg_name
from .._labels.annotations import Array, Spins
from .._labels.coupling import channels
from .._labels.spins import HALF, count, single_row
from .._recipes.bf import BFRecipe
from .._running.memory import require
from . import matrices
from .terms import MatrixTerm, states_of

# The kinds of factor, as pickles hold them.
ANGLE, VOLUME, MATRIX, POWER, FACES = "angle", "volume", "matrix", "power", "faces"

_HERMITIAN = 1e-13  # by which a matrix may differ from its adjoint, relative to its largest entry
_ZERO = 1e-13  # an eigenvalue, relative to the matrix's largest entry, below which it is given as 0
_MATRIX_BYTES = 80  # for each entry of one tetrahedron's matrix, while it is made

# A factor of a product is one of
#     (ANGLE, a tetrahedron, its two faces or ()),
#     (VOLUME, a tetrahedron, ()),
#     (MATRIX, a tetrahedron, an array),
#     (POWER, an exponent, the monomials of the sum that is raised to it),
#     (FACES, None, a mapping from the labels of faces to functions of their spins).
Local = tuple[str, Any, Any]
Monomial = tuple[complex, tuple[Local, ...]]  # a coefficient, and factors from left to right


def _number(value: Any) -> Any:
    """A value as a float or a complex number; None if it is no number."""
    if not isinstance(value, numbers.Number):
        return None
    number: Any = value
    if not np.isfinite(number := complex(number)):
        raise ValueError(f"an operator cannot be combined with {value!r}; write a finite number")
    return number if number.imag else number.real


def _bracketed(monomials: list[Monomial]) -> list[Monomial]:
    """A sum as a single factor, so that a product does not expand it."""
    return monomials if len(monomials) == 1 else [(1.0, ((POWER, 1, monomials),))]


class BoundarySpace(Protocol):
    """What an operator needs of a `WaveFunction`: the spins and the states of its open tetrahedra."""

    def _terms(self, operator: "Operator") -> list[MatrixTerm]: ...


class Operator:
    """A matrix on the intertwiners of one boundary tetrahedron, in the order of its axis in a `WaveFunction`.

    Operators add and multiply, with each other and with numbers; `*` and `@` are the same product.

    In `model.expectation`, a tetrahedron is named by its number in the vertex. An operator may there be multiplied
    by functions of the faces, as in `Angle(0) * {"j0": f}`.

    >>> psi = BF().wave_function(Triangulation([range(5)]), boundary=0.5)
    >>> first = Operator((1, 2, 3, 4), [[1, 0], [0, 0]])
    >>> round(psi.mean(3 * first + 1), 6)
    2.5
    """

    __array_ufunc__ = None  # so that a NumPy number times an operator is the operator's product

    def __init__(self, tetrahedron: Name | int, matrix: ArrayLike) -> None:
        try:
            array = np.array(matrix, complex)
        except (TypeError, ValueError):
            raise TypeError("matrix is not an array of numbers; give a square one") from None
        if array.ndim != 2 or array.shape[0] != array.shape[1] or not np.isfinite(array).all():
            raise ValueError(f"matrix has shape {array.shape}; give a square one, with finite entries")
        self._monomials: list[Monomial] = [(1.0, ((MATRIX, tetrahedron, array if array.imag.any() else array.real),))]

    @staticmethod
    def _of(monomials: Sequence[Monomial]) -> "Operator":
        operator = Operator.__new__(Operator)
        operator._monomials = list(monomials)
        return operator

    @staticmethod
    def _monomials_of(other: Any) -> list[Monomial] | None:
        """The monomials of an operator, of a mapping of functions of faces, or of a number; None for anything else."""
        if isinstance(other, Operator):
            return other._monomials
        if isinstance(other, Mapping):
            return [(1.0, ((FACES, None, dict(other)),))]
        return None if (number := _number(other)) is None else [(number, ())]

    def __add__(self, other: "Operator | complex") -> "Operator":
        if (more := self._monomials_of(other)) is None:
            return NotImplemented
        return self._of(self._monomials + more)

    def __mul__(self, other: "Operator | complex | Mapping[str, Any]") -> "Operator":
        if (right := self._monomials_of(other)) is None:
            return NotImplemented
        left = self._monomials
        if isinstance(other, Operator):
            left, right = _bracketed(left), _bracketed(right)
        return self._of([(a * b, first + second) for a, first in left for b, second in right])

    def __radd__(self, other: complex) -> "Operator":
        return self.__add__(other)

    def __rmul__(self, other: complex | Mapping[str, Any]) -> "Operator":
        return self.__mul__(other)

    def __matmul__(self, other: "Operator") -> "Operator":
        return self.__mul__(other)

    def __neg__(self) -> "Operator":
        return self * -1

    def __sub__(self, other: "Operator | complex") -> "Operator":
        return self + -other

    def __rsub__(self, other: complex) -> "Operator":
        return -self + other

    def __truediv__(self, other: complex) -> "Operator":
        return NotImplemented if (number := _number(other)) is None else self * (1 / number)

    def __pow__(self, power: int) -> "Operator":
        power = count(power, "the power", 0)
        return self._of([(1.0, ((POWER, power, self._monomials),) if power else ())])

    def matrix(self, psi: BoundarySpace) -> Array:
        """The operator's matrix at the spins of `psi`. Several tetrahedra make a Kronecker product, in psi's order.

        Returns:
            A square array.

        >>> psi = BF().wave_function(Triangulation([range(5)]), boundary=0.5)
        >>> Angle((1, 2, 3, 4)).matrix(psi).round(4)
        array([[-1.    ,  0.    ],
               [ 0.    ,  0.3333]])
        """
        terms = psi._terms(self)
        return np.asarray(sum(term.matrix(states_of(terms)) for term in terms))

    def spectrum(self, psi: BoundarySpace) -> Array:
        """The eigenvalues of `matrix(psi)`, in increasing order. They are real if it is Hermitian.

        Returns:
            An array.

        >>> psi = BF().wave_function(Triangulation([range(5)]), boundary=1)
        >>> Volume((1, 2, 3, 4)).spectrum(psi).round(4)
        array([0.    , 0.6204, 0.6204])
        """
        return _spectrum(self.matrix(psi))

    def __repr__(self) -> str:
        return _text_of(self._monomials)


def _spectrum(matrix: Array) -> Array:
    size = abs(matrix).max()
    if abs(matrix - matrix.conj().T).max() > _HERMITIAN * size:
        return np.sort(np.linalg.eigvals(matrix))
    values = np.linalg.eigvalsh(matrix)
    return np.where(abs(values) < _ZERO * size, 0.0, values)


def _text_of(monomials: Sequence[Monomial]) -> str:
    """A sum of monomials, written as a user would."""

    def factor(local: Local) -> str:
        if local[0] == POWER:
            _, power, base = local
            return f"({_text_of(base)})" + (f" ** {power}" if power != 1 else "")
        kind, tetrahedron, detail = local
        if kind == FACES:
            return repr(detail)
        if kind == MATRIX:
            return f"Operator({tetrahedron!r}, <{len(detail)} by {len(detail)}>)"
        return f"{kind.title()}({', '.join(map(repr, (tetrahedron, *detail)))})"

    products = []
    for number, factors in monomials:
        coefficient = [f"{number:g}"] if number != 1 or not factors else []
        products.append(" * ".join([*coefficient, *map(factor, factors)]))
    return " + ".join(products)


def _four_faces(j: Spins) -> list[int]:
    """A user's four spins of a lone tetrahedron as twice-spins, checked to couple and to give a matrix that fits."""
    faces = single_row(j, "j", HALF, 4)
    if not (states := len(channels(*faces))):
        raise ValueError(
            f"j is {j!r}, and these four spins do not couple; write some whose sum is whole, and at least twice each"
        )
    require("this matrix", _MATRIX_BYTES * states * states)
    return faces


class Angle(Operator):
    """The cosine between the outward normals of two faces of a boundary tetrahedron: J_1·J_2 / |J_1||J_2|.

    By default the faces are the first two of `foam.faces_of(tetrahedron)`. A regular tetrahedron has −1/3.
    In `model.expectation`, a face is the number of the tetrahedron beyond it, or a label such as "j5". The default
    for tetrahedron e is then e + 1 and e + 2, and the angle counts as 0 wherever one of the two has spin 0.

    >>> psi = BF().wave_function(Triangulation([range(5)]), boundary=1)
    >>> round(psi.mean(Angle((1, 2, 3, 4), (1, 2, 3), (2, 3, 4))), 6)
    -0.333333
    """

    def __init__(self, tetrahedron: Name | int, face: Any = None, other_face: Any = None) -> None:
        if (face is None) != (other_face is None):
            raise TypeError("an angle is between two faces; give both face and other_face, or neither")
        faces = () if face is None else (leg_name(face), leg_name(other_face))
        self._monomials = [(1.0, ((ANGLE, tetrahedron, faces),))]

    @staticmethod
    def matrix_of(j: Spins, first: int = 0, second: int = 1) -> Array:
        """The cosine between two faces, by their places in j, of a lone tetrahedron with four ordinary spins j.

        Returns:
            A square array, on BF's unit-norm intertwiners that couple the first two faces to the last two.

        >>> abs(Angle.matrix_of(0.5, 0, 2)).round(4)
        array([[0.    , 0.5774],
               [0.5774, 0.6667]])
        """
        faces = _four_faces(j)
        legs = count(first, "first", 0), count(second, "second", 0)
        if max(legs) > 3 or first == second:
            raise ValueError(f"first is {first} and second is {second}; write two different numbers from 0 to 3")
        if zeros := [leg for leg in legs if not faces[leg]]:
            raise ValueError(f"j[{zeros[0]}] is 0, and such a face has no normal; ask for the angle of two others")
        return matrices.angle(BFRecipe(), faces, *legs)

    @staticmethod
    def spectrum_of(j: Spins, first: int = 0, second: int = 1) -> Array:
        """The eigenvalues of `matrix_of`, in increasing order.

        Returns:
            An array.

        >>> Angle.spectrum_of(1).round(4)
        array([-1. , -0.5,  0.5])
        """
        return _spectrum(Angle.matrix_of(j, first, second))


class Volume(Operator):
    """The volume of a boundary tetrahedron, (√2/3) √|J_1·(J_2 × J_3)|, in units of (8πγℓ²)^(3/2).

    >>> psi = BF().wave_function(Triangulation([range(5)]), boundary=0.5)
    >>> round(psi.mean(Volume((1, 2, 3, 4))), 6)
    0.310202
    """

    def __init__(self, tetrahedron: Name | int) -> None:
        self._monomials = [(1.0, ((VOLUME, tetrahedron, ()),))]

    @staticmethod
    def matrix_of(j: Spins) -> Array:
        """The volume of a lone tetrahedron with four ordinary spins j.

        Returns:
            A square array, on BF's unit-norm intertwiners that couple the first two faces to the last two.

        >>> Volume.matrix_of(0.5).diagonal().round(4)
        array([0.3102, 0.3102])
        """
        return matrices.volume(BFRecipe(), _four_faces(j))

    @staticmethod
    def spectrum_of(j: Spins) -> Array:
        """The eigenvalues of `matrix_of`, in increasing order.

        Returns:
            An array.

        >>> Volume.spectrum_of([6, 6, 6, 7])[::2].round(4)
        array([1.8276, 3.204 , 4.225 , 5.1328, 5.9891, 6.8174])
        """
        return _spectrum(Volume.matrix_of(j))
