"""The one description of a vertex that the engine sees, whatever the model."""

from collections.abc import Sequence
from typing import NamedTuple

from . import _pent

# The columns of a row of twice-spins. An i of OPEN leaves that node's weights to the caller.
MINUS, PLUS, K, I = slice(0, 10), slice(10, 20), slice(20, 40), slice(40, 45)  # noqa: E741
WIDTH = 45
OPEN = -1


class Recipe(NamedTuple):
    """All that the engine knows of a model, besides how its labels fill a row."""

    name: str
    kind: str  # "squared", "single" or "fused", as in _core/network.pxd
    labels: str  # which of "jik" it has
    damped: bool = False  # whether its edge amplitude has the FK weights

    def scale(self, normalized: bool) -> str:
        return "raw" if not normalized else "damped" if self.damped else "unit"


class Tetrahedron(NamedTuple):
    """The twice-spins on four faces, P pair first."""

    minus: Sequence[int]
    plus: Sequence[int]
    k: Sequence[int]

    def petals(self, i: int) -> list[tuple[int, ...]]:
        """The seven labels of the P petal and of the Q petal."""
        return [(*self.minus[pair], *self.plus[pair], *self.k[pair], i) for pair in (slice(0, 2), slice(2, 4))]


def tetrahedron(row: Sequence[int], e: int) -> Tetrahedron:
    faces = _pent.faces_of(e)
    return Tetrahedron(_pent.pick(row[MINUS], faces), _pent.pick(row[PLUS], faces), _pent.pick(row[K], _pent.ks_of(e)))
