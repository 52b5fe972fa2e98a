"""Intertwiners whose components follow the four faces of their tetrahedron."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Final, Literal

import numpy as np

from .._labels.annotations import Array
from .._labels.coupling import channels
from .._results.scaled import Scaled
from .._running import portable
from .._running.portable import square
from .._vertex.intertwiners import coherent_table

ROVELLI_SPEZIALE: Final = "rovelli-speziale"

# The name "rovelli-speziale", or four normals, P pair first. Its repr is part of the checkpoint format.
Intertwiner = Literal["rovelli-speziale"] | tuple[tuple[float, ...], ...]


def components(intertwiner: Intertwiner, faces: Sequence[Sequence[int]], spins: Sequence[int]) -> Scaled:
    """An intertwiner's components, as [j1, j2, j3, j4, i] over lists of twice-spins.

    The basis is that of _vertex/intertwiners.py.
    """
    if intertwiner == ROVELLI_SPEZIALE:
        return Scaled(_rovelli_speziale(faces, spins))
    return coherent_table(faces, spins, np.array(intertwiner))


def _rovelli_speziale(faces: Sequence[Sequence[int]], spins: Sequence[int]) -> Array:
    """A Gaussian in i, after gr-qc/0606074, for the tetrahedron of these areas that is most nearly regular.

    Its three ways of pairing the faces all have the spin `centre`. The phase per unit of i is the outer angle at that
    edge of the auxiliary tetrahedron, whose other edges are the four faces and a second such spin.
    At the centre, the phase is that of the regular tetrahedron, which keeps the state smooth in the faces.
    """
    table = np.zeros((*map(len, faces), len(spins)), complex)
    exp = functools.cache(portable.exp)
    places = {spin: n for n, spin in enumerate(spins)}
    for place, four in zip(np.ndindex(table.shape[:4]), itertools.product(*faces)):
        squares = [(twice / 2) ** 2 for twice in four]
        centre = math.sqrt(sum(squares) / 3)
        variance = centre / math.sqrt(3) or 1
        angle = _auxiliary_angle(*squares)
        row = table[place]
        for twice in channels(*four):
            if twice in places:
                offset = twice / 2 - centre
                phase = angle * offset + math.pi / 2 * centre
                row[places[twice]] = exp(complex(-square(offset) / (2 * variance), phase))
    return table


def _auxiliary_angle(first: float, second: float, third: float, fourth: float) -> float:
    """The outer angle of the auxiliary tetrahedron, from the squares of the four faces.

    If no tetrahedron has those edges, the angle is that of a flat one: 0 or π.
    """
    edge = ((first + second) + (third + fourth)) / 3
    areas = [max(0, 4 * x * y - square(edge - (x + y))) for x, y in ((first, second), (third, fourth))]
    above, below = (second - first) * (third - fourth), math.sqrt(areas[0] * areas[1])
    return portable.atan2(math.sqrt(max(0, square(below) - square(above))), above) if above else math.pi / 2
