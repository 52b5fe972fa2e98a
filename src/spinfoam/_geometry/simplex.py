"""One flat 4-simplex, Euclidean or Lorentzian, from the squared lengths between its five vertices.

Tetrahedron e is opposite vertex e, and the face between tetrahedra a and b has the other three vertices.
The arithmetic is gmpy2's, with digits to spare. So a thin simplex loses none, and every machine gives the same bits.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import gmpy2
import numpy as np

from .._labels.annotations import Array
from .._labels.pent import NODES, PAIRS
from .._results.numbers import Real

BITS = 256

# A cell counts as flat if its squared volume magnifies the rounding of the lengths by this factor, since that rounding
# could then have made all of it.
_FLAT = 1e14

Matrix = list[list[Real]]


def others(*vertices: int) -> list[int]:
    """The vertices of the 4-simplex other than these."""
    return [v for v in NODES if v not in vertices]


def _cross(a: Sequence[Real], b: Sequence[Real]) -> list[Real]:
    return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]


def _dot(a: Sequence[Real], b: Sequence[Real]) -> Real:
    return sum(x * y for x, y in zip(a, b))


def _dual_basis(rows: Matrix) -> Matrix:
    """The cofactors of three rows of three numbers."""
    return [_cross(rows[1], rows[2]), _cross(rows[2], rows[0]), _cross(rows[0], rows[1])]


def _cofactors(gram: Matrix) -> Matrix:
    """The cofactors of a matrix with three or four rows."""
    if len(gram) == 3:
        return _dual_basis(gram)
    cofactors = [[0] * 4 for _ in gram]
    for row in range(4):
        for column in range(row, 4):
            first, second, third = (some[:column] + some[column + 1 :] for some in gram[:row] + gram[row + 1 :])
            minor = _dot(first, _cross(second, third))
            cofactors[row][column] = cofactors[column][row] = -minor if (row + column) % 2 else minor
    return cofactors


def _with_first(rows: Matrix) -> Matrix:
    """Some rows, with minus their sum put before them.

    The gradients of all barycentric coordinates add up to zero, so this gives the first gradient from the others.
    """
    return [[-sum(column) for column in zip(*rows)], *rows]


class Cell:
    """The Gram matrix, the volume and the barycentric gradients of a tetrahedron, or of the whole simplex."""

    def __init__(self, squares: Matrix, vertices: Sequence[int]) -> None:
        first, *rest = vertices
        self.gram = [[(squares[first][a] + squares[first][b] - squares[a][b]) / 2 for b in rest] for a in rest]
        cofactors = _cofactors(self.gram)
        self.determinant = _dot(self.gram[0], cofactors[0])
        self.volume = gmpy2.sqrt(abs(self.determinant)) / math.factorial(len(rest))

        # These are the inner products of the barycentric gradients, times the determinant. They are also minus its
        # derivatives by the squared lengths.
        self.gradients = _with_first([list(row) for row in zip(*_with_first(cofactors))])
        edges = itertools.combinations(enumerate(vertices), 2)
        sensitivity = sum(abs(self.gradients[m][n] * squares[a][b]) for (m, a), (n, b) in edges)
        self.is_flat = sensitivity >= _FLAT * abs(self.determinant)

    @property
    def is_spacelike(self) -> bool:
        """Whether a tetrahedron's Gram matrix is positive definite, by Sylvester's rule."""
        return bool(self.gram[0][0] > 0 and self.gradients[3][3] > 0 and self.determinant > 0)

    @property
    def has_one_time(self) -> bool:
        """Whether the simplex's Gram matrix has one negative eigenvalue, by Descartes' rule of signs."""
        gram = self.gram
        pairs = sum(gram[a][a] * gram[b][b] - gram[a][b] ** 2 for a, b in itertools.combinations(range(4), 2))
        triples = sum(self.gradients[n][n] for n in range(1, 5))
        coefficients = [1, sum(gram[n][n] for n in range(4)), pairs, triples, self.determinant]
        return sum(a * b < 0 for a, b in itertools.pairwise(filter(None, coefficients))) == 1

    def inward_normals(self) -> Matrix:
        """A spacelike tetrahedron's unit normals, in the positively oriented frame of Cholesky's factorisation."""
        gram = self.gram
        x = gmpy2.sqrt(gram[0][0])
        y = gmpy2.sqrt(self.gradients[3][3]) / x
        z = gmpy2.sqrt(self.determinant / self.gradients[3][3])
        edges = [[x, 0, 0], [gram[1][0] / x, y, 0], [gram[2][0] / x, -self.gradients[2][3] / (gram[0][0] * y), z]]
        normals = []
        for vector in _with_first(_dual_basis(edges)):
            length = gmpy2.sqrt(_dot(vector, vector))
            normals.append([component / length for component in vector])
        return normals


def _check(whole: Cell, tetrahedra: Sequence[Cell], name: Callable[[Sequence[int]], str]) -> None:
    """Raise ValueError unless the simplex has a volume, and all its tetrahedra are spacelike and have one too."""
    for e, tetrahedron in enumerate(tetrahedra):
        if tetrahedron.is_spacelike and not tetrahedron.is_flat:
            continue
        if whole.has_one_time and not (whole.is_flat or tetrahedron.is_flat):
            raise ValueError(
                f"the tetrahedron {name(others(e))} is timelike; give squared lengths that make every one spacelike"
            )
        raise ValueError(
            f"the squared lengths of {name(others(e))} make no tetrahedron with a volume; change one of them"
        )
    if whole.is_flat:
        raise ValueError(f"the squared lengths of {name(NODES)} make a 4-simplex with no volume; change one of them")


class FlatSimplex:
    """A flat 4-simplex. Its `areas` and its inner dihedral `angles` are in the order of a vertex's `j`."""

    def __init__(self, squares: Array, name: Callable[[Sequence[int]], str] = str) -> None:
        """`squares` is a symmetric 5 by 5 matrix. name(vertices) writes some of the vertices for an error's message."""
        self.squares = squares
        with gmpy2.context(precision=BITS):
            wide = [list(map(gmpy2.mpfr, row)) for row in squares.tolist()]
            whole = Cell(wide, NODES)
            self._tetrahedra = tetrahedra = [Cell(wide, others(e)) for e in NODES]
            _check(whole, tetrahedra, name)
            self.is_lorentzian = bool(whole.determinant < 0)
            areas, angles = [], []
            for a, b in PAIRS:
                area = gmpy2.sqrt(tetrahedra[a].gradients[b - 1][b - 1]) / 2
                volumes = tetrahedra[a].volume * tetrahedra[b].volume
                sine = 4 * whole.volume * area / (3 * volumes)
                cosine = -whole.gradients[a][b] / (36 * volumes)
                areas.append(area)
                if self.is_lorentzian:  # the outward normals of a thin wedge point into opposite light cones
                    angles.append(gmpy2.copy_sign(gmpy2.asinh(sine), cosine))
                else:
                    angles.append(gmpy2.atan2(sine, cosine))
        self.areas = np.array(areas, float)
        self.angles = np.array(angles, float)
        self.volume = float(whole.volume)
        self.tetrahedron_volumes = np.array([tetrahedron.volume for tetrahedron in tetrahedra], float)

    def normals(self) -> Array:
        """The normals as `coherent_vertex` takes them, with the orientation that the simplex gives each facet."""
        with gmpy2.context(precision=BITS):
            inward = np.array([tetrahedron.inward_normals() for tetrahedron in self._tetrahedra], float)
        return np.asarray(inward * [[[(-1) ** (e + 1)]] for e in NODES])
