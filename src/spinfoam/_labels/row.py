"""A row: the 45 twice-spins that describe a Riemannian vertex to the kernels, whatever the model."""

from collections.abc import Sequence
from typing import NamedTuple

from . import pent
from .graphs import pick

MINUS = slice(0, 10)  # the spins j⁻ of the faces
PLUS = slice(10, 20)  # the spins j⁺ of the faces
K = slice(20, 40)  # the SU(2) spin at each end of each face
I = slice(40, 45)  # the intertwiners of the tetrahedra
WIDTH = 45
OPEN = -1  # in place of an intertwiner, it says that the caller supplies that node's weights


class Tetrahedron(NamedTuple):
    """The twice-spins on four faces, P pair first."""

    minus: Sequence[int]
    plus: Sequence[int]
    k: Sequence[int]

    def petals(self, i: int) -> list[tuple[int, ...]]:
        """The seven labels of each petal: the two 9j symbols of a fusion coefficient, for the P pair and the Q pair."""
        return [(*self.minus[pair], *self.plus[pair], *self.k[pair], i) for pair in (slice(0, 2), slice(2, 4))]


def tetrahedron(row: Sequence[int], e: int) -> Tetrahedron:
    faces = pent.faces_of(e)
    return Tetrahedron(pick(row[MINUS], faces), pick(row[PLUS], faces), pick(row[K], pent.ks_of(e)))
