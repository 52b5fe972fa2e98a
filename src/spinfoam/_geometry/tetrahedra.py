"""One flat tetrahedron, as a simplex of a triangulation in three dimensions."""

from collections.abc import Callable, Sequence

import gmpy2
import numpy as np

from .._labels.annotations import Array
from .._labels.tetrahedral import TETRAHEDRAL
from .simplex import BITS, Cell


class FlatTetrahedron:
    """A Euclidean tetrahedron. Its `lengths` and its inner dihedral `angles` are in the order of a 6j symbol."""

    is_lorentzian = False

    def __init__(self, squares: Array, name: Callable[[Sequence[int]], str] = str) -> None:
        """`squares` is a symmetric 4 by 4 matrix. name(vertices) writes some of the vertices for an error's message."""
        with gmpy2.context(precision=BITS):
            wide = [list(map(gmpy2.mpfr, row)) for row in squares.tolist()]
            cell = Cell(wide, TETRAHEDRAL.nodes)
            if cell.is_flat or not cell.is_spacelike:
                raise ValueError(
                    f"the squared lengths of {name(TETRAHEDRAL.nodes)} make no tetrahedron with a volume; "
                    "change one of them"
                )
            lengths, angles = [], []
            for a, b in TETRAHEDRAL.pairs:
                first, second = TETRAHEDRAL.vertices_without(a, b)
                lengths.append(gmpy2.sqrt(wide[first][second]))
                angles.append(gmpy2.atan2(6 * cell.volume * lengths[-1], -cell.gradients[a][b]))
            areas = [gmpy2.sqrt(cell.gradients[e][e]) / 2 for e in TETRAHEDRAL.nodes]
        self.lengths = np.array(lengths, float)
        self.angles = np.array(angles, float)
        self.areas = np.array(areas, float)  # of the triangle opposite each vertex
        self.volume = float(cell.volume)

    @classmethod
    def of_lengths(cls, lengths: Array) -> "FlatTetrahedron":
        squares = np.zeros((4, 4))
        for pair, length in zip(TETRAHEDRAL.pairs, lengths):
            first, second = TETRAHEDRAL.vertices_without(*pair)
            squares[first, second] = squares[second, first] = length * length
        return cls(squares)
